"""From where a piece is seen, and how large."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tcc_fem.report.simplices import Simplices

SHARPNESS = 2  # image pixels to one of the page
_SLIMMEST = 8  # a flat view that is more slender than this is stretched


def _axes(towards_viewer: ArrayLike) -> NDArray:
    """Rows: right, up and towards the viewer. Up is z, or y when looking along z."""
    out = np.asarray(towards_viewer, float) / np.linalg.norm(towards_viewer)
    right = np.cross((0, 1, 0) if abs(out[2]) > 0.9 else (0, 0, 1), out)
    right /= np.linalg.norm(right)
    return np.array([right, np.cross(out, right), out])


FRONT = _axes((1.0, -1.45, 0.95))
BACK = _axes((-1.0, 1.45, -0.95))


def facing(normal: NDArray) -> NDArray:
    """The axes of a view square on to a plane, from the side on which coordinates grow to the right."""
    axes = _axes(normal)
    return axes if axes[0, np.abs(axes[0]).argmax()] > 0 else _axes(-normal)


def direction_name(direction: NDArray) -> str:
    """The coordinate that grows in a direction, if one does."""
    return "xyz"[direction.argmax()] if direction.max() > 1 - 1e-9 else "distance"


def main_normal(parts: Simplices, comm: Any) -> tuple[NDArray, float]:
    """The direction in which segments or triangles mostly face, and how wholly: 1 if they are flat. Collective."""
    stride = len(parts.corners) // 50_000 + 1
    normals = Simplices(parts.points, parts.corners[::stride], parts.cells).normals()
    sizes = np.linalg.norm(normals, axis=1).clip(1e-300)
    weights, directions = np.linalg.eigh(sum(comm.allgather(stride * (normals.T / sizes) @ normals)))
    return tidied(directions[:, -1]), weights[-1] / (weights.sum() or 1.0)


def tidied(direction: NDArray) -> NDArray:
    """A unit vector with its largest part positive; a coordinate axis, if it is within a degree of one."""
    direction = direction / np.linalg.norm(direction)
    largest = np.abs(direction).argmax()
    return np.eye(3)[largest] if abs(direction[largest]) > 0.9998 else direction * np.sign(direction[largest])


def extent(columns: NDArray, comm: Any) -> tuple[NDArray, NDArray]:
    """The least and greatest finite value of each column, over all ranks; infinite where there is none."""
    finite = [column[np.isfinite(column)] for column in columns.T]
    mine = [(column.min(initial=np.inf), column.max(initial=-np.inf)) for column in finite]
    everyones = np.reshape(comm.allgather(mine), (comm.size, len(mine), 2))
    return everyones[..., 0].min(axis=0), everyones[..., 1].max(axis=0)


@dataclass(frozen=True)
class View:
    """A parallel projection.

    Attributes:
        axes: Rows: right, up and towards the viewer.
        low, high: The bounds of what is seen along those axes, in metres.
        size: Width and height on the page.
        oblique: Whether it is a lit view of a solid, and not a plan with scales.
    """

    axes: NDArray
    low: NDArray
    high: NDArray
    size: tuple[int, int]
    oblique: bool

    @classmethod
    def of(cls, points: NDArray, axes: NDArray, room: tuple[int, int], comm: Any) -> View | None:
        """The largest view that fits in `room`, or None if there is nothing to see. Collective."""
        low, high = extent(points @ axes.T, comm)
        span = (high - low)[:2]
        if not (span > 0).all():
            return None
        oblique = axes is FRONT or axes is BACK
        size = span * (room / span).min()
        size = size.clip(2 if oblique else size.max() / _SLIMMEST)
        return cls(axes, low, high, (round(size[0]), round(size[1])), oblique)

    @property
    def pixels(self) -> tuple[int, int]:
        return SHARPNESS * self.size[0], SHARPNESS * self.size[1]

    @property
    def stretched(self) -> bool:
        """Whether the two directions have different scales."""
        scales = self.size / (self.high - self.low)[:2]
        return bool(not self.oblique and scales.max() > 1.05 * scales.min())

    def project(self, points: NDArray) -> tuple[NDArray, NDArray, NDArray]:
        """Column, row and depth, all in pixels of the image."""
        right, up, out = self.axes @ points.T
        across, down = self.pixels / (self.high - self.low)[:2]
        return (right - self.low[0]) * across - 0.5, (self.high[1] - up) * down - 0.5, (self.high[2] - out) * across

    def light(self, normals: NDArray) -> NDArray:
        """How brightly each face is lit, from 0 to 1, by a lamp above and to the left of the viewer."""
        normals = normals @ self.axes.T
        normals *= (np.sign(normals[:, 2]) / np.linalg.norm(normals, axis=1).clip(1e-300))[:, None]
        return (0.35 + 0.65 * normals @ (-0.33, 0.62, 0.71)).clip(0, 1)
