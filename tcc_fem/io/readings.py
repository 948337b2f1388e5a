"""Measured temperatures of a case's probes, and the conditions under which they were taken."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tcc_fem.errors import InputError, shorten, suggest
from tcc_fem.io.case import Case
from tcc_fem.io.case.loads import has_times
from tcc_fem.io.case.overrides import parse_value
from tcc_fem.io.tables import Table, read_table
from tcc_fem.io.units import is_unit
from tcc_fem.model.load import Array

MAX_TESTS = 200
_TABLES = ("materials.", "bodies.", "boundaries.", "interfaces.", "enclosures.", "bolts.", "mechanics.")


@dataclass(frozen=True)
class Readings:
    """What the probes read in one test.

    Attributes:
        temperatures: By probe, in K: one reading or several. NaN is no reading.
        times: In s, one for each reading of a probe, if the case runs in time.
        overrides: The values in which this test differs from the case, by dotted key.
        name: For messages and the report.
    """

    temperatures: Mapping[str, ArrayLike]
    times: ArrayLike | None = None
    overrides: Mapping[str, Any] = field(default_factory=dict)
    name: str = ""


@dataclass(frozen=True)
class ReadingsFile:
    """The tests of one file.

    Attributes:
        bare: The probes whose columns state no unit, and were read as kelvin.
    """

    tests: list[Readings]
    warnings: list[str]
    bare: list[str]


def read_readings(path: str | Path, case: Case, *, unit: str | None = None, sheet: str | None = None) -> ReadingsFile:
    """Read a table whose columns are named after the case's probes.

    A column that is named after a key of the case gives its value. In a steady case, rows with the same values make
    a test. In time the file is one test, and a value that changes is a history.

    Args:
        path: A text table or a workbook.
        case: The case that the readings are of.
        unit: That of the temperatures, where the headings give none.
        sheet: The sheet of a workbook.
    """
    if not case.probes:
        raise case.error("probes", "a fit needs a probe where each sensor is. Add them, named as the data's columns.")
    table = read_table(path, sheet=sheet, is_log=case.time is not None)
    columns = _probe_columns(table, case)
    clock = table.time_column() if has_times(table) and table.time_column() not in columns.values() else None
    if case.time is not None and clock is None:
        raise InputError(f'{table.source} has no column of times, and {case.name} runs in time. Head one "time (s)".')
    times = table.times(clock, missing="nan") if case.time else None
    temperatures = {
        probe: table.column(index, "temperature", unit=unit, default_unit="K", missing="nan")
        for probe, index in columns.items()
    }
    bare = [probe for probe, index in columns.items() if not (unit or _states_its_unit(table, index))]
    if bare and any(np.isnan(temperatures[probe]).all() and _has_numbers(table, columns[probe]) for probe in bare):
        raise InputError(f"{table.source}: {needs_unit(bare[0])}")

    others = [index for index in range(table.width) if index != clock and index not in columns.values()]
    # A history or a sweep of ours has results under names that look like keys.
    is_ours = any(name.endswith(".mean_temperature") for name in table.names)
    keyed = [index for index in others if _name(table, index).startswith(_TABLES)]
    if is_ours:
        keyed = [index for index in keyed if index < _first_result(table, case, keyed) and times is None]
    settings = {_name(table, index): _cells(table, index) for index in keyed}
    unread = [name for name in case.probes if name not in columns]
    warnings = [
        f"{table.source}: the column '{shorten(table.names[index]) or index + 1}' matches no probe, and is left out."
        + (f" {suggest(table.names[index], unread)}" if unread else "")
        for index in others
        if index not in keyed and not is_ours and index in table.numeric_columns
    ]
    warnings += [
        f"{table.source}: the column of '{probe}' has no reading."
        for probe, values in temperatures.items()
        if np.isnan(values).all()
    ]
    if times is None:
        tests = _steady_tests(table, temperatures, settings)
    else:
        overrides = {key: _history(times, cells) for key, cells in settings.items()}
        is_timed = np.isfinite(times)
        timed = {probe: values[is_timed] for probe, values in temperatures.items()}
        tests = [Readings(timed, times[is_timed], overrides, table.source)]
    return ReadingsFile(tests, [*table.warnings, *warnings], bare)


def needs_unit(probe: str) -> str:
    """The remedy for a column of temperatures that are not in kelvin, and do not say so."""
    return f'the temperatures have no unit, and are not in kelvin. Head them as in "{probe} (degC)", or give --unit.'


def checked(test: Readings, case: Case) -> tuple[Readings, list[str]]:
    """The test with arrays of one length, less the readings that the case does not reach; and warnings of those."""
    if unknown := [probe for probe in test.temperatures if probe not in case.probes]:
        raise InputError(f"{test.name}: '{unknown[0]}' matches no probe. {suggest(unknown[0], case.probes)}")
    if (test.times is None) != (case.time is None):
        has, kind = ("no times", "runs in time") if case.time else ("times", "is steady")
        raise InputError(f"{test.name} has {has}, but {case.name} {kind}.")
    try:
        rows = np.array([np.atleast_1d(np.asarray(each, float)) for each in test.temperatures.values()], ndmin=2)
        times = np.zeros(rows.shape[1]) if test.times is None else np.asarray(test.times, float).reshape(rows.shape[1:])
    except ValueError:
        raise InputError(f"{test.name}: give each probe, and the times, a list of numbers of one length.") from None
    if (rows <= 0).any() or np.isinf(rows).any() or not np.isfinite(times).all() or rows.ndim > 2:
        raise InputError(f"{test.name}: temperatures must be in kelvin and above zero, and times must be finite.")
    warnings = []
    if case.time and case.time.period is None and (times < 0).any():
        warnings.append(f"{test.name}: {(times < 0).sum()} rows are from before 0 s, where the case starts: left out.")
        rows = np.where(times < 0, np.nan, rows)
    kept = np.flatnonzero(np.isfinite(rows).any(axis=0))
    kept = kept[np.argsort(times[kept], kind="stable")]
    if not len(kept):
        raise InputError(f"{test.name} has no reading.")
    by_probe = {probe: row[kept] for probe, row in zip(test.temperatures, rows, strict=True) if np.isfinite(row).any()}
    return replace(test, temperatures=by_probe, times=None if test.times is None else times[kept]), warnings


def _probe_columns(table: Table, case: Case) -> dict[str, int]:
    found = {probe: table.find(probe, f"probes.{probe}") for probe in case.probes}
    columns: dict[str, int] = {}
    # Probes such as "tc1" and "TC1" answer to one column, which is for the one that it spells.
    for probe in sorted(found, key=lambda name: name not in table.names):
        if (index := found[probe]) is not None and index not in columns.values():
            columns[probe] = index
    if not columns:
        seen = ", ".join(f"'{shorten(name, 30)}'" for name in table.names[:12] if name) or "no headings"
        raise InputError(
            f"{table.source}: no column matches a probe. It has {seen}, and the probes of {case.name} are "
            f'{", ".join(list(case.probes)[:20])}. Head the columns as in "{next(iter(case.probes))} (degC)".'
        )
    return {probe: columns[probe] for probe in case.probes if probe in columns}


def _states_its_unit(table: Table, index: int) -> bool:
    return bool(table.unit_of(index, "temperature")) or not _has_numbers(table, index)


def _has_numbers(table: Table, index: int) -> bool:
    """Whether some cell is a number with no unit of its own."""
    return any(cell[-1:].isdigit() for cell in table.text(index))


def _name(table: Table, index: int) -> str:
    """In "emissivity[0]" the brackets hold no unit."""
    unit = table.units[index]
    return table.headings[index].strip() if unit and unit.isdigit() else table.names[index]


def _cells(table: Table, index: int) -> list[Any]:
    """A column's values as a case file has them."""
    texts = table.text(index)
    if "" in texts:
        raise InputError(f"{table.place(texts.index(''), index)}: no value. Fill it in, or delete the line.")
    if not all(text[-1].isdigit() or text.endswith(".") for text in texts) or index not in table.numeric_columns:
        return [parse_value(text) for text in texts]
    unit = table.units[index]
    if unit is None or unit.isdigit() or unit == "-":
        return list(table.column(index).tolist())
    if not is_unit(unit):
        raise InputError(f"{table.place(0, index)}: '{shorten(unit)}' is not a unit.")
    return [f"{number!r} {unit}" for number in table.column(index).tolist()]


def _first_result(table: Table, case: Case, keyed: list[int]) -> int:
    """A sweep's table starts with its inputs. They end at the first column that is no key of the case."""
    for index in keyed:
        try:
            case.with_overrides({_name(table, index): _cells(table, index)[0]})
        except InputError:
            return index
    return table.width


def _history(times: Array, cells: list[Any]) -> Any:
    if all(cell == cells[0] for cell in cells):
        return cells[0]
    rows = zip(times.tolist(), cells, strict=True)
    return {"table": [[f"{time!r} s", cell] for time, cell in rows if np.isfinite(time)]}


def _steady_tests(table: Table, temperatures: dict[str, Array], settings: dict[str, list[Any]]) -> list[Readings]:
    groups: dict[str, list[int]] = {}
    for row in np.flatnonzero(np.isfinite(list(temperatures.values())).any(axis=0)).tolist():
        groups.setdefault(repr([cells[row] for cells in settings.values()]), []).append(row)
    if not groups:
        raise InputError(f"{table.source} has no reading.")
    if len(groups) > MAX_TESTS:
        raise InputError(
            f"{table.source} has {len(groups):,} different sets of conditions, each of which is a solve, and the limit "
            f"is {MAX_TESTS}. Average each steady stretch into one row."
        )
    return [
        Readings(
            {probe: values[rows] for probe, values in temperatures.items()},
            overrides={key: cells[rows[0]] for key, cells in settings.items()},
            name=table.place(rows[0]) if len(groups) > 1 else table.source,
        )
        for rows in groups.values()
    ]
