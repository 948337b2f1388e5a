"""Contact laws for Gaussian heights and slopes: Cooper, Mikic and Yovanovich, and their relatives."""

import math
from dataclasses import replace
from functools import cache

import numpy as np

from tcc_fem.laws.checks import Array
from tcc_fem.laws.hardness import AREA_LIMIT, fitted_separation
from tcc_fem.laws.integrals import separation_at
from tcc_fem.laws.models.registry import MicroGeometry, Range, register_law
from tcc_fem.laws.pair import MissingInput, Pair

YOVANOVICH = "Yovanovich 1981, AIAA-81-1164"


def plastic_range(low: float = -math.inf, high: float = AREA_LIMIT, advice: str = "") -> Range:
    """A range of P/H."""
    return Range("P/H", lambda pressure, pair: pair.plastic_pressure(pressure), low, high, advice)


def elastic_range(low: float = -math.inf, high: float = AREA_LIMIT, advice: str = "") -> Range:
    """A range of P/Hₑ."""
    return Range("√2P/(E′m)", lambda pressure, pair: pair.elastic_pressure(pressure), low, high, advice)


MERGING = "the spots merge, and h is extrapolated"


def _gain_by_truncation(pressure: Array, pair: Pair) -> Array:
    """By what share h rises if the heights end at 4σ. At one real area, h goes as the root of the number of spots."""
    area = _share(pair.plastic_pressure(pressure))
    whole = _spots(area, area, pair).spot_density
    truncated = _spots(area, area + math.erfc(4 / math.sqrt(2)) / 2, pair).spot_density
    assert whole is not None and truncated is not None
    return np.sqrt(truncated / whole) - 1


# Below this load, cutting off the heights at 4σ raises h by more than a tenth.
LIGHT_LOAD = replace(
    plastic_range(
        1.3e-4, math.inf, "real faces lack very tall peaks, so h may be over 10 % higher: see 'cmy-truncated'"
    ),
    error=_gain_by_truncation,
)


def within_theory(ratio: Array, power: float = 0.95) -> tuple[Array, Array]:
    """The relative pressure up to the end of the theory, and the factor that carries h on beyond it."""
    return np.clip(ratio, 1e-300, AREA_LIMIT), np.maximum(ratio / AREA_LIMIT, 1) ** power


@cache
def _last_power() -> float:
    """d ln h / d ln P of `cmy` where its theory ends. Soft foils work beyond there, so h goes on with no kink."""
    separation = float(separation_at(0, np.array(AREA_LIMIT)))
    density = math.exp(-(separation**2) / 2) / math.sqrt(2 * math.pi)
    root = math.sqrt(AREA_LIMIT)
    return AREA_LIMIT * separation / density + 0.75 * root / (1 - root)


def spot_conductance(conductivity: Array, spots: MicroGeometry) -> Array:
    """h = 2kna/(1 − √(A_r/A_a))^1.5 (Yovanovich 1981, Eqs. 7 and 18)."""
    assert spots.spot_density is not None and spots.spot_radius is not None and spots.real_area is not None
    return 2 * conductivity * spots.spot_density * spots.spot_radius / (1 - np.sqrt(spots.real_area)) ** 1.5


def _spots(area: Array, above: Array, pair: Pair) -> MicroGeometry:
    """The spots when the share `above` of a whole Gaussian surface lies over the plane of contact."""
    separation = separation_at(0, above)
    density = (pair.slope / pair.roughness) ** 2 / 32 * np.exp(-(separation**2) - np.log(above))
    return MicroGeometry(pair.roughness * separation, area, density, np.sqrt(area / (math.pi * density)))


def _share(ratio: Array) -> Array:
    # The floor keeps λ inside its table; the spots there are as good as none.
    return np.clip(ratio, 1e-40, AREA_LIMIT)


def plastic_geometry(pressure: Array, pair: Pair) -> MicroGeometry:
    """Yovanovich 1981, Eqs. 9 to 11, with their misprints mended."""
    area = _share(pair.plastic_pressure(pressure))
    return _spots(area, area, pair)


def elastic_geometry(pressure: Array, pair: Pair) -> MicroGeometry:
    """Mikic's elastic spots, which have half the area of the overlap."""
    area = _share(pair.elastic_pressure(pressure))
    return _spots(area, 2 * area, pair)


def _fitted_geometry(pressure: Array, pair: Pair) -> MicroGeometry:
    """Yovanovich 1981, Eqs. 20 and 23."""
    area = _share(pair.plastic_pressure(pressure))
    separation = fitted_separation(area)
    radius = 0.99 * 1.184 * pair.roughness / pair.slope / separation
    return MicroGeometry(pair.roughness * separation, area, area / (math.pi * radius**2), radius)


def _truncated_spots(ratio: Array, pair: Pair) -> MicroGeometry:
    if pair.truncation is None:
        raise MissingInput("needs 'truncation' in contact: the height of the tallest peaks in units of σ, often near 4")
    return _spots(ratio, ratio + math.erfc(pair.truncation / math.sqrt(2)) / 2, pair)


@register_law(
    "cmy",
    equation="h = k(m/σ) exp(−x²)/(2√(2π)(1 − √(P/H))^1.5), x = erfc⁻¹(2P/H)",
    source=f"Cooper, Mikic and Yovanovich, as {YOVANOVICH}, Eq. 15",
    ranges=[plastic_range(advice=MERGING), LIGHT_LOAD],
    deformation="plastic",
    geometry=plastic_geometry,
)
def cmy(pressure: Array, conductivity: Array, pair: Pair) -> Array:
    """Plastic asperities on first loading."""
    ratio, beyond = within_theory(pair.plastic_pressure(pressure), _last_power())
    scale = pair.slope / pair.roughness / (2 * math.sqrt(2 * math.pi))
    return conductivity * scale * np.exp(-(separation_at(0, ratio) ** 2) / 2) / (1 - np.sqrt(ratio)) ** 1.5 * beyond


@register_law(
    "yovanovich",
    equation="h = 1.25 k(m/σ)(P/H)^0.95",
    source=f"{YOVANOVICH}, Eq. 16",
    ranges=[plastic_range(1e-6, 0.023), LIGHT_LOAD],
    deformation="plastic",
    geometry=_fitted_geometry,
)
def yovanovich(pressure: Array, conductivity: Array, pair: Pair) -> Array:
    """The power law fitted to `cmy` for 2 ≤ Y/σ ≤ 4.75."""
    return 1.25 * conductivity * pair.slope / pair.roughness * pair.plastic_pressure(pressure) ** 0.95


@register_law(
    "cmy-truncated",
    equation="h = 2kna/(1 − √(P/H))^1.5, nπa² = P/H, n at x = erfc⁻¹(2P/H + erfc(z/√2))",
    source="Our form of an idea of Milanez, Yovanovich and Culham, AIAA 2003-3489",
    ranges=[plastic_range(advice=MERGING)],
    deformation="plastic",
    geometry=lambda pressure, pair: _truncated_spots(_share(pair.plastic_pressure(pressure)), pair),
)
def cmy_truncated(pressure: Array, conductivity: Array, pair: Pair) -> Array:
    """`cmy` for a surface with no height above zσ."""
    ratio, beyond = within_theory(pair.plastic_pressure(pressure), _last_power())
    return spot_conductance(conductivity, _truncated_spots(ratio, pair)) * beyond


@register_law(
    "mikic",
    equation="h = 1.55 k(m/σ)(√2P/(E′m))^0.94",
    source="Mikic 1974, second-hand",
    ranges=[elastic_range(advice=MERGING)],
    deformation="elastic",
    geometry=elastic_geometry,
)
def mikic(pressure: Array, conductivity: Array, pair: Pair) -> Array:
    """Elastic asperities."""
    return 1.55 * conductivity * pair.slope / pair.roughness * pair.elastic_pressure(pressure) ** 0.94
