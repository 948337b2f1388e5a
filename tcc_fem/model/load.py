"""The one type of every load: a value against position, time and temperature."""

from abc import ABC, abstractmethod
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

type Array = NDArray[np.float64]
type Variable = Literal["position", "time", "temperature"]
#: At a jump in time, "left" is the value before it and "right" the value after.
type Side = Literal["left", "right"]


class Load(ABC):
    """A value in SI against position, time and temperature: a number, a history, a formula or a table.

    A new kind gives `variables` and `at`. If it varies in time it also gives `corners_between`, `jumps_between` and
    `integral`, and if it varies with temperature, `slope`.
    """

    @property
    @abstractmethod
    def variables(self) -> frozenset[Variable]:
        """What the value depends on."""

    @abstractmethod
    def at(
        self,
        points: Array | None = None,
        time: float = 0.0,
        temperature: ArrayLike | None = None,
        side: Side = "right",
    ) -> Array:
        """The value in SI.

        Args:
            points: Positions in m, of shape (..., 3). They may be left out if the load does not depend on position.
            time: In seconds.
            temperature: In K, at each point. It may be left out if the load does not depend on temperature.
            side: Which value to take at a jump in time.

        Returns:
            One value for each point or temperature. With neither, an array of no dimensions.
        """

    def slope(
        self,
        points: Array | None = None,
        time: float = 0.0,
        temperature: ArrayLike | None = None,
        side: Side = "right",
    ) -> Array:
        """The derivative of `at` by temperature, per K, with the same arguments and shape."""
        self._require_independence("temperature")
        return np.zeros(value_shape(points, temperature))

    def integral(
        self, start: float, end: float, points: Array | None = None, temperature: ArrayLike | None = None
    ) -> float | Array:
        """The integral over time from `start` to `end`, in seconds, at fixed points and temperatures."""
        self._require_independence("time")
        return (end - start) * self.at(points, start, temperature)

    def corners_between(self, start: float, end: float) -> Array:
        """The times from `start` to `end` inclusive, in seconds and in order, at which the rate of change jumps."""
        self._require_independence("time")
        return np.empty(0)

    def jumps_between(self, start: float, end: float) -> Array:
        """The times from `start` to `end` inclusive, in seconds and in order, at which the value jumps."""
        self._require_independence("time")
        return np.empty(0)

    @property
    def time_span(self) -> tuple[float, float] | None:
        """The first and last time for which it was given, in seconds. None if it was given for all times."""
        return None

    @property
    def is_constant(self) -> bool:
        """Whether it is one number, which depends on nothing."""
        return not self.variables

    def depends_on(self, variable: Variable) -> bool:
        """Whether the value changes with "position", "time" or "temperature"."""
        return variable in self.variables

    def __call__(self, time: ArrayLike = 0.0, side: Side = "right") -> Any:
        """The value at a time in s, or at an array of them, of a load that follows neither position nor temperature."""
        self._require_independence("position")
        self._require_independence("temperature")
        values = np.vectorize(lambda each: float(self.at(time=each, side=side)), otypes=[float])(time)
        return values if values.ndim else float(values)

    def _require_independence(self, variable: Variable) -> None:
        """A default that ignored one of a load's variables would give a wrong value in silence."""
        if self.depends_on(variable):
            raise TypeError(f"A {type(self).__name__} depends on {variable}, which this method does not allow for.")


def value_shape(points: Array | None, temperature: ArrayLike | None) -> tuple[int, ...]:
    """The shape of a load's values at these points and temperatures."""
    of_points = () if points is None else np.shape(points)[:-1]
    of_temperatures = () if temperature is None else np.shape(temperature)
    return np.broadcast_shapes(of_points, of_temperatures)
