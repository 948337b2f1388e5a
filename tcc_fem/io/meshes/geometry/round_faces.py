"""Which faces of a CAD solid are of revolution, and where other parts lie on them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy import ndarray

from tcc_fem.io.meshes.revolution import TURN, Arc, Frame

_ROUND = 1e-4  # radians between a face and the rings
_GRID = 12  # samples along each parameter of a face
_ALONG = 257  # samples along each edge
_OPEN = 0.2  # radians: a wider gap between samples is no part of the face


@dataclass(frozen=True)
class Patch:
    """A face that lies on a round solid: the radius and height of its samples, and the arc that they cover."""

    face: int
    section: ndarray
    arc: Arc

    @property
    def is_ring(self) -> bool:
        """Whether it goes all the way round."""
        return self.arc.span > TURN - _OPEN

    @property
    def breadth(self) -> float:
        """Its extent across the rings."""
        return float(np.linalg.norm(np.ptp(self.section, axis=0)))

    @property
    def width(self) -> float:
        """The less of its breadth and its length."""
        return min(self.breadth, self.arc.span * float(self.section[:, 0].max()))


def faces_of(model: Any, solid: int) -> list[int]:
    """The tags of a solid's faces."""
    return sorted({int(face) for face in model.getAdjacencies(3, solid)[1]})


def is_round(model: Any, face: int, frame: Frame) -> bool:
    """Whether the face's surface slides along itself as it turns."""
    parameters = _grid(model, face).ravel()
    arms = np.reshape(model.getValue(2, face, parameters), (-1, 3)) - frame.origin
    paths = np.cross(frame.axes[1], arms)
    across = (np.reshape(model.getNormal(face, parameters), (-1, 3)) * paths).sum(axis=1)
    return bool(np.abs(across).max() <= _ROUND * np.linalg.norm(paths, axis=1).max())


def samples_of(model: Any, face: int) -> ndarray:
    """Points along a face's edges, and within it."""
    inner = [each for each in _grid(model, face) if model.isInside(2, face, each, parametric=True)]
    parts = [model.getValue(2, face, np.ravel(inner))] if inner else []
    for edge in np.unique(model.getAdjacencies(2, face)[1]).tolist():
        (low,), (high,) = model.getParametrizationBounds(1, edge)
        if model.getType(1, edge) != "Unknown":  # a pole is an edge with no curve
            parts.append(model.getValue(1, edge, np.linspace(low, high, _ALONG)))
    return np.concatenate(parts).reshape(-1, 3)


def contains(model: Any, face: int, points: ndarray, slack: float) -> ndarray:
    """Flag the points that lie on a face. Gmsh's own test takes any point over it."""
    if not len(points):
        return np.zeros(0, bool)
    nearest = np.reshape(model.getClosestPoint(2, face, points.ravel())[0], (-1, 3))
    is_on = np.linalg.norm(nearest - points, axis=1) < slack
    is_on[is_on] = [model.isInside(2, face, each) for each in nearest[is_on]]
    return np.asarray(is_on)


def patch_of(face: int, points: ndarray, frame: Frame) -> Patch:
    """That which some points of a face cover."""
    section = frame.section(points)
    angles = np.sort(frame.angles(points[section[:, 0] > _ROUND * section[:, 0].max()]))
    gaps = np.diff(angles, append=angles[0] + TURN)
    widest = int(gaps.argmax())
    return Patch(face, section, Arc(float(angles[(widest + 1) % len(angles)]), float(TURN - gaps[widest])))


def _grid(model: Any, face: int) -> ndarray:
    low, high = model.getParametrizationBounds(2, face)
    shares = (np.indices((_GRID, _GRID)).reshape(2, -1).T + 0.5) / _GRID
    return np.asarray(low + shares * (np.array(high) - low))
