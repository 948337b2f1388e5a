"""An interface's pressure: a load, a field imported from a file, or "computed"."""

from pathlib import Path
from typing import Annotated, Any

from tcc_fem.errors import InputError
from tcc_fem.io.case.loads import Load, TableFile, TimeSeries, has_times
from tcc_fem.io.case.section import KeyedError, Section
from tcc_fem.io.case.values import COLUMN, FILE, NUMBER, TEXT, Choice, Custom, ListOf, Quantity, Whole, unit_of
from tcc_fem.model.history import History

_LOAD = Load(Quantity("contact pressure"))
RESULT_FILES = (".vtu", ".pvtu", ".xdmf", ".xmf")


class PressureField(Section):
    """Pressure over the face, from a table of points or another solver's result file."""

    file: Annotated[Path, FILE]
    field: Annotated[str | None, TEXT] = None
    columns: Annotated[tuple[str | int, ...] | None, ListOf(COLUMN, 2, 4, "columns: coordinates, then pressure")] = None
    unit: Annotated[str | None, unit_of("pressure")] = None
    length_unit: Annotated[str | None, unit_of("length")] = None
    component: Annotated[int | None, Whole(1, 9)] = None
    scale: Annotated[float, NUMBER] = 1.0
    outside: Annotated[float | None, Quantity("pressure", low=0)] = None
    tolerance: Annotated[float, Quantity("length", low=0)] = 0.0
    sheet: Annotated[str | None, TEXT] = None
    decimal: Annotated[str | None, Choice((".", ","))] = None

    def check(self) -> None:
        is_result = self.file.suffix.lower() in RESULT_FILES
        for key in self.given(*(("columns", "sheet", "decimal") if is_result else ("component",))):
            raise KeyedError(key, f"this key is only for {'a table' if is_result else 'a result file'}. Remove it.")
        self.at_most_one("field", "columns")


def _is_field(keys: dict[str, Any]) -> bool:
    """Whether a table of keys gives pressure against position, and not against time."""
    field = set(PressureField.keys())
    history = set(TimeSeries.keys())
    if keys.keys() & (field - history):
        return True
    if "file" not in keys or keys.keys() & (history - field):
        return False
    source = TableFile.model_validate({key: keys[key] for key in TableFile.keys() if key in keys})  # noqa: SIM118
    assert source.file is not None
    if source.file.suffix.lower() in RESULT_FILES:
        return True
    table = source.open()
    if not table.has_headings and table.width == 2:
        raise InputError(f"{table.source} has no headings. Give time_column = 1 for a history, or columns for a field.")
    return not has_times(table) or table.find("x", "y", "z", "r") is not None


def _pressure(value: Any, key: str | None) -> History | PressureField | str:
    if isinstance(value, str) and value.strip()[:1].isalpha():
        if value.strip().lower() != "computed":
            raise InputError('write a pressure like "1 MPa", or "computed", or { file = "….csv" }.')
        return "computed"
    if isinstance(value, dict) and _is_field(value):
        return PressureField.model_validate(value)
    return _LOAD.read(value, key)


PRESSURE = Custom(_pressure, _LOAD, {"const": "computed"}, PressureField)
