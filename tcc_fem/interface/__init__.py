"""The DOLFINx plugin: split a mesh, pair faces, the contact condition, and the problem that solves it."""

from mpi4py import MPI  # noqa: F401  (has to be loaded before DOLFINx and PETSc)

from tcc_fem.core.mesh import native  # noqa: F401  (refuses a DOLFINx that will not do, before anything trips on it)
