"""The tables of a solve's report, from its summary."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from tcc_fem.report.page import Page
from tcc_fem.report.pictures import Field


class Column(NamedTuple):
    """A field of the summary, or one entry of it. It is shown as `value * factor`, or as a temperature."""

    label: str
    unit: str
    field: str
    entry: int | str | None = None
    factor: float = 1.0


DEGREES = "degrees"
_PER_METRE = ("W", "J", "N", "mm²")
_PEAK = [Column("Peak", DEGREES, "peak_temperature"), Column("At", "s", "peak_time")]

BODIES = [
    Column("Material", "", "material"),
    Column("Lowest", DEGREES, "min_temperature"),
    Column("Mean", DEGREES, "mean_temperature"),
    Column("Highest", DEGREES, "max_temperature"),
    *_PEAK,
]
PROBES = [Column("Body", "", "body"), Column("Temperature", DEGREES, "temperature"), *_PEAK]
BOUNDARIES = [
    Column("Area", "mm²", "area", factor=1e6),
    Column("Mean temperature", DEGREES, "mean_temperature"),
    Column("Heat in", "W", "heat_flow"),
    Column("By convection", "W", "heat_flow_by_convection"),
    Column("By radiation", "W", "heat_flow_by_radiation"),
    Column("Over the run", "J", "energy"),
]
INTERFACES = [
    Column("Side 1", "", "between", 0),
    Column("Side 2", "", "between", 1),
    Column("Area", "mm²", "area", factor=1e6),
    Column("Pressure", "MPa", "mean_pressure", factor=1e-6),
    Column("Conductance", "W/(m² K)", "mean_conductance"),
    Column("Face 1", DEGREES, "mean_temperature", 0),
    Column("Face 2", DEGREES, "mean_temperature", 1),
    Column("Jump", "K", "mean_jump"),
    Column("Into 1", "W", "heat_into", 0),
    Column("Into 2", "W", "heat_into", 1),
]
PATHS = [
    Column(label, unit, field, part)
    for field, unit in (("conductance_parts", "W/(m² K)"), ("heat_across_parts", "W"))
    for label, part in (("Solid", "solid"), ("Gap", "gap"), ("Radiation", "radiation"))
]
SLIDING = [
    Column("Speed", "m/s", "mean_speed"),
    Column("Frictional heat", "W", "frictional_heat"),
    Column("Share of side 1", "", "partition"),
    Column("Mean flash rise", "K", "mean_flash_temperature_rise"),
    Column("Peak flash rise", "K", "peak_flash_temperature_rise"),
    Column("Work", "J", "frictional_energy"),
    *_PEAK,
]
CONTACT = [
    Column("Force", "N", "contact_force"),
    Column("Closed area", "mm²", "closed_area", factor=1e6),
    Column("Highest pressure", "MPa", "max_pressure", factor=1e-6),
    Column("Widest gap", "µm", "max_gap", factor=1e6),
]
BOLTS = [Column("Force", "N", "force")]


class Tables:
    """Adds tables to a page, in the report's units."""

    def __init__(self, page: Page, temperature: Field, *, plane: bool) -> None:
        self._page = page
        self._temperature = temperature
        self._plane = plane

    def unit(self, unit: str) -> str:
        if unit == DEGREES:
            return self._temperature.unit
        return f"{unit}/m" if self._plane and unit in _PER_METRE else unit

    def add(
        self, subject: str, rows: Mapping[str, Mapping[str, Any]], columns: Sequence[Column], title: str = ""
    ) -> None:
        """A row for each name. A column in which no row has a value is left out."""
        columns = [each for each in columns if any(row.get(each.field) is not None for row in rows.values())]
        header = [subject, *(f"{each.label}\n{self.unit(each.unit)}" for each in columns)]
        cells = ([name, *(self._cell(row, each) for each in columns)] for name, row in rows.items())
        self._page.table(header, cells, title=title)

    def _cell(self, row: Mapping[str, Any], column: Column) -> Any:
        value = row.get(column.field)
        if value is not None and column.entry is not None:
            value = value[column.entry]
        if value is None or isinstance(value, str):
            return value
        return value * column.factor + (self._temperature.offset if column.unit == DEGREES else 0)
