"""From arrays to DOLFINx meshes; skins, faces and their true surfaces; splitting."""

from mpi4py import MPI  # noqa: F401  (has to be loaded before DOLFINx and PETSc)
