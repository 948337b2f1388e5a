"""What is said of a fit that has been found."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from tcc_fem import __version__
from tcc_fem.core.estimation.least_squares import Estimate
from tcc_fem.core.estimation.unknown import Array
from tcc_fem.model.findings import gist
from tcc_fem.report.fit import Residuals
from tcc_fem.solver.studies.fitting.experiments import Comparison, Experiment
from tcc_fem.solver.studies.fitting.parameters import (
    Parameter,
)
from tcc_fem.solver.studies.series import FORMAT


def residuals_of(tests: Sequence[Experiment], comparison: Comparison, found: Estimate) -> list[Residuals]:
    """Each test's readings beside the fitted model's."""
    fitted = comparison.measured + found.misses * comparison.deviations
    ends = np.cumsum([test.is_read.sum() for test in tests])
    listed = []
    for test, own in zip(tests, np.split(fitted, ends[:-1]), strict=True):
        model = np.full(test.measured.shape, np.nan)
        model[test.is_read] = own
        listed.append(Residuals(test.name, test.probes, test.times, test.measured, model))
    return listed


def placer(residuals: Sequence[Residuals]) -> Callable[[int], str]:
    """What names a reading, from its place among all of them."""

    def place(index: int) -> str:
        for test in residuals:
            probes, rows = np.nonzero(np.isfinite(test.measured))
            if index < len(rows):
                when = "" if test.times is None else f" at {test.times[rows[index]]:g} s"
                return f"'{test.probes[probes[index]]}'{when} in {test.name}"
            index -= len(rows)
        raise IndexError(index)

    return place


def warnings_of_solves(tests: Sequence[Experiment], warnings: Sequence[Sequence[str]]) -> list[str]:
    """Each warning of the solves at the fitted values once, with the first test that gave it."""
    first: dict[Hashable, str] = {}
    for test, messages in zip(tests, warnings, strict=True):
        for message in messages:
            first.setdefault(gist(message), f"{test.name}: {message}" if len(tests) > 1 else message)
    return list(first.values())


def summary_of(
    parameters: Sequence[Parameter],
    found: Estimate,
    tables: Mapping[str, Array],
    sensors: Sequence[str],
    residuals: Sequence[Residuals],
    comparison: Comparison,
    is_noise_stated: bool,
) -> dict[str, Any]:
    """The JSON document, but for its warnings and inputs."""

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
