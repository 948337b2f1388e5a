"""The heat balance of bodies, boundaries and joints."""

from mpi4py import MPI  # noqa: F401  (has to be loaded before DOLFINx and PETSc)
