"""Segments in the plane and triangles in space, as arrays of corners (simplex, corner, 3)."""

from functools import reduce

import numpy as np
from numpy import ndarray

from tcc_fem.core.mesh import reference
from tcc_fem.core.mesh.face import Face, dots, norms, perpendicular


def edges(corners: ndarray) -> list[ndarray]:
    """The vectors from each simplex's first corner to its others."""
    return [corners[:, k] - corners[:, 0] for k in range(1, corners.shape[1])]


def unit_normals(corners: ndarray, outward: ndarray) -> tuple[ndarray, ndarray]:
    """The normal of each simplex on the side of `outward`, and its length or twice its area."""
    spans = perpendicular(edges(corners))
    sizes = norms(spans)
    return spans / np.copysign(sizes, dots(spans, outward))[:, None], sizes


def frames(corners: ndarray, normals: ndarray) -> ndarray:
    """The gradients of each simplex's three barycentric coordinates, and its normal."""
    sides = edges(corners)
    if len(sides) == 1:
        first = sides[0] / dots(sides[0], sides[0])[:, None]
        second = np.zeros_like(normals)
    else:
        volume = dots(np.cross(sides[0], sides[1]), normals)[:, None]
        first = np.cross(sides[1], normals) / volume
        second = np.cross(normals, sides[0]) / volume
    return np.stack([-first - second, first, second, normals], axis=1)


def local_coordinates(corners: ndarray, normals: ndarray, points: ndarray) -> tuple[ndarray, ndarray]:
    """For one point of each simplex: its least barycentric coordinate, negative outside, and its height."""
    values = np.einsum("ski,si->sk", frames(corners, normals), points - corners[:, 0])
    values[:, 0] += 1
    return values[:, : corners.shape[1]].min(axis=1, initial=np.inf), values[:, 3]


def boxes(corners: ndarray, margins: ndarray | float = 0.0) -> ndarray:
    """Bounding boxes (simplex, low or high, axis), grown by the margins."""
    grown = np.reshape(margins, (-1, 1))
    nodes = corners.swapaxes(0, 1)  # NumPy is slow along a short middle axis
    return np.stack([reduce(np.minimum, nodes) - grown, reduce(np.maximum, nodes) + grown], axis=1)


def barycentric(local: ndarray) -> ndarray:
    """From coordinates in the reference simplex, the weights of its corners."""
    return np.concatenate([1 - local.sum(axis=-1, keepdims=True), local], axis=-1)


def shape_name(dimension: int) -> str:
    return "interval" if dimension == 1 else "triangle"


def through_corners(face: Face) -> tuple[ndarray, ndarray]:
    """Simplices on the facets' corners, which leave no cracks: the facet of each, and its corners."""
    picks = [[0, 1, 2], [3, 2, 1]] if face.shape == "quadrilateral" else [list(range(face.dimension + 1))]
    return np.arange(len(face)).repeat(len(picks)), face.points[:, picks].reshape(-1, face.dimension + 1, 3)


def along_curves(face: Face) -> tuple[ndarray, ndarray, ndarray]:
    """Simplices that follow curved facets: the facet of each, its reference corners and its corners in space."""
    finest = 8 if face.dimension == 1 else 3
    divisions = np.select([face.warps < 1e-6, face.warps < 1e-3], [1, 2], finest)
    parts = []
    for count in (1, 2, finest):
        rows = np.flatnonzero(divisions == count)
        tiling = reference.tiling(face.shape, count)
        corners = face.positions(rows, tiling.reshape(-1, face.dimension)).reshape(-1, face.dimension + 1, 3)
        parts.append((rows.repeat(len(tiling)), np.tile(tiling, (len(rows), 1, 1)), corners))
    facets, local, corners = (np.concatenate(each) for each in zip(*parts, strict=True))
    return facets, local, corners
