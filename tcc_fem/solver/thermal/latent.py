"""Peaks in a heat capacity, as latent heat gives.

Newton's method sees only the capacity at the present temperature, so its step leaps over a peak and back for ever.
What the step does foresee is the heat that each node gains. So a node goes no further than that heat takes it.
"""

import numpy as np
from numpy import ndarray

from tcc_fem.laws import Table
from tcc_fem.solver.thermal.nodal import NodalProperty

_PEAKED = 3.0  # the ratio of the greatest capacity to the least, below which Newton's method needs no help
_LEAP = 1.5  # a change that needs so many times the heat that was foreseen is cut short


class CapacityPeak:
    """One body's heat capacity, with the temperature that goes with each enthalpy.

    Attributes:
        body: Its name.
        dofs: Its owned unknowns.
        temperature: Where the capacity is greatest, in K.
    """

    def __init__(self, body: str, dofs: ndarray, capacity: Table) -> None:
        self.body = body
        self.dofs = dofs
        self._capacity = capacity
        self._temperatures = np.array(capacity.temperatures)
        self._values = np.array(capacity.values)
        self._enthalpies = capacity.integral(self._temperatures)
        self.temperature = float(self._temperatures[self._values.argmax()])

    def restrain(self, T: ndarray, change: ndarray) -> ndarray:
        """The change in K from the temperatures `T`, cut short where it would take far more heat than at `T`."""
        enthalpy = self._capacity.integral(T)
        foreseen = self._capacity(T) * change
        needed = self._capacity.integral(T + change) - enthalpy
        leaps = np.abs(needed) > _LEAP * np.abs(foreseen) + 1e-12 * np.abs(enthalpy)
        if not leaps.any():
            return change
        return np.where(leaps, self._temperature_at(enthalpy + foreseen) - T, change)

    def _temperature_at(self, enthalpy: ndarray) -> ndarray:
        """The capacity is linear between the table's rows, so this is the root of a quadratic."""
        above = np.searchsorted(self._enthalpies, enthalpy, side="right")
        row = np.maximum(above - 1, 0)
        slope = np.where(above > 0, self._capacity.derivative(self._temperatures[row]), 0.0)
        gain = enthalpy - self._enthalpies[row]
        capacity = self._values[row]
        reached = np.sqrt(np.maximum(capacity**2 + 2 * slope * gain, 0.0))
        return self._temperatures[row] + 2 * gain / (capacity + reached)


def peaks_of(capacity: NodalProperty) -> list[CapacityPeak]:
    """Those of the bodies whose capacity is several times what it is at both lower and higher temperatures."""
    peaks = []
    for part in capacity.varying:
        if isinstance(part.curve, Table):
            values = np.array(part.curve.values)
            flanks = np.maximum(np.minimum.accumulate(values), np.minimum.accumulate(values[::-1])[::-1])
            if values.min() > 0 and (values > _PEAKED * flanks).any():
                peaks.append(CapacityPeak(part.body, part.dofs, part.curve))
    return peaks
