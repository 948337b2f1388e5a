"""The user's own conductance, friction and layers, as tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from tcc_fem.errors import InputError
from tcc_fem.laws.checks import Array, Mask, numbers, rising, store
from tcc_fem.laws.properties import Constant, Property, Table

_UNITS = {"pressure": "Pa", "temperature": "K", "speed": "m/s", "clearance": "m"}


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
        if len(self.axes) == 1:
            ((key, axis),) = self.axes.items()
            line = np.interp(np.asarray(at[key], dtype=float), axis, self.values)
            return line + np.zeros(np.broadcast(*at.values()).shape)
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
                if key == "clearance" and not self.values[..., -1].any():
                    high = np.inf  # it has fallen to nothing, and rightly stays so
                found[message] = closed & ((at[key] < low * (1 - 1e-9)) | (at[key] > high * (1 + 1e-9)))
        return found


@dataclass(frozen=True, init=False, eq=False)
class ConductanceTable(Grid):
    """h against any of pressure, the mean of the face temperatures, and clearance. It is constant beyond its ends.

    Args:
        pressures: In Pa, rising.
        temperatures: In K, rising.
        values: In W/(m² K), as `values[pressure, temperature, clearance]` with only the axes that are given.
        clearances: In m, rising. A table that has them acts across an open joint too.

    >>> float(ConductanceTable(pressures=[1e5, 3e5], values=[1000, 2000])(2e5, 300, 300))
    1500.0
    """

    pressures: Sequence[float] | None
    temperatures: Sequence[float] | None
    values: Array
    clearances: Sequence[float] | None
    name = "conductance"

    def __init__(
        self,
        pressures: Sequence[float] | None = None,
        temperatures: Sequence[float] | None = None,
        values: ArrayLike | None = None,
        clearances: Sequence[float] | None = None,
    ) -> None:
        self._store(values, pressure=pressures, temperature=temperatures, clearance=clearances)

    def __call__(self, pressure: ArrayLike, T1: ArrayLike, T2: ArrayLike, clearance: ArrayLike = 0.0) -> Array:
        return self.interpolate(pressure=pressure, temperature=np.add(T1, T2) / 2, clearance=clearance)


class ResistanceTable(ConductanceTable):
    """As a `ConductanceTable`, but its values are resistances in m² K/W, and it is they that are linear between points.

    >>> float(ResistanceTable(pressures=[1e5, 3e5], values=[3e-4, 1e-4])(2e5, 300, 300).round())
    5000.0
    """

    name = "resistance"

    def _store(self, values: ArrayLike | None, **axes: Sequence[float] | None) -> None:
        super()._store(values, **axes)
        if not self.values.all():
            raise InputError("A resistance table's values must be above zero.")

    def __call__(self, pressure: ArrayLike, T1: ArrayLike, T2: ArrayLike, clearance: ArrayLike = 0.0) -> Array:
        return 1 / super().__call__(pressure, T1, T2, clearance)


@dataclass(frozen=True, init=False, eq=False)
class LayerTable(Grid):
    """A value of a `Layer` against pressure, its temperature, or both. It is constant beyond its ends.

    Args:
        pressures: In Pa, rising.
        temperatures: In K, rising.
        values: In SI units, as `values[pressure, temperature]` with only the axes that are given.
        name: For messages.
    """

    pressures: Sequence[float] | None
    temperatures: Sequence[float] | None
    values: Array
    name: str

    def __init__(
        self,
        pressures: Sequence[float] | None = None,
        temperatures: Sequence[float] | None = None,
        values: ArrayLike | None = None,
        name: str = "layer's",
    ) -> None:
        store(self, name=name)
        self._store(values, pressure=pressures, temperature=temperatures)

    def at_no_load(self) -> Property:
        """Its values at the lowest pressure, as a function of temperature."""
        row = self.values[0] if self.pressures else self.values
        return Table(self.temperatures, row.tolist()) if self.temperatures else Constant(float(row))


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
