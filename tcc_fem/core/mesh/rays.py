"""Where rays cross the true surfaces of facets that are held on this rank."""

from dataclasses import dataclass

import numpy as np
from numpy import ndarray

from tcc_fem.core import kernels
from tcc_fem.core.mesh import simplices
from tcc_fem.core.mesh.face import Face, dots

_OBLIQUE = 4.0  # a slanting ray meets a facet this many sags from where it meets the true surface


@dataclass(frozen=True)
class Crossings:
    """One row for each time that a ray crosses a facet.

    Attributes:
        rays, facets: Which cross.
        distances: How far along the ray the true surface lies.
        flat_distances: How far the flat facet lies.
        cosines: Between the ray and the facet's outward normal: positive where the ray leaves a body.
        errors: How far out the distance may be.
    """

    rays: ndarray
    facets: ndarray
    distances: ndarray
    flat_distances: ndarray
    cosines: ndarray
    errors: ndarray

    def any(self, counts: ndarray, ray_count: int) -> ndarray:
        """For each ray, whether it has a crossing that counts."""
        return np.bincount(self.rays[counts], minlength=ray_count) > 0

    def first(self, counts: ndarray, ray_count: int) -> ndarray:
        """For each ray, the row of the nearest crossing that counts, or −1."""
        rows = np.flatnonzero(counts)
        rows = rows[np.argsort(-self.flat_distances[rows])]  # only the flat facets are sure to close the body
        nearest = np.full(ray_count, -1)
        nearest[self.rays[rows]] = rows
        return nearest


class Obstacles:
    """Facets that rays are cast at."""

    def __init__(self, face: Face) -> None:
        self.face = face
        self._facets, self._corners = simplices.through_corners(face)
        self._normals, _ = simplices.unit_normals(self._corners, face.normals[self._facets])
        self._frames = simplices.frames(self._corners, self._normals)
        self._boxes = simplices.boxes(self._corners, 1e-7 * face.sizes[self._facets])
        self._margin = float(margins(face).max(initial=0))

    def crossings(self, starts: ndarray, directions: ndarray, nearest: ndarray, farthest: ndarray) -> Crossings:
        """Every crossing between the two distances along each ray, and some just outside them."""
        spans = np.column_stack([nearest - self._margin, farthest + self._margin])
        rays, hit, flat = kernels.cross(starts, directions, spans, self._boxes, self._corners, self._frames)
        facets = self._facets[hit]
        surface = self.face.surface
        distances = flat.copy()
        errors = np.zeros(len(rays))
        cosines = dots(directions[rays], self._normals[hit])
        if surface is not None:
            curved = np.flatnonzero(surface.is_curved[facets])
            along = directions[rays[curved], None]
            points = starts[rays[curved], None] + flat[curved, None, None] * along
            shifts = surface.distances(facets[curved], points, along)[:, 0]
            # A ray may cross the facet, and miss the surface or meet it far from there.
            is_grazing = np.abs(shifts) > 2 * _OBLIQUE * surface.sags[facets[curved]]
            distances[curved] += np.where(is_grazing, 0.0, shifts)
            errors = self.face.surface_errors[facets]
            errors[curved] += np.where(is_grazing, surface.sags[facets[curved]], 0.0)
            errors /= np.maximum(np.abs(cosines), 0.05)
        return Crossings(rays, facets, distances, flat, cosines, errors)

    def are_just_outside(self, points: ndarray) -> ndarray:
        """Which points lie by a curved facet, and not surely inside its true surface."""
        surface = self.face.surface
        if surface is None:
            return np.zeros(len(points), bool)
        bent = np.flatnonzero((surface.is_curved | ~surface.is_known)[self._facets])
        reach = margins(self.face)[self._facets[bent]] / 2
        rows, found = kernels.box_pairs(simplices.boxes(points[:, None]), simplices.boxes(self._corners[bent], reach)).T
        facets = self._facets[bent[found]]
        inside, flat = simplices.local_coordinates(self._corners[bent[found]], self._normals[bent[found]], points[rows])
        heights = surface.heights(facets, points[rows, None])[:, 0]
        slack = self.face.surface_errors[facets]
        is_outside = (inside > -0.1) & (np.abs(flat) <= reach[found]) & (heights > -slack)
        return np.bincount(rows, is_outside, len(points)) > 0


def margins(face: Face) -> ndarray:
    """How far from each facet a ray may meet its true surface."""
    if face.surface is None:
        return np.zeros(len(face))
    return _OBLIQUE * (face.surface.sags + face.surface_errors)
