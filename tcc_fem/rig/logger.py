"""A logger's file: reading a real one, and laying out a simulated one in the same way."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from tcc_fem import __version__
from tcc_fem.errors import InputError
from tcc_fem.io.rig_file import RigFile
from tcc_fem.io.tables import Table, read_table
from tcc_fem.io.units import conversion, implausible
from tcc_fem.model.record import dotted
from tcc_fem.rig.column import Array
from tcc_fem.rig.plateaus import Log

# Found without being mapped. A bare "pressure" is not among them, since it is as often the chamber's.
_HEADINGS = {"pressure": "contact pressure", "force": "force", "power": "heater power"}
_THICKNESS_HEADINGS = ("thickness", "bond line thickness", "bond line", "BLT")
_HEATER_OHMS = 50.0  # of a simulated log that gives voltage and current
SIMULATED = "SIMULATED"
_CHOOSE = 'Choose others with --lines or log.lines, as in "12-500".'


def read_log(rig: RigFile, path: str | Path, area: float) -> Log:
    """The channels that the rig file maps, in SI units. `area` turns a force into a pressure."""
    settings = rig.log
    table = read_table(
        path, sheet=settings.sheet, decimal=settings.decimal, min_columns=2, lines=settings.lines, is_log=True
    )
    if table.doubt:
        table.warnings[table.warnings.index(table.doubt)] += f" {_CHOOSE}"
    channels = {
        name: _index(rig, table, ("thermocouples", name), name if sensor.channel is None else sensor.channel)
        for name, sensor in rig.thermocouples.items()
    }
    clock = table.time_column() if settings.time is None else _index(rig, table, ("log", "time"), settings.time)
    if clock in channels.values():
        raise rig.error("log.time", f"{table.source} has no column of times that can be told. Name it here.")
    if len(set(channels.values())) < len(channels):
        raise rig.error("thermocouples", f"two of them read the same column of {table.source}. Give each its channel.")
    times = table.times(clock, unit=settings.time_unit, date_order=settings.date_order, missing="nan")
    if clock in table.numeric_columns and not (settings.time_unit or table.unit_of(clock, "time")):
        label = table.names[clock] or f"column {clock + 1}"
        table.warnings.append(f"{table.source}: '{label}' is read as seconds. If it is not, give log.time_unit.")
    temperatures = np.column_stack(
        [
            table.column(index, "temperature", unit=settings.temperature_unit, missing="nan")
            + rig.thermocouples[name].correction
            for name, index in channels.items()
        ]
    )

    def control(key: str, unit: str | None = None) -> Array | None:
        mapped = getattr(settings, key)
        index = table.find(_HEADINGS.get(key, "")) if mapped is None else _index(rig, table, ("log", key), mapped)
        if index is None:
            return None
        if key in ("pressure", "force") and not (unit or table.unit_of(index, key)):
            raise rig.error(f"log.{key}_unit", f"{table.source} does not state the unit of the {key}. Give it here.")
        # A load cell may count compression as negative.
        return np.abs(table.column(index, key, unit=unit, missing="nan"))

    pressure = control("pressure", settings.pressure_unit) if settings.force is None else None
    if pressure is None and (force := control("force", settings.force_unit)) is not None:
        pressure = force / area
    if pressure is not None and np.isfinite(pressure).any():
        highest = float(np.nanmax(pressure))
        if warning := implausible(highest, "contact pressure"):
            table.warnings.append(f"{table.source}: {warning}")
    voltage = control("voltage")
    current = control("current")
    power = control("power") if voltage is None or current is None else voltage * current

    thickness = _thickness(rig, table)

    order = _rows_in_order(table, times)
    if any(SIMULATED in note for note in table.notes):
        table.warnings.append(f"{table.source} is a simulated log: nothing in it was measured.")
    pressure, power, thickness = (None if values is None else values[order] for values in (pressure, power, thickness))
    warnings = tuple(table.warnings)
    return Log(
        times[order], tuple(channels), temperatures[order], pressure, power, warnings, table.line_span, thickness
    )


def _thickness(rig: RigFile, table: Table) -> Array | None:
    """The thickness of what lies in the joint. Its column is looked for only if a foil or a paste does."""
    settings = rig.log
    if settings.thickness is not None:
        index = _index(rig, table, ("log", "thickness"), settings.thickness)
    elif len(rig.span) == 2 or (found := table.find(*_THICKNESS_HEADINGS)) is None:
        return None
    else:
        index = found
    if settings.thickness_unit or table.unit_of(index, "length"):
        return table.column(index, "length", unit=settings.thickness_unit, missing="nan")
    lack = f"{table.source} does not state the unit of the thickness"
    if settings.thickness is not None:
        raise rig.error("log.thickness_unit", f"{lack}. Give it here.")
    table.warnings.append(f"{lack}, so it is not used. Give log.thickness_unit.")
    return None


def joined(logs: Sequence[Log], pause: float) -> Log:
    """Logs one after another, with `pause` seconds between them. A channel that one lacks is NaN there."""
    if len(logs) == 1:
        return logs[0]
    times = [logs[0].times]
    for log in logs[1:]:
        times.append(log.times - log.times[0] + times[-1][-1] + pause)

    def control(name: str) -> Array | None:
        parts = [getattr(log, name) for log in logs]
        if all(part is None for part in parts):
            return None
        return np.concatenate([np.nan * own if part is None else part for part, own in zip(parts, times, strict=True)])

    return Log(
        np.concatenate(times),
        logs[0].names,
        np.concatenate([log.temperatures for log in logs]),
        control("pressure"),
        control("power"),
        tuple(warning for log in logs for warning in log.warnings),
        thickness=control("thickness"),
    )


def _rows_in_order(table: Table, times: Array) -> NDArray[np.intp]:
    """The rows that have a time, from the earliest."""
    rows = np.flatnonzero(np.isfinite(times))
    if len(rows) < len(times):
        fault = f"{table.place(int(np.isnan(times).argmax()))}: the row has no time"
        lacking = len(times) - len(rows)
        if lacking > len(rows):
            raise InputError(f"{fault}, as most have none. Name the column of times in log.time.")
        table.warnings.append(f"{fault}, and was left out." + (f" So were {lacking - 1} more." if lacking > 1 else ""))
    steps = np.diff(times[rows])
    direction = -1 if (steps < 0).sum() > (steps > 0).sum() else 1  # some loggers put the newest row first
    if (backwards := steps * direction < 0).any():
        place = table.place(int(rows[backwards.argmax() + 1]))
        raise InputError(f"{place}: the time goes backwards. {table.taken} {_CHOOSE}")
    return rows[::direction]


def _index(rig: RigFile, table: Table, key: tuple[str, str], column: str | int) -> int:
    if isinstance(column, int) and str(column + 1) in table.names and table.names.index(str(column + 1)) != column:
        hint = f'A bare number counts columns. For the one headed {column + 1}, write "{column + 1}" in quotes.'
        if column >= table.width:
            raise rig.error(dotted(key), f"{table.source} has {table.width} columns. {hint}")
        table.warnings.append(f"{dotted(key)} reads the column '{table.headings[column]}'. {hint}")
    try:
        return table.index(column)
    except InputError as error:
        remedy = " Give its 'channel'." if key[0] == "thermocouples" and column == key[1] else ""
        raise rig.error(dotted(key), f"{error}{remedy} {table.taken} {_CHOOSE}") from None


def simulated_text(rig: RigFile, log: Log, area: float, seed: int) -> str:
    """A log as CSV, with the channels and units of the rig file, so that it reads back."""
    settings = rig.log
    columns: list[tuple[str | int | None, str, Array]] = []

    def add(mapped: str | int | None, name: str, values: Array, kind: str, unit: str) -> None:
        scale, offset = conversion(unit, kind)
        heading = f"{mapped if isinstance(mapped, str) else name} [{unit}]"
        columns.append((mapped, heading, np.round((values - offset) / scale, 3 if kind == "temperature" else 9)))

    add(settings.time, "time", log.times, "time", settings.time_unit or "s")
    for (name, sensor), values in zip(rig.thermocouples.items(), log.temperatures.T, strict=True):
        add(sensor.channel, name, values - sensor.correction, "temperature", settings.temperature_unit or "degC")
    if log.pressure is not None and settings.force is not None:
        add(settings.force, "force", log.pressure * area, "force", settings.force_unit or "N")
    elif log.pressure is not None:
        add(settings.pressure, _HEADINGS["pressure"], log.pressure, "pressure", settings.pressure_unit or "kPa")
    if log.power is not None and settings.voltage is not None:
        add(settings.voltage, "voltage", np.sqrt(log.power * _HEATER_OHMS), "voltage", "V")
        add(settings.current, "current", np.sqrt(log.power / _HEATER_OHMS), "current", "A")
    elif log.power is not None:
        add(settings.power, _HEADINGS["power"], log.power, "power", "W")

    numbered = {mapped: (heading, values) for mapped, heading, values in columns if isinstance(mapped, int)}
    others = iter((heading, values) for mapped, heading, values in columns if not isinstance(mapped, int))
    width = max(len(columns), max(numbered, default=0) + 1)
    laid = [numbered.get(index) or next(others, (f"spare {index + 1}", 0 * log.times)) for index in range(width)]
    title = f"# {SIMULATED} by tcc-fem {__version__} with noise of {settings.noise:g} K and seed {seed}. Not measured."
    text = io.StringIO()
    text.write(title + "\n")
    # A spreadsheet would run a heading such as "=A1" as a formula.
    csv.writer(text, lineterminator="\n").writerow(re.sub(r"^\s*(?=[=+@-])", "'", heading) for heading, _ in laid)
    np.savetxt(text, np.column_stack([values for _, values in laid]), fmt="%.9g", delimiter=",")
    return text.getvalue()
