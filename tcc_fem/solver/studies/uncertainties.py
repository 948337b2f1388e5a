"""From uncertain inputs, the laws' own error among them, to an interval on each result."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mpi4py import MPI

import numpy as np
from numpy import ndarray

from tcc_fem.core.parallel.errors import shared_errors
from tcc_fem.core.parallel.exchange import extremes, total
from tcc_fem.errors import InputError
from tcc_fem.io.case import Case
from tcc_fem.io.case.overrides import parse_value
from tcc_fem.io.case.uncertain import Uncertain
from tcc_fem.io.results import write_json
from tcc_fem.io.variations import MAX_RUNS, describe
from tcc_fem.laws.law_error import law_error_warnings
from tcc_fem.model.findings import Finding, gist, merged
from tcc_fem.progress import phase
from tcc_fem.report.derivatives import intervals_csv_table, samples_csv_table, write_uncertainty_report
from tcc_fem.solver.studies.parametric import Outcome, ParametricModel
from tcc_fem.solver.studies.sampling import normal_scores, sampled_interval
from tcc_fem.solver.studies.series import Solves, blaming, chosen_results

LAW = "law"
_COVERAGE = 1.959964  # standard uncertainties to each end of a 95 % interval
_LEAST_SAMPLES = 40  # one beyond each end
_AGREEMENT = 0.1  # of an interval's width
_WIDE = 0.25  # of an input: 1/x then moves the ends of an interval by over a tenth of its width


@dataclass(frozen=True)
class Uncertainty:
    """The outcome of `uncertainty`, in SI units and kelvin.

    Attributes:
        summary: The JSON document.
        values: Each result of the case as it is written, by dotted key.
        intervals: The linear 95 % interval of each.
        samples: If any were asked for, the values of each input and each result in them, by key.
    """

    summary: dict[str, Any]
    values: dict[str, float]
    intervals: dict[str, tuple[float, float]]
    samples: dict[str, ndarray]


def uncertainty(
    case: Case | str | Path,
    uncertainty: Mapping[str, Any] | None = None,
    of: Sequence[str] = (),
    *,
    samples: int = 0,
    seed: int = 0,
    overrides: Mapping[str, Any] | None = None,
    out: str | Path | None = None,
    comm: MPI.Intracomm | None = None,
) -> Uncertainty:
    """Carry independent uncertainties of the inputs through to the results. Collective.

    Args:
        case: A case or its file.
        uncertainty: The standard uncertainty of each input, by key or pattern: a percentage such as "10%", a quantity
            such as "0.5 K", or a number in SI. `"law": True` adds the laws' measured error, which is the default.
        of: The results, by key, such as "probes.tc1"; `*` matches anything. By default the probes, or with none,
            the highest temperature.
        samples: Check the linear intervals with this many whole solves, which the ranks share out.
        seed: That of the samples.
        overrides: Values by dotted key, which replace those of the case.
        out: A folder for `uncertainty.csv`, `uncertainty.json` and `uncertainty.html`.
        comm: The ranks that share the work; all of them by default.

    Returns:
        Each result with its standard uncertainty, its 95 % interval, and each input's share of its variance.

    Raises:
        InputError: The case is unsound, a key names no result or no input, or an uncertainty cannot be read.
        ConvergenceError: The case, or one of the samples, has no solution.
    """
    if samples and not _LEAST_SAMPLES <= samples <= MAX_RUNS:
        raise InputError(f"--samples: give from {_LEAST_SAMPLES} to {MAX_RUNS:,}, such as 256, for a 95 % interval.")
    if seed < 0:
        raise InputError("--seed: it cannot be negative.")
    solves = Solves(case, overrides, comm)
    with solves.folder(out) as folder:
        model = ParametricModel(solves.base, solves.comm)
        uncertain, warnings = _read(model, uncertainty or {LAW: True})
        point = model.solve()
        keys = chosen_results(point.results, of)
        errors = {each.input.key: 0.0 for each in uncertain if each.input.key in model.law_errors}
        centre = model.solve(errors) if errors else point
        slopes = centre.derivatives(keys, [each.input.key for each in uncertain])
        results = {key: _linear(point, centre, key, uncertain, row) for key, row in zip(keys, slopes, strict=True)}
        warnings += [*point.summary["warnings"], *merged(list(_law_warnings(point, errors)))]
        drawn: dict[str, ndarray] = {}
        if samples:
            scores = normal_scores(len(uncertain), samples, seed)
            values = np.column_stack([each.at(own) for each, own in zip(uncertain, scores.T, strict=True)])
            found, of_samples = _solve_samples(point, uncertain, values, keys)
            for key, own in zip(keys, found.T, strict=True):
                results[key]["sampled"] = _sampled(scores, own, list(results[key]["contributions"].values()))
                warnings += _disagreement(key, results[key], point.results[key].noise)
            warnings += of_samples
            drawn = dict(zip([each.name for each in uncertain] + keys, np.hstack([values, found]).T, strict=True))
        else:
            warnings += _too_wide(uncertain, results)
        summary = solves.heading("uncertainty") | {
            "results": results,
            "parameters": {each.name: _parameter(each) for each in uncertain},
            "laws_left_out": [key for key in model.law_errors if key not in errors],
            "warnings": warnings,
        }
        if folder:
            write_json(folder, "uncertainty.json", summary)
            intervals_csv_table(summary).write_csv(folder, "uncertainty.csv")
            if drawn:
                samples_csv_table(summary, drawn).write_csv(folder, "uncertainty-samples.csv")
            write_uncertainty_report(folder, solves.base, summary, drawn)
    intervals = {key: (result["interval"][0], result["interval"][1]) for key, result in results.items()}
    return Uncertainty(summary, {key: result["value"] for key, result in results.items()}, intervals, drawn)


def _read(model: ParametricModel, given: Mapping[str, Any]) -> tuple[list[Uncertain], list[str]]:
    """The uncertain inputs, and warnings about them. Where two keys name one input, the later holds."""
    found: dict[str, Uncertain] = {}
    warnings = []
    for name, amount in given.items():
        is_law = name.strip().lower() == LAW
        if is_law or name in model.law_errors:
            if amount not in (True, False, ""):
                raise InputError(f"--uncertainty: '{name}' takes no value, since measurements give its error.")
            errors = model.law_errors if is_law else {name: model.law_errors[name]}
            if amount is not False:
                found |= {key: Uncertain(key, each, 1.0) for key, each in errors.items()}
                warnings += [] if errors else ["No joint has a law with a measured error, so 'law' adds nothing."]
            continue
        inputs = model.select([name])
        for each in inputs:
            own = name if each.key in (f"{name}.scale", f"{name}.offset") and len(inputs) == 1 else each.key
            with blaming(f"--uncertainty {own}"):
                if amount is True or not str(amount).strip():
                    raise InputError(f"give its standard uncertainty, as in '{name}=10%'.")
                found[each.key] = Uncertain.read(own, each, amount)
            deviation = found[each.key].deviation
            is_bare = not isinstance(parse_value(str(amount)), str)
            if is_bare and each.unit and not each.is_temperature and 0 < deviation < min(1.0, 1e-3 * abs(each.value)):
                warnings.append(f"{own}: its uncertainty is read as {deviation:g} {each.unit}. For a share, write %.")
    if not found:
        example = next((key for key in model.inputs if key.startswith("interfaces")), "KEY")
        raise InputError(
            f"{model.case.name}: nothing is uncertain. Give an input, as in --uncertainty '{example}=20%'."
        )
    return list(found.values()), warnings


def _parameter(each: Uncertain) -> dict[str, Any]:
    own = each.input
    return {"value": own.value, "unit": own.unit, "uncertainty": each.deviation, "distribution": each.distribution}


def _linear(
    point: Outcome, centre: Outcome, key: str, uncertain: Sequence[Uncertain], slopes: ndarray
) -> dict[str, Any]:
    parts = {each.name: slope * each.deviation for each, slope in zip(uncertain, slopes.tolist(), strict=True)}
    variance = sum(part**2 for part in parts.values())
    shares: dict[str, float] = {}
    for name, part in parts.items():
        group = LAW if name in point.model.law_errors else name
        shares[group] = shares.get(group, 0.0) + (part**2 / variance if variance else 0.0)
    middle = float(centre.values([key])[0])
    deviation = math.sqrt(variance)
    return {
        "value": point.results[key].value,
        "unit": point.results[key].unit,
        "centre": middle,
        "uncertainty": deviation,
        "interval": [middle - _COVERAGE * deviation, middle + _COVERAGE * deviation],
        "shares": dict(sorted(shares.items(), key=lambda row: -round(row[1], 6))),
        "contributions": parts,
    }


def _too_wide(uncertain: Sequence[Uncertain], results: Mapping[str, Any]) -> Iterator[str]:
    for each in uncertain:
        matters = any(result["shares"].get(each.name, 0.0) > 0.25 for result in results.values())
        if each.distribution == "lognormal" and each.deviation > _WIDE * each.input.value and matters:
            yield f"{each.name}: over so wide a range the results are seldom linear in it. Check with --samples 256."


def _law_warnings(point: Outcome, errors: Mapping[str, float]) -> Iterator[Finding]:
    """How each joint differs from those on which the laws' error was measured."""
    model = point.model
    for table in dict.fromkeys(str(model.law_errors[key].parts[1]) for key in errors):
        for name in model.joints_of(table):
            contact = point.analysis.balance.contacts[name]
            values = contact.values()
            pressure = np.zeros(len(values.areas)) if values.pressure is None else np.maximum(values.pressure, 0)
            # The rim of a contact always has light loads, so the joint is judged where its force is.
            force, weighted = total(model.comm, [values.areas @ pressure, values.areas @ pressure**2])
            typical = weighted / force if force else extremes(model.comm, pressure)[1]
            for cause in law_error_warnings(contact.joint, typical):
                yield Finding("interfaces", name, f"{cause}.")


def _solve_samples(
    point: Outcome, uncertain: Sequence[Uncertain], values: ndarray, keys: Sequence[str]
) -> tuple[ndarray, list[str]]:
    """The results of each sample, and the warnings that only samples give. Each rank solves its own, alone."""
    comm = point.model.comm
    found = np.zeros((len(values), len(keys)))
    messages: list[tuple[int, str]] = []
    with shared_errors(comm), phase("Sampling") as report:
        model = point.model if comm.size == 1 else ParametricModel(point.model.case, MPI.COMM_SELF)
        for index in range(comm.rank, len(values), comm.size):
            report(index / len(values), f"sample {index + 1}")
            given = {each.input.key: value for each, value in zip(uncertain, values[index].tolist(), strict=True)}
            with blaming(f"With {describe({key: f'{value:.4g}' for key, value in given.items()})}"):
                outcome = model.solve(given)
                found[index] = outcome.values(keys)
            messages += [(index, message) for message in outcome.summary["warnings"]]
    known = {gist(message) for message in point.summary["warnings"]}
    new: dict[Hashable, list[str]] = {}
    for _, message in sorted(row for rows in comm.allgather(messages) for row in rows):
        if gist(message) not in known:
            new.setdefault(gist(message), []).append(message)
    return total(comm, found), [f"In {len(given)} of {len(values)} samples: {given[0]}" for given in new.values()]


def _sampled(scores: ndarray, values: ndarray, effects: Sequence[float]) -> dict[str, Any]:
    return {
        "count": len(values),
        "mean": float(values.mean()),
        "uncertainty": float(values.std(ddof=1)),
        "interval": sampled_interval(scores, values, np.array(effects)).tolist(),
    }


def _disagreement(key: str, result: Mapping[str, Any], noise: float) -> Iterator[str]:
    sampled = result["sampled"]["interval"]
    if np.abs(np.subtract(sampled, result["interval"])).max() > _AGREEMENT * np.ptp(sampled) + noise:
        yield f"{key}: its linear interval is off by over a tenth of its width. Use its sampled interval."
