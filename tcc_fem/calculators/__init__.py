"""The calls behind `conductance` and `surface`. They need no mesh, and load neither DOLFINx nor Gmsh."""
