"""Terms that tie every unknown of a set to every other. Their Jacobian is applied, and never assembled."""

from collections.abc import Callable
from typing import Protocol, runtime_checkable

from numpy import ndarray
from petsc4py import PETSc

from tcc_fem.core.algebra.linear import LinearSolver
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
    sizes = (ownership.local_size, ownership.size)
    solution = PETSc.Vec().createMPI(sizes, comm=ownership.comm)
    solution.array = linear.solve(right_side, rtol=rtol, atol=atol)
    given = solution.duplicate()
    given.array = right_side
    context = _Operator(linear, remainder)
    operator = PETSc.Mat().createPython((sizes, sizes), context, comm=ownership.comm)
    ksp = PETSc.KSP().create(ownership.comm)
    try:
        operator.setUp()
        ksp.setOperators(operator)
        ksp.setType("gmres")
        ksp.setGMRESRestart(_MAX_ITERATIONS)
        ksp.getPC().setType("python")
        ksp.getPC().setPythonContext(context)
        ksp.setInitialGuessNonzero(True)
        ksp.setTolerances(rtol=rtol, atol=atol, max_it=_MAX_ITERATIONS)
        ksp.solve(given, solution)
        linear.iterations.append(ksp.getIterationNumber())
        return solution.array.copy()
    finally:
        for each in (ksp, operator, given, solution):
            each.destroy()


class _Operator:
    """A + R and its preconditioner, as PETSc calls them."""

    def __init__(self, linear: LinearSolver, remainder: Callable[[ndarray], ndarray]) -> None:
        self._linear = linear
        self._remainder = remainder

    def mult(self, _: PETSc.Mat, given: PETSc.Vec, result: PETSc.Vec) -> None:
        self._linear.matrix.mult(given, result)
        result.array += self._remainder(given.array_r)

    def apply(self, _: PETSc.PC, given: PETSc.Vec, result: PETSc.Vec) -> None:
        result.array = self._linear.precondition(given.array_r)
