"""A load's table against position, temperature or speed, such as a measured flatness map."""

from collections.abc import Collection
from typing import Annotated

import numpy as np

from tcc_fem.errors import InputError
from tcc_fem.io.case.reading import KeyedError, inside, reading
from tcc_fem.io.case.section import Section
from tcc_fem.io.case.series import Series, checked_column, column_with_unit
from tcc_fem.io.case.values import FLAG, OFFSET, SCALE, Choice, Quantity, unit_of
from tcc_fem.io.tables import Table
from tcc_fem.io.units import conversion
from tcc_fem.io.units.numbers import normalise, split_number
from tcc_fem.model.load import Array
from tcc_fem.model.load_table import LoadTable, Points
from tcc_fem.model.varying import POSITION

#: Each variable of a table as a case writes it, and as a formula does.
_AXES = {**{axis: axis for axis in POSITION}, "temperature": "T", "speed": "speed"}
_KINDS = {**dict.fromkeys(POSITION, "length"), "T": "temperature", "speed": "speed"}
_HEIGHTS = ("z", "height", "heights", "deviation", "flatness")


def check_adjustment(table: Section, quantity: Quantity, scale: float, offset: float) -> None:
    """A temperature may be shifted, and any other load scaled."""
    if quantity.kind != "temperature":
        if table.written("offset"):
            raise KeyedError("offset", "this key is only for a temperature. Use 'scale'.")
        reading().note(SCALE, scale, "scale")
    elif table.written("scale"):
        raise KeyedError("scale", "a temperature cannot be scaled. Use 'offset'.")
    else:
        reading().note(OFFSET, offset, "offset")


class TableAxes(Series):
    """The keys of a load's table whose variable is not time alone."""

    against: Annotated[str | None, Choice(tuple(_AXES))] = None
    length_unit: Annotated[str | None, unit_of("length")] = None
    heights: Annotated[bool | None, FLAG] = None
    offset: Annotated[float, OFFSET] = 0.0

    def scaled(self, values: Array, quantity: Quantity) -> Array:
        check_adjustment(self, quantity, self.scale, self.offset)
        if quantity.kind != "temperature":
            return super().scaled(values, quantity)
        with inside("offset"):
            quantity.within(float(values.min()) + self.offset)
        return values + self.offset

    def inline_axis(self) -> str | None:
        """The variable of the inline rows, which `against` or their unit tells. None is time."""
        assert self.table is not None
        if self.against:
            return _AXES[self.against]
        units = (split_number(normalise(row[0][:200]))[1] for row in self.table if isinstance(row[0], str))
        unit = next(filter(None, units), None)
        if unit is None or _is_of(unit, "time"):
            return None
        if _is_of(unit, "length"):
            raise InputError('say along which coordinate the rows lie, as in against = "x".')
        return next((axis for axis in ("T", "speed") if _is_of(unit, _KINDS[axis])), None)

    def file_axes(self, table: Table, names: Collection[str], *, has_times: bool) -> dict[str, int]:
        """The column of each variable but time. A log's columns of positions or temperatures are only its readings."""
        if self.against:
            with inside("against"):
                return {_AXES[self.against]: table.index(self.against) if table.has_headings else 0}
        found = {axis: column for axis in POSITION if (column := table.find(axis)) is not None}
        if self.column is not None:
            with inside("column"):
                found = {axis: column for axis, column in found.items() if column != table.index(self.column)}
        elif len(found) == len(table.numeric_columns) and "z" in found:
            del found["z"]  # a map of x, y and z
        if found or has_times:
            return found
        for axis in ("T", "speed"):
            columns = column_with_unit(table, _KINDS[axis])
            if axis in names and len(columns) == 1:
                return {axis: columns[0]}
        return {}

    def inline_load(self, axis: str, quantity: Quantity, key: str | None) -> LoadTable:
        """The inline rows, against this variable."""
        places = self.inline(0, Quantity(_KINDS[axis]), self.length_unit if axis in POSITION else None, key)
        return self._load({axis: places}, None, self.inline(1, self._of_values(quantity), self.unit, key), quantity)

    def file_load(
        self, table: Table, axes: dict[str, int], clock: tuple[int, Array] | None, quantity: Quantity, key: str | None
    ) -> LoadTable:
        """The file's rows, against the variables in these columns, and against the times in `clock`'s."""
        places = {}
        for axis, column in axes.items():
            unit = self.length_unit if axis in POSITION else None
            if axis in POSITION and not (unit or table.unit_of(column, "length")):
                raise InputError(f'{table.source} states no unit for {axis}. Add one, as in length_unit = "mm".')
            places[axis] = checked_column(table, column, Quantity(_KINDS[axis]), unit)
        taken = [*axes.values(), *(clock[:1] if clock else ())]
        column = self.value_column(table, taken, key)
        if key == "clearance" and self.heights is None and table.names[column].lower() in _HEIGHTS:
            reading().warn(
                key,
                f"the column '{table.names[column]}' is read as the distance between the faces. If it is the height "
                "of a face, whose high spots touch first, add heights = true; if not, heights = false.",
            )
        values = checked_column(table, column, self._of_values(quantity), self.unit)
        return self._load(places, clock[1] if clock else None, values, quantity)

    def _of_values(self, quantity: Quantity) -> Quantity:
        return Quantity("length") if self.heights else quantity

    def _load(self, places: dict[str, Array], times: Array | None, values: Array, quantity: Quantity) -> LoadTable:
        if self.heights:
            values = values.max() - values
        values = self.scaled(values, quantity)
        # A face in a plane has one coordinate that does not change, but for rounding.
        widths = {axis: np.ptp(each) for axis, each in places.items()}
        axes = tuple(axis for axis in places if widths[axis] > 1e-6 * max(widths.values()))
        if "r" in axes and "x" in axes:
            axes = tuple(axis for axis in axes if axis != "r")
        if not axes:
            raise InputError(f"the table needs rows at two values of {' or '.join(places)}, or more.")
        points, point_of = np.unique(np.column_stack([places[axis] for axis in axes]), axis=0, return_inverse=True)
        frames, frame_of = np.unique(np.zeros(len(values)) if times is None else times, return_inverse=True)
        if len(frames) * len(points) > len(values):
            raise InputError("the table must have the same points at every time. Add the rows that are missing.")
        grid = np.full((len(frames), len(points)), np.nan)
        grid[frame_of, point_of.ravel()] = values
        if not np.array_equal(grid[frame_of, point_of.ravel()], values) or np.isnan(grid).any():
            raise InputError("the table has two values at one point. Keep one, or move one a little.")
        return LoadTable(
            axes=axes,
            points=Points(points),
            values=grid,
            times=frames if len(frames) > 1 else np.empty(0),
            low=quantity.low,
        )

    def refuse_unless_map(self) -> None:
        """Refuse the keys that mean nothing for a history."""
        if given := self.given("length_unit", "heights"):
            raise KeyedError(given[0], "this key is for a table of position. Head its columns x, y, z or r.")


def _is_of(unit: str, kind: str) -> bool:
    try:
        conversion(unit, kind)
    except InputError:
        return False
    return True
