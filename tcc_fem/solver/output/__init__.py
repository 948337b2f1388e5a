"""What a run writes: fields, histories, checkpoints and the report."""

from mpi4py import MPI  # noqa: F401  (has to be loaded before DOLFINx and PETSc)
