"""The state of reading one document, and errors that know their key."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from tcc_fem.errors import InputError, shorten
from tcc_fem.io.tables import Table, read_table
from tcc_fem.io.text import resolve_path
from tcc_fem.model.record import Key, dotted


class KeyedError(InputError):
    """An error of a key inside the table that is being read."""

    def __init__(self, key: str | Key, message: str) -> None:
        super().__init__(message)
        self.key = (key,) if isinstance(key, str) else key


class SeveralErrors(InputError):
    """The errors of a table's keys, which are told together."""

    def __init__(self, errors: list[KeyedError]) -> None:
        super().__init__("\n".join(f"{dotted(error.key)}: {error}" for error in errors))
        self.errors = errors


def blamed_on(key: Key, error: InputError) -> list[KeyedError]:
    """The errors in `error`, each with `key` put before its own."""
    errors = error.errors if isinstance(error, SeveralErrors) else [error]
    return [KeyedError((*key, *getattr(each, "key", ())), str(each)) for each in errors]


@contextmanager
def inside(key: str | int) -> Iterator[None]:
    """Blame the first error on one entry of the value that is being read."""
    try:
        with reading().under(key):
            yield
    except InputError as error:
        raise blamed_on((key,), error)[0] from None


@dataclass
class Reading:
    """The state of reading one document.

    Attributes:
        folder: What file names are relative to.
        place: The key of the table that is being read.
        places: The key of each table, by its `id`.
        tables: The table files that have been read, by path, sheet and decimal mark.
        key: That of the value which is being read.
        numbers: If they are wanted, the reader and the SI value of each quantity, by its key.
    """

    folder: Path = Path()
    warnings: list[str] = field(default_factory=list)
    place: Key = ()
    places: dict[int, Key] = field(default_factory=dict)
    tables: dict[tuple[Path, str | None, str | None], Table] = field(default_factory=dict)
    key: Key = ()
    numbers: dict[Key, tuple[Any, float]] | None = None

    @contextmanager
    def under(self, part: str | int) -> Iterator[None]:
        """Read one entry of the present value."""
        outer = self.key
        self.key = (*outer, part)
        try:
            yield
        finally:
            self.key = outer

    def note(self, reader: object, number: float, *parts: str | int) -> None:
        """Record the quantity that is being read, or one of its entries."""
        if self.numbers is not None:
            self.numbers[*self.key, *parts] = (reader, number)

    def warn(self, key: str | None, message: str) -> None:
        """Record a warning about a key of the table that is being read."""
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


@contextmanager
def reading_with(state: Reading) -> Iterator[None]:
    """Make `state` that of the document which is being read."""
    token = _READING.set(state)
    try:
        yield
    finally:
        _READING.reset(token)


def shown(value: Any) -> str:
    """A value, for a message."""
    if isinstance(value, Mapping):
        return "a table"
    if isinstance(value, list):
        return f"a list of {len(value)}"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int) and abs(value) > 1e30:
        return "so large a number"
    return shorten(repr(value) if isinstance(value, str) else str(value))
