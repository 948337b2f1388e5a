"""The temperature profile of one bar, fitted so that conductivity may depend on temperature.

With no loss from the sides, the Kirchhoff potential θ = ∫k dT is exactly linear along the bar, and its
slope is the heat flux. So the straight line is fitted to θ, and not to T.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from tcc_fem.laws import Constant, Property
from tcc_fem.rig.column import Array, Part

_UNKNOWN = Constant(1.0)  # an unknown conductivity is taken as constant; its value then cancels


@dataclass(frozen=True)
class Profile:
    """A fitted line. Leading axes of the readings are kept, so that many sets are fitted at once."""

    part: Part
    centre: Array
    potential: Array
    slope: Array
    mean_temperature: Array

    @classmethod
    def fit(cls, part: Part, positions: Array, temperatures: Array) -> Profile:
        """Least squares over the last axis of `positions` (m) and `temperatures` (K)."""
        potential = (part.conductivity or _UNKNOWN).integral(temperatures)
        centre = positions.mean(axis=-1)
        mean = potential.mean(axis=-1)
        offsets = positions - centre[..., None]
        slope = (offsets * (potential - mean[..., None])).sum(axis=-1) / (offsets**2).sum(axis=-1)
        return cls(part, centre, mean, slope, temperatures.mean(axis=-1))

    @property
    def conductivity(self) -> Property:
        """The conductivity that the fit used."""
        return self.part.conductivity or _UNKNOWN

    @property
    def heat_flow(self) -> Array:
        """Watts down the column. It means nothing if the part's conductivity is unknown."""
        return -self.slope * self.part.area

    @property
    def gradient(self) -> Array:
        """dT/dz at the mean temperature, K/m, with z downwards."""
        return self.slope / self.conductivity(self.mean_temperature)

    def temperature(self, position: float | Array) -> Array:
        """The line's temperature at a depth, K."""
        wanted = self.potential + self.slope * (position - self.centre)
        temperature = self.mean_temperature + np.zeros_like(wanted)
        for _ in range(50):
            step = (self.conductivity.integral(temperature) - wanted) / self.conductivity(temperature)
            temperature = temperature - step
            if np.max(np.abs(step)) < 1e-10:
                break
        return temperature
