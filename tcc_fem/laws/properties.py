"""Material properties as functions of temperature, in kelvin."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import ArrayLike

from tcc_fem.errors import InputError
from tcc_fem.laws.axes import Axes, Value
from tcc_fem.laws.checks import Array, Keys, Mask, number, numbers, positive, rising, store

# In K. A part that is held at the very end of a range is inside it, however the solve rounds or overshoots.
_SLACK = 0.5


def is_outside(valid_range: tuple[float, float], T: ArrayLike) -> Mask:
    """Where a temperature lies beyond a property's range."""
    low, high = valid_range
    return np.less(T, low - _SLACK) | np.greater(T, high + _SLACK)


@dataclass(frozen=True)
class Constant:
    """A property that is taken not to depend on temperature, within its `valid_range` if it has one."""

    value: float
    valid_range: tuple[float, float] | None = None
    is_constant = True

    def __post_init__(self) -> None:
        store(self, value=number("A property", self.value))
        if self.valid_range is not None:
            store(self, valid_range=rising("A constant's valid_range", self.valid_range))

    def __call__(self, T: ArrayLike) -> Array:
        values = np.empty(np.asarray(T).shape)
        values.fill(self.value)
        return values

    def derivative(self, T: ArrayLike) -> Array:
        """The slope against temperature."""
        return np.zeros(np.shape(T))

    def integral(self, T: ArrayLike) -> Array:
        """An antiderivative in temperature."""
        return self.value * np.asarray(T, dtype=float)


@dataclass(frozen=True)
class Table:
    """A property that is linear between its points and constant beyond them.

    Attributes:
        temperatures: In K, rising.
        values: One for each temperature, in SI units.

    >>> float(Table([300, 400], [15, 17])(350))
    16.0
    """

    temperatures: Sequence[float]
    values: Sequence[float]

    def __post_init__(self) -> None:
        temperatures = rising("A table's temperatures", self.temperatures)
        values = numbers("A table", self.values)
        if values.shape != (len(temperatures),):
            raise InputError(f"A table has {len(temperatures)} temperatures but {values.size} values.")
        store(self, temperatures=temperatures, values=tuple(values.tolist()))

    @cached_property
    def is_constant(self) -> bool:
        """Whether all the values are equal."""
        return len(set(self.values)) == 1

    @property
    def valid_range(self) -> tuple[float, float] | None:
        """The first and last temperature."""
        return (self.temperatures[0], self.temperatures[-1]) if len(self.values) > 1 else None

    @cached_property
    def _columns(self) -> tuple[Array, Array, Array]:
        """The temperatures, the values and the integral up to each."""
        x = np.array(self.temperatures)
        y = np.array(self.values)
        return x, y, x[0] * y[0] + np.concatenate([[0.0], np.cumsum(np.diff(x) * (y[1:] + y[:-1]) / 2)])

    def __call__(self, T: ArrayLike) -> Array:
        x, y, _ = self._columns
        return np.asarray(np.interp(np.asarray(T, dtype=float), x, y))

    def derivative(self, T: ArrayLike) -> Array:
        """The slope against temperature; at a point of the table, the slope above it."""
        slopes = np.concatenate([[0.0], np.diff(self.values) / np.diff(self.temperatures), [0.0]])
        return slopes[np.searchsorted(self.temperatures, np.asarray(T, dtype=float), side="right")]

    def integral(self, T: ArrayLike) -> Array:
        """An antiderivative in temperature."""
        T = np.asarray(T, dtype=float)
        x, y, areas = self._columns
        below = x[1:].searchsorted(T, side="right")
        return areas[below] + (T - x[below]) * (y[below] + self(T)) / 2


@dataclass(frozen=True)
class Polynomial:
    """The property c₀ + c₁(T − origin) + c₂(T − origin)² + …; an origin of 273.15 gives a polynomial in °C.

    Attributes:
        coefficients: c₀, c₁ and so on, in SI units.
        origin: In K.
        valid_range: The lowest and highest temperature at which it holds, in K.
    """

    coefficients: Sequence[float]
    origin: float = 0.0
    valid_range: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        coefficients = tuple(numbers("A polynomial's coefficients", self.coefficients).ravel().tolist())
        store(self, coefficients=coefficients, origin=number("A polynomial's origin", self.origin))
        if self.valid_range is not None:
            store(self, valid_range=rising("A polynomial's valid_range", self.valid_range))

    @property
    def is_constant(self) -> bool:
        """Whether only c₀ is there."""
        return not any(self.coefficients[1:])

    def _at(self, T: ArrayLike, coefficients: ArrayLike) -> Array:
        return np.asarray(polynomial.polyval(np.asarray(T, dtype=float) - self.origin, np.asarray(coefficients)))

    def __call__(self, T: ArrayLike) -> Array:
        return self._at(T, self.coefficients)

    def derivative(self, T: ArrayLike) -> Array:
        """The slope against temperature."""
        return self._at(T, polynomial.polyder(self.coefficients))

    def integral(self, T: ArrayLike) -> Array:
        """An antiderivative in temperature."""
        return self._at(T, polynomial.polyint(self.coefficients))


Property = Constant | Table | Polynomial
#: What `as_property` takes.
type PropertyLike = Property | float | Keys


@dataclass(frozen=True, init=False)
class Orthotropic:
    """A conductivity with its own value along x, y and z (or x and y, in two dimensions).

    Attributes:
        components: The values, in W/(m K).
        axes: The directions that they are along, if those are not the model's.
    """

    components: tuple[Property, ...]
    axes: Axes | None

    def __init__(self, components: Sequence[PropertyLike], axes: Axes | None = None) -> None:
        if len(components) not in (2, 3):
            raise InputError(f"An orthotropic conductivity has three values, along x, y and z, not {len(components)}.")
        store(self, components=tuple(as_property("conductivity", part) for part in components), axes=axes)

    @property
    def is_constant(self) -> bool:
        """Whether no component depends on temperature."""
        return all(part.is_constant for part in self.components)

    @property
    def valid_range(self) -> tuple[float, float] | None:
        """The temperatures at which every component holds."""
        ranges = [part.valid_range for part in self.components if part.valid_range]
        return (max(low for low, _ in ranges), min(high for _, high in ranges)) if ranges else None

    def squares(self, normal: Sequence[Value], position: Sequence[Value] | None = None) -> list[Value]:
        """The square of a normal's part along each of the axes. It and its position are given by components."""
        return [each**2 for each in normal] if self.axes is None else self.axes.squares(normal, position)

    def along(self, normal: ArrayLike, T: ArrayLike, position: ArrayLike | None = None) -> Array:
        """The conductivity n·K·n along `normal`, whose last axis holds its two or three components.

        Cylindrical axes also need the `position` in m, given in the same way.
        """
        place = None if position is None else list(np.moveaxis(np.asarray(position, dtype=float), -1, 0))
        parts_squared = self.squares(list(np.moveaxis(np.asarray(normal, dtype=float), -1, 0)), place)
        squares = np.stack(np.broadcast_arrays(*parts_squared), axis=-1)
        if (squares[..., len(self.components) :] > 1e-20).any():
            raise InputError("An orthotropic conductivity needs three values, along x, y and z, in three dimensions.")
        if not squares.any(axis=-1).all():
            raise InputError("A joint's normal must not be zero.")
        parts = zip(np.moveaxis(squares, -1, 0), self.components, strict=False)
        return sum(share * part(T) for share, part in parts) / squares.sum(axis=-1)


def as_property(key: str, value: PropertyLike) -> Property:
    """A positive property from a number, `{"table": [[T, value], ...]}` or `{"polynomial": [c0, ...]}`."""
    if isinstance(value, Mapping):
        if set(value) == {"table"} and (rows := numbers(key, value["table"])).shape[1:] == (2,):
            value = Table(rows[:, 0].tolist(), rows[:, 1].tolist())
        elif set(value) - {"origin"} == {"polynomial"}:
            value = Polynomial(value["polynomial"], value.get("origin", 0.0))
        else:
            raise InputError(f"{key} must be a number, a table of [temperature, value] rows, or a polynomial.")
    if not isinstance(value, Property):
        return Constant(positive(key, value))
    if isinstance(value, Table):
        positive(key, min(value.values))
    elif value.is_constant:
        positive(key, float(value(0.0)))
    return value
