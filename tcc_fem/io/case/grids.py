"""Conductance, friction and layers as tables against pressure, temperature, speed and clearance."""

from dataclasses import dataclass
from itertools import product
from typing import Annotated, Any, ClassVar

import numpy as np

from tcc_fem import laws
from tcc_fem.errors import InputError
from tcc_fem.io.case.reading import KeyedError, inside, shown
from tcc_fem.io.case.section import Describe, Reader, Schema
from tcc_fem.io.case.series import ROWS, Series, TableFile, checked_column, read_cells
from tcc_fem.io.case.values import TEMPERATURE, Custom, ListOf, Quantity
from tcc_fem.io.units import parse_quantity
from tcc_fem.model.load import Array

_AXES = {
    "pressure": Quantity("pressure", low=0),
    "temperature": TEMPERATURE,
    "speed": Quantity("speed", low=0),
    "clearance": Quantity("length", low=0),
}
_HEADINGS = {
    "pressure": ("contact pressure", "P"),
    "temperature": ("temp", "T"),
    "speed": ("velocity", "V"),
    "clearance": ("gap", "distance"),
}
_LAYER_HEADINGS = {
    "gap width": ("thickness", "bond line"),
    "conductivity": ("conductivity", "k"),
    "contact resistance": ("resistance", "impedance", "thermal impedance"),
    "number": ("strain", "deflection", "compression"),
}


class Grid(Series):
    """Values on a grid: given with their axes, as rows against one variable, or in a file with a row for each."""

    axes: ClassVar[tuple[str, ...]]
    headings: ClassVar[tuple[str, ...]]

    pressures: Annotated[tuple[float, ...] | None, ListOf(_AXES["pressure"])] = None
    temperatures: Annotated[tuple[float, ...] | None, ListOf(TEMPERATURE)] = None
    values: Annotated[Any, Custom(lambda value, _: value, {"type": "array"})] = None

    def check(self) -> None:
        self.at_most_one("values", "table", "file")
        self.only_with_file("column")
        lists = [f"{axis}s" for axis in self.axes]
        if not self.given("values", "table", "file") or bool(self.given(*lists)) != (self.values is not None):
            raise InputError(f"give 'values' with any of {', '.join(lists)}; or else a 'table' of rows, or a 'file'.")

    def grid(self, quantity: Quantity) -> dict[str, Any]:
        """The arguments of a table of the laws."""
        grid = self._as_written(quantity)
        return grid | {"values": self.scaled(grid["values"], quantity)}

    def _as_written(self, quantity: Quantity) -> dict[str, Any]:
        if self.file is not None:
            return self._from_file(quantity)
        if self.table is not None:
            axis = next(
                (axis for axis in self.axes if all(_is_of(row[0], _AXES[axis].kind) for row in self.table)), None
            )
            if axis is None or not any(isinstance(row[0], str) and not _is_of(row[0], "") for row in self.table):
                raise KeyedError("table", f"start each row with a {' or a '.join(self.axes)}, with its unit.")
            return {f"{axis}s": self.inline(0, _AXES[axis], None), "values": self.inline(1, quantity, self.unit)}
        axes = {name: getattr(self, name) for name in self.given(*(f"{axis}s" for axis in self.axes))}
        with inside("values"):
            return axes | {"values": self._nested(self.values, list(axes.items()), quantity)}

    def headings_of(self, quantity: Quantity) -> tuple[str, ...]:
        """How a file may head its column of values."""
        return self.headings

    def _nested(self, value: Any, axes: list[tuple[str, Any]], quantity: Quantity) -> Array:
        name, points = axes[0]
        if not isinstance(value, list) or len(value) != len(points):
            raise InputError(f"expected a list of {len(points)}, one for each of the {name}, but found {shown(value)}.")
        if len(axes) == 1:
            return read_cells(value, quantity, self.unit, "values")
        rows = []
        for index, row in enumerate(value):
            with inside(index):
                rows.append(self._nested(row, axes[1:], quantity))
        return np.array(rows)

    def _from_file(self, quantity: Quantity) -> dict[str, Any]:
        table = self.open()
        found = {axis: table.find(axis, *_HEADINGS[axis]) for axis in self.axes}
        columns = {axis: column for axis, column in found.items() if column is not None}
        others = [column for column in table.numeric_columns if column not in columns.values()]
        headings = self.headings_of(quantity)
        column = table.find(*headings) if self.column is None else table.index(self.column)
        if not columns or (column is None and len(others) != 1):
            raise InputError(f"{table.source} needs a column '{headings[0]}', and any of: {', '.join(self.axes)}.")
        values = checked_column(table, others[0] if column is None else column, quantity, self.unit)
        axes = {}
        positions = []
        for axis, index in columns.items():
            axes[f"{axis}s"], position = np.unique(checked_column(table, index, _AXES[axis], None), return_inverse=True)
            positions.append(position.tolist())
        shape = [len(points) for points in axes.values()]
        cells = dict(zip(zip(*positions, strict=True), values, strict=True))
        if not len(cells) == len(values) == np.prod(shape, dtype=float):
            raise InputError(
                f"{table.source} needs exactly one row for each {' and '.join(columns)}: it has {len(values)} rows "
                f"for {' × '.join(map(str, shape))} values."
            )
        return axes | {"values": np.reshape([cells[index] for index in product(*map(range, shape))], shape)}


def follows_time(keys: dict[str, Any]) -> bool:
    """Whether a table of keys gives a conductance against time, and not against what a grid may have."""
    if keys.keys() & {"formula", "repeat", "time_column", "time_unit"}:
        return True
    if "file" in keys:
        table = TableFile.read({key: keys[key] for key in TableFile.readers if key in keys}).open()
        is_grid = any(table.find(axis, *_HEADINGS[axis]) is not None for axis in ConductanceGrid.axes)
        return not is_grid and table.find("time") is not None
    rows = keys["table"] if isinstance(keys.get("table"), list) else []
    firsts = [row[0] for row in rows if isinstance(row, list) and row]
    return any(_is_of(cell, "time") and not _is_of(cell, "") for cell in firsts)


def _is_of(cell: Any, kind: str) -> bool:
    try:
        parse_quantity(cell, kind or "number")
    except InputError:
        return False
    return True


class ConductanceGrid(Grid):
    """h against any of pressure, temperature and clearance, with `values` nested in that order."""

    axes = ("pressure", "temperature", "clearance")
    headings: ClassVar[tuple[str, ...]] = ("conductance", "h")

    clearances: Annotated[tuple[float, ...] | None, ListOf(_AXES["clearance"])] = None


class ResistanceGrid(ConductanceGrid):
    """The same for a resistance."""

    headings = ("resistance", "impedance", "thermal impedance", "R")


class LayerGrid(Grid):
    """A value of a layer against pressure, temperature or both."""

    axes = ("pressure", "temperature")

    def headings_of(self, quantity: Quantity) -> tuple[str, ...]:
        return _LAYER_HEADINGS[quantity.kind]  # one file may hold all of a maker's curves

    @staticmethod
    def follows_pressure(keys: dict[str, Any]) -> bool:
        """Whether a table of keys gives values against pressure, and not against temperature alone."""
        if "file" in keys:
            source = TableFile.read({key: keys[key] for key in TableFile.readers if key in keys})
            return source.open().find("pressure", *_HEADINGS["pressure"]) is not None
        rows = ROWS.read(keys["table"]) if "table" in keys else []
        return "values" in keys or any(_is_of(row[0], "pressure") and not _is_of(row[0], "") for row in rows)


class FrictionGrid(Grid):
    """The friction coefficient against any of temperature, speed and pressure, with `values` nested in that order."""

    axes = ("temperature", "speed", "pressure")
    headings = ("friction", "friction coefficient", "mu", "μ")

    speeds: Annotated[tuple[float, ...] | None, ListOf(_AXES["speed"])] = None


@dataclass(frozen=True)
class Tabulated(Reader):
    """A quantity, or a grid of them as a table of the laws."""

    quantity: Quantity
    section: type[Grid]
    build: type[laws.ConductanceTable | laws.FrictionTable | laws.LayerTable]

    def read(self, value: Any, key: str | None = None) -> Any:
        if isinstance(value, dict):
            return self.build(**self.section.read(value).grid(self.quantity))
        return self.quantity.read(value, key)

    def schema(self, describe: Describe) -> Schema:
        return {"anyOf": [self.quantity.schema(describe), describe(self.section)]}


CONDUCTANCE = Tabulated(Quantity("conductance", low=0), ConductanceGrid, laws.ConductanceTable)
RESISTANCE = Tabulated(Quantity("contact resistance", positive=True), ResistanceGrid, laws.ResistanceTable)
FRICTION = Tabulated(Quantity(low=0, high=10), FrictionGrid, laws.FrictionTable)
