"""Where many more cycles would lead, foretold from a few that were run.

A cycle takes a state x to x + d(x). Among the mixtures Σ aⱼxⱼ of earlier states, with Σ aⱼ = 1, d is taken to be the
same mixture of their changes. That model is stepped implicitly, by least squares. A straight line through the last
cycle would multiply every part of d that was about to die away; this lets such parts settle.

The defect is by how much the path's slope misses the model's d. It is known before the jump. The first cycle after
the jump shows by how much the model missed the true d.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from mpi4py import MPI

import numpy as np
from numpy import ndarray

from tcc_fem.core.parallel.exchange import extremes, total

_PARTS = 6  # of a jump
_IMPLICIT = 0.6  # a little more than the trapezoidal rule's half, so that fast parts decay
_NOISE = 0.005  # of the tolerance: what the choice of time steps leaves in each d
_CURVED = 0.1  # a d that differs by the share s from the present one is off the linear model by about this × s²


@dataclass(frozen=True)
class Cycle:
    """A cycle that was run: how many came before it, the state at its start, and its change."""

    count: int
    start: ndarray
    change: ndarray


@dataclass(frozen=True)
class Forecast:
    """A cycle that is foretold, and the defect on the way to it as a multiple of the tolerance."""

    cycle: Cycle
    defect: float


class Extrapolation:
    """The model of the cycles that follow the last of these. Collective.

    Args:
        comm: The ranks over which the states are spread.
        cycles: At least two, in any order but for the last.
        weights: For each (field, entry) with which a change begins, one over the error that it may have. What follows
            those is carried along, and may be the same on every rank.
        tolerance: That error relative to a change.
    """

    def __init__(self, comm: MPI.Intracomm, cycles: Sequence[Cycle], weights: ndarray, tolerance: float) -> None:
        self._comm = comm
        self._last = last = cycles[-1]
        self._counts = np.array([each.count - last.count for each in cycles[:-1]], np.float64)
        self._starts = np.array([each.start - last.start for each in cycles[:-1]])
        self._changes = np.array([each.change - last.change for each in cycles[:-1]])
        self._rows = np.vstack([self._starts, self._changes, last.change])[:, : weights.size] * weights.ravel()
        # Each field counts by its mean square, though some change at only a few entries.
        sizes = total(comm, np.count_nonzero(self._rows[-1].reshape(weights.shape), axis=1)).clip(min=1)
        self._gram = total(comm, self._rows / sizes.repeat(weights.shape[1]) @ self._rows.T)
        distances = np.diag(self._gram)[len(self._counts) : -1]
        # The last cycle's share is one less the others', so its noise falls on their sum.
        self._doubt = np.diag((_NOISE + _CURVED * tolerance * distances) ** 2) + _NOISE**2

    def forecast(self, count: int) -> Forecast:
        """The cycle that comes `count` after the last."""
        size = len(self._counts)
        length = count / _PARTS
        implicit = _IMPLICIT * max(length - 1, 0) / length  # one cycle is itself an explicit step
        unit = np.eye(size)
        slope = np.vstack([unit / length, -implicit * unit, np.zeros(size)])
        matrix = slope.T @ self._gram @ slope + self._doubt
        bordered = np.block([[matrix, self._counts[:, None]], [self._counts, 0.0]])
        shares = np.zeros(size)
        defect = 0.0
        for part in range(1, _PARTS + 1):
            known = np.concatenate([-shares / length, (implicit - 1) * shares, [-1.0]])
            shares = np.linalg.solve(bordered, np.append(-slope.T @ self._gram @ known, part * length))[:-1]
            shares = self._comm.bcast(shares)
            missed = extremes(self._comm, np.abs((known + slope @ shares) @ self._rows))[1]
            defect = max(defect, missed + float(np.sqrt(shares @ self._doubt @ shares)))
        last = self._last
        cycle = Cycle(last.count + count, last.start + shares @ self._starts, last.change + shares @ self._changes)
        return Forecast(cycle, defect)
