"""The sections of a Gmsh file, and the numbers in them, as text or binary."""

import mmap
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from tcc_fem.errors import InputError
from tcc_fem.io.meshes.msh_groups import ANY_DIMENSION
from tcc_fem.io.meshes.plain_text import as_utf8, decoded, parse_numbers

CUT_SHORT = "the file is cut short or damaged{}. Copy or export it again."
_HEADER = re.compile(rb"\$MeshFormat\s+(\d+(?:\.\d+)?)[ \t]+([01])[ \t]+([48])[ \t\r]*\n")
_SECTION = re.compile(rb"\s*\$(\w+)[ \t\r]*\n")
_BLANK = re.compile(rb"\s*\Z")


class MshStream:
    """A cursor in a memory-mapped Gmsh file. Arrays from a binary file are views, so skipping them costs nothing."""

    def __init__(self, path: Path) -> None:
        with path.open("rb") as file:
            self.data: mmap.mmap | bytes = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        header = _HEADER.search(self.data[:4096])
        if header is None or header[2] == b"0":
            self.data = as_utf8(self.data[:])
            header = _HEADER.search(self.data[:4096])
        if header is None:
            if self.data[:5] == b"$Mesh":
                raise InputError(CUT_SHORT.format(""))
            raise InputError(
                "it is not a Gmsh mesh: it does not start with $MeshFormat. (Fluent's .msh is another format.) "
                "Export it as Gmsh 4.1 or Abaqus .inp."
            )
        self.version = header[1].decode()
        self.binary = header[2] == b"1"
        self.position = header.end()
        self.section = "MeshFormat"
        self._numbers: np.ndarray | None = None
        self._taken = 0
        order = "<"
        if self.binary:
            one = self.data[self.position : self.position + 4]
            if one not in (b"\1\0\0\0", b"\0\0\0\1"):
                raise self.damaged()
            order = "<" if one[0] else ">"
        self._types = {"int": f"{order}i4", "size": f"{order}i{header[3].decode()}", "real": f"{order}f8"}

    def damaged(self) -> InputError:
        return InputError(CUT_SHORT.format(f" in its ${self.section} section"))

    def sections(self) -> Iterator[str]:
        """Stop at the start of each section."""
        while True:
            self.position = self._end() + len(self.section) + 4
            if _BLANK.match(self.data, self.position):
                return
            if (found := _SECTION.match(self.data, self.position)) is None:
                raise InputError(CUT_SHORT.format(f" after its ${self.section} section"))
            self.section = found[1].decode()
            self.position = found.end()
            self._numbers = None
            yield self.section

    def _end(self) -> int:
        end = self.data.find(b"$End" + self.section.encode(), self.position)
        if end < 0:
            raise self.damaged()
        return end

    def text(self) -> bytes:
        """The rest of the section."""
        start = self.position
        self.position = self._end()
        return self.data[start : self.position]

    def count_line(self) -> int:
        """A count that is text even in a binary file."""
        if not self.binary:
            return self.integer("size")
        end = self.data.find(b"\n", self.position, self.position + 32)
        word = self.data[self.position : max(end, 0)].strip()
        if not word.isdigit():
            raise self.damaged()
        self.position = end + 1
        return int(word)

    def _text_numbers(self) -> np.ndarray:
        if self._numbers is None:
            try:
                self._numbers = parse_numbers(self.text(), np.int64 if self.section == "Elements" else np.float64)
            except ValueError:
                raise self.damaged() from None
            self._taken = 0
        return self._numbers

    def take(self, kind: str, count: int) -> np.ndarray:
        """The next `count` numbers, of kind "int", "size" or "real"."""
        if self.binary:
            return self.records(np.dtype(self._types[kind]), count)
        numbers = self._text_numbers()
        if not 0 <= count <= len(numbers) - self._taken:
            raise self.damaged()
        self._taken += count
        values = numbers[self._taken - count : self._taken]
        return values if kind == "real" else self.whole(values)

    def whole(self, values: np.ndarray) -> np.ndarray:
        if values.dtype.kind == "f" and not ((np.abs(values) < 2**53) & (values == np.floor(values))).all():
            raise self.damaged()
        return values.astype(np.int64, copy=False)

    def records(self, dtype: np.dtype, count: int) -> np.ndarray:
        if not 0 <= count * dtype.itemsize <= len(self.data) - self.position:
            raise self.damaged()
        self.position += count * dtype.itemsize
        return np.frombuffer(self.data, dtype, count, self.position - count * dtype.itemsize)

    def dtype(self, kind: str) -> str:
        return self._types[kind]

    def integer(self, kind: str) -> int:
        return int(self.take(kind, 1)[0])

    def count(self) -> int:
        """A number of things that follow, which the file must be long enough to hold."""
        count = self.integer("size")
        if not 0 <= count <= len(self.data):
            raise self.damaged()
        return count

    def remaining_integers(self) -> np.ndarray:
        if self.binary:
            return self.take("int", (self._end() - self.position) // 4)
        return self.take("int", len(self._text_numbers()) - self._taken)

    def remaining_bytes(self) -> np.ndarray:
        """The rest of a section of mixed numbers: as it is stored, or from a text file as the bytes of doubles."""
        if self.binary:
            return np.frombuffer(self.text(), np.uint8)
        return self.take("real", len(self._text_numbers()) - self._taken).view(np.uint8)

    def expect_end(self) -> None:
        """Refuse a section that holds more than its counts say."""
        if self.text().strip() if self.binary else self._taken != len(self._text_numbers()):
            raise self.damaged()

    def physical_names(self) -> dict[tuple[int, int], str]:
        lines = [line for line in self.text().splitlines() if line.strip()]
        rows = [re.fullmatch(rb'\s*(?:(\d)\s+)?-?(\d{1,10})\s+"(.*)"\s*', line) for line in lines[1:]]
        if not lines or lines[0].strip() != b"%d" % len(rows) or not all(rows):
            raise self.damaged()
        return {(int(row[1] or ANY_DIMENSION), int(row[2])): decoded(row[3]).strip() for row in rows if row}
