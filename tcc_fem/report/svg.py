"""A sheet to draw on, in pixels from the top left."""

from __future__ import annotations

import base64
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Any

from tcc_fem.io.formatting import markup_text

INK = "#1c2430"
SOFT = "#5b6675"
RULE = "#e3e7ed"
_LETTER = 6.7  # a generous mean width of a character, as no font is at hand to measure


@dataclass(frozen=True)
class Figure:
    """A drawing and its caption. `svg` is also a whole SVG file."""

    svg: str
    width: int
    caption: str = ""


def text_width(text: str) -> float:
    return _LETTER * len(text)


def shortened(text: str, most: int = 40) -> str:
    return text if len(text) <= most else f"{text[: most // 2]}…{text[-(most // 2 - 1) :]}"


def spaced(wanted: Sequence[float], gap: float, low: float, high: float) -> list[float]:
    """Rising places near the wanted ones, which rise too, and at least `gap` apart. Too many run on past `high`.

    >>> spaced([10, 12, 99], 10, 0, 90)
    [6.0, 16.0, 90.0]
    """
    runs: list[list[float]] = []  # each is moved as one, to the mean of its wishes
    for index, place in enumerate(wanted):
        runs.append([place - index * gap])
        while len(runs) > 1 and fmean(runs[-2]) > fmean(runs[-1]):
            last = runs.pop()
            runs[-1] += last
    most = high - (len(wanted) - 1) * gap
    starts = [max(min(fmean(run), most), low) for run in runs for _ in run]
    return [float(start + index * gap) for index, start in enumerate(starts)]


class Sheet:
    """Collects SVG elements. Keywords are attributes, with `_` for `-`."""

    def __init__(self) -> None:
        self._elements: list[str] = []

    def add(self, tag: str, text: str = "", /, **attributes: object) -> None:
        given = " ".join(
            f'{key.replace("_", "-")}="{f"{value:.1f}" if isinstance(value, float) else value}"'
            for key, value in attributes.items()
        )
        self._elements.append(f"<{tag} {given}>{markup_text(text)}</{tag}>")

    def line(self, x1: float, y1: float, x2: float, y2: float, colour: str = SOFT, **more: Any) -> None:
        self.add("line", x1=x1, y1=y1, x2=x2, y2=y2, stroke=colour, **more)

    def box(self, x: float, y: float, width: float, height: float, fill: str, **more: Any) -> None:
        self.add("rect", x=x, y=y, width=width, height=height, fill=fill, **more)

    def text(self, x: float, y: float, text: str, anchor: str = "start", colour: str = INK, **more: Any) -> None:
        """Text whose middle is at the height `y`."""
        self.add("text", text, x=x, y=y + 4, text_anchor=anchor, fill=colour, **more)

    def label(self, x: float, y: float, text: str, anchor: str = "middle") -> None:
        """Text that can be read on any colour."""
        self.text(x, y, text, anchor, stroke="#fff", stroke_width=3, stroke_linejoin="round", paint_order="stroke")

    def upright_text(self, x: float, y: float, text: str) -> None:
        self.text(x, y, text, "middle", transform=f"rotate(-90 {x:.1f} {y:.1f})")

    def image(self, x: float, y: float, width: float, height: float, png: bytes) -> None:
        address = "data:image/png;base64," + base64.b64encode(png).decode()
        self.add("image", x=x, y=y, width=width, height=height, preserveAspectRatio="none", href=address)

    def legend(self, left: float, top: float, right: float, entries: Sequence[tuple[str, str]]) -> float:
        """Rows of (name, colour). Returns the height at which they end."""
        x, y = left, top
        for name, colour in entries:
            name = shortened(name)
            if x > left and x + 16 + text_width(name) > right:
                x, y = left, y + 18
            self.box(x, y + 3, 11, 11, colour, rx=2)
            self.text(x + 16, y + 9, name)
            x += 30 + text_width(name)
        return y + 20 if entries else top

    def figure(self, width: float, height: float, caption: str) -> Figure:
        width, height = round(width), round(height)
        head = (
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" '
            f'font-family="Helvetica, Arial, sans-serif" font-size="12" role="img" aria-label="{markup_text(caption)}">'
            '<rect width="100%" height="100%" fill="#fff"></rect>'
        )
        return Figure(head + "".join(self._elements) + "</svg>", width, caption)
