"""The operations in which the heat paths are written, so that one formula serves both NumPy and UFL."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import zip_longest
from types import MethodType
from typing import Any, Protocol

import numpy as np

from tcc_fem.errors import InputError, InternalError
from tcc_fem.laws.checks import Array
from tcc_fem.laws.integrals import mean_inverse_gap, peak_gap_width
from tcc_fem.laws.properties import Orthotropic, Property
from tcc_fem.laws.tables import Grid

#: A number, or else an array or a UFL expression as the algebra has it. It takes +, -, *, / and **.
type Value = Any
#: The coefficients of several polynomials.
type Rows = tuple[tuple[float, ...], ...]

_FEW_POINTS = 4096  # on more, the arithmetic outweighs the calls, and the memory would count


class Algebra(Protocol):
    """What a formula needs beyond arithmetic. `ARRAYS` does it in NumPy, and the plugin has one that does it in UFL.

    Attributes:
        is_symbolic: Whether the values are expressions, whose numbers are not yet known.
    """

    is_symbolic: bool

    def sqrt(self, x: Value, /) -> Value:
        """√x."""

    def exp(self, x: Value, /) -> Value:
        """eˣ."""

    def log(self, x: Value, /) -> Value:
        """ln x."""

    def hypot(self, a: Value, b: Value, /) -> Value:
        """√(a² + b²)."""

    def maximum(self, a: Value, b: Value, /) -> Value:
        """The greater of the two at each point."""

    def minimum(self, a: Value, b: Value, /) -> Value:
        """The lesser of the two at each point."""

    def where(self, condition: Value, a: Value, b: Value, /) -> Value:
        """`a` where the condition holds, and `b` elsewhere."""

    def polynomial(self, x: Value, coefficients: Sequence[float], /) -> Value:
        """c₀ + c₁x + c₂x² + …"""

    def polynomials(self, x: Value, rows: Rows, /) -> Sequence[Value]:
        """Several polynomials of one variable."""

    def of_pressure(self, function: Callable[[Array], Array], pressure: Value, /) -> Value:
        """A positive function of a positive pressure that is written in NumPy alone. UFL gets a fit of it."""

    def property_at(self, value: Property, T: Value, /) -> Value:
        """A material property at a temperature."""

    def along(self, conductivity: Orthotropic, normal: Value, T: Value, position: Value, /) -> Value:
        """The conductivity n·K·n along a normal, at a position that may be None."""

    def table(self, table: Grid, /, **at: Value) -> Value:
        """A table's value. Its axes are given by name."""

    def call(self, subject: str, function: Callable[..., Value], arguments: Sequence[Value], closed: Value, /) -> Value:
        """A user's function at the closed points, and zero at the open ones. `subject` names it in errors."""

    def peak_gap_width(self, jump: Value, /) -> Value:
        """See `integrals.peak_gap_width`."""

    def mean_inverse_gap(self, width: Value, jump: Value, /) -> Value:
        """See `integrals.mean_inverse_gap`."""


def checked(subject: str, values: Value, closed: Value, failure: type[Exception] = InputError) -> Array:
    """What a law or a user's function returned, as an array of the shape of `closed` that is zero at open points."""
    try:
        array = np.where(closed, np.broadcast_to(np.asarray(values, dtype=float), np.shape(closed)), 0.0)
    except (TypeError, ValueError):
        raise InputError(f"{subject} must return one number for each point that it is given.") from None
    if not (np.isfinite(array) & (array >= 0)).all():
        raise failure(f"{subject} returned a value that is negative or not finite.")
    return array


def remembered(function: Callable[[Array], Array], pressure: Value) -> Array:
    """A method's values. Time steps ask again and again with one pressure, while speed and temperature change."""
    if isinstance(function, MethodType) and isinstance(pressure, np.ndarray) and pressure.size <= _FEW_POINTS:
        return _recent(function, pressure.astype(float, copy=False).tobytes(), pressure.shape).copy()
    return function(pressure)


@lru_cache(maxsize=32)
def _recent(method: Callable[[Array], Array], pressure: bytes, shape: tuple[int, ...]) -> Array:
    return np.asarray(method(np.frombuffer(pressure).reshape(shape).copy()))


@lru_cache(maxsize=32)
def _padded(rows: Rows) -> Array:
    return np.array(list(zip_longest(*rows, fillvalue=0.0))).T.copy()


class _Arrays:
    """The `Algebra` of NumPy's arrays."""

    is_symbolic = False
    sqrt = np.sqrt
    exp = np.exp
    log = np.log
    hypot = np.hypot
    maximum = np.maximum
    minimum = np.minimum
    peak_gap_width = staticmethod(peak_gap_width)
    mean_inverse_gap = staticmethod(mean_inverse_gap)

    def where(self, condition: Value, a: Value, b: Value) -> Value:
        return np.where(condition, a, b)

    def polynomial(self, x: Value, coefficients: Sequence[float]) -> Value:
        value = coefficients[-1] + 0 * x
        for coefficient in coefficients[-2::-1]:
            # In place, since on many points new arrays cost more than the arithmetic.
            value *= x
            value += coefficient
        return value

    def polynomials(self, x: Value, rows: Rows) -> Sequence[Value]:
        if not (isinstance(x, np.ndarray) and x.size <= _FEW_POINTS):
            return [self.polynomial(x, row) for row in rows]
        coefficients = _padded(rows)
        powers = np.empty((coefficients.shape[1], x.size))
        powers[0] = 1.0
        powers[1:] = x.ravel()
        return coefficients.dot(np.multiply.accumulate(powers)).reshape(len(rows), *x.shape)  # type: ignore[return-value]

    def of_pressure(self, function: Callable[[Array], Array], pressure: Value) -> Value:
        return remembered(function, pressure)

    def property_at(self, value: Property, T: Value) -> Value:
        return value(T)

    def along(self, conductivity: Orthotropic, normal: Value, T: Value, position: Value) -> Value:
        return conductivity.along(normal, T, position)

    def table(self, table: Grid, /, **at: Value) -> Value:
        return table.interpolate(**at)

    def call(self, subject: str, function: Callable[..., Value], arguments: Sequence[Value], closed: Value) -> Value:
        shape = np.broadcast(closed, *(value for value in arguments if value is not None)).shape
        if np.ndim(closed) == 1 and len(shape) == 2 and shape[1:] == np.shape(closed):
            # Several trial temperatures at each point. The function may count on one value for each point.
            columns = [[None] * shape[0] if each is None else np.broadcast_to(each, shape) for each in arguments]
            rows = zip(*columns, strict=True)
            return np.array([self.call(subject, function, row, closed) for row in rows]).reshape(shape)
        arrays = [None if value is None else np.broadcast_to(value, shape) for value in arguments]
        if not all(array is None or np.isfinite(array).all() for array in arrays):
            # A solver has diverged. `guarded` says so, and the user's function is not blamed.
            raise InternalError(f"{subject} would be given a value that is not finite.")
        return checked(subject, function(*arrays), np.broadcast_to(closed, shape))


ARRAYS: Algebra = _Arrays()
