"""The elastic problem on faces that wear."""

from collections.abc import Callable, Mapping

from mpi4py import MPI

import numpy as np
from dolfinx import fem
from numpy import ndarray

from tcc_fem.core.mortar.state import NodeValues
from tcc_fem.core.parallel.exchange import total
from tcc_fem.core.pressing.constraint import Constraint
from tcc_fem.core.solve.acceleration import Accelerator
from tcc_fem.errors import ConvergenceError
from tcc_fem.interface.contact import ThermalContact
from tcc_fem.interface.wear import Opening

_TOLERANCE = 1e-4  # of the highest pressure
_MAX_SOLVES = 30


class WornContacts:
    """Opens the gaps of the computed contacts that wear. Collective.

    What a point wears by its own pressure is part of its law. What it gets from other points, as round a track, is
    found by solving again.
    """

    def __init__(self, comm: MPI.Intracomm, constraints: Mapping[str, Constraint[ThermalContact]]) -> None:
        self._comm = comm
        self._constraints = {name: each for name, each in constraints.items() if each.contact.wear is not None}
        self._openings: dict[str, Opening] = {}

    def open(self, T: fem.Function) -> None:
        """Take the wear of the present stage, at these temperatures."""
        for name, each in self._constraints.items():
            assert each.contact.wear is not None
            self._openings[name] = opening = each.contact.wear.opening(T)
            each.worn = opening.known
            each.yielding = opening.yielding

    def balance(self, solve: Callable[[], object]) -> None:
        """Call `solve` until the gaps are those that its pressures wear."""
        rows = [(self._constraints[name], each) for name, each in self._openings.items() if each.has_rest]
        if not rows:
            solve()
            return
        accelerator = Accelerator(self._comm)
        ends = np.cumsum([len(opening.known) for _, opening in rows])[:-1]
        rest = np.concatenate([opening.rest(_last_pressure(each)) for each, opening in rows])
        for _ in range(_MAX_SOLVES):
            for (each, opening), part in zip(rows, np.split(rest, ends), strict=True):
                each.worn = opening.known + part
            solve()
            pressure = np.concatenate([each.state.pressure for each, _ in rows])
            missed = np.concatenate([opening.rest(each.state.pressure) for each, opening in rows]) - rest
            flexibility = np.concatenate([1 / each.local_stiffness + each.yielding for each, _ in rows])
            local = [np.abs(missed / flexibility).max(initial=0), pressure.max(initial=0)]
            error, highest = total(self._comm, local, MPI.MAX)
            if error <= _TOLERANCE * highest or highest == 0:
                return
            rest = accelerator.next(rest, missed)
        raise ConvergenceError(
            f"The wear at {', '.join(map(repr, self._constraints))} and its pressure did not settle."
        )


def _last_pressure(constraint: Constraint[ThermalContact]) -> ndarray:
    """At the contact's present points, which may have been paired anew."""
    return NodeValues.of(constraint.mortar, constraint.traction).at(constraint.contact.mortar)
