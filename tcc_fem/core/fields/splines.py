"""Functions of one variable as UFL expressions: tables exactly, and any other curve as a smooth fit."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import ufl
from numpy import ndarray
from scipy.interpolate import CubicHermiteSpline

type Expression = Any  # a UFL expression, or a number

_SAMPLES = 20001
_MOST_KNOTS = 80


def polynomial(x: Expression, coefficients: Sequence[float] | ndarray) -> Expression:
    """c₀ + c₁x + c₂x² + …"""
    value: Expression = 0.0
    for coefficient in coefficients[::-1]:
        value = value * x + float(coefficient)
    return value


def _pieces(x: Expression, knots: Sequence[float] | ndarray, pieces: Sequence[Expression]) -> Expression:
    """The piece on which `x` lies; there is one more piece than there are knots. The tree keeps UFL's depth low."""
    if len(pieces) == 1:
        return pieces[0]
    half = len(knots) // 2
    below = _pieces(x, knots[:half], pieces[: half + 1])
    above = _pieces(x, knots[half + 1 :], pieces[half + 1 :])
    return ufl.conditional(ufl.lt(x, float(knots[half])), below, above)


def table(x: Expression, points: Sequence[float], values: Sequence[Expression]) -> Expression:
    """Linear between the points, and constant beyond them."""
    lines = [
        values[i] + (values[i + 1] - values[i]) * (x - points[i]) / (points[i + 1] - points[i])
        for i in range(len(points) - 1)
    ]
    return _pieces(x, points, [values[0], *lines, values[-1]]) if lines else values[0]


def fitted(
    x: Expression, function: Callable[[ndarray], ndarray], low: float, high: float, tolerance: float = 2e-5
) -> tuple[Expression, float]:
    """A cubic spline with a continuous slope, which runs straight on beyond its ends, and its largest error.

    Each knot goes where the error is greatest, so a straight line needs only its two ends.
    """
    at = np.linspace(low, high, 2 * _SAMPLES - 1)
    exact = function(at)
    slopes = np.gradient(exact, at)
    knots = [0, len(at) - 1]
    while True:
        spline = CubicHermiteSpline(at[knots], exact[knots], slopes[knots])
        errors = np.abs(spline(at) - exact)
        # Knots keep to every other sample, so that the error is also measured between any two of them.
        if errors[::2].max() <= tolerance or len(knots) == _MOST_KNOTS:
            break
        knots = sorted([*knots, 2 * int(errors[::2].argmax())])
    cubics = [polynomial(x - float(start), c[::-1]) for start, c in zip(spline.x, spline.c.T, strict=False)]
    before, after = (polynomial(x - float(at[i]), [exact[i], slopes[i]]) for i in (0, -1))
    return _pieces(x, spline.x, [before, *cubics, after]), float(errors.max())
