"""Cells as straight segments, triangles and tetrahedra, which are easy to draw and to cut."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import permutations, product

import numpy as np
from numpy.typing import NDArray

from tcc_fem.io.meshes.shapes import SHAPES
from tcc_fem.model.piece import Piece
from tcc_fem.report import kernels

_SIMPLEX = {2: "interval", 3: "triangle", 4: "tetrahedron"}
# Where a plane cuts a simplex whose first k corners lie below it: simplices, with corners on these edges.
_CUTS = {
    3: {1: [[(0, 1), (0, 2)]], 2: [[(0, 2), (1, 2)]]},
    4: {
        1: [[(0, 1), (0, 2), (0, 3)]],
        2: [[(0, 2), (0, 3), (1, 3)], [(0, 2), (1, 3), (1, 2)]],
        3: [[(0, 3), (1, 3), (2, 3)]],
    },
}


@dataclass(frozen=True)
class Simplices:
    """Points (n, 3), simplices (m, corners) of them, and the cell of the piece from which each came."""

    points: NDArray
    corners: NDArray
    cells: NDArray

    @classmethod
    def of(cls, piece: Piece, cells: NDArray | None = None) -> Simplices:
        """Of all the piece's cells, or of those given. Quadratic cells are divided at their extra nodes."""
        pattern = _pattern(piece.cell_type, piece.degree)
        if not len(piece.cells):
            return cls(np.empty((0, 3)), np.empty((0, pattern.shape[1]), int), np.empty(0, int))
        nodes = piece.cells if cells is None else piece.cells[cells]
        corners = nodes if len(pattern) == 1 else nodes[:, pattern].reshape(-1, pattern.shape[1])
        numbers = np.arange(len(nodes), dtype=np.int32) if cells is None else cells
        return cls(points_of(piece), corners, numbers.repeat(len(pattern)))

    def normals(self) -> NDArray:
        """Of segments in the xy plane, or of triangles. Each is as long as the simplex's length or area."""
        edges = self.points[self.corners[:, 1:]] - self.points[self.corners[:, :1]]
        return np.cross(edges[:, 0], edges[:, 1] / 2 if edges.shape[1] == 2 else (0, 0, 1))


def points_of(piece: Piece) -> NDArray:
    """The points, with three coordinates."""
    points = np.asarray(piece.points, float) if len(piece.cells) else np.empty((0, 3))
    return points if points.shape[1] == 3 else np.pad(points, ((0, 0), (0, 3 - points.shape[1])))


def values_of(piece: Piece, names: Sequence[str]) -> NDArray:
    """Scalar fields as columns. A piece with no cells need not have them."""
    if not len(piece.cells) or not names:
        return np.empty((len(points_of(piece)), len(names)))
    return np.column_stack([piece.point_data[name] for name in names]).astype(float, copy=False)


def bodies_of(piece: Piece) -> NDArray:
    """The tag of each cell's body."""
    return np.asarray(piece.cell_data.get("body", np.zeros(len(piece.cells), np.int32)))


def mirrored(piece: Piece, name: str) -> Piece:
    """An axisymmetric section on both sides of its axis, with one field and the bodies."""
    points = points_of(piece)
    values = values_of(piece, [name])[:, 0]
    return Piece(
        piece.cell_type,
        piece.degree,
        np.vstack([points, points * (-1, 1, 1)]),
        np.vstack([piece.cells, piece.cells + len(points)]),
        {name: np.tile(values, 2)},
        {"body": np.tile(bodies_of(piece), 2)},
    )


def cut(piece: Piece, origin: NDArray, normal: NDArray, names: Sequence[str]) -> Piece:
    """The section through a piece by a plane, with the named fields and the bodies."""
    points = points_of(piece)
    values = values_of(piece, names)
    height = points @ normal - origin @ normal
    parts = Simplices.of(piece, kernels.mixed_cells(piece.cells, height < 0) if len(piece.cells) else None)
    size = parts.corners.shape[1]
    corners = np.take_along_axis(parts.corners, height[parts.corners].argsort(axis=1), axis=1)
    count = (height[corners] < 0).sum(axis=1)
    edges = np.concatenate([corners[count == k][:, cuts].reshape(-1, 2) for k, cuts in _CUTS[size].items()])
    cells = np.concatenate([parts.cells[count == k].repeat(len(cuts)) for k, cuts in _CUTS[size].items()])
    low, high = edges.T
    share = (height[low] / (height[low] - height[high]))[:, None]
    ends = ((each.take(low, axis=0), each.take(high, axis=0)) for each in (points, values))
    points, values = (start + share * (end - start) for start, end in ends)
    return Piece(
        _SIMPLEX[size - 1],
        1,
        points,
        np.arange(len(points)).reshape(-1, size - 1),
        dict(zip(names, values.T, strict=True)),
        {"body": bodies_of(piece)[cells]},
    )


@cache
def _pattern(cell_type: str, degree: int) -> NDArray:
    """The nodes of the simplices that fill a cell."""
    if cell_type in _SIMPLEX.values() and degree == 1:
        return np.arange(next(size for size, name in _SIMPLEX.items() if name == cell_type))[None]
    if cell_type == "interval":
        return np.array([[0, 2], [2, 1]])
    places = np.rint(degree * SHAPES[cell_type].node_positions()).astype(int)
    dim = places.shape[1]
    if cell_type in _SIMPLEX.values():
        places = places.cumsum(axis=1)  # sheared, a simplex is one of those into which a cube is divided below
    nodes = {tuple(place): node for node, place in enumerate(places[: 2**dim if degree == 1 else None].tolist())}
    # Each way along the edges from one corner of a small cube to the opposite one outlines a simplex.
    paths = (
        np.cumsum([origin, *steps], axis=0).tolist()
        for origin in product(range(degree), repeat=dim)
        for steps in permutations(np.eye(dim, dtype=int))
    )
    found = ([nodes.get(tuple(place), -1) for place in path] for path in paths)
    return np.array([simplex for simplex in found if min(simplex) >= 0])
