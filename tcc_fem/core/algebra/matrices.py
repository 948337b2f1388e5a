"""Small distributed PETSc matrices from loose entries, and sums of matrices."""

from collections.abc import Callable, Sequence
from functools import reduce
from operator import add

import numpy as np
from numpy import ndarray
from petsc4py import PETSc
from scipy import sparse

from tcc_fem.core.algebra.row_blocks import Entries, RowBlock
from tcc_fem.core.parallel.exchange import Ownership


def joined(parts: Sequence[Entries]) -> Entries:
    """The entries of all the parts."""
    nothing = (np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))
    rows, columns, values = (np.concatenate(each) for each in zip(nothing, *parts, strict=True))
    return rows, columns, values


def entries_of(matrix: sparse.sparray, rows: ndarray, columns: ndarray) -> Entries:
    """The entries of a local matrix whose rows and columns stand for these global ones."""
    matrix = matrix.tocoo()
    return rows[matrix.row], columns[matrix.col], matrix.data


def assemble_entries(ownership: Ownership, entries: Entries) -> PETSc.Mat:
    """The square matrix with these entries, which may lie in other ranks' rows. Collective."""
    return RowBlock.of_entries(entries, ownership).to_petsc()


def diagonal(matrix: PETSc.Mat) -> ndarray:
    """The diagonal entries of the owned rows."""
    vector = matrix.getDiagonal()
    values = vector.array.copy()
    vector.destroy()
    return values


class Multiplier:
    """Multiplies PETSc matrices with arrays of owned values."""

    def __init__(self, ownership: Ownership) -> None:
        self._ownership = ownership
        # The vectors lie in these arrays, which is quicker than to ask PETSc for its own each time.
        self._input, self._output = (np.zeros(ownership.local_size) for _ in range(2))
        self._given, self._result = (
            PETSc.Vec().createWithArray(each, (ownership.local_size, ownership.size), comm=ownership.comm)
            for each in (self._input, self._output)
        )

    def __call__(self, matrix: PETSc.Mat, values: ndarray) -> ndarray:
        return self.apply(matrix.mult, values)

    def transposed(self, matrix: PETSc.Mat, values: ndarray) -> ndarray:
        """The product with the matrix's transpose."""
        return self.apply(matrix.multTranspose, values)

    def apply(self, operation: Callable[[PETSc.Vec, PETSc.Vec], object], values: ndarray) -> ndarray:
        """What an operation of PETSc's, from one vector to another, makes of these values."""
        self._input[:] = values
        self._given.stateIncrease()
        operation(self._given, self._result)
        return self._output.copy()

    def weighted_sum(self, parts: Sequence[tuple[PETSc.Mat, ndarray]], diagonal: ndarray) -> PETSc.Mat:
        """A new matrix: the sum of matrices with their columns scaled, and a diagonal."""
        if len(parts) == 1:
            result = self._scaled(*parts[0])
        else:
            result = reduce(add, (self._scaled_rows(*part) for part in parts)).to_petsc()
        self.add_to_diagonal(result, diagonal)
        return result

    def add_to_diagonal(self, matrix: PETSc.Mat, values: ndarray) -> None:
        """Modifies the matrix."""
        self._given.array = values
        matrix.setDiagonal(self._given, PETSc.InsertMode.ADD_VALUES)

    def _scaled(self, matrix: PETSc.Mat, factors: ndarray) -> PETSc.Mat:
        scaled = matrix.copy()
        self._given.array = factors
        scaled.diagonalScale(None, self._given)
        return scaled

    def _scaled_rows(self, matrix: PETSc.Mat, factors: ndarray) -> RowBlock:
        scaled = self._scaled(matrix, factors)
        rows = scaled.getValuesCSR()
        scaled.destroy()
        return RowBlock.of(rows, self._ownership)
