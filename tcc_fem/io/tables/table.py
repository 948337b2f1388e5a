"""A table that has been read, and its columns in SI."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from tcc_fem.errors import InputError, shorten, suggest
from tcc_fem.io.tables.blocks import Block
from tcc_fem.io.tables.cells import Cell, is_missing, split
from tcc_fem.io.tables.dates import elapsed_seconds, is_moment
from tcc_fem.io.tables.headings import key, suffix_unit, suffixes
from tcc_fem.io.tables.layout import Layout
from tcc_fem.io.units import KINDS, Conversion, conversion, implausible, is_unit, parse_quantity
from tcc_fem.io.units.numbers import normalise, split_number

type Column = str | int
type Missing = Literal["refuse", "nan"]

_TIME_NAMES = ("time", "elapsed time", "elapsed", "timestamp", "date time", "date/time", "date", "seconds")


@dataclass(eq=False)
class Table:
    """Columns of a file. A column is given by its name, in any letter case and with or without its unit, or its index.

    Attributes:
        source: The file, for messages.
        headings: Each column's heading as written; empty strings if the file has none.
        names: The headings without their units.
        units: The unit that each heading or the row of units states, or None. See `unit_of` for "pressure_kPa".
        notes: The title and comment lines above the data.
        warnings: What was assumed or left out. Reading a column may add to them; pass them on to the user.
        doubt: Of those, the one which says that other rows of numbers may be the table that was meant.
    """

    source: str
    headings: list[str]
    names: list[str]
    units: list[str | None]
    notes: list[str]
    warnings: list[str]
    _numbers: NDArray[np.float64] = field(repr=False)
    _unread: NDArray[np.bool_] = field(repr=False)
    _line_numbers: list[int] = field(repr=False)
    _lines: list[str] = field(repr=False)
    _layout: Layout = field(repr=False)
    _decimal_marks: list[str | None] = field(repr=False)
    _block: Block = field(repr=False)
    _is_log: bool = field(repr=False)
    doubt: str | None = None

    def __len__(self) -> int:
        return len(self._lines)

    @property
    def width(self) -> int:
        """The number of columns."""
        return len(self.headings)

    @property
    def line_span(self) -> tuple[int, int]:
        """The numbers of the first and the last line of values, counted from 1."""
        return self._line_numbers[0], self._line_numbers[-1]

    @property
    def taken(self) -> str:
        """A sentence that says which lines and headings were read."""
        first, last = self.line_span
        under = f", under the headings '{shorten(', '.join(self.headings), 60)}'" if self.has_headings else ""
        return f"Lines {first} to {last} were taken{under}."

    @property
    def has_headings(self) -> bool:
        return any(self.headings)

    @property
    def numeric_columns(self) -> list[int]:
        """The indices of the columns that hold numbers, and not text, dates or nothing."""
        return [index for index, kind in enumerate(self._layout.columns) if kind is Cell.NUMBER]

    def find(self, *names: str) -> int | None:
        """The index of the column with the first of these names that the table has, or None."""
        for name in names:
            for matches in self._matches(name):
                if len(matches) > 1:
                    listed = " and ".join(str(index + 1) for index in matches[:3])
                    raise InputError(f"{self.source}: columns {listed} are all called '{name}'. Rename them.")
                if matches:
                    return matches[0]
        return None

    def index(self, column: Column) -> int:
        """The index of a column that must exist."""
        if isinstance(column, int):
            if not -self.width <= column < self.width:
                raise InputError(f"{self.source} has no column {column + 1}: it has {self.width}.")
            return column % self.width
        found = self.find(column)
        if found is None:
            hint = suggest(column, filter(None, self.names)) if self.has_headings else "It has no line of headings."
            raise InputError(f"{self.source} has no column '{column}'. {hint}")
        return found

    def place(self, row: int, column: Column | None = None) -> str:
        """File, line and column, to start a message."""
        line = f"{self.source}, line {self._line_numbers[row]}"
        return line if column is None else f"{line}, {self._label(self.index(column))}"

    def unit_of(self, column: Column, kind: str) -> str | None:
        """The unit that the file gives a column of this kind, also at the end of a heading like "pressure_kPa"."""
        index = self.index(column)
        stated = self.units[index]
        heading = self.headings[index]
        if stated is not None and is_unit(stated):
            return stated
        # A heading that is nothing but a unit counts, unless it is a letter such as k or h.
        return suffix_unit("_" + heading if len(heading) > 1 else heading, kind) or stated

    def column(
        self,
        column: Column,
        kind: str | None = None,
        *,
        unit: str | None = None,
        default_unit: str | None = None,
        missing: Missing = "refuse",
        warn_of_size: bool = True,
    ) -> NDArray[np.float64]:
        """The values of a column.

        Args:
            column: Its name or index.
            kind: A key of `tcc_fem.io.units.KINDS`, to get SI values; None for the numbers as written.
            unit: The unit that the user gave for it. It is an error if the file states another.
            default_unit: The unit if neither gives one. Without it values are SI, and temperatures are refused.
            missing: Whether empty cells and marks such as NaN, #N/A and OVER are refused or become NaN. With "nan", so
                do temperatures that no thermometer reads, and the garbled cells of a log.
            warn_of_size: Whether a value far outside the usual range of its kind gets a warning.
        """
        index = self.index(column)
        if refusal := self._block.refusals.get(index):
            raise InputError(f"{self.source}, {self._label(index)}: {refusal}")
        values = self._numbers[:, index].copy()
        unread = np.flatnonzero(self._unread[:, index])
        convert = Conversion()
        if kind is not None and len(unread) < len(self):
            convert = self._conversion(index, kind, unit, default_unit)
            values = convert(values)
        cells = self.text(index) if len(unread) else []
        garbled: dict[int, str] = {}
        for row in unread.tolist():
            if is_missing(cells[row]):
                continue
            try:
                number, own_unit = split_number(normalise(cells[row][:200]), decimal=self._decimal_marks[index])
                if own_unit and (kind is None or not is_unit(own_unit)):
                    raise InputError(f"'{shorten(cells[row])}' is not a number.")
                if own_unit:
                    values[row] = parse_quantity(cells[row], kind or "", decimal=self._decimal_marks[index])
                else:
                    values[row] = self._conversion(index, kind, unit, default_unit)(number) if kind else number
            except InputError as error:
                garbled[row] = f"{self.place(row, index)}: {error}"
                if not (self._is_log and missing == "nan"):
                    raise InputError(garbled[row]) from None
        if garbled:
            self._pass_over(index, cells, garbled)
        if kind == "temperature" and missing == "nan":
            self._drop_open_circuits(index, values)
        absent = np.isnan(values)
        if missing == "refuse" and absent.any():
            raise InputError(f"{self.place(int(absent.argmax()), index)}: no value. Fill it in, or delete the line.")
        if kind == "temperature" and (values < 0).any():
            raise InputError(f"{self.place(int((values < 0).argmax()), index)}: the value is below absolute zero.")
        if warn_of_size and kind and not absent.all() and (warning := implausible(np.nanmax(np.abs(values)), kind)):
            self._warn(f"{self.source}, {self._label(index)}: {warning}")
        return values

    def matrix(self, *, missing: Missing = "refuse") -> NDArray[np.float64]:
        """All cells as written, of shape (rows, columns), as for a height map."""
        doubtful = self._unread | np.isnan(self._numbers) if missing == "refuse" else self._unread
        values = self._numbers.copy()
        for index in np.flatnonzero(doubtful.any(axis=0)):
            values[:, index] = self.column(int(index), missing=missing)
        return values

    def text(self, column: Column) -> list[str]:
        """The cells of a column as written."""
        index = self.index(column)
        rows = (split(line, self._layout.delimiter) for line in self._lines)
        return [cells[index].strip() if index < len(cells) else "" for cells in rows]

    def times(
        self,
        column: Column | None = None,
        *,
        unit: str | None = None,
        date_order: Literal["dmy", "mdy"] | None = None,
        missing: Missing = "refuse",
    ) -> NDArray[np.float64]:
        """A time column in seconds. Numbers are taken as they stand; dates and clock times count from the first row.

        Args:
            column: By default the column that is called time or the like, else the first with dates, else the first.
                A date and a clock time in neighbouring columns are read together.
            unit: The unit that the user gave for plain numbers.
            date_order: Whether the day or the month comes first, for dates that do not show it.
            missing: Whether a row with no time that can be read is refused, or gets NaN.
        """
        moments = [index for index, kind in enumerate(self._layout.columns) if kind is Cell.MOMENT]
        index = self.time_column() if column is None else self.index(column)
        if index not in moments:
            numbers = self.column(index, "time", unit=unit, missing=missing)
            return numbers if unit or self.unit_of(index, "time") else self._unless_day_numbers(index, numbers)
        cells = self.text(index)
        for other in (index - 1, index + 1):
            if other in moments:
                days, clocks = sorted([cells, self.text(other)], key=lambda texts: ":" in texts[0])
                if ":" not in days[0] and ":" in clocks[0] and not any(mark in clocks[0][:5] for mark in "-/"):
                    cells = [f"{day} {clock}" for day, clock in zip(days, clocks, strict=True)]
                    break
        hint = f"{self.headings[index]} {' '.join(self._layout.units[index : index + 1])}"
        rows = [row for row, cell in enumerate(cells) if missing == "refuse" or is_moment(cell)]
        dated = [row for row in rows if cells[row].find(":") > 5] if missing == "nan" else []
        if 2 * len(dated) > len(rows):  # the others have lost their date or their clock time
            rows = dated
        rows = rows or [0]
        seconds = np.full(len(cells), np.nan)
        seconds[rows] = elapsed_seconds(
            [cells[row] for row in rows],
            lambda number: self.place(rows[number], index),
            date_order=date_order,
            hint=hint,
            warnings=self.warnings,
        )
        return self._with_fractions(seconds, rows)

    def _with_fractions(self, seconds: NDArray[np.float64], rows: list[int]) -> NDArray[np.float64]:
        """Add a column of milliseconds to the times of these rows, unless a spreadsheet has cut off their seconds."""
        if self._block.fraction is None:
            return seconds
        column, unit = self._block.fraction
        finer = seconds + np.nan_to_num(self._numbers[:, column]) * unit
        return finer - finer[rows[0]] if (np.diff(finer[rows]) >= 0).all() else seconds

    def _pass_over(self, index: int, cells: list[str], garbled: dict[int, str]) -> None:
        """Warn of a log's garbled cells. If most of its numbers are, the fault is in how the column is read."""
        numeric = [row for row in garbled if any(map(str.isdigit, cells[row]))]
        if 2 * len(numeric) > sum(not is_missing(cell) for cell in cells):
            raise InputError(garbled[numeric[0]])
        first = min(garbled)
        more = f" So were {len(garbled) - 1} more in the column." if len(garbled) > 1 else ""
        self._warn(f"{self.place(first, index)}: '{shorten(cells[first], 30)}' was taken for no reading.{more}")

    def _unless_day_numbers(self, index: int, numbers: NDArray[np.float64]) -> NDArray[np.float64]:
        """A spreadsheet saves a date that has lost its format as days since 1900, such as 45730.3958."""
        known = numbers[np.isfinite(numbers)]
        if len(known) < 2 or not (30_000 < known.min() < known.max() < 60_000) or np.diff(known).min() > 0.1:
            return numbers
        if (known == np.round(known)).all():
            return numbers
        if not any(word in key(self.names[index]) for word in ("date", "stamp", "datum")):
            raise InputError(
                f"{self.place(0, index)}: {known[0]:.10g} may be seconds, or a spreadsheet's date in days. "
                "Put (s) or (days) in the column's heading."
            )
        self._warn(f"{self.source}, {self._label(index)}: the numbers were read as a spreadsheet's dates, in days.")
        return np.round((numbers - known[0]) * 86400, 3)  # a spreadsheet keeps no finer times

    def time_column(self) -> int:
        """The index of the column that `times` reads by default."""
        named = self.find(*_TIME_NAMES)
        if named is not None:
            return named
        dated = (index for index, kind in enumerate(self._layout.columns) if kind is Cell.MOMENT)
        timed = (index for index, unit in enumerate(self.units) if unit and suffix_unit("_" + unit, "time"))
        return next(dated, next(timed, 0))

    def _matches(self, name: str) -> list[list[int]]:
        """The columns that answer to a name, from the strictest way of matching to the loosest."""
        wanted = key(name)
        columns = range(self.width)
        if not wanted:
            return []
        ways = [
            [i for i in columns if name in (self.headings[i], self.names[i])],
            [i for i in columns if wanted in (key(self.headings[i]), key(self.names[i]))],
        ]
        if not any(ways):
            ways.append(
                [i for i, others in self._block.aliases.items() if i < self.width and wanted in map(key, others)]
            )
            ways.append([i for i in columns if any(key(stem) == wanted for stem, _ in suffixes(self.headings[i]))])
        return ways

    def _drop_open_circuits(self, index: int, kelvin: NDArray[np.float64]) -> None:
        """Loggers write numbers such as -9999 and 9999.9 for a broken thermocouple."""
        impossible = (kelvin < 0) | (kelvin > KINDS["temperature"].high)
        if impossible.any():
            count = int(impossible.sum())
            first = int(impossible.argmax())
            more = f" So were {count - 1} more in the column." if count > 1 else ""
            self._warn(f"{self.place(first, index)}: {kelvin[first]:.5g} K was taken for no reading.{more}")
            kelvin[impossible] = np.nan

    def _label(self, index: int) -> str:
        return f"column '{shorten(self.names[index], 40)}'" if self.names[index] else f"column {index + 1}"

    def _warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)

    def _conversion(self, index: int, kind: str, given: str | None, default: str | None) -> Conversion:
        stated = self.unit_of(index, kind)
        # "T (top)" states no unit, and TC_F may be the sixth thermocouple.
        weak = stated is not None and (not is_unit(stated) or (len(stated) == 1 and stated != self.units[index]))
        if given and weak:
            stated = None
        try:
            if stated and given and not conversion(stated, kind).same_as(conversion(given, kind)):
                raise InputError(f"the file says '{stated}', but the unit was given as '{given}'. Make them agree.")
            if chosen := stated or given or default:
                return conversion(chosen, kind)
            if kind == "temperature":
                raise InputError('a temperature needs its unit. Put it in the heading, as in "T (degC)".')
        except InputError as error:
            raise InputError(f"{self.source}, {self._label(index)}: {error}") from None
        return Conversion()
