"""The fit of a case's inputs to the readings of one test or several."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any

from mpi4py import MPI

import numpy as np

from tcc_fem.core.estimation.unknown import Unknown
from tcc_fem.core.parallel.errors import shared_errors
from tcc_fem.core.parallel.leading import led_by_root
from tcc_fem.errors import InputError
from tcc_fem.io.case import Case
from tcc_fem.io.results import ResultFolder, write_json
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
from tcc_fem.solver.studies.fitting.search import Search
from tcc_fem.solver.studies.fitting.sources import Data, Source, Sources
from tcc_fem.solver.studies.fitting.summary import placer, residuals_of, summary_of, warnings_of_solves
from tcc_fem.solver.studies.series import Progress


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
        sources = Sources(case, overrides or {}, unit, sheet)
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

        search = Search(tests, comparison, parameters, offsets * len(sensors), noise is not None, max_steps, progress)
        found, of_steps = led_by_root(comm, comparison, search.run)
        residuals = residuals_of(tests, comparison, found)
        warnings = [
            *sources.warnings,
            *(warning for test in tests for warning in test.warnings),
            *findings.of_parameters(parameters, found),
            *findings.of_residuals(
                found, comparison.deviations, comparison.measured, noise is not None, placer(residuals)
            ),
            *of_steps,
            *warnings_of_solves(tests, comparison.warnings(found.values)),
        ]
        values = comparison.named(found.values)
        with shared_errors(comm):
            cases = [calibrated_case(base, tests, values) for base in sources.cases]
        summary = summary_of(parameters, found, tables, sensors, residuals, comparison, noise is not None)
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


def _refuse_too_few(parameters: Sequence[Parameter], readings: int) -> None:
    """A history counts once, since smoothness joins its rows. An input with a prior needs no reading."""
    free = list(dict.fromkeys(each.history or each.key for each in parameters if np.isinf(each.unknown.prior)))
    if readings < len(free):
        raise InputError(
            f"There are fewer readings than unknowns: {readings} cannot fix {len(free)} ({', '.join(free[:12])}). "
            "Add probes or tests, vary fewer inputs, or state what is known of some with --uncertainty."
        )
