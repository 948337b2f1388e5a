"""Lines that cross the joints, and the temperature along them, on which each jump is plain to see."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tcc_fem.io.formatting import format_value
from tcc_fem.model.piece import Piece
from tcc_fem.report.pictures import Field
from tcc_fem.report.plots import Series, line_plot
from tcc_fem.report.scales import length_unit
from tcc_fem.report.simplices import Simplices, bodies_of, cut, points_of, values_of
from tcc_fem.report.svg import Figure
from tcc_fem.report.views import direction_name, extent, tidied

_MOST_LINES = 3
_Z = np.array([0.0, 0.0, 1.0])


@dataclass(frozen=True)
class Crossing:
    """A line through a joint and square to it, and the normal of a plane that holds the line."""

    point: NDArray
    direction: NDArray
    plane: NDArray

    def meets(self, other: Crossing, low: NDArray, high: NDArray) -> bool:
        """Whether this line also goes squarely through another joint, which has these bounds."""
        nearest = self.point + self.direction * ((other.point - self.point) @ self.direction)
        slack = 1e-3 * (high - low).max()
        inside = ((low - slack <= nearest) & (nearest <= high + slack)).all()
        return bool(inside and abs(self.direction @ other.direction) > 0.99)


def find_crossings(interfaces: Mapping[str, Piece], surface: Piece, comm: Any) -> list[Crossing]:
    """A few lines that go through the first joints. With no joint, one along the longest side. Collective."""
    low, high = extent(points_of(surface), comm)
    size = high - low
    lines: list[Crossing] = []
    for piece in interfaces.values():
        middle = _middle(piece, comm)
        if middle is None or len(lines) == _MOST_LINES:
            continue
        line = _crossing(*middle, size)
        bounds = extent(points_of(piece), comm)
        if not any(each.meets(line, *bounds) for each in lines):
            lines.append(line)
    return lines or [_crossing(low + 0.4999 * size, np.eye(3)[size.argmax()], size)]


def _middle(piece: Piece, comm: Any) -> tuple[NDArray, NDArray] | None:
    """The centre and the normal of the facet that is nearest to the middle of a joint."""
    parts = Simplices.of(piece)
    normals = parts.normals()
    centres = parts.points[parts.corners].mean(axis=1)
    sizes = np.linalg.norm(normals, axis=1)
    moments = np.sum(comm.allgather(np.append(sizes @ centres, sizes.sum())), axis=0)
    if not moments[3]:
        return None
    # A little off the middle, so that on a symmetric mesh every number of ranks picks the same facet.
    aim = moments[:3] / moments[3] + moments[3] ** (1 / (parts.corners.shape[1] - 1)) * np.array([3e-3, 2e-3, 1.1e-3])
    distances = np.where(sizes > 0, np.linalg.norm(centres - aim, axis=1), np.inf)
    mine = [(distances[best], centres[best], normals[best]) for best in np.argsort(distances)[:1]]
    _, centre, normal = min((each for found in comm.allgather(mine) for each in found), key=lambda each: each[0])
    return centre, tidied(normal)


def _crossing(point: NDArray, direction: NDArray, size: NDArray) -> Crossing:
    """The plane is the one that shows most of the model."""
    if size[2] == 0:
        return Crossing(point, direction, _Z)
    axis = min(np.flatnonzero(np.abs(direction) < 0.6), key=lambda axis: (round(size[axis] / size.max(), 2), axis != 1))
    return Crossing(point, direction, tidied(np.eye(3)[axis] - direction * direction[axis]))


def profile(section: Piece, line: Crossing, field: Field, bodies: Mapping[str, int], comm: Any) -> Figure | None:
    """The field along a line that lies in a flat piece. Collective; None except on rank 0."""
    segments = cut(section, line.point, np.cross(line.direction, line.plane), [field.name])
    along = (segments.points @ line.direction)[segments.cells]
    values = values_of(segments, [field.name])[:, 0][segments.cells] * field.factor + field.offset
    along, values, tags = (np.concatenate(comm.allgather(each)) for each in (along, values, bodies_of(segments)))
    if comm.rank or not len(along):
        return None
    unit, factor = length_unit(np.ptp(along))
    curves = {name: chained(factor * along[tags == tag], values[tags == tag]) for name, tag in bodies.items()}
    curves = {name: (x, y) for name, (x, y) in curves.items() if len(x)}
    series = [Series(x, y, name, colour=index) for index, (name, (x, y)) in enumerate(curves.items())]
    jumps = _jumps(series, 0.01 * factor * np.ptp(along), 1e-6 * np.abs(values).max())
    steps = [Series([x, x], [first, second], dashed=True, colour=-1) for x, first, second in jumps]
    notes = [(x, (first + second) / 2, f"{format_value(abs(second - first), 3)} K") for x, first, second in jumps]
    place = ", ".join(
        format_value(value, 4) for value in (factor * line.point[: 2 if line.plane is _Z else 3]).round(2)
    )
    caption = f"Along the dashed line, through ({place}) {unit}{', with the jump at each joint' if jumps else ''}."
    label = f"{direction_name(line.direction)} [{unit}]"
    return line_plot([*steps, *series], label, field.title, notes=notes[:12], caption=caption, size=(470, 380))


def chained(x: NDArray, y: NDArray) -> tuple[NDArray, NDArray]:
    """Segments (n, 2) as one curve in the order of x, broken by NaN where they do not meet."""
    if not len(x):
        return np.empty(0), np.empty(0)
    ends = x.argsort(axis=1)
    x, y = np.take_along_axis(x, ends, axis=1), np.take_along_axis(y, ends, axis=1)
    order = np.lexsort(x.T[::-1])
    x, y = x[order], y[order]
    breaks = 2 * (1 + np.flatnonzero(np.abs(x[1:, 0] - x[:-1, 1]) > 1e-6 * np.ptp(x)))
    return np.insert(x.ravel(), breaks, np.nan), np.insert(y.ravel(), breaks, np.nan)


def _jumps(series: list[Series], reach: float, least: float) -> list[tuple[float, float, float]]:
    """The place, and the values on both sides, wherever one stretch of a curve ends and the next begins."""
    stretches = []
    for each in series:
        x, y = np.asarray(each.x), np.asarray(each.y)
        breaks = np.flatnonzero(np.isnan(x))
        stretches += [(x[a], y[a], x[b], y[b]) for a, b in zip([0, *breaks + 1], [*breaks - 1, -1], strict=True)]
    stretches.sort()
    return [
        (before[2], before[3], after[1])
        for before, after in pairwise(stretches)
        if abs(after[0] - before[2]) <= reach and abs(after[1] - before[3]) > least
    ]
