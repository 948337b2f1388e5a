"""Loads that depend on the unknown: a part of it, a view of its array, or a callable that reads it.

A callable cannot be looked into, so every load is read again after a solve. If one has changed, the solve is
repeated, from a guess that mixes the last few solutions (Anderson's acceleration). Plain repetition would swing
ever wider where the feedback is strong.
"""

from collections.abc import Callable, Sequence

from mpi4py import MPI

import numpy as np
from dolfinx import fem
from numpy import ndarray

from tcc_fem.core.fields.sampling import sample
from tcc_fem.core.parallel.exchange import anywhere, extremes, total
from tcc_fem.core.solve.unknowns import Unknowns
from tcc_fem.errors import ConvergenceError
from tcc_fem.interface.contact import ThermalContact

_LOADS = ("pressure", "speed", "clearance", "heat_source")  # in the order of `ThermalContact.loads`
_SAME = 1e-12  # of a load
_TOLERANCE = 1e-8  # of each field's range: ten times the error that Newton's method leaves
_MEMORY = 8


def lagging_loads(contacts: Sequence[ThermalContact]) -> list[str]:
    """The loads whose values are no longer those that their contacts last read. Collective."""
    names = []
    for contact in contacts:
        for name, used in zip(_LOADS, contact.loads(), strict=True):
            load = getattr(contact, name)
            if load is None or isinstance(load, int | float | str | fem.Constant):
                continue
            now = sample(load, contact, name)
            local = [np.abs(each).max(initial=0.0) for each in (now - used, now)]
            change, size = total(contact.comm, local, MPI.MAX)
            # One that differs at every reading, such as noise, is no function of the unknown.
            if change > _SAME * size and not anywhere(contact.comm, (sample(load, contact, name) != now).any()):
                names.append(f"{name} of contact {contact.between}")
    return names


def settle(
    solve: Callable[[], None], unknowns: Unknowns, contacts: Sequence[ThermalContact], *, limit: int, kelvin: bool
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
        unknowns.put(np.where(solution > 0, np.maximum(guess, solution / 2), guess) if kelvin else guess)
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
