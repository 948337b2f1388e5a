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

from tcc_fem.interface import kernels
from tcc_fem.interface.exchange import Ownership, Route, Window


@dataclass(frozen=True)
class RowBlock:
    """Some rows, with the owned columns numbered first and then the ghosts. Each row's owned columns are sorted.

    Attributes:
        ownership: Who owns which column.
        ghosts: The global number of each further column.
    """

    matrix: sparse.csr_array
    ownership: Ownership
    ghosts: ndarray

    @classmethod
    def of(cls, rows: tuple[ndarray, ndarray, ndarray], ownership: Ownership) -> "RowBlock":
        """From the start of each row, and the sorted global columns and the values of their entries."""
        starts, columns, values = rows
        local, ghosts = local_numbers(columns, ownership)
        return cls(kernels.csr(starts, local, values, ownership.local_size + len(ghosts)), ownership, ghosts)

    def to_petsc(self) -> PETSc.Mat:
        """A new matrix. Collective."""
        matrix, columns = self.matrix, self.ownership
        # PETSc keeps the entries in owned columns apart, and takes several times longer to sort them out itself.
        is_own = matrix.indices < columns.local_size
        places = np.flatnonzero(~is_own)
        starts, numbers = np.searchsorted(places, matrix.indptr), self._global(matrix.indices[places])
        far = sparse.csr_array((matrix.data[places], numbers, starts), (matrix.shape[0], columns.size))
        far.sort_indices()
        parts = [(matrix.indptr - starts, matrix.indices[is_own], matrix.data[is_own]), (starts, far.indices, far.data)]
        csr = [(i.astype(PETSc.IntType), j.astype(PETSc.IntType, copy=False), values) for i, j, values in parts]
        sizes = ((matrix.shape[0], PETSc.DETERMINE), (columns.local_size, columns.size))
        return PETSc.Mat().createAIJWithArrays(sizes, csr if columns.comm.size > 1 else csr[0], comm=columns.comm)

    @cached_property
    def window(self) -> Window:
        """Reads the owners' values for the ghosts."""
        return Window(self.ownership, self.ghosts)

    def galerkin(self, prolongation: "RowBlock") -> "RowBlock":
        """Pᵀ A P, where A is this square matrix. Collective."""
        coarse = prolongation.ownership
        right = prolongation._with_rows(self) if coarse.comm.size > 1 else prolongation
        product = kernels.triple_product(prolongation.matrix.T.tocsr(), self.matrix, right.matrix)
        if coarse.comm.size == 1:
            return RowBlock(product, coarse, right.ghosts)
        size = coarse.local_size
        end, rows = product.indptr[size], prolongation.ghosts.repeat(np.diff(product.indptr[size:]))
        route = Route(coarse.comm, coarse.owners(rows))
        columns, ghosts = local_numbers(route.send(right._global(product.indices[end:])), coarse, right.ghosts)
        places = ((route.send(rows) - coarse.start).astype(np.int32), columns)
        arrived = sparse.csr_array((route.send(product.data[end:]), places), (size, size + len(ghosts)))
        own = kernels.csr(product.indptr[: size + 1], product.indices, product.data, arrived.shape[1])
        return RowBlock(own + arrived, coarse, ghosts)

    def _global(self, columns: ndarray) -> ndarray:
        numbers, size = columns.astype(np.int64) + self.ownership.start, self.ownership.local_size
        numbers[columns >= size] = self.ghosts[columns[columns >= size] - size]
        return numbers

    def _with_rows(self, other: "RowBlock") -> "RowBlock":
        """This block, followed by the rows that stand for the other's ghosts. Collective."""
        matrix, route = self.matrix, other.window.route
        wanted = matrix[other.window.wanted]
        lengths, firsts = (route.reply(each.astype(np.int64)) for each in (np.diff(wanted.indptr), wanted.indptr[:-1]))
        entries, ends = Ownership.of(route.comm, wanted.nnz), np.cumsum(lengths)
        shifts = entries.starts[other.ownership.owners(other.ghosts)] + firsts + lengths - ends
        window = Window(entries, shifts.repeat(lengths) + np.arange(lengths.sum()))
        columns, ghosts = local_numbers(window.read(self._global(wanted.indices)), self.ownership, self.ghosts)
        joined = kernels.csr(
            np.append(matrix.indptr, matrix.nnz + ends),
            np.append(matrix.indices, columns),
            np.append(matrix.data, window.read(wanted.data)),
            self.ownership.local_size + len(ghosts),
        )
        return RowBlock(joined, self.ownership, ghosts)


def local_numbers(columns: ndarray, ownership: Ownership, known: ndarray | None = None) -> tuple[ndarray, ndarray]:
    """A block's numbers for these global columns, and its ghosts: those `known`, followed by any new ones."""
    known = np.empty(0, np.int64) if known is None else known
    size, local = ownership.local_size, np.empty(len(columns), np.int32)
    far = np.flatnonzero((columns < ownership.start) | (columns >= ownership.start + size))
    ghosts = np.append(known, np.setdiff1d(columns[far], known))
    order = ghosts.argsort()
    np.subtract(columns, ownership.start, out=local, casting="unsafe")
    local[far] = size + order[np.searchsorted(ghosts, columns[far], sorter=order)]
    return local, ghosts
