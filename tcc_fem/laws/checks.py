"""Checks of the numbers and keys that the laws are given."""

import inspect
import math
from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tcc_fem.errors import InputError, suggest

type Array = NDArray[np.float64]
type Mask = NDArray[np.bool_]
#: The keys of a table in a case file, with their values in SI units.
type Keys = Mapping[str, Any]

#: A relative margin, far above rounding and far below any measurement. Round inputs often fall exactly on a
#: threshold; with this added to it, the last bits of a sum do not decide their side.
MARGIN = 1e-7


def number(key: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """`value` as a finite float from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{key} must be a finite number in SI units, not {value!r}.")
    if not low <= float(value) <= high:
        allowed = f"at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
        raise InputError(f"{key} must be {allowed}, not {float(value):g}.")
    return float(value)


def positive(key: str, value: Any, high: float = math.inf) -> float:
    """`value` as a finite float above zero."""
    if number(key, value) <= 0:
        raise InputError(f"{key} must be above zero, not {value:g}.")
    return number(key, value, 0, high)


def numbers(key: str, values: Any) -> Array:
    """`values` as an array of finite floats."""
    try:
        array = np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{key} must be numbers in SI units, in rows of equal length.") from None
    if not array.size or not np.isfinite(array).all():
        raise InputError(f"{key} must be finite numbers, and at least one.")
    return array


def rising(key: str, values: Any) -> tuple[float, ...]:
    """`values` as a strictly rising tuple."""
    array = numbers(key, values)
    if array.ndim != 1 or (np.diff(array) <= 0).any():
        raise InputError(f"{key} must be a list that rises from each value to the next. Sort it and drop repeats.")
    return tuple(array.tolist())


def both_sides(key: str, value: Any) -> tuple[Any, Any]:
    """One value for each side; a single value serves for both."""
    if not isinstance(value, list | tuple | np.ndarray):
        return value, value
    if len(value) != 2:
        raise InputError(f"{key} needs two values, one for each side, not {len(value)}.")
    return value[0], value[1]


def from_keys[T](key: str, build: Callable[..., T], values: Mapping[str, Any]) -> T:
    """Call `build` with the keys of a table, naming any that is unknown or missing."""
    parameters = inspect.signature(build).parameters
    for name in values:
        if name not in parameters:
            raise InputError(f"{key} has no key '{name}'. {suggest(str(name), parameters)}")
    for name, parameter in parameters.items():
        if parameter.default is parameter.empty and name not in values:
            raise InputError(f"{key} needs the key '{name}'.")
    return build(**values)


def store(instance: object, **values: Any) -> None:
    """Set the checked fields of a frozen dataclass."""
    for name, value in values.items():
        object.__setattr__(instance, name, value)
