"""Small cases with computed or imported pressure, on structured meshes."""

from mpi4py import MPI

import numpy as np
from grids import box

from tcc_fem.core.mesh import reference
from tcc_fem.io.case import Case
from tcc_fem.io.meshes import MeshData, from_root
from tcc_fem.solver import Analysis

COMM = MPI.COMM_WORLD
SIDE = 0.01
COMMON = {"density": 8000, "specific_heat": 500, "hardness": 3e9}
STEEL = {"conductivity": 16, "youngs_modulus": 200e9, "poisson_ratio": 0.3, "expansion": 1.6e-5, **COMMON}
ALLOY = {"conductivity": 150, "youngs_modulus": 70e9, "poisson_ratio": 0.33, "expansion": 2.3e-5, **COMMON}
HARD = {"conductance": 5000}
ROUGH = {"contact": "cmy", "surfaces": [{"roughness": 1e-6, "slope": 0.1}] * 2}


def analysis(data, grid, folder=".", **overrides):
    """The bodies of the case have the grid's tags, from 1. In `overrides`, __ stands for a dot."""
    bodies = {name: tag for tag, name in enumerate(data["bodies"], 1)}
    mesh = from_root(COMM, lambda: MeshData(grid.cell, grid.order, grid.points, grid.cells, grid.tags, bodies))
    overrides = {key.replace("__", "."): value for key, value in overrides.items()}
    return Analysis(Case.from_dict(data, folder, overrides=overrides), COMM, mesh)


def case(joint, boundaries, *, degree=1, axisymmetric=False, lower=STEEL, upper=STEEL):
    return {
        "mesh": {"file": __file__, "degree": degree, "axisymmetric": axisymmetric},
        "materials": {"first": lower, "second": upper},
        "bodies": {"lower": {"material": "first"}, "upper": {"material": "second"}},
        "boundaries": boundaries,
        "interfaces": {"joint": {"between": ["lower", "upper"], "pressure": "computed", **joint}},
        "mechanics": {"reference_temperature": "300 K"},
    }


def blocks(cell, joint=HARD, counts=(3, 4), **options):
    """Two cubes on top of each other, with their own meshes. The upper one is held only by its load of 2 MPa."""
    last = reference.dimension(cell) - 1
    up, axis = SIDE * np.eye(3)[last], "xyz"[last]
    grid = box(cell, [0, 0, 0], [SIDE] * 3, counts[0]) + box(cell, up, up + SIDE, counts[1], 2)
    boundaries = {
        "bottom": {"select": {axis: 0}, "temperature": "300 K", "displacement": {axis: 0}},
        "top": {"select": {axis: 2 * SIDE}, "temperature": "300 K", "normal_pressure": 2e6},
    }
    return case(joint, boundaries, **options), grid


def ring(cell, radii, counts, tag, order=1, turn=0.0):
    """A whole ring, or a tube of height SIDE."""
    grid = box(cell, [radii[0], turn, 0], [radii[1], turn + 2 * np.pi, SIDE], counts, tag, order)
    return grid.mapped(lambda x: [x[0] * np.cos(x[1]), x[0] * np.sin(x[1]), *x[2:]]).merged()


def at_points(run, name="joint"):
    """The interface's points, areas, pressure and gap, from all ranks."""
    contact = run._model.contacts[name]
    values = contact.values()
    found = {"points": values.points, "areas": values.areas, "pressure": values.pressure}
    found["gap"] = np.broadcast_to(contact.clearance, len(values.areas))
    return {key: np.concatenate(COMM.allgather(each)) for key, each in found.items()}


def sphere_on_a_flat(radius, layers):
    """The section of a block and of a cap that touch on the axis, with cells that are finest there."""

    def graded(x):
        return SIDE * np.sinh(5 * x) / np.sinh(5)

    def cap(x):
        r, height = graded(x[0]), graded(x[1])
        return r, height + (1 - height / SIDE) * (radius - np.sqrt(radius**2 - r**2))

    flat = box("quadrilateral", [0, -1], [1, 0], [47, layers], order=2).mapped(graded)
    return flat + box("quadrilateral", [0, 0], [1, 1], [72, layers], 2, order=2).mapped(cap)
