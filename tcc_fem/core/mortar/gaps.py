"""The true gap between two facets: the distance between the surfaces that they stand for."""

from dataclasses import dataclass

import numpy as np
from numpy import ndarray

from tcc_fem.core.mesh.face import Face, dots

FACING = np.cos(np.radians(44))  # a 45° chamfer does not face the part beside it
ROUNDING = 1e-3  # surfaces this close, relative to the facet size, touch
BULGE_MARGIN = 1.2  # on an estimate of faceting


@dataclass(frozen=True)
class Spans:
    """Lines across the gap, one for each point (row, point): from the slave's true surface, along its normal."""

    starts: ndarray
    directions: ndarray
    gaps: ndarray


def onto_surface(face: Face, facets: ndarray, points: ndarray, normals: ndarray) -> tuple[ndarray, ndarray]:
    """From points (row, point, 3) of facets and their own normals, those of the true surface."""
    points = points.copy()
    normals = np.broadcast_to(normals, points.shape).copy()
    if face.surface is not None:
        rows = np.flatnonzero(face.surface.is_curved[facets])
        normals[rows] = face.surface.normals(facets[rows], points[rows])
        lifts = face.surface.distances(facets[rows], points[rows], normals[rows])
        points[rows] += np.where(lifts < np.inf, lifts, 0.0)[..., None] * normals[rows]
    return points, normals


def spans(
    slave: Face, master: Face, s: ndarray, m: ndarray, points: ndarray, normals: ndarray, across: ndarray
) -> Spans:
    """The gap at points (row, point, 3) of the slave's facets `s`, to the master's facets `m`.

    Args:
        normals: The slave facets' own normals at the points.
        across: Points of the master's facets that lie about opposite.
    """
    starts, directions = onto_surface(slave, s, points, normals)
    facing = master.normals[m, None]
    gaps = dots(across - starts, facing) / np.minimum(dots(directions, facing), -0.1)
    if master.surface is not None:
        rows = np.flatnonzero(master.surface.is_curved[m])
        distances = master.surface.distances(m[rows], starts[rows], directions[rows])
        is_crossed = distances < np.inf
        crossings = starts[rows] + np.where(is_crossed, distances, 0.0)[..., None] * directions[rows]
        # From inside a bore, the nearer crossing may be on the wall across from the facet.
        is_crossed &= dots(master.surface.normals(m[rows], crossings), facing[rows]) > 0
        gaps[rows] = np.where(is_crossed, distances, gaps[rows])
    return Spans(starts, directions, gaps)


def rounding(slave: Face, master: Face, s: ndarray, m: ndarray) -> ndarray:
    """How far apart pairs of facets may lie and simply touch."""
    return ROUNDING * np.minimum(slave.sizes[s], master.sizes[m])


def faceting(first: ndarray, second: ndarray, conforming: ndarray) -> ndarray:
    """How far apart two meshes of one curved surface may lie, from the bulges of their facets."""
    return BULGE_MARGIN * (conforming * np.maximum(first, second[:, ::-1])).max(axis=1, initial=0)


def conforming(slave: Face, master: Face, s: ndarray, m: ndarray, first: ndarray, second: ndarray) -> ndarray:
    """With these bulges, whether the slave is convex and the master concave, and whether the reverse holds."""
    return np.minimum(first / slave.sizes[s, None], second[:, ::-1] / master.sizes[m, None]) > 1e-5


def are_concentric(slave: Face, master: Face, s: ndarray, m: ndarray) -> ndarray:
    """Which pairs are known to curve round each other, as a shaft and its bore do."""
    if slave.surface is None or master.surface is None:
        return np.zeros(len(s), bool)
    return slave.curvatures[s, 0] * master.curvatures[m, 0] * (slave.sizes[s] * master.sizes[m]) < -1e-10


@dataclass(frozen=True)
class Certainty:
    """How well the gap of each pair of facets is known.

    Attributes:
        errors: A bound on its error, where both surfaces are known.
        unknown: What faceting may add to that, where one is not.
        farthest: There, how far from the surface that is known a node of the other surely lies.
        is_settled: Whether the facets themselves show that the gap is zero.
    """

    errors: ndarray
    unknown: ndarray
    farthest: ndarray
    is_settled: ndarray


def certainty(slave: Face, master: Face, s: ndarray, m: ndarray, flat_gaps: ndarray) -> Certainty:
    """For pairs of facets, with the gaps (pair, point) between the flat facets."""
    farthest = np.zeros(len(s))
    is_settled = np.zeros(len(s), bool)
    first, second = slave.surface, master.surface
    if first is None or second is None:
        return Certainty(np.zeros(len(s)), np.zeros(len(s)), farthest, is_settled)
    errors = first.errors[s] + second.errors[m]
    bulges = first.bulges[s], second.bulges[m]
    hidden = bulges[0] * ~first.is_known[s, None], bulges[1] * ~second.is_known[m, None]
    unknown = faceting(*hidden, conforming(slave, master, s, m, *bulges))
    tolerance = rounding(slave, master, s, m)

    # A facet whose nodes all lie on the other surface is a part of it.
    for known, own, surface, other in ((first, s, second, m), (second, m, first, s)):
        rows = np.flatnonzero((unknown > 0) & known.is_curved[own])
        heights = np.abs(known.heights(own[rows], surface.anchors[other[rows]])).max(axis=1, initial=0)
        farthest[rows] = np.maximum(heights - 4 * errors[rows], 0)  # the quadric is used beyond its own facet
        is_settled[rows] = farthest[rows] <= tolerance[rows] / 10
    unknown[is_settled] = 0.0

    # Facets that coincide touch, whatever was made of their surfaces.
    coincide = np.abs(flat_gaps).max(axis=1, initial=0) <= tolerance / 100
    coincide &= dots(slave.normals[s], master.normals[m]) < -1 + 1e-9
    errors[coincide] = unknown[coincide] = farthest[coincide] = 0.0
    return Certainty(errors, unknown, farthest, is_settled | coincide)
