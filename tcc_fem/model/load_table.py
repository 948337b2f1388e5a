"""A load that is tabulated against position, temperature or speed, and perhaps time too."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from tcc_fem.errors import InputError
from tcc_fem.model.history import History
from tcc_fem.model.load import Array, Side
from tcc_fem.model.varying import POSITION, UNITS, Varying, first_place

_RIM = 0.05  # of a map's width: the most by which it is continued past its last points, as no probe reaches an edge


class Points:
    """The places at which a table has values, between which it is linear.

    Args:
        places: A row for each, and a column for each variable. No two are the same.

    Raises:
        InputError: They lie in a line or a plane that is not along the axes.
    """

    def __init__(self, places: Array) -> None:
        self.lowest = places.min(axis=0)
        self.highest = places.max(axis=0)
        self._places = places
        self._lines = [np.unique(column) for column in places.T]
        self._is_grid = np.prod([float(len(line)) for line in self._lines]) == len(places)
        if self._is_grid:
            self._order = np.lexsort(places.T[::-1]).reshape([len(line) for line in self._lines])
            return
        from scipy.spatial import Delaunay, KDTree, QhullError

        try:
            self._cells = Delaunay(self._scaled(places))
        except QhullError:
            raise InputError("its points lie in a slanted line or plane. Leave out one coordinate.") from None
        self._tree = KDTree(self._scaled(places))

    def along(self, axis: int) -> Array:
        """One variable, at each point."""
        return self._places[:, axis]

    def weights(self, places: Array) -> tuple[Any, Array, Array]:
        """For each place: the table's rows that give its value, their weights, and how far outside it lies.

        That distance is a share of the table's width. Outside, the value is that of the nearest edge or point.
        """
        return self._on_grid(places) if self._is_grid else self._scattered(places)

    def _scaled(self, places: Array) -> Array:
        return np.asarray((places - self.lowest) / (self.highest - self.lowest))

    def _on_grid(self, places: Array) -> tuple[Any, Array, Array]:
        corners = np.indices([2] * len(self._lines)).reshape(len(self._lines), -1)
        weights = np.ones((len(places), corners.shape[1]))
        indices = []
        for line, values, is_upper in zip(self._lines, places.T, corners, strict=True):
            cells = np.clip(np.searchsorted(line, values) - 1, 0, len(line) - 2)
            shares = np.clip((values - line[cells]) / (line[cells + 1] - line[cells]), 0, 1)[:, None]
            weights *= np.where(is_upper, shares, 1 - shares)
            indices.append(cells[:, None] + is_upper)
        outside = np.maximum(np.abs(self._scaled(places) - 0.5).max(axis=1) - 0.5, 0)
        return self._order[tuple(indices)], weights, outside

    def _scattered(self, places: Array) -> tuple[Any, Array, Array]:
        scaled = self._scaled(places)
        cells = self._cells.find_simplex(scaled, tol=1e-9)
        transforms = self._cells.transform[cells]
        shares = np.einsum("pij,pj->pi", transforms[:, :-1], scaled - transforms[:, -1])
        weights = np.column_stack([shares, 1 - shares.sum(axis=1)])
        rows = self._cells.simplices[cells]
        outside = np.zeros(len(places))
        if (is_outside := cells < 0).any():
            rows[is_outside], weights[is_outside], outside[is_outside] = self._nearest(scaled[is_outside])
        return rows, weights, outside

    def _nearest(self, scaled: Array) -> tuple[Any, Array, Array]:
        """`weights` for places outside the points: from the nearest edge of a plane map, or the nearest point."""
        if scaled.shape[1] > 2:
            distances, nearest = self._tree.query(scaled)
            return np.asarray(nearest)[:, None], np.full(scaled.shape[1] + 1, 1 / (scaled.shape[1] + 1)), distances
        edges = self._cells.convex_hull
        starts = self._cells.points[edges[:, 0]]
        spans = self._cells.points[edges[:, 1]] - starts
        arms = scaled[:, None] - starts
        shares = np.clip((arms * spans).sum(axis=2) / (spans**2).sum(axis=1), 0, 1)
        distances = np.linalg.norm(arms - shares[..., None] * spans, axis=2)
        best = distances.argmin(axis=1)
        share = shares[np.arange(len(best)), best]
        return edges[best][:, [0, 1, 1]], np.column_stack([1 - share, share, 0 * share]), distances.min(axis=1)


@dataclass(frozen=True, kw_only=True, eq=False)
class LoadTable(Varying):
    """Values in SI at some points, and at one time or several. It is linear between them.

    Beyond its temperatures or speeds it is constant. A position well outside it is refused.

    Attributes:
        axes: The variables of its points: some of x, y, z and r, or else T or speed.
        points: Where it has values.
        values: A row for each time, and a column for each point.
        times: In s, rising; empty if there is one row.
    """

    axes: tuple[str, ...]
    points: Points
    values: Array = field(repr=False)
    times: Array = field(default_factory=lambda: np.empty(0), repr=False)

    def __eq__(self, other: object) -> bool:
        return self is other

    def __hash__(self) -> int:
        return id(self)

    @property
    def names(self) -> frozenset[str]:
        return frozenset([*self.axes, "t"] if len(self.times) else self.axes)

    @property
    def time_span(self) -> tuple[float, float] | None:
        return (float(self.times[0]), float(self.times[-1])) if len(self.times) else None

    @cached_property
    def course(self) -> History | None:
        return History(self.times, np.abs(self.values).mean(axis=1)) if len(self.times) else None

    def corners_between(self, start: float, end: float) -> Array:
        return self.times[(start <= self.times) & (self.times <= end)]

    def jumps_between(self, start: float, end: float) -> Array:
        return np.empty(0)

    def _value(self, given: dict[str, Any], side: Side) -> Any:
        places = np.stack(np.broadcast_arrays(*(given[axis] for axis in self.axes)), axis=-1)
        rows, weights, outside = self.points.weights(places.reshape(-1, len(self.axes)))
        if self.axes[0] in POSITION and (is_missed := outside.reshape(places.shape[:-1]) > _RIM).any():
            ends = zip(self.axes, self.points.lowest, self.points.highest, strict=True)
            spans = ", ".join(f"{axis} {low:.4g} to {high:.4g} {UNITS[axis]}" for axis, low, high in ends)
            raise self.error(
                f"the map misses the face or body{first_place(is_missed, given)}. It spans {spans}. "
                "Check its origin and length_unit, or extend it."
            )
        return (self._frame(given)[rows] * weights).sum(axis=1).reshape(places.shape[:-1])

    def _slope(self, given: dict[str, Any], side: Side) -> Any:
        T = np.asarray(given["T"], dtype=float)
        rows = self.points.weights(T.reshape(-1, 1))[0]
        slopes = np.diff(self._frame(given)[rows]) / np.diff(self.points.along(0)[rows])
        is_inside = (self.points.lowest[0] <= T) & (self.points.highest[0] >= T)
        return np.where(is_inside, slopes.reshape(T.shape), 0.0)

    def _frame(self, given: dict[str, Any]) -> Array:
        """The value at each point, at the time that is given."""
        if not len(self.times):
            return np.asarray(self.values[0])
        position = np.interp(given["t"], self.times, np.arange(len(self.times)))
        row = min(int(position), len(self.times) - 2)
        return np.asarray(self.values[row] + (position - row) * (self.values[row + 1] - self.values[row]))
