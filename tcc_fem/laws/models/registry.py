"""The one registry of solid contact laws."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from tcc_fem.errors import InputError, suggest
from tcc_fem.laws.checks import Array, Mask
from tcc_fem.laws.pair import Pair


@dataclass(frozen=True)
class MicroGeometry:
    """The contact spots at each pressure. What a model does not give is None.

    Attributes:
        separation: Distance Y between the mean planes, in m.
        real_area: The real area's share of the apparent one.
        spot_density: Spots per m².
        spot_radius: Mean radius of a spot, in m.
    """

    separation: Array | None = None
    real_area: Array | None = None
    spot_density: Array | None = None
    spot_radius: Array | None = None


@dataclass(frozen=True)
class Range:
    """A law holds while `value(pressure, pair)`, called `quantity` in messages, lies from `low` to `high`.

    `error(pressure, pair)` is by what share h may be wrong outside the range. Without it, all of h may be wrong there.
    """

    quantity: str
    value: Callable[[Array, Pair], Array | float]
    low: float = -math.inf
    high: float = math.inf
    advice: str = ""
    error: Callable[[Array, Pair], Array] | None = None

    def __str__(self) -> str:
        if self.low == -math.inf:
            return f"{self.quantity} ≤ {self.high:g}"
        if self.high == math.inf:
            return f"{self.quantity} ≥ {self.low:g}"
        return f"{self.low:g} ≤ {self.quantity} ≤ {self.high:g}"

    def violations(self, model: str, pressure: Array, pair: Pair) -> dict[str, Mask]:
        """A message, and the closed points to which it applies."""
        value = self.value(np.maximum(pressure, 1e-100), pair)
        message = f"'{model}' is used outside its range, {self}" + (f" ({self.advice})" if self.advice else "")
        return {message: (pressure > 0) & ((value < self.low) | (value > self.high))}


@dataclass(frozen=True)
class Law:
    """A law of static solid contact, as `register_law` records it. The attributes are its arguments."""

    name: str
    function: Callable[..., Array]
    equation: str
    source: str
    ranges: tuple[Range, ...]
    deformation: str
    geometry: Callable[[Array, Pair], MicroGeometry] | None

    @property
    def is_built_in(self) -> bool:
        """Whether the law is this package's own. All of those are proportional to the conductivity."""
        # Not by `__module__`, which `functools.wraps` would hand on to a user's function.
        return getattr(self.function, "__globals__", {}).get("__name__", "").startswith("tcc_fem.")


LAWS: dict[str, Law] = {}


def register_law[F: Callable[..., Array]](
    name: str,
    *,
    equation: str = "",
    source: str = "given by the user",
    ranges: Sequence[Range] = (),
    deformation: str = "",
    geometry: Callable[[Array, Pair], MicroGeometry] | None = None,
    replace: bool = False,
) -> Callable[[F], F]:
    """Decorate `function(pressure, conductivity, pair)`, which returns h, to use it by name as a contact model.

    The function gets arrays of positive pressures and of the harmonic mean conductivity, and a `Pair`.

    Args:
        name: The model's name.
        equation: For reports.
        source: For reports.
        ranges: Where it holds. Use outside them is warned of.
        deformation: "plastic" or "elastic", if it assumes either.
        geometry: `geometry(pressure, pair)`, if the model describes its spots.
        replace: Allow a name that is taken.

    Returns:
        The decorator, which leaves the function as it is.
    """

    def add(function: F) -> F:
        if name in ("none", "gw-auto") or (name in LAWS and not replace):
            raise InputError(f"There is already a contact model '{name}'. Choose another name.")
        LAWS[name] = Law(name, function, equation, source, tuple(ranges), deformation, geometry)
        return function

    return add


def law_names() -> list[str]:
    """The names of all the static contact models."""
    return [*LAWS, "gw-auto"]


def law(name: str) -> Law:
    """The registered law of this name, which is one of `law_names()` other than "gw-auto".

    >>> law("mikic").deformation
    'elastic'
    """
    if name not in LAWS:
        if name.startswith("liu-barber"):
            raise InputError(f"'{name}' is a sliding model. Give it as the model of 'sliding', not of 'contact'.")
        raise InputError(f"There is no contact model '{name}'. {suggest(name, law_names())}")
    return LAWS[name]
