"""Fields that a preconditioner reduces too slowly, and that are therefore solved for exactly in each iteration."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np
from numpy import ndarray
from petsc4py import PETSc
from scipy import sparse

from tcc_fem.core.algebra.gmres import gmres
from tcc_fem.core.algebra.linear import LinearSolver
from tcc_fem.core.algebra.matrices import Multiplier, assemble_entries, diagonal, entries_of, joined
from tcc_fem.core.algebra.subspaces import image, inner, scaled_rows
from tcc_fem.core.parallel.exchange import total
from tcc_fem.core.solve.system import System

_RESTART = 60
_MAX_ITERATIONS = 400
_LEAST_GAIN = 1e-4
_SHIFT = 1e-12  # of the diagonal: some sums of modes may vanish at every free unknown


@dataclass(frozen=True)
class Border:
    """A dense term's remainder between its modes, as −right · corner⁻¹ · below, which keeps it sparse."""

    right: sparse.sparray
    below: sparse.sparray
    corner: sparse.sparray


@runtime_checkable
class SlowTerm(Protocol):
    """A `DenseTerm` that knows which fields it makes slow."""

    def slow_modes(self, is_free: ndarray) -> tuple[sparse.csr_array, Border | None]:
        """A basis of them that is zero at the fixed unknowns, and the remainder between them, if there is any."""


class SlowSolver:
    """GMRES for a system's whole Jacobian: the linear solver's preconditioner, and then the slow modes. Collective."""

    def __init__(self, system: System, linear: LinearSolver) -> None:
        self.terms = [term for term in system.dense_terms if isinstance(term, SlowTerm)]
        self._system = system
        self._linear = linear
        self._multiply = Multiplier(system.unknowns.ownership) if self.terms else None
        self._modes: _SlowModes | None = None
        self._updates = -1

    def solve(self, right_side: ndarray, *, rtol: float, atol: float) -> ndarray:
        """The owned values of x in J x = b, at the linear solver's present matrix."""
        linear = self._linear
        if linear.updates != self._updates:
            self._modes = _SlowModes(self._system, self.terms, linear.matrix)
            self._updates = linear.updates
        while (solution := self._iterate(right_side, rtol, atol)) is None:
            linear.fall_back()
        return solution

    def _precondition(self, residual: ndarray) -> ndarray:
        assert self._modes is not None
        change = self._linear.precondition(residual)
        return np.asarray(change + self._modes.correction(residual - self._times(change)))

    def _times(self, values: ndarray) -> ndarray:
        assert self._multiply is not None
        return np.asarray(self._multiply(self._linear.matrix, values) + self._system.remainder(values))

    def _iterate(self, right_side: ndarray, rtol: float, atol: float) -> ndarray | None:
        """None if the iterations gain too little for Newton's method to go on from."""
        found = gmres(
            self._system.unknowns.ownership,
            self._times,
            right_side,
            rtol=rtol,
            atol=atol,
            limit=_MAX_ITERATIONS,
            restart=_RESTART,
            precondition=self._precondition,
        )
        self._linear.iterations.append(found.iterations)
        norms = found.norms
        has_gained = found.is_converged or (len(norms) > 0 and norms[-1] < _LEAST_GAIN * norms[0])
        return found.solution if has_gained else None


class _SlowModes:
    """The slow modes of a system's terms, with the Jacobian between them factorised. Collective."""

    def __init__(self, system: System, terms: Sequence[SlowTerm], matrix: PETSc.Mat) -> None:
        from scipy.sparse.linalg import splu

        self._comm = system.comm
        bases, borders = zip(*(term.slow_modes(~system.fixed) for term in terms), strict=True)
        self._basis = _in_jumps(system, sparse.hstack(bases, format="csr"))
        scales = total(self._comm, self._basis.power(2).T @ np.abs(diagonal(matrix)))
        coarse = inner(self._comm, self._basis, image(matrix, self._basis))
        coarse += sparse.diags_array(np.where(scales > 0, _SHIFT * scales, 1.0))
        whole = [each or _no_border(basis.shape[1]) for basis, each in zip(bases, borders, strict=True)]
        right = sparse.block_diag([each.right for each in whole])
        below = sparse.block_diag([each.below for each in whole])
        corner = sparse.block_diag([each.corner for each in whole])
        self._factor = splu(sparse.block_array([[coarse, right], [below, corner]], format="csc"))

    def correction(self, residual: ndarray) -> ndarray:
        """The sum of modes that leaves no residual in any of them."""
        count = self._basis.shape[1]
        given = np.zeros(self._factor.shape[0])
        given[:count] = total(self._comm, self._basis.T @ residual)
        return np.asarray(self._basis @ self._factor.solve(given)[:count])


def _no_border(count: int) -> Border:
    return Border(sparse.csr_array((count, 0)), sparse.csr_array((0, count)), sparse.csr_array((0, 0)))


def _in_jumps(system: System, basis: sparse.csr_array) -> sparse.csr_array:
    """Fields of temperature in the system's unknowns, of which some are jumps across contacts."""
    if not system.contacts:
        return basis
    ownership = system.unknowns.ownership
    parts = []
    for contact, swapped in zip(system.contacts, system.swapped_by_contact, strict=True):
        mortar = contact.mortar
        rows = np.flatnonzero(np.isin(mortar.dofs, ownership.start + swapped))
        parts.append(entries_of(mortar.jumps[rows], mortar.dofs[rows], mortar.columns))
    jumps = assemble_entries(ownership, joined(parts))
    is_kept = np.ones(ownership.local_size, bool)
    is_kept[system.swapped] = False
    changed = scaled_rows(basis, is_kept) + image(jumps, basis)
    jumps.destroy()
    return changed
