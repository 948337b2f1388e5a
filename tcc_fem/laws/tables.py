"""The user's own conductance and friction, as tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from tcc_fem.errors import InputError
from tcc_fem.laws.checks import Array, Mask, numbers, rising, store

_UNITS = {"pressure": "Pa", "temperature": "K", "speed": "m/s"}


class Grid:
    """Values on a grid: linear between its points along each axis, and constant beyond them."""

    name: str
    axes: dict[str, tuple[float, ...]]
    values: Array

    def _store(self, values: ArrayLike | None, **axes: Sequence[float] | None) -> None:
        given = {key: rising(f"The {key}s of a {self.name} table", x) for key, x in axes.items() if x is not None}
        values = numbers(f"A {self.name} table", values)
        shape = tuple(len(x) for x in given.values())
        if not given or values.shape != shape:
            wanted = " × ".join(f"{len(x)} {key}s" for key, x in given.items()) or "at least one axis"
            raise InputError(f"A {self.name} table needs {wanted}, but its values have the shape {values.shape}.")
        if (values < 0).any():
            raise InputError(f"A {self.name} table has a negative value.")
        store(self, axes=given, values=values, **{f"{key}s": given.get(key) for key in axes})

    def interpolate(self, **at: ArrayLike) -> Array:
        """The values at points whose coordinates are given by the names of the axes, in SI units."""
        corners = []
        for key, axis in self.axes.items():
            position = np.interp(np.asarray(at[key], dtype=float), axis, np.arange(len(axis)))
            below = np.nan_to_num(position).astype(np.intp)
            corners.append([(below, 1 + below - position), (np.minimum(below + 1, len(axis) - 1), position - below)])
        total = np.zeros(np.broadcast_shapes(*(np.shape(x) for x in at.values())))
        for corner in product(*corners):
            term = self.values[tuple(index for index, _ in corner)]
            for _, weight in corner:
                term = term * weight
            total += term
        return total

    def violations(self, closed: Mask, **at: Array) -> dict[str, Mask]:
        """A message for each axis, and the closed points that lie beyond it."""
        found = {}
        for key, axis in self.axes.items():
            if len(axis) > 1:
                low, high = axis[0], axis[-1]
                message = f"the {self.name} table is held at its end value outside {low:g} to {high:g} {_UNITS[key]}"
                found[message] = closed & ((at[key] < low * (1 - 1e-9)) | (at[key] > high * (1 + 1e-9)))
        return found


@dataclass(frozen=True, init=False, eq=False)
class ConductanceTable(Grid):
    """h against pressure, the mean of the face temperatures, or both. It is constant beyond its ends.

    Args:
        pressures: In Pa, rising.
        temperatures: In K, rising.
        values: In W/(m² K), as `values[pressure, temperature]` with only the axes that are given.

    >>> float(ConductanceTable(pressures=[1e5, 3e5], values=[1000, 2000])(2e5, 300, 300))
    1500.0
    """

    pressures: Sequence[float] | None
    temperatures: Sequence[float] | None
    values: Array
    name = "conductance"

    def __init__(
        self,
        pressures: Sequence[float] | None = None,
        temperatures: Sequence[float] | None = None,
        values: ArrayLike | None = None,
    ) -> None:
        self._store(values, pressure=pressures, temperature=temperatures)

    def __call__(self, pressure: ArrayLike, T1: ArrayLike, T2: ArrayLike) -> Array:
        return self.interpolate(pressure=pressure, temperature=np.add(T1, T2) / 2)


@dataclass(frozen=True, init=False, eq=False)
class FrictionTable(Grid):
    """μ against any of the mean face temperature, speed and pressure. It is constant beyond its ends.

    Args:
        values: As `values[temperature, speed, pressure]`, with only the axes that are given.
        temperatures: In K, rising.
        speeds: In m/s, rising.
        pressures: In Pa, rising.
    """

    values: Array
    temperatures: Sequence[float] | None
    speeds: Sequence[float] | None
    pressures: Sequence[float] | None
    name = "friction"

    def __init__(
        self,
        values: ArrayLike,
        temperatures: Sequence[float] | None = None,
        speeds: Sequence[float] | None = None,
        pressures: Sequence[float] | None = None,
    ) -> None:
        self._store(values, temperature=temperatures, speed=speeds, pressure=pressures)

    def __call__(self, pressure: ArrayLike, temperature: ArrayLike, speed: ArrayLike) -> Array:
        return self.interpolate(pressure=pressure, temperature=temperature, speed=speed)


def reads_temperature(given: object) -> bool:
    """Whether a user's number, table or function may change with temperature."""
    return "temperature" in given.axes if isinstance(given, Grid) else callable(given)
