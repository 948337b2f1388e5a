"""Newton's method through SNES, stopped by the error in the temperature and by the heat balance.

The size of a residual says little here: it mixes rows whose scales differ by h, and a large first residual makes
any later one look small. So the test is on the preconditioned residual, which estimates the error itself.

The stages of time steps are many, and differ little. They share a Jacobian for as long as it converges fast, in a
plain loop, since to set a SNES up takes as long as a small stage does. The test is the same.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy import ndarray
from petsc4py import PETSc

from tcc_fem.core.algebra.linear import LinearSolver
from tcc_fem.core.algebra.options import Options, petsc_options
from tcc_fem.core.algebra.refilled import SMALL
from tcc_fem.core.parallel.exchange import extremes, total
from tcc_fem.core.solve.dense_terms import solve_with_remainder
from tcc_fem.core.solve.recycling import Recycler
from tcc_fem.core.solve.slow_modes import SlowSolver
from tcc_fem.core.solve.system import System
from tcc_fem.errors import ConvergenceError, InputError

_EPSILON = float(np.finfo(np.float64).eps)
TOLERANCE = 1e-9  # of each field's range
_BALANCE = 2e-9  # of the largest heat flow
STALLED_TOLERANCE = 1e-6  # accepted if rounding allows no better
_SLOW = 0.02  # of the error: if an iteration leaves more, the Jacobian is made anew
_REASON = PETSc.SNES.ConvergedReason


@dataclass
class Convergence:
    """How a solve went.

    Attributes:
        residual_norms: The residual before the first Newton step and after each.
        errors: The estimated error after each step, relative to the range of the solution.
        linear_iterations: The Krylov iterations of each linear solve.
        preconditioner: What the last linear solve used.
    """

    residual_norms: list[float] = field(default_factory=list)
    errors: list[float] = field(default_factory=list)
    linear_iterations: list[int] = field(default_factory=list)
    preconditioner: str = ""

    @property
    def iterations(self) -> int:
        """The number of Newton steps."""
        return len(self.errors)

    def followed_by(self, later: "Convergence") -> "Convergence":
        """The record of this solve and the next together."""
        return Convergence(
            self.residual_norms + later.residual_norms,
            self.errors + later.errors,
            self.linear_iterations + later.linear_iterations,
            later.preconditioner,
        )


class Newton:
    """Solves a system from its current values. Collective.

    Args:
        system: The residual and Jacobian.
        linear: The solver for each step.
        heat_rows: The owned unknowns that are temperatures.
        max_iterations: The most Newton steps in one attempt.
        is_absolute: The unknowns are temperatures in kelvin, and steps are cut short to keep them so.
        options: PETSc's `snes_` options.
    """

    def __init__(
        self,
        system: System,
        linear: LinearSolver,
        heat_rows: ndarray | slice,
        *,
        max_iterations: int,
        is_absolute: bool,
        options: Options,
    ) -> None:
        self._system = system
        self._linear = linear
        self._slow = SlowSolver(system, linear)
        self._heat_rows = heat_rows
        self._comm = system.comm
        self._max_iterations = max_iterations
        self._is_absolute = is_absolute
        self._options = options
        self._fields = system.unknowns.fields()
        self._sizes = (system.unknowns.ownership.local_size, system.unknowns.ownership.size)
        self._error: Exception | None = None
        self._residual: ndarray | None = None
        self._correction = np.empty(0)  # the preconditioner's estimate of the error, at the last test
        self.least_flow = 0.0
        self._enough = 0.0
        self._has_imbalance = False

    def solve(self, values: ndarray, enough: float = 0.0) -> Convergence:
        """Iterate with full steps and, if that fails, start again with a line search.

        An outer iteration that will solve again may say what error is `enough`, relative to the range of the solution.
        """
        self._enough = enough
        self._record = Convergence(linear_iterations=self._linear.iterations)
        self._linear.iterations.clear()
        is_stage = self._system.rate and not self._options
        try:
            if is_stage:
                self._run_stage(values)
            else:
                self._run(values, "basic")
        except ConvergenceError:
            if self._system.is_linear and not is_stage:
                raise
            # A stage took its factors on trust. Here they are checked, and give way to others if they have failed.
            nearer = values if self._system.is_linear else self._run(values, "bt", may_fail=True)
            self._run(nearer, "basic")
        if self._has_imbalance and self._residual is not None:
            # What is left is too small to add to the temperatures, but not too small beside a very weak flow.
            self._system.correct_reactions(self._solve_linear(self._residual, rtol=1e-3, atol=0.0))
        self._record.linear_iterations = list(self._linear.iterations)
        self._record.preconditioner = self._linear.kind
        return self._record

    def _run_stage(self, values: ndarray) -> None:
        system = self._system
        is_kept = system.keeps_jacobian
        system.keeps_jacobian = False
        self._last_error = np.inf
        self._has_imbalance = False
        self._residual = system.residual(values)
        reason = self._test(0, self._norm(self._residual))
        iteration = 0
        start = values
        recycles = self._recycles and reason == _REASON.ITERATING
        if recycles:
            if not is_kept:
                self._update_jacobian(is_for_long=True)
            is_kept = True
            if (guess := self._recycler.guess(self._residual)) is not None:
                values = values - self._shortened(guess)[0]
                self._residual = system.residual(values)
        while reason == _REASON.ITERATING:
            if not is_kept or system.is_linear:
                self._update_jacobian(is_for_long=True)
            if not self._linear.is_exact or system.dense_terms or self._slow.terms:
                self._correction = self._linear_step(self._residual)
            elif not (is_kept and iteration):  # otherwise the test has found it
                self._correction = self._linear.precondition(self._residual)
                self._linear.iterations.append(1)
            step, is_whole = self._shortened(self._correction)
            before = self._last_error if iteration else self._relative_size(step)
            values = values - step
            iteration += 1
            self._residual = system.residual(values)
            reason = self._test(iteration, self._norm(self._residual))
            is_kept = is_whole and self._last_error <= max(_SLOW * before, TOLERANCE / 100)
            is_kept |= recycles and is_whole and self._last_error <= TOLERANCE
        if reason < 0:
            raise ConvergenceError(self._explain())
        if recycles:
            self._recycler.learn(start - values)
        system.keeps_jacobian = is_kept and not system.is_linear

    def _norm(self, residual: ndarray) -> float:
        return math.sqrt(total(self._comm, [residual.dot(residual)])[0])

    def _run(self, values: ndarray, line_search: str, *, may_fail: bool = False) -> ndarray:
        solution = PETSc.Vec().createMPI(self._sizes, comm=self._comm)
        solution.array = values
        residual = solution.duplicate()
        operator = PETSc.Mat().createPython((self._sizes, self._sizes), self, comm=self._comm)
        snes = PETSc.SNES().create(self._comm)
        self._error = None
        self._last_error = np.inf
        self._has_imbalance = False
        try:
            operator.setUp()
            snes.setFunction(self._on_residual, residual)
            snes.setJacobian(lambda *_: self._guarded(self._update_jacobian), operator)
            snes.setConvergenceTest(self._on_test)
            snes.setTolerances(max_it=self._max_iterations)
            snes.setOptionsPrefix("tcc_fem_")
            snes.getKSP().setType("preonly")
            snes.getKSP().getPC().setType("python")
            snes.getKSP().getPC().setPythonContext(_NewtonStep(self._on_step))
            with petsc_options("tcc_fem_", {"snes_linesearch_type": line_search, **self._options}):
                try:
                    snes.setFromOptions()
                except PETSc.Error as error:
                    raise InputError(
                        f"PETSc cannot use the petsc_options {dict(self._options)}. Check them."
                    ) from error
                snes.solve(None, solution)
            if snes.getConvergedReason() <= 0 and not may_fail:
                raise self._error or ConvergenceError(self._explain())
            return solution.array.copy()
        finally:
            for each in (snes, operator, residual, solution):
                each.destroy()

    def _explain(self) -> str:
        count = self._record.iterations
        steps = "after 1 Newton step" if count == 1 else f"after {count} Newton steps"
        left = f": the error is still {self._record.errors[-1]:.1e} of the range" if self._record.errors else ""
        # In a time step, heat that has no way out is stored.
        way_out = "" if self._system.rate else "that the heat has a way out of every body, and "
        remedy = f"Check {way_out}that the conductances and conductivities are positive and continuous."
        return f"No solution {steps}{left}. {remedy}"

    def _guarded[T](self, job: Callable[[], T]) -> T | None:
        """Hold an error until SNES has returned; the jobs raise theirs on all ranks alike."""
        if self._error is None:
            try:
                return job()
            except (ConvergenceError, ValueError) as error:
                self._error = error
        return None

    def mult(self, _: PETSc.Mat, given: PETSc.Vec, result: PETSc.Vec) -> None:
        """The Jacobian's product, for PETSc's line search."""
        self._linear.matrix.mult(given, result)
        if self._system.dense_terms:
            result.array += self._system.remainder(given.array_r)

    def _solve_linear(self, residual: ndarray, *, rtol: float, atol: float) -> ndarray:
        system = self._system
        if self._slow.terms:
            return self._slow.solve(residual, rtol=rtol, atol=atol)
        if not system.dense_terms:
            return self._linear.solve(residual, rtol=rtol, atol=atol)
        ownership = system.unknowns.ownership
        return solve_with_remainder(self._linear, ownership, system.remainder, residual, rtol=rtol, atol=atol)

    def _on_residual(self, _: PETSc.SNES, solution: PETSc.Vec, result: PETSc.Vec) -> None:
        self._residual = self._guarded(lambda: self._system.residual(solution.array_r))
        result.array = np.nan if self._residual is None else self._residual

    def _update_jacobian(self, *, is_for_long: bool = False) -> None:
        """`is_for_long` has a small matrix factorised at once, so that its many solves need no iterations."""
        system = self._system
        self._linear.rate = system.rate
        is_cheap = is_for_long and self._sizes[1] <= SMALL and self._linear.is_direct
        self._linear.set_operator(
            system.jacobian(in_place=is_cheap),
            system.basis,
            system.conductances(),
            jumps=system.swapped,
            prefer_direct=system.needs_direct_solver or len(self._fields) > 1,
            rebuild=is_cheap and not system.is_linear,
        )

    def _on_step(self, residual: PETSc.Vec, step: PETSc.Vec) -> None:
        values = self._guarded(lambda: self._shortened(self._linear_step(residual.array_r))[0])
        step.array = np.nan if values is None else values

    def _linear_step(self, residual: ndarray) -> ndarray:
        is_first = self._last_error == np.inf
        if self._system.is_linear:
            rtol = 1e-11 if is_first else 1e-3
        elif self._recycles:  # a kept Jacobian is no more exact, and the balance alone needs little
            rtol = 1e-4 if self._last_error > TOLERANCE else 1e-2
        else:  # as exact as the next error will be, which keeps the convergence quadratic
            rtol = float(np.clip(0.1 * self._last_error, 1e-6, 1e-3))
        if self._linear.kind in ("lu", "mumps"):
            rtol = min(rtol, 1e-8)
        atol = 0.0
        if len(self._fields) == 1 and self._last_error > TOLERANCE:
            low, high = extremes(self._comm, self._system.unknowns.get())
            # The norm is over all unknowns, so an error at a few of them may be under the first bound already.
            atol = (high - low) * min(0.01 * TOLERANCE * np.sqrt(self._sizes[1]), 0.1 * self._last_error)
        return self._solve_linear(residual, rtol=rtol, atol=atol)

    @property
    def _recycles(self) -> bool:
        """Whether this is a nonlinear stage whose linear solves take iterations."""
        system = self._system
        if not system.rate or self._linear.is_direct or self._options:
            return False
        return not (system.is_linear or self._slow.terms) and len(self._fields) == 1

    @cached_property
    def _recycler(self) -> Recycler:
        system = self._system
        return Recycler(self._linear, system.unknowns.ownership, system.remainder if system.dense_terms else None)

    def _shortened(self, step: ndarray) -> tuple[ndarray, bool]:
        """A step that goes no further than the Jacobian can be trusted, and whether that is about the whole of it."""
        step, is_cut = self._system.restrained(step)
        if self._is_absolute and not self._system.is_linear:
            shares = self._system.temperatures(step) / np.maximum(self._system.unknowns.get(), 1e-6)
            low, high = extremes(self._comm, shares)
            if high > 0.7 or low < -2:
                return step * min(0.7 / max(high, 1e-300), 2.0 / max(-low, 1e-300)), False
        return step, not is_cut

    def _on_test(self, _: PETSc.SNES, iteration: int, norms: tuple[float, float, float]) -> int:
        return self._test(iteration, norms[2])

    def _test(self, iteration: int, norm: float) -> int:
        self._record.residual_norms.append(norm)
        if self._residual is None or not math.isfinite(norm):
            return _REASON.DIVERGED_FUNCTION_DOMAIN
        if iteration == 0:
            return _REASON.CONVERGED_FNORM_ABS if norm == 0 else _REASON.ITERATING
        self._correction = self._linear.precondition(self._residual)
        error = self._relative_size(self._correction)
        previous = self._last_error
        self._last_error = error
        self._record.errors.append(error)
        if error < self._enough or (error <= TOLERANCE and self._is_balanced(self._residual)):
            return _REASON.CONVERGED_SNORM_RELATIVE
        if 0.7 * previous <= error <= STALLED_TOLERANCE and self._is_rounding(self._residual):
            return _REASON.CONVERGED_FNORM_ABS
        limit = min(self._max_iterations, 8) if self._system.is_linear else self._max_iterations
        return _REASON.ITERATING if iteration < limit and math.isfinite(error) else _REASON.DIVERGED_MAX_IT

    def _relative_size(self, change: ndarray) -> float:
        errors = np.abs(change)
        values = self._system.unknowns.get()
        worst = [extremes(self._comm, errors[rows])[1] for rows in self._fields]
        ranges = [extremes(self._comm, values[rows]) for rows in self._fields]
        self._largest = max(max(high, -low) for low, high in ranges)
        if not math.isfinite(self._largest):
            return math.inf
        # A field that is uniform, or zero, has only rounding for its range.
        spans = [high - low + 1e-4 * max(high, -low) + 1e-12 * self._largest + 1e-300 for low, high in ranges]
        return max(error / span for error, span in zip(worst, spans, strict=True) if span > 0)

    def _is_balanced(self, residual: ndarray) -> bool:
        # An error in the heat across a contact cancels in the whole balance, so each piece of the mesh has its own.
        # So has each contact, as the jumps' rows move heat between the pieces.
        rows = np.zeros(len(residual), bool)
        rows[self._heat_rows] = True
        rows[self._system.swapped] = False
        rows &= ~self._system.fixed
        count, pieces = self._system.pieces
        by_piece = np.bincount(pieces[rows], residual[rows], count).tolist()
        by_contact = [residual[each].sum() if len(each) else 0.0 for each in self._system.swapped_by_contact]
        stiffness = self._linear.diagonal[rows]
        squares, *left = total(self._comm, [stiffness.dot(stiffness), sum(by_piece), *by_piece, *by_contact]).tolist()
        worst = max(map(abs, left))
        self.least_flow = _EPSILON * self._largest * math.sqrt(squares)
        self._has_imbalance = worst > _BALANCE * self._system.flow
        return worst <= _BALANCE * self._system.flow + self.least_flow

    def _is_rounding(self, residual: ndarray) -> bool:
        _, worst = extremes(self._comm, np.abs(residual) / (np.abs(self._linear.diagonal) + 1e-300))
        return worst <= 1e4 * _EPSILON * self._largest or self._last_error <= TOLERANCE


class _NewtonStep:
    """The Newton step as a PETSc preconditioner, so that SNES leaves the linear solver's reuse to us."""

    def __init__(self, solve: Callable[[PETSc.Vec, PETSc.Vec], None]) -> None:
        self._solve = solve

    def apply(self, _: PETSc.PC, residual: PETSc.Vec, step: PETSc.Vec) -> None:
        self._solve(residual, step)
