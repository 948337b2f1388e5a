"""The derivatives of some results by every input of a case, ranked, and where on each joint the conductance matters."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mpi4py import MPI

import numpy as np

from tcc_fem.core.parallel.exchange import total
from tcc_fem.io.case import Case
from tcc_fem.io.case.inputs import Input
from tcc_fem.io.results import FieldWriter, ResultFolder, write_json
from tcc_fem.model.piece import Piece
from tcc_fem.progress import phase
from tcc_fem.report.derivatives import Course, derivatives_csv_table, write_sensitivity_report
from tcc_fem.solver.output.fields import on_slave
from tcc_fem.solver.studies.parametric import Outcome, ParametricModel
from tcc_fem.solver.studies.series import Solves, chosen_results

_PERCENT = 0.01
_MOST_TIMES = 400  # in a plot


@dataclass(frozen=True)
class Sensitivity:
    """The outcome of `sensitivity`, in SI units and kelvin.

    Attributes:
        summary: The JSON document.
        values: Each result, by dotted key.
        derivatives: For each result, its derivative by each input. The input with the greatest effect is first.
    """

    summary: dict[str, Any]
    values: dict[str, float]
    derivatives: dict[str, dict[str, float]]


def sensitivity(
    case: Case | str | Path,
    of: Sequence[str] = (),
    by: Sequence[str] = (),
    *,
    overrides: Mapping[str, Any] | None = None,
    out: str | Path | None = None,
    comm: MPI.Intracomm | None = None,
) -> Sensitivity:
    """Find the derivatives of results by the inputs of a case. Collective.

    A steady case with given pressures takes one linear solve for each result. Any other takes two whole solves for
    each input.

    Args:
        case: A case or its file.
        of: The results, by key, such as "probes.tc1"; `*` matches anything. By default the probes, or with none,
            the highest temperature.
        by: The inputs, by key or pattern, such as "interfaces.*.conductance". By default, every physical input.
        overrides: Values by dotted key, which replace those of the case.
        out: A folder for `sensitivity.csv`, `sensitivity.json`, `sensitivity.html` and the maps of the joints.
        comm: The ranks that share the work; all of them by default.

    Returns:
        The results and their derivatives, in SI units.

    Raises:
        InputError: The case is unsound, or a key names no result or no input.
        ConvergenceError: There is no solution.
    """
    solves = Solves(case, overrides, comm)
    with solves.folder(out) as folder:
        model = ParametricModel(solves.base, solves.comm)
        inputs = model.select(by) if by else list(model.inputs.values())
        point = model.solve()
        keys = chosen_results(point.results, of)
        slopes = point.derivatives(keys, [each.key for each in inputs])
        results = {key: _result(point, key, inputs, row) for key, row in zip(keys, slopes.tolist(), strict=True)}
        summary = solves.heading("sensitivity") | {
            "results": results,
            "parameters": {each.key: {"value": each.value, "unit": each.unit} for each in inputs},
            "warnings": point.summary["warnings"],
        }
        if folder:
            with phase("Writing the results"):
                _write(folder, point, summary)
    values = {key: result["value"] for key, result in results.items()}
    return Sensitivity(summary, values, {key: result["derivatives"] for key, result in results.items()})


def _nudge(each: Input) -> float:
    """The change by which inputs are compared: 1 K of a temperature, and 1 % of anything else."""
    return 1.0 if each.is_temperature else _PERCENT * each.value


def _result(point: Outcome, key: str, inputs: Sequence[Input], slopes: Sequence[float]) -> dict[str, Any]:
    # Effects that differ only by rounding keep the order of the case.
    ranked = sorted(zip(inputs, slopes, strict=True), key=lambda row: -float(f"{abs(row[1] * _nudge(row[0])):.5g}"))
    result = {
        "value": point.results[key].value,
        "unit": point.results[key].unit,
        "method": "adjoint" if point.has_adjoint(key) else "differences",
        "derivatives": {each.key: slope + 0.0 for each, slope in ranked},
        "effects": {each.key: slope * _nudge(each) + 0.0 for each, slope in ranked},
    }
    if _has_maps(point, key):
        names = list(point.analysis.case.interfaces)
        sums = total(point.model.comm, [point.adjoint.by_conductance(key, name).sum() for name in names])
        joints = zip(names, (_PERCENT * sums).tolist(), strict=True)
        result["joints"] = dict(sorted(joints, key=lambda row: -float(f"{abs(row[1]):.5g}")))
    return result


def _has_maps(point: Outcome, key: str) -> bool:
    case = point.analysis.case
    return case.time is None and bool(case.interfaces) and key in point.adjoint.results


def _maps(point: Outcome, keys: Sequence[str]) -> dict[str, Piece]:
    """For each joint, the derivative of each result by ln h, for each m² of its face."""
    pieces = {}
    for name, contact in point.analysis.balance.contacts.items():
        areas = contact.mortar.areas
        per_area = np.divide(1.0, areas, out=np.zeros(len(areas)), where=areas > 0)
        pieces[name] = on_slave(contact, {key: per_area * point.adjoint.by_conductance(key, name) for key in keys})
    return pieces


def _courses(point: Outcome, results: Mapping[str, Any]) -> dict[str, Course]:
    """The effects in time, on those results that have a history. The solves have all been made."""
    if point.analysis.case.time is None:
        return {}
    times = point.columns["time"]
    times = times[np.unique(np.linspace(0, len(times) - 1, _MOST_TIMES).round().astype(int))]
    courses = {}
    for key in (key for key in results if key in point.columns):
        by = list(results[key]["effects"])
        effects = point.derivatives([key], by, times)[0] * [_nudge(point.model.input(each)) for each in by]
        courses[key] = Course(times, dict(zip(by, effects.T, strict=True)))
    return courses


def _write(folder: ResultFolder, point: Outcome, summary: dict[str, Any]) -> None:
    case = point.analysis.case
    write_json(folder, "sensitivity.json", summary)
    derivatives_csv_table(summary).write_csv(folder, "sensitivity.csv")
    mapped = [key for key, result in summary["results"].items() if "joints" in result]
    maps = _maps(point, mapped) if mapped else {}
    if wanted := case.output.fields:
        for name, piece in maps.items():
            FieldWriter(folder, f"sensitivity-{name}", format="xdmf" if wanted is True else wanted).write(piece, None)
    write_sensitivity_report(folder, point.model.comm, case, summary, maps, _courses(point, summary["results"]))
