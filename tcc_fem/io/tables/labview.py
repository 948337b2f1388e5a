"""LabVIEW's measurement files (.lvm), whose headers give the units and may alone give the times."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import count

from tcc_fem.errors import InputError, shorten
from tcc_fem.io.tables.blocks import DELIMITER, Block
from tcc_fem.io.tables.cells import trimmed
from tcc_fem.io.tables.dates import elapsed_seconds
from tcc_fem.io.tables.headings import bare_unit, name_and_unit
from tcc_fem.io.tables.layout import MAX_PREAMBLE
from tcc_fem.io.units import is_unit

_HEADING = re.compile(rf'\s*"?X_Value{DELIMITER}', re.IGNORECASE)
_END_OF_HEADER = "***end_of_header***"
_HEADER_LINE = re.compile(
    r'"?(\*\*\*|(LabVIEW Measurement|Channels|Samples|Notes|Date|Time|X0|Delta_X|(Test|UUT|X|Y)_\w+)\b)', re.IGNORECASE
)

type Header = dict[str, list[str]]


@dataclass
class _Segment:
    """A block, with the header above it by tag. Each tag's cells line up with the columns."""

    block: Block
    header: Header

    def first(self, tag: str) -> str:
        """The tag's value for the first channel that has one."""
        return next(filter(None, self.header.get(tag, [])[1:]), "")


def labview_blocks(lines: list[str], place: Callable[[int], str], warnings: list[str]) -> list[Block]:
    """The segments of a LabVIEW file; none for any other file.

    Modifies `lines`, so that the first cell of each row is its time on one clock. `place` names a row in a message.
    """
    heading = next(filter(None, map(_HEADING.match, lines[:MAX_PREAMBLE])), None)
    if heading is None:
        return []
    segments = [segment for segment in _segments(lines, heading["delimiter"]) if segment.block.rows]
    if segments:
        _write_times(segments, lines, place, warnings)
    return [segment.block for segment in segments]


def _segments(lines: list[str], delimiter: str) -> Iterator[_Segment]:
    header: Header = {}
    headings: list[str] = []
    heading_row = 0
    rows: list[int] | None = None
    in_header = True
    in_special = False
    for row, line in enumerate(lines):
        if in_header or in_special or _HEADER_LINE.match(line):
            cells = trimmed(line, delimiter) or [""]
            tag = cells[0].lower()
            if in_special or tag == "***start_special***":
                in_special = tag != "***end_special***"
                continue
            rows = None
            in_header = tag not in (_END_OF_HEADER, "x_value")
            if tag == "x_value":
                headings = cells
                heading_row = row
            header[tag] = cells
        elif rows is not None:
            rows.append(row)
        elif headings:
            rows = [row]
            yield _segment(Block(delimiter, heading_row, rows, headings, [], []), dict(header))


def _segment(block: Block, header: Header) -> _Segment:
    segment = _Segment(block, header)
    labels, counts, steps = (dict(enumerate(header.get(tag, []))) for tag in ("y_unit_label", "samples", "delta_x"))
    rates = {}
    for column, heading in enumerate(block.headings):
        name, unit = name_and_unit(heading)
        if heading.lower() == "x_value":
            dimension = segment.first("x_dimension") or "Time"
            is_time = dimension.lower().startswith("time")
            label = segment.first("x_unit_label") or dimension
            unit = label if is_unit(label) else name_and_unit(label)[1] or ("s" if is_time else None)
            name = f"{heading} {column + 1}" if column else heading
            if column == 0 and is_time:
                block.aliases[0] = ["elapsed time"]
        else:
            label = bare_unit(labels.get(column, ""))
            unit = label if label and (is_unit(label) or not unit) else unit
            if (_number(counts.get(column, "")) or 0) > 1:
                rates[column] = _number(steps.get(column, ""))
        block.names.append(name)
        block.units.append(unit)
    usual = next(iter(rates.values()), None)
    for column, step in rates.items():
        if step and usual and abs(step / usual - 1) > 1e-3:
            block.refusals[column] = (
                f"its Delta_X is {step:g} and the first channel's is {usual:g}, so a row is not one moment. "
                "Save the channels at one rate."
            )
    return segment


def _number(cell: str) -> float | None:
    try:
        value = float(cell.strip('" ').replace(",", "."))
    except ValueError:
        return None
    return value if abs(value) < 1e15 else None


def _write_times(segments: list[_Segment], lines: list[str], place: Callable[[int], str], warnings: list[str]) -> None:
    """A segment whose own times start again is placed by the date and time in its header."""
    stamps: list[float] = []
    origin = offset = 0.0
    last = None
    for number, segment in enumerate(segments):
        block = segment.block
        times, implied = _own_times(segment, lines, place)
        known = [time for time in times if time is not None]
        if not known:
            continue
        if last is None:
            origin = known[0]
            if (
                implied
                and len(times) > 1
                and _number(segment.first("samples")) == _number(segment.first("delta_x")) == 1
            ):
                warnings.append(
                    f"{place(block.heading_row)}: the rows have no times, and are taken to be 1 s apart. "
                    "LabVIEW may state that interval for single values whatever their rate."
                )
        elif known[0] + offset <= last:
            stamps = stamps or _stamps(segments, place)
            offset = origin + stamps[number] - known[0]
        last = known[-1] + offset
        if implied or offset:
            for row, time in zip(block.rows, times, strict=True):
                if time is not None:
                    # In nanoseconds, so that it needs no decimal mark.
                    rest = lines[row].partition(block.delimiter)[2]
                    lines[row] = f"{round((time + offset) * 1e9)}e-9{block.delimiter}{rest}"


def _own_times(segment: _Segment, lines: list[str], place: Callable[[int], str]) -> tuple[list[float | None], bool]:
    """The times of a segment's rows, None for a line that has none, and whether only the header gave them."""
    block = segment.block
    cells = [_first_cell(lines[row], block.delimiter) for row in block.rows]
    times = [_number(cell) if cell else None for cell in cells]
    blanks = cells.count("")
    if len(times) - times.count(None) >= blanks:
        return times, False
    step = _number(segment.first("delta_x"))
    if not step or step < 0:
        raise InputError(
            f"{place(block.rows[0])}: the rows have no X_Value, and the header's Delta_X "
            f"('{shorten(segment.first('delta_x'))}') is no interval. Put the seconds between rows there."
        )
    start = _number(segment.first("x0")) or 0.0
    steps = count()
    return [None if cell else start + next(steps) * step for cell in cells], True


def _first_cell(line: str, delimiter: str) -> str:
    return (trimmed(line, delimiter) or [""])[0] if line.startswith('"') else line.partition(delimiter)[0].strip()


def _stamps(segments: list[_Segment], place: Callable[[int], str]) -> list[float]:
    """The seconds from the start of the first segment to the start of each."""
    moments = [f"{segment.first('date')} {segment.first('time')}".strip() for segment in segments]

    def segment_place(number: int) -> str:
        return f"{place(segments[number].block.rows[0])}, in the header above"

    return list(elapsed_seconds(moments, segment_place, date_order=None, hint="", warnings=[]).tolist())
