"""Reduce a real column's log."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from tcc_fem.errors import InputError
from tcc_fem.io.rig_file import RigFile, load_rig
from tcc_fem.rig.column import Column
from tcc_fem.rig.logger import joined, read_log
from tcc_fem.rig.logs import Method, Row, numbered, reduce_log, straight_lines
from tcc_fem.rig.plateaus import Log, NeverSettles, Plateau
from tcc_fem.rig.stack import chosen_series, column_of
from tcc_fem.rig.summary import (
    Document,
    document,
    label_and_fit,
    law_conductances,
    law_data_warnings,
    load_history,
    point_entry,
    tested_joint,
)
from tcc_fem.rig.thicknesses import Specimen, fit_thicknesses


@dataclass(frozen=True)
class ReducedLog:
    """The `summary` that `tcc-fem reduce --json` prints, and the log in SI units."""

    summary: Document
    log: Log


def reduce_file(
    rig: RigFile | str | Path,
    log: str | Path | Sequence[str | Path],
    overrides: Mapping[str, Any] | None = None,
    *,
    series: str | None = None,
    inverse: bool = False,
    in_time: bool = False,
) -> ReducedLog:
    """Find the steady plateaus of a logger's file, and reduce each. A log that has none is fitted in time.

    Args:
        rig: A rig file, or its path.
        log: A text table or a workbook; or several, as one for each specimen, which are put on one clock in turn.
        overrides: Values of the rig by dotted key, for a path.
        series: Whose surfaces and schedule the log belongs to; by default the first.
        inverse: Fit the field model, and not straight lines.
        in_time: Fit the field model to each load's whole record, whether or not it settles.
    """
    rig = rig if isinstance(rig, RigFile) else load_rig(rig, overrides)
    if rig.electrical:
        raise rig.error(
            "electrical", "only thermal logs are reduced. Give measured_resistance to `tcc-fem rig` instead."
        )
    column = column_of(rig)
    names = chosen_series(rig, None if series is None else [series])
    paths = [log] if isinstance(log, str | Path) else list(log)
    if not paths:
        raise InputError("No log was given. Name one or more.")
    records = [read_log(rig, path, column.area) for path in paths]
    record = joined(records, rig.steady_state.window)
    name = names[0]
    warnings = list(record.warnings)
    if len(names) > 1:
        warnings.append(f"The laws and fits use the surfaces of the series '{name}'. Choose another with --series.")
    method = None if in_time else _inverse(rig, column) if inverse else straight_lines
    rows: list[Row] = []
    first = 0
    for path, own in zip(paths, records, strict=True):
        on_one_clock = replace(own, times=record.times[first : first + len(own.times)])
        first += len(own.times)
        found, said = _reduced(rig, column, path, on_one_clock, method)
        rows += found
        warnings += said if len(paths) == 1 else [f"{path}: {warning}" for warning in said]
    pressures, assumed = _pressures(rig, name, column, rows)
    thicknesses, of_thickness = _thicknesses(rig, name, rows)
    thickness_fits, of_fits = _thickness_fits(rig, column, rows, thicknesses, pressures)
    joint = tested_joint(rig, name)
    entries = []
    outside = []
    histories = load_history(joint, pressures)
    for row, pressure, thickness, history in zip(rows, pressures, thicknesses, histories, strict=True):
        plateau = row.plateau
        entry = {"series": name, "start": plateau.start, "averaged_from": plateau.averaged_from, "end": plateau.end}
        entry |= point_entry(column, joint, pressure, plateau.readings, row.reduction) | history
        entry |= {"thickness": thickness} if any(thicknesses) else {}
        law = law_conductances(rig, joint, entry)
        entry |= {"law_conductance": law and law[0], "power": plateau.power, "faults": list(map(asdict, row.faults))}
        outside.append([*_bar_warnings(rig, column, row), *law_data_warnings(rig, joint, entry)])
        if row.rms_residual is not None:
            entry["rms_residual"] = row.rms_residual
        elif inverse:
            entry["straight_line_conductance"] = _straight(column, plateau)
        entries.append(entry)
    steady = "inverse fit" if inverse else "straight lines"
    methods = dict.fromkeys(steady if row.rms_residual is None else "fit in time" for row in rows)
    several_specimens = any(fit["pressure"] for fit in thickness_fits)  # then h is no function of the load
    summary = document(
        "reduce",
        rig,
        [*warnings, *numbered(outside), *assumed, *of_thickness, *of_fits],
        log=str(paths[0]),
        logs=list(map(str, paths)),
        log_lines=record.lines,
        method=" and ".join(methods),
        points=entries,
        fits=[] if several_specimens else label_and_fit(rig, name, entries, ["reduced"]),
        thickness_fits=thickness_fits,
        laws={rig.tested_interface: joint.describe()} if joint else {},
    )
    return ReducedLog(summary, record)


def _reduced(
    rig: RigFile, column: Column, path: str | Path, log: Log, method: Method | None
) -> tuple[list[Row], list[str]]:
    """By plateaus with this method; or with none, or no plateau, in time."""
    criterion = rig.steady_state
    reason = ""
    if method is not None:
        try:
            return reduce_log(column, log, drift=criterion.drift, window=criterion.window, method=method)
        except NeverSettles as error:
            reason = f"{error} It cannot be fitted in time either. "
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
    from tcc_fem.rig.in_time import reduce_in_time  # it loads the solver

    try:
        rows, warnings = reduce_in_time(rig, column, log)
    except InputError as error:
        raise InputError(f"{path}: {reason}{error}") from None
    fitted = (
        "The log never settles, so it is fitted in time, which relies on the parts' heat capacities and on the clock."
    )
    return rows, [fitted, *warnings] if reason else warnings


def _inverse(rig: RigFile, column: Column) -> Method:
    from mpi4py import MPI

    from tcc_fem.rig.inverse import InverseFit
    from tcc_fem.rig.model import Model

    return InverseFit(Model(rig, column, MPI.COMM_SELF, solid=False))


def _bar_warnings(rig: RigFile, column: Column, row: Row) -> Iterator[str]:
    """A warning for each bar whose readings, or whose tested face, lie outside the range of its conductivity."""
    faces = dict(zip((column.upper.name, column.lower.name), row.reduction.face_temperatures, strict=True))
    for part in column.bars:
        temperatures = row.plateau.readings[column.sensors_in(part, row.plateau.readings)].tolist()
        if part.name in faces:
            temperatures.append(faces[part.name])
        if warning := rig.material_of(part.name).range_warning("conductivity", *temperatures):
            yield f"In '{part.name}', {warning}."


def _straight(column: Column, plateau: Plateau) -> float | None:
    try:
        return straight_lines(column, plateau).conductance
    except InputError:  # too few sensors for a line
        return None


def _pressures(rig: RigFile, series: str, column: Column, rows: list[Row]) -> tuple[list[float | None], list[str]]:
    """Each plateau's load: as logged, or else from a schedule that has one point for each."""
    logged = [row.plateau.pressure for row in rows]
    planned = [step.pressure_on(column.area) for step in rig.schedules[series]]
    if any(pressure is not None for pressure in logged):
        return logged, []
    if len(planned) == 1 and planned[0] and any(row.plateau.thickness for row in rows):
        return planned * len(rows), []  # every specimen is pressed alike
    missing = "The log has no load channel (log.pressure or log.force)"
    if len(planned) == len(rows) and any(planned):
        return planned, [f"{missing}, so the plateaus are given the loads of the schedule, in order."]
    count = f", and the schedule has {len(planned)} points for {len(rows)} plateaus" if any(planned) else ""
    return logged, [f"{missing}{count}, so h is not fitted against pressure."]


def _thicknesses(rig: RigFile, series: str, rows: list[Row]) -> tuple[list[float | None], list[str]]:
    """Each plateau's thickness: as logged, or else from a schedule that has one point for each."""
    logged = [row.plateau.thickness for row in rows]
    planned = [step.thickness for step in rig.schedules[series]]
    if any(thickness is not None for thickness in logged):
        usable = [thickness if thickness and thickness > 0 else None for thickness in logged]
        lack = "The thickness is missing or not above zero, so it is left out of the fit against thickness."
        return usable, numbered([[] if thickness else [lack] for thickness in usable])
    if not any(planned):
        return logged, []
    if len(planned) == len(rows):
        return planned, []
    mismatch = f"The schedule has {len(planned)} points for {len(rows)} plateaus, so its thicknesses are not used."
    return logged, [f"{mismatch} Give one point for each plateau, or map log.thickness."]


def _thickness_fits(
    rig: RigFile, column: Column, rows: list[Row], thicknesses: list[float | None], pressures: list[float | None]
) -> tuple[list[Document], list[str]]:
    """The fits of resistance against thickness, each with its layer for a case, and their warnings."""
    specimens = [
        Specimen(thickness, pressure, row.reduction)
        for row, thickness, pressure in zip(rows, thicknesses, pressures, strict=True)
        if thickness
    ]
    if len(specimens) > 1 and not all(each.reduction.resistance_errors for each in specimens):
        return [], ["Resistance is fitted against thickness only by straight lines, on plateaus and with no --inverse."]
    fits, warnings = fit_thicknesses(specimens, gauge=column.uncertainty.thickness)
    inside = [column.part(name) for name in rig.span[1:-1]]
    if fits and len(inside) > 1:
        warnings.append(f"The joint has {len(inside)} parts. The contact resistance includes those that did not vary.")
    grease = [part.role for part in inside] == ["paste"]
    return [
        asdict(fit) | {"layer": fit.layer(inside[0].length if len(inside) == 1 else fit.thicknesses[0], grease=grease)}
        for fit in fits
    ], warnings
