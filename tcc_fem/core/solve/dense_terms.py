"""Terms that tie every unknown of a set to every other. Their Jacobian is applied, and never assembled."""

from collections.abc import Callable
from typing import Protocol, runtime_checkable

from numpy import ndarray

from tcc_fem.core.algebra.gmres import gmres
from tcc_fem.core.algebra.linear import LinearSolver
from tcc_fem.core.algebra.matrices import Multiplier
from tcc_fem.core.parallel.exchange import Ownership

_MAX_ITERATIONS = 200  # Newton's method goes on from whatever they reach


@runtime_checkable
class DenseTerm(Protocol):
    """A `Term` whose `jacobian` is only the sparse part of its derivative."""

    def remainder(self, change: ndarray, *, transpose: bool = False) -> ndarray:
        """The rest of the derivative at the last `jacobian`, or its transpose, times owned values."""


def solve_with_remainder(
    linear: LinearSolver,
    ownership: Ownership,
    remainder: Callable[[ndarray], ndarray],
    right_side: ndarray,
    *,
    rtol: float,
    atol: float = 0.0,
) -> ndarray:
    """Solve (A + R) x = b by GMRES, with the preconditioner of the linear solver's matrix A. Collective.

    It starts from the solution for A alone, which also lets that solver renew a preconditioner that is worn out.
    """
    guess = linear.solve(right_side, rtol=rtol, atol=atol)
    multiply = Multiplier(ownership)
    found = gmres(
        ownership,
        lambda values: multiply(linear.matrix, values) + remainder(values),
        right_side,
        rtol=rtol,
        atol=atol,
        limit=_MAX_ITERATIONS,
        precondition=linear.precondition,
        guess=guess,
    )
    linear.iterations.append(found.iterations)
    return found.solution
