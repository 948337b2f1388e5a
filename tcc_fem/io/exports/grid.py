"""h on a grid of pressures and temperatures, fine enough for another solver to interpolate linearly."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tcc_fem.io.units import conversion

type Array = NDArray[np.float64]
#: h in SI from pressures and temperatures that broadcast against each other.
type Conductance = Callable[[Array, Array], Array]

_MAX_TEMPERATURES = 20
_GOOD_ENOUGH = 5e-4


class Units(NamedTuple):
    """The units of another solver's model."""

    conductance: str
    pressure: str
    temperature: str


UNIT_SYSTEMS = {
    "m-K": Units("W/(m^2 K)", "Pa", "K"),
    "m-C": Units("W/(m^2 K)", "Pa", "degC"),
    "mm-K": Units("mW/(mm^2 K)", "MPa", "K"),
    "mm-C": Units("mW/(mm^2 K)", "MPa", "degC"),
}


@dataclass(frozen=True)
class Grid:
    """`values[temperature, pressure]` with its axes, in SI.

    Attributes:
        error: The largest relative error of linear interpolation, from the first pressure above zero to the last.
    """

    pressures: Array
    temperatures: Array
    values: Array
    error: float

    def converted(self, units: Units) -> "Grid":
        """The same grid in other units."""
        return Grid(
            self.pressures / conversion(units.pressure, "pressure").scale,
            self.temperatures - conversion(units.temperature, "temperature").offset,
            self.values / conversion(units.conductance, "conductance").scale,
            self.error,
        )


def tabulate(
    conductance: Conductance, pressures: Sequence[float], temperatures: Sequence[float], *, max_pressures: int = 60
) -> Grid:
    """Choose a grid and fill it.

    Args:
        conductance: What to tabulate.
        pressures: The lowest and the highest, above zero. A row for zero pressure is added below them.
        temperatures: The lowest and the highest.
        max_pressures: How many pressures the solver takes, zero among them.
    """
    fine_P = np.geomspace(pressures[0], pressures[1], 1201)
    fine_T = np.linspace(temperatures[0], temperatures[1], 61)
    fine = np.broadcast_to(conductance(fine_P[None, :], fine_T[:, None]), (len(fine_T), len(fine_P)))
    columns = _knots(fine_P, fine[::15], max_pressures - 1)
    rows = _knots(fine_T, fine.T[::60], _MAX_TEMPERATURES)
    along = _interpolated(fine_P, fine[rows], columns)
    both = np.array([np.interp(fine_T, fine_T[rows], column) for column in along.T]).T
    P = np.concatenate([[0.0], fine_P[columns]])
    T = fine_T[rows]
    values = np.broadcast_to(conductance(P[None, :], T[:, None]), (len(T), len(P)))
    return Grid(P, T, values, float(_errors(both, fine).max()))


def _knots(x: Array, curves: Array, most: int) -> list[int]:
    """At most `most` points of `x`, between which the curves are as nearly straight as can be."""
    tolerance = _GOOD_ENOUGH
    while len(knots := _chords(x, curves, tolerance)) > most:
        tolerance *= max(1.05, (len(knots) / most) ** 2)
    return knots


def _chords(x: Array, curves: Array, tolerance: float) -> list[int]:
    """The ends of chords that each reach as far as the tolerance lets them."""
    knots = [0]
    while (start := knots[-1]) < len(x) - 1:
        good = start + 1
        bad = len(x)
        while bad - good > 1:
            end = (good + bad) // 2
            part = curves[:, start : end + 1]
            fits = _errors(_interpolated(x[start : end + 1], part, [0, -1]), part).max() <= tolerance
            good, bad = (end, bad) if fits else (good, end)
        knots.append(good)
    return knots


def _interpolated(x: Array, curves: Array, knots: list[int]) -> Array:
    return np.array([np.interp(x, x[knots], curve[knots]) for curve in curves])


def _errors(approximate: Array, exact: Array) -> Array:
    return np.abs(approximate - exact) / np.maximum(np.maximum(exact, approximate), 1e-300)
