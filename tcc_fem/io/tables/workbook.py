"""A sheet of an Excel workbook as tab-separated lines, so that it is read like any other table."""

import datetime
import io
import warnings
import zipfile

from tcc_fem.errors import InputError, suggest
from tcc_fem.io.text import MAX_BYTES

ZIP_MARK = b"PK\x03\x04"
OLD_EXCEL_MARK = b"\xd0\xcf\x11\xe0"
_MOST_PADDED_CELLS = 50_000_000


def sheet_lines(content: bytes, source: str, sheet: str | None) -> tuple[list[str], list[str]]:
    """The lines of the named sheet, or of the first that has numbers, and any warnings."""
    import openpyxl

    try:
        if sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(content)).infolist()) > MAX_BYTES:
            raise InputError(f"{source} unpacks to more than the limit of {MAX_BYTES // 2**20} MiB.")
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which we do not read
            sheets = {page.title: page for page in openpyxl.load_workbook(io.BytesIO(content), True, False, True)}
            chosen = [title for title in sheets if sheet is None or title.casefold() == sheet.casefold()]
            if not chosen:
                raise InputError(f"{source} has no sheet '{sheet}'. {suggest(sheet or '', sheets)}")
            for title in chosen:
                sheets[title].reset_dimensions()  # some programs state a wrong size
                lines = []
                numeric_rows = 0
                for row in sheets[title].iter_rows(values_only=True):
                    lines.append("\t".join(map(_text, row)))
                    numeric_rows += any(isinstance(cell, int | float) for cell in row)
                if numeric_rows > 1:
                    break
    except InputError:
        raise
    except Exception:  # openpyxl raises whatever its ZIP and XML readers do
        raise InputError(f"{source} is not an Excel workbook, or is damaged. Save it as .xlsx or CSV.") from None
    # A side column may end above the others. Rows of one length show that no cell has slipped.
    counts = [line.count("\t") for line in lines]
    widest = max(counts, default=0)
    if widest * len(lines) <= _MOST_PADDED_CELLS:
        lines = [line + "\t" * (widest - count) for line, count in zip(lines, counts, strict=True)]
    return lines, [f"{source} has {len(chosen)} sheets, and '{title}' was read."] if len(chosen) > 1 else []


def _text(cell: object) -> str:
    if cell is None:
        return ""
    if isinstance(cell, float):
        # With a leading zero 1.234 cannot be taken for a number with a thousands separator.
        return f"{'-' if cell < 0 else ''}0{abs(cell)!r}" if 1 <= abs(cell) < 1000 else repr(cell)
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return " ".join(str(cell).replace('"', "").split())
