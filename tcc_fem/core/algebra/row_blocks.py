"""One rank's rows of a distributed sparse matrix, and the sums and the product Pᵀ A P of such blocks.

PETSc's own take as long on two ranks as they do on one. For the product, each rank fetches the few rows of P that it
lacks, multiplies on its own, and sends away the few rows of the result that others own.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy import ndarray
from petsc4py import PETSc
from scipy import sparse

from tcc_fem.core.algebra import sparse_kernels
from tcc_fem.core.parallel.exchange import Ownership, Route, Window

type Entries = tuple[ndarray, ndarray, ndarray]
"""Global rows, global columns and values. Repeated entries add up."""


@dataclass(frozen=True)
class RowBlock:
    """Some rows, with the owned columns numbered first and then the ghosts. Each row is sorted.

    Attributes:
        ownership: Who owns which column.
        ghosts: The global number of each further column.
    """

    matrix: sparse.csr_array
    ownership: Ownership
    ghosts: ndarray

    @classmethod
    def of(cls, rows: tuple[ndarray, ndarray, ndarray], ownership: Ownership) -> "RowBlock":
        """From the start of each row, and the sorted global columns and values of their entries. Keeps the arrays."""
        starts, columns, values = rows
        local, ghosts = local_numbers(columns, ownership)
        matrix = sparse_kernels.csr(starts, local, values, ownership.local_size + len(ghosts))
        return cls(sparse_kernels.sort_rows(matrix) if len(ghosts) else matrix, ownership, ghosts)

    @classmethod
    def of_entries(cls, entries: Entries, ownership: Ownership) -> "RowBlock":
        """Of the square matrix with these entries, which may lie in other ranks' rows. Collective."""
        route = Route(ownership.comm, ownership.owners(entries[0]))
        shape = (ownership.local_size, ownership.size)
        rows, columns, values = (route.send(each) for each in entries)
        local = sparse.csr_array((values, (rows - ownership.start, columns)), shape, dtype=np.float64)
        return cls.of((local.indptr, local.indices, local.data), ownership)

    def to_petsc(self) -> PETSc.Mat:
        """A new matrix. Collective."""
        # PETSc keeps the entries in owned columns apart, and takes several times longer to sort them out itself.
        columns = self.ownership
        index = PETSc.IntType
        own, far = sparse_kernels.split_columns(self.matrix, columns.local_size)
        far = sparse.csr_array((far.data, self._global(far.indices), far.indptr), (far.shape[0], columns.size))
        far.sort_indices()
        csr = [(m.indptr.astype(index, copy=False), m.indices.astype(index, copy=False), m.data) for m in (own, far)]
        sizes = ((own.shape[0], PETSc.DETERMINE), (columns.local_size, columns.size))
        return PETSc.Mat().createAIJWithArrays(sizes, csr if columns.comm.size > 1 else csr[0], comm=columns.comm)

    def __add__(self, other: "RowBlock") -> "RowBlock":
        """The sum, with an entry wherever either has one. It is quickest if the other has the fewer entries."""
        matrix = other.matrix
        ghosts = self.ghosts
        if len(other.ghosts):
            numbers, ghosts = local_numbers(other.ghosts, self.ownership, ghosts)
            size = self.ownership.local_size
            columns = matrix.indices.copy()
            far = np.flatnonzero(columns >= size)
            columns[far] = numbers[columns[far] - size]
            renumbered = sparse_kernels.csr(matrix.indptr, columns, matrix.data.copy(), size + len(ghosts))
            matrix = sparse_kernels.sort_rows(renumbered)
        return RowBlock(sparse_kernels.add(self.matrix, matrix), self.ownership, ghosts)

    @cached_property
    def window(self) -> Window:
        """Reads the owners' values for the ghosts."""
        return Window(self.ownership, self.ghosts)

    def galerkin(self, prolongation: "RowBlock") -> "RowBlock":
        """Pᵀ A P, where A is this square matrix. Collective."""
        coarse = prolongation.ownership
        right = prolongation._with_rows(self) if coarse.comm.size > 1 else prolongation
        product = sparse_kernels.triple_product(prolongation.matrix.T.tocsr(), self.matrix, right.matrix)
        if coarse.comm.size == 1:
            return RowBlock(product, coarse, right.ghosts)
        size = coarse.local_size
        end = product.indptr[size]
        rows = prolongation.ghosts.repeat(np.diff(product.indptr[size:]))
        theirs = RowBlock.of_entries((rows, right._global(product.indices[end:]), product.data[end:]), coarse)
        own = sparse_kernels.csr(product.indptr[: size + 1], product.indices, product.data, product.shape[1])
        return RowBlock(own, coarse, right.ghosts) + theirs

    def _global(self, columns: ndarray) -> ndarray:
        numbers = columns.astype(np.int64) + self.ownership.start
        size = self.ownership.local_size
        numbers[columns >= size] = self.ghosts[columns[columns >= size] - size]
        return numbers

    def _with_rows(self, other: "RowBlock") -> "RowBlock":
        """This block, followed by the rows that stand for the other's ghosts, unsorted. Collective."""
        matrix = self.matrix
        route = other.window.route
        wanted = matrix[other.window.wanted]
        lengths = route.reply(np.diff(wanted.indptr).astype(np.int64))
        firsts = route.reply(wanted.indptr[:-1].astype(np.int64))
        entries = Ownership.of(route.comm, wanted.nnz)
        ends = np.cumsum(lengths)
        shifts = entries.starts[other.ownership.owners(other.ghosts)] + firsts + lengths - ends
        window = Window(entries, shifts.repeat(lengths) + np.arange(lengths.sum()))
        columns, ghosts = local_numbers(window.read(self._global(wanted.indices)), self.ownership, self.ghosts)
        joined = sparse_kernels.csr(
            np.append(matrix.indptr, matrix.nnz + ends),
            np.append(matrix.indices, columns),
            np.append(matrix.data, window.read(wanted.data)),
            self.ownership.local_size + len(ghosts),
        )
        return RowBlock(joined, self.ownership, ghosts)


def local_numbers(columns: ndarray, ownership: Ownership, known: ndarray | None = None) -> tuple[ndarray, ndarray]:
    """A block's numbers for these global columns, and its ghosts: those `known`, followed by any new ones."""
    known = np.empty(0, np.int64) if known is None else known
    if ownership.comm.size == 1:
        return columns.astype(np.int32, copy=False), known
    size = ownership.local_size
    local = np.empty(len(columns), np.int32)
    far = np.flatnonzero((columns < ownership.start) | (columns >= ownership.start + size))
    ghosts = np.append(known, np.setdiff1d(columns[far], known))
    order = ghosts.argsort()
    np.subtract(columns, ownership.start, out=local, casting="unsafe")
    local[far] = size + order[np.searchsorted(ghosts, columns[far], sorter=order)]
    return local, ghosts
