"""The elastic problem on faces that wear."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from mpi4py import MPI

import numpy as np
from numpy import ndarray

from tcc_fem.core.mortar.state import NodeValues
from tcc_fem.core.parallel.exchange import total
from tcc_fem.core.pressing.constraint import Constraint
from tcc_fem.core.solve.acceleration import Accelerator
from tcc_fem.errors import ConvergenceError

_TOLERANCE = 1e-4  # of the highest pressure
_MAX_SOLVES = 30

type PointMap = Callable[[ndarray], ndarray]


@dataclass(frozen=True)
class WornGap:
    """The gap that wear has opened at some points by the end of a stage.

    Attributes:
        known: The part that the stage's pressure does not change, in m.
        yielding: What the stage wears at a point for each unit of that point's pressure, in m/Pa; None outside one.
        worn_by: From all the pressures to what the stage wears in m, if it is not just `yielding` times each.
    """

    known: ndarray
    yielding: ndarray | None = None
    worn_by: PointMap | None = None

    def rest(self, pressure: ndarray) -> ndarray:
        """What comes to each point from others, in m: round a track, or between the nodes of two meshes."""
        assert self.worn_by is not None and self.yielding is not None
        return self.worn_by(np.maximum(pressure, 0)) - self.yielding * pressure

    def elsewhere(self, there: PointMap, back: PointMap) -> "WornGap":
        """The same at other points on the same faces, given the maps of values to those and back."""
        yielding = self.yielding
        if yielding is None:
            return WornGap(there(self.known))
        worn_by = self.worn_by or (lambda pressure: yielding * pressure)
        return WornGap(there(self.known), np.maximum(there(yielding), 0), lambda P: there(worn_by(back(P))))


def balance_worn(
    comm: MPI.Intracomm, gaps: Sequence[tuple[Constraint[Any], WornGap]], solve: Callable[[], object]
) -> None:
    """Open the constraints' gaps, and call `solve` until those are what its pressures wear. Collective.

    What a point wears by its own pressure is part of its law. Only what it gets from others needs more solves.
    """
    for constraint, gap in gaps:
        constraint.worn = gap.known
        constraint.yielding = gap.yielding
    rows = [(constraint, gap) for constraint, gap in gaps if gap.worn_by is not None]
    if not rows:
        solve()
        return
    accelerator = Accelerator(comm)
    ends = np.cumsum([len(gap.known) for _, gap in rows])[:-1]
    rest = np.concatenate([gap.rest(_last_pressure(each)) for each, gap in rows])
    for _ in range(_MAX_SOLVES):
        for (each, gap), part in zip(rows, np.split(rest, ends), strict=True):
            each.worn = gap.known + part
        solve()
        pressure = np.concatenate([each.state.pressure for each, _ in rows])
        missed = np.concatenate([gap.rest(each.state.pressure) for each, gap in rows]) - rest
        flexibility = np.concatenate([1 / each.local_stiffness + gap.yielding for each, gap in rows])
        local = [np.abs(missed / flexibility).max(initial=0), pressure.max(initial=0)]
        error, highest = total(comm, local, MPI.MAX)
        if error <= _TOLERANCE * highest or highest == 0:
            return
        rest = accelerator.next(rest, missed)
    raise ConvergenceError(f"The wear at {', '.join(repr(each.name) for each, _ in rows)} did not settle.")


def _last_pressure(constraint: Constraint[Any]) -> ndarray:
    """At the contact's present points, which may have been paired anew."""
    return NodeValues.of(constraint.mortar, constraint.traction).at(constraint.contact.mortar)
