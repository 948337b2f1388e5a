"""From a file to a `Table`."""

import re
from pathlib import Path

from tcc_fem.errors import InputError, shorten
from tcc_fem.io.tables.cells import SPACE, Cell, classify, split, trimmed
from tcc_fem.io.tables.headings import bare_unit, name_and_unit
from tcc_fem.io.tables.layout import Layout, find_layout, is_comment
from tcc_fem.io.tables.table import Table
from tcc_fem.io.tables.values import decimal_marks, read_numbers
from tcc_fem.io.tables.workbook import OLD_EXCEL_MARK, ZIP_MARK, sheet_lines
from tcc_fem.io.text import decode, read_bytes

MAX_COLUMNS = 20_000
MAX_CELLS = 400_000_000


def read_table(
    path: str | Path, *, sheet: str | None = None, decimal: str | None = None, min_columns: int = 1
) -> Table:
    """Read a text table or a sheet of a workbook, working out its encoding, delimiter, decimal mark and headings.

    Args:
        path: The file.
        sheet: The sheet of a workbook; by default the first with numbers.
        decimal: "." or ",", for a file whose numbers do not show which it is.
        min_columns: How many columns the caller needs. With 2 or more, "1,25" is two columns and not one decimal.

    Raises:
        InputError: The file is missing, holds no table, or can be read in more than one way.
    """
    content = read_bytes(path)
    source = str(path)
    if content.startswith(OLD_EXCEL_MARK):
        raise InputError(f"{source} is an old or encrypted Excel file. Save it as .xlsx or CSV.")
    if content.startswith(ZIP_MARK):
        lines, warnings = sheet_lines(content, source, sheet)
        table = _table([*lines, ""], source, "\t", decimal, min_columns)
        table.warnings += warnings
        return table
    text = decode(content, source=source)
    del content
    return parse_table(text, source=source, decimal=decimal, min_columns=min_columns)


def parse_table(text: str, *, source: str = "the table", decimal: str | None = None, min_columns: int = 1) -> Table:
    """As `read_table`, from decoded text."""
    lines = text.split("\n")
    delimiter = None
    if stated := re.fullmatch(r'"?sep=([,;|\t])"?[ ,;]*', lines[0], re.IGNORECASE):  # Excel's own hint
        lines[0] = ""
        delimiter = stated[1]
    # A heading with a line break in it is written in quotes over two lines.
    for index in range(min(len(lines) - 1, 100)):
        if (
            lines[index].count('"') % 2
            and lines[index + 1].count('"')
            and re.search(r'(^|[,;\t])"[^"]*$', lines[index])
        ):
            lines[index], lines[index + 1] = "", f"{lines[index]} {lines[index + 1]}"
    return _table(lines, source, delimiter, decimal, min_columns)


def _table(raw: list[str], source: str, delimiter: str | None, decimal: str | None, min_columns: int) -> Table:
    if decimal not in (None, ".", ","):
        raise InputError(f'{source}: the decimal mark must be "." or ",", not {decimal!r}.')
    numbers = [number for number, line in enumerate(raw, 1) if line.strip(' \t,;|"\xa0\f\v').strip()]
    lines = [raw[number - 1] for number in numbers]
    if not lines:
        raise InputError(f"{source} is empty.")
    if max(map(len, lines)) > 50 * MAX_COLUMNS:
        raise InputError(f"{source} has a line of more than {50 * MAX_COLUMNS} characters, so it is not a table.")
    layout = find_layout(lines, source, delimiter=delimiter, min_columns=min_columns)
    warnings = [
        f"{source}, line {numbers[index]}: '{shorten(lines[index], 30)}' and all below it were left out as a footer."
        for index in range(layout.end, len(lines))
        if not is_comment(lines[index])
    ][:1]
    repeated = set(layout.heading_lines)
    kept = [i for i in range(layout.start, layout.end) if not is_comment(lines[i]) and lines[i] not in repeated]
    lines = [lines[i] for i in kept]
    numbers = [numbers[i] for i in kept]
    if (
        len(lines) > 2
        and raw[-1] is lines[-1]
        and _count(lines[-1], layout) < min(_count(x, layout) for x in lines[-9:-1])
    ):
        warnings.append(f"{source}, line {numbers.pop()}: the last line is cut short, and was left out.")
        lines.pop()
    width = _width(lines, numbers, layout, source)
    if width < min_columns:
        raise InputError(f"{source} has {_counted(width, 'column')}, but {min_columns} are needed.")
    if width > MAX_COLUMNS or width * len(lines) > MAX_CELLS:
        raise InputError(f"{source} is past the limit of {MAX_COLUMNS} columns or {MAX_CELLS} cells.")

    given: list[str | None] = [decimal for _ in range(width)]
    marks, assumed = (given, False) if decimal else decimal_marks(lines, layout, width)
    if assumed:
        warnings.append(f"{source}: commas were read as decimal marks, as is usual between semicolons.")
    headings = (layout.headings + [""] * width)[:width]
    if any(classify(heading) is Cell.NUMBER for heading in headings):
        warnings.append(f"{source}: '{shorten(layout.heading_lines[-1], 30)}' was read as headings, not as data.")
    names, units = (list(part) for part in zip(*map(name_and_unit, headings), strict=True))
    for column, cell in enumerate(layout.units[:width]):
        if unit := bare_unit(cell):
            units[column] = unit
    values, unread = read_numbers(lines, layout, marks)
    return Table(source, headings, names, units, layout.notes, warnings, values, unread, numbers, lines, layout, marks)


def _count(line: str, layout: Layout) -> int:
    if '"' in line or layout.delimiter == SPACE:
        return len(split(line, layout.delimiter))
    return line.count(layout.delimiter) + 1


def _width(lines: list[str], numbers: list[int], layout: Layout, source: str) -> int:
    """The number of columns, once it is sure that no line has its cells in the wrong ones."""
    if not lines:
        raise InputError(f"{source} has no rows of numbers.")
    counts = [_count(line, layout) for line in lines]
    usual = max(set(counts), key=lambda count: (counts.count(count), -count))
    width = max(len(layout.headings), min(len(layout.columns), usual))
    if layout.delimiter == "," and not layout.headings and layout.notes and "." not in lines[-1]:
        above = trimmed(layout.notes[-1], ",")
        if 1 < len(above) < width <= 2 * len(above):
            raise InputError(
                f"{source} has {len(above)} headings over {width} columns. If its commas are decimal marks too, "
                "save it with semicolons between the columns."
            )
    for row, count in enumerate(counts):
        if count > width:
            count = max(width, len(trimmed(lines[row], layout.delimiter)))
        if count > width and count <= usual and not layout.headings:
            width = count
        if count > width or (count < width and layout.delimiter == SPACE):
            raise InputError(
                f"{source}, line {numbers[row]}: '{shorten(lines[row], 40)}' has {_counted(count, 'cell')}, "
                f"but the table has {width} columns. Mend or delete the line."
            )
    del layout.columns[width:]
    return width


def _counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count} {noun}s"
