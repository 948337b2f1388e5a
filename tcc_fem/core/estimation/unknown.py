"""An unknown of a fit, and the coordinates in which the optimiser moves it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

type Array = NDArray[np.float64]

#: A logarithmic unknown is sought within this factor of its start. One that gets there has run away.
REACH = 1e6


@dataclass(frozen=True)
class Unknown:
    """A value to find.

    Attributes:
        start: The first guess, and the centre of the prior.
        scale: A large change of it. A logarithmic unknown has no need of one.
        low: The least that it may be.
        prior: The standard uncertainty of `start`, if that is known beforehand.
        high: The most that it may be.
        logarithmic: Whether it is positive, and moves by ratios.
    """

    start: float
    scale: float = 1.0
    low: float = -np.inf
    prior: float = np.inf
    high: float = np.inf
    logarithmic: bool = False


class Coordinates:
    """Each unknown as a number that is 0 at its start, and for which 1 is a large change.

    Attributes:
        low: The optimiser's lower bounds.
        high: Its upper bounds.
        priors: The priors' standard uncertainties; infinite where there is none.
    """

    def __init__(self, unknowns: Sequence[Unknown]) -> None:
        self.logarithmic = np.array([each.logarithmic for each in unknowns])
        self._start = np.array([each.start for each in unknowns], float)
        self._scale = np.array([each.start if each.logarithmic else each.scale for each in unknowns], float)
        self.least = np.array([max(each.low, 0.0) if each.logarithmic else each.low for each in unknowns], float)
        self.most = np.array([each.high for each in unknowns], float)
        reach = np.where(self.logarithmic, np.log(REACH), np.inf)
        self.low = np.maximum(self.of(self.least), -reach)
        self.high = np.minimum(self.of(self.most), reach)
        self.priors = np.array([each.prior for each in unknowns]) / self._scale

    def of(self, values: Array) -> Array:
        """The coordinates of these values."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(self.logarithmic, np.log(values / self._scale), (values - self._start) / self._scale)

    def values(self, x: Array) -> Array:
        """The values at these coordinates, which rounding does not take past a bound."""
        with np.errstate(over="ignore"):
            values = np.where(self.logarithmic, self._scale * np.exp(x), self._start + self._scale * x)
        return np.asarray(np.clip(values, self.least, self.most))

    def rates(self, x: Array) -> Array:
        """The derivative of each value by its coordinate."""
        return np.where(self.logarithmic, self.values(x), self._scale)
