"""The matrix of a Newton step: the bodies' stiffness K, plus Bᵀ diag(area × slope) B for the contacts."""

from collections.abc import Sequence

import numpy as np
from numpy import ndarray
from petsc4py import PETSc
from scipy import sparse

from tcc_fem.core.algebra.matrices import Multiplier, assemble_entries, diagonal, entries_of
from tcc_fem.core.algebra.row_blocks import Entries
from tcc_fem.core.parallel.exchange import Ownership, Window
from tcc_fem.core.pressing.constraint import Constraint
from tcc_fem.core.pressing.layer import Closed


class TangentMatrix:
    """Multiplies by that matrix, or assembles it, for one pairing of the contacts. Collective.

    Vectors are flat, with the owned unknowns. Values at points are those of all contacts, one after another.

    Args:
        bodies: The stiffness of the bodies, in N/m.
        is_fixed: Flags the unknowns (owned node, axis) that do not change.
        constraints: The contacts, as they are paired now.
        springs: Tie single unknowns to the ground, in N/m.

    Attributes:
        areas, local_stiffness: Those of each point.
        can_open: Flags the points whose slope follows their load.
    """

    def __init__(
        self, bodies: PETSc.Mat, is_fixed: ndarray, constraints: Sequence[Constraint], springs: ndarray
    ) -> None:
        self.comm = bodies.comm.tompi4py()
        self.ownership = Ownership.of(self.comm, is_fixed.size)
        self.areas = np.concatenate([each.areas for each in constraints])
        self.local_stiffness = np.concatenate([each.local_stiffness for each in constraints])
        self.can_open = np.concatenate(
            [np.full(len(each.areas), not isinstance(each.layer, Closed)) for each in constraints]
        )
        self._bodies = bodies
        self._dimension = is_fixed.shape[1]
        self._fixed = np.flatnonzero(is_fixed)
        self._springs = springs.ravel()
        self._multiply = Multiplier(self.ownership)
        stacked = sparse.block_diag([each.matrix for each in constraints], format="coo")
        columns = np.concatenate([each.columns for each in constraints])[stacked.col]
        self._columns, local = np.unique(columns, return_inverse=True)
        self._closing = sparse.csr_array((stacked.data, (stacked.row, local)), (len(self.areas), len(self._columns)))
        self._spreading = self._closing.T.tocsr()
        self._window = Window(self.ownership, self._columns)

    def motion(self, displacement: ndarray) -> ndarray:
        """How much closer a displacement brings the faces at each point: B u."""
        return self._closing @ self._window.read(displacement)

    def spread(self, forces: ndarray) -> ndarray:
        """The nodal forces that do the same work as these forces at the points, Bᵀ f; zero where fixed."""
        nodal = np.zeros(self.ownership.local_size)
        self._window.add(self._spreading @ forces, nodal)
        nodal[self._fixed] = 0.0
        return nodal

    def times(self, slopes: ndarray, displacement: ndarray) -> ndarray:
        """The product with a displacement that is zero where it is fixed."""
        forces = self._multiply(self._bodies, displacement) + self._springs * displacement
        forces[self._fixed] = 0.0
        return forces + self.spread(self.areas * slopes * self.motion(displacement))

    def allocate(self, *, in_blocks: bool) -> PETSc.Mat:
        """A new matrix with room for any slopes. Multigrid wants whole blocks, but they would add to a factor."""
        touched = abs(self._closing)
        pattern = entries_of(touched.T @ touched, self._columns, self._columns)
        if in_blocks:
            size = self._dimension
            nodes = self.ownership.size // size
            linked = sparse.csr_array((pattern[2], (pattern[0] // size, pattern[1] // size)), (nodes, nodes))
            blocks = sparse.kron(linked, np.ones((size, size)), format="coo")
            pattern = (blocks.row.astype(np.int64), blocks.col.astype(np.int64), blocks.data)
        matrix = self._bodies.copy()
        self._add(matrix, pattern, PETSc.Mat.Structure.DIFFERENT_NONZERO_PATTERN)
        matrix.setOption(PETSc.Mat.Option.KEEP_NONZERO_PATTERN, True)
        return matrix

    def fill(self, matrix: PETSc.Mat, slopes: ndarray, shift: float = 0.0) -> None:
        """Assemble into a matrix from `allocate`. `shift` adds that share of the bodies' diagonal."""
        matrix.zeroEntries()
        matrix.axpy(1.0, self._bodies, PETSc.Mat.Structure.SUBSET_NONZERO_PATTERN)
        contacts = self._spreading @ (sparse.diags_array(self.areas * slopes) @ self._closing)
        entries = entries_of(contacts, self._columns, self._columns)
        self._add(matrix, entries, PETSc.Mat.Structure.SUBSET_NONZERO_PATTERN)
        matrix.zeroRowsColumns((self._fixed + self.ownership.start).astype(PETSc.IntType), 0.0)
        pivots = diagonal(self._bodies)
        extra = self._springs + shift * pivots
        extra[self._fixed] = pivots[self._fixed]
        self._multiply.add_to_diagonal(matrix, extra)

    def _add(self, matrix: PETSc.Mat, entries: Entries, structure: PETSc.Mat.Structure) -> None:
        addend = assemble_entries(self.ownership, entries)
        matrix.axpy(1.0, addend, structure)
        addend.destroy()
