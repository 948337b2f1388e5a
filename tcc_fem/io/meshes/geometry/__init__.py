"""Geometry that Gmsh meshes: STEP and BREP files, and `.geo` scripts."""
