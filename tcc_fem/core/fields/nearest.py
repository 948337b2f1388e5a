"""A surface of flat segments or triangles, and the search for the one that lies nearest to a point."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy import ndarray

from tcc_fem.core import kernels
from tcc_fem.core.mesh import reference
from tcc_fem.core.mesh.face import Face, dots, norms, perpendicular

_FACING = np.cos(np.radians(44))
_CHUNK = 50_000


@dataclass(frozen=True)
class Nearest:
    """For each point, its patch (−1 for none), its weights on that patch's corners, and how far beyond it it lies."""

    patches: ndarray
    weights: ndarray
    beyond: ndarray


@dataclass(frozen=True)
class FlatFacets:
    """Segments or triangles, each called a patch, given by their corners (patch, corner, 3)."""

    corners: ndarray

    @classmethod
    def of(cls, face: Face) -> "FlatFacets":
        tiling = reference.tiling(face.shape, face.order)
        return cls(face.positions(slice(None), tiling.reshape(-1, face.dimension)).reshape(-1, face.dimension + 1, 3))

    @cached_property
    def _edges(self) -> ndarray:
        return self.corners[:, 1:] - self.corners[:, :1]

    @cached_property
    def _spans(self) -> ndarray:
        return perpendicular(list(self._edges.transpose(1, 0, 2))) / self._edges.shape[1]

    @cached_property
    def areas(self) -> ndarray:
        return norms(self._spans)

    @cached_property
    def normals(self) -> ndarray:
        return self._spans / self.areas[:, None]

    @cached_property
    def sizes(self) -> ndarray:
        return np.asarray((self._edges.shape[1] * self.areas) ** (1 / self._edges.shape[1]))

    def integrals(self, values: ndarray, weights: ndarray) -> ndarray:
        """Over each patch, the integral of the product of two linear fields, which are given at its corners."""
        count = values.shape[1]
        return self.areas * (dots(values, weights) + values.sum(axis=1) * weights.sum(axis=1)) / (count * (count + 1))

    def nearest(
        self, points: ndarray, off: ndarray | float, beyond: ndarray | float, normals: ndarray | None = None
    ) -> Nearest:
        """Search for points (n, 3).

        Args:
            points: The points.
            off: How far from each patch's plane a point may lie.
            beyond: How far beyond its edges.
            normals: If given, a patch must face the same way as the point.
        """
        off, beyond = (np.broadcast_to(each, len(self.corners)) for each in (off, beyond))
        grown = (off + beyond)[:, None]
        boxes = np.stack([self.corners.min(axis=1) - grown, self.corners.max(axis=1) + grown], axis=1)
        duals = np.linalg.solve(self._edges @ self._edges.transpose(0, 2, 1), self._edges)
        found = Nearest(np.full(len(points), -1), np.zeros((len(points), self.corners.shape[1])), np.zeros(len(points)))
        for start in range(0, len(points), _CHUNK):
            rows, patches = kernels.box_pairs(np.repeat(points[start : start + _CHUNK, None], 2, axis=1), boxes).T
            rows = rows + start
            arms = points[rows] - self.corners[patches, 0]
            heights = np.abs(dots(arms, self.normals[patches]))
            fits = heights <= off[patches]
            if normals is not None:
                fits &= dots(normals[rows], self.normals[patches]) > _FACING
            rows = rows[fits]
            patches = patches[fits]
            arms = arms[fits]
            heights = heights[fits]
            local = dots(duals[patches], arms[:, None])
            weights, outside = _clamped(np.column_stack([1 - local.sum(axis=1), local]), self.corners[patches])
            order = np.lexsort([np.hypot(heights, outside), rows])
            order = order[outside[order] <= beyond[patches[order]]]
            best = order[np.diff(rows[order], prepend=-1) > 0]
            found.patches[rows[best]] = patches[best]
            found.weights[rows[best]] = weights[best]
            found.beyond[rows[best]] = outside[best]
        return found


def _clamped(weights: ndarray, corners: ndarray) -> tuple[ndarray, ndarray]:
    """The weights of the simplex's nearest point to one in its plane, and the distance between the two."""
    points = np.einsum("nc,nci->ni", weights, corners)
    count = weights.shape[1]
    distances = np.where((weights >= 0).all(axis=1), 0.0, np.inf)
    for first, second in [(0, 1), (1, 2), (2, 0)][: 2 * count - 3]:
        edge = corners[:, second] - corners[:, first]
        arm = points - corners[:, first]
        along = np.clip(dots(arm, edge) / dots(edge, edge), 0, 1)[:, None]
        to_edge = norms(arm - along * edge)
        on_edge = (1 - along) * np.eye(count)[first] + along * np.eye(count)[second]
        weights = np.where((to_edge < distances)[:, None], on_edge, weights)
        distances = np.minimum(to_edge, distances)
    return weights, distances
