"""A TOML file as a plain dict, however it was saved."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from tcc_fem.errors import InputError, shorten
from tcc_fem.io.file_kinds import is_binary, kind_of
from tcc_fem.io.text import read_text

MAX_BYTES = 16 * 2**20
MAX_DEPTH = 16

_ENDINGS = "msh|geo|inp|gz|xdmf|xmf|med|rmed|vtu|e|exo|g|bdf|nas|fem|unv|cdb|mphtxt|step|stp|brep"
_ENDINGS += "|csv|tsv|txt|dat|xlsx|xlsm|toml"
_FILE_NAME = re.compile(rf'(?<==)[ \t]*"[^"\n]{{1,1000}}\.(?:{_ENDINGS})"', re.IGNORECASE)
_BACKSLASH = re.compile(r"\\\\|\\(?!u[0-9a-fA-F]{4})")
# What is pasted from a web page has no-break spaces. Those in quotes may be part of a name, and stay.
_ODD_SPACE = re.compile(r"""("[^"\n]*"|'[^'\n]*')|[\xa0\u2000-\u200b\u202f\u3000]""")
_DEEP_KEY = re.compile(r"(?:\.[^.\n=,]{1,100}){100}")  # the parser's time grows as the square of a key's depth
_UNKNOWN = "it is neither a TOML file nor a mesh of a format that is read. docs/meshes.md lists those."
_HINTS = (
    ("[“”„‘’]", 'Use straight quotes (").'),
    ("[−–]", "Use a plain minus sign (-)."),
    (r"=\s*(True|False|TRUE|FALSE)\b", "Write true and false in lower case."),
    (r"=\s*[-+]?\d+,\d", "Write a number with a decimal point and no commas."),
    (r"[=,\[]\s*[-+]?(\.\d|\d+\.(?!\d))", "Put a digit on each side of a decimal point."),
    (r"[=,\[]\s*[-+]?\d[\d.]*+(?:[eE][-+]?\d+)?+\s*(?:[^\W\d]|°)", 'Put a number and its unit in quotes: "5 mm".'),
    (r"\\", "Write / in place of \\."),
    (r"=\s*(?!true|false)[^\W\d]", "Put text in quotes."),
    (r"^[^}]*\{[^}]*$", "A { … } table must end on the line where it starts."),
)


def document_text(path: str | Path) -> str:
    """The text of a TOML file in any encoding, with plain spaces, and with / between the folders of its file names."""
    text = read_text(path, max_bytes=MAX_BYTES)
    if not text.strip():
        raise InputError(f"{path} is empty. `tcc-fem init` writes a file to start from.")
    text = _ODD_SPACE.sub(lambda match: match[1] or " ", text) if not text.isascii() else text
    if "\\" in text:
        text = _FILE_NAME.sub(lambda name: _BACKSLASH.sub("/", name[0]), text)
    return text


def read_document(path: str | Path) -> dict[str, Any]:
    """The tables of a TOML file in any encoding. Backslashes in its file names separate folders."""
    try:
        return _tables(document_text(path), path)
    except InputError:
        kind = kind_of(Path(path))
        if kind is None and Path(path).suffix.lower() != ".toml" and is_binary(Path(path)):
            raise InputError(f"{path}: {_UNKNOWN}") from None
        if kind is None:
            raise
        remedy = f"To write a case for it: tcc-fem init {path}"
        cause = f"it is {kind.name}, not a case. {remedy}" if kind.ending is not None else kind.refusal
        raise InputError(f"{path}: {cause}") from None


def _tables(text: str, path: str | Path) -> dict[str, Any]:
    try:
        if any(line.count(".") >= 100 and _DEEP_KEY.search(line.partition("#")[0]) for line in text.split("\n")):
            raise RecursionError
        return plain(tomllib.loads(text))
    except tomllib.TOMLDecodeError as error:
        raise InputError(_syntax_message(str(error), text, path)) from None
    except (RecursionError, InputError):
        raise InputError(f"{path}: tables and lists are nested past the limit of {MAX_DEPTH} levels.") from None
    except ValueError:
        raise InputError(f"{path}: a number has thousands of digits. Shorten it.") from None


def _syntax_message(error: str, text: str, path: str | Path) -> str:
    cause = shorten(error.split(" (at ")[0], 100)
    place = re.search(r"\(at line (\d+)", error)
    if place is None:
        return f"{path}: not valid TOML at its end: {cause}. Is the file cut short, or a bracket left open?"
    line = text.split("\n")[int(place[1]) - 1][:300]
    if "twice" in cause or "overwrite" in cause or "Duplicate" in cause:
        hint = "It is given twice: keep one."
    else:
        code = re.sub(r'"[^"\\]*"', '""', line).partition("#")[0]
        hint = next((hint for pattern, hint in _HINTS if re.search(pattern, code)), "A case file is TOML.")
        if Path(path).suffix.lower() != ".toml" and not re.search(r"(?m)^\[[a-z][^\n]*\]", text):
            return f"{path}: {_UNKNOWN}"
    return f"{path}, line {place[1]}: '{shorten(line.strip())}' cannot be read ({cause}). {hint}"


def plain(value: Any, depth: int = 0) -> Any:
    """A deep copy made of dicts, lists and scalars only. A key whose value is None is left out."""
    if depth > MAX_DEPTH:
        raise InputError(f"tables and lists are nested past the limit of {MAX_DEPTH} levels.")
    if isinstance(value, Mapping):
        return {str(key): plain(item, depth + 1) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [plain(item, depth + 1) for item in value]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return str(value) if isinstance(value, Path) else value
