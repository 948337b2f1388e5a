"""PETSc's GMRES for an operator that is a function, and is never assembled."""

from collections.abc import Callable
from dataclasses import dataclass

from numpy import ndarray
from petsc4py import PETSc

from tcc_fem.core.algebra.options import Options, petsc_options
from tcc_fem.core.parallel.exchange import Ownership

_PREFIX = "tcc_gmres_"

type Operator = Callable[[ndarray], ndarray]
"""From owned values, which it must leave as they are, to owned values."""


@dataclass(frozen=True)
class Iterated:
    """What the iterations reached: the owned values, and the norm of the residual at each."""

    solution: ndarray
    is_converged: bool
    iterations: int
    norms: ndarray


def gmres(
    ownership: Ownership,
    times: Operator,
    right_side: ndarray,
    *,
    rtol: float,
    limit: int,
    atol: float | None = None,
    restart: int | None = None,
    precondition: Operator | None = None,
    guess: ndarray | None = None,
    options: Options | None = None,
) -> Iterated:
    """Solve `times`(x) = b in at most `limit` iterations, by default with no restart. Collective."""
    sizes = (ownership.local_size, ownership.size)
    given = PETSc.Vec().createMPI(sizes, comm=ownership.comm)
    given.array = right_side
    solution = given.duplicate()
    context = _Context(times, precondition)
    operator = PETSc.Mat().createPython((sizes, sizes), context, comm=ownership.comm)
    ksp = PETSc.KSP().create(ownership.comm)
    try:
        operator.setUp()
        ksp.setOperators(operator)
        ksp.setType("gmres")
        ksp.setGMRESRestart(restart or limit)
        ksp.getPC().setType("python" if precondition else "none")
        if precondition:
            ksp.getPC().setPythonContext(context)
        if options:
            ksp.setOptionsPrefix(_PREFIX)
            with petsc_options(_PREFIX, options):
                ksp.setFromOptions()
        if guess is not None:
            solution.array = guess
            ksp.setInitialGuessNonzero(True)
        ksp.setTolerances(rtol=rtol, atol=atol, max_it=limit)
        ksp.setConvergenceHistory()
        ksp.solve(given, solution)
        norms = ksp.getConvergenceHistory().copy()
        return Iterated(solution.array.copy(), ksp.getConvergedReason() > 0, ksp.getIterationNumber(), norms)
    finally:
        for each in (ksp, operator, given, solution):
            each.destroy()


@dataclass(frozen=True)
class _Context:
    """The operator and its preconditioner, as PETSc calls them."""

    times: Operator
    precondition: Operator | None

    def mult(self, _: PETSc.Mat, given: PETSc.Vec, result: PETSc.Vec) -> None:
        result.array = self.times(given.array_r)

    def apply(self, _: PETSc.PC, given: PETSc.Vec, result: PETSc.Vec) -> None:
        assert self.precondition is not None
        result.array = self.precondition(given.array_r)
