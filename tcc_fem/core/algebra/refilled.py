"""Matrices whose values change from one time step to the next, while their pattern stays.

To make a small matrix anew takes several times longer than to factorise it.
"""

from collections.abc import Sequence

import numpy as np
from numpy import ndarray
from petsc4py import PETSc

from tcc_fem.core.algebra.matrices import joined
from tcc_fem.core.algebra.row_blocks import Entries
from tcc_fem.core.parallel.exchange import Ownership, Window, anywhere

SMALL = 3000
"""The most unknowns whose factors cost no more than the rest of an iteration, and whose entries may be kept loose."""


def loose_entries(matrix: PETSc.Mat) -> Entries:
    """The entries in this rank's rows."""
    starts, columns, values = matrix.getValuesCSR()
    rows = np.arange(*matrix.getOwnershipRange(), dtype=columns.dtype)
    return rows.repeat(starts[1:] - starts[:-1]), columns, values


class RefilledMatrix:
    """A square matrix that takes new entries in place, if they lie where the last ones did. Collective."""

    def __init__(self, ownership: Ownership) -> None:
        self._ownership = ownership
        self._matrix: PETSc.Mat | None = None
        self._places: list[bytes] = []

    def of(self, parts: Sequence[Entries]) -> PETSc.Mat:
        """The matrix with the entries of all these parts, which may lie in other ranks' rows."""
        comm = self._ownership.comm
        places = [indices.tobytes() for part in parts for indices in part[:2]]
        if anywhere(comm, self._matrix is None or places != self._places):
            rows, columns, _ = joined(parts)
            sizes = (self._ownership.local_size, self._ownership.size)
            self._matrix = PETSc.Mat().create(comm)
            self._matrix.setSizes((sizes, sizes))
            self._matrix.setType("aij")
            self._matrix.setPreallocationCOO(rows.astype(PETSc.IntType), columns.astype(PETSc.IntType))
            self._places = places
        assert self._matrix is not None
        self._matrix.setValuesCOO(np.concatenate([np.empty(0), *(part[2] for part in parts)]))
        return self._matrix


class WeightedSum:
    """`Multiplier.weighted_sum` for many sums of the same small matrices, in place. Collective."""

    def __init__(self, ownership: Ownership) -> None:
        self._ownership = ownership
        self._owned = ownership.start + np.arange(ownership.local_size)
        self._result = RefilledMatrix(ownership)
        self._known: dict[int, tuple[Entries, Window]] = {}

    def __call__(self, parts: Sequence[tuple[PETSc.Mat, ndarray]], diagonal: ndarray) -> PETSc.Mat:
        """The sum of a diagonal and of matrices with their columns scaled. Those matrices must never change."""
        known = {}
        entries = [(self._owned, self._owned, diagonal)]
        for matrix, factors in parts:
            key = matrix.getId()
            known[key] = self._known.get(key) or self._read(matrix)
            (rows, columns, values), window = known[key]
            entries.append((rows, columns, values * window.read(factors)))
        self._known = known
        return self._result.of(entries)

    def _read(self, matrix: PETSc.Mat) -> tuple[Entries, Window]:
        entries = loose_entries(matrix)
        return entries, Window(self._ownership, entries[1].astype(np.int64))
