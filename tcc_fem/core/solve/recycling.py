"""A first guess for an iterative solve, from the space of earlier solutions.

PETSc's own guess starts afresh with each matrix, and the Jacobian of a time step changes more often than the shapes
that its solutions have.
"""

from collections.abc import Callable

import numpy as np
from numpy import ndarray
from petsc4py import PETSc

from tcc_fem.core.algebra.linear import LinearSolver
from tcc_fem.core.algebra.matrices import Multiplier
from tcc_fem.core.parallel.exchange import Ownership, total
from tcc_fem.core.solve.dense_terms import solve_with_remainder

_MOST = 20  # vectors
_KEPT = 12  # the latest solutions, whose span is kept when there is no more room


class Recycler:
    """Solves with a linear solver, from the Galerkin projection on what it has solved before. Collective.

    Args:
        linear: The solver, with its matrix.
        ownership: Which rank owns which unknown.
        remainder: The product of any dense part of the operator, as `DenseTerm.remainder` gives it.
    """

    def __init__(
        self, linear: LinearSolver, ownership: Ownership, remainder: Callable[..., ndarray] | None = None
    ) -> None:
        self._ownership = ownership
        self._remainder = remainder
        self._linear = linear
        self._comm = ownership.comm
        self._multiply = Multiplier(ownership)
        self._given = PETSc.Vec().createMPI((ownership.local_size, ownership.size), comm=self._comm)
        self._result = self._given.duplicate()
        self._room = np.empty((_MOST, ownership.local_size))
        self._basis = self._room[:0]  # orthonormal rows
        self._solutions = np.empty((0, 0))  # in that basis, one in each row
        self._projected = np.empty((0, 0))
        self._matrix_id = -1

    def solve(self, right_side: ndarray, *, rtol: float, atol: float) -> ndarray:
        """As `LinearSolver.solve`, where `rtol` is relative to the whole solution."""
        matrix = self._linear.matrix
        if matrix.getId() != self._matrix_id:
            self._matrix_id = matrix.getId()
            products = [self._basis @ self._times(each) for each in self._basis]
            self._projected = total(self._comm, products).reshape(self._projected.shape).T
        weights = np.zeros(0)
        if len(self._basis):
            weights = np.linalg.lstsq(self._projected, total(self._comm, self._basis @ right_side), rcond=1e-12)[0]
            weights = self._comm.bcast(weights)
        guess = weights @ self._basis
        left = right_side - self._times(guess)
        atol = max(atol, rtol * float(np.linalg.norm(weights)))
        if self._remainder is None:
            rest = self._linear.solve(left, rtol=rtol, atol=atol)
        else:
            rest = solve_with_remainder(self._linear, self._ownership, self._remainder, left, rtol=rtol, atol=atol)
        self._learn(weights, rest)
        return guess + rest

    def _times(self, values: ndarray) -> ndarray:
        product = self._multiply(self._linear.matrix, values)
        return product if self._remainder is None else product + self._remainder(values)

    def _learn(self, weights: ndarray, rest: ndarray) -> None:
        """Add the solution that is `rest` away from these weights of the basis."""
        for _ in range(2):  # one pass of Gram and Schmidt leaves too much rounding
            overlaps = total(self._comm, self._basis @ rest)
            weights = weights + overlaps
            rest = rest - overlaps @ self._basis
        size = float(np.sqrt(total(self._comm, [rest @ rest])[0]))
        if not size > 1e-10 * np.linalg.norm(weights):
            return
        count = len(self._basis)
        self._room[count] = rest / size
        self._basis = self._room[: count + 1]
        self._given.array = self._basis[count]
        self._linear.matrix.multTranspose(self._given, self._result)
        if self._remainder is not None:
            self._result.array += self._remainder(self._basis[count], transpose=True)
        images = [self._times(self._basis[count]), self._result.array]
        self._projected = np.pad(self._projected, (0, 1))
        self._projected[:, count], self._projected[count] = total(self._comm, [self._basis @ each for each in images])
        self._solutions = np.vstack([np.pad(self._solutions[1 - _KEPT :], ((0, 0), (0, 1))), [*weights, size]])
        if count + 1 == _MOST:
            turn, triangle = self._comm.bcast(np.linalg.qr(self._solutions.T))
            self._room[:_KEPT] = turn.T @ self._basis
            self._basis = self._room[:_KEPT]
            self._projected = turn.T @ self._projected @ turn
            self._solutions = triangle.T
