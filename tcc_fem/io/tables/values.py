"""The numbers in the data lines of a table."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from tcc_fem.errors import InputError
from tcc_fem.io.tables.cells import SPACE, Cell, is_missing, split
from tcc_fem.io.tables.layout import Layout, sample
from tcc_fem.io.units import parse_number
from tcc_fem.io.units.numbers import decimal_evidence

_CELLS_AT_ONCE = 50_000
_OVERLOAD = 9.9e37  # what a SCPI instrument gives for an open or overloaded channel
# A point must not pass for a decimal mark where the comma is one.
_COMMA_TO_POINT = str.maketrans(",.", ".!")


def decimal_marks(lines: list[str], layout: Layout, width: int) -> tuple[list[str | None], bool]:
    """Each column's decimal mark ("?" if even a point is in doubt), and whether one had to be assumed."""
    evidence: list[set[str | None]] = [set() for _ in range(width)]
    for line in sample(lines):
        for found, cell, kind in zip(evidence, split(line, layout.delimiter), layout.columns, strict=False):
            if kind is Cell.NUMBER and not is_missing(cell):
                found.add(decimal_evidence(cell) if "," in cell or "." in cell else None)
    seen = set().union(*evidence)
    proven = {","} if layout.by_instrument and seen - {None} == {",?"} else seen & {",", "."}
    marks: list[str | None] = []
    assumed = False
    for found in evidence:
        own = found & {",", "."}
        if own:
            marks.append(own.pop() if len(own) == 1 else "?")
        elif proven == {","}:
            marks.append("?" if ".?" in found else ",")
        elif not proven and layout.delimiter == ";" and found == {",?"}:
            marks.append(",")
            assumed = True
        else:
            marks.append("." if proven == {"."} and layout.delimiter != ";" else None)
    return marks, assumed


def read_numbers(
    lines: list[str], layout: Layout, marks: list[str | None]
) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """The value of every cell, NaN where it has none, and a mask of the cells that hold something else."""
    width = len(marks)
    numbers = np.full((len(lines), width), np.nan)
    unread = np.zeros(numbers.shape, dtype=bool)
    kinds = layout.columns + [Cell.MISSING] * (width - len(layout.columns))
    numeric = [column for column, kind in enumerate(kinds) if kind is Cell.NUMBER]
    sparse = [column for column, kind in enumerate(kinds) if kind is Cell.MISSING]
    unread[:, [column for column, kind in enumerate(kinds) if kind in (Cell.TEXT, Cell.MOMENT)]] = True
    conventions = {"." if marks[column] is None else marks[column] for column in numeric}
    step = max(20, _CELLS_AT_ONCE // width)
    for first in range(0, len(lines), step):
        rows = slice(first, first + step)
        block = _read_clean(lines[rows], layout.delimiter, numeric, conventions)
        if block is not None:
            numbers[rows, numeric] = block
        if remaining := sparse + (numeric if block is None else []):
            cells = [split(line, layout.delimiter) for line in lines[rows]]
            columns = list(zip(*(row + [""] * (width - len(row)) for row in cells), strict=False))
            for column in remaining:
                _read_cells(columns[column], marks[column], numbers[rows, column], unread[rows, column])
    unread |= np.isinf(numbers)
    numbers[(numbers >= _OVERLOAD) | (numbers <= -_OVERLOAD)] = np.nan
    return numbers, unread


def _read_clean(
    lines: list[str], delimiter: str, columns: list[int], conventions: set[str | None]
) -> NDArray[np.float64] | None:
    """The fast way, for lines in which every wanted cell is a plain number."""
    if conventions == {","} and delimiter != ",":
        lines = [line.replace(".", "!").replace(",", ".") for line in lines]
    elif conventions != {"."}:
        return None
    try:
        between = None if delimiter == SPACE else delimiter
        block = np.loadtxt(lines, delimiter=between, usecols=columns, comments=None, quotechar='"', ndmin=2)
    except ValueError:
        return None
    return block if len(block) == len(lines) else None  # a stray quote joins lines


def _read_cells(
    cells: Sequence[str], mark: str | None, numbers: NDArray[np.float64], unread: NDArray[np.bool_]
) -> None:
    plain = "\n".join(cells).translate(_COMMA_TO_POINT).split("\n") if mark in (",", "?") else cells
    values = []
    for row, text in enumerate(plain):
        try:
            values.append(float(text if mark != "?" else "?"))
        except ValueError:
            try:
                values.append(np.nan if is_missing(cells[row]) else parse_number(cells[row], decimal=mark))
            except InputError:
                values.append(np.nan)
                unread[row] = True
    numbers[:] = values
