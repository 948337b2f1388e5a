"""Distributed matrices, multigrid and the linear solver."""

from mpi4py import MPI  # noqa: F401  (has to be loaded before DOLFINx and PETSc)
