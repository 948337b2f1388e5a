"""What interface points remember, such as the greatest pressure so far.

Points are made anew whenever the faces are paired, but each belongs to a node of the slave face, and the slave never
changes sides. So values are kept by node. They move with the slave's material, and need no communication, because a
point is on the rank that owns its node.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy import ndarray

from tcc_fem.core.mortar.points import Mortar
from tcc_fem.core.parallel.exchange import Ownership


@dataclass(frozen=True)
class NodeValues:
    """A value at each of some nodes that this rank owns.

    Attributes:
        dofs: The nodes' global numbers, in rising order.
        values: One for each.
    """

    dofs: ndarray
    values: ndarray

    @classmethod
    def of(cls, mortar: Mortar, values: ndarray | float) -> "NodeValues":
        """A copy of values at the mortar's points."""
        return cls(mortar.dofs, np.array(np.broadcast_to(values, mortar.dofs.shape), np.float64))

    def at(self, mortar: Mortar, default: float = 0.0) -> ndarray:
        """The values at the points of any pairing of the same faces. A node that has none takes the default."""
        found = np.full(len(mortar.dofs), default, np.float64)
        _, points, rows = np.intersect1d(mortar.dofs, self.dofs, assume_unique=True, return_indices=True)
        found[points] = self.values[rows]
        return found

    def updated(self, newer: "NodeValues") -> "NodeValues":
        """The nodes of both, with the newer value where there are two."""
        dofs, first = np.unique(np.append(newer.dofs, self.dofs), return_index=True)
        return NodeValues(dofs, np.append(newer.values, self.values)[first])


_NO_VALUES = NodeValues(np.empty(0, np.int64), np.empty(0))


class PointHistory:
    """Named arrays at the points of one interface, each with a committed value and a trial value.

    A law reads the committed value and sets the trial one, as often as a solve needs. The solvers call `commit`
    when a steady solve or a time step is accepted, and `rollback` when it fails or is rejected. A node that leaves
    the contact keeps its values until it comes back.

    Args:
        ownership: Who owns which node.
    """

    def __init__(self, ownership: Ownership) -> None:
        self._ownership = ownership
        self._initial: dict[str, float] = {}
        self._committed: dict[str, NodeValues] = {}
        self._trial: dict[str, NodeValues] = {}

    def declare(self, name: str, initial: float = 0.0) -> None:
        """Add an array, on every rank, with the value of nodes that were never set. Earlier values are kept."""
        self._initial[name] = initial

    def committed(self, name: str, mortar: Mortar) -> ndarray:
        """The values at the mortar's points, as they were last accepted."""
        return self._committed.get(name, _NO_VALUES).at(mortar, self._initial[name])

    def trial(self, name: str, mortar: Mortar) -> ndarray:
        """The values at the mortar's points, as `commit` would accept them now."""
        return self._trial.get(name, _NO_VALUES).at(mortar, self._initial[name])

    def set_trial(self, name: str, mortar: Mortar, values: ndarray | float) -> None:
        """Propose values for the mortar's points."""
        if name not in self._initial:
            raise KeyError(name)
        self._trial[name] = self._trial.get(name, _NO_VALUES).updated(NodeValues.of(mortar, values))

    def commit(self) -> None:
        """Accept the trial values."""
        self._committed = dict(self._trial)

    def rollback(self) -> None:
        """Discard the trial values."""
        self._trial = dict(self._committed)

    def to_nodal(self) -> dict[str, ndarray]:
        """Each committed array, with a row for every owned unknown and NaN for those that were never set.

        In this form it is saved like a temperature, and so can be taken up by any number of ranks.
        """
        arrays = {}
        for name in sorted({*self._initial, *self._committed}):
            known = self._committed.get(name, _NO_VALUES)
            arrays[name] = np.full(self._ownership.local_size, np.nan)
            arrays[name][known.dofs - self._ownership.start] = known.values
        return arrays

    def restore(self, arrays: Mapping[str, ndarray]) -> None:
        """Take up what `to_nodal` gave. An array that is not among these starts from its initial value."""
        self._committed = {}
        for name, nodal in arrays.items():
            rows = np.flatnonzero(~np.isnan(nodal))
            self._committed[name] = NodeValues(self._ownership.start + rows, nodal[rows])
        self.rollback()
