"""Sweep a section's triangles round an axis into tetrahedra, each with one edge along its ring."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy import ndarray

from tcc_fem.io.meshes.shapes import SHAPES

TURN = 2 * np.pi
_ON_AXIS = 1e-7  # of the greatest radius
_SAMPLES = 2000  # of the step, between two angles that are kept
# Corners of a triangle or a segment, in rising order of their nodes, and whether each is at the next angle.
_TETRAHEDRA = ([[0, 0, 1, 2], [0, 1, 1, 2], [0, 1, 2, 2]], [[0, 1, 0, 0], [1, 0, 1, 0], [1, 1, 0, 1]])
_TRIANGLES = ([[0, 0, 1], [0, 1, 1]], [[0, 1, 0], [1, 0, 1]])


@dataclass(frozen=True)
class Frame:
    """Cylindrical coordinates. The rows of `axes` are the direction of angle zero, the axis, and their product."""

    origin: ndarray
    axes: ndarray

    def section(self, points: ndarray) -> ndarray:
        """The radius and the height of each point."""
        x, y, z = self.axes @ (points - self.origin).T
        return np.column_stack([np.hypot(x, z), y])

    def angles(self, points: ndarray) -> ndarray:
        """From 0 to a turn."""
        x, _, z = self.axes @ (points - self.origin).T
        return np.asarray(np.arctan2(z, x) % TURN)

    def directions(self, parts: ndarray, angles: ndarray | float) -> ndarray:
        """Vectors from their radial and axial parts."""
        radial = parts[..., 0]
        return np.stack([radial * np.cos(angles), parts[..., 1], radial * np.sin(angles)], axis=-1) @ self.axes

    def points(self, section: ndarray, angles: ndarray | float) -> ndarray:
        """From their radii and heights."""
        return np.asarray(self.origin + self.directions(section, angles))


@dataclass(frozen=True)
class Arc:
    """Part of a turn, whose ends are to be nodes, and the longest step along it."""

    start: float
    span: float
    step: float = np.inf

    def distances(self, angles: ndarray) -> ndarray:
        """From each angle to the nearest of the arc's."""
        beyond = (angles - self.start) % TURN
        return np.asarray(np.maximum(np.minimum(beyond - self.span, TURN - beyond), 0.0))


def graded_angles(arcs: Sequence[Arc], longest: float, growth: float) -> ndarray:
    """Rising angles that end one turn after they start. Their steps grow by `growth` of the distance from an arc."""

    def steps(angles: ndarray) -> ndarray:
        limits = [arc.step + growth * arc.distances(angles) for arc in arcs]
        return np.asarray(np.min([np.full(len(angles), longest), *limits], axis=0))

    ends = np.sort([end % TURN for arc in arcs for end in (arc.start, arc.start + arc.span)])
    ends = ends[np.diff(ends, append=ends[:1] + TURN) > steps(ends) / 3]
    ends = ends if len(ends) else np.zeros(1)
    parts = []
    for start, stop in pairwise([*ends, ends[0] + TURN]):
        fine = np.linspace(start, stop, _SAMPLES + 1)
        cells = np.append(0.0, np.cumsum(np.diff(fine) / steps((fine[1:] + fine[:-1]) / 2)))
        parts.append(np.interp(np.linspace(0, cells[-1], int(np.ceil(cells[-1] - 1e-6)) + 1)[:-1], cells, fine))
    return np.concatenate([*parts, ends[:1] + TURN])


def halved(angles: ndarray, times: int = 1) -> ndarray:
    """With each step cut in two, so many times."""
    return np.asarray(np.interp(np.arange((len(angles) - 1) * 2**times + 1) / 2**times, range(len(angles)), angles))


class Revolution:
    """A section's mesh, swept through some angles.

    Args:
        section: The radius and height of its nodes.
        triangles: Their 3 or 6 nodes.

    Attributes:
        points, cells: The tetrahedra, of the triangles' order.
    """

    def __init__(self, frame: Frame, section: ndarray, triangles: ndarray, angles: ndarray) -> None:
        self._is_on_axis = section[:, 0] < _ON_AXIS * section[:, 0].max()
        self._section = np.where(self._is_on_axis[:, None], [0, 1] * section, section)
        self._angles = halved(angles)  # corners are at the even ones
        self._count = len(self._angles) - 1
        nodes, stations = self._swept(triangles[:, :3], _TETRAHEDRA)
        if triangles.shape[1] > 3:
            nodes, stations = self._with_middles(triangles, nodes, stations)
        keys = self._keys(nodes, stations)
        is_used = np.zeros(len(section) * self._count, bool)
        is_used[keys] = True
        self._numbers = np.cumsum(is_used) - 1
        self.cells = self._numbers[keys]
        stations, nodes = np.divmod(np.flatnonzero(is_used), len(section))
        self.points = frame.points(self._section[nodes], self._angles[stations])

    def facets(self, segments: ndarray) -> tuple[ndarray, ndarray, ndarray]:
        """The triangles that some edges of the section sweep: each corner's node, its section's node and its angle."""
        nodes, stations = self._swept(segments, _TRIANGLES)
        return self._numbers[self._keys(nodes, stations)], nodes, self._angles[stations]

    def _swept(self, simplices: ndarray, pattern: tuple[list[list[int]], list[list[int]]]) -> tuple[ndarray, ndarray]:
        """The section's node and the station of each corner. A ring on the axis has no length, and gives no cell."""
        corners, is_next = np.array(pattern)
        ordered = np.sort(simplices, axis=1)
        has_size = ~self._is_on_axis[ordered]  # the i-th piece has its edge on the i-th ring
        nodes = ordered[:, corners][has_size]
        offsets = np.broadcast_to(2 * is_next, (len(ordered), *is_next.shape))[has_size]
        stations = np.arange(0, self._count, 2)[:, None, None] + offsets
        return np.tile(nodes, (self._count // 2, 1)), stations.reshape(-1, nodes.shape[1])

    def _with_middles(self, triangles: ndarray, nodes: ndarray, stations: ndarray) -> tuple[ndarray, ndarray]:
        size = len(self._section)
        ends = np.sort(triangles[:, np.array(SHAPES["triangle"].nodes[3:])], axis=2).reshape(-1, 2)
        known = np.append(ends @ [size, 1], np.arange(size) * (size + 1))  # a ring's edge has its own node
        middles = np.append(triangles[:, 3:], np.arange(size))
        order = known.argsort()
        edges = np.array(SHAPES["tetrahedron"].nodes[4:])
        found = order[np.searchsorted(known[order], np.sort(nodes[:, edges], axis=2) @ [size, 1])]
        own = stations[:, edges]
        halfway = np.where(self._is_on_axis[nodes[:, edges]], own[..., ::-1], own).sum(axis=2) // 2
        return np.hstack([nodes, middles[found]]), np.hstack([stations, halfway])

    def _keys(self, nodes: ndarray, stations: ndarray) -> ndarray:
        return np.asarray(np.where(self._is_on_axis[nodes], 0, stations % self._count) * len(self._section) + nodes)
