"""The system of equations, Newton's method and time steps."""

from mpi4py import MPI  # noqa: F401  (has to be loaded before DOLFINx and PETSc)
