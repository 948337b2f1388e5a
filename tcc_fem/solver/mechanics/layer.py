"""The normal law of a contact, as a curve of pressure against approach that may be as steep as a wall."""

from dataclasses import dataclass

import numpy as np
from numpy import ndarray

from tcc_fem.laws.compliance import Compliance


@dataclass(frozen=True)
class Tangent:
    """A point on the law's curve for each interface point, and the slope there, which may be infinite."""

    approach: ndarray
    pressure: ndarray
    stiffness: ndarray


class Closed:
    """Faces that stay together, even in tension."""

    def project(self, approach: ndarray, pressure: ndarray, stiffness: ndarray) -> Tangent:
        """Where a spring of this stiffness, at the given approach and pressure, meets the curve."""
        return Tangent(np.zeros_like(approach), pressure + stiffness * approach, np.full_like(approach, np.inf))


class Hard:
    """Smooth faces, which neither overlap nor pull."""

    def project(self, approach: ndarray, pressure: ndarray, stiffness: ndarray) -> Tangent:
        trial = pressure + stiffness * approach
        return Tangent(np.minimum(trial, 0) / stiffness, np.maximum(trial, 0), np.where(trial >= 0, np.inf, 0.0))


class Rough:
    """Faces whose summits yield, by the theory that also gives their conductance."""

    def __init__(self, compliance: Compliance) -> None:
        self._curve = compliance
        self._approaches = compliance.roughness * np.append(np.linspace(0, 6, 1201), np.geomspace(6.1, 1e12, 60))
        self._pressures = compliance.pressure(self._approaches)

    def project(self, approach: ndarray, pressure: ndarray, stiffness: ndarray) -> Tangent:
        target = approach + pressure / stiffness
        low = np.zeros(len(target), int)
        high = np.full(len(target), len(self._approaches) - 1)
        while (high - low > 1).any():
            middle = (low + high) // 2
            is_short = self._approaches[middle] + self._pressures[middle] / stiffness < target
            low = np.where(is_short, middle, low)
            high = np.where(is_short, high, middle)
        found = self._approaches[high]
        for _ in range(5):
            excess = found + self._curve.pressure(found) / stiffness - target
            step = excess / (1 + self._curve.stiffness(found) / stiffness)
            found = np.clip(found - step, self._approaches[low], self._approaches[high])
        return self._at(np.where(target > 0, found, target))

    def at_pressure(self, pressure: ndarray) -> Tangent:
        return self._at(self._curve.approach(pressure))

    def _at(self, approach: ndarray) -> Tangent:
        return Tangent(approach, self._curve.pressure(approach), self._curve.stiffness(approach))


type Layer = Closed | Hard | Rough
