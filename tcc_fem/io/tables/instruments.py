"""The files of Campbell, Keysight and Graphtec loggers, which are known by their content."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from tcc_fem.io.tables.blocks import DELIMITER, Block
from tcc_fem.io.tables.cells import classify, trimmed
from tcc_fem.io.tables.headings import bare_unit, name_and_unit
from tcc_fem.io.tables.layout import MAX_PREAMBLE
from tcc_fem.io.units import is_unit

_PROCESSING = re.compile(r"_(Avg|Smp)(?=(\([\d,]+\))?$)", re.IGNORECASE)
_KEYSIGHT_CHANNEL = re.compile(r"(\d{3,4})\s*(?:<(.*)>)?\s*(?:\(([^()]*)\))?\s*(?:-\s*(.*))?")
_SCAN_OR_ALARM = r'(?:.*[,;\t|][ "]*)?(?:Scan(?: Number| Sweep Time \(Sec\))?|Alarm \d{3,4})[ "]*(?:[,;\t|]|$)'
_SPACE_AFTER_SIGN = re.compile(r"(?<=[-+]) +(?=\d)")
_FRACTIONS = {"ms": 1e-3, "us": 1e-6, "µs": 1e-6}


@dataclass(frozen=True)
class _Instrument:
    """How a maker lays out a file.

    Attributes:
        opening: Matches the first line of a set-up block.
        heading: Matches the line of headings, and finds its delimiter.
        describe: Fills in a block, from the lines and the rows of its set-up.
    """

    opening: re.Pattern[str]
    heading: re.Pattern[str]
    describe: Callable[[Block, list[str], range], None]

    def find_heading(self, line: str) -> re.Match[str] | None:
        """The match, if the line holds headings. Its start shows that, so a long line costs no more than a short."""
        return self.heading.match(line, 0, 300)


def instrument_blocks(lines: list[str]) -> list[Block]:
    """The segments of a known logger's file; none for any other file. Modifies `lines`, to mend their numbers."""
    for instrument in _INSTRUMENTS:
        if any(map(instrument.find_heading, lines[:MAX_PREAMBLE])):
            return list(_blocks(instrument, lines))
    return []


def _blocks(instrument: _Instrument, lines: list[str]) -> Iterator[Block]:
    headings = [(row, match) for row, match in enumerate(map(instrument.find_heading, lines)) if match]
    limits = [row for row, _ in headings[1:]] + [len(lines)]
    set_up = 0
    for (row, match), limit in zip(headings, limits, strict=True):
        end = next((index for index in range(row + 1, limit) if instrument.opening.match(lines[index])), limit)
        cells = trimmed(lines[row], match["delimiter"])
        named = [name_and_unit(cell) for cell in cells]
        names = [name for name, _ in named]
        block = Block(match["delimiter"], row, range(row + 1, end), cells, names, [unit for _, unit in named])
        instrument.describe(block, lines, range(set_up, row))
        set_up = end
        yield block


def _take_heading_row(block: Block, lines: list[str]) -> list[str]:
    """The cells of the block's first row, which is taken off it; none if that row holds readings."""
    cells = trimmed(lines[block.rows[0]], block.delimiter) if block.rows else []
    if any(classify(cell).is_value for cell in cells[:2]):
        return []
    block.rows = block.rows[1:]
    return cells[: len(block.headings)]


def _campbell(block: Block, lines: list[str], _: range) -> None:
    """Below the names come the units, and then the processing. TC(1) is an element of an array."""
    for column, heading in enumerate(block.headings):
        if re.search(r"\([\d,]+\)$", heading):
            block.names[column] = heading
            block.units[column] = None
        block.aliases[column] = [_PROCESSING.sub("", heading)]
    for column, cell in enumerate(_take_heading_row(block, lines)):
        block.units[column] = bare_unit(cell) or block.units[column]
    _take_heading_row(block, lines)


def _keysight(block: Block, _: list[str], __: range) -> None:
    """BenchLink heads a channel "101 <name> (C)", and BenchVue "101 (°C)- name"."""
    for column, heading in enumerate(block.headings):
        if match := _KEYSIGHT_CHANNEL.fullmatch(heading[:200]):
            number, label, unit, suffix = match.groups()
            if (unit or "").lower() in ("time stamp", "seconds", "sec"):
                block.names[column] = f"{number} {unit}"
                continue
            block.aliases[column] = [block.names[column], label or suffix or ""]
            block.names[column] = number
            block.units[column] = unit


def _graphtec(block: Block, lines: list[str], set_up: range) -> None:
    """The set-up has each channel's name and unit. Most models repeat the units in a second row of headings."""
    channels = {cells[0].upper(): cells for row in set_up if len(cells := trimmed(lines[row], block.delimiter)) > 5}
    titles = channels.get("CH", [])
    unit_at = next((index for index, title in enumerate(titles) if title.lower() in ("unit", "単位")), -1)
    for column, heading in enumerate(block.headings):
        if channel := channels.get(heading.upper()):
            block.aliases[column] = [channel[1].strip('" ')]
            unit = _with_degree_sign(channel[unit_at] if unit_at < len(channel) else "")
            block.units[column] = unit if unit[:1] not in "0123456789+-" and is_unit(unit) else None
        if heading.lower() in _FRACTIONS and column <= 3:
            block.fraction = column, _FRACTIONS[heading.lower()]
    for column, cell in enumerate(_take_heading_row(block, lines)):
        block.units[column] = bare_unit(_with_degree_sign(cell)) or block.units[column]
    for row in block.rows:
        lines[row] = _SPACE_AFTER_SIGN.sub("", lines[row])


def _with_degree_sign(unit: str) -> str:
    """Japanese models write a half-width sound mark for the degree sign."""
    return unit.replace("ﾟ", "°")


def _starting(pattern: str) -> re.Pattern[str]:
    return re.compile(rf'\s*"?{pattern}', re.IGNORECASE)


_INSTRUMENTS = (
    _Instrument(_starting("TOA5"), _starting(rf"TIMESTAMP{DELIMITER}RECORD\b"), _campbell),
    _Instrument(
        _starting("(Name:|Address)"),
        _starting(rf"(?={_SCAN_OR_ALARM})(?=.*\b\d{{3,4}} ?[(<])[^,;\t|]*(?P<delimiter>[,;\t|])"),
        _keysight,
    ),
    _Instrument(
        _starting("(Vendor|ベンダ)"),
        _starting(rf'(?:No\.|Number|番号){DELIMITER}(?:Date|Time|日付|時間)(?=.*[,;\t|][ "]*CH ?\d)'),
        _graphtec,
    ),
)
