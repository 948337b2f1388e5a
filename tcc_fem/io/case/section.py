"""A table with fixed keys: each key has a reader, and what is read is a record of the model."""

import dataclasses
import inspect
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, ClassVar, Self, dataclass_transform

from tcc_fem.errors import InputError, suggest
from tcc_fem.io.case.reading import KeyedError, Reading, SeveralErrors, blamed_on, reading, reading_with, shown
from tcc_fem.model.record import Key, Record, dotted

type Schema = dict[str, Any]
#: Gives the JSON Schema of a `Section`.
type Describe = Callable[[type[Section]], Schema]

#: What `tcc-fem init` leaves for the user to fill in.
BLANK = "???"

_MAX_ERRORS = 4
_MAX_BLANKS = 8


class Reader:
    """Reads the value of a key, and describes it for editors."""

    def read(self, value: Any, key: str | None = None) -> Any:
        """The value in SI. `key` is named in warnings."""
        raise NotImplementedError

    def schema(self, describe: Describe) -> Schema:
        """The JSON Schema of what may be written."""
        raise NotImplementedError


@dataclass_transform(frozen_default=True, kw_only_default=True)
class Section(Record):
    """A table with fixed keys. Its constructor takes them as they are written in a file, with units.

    A section that extends a class of the model lists its `readers`, and takes its types and defaults from that class.
    Any other section declares each key as `name: Annotated[type, reader] = default`.
    """

    #: The reader of each key.
    readers: ClassVar[dict[str, Reader]]
    #: Keys that people try, and the one that they mean.
    synonyms: ClassVar[dict[str, str]] = {}

    def __init_subclass__(cls) -> None:
        dataclasses.dataclass(frozen=True, kw_only=True, init=False)(cls)
        fields = {field.name: field for field in dataclasses.fields(cls)}
        if "readers" not in vars(cls):
            marks = {name: getattr(field.type, "__metadata__", ()) for name, field in fields.items()}
            cls.readers = getattr(cls, "readers", {}) | {name: mark[0] for name, mark in marks.items() if mark}
        cls.__signature__ = inspect.Signature([_parameter(fields[key]) for key in cls.readers])  # type: ignore[attr-defined]

    def __init__(self, **keys: Any) -> None:
        self._fill({key: value for key, value in keys.items() if value is not None})

    @classmethod
    def read(cls, table: Any) -> Self:
        """The section that a table of the document describes."""
        if isinstance(table, cls):
            return table
        if not isinstance(table, Mapping):
            examples = ", ".join(list(cls.readers)[:3])
            raise InputError(f"expected a table, with keys such as {examples}, but found {shown(table)}.")
        section = object.__new__(cls)
        section._fill(table)
        return section

    @classmethod
    def required(cls) -> list[str]:
        """The keys that have no default."""
        parameters = inspect.signature(cls).parameters.values()
        return [each.name for each in parameters if each.default is each.empty]

    def check(self) -> None:
        """Refuse keys that do not go together."""

    def written(self, *keys: str) -> list[str]:
        """Those of these keys that the table has, even if their values are the defaults."""
        return [key for key in keys if key in vars(self)["_written"]]

    def given_values(self) -> dict[str, Any]:
        """The value of each key that has one."""
        return {key: getattr(self, key) for key in self.given(*self.readers)}

    def at_most_one(self, *names: str) -> None:
        """Refuse two of these keys together."""
        if len(given := self.given(*names)) > 1:
            raise KeyedError(given[1], f"give either '{given[0]}' or '{given[1]}', not both.")

    def _fill(self, table: Mapping[str, Any]) -> None:
        for key in table:
            if key not in self.readers:
                meant = self.synonyms.get(key.lower())
                hint = f"Did you mean '{meant}'?" if meant else suggest(key, self.readers)
                raise KeyedError(key, f"unknown key. {hint}")
        state = reading()
        outer = state.place
        state.place = state.places.get(id(table), outer)
        try:
            vars(self).update(self._defaults())
            vars(self).update(self._read_values(table), _written=frozenset(table))
            self.check()
            self.__post_init__()
        finally:
            state.place = outer

    def _defaults(self) -> Iterator[tuple[str, Any]]:
        for field in dataclasses.fields(self):
            if field.default_factory is not dataclasses.MISSING:
                yield field.name, field.default_factory()
            elif field.default is not dataclasses.MISSING:
                yield field.name, field.default

    def _read_values(self, table: Mapping[str, Any]) -> dict[str, Any]:
        values = {}
        errors = []
        required = self.required()
        for key, reader in self.readers.items():
            if key in table:
                try:
                    with reading().under(key):
                        values[key] = reader.read(table[key], key)
                except InputError as error:
                    errors += blamed_on((key,), error)
            elif key in required:
                errors.append(KeyedError(key, "this key is needed. Add it."))
        if errors:
            raise SeveralErrors(errors)
        return values


def _parameter(field: dataclasses.Field[Any]) -> inspect.Parameter:
    default: Any = inspect.Parameter.empty
    if field.default_factory is not dataclasses.MISSING:
        default = ...
    elif field.default is not dataclasses.MISSING:
        default = field.default
    return inspect.Parameter(field.name, inspect.Parameter.KEYWORD_ONLY, default=default)


@dataclasses.dataclass(frozen=True)
class Nested(Reader):
    """A table inside another."""

    section: type[Section]

    def read(self, value: Any, key: str | None = None) -> Section:
        return self.section.read(value)

    def schema(self, describe: Describe) -> Schema:
        return {"allOf": [describe(self.section)]}  # draft 7 ignores a description that stands beside a $ref


@dataclasses.dataclass(frozen=True)
class NamedSections(Reader):
    """Tables of one kind whose names the user chooses, as in `[bodies.name]`."""

    section: type[Section]

    def read(self, value: Any, key: str | None = None) -> dict[str, Any]:
        if not isinstance(value, Mapping):
            raise InputError(f"expected a table, but found {shown(value)}.")
        entries = {}
        errors = []
        for name, table in value.items():
            try:
                with reading().under(name):
                    entries[name] = self.read_entry(name, table)
            except InputError as error:
                errors += blamed_on((name,), error)
        if errors:
            raise SeveralErrors(errors)
        return entries

    def read_entry(self, name: str, table: Any) -> Any:
        """What the table with this name describes."""
        return self.section.read(table)

    def schema(self, describe: Describe) -> Schema:
        return {"type": "object", "additionalProperties": describe(self.section)}


def read_section[S: Section](
    kind: type[S], data: dict[str, Any], *, folder: Path, name: str, key: Key = ()
) -> tuple[S, Reading]:
    """Read a whole document.

    Args:
        kind: The section that it is.
        data: Its tables.
        folder: What its file names are relative to.
        name: Starts each error.
        key: Stands before its own keys in errors and warnings.
    """
    entries = list(_entries(data, key))
    if blanks := [dotted(place) for place, value in entries if value == BLANK]:
        rest = f", and {len(blanks) - _MAX_BLANKS} more" if len(blanks) > _MAX_BLANKS else ""
        raise InputError(f'{name}: fill in each blank ("{BLANK}"): {", ".join(blanks[:_MAX_BLANKS])}{rest}.')
    state = Reading(folder, places={id(value): place for place, value in entries if isinstance(value, dict)})
    try:
        with reading_with(state):
            section = kind.read(data)
    except InputError as error:
        raise InputError(_message(name, blamed_on(key, error))) from None
    state.warnings += [warning for table in state.tables.values() for warning in table.warnings]
    return section, state


def _entries(value: Any, place: Key) -> Iterator[tuple[Key, Any]]:
    """The tables, lists and texts under `value`, each with its key."""
    yield place, value
    if isinstance(value, str):
        return
    for key, item in value.items() if isinstance(value, dict) else enumerate(value):
        if isinstance(item, dict | list | str):
            yield from _entries(item, (*place, key))


def _message(name: str, errors: list[KeyedError]) -> str:
    lines = [f"{name}: {dotted(error.key)}: {error}" if error.key else f"{name}: {error}" for error in errors]
    lines = list(dict.fromkeys(lines))
    if len(lines) > _MAX_ERRORS:
        lines[_MAX_ERRORS:] = [f"… and {len(lines) - _MAX_ERRORS} more."]
    return "\n".join(lines)
