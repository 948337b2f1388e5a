"""The mesh of an analysis: shared out, split, checked and surveyed."""

from mpi4py import MPI  # noqa: F401  (has to be loaded before DOLFINx and PETSc)
