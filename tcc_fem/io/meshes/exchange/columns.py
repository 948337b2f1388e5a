"""Text whose numbers are told apart by their columns, as Fortran writes it. All lines are cut at once."""

import re
from pathlib import Path

import numpy as np

from tcc_fem.errors import InputError
from tcc_fem.io.meshes.plain_text import as_utf8, decoded, parse_numbers

MAX_BYTES = 4_000_000_000
MAX_FIELD = 40
SPACE = ord(" ")
_EXPONENT_LETTERS = bytes.maketrans(b"Dde", b"EEE")
_BARE_EXPONENT = re.compile(rb"([+-])(?<=[\d.].)")  # as in 1.5-3


def whole_text(path: Path) -> bytes:
    """A text file in UTF-8, with a line end after every line."""
    if path.stat().st_size > MAX_BYTES:
        raise InputError(f"{path.name} is over the limit of {MAX_BYTES // 10**9} GB. Export it as Exodus or MED.")
    text = as_utf8(path.read_bytes())
    return text if text.endswith(b"\n") else text + b"\n"


def numbers_in(text: bytes, dtype: type, where: str) -> np.ndarray:
    """Numbers between white space, in any of Fortran's spellings. `where` names their place in a refusal."""
    try:
        return _parsed(text, dtype)
    except ValueError:
        pass
    while len(text) > 200 and (middle := text.find(b" ", len(text) // 2, -50)) > 0:
        try:
            _parsed(text[:middle], dtype)
            text = text[middle:]
        except ValueError:
            text = text[:middle]
    pattern = rb"[-+]?\d+" if dtype is np.int64 else rb"[-+]?(\d+\.?\d*|\.\d+)([EeDd]?[-+]\d+|[EeDd]\d+)?"
    word = next((word for word in text.split() if not re.fullmatch(pattern, word[:MAX_FIELD])), text.strip())
    kind = "a whole number" if dtype is np.int64 else "a number"
    raise InputError(f"{where} has {decoded(word[:MAX_FIELD])!r} where {kind} should be. Export it again.")


def _parsed(text: bytes, dtype: type) -> np.ndarray:
    if dtype is np.int64:
        return parse_numbers(text, dtype)
    text = text.translate(_EXPONENT_LETTERS)
    try:
        return parse_numbers(text, dtype)
    except ValueError:
        return parse_numbers(_BARE_EXPONENT.sub(rb"E\1", text), dtype)


class Lines:
    """Where each line that is not empty starts and ends in `data`. The text must end with a line end."""

    def __init__(self, text: bytes) -> None:
        self.data = np.frombuffer(text + b" " * (MAX_FIELD + 1), np.uint8)
        ends = np.flatnonzero(self.data == ord("\n"))
        starts = np.concatenate([[0], ends + 1])[:-1]
        self.starts = starts[ends > starts]
        self.ends = ends[ends > starts]

    def cut(self, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """The characters between each start and its end, as rows that end in spaces."""
        lengths = (ends - starts).clip(min=0)
        width = int(lengths.max(initial=0)) + 1
        if width > MAX_FIELD + 1:
            raise InputError(f"it has a field of over {MAX_FIELD} characters. Export it again.")
        rows = np.lib.stride_tricks.sliding_window_view(self.data, width)[np.where(lengths > 0, starts, 0)]
        rows[np.arange(width) >= lengths[:, None]] = SPACE
        return rows

    def column(self, offset: int, width: int) -> np.ndarray:
        """The same columns of every line."""
        return self.cut(self.starts + offset, np.minimum(self.starts + offset + width, self.ends))


def filled(fields: np.ndarray) -> np.ndarray:
    """Whether each row of characters holds anything."""
    return (fields != SPACE).any(axis=1)


def values_of(fields: np.ndarray, dtype: type, where: str, blank: int = 0) -> np.ndarray:
    """The number in each row of characters."""
    given = filled(fields)
    found = numbers_in(fields.tobytes(), dtype, where)
    if len(found) != given.sum():
        raise InputError(f"{where} has numbers that are not in their columns. Export it again.")
    values: np.ndarray = np.full(len(fields), blank, dtype=dtype)
    values[given] = found
    return values


def words_of(fields: np.ndarray) -> np.ndarray:
    """Each row of characters as bytes, without the spaces round it."""
    return np.strings.strip(np.ascontiguousarray(fields).view(f"S{fields.shape[1]}")[:, 0])
