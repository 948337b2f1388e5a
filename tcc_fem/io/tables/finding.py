"""Find the table among a file's lines: past its set-up, between its segments' headers, and beside other tables."""

import re
from bisect import bisect_left, bisect_right
from dataclasses import dataclass, field
from itertools import groupby

from tcc_fem.errors import InputError, shorten
from tcc_fem.io.tables.blocks import Block, longest_table
from tcc_fem.io.tables.cells import Cell, trimmed
from tcc_fem.io.tables.headings import bare_unit, is_unit_row, name_and_unit
from tcc_fem.io.tables.instruments import instrument_blocks
from tcc_fem.io.tables.labview import labview_blocks
from tcc_fem.io.tables.layout import Layout, column_kinds, find_headings, find_layout, is_comment, sample

_STARTS_WITH_A_NUMBER = re.compile(r'[\s",;|]*[-+.]?\d')


@dataclass
class Found:
    """A table's layout, and its rows and headings.

    Attributes:
        in_doubt: Whether rows of numbers were left out that may be the table that was meant.
    """

    layout: Layout
    block: Block
    in_doubt: bool = False
    warnings: list[str] = field(default_factory=list)


@dataclass
class Finder:
    """The lines of a file that are not blank, with their `numbers`, and what the caller says of them."""

    lines: list[str]
    numbers: list[int]
    source: str
    delimiter: str | None
    min_columns: int
    is_log: bool

    def find(self, chosen: tuple[int, int | None] | None) -> Found:
        """The table, within the first and the last line that the user has `chosen`."""
        within = range(len(self.lines))
        if chosen:
            first, last = chosen
            within = within[bisect_left(self.numbers, first) : bisect_right(self.numbers, last or self.numbers[-1])]
            if not within:
                raise InputError(f"{self.source} has nothing in the lines chosen. It ends at line {self.numbers[-1]}.")
        warnings: list[str] = []
        blocks = labview_blocks(self.lines, self.place, warnings) or instrument_blocks(self.lines)
        found = self._of_instrument(blocks, within) if blocks else self._by_shape(within, whole=not chosen)
        found.warnings += warnings
        return found

    def place(self, row: int) -> str:
        """File and line, to start a message."""
        return f"{self.source}, line {self.numbers[row]}"

    def _of_instrument(self, blocks: list[Block], within: range) -> Found:
        for block in blocks:
            block.rows = [row for row in block.rows if row in within and not is_comment(self.lines[row])]
        block, rows = longest_table(blocks)
        in_doubt = len(rows) < sum(len(each.rows) for each in blocks)
        kinds = column_kinds(sample([self.lines[row] for row in rows]), block.delimiter, self.source)
        layout = Layout(block.delimiter, kinds, headings=block.headings, by_instrument=True)
        layout.notes = [line.strip().rstrip(block.delimiter) for line in self.lines[: blocks[0].heading_row]]
        found = Found(layout, block, in_doubt)
        block.rows = rows
        self._leave_out(found, [row for row in self._odd_rows(found) if not layout.has_values(self.lines[row])])
        return found

    def _by_shape(self, within: range, *, whole: bool) -> Found:
        """A table from any other source. Only the `whole` of a log is searched for further tables."""
        lines = self.lines[within.start : within.stop]
        layout = find_layout(lines, self.source, delimiter=self.delimiter, min_columns=self.min_columns)
        if within.start and not layout.headings:
            top = within.start + layout.start
            while top and layout.is_data(self.lines[top - 1]):
                top -= 1
            find_headings(layout, self.lines[:top])
        repeated = set(layout.heading_lines)
        rows = within[layout.start : layout.end]
        named = [name_and_unit(heading) for heading in layout.headings]
        block = Block(layout.delimiter, rows[0], [], layout.headings, [name for name, _ in named], [])
        block.rows = [row for row in rows if not is_comment(self.lines[row])]
        block.units = [unit for _, unit in named]
        for column, cell in enumerate(layout.units[: len(named)]):
            block.units[column] = bare_unit(cell) or block.units[column]
        for cells in layout.other_headings:
            for column, cell in enumerate(cells):
                block.aliases.setdefault(column, []).append(cell)
        found = Found(layout, block, in_doubt=self.is_log and whole and layout.passed_over > 2)
        if self.is_log and (other := self._between_segments(found, within, whole=whole)):
            found = self._by_shape(other, whole=False)
            found.in_doubt = True
            return found
        block.rows = [row for row in block.rows if self.lines[row] not in repeated]
        footer = next((row for row in within[layout.end :] if not is_comment(self.lines[row])), None)
        if footer is not None:
            text = shorten(self.lines[footer], 30)
            found.warnings.append(f"{self.place(footer)}: '{text}' and all below it were left out as a footer.")
        return found

    def _between_segments(self, found: Found, within: range, *, whole: bool) -> range | None:
        """Take headers and remarks out of a log's rows. If some head other tables, return the longest table's lines."""
        layout = found.layout
        known = {line.strip().rstrip(layout.delimiter) for line in layout.heading_lines} | set(layout.notes)
        headers: set[int] = set()
        remarks = []
        starts = [within.start]
        for _, pairs in groupby(enumerate(self._odd_rows(found)), lambda pair: pair[1] - pair[0]):
            run = [row for _, row in pairs]
            texts = [self.lines[row] for row in run]
            new = [text for text in texts if text.strip().rstrip(layout.delimiter) not in known]
            new_headings = [text for text in new if layout.is_words(text)]
            if layout.heading_lines and layout.heading_lines[-1] in texts:
                new_headings = [text for text in new_headings if is_unit_row(trimmed(text, layout.delimiter))]
                headers.update(run)
            else:
                remarks += [row for row in run if not layout.has_values(self.lines[row])]
            if new_headings:
                starts.append(run[0])
        if whole and len(starts) > 1:
            return max(map(range, starts, [*starts[1:], within.stop]), key=len)
        if len(starts) > 1:
            raise InputError(f"{self.place(starts[1])}: other headings start here. Choose the lines of one table.")
        found.block.rows = [row for row in found.block.rows if row not in headers]
        self._leave_out(found, remarks)
        return None

    def _odd_rows(self, found: Found) -> list[int]:
        """The rows that do not start as readings do. The test on the first cell spares the others a closer look."""
        suspects = (row for row in found.block.rows if not _STARTS_WITH_A_NUMBER.match(self.lines[row]))
        return [row for row in suspects if Cell.TEXT in found.layout.kinds(self.lines[row])[:1]]

    def _leave_out(self, found: Found, remarks: list[int]) -> None:
        if remarks:
            more = f" So were {len(remarks) - 1} more lines." if len(remarks) > 1 else ""
            text = shorten(self.lines[remarks[0]], 30)
            found.warnings.append(f"{self.place(remarks[0])}: '{text}' has no readings, and was left out.{more}")
            unwanted = set(remarks)
            found.block.rows = [row for row in found.block.rows if row not in unwanted]
