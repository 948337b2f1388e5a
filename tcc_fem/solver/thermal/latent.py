"""Peaks in a heat capacity, as latent heat gives.

Newton's method sees only the capacity at the present temperature, so its step leaps over a peak and back for ever.
What the step does foresee is the heat that each node gains. So a node goes no further than that heat takes it.
A smaller change of the capacity is allowed for node by node, so that one Jacobian serves many stages.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy import ndarray

from tcc_fem.core.solve.foresight import Scale
from tcc_fem.laws import Table
from tcc_fem.solver.thermal.nodal import NodalProperty

_PEAKED = 3.0  # the ratio of the greatest capacity to the least, below which Newton's method needs no help
_LEAP = 1.5  # a change that needs so many times the heat that was foreseen is cut short


class CapacityPeak:
    """A heat capacity, with the temperature that goes with each enthalpy.

    Attributes:
        bodies: The names of those that have it.
        dofs: Their owned unknowns.
        temperature: Where the capacity is greatest, in K.
    """

    def __init__(self, bodies: list[str], dofs: ndarray, capacity: Table) -> None:
        self.bodies = bodies
        self.dofs = dofs
        self._capacity = capacity
        corners = np.array(capacity.temperatures)
        self._enthalpies = capacity.integral(corners)
        rows = np.array([self._enthalpies, corners, capacity.values, capacity.derivative(corners)])
        self._pieces = np.column_stack([rows[:, 0] * [1, 1, 1, 0], rows])  # the first lies below the table
        self.temperature = float(corners[np.argmax(capacity.values)])

    def restrain(self, T: ndarray, change: ndarray) -> ndarray:
        """The change in K from the temperatures `T`, cut short where it would take far more heat than at `T`."""
        enthalpy = self._capacity.integral(T)
        foreseen = self._capacity(T) * change
        needed = self._capacity.integral(T + change) - enthalpy
        leaps = np.abs(needed) > _LEAP * np.abs(foreseen) + 1e-12 * np.abs(enthalpy)
        if not leaps.any():
            return change
        return np.where(leaps, self.temperature_at(enthalpy + foreseen) - T, change)

    def enthalpy_at(self, T: ndarray) -> ndarray:
        """In J/m³."""
        return self._capacity.integral(T)

    def temperature_at(self, enthalpy: ndarray) -> ndarray:
        """The capacity is linear between the table's rows, so this is the root of a quadratic."""
        start, T, capacity, slope = self._pieces.take(self._enthalpies.searchsorted(enthalpy, "right"), axis=1)
        gain = enthalpy - start
        reached = np.sqrt(np.maximum(capacity**2 + 2 * slope * gain, 0.0))
        return T + 2 * gain / (capacity + reached)


@dataclass(frozen=True)
class Storage:
    """A heat capacity in the Jacobian, at the owned unknowns.

    Attributes:
        taken: Its values when the Jacobian was made.
        weights: The share by which a unit more of it would raise the Jacobian's diagonal.
    """

    capacity: NodalProperty
    taken: ndarray
    weights: ndarray


def bent_change(storages: Sequence[Storage], T: ndarray, change: ndarray) -> ndarray | None:
    """Newton's change, had each node's own row known the mean capacity on the way. None if some node would leap."""
    reached = T + change
    way = reached - T
    stiffening = np.zeros(len(T))
    for each in storages:
        mean = np.divide(each.capacity.integral(T, reached), way, out=each.taken.copy(), where=way != 0)
        if np.count_nonzero(mean > _LEAP * each.taken):
            return None
        stiffening += each.weights * (mean - each.taken)
    return change / np.maximum(1 + stiffening, 1 / _LEAP)


class EnthalpyScale(Scale):
    """The enthalpy in place of the temperature, where a heat capacity has a peak. It has no kink there."""

    is_plain = False

    def __init__(self, peaks: list[CapacityPeak]) -> None:
        self._peaks = peaks

    def evened(self, temperatures: ndarray) -> ndarray:
        evened = temperatures.copy()
        for peak in self._peaks:  # at a node that two bodies share, the last counts
            evened[peak.dofs] = peak.enthalpy_at(temperatures[peak.dofs])
        return evened

    def temperatures(self, evened: ndarray) -> ndarray:
        temperatures = evened.copy()
        for peak in self._peaks:
            temperatures[peak.dofs] = peak.temperature_at(evened[peak.dofs])
        return temperatures


def peaks_of(capacity: NodalProperty) -> list[CapacityPeak]:
    """Those of the bodies whose capacity is several times what it is at both lower and higher temperatures."""
    peaked = defaultdict(list)
    for part in capacity.varying:
        if isinstance(part.curve, Table):
            values = np.array(part.curve.values)
            flanks = np.maximum(np.minimum.accumulate(values), np.minimum.accumulate(values[::-1])[::-1])
            if values.min() > 0 and (values > _PEAKED * flanks).any():
                peaked[part.curve].append(part)
    return [
        CapacityPeak([part.body for part in parts], np.concatenate([part.dofs for part in parts]), table)
        for table, parts in peaked.items()
    ]
