"""The typed problem in SI units, and its results. Nothing here reads a file or loads DOLFINx."""
