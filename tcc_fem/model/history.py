"""A load against time."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tcc_fem.errors import InputError


@dataclass(frozen=True, eq=False)
class History:
    """A value that is linear between its points and constant beyond them. A repeated time is a jump.

    Attributes:
        times: In seconds; empty for a constant.
        values: In SI; a constant has one.

    >>> ramp = History(np.array([0.0, 2.0, 2.0, 3.0]), np.array([0.0, 10.0, 0.0, 0.0]))
    >>> ramp(1), ramp(2, side="left"), ramp(2), ramp.integral(0, 3)
    (5.0, 10.0, 0.0, 10.0)
    """

    times: NDArray[np.float64]
    values: NDArray[np.float64]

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
        same_times = isinstance(other, History) and np.array_equal(self.times, other.times)
        return same_times and np.array_equal(self.values, other.values)  # type: ignore[attr-defined]

    def __hash__(self) -> int:
        return hash((len(self.times), float(self.values[0])))

    @cached_property
    def is_constant(self) -> bool:
        """Whether the value never changes."""
        return bool((self.values == self.values[0]).all())

    @cached_property
    def jumps(self) -> NDArray[np.float64]:
        """The times at which the value jumps."""
        if self.is_constant:
            return np.empty(0)
        return self.times[1:][(np.diff(self.times) == 0) & (np.diff(self.values) != 0)]

    def __call__(self, time: ArrayLike = 0.0, side: Literal["left", "right"] = "right") -> Any:
        """The value at a time, or at an array of them. At a jump, "left" is the value before and "right" after."""
        t = np.asarray(time, dtype=float)
        if self.is_constant:
            value = np.full(t.shape, self.values[0])
        else:
            after = np.searchsorted(self.times, t, side=side)
            a = np.maximum(after - 1, 0)
            b = np.minimum(after, len(self.times) - 1)
            span = self.times[b] - self.times[a]
            share = np.where(span > 0, t - self.times[a], 0.0) / np.where(span > 0, span, 1.0)
            value = np.where(share == 1, self.values[b], self.values[a] + share * (self.values[b] - self.values[a]))
        return value if value.ndim else float(value)

    def integral(self, start: float, end: float) -> float:
        """The exact integral over time."""
        if self.is_constant:
            return float(self.values[0] * (end - start))
        return self._area_to(end) - self._area_to(start)

    @cached_property
    def _areas(self) -> NDArray[np.float64]:
        return np.concatenate([[0.0], np.cumsum(np.diff(self.times) * (self.values[1:] + self.values[:-1]) / 2)])

    def _area_to(self, time: float) -> float:
        row = max(int(np.searchsorted(self.times, time, side="right")) - 1, 0)
        return float(self._areas[row] + (time - self.times[row]) * (self.values[row] + self(time)) / 2)
