"""Small models with radiation between their faces."""

from dataclasses import replace

import numpy as np
from cases import solids
from grids import box

from tcc_fem.laws import STEFAN_BOLTZMANN

HOT = 800.0
COLD = 300.0
BLACK_FLUX = STEFAN_BOLTZMANN * (HOT**4 - COLD**4)


def plates(cell="hexahedron", counts=3, *, low=0.0, high=1.0, gap=1.0):
    """Two plates that face each other across the last axis, from 0 to `gap`."""
    across = 2 if cell in ("hexahedron", "tetrahedron") else 1
    counts = [counts] * across + [1]
    lower = box(cell, [low] * across + [-0.1], [high] * across + [0], counts, 1)
    return lower + box(cell, [low] * across + [gap], [high] * across + [gap + 0.1], counts, 2)


def facing(axis="z", *, gap=1.0, emissivity=(1, 1), **enclosure):
    """The tables for `plates` whose facing sides are held at `HOT` and `COLD`."""
    return {
        **solids(lower={"conductivity": 10}, upper={"conductivity": 10}),
        "boundaries": {
            "hot": {"select": {axis: 0, "body": "lower"}, "temperature": f"{HOT} K"},
            "cold": {"select": {axis: gap, "body": "upper"}, "temperature": f"{COLD} K"},
        },
        "enclosures": {"gap": {"emissivity": dict(zip(("hot", "cold"), emissivity, strict=True)), **enclosure}},
    }


def shells(cell, count, angles, order=1):
    """Arcs between two angles from the x axis: one from radius 0.9 to 1, and one from 2 to 2.1."""
    grid = box(cell, [0.9, angles[0]], [1, angles[1]], [1, count], 1, order)
    grid += box(cell, [2, angles[0]], [2.1, angles[1]], [1, count + 3], 2, order)
    radii, turns = grid.points.T
    return replace(grid, points=(radii * np.array([np.cos(turns), np.sin(turns)])).T.round(14))


def octants(count, order=2):
    """An eighth of each of two concentric spherical shells, with the radii of `shells`."""
    parts = []
    for tag, (inside, outside) in enumerate([(0.9, 1.0), (2.0, 2.1)], 1):
        for axis in range(3):
            grid = box("hexahedron", [inside, 0, 0], [outside, np.pi / 4, np.pi / 4], [1, count, count], tag, order)
            ways = np.column_stack([np.ones(len(grid.points)), np.tan(grid.points[:, 1:])])
            points = grid.points[:, :1] * ways / np.linalg.norm(ways, axis=1, keepdims=True)
            parts.append(replace(grid, points=np.roll(points, axis, axis=1)))
    return sum(parts[1:], parts[0]).merged()


#: The facing sides of `shells` and `octants`, as face groups.
SPHERES = {
    name: lambda x, radius=radius: np.isclose(np.linalg.norm(x, axis=0), radius)
    for name, radius in (("hot", 1), ("cold", 2))
}


def concentric(*, axisymmetric=False, **enclosure):
    """The tables for `SPHERES` held at `HOT` and `COLD`, with emissivities of 0.7 and 0.3."""
    return {
        "mesh": {"file": "unread.msh", "axisymmetric": axisymmetric},
        **solids(inner={"conductivity": 10}, outer={"conductivity": 10}),
        "boundaries": {"hot": {"temperature": f"{HOT} K"}, "cold": {"temperature": f"{COLD} K"}},
        "enclosures": {"gap": {"emissivity": {"hot": 0.7, "cold": 0.3}, **enclosure}},
    }


def between_shells(area, ratio):
    """Christiansen's heat from the inner of two `concentric` faces, from its area and the ratio of theirs."""
    return area * BLACK_FLUX / (1 / 0.7 + ratio * (1 / 0.3 - 1))


def casing(cell="hexahedron", count=4):
    """A hollow unit cube or square whose walls are one cell thick, as body 1."""
    dimension = 3 if cell in ("hexahedron", "tetrahedron") else 2
    grid = box(cell, [0] * dimension, [1] * dimension, count)
    is_wall = (np.abs(grid.points[grid.cells].mean(axis=1) - 0.5) > 0.5 - 1 / count).any(axis=1)
    used, cells = np.unique(grid.cells[is_wall], return_inverse=True)
    return replace(grid, points=grid.points[used], cells=cells.reshape(is_wall.sum(), -1), tags=grid.tags[is_wall])


def boxed(cell="hexahedron", count=4, **enclosure):
    """The grid and tables of a heated block on the floor of a `casing`. It covers some facets there in part."""
    dimension = 3 if cell in ("hexahedron", "tetrahedron") else 2
    block = box(cell, [1 / count, 0.35, 0.4][:dimension], [0.55, 0.6, 0.65][:dimension], 2, 2)
    heavy = {"density": 100, "specific_heat": 100, "initial_temperature": "300 K"}
    return casing(cell, count) + block, {
        **solids(case={"conductivity": 2, **heavy}, block={"conductivity": 5, "power": "400 W", **heavy}),
        "boundaries": {"base": {"select": {"x": 0}, "temperature": "300 K"}},
        "interfaces": {"seat": {"between": ["case", "block"], "conductance": 20}},
        "enclosures": {"inside": {"emissivity": {"case": 0.3, "block": 0.8}, "faces": "inner", **enclosure}},
    }
