"""Liu and Barber's model of sliding contact: conductance and flash temperature."""

import math

import numpy as np

from tcc_fem.laws.algebra import remembered
from tcc_fem.laws.checks import Array
from tcc_fem.laws.integrals import log_tail, separation_at, tail_at
from tcc_fem.laws.models.registry import Range
from tcc_fem.laws.pair import MissingInput, Pair

LIU_BARBER = "Liu and Barber 2014"


def _scale(order: float) -> float:
    """The paper's integral I(ĥ₀, n) over our Iₙ(√2 ĥ₀)."""
    return math.sqrt(2 * math.pi) / 2 ** ((order + 1) / 2)


class Rubbing:
    """The summits of two faces that pass over each other. The numbers of equations are Liu and Barber's."""

    #: Where the summit densities are unknown, the separation at which the linear law is exact.
    LINEAR_SEPARATION = 3.3

    def __init__(self, pair: Pair, *, linear: bool, kinematic_correction: bool) -> None:
        self.linear = linear
        self.correction = 3**0.25 if kinematic_correction else 1.0
        radii = [pair.summit_value(side, "summit_radius") for side in (0, 1)]
        self.radius_sum = sum(radii)
        self.radius_mean = math.sqrt(math.prod(radii))
        self.variance = sum(self._deviation(pair, side) ** 2 for side in (0, 1))
        if self.variance == 0:
            raise MissingInput("needs a 'summit_deviation' above zero on at least one side")
        self.modulus = pair.modulus
        self.densities: float | None = None
        try:
            self.densities = math.prod(pair.summit_value(side, "summit_density") for side in (0, 1))
        except MissingInput as error:
            if not self.linear:
                raise MissingInput(f"{error}; 'liu-barber-linear' does without") from None

    def _deviation(self, pair: Pair, side: int) -> float:
        try:
            return pair.summit_value(side, "summit_deviation")
        except MissingInput:
            if self.linear and (roughness := pair.surfaces[side].roughness) is not None:
                return roughness  # As the paper's section 4.4 allows.
            raise

    def _load(self, pressure: Array) -> Array:
        """I₂.₅(√2 ĥ₀), from Eq. 34."""
        if self.densities is None:
            return np.full(np.shape(pressure), np.exp(log_tail(2.5, math.sqrt(2) * self.LINEAR_SEPARATION)))
        force = 2**5.25 / 15 * math.sqrt(math.pi * self.radius_sum) * self.modulus * self.radius_mean
        return pressure / (force * self.densities * self.variance**1.25 * _scale(2.5))

    def separation(self, pressure: Array) -> Array:
        """ĥ₀: the distance between the summits' mean planes, over √(2(s₁² + s₂²))."""
        return separation_at(2.5, self._load(pressure)) / math.sqrt(2)

    def conductance_factor(self, pressure: Array) -> Array:
        """h over √V C₁C₂/(C₁ + C₂), from Eq. 31 or 42."""
        if self.linear or self.densities is None:
            scale = 4.26 * self.radius_mean / (self.radius_sum**0.75 * self.variance**0.375 * self.modulus)
            return self.correction * scale * pressure
        scale = 2 ** (45 / 8) * math.pi**1.5 / (21 * math.gamma(0.75) ** 2) * self.densities * self.radius_mean**2
        scale *= self.variance**0.875 / self.radius_sum**0.25 * _scale(1.75)
        return self.correction * scale * tail_at(1.75, 2.5, self._load(pressure))

    def _flash_scale(self, heating: Array) -> Array:
        return heating * self.modulus * self.radius_sum**0.75 * self.variance**0.375 / self.radius_mean

    def flash_rise(self, pressure: Array, heating: Array) -> Array:
        """The mean flash temperature rise, from Eq. 39; `heating` is μ√V/(C₁ + C₂)."""
        return 0.87 * self._flash_scale(heating) * remembered(self._flash_ratio, pressure)

    def _flash_ratio(self, pressure: Array) -> Array:
        load = np.maximum(self._load(pressure), 1e-40)
        return tail_at(1.25, 2.5, load) / tail_at(0.5, 2.5, load) * _scale(1.25) / _scale(0.5)

    def flash_exceedance(self, pressure: Array, heating: Array, rise: Array) -> Array:
        """The share of collisions whose flash exceeds `rise`, from Eqs. 17 and 37."""
        start = np.clip(math.sqrt(2) * self.separation(pressure), -8, 13)
        depth = (np.maximum(rise, 0) / np.maximum(0.94 * self._flash_scale(heating), 1e-100)) ** (4 / 3)
        return np.where(heating > 0, np.exp(log_tail(0.5, start + depth) - log_tail(0.5, start)), 0.0)

    @property
    def ranges(self) -> list[Range]:
        """Where the model holds, as far as the data tell."""
        if self.densities is None:
            return []
        if self.linear:
            low = 2.0
            advice = "it overstates h by over 30 %: use 'liu-barber'"
        else:
            low = 0.0
            advice = "most summits collide"
        return [Range("ĥ₀", lambda pressure, _: remembered(self.separation, pressure), low, advice=advice)]
