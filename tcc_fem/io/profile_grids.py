"""Heights at listed positions, put on an even grid."""

import numpy as np

from tcc_fem.errors import InputError
from tcc_fem.laws.checks import Array
from tcc_fem.laws.topography import LEAST_POINTS


def _rounding(positions: Array) -> float:
    """The greatest common step of the positions, if they were written with so few digits that they have one."""
    steps = np.unique(np.abs(np.diff(positions)))
    steps = steps[np.diff(steps, prepend=0) > 1e-6 * steps[-1]]
    return float(np.diff(steps, prepend=0).min()) if 0 < len(steps) <= 2 else 0.0


def is_even(positions: Array) -> bool:
    """Whether positions rise or fall in equal steps, to within their rounding."""
    if len(positions) < 3 or np.isnan(positions).any() or positions[0] == positions[-1]:
        return False
    line = np.linspace(positions[0], positions[-1], len(positions))
    return bool(np.abs(positions - line).max() <= 0.05 * abs(line[1] - line[0]) + 1.001 * _rounding(positions))


def _places(positions: Array) -> tuple[Array, float] | None:
    """The number of each position on an even grid with some points left out, and its step; None if there is none."""
    distinct, inverse = np.unique(positions, return_inverse=True)
    steps = np.diff(distinct)
    if len(steps) == 0:
        return None
    counts = steps / np.quantile(steps, 0.25, method="lower")
    if np.abs(counts - np.rint(counts)).max() > 0.05 or np.mean(np.rint(counts) != 1) > 0.1:
        return (inverse.astype(float), float(steps.mean())) if is_even(distinct) else None
    places = np.append(0, np.cumsum(np.rint(counts)))
    return (places[inverse], float(np.ptp(distinct) / places[-1])) if places[-1] < 4 * len(distinct) else None


def even_profile(positions: Array, heights: Array, source: str, warnings: list[str]) -> tuple[Array, float]:
    """A profile's heights at equal steps, with NaN where rows were left out, and the step."""
    if len(positions) < LEAST_POINTS:
        raise InputError(f"{source}: {len(positions)} points are too few. At least {LEAST_POINTS} are needed.")
    repeats = len(np.unique(positions)) < len(positions)
    if not repeats and (found := _places(positions)):
        places = found[0].astype(int)
        even = np.full(places.max() + 1, np.nan)
        even[places] = heights
        return even, found[1]
    # Positions rounded more coarsely than their step repeat, but still follow a line.
    if is_even(positions) and np.ptp(positions) > 100 * _rounding(positions):
        return heights, float(np.ptp(positions) / (len(positions) - 1))
    if repeats:
        raise InputError(f"{source}: some positions occur twice. Keep one trace in a file, or choose another --column.")

    from scipy.interpolate import CubicSpline

    if not ((np.diff(positions) > 0).all() or (np.diff(positions) < 0).all()):
        raise InputError(f"{source}: the positions are in no order. They must come first, or be headed 'x'.")
    order = np.argsort(positions)[~np.isnan(heights[np.argsort(positions)])]
    if len(order) < LEAST_POINTS:
        raise InputError(f"{source}: too few of the points have a height.")
    known = positions[order]
    step = float(np.median(np.abs(np.diff(positions))))
    if np.ptp(known) > 4 * step * len(known):
        raise InputError(f"{source}: the positions are too uneven to be one trace.")
    at = np.arange(known[0], known[-1], step)
    in_gap = np.diff(known)[np.clip(np.searchsorted(known, at) - 1, 0, len(known) - 2)] > 2.5 * step
    warnings.append(f"{source}: the positions are uneven, so the heights were interpolated every {step * 1e6:.4g} µm.")
    return np.where(in_gap, np.nan, CubicSpline(known, heights[order])(at)), step


def gridded(x: Array, y: Array, heights: Array, source: str) -> tuple[Array, tuple[float, float]]:
    """A map from rows of x, y and z in any order, and its two steps."""
    along_x = _places(x)
    along_y = _places(y)
    if along_x is None or along_y is None or (along_x[0].max() + 1) * (along_y[0].max() + 1) > 4 * len(heights):
        raise InputError(f"{source}: x and y do not form an even grid. Export the map on one, or choose a --column.")
    i = along_x[0].astype(int)
    j = along_y[0].astype(int)
    grid = np.full((i.max() + 1, j.max() + 1), np.nan)
    if np.bincount(i * grid.shape[1] + j).max() > 1:
        raise InputError(f"{source}: some points of the map occur twice. Write x and y with more digits.")
    grid[i, j] = heights
    return grid, (along_x[1], along_y[1])
