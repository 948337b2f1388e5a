"""The time steps of a run, kept so that another can take the same ones.

Chosen steps change in leaps as an input changes, and the results leap with them by about `time.tolerance`. On the
same steps, the results are smooth functions of the inputs.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple


class Step(NamedTuple):
    """A step's end and length in s, the damped steps that were due, and the times over which loads were averaged."""

    time: float
    length: float
    damped: int
    window: tuple[float, float]


@dataclass
class Route:
    """The first run that is given a route fills it in, and later ones follow it.

    Attributes:
        stops: Times in s at which the first run must end a step.
        steps: Those of that run.
        cycle: The ends of the steps with which it sought the cycle that repeats.
    """

    stops: Sequence[float] = ()
    steps: list[Step] = field(default_factory=list)
    cycle: list[float] = field(default_factory=list)
