"""The meshes of other solvers: Exodus, Nastran, I-DEAS, ANSYS and COMSOL, and old files of Gmsh."""
