"""Matrices whose values change from one time step to the next, while their pattern stays.

To make a small matrix anew takes several times longer than to factorise it.
"""

from collections.abc import Sequence

import numpy as np
from numpy import ndarray
from petsc4py import PETSc

from tcc_fem.core.algebra.matrices import joined
from tcc_fem.core.algebra.row_blocks import Entries
from tcc_fem.core.compiled import reals
from tcc_fem.core.parallel.exchange import Ownership, Window, anywhere

SMALL = 3000
"""The most unknowns whose factors cost no more than the rest of an iteration, and whose entries may be kept loose."""
_ENTRIES = "tcc_fem.entries"  # an attribute of a matrix: its state, and what it was filled with
_SPARE = 1.5  # the most places for each that is needed


def loose_entries(matrix: PETSc.Mat) -> Entries:
    """This rank's entries. Those of a `RefilledMatrix` may lie in other ranks' rows."""
    kept = matrix.getAttr(_ENTRIES)
    if kept is not None and kept[0] == matrix.stateGet():
        return kept[1]
    starts, columns, values = matrix.getValuesCSR()
    rows = np.arange(*matrix.getOwnershipRange(), dtype=columns.dtype)
    return rows.repeat(starts[1:] - starts[:-1]), columns, values


class RefilledMatrix:
    """A square matrix that takes new entries in place, if it has room for them. Collective.

    It keeps the places of earlier entries too, unless they are many, since a sliding face may well come back.
    """

    def __init__(self, ownership: Ownership) -> None:
        self._ownership = ownership
        self._matrix: PETSc.Mat | None = None
        self._pattern = np.empty(0, np.int64)  # row × size + column, in rising order
        self._places = (self._pattern, self._pattern)  # the same, as rows and columns
        self._last: list[tuple[ndarray, ndarray, ndarray]] = []  # each part's rows and columns, and their slots in it

    def of(self, parts: Sequence[Entries]) -> PETSc.Mat:
        """The matrix with the entries of all these parts, which may lie in other ranks' rows.

        Their arrays of rows and of columns must never be written to afterwards.
        """
        slots = [self._recall(part) for part in parts]
        if anywhere(self._ownership.comm, self._matrix is None or any(each is None for each in slots)):
            self._make_room(self._keys(joined(parts)))
            slots = [self._find(part) for part in parts]
        found = [each for each in slots if each is not None]
        self._last = [(part[0], part[1], each) for part, each in zip(parts, found, strict=True)]
        places = np.concatenate([np.empty(0, np.intp), *found])
        values = np.concatenate([np.empty(0), *(part[2] for part in parts)])
        assert self._matrix is not None
        sums = reals(np.bincount(places, values, len(self._pattern)))
        self._matrix.setValuesCOO(sums)
        self._matrix.setAttr(_ENTRIES, (self._matrix.stateGet(), (*self._places, sums)))
        return self._matrix

    def _recall(self, part: Entries) -> ndarray | None:
        """As `_find`, but most parts come with the very arrays of the last time."""
        for rows, columns, slots in self._last:
            if rows is part[0] and columns is part[1]:
                return slots
        return self._find(part)

    def _keys(self, part: Entries) -> ndarray:
        return part[0].astype(np.int64) * self._ownership.size + part[1]

    def _find(self, part: Entries) -> ndarray | None:
        """Where its entries are in the pattern; None if some are not."""
        keys = self._keys(part)
        slots = self._pattern.searchsorted(keys)
        is_found = slots.max(initial=-1) < len(self._pattern) and (self._pattern[slots] == keys).all()
        return slots if is_found else None

    def _make_room(self, keys: ndarray) -> None:
        ownership = self._ownership
        needed = _distinct(keys)
        wider = _distinct(np.append(self._pattern, needed))
        self._pattern = wider if len(wider) <= _SPARE * len(needed) else needed
        sizes = (ownership.local_size, ownership.size)
        if self._matrix is not None:
            self._matrix.destroy()
        self._matrix = PETSc.Mat().create(ownership.comm)
        self._matrix.setSizes((sizes, sizes))
        self._matrix.setType("aij")
        rows, columns = np.divmod(self._pattern, ownership.size)
        self._places = (rows, columns)
        self._matrix.setPreallocationCOO(rows.astype(PETSc.IntType), columns.astype(PETSc.IntType))


def _distinct(keys: ndarray) -> ndarray:
    """As `np.unique`, but quicker for keys that come in sorted runs."""
    keys = np.sort(keys, kind="stable")
    return keys[np.diff(keys, prepend=-1) > 0]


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
