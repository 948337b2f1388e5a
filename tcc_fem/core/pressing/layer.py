"""The normal law of a contact, as a curve of pressure against approach that may be as steep as a wall."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy import ndarray

_NEWTON_STEPS = 6
_STRAIGHT = 1e-5  # of the table's spacing: over such a step the curve is its tangent, to rounding


class Curve(Protocol):
    """Pressure in Pa against approach in m, rising from zero at first touch.

    Attributes:
        brackets: Rising approaches from zero to far beyond any real one, between which the curve is nearly straight.
    """

    brackets: ndarray

    def pressure(self, approach: ndarray) -> ndarray:
        """The pressure; zero where the faces are apart."""

    def stiffness(self, approach: ndarray) -> ndarray:
        """The slope of `pressure`."""

    def approach(self, pressure: ndarray) -> ndarray:
        """The inverse of `pressure`."""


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
    """Faces whose summits yield, by the theory that also gives their conductance; and any soft layers between them."""

    def __init__(self, compliance: Curve) -> None:
        self._curve = compliance
        self._approaches = compliance.brackets
        self._pressures = compliance.pressure(self._approaches)

    def project(self, approach: ndarray, pressure: ndarray, stiffness: ndarray) -> Tangent:
        target = approach + pressure / stiffness
        # Bisection on the table: `low` ends as its last entry that falls short of the target.
        low = np.zeros(len(target), int)
        last = len(self._approaches) - 2
        for power in reversed(range(last.bit_length())):
            trial = np.minimum(low + 2**power, last)
            low = np.where(self._approaches[trial] + self._pressures[trial] / stiffness < target, trial, low)
        ends = np.array([low, low + 1])
        left, right = self._approaches[ends]
        short, beyond = self._approaches[ends] + self._pressures[ends] / stiffness - target
        found = np.where(target > 0, left + (right - left) * np.minimum(short / (short - beyond), 1), target)
        for _ in range(_NEWTON_STEPS):
            near = self._at(found)
            excess = found + near.pressure / stiffness - target
            moved = np.clip(found - excess / (1 + near.stiffness / stiffness), left, right)
            step = np.where(target > 0, moved - found, 0.0)
            found = found + step
            if (np.abs(step) <= _STRAIGHT * (right - left)).all():
                break
        return Tangent(found, np.maximum(near.pressure + near.stiffness * step, 0), near.stiffness)

    def at_pressure(self, pressure: ndarray) -> Tangent:
        return self._at(self._curve.approach(pressure))

    def _at(self, approach: ndarray) -> Tangent:
        return Tangent(approach, self._curve.pressure(approach), self._curve.stiffness(approach))


type Layer = Closed | Hard | Rough
