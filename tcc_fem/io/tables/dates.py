"""Dates and clock times as elapsed seconds."""

import re
from collections.abc import Callable, Sequence
from datetime import date
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from tcc_fem.errors import InputError, shorten

_DAY = 86400.0
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]{{0,6}}\.?"
_MOMENT = re.compile(
    rf"""(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{{0,6}},?\s+)?
    (?P<date>\d{{4}}(?P<a>[-/.])\d\d?(?P=a)\d\d? | \d\d?(?P<b>[-/.])\d\d?(?P=b)(?:\d{{4}}|\d\d)
        | \d\d?[-./\ ]+{_MONTH}[-/,\ ]+(?:\d{{4}}|\d\d) | {_MONTH}\ \d\d?,?\ \d{{4}})?
    (?:(?(date)(?:T|_|,?\s+))
        (?:(?P<days>\d{{1,3}}):(?=\d+:\d+:\d+[.,:]\d))?
        (?P<first>\d{{1,5}}):(?P<second>[0-5]?\d)(?::(?P<third>[0-5]?\d))?(?:[.,:](?P<fraction>\d+))?
        \s*(?P<half>[ap])?(?(half)\.?m\.?)
        \s*(?:Z|UTC|GMT)?(?:(?P<sign>[-+])(?P<zone>\d\d):?(?P<zone_minutes>\d\d)?)?)?""",
    re.VERBOSE | re.IGNORECASE,
)


def is_moment(cell: str) -> bool:
    """Whether a cell is a date, a clock time, or both."""
    return bool(cell) and _MOMENT.fullmatch(cell) is not None


def elapsed_seconds(
    cells: Sequence[str], place: Callable[[int], str], *, date_order: str | None, hint: str, warnings: list[str]
) -> NDArray[np.float64]:
    """Seconds since the first of `cells`.

    Args:
        cells: Dates with times, or clock times alone, which may pass midnight.
        place: Names a row in a message.
        date_order: "dmy" or "mdy", if the user gave it.
        hint: The column's heading, which may tell hh:mm from mm:ss.
        warnings: Assumptions are added to it.
    """
    dates: list[str | None] = []
    seconds = np.zeros(len(cells))
    for row, cell in enumerate(cells):
        match = _MOMENT.fullmatch(cell) if cell else None
        if match is None or (dates and (match["date"] is None) != (dates[0] is None)):
            raise InputError(f"{place(row)}: '{shorten(cell)}' is not a date or time like 2025-03-14 09:30:00.")
        dates.append(match["date"])
        if match["first"]:
            seconds[row] = _clock(match, hint.lower(), place, row)
    if dates[0] is None:
        if seconds.max() < _DAY:
            seconds[1:] += _DAY * np.cumsum(np.diff(seconds) < -_DAY / 2)
        return seconds - seconds[0]
    days = _days([text or "" for text in dates], place, date_order, warnings)
    return days * _DAY + (seconds - seconds[0])


def _clock(match: re.Match[str], hint: str, place: Callable[[int], str], row: int) -> float:
    hours = int(match["first"])
    minutes = int(match["second"])
    seconds = int(match["third"] or 0)
    if match["third"] is None and not (match["date"] or match["half"] or "h:m" in hint):
        if not match["fraction"] and "m:s" not in hint:
            raise InputError(
                f"{place(row)}: '{match[0]}' may be hours and minutes, or minutes and seconds. "
                "Put (hh:mm) or (mm:ss) in the column's heading."
            )
        hours, minutes, seconds = 0, hours, minutes
    if match["half"]:
        hours = hours % 12 + (12 if match["half"] in "pP" else 0)
    hours += 24 * int(match["days"] or 0)
    total = 3600.0 * hours + 60 * minutes + seconds + float("0." + (match["fraction"] or "0"))
    if match["sign"]:
        total -= int(match["sign"] + "1") * (3600 * int(match["zone"]) + 60 * int(match["zone_minutes"] or 0))
    return total


def _days(dates: list[str], place: Callable[[int], str], order: str | None, warnings: list[str]) -> NDArray[np.int64]:
    """Days since the first date, with the order of day and month that the dates themselves allow."""
    distinct = list(dict.fromkeys(dates))
    readings: dict[str, list[int]] = {}
    invalid = 0
    for candidate in [order] if order else ["dmy"] if "." in dates[0] else ["dmy", "mdy"]:
        ordinals = [_ordinal(text, candidate) for text in distinct]
        if all(ordinals):
            readings[candidate] = [ordinal - ordinals[0] for ordinal in ordinals]
        else:
            invalid = max(invalid, ordinals.index(0))
    if not readings:
        raise InputError(f"{place(dates.index(distinct[invalid]))}: '{distinct[invalid]}' is not a date.")
    if len(readings) == 2 and readings["dmy"] != readings["mdy"]:
        readings = {key: days for key, days in readings.items() if all(0 <= b - a <= 1 for a, b in pairwise(days))}
        if len(readings) != 1:
            raise InputError(
                f"{place(0)}: '{dates[0]}' may have the day or the month first. Write the dates like 2025-03-14."
            )
        first = "day" if "dmy" in readings else "month"
        warnings.append(f"{place(0)}: dates were read with the {first} first, which makes them consecutive days.")
    day_of = dict(zip(distinct, next(iter(readings.values())), strict=True))
    return np.array([day_of[text] for text in dates])


def _ordinal(text: str, order: str) -> int:
    """The day's number, or 0 if there is no such day."""
    digits = re.findall(r"\d+", text)
    numbers = [int(part) for part in digits]
    if name := re.search("[a-z]{3}", text.lower()):
        (day, year) = numbers
        month = _MONTHS.index(name[0]) + 1
    elif len(digits[0]) == 4:
        year, month, day = numbers
    else:
        day, month, year = numbers if order == "dmy" else (numbers[1], numbers[0], numbers[2])
    try:
        return date(year + 2000 if year < 100 else year, month, day).toordinal()
    except ValueError:
        return 0
