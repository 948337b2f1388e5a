"""Integrals over Gaussian heights, tabulated once and interpolated smoothly."""

import math
from functools import cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tcc_fem.errors import InternalError
from tcc_fem.laws.checks import Array

_SEPARATIONS = np.linspace(14, -8, 881)
_STEP = 0.05
_BUCKETS = 16384
# The least step of a curve's abscissae, over their size. Rounding then leaves each step seven digits.
_LEAST_RISE = 1e-9
# In ln u the integrands are smooth and die away at both ends, so the trapezoid rule is exact to rounding.
_HEIGHTS = np.exp(np.arange(-34, 3.4, _STEP))


class Curve:
    """A cubic through points with rising x. Its slope is continuous, and it runs straight on beyond its ends."""

    def __init__(self, x: Array, y: Array) -> None:
        if not (np.isfinite(x).all() and np.isfinite(y).all()):
            raise InternalError("A table of the contact laws has an entry that is not finite.")
        width = np.diff(x)
        if len(x) < 3 or (width <= _LEAST_RISE * np.abs(x).max()).any():
            raise InternalError("A table of the contact laws does not rise clearly from each entry to the next.")
        slope = np.gradient(y, x, edge_order=2)
        chord = np.diff(y) / width
        self.x = x
        self.y = y
        self.slope = slope
        self.square = (3 * chord - 2 * slope[:-1] - slope[1:]) / width
        self.cube = (slope[:-1] + slope[1:] - 2 * chord) / width**2
        self._first = np.searchsorted(x[1:-1], np.linspace(x[0], x[-1], _BUCKETS + 1))

    def _interval(self, x: Array) -> NDArray[np.intp]:
        """A binary search of many points is slow, so most are placed by a table of equal buckets."""
        flat = x.reshape(-1)
        buckets = np.fmax((flat - self.x[0]) * (_BUCKETS / (self.x[-1] - self.x[0])), 0)
        i = self._first[buckets.astype(np.intp)]
        later = np.flatnonzero(flat > self.x[1:][i])
        i[later] = np.searchsorted(self.x[1:-1], flat[later])
        return i.reshape(x.shape)

    def __call__(self, x: ArrayLike) -> Array:
        x = np.asarray(x, dtype=float)
        inside = np.clip(x, self.x[0], self.x[-1])
        i = self._interval(np.asarray(inside))
        t = inside - self.x[i]
        beyond = (x - inside) * np.where(x < inside, self.slope[0], self.slope[-1])
        return self.y[i] + t * (self.slope[i] + t * (self.square[i] + t * self.cube[i])) + beyond


def _normal(x: Array) -> Array:
    return np.exp(-(x**2) / 2) / math.sqrt(2 * math.pi)


@cache
def _log_tail(order: float) -> Array:
    weights = _STEP * _HEIGHTS ** (order + 1)
    blocks = np.array_split(_SEPARATIONS, 40)  # which stay in the processor's cache
    return np.log(np.concatenate([_normal(_HEIGHTS + block[:, None]) @ weights for block in blocks]))


@cache
def _curve(wanted: float | None, given: float | None) -> Curve:
    x, y = (-_SEPARATIONS if order is None else _log_tail(order) for order in (given, wanted))
    return Curve(x, y)


def log_tail(order: float, separation: ArrayLike) -> Array:
    """ln Iₙ(λ), where Iₙ(λ) = ∫ (s − λ)ⁿ φ(s) ds from λ to ∞ and φ is the normal density."""
    return _curve(order, None)(-np.asarray(separation, dtype=float))


@cache
def _log_odds_curve() -> Curve:
    """−λ against ln(I₀/(1 − I₀)). ln I₀ would not do: it flattens until neighbouring entries round to one number."""
    above = np.array([math.erfc(separation / math.sqrt(2)) for separation in _SEPARATIONS])
    below = np.array([math.erfc(-separation / math.sqrt(2)) for separation in _SEPARATIONS])
    return Curve(np.log(above / below), -_SEPARATIONS)


def separation_at(order: float, value: ArrayLike) -> Array:
    """The λ at which Iₙ(λ) has this value."""
    if order == 0:
        share = np.clip(value, 1e-300, 1 - 1e-15)
        return -_log_odds_curve()(np.log(share / (1 - share)))
    return -_curve(None, order)(np.log(np.maximum(value, 1e-300)))


def tail_at(wanted: float, order: float, value: ArrayLike) -> Array:
    """The integral of order `wanted` at the λ where Iₙ(λ) has this value."""
    if order == 0:
        return np.exp(log_tail(wanted, separation_at(0, value)))
    return np.exp(_curve(wanted, order)(np.log(np.maximum(value, 1e-300))))


_GAP_WIDTHS = np.linspace(-0.1, 12.1, 245)
_GAP_LOG_JUMPS = np.linspace(-16.2, 16.2, 325)


@cache
def _gap_table() -> Array:
    jumps = np.exp(_GAP_LOG_JUMPS)
    mean = _normal(_HEIGHTS - _GAP_WIDTHS[:, None]) @ (_STEP * _HEIGHTS[:, None] / (_HEIGHTS[:, None] + jumps))
    return (mean * (_GAP_WIDTHS[:, None] + jumps + 1)).ravel()


@cache
def _peak_curve() -> Curve:
    widths = _GAP_WIDTHS[:150]
    jumps = np.exp(_GAP_LOG_JUMPS)
    offsets = _HEIGHTS - widths[:, None]
    slopes = (offsets * _normal(offsets)) @ (_HEIGHTS[:, None] / (_HEIGHTS[:, None] + jumps))
    after = np.argmax(slopes < 0, axis=0)
    columns = np.arange(len(jumps))
    rising = slopes[after - 1, columns]
    falling = slopes[after, columns]
    # The margin keeps the interpolated table from turning down just before the peak.
    return Curve(_GAP_LOG_JUMPS, widths[after] + (widths[1] - widths[0]) * falling / (rising - falling) + 0.01)


def peak_gap_width(jump: ArrayLike) -> Array:
    """The width at which `mean_inverse_gap` is greatest, with both lengths in units of the roughness."""
    return _peak_curve()(np.clip(np.log(jump), -16, 16))


def _stencil(x: Array, grid: Array) -> tuple[Array, list[Array]]:
    """The first of four grid points around each x, and their Catmull-Rom weights."""
    position = (x - grid[0]) / (grid[1] - grid[0])
    i = position.astype(np.intp)
    t = position - i
    u = 1 - t
    return i - 1, [-0.5 * t * u * u, 1 + t * t * (1.5 * t - 2.5), 1 + u * u * (1.5 * u - 2.5), -0.5 * t * t * u]


def mean_inverse_gap(width: Array, jump: Array) -> Array:
    """∫ φ(u − width)/(u + jump) du from 0 to ∞, with both lengths in units of the roughness."""
    near = np.clip(width, 0, 12)
    short = np.clip(jump, math.exp(-16), math.exp(16))
    rows, across = _stencil(near, _GAP_WIDTHS)
    columns, along = _stencil(np.log(short), _GAP_LOG_JUMPS)
    table = _gap_table()
    size = len(_GAP_LOG_JUMPS)
    first = (rows * size + columns).astype(np.intp)
    mean = sum(a * sum(b * table[i * size + j :][first] for j, b in enumerate(along)) for i, a in enumerate(across))

    def far(length: Array) -> Array:
        return (1 + (1 + 3 / length**2) / length**2) / length

    # Beyond the table the integral follows its series in 1/(width + jump).
    return mean / (near + short + 1) * far(np.maximum(width, near) + np.maximum(jump, short)) / far(near + short)
