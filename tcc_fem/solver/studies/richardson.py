"""The discretisation error of a value, from its changes as the cells and steps are halved."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

# The usual factors of safety of the grid convergence index, with and without an observed order.
_SAFETY = 1.25
_SAFETY_UNOBSERVED = 3.0
_SLOWEST = 0.25  # an order below this cannot be told from a value that grows for ever


@dataclass(frozen=True)
class Estimate:
    """What the levels show of one result.

    Attributes:
        values: On each level, from the case's own to the finest.
        behaviour: "exact" (no change beyond rounding), "converging", "oscillating", "not converging", or "assumed"
            (with two levels the order is not observed).
        order: The observed order of convergence.
        best: The value extrapolated to zero cell size if it converges, and otherwise the finest.
        errors: An estimated bound on the error of each level's value; None if it is not converging.
    """

    values: list[float]
    behaviour: str
    order: float | None
    best: float
    errors: list[float] | None


def estimate(values: Sequence[float], formal_order: float, noise: float) -> Estimate:
    """Judge a result by its last three levels.

    Args:
        values: On each level.
        formal_order: The order that theory promises for a smooth solution. The bound never counts on a higher one.
        noise: Changes smaller than this are rounding.
    """
    finest = values[-1]
    last = values[-1] - values[-2]
    before = values[-2] - values[-3] if len(values) > 2 else None
    order = None
    best = finest
    if max(abs(last), abs(before or 0)) <= noise:
        behaviour = "exact"
        error = noise
    elif before is None:
        behaviour = "assumed"
        error = _SAFETY_UNOBSERVED * abs(last) / (2**formal_order - 1)
    elif abs(last) * 2**_SLOWEST > abs(before):
        return Estimate(list(values), "not converging", None, finest, None)
    elif last * before <= 0:
        behaviour = "oscillating"
        error = _SAFETY * max(abs(last), abs(before) / 2**formal_order)
    else:
        behaviour = "converging"
        order = math.log2(before / last)
        best = finest + last / (2**order - 1)
        # A last change that is small by chance would promise too much.
        gain = 2 ** min(order, formal_order)
        error = _SAFETY * abs(before) / gain / (gain - 1)
    return Estimate(list(values), behaviour, order, best, [abs(value - finest) + max(error, noise) for value in values])
