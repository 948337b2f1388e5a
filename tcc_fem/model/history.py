"""A load against time."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tcc_fem.errors import InputError
from tcc_fem.model.load import Array, Load, Side, Variable, value_shape


class Line(NamedTuple):
    """A load that has `value` at `time`, and changes by `slope` each second."""

    time: float
    value: float
    slope: float


_LINES: ContextVar[Sequence[tuple["History", Line]]] = ContextVar("lines", default=())


@contextmanager
def reading_as(lines: Sequence[tuple["History", Line]]) -> Iterator[None]:
    """Within the block, each history's value at a single time is its line's. So a time step passes over many rows."""
    token = _LINES.set(lines)
    try:
        yield
    finally:
        _LINES.reset(token)


@dataclass(frozen=True, eq=False)
class History(Load):
    """A value that is linear between its points and constant beyond them. A repeated time is a jump.

    Attributes:
        times: In seconds; empty for a constant.
        values: In SI; a constant has one.

    >>> ramp = History(np.array([0.0, 2.0, 2.0, 3.0]), np.array([0.0, 10.0, 0.0, 0.0]))
    >>> ramp(1), ramp(2, side="left"), ramp(2), ramp.integral(0, 3)
    (5.0, 10.0, 0.0, 10.0)
    """

    times: Array
    values: Array

    def __post_init__(self) -> None:
        steps = np.diff(self.times)
        if (steps < 0).any():
            row = int((steps < 0).argmax())
            raise InputError(
                f"the history goes backwards, from {self.times[row]:g} s to {self.times[row + 1]:g} s in its row "
                f"{row + 2}. Sort it by time."
            )
        if (thrice := (steps[1:] == 0) & (steps[:-1] == 0)).any():
            time = self.times[int(thrice.argmax())]
            raise InputError(f"the history has {time:g} s three times. A jump takes two rows: before and after.")

    @classmethod
    def constant(cls, value: float) -> "History":
        """The same value at all times."""
        return cls(np.empty(0), np.array([float(value)]))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, History):
            return False
        return np.array_equal(self.times, other.times) and np.array_equal(self.values, other.values)

    def __hash__(self) -> int:
        return hash((len(self.times), float(self.values[0])))

    @cached_property
    def is_constant(self) -> bool:
        """Whether the value never changes."""
        return bool((self.values == self.values[0]).all())

    @cached_property
    def variables(self) -> frozenset[Variable]:
        return frozenset() if self.is_constant else frozenset(["time"])

    @property
    def time_span(self) -> tuple[float, float] | None:
        return (float(self.times[0]), float(self.times[-1])) if len(self.times) else None

    @cached_property
    def corners(self) -> Array:
        """The times between the first and the last at which the rate of change jumps."""
        if self.is_constant:
            return np.empty(0)
        steps = np.diff(self.times)
        changes = np.diff(self.values)
        bends = changes[1:] * steps[:-1] - changes[:-1] * steps[1:]
        rounding = 1e-12 * np.abs(self.values).max() * (self.times[2:] - self.times[:-2])
        return np.unique(self.times[1:-1][np.abs(bends) > rounding])

    def corners_between(self, start: float, end: float) -> Array:
        return self.corners[(start <= self.corners) & (self.corners <= end)]

    def jumps_between(self, start: float, end: float) -> Array:
        return self.jumps[(start <= self.jumps) & (self.jumps <= end)]

    @cached_property
    def jumps(self) -> Array:
        """The times at which the value jumps."""
        if self.is_constant:
            return np.empty(0)
        return self.times[1:][(np.diff(self.times) == 0) & (np.diff(self.values) != 0)]

    def __call__(self, time: ArrayLike = 0.0, side: Side = "right") -> Any:
        """The value at a time, or at an array of them. At a jump, "left" is the value before and "right" after."""
        if isinstance(time, float | int):
            return self._at_one(time, side)
        t = np.asarray(time, dtype=float)
        if self.is_constant:
            value = np.full(t.shape, self.values[0])
        else:
            row = np.searchsorted(self.times, t, side=side)
            before = np.maximum(row - 1, 0)
            after = np.minimum(row, len(self.times) - 1)
            span = self.times[after] - self.times[before]
            share = np.where(span > 0, t - self.times[before], 0.0) / np.where(span > 0, span, 1.0)
            between = self.values[before] + share * (self.values[after] - self.values[before])
            value = np.where(share == 1, self.values[after], between)
        return value if value.ndim else float(value)

    def _at_one(self, time: float, side: Side) -> float:
        """The value at one time, which every stage asks for, without the cost of arrays."""
        if self.is_constant:
            return float(self.values[0])
        for history, line in _LINES.get():
            if history is self:
                return line.value + line.slope * (time - line.time)
        row = int(self.times.searchsorted(time, side))
        if row in (0, len(self.times)):
            return float(self.values[max(row - 1, 0)])
        start, end = self.times[row - 1 : row + 1].tolist()
        before, after = self.values[row - 1 : row + 1].tolist()
        return after if time == end else float(before + (time - start) / (end - start) * (after - before))

    def at(
        self,
        points: Array | None = None,
        time: float = 0.0,
        temperature: ArrayLike | None = None,
        side: Side = "right",
    ) -> Array:
        return np.full(value_shape(points, temperature), self(time, side))

    def integral(
        self, start: float, end: float, points: Array | None = None, temperature: ArrayLike | None = None
    ) -> Any:
        """The exact integral over time: a float, or with points or temperatures, an array with a value for each."""
        area = float(self.values[0] * (end - start)) if self.is_constant else self._area_to(end) - self._area_to(start)
        shape = value_shape(points, temperature)
        return np.full(shape, area) if shape else area

    @cached_property
    def _areas(self) -> Array:
        return np.concatenate([[0.0], np.cumsum(np.diff(self.times) * (self.values[1:] + self.values[:-1]) / 2)])

    def _area_to(self, time: float) -> float:
        row = max(int(np.searchsorted(self.times, time, side="right")) - 1, 0)
        return float(self._areas[row] + (time - self.times[row]) * (self.values[row] + self(np.array(time))) / 2)
