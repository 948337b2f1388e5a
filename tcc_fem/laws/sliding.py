"""Sliding contact: Liu and Barber's conductance, partition of frictional heat and flash temperature."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from tcc_fem.errors import InputError, suggest
from tcc_fem.laws.checks import Array, from_keys, number, store
from tcc_fem.laws.integrals import log_tail, separation_at, tail_at
from tcc_fem.laws.pair import MissingInput, Pair
from tcc_fem.laws.registry import Range
from tcc_fem.laws.tables import FrictionTable

LIU_BARBER = "Liu and Barber 2014"
SLIDING_MODELS = ("liu-barber", "liu-barber-linear", "none")


@dataclass(frozen=True, kw_only=True)
class Sliding:
    """Faces that rub, and make the heat μPV.

    Attributes:
        friction: μ: a number, a `FrictionTable`, or `f(pressure, temperature, speed)`.
        speed: In m/s. Leave it out if the speed is given with each evaluation.
        model: "liu-barber", "liu-barber-linear" or "none". The default is "liu-barber", unless the user gives
            a conductance, or a partition together with a static law.
        partition: Side 1's share of the heat. By default C₁/(C₁ + C₂), with C = √(kρc).
        kinematic_correction: Multiply h by 3^¼ (the paper's Appendix 1).
    """

    friction: float | FrictionTable | Callable[..., Any]
    speed: float | None = None
    model: str | None = None
    partition: float | None = None
    kinematic_correction: bool = False

    def __post_init__(self) -> None:
        if isinstance(self.friction, Mapping):
            store(self, friction=from_keys("friction", FrictionTable, self.friction))
        elif not callable(self.friction):
            store(self, friction=number("friction", self.friction, 0))
        if self.speed is not None:
            store(self, speed=number("speed", self.speed))
        if self.partition is not None:
            store(self, partition=number("partition", self.partition, 0, 1))
        if self.model is not None and self.model not in SLIDING_MODELS:
            raise InputError(f"There is no sliding model '{self.model}'. {suggest(str(self.model), SLIDING_MODELS)}")

    @property
    def has_law(self) -> bool:
        """Whether the conductance comes from the surfaces."""
        return self.model != "none"

    def describe(self) -> dict[str, str]:
        """The law, its equation and its source."""
        heat = "q = μPV, f = " + ("C₁/(C₁ + C₂)" if self.partition is None else f"{self.partition:g}")
        if not self.has_law:
            source = f"{LIU_BARBER}, Eq. 32" if self.partition is None else "given by the user"
            return {"model": "frictional heat", "equation": heat, "source": source}
        if self.model == "liu-barber-linear":
            equation = "h = 4.26 C₁C₂/(C₁ + C₂) √(R₁R₂V) P/(E′(R₁ + R₂)^¾ s^¾)"
            where = "Eq. 42"
        else:
            equation = "h ∝ C₁C₂/(C₁ + C₂) √V I_c(ĥ₀), P ∝ E′ I_f(ĥ₀)"
            where = "Eqs. 31 and 34"
        equation += ", times 3^¼" if self.kinematic_correction else ""
        return {"model": str(self.model), "equation": f"{equation}; {heat}", "source": f"{LIU_BARBER}, {where}"}


def _scale(order: float) -> float:
    """The paper's integral I(ĥ₀, n) over our Iₙ(√2 ĥ₀)."""
    return math.sqrt(2 * math.pi) / 2 ** ((order + 1) / 2)


class Rubbing:
    """The summits of two faces that pass over each other. The numbers of equations are Liu and Barber's."""

    #: Where the summit densities are unknown, the separation at which the linear law is exact.
    LINEAR_SEPARATION = 3.3

    def __init__(self, pair: Pair, sliding: Sliding) -> None:
        self.linear = sliding.model == "liu-barber-linear"
        self.correction = 3**0.25 if sliding.kinematic_correction else 1.0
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
        load = np.maximum(self._load(pressure), 1e-40)
        ratio = tail_at(1.25, 2.5, load) / tail_at(0.5, 2.5, load) * _scale(1.25) / _scale(0.5)
        return 0.87 * self._flash_scale(heating) * ratio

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
        low, advice = (
            (2.0, "it overstates h by over 30 %: use 'liu-barber'") if self.linear else (0.0, "most summits collide")
        )
        return [Range("ĥ₀", lambda pressure, _: self.separation(pressure), low, advice=advice)]


def as_sliding(value: Any) -> Sliding | None:
    """Sliding from the keys of a case file."""
    if value is None or isinstance(value, Sliding):
        return value
    if isinstance(value, Mapping):
        return from_keys("sliding", Sliding, value)
    raise InputError(f"sliding must be a Sliding, or a dict such as {{'speed': 2, 'friction': 0.3}}, not {value!r}.")
