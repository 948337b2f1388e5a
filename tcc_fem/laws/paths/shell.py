"""A curved gap, whose two faces differ in area."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tcc_fem.errors import InputError
from tcc_fem.laws.checks import Array

type Stretch = tuple[ArrayLike, ArrayLike]


@dataclass(frozen=True)
class Shell:
    """The space between two parallel curved faces, as seen from side 1.

    Attributes:
        area_ratio: Side 2's area over side 1's.
        resistance_ratio: The shell's resistance to conduction, over that of a flat gap with side 1's area.
    """

    area_ratio: Array
    resistance_ratio: Array


def shell_of(stretch: Stretch) -> Shell:
    """The shell in which side 2's lengths are a and b times side 1's, along the two principal directions."""
    try:
        a, b = (np.asarray(ratio, dtype=float) for ratio in stretch)
    except (TypeError, ValueError):
        raise InputError("stretch needs two ratios of length, such as (r2/r1, 1) for cylinders.") from None
    if not (np.isfinite(a) & np.isfinite(b) & (a > 0) & (b > 0)).all():
        raise InputError("stretch must be finite and above zero. It is (1, 1) for a flat gap.")
    # ∫ dt/((1 + (a − 1)t)(1 + (b − 1)t)) from 0 to 1 is ln(a/b)/(a − b). This form keeps its digits as a nears b.
    least = np.minimum(a, b)
    excess = np.maximum(np.abs(a - b) / least, 1e-20)
    return Shell(a * b, np.log1p(excess) / excess / least)
