"""What every table of a case shares: strict keys, and errors and warnings that say where they are."""

from collections.abc import Iterator, Mapping
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar, Self

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from tcc_fem.errors import InputError, shorten, suggest
from tcc_fem.io.case.document import dotted
from tcc_fem.io.tables import Table, read_table
from tcc_fem.io.text import resolve_path

type Key = tuple[str | int, ...]

#: What `tcc-fem init` leaves for the user to fill in.
BLANK = "???"

_MAX_ERRORS = 4
_EXPECTED = {
    "bool_type": "true or false",
    "int_type": "a whole number",
    "string_type": "text in quotes",
    "dict_type": "a table",
    "model_type": "a table",
    "tuple_type": "a list",
}


class KeyedError(InputError):
    """An error of a key inside the table that is being read."""

    def __init__(self, key: str | Key, message: str) -> None:
        super().__init__(message)
        self.key = (key,) if isinstance(key, str) else key


@dataclass
class Reading:
    """The state of reading one document."""

    folder: Path = Path()
    warnings: list[str] = field(default_factory=list)
    place: Key = ()
    places: dict[int, Key] = field(default_factory=dict)
    tables: dict[tuple[Path, str | None, str | None], Table] = field(default_factory=dict)

    def warn(self, key: str | None, message: str) -> None:
        """Record a doubt about a key of the table that is being read."""
        self.warnings.append(f"{dotted((*self.place, key) if key else self.place)}: {message}")

    def table(self, path: Path, sheet: str | None = None, decimal: str | None = None) -> Table:
        """A table file, read once however many keys use it."""
        if (path, sheet, decimal) not in self.tables:
            self.tables[path, sheet, decimal] = read_table(path, sheet=sheet, decimal=decimal, min_columns=2)
        return self.tables[path, sheet, decimal]

    def path(self, name: Any) -> Path:
        """The file that the document means by `name`."""
        if not isinstance(name, str):
            raise InputError(f"{shown(name)} is not a file name. Put it in quotes.")
        return resolve_path(name, self.folder)


_READING: ContextVar[Reading] = ContextVar("reading")


def reading() -> Reading:
    """The document that is being read."""
    return _READING.get(None) or Reading()


def shown(value: Any) -> str:
    """A value, for a message."""
    if isinstance(value, Mapping | list):
        return "a table" if isinstance(value, Mapping) else f"a list of {len(value)}"
    if isinstance(value, int) and abs(value) > 1e30:
        return "so large a number"
    return (
        str(value).lower() if isinstance(value, bool) else shorten(repr(value) if value == str(value) else str(value))
    )


class Section(BaseModel):
    """A table with fixed keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    #: Keys that people try, and the one that they mean.
    synonyms: ClassVar[dict[str, str]] = {}

    @model_validator(mode="wrap")
    @classmethod
    def _with_known_keys(cls, data: Any, build: Any) -> Self:
        if isinstance(data, cls):
            return data
        keys = cls.keys()
        if not isinstance(data, Mapping):
            raise InputError(f"expected a table, with keys such as {', '.join(keys[:3])}, but found {shown(data)}.")
        for key in data:
            if key not in keys:
                meant = cls.synonyms.get(key.lower())
                raise KeyedError(key, "unknown key. " + (f"Did you mean '{meant}'?" if meant else suggest(key, keys)))
        state = reading()
        outer = state.place
        state.place = state.places.get(id(data), state.place)
        try:
            section = build(data)
            section.check()
            return section
        finally:
            state.place = outer

    @classmethod
    def keys(cls) -> list[str]:
        """The keys that the table may have."""
        return [entry.alias or name for name, entry in cls.model_fields.items()]

    def check(self) -> None:
        """Refuse keys that do not go together."""

    def given(self, *names: str) -> list[str]:
        """Those of these keys that have a value."""
        return [name for name in names if getattr(self, name) is not None]

    def at_most_one(self, *names: str) -> None:
        """Refuse two of these keys together."""
        if len(given := self.given(*names)) > 1:
            raise KeyedError(given[1], f"give either '{given[0]}' or '{given[1]}', not both.")


def read_section[S: Section](model: type[S], data: dict[str, Any], *, folder: Path, name: str) -> tuple[S, Reading]:
    """Validate a whole document, whose files are relative to `folder`. `name` starts each error."""
    entries = list(_entries(data, ()))
    if blanks := [dotted(key) for key, value in entries if value == BLANK]:
        rest = f", and {len(blanks) - 8} more" if len(blanks) > 8 else ""
        raise InputError(f'{name}: fill in each blank ("{BLANK}"): {", ".join(blanks[:8])}{rest}.')
    state = Reading(folder, places={id(value): key for key, value in entries if isinstance(value, dict)})
    token = _READING.set(state)
    try:
        section = model.model_validate(data)
    except ValidationError as error:
        lines = list(dict.fromkeys(_message(name, entry) for entry in error.errors(include_url=False)))
        more = [f"… and {len(lines) - _MAX_ERRORS} more."] if len(lines) > _MAX_ERRORS else []
        raise InputError("\n".join(lines[:_MAX_ERRORS] + more)) from None
    finally:
        _READING.reset(token)
    state.warnings += [warning for table in state.tables.values() for warning in table.warnings]
    return section, state


def _entries(value: Any, place: Key) -> Iterator[tuple[Key, Any]]:
    """The tables, lists and texts under `value`, each with its key."""
    yield place, value
    for key, item in value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ():
        if isinstance(item, dict | list | str):
            yield from _entries(item, (*place, key))


def _message(name: str, entry: Any) -> str:
    key, text = explained(entry)
    return f"{name}: {dotted(key)}: {text}" if key else f"{name}: {text}"


def explained(entry: Any) -> tuple[Key, str]:
    """The key and the message of one of pydantic's errors."""
    key = entry["loc"]
    cause = entry.get("ctx", {}).get("error")
    if cause is not None and not isinstance(cause, InputError):
        raise cause  # pydantic collects every ValueError, but this one is a fault and not the user's
    if cause is not None:
        key = (*key, *getattr(cause, "key", ()))
        text = str(cause)
    elif entry["type"] == "missing":
        text = "this key is needed. Add it."
    elif entry["type"] in _EXPECTED:
        text = f"expected {_EXPECTED[entry['type']]}, but found {shown(entry['input'])}."
    else:
        text = f"{entry['msg'].replace('Input should', 'it must')}, not {shown(entry['input'])}."
    return key, text
