"""Plastic spots below the highest pressure that they have borne (Mikic 1971).

Every spot springs back as a Hertzian contact, and all by the same distance. With the real area A_m at the peak,
its separation λ, and u = λ + X², let

    I_p(Z) = √(2/π) ∫ u exp(−u²/2) X³ (1 − Z/X)^p dX, from Z to ∞.

Then I₁.₅(Z) = A_m P/P_m fixes Z, the real area is I₁(Z), and the spots are as many as on first loading to the
separation λ + Z². Reloading retraces the curve.
"""

import math
from functools import cache
from typing import Literal

import numpy as np

from tcc_fem.laws.algebra import ARRAYS, Algebra, Value
from tcc_fem.laws.checks import Array
from tcc_fem.laws.hardness import AREA_LIMIT
from tcc_fem.laws.integrals import Curve, log_tail, separation_at
from tcc_fem.laws.models.gaussian import cmy
from tcc_fem.laws.pair import Pair

EQUATION = "below the peak P_m, h = 2k√(nA/π)/(1 − √A)^1.5 of spots that spring back as Hertzian contacts"
SOURCE = "Mikic 1971, second-hand from Milanez and others 2004, Eqs. 16 to 19"

type Quantity = Literal["conductance", "real_area", "spot_density", "opening"]

# The curves hardly depend on the peak, so a polynomial in ln λ through a few of them gives the rest.
_LEAST_AREA = 1e-9
_NODES = math.log(2.83) + math.log(2.1) * np.cos(np.pi * (np.arange(6) + 0.5) / 6)
# Below this share of the peak the faces carry no load to speak of, and open no further.
_LEAST_SHARE = 1e-8
# `Algebra.of_pressure` fits from 1 Pa up to this, so a share of the peak is scaled to that range.
_FULL_SCALE = 1e10


class Unloading:
    """The spots of a pair at a pressure, set against those at the highest pressure so far.

    Args:
        pair: The two sides.
        pressure: In Pa, above zero.
        peak: In Pa. Where it is below the pressure, the faces are on first loading.
        algebra: Of the two pressures.

    Attributes:
        peak: The greater of the two pressures.

    >>> from tcc_fem.laws import Joint
    >>> faces = [{"roughness": 1.5e-6, "slope": 0.12}, {"roughness": 0, "slope": 0}]
    >>> pair = Joint(surfaces=faces, materials={"conductivity": 16, "hardness": 1e9}).pair
    >>> round(float(Unloading(pair, 1e6, 1e7).share_of("conductance")), 3)
    0.238
    """

    def __init__(self, pair: Pair, pressure: Value, peak: Value, algebra: Algebra = ARRAYS) -> None:
        self._pair = pair
        self._algebra = algebra
        self.peak = algebra.maximum(pressure, peak)
        self._share = pressure / self.peak
        position = algebra.log(algebra.of_pressure(self._separation, self.peak))
        self._weights = [
            math.prod((position - other) / (node - other) for other in _NODES.tolist() if other != node)
            for node in _NODES.tolist()
        ]

    def share_of(self, quantity: Literal["conductance", "real_area", "spot_density"]) -> Value:
        """The quantity over its value at the peak."""
        return self._algebra.exp(self._logarithm(quantity, self._share))

    def opening(self) -> Value:
        """How far the faces have sprung apart since the peak, in m: dY/dP = −k/(E′h), by Barber's analogy."""
        algebra = self._algebra
        reduced = algebra.exp(self._logarithm("opening", algebra.maximum(self._share, _LEAST_SHARE))) - 1
        return algebra.of_pressure(self._opening_scale, self.peak) * reduced

    def _separation(self, peak: Array) -> Array:
        return separation_at(0, np.clip(self._pair.plastic_pressure(peak), _LEAST_AREA, AREA_LIMIT))

    def _opening_scale(self, peak: Array) -> Array:
        peak = np.maximum(peak, 1e-3)
        return peak / (self._pair.modulus * cmy(peak, np.array(1.0), self._pair))

    def _logarithm(self, quantity: Quantity, share: Value) -> Value:
        algebra = self._algebra
        total: Value = 0.0
        for weight, node in zip(self._weights, _NODES.tolist(), strict=True):
            curve = _curves(math.exp(node))[quantity]
            if algebra.is_symbolic:
                fit = algebra.of_pressure(lambda P, f=curve: np.exp(f(np.log(P / _FULL_SCALE))), _FULL_SCALE * share)  # type: ignore[misc]
                total = total + weight * algebra.log(fit)
            else:
                total = total + weight * curve(np.log(share))
        return total


@cache
def _curves(separation: float) -> dict[Quantity, Curve]:
    """The logarithm of each quantity against ln(P/P_m). The opening is given as 1 + ∫ (h_m/h) dP/P_m."""
    Z = np.linspace(math.sqrt(math.sqrt(separation**2 + 50) - separation), 0, 300)
    # With X = Z + t² the integrands are smooth, so that Gauss's rule converges quickly.
    points, weights = np.polynomial.legendre.leggauss(48)
    t = 0.9 * (points + 1)
    X = Z[:, None] + t**2
    u = separation + X**2
    density = math.sqrt(2 / math.pi) * u * np.exp(-(u**2) / 2) * X**3 * 1.8 * t * weights
    load = np.log(np.sum(density * (t**2 / X) ** 1.5, axis=1))
    area = np.sum(density * t**2 / X, axis=1)
    spots = -((separation + Z**2) ** 2) - log_tail(0, separation + Z**2)
    conductance = (spots + np.log(area)) / 2 - 1.5 * np.log1p(-np.sqrt(area))
    load, conductance, spots, area = (each - each[-1] for each in (load, conductance, spots, np.log(area)))
    rate = np.exp(load - conductance)
    steps = np.diff(load) * (rate[1:] + rate[:-1]) / 2
    opening = np.append(np.cumsum(steps[::-1])[::-1], 0.0)
    return {
        "conductance": Curve(load, conductance),
        "real_area": Curve(load, area),
        "spot_density": Curve(load, spots),
        "opening": Curve(load, np.log1p(opening)),
    }
