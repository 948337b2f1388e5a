"""An interface's pressure: a load, a field imported from a file, or "computed"."""

from typing import Any, ClassVar

import numpy as np

from tcc_fem import model
from tcc_fem.errors import InputError
from tcc_fem.io.case.loads import LoadOf, TimeSeries, has_frames, has_times
from tcc_fem.io.case.reading import KeyedError, reading
from tcc_fem.io.case.section import Section
from tcc_fem.io.case.series import TableFile
from tcc_fem.io.case.values import COLUMN, FILE, NUMBER, TEXT, Choice, Custom, ListOf, Quantity, Whole, unit_of
from tcc_fem.model import RESULT_FILES

_LOAD = LoadOf(Quantity("contact pressure"))


class PressureField(Section, model.PressureField):
    """An interface's `pressure`, where a file gives it against position."""

    readers: ClassVar = {
        "file": FILE,
        "field": TEXT,
        "columns": ListOf(COLUMN, 2, 4, "columns: coordinates, then pressure"),
        "unit": unit_of("pressure"),
        "length_unit": unit_of("length"),
        "component": Whole(1, 9),
        "scale": NUMBER,
        "outside": Quantity("pressure", low=0),
        "tolerance": Quantity("length", low=0),
        "sheet": TEXT,
        "decimal": Choice((".", ",")),
    }

    def check(self) -> None:
        if self.file.suffix.lower() in RESULT_FILES:
            if given := self.given("columns", "sheet", "decimal"):
                raise KeyedError(given[0], "this key is only for a table. Remove it.")
        elif self.component is not None:
            raise KeyedError("component", "this key is only for a result file. Remove it.")
        self.at_most_one("field", "columns")


def _is_field(keys: dict[str, Any]) -> bool:
    """Whether a table of keys gives pressure against position, and not against time."""
    field = set(PressureField.readers)
    history = set(TimeSeries.readers)
    if "formula" in keys:
        return False
    if keys.keys() & (field - history):
        return True
    if "file" not in keys or keys.keys() & (history - field):
        return False
    source = TableFile.read({key: keys[key] for key in TableFile.readers if key in keys})
    assert source.file is not None
    if source.file.suffix.lower() in RESULT_FILES:
        return True
    table = source.open()
    if not table.has_headings and table.width == 2 and "length_unit" not in keys:
        if "scale" in keys:
            return True
        raise InputError(f"{table.source} has no headings. Give time_column = 1 for a history, or columns for a field.")
    if not has_times(table):
        return True
    if table.find("x", "y", "z", "r") is None:
        return "length_unit" in keys
    try:
        times = table.times()
    except InputError:
        return True  # its first column is text, such as the nodes' labels
    return not (has_frames(times) and np.ptp(times) > 0)  # a field at several times is a load's table


def _pressure(value: Any, key: str | None) -> model.Load | str:
    if isinstance(value, str) and value.strip()[:1].isalpha():
        if value.strip().lower() != "computed":
            raise InputError('write a pressure like "1 MPa", or "computed", or { file = "….csv" }.')
        return "computed"
    if isinstance(value, dict) and _is_field(value):
        field = PressureField.read(value)
        reading().note(NUMBER, field.scale, "scale")
        return field
    return _LOAD.read(value, key)


PRESSURE = Custom(_pressure, _LOAD, {"const": "computed"}, PressureField)
