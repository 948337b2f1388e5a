"""Pairing faces, their gaps and overlaps, and the interface points with their state."""

from mpi4py import MPI  # noqa: F401  (has to be loaded before DOLFINx and PETSc)
