"""The virtual campaign: each point through the field solver, and its readings through data reduction."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from tcc_fem.core.parallel.errors import shared_errors
from tcc_fem.errors import ConvergenceError, InputError
from tcc_fem.io.rig_file import RigFile, Step
from tcc_fem.model.record import dotted
from tcc_fem.rig import geometry
from tcc_fem.rig.column import Array
from tcc_fem.rig.model import Drive, Model, Summary
from tcc_fem.rig.reduction import Reduction, flow_sources, reduce_readings

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

type Progress = Callable[[float, str], None]

_ON_TARGET = 1e-3  # K


@dataclass(frozen=True)
class Point:
    """One virtual measurement.

    Attributes:
        imposed: The conductance that the solver gave the tested joint, foils included, W/(m² K).
        side_loss: Watts that left by the sides.
        settling_time: In a run in time, the seconds that the point took to meet the steady-state criterion.
    """

    series: str
    step: Step
    drive: Drive
    readings: Array
    imposed: float
    side_loss: float
    reduction: Reduction
    warnings: tuple[str, ...]
    settling_time: float | None = None


def check_campaign(model: Model, names: Sequence[str]) -> None:
    """Refuse, before anything is solved, a campaign that could not be finished."""
    rig = model.rig
    column = model.column
    if not rig.tested_interfaces and len(rig.span) == 2:
        upper, lower = rig.between
        raise rig.error(
            "interfaces", f'the tested joint is not described. Add one with between = ["{upper}", "{lower}"].'
        )
    if not rig.electrical:
        try:
            flow_sources(column, np.zeros(len(column.thermocouples)), 1.0)
        except InputError as error:
            raise rig.error("thermocouples", str(error)) from None
    for series in names:
        if not rig.schedules[series]:
            raise rig.error(
                "schedule", 'there are no points. Add [[schedule]] with pressure = "1 MPa" and power = "50 W".'
            )
        needs_load = bool(model.loaded(series))
        for index, step in enumerate(rig.schedules[series]):
            key = place_of(rig, series, index)
            if step.thickness is not None:
                raise rig.error(
                    f"{key}.thickness", "this key is for `reduce`. For a virtual test, set the part's 'length' instead."
                )
            if needs_load and not step.given("pressure", "force"):
                raise rig.error(key, "the joints' laws need a load. Give 'pressure' or 'force'.")
            thermal = step.given("power", "mean_temperature", "heater_temperature", "measured_conductance")
            if wrong := thermal if rig.electrical else step.given("measured_resistance"):
                raise rig.error(
                    f"{key}.{wrong[0]}",
                    f"this key is not for {'an electrical' if rig.electrical else 'a thermal'} test.",
                )
            if not rig.electrical and not step.given("power", "mean_temperature", "heater_temperature"):
                raise rig.error(key, "give the heater's 'power', or a 'mean_temperature' or 'heater_temperature'.")


def place_of(rig: RigFile, series: str, index: int) -> str:
    """The key of a point in the rig file."""
    return dotted(
        ("series", series, "schedule", index) if series and rig.series[series].schedule else ("schedule", index)
    )


def shared[Job, Outcome](
    comm: Intracomm, jobs: Sequence[Job], do: Callable[[Job], Outcome], progress: Progress | None = None
) -> list[Outcome]:
    """Deal the jobs to the ranks in turn, and give every rank all the outcomes in order."""
    mine = []
    with shared_errors(comm):
        for index in range(comm.rank, len(jobs), comm.size):
            mine.append(do(jobs[index]))
            if progress:
                progress((index + 1) / len(jobs), f"{index + 1} of {len(jobs)}")
    everyone = comm.allgather(mine)
    return [everyone[index % comm.size][index // comm.size] for index in range(len(jobs))]


def steady_point(model: Model, series: str, index: int) -> Point:
    """Solve one point of a schedule at steady state, and reduce its readings."""
    step = model.rig.schedules[series][index]
    drive, summary = settle(model, series, index)
    return measure(model, series, step, drive, summary, model.readings(summary))


def measure(model: Model, series: str, step: Step, drive: Drive, summary: Summary, readings: Array) -> Point:
    """Reduce the readings as the experimenter would, and set the solution's truth beside them."""
    reduction = reduce_readings(model.column, readings, power=drive.power)
    warnings = (*model.warnings(summary), *reduction.warnings)
    return Point(
        series,
        step,
        drive,
        readings,
        imposed_conductance(model, summary),
        model.side_heat(summary),
        reduction,
        warnings,
    )


def imposed_conductance(model: Model, summary: Summary) -> float:
    """The tested joint's interfaces and foils in series, over the joint's area."""
    resistance = 0.0
    for name in model.rig.tested_interfaces:
        if not (conductance := summary["interfaces"][name]["mean_conductance"]):
            return 0.0
        resistance += 1 / (conductance * model.area_of(name))
    for part in map(model.column.part, model.rig.span[1:-1]):
        assert part.conductivity is not None
        resistance += part.length / (
            part.area * float(part.conductivity(summary["bodies"][part.name]["mean_temperature"]))
        )
    return 1 / (resistance * model.column.area)


def settle(model: Model, series: str, index: int) -> tuple[Drive, Summary]:
    """The drive that a point asks for, and its steady solution. A target temperature is met by the secant method."""
    rig = model.rig
    step = model.rig.schedules[series][index]
    pressure = step.pressure_on(model.column.area)
    peak = model.peak_before(series, index)
    coolant = rig.coolant.temperature
    key = next(iter(step.given("mean_temperature", "heater_temperature")), None)
    if key is None:
        drive = Drive(pressure, step.power or 0.0, coolant, peak)
        return drive, model.solve(model.case(series, drive)).summary

    target = getattr(step, key)
    model.case(series, Drive(pressure, 1.0, coolant))  # names any conductivity that is missing
    below = model.column.lower.top if key == "mean_temperature" else 0.0
    resistance = sum(
        part.length / (part.area * float(part.conductivity((target + coolant) / 2)))
        for part in model.column.parts
        if part.top >= below and part.conductivity
    )
    # The unknown is the power, or where that is given, the coolant's temperature.
    unknown, slope = (coolant, 1.0) if step.power else ((target - coolant) / (2 * resistance), 0.0)
    tried: list[tuple[float, float]] = []
    for _ in range(25):
        if unknown <= 0:
            remedy = "Lower the power." if step.power else "Raise it, or lower coolant.temperature."
            raise rig.error(f"{place_of(rig, series, index)}.{key}", f"the column cannot be as cold as this. {remedy}")
        drive = Drive(pressure, step.power, unknown, peak) if step.power else Drive(pressure, unknown, coolant, peak)
        summary: Summary = model.solve(model.case(series, drive)).summary
        reached = _temperature(model, summary, key)
        if abs(reached - target) < _ON_TARGET:
            return drive, summary
        tried.append((unknown, reached))
        for (before, was), (now, became) in pairwise(tried[-2:]):
            slope = (became - was) / (now - before)
        unknown += (target - reached) / (slope if slope > 0 else max(abs(reached - coolant), 1e-6) / unknown)
    raise ConvergenceError(f"{rig.name}: {place_of(rig, series, index)}: no setting was found that gives its {key}.")


def _temperature(model: Model, summary: Summary, key: str) -> float:
    if key == "heater_temperature":
        heated = summary["bodies"][model.heater] if model.heater else summary["boundaries"][geometry.TOP]
        return float(heated["mean_temperature"])
    faces = [face for name in model.rig.tested_interfaces for face in summary["interfaces"][name]["mean_temperature"]]
    if len(model.rig.tested_interfaces) < len(model.rig.span) - 1:  # a bonded foil has no face to report
        faces += [
            summary["bodies"][name][end]
            for name in model.rig.span[1:-1]
            for end in ("min_temperature", "max_temperature")
        ]
    return float(min(faces) + max(faces)) / 2
