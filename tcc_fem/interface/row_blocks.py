"""One rank's rows of a distributed sparse matrix, and the product Pᵀ A P of such blocks.

PETSc's parallel product takes nearly as long on two ranks as its serial one does on one. Here each rank fetches the
few rows of P that it lacks, multiplies on its own, and sends away the few rows of the result that others own.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy import ndarray
from petsc4py import PETSc
from scipy import sparse

from tcc_fem.interface.exchange import Ownership, Route, Window

type Rows = tuple[ndarray, ndarray, ndarray]
"""The start of each row, and the global columns and values of their entries."""


def petsc_matrix(rows: Rows, columns: Ownership) -> PETSc.Mat:
    """The matrix with these rows, whose columns are sorted. Collective."""
    sizes = ((len(rows[0]) - 1, PETSc.DETERMINE), (columns.local_size, columns.size))
    starts, numbers = (each.astype(PETSc.IntType, copy=False) for each in rows[:2])
    return PETSc.Mat().createAIJ(sizes, csr=(starts, numbers, rows[2]), comm=columns.comm)


@dataclass(frozen=True)
class RowBlock:
    """Some rows, with the owned columns numbered first and then the ghosts.

    Attributes:
        ownership: Who owns which column.
        ghosts: The global numbers of the other ranks' columns that have entries.
    """

    matrix: sparse.csr_array
    ownership: Ownership
    ghosts: ndarray

    @classmethod
    def of(cls, rows: Rows, ownership: Ownership) -> "RowBlock":
        starts, columns, values = rows
        size, local = ownership.local_size, np.empty(len(columns), np.int32)
        far = np.flatnonzero((columns < ownership.start) | (columns >= ownership.start + size))
        ghosts, places = np.unique(columns[far], return_inverse=True)
        np.subtract(columns, ownership.start, out=local, casting="unsafe")
        local[far] = size + places
        shape = (len(starts) - 1, size + len(ghosts))
        return cls(sparse.csr_array((values, local, starts.astype(np.int32)), shape), ownership, ghosts)

    @cached_property
    def _window(self) -> Window:
        return Window(self.ownership, self.ghosts)

    def with_ghosts(self, owned: ndarray) -> ndarray:
        """A value for each column, from the owners' values. Collective."""
        return np.concatenate([owned, self._window.read(owned)])

    def galerkin(self, prolongation: Rows, coarse: Ownership) -> Rows:
        """The sorted rows of Pᵀ A P, where A is this square matrix. Collective."""
        right = RowBlock.of(self._with_ghost_rows(prolongation), coarse)
        product = _first_rows(right.matrix, self.matrix.shape[0]).T.tocsr() @ (self.matrix @ right.matrix)
        numbers = np.concatenate([coarse.start + np.arange(coarse.local_size), right.ghosts])
        own, shape = _first_rows(product, coarse.local_size), (coarse.local_size, coarse.size)
        result = sparse.csr_array((own.data, numbers.astype(PETSc.IntType).take(own.indices), own.indptr), shape)
        if coarse.comm.size > 1:
            far = product[coarse.local_size :].tocoo()
            route = Route(coarse.comm, coarse.owners(right.ghosts[far.row]))
            rows, columns, values = map(route.send, (right.ghosts[far.row], numbers[far.col], far.data))
            places = tuple(each.astype(PETSc.IntType) for each in (rows - coarse.start, columns))
            result.sort_indices()  # or the sum would need work arrays of the global size
            result = result + sparse.csr_array((values, places), shape)
        result.sort_indices()
        return result.indptr, result.indices, result.data

    def _with_ghost_rows(self, rows: Rows) -> Rows:
        """Another matrix's rows for each of this one's columns, from the owners' rows."""
        if self.ownership.comm.size == 1:
            return rows
        (starts, columns, values), window = rows, self._window
        entries = Ownership.of(self.ownership.comm, len(columns))
        firsts, lasts = (window.read(each).astype(np.int64) for each in (starts[:-1], starts[1:]))
        ends = np.cumsum(lasts - firsts)
        shifts = entries.starts[self.ownership.owners(self.ghosts)] + lasts - ends
        window = Window(entries, np.repeat(shifts, lasts - firsts) + np.arange((lasts - firsts).sum()))
        columns, values = (np.concatenate([each, window.read(each)]) for each in (columns, values))
        return np.concatenate([starts, starts[-1] + ends]), columns, values


def _first_rows(matrix: sparse.csr_array, count: int) -> sparse.csr_array:
    """With no copy, which a slice would make."""
    end = matrix.indptr[count]
    return sparse.csr_array(
        (matrix.data[:end], matrix.indices[:end], matrix.indptr[: count + 1]), (count, matrix.shape[1])
    )
