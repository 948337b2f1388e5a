"""The name and the unit in a column's heading."""

import re

from tcc_fem.errors import InputError
from tcc_fem.io.tables.cells import SPACE, trimmed
from tcc_fem.io.units import conversion, is_unit
from tcc_fem.io.units.numbers import normalise

_BRACKETED = re.compile(r"(.*?)[\s_]*(?:\[([^\[\]]*)\]|\(((?:[^()]|\([^()]*\))*)\))")
_SEPARATED = re.compile(r"(.+?)(?:\s*/\s*|\s+in\s+|,\s*|[\s_]*(?=°))(.+)", re.IGNORECASE)
_NO_UNIT = re.compile(r"|-+|1|#|units?:?|[dmyhs]+([-/.: ]+[dmyhs0f]+)+|date|time|ts|rn", re.IGNORECASE)
_NAME_LIKE_A_UNIT = re.compile(r"[a-z]+_?\d+|avg|smp|max|std|tot", re.IGNORECASE)
_MAX_LENGTH = 200


def key(name: str) -> str:
    """A name with letter case, spaces and underscores ignored."""
    return re.sub(r"[\s_]+", "", normalise(name).casefold())


def split_heading_line(line: str, delimiter: str, width: int) -> list[str]:
    """The headings in a line. Between spaces, a unit in brackets stays with its name."""
    cells = trimmed(line, delimiter)
    if delimiter != SPACE or len(cells) == width:
        return cells
    if width == 1:
        return [line.strip().strip('"')]
    for pattern in (r"\s+(?![\s(\[])(?![^(\[]{0,40}[)\]])", r"\s{2,}|\t", r"(?<=[)\]])\s+"):
        if len(parts := re.split(pattern, line.strip())) == width:
            return parts
    return cells


def bare_unit(cell: str) -> str:
    """A cell of a row of units without its brackets; empty if it states none."""
    match = _BRACKETED.fullmatch(cell[:_MAX_LENGTH])
    text = (match[2] or match[3] or "" if match and not match[1] else cell).strip()
    return "" if _NO_UNIT.fullmatch(text) and not is_unit(text.replace("-", "?").replace(":", "?")) else text


def is_unit_row(cells: list[str]) -> bool:
    """Whether most of these cells are units."""
    stated = [unit for cell in cells if (unit := bare_unit(cell))]
    known = sum(is_unit(unit) and not _NAME_LIKE_A_UNIT.fullmatch(unit) for unit in stated)
    return 2 * known > len(stated) or (bool(cells) and all(cell[:1] in ("", "[", "(", "-") for cell in cells))


def name_and_unit(heading: str) -> tuple[str, str | None]:
    """Split "T (°C)", "T [°C]", "T / °C", "T in °C" or "T, °C". What is in brackets may prove to be no unit."""
    if len(heading) <= _MAX_LENGTH:
        if match := _BRACKETED.fullmatch(heading):
            return match[1] or heading, (match[2] or match[3] or "").strip() or None
        if (match := _SEPARATED.fullmatch(heading)) and is_unit(match[2]):
            words = match[1].replace("_", " ").split()
            if "/" not in heading or len(words) < 2 or not is_unit(words[-1]):  # "speed m/s" is not in seconds
                return match[1], match[2]
    return heading, None


def suffixes(heading: str) -> list[tuple[str, str]]:
    """Each way to read the end of a heading as a unit, as in pressure_kPa and k_W_mK, longest unit first."""
    found = []
    for match in list(re.finditer(r"[\s_]+", heading[:_MAX_LENGTH]))[-5:]:
        name = heading[: match.start()]
        unit = heading[match.end() :]
        found += [(name, text) for text in dict.fromkeys([unit, unit.replace("_", "/", 1)]) if is_unit(text)]
    return found


def suffix_unit(heading: str, kind: str) -> str | None:
    """The unit of `kind` that ends a heading, if one does."""
    for _, unit in suffixes(heading):
        try:
            conversion(unit, kind)
        except InputError:
            continue
        return unit
    return None
