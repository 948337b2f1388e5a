"""The normal law of a contact, as a curve of pressure against approach that may be as steep as a wall."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy import ndarray

from tcc_fem.core.compiled import Loops, reals

_call = Loops(__file__)


class Curve(Protocol):
    """Pressure in Pa against approach in m, rising from zero at first touch.

    Attributes:
        knots, cubics: Its cubic pieces: where each starts, and its coefficients (piece, power) from there.
    """

    knots: ndarray
    cubics: ndarray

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

    def project(self, approach: ndarray, pressure: ndarray, stiffness: ndarray) -> Tangent:
        curve = self._curve
        target = reals(approach + pressure / stiffness)
        found = np.empty((3, len(target)))
        _call("meet_curve", len(curve.knots), curve.knots, curve.cubics, len(target), target, reals(stiffness), *found)
        return Tangent(*found)

    def at_pressure(self, pressure: ndarray) -> Tangent:
        approach = self._curve.approach(pressure)
        return Tangent(approach, self._curve.pressure(approach), self._curve.stiffness(approach))


type Layer = Closed | Hard | Rough
