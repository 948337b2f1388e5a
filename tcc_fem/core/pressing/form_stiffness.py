"""The stiffness of the bodies in a user's own form."""

from collections.abc import Sequence
from functools import reduce
from operator import add

import numpy as np
from numpy import ndarray
from petsc4py import PETSc
from scipy import sparse

from tcc_fem.core.algebra.linear import LinearSolver
from tcc_fem.core.algebra.matrices import Multiplier, diagonal, entries_of, joined
from tcc_fem.core.algebra.row_blocks import Entries, RowBlock
from tcc_fem.core.parallel.exchange import anywhere
from tcc_fem.core.pressing.constraint import Constraint
from tcc_fem.core.solve.terms import Term
from tcc_fem.core.solve.unknowns import Unknowns
from tcc_fem.errors import ConvergenceError, InputError


class FormStiffness:
    """The part of the terms' Jacobian that links displacement to force, with all other fields held. Collective.

    Nodal vectors are arrays (owned node, axis).

    Args:
        terms: The problem without its contacts.
        unknowns: All its unknowns.
        rows: The place of each component of displacement among the owned unknowns.
        linear: The solver for this part.
        is_direct: Whether that factorises.

    Attributes:
        is_fixed: Flags the components that are given.
        springs: Tie single components to the ground, in N/m.
        columns: For each constraint, the global unknown of each column of its matrix.
    """

    diagonal: ndarray
    is_fixed: ndarray

    def __init__(
        self, terms: Sequence[Term], unknowns: Unknowns, rows: ndarray, linear: LinearSolver, *, is_direct: bool
    ) -> None:
        self._terms = terms
        self._ownership = unknowns.ownership
        self._rows = rows
        self._linear = linear
        self._multiply = Multiplier(self._ownership)
        self.stiffest = 1e4 if is_direct else 10.0

    def read(self, is_fixed: ndarray) -> None:
        """Take the diagonal at the present values of the unknowns, and these supports."""
        self.is_fixed = is_fixed
        self.diagonal = sum((diagonal(matrix)[self._rows] for matrix in self._matrices()), np.zeros(self._rows.shape))
        if anywhere(self._ownership.comm, not (self.diagonal > 0).all()):
            raise InputError(
                "The form gives some nodes no positive stiffness. Write it as +σ(u):ε(v) − load·v over every body, "
                "with the displacement in the space of the MechanicalContact."
            )

    def forces(self) -> ndarray:
        """The nodal forces that the terms leave unbalanced."""
        residual = np.zeros(self._ownership.local_size)
        for term in self._terms:
            term.add_residual(residual)
        return -residual[self._rows]

    def body_forces(self, displacement: ndarray) -> ndarray:
        """The nodal forces that hold the bodies at this displacement."""
        whole = self._among_all(displacement)
        return np.sum([self._multiply(matrix, whole) for matrix in self._matrices()], axis=0)[self._rows]

    def set_contacts(self, constraints: Sequence[Constraint], springs: ndarray) -> None:
        """Take contacts that have been paired anew."""
        self._constraints = constraints
        self.springs = springs
        self.columns = [each.mortar.window.read(self._ownership.start + self._rows).ravel() for each in constraints]

    def contact_entries(self, slopes: Sequence[ndarray]) -> Entries:
        """The stiffness of the springs, and of the contacts if their points have these slopes."""
        pins = self._ownership.start + self._rows[self.springs > 0]
        parts = [(pins, pins, self.springs[self.springs > 0])]
        for each, columns, slope in zip(self._constraints, self.columns, slopes, strict=True):
            matrix = each.matrix.T @ (sparse.diags_array(each.areas * slope) @ each.matrix)
            parts.append(entries_of(matrix, columns, columns))
        return joined(parts)

    def solve(self, slopes: Sequence[ndarray], forces: ndarray, enough: float = 0.0) -> ndarray:
        """The displacement under these forces: see `Bodies.solve`. It is always solved in full."""
        ownership = self._ownership
        held = ownership.start + np.delete(np.arange(ownership.local_size), self._rows[~self.is_fixed])
        entries = joined([self.contact_entries(slopes), (held, held, np.ones(len(held)))])
        blocks = [RowBlock.of(matrix.getValuesCSR(), ownership) for matrix in self._matrices()]
        matrix = reduce(add, [*blocks, RowBlock.of_entries(entries, ownership)]).to_petsc()
        matrix.zeroRowsColumns(held.astype(PETSc.IntType), 1.0)
        try:
            self._linear.set_operator(matrix, held.tobytes(), prefer_direct=True)
            change = self._linear.solve(self._among_all(np.where(self.is_fixed, 0.0, forces)), rtol=1e-10)
        except ConvergenceError:
            raise ConvergenceError(
                "The elastic equations could not be solved. Check that no parts hang by one node or edge, or use the "
                "default solver settings."
            ) from None
        return change[self._rows]

    def release(self) -> None:
        """Free the factors."""
        self._linear.release()

    def _matrices(self) -> list[PETSc.Mat]:
        return [matrix for term in self._terms if (matrix := term.jacobian()) is not None]

    def _among_all(self, nodal: ndarray) -> ndarray:
        whole = np.zeros(self._ownership.local_size)
        whole[self._rows] = nodal
        return whole
