"""Measured profiles and height maps: from tables, and from instruments' own files."""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from tcc_fem.errors import InputError, shorten
from tcc_fem.io.arguments import blaming
from tcc_fem.io.instruments import Channel, UnknownFormat, is_instrument_file, read_instrument, read_unpacked
from tcc_fem.io.profile_grids import even_profile, gridded, is_even
from tcc_fem.io.profile_text import Notes, is_note, require_one_map, without_counts
from tcc_fem.io.tables import Table, parse_table, read_table
from tcc_fem.io.tables.workbook import OLD_EXCEL_MARK, ZIP_MARK
from tcc_fem.io.text import decode
from tcc_fem.io.units import conversion, is_unit, parse_number
from tcc_fem.laws.checks import Array, Mask
from tcc_fem.laws.topography import LEAST_POINTS, Topography

_POSITIONS = (
    *("x", "position", "distance", "length", "lateral", "traverse", "x position", "pos"),
    *("weg", "länge", "strecke", "longueur", "distancia", "distanza", "posición", "posizione", "位置", "距離"),
)
_HEIGHTS = (
    *("z", "height", "heights", "profile", "elevation", "z height"),
    *("höhe", "profil", "hauteur", "altura", "altezza", "perfil", "profilo", "výška", "высота", "高さ", "高度", "높이"),
)
_COUNTERS = ("index", "no", "no.", "nr", "n", "i", "#", "point", "sample")
_VALID = ("valid", "validity", "is valid", "ok", "gültig", "valide", "válido", "valido")
_INVALID = ("invalid", "ungültig", "bad", "dropout", "missing")
_TRUE = ("1", "true", "yes", "y", "ok", "valid", "wahr", "ja", "vrai", "oui")
_FALSE = ("0", "false", "no", "n", "invalid", "falsch", "nein", "faux", "non", "")
_NO_POSITIONS = "it has no positions. Give the distance between its points, as in --spacing '0.5 um'."

type Heights = tuple[Array, tuple[float, ...]]


@dataclass
class ProfileSettings:
    """What the user says of a file, which overrules what the file says, with a warning.

    Attributes:
        height_unit: The unit of the heights.
        position_unit: The unit of the positions.
        spacing: The distance between points, in m: along x, and perhaps along y.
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
    warnings: list[str] = []
    heights, spacing = _read(path, settings, warnings)
    with blaming(str(path)):
        return Topography(heights, spacing), warnings


def _read(path: str | Path, settings: ProfileSettings, warnings: list[str]) -> Heights:
    content = read_unpacked(path)
    text = None
    cause = f"{path} is in an instrument's own format."
    is_workbook = content.startswith(ZIP_MARK) and b"xl/workbook" in content
    if not is_instrument_file(path, content) and not is_workbook:
        cause = f"{path} is not a text file or an .xlsx workbook."
        if content.startswith(OLD_EXCEL_MARK):
            cause += " If it is an old or encrypted Excel file, save it as .xlsx."
        with suppress(InputError):
            text = decode(content)
    if text is None and not is_workbook:
        try:
            return _of_channel(path, read_instrument(path, content, settings.column), settings, warnings)
        except UnknownFormat as error:
            raise InputError(f"{cause} {error}") from None
    require_one_map(text or "", str(path))
    try:
        table = _table(path, text, settings)
        found = _Reader(table, settings).read()
    except InputError:
        if channel := _recognised(path, content, settings):
            warnings.append(f"{path} is no plain table, and was read by SurfaceTopography as '{channel.format}'.")
            return _of_channel(path, channel, settings, warnings)
        raise
    warnings += table.warnings
    return found


def _table(path: str | Path, text: str | None, settings: ProfileSettings) -> Table:
    least = 1 if settings.spacing or not settings.position_unit else 2
    if text is None:
        return read_table(path, sheet=settings.sheet, decimal=settings.decimal, min_columns=least)
    text, blanked = without_counts(text)
    table = parse_table(text, source=str(path), decimal=settings.decimal, min_columns=least)
    # A lone count above decimals leaves no doubt.
    if len(blanked) > 1 or (blanked and table.width == 1 and all(cell.isdecimal() for cell in table.text(0)[:3])):
        left_out = shorten(", ".join(blanked))
        table.warnings.append(f"{path}: its first numbers ({left_out}) were taken for a header that counts the points.")
    return table


def _recognised(path: str | Path, content: bytes, settings: ProfileSettings) -> Channel | None:
    """An instrument's text or workbook, if it states its own units and size."""
    if not settings.sheet and not settings.decimal:
        with suppress(InputError):
            channel = read_instrument(path, content, settings.column)
            # Columns of positions are ours to judge, and so is what was wrong with them.
            if channel.unit and channel.spacing and channel.format != "xyz":
                return channel
    return None


def _of_channel(path: str | Path, channel: Channel, settings: ProfileSettings, warnings: list[str]) -> Heights:
    def scale(what: str, given: str | None) -> float:
        if not (unit := _overruled_unit(path, what, channel.unit, given, warnings)):
            raise InputError(f"{path}: it states no unit. Give --{what}-unit.")
        with blaming(str(path)):
            return conversion(unit, "length").scale

    heights = scale("height", settings.height_unit) * channel.heights
    if settings.spacing and not (channel.spacing and channel.unit):
        return heights, tuple(settings.spacing)
    if not channel.spacing:
        raise InputError(f"{path}: {_NO_POSITIONS}")
    steps = scale("position", None if settings.spacing else settings.position_unit) * np.array(channel.spacing)
    return heights, _overruled_spacing(path, tuple(steps.tolist()), settings.spacing, warnings)


def _overruled_unit(
    source: str | Path, what: str, stated: str | None, given: str | None, warnings: list[str]
) -> str | None:
    """The user's unit, or else the file's."""
    if stated and given:
        with suppress(InputError):
            if conversion(stated, "length").same_as(conversion(given, "length")):
                return given
        warning = f"{source} gives its {what}s in '{stated}', but they were read in '{given}', as you asked."
        if warning not in warnings:
            warnings.append(warning)
    return given or stated


def _overruled_spacing(
    source: str | Path, stated: tuple[float, ...], given: list[float], warnings: list[str]
) -> tuple[float, ...]:
    """The user's spacing, or else the file's."""
    if given and not np.allclose((given * 2)[: len(stated)], stated, 0.01, 0):
        steps = " by ".join(f"{step * 1e6:.4g}" for step in stated)
        warnings.append(f"{source} gives a spacing of {steps} µm, but --spacing was used in its place.")
    return tuple(given) or stated


class _Reader:
    """Works out which of the layouts a table has, and its units."""

    def __init__(self, table: Table, settings: ProfileSettings) -> None:
        self.table = table
        self.settings = settings
        self.notes = Notes([*table.notes, "\t".join(table.headings[:3])])
        self.unitless = set[str]()
        self.factor = 1.0
        self.stated = {what: self.notes.unit(what) for what in ("height", "position")}
        self.given = {"height": settings.height_unit, "position": settings.position_unit}
        with blaming(table.source):
            noted = self.notes.factor()
        if noted:
            self._use_factor(*noted)

    def _use_factor(self, factor: float, unit: str | None) -> None:
        warn = self.table.warnings.append
        if unit and self.given["height"]:
            warn(f"{self.table.source} scales its heights by {factor:g} {unit}, but your unit was used in its place.")
            return
        self.factor = factor
        self.stated["height"] = unit or self.stated["height"]
        if not unit and factor != 1:
            warn(f"{self.table.source}: the heights were multiplied by its scale factor, {factor:g}.")

    def read(self) -> Heights:
        table = self.table
        is_matrix = table.width >= LEAST_POINTS and not self.settings.column
        heights, spacing = self._matrix() if is_matrix else self._columns()
        heights = self.factor * heights
        if self.settings.spacing:
            self.unitless.discard("position")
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

    def _spacing(self, shape: tuple[int, ...]) -> tuple[float, ...]:
        """For a file with no positions."""
        noted = [step for key in ("spacing", "y spacing")[: len(shape)] if (step := self.notes.length(key))]
        sizes = [self.notes.length(key) for key in ("width", "height")]
        if not noted and len(shape) == 2 and sizes[0] and sizes[1]:
            noted = [sizes[0] / shape[0], sizes[1] / shape[1]]
        if noted:
            return self._agreed(*noted)
        if not self.settings.spacing:
            raise self._error(_NO_POSITIONS)
        return tuple(self.settings.spacing)

    def _agreed(self, *steps: float) -> tuple[float, ...]:
        # Positions with no unit state no spacing.
        warnings = [] if "position" in self.unitless else self.table.warnings
        return _overruled_spacing(self.table.source, steps, self.settings.spacing, warnings)

    def _scale(self, what: str, in_heading: str | None = None) -> float:
        stated = in_heading or self.stated[what]
        unit = _overruled_unit(self.table.source, what, stated, self.given[what], self.table.warnings)
        if unit is None:
            self.unitless.add(what)
            return 1.0
        with blaming(self.table.source):
            return conversion(unit, "length").scale

    def _lengths(self, column: int, what: str) -> Array:
        """In m, with NaN for an empty cell."""
        table = self.table
        stated = table.unit_of(column, "length")
        if (self.given[what] or self.stated[what]) and is_note(table.headings[column]):
            stated = None  # The unit of "Step: 2 µm" is not that of the heights below it.
        if self._cells_have_units(column):
            return table.column(column, "length", default_unit=self.given[what], missing="nan")
        if stated and not self.given[what] and (is_unit(stated) or not self.stated[what]):
            return table.column(column, "length", missing="nan")
        return self._scale(what, stated if stated and is_unit(stated) else None) * table.column(column, missing="nan")

    def _positions(self, column: int, rows: Mask) -> Array:
        positions = self._lengths(column, "position")
        if (absent := np.isnan(positions) & rows).any():
            raise InputError(f"{self.table.place(int(absent.argmax()), column)}: no value. Fill it in, or delete it.")
        return positions[rows]

    def _cells_have_units(self, column: int) -> bool:
        return any(re.search(r"\d\s*[a-df-zµμ]", cell) for cell in self.table.text(column)[:20])

    def _named(self, *names: str) -> int | None:
        """The column of one of these names. Side columns may repeat a name, and then --column decides."""
        try:
            return self.table.find(*names)
        except InputError:
            if self.settings.column:
                return None
            raise

    def _validity(self) -> tuple[int | None, Mask]:
        """The column that says which points were measured, if there is one, and those points."""
        table = self.table
        for names, good, bad in ((_VALID, _TRUE, _FALSE), (_INVALID, _FALSE, _TRUE)):
            if (column := self._named(*names)) is not None:
                cells = np.array([re.sub(r"[.,]0*$", "", cell.casefold()) for cell in table.text(column)])
                if (unknown := ~np.isin(cells, good + bad)).any():
                    raise InputError(f"{table.place(int(unknown.argmax()), column)}: expected 1 or 0.")
                return column, np.isin(cells, good)
        if len(table.numeric_columns) > 2:
            last = table.numeric_columns[-1]
            flags = self._numbers(last)
            if np.isin(flags, (0, 1)).all() and last not in (self._named(*_HEIGHTS), self._named("y", *_POSITIONS)):
                usual = round(flags.mean())
                if (flags != usual).any():
                    table.warnings.append(
                        f"{table.source}: points with {1 - usual} in column {last + 1} were taken as not measured. "
                        "If that is wrong, delete the column."
                    )
                return last, flags == usual
        return None, np.ones(len(table), bool)

    def _numbers(self, column: int) -> Array:
        """A column as it is written, or NaN if it has words."""
        with suppress(InputError):
            return self.table.column(column, missing="nan")
        return np.full(len(self.table), np.nan)

    def _positions_beside(self, z: int, skipped: set[int | None]) -> int | None:
        """Among side columns, the nearest to the left of the heights that runs one way wherever there is a height."""
        measured = ~np.isnan(self._numbers(z))
        found = []
        for column in sorted(set(range(z)) - skipped):
            values = self._numbers(column)[measured]
            steps = np.diff(values)
            if len(steps) and ((steps >= 0).all() or (steps <= 0).all()) and np.count_nonzero(steps) > len(steps) / 8:
                found.append(column)
        if len(found) > 1:
            self.table.warnings.append(f"{self.table.source}: column {found[-1] + 1} was taken for the positions.")
        return found[-1] if found else None

    def _columns(self) -> Heights:
        table = self.table
        wanted = self.settings.column
        flags, valid = self._validity()
        skipped = {self._named(*_COUNTERS), flags}
        columns = [column for column in table.numeric_columns if column not in skipped]
        x = self._named(*_POSITIONS)
        y = self._named("y", "y position")
        if wanted:
            z = table.index(int(wanted) - 1 if wanted.isdecimal() and int(wanted) else wanted)
        elif (z := table.find(*_HEIGHTS)) is None:  # type: ignore[assignment]
            others = [column for column in columns if column != x]
            if not others:
                raise self._error("it has no column of heights.")
            z = others[-1]
        heights = self._lengths(z, "height")
        rest = [column for column in columns if column != z]
        if wanted and x is None and (x := self._positions_beside(z, skipped)) is not None:
            rest = [column for column in rest if column == y]
        elif not rest:
            return np.where(valid, heights, np.nan), self._spacing((len(table),))
        x = rest[0] if x is None or x == z else x
        rest = [column for column in rest if column != x]
        # Side columns may run on below the profile's own.
        rows = ~(np.isnan(heights) & np.isnan(self._lengths(x, "position")))
        heights = np.where(valid, heights, np.nan)[rows]
        if self.settings.spacing and not table.has_headings and not rest and _counts(self._numbers(x)):
            return heights, tuple(self.settings.spacing)
        positions = self._positions(x, rows)
        y = rest[0] if y in (None, z) and len(rest) == 1 else y
        # A profile's positions are all but distinct. A map's, or those of a profile along y, repeat.
        if y is not None and y != z and len(np.unique(positions)) <= len(positions) / 8:
            across = self._positions(y, rows)
            if np.ptp(positions) > 0:
                heights, steps = gridded(positions, across, heights, table.source)
                return heights, self._agreed(*steps)
            positions = across
        elif rest and not wanted and table.find(*_HEIGHTS) is None:
            raise self._error("more than one column may hold the heights. Name it, or number it from 1, with --column.")
        elif y is not None and table.names[y].lower() == "y" and y != z:
            across = self._positions(y, rows)
            positions = np.hypot(positions - positions[0], across - across[0])
        heights, step = even_profile(positions, heights, table.source, table.warnings)
        return heights, self._agreed(step)

    def _matrix(self) -> Heights:
        """Each row runs along x. The first row and column may hold the positions."""
        table = self.table
        scale = self._scale("height")
        if 0 not in table.numeric_columns and len(table) <= 2:
            raise self._error("its values run along the rows. Save them as columns.")
        values = table.matrix(missing="nan")
        x = None
        with suppress(InputError):
            x = np.array([parse_number(heading) for heading in table.headings[1:]])
        if x is not None and not is_even(x):
            raise self._error(f"its first row starts with '{shorten(table.headings[0])}', which is not a number.")
        if x is None and re.match(r"[-+.]?\d", table.headings[1]):
            table.warnings.append(
                f"{table.source}: the row with '{shorten(table.headings[1])}' was taken for headings."
            )
        if x is None and len(values) > 1 and is_even(values[0, 1:]) and is_even(values[1:, 0]):
            x = values[0, 1:]
            values = values[1:]
        if len(values) == 2 and is_even(values[0]):
            positions = values[0] * self._scale("position")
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
        unit = self._scale("position")
        steps = (unit * np.ptp(along) / (len(along) - 1) for along in (x, values[:, 0]))
        return scale * values[:, 1:].T, self._agreed(*steps)


def _counts(values: Array) -> bool:
    """Whether these number the points, and so are no positions."""
    return bool(values[0] in (0, 1) and (np.diff(values) == 1).all())
