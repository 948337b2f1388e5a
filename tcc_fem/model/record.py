"""What the parts of a case share, and the keys that name them in messages."""

import copy
import dataclasses
import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Self

from tcc_fem.errors import shorten
from tcc_fem.model.load import Load

#: The way from a case to one of its values, such as `("interfaces", "joint", "surfaces", 0)`.
type Key = tuple[str | int, ...]
#: Components along x and y, or along x, y and z.
type Vector = tuple[float, ...]


@dataclasses.dataclass(frozen=True)
class Record:
    """A part of a case: named values in SI, which do not change."""

    def given(self, *names: str) -> list[str]:
        """Those of these attributes that are not None."""
        return [name for name in names if getattr(self, name) is not None]

    def replace(self, **changes: Any) -> Self:
        """A copy with other values, in SI and unchecked. Unlike `dataclasses.replace`, it suits what a file gave."""
        if unknown := changes.keys() - {field.name for field in dataclasses.fields(self)}:
            raise TypeError(f"{type(self).__name__} has no attribute {min(unknown)!r}.")
        changed = copy.copy(self)
        vars(changed).update(changes)
        changed.__post_init__()
        return changed

    def __post_init__(self) -> None:
        """Set what follows from the other values."""


def loads_in(value: object, key: Key = ()) -> Iterator[tuple[Key, Load]]:
    """Every load in a record, or in a dict or tuple of records, with its key."""
    if isinstance(value, Load):
        yield key, value
    elif isinstance(value, Record):
        for field in dataclasses.fields(value):
            yield from loads_in(getattr(value, field.name), (*key, field.name))
    elif isinstance(value, dict):
        for name, item in value.items():
            yield from loads_in(item, (*key, name))
    elif isinstance(value, tuple):
        for index, item in enumerate(value):
            yield from loads_in(item, (*key, index))


def with_loads(value: Any, change: Callable[[Key, Load], Load], key: Key = ()) -> Any:
    """A copy of a record, or of a dict or tuple of records, in which `change` has replaced every load."""
    if isinstance(value, Load):
        return change(key, value)
    if next(loads_in(value), None) is None:
        return value
    if isinstance(value, Record):
        parts = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
        return value.replace(**with_loads(parts, change, key))
    if isinstance(value, dict):
        return {name: with_loads(item, change, (*key, name)) for name, item in value.items()}
    return tuple(with_loads(item, change, (*key, index)) for index, item in enumerate(value))


def dotted(parts: Iterable[str | int]) -> str:
    """A key as it is written in messages and after --set: `interfaces."pad 1".surfaces[0].slope`."""
    text = ""
    for part in parts:
        if isinstance(part, int):
            text += f"[{part}]"
        elif re.fullmatch(r"[\w-]{1,60}", part):
            text += f".{part}"
        else:
            text += f'."{shorten(part)}"'
    return text.removeprefix(".")
