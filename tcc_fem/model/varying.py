"""What formulas and tables of several variables share: the variables' names, and the check of every value."""

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tcc_fem.errors import LoadError
from tcc_fem.model.history import History
from tcc_fem.model.load import Array, Load, Side, Variable, value_shape
from tcc_fem.model.record import Record

POSITION = ("x", "y", "z", "r")
#: What each name stands for. A body's `speed` is in m/s, and may differ from place to place.
VARIABLES: dict[str, tuple[Variable, ...]] = {
    **dict.fromkeys(POSITION, ("position",)),
    "t": ("time",),
    "T": ("temperature",),
    "speed": ("position",),
}
UNITS = {**dict.fromkeys(POSITION, "m"), "t": "s", "T": "K", "speed": "m/s"}
_LARGEST = 1e30


@dataclass(frozen=True, kw_only=True)
class Varying(Record, Load):
    """A load of named variables. An analysis gives it the last three attributes, from its case and its mesh.

    Attributes:
        low, high: The values that it may have, in SI. Any other is refused.
        place: The file and the key that give it, for messages.
        axisymmetric: Whether r is x. Otherwise it is the distance from the z axis.
        speed: Gives the material's speed in m/s, at points and a time.
    """

    low: float = -math.inf
    high: float = math.inf
    place: str = field(default="", compare=False)
    axisymmetric: bool = field(default=False, compare=False)
    speed: Callable[[Array, float], Array] | None = field(default=None, compare=False, repr=False)

    @property
    @abstractmethod
    def names(self) -> frozenset[str]:
        """Those of the `VARIABLES` that it follows."""

    @property
    def variables(self) -> frozenset[Variable]:
        return frozenset(variable for name in self.names for variable in VARIABLES[name])

    @property
    def course(self) -> History | None:
        """Straight pieces that follow it in time, if they are known. Over several places, its mean size."""
        return None

    def at(
        self,
        points: Array | None = None,
        time: float = 0.0,
        temperature: ArrayLike | None = None,
        side: Side = "right",
    ) -> Array:
        given = self.arguments(points, time, temperature)
        return self._checked(np.broadcast_to(self._value(given, side), value_shape(points, temperature)), given)

    def slope(
        self,
        points: Array | None = None,
        time: float = 0.0,
        temperature: ArrayLike | None = None,
        side: Side = "right",
    ) -> Array:
        slope = self._slope(self.arguments(points, time, temperature), side) if "T" in self.names else 0.0
        # A cusp, as of a root at zero, has no slope. Newton's method needs only some finite one there.
        return np.broadcast_to(np.where(np.isfinite(slope), slope, 0.0), value_shape(points, temperature))

    def arguments(self, points: Array | None, time: Any, temperature: ArrayLike | None) -> dict[str, Any]:
        """The value of each of its `names`."""
        given: dict[str, Any] = {"t": time, "T": temperature}
        if points is not None:
            given |= dict(zip("xyz", np.moveaxis(points, -1, 0), strict=True))
            if "r" in self.names:
                given["r"] = np.abs(given["x"]) if self.axisymmetric else np.hypot(given["x"], given["y"])
            if self.speed is not None:
                given["speed"] = self.speed(points, time)
        if missing := [name for name in self.names if given.get(name) is None]:
            raise TypeError(f"This {type(self).__name__} needs {min(missing)}.")
        return {name: given[name] for name in VARIABLES if name in self.names}

    def error(self, message: str) -> LoadError:
        """An error that names this load."""
        return LoadError(f"{self.place}: {message}" if self.place else message)

    @abstractmethod
    def _value(self, given: dict[str, Any], side: Side) -> Any:
        """At these values of its variables."""

    @abstractmethod
    def _slope(self, given: dict[str, Any], side: Side) -> Any:
        """The derivative of `_value` by T."""

    def _checked(self, values: Array, given: dict[str, Any]) -> Array:
        if not (is_finite := np.abs(values) <= _LARGEST).all():
            where = first_place(~is_finite, given)
            raise self.error(f"it is not finite{where}. Check its divisions, roots and logs: abs() or max() may help.")
        allowed = np.clip(values, self.low, self.high)
        is_beyond = np.abs(values - allowed) > 1e-12 * max(np.abs(values).max(initial=0), 1)
        if is_beyond.any():
            value = values[is_beyond].flat[0]
            limit = f"at least {self.low:g}" if value < self.low else f"at most {self.high:g}"
            raise self.error(f"it is {value:.4g} in SI{first_place(is_beyond, given)}, but must be {limit}.")
        return np.asarray(allowed)


def first_place(flags: Any, given: dict[str, Any]) -> str:
    """The variables' values at the first point that is flagged, as " at x = 1 m, t = 2 s"."""
    values = {name: np.broadcast_to(value, flags.shape)[flags].flat[0] for name, value in given.items()}
    words = ", ".join(f"{name} = {value:.6g} {UNITS[name]}" for name, value in values.items())
    return f" at {words}" if words else ""


def course_of(load: Load) -> History:
    """A history that follows a load in time. It is the load itself if that is one, and zero if none is known."""
    if isinstance(load, History):
        return load
    course = load.course if isinstance(load, Varying) else None
    return History.constant(0.0) if course is None else course
