"""Two options that raise h at light load, where measurements lie above the Gaussian theory."""

import math
from functools import lru_cache

import numpy as np

from tcc_fem.laws.checks import Array
from tcc_fem.laws.hardness import AREA_LIMIT, VickersHardness
from tcc_fem.laws.integrals import Curve, separation_at

#: σ/m in m, and the heights of the tallest peaks in units of σ, that Milanez found on bead-blasted faces (second-hand).
TRUNCATION_LEVELS = {
    "SS304": ((17.7e-6, 26.2e-6, 40e-6), (4.1, 3.8, 3.5)),
    "Nickel 200": ((23e-6, 27e-6, 48e-6), (4.2, 4.2, 3.9)),
}


def truncation_level(series: str, roughness: float, slope: float) -> float:
    """The level of one of `TRUNCATION_LEVELS` for a pair: linear in σ/m, and held beyond the specimens'.

    >>> round(truncation_level("SS304", 3.31e-6, 0.1), 2)
    3.65
    """
    return float(np.interp(roughness / slope, *TRUNCATION_LEVELS[series]))


def area_by_spot_size(
    hardness: VickersHardness, pressure: Array, roughness: float, slope: float, truncation: float | None
) -> Array:
    """P/H, where H is that of an indentation with the mean spot's area, whose diagonal is √(2π) a."""
    curve = _area_curve(hardness, roughness / slope, truncation)
    return np.where(pressure > 0, np.exp(curve(np.log(np.maximum(pressure, 1e-300)))), 0.0)


@lru_cache(maxsize=64)
def _area_curve(hardness: VickersHardness, length: float, truncation: float | None) -> Curve:
    """ln A against ln P, which is explicit the other way round. `length` is σ/m."""
    area = np.geomspace(1e-14, AREA_LIMIT, 400)
    above = area + (math.erfc(truncation / math.sqrt(2)) / 2 if truncation else 0.0)
    density = np.exp(-(separation_at(0, above) ** 2)) / (32 * length**2 * above)
    return Curve(np.log(area * hardness(np.sqrt(2 * area / density))), np.log(area))
