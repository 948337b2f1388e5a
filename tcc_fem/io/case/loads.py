"""A load: a quantity, or its history."""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from tcc_fem.errors import InputError
from tcc_fem.io.case.section import Describe, Reader, Schema
from tcc_fem.io.case.series import Series, column_with_unit
from tcc_fem.io.case.values import (
    COLUMN,
    Choice,
    Quantity,
    unit_of,
)
from tcc_fem.io.tables import Table
from tcc_fem.model.history import History

TIME = Quantity("time")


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
class LoadOf(Reader):
    """A quantity or its history, as a `History`."""

    quantity: Quantity

    def read(self, value: Any, key: str | None = None) -> History:
        if isinstance(value, dict):
            return TimeSeries.read(value).history(self.quantity, key)
        if isinstance(value, list) and value and isinstance(value[0], list):
            raise InputError("write a history as { table = [[time, value], …] }.")
        return History.constant(self.quantity.read(value, key))

    def schema(self, describe: Describe) -> Schema:
        return {"anyOf": [self.quantity.schema(describe), describe(TimeSeries)]}
