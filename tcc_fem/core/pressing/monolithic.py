"""One semi-smooth Newton method for the displacement, the contact pressure, and every other field.

Whole steps converge quadratically once each point knows whether it is open. Far from that, they can cycle: a part
rocks, or a joint opens and closes by turns. Then the case solver's passes take over, each of which solves for the
displacement and for the rest in turn, until they are near enough for whole steps to finish.
"""

from contextlib import suppress

import numpy as np
from numpy import ndarray
from petsc4py import PETSc

from tcc_fem.core.algebra.linear import LinearSolver
from tcc_fem.core.parallel.exchange import extremes
from tcc_fem.core.pressing.term import PressingTerm
from tcc_fem.core.solve.acceleration import Accelerator
from tcc_fem.core.solve.newton import STALLED_TOLERANCE, TOLERANCE, Convergence, Newton
from tcc_fem.core.solve.system import System
from tcc_fem.errors import ConvergenceError

_IDLE_STEPS = 10  # in which the contact does not shrink: after them, an error above _NEAR is taken for a cycle
_NEAR = 1e-2
_MOST_FAILURES = 8


class MonolithicNewton(Newton):
    """Solves a system that has a `PressingTerm`. Collective. The other arguments are those of `Newton`."""

    def __init__(
        self,
        system: System,
        linear: LinearSolver,
        heat_rows: ndarray | slice,
        term: PressingTerm,
        *,
        max_iterations: int,
        is_absolute: bool,
    ) -> None:
        super().__init__(system, linear, heat_rows, max_iterations=max_iterations, is_absolute=is_absolute, options={})
        self._term = term
        self._is_displacement = np.zeros(self._sizes[0], bool)
        self._is_displacement[term.rows] = True
        # Krylov's iterations measure all fields in one norm, in which micrometres would be lost beside kelvins.
        self._scales = np.where(self._is_displacement, term.scale, 1.0)

    def solve(self, values: ndarray, enough: float = 0.0) -> Convergence:
        """Iterate in full from these values, once the term is prepared. Only the steps in all fields are recorded."""
        term = self._term
        self._steps = Convergence()
        self._reopens_laws = term.is_guessed or not self._system.rate
        if not self._try_whole_steps(values):
            try:
                self._passes(values)
            finally:
                term.release()
        term.finish()
        self._steps.preconditioner = self._linear.kind
        return self._steps

    def _try_whole_steps(self, values: ndarray) -> bool:
        # A wild step may leave the range of a law. If the input is at fault, the passes will say so.
        with suppress(ConvergenceError, ValueError):
            return self._whole_steps(values)
        return False

    def _whole_steps(self, values: ndarray) -> bool:
        system = self._system
        term = self._term
        error = np.inf
        fewest = np.inf
        idle = 0
        for step in range(self._max_iterations + 1):
            system.unknowns.put(system.temperatures(values))
            missed = term.relax()
            if self._reopens_laws:
                system.reopen_laws()
            residual = system.residual(values)
            self._steps.residual_norms.append(self._norm(residual))
            if step:
                before = error
                error = max(self._relative_size(self._scales * self._linear.precondition(residual)), missed)
                self._steps.errors.append(error)
                if error <= TOLERANCE or 0.7 * before <= error <= STALLED_TOLERANCE:
                    if not term.centre_loose_parts():
                        return True
                    values = np.where(self._is_displacement, system.unknowns.get(), values)
                    error = np.inf
                    continue
                # From a guess that is closed everywhere, a small contact takes many steps to shrink to its size.
                closed = term.count_closed()
                idle += closed >= fewest
                fewest = min(fewest, closed)
                if not np.isfinite(error) or (idle >= _IDLE_STEPS and error > _NEAR):
                    break
            change = -self._step(residual + system.offsets(term.offsets()))
            share = self._share(change)
            term.advance(change, share)
            values = values + share * change
        return False

    def _step(self, residual: ndarray) -> ndarray:
        system = self._system
        linear = self._linear
        matrix = system.jacobian()  # a new one, since the term's is
        scales = PETSc.Vec().createWithArray(self._scales, self._sizes, comm=self._comm)
        matrix.diagonalScale(None, scales)
        scales.destroy()
        linear.set_operator(matrix, system.basis, system.conductances(), jumps=system.swapped, prefer_direct=True)
        step = linear.solve(residual, rtol=1e-10 if linear.is_direct else 1e-6)
        self._steps.linear_iterations.append(linear.iterations[-1])
        linear.iterations.clear()
        return self._scales * step

    def _share(self, change: ndarray) -> float:
        """How much of a change keeps the temperatures within the bounds that `Newton` sets."""
        if not self._is_absolute:
            return 1.0
        system = self._system
        rises = (system.temperatures(change) / np.maximum(system.unknowns.get(), 1e-6))[self._heat_rows]
        low, high = extremes(self._comm, rises)
        return 1 / max(1.0, -low / 0.7, high / 2)

    def _passes(self, start: ndarray) -> None:
        system = self._system
        term = self._term
        system.unknowns.put(system.temperatures(start))
        term.guess()
        term.linearise()
        trial = start
        with suppress(ConvergenceError):
            trial = self._solve_rest(start)
        accelerator = Accelerator(self._comm)
        is_rest = ~self._is_displacement
        wanted = _NEAR
        change = np.inf
        failures = 0
        for _ in range(2 * self._max_iterations):
            system.unknowns.put(system.temperatures(trial))
            term.balance()
            trial = np.where(is_rest, trial, system.unknowns.get())
            try:
                found = self._solve_rest(trial)
            except ConvergenceError as error:
                failures += 1
                if change == np.inf or failures > _MOST_FAILURES:
                    raise self._failure(f"as it opens, the other fields have no solution. {error}") from None
                trial[is_rest] = accelerator.next(trial[is_rest], None)
                continue
            change = self._relative_size(found - trial)
            if change <= wanted:
                if self._try_whole_steps(found):
                    return
                if change <= TOLERANCE:
                    break
                wanted = change / 10
                term.guess()
            trial[is_rest] = accelerator.next(trial[is_rest], (found - trial)[is_rest])
        raise self._failure(
            "the joint may open and close by turns, with no steady state. Solve in time, give a conductance that "
            "falls smoothly to zero with pressure, or raise max_iterations."
        )

    def _solve_rest(self, values: ndarray) -> ndarray:
        """The values with the displacement and the pressure held, and all other fields solved for."""
        system = self._system
        if len(self._fields) == 1:
            return values.copy()
        with system.holding(self._is_displacement):
            if self._reopens_laws:
                system.reopen_laws()
            super().solve(values)
        return system.as_jumps(system.unknowns.get())

    def _failure(self, reason: str) -> ConvergenceError:
        names = ", ".join(each.name for each in self._term.contacts)
        return ConvergenceError(f"The pressure of MechanicalContact {names} did not converge: {reason}")
