"""What one time step foretells of the next: first guesses for its stages, and where it had better end."""

from dataclasses import dataclass

import numpy as np
from numpy import ndarray

from tcc_fem.core.parallel.exchange import extremes
from tcc_fem.core.solve.unknowns import Unknowns

_SOON = 1e-5  # of a step


class Scale:
    """A scale on which the owned unknowns change evenly, so that they can be extrapolated. This one is their own."""

    is_plain = True

    def evened(self, temperatures: ndarray) -> ndarray:
        """The values on this scale."""
        return temperatures

    def temperatures(self, evened: ndarray) -> ndarray:
        """The inverse of `evened`."""
        return evened


@dataclass
class Trend:
    """The course of a step, on a `Scale`.

    Attributes:
        slope: In time, at its end.
        first_bend, second_bend: By how much each stage left a straight line, over the square of the step.
    """

    slope: ndarray | float = 0.0
    first_bend: ndarray | float = 0.0
    second_bend: ndarray | float = 0.0


def halvings_before_a_leap(unknowns: Unknowns, scale: Scale, trend: Trend, length: float, allowed: float) -> int:
    """How often to halve a step until the trend takes no unknown more than `allowed` beyond its present pace."""
    if scale.is_plain:
        return 0
    now = unknowns.get()
    start = scale.evened(now)

    def change(share: float) -> ndarray:
        return np.abs(scale.temperatures(start + share * length * trend.slope) - now)

    pace = change(_SOON) / _SOON
    count = 0
    while 0.5**count > _SOON and extremes(unknowns.comm, change(0.5**count) - pace * 0.5**count)[1] > allowed:
        count += 1
    return count
