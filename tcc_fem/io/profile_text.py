"""What stands above the heights in a text file: lines that count the points, and notes of spacing, units and scale."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress

from tcc_fem.errors import InputError, shorten
from tcc_fem.io.units import is_unit, parse_number, parse_quantity
from tcc_fem.laws.topography import LEAST_POINTS

# Gwyddion writes these in the language of its menus.
_WIDTH = "width|breite|largeur|anchura|larghezza|largura|šířka|ширина|幅|폭|宽度"
_HEIGHT = "height|höhe|hauteur|altura|altezza|výška|высота|高さ|높이|高度"
_VALUE_UNITS = (
    "(?:werte?-?)?einheiten|unités|unità valore|unidades de valor|jednotky hodnot|единицы измерения|値の単位|값 단위"
)
_STEP = "spacing|step(?: size)?|pitch|schrittweite|(?:mess)?punktabstand|pas|paso|passo"
# As in "Spacing: 0.5 µm", "Step (µm) = 0.5" and "# Value units: m".
_LABELS = {
    "spacing": rf"(?:x[ _-]?)?(?:{_STEP}|pixel size|sampling interval|dx)",
    "y spacing": rf"y[ _-]?(?:{_STEP})|dy",
    "width": rf"{_WIDTH}|x[ _-]?length",
    "height": rf"{_HEIGHT}|y[ _-]?length",
    "height unit": rf"(?:value|height|z)[ _-]?units?|{_VALUE_UNITS}",
    "position unit": r"(?:lateral|xy?)[ _-]?units?",
    "factor": r"(?:(?:height|value|z)[ _-]?)?(?:(?:conversion|scale|scaling)[ _-]?factor|multiplier|skalierungsfaktor)",
}
_LONGEST_NOTE = 200
_NUMBERS = re.compile(r'[\s",;|]*(?:[-+]?[.,]?\d|nan)(?:[-+\d\s.,;|"e]|nan)*', re.IGNORECASE)
_COUNTS = re.compile(r'[\s"]*(\d{1,9})(?:[\s",;x×]+(\d{1,9}))?[\s",;]*')
_LINES_SEARCHED = 200


class Notes:
    """The lines above a table's data."""

    def __init__(self, lines: Sequence[str]) -> None:
        self._lines = [line[:_LONGEST_NOTE] for line in lines]

    def text(self, key: str) -> str | None:
        """What follows one of the labels, and then any unit that stands in brackets beside the label."""
        pattern = rf'[#%/!\s"]*(?:{_LABELS[key]})\s*(?:[(\[](.+?)[)\]])?["\s]*[:：=,;\t]["\s]*(.+?)[",;\s]*'
        for line in self._lines:
            if match := re.fullmatch(pattern, line, re.IGNORECASE):
                return re.sub(r'["\t;]+|,(?!\d)', " ", f"{match[2]} {match[1] or ''}").strip()
        return None

    def unit(self, what: str) -> str | None:
        """That of each "height" or "position". A line such as "mm µm" gives both."""
        if stated := self.text(f"{what} unit"):
            return stated
        for line in self._lines:
            units = line.split()
            if len(units) in (2, 3) and all(re.fullmatch(r"[nuµμm]?m", unit) for unit in units):
                return units[-1 if what == "height" else 0]
        return None

    def length(self, key: str) -> float | None:
        """A spacing or a size in m, if it has a unit."""
        if text := self.text(key):
            text = text if text[-1].isalpha() else f"{text} {self.unit('position') or ''}"
            if text[-1].isalpha():
                with suppress(InputError):
                    return parse_quantity(text, "length")
        return None

    def factor(self) -> tuple[float, str | None] | None:
        """The number by which the heights are to be multiplied, and the unit that they then have, if it is stated."""
        if not (text := self.text("factor")):
            return None
        number, _, unit = re.sub(r"->|→", " ", text).partition(" ")
        unit = unit.strip()
        with suppress(InputError):
            factor = parse_number(number)
            if factor and math.isfinite(factor) and (not unit or is_unit(unit)):
                return factor, unit or None
        raise InputError(f"its scale factor, '{shorten(text)}', cannot be read. Mend or delete that line.")


def is_note(line: str) -> bool:
    """Whether a line has one of the labels, with a value."""
    return any(Notes([line]).text(key) for key in _LABELS)


def require_one_map(text: str, source: str) -> None:
    """Refuse Gwyddion's export of several channels, whose rows would pass for one long map."""
    if len(re.findall(rf"^# ?(?:{_WIDTH}) ?[:：]", text, re.IGNORECASE | re.MULTILINE)) > 1:
        raise InputError(f"{source} holds several maps, one after another. Export the channel of heights alone.")


def without_counts(text: str) -> tuple[str, list[str]]:
    """The text with a line that counts the points left blank, and the lines of numbers that were blanked.

    Such a line has the number of rows below it, or the two sizes of a map. Up to two lines of numbers may precede it.
    """
    head = text.split("\n", _LINES_SEARCHED)
    numeric = [index for index, line in enumerate(head[:_LINES_SEARCHED]) if _NUMBERS.fullmatch(line[:_LONGEST_NOTE])]
    total = None
    for place, index in enumerate(numeric[:-1][:3]):
        match = _COUNTS.fullmatch(head[index])
        counts = [int(count) for count in match.groups() if count] if match else [0]
        if min(counts) < LEAST_POINTS:
            continue
        total = total or sum(bool(_NUMBERS.fullmatch(line[:_LONGEST_NOTE])) for line in text.split("\n"))
        rows = total - place - 1
        is_matrix = len(re.split(r"[\s,;|]+", head[numeric[place + 1]].strip())) >= LEAST_POINTS
        if rows == math.prod(counts) or (is_matrix and rows in counts):
            blanked = [head[each].strip() for each in numeric[: place + 1]]
            for each in numeric[: place + 1]:
                head[each] = ""
            return "\n".join(head), blanked
    return text, []
