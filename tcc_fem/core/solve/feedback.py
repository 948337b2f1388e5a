"""Loads that depend on the unknown: a part of it, a view of its array, or a callable that reads it.

A callable cannot be looked into, so every load is read again after a solve. If one has changed, the solve is
repeated, from a guess that mixes the last few solutions (Anderson's acceleration). Plain repetition would swing
ever wider where the feedback is strong.
"""

from collections.abc import Callable, Sequence

from mpi4py import MPI

import numpy as np
from numpy import ndarray

from tcc_fem.core.parallel.exchange import extremes, total
from tcc_fem.core.solve.contacts import Contact
from tcc_fem.core.solve.unknowns import Unknowns
from tcc_fem.errors import ConvergenceError

_TOLERANCE = 1e-8  # of each field's range: ten times the error that Newton's method leaves
_MEMORY = 8


def lagging_loads(contacts: Sequence[Contact]) -> list[str]:
    """The loads whose values are no longer those that their contacts last read. Collective."""
    return [name for contact in contacts for name in contact.lagging_loads()]


def settle(
    solve: Callable[[], None], unknowns: Unknowns, contacts: Sequence[Contact], *, limit: int, kelvin: bool
) -> None:
    """After a first solve, call `solve` until the loads are those of the solution. Collective."""
    names = lagging_loads(contacts)
    if not names:
        return
    scales = _scales(unknowns)
    solutions: list[ndarray] = []
    changes: list[ndarray] = []
    for _ in range(limit):
        guess = unknowns.get()
        solve()
        solution = unknowns.get()
        change = np.abs(solution - guess) / _scales(unknowns)
        if extremes(unknowns.comm, change)[1] <= _TOLERANCE or not lagging_loads(contacts):
            return
        solutions = [*solutions[-_MEMORY:], solution]
        changes = [*changes[-_MEMORY:], (solution - guess) / scales]
        guess = _mixed(unknowns.comm, np.array(solutions), np.array(changes))
        if kelvin:
            guess = np.where(solution > 0, np.maximum(guess, solution / 2), guess)
        unknowns.put(guess)
    raise ConvergenceError(
        f"The {' and the '.join(names)} changes with the unknown, and had not settled after {limit} solves. "
        "Start nearer to the solution, raise max_iterations, or solve in time."
    )


def _scales(unknowns: Unknowns) -> ndarray:
    """For each unknown, the range of its field. A uniform field has only its size to go by."""
    values = unknowns.get()
    largest = extremes(unknowns.comm, np.abs(values))[1]
    scales = np.ones_like(values)
    for rows in unknowns.fields():
        low, high = extremes(unknowns.comm, values[rows])
        scales[rows] = high - low + 1e-4 * max(high, -low) + 1e-12 * largest + 1e-300
    return scales


def _mixed(comm: MPI.Intracomm, solutions: ndarray, changes: ndarray) -> ndarray:
    """The combination of the solutions, one in each row, whose changes cancel best."""
    if len(solutions) == 1:
        return solutions[0]
    steps = np.diff(changes, axis=0)
    products = total(comm, steps @ np.vstack([steps, changes[-1]]).T)
    lengths = np.sqrt(np.diagonal(products)) + 1e-150
    weights = np.linalg.lstsq(products[:, :-1] / np.outer(lengths, lengths), products[:, -1] / lengths, rcond=1e-10)[0]
    return solutions[-1] - comm.bcast(weights / lengths) @ np.diff(solutions, axis=0)
