"""Blocks of rows under one set of headings, of which a file may have several."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from tcc_fem.errors import InputError
from tcc_fem.io.units.numbers import normalise

DELIMITER = r'"?\s*?(?P<delimiter>[,;\t|])\s*"?'
_RANGE = re.compile(r"\s*(\d{1,10})\s*(?:(?:-|–|:|\.\.|to)\s*(\d{1,10})?)?\s*")


@dataclass
class Block:
    """One segment of a logger's file.

    Attributes:
        heading_row: Where its headings are, among the lines that are not blank.
        rows: Where its readings are.
        names: The headings without their units.
        aliases: The other names of a column, by its index.
        refusals: Why a column cannot be read against the table's times, by its index.
        fraction: The column that holds the parts of a second, and its unit in s.
    """

    delimiter: str
    heading_row: int
    rows: Sequence[int]
    headings: list[str]
    names: list[str]
    units: list[str | None]
    aliases: dict[int, list[str]] = field(default_factory=dict)
    refusals: dict[int, str] = field(default_factory=dict)
    fraction: tuple[int, float] | None = None


def line_range(text: str) -> tuple[int, int | None]:
    """The first and the last line of "12-500". With "12-" or "12" the last is None."""
    match = _RANGE.fullmatch(text)
    if match is None or int(match[1]) < 1 or (match[2] and int(match[2]) < int(match[1])):
        raise InputError('give the first and the last line, counted from 1, as in "12-500" or "12-".')
    return int(match[1]), int(match[2]) if match[2] else None


def longest_table(blocks: list[Block]) -> tuple[Block, list[int]]:
    """Join the blocks that have the same columns and units. Returns the first block and the rows of the longest."""
    tables: dict[tuple[str, ...], tuple[Block, list[int]]] = {}
    for block in blocks:
        columns = tuple(normalise(text or "") for text in (*block.headings, *block.units))
        first, rows = tables.setdefault(columns, (block, []))
        first.refusals |= block.refusals
        rows.extend(block.rows)
    return max(tables.values(), key=lambda table: len(table[1]))
