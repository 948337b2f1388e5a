"""The readers of single values: quantities, words, lists, names and directions."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any

from tcc_fem.errors import InputError, suggest
from tcc_fem.io.case.reading import inside, reading, shown
from tcc_fem.io.case.section import Describe, Reader, Schema, Section
from tcc_fem.io.units import KINDS, conversion, implausible, parse_quantity
from tcc_fem.io.units.numbers import normalise, split_number

#: No input is this large in SI, and squares and products of such values stay finite.
LARGEST = 1e30


@dataclass(frozen=True)
class Quantity(Reader):
    """A number with or without a unit, of a kind in `KINDS`, from `low` to `high`.

    Unless `warns` is off, a value that is implausible for its kind gets a warning.
    """

    kind: str = "number"
    low: float = -math.inf
    high: float = math.inf
    positive: bool = False
    warns: bool = True

    def read(self, value: Any, key: str | None = None) -> float:
        number = self.within(parse_quantity(value, self.kind))
        if self.warns and (warning := implausible(number, self.kind)):
            reading().warn(key, warning)
        reading().note(self, number)
        return number

    def warn_of_mixing(self, cells: Sequence[Any], key: str | None) -> None:
        """In ["5 mm", 8] the 8 is in metres, which is seldom meant. The cells have all been read."""
        bare = next((cell for cell in cells if not isinstance(cell, str) and cell != 0), None)
        if bare is None or self.kind == "number":
            return
        for text in (cell for cell in cells if isinstance(cell, str)):
            number, unit = split_number(normalise(text))
            if number and unit and not math.isclose(conversion(unit, self.kind).scale, 1):
                reading().warn(key, f"{bare:g} has no unit and is read in SI, although '{text}' is beside it.")
                return

    def within(self, number: float) -> float:
        """An SI value, if it is allowed."""
        amount = f"{number:g} {KINDS[self.kind].unit}".strip()
        if self.positive and number <= 0:
            raise InputError(f"it must be above zero, not {amount}.")
        if not self.low <= number <= self.high:
            low = 0 if self.positive else self.low
            span = f"at least {low:g}" if self.high == math.inf else f"from {low:g} to {self.high:g}"
            raise InputError(f"it must be {span}, not {amount}.")
        if abs(number) > LARGEST or (self.positive and number < 1 / LARGEST):
            raise InputError(f"{amount} is beyond any real value. Check it.")
        return number

    def schema(self, describe: Describe) -> Schema:
        if self.kind == "temperature":
            return {"type": "string", "examples": [KINDS[self.kind].example]}
        limits = {"minimum": self.low, "maximum": self.high, "exclusiveMinimum": 0 if self.positive else math.inf}
        examples = {"examples": [KINDS[self.kind].example]} if KINDS[self.kind].unit else {}
        return {"type": ["number", "string"]} | {k: x for k, x in limits.items() if math.isfinite(x)} | examples


@dataclass(frozen=True)
class Whole(Reader):
    """A whole number from `low` to `high`."""

    low: int
    high: int

    def read(self, value: Any, key: str | None = None) -> int:
        if type(value) not in (int, float) or not self.low <= value <= self.high or value != int(value):
            raise InputError(f"it must be a whole number from {self.low} to {self.high}, not {shown(value)}.")
        return int(value)

    def schema(self, describe: Describe) -> Schema:
        return {"type": "integer", "minimum": self.low, "maximum": self.high}


@dataclass(frozen=True)
class Choice(Reader):
    """One of some words, in any letter case."""

    words: Sequence[str]

    def read(self, value: Any, key: str | None = None) -> str:
        if not isinstance(value, str) or value.strip().lower() not in self.words:
            raise InputError(f"{shown(value)} is not known here. {suggest(shown(value).strip("'"), self.words)}")
        return value.strip().lower()

    def schema(self, describe: Describe) -> Schema:
        return {"enum": list(self.words)}


@dataclass(frozen=True)
class ListOf(Reader):
    """A list of `least` to `most` entries, as a tuple. With `single`, one value stands for `least` of them."""

    entry: Reader
    least: int = 1
    most: int = 1_000_000
    what: str = "values"
    single: bool = False

    def read(self, value: Any, key: str | None = None) -> tuple[Any, ...]:
        if self.single and not isinstance(value, list):
            return (self.entry.read(value, key),) * self.least
        if not isinstance(value, list) or not self.least <= len(value) <= self.most:
            count = f"{self.least}" if self.most == self.least else f"{self.least} to {self.most}"
            raise InputError(f"expected a list of {count} {self.what}, but found {shown(value)}.")
        entries = []
        for index, item in enumerate(value):
            with inside(index):
                entries.append(self.entry.read(item, key))
        if isinstance(self.entry, Quantity):
            self.entry.warn_of_mixing(value, key)
        return tuple(entries)

    def schema(self, describe: Describe) -> Schema:
        entry = self.entry.schema(describe)
        several = {"type": "array", "items": entry, "minItems": self.least, "maxItems": self.most}
        return {"anyOf": [entry, several]} if self.single else several


@dataclass(frozen=True)
class Named(Reader):
    """A table whose keys the user chooses."""

    entry: Reader

    def read(self, value: Any, key: str | None = None) -> dict[str, Any]:
        if not isinstance(value, dict):
            raise InputError(f"expected a table of name = value, but found {shown(value)}.")
        entries = {}
        for name, item in value.items():
            with inside(name):
                entries[name] = self.entry.read(item, key)
        return entries

    def schema(self, describe: Describe) -> Schema:
        return {"type": "object", "additionalProperties": self.entry.schema(describe)}


class Custom(Reader):
    """A value that `function` reads, and that is written in one of `forms`: schemas, readers or sections."""

    def __init__(self, function: Callable[[Any, str | None], Any], *forms: Schema | Reader | type[Section]) -> None:
        self.function = function
        self.forms = forms

    def read(self, value: Any, key: str | None = None) -> Any:
        return self.function(value, key)

    def schema(self, describe: Describe) -> Schema:
        forms = []
        for form in self.forms:
            if isinstance(form, dict):
                forms.append(form)
            elif isinstance(form, Reader):
                forms.append(form.schema(describe))
            else:
                forms.append(describe(form))
        return forms[0] if len(forms) == 1 else {"anyOf": forms}


def vector(entry: Reader) -> ListOf:
    """Components along x and y, or along x, y and z."""
    return ListOf(entry, 2, 3, "components")


def both_sides(entry: Reader) -> ListOf:
    """A value for each side of an interface; one serves for both."""
    return ListOf(entry, 2, 2, "values, one for each side", single=True)


def unit_of(kind: str) -> Custom:
    """The name of a unit of this kind, kept as text."""

    def read(value: Any, key: str | None) -> str:
        conversion(TEXT.read(value), kind)
        return value

    return Custom(read, TEXT)


def _text(value: Any, key: str | None) -> str:
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"expected text in quotes, but found {shown(value)}.")
    return value


def _flag(value: Any, key: str | None) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"expected true or false, without quotes, but found {shown(value)}.")
    return value


def _name(value: Any, key: str | None) -> str:
    return str(value) if type(value) is int and abs(value) < 2**63 else _text(value, key)


def _column(value: Any, key: str | None) -> str | int:
    return _text(value, key) if isinstance(value, str) else Whole(1, 20_000).read(value) - 1


def _direction(value: Any, key: str | None) -> tuple[float, ...]:
    if isinstance(value, str):
        word = _AXES.read(value)
        sign = -1.0 if word.startswith("-") else 1.0
        return tuple(sign if axis == word[-1] else 0.0 for axis in "xyz")
    components = (*vector(NUMBER).read(value), 0.0)[:3]
    if (length := math.hypot(*components)) < 1 / LARGEST:
        raise InputError('a direction cannot be zero. Write it like [0, 0, 1] or "z".')
    return tuple(component / length for component in components)


_AXES = Choice([sign + axis for sign in ("", "+", "-") for axis in "xyz"])

NUMBER = Quantity()
SHARE = replace(NUMBER, low=0, high=1)
LENGTH = Quantity("length")
#: A factor on all the values of a table or a formula, and a shift of temperatures.
SCALE = Quantity(positive=True)
OFFSET = Quantity("temperature difference")
TEMPERATURE = Quantity("temperature")
TEXT = Custom(_text, {"type": "string"})
FLAG = Custom(_flag, {"type": "boolean"})
#: A body or face group, by name or by number.
NAME = Custom(_name, {"type": ["string", "integer"]})
FILE = Custom(lambda value, _: reading().path(value), {"type": "string"})
#: A column's heading, or its number from 1, which becomes an index from 0.
COLUMN = Custom(_column, {"type": ["string", "integer"]})
#: A unit vector of three components.
DIRECTION = Custom(_direction, _AXES, vector(NUMBER))
#: A point of three components.
ORIGIN = Custom(lambda value, key: (*vector(LENGTH).read(value, key), 0.0)[:3], vector(LENGTH))

Name = Annotated[str, NAME]
