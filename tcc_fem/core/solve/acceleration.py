"""A fixed-point iteration that converges where plain substitution oscillates or creeps."""

from mpi4py import MPI

import numpy as np
from numpy import ndarray

from tcc_fem.core.parallel.exchange import total

_MEMORY = 8
_STALE = 1e4  # a trial whose residual was this many times larger says little about the slope here
_OVERSHOOT = 0.5  # of the residual along a step: how far it may reverse before the step is cut


class Accelerator:
    """Anderson's mixing, kept safe by a search along any step that overshoots. Collective.

    No step goes against the residual, so an unstable fixed point repels the iteration as it would the real joint.
    """

    def __init__(self, comm: MPI.Intracomm) -> None:
        self._comm = comm
        self._history: list[tuple[ndarray, ndarray]] = []
        self._step: ndarray | None = None
        self._high: tuple[float, float] | None = None

    def next(self, x: ndarray, residual: ndarray | None) -> ndarray:
        """The next trial after `x`, where G(x) − x is `residual`; None if G failed there, which it cannot at first."""
        if self._step is not None:
            along = None if residual is None else self._dot(self._step, residual)
            if (share := self._search(along)) is not None:
                return self._history[-1][0] + share * self._step
        assert residual is not None
        size = self._dot(residual, residual)
        count = int(total(self._comm, [len(x)])[0])
        older = [each for each in self._history[-_MEMORY:-1] if self._dot(each[1], each[1]) < _STALE**2 * size]
        self._history = [*older, *self._history[-1:], (x, residual)][-count - 1 :]
        self._step = self._mix(residual)
        self._start = self._dot(self._step, residual)
        self._share = 1.0
        self._low = (0.0, self._start)
        self._high = None
        self._cuts = 0
        return x + self._step

    def _dot(self, first: ndarray, second: ndarray) -> float:
        return float(total(self._comm, [first @ second])[0])

    def _mix(self, residual: ndarray) -> ndarray:
        if len(self._history) == 1:
            return residual
        moves = np.diff([trial for trial, _ in self._history], axis=0)
        changes = np.diff([left for _, left in self._history], axis=0)
        gram = total(self._comm, changes @ changes.T)
        scale = 1 / np.sqrt(np.diag(gram) + 1e-300)
        moments = scale * total(self._comm, changes @ residual)
        weights = scale * np.linalg.lstsq(gram * np.outer(scale, scale), moments, rcond=1e-10)[0]
        step = residual - weights @ (moves + changes)
        size = np.sqrt(self._dot(residual, residual))
        length = np.sqrt(self._dot(step, step))
        if self._dot(step, residual) > 0.01 * size * length and gram[-1, -1] > 1e-12 * size**2:
            limit = 4 * max(size, np.sqrt(self._dot(moves[-1], moves[-1])))
            return np.asarray(step * min(1.0, limit / length))
        # The residual grows or stays the same this way, so its root is further on.
        onward = self._dot(moves[-1], residual) / size**2
        del self._history[:-1]
        return residual * (2 * onward if onward > 0 else 1.0)

    def _search(self, along: float | None) -> float | None:
        """The share of the step to try next, or None if the present one will do."""
        bound = _OVERSHOOT * self._start
        if along is not None and ((along >= -bound and (self._high is None or along <= bound)) or self._cuts >= 30):
            if self._cuts > 1:
                del self._history[:-1]
            return None
        if along is None or along < 0:
            self._high = (self._share, -self._low[1] if along is None else along)
        else:
            self._low = (self._share, along)
        assert self._high is not None
        low, ahead = self._low
        high, behind = self._high
        self._cuts += 1
        # The secant rule can stall at one end, so every third cut is a bisection.
        place = float(np.clip(ahead / (ahead - behind), 0.05, 0.95)) if self._cuts % 3 else 0.5
        self._share = low + (high - low) * place
        return self._share
