"""Measured profiles and height maps: from tables, and from instruments' own files."""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from tcc_fem.errors import InputError, shorten
from tcc_fem.io.instruments import is_instrument_file, read_instrument
from tcc_fem.io.profile_grids import even_profile, gridded, is_even
from tcc_fem.io.tables import Table, read_table
from tcc_fem.io.units import conversion, parse_number, parse_quantity
from tcc_fem.laws.checks import Array
from tcc_fem.laws.topography import LEAST_POINTS, Topography

_POSITIONS = ("x", "position", "distance", "length", "lateral", "traverse", "x position", "pos")
_HEIGHTS = ("z", "height", "heights", "profile", "elevation", "z height")
_COUNTERS = ("index", "no", "no.", "nr", "n", "i", "#", "point", "sample")
# Lines above the data, as in "Spacing: 0.5 µm", "Step (µm) = 0.5", and Gwyddion's "# Value units: m".
_NOTES = {
    "spacing": r"(?:x[ _-]?)?(?:spacing|step(?: size)?|pitch|pixel size|sampling interval|dx)",
    "y spacing": r"y[ _-]?(?:spacing|step(?: size)?|pitch)|dy",
    "width": "width",
    "height": "height",
    "height unit": r"(?:value|height|z)[ _-]?units?",
}


@dataclass
class ProfileSettings:
    """What the user says of a file, where it does not say so itself.

    Attributes:
        height_unit: The unit of the heights.
        position_unit: The unit of the positions.
        spacing: The distance between points, in m, if the file has no positions: along x, and perhaps along y.
        column: The heights' column, by name or by number from 1; or an instrument file's channel.
        sheet: The sheet of a workbook.
        decimal: The decimal mark.
    """

    height_unit: str | None = None
    position_unit: str | None = None
    spacing: list[float] = field(default_factory=list)
    column: str | None = None
    sheet: str | None = None
    decimal: str | None = None


def read_topography(path: str | Path, settings: ProfileSettings | None = None) -> tuple[Topography, list[str]]:
    """A profile or a map, and warnings of what was assumed.

    A table may hold heights alone, x and z, rows of x, y and z on a grid, or a matrix with x along its rows.
    """
    settings = settings or ProfileSettings()
    if is_instrument_file(path):
        heights, spacing = read_instrument(Path(path), settings.column)
        unused = settings.spacing or settings.height_unit or settings.position_unit
        warnings = [f"{path} states its own units and spacing, and they are used."] if unused else []
    else:
        least = 1 if settings.spacing or not settings.position_unit else 2
        table = read_table(path, sheet=settings.sheet, decimal=settings.decimal, min_columns=least)
        (heights, spacing) = _Reader(table, settings).read()
        warnings = table.warnings
    try:
        return Topography(heights, spacing), warnings
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


class _Reader:
    """Works out which of the layouts a table has, and its units."""

    def __init__(self, table: Table, settings: ProfileSettings) -> None:
        self.table = table
        self.settings = settings
        self.unitless = set[str]()
        self.height_unit = settings.height_unit
        if stated := self._note("height unit"):
            if self.height_unit and not conversion(stated, "length").same_as(conversion(self.height_unit, "length")):
                raise self._error(f"the file gives its heights in '{stated}', not in '{self.height_unit}'.")
            self.height_unit = stated

    def read(self) -> tuple[Array, tuple[float, ...]]:
        table = self.table
        is_matrix = table.width >= LEAST_POINTS and not self.settings.column
        heights, spacing = self._matrix() if is_matrix else self._columns()
        known = heights[~np.isnan(heights)]
        if self.unitless and known.size > 1:
            # Millimetres and micrometres must not pass for metres.
            if max(spacing) > 1e-4 * ("position" in self.unitless or np.inf) or (
                "height" in self.unitless and (known.std() > 1e-4 or np.abs(np.diff(known)).mean() > 2 * min(spacing))
            ):
                flags = " and ".join(f"--{name}-unit" for name in sorted(self.unitless))
                raise self._error(f'it states no unit. Give {flags}, or put the units in the headings, as in "z (um)".')
            table.warnings.append(f"{table.source} states no unit, so its numbers were read as metres.")
        return heights, spacing

    def _error(self, message: str) -> InputError:
        return InputError(f"{self.table.source}: {message}")

    def _note(self, key: str) -> str | None:
        pattern = rf'[#%/!\s"]*(?:{_NOTES[key]})\s*(?:[(\[](.+?)[)\]])?["\s]*[:=,;\t]["\s]*(.+?)[",;\s]*'
        for line in [*self.table.notes, "\t".join(self.table.headings[:3])]:
            if match := re.fullmatch(pattern, line[:200], re.IGNORECASE):
                return re.sub(r'["\t;]+|,(?!\d)', " ", f"{match[2]} {match[1] or ''}").strip()
        return None

    def _noted_length(self, key: str) -> float | None:
        text = self._note(key)
        if text and text[-1].isalpha():
            with suppress(InputError):
                return parse_quantity(text, "length")
        return None

    def _spacing(self, shape: tuple[int, ...]) -> tuple[float, ...]:
        """For a file with no positions."""
        noted = [step for key in ("spacing", "y spacing")[: len(shape)] if (step := self._noted_length(key))]
        sizes = [self._noted_length(key) for key in ("width", "height")]
        if not noted and len(shape) == 2 and sizes[0] and sizes[1]:
            noted = [sizes[0] / shape[0], sizes[1] / shape[1]]
        if noted:
            return self._agreed(*noted)
        if not self.settings.spacing:
            raise self._error("it has no positions. Give the distance between its points, as in --spacing '0.5 um'.")
        return tuple(self.settings.spacing)

    def _agreed(self, *steps: float) -> tuple[float, ...]:
        if (given := self.settings.spacing) and not np.allclose((given * 2)[: len(steps)], steps, 0.01, 0):
            raise self._error(f"its points are {steps[0] * 1e6:.4g} µm apart, which is not what --spacing says.")
        return steps

    def _scale(self, what: str, unit: str | None) -> float:
        if unit is None:
            self.unitless.add(what)
        return conversion(unit, "length").scale if unit else 1.0

    def _lengths(self, column: int, what: str) -> Array:
        unit = self.height_unit if what == "height" else self.settings.position_unit
        values = self.table.column(column, "length", unit=unit, missing="nan" if what == "height" else "refuse")
        if not (unit or self.table.unit_of(column, "length")) and not self._cells_have_units(column):
            self.unitless.add(what)
        return values

    def _cells_have_units(self, column: int) -> bool:
        return any(re.search(r"\d\s*[a-df-zµμ]", cell) for cell in self.table.text(column)[:20])

    def _columns(self) -> tuple[Array, tuple[float, ...]]:
        table = self.table
        wanted = self.settings.column
        counter = table.find(*_COUNTERS)
        columns = [column for column in table.numeric_columns if column != counter]
        x, y = table.find(*_POSITIONS), table.find("y", "y position")
        if wanted:
            z = table.index(int(wanted) - 1 if wanted.isdecimal() and int(wanted) else wanted)
        elif (z := table.find(*_HEIGHTS)) is None:  # type: ignore[assignment]
            others = [column for column in columns if column != x]
            if not others:
                raise self._error("it has no column of heights.")
            z = others[-1]
        rest = [column for column in columns if column != z]
        if not rest:
            return self._lengths(z, "height"), self._spacing((len(table),))
        x = rest[0] if x is None or x == z else x
        rest = [column for column in rest if column != x]
        if self.settings.spacing and not table.has_headings and not rest and _counts(table.column(x)):
            return self._lengths(z, "height"), tuple(self.settings.spacing)
        positions = self._lengths(x, "position")
        heights = self._lengths(z, "height")
        y = rest[0] if y in (None, z) and len(rest) == 1 else y
        # A profile's positions are all but distinct. A map's, or those of a profile along y, repeat.
        if y is not None and y != z and len(np.unique(positions)) <= len(positions) / 8:
            across = self._lengths(y, "position")
            if np.ptp(positions) > 0:
                heights, steps = gridded(positions, across, heights, table.source)
                return heights, self._agreed(*steps)
            positions = across
        elif rest and not wanted and table.find(*_HEIGHTS) is None:
            raise self._error("more than one column may hold the heights. Name it, or number it from 1, with --column.")
        elif y is not None and table.names[y].lower() == "y" and y != z:
            across = self._lengths(y, "position")
            positions = np.hypot(positions - positions[0], across - across[0])
        heights, step = even_profile(positions, heights, table.source, table.warnings)
        return heights, self._agreed(step)

    def _matrix(self) -> tuple[Array, tuple[float, ...]]:
        """Each row runs along x. The first row and column may hold the positions."""
        table = self.table
        scale = self._scale("height", self.height_unit)
        if 0 not in table.numeric_columns and len(table) <= 2:
            raise self._error("its values run along the rows. Save them as columns.")
        values = table.matrix(missing="nan")
        x = None
        with suppress(InputError):
            x = np.array([parse_number(heading) for heading in table.headings[1:]])
        if x is not None and not is_even(x):
            raise self._error(f"its first row starts with '{shorten(table.headings[0])}', which is not a number.")
        if x is None and len(values) > 1 and is_even(values[0, 1:]) and is_even(values[1:, 0]):
            x = values[0, 1:]
            values = values[1:]
        if len(values) == 2 and is_even(values[0]):
            positions = values[0] * self._scale("position", self.settings.position_unit)
            heights, step = even_profile(positions, scale * values[1], table.source, table.warnings)
            return heights, self._agreed(step)
        if len(values) == 1:
            return scale * values[0], self._spacing(values[0].shape)
        if not is_even(values[:, 0]):
            if is_even(values[0]):
                raise self._error("its first row holds positions, but its first column does not. Delete that row.")
            return scale * values.T, self._spacing(values.T.shape)
        if x is None:
            raise self._error("its first column holds positions, but its first row does not. Choose a --column.")
        if self.settings.spacing and _counts(x) and _counts(values[:, 0]):
            return scale * values[:, 1:].T, tuple(self.settings.spacing)
        unit = self._scale("position", self.settings.position_unit)
        steps = (unit * np.ptp(along) / (len(along) - 1) for along in (x, values[:, 0]))
        return scale * values[:, 1:].T, self._agreed(*steps)


def _counts(values: Array) -> bool:
    """Whether these number the points, and so are no positions."""
    return bool(values[0] in (0, 1) and (np.diff(values) == 1).all())
