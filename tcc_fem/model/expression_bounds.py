"""Interval arithmetic: bounds that a formula keeps over a stretch of time. Samples alone would miss a short pulse."""

import math
from typing import Any

import numpy as np

from tcc_fem.model.expression import OPERATIONS, Expression, Values

type Bounds = tuple[Any, Any]


def bounds(expression: Expression, values: Values, start: Any, end: Any) -> Bounds:
    """The lowest and highest that an expression can be while t runs from `start` to `end`.

    They may be wider than its true range, and are NaN where it has no value.
    """
    if "t" not in expression.names:
        value = expression.evaluate(values)
        return value, value
    if expression.operation == "name":
        return start, end
    operands = [bounds(each, values, start, end) for each in expression.operands]
    with np.errstate(all="ignore"):
        return _of_operation(expression.operation, *operands)


def _of_operation(operation: str, a: Bounds, b: Bounds = (0, 0), c: Bounds = (0, 0)) -> Bounds:
    function = OPERATIONS[operation][0]
    match operation:
        case "+" | "min" | "max":
            return function(a[0], b[0]), function(a[1], b[1])
        case "-":
            return a[0] - b[1], a[1] - b[0]
        case "<":
            return function(a[1], b[0]), function(a[0], b[1])
        case "*":
            return _of_corners(function, a, b)
        case "/":
            return _widened(_of_corners(function, a, b), _holds_zero(b), math.inf)
        case "^":
            # A power turns round, or has its pole, where its base is zero.
            low, high = _of_corners(function, a, b)
            at_zero = _of_corners(function, (np.clip(0, *a),) * 2, b)
            return np.fmin(low, at_zero[0]), np.fmax(high, at_zero[1])
        case "atan2":
            return _widened(_of_corners(function, a, b), _holds_zero(a) & (b[0] <= 0), math.pi)
        case "where":
            may_hold = (a[0] != 0) | (a[1] != 0)
            may_fail = _holds_zero(a)
            low = np.fmin(np.where(may_hold, b[0], np.nan), np.where(may_fail, c[0], np.nan))
            high = np.fmax(np.where(may_hold, b[1], np.nan), np.where(may_fail, c[1], np.nan))
            return low, high
        case "abs" | "cosh":
            return function(np.clip(0, *a)), np.maximum(function(a[0]), function(a[1]))
        case "sin" | "cos":
            crest = math.pi / 2 if operation == "sin" else 0.0
            ends = (function(a[0]), function(a[1]))
            low = np.where(_passes(a, crest + math.pi), -1.0, np.minimum(*ends))
            return low, np.where(_passes(a, crest), 1.0, np.maximum(*ends))
        case "sqrt" | "log":
            return function(np.maximum(a[0], 0)), function(a[1])
        case "asin":
            return function(np.maximum(a[0], -1)), function(np.minimum(a[1], 1))
    return function(a[0]), function(a[1])  # all others rise with their operand


def _of_corners(function: Any, a: Bounds, b: Bounds) -> Bounds:
    corners = np.broadcast_arrays(*(function(first, second) for first in a for second in b))
    return np.fmin.reduce(corners), np.fmax.reduce(corners)


def _holds_zero(a: Bounds) -> Any:
    return (a[0] <= 0) & (a[1] >= 0)


def _widened(a: Bounds, where: Any, size: float) -> Bounds:
    return np.where(where, -size, a[0]), np.where(where, size, a[1])


def _passes(angles: Bounds, angle: float) -> Any:
    """Whether the angles include this one, in any turn."""
    return np.floor((angles[1] - angle) / math.tau) >= np.ceil((angles[0] - angle) / math.tau)
