"""The change of unknowns that keeps a very good contact solvable.

Where h is large beside the bodies' own conductance, T₁ − T₂ is lost to rounding and multigrid stalls or, worse,
stops early. There the jump itself replaces the slave's temperature as the unknown, so that h sits alone on
the diagonal. With y the new unknowns, T = Z y, the residual is Zᵀr and the Jacobian ZᵀAZ.
"""

import numpy as np
from numpy import ndarray
from scipy import sparse

from tcc_fem.core.algebra.matrices import entries_of
from tcc_fem.core.algebra.row_blocks import Entries
from tcc_fem.core.parallel.exchange import anywhere
from tcc_fem.core.solve.contacts import Contact
from tcc_fem.core.solve.unknowns import Unknowns

_DRIFT = 10.0  # how far h may pass the point of swapping before the choice is made again
_TOO_STIFF = 1e3


class Elimination:
    """One contact's part in the change of unknowns.

    Args:
        contact: The contact, with its state and loads set.
        unknowns: The vector that holds its temperature.
        stiffness: The diagonal of the Jacobian without the contacts. If None, nothing is swapped.
    """

    def __init__(self, contact: Contact, unknowns: Unknowns, stiffness: ndarray | None = None) -> None:
        self.contact = contact
        mortar = contact.mortar
        self.mortar = mortar
        self._pairing = contact.pairing
        self._unknowns = unknowns
        self._part = unknowns.part(contact.space)
        self._entries = self._part.start + mortar.dofs - mortar.ownership.start
        self._is_swapped = np.zeros(len(mortar.dofs), bool)
        if stiffness is not None:
            self._is_swapped = mortar.is_pivot & (self._ratios(stiffness) > 1)
        self.swaps = anywhere(contact.comm, self._is_swapped.any())
        self.swapped = self._entries[self._is_swapped]

        self._jumps = mortar.jumps  # from the temperatures
        self.jumps = mortar.jumps  # from the new unknowns
        if self.swaps:
            rows = np.flatnonzero(self._is_swapped)
            own = np.searchsorted(mortar.columns, mortar.dofs[rows])
            picks = sparse.csr_array((np.ones(len(rows)), (rows, own)), shape=self._jumps.shape)
            self.jumps = (sparse.diags_array(np.where(self._is_swapped, 0.0, 1.0)) @ self._jumps + picks).tocsr()
            self._pivots = self._jumps.multiply(picks).sum(axis=1)[rows]
            self._others = (self._jumps[rows] - sparse.diags_array(self._pivots) @ picks[rows]).tocsr()
            self._from_others = self._others.T
        self._reader = sparse.vstack([mortar.master, self.jumps], format="csr") if self.swaps else mortar.reader
        self._spreader = self._reader.T if self.swaps else mortar.spreader

    @property
    def is_current(self) -> bool:
        """Whether the contact still has the points that this was made for."""
        return self.contact.pairing is self._pairing and self.contact.mortar is self.mortar

    @property
    def basis(self) -> object:
        """Equal for eliminations that swap the same unknowns for the same jumps."""
        return (self._pairing.serial, self.swapped.tobytes()) if self.swaps else None

    def suits(self, stiffness: ndarray) -> bool:
        """Whether the choice of swapped points is still good."""
        ratios = self._ratios(stiffness)
        is_bad = np.where(self._is_swapped, ratios < 1 / _DRIFT, self.mortar.is_pivot & (ratios > _DRIFT))
        return not anywhere(self.contact.comm, is_bad.any())

    def is_stiff(self, stiffness: ndarray) -> bool:
        """Whether a point that is not swapped conducts too well for multigrid."""
        return anywhere(self.contact.comm, (~self._is_swapped & (self._ratios(stiffness) > _TOO_STIFF)).any())

    def to_jumps(self, values: ndarray) -> None:
        """Turn temperatures into the new unknowns, in place."""
        if self.swaps:
            values[self.swapped] = (self._jumps @ self._read(values))[self._is_swapped]

    def to_temperatures(self, values: ndarray) -> None:
        """Turn the new unknowns into temperatures, in place."""
        if self.swaps:
            values[self.swapped] = (values[self.swapped] - self._others @ self._read(values)) / self._pivots

    def set_state(self, values: ndarray) -> None:
        """Give the contact its state from the new unknowns."""
        self.contact.set_state(*self.at_points(values))

    def at_points(self, values: ndarray) -> tuple[ndarray, ndarray]:
        """The master's value and the jump at each point, from the new unknowns."""
        both = self._reader @ self._read(values)
        return both[: len(both) // 2], both[len(both) // 2 :]

    def spread(self, on_master: ndarray, on_jump: ndarray, owned: ndarray) -> None:
        """Add the transpose of `at_points`, times these values at the points, to the owned entries."""
        self.mortar.window.add(self._spreader @ np.concatenate([on_master, on_jump]), owned[self._part])

    def transform_residual(self, residual: ndarray) -> None:
        """Turn the bodies' residual r into Zᵀr, in place."""
        if self.swaps:
            residual[self.swapped] /= self._pivots
            self.mortar.window.add(-(self._from_others @ residual[self.swapped]), residual[self._part])

    def add_residual(self, residual: ndarray) -> float:
        """Add the contact's own flows to the transformed residual. Returns their size on this rank."""
        across, together = self.contact.flows()
        self.spread(together, across, residual)
        return max(np.add.reduce(np.abs([across, together]), axis=1).tolist())

    def jacobian_entries(self, slopes: ndarray) -> Entries:
        """The contact's own Jacobian in the new unknowns, numbered as in the vector."""
        return self._renumbered(self.contact.jacobian_entries(self.jumps, slopes))

    def basis_entries(self) -> Entries:
        """The rows of Z for the swapped unknowns."""
        dofs = self.mortar.dofs[self._is_swapped]
        rows, columns, values = entries_of(
            sparse.diags_array(-1 / self._pivots) @ self._others, dofs, self.mortar.columns
        )
        return self._renumbered((np.append(rows, dofs), np.append(columns, dofs), np.append(values, 1 / self._pivots)))

    def _renumbered(self, entries: Entries) -> Entries:
        rows, columns = (self._unknowns.renumber(self.contact.space, each) for each in entries[:2])
        return rows, columns, entries[2]

    def _read(self, values: ndarray) -> ndarray:
        return self.mortar.window.read(values[self._part])

    def _ratios(self, stiffness: ndarray) -> ndarray:
        return self.contact.conductances() / np.maximum(np.abs(stiffness[self._entries]), 1e-300)
