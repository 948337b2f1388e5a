"""What is refused or warned of, before and after a solve."""

from mpi4py import MPI  # noqa: F401  (has to be loaded before DOLFINx and PETSc)
