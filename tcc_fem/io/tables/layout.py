"""Where the data of a table start and end, what separates the cells, and which lines head them."""

import re
from collections import Counter
from dataclasses import dataclass, field

from tcc_fem.errors import InputError, shorten
from tcc_fem.io.tables.cells import SPACE, Cell, classify, split, trimmed
from tcc_fem.io.tables.headings import is_unit_row, name_and_unit, split_heading_line

COMMENT_MARKS = ("#", "%", "//", "!")
MAX_PREAMBLE = 5000
_DELIMITERS = ("\t", ";", "|", ",", SPACE)
_SAMPLE_CHARACTERS = 30_000
_GOLDEN = 0.6180339887
_MOST_HEADING_ROWS = 30
_UNIT_LABEL = re.compile(r"(y[ _])?(units?|einheit(en)?|unités?|unidad(es)?|単位)([ _]label)?\s*:?", re.IGNORECASE)


@dataclass
class Layout:
    """The parts of a table. `start` and `end` bound its data among the lines that are not blank.

    Attributes:
        other_headings: Further rows that give each column a name of its own.
        passed_over: How many rows of numbers lie above the headings.
        by_instrument: Whether a known logger wrote it. None of them puts a mark between thousands.
    """

    delimiter: str
    columns: list[Cell]
    start: int = 0
    end: int = 0
    headings: list[str] = field(default_factory=list)
    units: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    heading_lines: list[str] = field(default_factory=list)
    other_headings: list[list[str]] = field(default_factory=list)
    passed_over: int = 0
    by_instrument: bool = False

    @property
    def value_columns(self) -> list[int]:
        """The columns of numbers, dates and times."""
        return [index for index, kind in enumerate(self.columns) if kind.is_value]

    def kinds(self, line: str) -> list[Cell]:
        """What a line holds in those columns."""
        cells = [] if is_comment(line) else trimmed(line, self.delimiter)
        return [classify(cell) for cell, kind in zip(cells, self.columns, strict=False) if kind.is_value]

    def has_values(self, line: str) -> bool:
        return any(kind.is_value for kind in self.kinds(line))

    def is_data(self, line: str) -> bool:
        """Whether a line may be a row of the table."""
        row = self.kinds(line)
        if self.delimiter == SPACE and 2 * row.count(Cell.TEXT) > len(row):
            return False
        return any(kind.is_value for kind in row) and row[0] is not Cell.TEXT

    def is_words(self, line: str) -> bool:
        """Whether a line may be a row of headings."""
        row = self.kinds(line)
        return len(row) == len(self.value_columns) and Cell.TEXT in row and not any(kind.is_value for kind in row)


def is_comment(line: str) -> bool:
    """Whether a line is a comment. A spreadsheet's #N/A is a missing value, not a comment."""
    return line.lstrip().startswith(COMMENT_MARKS) and not line.startswith(("#N/A", "#VALUE!", "#DIV/0!"))


def sample(lines: list[str]) -> list[str]:
    """Lines spread over the file, few enough to look at closely."""
    count = max(5, min(200, _SAMPLE_CHARACTERS // (len(lines[len(lines) // 2]) + 1))) if lines else 1
    step = max(1, len(lines) // count)
    # An even stride could fall on the same line of every segment's header.
    rows = (row + int(number * _GOLDEN % 1 * step) for number, row in enumerate(range(0, len(lines), step)))
    return [lines[row] for row in rows if row < len(lines) and not is_comment(lines[row])]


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
    layout = Layout(delimiter, column_kinds(seen, delimiter, source), end=len(lines))
    values = layout.value_columns
    start = next((index for index, line in enumerate(lines[:MAX_PREAMBLE]) if layout.is_data(line)), None)
    if start is None:
        raise InputError(f"{source} has no rows of numbers in its first {MAX_PREAMBLE} lines.")
    start = _past_set_up(layout, lines, start)
    # A first row with a slip in its first cell is data, not a second line of headings.
    if start > 1 and layout.is_words(lines[start - 2]):
        above = lines[start - 1]
        if sum(kind.is_value for kind in layout.kinds(above)) * 2 >= len(values):
            first = trimmed(above, delimiter)[values[0]]
            start -= bool(re.search(r"\d", first)) or (delimiter != SPACE and len(values) > 2)
    layout.start = start
    while (
        layout.end - 1 > start
        and not layout.is_data(lines[layout.end - 1])
        and not re.match(r'[\s"]*[-+.]?\d', lines[layout.end - 1])
    ):
        layout.end -= 1
    find_headings(layout, lines[:start])
    return layout


def _past_set_up(layout: Layout, lines: list[str], start: int) -> int:
    """The first row of data. A date, a count or a channel's settings look like data, but the headings follow them."""
    width = len(layout.value_columns)
    whole: list[int] = []
    numeric = 0
    for index in range(start, min(len(lines) - 1, MAX_PREAMBLE)):
        line = lines[index]
        if layout.is_data(line):
            row = layout.kinds(line)
            if 3 * row.count(Cell.TEXT) < len(row):
                numeric += 1
                whole += [index] if len(row) == width else []
            if len(whole) > 2 or numeric > 40:
                break
        elif layout.is_words(line) and layout.is_data(lines[index + 1]):
            if whole and whole[0] > 0 and layout.is_words(lines[whole[0] - 1]):
                break
            start = index + 1
            layout.passed_over += numeric
            whole = []
            numeric = 0
    return start


def column_kinds(lines: list[str], delimiter: str, source: str) -> list[Cell]:
    """What each column mostly holds."""
    rows = [[classify(cell) for cell in trimmed(line, delimiter)] for line in _ungarbled(lines, delimiter)]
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


def _ungarbled(lines: list[str], delimiter: str) -> list[str]:
    """Without the rare lines that are far longer than the rest, as two that have run together are."""
    counts = [len(split(line, delimiter)) for line in lines]
    later = sorted(counts[len(counts) // 2 :])
    if len(later) < 10:
        return lines
    most = later[int(0.9 * len(later)) - 1] + 1
    return [line for line, count in zip(lines, counts, strict=True) if count <= most]


def find_headings(layout: Layout, above: list[str]) -> None:
    """Take the headings and the row of units from the lines just above the data; the rest are notes."""
    width = len(layout.columns)
    needed = layout.value_columns[-1] + 1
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
    if rows and layout.delimiter != SPACE and needed > 1:
        used = _read_upper_rows(layout, above, used)
    layout.heading_lines = [above[index] for index in used]
    layout.notes = [line.strip().rstrip(layout.delimiter) for index, line in enumerate(above) if index not in used]


def _read_upper_rows(layout: Layout, above: list[str], used: list[int]) -> list[int]:
    """Take units and names from the full rows over the headings. Returns the rows in use, the headings' last."""
    needed = layout.value_columns[-1] + 1
    for index in range(used[-1] - 1, max(-1, used[-1] - _MOST_HEADING_ROWS), -1):
        cells = trimmed(above[index], layout.delimiter)
        if is_comment(above[index]) or not needed <= len(cells) <= len(layout.columns) + 1:
            break
        own_units = layout.units or any(name_and_unit(heading)[1] for heading in layout.headings[1:])
        unnamed = not _are_distinct(layout.headings)
        if _UNIT_LABEL.fullmatch(cells[0]) and not own_units:
            layout.units = ["", *cells[1:]]
            used = [index, *used]
        elif unnamed and not own_units and is_unit_row(cells):
            layout.units = cells
            used = [index, *used]
        elif _are_distinct(cells) and unnamed and not any(name_and_unit(each)[1] for each in layout.headings[1:]):
            layout.headings = cells  # the row below holds such as Avg, Avg, Avg
            used = [*used, index]
        elif _are_distinct(cells) and needed > 2:
            layout.other_headings.append(cells)
    return used


def _are_distinct(cells: list[str]) -> bool:
    named = [cell for cell in cells if cell]
    return len(set(named)) == len(named) and 2 * len(named) > len(cells)
