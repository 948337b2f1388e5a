"""Values that vary: a load against time, and a property against temperature, inline or from a table file."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from tcc_fem import laws
from tcc_fem.errors import InputError
from tcc_fem.io.case.section import KeyedError, Section, reading, shown
from tcc_fem.io.case.values import (
    COLUMN,
    FILE,
    NUMBER,
    TEMPERATURE,
    TEXT,
    Choice,
    Custom,
    Describe,
    ListOf,
    Quantity,
    Reader,
    Schema,
    inside,
    unit_of,
)
from tcc_fem.io.tables import Table
from tcc_fem.io.units import conversion, implausible, is_unit, parse_quantity
from tcc_fem.io.units.numbers import normalise, split_number
from tcc_fem.model.history import History

type Array = NDArray[np.float64]

TIME = Quantity("time")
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
    if doubt := implausible(float(np.abs(values).max()), quantity.kind):
        reading().warn(key, doubt)
    if not unit:
        quantity.warn_of_mixing(cells, key)
    return values


def checked_column(table: Table, column: int, quantity: Quantity, unit: str | None) -> Array:
    """A column of a file in SI, if all its values are allowed."""
    values = table.column(column, quantity.kind, unit=unit)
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

    def inline(self, index: int, quantity: Quantity, unit: str | None, key: str | None = "table") -> Array:
        """One column of the inline table."""
        assert self.table is not None
        with inside("table"):
            return read_cells([row[index] for row in self.table], quantity, unit, key)

    def from_file(self, table: Table, variable: int, quantity: Quantity, key: str | None) -> Array:
        """The values: the column that is named, or else the only one that can be meant."""
        others = [column for column in table.numeric_columns if column != variable]
        if self.column is not None:
            with inside("column"):
                others = [table.index(self.column)]
                if others == [variable]:
                    raise InputError("this column holds the table's variable, not its values. Columns count from 1.")
        elif len(others) > 1 and (named := table.find(key or "")) in others:
            others = [named]
        if len(others) != 1:
            names = ", ".join(table.names[column] or str(column + 1) for column in others[:10]) or "none"
            raise InputError(f'say which column of {table.source} is meant, with column = "…". It has: {names}.')
        return checked_column(table, others[0], quantity, self.unit)


class TimeSeries(Series):
    """A load against time."""

    time_column: Annotated[str | int | None, COLUMN] = None
    time_unit: Annotated[str | None, unit_of("time")] = None
    date_order: Annotated[Any, Choice(("dmy", "mdy"))] = None

    def check(self) -> None:
        self.at_most_one("table", "file")
        self.only_with_file("column", "time_column", "date_order")
        if not self.given("table", "file"):
            raise InputError('a history needs table = [[time, value], …] or file = "….csv".')

    def history(self, quantity: Quantity, key: str | None) -> History:
        """The load in SI."""
        if self.file is None:
            return History(self.inline(0, TIME, self.time_unit, key), self.inline(1, quantity, self.unit, key))
        table = self.open()
        if self.time_column is None and not has_times(table):
            raise InputError(f'{table.source} has no column of times. Head it "time (s)", or give time_column.')
        clock = table.time_column() if self.time_column is None else table.index(self.time_column)
        times = table.times(clock, unit=self.time_unit, date_order=self.date_order)
        if (backwards := np.diff(times) < 0).any():
            raise InputError(
                f"{table.place(int(backwards.argmax()) + 1)}: the history goes backwards. Sort it by time."
            )
        return History(times, self.from_file(table, clock, quantity, key))


def has_times(table: Table) -> bool:
    """Whether a table's column of times can be told, and is not merely its first."""
    if not table.has_headings:
        return table.width == 2
    clock = table.time_column()
    name = table.names[clock].lower()
    named = name in ("t", "s", "zeit", "temps") or any(word in name for word in ("time", "elapsed", "second", "date"))
    return named or clock not in table.numeric_columns or clock in column_with_unit(table, "time")


@dataclass(frozen=True)
class Load(Reader):
    """A quantity or its history, as a `History`."""

    quantity: Quantity

    def read(self, value: Any, key: str | None = None) -> History:
        if isinstance(value, dict):
            return TimeSeries.model_validate(value).history(self.quantity, key)
        if isinstance(value, list) and value and isinstance(value[0], list):
            raise InputError("write a history as { table = [[time, value], …] }.")
        return History.constant(self.quantity.read(value, key))

    def schema(self, describe: Describe) -> Schema:
        return {"anyOf": [self.quantity.schema(describe), describe(TimeSeries)]}


class TemperatureSeries(Series):
    """A property against temperature."""

    temperature_column: Annotated[str | int | None, COLUMN] = None
    temperature_unit: Annotated[str | None, unit_of("temperature")] = None
    polynomial: Annotated[tuple[float, ...] | None, ListOf(NUMBER, 1, 12, "coefficients")] = None
    origin: Annotated[float | None, TEMPERATURE] = None
    range: Annotated[tuple[float, float] | None, ListOf(TEMPERATURE, 2, 2, "temperatures")] = None

    def check(self) -> None:
        self.at_most_one("table", "file", "polynomial")
        self.at_most_one("origin", "temperature_unit")
        self.only_with_file("column", "temperature_column")
        if not self.given("table", "file", "polynomial"):
            raise InputError('give table = [["20 degC", value], …], polynomial = [c0, c1, …] or file = "….csv".')
        if self.polynomial is None and (given := self.given("origin", "range")):
            raise KeyedError(given[0], "this key is for a 'polynomial'. Remove it.")
        if self.polynomial and any(self.polynomial[1:]) and not self.given("origin", "temperature_unit"):
            raise InputError('a polynomial needs the unit of its temperature. Add temperature_unit = "degC" or "K".')

    def property(self, quantity: Quantity, key: str | None) -> laws.Property:
        """The property in SI."""
        if self.polynomial is not None:
            return self._polynomial(self.polynomial, quantity)
        if self.file is None:
            T = self.inline(0, TEMPERATURE, self.temperature_unit, key)
            values = self.inline(1, quantity, self.unit, key)
        else:
            table = self.open()
            column = self.temperature_column
            if column is None:
                found = table.find("temperature", "temp", "T")
                column = next(iter(column_with_unit(table, "temperature")), 0) if found is None else found
            T = table.column(column, "temperature", unit=self.temperature_unit)
            values = self.from_file(table, table.index(column), quantity, key)
        step = -1 if T[0] > T[-1] else 1
        return laws.Table(T[::step].tolist(), values[::step].tolist())

    def _polynomial(self, coefficients: tuple[float, ...], quantity: Quantity) -> laws.Polynomial:
        degree, origin = conversion(self.temperature_unit or "K", "temperature")
        scale = conversion(self.unit, quantity.kind).scale if self.unit else 1.0
        scaled = [scale * c / degree**power for power, c in enumerate(coefficients)]
        polynomial = laws.Polynomial(scaled, origin if self.origin is None else self.origin, self.range)
        values = polynomial(np.linspace(*self.range or (1.0, 3000.0), 300))
        quantity.within(float(values.min() if self.range else values.max()))
        return polynomial


@dataclass(frozen=True)
class Property(Reader):
    """A quantity or its dependence on temperature, as a property of the laws."""

    quantity: Quantity

    def read(self, value: Any, key: str | None = None) -> laws.Property:
        if isinstance(value, dict):
            return TemperatureSeries.model_validate(value).property(self.quantity, key)
        if isinstance(value, list) and value and isinstance(value[0], list):
            raise InputError('write a table as { table = [["20 degC", value], …] }.')
        return laws.Constant(self.quantity.read(value, key))

    def schema(self, describe: Describe) -> Schema:
        return {"anyOf": [self.quantity.schema(describe), describe(TemperatureSeries)]}
