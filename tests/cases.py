"""Cases on the structured meshes of `grids`, solved without any file."""

from mpi4py import MPI

import numpy as np

from tcc_fem.core.mesh import reference
from tcc_fem.io.case import Case
from tcc_fem.io.meshes import MeshData, from_root
from tcc_fem.solver import Analysis


def mesh_data(grid, names, faces=None, comm=MPI.COMM_WORLD):
    """The grid as a mesh file would give it. `names` are those of tags 1, 2, …; `faces` tests points (dim, n)."""
    corners = grid.cells[:, reference.facet_nodes(grid.cell, 1)]
    corners = corners.reshape(-1, corners.shape[2])
    groups = {name: corners[test(grid.points.T)[corners].all(axis=1)] for name, test in (faces or {}).items()}
    bodies, numbers = ({name: i + 1 for i, name in enumerate(each)} for each in (names, groups))
    data = MeshData(grid.cell, grid.order, grid.points, grid.cells.astype(np.int64), grid.tags, bodies, groups, numbers)
    return from_root(comm, lambda: data)


def analysis(grid, tables, faces=None, comm=MPI.COMM_WORLD):
    """The bodies of `tables`, in their order, are the grid's tags 1, 2, …"""
    return Analysis(Case.from_dict(tables), comm, mesh_data(grid, list(tables["bodies"]), faces, comm))


def summary(grid, tables, faces=None, comm=MPI.COMM_WORLD):
    return analysis(grid, tables, faces, comm).run().summary


def solids(**bodies):
    """The [materials] and [bodies] of bodies that each have a material of their own, from one dict of keys each."""
    own = ("conductivity", "density", "specific_heat", "hardness")
    return {
        "materials": {name: {key: keys[key] for key in keys if key in own} for name, keys in bodies.items()},
        "bodies": {
            name: {"material": name, **{key: keys[key] for key in keys if key not in own}}
            for name, keys in bodies.items()
        },
    }


def at(x, **conditions):
    """A boundary on the plane at x."""
    return {"select": {"x": x}, **conditions}
