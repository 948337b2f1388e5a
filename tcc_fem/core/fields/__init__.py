"""A load, or a field of another mesh, read at interface points."""

from mpi4py import MPI  # noqa: F401  (has to be loaded before DOLFINx and PETSc)
