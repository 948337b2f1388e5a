"""The arguments of a command's Python call. Messages name an argument by its flag, as in `--pressure-range`."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from os import PathLike
from typing import cast

from tcc_fem.errors import InputError

#: A number in SI units, or text with a unit, such as "2 MPa".
type Amount = float | str


@contextmanager
def blaming(subject: str, unless: str | None = None) -> Iterator[None]:
    """Put `subject` before the message of an `InputError`, unless it names the file `unless` already."""
    try:
        yield
    except InputError as error:
        if unless and error.file == unless:
            raise
        raise InputError(f"{subject}: {error}") from None


def as_list[T](values: T | Iterable[T] | None) -> list[T]:
    """None, one value or several, as a list."""
    if values is None:
        return []
    if isinstance(values, str | PathLike) or not isinstance(values, Iterable):
        return [cast(T, values)]
    return list(values)
