"""The values of a sweep, as they are typed after `--vary` and as they are shown."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from tcc_fem.errors import InputError, shorten
from tcc_fem.io.case.overrides import parse_value
from tcc_fem.io.units import KINDS, conversion, is_unit
from tcc_fem.io.units.numbers import normalise, split_number

MAX_RUNS = 10_000

_ASSIGNMENT = re.compile(r"""((?:"[^"]*"|'[^']*'|[^="'])+)=(.*\S.*)""", re.DOTALL)
_RANGE = re.compile(r"([^:]+?)\.\.([^:]+)(?::\s*([0-9]{1,9})\s*(:\s*log)?)?")
_PLAIN_NUMBER = re.compile(r"[-+]?(?!0\d)[\d.]+(?:[eE][-+]?\d+)?")


def parse_variations(assignments: Iterable[str]) -> dict[str, list[Any]]:
    """The values of each key, from texts like `key=1, 2, 5 MPa`, `key=0.1..10 MPa:9:log` or `key=[[0, 1], [0, 2]]`."""
    variations = {}
    for text in assignments:
        try:
            match = _ASSIGNMENT.fullmatch(text)
            if match is None:
                raise InputError("write a key and its values, as in --vary 'interfaces.joint.pressure=1, 2, 5 MPa'.")
            if (key := match[1].strip()) in variations:
                raise InputError("this key is varied twice. Give all its values at once.")
            variations[key] = _values(match[2].strip())
        except InputError as error:
            raise InputError(f"--vary '{shorten(text, 100)}': {error}") from None
    return variations


def _values(text: str) -> list[Any]:
    if text.startswith("["):
        return parse_value(text)
    if (span := _RANGE.fullmatch(text)) and _split(span[1]) and _split(span[2]):
        return _range(span)
    parts = [part.strip() for part in text.split(";" if ";" in text else ",")]
    if ";" not in text and re.search(r"\d,\d", text) and not all(map(_PLAIN_NUMBER.fullmatch, text.split(","))):
        raise InputError("a comma between digits may be part of a number. Separate the values with ', ' or ';'.")
    if not all(parts):
        raise InputError("one of the values is empty. Remove the extra separator.")
    return [parse_value(part) for part in _with_shared_unit(parts)]


def _with_shared_unit(parts: list[str]) -> list[str]:
    """A unit after the last number alone belongs to them all. Taking the others as SI would be wrong in silence."""
    units = [quantity[1] for quantity in map(_split, parts) if quantity]
    if len(units) < len(parts) or all(units) or not any(units):
        return parts
    if any(units[:-1]):
        raise InputError("only some of the values have a unit. Give each its own, or one after the last for all.")
    return [f"{part} {units[-1]}" for part in parts[:-1]] + parts[-1:]


def _range(span: re.Match[str]) -> list[Any]:
    (first, first_unit), (last, unit) = (split_number(normalise(end)) for end in span.group(1, 2))
    if first_unit not in ("", unit):
        raise InputError("write both ends of the range in one unit, as in 0.1..10 MPa:9.")
    if not 2 <= int(span[3] or 0) <= MAX_RUNS:
        raise InputError(f"end the range with its number of values, from 2 to {MAX_RUNS}, as in 0.1..10 MPa:9.")
    if span[4] and not (np.sign(first) == np.sign(last) != 0):
        raise InputError("a logarithmic range cannot reach zero.")
    numbers = (np.geomspace if span[4] else np.linspace)(first, last, int(span[3]))
    return [f"{number:.12g} {unit}" if unit else parse_value(f"{number:.12g}") for number in numbers]


def _split(value: Any) -> tuple[float, str] | None:
    """The number and the unit, if the value is a quantity."""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return value, ""
    if isinstance(value, str):
        with suppress(InputError):
            number, unit = split_number(normalise(value))
            return (number, unit) if not unit or is_unit(unit) else None
    return None


def as_text(value: Any) -> str:
    """A value as it would be typed."""
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def describe(values: Mapping[str, Any]) -> str:
    """The values of one run, for messages."""
    return ", ".join(f"{key} = {shorten(as_text(value))}" for key, value in values.items())


def input_column(values: Sequence[Any]) -> tuple[str, list[Any]]:
    """A unit and cells: numbers in the first value's unit if all are quantities, and otherwise text."""
    quantities = [quantity for quantity in map(_split, values) if quantity]
    units = list(dict.fromkeys(unit for _, unit in quantities))
    if len(quantities) == len(values):
        if len(units) == 1:
            return units[0], [number for number, _ in quantities]
        for kind in KINDS if all(units) else ():
            with suppress(InputError):
                to_si = {unit: conversion(unit, kind) for unit in units}
                scale, offset = to_si[units[0]]
                return units[0], [float(f"{(to_si[unit](x) - offset) / scale:.12g}") for x, unit in quantities]
    return "", [as_text(value) for value in values]
