"""Changes to a case by dotted key, as `--set key=value` gives them."""

import re
import tomllib
from collections.abc import Iterable, Mapping
from typing import Any

from tcc_fem.errors import InputError, shorten, suggest
from tcc_fem.io.case.document import MAX_DEPTH, plain
from tcc_fem.model.patterns import closest, is_pattern, matching
from tcc_fem.model.record import dotted

_PART = re.compile(r"""\[(?P<index>[0-9]{1,9})\]|\.(?:"(?P<double>[^"]+)"|'(?P<single>[^']+)'|(?P<bare>[^.\[\]"']+))""")
_NAMED_TABLES = ("bodies", "bolts", "interfaces", "boundaries", "materials", "probes", "enclosures")
_ASSIGNMENT = re.compile(r"""((?:"[^"]*"|'[^']*'|[^="'])+)=(.*)""", re.DOTALL)


def parse_overrides(assignments: Iterable[str] | None) -> dict[str, Any]:
    """Dotted keys and values from texts like `interfaces.joint.pressure=2 MPa`."""
    overrides = {}
    for text in assignments or ():
        match = _ASSIGNMENT.fullmatch(text)
        if match is None or not match[2].strip():
            raise InputError(
                f"--set '{shorten(text)}': write key=value, as in --set 'interfaces.joint.pressure=2 MPa'."
            )
        overrides[match[1].strip()] = parse_value(match[2])
    return overrides


def parse_value(text: str) -> Any:
    """A TOML value. Anything else is text, so quotes are optional; `null` removes the key."""
    text = text.strip()
    if text == "null":
        return None
    try:
        document = tomllib.loads(f"value = {text}")
    except (ValueError, RecursionError):
        if text.startswith(("[", "{")):
            raise InputError(f"--set: '{shorten(text)}' is not valid TOML. Put its text values in quotes.") from None
        return text
    commented = "#" in text and not text.startswith(("[", "{", '"', "'"))
    return document["value"] if len(document) == 1 and not commented else text


def split_key(key: str) -> list[str | int]:
    """The parts of a dotted key."""
    parts: list[str | int] = []
    text = "." + key
    position = 0
    while position < len(text):
        match = _PART.match(text, position)
        if match is None or len(parts) >= MAX_DEPTH:
            raise InputError(f"'{shorten(key)}' is not a key. Write it like interfaces.joint.surfaces[0].roughness.")
        parts.append(int(match["index"]) if match["index"] else match["double"] or match["single"] or match["bare"])
        position = match.end()
    return parts


def apply_overrides(data: Mapping[str, Any], overrides: Mapping[str, Any] | None) -> dict[str, Any]:
    """A copy of `data` with each dotted key set to its value, or removed if that is None."""
    result = plain(data)
    for key, value in (overrides or {}).items():
        meant = _keys_meant(result, split_key(key), key)
        if value is None and len(meant) > 1:  # a pattern removes a key from the tables that have it
            meant = [parts for parts in meant if len(parts) == 2 or parts[2] in result[parts[0]][parts[1]]] or meant
        for parts in meant:
            _set(result, parts, value, key)
    return result


def _keys_meant(data: dict[str, Any], parts: list[str | int], key: str) -> list[list[str | int]]:
    """The keys that one stands for, where its table's name is a pattern or falls under one.

    A body or bolt with no table of its own gets one in `data`: a copy of the pattern's that covered it.
    """
    tables = data.get(str(parts[0]))
    name = parts[1] if len(parts) > 1 else None
    if parts[0] not in _NAMED_TABLES or not isinstance(tables, dict) or not isinstance(name, str) or name in tables:
        return [parts]
    names = [each for each in matching(name, tables) if isinstance(tables[each], dict)]
    covering = closest(name, tables) if parts[0] in ("bodies", "bolts") and len(parts) > 2 else []
    if len(covering) == 1 and isinstance(tables[covering[0]], dict):
        tables[name] = {each: plain(value) for each, value in tables[covering[0]].items() if each != "body"}
        names.append(name)
    elif not names and is_pattern(name) and len(parts) > 2 and parts[0] not in ("bodies", "bolts"):
        raise InputError(f"{shorten(key, 100)}: '{name}' matches no table of [{parts[0]}]. {suggest(name, tables)}")
    return [[parts[0], each, *parts[2:]] for each in names] or [parts]


def _set(data: dict[str, Any], parts: list[str | int], value: Any, key: str) -> None:
    node: Any = data
    for depth, part in enumerate(parts, 1):
        slot = _slot(node, part, f"{shorten(key, 100)} cannot be set: {dotted(parts[: depth - 1])}")
        if value is None and isinstance(node, dict) and slot not in node:
            raise InputError(f"{shorten(key, 100)} cannot be removed: there is no such key.")
        if depth < len(parts):
            node = node.setdefault(slot, {}) if isinstance(node, dict) else node[slot]
        elif value is None:
            del node[slot]
        else:
            node[slot] = plain(value, depth)


def _slot(node: Any, part: str | int, subject: str) -> Any:
    if isinstance(node, dict) and isinstance(part, str):
        return part
    if not isinstance(node, list):
        wanted = "table" if isinstance(part, str) else "list"
        raise InputError(f"{subject} is not a {wanted}. Set the whole of it.")
    if not re.fullmatch("[0-9]{1,9}", str(part)) or int(part) >= len(node):
        raise InputError(f"{subject} is a list of {len(node)}, whose first entry is [0].")
    return int(part)
