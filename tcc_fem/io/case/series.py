"""Values against one variable, inline or from a table file."""

from pathlib import Path
from typing import Annotated, Any

import numpy as np

from tcc_fem.errors import InputError
from tcc_fem.io.case.reading import KeyedError, inside, reading, shown
from tcc_fem.io.case.section import Section
from tcc_fem.io.case.values import (
    COLUMN,
    FILE,
    SCALE,
    TEXT,
    Choice,
    Custom,
    Quantity,
)
from tcc_fem.io.tables import Table
from tcc_fem.io.units import conversion, implausible, is_unit, parse_quantity
from tcc_fem.io.units.numbers import normalise, split_number
from tcc_fem.model.load import Array

_CELL = {"type": ["number", "string"]}
ROWS = Custom(
    lambda value, _: _rows(value),
    {"type": "array", "items": {"type": "array", "items": _CELL, "minItems": 2, "maxItems": 2}},
)


def _rows(value: Any) -> list[list[Any]]:
    if not isinstance(value, list) or not value:
        raise InputError(f"expected a list of rows, as in [[0, 1], [2, 3]], but found {shown(value)}.")
    for index, row in enumerate(value):
        if not isinstance(row, list) or len(row) != 2:
            raise KeyedError((index,), f"each row is a list of 2 values, but this is {shown(row)}.")
    return value


def read_cells(cells: list[Any], quantity: Quantity, unit: str | None, key: str | None) -> Array:
    """Values of one kind, in SI. Those without a unit are in `unit`, or else in SI."""
    values = np.empty(len(cells))
    convert = conversion(unit, quantity.kind) if unit else None
    try:
        for row, cell in enumerate(cells):
            if convert and not (isinstance(cell, str) and split_number(normalise(cell[:200]))[1]):
                values[row] = quantity.within(convert(parse_quantity(cell, "number")))
                if quantity.kind == "temperature" and values[row] < 0:
                    raise InputError(f"{cell} {unit} is below absolute zero.")
            else:
                values[row] = quantity.within(parse_quantity(cell, quantity.kind))
    except InputError as error:
        raise KeyedError((row,), str(error)) from None
    if quantity.warns and (warning := implausible(float(np.abs(values).max()), quantity.kind)):
        reading().warn(key, warning)
    if not unit:
        quantity.warn_of_mixing(cells, key)
    return values


def checked_column(table: Table, column: int, quantity: Quantity, unit: str | None) -> Array:
    """A column of a file in SI, if all its values are allowed."""
    values = table.column(column, quantity.kind, unit=unit, warn_of_size=quantity.warns)
    for row in (int(values.argmin()), int(values.argmax())):
        try:
            quantity.within(float(values[row]))
        except InputError as error:
            raise InputError(f"{table.place(row, column)}: {error}") from None
    if quantity.kind != "number" and not unit and not table.unit_of(column, quantity.kind) and values.any():
        place = f"{table.source}, column {column + 1}"
        if not any(split_number(normalise(cell), decimal=".")[1] for cell in table.text(column)[:1]):
            reading().warn(None, f"{place} states no unit, so it is read in SI. Put its unit in its heading.")
    return values


def column_with_unit(table: Table, kind: str) -> list[int]:
    """The columns whose stated unit is of this kind."""
    found = []
    for column in table.numeric_columns:
        if (unit := table.unit_of(column, kind)) and is_unit(unit):
            try:
                conversion(unit, kind)
            except InputError:
                continue
            found.append(column)
    return found


class TableFile(Section):
    """The keys that name a table file."""

    file: Annotated[Path | None, FILE] = None
    sheet: Annotated[str | None, TEXT] = None
    decimal: Annotated[str | None, Choice((".", ","))] = None

    def open(self) -> Table:
        """The file's table."""
        assert self.file is not None
        with inside("file"):
            return reading().table(self.file, self.sheet, self.decimal)

    def only_with_file(self, *names: str) -> None:
        """Refuse keys that mean nothing without a file."""
        if self.file is None and (given := self.given("sheet", "decimal", *names)):
            raise KeyedError(given[0], "this key is for a table read from a 'file'. Remove it.")


class Series(TableFile):
    """Values against one variable."""

    table: Annotated[list[list[Any]] | None, ROWS] = None
    column: Annotated[str | int | None, COLUMN] = None
    unit: Annotated[str | None, TEXT] = None
    scale: Annotated[float, SCALE] = 1.0

    def scaled(self, values: Array, quantity: Quantity) -> Array:
        """The values in SI, times the `scale`."""
        reading().note(SCALE, self.scale, "scale")
        if self.scale != 1:
            with inside("scale"):
                for value in (values.min(), values.max()):
                    quantity.within(self.scale * float(value))
        return self.scale * values

    def inline(self, index: int, quantity: Quantity, unit: str | None, key: str | None = "table") -> Array:
        """One column of the inline table."""
        assert self.table is not None
        with inside("table"):
            values = read_cells([row[index] for row in self.table], quantity, unit, key)
            if index and reading().numbers is not None and not (unit and quantity.kind == "number"):
                for row, value in enumerate(values.tolist()):
                    reading().note(quantity, value, row, index)
        return values

    def from_file(self, table: Table, variable: int, quantity: Quantity, key: str | None) -> Array:
        """The values, which are against the variable in this column."""
        return checked_column(table, self.value_column(table, [variable], key), quantity, self.unit)

    def value_column(self, table: Table, variables: list[int], key: str | None) -> int:
        """The column that is named, or else the only one that can be meant beside those of the variables."""
        others = [column for column in table.numeric_columns if column not in variables]
        if self.column is not None:
            with inside("column"):
                others = [table.index(self.column)]
                if others[0] in variables:
                    raise InputError("this column holds the table's variable, not its values. Columns count from 1.")
        elif len(others) > 1 and (named := table.find(key or "")) in others:
            others = [named]
        if len(others) != 1:
            names = ", ".join(table.names[column] or str(column + 1) for column in others[:10]) or "none"
            raise InputError(f'say which column of {table.source} is meant, with column = "…". It has: {names}.')
        return others[0]
