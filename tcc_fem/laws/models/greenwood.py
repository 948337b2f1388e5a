"""Contact laws for Greenwood and Williamson's surface of spherical summits."""

import math

import numpy as np

from tcc_fem.laws.checks import MARGIN, Array
from tcc_fem.laws.hardness import AREA_LIMIT
from tcc_fem.laws.integrals import separation_at, tail_at
from tcc_fem.laws.models.gaussian import MERGING, elastic_range, spot_conductance, within_theory
from tcc_fem.laws.models.registry import MicroGeometry, Range, register_law
from tcc_fem.laws.pair import Pair
from tcc_fem.laws.surfaces import Summits

SRIDHAR = "Sridhar and Yovanovich, Contact conductance correlations based on Greenwood and Williamson surface model"
REAL_SURFACE = Range("bandwidth", lambda _, pair: pair.bandwidth, 1.5, advice="check the unit of curvature_variance")
_FITTED_BANDWIDTH = Range("bandwidth", lambda _, pair: pair.bandwidth, 5, 100)


def _plastic_pressure(pressure: Array, pair: Pair) -> Array:
    return pair.plastic_pressure(pressure, summits=True)


def _profile_summits(pair: Pair) -> Summits:
    """Eqs. 5 to 7, which take a profile's statistics for the surface's."""
    m2 = math.pi / 2 * pair.slope**2
    m4 = pair.curvature_variance
    return Summits(m4 / m2 / 39.48, 0.798 / math.sqrt(m4), pair.roughness)


def _spots(summits: Summits, order: float, load: Array, spread: float) -> MicroGeometry:
    """Table 1, where Iₙ(λ) equals `load`; `spread` is its κ."""
    touching = tail_at(0, order, load)
    depth = tail_at(1, order, load)
    square = spread * summits.deviation * summits.radius * depth
    return MicroGeometry(
        separation=summits.deviation * separation_at(order, load),
        real_area=math.pi * summits.density * square,
        spot_density=summits.density * touching,
        spot_radius=np.sqrt(square / touching),
    )


def _elastic_load(pressure: Array, pair: Pair, summits: Summits) -> Array:
    """I₁.₅(λ) from the balance of Hertz's forces."""
    held = within_theory(pair.elastic_pressure(pressure))[0] * pair.slope / math.sqrt(2)
    return 3 * held / (4 * summits.density * math.sqrt(summits.radius) * summits.deviation**1.5)


def _elastic_geometry(pressure: Array, pair: Pair) -> MicroGeometry:
    summits = _profile_summits(pair)
    return _spots(summits, 1.5, _elastic_load(pressure, pair, summits), 1)


def _plastic_geometry(pressure: Array, pair: Pair) -> MicroGeometry:
    summits = _profile_summits(pair)
    area = within_theory(_plastic_pressure(pressure, pair))[0]
    return _spots(summits, 1, area / (2 * math.pi * summits.density * summits.deviation * summits.radius), 2)


def _mcwaid_geometry(pressure: Array, pair: Pair) -> MicroGeometry:
    summits = pair.summits
    load = _elastic_load(pressure, pair, summits)
    spots = _spots(summits, 1.5, load, 1)
    radius = math.sqrt(summits.radius * summits.deviation) * tail_at(0.5, 1.5, load) / tail_at(0, 1.5, load)
    # λ is measured from the summits' mean height, which is 4σ/√(πα) above the mean plane (Nayak).
    separation = summits.deviation * separation_at(1.5, load) + 4 * pair.roughness / math.sqrt(math.pi * pair.bandwidth)
    return MicroGeometry(separation, spots.real_area, spots.spot_density, radius)


@register_law(
    "gw-elastic",
    equation="h = 2kna/(1 − √(πDσβI₁(λ)))^1.5, P = (4/3)E′Dσ√(σβ) I₁.₅(λ)",
    source=f"{SRIDHAR}, Table 1 and Eq. 24",
    ranges=[elastic_range(advice=MERGING), REAL_SURFACE],
    deformation="elastic",
    geometry=_elastic_geometry,
)
def gw_elastic(pressure: Array, conductivity: Array, pair: Pair) -> Array:
    """Hertzian summits."""
    beyond = within_theory(pair.elastic_pressure(pressure))[1]
    return spot_conductance(conductivity, _elastic_geometry(pressure, pair)) * beyond


@register_law(
    "gw-plastic",
    equation="h = 2kna/(1 − √(P/H))^1.5, P = 2πDHσβ I₁(λ)",
    source=f"{SRIDHAR}, Table 1 and Eq. 31",
    ranges=[Range("P/H", _plastic_pressure, high=AREA_LIMIT, advice=MERGING), REAL_SURFACE],
    deformation="plastic",
    geometry=_plastic_geometry,
)
def gw_plastic(pressure: Array, conductivity: Array, pair: Pair) -> Array:
    """Fully plastic summits."""
    beyond = within_theory(_plastic_pressure(pressure, pair))[1]
    return spot_conductance(conductivity, _plastic_geometry(pressure, pair)) * beyond


@register_law(
    "gw-elastic-fit",
    equation="h = k(m/σ)(1.18 + 0.161 ln α)(√2P/(E′m))^(0.922 α^(1/205.54))",
    source=f"{SRIDHAR}, Eq. 34",
    ranges=[elastic_range(1e-5, 1e-2), _FITTED_BANDWIDTH],
    deformation="elastic",
    geometry=_elastic_geometry,
)
def gw_elastic_fit(pressure: Array, conductivity: Array, pair: Pair) -> Array:
    """The power law fitted to `gw-elastic`."""
    alpha = max(pair.bandwidth, 1e-2)  # The logarithm would make h negative.
    scale = pair.slope / pair.roughness * (1.18 + 0.161 * math.log(alpha))
    return conductivity * scale * pair.elastic_pressure(pressure) ** (0.922 * alpha ** (1 / 205.54))


@register_law(
    "gw-plastic-fit",
    equation="h = 0.91 k(m/σ) α^0.31 (P/H)^(0.971 α^(1/251.93))",
    source=f"{SRIDHAR}, Eq. 35",
    ranges=[Range("P/H", _plastic_pressure, 1e-5, 1e-2), _FITTED_BANDWIDTH],
    deformation="plastic",
    geometry=_plastic_geometry,
)
def gw_plastic_fit(pressure: Array, conductivity: Array, pair: Pair) -> Array:
    """The power law fitted to `gw-plastic`."""
    alpha = pair.bandwidth
    scale = 0.91 * pair.slope / pair.roughness * alpha**0.31
    return conductivity * scale * _plastic_pressure(pressure, pair) ** (0.971 * alpha ** (1 / 251.93))


@register_law(
    "blahey",
    equation="h = 3.81 (k/σ)(P/E′)^0.93 (σ/β)^0.035",
    source=f"Blahey, Tevaarwerk and Yovanovich 1980, as {SRIDHAR}, Eq. 11",
    ranges=[elastic_range(advice=MERGING), REAL_SURFACE],
    deformation="elastic",
)
def blahey(pressure: Array, conductivity: Array, pair: Pair) -> Array:
    """An elastic correlation. As printed it is about twice the other elastic laws."""
    sharpness = pair.roughness * math.sqrt(pair.curvature_variance) / 0.798
    return 3.81 * conductivity / pair.roughness * (pressure / pair.modulus) ** 0.93 * sharpness**0.035


@register_law(
    "mcwaid-marschall",
    equation="h = 2kD√(Rs) I₀.₅(λ)/(1 − √(πDRs I₁(λ)))^1.5, P = (4/3)E′D√R s^1.5 I₁.₅(λ)",
    source="McWaid and Marschall, as Leung 1995, Eqs. 3.9 and 3.10",
    ranges=[elastic_range(advice=MERGING), REAL_SURFACE],
    deformation="elastic",
    geometry=_mcwaid_geometry,
)
def mcwaid_marschall(pressure: Array, conductivity: Array, pair: Pair) -> Array:
    """Hertzian summits with the statistics of a surface, not of a profile."""
    beyond = within_theory(pair.elastic_pressure(pressure))[1]
    return spot_conductance(conductivity, _mcwaid_geometry(pressure, pair)) * beyond


def choose_deformation(pressure: float, pair: Pair) -> str:
    """Sridhar and Yovanovich's rule: the model with the larger relative pressure."""
    at = np.array(pressure)
    return "gw-elastic" if pair.elastic_pressure(at) > (1 + MARGIN) * _plastic_pressure(at, pair) else "gw-plastic"
