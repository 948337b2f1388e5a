"""From the slopes of the flows at a contact's points to a Jacobian in the nodal unknowns."""

import numpy as np
from numpy import ndarray
from scipy import sparse

from tcc_fem.core.algebra.row_blocks import Entries
from tcc_fem.core.algebra.sparse_kernels import csr, triple_product_rows


class PointJacobian:
    """Rᵀ S R, where R reads values at the points and S holds each point's slopes. Its pattern never changes.

    Args:
        jumps: Reads the jump.
        master: Reads the master's value. None if no flow depends on that, and no heat is made.
        columns: The global unknown of each of their columns.
    """

    def __init__(self, jumps: sparse.csr_array, master: sparse.csr_array | None, columns: ndarray) -> None:
        self._jumps = jumps
        self._columns = columns
        self._places: tuple[ndarray, ndarray] | None = None
        self._reader = jumps if master is None else sparse.vstack([jumps, master], format="csr")
        self._spreader = self._reader.T.tocsr()
        self._size = 1 if master is None else 2
        rows = self._reader.shape[0]
        places = np.tile(np.arange(rows).reshape(self._size, -1).T.ravel(), self._size)
        self._slopes = csr(self._size * np.arange(rows + 1), places, np.zeros(len(places)), rows)

    def suits(self, jumps: sparse.csr_array, *, needs_master: bool | np.bool_) -> bool:
        """Whether it serves for these points."""
        return jumps is self._jumps and (self._size == 2 or not needs_master)

    def entries(self, slopes: ndarray) -> Entries:
        """With these slopes (flow, variable, point), where the first of each is that of the jump."""
        self._slopes.data[:] = slopes[: self._size, : self._size].transpose(0, 2, 1).ravel()
        starts, columns, values = triple_product_rows(self._spreader, self._slopes, self._reader)
        if self._places is None:
            self._places = (self._columns.repeat(np.diff(starts)), self._columns[columns])
        return *self._places, values
