"""Meshes and geometry from files, as plain arrays."""

from tcc_fem.io.meshes.data import MeshOptions
from tcc_fem.io.meshes.gmsh_model import gmsh_session, mesh_from_gmsh
from tcc_fem.io.meshes.reading import file_type, from_root, is_mesh_file, read_case_mesh, read_mesh
from tcc_fem.model.mesh import CurvedFacets, MeshData, is_geometry

__all__ = [
    "CurvedFacets",
    "MeshData",
    "MeshOptions",
    "file_type",
    "from_root",
    "gmsh_session",
    "is_geometry",
    "is_mesh_file",
    "mesh_from_gmsh",
    "read_case_mesh",
    "read_mesh",
]
