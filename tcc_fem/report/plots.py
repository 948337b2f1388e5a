"""Line plots and bar plots, as SVG."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tcc_fem.io.formatting import format_value
from tcc_fem.report.colours import COLD, HOT, distinct
from tcc_fem.report.scales import Scale
from tcc_fem.report.svg import RULE, SOFT, Figure, Sheet, shortened, text_width


@dataclass(frozen=True)
class Series:
    """Values to plot. NaN or None breaks the line.

    Attributes:
        label: For the legend; none leaves it out.
        error: Half the height of an error bar at each point.
        colour: A number, so that series can share a colour. By default each has its own.
    """

    x: ArrayLike
    y: ArrayLike
    label: str = ""
    line: bool = True
    markers: bool = False
    dashed: bool = False
    error: ArrayLike | None = None
    colour: int | None = None


def line_plot(
    series: Sequence[Series],
    x_label: str,
    y_label: str,
    *,
    caption: str = "",
    log_x: bool = False,
    log_y: bool = False,
    bands: Sequence[tuple[float, float]] = (),
    notes: Sequence[tuple[float, float, str]] = (),
    x_names: Sequence[str] = (),
    size: tuple[int, int] = (520, 320),
) -> Figure:
    """Plot series on one pair of axes.

    Args:
        bands: Ranges of x to shade.
        notes: Text to put beside points (x, y).
        x_names: Labels for x = 0, 1, 2, …, in place of numbers.
        size: Width and height in pixels, without the legend.
    """
    data = [
        np.broadcast_arrays(*(np.atleast_1d(np.asarray(part, float)) for part in (each.x, each.y, each.error)))
        for each in series
    ]
    x, y, error = np.hstack([np.empty((3, 0)), *data])
    across = Scale(-0.5, len(x_names) - 0.5) if x_names else Scale.around(x, log=log_x, margin=0.03)
    up = Scale.around(np.concatenate([y, y - error, y + error]), log=log_y)

    sheet = Sheet()
    (width, height) = size
    y_ticks = up.ticks(height / 45)
    left = 30 + max((text_width(label) for _, label in y_ticks), default=0)
    right = width - 14.0
    top = 8.0
    bottom = height - 42.0

    def place(x: ArrayLike, y: ArrayLike) -> NDArray:
        return np.column_stack([left + (right - left) * across(x), bottom - (bottom - top) * up(y)])

    for band in bands:
        start, end = left + (right - left) * across(band).clip(0, 1)
        sheet.box(start, top, end - start, bottom - top, "#e2f0e6")
    for fraction, label in y_ticks:
        level = bottom - (bottom - top) * fraction
        sheet.line(left, level, right, level, RULE)
        sheet.text(left - 6, level, label, "end", SOFT)
    room = max(6, int((right - left) / max(len(x_names), 1) / text_width("n")))
    named = [(float(across(index)), shortened(name, room)) for index, name in enumerate(x_names)]
    for fraction, label in named or across.ticks((right - left) / 60):
        at = left + (right - left) * fraction
        sheet.line(at, top, at, bottom, RULE)
        sheet.text(at, bottom + 12, label, "middle", SOFT)
    sheet.box(left, top, right - left, bottom - top, "none", stroke=SOFT)
    sheet.text((left + right) / 2, bottom + 31, shortened(x_label, 70), "middle")
    sheet.upright_text(9.0, (top + bottom) / 2, shortened(y_label, 46))

    entries = []
    drawn = []
    for index, (each, (x, y, error)) in enumerate(zip(series, data, strict=True)):
        colour = distinct(index if each.colour is None else each.colour)
        points = place(x, y)
        drawn.append(points)
        if each.line:
            dashes = "6 4" if each.dashed else "none"
            style = {"stroke_width": 2, "stroke_linejoin": "round", "stroke_dasharray": dashes}
            sheet.add("path", d=_path(points), fill="none", stroke=colour, **style)
        if each.error is not None:
            lowest = np.maximum(y - error, up.low)
            bars = np.stack([place(x, lowest), place(x, y + error), np.full_like(points, np.nan)], axis=1)
            sheet.add("path", d=_path(bars.reshape(-1, 2), thin=False), fill="none", stroke=colour)
        if each.markers or len(points) == 1:
            dots = "".join(f"M{a:.1f} {b:.1f}h0" for a, b in points[np.isfinite(points).all(axis=1)])
            sheet.add("path", d=dots, stroke=colour, stroke_width=7, stroke_linecap="round")
        if each.label:
            entries.append((each.label, colour))
    if notes:
        anchors = place([x for x, _, _ in notes], [y for _, y, _ in notes])
        _add_notes(sheet, anchors, [text for _, _, text in notes], drawn, (left, top, right, bottom))
    return sheet.figure(width, sheet.legend(left, height, right, entries), caption)


def _add_notes(
    sheet: Sheet, anchors: NDArray, texts: Sequence[str], curves: Sequence[NDArray], frame: tuple[float, ...]
) -> None:
    """Put each text at the nearest place in the frame where it covers no curve and no other text."""
    left, top, right, bottom = frame
    is_taken = np.ones((int(right) + 2, int(bottom) + 2), bool)
    is_taken[int(left) + 1 : int(right), int(top) + 1 : int(bottom)] = False
    for points in curves:
        lengths = np.nan_to_num(np.abs(np.diff(points, axis=0)).max(axis=1, initial=0), nan=1.0).clip(1, 1000)
        along = np.append(0, np.cumsum(np.ceil(lengths)))[: len(points)]
        if len(points):
            dots = np.column_stack([np.interp(np.arange(along[-1] + 1), along, each) for each in points.T])
            dots = dots[np.isfinite(dots).all(axis=1)].clip(0, (right, bottom)).astype(int)
            is_taken[tuple(dots.T)] = True
    shifts = [(across, up) for across in (8, -8, 28, -28, 56, -56) for up in range(-96, 97, 8)]
    shifts.sort(key=lambda shift: math.hypot(*shift))
    for (x, y), text in zip(anchors.tolist(), texts, strict=True):
        if not math.isfinite(x + y):
            continue
        width = text_width(text)
        boxes = []
        for across, up in shifts:
            start = x + across - width * (across < 0)
            boxes.append(
                np.s_[max(int(start) - 2, 0) : int(start + width) + 2, max(int(y + up) - 8, 0) : int(y + up) + 8]
            )
        best = next((index for index, box in enumerate(boxes) if is_taken[box].size and not is_taken[box].any()), 0)
        is_taken[boxes[best]] = True
        across, up = shifts[best]
        if math.hypot(across, up) > 12:
            sheet.line(x, y, x + across - math.copysign(2, across), y + up, stroke_width=0.6)
        sheet.label(x + across, y + up, text, "start" if across > 0 else "end")


def _path(points: NDArray, *, thin: bool = True) -> str:
    valid = np.isfinite(points).all(axis=1)
    starts = (valid & ~np.append(False, valid[:-1]))[valid]
    points = points[valid]
    if thin and len(points) > 2000:
        # Of each run of points in one column of pixels, keep the first, last, lowest and highest.
        first = starts | np.append(True, np.diff(np.floor(points[:, 0])) != 0)
        last = np.append(first[1:], True)
        by_height = np.lexsort((points[:, 1], np.cumsum(first)))
        keep = first | last
        keep[by_height[first | last]] = True
        points = points[keep]
        starts = starts[keep]
    return "".join(
        f"{'M' if start else 'L'}{x:.1f} {y:.1f}" for start, (x, y) in zip(starts, points.tolist(), strict=True)
    )


def bar_plot(
    values: Mapping[str, float], unit: str, *, caption: str = "", width: int = 520, letters: int = 32
) -> Figure:
    """Horizontal bars by name: positive values to the right in a warm colour, negative to the left in a cold one."""
    sheet = Sheet()
    names = [shortened(name, letters) for name in values]
    left, right = 12 + max(map(text_width, names), default=0), width - 40 - text_width(f"-0.00000 {unit}")
    scale = Scale.around(np.array([0.0, *values.values()]), margin=0)
    zero = left + (right - left) * float(scale(0))
    for row, (name, value) in enumerate(zip(names, values.values(), strict=True)):
        level = 16.0 + 26 * row
        end = left + (right - left) * float(scale(value))
        sheet.text(0, level, name)
        sheet.box(min(zero, end), level - 9, abs(end - zero), 18, HOT if value > 0 else COLD, rx=2)
        sheet.text(width - 2, level, f"{format_value(value)} {unit}", "end")
    sheet.line(zero, 2, zero, 4 + 26 * len(names))
    return sheet.figure(width, 8 + 26 * len(names), caption)
