"""The smooth surface that each facet stands for, as a quadric. Planes, cylinders, cones and spheres are exact."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np
from numpy import ndarray


@dataclass(frozen=True)
class TrueSurface:
    """For each facet, the surface F = 0, where F = value + gradient·y + ½ y·hessian·y and y = x − origin.

    F is about the height above the surface, so it is positive outside the body.

    Attributes:
        sags: A bound on the distance from the facet to its quadric. Zero where the facet itself is the surface.
        errors: A bound on the distance from the quadric to the real surface.
        is_known: False where the mesh does not show the surface. The facet then stands in for it.
        bulges: How far a surface that is not known may lie outside and inside the facet.
        anchors: Nodes that lie on the real surface: the facet's corners, or those of the facet that it was cut from.
    """

    origins: ndarray
    values: ndarray
    gradients: ndarray
    hessians: ndarray
    sags: ndarray
    errors: ndarray
    is_known: ndarray
    bulges: ndarray
    anchors: ndarray

    @classmethod
    def planes(cls, corners: ndarray, normals: ndarray, bulges: ndarray) -> "TrueSurface":
        """Flat surfaces through facets, all of them known."""
        count = len(corners)
        return cls(
            origins=corners.mean(axis=1),
            values=np.zeros(count),
            gradients=normals.copy(),
            hessians=np.zeros((count, 3, 3)),
            sags=np.zeros(count),
            errors=np.zeros(count),
            is_known=np.ones(count, bool),
            bulges=bulges.copy(),
            anchors=corners.copy(),
        )

    @classmethod
    def joined(cls, parts: Sequence["TrueSurface"]) -> "TrueSurface":
        return cls(*(np.concatenate([getattr(part, each.name) for part in parts]) for each in fields(cls)))

    def with_rows(self, change: Callable[[ndarray], ndarray]) -> "TrueSurface":
        return TrueSurface(*(change(getattr(self, each.name)) for each in fields(self)))

    def take(self, rows: ndarray) -> "TrueSurface":
        return self.with_rows(lambda values: values[rows])

    def with_replaced(self, rows: ndarray, other: "TrueSurface") -> "TrueSurface":
        """A copy that has the surfaces of `other` in these rows."""
        result = self.with_rows(np.copy)
        for each in fields(self):
            getattr(result, each.name)[rows] = getattr(other, each.name)
        return result

    def moved(self, rotation: ndarray, shift: ndarray) -> "TrueSurface":
        return replace(
            self,
            origins=self.origins @ rotation.T + shift,
            anchors=self.anchors @ rotation.T + shift,
            gradients=self.gradients @ rotation.T,
            hessians=rotation @ self.hessians @ rotation.T,
        )

    def flipped(self, signs: ndarray) -> "TrueSurface":
        """With inside and outside swapped where the sign is negative."""
        return replace(
            self,
            values=self.values * signs,
            gradients=self.gradients * signs[:, None],
            hessians=self.hessians * signs[:, None, None],
        )

    @cached_property
    def is_curved(self) -> ndarray:
        """Where the surface is known, and is not the facet itself."""
        return self.sags > 0

    @cached_property
    def slack(self) -> ndarray:
        """A bound on how far the real surface lies from what is used for it."""
        return self.errors + np.where(self.is_known, 0.0, self.bulges.max(axis=1, initial=0))

    def _at(self, rows: ndarray, points: ndarray) -> tuple[ndarray, ndarray]:
        """F and its gradient at points (row, point, 3)."""
        arms = points - self.origins[rows, None]
        bends = arms @ self.hessians[rows]
        gradients = self.gradients[rows, None]
        values = self.values[rows, None] + np.einsum("rpi,rpi->rp", arms, gradients + bends / 2)
        return values, gradients + bends

    def normals(self, rows: ndarray, points: ndarray) -> ndarray:
        """The outward unit normals at or near points (row, point, 3)."""
        gradients = self._at(rows, points)[1]
        return gradients / np.maximum(np.linalg.norm(gradients, axis=-1, keepdims=True), 1e-300)

    def distances(self, rows: ndarray, points: ndarray, directions: ndarray) -> ndarray:
        """How far along the directions the nearer crossing of the surface lies; infinite if there is none."""
        values, gradients = self._at(rows, points)
        slopes = np.einsum("rpi,rpi->rp", gradients, directions)
        bends = np.einsum("rpi,rpi->rp", directions @ self.hessians[rows], directions)
        square = slopes**2 - 2 * values * bends
        below = slopes + np.copysign(np.sqrt(np.maximum(square, 0)), slopes)
        return np.divide(-2 * values, below, out=np.full(values.shape, np.inf), where=(square >= 0) & (below != 0))

    def heights(self, rows: ndarray, points: ndarray) -> ndarray:
        """How far points (row, point, 3) lie outside the surface."""
        return -self.distances(rows, points, self.normals(rows, points))

    def curvatures(self, rows: ndarray, points: ndarray) -> ndarray:
        """The principal curvatures (row, 2) at one point of each row, the stronger first. Convex is positive."""
        gradients = self._at(rows, points[:, None])[1][:, 0]
        lengths = np.maximum(np.linalg.norm(gradients, axis=1), 1e-300)
        normals = gradients / lengths[:, None]
        tangential = np.eye(3) - normals[:, :, None] * normals[:, None, :]
        shape = tangential @ self.hessians[rows] @ tangential / lengths[:, None, None]
        mean = np.einsum("rii->r", shape) / 2
        spread = np.sqrt(np.maximum(np.einsum("rij,rij->r", shape, shape) / 2 - mean**2, 0))
        spread = np.copysign(spread, mean)
        return np.column_stack([mean + spread, mean - spread])
