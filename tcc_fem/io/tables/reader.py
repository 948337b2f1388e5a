"""From a file to a `Table`."""

import re
from collections import Counter
from pathlib import Path

from tcc_fem.errors import InputError, shorten
from tcc_fem.io.tables.blocks import line_range
from tcc_fem.io.tables.cells import SPACE, Cell, classify, split, trimmed
from tcc_fem.io.tables.finding import Finder
from tcc_fem.io.tables.layout import Layout
from tcc_fem.io.tables.table import Table
from tcc_fem.io.tables.values import decimal_marks, read_numbers
from tcc_fem.io.tables.workbook import OLD_EXCEL_MARK, ZIP_MARK, sheet_lines
from tcc_fem.io.text import decode, read_bytes

MAX_COLUMNS = 20_000
MAX_CELLS = 400_000_000
MOST_GARBLED = 0.1  # of the lines of a log; with more, its layout has been misread


def read_table(
    path: str | Path,
    *,
    sheet: str | None = None,
    decimal: str | None = None,
    min_columns: int = 1,
    lines: str | None = None,
    is_log: bool = False,
) -> Table:
    """Read a text table or a sheet of a workbook, working out its encoding, delimiter, decimal mark and headings.

    Args:
        path: The file.
        sheet: The sheet of a workbook; by default the first with numbers.
        decimal: "." or ",", for a file whose numbers do not show which it is.
        min_columns: How many columns the caller needs. With 2 or more, "1,25" is two columns and not one decimal.
        lines: The lines that hold the table, as "12-500" or "12-", with or without its headings. Default: found.
        is_log: Read on past damage, with warnings. Remarks and garbled lines are left out, a garbled cell counts as
            missing, and of several tables the longest is taken.

    Raises:
        InputError: The file is missing, holds no table, or can be read in more than one way.
    """
    content = read_bytes(path)
    source = str(path)
    if content.startswith(OLD_EXCEL_MARK):
        raise InputError(f"{source} is an old or encrypted Excel file. Save it as .xlsx or CSV.")
    if content.startswith(ZIP_MARK):
        rows, warnings = sheet_lines(content, source, sheet)
        table = _table([*rows, ""], source, "\t", decimal, min_columns, lines, is_log)
        table.warnings += warnings
        return table
    text = _decode_log(content, source) if is_log else decode(content, source=source)
    del content
    return parse_table(text, source=source, decimal=decimal, min_columns=min_columns, lines=lines, is_log=is_log)


def _decode_log(content: bytes, source: str) -> str:
    """A logger that loses power leaves zero bytes where it stopped. They spoil only the cell that they are in."""
    try:
        return decode(content, source=source)
    except InputError:
        if content.startswith((b"\xff\xfe", b"\xfe\xff")):
            raise
        return decode(re.sub(b"\0+", b"~", content.rstrip(b"\0")), source=source)


def parse_table(
    text: str,
    *,
    source: str = "the table",
    decimal: str | None = None,
    min_columns: int = 1,
    lines: str | None = None,
    is_log: bool = False,
) -> Table:
    """As `read_table`, from decoded text."""
    raw = text.split("\n")
    delimiter = None
    if stated := re.fullmatch(r'"?sep=([,;|\t])"?[ ,;]*', raw[0], re.IGNORECASE):  # Excel's own hint
        raw[0] = ""
        delimiter = stated[1]
    # A heading with a line break in it is written in quotes over two lines.
    for index in range(min(len(raw) - 1, 100)):
        if raw[index].count('"') % 2 and raw[index + 1].count('"') % 2 and re.search(r'(^|[,;\t])"[^"]*$', raw[index]):
            raw[index], raw[index + 1] = "", f"{raw[index]} {raw[index + 1]}"
    return _table(raw, source, delimiter, decimal, min_columns, lines, is_log)


def _table(
    raw: list[str],
    source: str,
    delimiter: str | None,
    decimal: str | None,
    min_columns: int,
    chosen: str | None,
    is_log: bool,
) -> Table:
    if decimal not in (None, ".", ","):
        raise InputError(f'{source}: the decimal mark must be "." or ",", not {decimal!r}.')
    numbers = [number for number, line in enumerate(raw, 1) if line.strip(' \t,;|"\xa0\f\v').strip()]
    lines = [raw[number - 1] for number in numbers]
    if not lines:
        raise InputError(f"{source} is empty.")
    if max(map(len, lines)) > 50 * MAX_COLUMNS:
        raise InputError(f"{source} has a line of more than {50 * MAX_COLUMNS} characters, so it is not a table.")
    try:
        within = None if chosen is None else line_range(chosen)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    found = Finder(lines, numbers, source, delimiter, min_columns, is_log).find(within)
    layout = found.layout
    block = found.block
    warnings = found.warnings
    lines = [lines[row] for row in block.rows]
    numbers = [numbers[row] for row in block.rows]
    if (
        len(lines) > 2
        and numbers[-1] == len(raw)
        and _count(lines[-1], layout) < min(_count(x, layout) for x in lines[-9:-1])
    ):
        warnings.append(f"{source}, line {numbers.pop()}: the last line is cut short, and was left out.")
        lines.pop()
    width, garbled = _width(lines, layout, source)
    if garbled:
        row = min(garbled)
        count = _counted(_count(lines[row], layout), "cell")
        place = f"{source}, line {numbers[row]}"
        fault = f"{place}: '{shorten(lines[row], 40)}' has {count}, but the table has {width} columns."
        if not is_log or len(garbled) > MOST_GARBLED * len(lines):
            raise InputError(f"{fault} Mend or delete the line.")
        more = f", as were {len(garbled) - 1} more" if len(garbled) > 1 else ""
        warnings.append(f"{fault} It was left out{more}.")
        lines = [line for row, line in enumerate(lines) if row not in garbled]
        numbers = [number for row, number in enumerate(numbers) if row not in garbled]
    if width < min_columns:
        raise InputError(f"{source} has {_counted(width, 'column')}, but {min_columns} are needed.")
    if width > MAX_COLUMNS or width * len(lines) > MAX_CELLS:
        raise InputError(f"{source} is past the limit of {MAX_COLUMNS} columns or {MAX_CELLS} cells.")

    given: list[str | None] = [decimal for _ in range(width)]
    marks, assumed = (given, False) if decimal else decimal_marks(lines, layout, width)
    if assumed:
        warnings.append(f"{source}: commas were read as decimal marks, as is usual between semicolons.")
    headings = (layout.headings + [""] * width)[:width]
    if layout.heading_lines and any(classify(heading) is Cell.NUMBER for heading in headings):
        warnings.append(f"{source}: '{shorten(layout.heading_lines[-1], 30)}' was read as headings, not as data.")
    names = (block.names + [""] * width)[:width]
    units = (block.units + [None] * width)[:width]
    values, unread = read_numbers(lines, layout, marks)
    table = Table(
        source,
        headings,
        names,
        units,
        layout.notes,
        warnings,
        values,
        unread,
        numbers,
        lines,
        layout,
        marks,
        block,
        is_log,
    )
    if found.in_doubt:
        table.doubt = f"{source} holds more than one table. {table.taken}"
        warnings.append(table.doubt)
    return table


def _count(line: str, layout: Layout) -> int:
    if '"' in line or layout.delimiter == SPACE:
        return len(split(line, layout.delimiter))
    return line.count(layout.delimiter) + 1


def _width(lines: list[str], layout: Layout, source: str) -> tuple[int, set[int]]:
    """The number of columns, and the rows whose cells may be in the wrong ones."""
    if not lines:
        raise InputError(f"{source} has no rows of numbers.")
    counts = [_count(line, layout) for line in lines]
    tally = Counter(counts)
    usual = max(tally, key=lambda count: (tally[count], -count))
    width = max(len(layout.headings), min(len(layout.columns), usual))
    if layout.delimiter == "," and not layout.headings and layout.notes and "." not in lines[-1]:
        above = trimmed(layout.notes[-1], ",")
        if 1 < len(above) < width <= 2 * len(above):
            raise InputError(
                f"{source} has {len(above)} headings over {width} columns. If its commas are decimal marks too, "
                "save it with semicolons between the columns."
            )
    garbled = set()
    for row, count in enumerate(counts):
        if count > width:
            count = max(width, len(trimmed(lines[row], layout.delimiter)))
        if count > width and count <= usual and not layout.headings:
            width = count
        if count > width or (count < width and layout.delimiter == SPACE):
            garbled.add(row)
    del layout.columns[width:]
    return width, garbled


def _counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count} {noun}s"
