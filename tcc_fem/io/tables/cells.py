"""Lines into cells, and what a cell holds."""

import csv
import re
from enum import Enum

from tcc_fem.errors import InputError
from tcc_fem.io.tables.dates import is_moment
from tcc_fem.io.units import is_unit
from tcc_fem.io.units.numbers import normalise, split_number

SPACE = " "  # as a delimiter: any run of white space
_MISSING = re.compile(
    r"[-+]?(nan|inf(inity)?|1\.#(qnan|ind|inf)0*|over(flow|load|range)?|under(range)?|ovl?d)|n/?a|null|none|open|burnout|bad|err(or)?"
    r"|off|calc ?error|burn out|invalid|#[a-z/0]+[!?]?|[-+–—*#?]*",
    re.IGNORECASE,
)
_PLAIN = re.compile(r"[-+]?[0-9]+(?:[.,][0-9]*)?(?:[eE][-+]?[0-9]+)?")


class Cell(Enum):
    """What a cell holds."""

    MISSING = 0
    NUMBER = 1
    MOMENT = 2
    TEXT = 3

    @property
    def is_value(self) -> bool:
        return self in (Cell.NUMBER, Cell.MOMENT)


def split(line: str, delimiter: str) -> list[str]:
    """The cells of a line, which may still have space around them."""
    if '"' not in line:
        return line.split(None if delimiter == SPACE else delimiter)
    try:
        line = " ".join(line.split()) if delimiter == SPACE else line
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [line]


def trimmed(line: str, delimiter: str) -> list[str]:
    """The cells of a line with no space around them, and no empty ones at its end."""
    cells = [cell.strip() for cell in split(line, delimiter)]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def is_missing(cell: str) -> bool:
    """Whether a cell is empty, or holds one of the marks that loggers and spreadsheets write for no reading."""
    return _MISSING.fullmatch(cell.strip()) is not None


def classify(cell: str) -> Cell:
    """What a trimmed cell holds. A number may be followed by its unit."""
    if _PLAIN.fullmatch(cell):
        return Cell.NUMBER
    if is_missing(cell):
        return Cell.MISSING
    if len(cell) > 60:
        return Cell.TEXT
    if is_moment(cell):
        return Cell.MOMENT
    try:
        rest = split_number(normalise(cell), decimal=".")[1]
    except InputError:
        return Cell.TEXT
    return Cell.NUMBER if not rest or (not rest[0].isdigit() and is_unit(rest)) else Cell.TEXT
