"""Run a rig file's campaign."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from mpi4py import MPI

import numpy as np

from tcc_fem.errors import InputError
from tcc_fem.io.rig_file import RigFile, load_rig
from tcc_fem.rig.campaign import Point, Progress, check_campaign, shared, steady_point
from tcc_fem.rig.electrical import electrical_point
from tcc_fem.rig.logs import numbered
from tcc_fem.rig.model import Model
from tcc_fem.rig.plateaus import Log
from tcc_fem.rig.shields import Shields
from tcc_fem.rig.stack import chosen_series, column_of, joint_of
from tcc_fem.rig.summary import Document, document, label_and_fit, point_entry, relative, rms, tested_joint
from tcc_fem.rig.timeline import run_in_time, with_noise
from tcc_fem.rig.trials import run_trials


@dataclass(frozen=True)
class Campaign:
    """The `summary` that `tcc-fem rig --json` prints, and for a run in time the noisy log of each series."""

    summary: Document
    logs: dict[str, Log] = field(default_factory=dict)


def run_rig(
    rig: RigFile | str | Path,
    overrides: Mapping[str, Any] | None = None,
    *,
    series: list[str] | None = None,
    in_time: bool = False,
    trials: int = 0,
    seed: int = 0,
    comm: MPI.Intracomm | None = None,
    progress: Progress | None = None,
) -> Campaign:
    """Solve every point, read the virtual thermocouples and reduce them. Collective; every rank gets the whole.

    Args:
        rig: A rig file, or its path.
        overrides: Values by dotted key, for a path.
        series: The series to run; by default all.
        in_time: Run each series as a transient, from point to point, and keep its log.
        trials: Monte Carlo trials of each point, with all the stated errors.
        seed: Of the logs' noise and of the trials.
    """
    comm = MPI.COMM_WORLD if comm is None else comm
    rig = rig if isinstance(rig, RigFile) else load_rig(rig, overrides)
    names = chosen_series(rig, series)
    column = column_of(rig)
    if rig.electrical and (in_time or trials):
        raise InputError(f"{rig.name} is an electrical test, which has no run in time and no trials.")
    shields = None if rig.electrical else Shields.of(rig, column)
    model = Model(rig, column, comm, solid=rig.mesh.geometry == "3d", shields=shields)
    check_campaign(model, names)
    jobs = [(name, index) for name in names for index in range(len(rig.schedules[name]))]
    about = {
        "geometry": rig.mesh.geometry,
        "cells": len(model.mesh.cells),
        "ranks": comm.size,
        "laws": {
            f"{interface} ({name})" if name and interface == rig.tested_interface else interface: joint_of(
                rig, name, interface
            ).describe()
            for name in names
            for interface in rig.interfaces
        },
    }
    if rig.electrical:
        return Campaign(_electrical(model, jobs, comm, about))

    logs = {}
    if in_time:
        runs = shared(comm, names, lambda name: run_in_time(model, name), progress)
        points = [point for own, _ in runs for point in own]
        for name, (_, log) in zip(names, runs, strict=True):
            logs[name] = with_noise(log, rig.log.noise, np.random.default_rng([seed, list(rig.schedules).index(name)]))
    else:
        points = shared(comm, jobs, lambda job: steady_point(model, *job), progress)
    entries = [_entry(model, point) for point in points]

    def tried(number: int) -> Document:
        point = points[number]
        rng = np.random.default_rng([seed, number, 1])
        truth = column, point.readings, point.drive.power, point.imposed
        return asdict(run_trials(*truth, noise=rig.log.noise, count=trials, rng=rng))

    if trials:
        for entry, outcome in zip(entries, shared(comm, range(len(points)), tried, progress), strict=True):
            entry["trials"] = outcome
    fits = [
        fit
        for name in names
        for fit in label_and_fit(
            rig, name, [each for each in entries if each["series"] == name], ("reduced", "measured")
        )
    ]
    warnings = numbered([point.warnings for point in points], "Point")
    return Campaign(
        document("rig", rig, warnings, points=entries, **_totals(entries), fits=fits, seed=seed, **about), logs
    )


def _totals(entries: list[Document]) -> Document:
    biases = [entry["bias"] for entry in entries if entry["bias"] is not None]
    return {"rms_error": rms(entry["error"] for entry in entries), "largest_bias": max(biases, key=abs, default=None)}


def _compared(reduced: float | None, imposed: float, measured: float | None) -> Document:
    return {
        "reduced_conductance": reduced,
        "imposed_conductance": imposed,
        "measured_conductance": measured,
        "bias": relative(reduced, imposed),
        "error": relative(reduced, measured),
    }


def _entry(model: Model, point: Point) -> Document:
    return (
        {"series": point.series, "pressure": point.drive.pressure}
        | _compared(point.reduction.conductance, point.imposed, point.step.measured_conductance)
        | point_entry(
            model.column, tested_joint(model.rig, point.series), point.drive.pressure, point.readings, point.reduction
        )
        | {
            "power": point.drive.power,
            "coolant_temperature": point.drive.coolant,
            "side_loss": point.side_loss,
            "settling_time": point.settling_time,
        }
    )


def _electrical(model: Model, jobs: list[tuple[str, int]], comm: MPI.Intracomm, about: Document) -> Document:
    points = shared(comm, jobs, lambda job: electrical_point(model, *job))
    area = model.column.area
    entries = []
    films: dict[str, list[float]] = {}
    for point in points:
        measured = point.step.measured_resistance and 1 / (point.step.measured_resistance * area)
        entries.append(
            {"series": point.series, "pressure": point.pressure}
            | _compared(1 / (point.contact_resistance * area), point.imposed, measured)
            | {key: getattr(point, key) for key in ("voltage", "bulk_resistance", "contact_resistance", "film_factor")}
        )
        if measured:
            films.setdefault(point.series, []).append(np.log(point.film_factor * measured / point.imposed))
    fitted = {name: float(np.exp(np.mean(logarithms))) for name, logarithms in films.items()}
    warnings = numbered([point.warnings for point in points], "Point")
    return document(
        "electrical rig", model.rig, warnings, points=entries, **_totals(entries), fitted_film_factors=fitted, **about
    )
