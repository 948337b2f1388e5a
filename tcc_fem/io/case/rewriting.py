"""A case file written again with other values, in another folder, with its comments and its layout."""

import os
import tomllib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError

from tcc_fem.errors import InputError
from tcc_fem.io.case.document import plain
from tcc_fem.io.text import resolve_path
from tcc_fem.io.units import conversion
from tcc_fem.io.units.numbers import normalise, split_number

_MARK = "# fit: "
_FIGURES = 8


def rewritten(text: str, inputs: Mapping[str, Any], folder: Path, target: Path, remarks: Sequence[str] = ()) -> str:
    """The text of a case file that holds `inputs`, and differs from `text` only where it must.

    Args:
        text: The file as it was, as valid TOML. It may be empty.
        inputs: The tables that it is to hold.
        folder: What their file names are relative to.
        target: The folder of the new file.
        remarks: Comments for its head. They replace those of an earlier fit.
    """
    wanted = _moved(plain(inputs), folder, target)
    lines = [line for line in text.splitlines(keepends=True) if not line.startswith(_MARK)]
    first = lines[:1] if text.startswith("#:schema") else []
    head = "".join([*first, *(f"{_MARK}{' '.join(remark.split())}\n" for remark in remarks)])
    with suppress(TOMLKitError, tomllib.TOMLDecodeError):
        body = "".join(lines[len(first) :])
        document = tomlkit.parse(body)
        _update(document, tomllib.loads(body), wanted, depth=0)
        if tomllib.loads(new := tomlkit.dumps(document)) == wanted:
            return head + new
    # Tables that are spread over a file in some ways cannot be edited in place. Their comments are still kept.
    comments = "".join(f"# {line}" for line in lines[len(first) :] if "#" in line)
    return f"{head}{comments}\n{tomlkit.dumps(wanted)}"


def in_unit_of(earlier: Any, value: float, kind: str, si_unit: str) -> float | str:
    """A value in SI as a case file has it, in the unit of the `earlier` one if that is text with a unit."""
    unit = si_unit
    if isinstance(earlier, str):
        with suppress(InputError):
            if own := split_number(normalise(earlier))[1]:
                scale, offset = conversion(own, kind)
                unit, value = own, (value - offset) / scale
    return f"{value:.{_FIGURES}g} {unit}" if unit else float(f"{value:.{_FIGURES}g}")


def _moved(tables: Any, folder: Path, target: Path, key: tuple[str, ...] = ()) -> Any:
    """The tables with their relative file names made relative to the target."""
    if isinstance(tables, dict):
        return {name: _moved(item, folder, target, (*key, name)) for name, item in tables.items()}
    if isinstance(tables, list):
        return [_moved(item, folder, target, (*key, "")) for item in tables]
    is_file = isinstance(tables, str) and (key[-1] == "file" or key[:2] == ("mesh", "files"))
    if not is_file or Path(tables.strip()).expanduser().is_absolute():
        return tables
    path = resolve_path(tables, folder)
    return Path(os.path.relpath(path.parent.resolve() / path.name, target.expanduser().resolve())).as_posix()


def _update(node: Any, was: Any, wanted: Any, depth: int) -> None:
    """Change a table or a list of tomlkit's, which holds `was`, so that it holds `wanted`."""
    if isinstance(wanted, dict):
        for name in was.keys() - wanted.keys():
            del node[name]
    for slot, item in wanted.items() if isinstance(wanted, dict) else enumerate(wanted):
        earlier = was.get(slot) if isinstance(was, dict) else was[slot]
        if earlier == item and type(earlier) is type(item):
            continue
        is_list = isinstance(item, list) and isinstance(earlier, list) and len(item) == len(earlier)
        if is_list or (isinstance(item, dict) and isinstance(earlier, dict)):
            _update(node[slot], earlier, item, depth + 1)
        else:
            node[slot] = item if depth == 0 and isinstance(item, dict) else _inline(item)


def _inline(value: Any) -> Any:
    """A value on its key's own line. A long list has a line for each row."""
    if isinstance(value, dict):
        table = tomlkit.inline_table()
        table.update({name: _inline(item) for name, item in value.items()})
        return table
    if isinstance(value, list):
        array = tomlkit.array()
        array.extend(map(_inline, value))
        return array.multiline(len(value) > 3 and isinstance(value[0], list))
    return value
