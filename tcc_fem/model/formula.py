"""A load that is a formula."""

from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from tcc_fem.errors import InputError
from tcc_fem.model.expression import Expression, parse
from tcc_fem.model.history import History
from tcc_fem.model.load import Array, Side
from tcc_fem.model.outline import Outline, beside, switches, trace
from tcc_fem.model.varying import VARIABLES, Varying

_GAUSS_POINTS = 16
# Where a formula of time is looked at, if it also follows these. The values are odd, so as to miss its zeros.
_SAMPLES = {"T": (81.7, 271.3, 299.1, 347.9, 761.3), "speed": (0.37, 2.9, 23.0)}


@dataclass(frozen=True, kw_only=True)
class Formula(Varying):
    """A formula in SI, of the position x, y, z and r, the time t, the temperature T and a body's speed.

    Attributes:
        expression: Its tree.
        outline: Its course in time, once it is `traced`.

    >>> film = Formula.of("1.4 * abs(T - 293)^0.25")
    >>> float(film.at(temperature=309.0)), float(film.slope(temperature=309.0))
    (2.8, 0.04375)
    """

    expression: Expression = field(repr=False)
    outline: Outline | None = field(default=None, compare=False, repr=False)

    @classmethod
    def of(cls, text: str, names: Collection[str] = tuple(VARIABLES)) -> Self:
        """The formula with this text, which may use these variables. Any other name raises an `InputError`."""
        return cls(expression=parse(text, names))

    @property
    def names(self) -> frozenset[str]:
        return self.expression.names

    @property
    def course(self) -> History | None:
        return self.outline.history if self.outline else None

    def traced(self, end: float, step: float | None = None, points: Array | None = None) -> Self:
        """A copy that knows its course from time 0 to `end`, and so its corners, jumps and integrals.

        Args:
            end: In s.
            step: The fixed time step in s, if there is one.
            points: Positions (n, 3) in m that stand for where it acts, if it follows position.
        """
        try:
            traced = self.replace(outline=trace(self.expression, self.samples(points), end, step))
        except InputError as error:
            raise self.error(str(error)) from None
        vars(traced).pop("_areas", None)
        if self.names == {"t"}:
            traced(traced._outline.history.times[:-1])  # a value out of range is refused before the run
        return traced

    def samples(self, points: Array | None) -> dict[str, Array]:
        """A row of distinct values for each of its variables but t, from these points."""
        places = self.replace(speed=lambda *_: 0.0).arguments(points, 0.0, 0.0)
        places.pop("t", None)
        if not places:
            return {}
        count = max(15, *map(np.size, places.values()))
        columns = [np.resize(_SAMPLES.get(name, values), count) for name, values in places.items()]
        return dict(zip(places, np.unique(columns, axis=1), strict=True))

    def __call__(self, time: ArrayLike = 0.0, side: Side = "right") -> Any:
        """The value of a formula of time alone, at a time or at an array of them."""
        given = self.arguments(None, time, None)
        values = self._checked(np.broadcast_to(self._value(given, side), np.shape(time)), given)
        return values if values.ndim else float(values)

    def corners_between(self, start: float, end: float) -> Array:
        stops = self._outline.stops if "t" in self.names else np.empty(0)
        return stops[(start <= stops) & (stops <= end)]

    def jumps_between(self, start: float, end: float) -> Array:
        if "t" not in self.names:
            return np.empty(0)
        times = self._outline.history.times
        jumps = times[1:][np.diff(times) == 0]
        return np.asarray(jumps[(start <= jumps) & (jumps <= end)])

    def integral(
        self, start: float, end: float, points: Array | None = None, temperature: ArrayLike | None = None
    ) -> Any:
        """The integral over time, by Gauss's rule on each piece of the outline. With t it may have no other name."""
        if self.names != {"t"}:
            return super().integral(start, end, points, temperature)
        times = self._outline.history.times
        limits = np.array([start, end])
        rows = np.maximum(np.searchsorted(times, limits, side="right") - 1, 0)
        return float(np.diff(self._areas[rows] + self._gauss(times[rows], limits))[0])

    @property
    def _outline(self) -> Outline:
        if self.outline is None:
            raise TypeError("A formula of time must first be traced.")
        return self.outline

    @cached_property
    def _areas(self) -> Array:
        times = self._outline.history.times
        return np.append(0.0, np.cumsum(self._gauss(times[:-1], times[1:])))

    def _gauss(self, starts: Array, ends: Array) -> Array:
        places, weights = np.polynomial.legendre.leggauss(_GAUSS_POINTS)
        halves = (ends - starts) / 2
        return np.asarray(halves * (self(starts[:, None] + halves[:, None] * (1 + places)) @ weights))

    @cached_property
    def _has_switches(self) -> bool:
        return bool(switches(self.expression))

    def _on_side(self, given: dict[str, Any], side: Side) -> dict[str, Any]:
        return given | {"t": beside(given["t"], side)} if self._has_switches else given

    def _value(self, given: dict[str, Any], side: Side) -> Any:
        return self.expression.evaluate(self._on_side(given, side))

    def _slope(self, given: dict[str, Any], side: Side) -> Any:
        return self.expression.slope(self._on_side(given, side), "T")
