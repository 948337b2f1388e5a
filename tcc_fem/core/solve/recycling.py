"""A first step for a stage that is solved by iterations, from the space of the changes in earlier stages.

PETSc's own guess starts afresh with each matrix, and the Jacobian of a time step changes more often than the shapes
that its solutions have.
"""

from collections.abc import Callable

import numpy as np
from numpy import ndarray

from tcc_fem.core.algebra.linear import LinearSolver
from tcc_fem.core.algebra.matrices import Multiplier
from tcc_fem.core.parallel.exchange import Ownership, total

_MOST = 20  # vectors
_KEPT = 12  # the latest solutions, whose span is kept when there is no more room


class Recycler:
    """The Galerkin projection of a linear solver's problem on earlier solutions. Collective.

    Args:
        linear: The solver, with its matrix.
        ownership: Which rank owns which unknown.
        remainder: The product of any dense part of the operator, as `DenseTerm.remainder` gives it.
    """

    def __init__(
        self, linear: LinearSolver, ownership: Ownership, remainder: Callable[..., ndarray] | None = None
    ) -> None:
        self._remainder = remainder
        self._linear = linear
        self._comm = ownership.comm
        self._multiply = Multiplier(ownership)
        self._room = np.empty((_MOST, ownership.local_size))
        self._basis = self._room[:0]  # orthonormal rows
        self._solutions = np.empty((0, 0))  # in that basis, one in each row
        self._projected = np.empty((0, 0))
        self._updates = -1

    def guess(self, right_side: ndarray) -> ndarray | None:
        """The sum of earlier solutions whose residual is orthogonal to them all. None if there are none yet."""
        if not len(self._basis):
            return None
        if self._linear.updates != self._updates:
            self._updates = self._linear.updates
            products = [self._basis @ self._times(each) for each in self._basis]
            self._projected = total(self._comm, products).T
        given = total(self._comm, self._basis @ right_side)
        weights = np.linalg.lstsq(self._projected, given, rcond=1e-12)[0]
        return np.asarray(self._comm.bcast(weights) @ self._basis)

    def learn(self, solution: ndarray) -> None:
        """Add this solution to the space."""
        weights = np.zeros(len(self._basis))
        for _ in range(2):  # one pass of Gram and Schmidt leaves too much rounding
            overlaps = total(self._comm, self._basis @ solution)
            weights = weights + overlaps
            solution = solution - overlaps @ self._basis
        size = float(np.sqrt(total(self._comm, [solution @ solution])[0]))
        if not size > 1e-10 * np.linalg.norm(weights):
            return
        count = len(self._basis)
        self._room[count] = solution / size
        self._basis = self._room[: count + 1]
        self._projected = np.pad(self._projected, (0, 1))
        if self._linear.updates == self._updates:  # otherwise the next guess projects anew
            images = [self._times(self._basis[count], transpose=each) for each in (False, True)]
            products = total(self._comm, [self._basis @ each for each in images])
            self._projected[:, count] = products[0]
            self._projected[count] = products[1]
        self._solutions = np.vstack([np.pad(self._solutions[1 - _KEPT :], ((0, 0), (0, 1))), [*weights, size]])
        if count + 1 == _MOST:
            turn, triangle = self._comm.bcast(np.linalg.qr(self._solutions.T))
            self._room[:_KEPT] = turn.T @ self._basis
            self._basis = self._room[:_KEPT]
            self._projected = turn.T @ self._projected @ turn
            self._solutions = triangle.T

    def _times(self, values: ndarray, *, transpose: bool = False) -> ndarray:
        multiply = self._multiply.transposed if transpose else self._multiply
        product = multiply(self._linear.matrix, values)
        return product if self._remainder is None else product + self._remainder(values, transpose=transpose)
