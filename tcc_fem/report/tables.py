"""The one description of a table, and its forms for the terminal, HTML and CSV."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from tcc_fem.io.formatting import format_value, is_number, markup_text

if TYPE_CHECKING:
    from tcc_fem.io.results import ResultFolder

#: The offset that shows kelvin as °C.
TO_CELSIUS = -273.15

type Cell = float | str | None
type Key = str | int | tuple[str | int, ...] | Callable[[Any], Cell]


@dataclass(frozen=True)
class TableColumn:
    """One column of a `ResultTable`. A number is shown as `value * factor + offset`, and text as it is.

    Attributes:
        heading: What the column holds.
        key: Where a row has the value: a key or an index, a path of them, or a function of the row.
        unit: The unit in which the value is shown.
        factor: From the row's unit, usually SI, to `unit`.
        offset: Added after the factor, as for °C.
        decimals: Show this many decimal places.
        figures: Show this many significant figures, in place of five.
    """

    heading: str
    key: Key
    unit: str = ""
    factor: float = 1.0
    offset: float = 0.0
    decimals: int | None = None
    figures: int | None = None

    def cell(self, row: Any) -> Cell:
        """The row's value in this column's unit, or None if it has none."""
        value = self.key(row) if callable(self.key) else _look_up(row, self.key)
        if value is None or isinstance(value, str):
            return value
        if self.factor != 1 or self.offset:  # otherwise a count stays an integer
            value = value * self.factor + self.offset
        if self.decimals is not None:
            return f"{round(value, self.decimals) + 0.0:.{self.decimals}f}"  # adding zero drops the sign of -0.0
        if self.figures is not None:
            return format_value(value, self.figures)
        return value

    @property
    def stacked_heading(self) -> str:
        """The heading, with the unit on a line below it."""
        return f"{self.heading}\n{self.unit}" if self.unit else self.heading


@dataclass(frozen=True)
class ResultTable:
    """Columns, and the rows in which they find their values.

    Attributes:
        columns: From left to right.
        rows: Mappings, sequences, or whatever the columns' keys can read.
        title: Shown above the table.
        notes: Remarks shown below it.

    >>> columns = [TableColumn("Joint", "name"), TableColumn("Pressure", "pressure", "MPa", 1e-6)]
    >>> table = ResultTable(columns, [{"name": "seat", "pressure": 2.5e6}])
    >>> print(table.text())
    Joint  Pressure
                MPa
    -----  --------
    seat        2.5
    >>> table.csv_header(), table.cells()
    (['Joint', 'Pressure [MPa]'], [['seat', 2.5]])
    """

    columns: Sequence[TableColumn]
    rows: Sequence[Any]
    title: str = ""
    notes: Sequence[str] = ()

    @classmethod
    def of_cells(cls, header: Sequence[str], rows: Iterable[Sequence[Any]], title: str = "") -> ResultTable:
        """A table of values that need no conversion. A line break in a heading comes before the unit."""
        columns = []
        for index, text in enumerate(header):
            heading, _, unit = text.partition("\n")
            columns.append(TableColumn(heading, index, unit))
        padded = [list(row) + [""] * (len(header) - len(row)) for row in rows]
        return cls(columns, padded, title)

    def without_blank_columns(self) -> ResultTable:
        """The table without the columns that no row fills."""
        filled = [column for column in self.columns if any(column.cell(row) not in (None, "") for row in self.rows)]
        return replace(self, columns=filled)

    def cells(self) -> list[list[Cell]]:
        """The values, row by row, in the columns' units."""
        return [[column.cell(row) for column in self.columns] for row in self.rows]

    def text(self) -> str:
        """The aligned columns, without title or notes: numbers to the right, text to the left, None as a dash."""
        depth = max(column.stacked_heading.count("\n") for column in self.columns) + 1
        blocks = []
        for column in self.columns:
            values = [column.cell(row) for row in self.rows]
            top = (column.stacked_heading.split("\n") + [""] * depth)[:depth]
            cells = [" ".join(format_value(value).splitlines()) for value in values]
            width = max(map(len, top + cells))
            align = str.rjust if _are_numbers(values) else str.ljust
            blocks.append([align(text, width) for text in (*top, "-" * width, *cells)])
        return "\n".join("  ".join(line).rstrip() for line in zip(*blocks, strict=True))

    def html(self) -> str:
        """The table with its title, as an element of a `Page`."""
        rows = self.cells()
        styles = [
            ' class="number"' if _are_numbers(row[index] for row in rows) else "" for index in range(len(self.columns))
        ]
        caption = f"<caption>{markup_text(self.title)}</caption>" if self.title else ""
        lines = [f'<div class="table"><table>{caption}<tr>']
        for style, column in zip(styles, self.columns, strict=True):
            lines.append(f"<th{style}>{html_cell(column.heading)}<small>{html_cell(column.unit)}</small></th>")
        for row in rows:
            cells = (f"<td{style}>{html_cell(value)}</td>" for style, value in zip(styles, row, strict=True))
            lines.append("</tr><tr>" + "".join(cells))
        return "\n".join(lines) + "</tr></table></div>"

    def csv_header(self) -> list[str]:
        """The headings, each with its unit in brackets."""
        return [f"{column.heading} [{column.unit}]" if column.unit else column.heading for column in self.columns]

    def write_csv(self, folder: ResultFolder, name: str) -> None:
        """Put the table among the results, with all its digits. Collective."""
        from tcc_fem.io.results import write_csv  # printing a table must not wait for this import

        write_csv(folder, name, self.csv_header(), self.cells())


def named_rows(entries: Mapping[str, Mapping[str, Any]]) -> list[dict[str, Any]]:
    """A row for each entry, with its name under the key "name"."""
    return [{**entry, "name": name} for name, entry in entries.items()]


def html_cell(value: object) -> str:
    """A value as HTML. A long dotted key may break after any of its dots."""
    text = markup_text(format_value(value))
    return re.sub(r"(?<=\w)\.(?=[a-z])", ".<wbr>", text)


def _look_up(row: Any, key: str | int | tuple[str | int, ...]) -> Any:
    value = row
    for step in key if isinstance(key, tuple) else (key,):
        if value is None:
            return None
        value = value[step] if isinstance(step, int) else value.get(step)
    return value


def _are_numbers(values: Iterable[Cell]) -> bool:
    return all(value in (None, "") or is_number(value) for value in values)
