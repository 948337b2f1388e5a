"""The search for a fit's values, with time steps that are fine enough for them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tcc_fem.core.estimation.least_squares import Estimate, LeastSquares
from tcc_fem.core.estimation.unknown import Array, Unknown
from tcc_fem.errors import ConvergenceError
from tcc_fem.progress import phase
from tcc_fem.solver.studies.fitting import findings
from tcc_fem.solver.studies.fitting.experiments import Comparison, Experiment
from tcc_fem.solver.studies.fitting.parameters import (
    Parameter,
)
from tcc_fem.solver.studies.series import Progress

_LEAST_NOISE = 1e-3  # K; exact readings do not make an exact fit
_REFINEMENTS = 3
_COVERAGE = 1.96


@dataclass
class Search:
    """The part of a fit that decides what to solve next. It runs on one rank."""

    tests: Sequence[Experiment]
    comparison: Comparison
    parameters: Sequence[Parameter]
    offsets: Sequence[Unknown]
    is_noise_stated: bool
    max_steps: int
    progress: Progress | None
    trials: int = 0

    def run(self, model: Comparison) -> tuple[Estimate, list[str]]:
        """The estimate, and warnings about the time steps. `model` stands for the comparison on all ranks."""
        parameters = self.parameters
        histories = dict.fromkeys(each.history for each in parameters if each.history)
        cases = [test.model.case for test in self.tests]
        is_coupled = any(table.is_computed for case in cases for table in case.interfaces.values())
        with phase("Fitting") as report:
            solver = LeastSquares(
                model,
                [*(each.unknown for each in parameters), *self.offsets],
                noise="stated" if self.is_noise_stated else "unknown",
                least_noise=_LEAST_NOISE,
                chains=[[index for index, each in enumerate(parameters) if each.history == key] for key in histories],
                series=self.comparison.series,
                accuracy=3e-4 if is_coupled else 1e-5,
                max_steps=self.max_steps,
                progress=lambda misses: self._tell(report, misses),
            )
            chosen = fixed = sizes = np.zeros(len(parameters) + len(self.offsets))
            for refinement in range(_REFINEMENTS + 1):
                values = solver.run()
                found = solver.estimate()
                if not found.is_converged:
                    raise ConvergenceError(self._failure(found))
                if not any(case.time for case in cases):
                    break
                report(None, "checking the time steps")
                chosen, fixed = (np.abs(solver.shift(errors)) for errors in model.step_errors(values))
                sizes = np.array(
                    [
                        *(self._size(*pair) for pair in zip(parameters, values, strict=False)),
                        *(np.inf for _ in self.offsets),
                    ]
                )
                if refinement == _REFINEMENTS or (chosen < np.maximum(0.3 * found.uncertainties, 1e-3 * sizes)).all():
                    break
                model.take_finer_steps()
            found = solver.estimate([index for index, each in enumerate(parameters) if not each.history])
        is_moved = fixed > np.maximum(found.uncertainties, 5e-3 * sizes)
        warnings = [
            f"time.step: with exact steps {each.history or each.key} would move by about "
            f"{findings.amount(each, shift)}, which is more than its uncertainty. Shorten the step, or leave it out."
            for each, shift, moves in zip(parameters, fixed, is_moved, strict=False)
            if moves
        ]
        return self._with_error(found, chosen), warnings[:1]

    def _with_error(self, found: Estimate, errors: Array) -> Estimate:
        """The estimate with a further standard error of each value."""
        reaches = np.hypot(found.intervals - found.values[:, None], _COVERAGE * errors[:, None])
        unknowns = [*(each.unknown for each in self.parameters), *self.offsets]
        limits = np.array([(each.low, each.high) for each in unknowns])
        intervals = np.clip(found.values[:, None] + [-1, 1] * reaches, limits[:, :1], limits[:, 1:])
        return replace(found, uncertainties=np.hypot(found.uncertainties, errors), intervals=intervals)

    @staticmethod
    def _size(parameter: Parameter, value: float) -> float:
        return value if parameter.unknown.logarithmic else parameter.unknown.scale

    def _rms(self, misses: Array) -> float:
        return float(np.sqrt(np.mean((misses * self.comparison.deviations) ** 2)))

    def _tell(self, report: Callable[[None, str], None], misses: Array) -> None:
        self.trials += 1
        words = f"trial {self.trials}, {self._rms(misses):.3g} K RMS"
        report(None, words)
        if self.progress:
            self.progress(min(self.trials / self.max_steps, 1.0), words)

    def _failure(self, found: Estimate) -> str:
        reached = ", ".join(
            f"{each.key} = {findings.amount(each, value)}"
            for each, value in list(zip(self.parameters, found.values, strict=False))[:8]
        )
        return (
            f"The fit did not converge in {self.trials} trials. It reached {self._rms(found.misses):.3g} K RMS with "
            f"{reached}. Start nearer with --set, give bounds as in --vary 'KEY=LOW..HIGH', vary fewer inputs, or "
            "raise --max-steps."
        )
