"""The fields at the moment when a transient was hottest, kept for its report."""

from collections.abc import Callable
from typing import Any

from dolfinx import fem

from tcc_fem.model.piece import Piece
from tcc_fem.model.results import State
from tcc_fem.solver.output.fields import interface_snapshot, placed_piece
from tcc_fem.solver.peaks import hottest, reaches
from tcc_fem.solver.thermal.balance import HeatBalance

_KEY = "hottest"


class HottestFields:
    """Copies the values whenever the model is hotter than before, and makes pieces of them on request. Collective.

    Attributes:
        time: That of the copy in s, or zero while there is none.
    """

    def __init__(self, model: HeatBalance) -> None:
        self._model = model
        self._T = fem.Function(model.domain.space)
        self._highest = 0.0
        self._joints: dict[str, Callable[[], Piece]] = {}
        self.time = 0.0

    def offer(self, time: float, state: State) -> None:
        """Take the fields if this state is the hottest so far. A row may come late, when its fields have gone."""
        model = self._model
        if time == model.time and reaches(state, self._highest):
            self.time = time
            self._highest = max(self._highest, hottest(state))
            self._T.x.array[:] = model.T.x.array
            self._joints = {name: interface_snapshot(model, name) for name in model.contacts}

    def volume(self) -> Piece:
        """The bodies where they were, with their temperature."""
        return placed_piece(self._model, self._T.x.array, self.time)

    def interfaces(self) -> dict[str, Piece]:
        """Each joint's state. A checkpoint does not hold those, so there are none if the peak came before it."""
        return {name: piece() for name, piece in self._joints.items()}

    def added_to(self, run: dict[str, Any]) -> dict[str, Any]:
        """The values of a checkpoint, with the copy."""
        nodal = {**run.get("nodal", {}), _KEY: self._T.x.array[: self._model.domain.ownership.local_size]}
        return {**run, "nodal": nodal, _KEY: [self.time, self._highest]}

    def resume(self, run: dict[str, Any]) -> None:
        """Take the copy from the values of a checkpoint, if they have one."""
        if _KEY in run:
            self.time, self._highest = run[_KEY]
            self._T.x.array[: self._model.domain.ownership.local_size] = run["nodal"][_KEY]
            self._T.x.scatter_forward()
