"""The fit of a case's inputs to the readings of one test or several."""

from __future__ import annotations

import os
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from mpi4py import MPI

import numpy as np

from tcc_fem import __version__
from tcc_fem.core.estimation.least_squares import Estimate, LeastSquares
from tcc_fem.core.estimation.unknown import Array, Unknown
from tcc_fem.core.parallel.errors import shared_errors
from tcc_fem.core.parallel.leading import led_by_root
from tcc_fem.errors import ConvergenceError, InputError
from tcc_fem.io.case import Case, load_case
from tcc_fem.io.readings import Readings, checked, needs_unit, read_readings
from tcc_fem.io.results import ResultFolder, write_json
from tcc_fem.model.findings import gist
from tcc_fem.progress import phase
from tcc_fem.report.fit import Residuals, residuals_table, write_fit_report
from tcc_fem.solver.studies.fitting import findings
from tcc_fem.solver.studies.fitting.calibrated import calibrated_case, write_calibrated
from tcc_fem.solver.studies.fitting.experiments import Comparison, Experiment
from tcc_fem.solver.studies.fitting.forms import as_history, as_power_law
from tcc_fem.solver.studies.fitting.parameters import (
    Bounds,
    Parameter,
    history_parameters,
    kelvins,
    noise_by_probe,
    share_out,
    single_parameters,
)
from tcc_fem.solver.studies.series import FORMAT, Progress

type Source = str | os.PathLike[str]
type Data = Source | Readings

_LEAST_NOISE = 1e-3  # K; exact readings do not make an exact fit
_REFINEMENTS = 3
_COVERAGE = 1.96


@dataclass(frozen=True)
class Fit:
    """The outcome of `fit`, in SI units and kelvin.

    Attributes:
        summary: The JSON document.
        values: Each fitted input, by dotted key.
        uncertainties: Their standard uncertainties; infinite where the readings do not fix them.
        intervals: Their 95 % intervals.
        case: The first case, with the fitted values.
        residuals: For each test, its readings beside the model's.
    """

    summary: dict[str, Any]
    values: dict[str, float]
    uncertainties: dict[str, float]
    intervals: dict[str, tuple[float, float]]
    case: Case
    residuals: list[Residuals]

    @property
    def warnings(self) -> list[str]:
        """The reasons to distrust this fit. Read them before the numbers."""
        return list(self.summary["warnings"])


def fit(
    case: Case | Source,
    data: Data | Iterable[Data | tuple[Case | Source, Data]],
    vary: str | Iterable[str] | Mapping[str, Bounds | None] = (),
    *,
    power_law: str | Iterable[str] = (),
    history: str | Iterable[str] = (),
    knots: int | None = None,
    noise: float | str | Mapping[str, float | str] | None = None,
    sensor_error: float | str | None = None,
    uncertainty: Mapping[str, float | str] | None = None,
    overrides: Mapping[str, Any] | None = None,
    unit: str | None = None,
    sheet: str | None = None,
    max_steps: int = 60,
    out: Source | None = None,
    comm: MPI.Intracomm | None = None,
    progress: Progress | None = None,
) -> Fit:
    """Find the inputs with which a case best matches measured temperatures. Collective.

    Args:
        case: A case or its file. Its values are the first guess.
        data: A file whose columns are named after probes, or `Readings`; or a list of these, for several tests.
            A test of another case is the pair (case, data).
        vary: The keys to fit, in which `*` matches anything; or by key, its least and greatest value or None.
        power_law: Joints whose h is fitted as c (P/1 MPa)ⁿ.
        history: Joints whose h, or keys of loads whose value, is fitted as a smooth history.
        knots: The rows of each history. By default 12, unless the case gives a history already.
        noise: The readings' standard deviation in K, for all or by probe. By default the residuals give it.
        sensor_error: The standard uncertainty in K of each sensor's calibration, which is the same in all its readings.
        uncertainty: The standard uncertainties of inputs that are roughly known, by key, such as "5%" or "0.5 K".
        overrides: Values by dotted key, for every case.
        unit: That of the files' temperatures, where their headings give none.
        sheet: The sheet of a workbook.
        max_steps: The most trial values in one run of the optimiser.
        out: A folder for `calibrated.toml`, `fit.json`, `fit.html` and `residuals.csv`.
        comm: The ranks that share each solve; by default, all.
        progress: Called after each trial with the share of `max_steps` that is used, and a few words.

    Returns:
        The values with their intervals, the residuals, and the calibrated case.

    Raises:
        InputError: A case, a file or a key is bad, or there are fewer readings than unknowns.
        ConvergenceError: The fit did not converge, and no file was written.
    """
    comm = MPI.COMM_WORLD if comm is None else comm
    bounds = dict(vary) if isinstance(vary, Mapping) else dict.fromkeys(_listed(vary))
    laws, histories = _listed(power_law), _listed(history)
    if not (bounds or laws or histories):
        raise InputError("Name what to fit, as in --vary interfaces.joint.conductance.")
    if knots is not None and not histories:
        raise InputError("--knots sets the rows of a --history. Add one, or remove it.")
    if max_steps < 1:
        raise InputError("--max-steps must be at least 1.")
    with shared_errors(comm):
        sources = _Sources(case, overrides or {}, unit, sheet)
        sources.read(data)
        probes = list(dict.fromkeys(probe for _, test in sources.tests for probe in test.temperatures))
        deviations = noise_by_probe(1.0 if noise is None else noise, probes)
        offsets = [] if sensor_error is None else [Unknown(0.0, prior=kelvins("--sensor-error", sensor_error))]

    with nullcontext() if out is None else ResultFolder(out, comm) as folder:
        tests: list[Experiment] = []
        for base, readings in sources.tests:
            tests.append(Experiment(base, readings, comm, tests[-1] if tests else None))
        sources.check_units(tests)
        bounds = dict.fromkeys(key for name in laws for key in as_power_law(tests, name)) | bounds
        tables = dict(as_history(tests, name, knots) for name in histories)
        parameters = single_parameters(tests, bounds, uncertainty or {})
        for key, times in tables.items():
            if twice := [each.key for each in parameters if each.key.startswith(f"{key}.")]:
                raise InputError(f"{twice[0]} is a part of a --history, which is fitted whole. Do not name it again.")
            parameters += history_parameters(tests, key, len(times))
        share_out(tests, parameters)
        rows = {
            each.key: None if each.unknown.logarithmic else each.unknown.scale for each in parameters if each.history
        }
        sensors = probes if offsets else []
        comparison = Comparison(tests, [each.key for each in parameters], rows, deviations, sensors)
        _refuse_too_few(parameters, len(comparison.measured))

        search = _Search(tests, comparison, parameters, offsets * len(sensors), noise is not None, max_steps, progress)
        found, of_steps = led_by_root(comm, comparison, search.run)
        residuals = _residuals(tests, comparison, found)
        warnings = [
            *sources.warnings,
            *(warning for test in tests for warning in test.warnings),
            *findings.of_parameters(parameters, found),
            *findings.of_residuals(
                found, comparison.deviations, comparison.measured, noise is not None, _placer(residuals)
            ),
            *of_steps,
            *_of_solves(tests, comparison.warnings(found.values)),
        ]
        values = comparison.named(found.values)
        with shared_errors(comm):
            cases = [calibrated_case(base, tests, values) for base in sources.cases]
        summary = _summary(parameters, found, tables, sensors, residuals, comparison, noise is not None)
        summary |= {"warnings": list(dict.fromkeys(warnings)), "inputs": sources.cases[0].inputs}
        if folder:
            summary["calibrated"] = write_calibrated(folder, cases, sources.files, summary)
            write_json(folder, "fit.json", summary)
            residuals_table(residuals).write_csv(folder, "residuals.csv")
            write_fit_report(folder, cases[0], summary, residuals)
    entries = summary["parameters"]
    uncertainties = {key: entry["uncertainty"] for key, entry in entries.items()}
    intervals = {key: (entry["interval"][0], entry["interval"][1]) for key, entry in entries.items()}
    return Fit(summary, values, uncertainties, intervals, cases[0], residuals)


def _listed(names: str | Iterable[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(dict.fromkeys(names))


class _Sources:
    """The cases and their readings, as they were given.

    Attributes:
        cases: Each once, with the overrides. They may lack what their tests give, such as a pressure.
        files: The file of each case, or None for one that was built in Python.
        tests: Each test's case and readings.
    """

    def __init__(self, case: Case | Source, overrides: Mapping[str, Any], unit: str | None, sheet: str | None) -> None:
        self._overrides = overrides
        self._unit = unit
        self._sheet = sheet
        self._given: list[object] = []
        self._bare: dict[int, tuple[str, list[str]]] = {}  # by a file's first test: its columns with no unit
        self.cases: list[Case] = []
        self.files: list[Path | None] = []
        self.tests: list[tuple[Case, Readings]] = []
        self.warnings: list[str] = []
        self._case(case)

    def read(self, data: Data | Iterable[Data | tuple[Case | Source, Data]]) -> None:
        """Add the tests."""
        for entry in [data] if isinstance(data, str | os.PathLike | Readings) else data:
            base, source = (self._case(entry[0]), entry[1]) if isinstance(entry, tuple) else (self.cases[0], entry)
            if isinstance(source, Readings):
                tests = [replace(source, name=source.name or f"test {len(self.tests) + 1}")]
            else:
                file = read_readings(Path(source), base, unit=self._unit, sheet=self._sheet)
                tests = file.tests
                self.warnings += file.warnings
                if file.bare:
                    self._bare[len(self.tests)] = str(source), file.bare
            for test in tests:
                test, warnings = checked(test, base)
                self.tests.append((base, test))
                self.warnings += warnings
        if not self.tests:
            raise InputError("A fit needs readings. Give a file of them.")

    def check_units(self, tests: Sequence[Experiment]) -> None:
        """Temperatures with no unit pass for kelvin, unless the case as written is nearer to them in °C. Collective."""
        for index, (source, bare) in self._bare.items():
            test = tests[index]
            probes = np.repeat(test.probes, test.is_read.sum(axis=1))
            below = (test.temperatures({}) - test.measured[test.is_read])[np.isin(probes, bare)]
            if len(below) and np.median(below) > 273.15 / 2:
                raise InputError(f"{source}: {needs_unit(bare[0])}")
            self.warnings.append(
                f'{source}: the temperatures have no unit, and were read as kelvin. Head them as in "{bare[0]} (K)".'
            )

    def _case(self, given: Case | Source) -> Case:
        identity = id(given) if isinstance(given, Case) else Path(given).resolve()
        if identity not in self._given:
            if isinstance(given, Case):
                case = Case.from_dict(given.inputs, given.folder, given.name, overrides=self._overrides, solving=False)
            else:
                case = load_case(Path(given), self._overrides, solving=False)
            self._given.append(identity)
            self.cases.append(case)
            has_file = not isinstance(given, Case) or case.name.endswith(".toml")
            self.files.append(Path(case.name) if has_file else None)
        return self.cases[self._given.index(identity)]


def _refuse_too_few(parameters: Sequence[Parameter], readings: int) -> None:
    """A history counts once, since smoothness joins its rows. An input with a prior needs no reading."""
    free = list(dict.fromkeys(each.history or each.key for each in parameters if np.isinf(each.unknown.prior)))
    if readings < len(free):
        raise InputError(
            f"There are fewer readings than unknowns: {readings} cannot fix {len(free)} ({', '.join(free[:12])}). "
            "Add probes or tests, vary fewer inputs, or state what is known of some with --uncertainty."
        )


@dataclass
class _Search:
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


def _residuals(tests: Sequence[Experiment], comparison: Comparison, found: Estimate) -> list[Residuals]:
    fitted = comparison.measured + found.misses * comparison.deviations
    ends = np.cumsum([test.is_read.sum() for test in tests])
    listed = []
    for test, own in zip(tests, np.split(fitted, ends[:-1]), strict=True):
        model = np.full(test.measured.shape, np.nan)
        model[test.is_read] = own
        listed.append(Residuals(test.name, test.probes, test.times, test.measured, model))
    return listed


def _placer(residuals: Sequence[Residuals]) -> Callable[[int], str]:
    def place(index: int) -> str:
        for test in residuals:
            probes, rows = np.nonzero(np.isfinite(test.measured))
            if index < len(rows):
                when = "" if test.times is None else f" at {test.times[rows[index]]:g} s"
                return f"'{test.probes[probes[index]]}'{when} in {test.name}"
            index -= len(rows)
        raise IndexError(index)

    return place


def _of_solves(tests: Sequence[Experiment], warnings: Sequence[Sequence[str]]) -> list[str]:
    """Each warning of the solves at the fitted values once, with the first test that gave it."""
    first: dict[Hashable, str] = {}
    for test, messages in zip(tests, warnings, strict=True):
        for message in messages:
            first.setdefault(gist(message), f"{test.name}: {message}" if len(tests) > 1 else message)
    return list(first.values())


def _summary(
    parameters: Sequence[Parameter],
    found: Estimate,
    tables: Mapping[str, Array],
    sensors: Sequence[str],
    residuals: Sequence[Residuals],
    comparison: Comparison,
    is_noise_stated: bool,
) -> dict[str, Any]:
    def entry(index: int) -> dict[str, Any]:
        return {
            "value": float(found.values[index]),
            "uncertainty": float(found.uncertainties[index]),
            "interval": found.intervals[index].tolist(),
        }

    keys = [each.key for each in parameters]
    entries = {
        each.key: entry(index)
        | {
            "unit": each.input.unit,
            "start": each.unknown.start,
            "determined": not found.undetermined[index],
            "on_bound": bool(found.bounds[index] and not found.undetermined[index]),
            "history": each.history,
        }
        for index, each in enumerate(parameters)
    }
    histories = {
        key: {
            "times": times.tolist(),
            "keys": [each.key for each in parameters if each.history == key],
            "roughness": step,
        }
        for (key, times), step in zip(tables.items(), found.roughness, strict=True)
    }
    kelvin = found.misses * comparison.deviations
    has_noise = is_noise_stated or found.is_noise_estimated
    return {
        "format": FORMAT,
        "version": __version__,
        "study": "fit",
        "parameters": entries,
        "correlations": {
            key: dict(zip(keys, row.tolist(), strict=False)) for key, row in zip(keys, found.correlations, strict=False)
        },
        "histories": histories,
        "sensor_errors": {probe: entry(index) for index, probe in enumerate(sensors, len(keys))},
        "rms_residual": float(np.sqrt(np.mean(kelvin**2))),
        "max_residual": float(np.abs(kelvin).max()),
        "readings": len(kelvin),
        "degrees_of_freedom": round(found.spare, 2) + 0.0,
        "noise": float(found.noise * np.sqrt(np.mean(comparison.deviations**2))) if has_noise else None,
        "noise_from": "residuals" if found.is_noise_estimated else "stated" if is_noise_stated else None,
        "widening": found.widening,
        "tests": [{"name": test.name, "rms_residual": test.rms(), "probes": test.rms_by_probe()} for test in residuals],
    }
