"""The cards of Nastran's bulk data, in small, large or free fields, with continuations and included files."""

import re
from pathlib import Path

import numpy as np

from tcc_fem.errors import InputError
from tcc_fem.io.meshes.exchange.columns import MAX_BYTES, MAX_FIELD, Lines, filled, values_of, whole_text, words_of
from tcc_fem.io.meshes.plain_text import decoded
from tcc_fem.io.meshes.sets import by_value

MAX_FILES = 1000
MAX_DEPTH = 20
_INCLUDE = re.compile(rb"""\n[ \t]*INCLUDE\b[ \t]*(?:'([^']{0,2000})'|"([^"]{0,2000})"|([^\s$]*))[^\n]*""", re.I)
_BEGIN = re.compile(rb"\n[ \t]*BEGIN\b([^\n$]*)", re.I)
_END = re.compile(rb"\n[ \t]*ENDDATA", re.I)
_SMALL = 8
_DATA_COLUMNS = 64


def deck_text(path: Path) -> bytes:
    """A deck with its included files in place. It starts with a line end."""
    pieces: list[bytes] = []
    sizes: list[int] = []

    def add(file: Path, parents: tuple[Path, ...]) -> None:
        if file.resolve() in parents:
            raise InputError(f"{file.name} includes itself.")
        sizes.append(file.stat().st_size)
        if len(parents) > MAX_DEPTH or len(sizes) > MAX_FILES + 1 or (parents and sum(sizes) > MAX_BYTES):
            raise InputError(
                f"a deck may include {MAX_FILES} files, {MAX_DEPTH} deep, of {MAX_BYTES // 10**9} GB in all."
            )
        text = b"\n" + whole_text(file)
        bulk = begin.start() if (begin := _BEGIN.search(text)) else 0
        position = 0
        for found in _INCLUDE.finditer(text):
            pieces.append(text[position : found.start()])
            position = found.end()
            name = decoded(b"".join(map(bytes.strip, (found[1] or found[2] or found[3] or b"").split(b"\n"))))
            places = [folder / name.replace("\\", "/") for folder in (path.parent, file.parent)]
            if place := next((place for place in places if place.is_file()), None):
                add(place, (*parents, file.resolve()))
            elif position > bulk:  # what comes before the bulk data holds no mesh
                raise InputError(f"it includes {name[:150]!r}, which is not there. Keep the files together.")
        pieces.append(text[position:])

    add(path, ())
    return b"".join(pieces)


class Cards:
    """A card is known by its first line. Its fields count from 0 after its name, on through its continuations."""

    def __init__(self, text: bytes) -> None:
        end = _END.search(text)
        self.has_end = end is not None
        text = text[: end.start() + 1] if end else text
        begins = list(_BEGIN.finditer(text))
        if any(begin[1].upper().split() != [b"BULK"] for begin in begins):
            raise InputError("it has superelements or modules, which are not read. Export it as one bulk data section.")
        text = _BEGIN.sub(b"", text[begins[0].start() :]) if begins else text
        text = re.sub(rb"\$[^\n]*|\n(?:#|//)[^\n]*", b"", text).upper().expandtabs(_SMALL)
        self._lines = lines = Lines(re.sub(rb"\n +(?=\n)", b"", text))
        self._commas = np.append(np.flatnonzero(lines.data == ord(",")), len(lines.data))
        self._first_comma = np.searchsorted(self._commas, lines.starts)
        self._comma_counts = np.searchsorted(self._commas, lines.ends) - self._first_comma
        comma = self._commas[self._first_comma]
        self._is_free = (self._comma_counts > 0) & (comma - lines.starts <= 2 * _SMALL)
        ends = np.where(self._is_free, comma, np.minimum(lines.starts + _SMALL, lines.ends))
        heads = words_of(lines.cut(lines.starts, ends))
        is_large = np.strings.startswith(heads, b"*") | np.strings.endswith(heads, b"*")
        goes_on = (heads == b"") | np.strings.startswith(heads, b"+") | np.strings.startswith(heads, b"*")
        held = np.where(is_large, 4, 8)
        self._widths = _DATA_COLUMNS // held
        # A free line with more than its fields and a continuation mark holds the whole card.
        is_long = self._is_free & (self._comma_counts > held + 1)
        held = np.where(is_long, -(-self._comma_counts // held) * held, held)
        self._hold_unmarked(held, np.flatnonzero(self._is_free & (self._comma_counts == held + 1)))
        self._offsets = np.concatenate([[0], np.cumsum(held)])
        firsts = np.flatnonzero(~goes_on)
        self._card_ends = np.zeros(len(heads), dtype=np.int64)
        self._card_ends[firsts] = self._offsets[np.append(firsts, len(heads))[1:]]
        self._refuse_stray_continuations(heads, np.flatnonzero(goes_on[1:]) + 1, held)
        names, kinds = np.unique(np.strings.rstrip(heads[firsts], b"* "), return_inverse=True)
        self.named = {decoded(names[kind]): firsts[rows] for kind, rows in by_value(kinds)}

    def _hold_unmarked(self, held: np.ndarray, lines: np.ndarray) -> None:
        """A number where a free line's continuation mark would be is one more field."""
        last = words_of(self._cut(lines, held[lines]))
        held[lines[np.isin(last.astype("S1"), np.frombuffer(b"0123456789.-", "S1"))]] *= 2

    def _refuse_stray_continuations(self, heads: np.ndarray, lines: np.ndarray, held: np.ndarray) -> None:
        """Old decks may keep a continuation far from its card. It would be taken for that of another."""
        own = np.strings.lstrip(heads[lines], b"+* ")
        expected = np.strings.lstrip(words_of(self._cut(lines - 1, held[lines - 1], _SMALL)), b"+* ")
        differs = (own != b"") & (expected != b"") & ~np.strings.startswith(expected, own)
        if differs.any():
            raise InputError(
                f"the continuation {decoded(heads[lines[differs][0]])!r} does not follow its card. "
                "Put each continuation straight after its card."
            )

    def _cut(self, lines: np.ndarray, places: np.ndarray, width: int | None = None) -> np.ndarray:
        starts = self._lines.starts[lines] + _SMALL + places * self._widths[lines]
        line_ends = self._lines.ends[lines]
        ends = starts + (width or self._widths[lines])
        if (is_free := self._is_free[lines]).any():
            comma = (self._first_comma[lines] + places).clip(max=len(self._commas) - 2)
            free_starts = np.where(places < self._comma_counts[lines], self._commas[comma] + 1, line_ends)
            starts = np.where(is_free, free_starts, starts)
            ends = np.where(is_free, self._commas[comma + 1], ends)
        ends = np.minimum(ends, line_ends)
        # Only spaces may lie past the longest field.
        for row in np.flatnonzero(ends - starts > MAX_FIELD):
            ends[row] = starts[row] + len(self._lines.data[starts[row] : ends[row]].tobytes().rstrip())
        return self._lines.cut(starts, ends)

    def fields(self, cards: np.ndarray, index: int | np.ndarray) -> np.ndarray:
        """The characters of one field of each card. A card that is too short has spaces."""
        places = self._offsets[cards] + index
        exists = places < self._card_ends[cards]
        if not exists.any():
            return np.full((len(cards), 1), ord(" "), dtype=np.uint8)
        lines = np.where(exists, np.searchsorted(self._offsets, places, side="right") - 1, cards)
        fields = self._cut(lines, np.where(exists, places - self._offsets[lines], 0))
        fields[~exists] = ord(" ")
        return fields

    def table(self, name: str, indices: range, dtype: type = np.int64, blank: int = 0) -> np.ndarray:
        """A row of numbers for each card of this name."""
        cards = self.named.get(name, np.empty(0, dtype=np.int64))
        return np.column_stack([values_of(self.fields(cards, i), dtype, f"a {name} card", blank) for i in indices])

    def words(self, card: int) -> np.ndarray:
        """The fields of one card that are not blank."""
        count = self._card_ends[card] - self._offsets[card]
        fields = self.fields(np.full(count, card), np.arange(count))
        return words_of(fields[filled(fields)])

    def lists(self, name: str, start: int) -> tuple[np.ndarray, np.ndarray]:
        """The fields from `start` on that are not blank, of all cards of this name: each one's card, and its text."""
        cards = self.named[name]
        counts = self._card_ends[cards] - self._offsets[cards] - start
        rows = np.repeat(np.arange(len(cards)), counts)
        fields = self.fields(cards[rows], start + np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows])
        return rows[filled(fields)], words_of(fields[filled(fields)])
