"""Reduce a real column's log."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from tcc_fem.errors import InputError
from tcc_fem.io.rig_file import RigFile, load_rig
from tcc_fem.rig.column import Column
from tcc_fem.rig.logger import read_log
from tcc_fem.rig.logs import Method, Row, numbered, reduce_log, straight_lines
from tcc_fem.rig.plateaus import Log, Plateau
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


@dataclass(frozen=True)
class ReducedLog:
    """The `summary` that `tcc-fem reduce --json` prints, and the log in SI units."""

    summary: Document
    log: Log


def reduce_file(
    rig: RigFile | str | Path,
    log: str | Path,
    overrides: Mapping[str, Any] | None = None,
    *,
    series: str | None = None,
    inverse: bool = False,
) -> ReducedLog:
    """Find the steady plateaus of a logger's file, and reduce each.

    Args:
        rig: A rig file, or its path.
        log: A text table or a workbook.
        overrides: Values of the rig by dotted key, for a path.
        series: Whose surfaces and schedule the log belongs to; by default the first.
        inverse: Fit the field model, and not straight lines.
    """
    rig = rig if isinstance(rig, RigFile) else load_rig(rig, overrides)
    if rig.electrical:
        raise rig.error(
            "electrical", "only thermal logs are reduced. Give measured_resistance to `tcc-fem rig` instead."
        )
    column = column_of(rig)
    names = chosen_series(rig, None if series is None else [series])
    record = read_log(rig, log, column.area)
    name = names[0]
    warnings = list(record.warnings)
    if len(names) > 1:
        warnings.append(f"The laws and fits use the surfaces of the series '{name}'. Choose another with --series.")
    method = _inverse(rig, column) if inverse else straight_lines
    criterion = rig.steady_state
    try:
        rows, log_warnings = reduce_log(column, record, drift=criterion.drift, window=criterion.window, method=method)
    except InputError as error:
        raise InputError(f"{log}: {error}") from None
    pressures, assumed = _pressures(rig, name, column, rows)
    joint = tested_joint(rig, name)
    entries = []
    outside = []
    for row, pressure, history in zip(rows, pressures, load_history(joint, pressures), strict=True):
        plateau = row.plateau
        entry = {"series": name, "start": plateau.start, "averaged_from": plateau.averaged_from, "end": plateau.end}
        entry |= point_entry(column, joint, pressure, plateau.readings, row.reduction) | history
        law = law_conductances(rig, joint, entry)
        entry |= {"law_conductance": law and law[0], "power": plateau.power, "faults": list(map(asdict, row.faults))}
        outside.append([*_bar_warnings(rig, column, row), *law_data_warnings(rig, joint, entry)])
        entries.append(entry | ({"straight_line_conductance": _straight(column, plateau)} if inverse else {}))
    summary = document(
        "reduce",
        rig,
        [*warnings, *log_warnings, *numbered(outside), *assumed],
        log=str(log),
        log_lines=record.lines,
        method="inverse fit" if inverse else "straight lines",
        points=entries,
        fits=label_and_fit(rig, name, entries, ["reduced"]),
        laws={rig.tested_interface: joint.describe()} if joint else {},
    )
    return ReducedLog(summary, record)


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
    missing = "The log has no load channel (log.pressure or log.force)"
    if len(planned) == len(rows) and any(planned):
        return planned, [f"{missing}, so the plateaus are given the loads of the schedule, in order."]
    count = f", and the schedule has {len(planned)} points for {len(rows)} plateaus" if any(planned) else ""
    return logged, [f"{missing}{count}, so h is not fitted against pressure."]
