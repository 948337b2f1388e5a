"""The user's own conductance and friction, as tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tcc_fem.errors import InputError
from tcc_fem.laws.checks import Array, numbers, rising, store

_UNITS = {"pressure": "Pa", "temperature": "K", "speed": "m/s"}


class Grid:
    """Values on a grid: linear between its points along each axis, and constant beyond them."""

    name: str
    axes: dict[str, tuple[float, ...]]
    values: Any

    def _check(self, **axes: Sequence[float] | None) -> None:
        given = {key: rising(f"The {key}s of a {self.name} table", x) for key, x in axes.items() if x is not None}
        values = numbers(f"A {self.name} table", self.values)
        shape = tuple(len(x) for x in given.values())
        if not given or values.shape != shape:
            wanted = " × ".join(f"{len(x)} {key}s" for key, x in given.items()) or "at least one axis"
            raise InputError(f"A {self.name} table needs {wanted}, but its values have the shape {values.shape}.")
        if (values < 0).any():
            raise InputError(f"A {self.name} table has a negative value.")
        store(self, axes=given, values=values, **{f"{key}s": x for key, x in given.items()})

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

    def violations(self, closed: NDArray[np.bool_], **at: Array) -> dict[str, NDArray[np.bool_]]:
        """A message for each axis, and the closed points that lie beyond it."""
        return {
            f"the {self.name} table is held at its end value outside {x[0]:g} to {x[-1]:g} {_UNITS[key]}": closed
            & ((at[key] < x[0] * (1 - 1e-9)) | (at[key] > x[-1] * (1 + 1e-9)))
            for key, x in self.axes.items()
            if len(x) > 1
        }


@dataclass(frozen=True, eq=False)
class ConductanceTable(Grid):
    """h against pressure, the mean of the face temperatures, or both: `values[pressure, temperature]`."""

    pressures: Sequence[float] | None = None
    temperatures: Sequence[float] | None = None
    values: Any = None
    name = "conductance"

    def __post_init__(self) -> None:
        self._check(pressure=self.pressures, temperature=self.temperatures)

    def __call__(self, pressure: ArrayLike, T1: ArrayLike, T2: ArrayLike) -> Array:
        return self.interpolate(pressure=pressure, temperature=np.add(T1, T2) / 2)


@dataclass(frozen=True, eq=False)
class FrictionTable(Grid):
    """μ against any of the mean face temperature, speed and pressure; the axes of `values` come in that order."""

    values: Any
    temperatures: Sequence[float] | None = None
    speeds: Sequence[float] | None = None
    pressures: Sequence[float] | None = None
    name = "friction"

    def __post_init__(self) -> None:
        self._check(temperature=self.temperatures, speed=self.speeds, pressure=self.pressures)

    def __call__(self, pressure: ArrayLike, temperature: ArrayLike, speed: ArrayLike) -> Array:
        return self.interpolate(pressure=pressure, temperature=temperature, speed=speed)


def reads_temperature(given: object) -> bool:
    """Whether a user's number, table or function may change with temperature."""
    return "temperature" in given.axes if isinstance(given, Grid) else callable(given)
