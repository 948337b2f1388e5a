"""Checkpoints of a transient, which any number of ranks can take up."""

import time
from functools import cached_property
from typing import Any

import numpy as np
from numpy import ndarray

from tcc_fem.core.mesh import reference
from tcc_fem.core.mesh.native import cell_nodes
from tcc_fem.core.mesh.skin import global_indices
from tcc_fem.core.parallel.exchange import Window
from tcc_fem.io.results import Checkpoints, ResultFolder, fingerprint
from tcc_fem.model import Case
from tcc_fem.solver.domain.domain import Domain
from tcc_fem.solver.stability.watch import watched_joints
from tcc_fem.solver.thermal.balance import HeatBalance

_INTERVAL = 60.0  # seconds of the clock on the wall


class Restart:
    """Saves the temperatures, the interfaces' histories and a run's own state from time to time. Collective."""

    def __init__(self, model: HeatBalance, folder: ResultFolder) -> None:
        assert model.case.time is not None
        self._model = model
        self._folder = folder
        folder.warn_of_fresh_start()
        self._interval = model.case.time.checkpoint_interval or _INTERVAL
        self._saved_at = time.monotonic()

    def load(self) -> dict[str, Any] | None:
        """Put the saved temperatures into the model and return the state, if there is a checkpoint to take up."""
        saved = self._checkpoints.load(self._ids)
        if saved is None:
            return None
        self._model.start_from(saved.values["initial"])
        self._model.unknowns.put(saved.values["temperature"])
        keys = {key: key.rpartition("/") for key in saved.values}
        for interface, contact in self._model.contacts.items():
            contact.history.restore(
                {name: saved.values[key] for key, (group, _, name) in keys.items() if group == _group(interface)}
            )
        if self._model.mechanics is not None and saved.state.get("tightening"):
            self._model.mechanics.tightening = saved.state["tightening"]
        state = from_format_1(saved.state, self._model.case) if saved.format == 1 else saved.state
        return state | {"nodal": saved.values}

    def is_due(self) -> bool:
        return self._model.domain.comm.bcast(time.monotonic() - self._saved_at >= self._interval)

    def save(self, state: dict[str, Any]) -> None:
        """Keep the model with these plain values. Under "nodal" may be arrays with a row for each owned unknown."""
        state = dict(state)
        values = {"temperature": self._model.unknowns.get(), "initial": self._model.bodies.initial}
        values |= state.pop("nodal", {})
        for interface, contact in self._model.contacts.items():
            for name, nodal in contact.history.to_nodal().items():
                values[f"{_group(interface)}/{name}"] = nodal
        if self._model.mechanics is not None:
            state = state | {"tightening": self._model.mechanics.tightening}
        self._checkpoints.save(self._ids, values, state)
        self._saved_at = time.monotonic()

    @cached_property
    def _ids(self) -> ndarray:
        return _identities(self._model.domain)

    @cached_property
    def _checkpoints(self) -> Checkpoints:
        case = self._model.case
        comm = self._model.domain.comm
        mesh = sum(comm.allgather(int(self._ids.view(np.uint64).sum()))) % 2**64
        inputs = {**case.inputs, "time": {**case.inputs["time"], "checkpoint_interval": None}}
        files = [*case.table_files, *(each.file for each in self._model.imported.values())]
        return Checkpoints(self._folder, self._folder.on_root(lambda: fingerprint(inputs, mesh, files)))


def from_format_1(state: dict[str, Any], case: Case) -> dict[str, Any]:
    """The state of a checkpoint of format 1, in today's terms. Any other field that it lacks takes its default."""
    notes = state["notes"]
    doubts = dict(notes["doubts"])
    if watched_joints(case):
        doubts["stability"] = (
            "The checkpoint is from an earlier version, so thermoelastic stability is checked only from there on. "
            "Run without --resume to check the whole."
        )
    # It did not note which joints had carried load, and none may be said never to have.
    return state | {"notes": notes | {"closed": list(notes["touched"]), "doubts": doubts}}


def _group(interface: str) -> str:
    """Where a checkpoint has an interface's histories. One that has none is taken up with their initial values."""
    return f"history/{interface}"


def _mixed(values: ndarray) -> ndarray:
    values = (values ^ values >> 31) * np.uint64(0x9E3779B97F4A7C15)
    return values ^ values >> 29


def _identities(domain: Domain) -> ndarray:
    """A number for each owned unknown that no partition changes: a hash of the cells around it."""
    geometry = domain.mesh.geometry
    dofs = domain.space.dofmap.list
    x, y, z = np.ascontiguousarray(geometry.x + 0.0).view(np.uint64).T
    nodes = _mixed(_mixed(_mixed(x) + y) + z)
    cells = domain.cell_tags.values.astype(np.uint64)
    for corner in range(reference.corner_count(domain.mesh.topology.cell_name())):
        cells = _mixed(cells + nodes[cell_nodes(domain.mesh)[:, corner]])
    numbers = global_indices(domain.space.dofmap.index_map)
    sums = np.zeros(len(numbers), np.uint64)
    owned = np.zeros(domain.ownership.local_size, np.uint64)
    for column in dofs.T:
        cells = _mixed(cells + np.uint64(1))
        np.add.at(sums, column, cells)
    Window(domain.ownership, numbers).add(sums, owned)
    return owned.view(np.int64)
