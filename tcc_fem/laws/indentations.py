"""Hardness models fitted to a table of indentations."""

import numpy as np
from numpy.typing import ArrayLike

from tcc_fem.errors import InputError
from tcc_fem.laws.checks import MARGIN, Array, numbers
from tcc_fem.laws.hardness import HardnessLayer, VickersHardness


def vickers_hardness(force: ArrayLike, diagonal: ArrayLike) -> Array:
    """The Vickers hardness 1.8544 F/d², in Pa, from the force in N and the diagonal in m."""
    return 1.8544 * np.asarray(force, dtype=float) / np.asarray(diagonal, dtype=float) ** 2


def vickers_depth(diagonal: ArrayLike) -> Array:
    """The depth of a Vickers indentation, a seventh of its diagonal."""
    return np.asarray(diagonal, dtype=float) / 7


def _table(name: str, sizes: ArrayLike, hardnesses: ArrayLike, least: int) -> tuple[Array, Array]:
    """The sizes in µm, and the hardnesses."""
    size = numbers(f"The indentations' {name}s", sizes)
    hardness = numbers("The indentations' hardnesses", hardnesses)
    if size.ndim != 1 or size.shape != hardness.shape:
        raise InputError(f"Each indentation needs one {name} and one hardness.")
    if (size <= 0).any() or (hardness <= 0).any():
        raise InputError(f"Each indentation's {name} and hardness must be above zero.")
    if size.max() > 0.02:
        raise InputError(f"An indentation's {name} is {size.max():g} m. A bare number is in metres: 1 µm is 1e-6.")
    if 1 + np.count_nonzero(np.diff(np.log(np.sort(size))) > MARGIN) < least:
        raise InputError(f"This fit needs indentations of at least {least} different {name}s.")
    return size * 1e6, hardness


def fit_vickers(diagonals: ArrayLike, hardnesses: ArrayLike) -> VickersHardness:
    """Fit H = c₁ d^c₂ by least squares in the logarithms, to diagonals in m and Vickers hardnesses in Pa."""
    diagonal, hardness = _table("diagonal", diagonals, hardnesses, 2)
    exponent, intercept = np.polyfit(np.log(diagonal), np.log(hardness), 1)
    return VickersHardness(float(np.exp(intercept)), float(exponent))


def fit_hardness_layer(
    depths: ArrayLike,
    hardnesses: ArrayLike,
    *,
    bulk: float | None = None,
    maximum: float | None = None,
    method: str = "dam",
    pressure: float | None = None,
) -> HardnessLayer:
    """Fit H = c₁ t^c₂ + c₃, clipped to the bulk and the maximum, by least squares in the relative error.

    Args:
        depths: Of the indentations, in m.
        hardnesses: In Pa.
        bulk: The hardness under the layer. By default it is fitted, and no less than was measured.
        maximum: The hardness at the face. By default it is fitted, and no more than was measured.
        method: See `HardnessLayer`.
        pressure: See `HardnessLayer`.
    """
    from scipy.optimize import least_squares

    depth, hardness = _table("depth", depths, hardnesses, 3)
    low = bulk or float(hardness.min())
    high = maximum or float(hardness.max())
    exponent, intercept = np.polyfit(np.log(depth), np.log(hardness / high), 1)
    if exponent > -1e-3 or low * (1 + MARGIN) >= high:
        raise InputError("These indentations do not get softer with depth, so they show no layer. Give one hardness.")

    def errors(c: Array) -> Array:
        curve = high * (c[0] * depth ** c[1] + c[2])
        # A point on a plateau is met by any curve that passes beyond it. Elsewhere the clip would hide the slope.
        curve = np.where(hardness <= low * (1 + MARGIN), np.maximum(curve, low), curve)
        return np.where(hardness >= high * (1 - MARGIN), np.minimum(curve, high), curve) / hardness - 1

    def layer(c: Array) -> tuple[float, ...]:
        return high * c[0], c[1], high * c[2], maximum or high * c[3], bulk or high * c[4]

    def clipped_errors(c: Array) -> Array:
        c1, c2, c3, top, bottom = layer(c)
        return np.clip(c1 * depth**c2 + c3, bottom, top) / hardness - 1

    least = [1e-9, -3, -np.inf]
    most = [np.inf, -1e-4, np.inf]
    options = {"xtol": 1e-12, "gtol": 1e-14}
    curve = least_squares(errors, [np.exp(intercept), max(exponent, -2.9), 0.0], bounds=(least, most), **options).x
    # The extremes of scattered data lie beyond the plateaus. Try plateaus of several lengths, and keep the best.
    levels = np.clip(hardness / high, low / high, 1)
    bounds = [*least, low / high, low / high], [*most, 1, 1]
    starts = ([*curve, *np.quantile(levels, [1 - share, share])] for share in (0, 0.1, 0.25))
    fits = [least_squares(clipped_errors, start, bounds=bounds, **options) for start in starts]
    # Of fits that are as good as each other, the first is taken.
    good_enough = min(fit.cost for fit in fits) * (1 + 1e-4) + 1e-14
    c1, c2, c3, top, bottom = layer(next(fit for fit in fits if fit.cost <= good_enough).x)
    return HardnessLayer(c1, c2, c3, top, bottom, method, pressure)
