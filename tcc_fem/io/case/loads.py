"""A load: a quantity, a history, a formula or a table."""

from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np

from tcc_fem.errors import InputError
from tcc_fem.io.case.load_tables import TableAxes, check_adjustment
from tcc_fem.io.case.reading import KeyedError, inside
from tcc_fem.io.case.section import Describe, Reader, Schema, Section
from tcc_fem.io.case.series import column_with_unit
from tcc_fem.io.case.values import COLUMN, FLAG, OFFSET, SCALE, TEXT, Choice, Quantity, unit_of
from tcc_fem.io.tables import Table
from tcc_fem.io.units import conversion
from tcc_fem.model import Formula, History, Load, Repeating
from tcc_fem.model.expression import apply, number, parse
from tcc_fem.model.load import Array
from tcc_fem.model.varying import POSITION, VARIABLES, Varying

TIME = Quantity("time")

# What a load may follow.
OF_TIME = ("t",)
OF_PLACE = (*POSITION, "t")
OF_STATE = (*POSITION, "t", "T", "speed")


class FormulaTable(Section):
    """A load that is a formula."""

    formula: Annotated[str, TEXT]
    unit: Annotated[str | None, TEXT] = None
    scale: Annotated[float, SCALE] = 1.0
    offset: Annotated[float, OFFSET] = 0.0

    def load(self, quantity: Quantity) -> Load:
        """The load in SI."""
        with inside("formula"):
            expression = parse(self.formula, VARIABLES)
        if self.unit is not None:
            with inside("unit"):
                convert = conversion(self.unit, quantity.kind)
            expression = apply("+", apply("*", number(convert.scale), expression), number(convert(0.0)))
        check_adjustment(self, quantity, self.scale, self.offset)
        if self.scale != 1:
            expression = apply("*", number(self.scale), expression)
        if self.offset:
            expression = apply("+", expression, number(self.offset))
        formula = Formula(expression=expression, low=quantity.low, high=quantity.high)
        with inside("formula"):
            return History.constant(formula()) if formula.is_constant else formula


class TimeSeries(TableAxes):
    """A load's table: against time, or against position, temperature or speed."""

    time_column: Annotated[str | int | None, COLUMN] = None
    time_unit: Annotated[str | None, unit_of("time")] = None
    date_order: Annotated[Any, Choice(("dmy", "mdy"))] = None
    repeat: Annotated[bool, FLAG] = False

    def check(self) -> None:
        self.at_most_one("table", "file")
        self.only_with_file("column", "time_column", "date_order")
        if not self.given("table", "file"):
            raise InputError('a history needs table = [[time, value], …] or file = "….csv". Or give a formula = "…".')

    def load(self, quantity: Quantity, key: str | None, names: tuple[str, ...]) -> Load:
        """The load in SI. It may follow the variables with these names."""
        if self.heights is not None and key != "clearance":
            raise KeyedError("heights", "this key is only for a clearance. Remove it.")
        if (table := self._of_others(quantity, key, names)) is not None:
            if self.repeat:
                raise KeyedError("repeat", "only a table of time alone can repeat. Remove this key.")
            return table
        self.refuse_unless_map()
        history = self.history(quantity, key)
        with inside("repeat"):
            return Repeating(history) if self.repeat else history

    def history(self, quantity: Quantity, key: str | None) -> History:
        """The load in SI, against time alone."""
        if self.file is None:
            times = self.inline(0, TIME, self.time_unit, key)
            return History(times, self.scaled(self.inline(1, quantity, self.unit, key), quantity))
        table = self.open()
        if (clock := self._clock(table)) is None:
            raise InputError(
                f'{table.source} has no column of times. Head it "time (s)", or give time_column. '
                "A map has columns that are headed x, y, z or r."
            )
        column, times = clock
        if (backwards := np.diff(times) < 0).any():
            raise InputError(
                f"{table.place(int(backwards.argmax()) + 1)}: the history goes backwards. Sort it by time."
            )
        return History(times, self.scaled(self.from_file(table, column, quantity, key), quantity))

    def _clock(self, table: Table) -> tuple[int, Array] | None:
        """The column of times and its values in s, if there is one."""
        if self.time_column is None and not (has_times(table) and (table.has_headings or not self.against)):
            return None
        column = table.time_column() if self.time_column is None else table.index(self.time_column)
        return column, table.times(column, unit=self.time_unit, date_order=self.date_order)

    def _of_others(self, quantity: Quantity, key: str | None, names: tuple[str, ...]) -> Load | None:
        """The load, if it is against anything but time alone."""
        if self.file is None:
            axis = self.inline_axis()
            return None if axis is None else self.inline_load(axis, quantity, key)
        table = self.open()
        clock = self._clock(table)
        if clock and not (self.against or has_frames(clock[1])):
            return None
        axes = self.file_axes(table, names, has_times=clock is not None)
        return self.file_load(table, axes, clock, quantity, key) if axes else None


def has_frames(times: Array) -> bool:
    """Whether a table has many rows at each time, as a map in time does and a history does not."""
    return 2 * len(np.unique(times)) <= len(times)


def has_times(table: Table) -> bool:
    """Whether a table's column of times can be told, and is not merely its first."""
    if not table.has_headings:
        return table.width == 2
    clock = table.time_column()
    if clock in column_with_unit(table, "temperature"):
        return False  # a column called T
    name = table.names[clock].lower()
    named = name in ("t", "s", "zeit", "temps") or any(word in name for word in ("time", "elapsed", "second", "date"))
    return named or clock not in table.numeric_columns or clock in column_with_unit(table, "time")


@dataclass(frozen=True)
class LoadOf(Reader):
    """A quantity, its history, its formula or its table, as a `Load` that may follow the variables in `names`."""

    quantity: Quantity
    names: tuple[str, ...] = OF_PLACE

    def read(self, value: Any, key: str | None = None) -> Load:
        if isinstance(value, list) and value and isinstance(value[0], list):
            raise InputError("write a history as { table = [[time, value], …] }.")
        if not isinstance(value, dict):
            return History.constant(self.quantity.read(value, key))
        quantity = replace(self.quantity, low=0) if self.quantity.kind == "temperature" else self.quantity
        if "formula" in value:
            load = FormulaTable.read(value).load(quantity)
        else:
            load = TimeSeries.read(value).load(quantity, key, self.names)
        if isinstance(load, Varying) and (others := load.names - set(self.names)):
            remedy = _SPREAD.get(key or "", "") if others & set(POSITION) else ""
            raise InputError(f"it cannot follow '{min(others)}', but only {', '.join(self.names)}.{remedy}")
        return load

    def schema(self, describe: Describe) -> Schema:
        return {"anyOf": [self.quantity.schema(describe), describe(TimeSeries), describe(FormulaTable)]}


_SPREAD = {
    "power": " It is a total: for heat that differs from place to place, give heat_flux or heat_source.",
    "force": " It is a total: for a load that differs from place to place, give normal_pressure.",
}
POWER = LoadOf(Quantity("power"), ("t", "T", "speed"))
