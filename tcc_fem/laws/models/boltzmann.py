"""Leung's contact laws, in which the overlaps of paired asperities follow Boltzmann statistics.

A dissimilar pair is treated as two like faces with σ/√2, m/√2 and m₄/2. Overlaps δ are in units of a face's deviation.
"""

import math
from collections.abc import Callable
from functools import cache, lru_cache

import numpy as np

from tcc_fem.errors import InputError
from tcc_fem.laws import surfaces
from tcc_fem.laws.checks import MARGIN, Array
from tcc_fem.laws.faults import require_finite
from tcc_fem.laws.hardness import AREA_LIMIT
from tcc_fem.laws.integrals import Curve
from tcc_fem.laws.models.gaussian import plastic_range
from tcc_fem.laws.models.greenwood import REAL_SURFACE
from tcc_fem.laws.models.registry import MicroGeometry, Range, register_law
from tcc_fem.laws.pair import Pair

LEUNG = "Leung 1995, University of Florida dissertation"
_PRESSURES = np.geomspace(1e-2, 1e11, 157)
_LEAST = 1e-10
_MOST = 16.0
#: The states that do not touch, −16 ≤ δ < 0, in units of g(0).
_APART = 7.060

#: The asperities per m², then at each pressure and overlap the quadrature weight, spot radius and load.
type Population = tuple[float, Array, Array, Array]


@cache
def _moment_curve(order: int) -> Curve:
    x = np.linspace(0, 8, 4001)
    f = np.exp(-((x - 4) ** 2) / 2) / math.sqrt(2 * math.pi) * x**order
    below = np.concatenate([[0.0], np.cumsum(f[1:] + f[:-1]) * (x[1] / 2)])
    return Curve(2 * x[::20], (below[-1] - below)[::20])


def _states(split: Array | float = 1e-3, base: Array | float = 0.0) -> tuple[Array, Array]:
    """Overlaps, and their weights g(δ)dδ/g(0), from Gauss's rule in ln δ on each side of `split`."""
    nodes, weights = np.polynomial.legendre.leggauss(6)
    panels = 40
    share = ((np.arange(panels)[:, None] + (nodes + 1) / 2) / panels).ravel()
    weights = np.tile(weights, panels) / (2 * panels)
    middle = np.log(np.clip(np.reshape(split, (-1, 1)), _LEAST, _MOST))
    lower = middle - math.log(_LEAST)
    upper = math.log(_MOST) - middle
    overlap = np.exp(np.hstack([middle - lower * (1 - share), middle + upper * share]))
    first = _moment_curve(1)(overlap)
    second = _moment_curve(2)(overlap)
    states = (second**2 + 2 * base * overlap * first * second) / _moment_curve(2)(0.0) ** 2
    return overlap, states * overlap * np.hstack([lower * weights, upper * weights])


def _cones(pair: Pair, *, elastic_base: bool = False) -> Population:
    hardness = pair.hardness(_PRESSURES)[:, None]
    base = 0.27 * math.pi * hardness / (2 * pair.modulus * pair.slope / math.sqrt(2)) if elastic_base else 0.0
    overlap, weight = _states(base=base)
    radius = overlap * pair.roughness / (2 * pair.slope)
    return (pair.slope / (7.308 * pair.roughness)) ** 2, weight, radius, math.pi * hardness * radius**2


def _cones_on_elastic_base(pair: Pair) -> Population:
    return _cones(pair, elastic_base=True)


def _spheres(pair: Pair, *, yielding: bool = False) -> Population:
    sigma = pair.roughness / math.sqrt(2)
    m = pair.slope / math.sqrt(2)
    m4 = pair.curvature_variance / 2
    deviation = surfaces.summit_deviation(sigma, m, m4)
    R = surfaces.summit_radius(m4)
    modulus = pair.modulus
    hardness = pair.hardness(_PRESSURES)[:, None] if yielding else np.array(np.inf)
    critical = hardness**2 * R / (2 * modulus**2)
    overlap, weight = _states(critical / deviation if yielding else 1e-3)
    depth = overlap * deviation
    load = np.where(
        depth < critical, 4 / 3 * modulus * math.sqrt(R / 2) * depth**1.5, math.pi * hardness * R * depth / 2
    )
    return surfaces.summit_density(m, m4), weight, np.sqrt(R * depth / 2), load


def _yielding_spheres(pair: Pair) -> Population:
    return _spheres(pair, yielding=True)


def _constriction(ratio: Array) -> Array:
    """Gibson's series (Table 3.1)."""
    return 1 - 1.4091839 * ratio + 0.338010 * ratio**3 + 0.067902 * ratio**5


class _Ensemble:
    """A model's means against pressure, for one pair: the root for β is found once, on a grid of pressures."""

    def __init__(self, population: Population) -> None:
        density, weight, radius, load = population

        def occupied(log_beta: Array) -> Array:
            states = weight * np.exp(-np.minimum(np.exp(log_beta)[:, None] * load, 600))
            return density * states / (_APART + states.sum(axis=1, keepdims=True))

        # β scales as one over the load on a spot.
        lowest = np.full(len(_PRESSURES), -np.log(load.max()) - 5)
        low = lowest
        high = np.full(len(_PRESSURES), -np.log(load.min()))
        for _ in range(40):
            middle = (low + high) / 2
            heavy = (occupied(middle) * load).sum(axis=1) > _PRESSURES
            low = np.where(heavy, middle, low)
            high = np.where(heavy, high, middle)
        spots = occupied(low)
        count = spots.sum(axis=1)
        radii = (spots * radius).sum(axis=1)
        area = (spots * (math.pi * radius**2)).sum(axis=1)
        # The table ends where spots merge, or where β has fallen to nothing and no more load can be carried.
        valid = np.logical_and.accumulate((area <= AREA_LIMIT * (1 + MARGIN)) & (low > lowest + 5))
        if valid.sum() < 4:
            require_finite(real_area=area[:4], load_on_a_spot=low[:4])
            raise InputError(
                f"In the Boltzmann model these faces carry less than {_PRESSURES[3]:.2g} Pa. "
                "Check their roughness, slope and curvature_variance, or choose another model."
            )
        self.end = _PRESSURES[valid][-1]
        factor = 2 * radii[valid] / _constriction(np.sqrt(area[valid]))
        x = np.log(_PRESSURES[valid])
        self.factor = Curve(x, np.log(factor))
        self.area = Curve(x, np.log(area[valid]))
        self.count = Curve(x, np.log(count[valid]))
        self.radius = Curve(x, np.log(radii[valid] / count[valid]))


@lru_cache(maxsize=64)
def _ensemble(population: Callable[[Pair], Population], pair: Pair) -> _Ensemble:
    return _Ensemble(population(pair))


def _register(name: str, population: Callable[[Pair], Population], load: str, deformation: str, *more: Range) -> None:
    def conductance(pressure: Array, conductivity: Array, pair: Pair) -> Array:
        return conductivity * np.exp(_ensemble(population, pair).factor(np.log(pressure)))

    def geometry(pressure: Array, pair: Pair) -> MicroGeometry:
        means = _ensemble(population, pair)
        x = np.log(np.minimum(pressure, means.end))
        return MicroGeometry(None, *(np.exp(curve(x)) for curve in (means.area, means.count, means.radius)))

    def share_of_limit(pressure: Array, pair: Pair) -> Array:
        return pressure / _ensemble(population, pair).end

    advice = "at P_max the spots merge or every asperity is loaded, and h is extrapolated"
    register_law(
        name,
        equation=f"h = 2k⟨a⟩/ψ, P = ⟨F⟩, states weighted by g(δ) exp(−βF), {load}",
        source=f"{LEUNG}, chapter 6",
        ranges=[Range("P/P_max", share_of_limit, high=1, advice=advice), *more],
        deformation=deformation,
        geometry=geometry,
    )(conductance)


_register("boltzmann-cone", _cones, "F = πHa²", "plastic")
_register("boltzmann-cone-elastic-base", _cones_on_elastic_base, "F = πHa², on a base that gives", "plastic")
_register("boltzmann-sphere-elastic", _spheres, "F = (4/3)E′√(R/2) δ^1.5", "elastic", REAL_SURFACE)
_register(
    "boltzmann-sphere-elastoplastic",
    _yielding_spheres,
    "F = πHRδ/2 beyond δ = H²R/(2E′²)",
    "elastoplastic",
    REAL_SURFACE,
)


@register_law(
    "boltzmann-fit",
    equation="h = 0.170 k(m/σ)(P/H)^0.693",
    source=f"{LEUNG}, Eq. 7.1",
    ranges=[plastic_range(1e-4, 3e-2)],
    deformation="plastic",
)
def boltzmann_fit(pressure: Array, conductivity: Array, pair: Pair) -> Array:
    """The power law fitted to `boltzmann-cone`."""
    return 0.170 * conductivity * pair.slope / pair.roughness * pair.plastic_pressure(pressure) ** 0.693
