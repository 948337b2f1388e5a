"""A history that repeats."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tcc_fem.errors import InputError
from tcc_fem.model.history import History
from tcc_fem.model.load import Array, Load, Side, Variable, value_shape
from tcc_fem.model.outline import tidy

MAX_ROWS = 2_000_000


@dataclass(frozen=True)
class Repeating(Load):
    """One cycle, from time 0 to its last row, over and over. If it ends at another value, it jumps back.

    >>> saw = Repeating(History(np.array([0.0, 2.0]), np.array([0.0, 10.0])))
    >>> saw(5), saw(4, side="left"), saw(4)
    (5.0, 10.0, 0.0)
    """

    cycle: History

    def __post_init__(self) -> None:
        times = self.cycle.times
        if len(times) < 2 or times[0] != 0 or times[-1] <= 0:
            raise InputError("a history that repeats starts at time 0, and its last row gives its period. Add those.")

    @property
    def period(self) -> float:
        """In s."""
        return float(self.cycle.times[-1])

    @property
    def variables(self) -> frozenset[Variable]:
        return self.cycle.variables

    def until(self, end: float) -> History:
        """Its cycles written out, from time 0 to at least `end`, in s."""
        cycle = self.cycle
        inner = (cycle.times > 0) & (cycle.times < self.period)
        times = np.array([0.0, *cycle.times[inner], self.period])
        values = np.array([cycle(0.0), *cycle.values[inner], cycle(self.period, "left")])
        if end / self.period * len(times) > MAX_ROWS:
            raise InputError(f"it repeats {end / self.period:.3g} times in the run. Give its mean, or a time.period.")
        count = max(math.ceil(end / self.period - 1e-9), 1)
        starts = self.period * np.arange(count + 1)
        rows = starts[:-1, None] + times
        rows[:, -1] = starts[1:]
        rows = tidy(rows.ravel())
        rows[np.abs(rows - end) < 1e-12 * end] = end
        return History(rows, np.tile(values, count))

    def at(
        self,
        points: Array | None = None,
        time: float = 0.0,
        temperature: ArrayLike | None = None,
        side: Side = "right",
    ) -> Array:
        phase = time % self.period or (self.period if side == "left" else 0.0)
        return np.full(value_shape(points, temperature), self.cycle(phase, side))

    def integral(
        self, start: float, end: float, points: Array | None = None, temperature: ArrayLike | None = None
    ) -> Any:
        return self.until(end).integral(start, end, points, temperature)

    def corners_between(self, start: float, end: float) -> Array:
        return self.until(end + self.period).corners_between(start, end)

    def jumps_between(self, start: float, end: float) -> Array:
        return self.until(end + self.period).jumps_between(start, end)
