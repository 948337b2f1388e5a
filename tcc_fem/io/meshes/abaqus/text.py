"""The text of an Abaqus or CalculiX deck: included files, keyword lines and rows of numbers."""

import gzip
import re
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tcc_fem.errors import InputError
from tcc_fem.io.meshes.abaqus.keywords import full_keyword, full_parameters, is_flag
from tcc_fem.io.meshes.plain_text import as_utf8, decoded, parse_numbers

MAX_BYTES = 4_000_000_000  # of the deck with all that it includes
MAX_DEPTH = 20
MAX_INCLUDES = 1000

_STAR_LINE = re.compile(rb"\*[^\n]*")
_COMMENT = re.compile(rb"\*[ \t]*\*")
_NEXT_LINE = re.compile(rb"\n(?:[ \t]*(?:\*\*[^\n]*)?\n){0,100}[ \t]*([A-Za-z][^\n]*)")
_FIELD = re.compile(r'(?:[^,"]|"[^"]*")+')
_EMPTY_FIELD = re.compile(rb",(?=[ \t]*,[ \t,]{0,100}[^\s,])")
_EMPTY_FIRST_FIELD = re.compile(rb"(?m)^(?=[ \t]*,[ \t,]{0,100}[^\s,])")
_SEPARATE = bytes.maketrans(b",dD", b" ee")  # Fortran writes 1.0D-3


@dataclass
class Card:
    """A keyword line and its data. The keyword and option names are spelt out in upper case, with no spaces."""

    keyword: str
    options: dict[str, str]
    place: str
    data: bytes = b""

    def error(self, what: str) -> InputError:
        return InputError(f"*{self.keyword} at {self.place} {what}")

    def option(self, name: str) -> str:
        if not self.options.get(name):
            raise self.error(f"has no {name}=.")
        return self.options[name]

    def lines(self) -> Iterator[list[str]]:
        """The fields of each data line that has any."""
        for line in decoded(self.data).split("\n"):
            if fields := [field for field in _fields(line) if field]:
                yield fields

    def numbers(self, dtype: type) -> tuple[np.ndarray, np.ndarray]:
        """All the numbers, and how many each line has. A field left empty is 0."""
        data = _EMPTY_FIELD.sub(b",0", self.data) if b",," in self.data.translate(None, b" \t") else self.data
        if self.keyword in ("INSTANCE", "SYSTEM"):  # other lines start with a label
            data = _EMPTY_FIRST_FIELD.sub(b"0", data)
        text = data.translate(_SEPARATE) + b"\n"
        codes = np.frombuffer(text, np.uint8)
        ends = np.flatnonzero((codes[:-1] > 32) & (codes[1:] <= 32))
        counts = np.diff(np.searchsorted(ends, np.flatnonzero(codes == 10)), prepend=0)
        try:
            values = parse_numbers(text, dtype)
            if len(values) == len(ends):
                return values, counts[counts > 0]
        except ValueError:
            pass
        word = rb"[-+]?\d+" if dtype is np.int64 else rb"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
        bad = re.search(rb"(?<!\S)(?!" + word + rb"\s)\S+", text)
        shown = decoded(data[bad.start() : bad.end()][:30]) if bad else "?"
        raise self.error(f"has '{shown}' where a {'whole ' if dtype is np.int64 else ''}number should be.")


def _fields(line: str) -> list[str]:
    return [field.strip().replace('"', "") for field in _FIELD.findall(line)]


def _plain(word: str) -> str:
    return "".join(word.split()).upper()


def _has_parameters(line: bytes) -> bool:
    """After a keyword line that ends in a comma, Abaqus expects more parameters, but CalculiX expects data."""
    return b"=" in line or all(is_flag(_plain(field)) for field in _fields(decoded(line)) if field)


def _card(line: bytes, place: str) -> Card:
    keyword, *fields = _fields(decoded(line))
    pairs = [field.partition("=") for field in fields if field]
    card = Card(_plain(keyword)[1:81], {}, place)
    try:
        card.keyword = full_keyword(card.keyword)
        card.options = full_parameters(card.keyword, [(_plain(name), value.strip()) for name, _, value in pairs])
    except InputError as error:
        raise card.error(str(error)) from None
    return card


class Deck:
    """Reads the cards of a deck in order. An included file stands in place of its *INCLUDE line."""

    def __init__(self, path: Path) -> None:
        self._main = path
        self._includes = 0
        self.size = 0

    def cards(self) -> Iterator[Card]:
        card = None
        data = []
        for piece in self._pieces(self._main, ()):
            if isinstance(piece, bytes):
                data.append(piece)
                continue
            if card is not None:
                card.data = b"\n".join(data)
                yield card
            card = piece
            data = []
        if card is None:
            raise InputError("it is not an Abaqus or CalculiX deck: no line starts with a *KEYWORD.")
        card.data = b"\n".join(data)
        yield card

    def _pieces(self, path: Path, parents: tuple[Path, ...]) -> Iterator[Card | bytes]:
        text = self._text(path)
        done = 0
        line_number = 1
        for star in _STAR_LINE.finditer(text):
            if star.start() < done or text[text.rfind(b"\n", 0, star.start()) + 1 : star.start()].strip():
                continue
            yield text[done : star.start()]
            line_number += text.count(b"\n", done, star.start())
            line = star[0]
            done = star.end()
            if _COMMENT.match(line):
                continue
            place = f"line {line_number}" + (f" of {path.name}" if parents else "")
            while line[-200:].rstrip().endswith(b",") and len(line) < 4096:
                more = _NEXT_LINE.match(text, done)
                if more is None or not _has_parameters(more[1]):
                    break
                line += more[1]
                done = more.end()
                line_number += more[0].count(b"\n")
            card = _card(line, place)
            if card.keyword != "INCLUDE":
                yield card
            if card.keyword == "INCLUDE" or (card.keyword in ("NODE", "ELEMENT") and "INPUT" in card.options):
                chain = (*parents, path.resolve())
                yield from self._pieces(self._included(card, path, chain), chain)
        yield text[done:]

    def _included(self, card: Card, source: Path, chain: tuple[Path, ...]) -> Path:
        name = card.option("INPUT").strip("'").replace("\\", "/")
        # A deck from another machine may name its neighbours by their old full paths.
        choices = [self._main.parent / name, source.parent / name]
        if re.match(r"/|[A-Za-z]:/", name):
            choices.append(source.parent / Path(name).name)
        path = next((each for choice in choices for each in (choice, Path(f"{choice}.gz")) if each.is_file()), None)
        if path is None:
            raise card.error(f"needs the file '{name[:200]}', which is not there.")
        if path.resolve() in chain:
            raise card.error(f"includes '{name}' within itself.")
        self._includes += 1
        if len(chain) > MAX_DEPTH or self._includes > MAX_INCLUDES:
            raise card.error(f"passes the limit of {MAX_INCLUDES} included files, {MAX_DEPTH} deep.")
        return path

    def _text(self, path: Path) -> bytes:
        too_long = InputError(f"the deck is over the limit of {MAX_BYTES // 10**9} GB. Use binary Gmsh 4.1 or XDMF.")
        if self.size + path.stat().st_size > MAX_BYTES:
            raise too_long
        text = path.read_bytes()
        if text.startswith(b"\x1f\x8b"):
            chunks = []
            size = self.size
            try:
                with gzip.open(path) as file:
                    while chunk := file.read(1 << 24):
                        chunks.append(chunk)
                        if (size := size + len(chunk)) > MAX_BYTES:
                            raise too_long
            except (EOFError, zlib.error, gzip.BadGzipFile):
                raise InputError(f"{path.name} is a damaged gzip file. Copy it again.") from None
            text = b"".join(chunks)
        self.size += len(text)
        text = as_utf8(text)
        if b"\0" in text:
            raise InputError(f"{path.name} is not a text file, so it is not an Abaqus or CalculiX deck.")
        return text
