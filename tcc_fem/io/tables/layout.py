"""Where the data of a table start and end, what separates the cells, and which lines head them."""

import re
from collections import Counter
from dataclasses import dataclass, field

from tcc_fem.errors import InputError, shorten
from tcc_fem.io.tables.cells import SPACE, Cell, classify, split, trimmed
from tcc_fem.io.tables.headings import is_unit_row, split_heading_line

COMMENT_MARKS = ("#", "%", "//", "!")
MAX_PREAMBLE = 5000
_DELIMITERS = ("\t", ";", "|", ",", SPACE)
_SAMPLE_CHARACTERS = 30_000


@dataclass
class Layout:
    """The parts of a table. `start` and `end` bound its data among the lines that are not blank."""

    delimiter: str
    columns: list[Cell]
    start: int = 0
    end: int = 0
    headings: list[str] = field(default_factory=list)
    units: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    heading_lines: list[str] = field(default_factory=list)


def is_comment(line: str) -> bool:
    """Whether a line is a comment. A spreadsheet's #N/A is a missing value, not a comment."""
    return line.lstrip().startswith(COMMENT_MARKS) and not line.startswith(("#N/A", "#VALUE!", "#DIV/0!"))


def sample(lines: list[str]) -> list[str]:
    """Lines spread evenly over the file, few enough to look at closely."""
    count = max(5, min(200, _SAMPLE_CHARACTERS // (len(lines[len(lines) // 2]) + 1))) if lines else 1
    return [line for line in lines[:: max(1, len(lines) // count)] if not is_comment(line)]


def find_layout(lines: list[str], source: str, *, delimiter: str | None, min_columns: int) -> Layout:
    """Work out the layout of a table from its lines, none of which is blank."""
    seen = sample(lines)
    if delimiter is not None:
        return _layout(lines, seen, delimiter, source)
    scores = {mark: _score(seen, mark) for mark in _DELIMITERS}
    best = max(scores, key=scores.__getitem__)
    layout = _layout(lines, seen, best, source)
    if best != "," or min_columns > 1 or len(layout.columns) != 2 or len(layout.headings) == 2:
        return layout
    # Lines like 1,25 are two whole numbers or one decimal.
    data = sample(lines[layout.start : layout.end])
    if not all(re.fullmatch(r"\s*[-+]?\d+(,\d+([eE][-+]?\d+)?)?\s*", line) for line in data):
        return layout
    single = _layout(lines, seen, ";", source)
    if single.headings or any(re.search(r",0\d|^\s*-0,|^[^,]*$", line) for line in data):
        return single
    raise InputError(
        f"{source}: '{shorten(data[0])}' may be two columns or one number with a decimal comma. Add a line of headings."
    )


def _score(lines: list[str], delimiter: str) -> int:
    """How much of the text this delimiter turns into values, in lines that are mostly values."""
    score = 0
    splits = delimiter == SPACE
    for line in lines:
        cells = split(line, delimiter)
        kinds = [classify(cell.strip()) for cell in cells]
        if any(kind.is_value for kind in kinds):
            text = sum(len(cell.strip()) + 1 for cell, kind in zip(cells, kinds, strict=True) if kind is Cell.TEXT)
            # Any title with a number in it has a value between spaces.
            if delimiter != SPACE or 2 * kinds.count(Cell.TEXT) <= len(kinds):
                score += max(1, len(line) + 1 - text) if delimiter == SPACE or len(cells) > 1 or not text else 0
                splits |= len(cells) > 1
    return score if splits else -1


def _layout(lines: list[str], seen: list[str], delimiter: str, source: str) -> Layout:
    layout = Layout(delimiter, _column_kinds(seen, delimiter, source), end=len(lines))
    values = [index for index, kind in enumerate(layout.columns) if kind.is_value]

    def kinds(index: int) -> list[Cell]:
        cells = [] if is_comment(lines[index]) else trimmed(lines[index], delimiter)
        return [classify(cells[column]) for column in values if column < len(cells)]

    def is_data(index: int) -> bool:
        row = kinds(index)
        if delimiter == SPACE and 2 * row.count(Cell.TEXT) > len(row):
            return False
        return any(kind.is_value for kind in row) and row[0] is not Cell.TEXT

    def is_words(index: int) -> bool:
        row = kinds(index)
        return len(row) == len(values) and Cell.TEXT in row and not any(kind.is_value for kind in row)

    start = next((index for index in range(min(len(lines), MAX_PREAMBLE)) if is_data(index)), None)
    if start is None:
        raise InputError(f"{source} has no rows of numbers in its first {MAX_PREAMBLE} lines.")
    # A date or a count among the title lines looks like data, but the headings still follow it.
    while True:
        ahead = range(start + 1, min(start + 40, len(lines) - 1))
        words = next((index for index in ahead if is_words(index) and is_data(index + 1)), None)
        if words is None:
            break
        whole = [index for index in range(start, words) if is_data(index) and len(kinds(index)) == len(values)]
        if len(whole) > 2 or (whole and whole[0] > 0 and is_words(whole[0] - 1)):
            break
        start = words + 1
    # A first row with a slip in its first cell is data, not a second line of headings.
    if start > 1 and is_words(start - 2) and sum(kind.is_value for kind in kinds(start - 1)) * 2 >= len(values):
        first = trimmed(lines[start - 1], delimiter)[values[0]]
        start -= bool(re.search(r"\d", first)) or (delimiter != SPACE and len(values) > 2)
    layout.start = start
    while (
        layout.end - 1 > start
        and not is_data(layout.end - 1)
        and not re.match(r'[\s"]*[-+.]?\d', lines[layout.end - 1])
    ):
        layout.end -= 1
    _find_headings(layout, lines[:start], values[-1] + 1)
    return layout


def _column_kinds(lines: list[str], delimiter: str, source: str) -> list[Cell]:
    rows = [[classify(cell) for cell in trimmed(line, delimiter)] for line in lines]
    rows = [row for row in rows if any(kind.is_value for kind in row)]
    if not rows:
        raise InputError(f"{source} has no rows of numbers.")
    # Titles come first, so the later rows are the surer guide.
    rows = rows[len(rows) // 2 :]
    widths = Counter(len(row) for row in rows)
    width = max(widths, key=lambda n: (widths[n], n)) if delimiter == SPACE else max(widths)
    columns = []
    for column in range(width):
        counts = Counter(row[column] for row in rows if column < len(row))
        kind = max((Cell.NUMBER, Cell.MOMENT, Cell.TEXT), key=counts.__getitem__)
        columns.append(kind if counts[kind] else Cell.MISSING)
    if not any(kind.is_value for kind in columns):
        raise InputError(f"{source} has no column of numbers.")
    return columns


def _find_headings(layout: Layout, above: list[str], needed: int) -> None:
    """Take the headings and the row of units from the lines just above the data; the rest are notes."""
    width = len(layout.columns)
    above = [line for line in above if re.search(r"[^-=_+|#*\s]", line)]  # not ruled lines
    rows: list[tuple[int, list[str]]] = []
    for index in range(len(above) - 1, max(-1, len(above) - 6), -1):
        line = above[index]
        commented = is_comment(line)
        cells = split_heading_line(line.lstrip(" \t#%/!") if commented else line, layout.delimiter, width)
        if not rows and is_unit_row(cells) and len(cells) <= width + 1:
            rows.append((index, cells))
        elif len(cells) == width or (layout.delimiter != SPACE and len(cells) >= needed and not commented):
            if commented and index > 0 and not rows and not is_comment(above[index - 1]):
                continue  # a remark between the headings and the data
            rows.append((index, cells))
            break
        elif not commented:
            break
    if len(rows) == 2:
        layout.units = rows[0][1]
        layout.headings = rows[1][1]
    elif rows and len(rows[0][1]) >= needed:
        layout.headings = rows[0][1]
    else:
        rows = []
    used = [index for index, _ in rows]
    layout.heading_lines = [above[index] for index in used]
    layout.notes = [line.strip().rstrip(layout.delimiter) for index, line in enumerate(above) if index not in used]
