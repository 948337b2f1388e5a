"""Pictures of a mesh, coloured by a field or by body."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tcc_fem.io.formatting import format_value
from tcc_fem.io.results.shared_file import OneRank
from tcc_fem.model.piece import Piece
from tcc_fem.report import colours
from tcc_fem.report.raster import Raster, render
from tcc_fem.report.scales import Scale, length_unit, round_step, widened
from tcc_fem.report.simplices import Simplices, bodies_of, values_of
from tcc_fem.report.svg import INK, SOFT, Figure, Sheet, shortened, spaced, text_width
from tcc_fem.report.views import BACK, FRONT, SHARPNESS, View, direction_name, extent, facing, main_normal

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

# With the outline and the background, the shades of all bands fit a palette of 256.
_SHADES = 9
_MOST_BANDS = 24
_NO_VALUE = "#c9ced6"
_TOP = 26.0
_LINE = 14.0  # between labels
_INSET = 7  # pixels from a body's edge to the end of its label's line
_LEAST_BAR = 130
_MOST_MARKS = 8  # more are not named


@dataclass(frozen=True)
class Field:
    """A scalar of a piece's point data, shown as `value * factor + offset`.

    Attributes:
        limits: The range of the colours, after that conversion. By default it is the field's own.
    """

    name: str
    label: str
    unit: str = ""
    factor: float = 1.0
    offset: float = 0.0
    limits: tuple[float, float] | None = None

    @property
    def title(self) -> str:
        return f"{self.label} [{self.unit}]" if self.unit else self.label


def field_pictures(
    piece: Piece,
    fields: Sequence[Field],
    comm: Intracomm | None = None,
    *,
    bodies: Mapping[str, int | Sequence[int]] | None = None,
    marks: Mapping[str, ArrayLike] | None = None,
    line: tuple[NDArray, NDArray] | None = None,
    caption: str = "",
    room: tuple[int, int] = (400, 400),
) -> list[Figure]:
    """A picture of each field on triangles or quadrilaterals. Collective; the list is empty except on rank 0.

    A flat piece is seen square on, with scales, and any other from above one corner.

    Args:
        bodies: The tag or tags of each name to put beside the picture. If room is short, the first are named.
        marks: Points to be marked, by name.
        line: A point and a direction, to be drawn dashed.
        room: The greatest width and height of the mesh on the page.
    """
    ranks = comm or OneRank()
    values = values_of(piece, [field.name for field in fields])
    values = values * [field.factor for field in fields] + [field.offset for field in fields]
    lows, highs = extent(values, ranks)
    view, raster = _look(piece, values, FRONT, room, ranks)
    if view is None or raster is None:
        return []
    figures = []
    for field, image, low, high in zip(fields, raster.values, lows, highs, strict=True):
        if low > high:
            continue
        bottom, top = widened(*(field.limits or (low, high)))
        step = round_step(top - bottom, _MOST_BANDS - 2)
        first = math.floor(bottom / step + 1e-6)
        last = math.ceil(top / step - 1e-6)
        palette = colours.ramp(colours.THERMAL if "temperature" in field.name else colours.PLAIN, last - first)
        # The small shift keeps a face that is held at a round value from flickering between two bands.
        bands = np.nan_to_num(np.floor(image / step - first + 1e-4).clip(0, last - first - 1), nan=len(palette))
        drawing = _Drawing(view, raster, bands, np.vstack([palette, colours.channels(_NO_VALUE)]))
        drawing.sheet.text(drawing.left, 9, shortened(field.title), font_weight="bold")
        if line:
            drawing.dash(*line)
        drawing.label(bodies or {}, marks or {})
        width, height = drawing.colour_bar(Scale(first * step, last * step), palette)
        span = f"From {format_value(low)} to {format_value(high)} {field.unit}".rstrip()
        text = f"{caption} {span}.{' Not to scale.' * view.stretched}".strip()
        figures.append(drawing.sheet.figure(max(width, drawing.left + 1.1 * text_width(field.title)), height, text))
    return figures


def body_picture(
    piece: Piece,
    bodies: Mapping[str, int],
    comm: Intracomm | None = None,
    *,
    behind: bool = False,
    caption: str = "",
    room: tuple[int, int] = (440, 400),
) -> Figure | None:
    """Triangles or quadrilaterals coloured by `cell_data["body"]`, with a legend. Collective; None except on rank 0.

    Args:
        bodies: The tag of each name. They may as well be face groups; a tag with no name is grey.
        behind: See a solid from the opposite corner, below.
    """
    view, raster = _look(piece, values_of(piece, []), BACK if behind else FRONT, room, comm or OneRank())
    if view is None or raster is None:
        return None
    count = 2 * colours.DISTINCT_COUNT
    palette = np.array([colours.channels(colours.distinct(index)) for index in range(count)])
    palette += (255 - palette) * np.repeat([0.15, 0.6], count // 2)[:, None]
    tags, places = np.unique(raster.body, return_inverse=True)
    numbers = {tag: index % count for index, tag in enumerate(bodies.values())}
    bands = np.array([numbers.get(tag, count) for tag in tags.tolist()])[places]
    drawing = _Drawing(view, raster, bands, np.vstack([palette, colours.channels(_NO_VALUE)]))
    drawing.label(bodies, {})
    width = max(drawing.labels_end + 20, 320)
    entries = [(name, colours.code(palette[numbers[tag]])) for name, tag in bodies.items()]
    height = drawing.sheet.legend(10, drawing.end, width, entries[:60])
    return drawing.sheet.figure(width, height, f"{caption}{' Not to scale.' * view.stretched}".strip())


def _look(
    piece: Piece, values: NDArray, corner: NDArray, room: tuple[int, int], comm: Any
) -> tuple[View | None, Raster | None]:
    triangles = Simplices.of(piece)
    normal, flatness = main_normal(triangles, comm)
    low, high = extent(triangles.points @ np.vstack([normal, np.eye(3)]).T, comm)
    # A thin plate faces one way too, but has bodies hidden behind each other.
    flat = flatness > 0.9999 and high[0] - low[0] <= 0.01 * (high - low).max()
    view = View.of(triangles.points, facing(normal) if flat else corner, room, comm)
    return view, render(triangles, values, bodies_of(piece), view, comm) if view else None


class _Drawing:
    """An image on a sheet, with its scales or its triad of axes."""

    def __init__(self, view: View, raster: Raster, bands: NDArray, palette: NDArray) -> None:
        self.sheet = Sheet()
        self._view = view
        self._raster = raster
        self.left = 56.0
        self.right = self.left + view.size[0]
        self.bottom = _TOP + view.size[1]
        self.labels_end = self.right
        self.end = self.bottom + (14 if view.oblique else 42)
        shades = np.linspace(0.68, 1, _SHADES)[:, None] * palette[:, None]
        indices = 2 + _SHADES * bands.astype(np.uint8) + np.rint(raster.light * (_SHADES - 1)).astype(np.uint8)
        indices[raster.body < 0] = 0
        indices[self._outlines()] = 1
        image = colours.png(indices, np.vstack([(255, 255, 255), colours.channels(INK), *shades]))
        self.sheet.image(self.left, _TOP, *view.size, image)
        if view.oblique:
            self._triad()
        else:
            self._scales()

    def _outlines(self) -> NDArray:
        """Where bodies end, and where a solid has an edge or hides another part of itself."""
        raster = self._raster
        body = np.pad(raster.body, 1, constant_values=-1)
        middle = body[1:-1, 1:-1]
        edges = (middle != body[2:, 1:-1]) | (middle != body[1:-1, 2:]) | (body[:-2, 1:-1] < 0) | (body[1:-1, :-2] < 0)
        if self._view.oblique:
            depth = np.where(middle < 0, 0, raster.depth)
            for lines, light, far in ((edges, raster.light, depth), (edges.T, raster.light.T, depth.T)):
                lines[:-1] |= np.abs(np.diff(light, axis=0)) > 0.17
                lines[1:-1] |= np.diff(far, 2, axis=0) > 8
        return edges & (middle >= 0)

    def _scales(self) -> None:
        view = self._view
        sheet = self.sheet
        unit, factor = length_unit((view.high - view.low).max())
        across, up = (Scale(factor * view.low[axis], factor * view.high[axis]) for axis in (0, 1))
        for fraction, label in across.ticks(max(view.size[0] / 45, 1.5)):
            x = self.left + fraction * view.size[0]
            sheet.line(x, self.bottom + 2, x, self.bottom + 6)
            sheet.text(x, self.bottom + 15, label, "middle", SOFT)
        for fraction, label in up.ticks(max(view.size[1] / 35, 1.5)):
            y = self.bottom - fraction * view.size[1]
            sheet.line(self.left - 6, y, self.left - 2, y)
            sheet.text(self.left - 9, y, label, "end", SOFT)
        sheet.text((self.left + self.right) / 2, self.bottom + 32, f"{direction_name(view.axes[0])} [{unit}]", "middle")
        sheet.upright_text(8.0, (_TOP + self.bottom) / 2, f"{direction_name(view.axes[1])} [{unit}]")

    def _triad(self) -> None:
        x, y = 30.0, self.bottom - 18
        for name, (right, up) in zip("xyz", self._view.axes[:2].T, strict=True):
            self.sheet.line(x, y, x + 19 * right, y - 19 * up)
            self.sheet.text(x + 28 * right, y - 28 * up, name, "middle", SOFT)

    def _place(self, point: ArrayLike) -> tuple[float, float]:
        coordinates = np.append(np.asarray(point, float), [0.0, 0.0])[None, :3]
        column, row, _ = self._view.project(coordinates)
        return self.left + (column[0] + 0.5) / SHARPNESS, _TOP + (row[0] + 0.5) / SHARPNESS

    def label(self, bodies: Mapping[str, int | Sequence[int]], marks: Mapping[str, ArrayLike]) -> None:
        """Name the bodies that are seen and the marked points, in a column beside the image, with a line to each."""
        places = []
        for name, point in marks.items():
            x, y = self._place(point)
            self.sheet.add("circle", cx=x, cy=y, r=3, fill="#fff", stroke=INK)
            if len(marks) <= _MOST_MARKS:
                places.append((y, x, shortened(name, 16)))
        room = int(max(self._view.size[1], _LEAST_BAR) / _LINE)
        for name, tag in bodies.items():
            if len(places) < room and (inside := self._point_in(tag, places)):
                self.sheet.add("circle", cx=inside[0], cy=inside[1], r=1.8, fill=INK, stroke="#fff", stroke_width=0.6)
                places.append((inside[1], inside[0], shortened(name, 20)))
        places.sort()
        left = self.right + 14
        # A level line to a probe on a joint would hide the joint, which is often the hottest place.
        wanted = sorted(y - _LINE * (x < self.right - 40) for y, x, _ in places)
        levels = spaced(wanted, _LINE, _TOP + 5, _TOP + room * _LINE)
        for (y, x, name), level in zip(places, levels, strict=True):
            self.sheet.line(x, y, left - 3, level, "#fff", stroke_width=1.6, opacity="0.35")
            self.sheet.line(x, y, left - 3, level, INK, stroke_width=0.6)
            self.sheet.text(left, level, name)
            self.labels_end = max(self.labels_end, left + text_width(name) - 14)
            self.end = max(self.end, level + 10)

    def _point_in(
        self, tag: int | Sequence[int], taken: Sequence[tuple[float, float, str]]
    ) -> tuple[float, float] | None:
        """A point well within what is seen of a body, near the labels, and not level with the (y, x, …) of others."""
        is_seen = np.isin(self._raster.body[::SHARPNESS, ::SHARPNESS], tag)
        if np.count_nonzero(is_seen) < 20:
            return None
        for _ in range(_INSET):
            wider = np.pad(is_seen, 1)
            inner = is_seen & wider[2:, 1:-1] & wider[:-2, 1:-1] & wider[1:-1, 2:] & wider[1:-1, :-2]
            if not inner.any():
                break
            is_seen = inner
        rows, columns = np.nonzero(is_seen)
        x = self.left + columns + 0.5
        y = _TOP + rows + 0.5
        costs = 0.3 * np.abs(y - y.mean()) - x
        for level, _, _ in taken:
            costs += 4 * (_LINE - np.abs(y - level)).clip(0)
        best = costs.argmin()
        return float(x[best]), float(y[best])

    def dash(self, point: NDArray, direction: NDArray) -> None:
        """Draw a line, as far as the picture reaches."""
        start = np.array(self._place(point))
        along = np.array(self._place(point + direction)) - start
        moving = np.abs(along) > 1e-9 * np.abs(along).max()
        reach = (np.array([[self.left, _TOP], [self.right, self.bottom]]) - start)[:, moving] / along[moving]
        (x1, y1), (x2, y2) = start + np.outer([reach.min(axis=0).max(), reach.max(axis=0).min()], along)
        self.sheet.line(x1, y1, x2, y2, "#fff", stroke_dasharray="5 4", opacity="0.8")

    def colour_bar(self, scale: Scale, palette: NDArray) -> tuple[float, float]:
        """Returns the width and height of the whole drawing."""
        x = self.labels_end + 22
        height = float(np.clip(self._view.size[1], _LEAST_BAR, 400))
        band = height / len(palette)
        for index, colour in enumerate(palette):
            self.sheet.box(x, _TOP + height - (index + 1) * band, 14, band + 0.4, colours.code(colour))
        ticks = scale.ticks(min(height / 24, len(palette)))
        for fraction, label in ticks:
            y = _TOP + height * (1 - fraction)
            self.sheet.line(x + 14, y, x + 18, y)
            self.sheet.text(x + 21, y, label, colour=SOFT)
        return x + 26 + max((text_width(label) for _, label in ticks), default=0), max(self.end, _TOP + height + 10)
