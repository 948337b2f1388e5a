"""JSON documents and CSV tables in a result folder."""

from __future__ import annotations

import csv
import io
import os
from collections.abc import Iterable, Sequence
from typing import Any

from tcc_fem.errors import InputError
from tcc_fem.io.formatting import to_json
from tcc_fem.io.results.folder import ResultFolder


def write_json(folder: ResultFolder, name: str, document: Any) -> None:
    """Write rank 0's `document`, exactly as `--json` prints it."""
    folder.on_root(lambda: folder.path(name).write_text(to_json(document) + "\n", encoding="utf-8"))


def write_csv(folder: ResultFolder, name: str, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Write rank 0's table. Numbers keep all their digits, and None is an empty cell."""
    folder.on_root(lambda: folder.path(name).write_text(_lines([header, *rows]), encoding="utf-8"))


class GrowingFile:
    """Text that rank 0 appends to. A resumed run cuts it back to the length that it had at the checkpoint."""

    def __init__(self, folder: ResultFolder, name: str, start: str, length: int | None) -> None:
        self._folder = folder
        self.path = folder.path(name)
        self.length = length or 0
        folder.on_root(self._cut)
        if length is None:
            self.append(start)

    def _cut(self) -> None:
        self.path.touch()
        if self.path.stat().st_size < self.length:
            raise InputError(f"{self.path.name} of the unfinished run is damaged. Start the run afresh.")
        os.truncate(self.path, self.length)

    def append(self, text: str) -> None:
        with self._folder.writing():
            if self._folder.comm.rank == 0:
                with open(self.path, "ab") as file:
                    self.length += file.write(text.encode())


class CsvWriter:
    """A table that is written a row at a time, so that a long history takes no memory. Rank 0's values count."""

    def __init__(self, folder: ResultFolder, name: str, header: Sequence[str]) -> None:
        self.header = list(header)
        self._file = GrowingFile(folder, name, _lines([header]), folder.positions.get(name, {}).get("length"))
        folder.streams[name] = self

    def write(self, row: Sequence[Any]) -> None:
        """Add a row."""
        self._file.append(_lines([row]))

    def columns(self, *, most: int = 2000) -> dict[str, list[float]]:
        """The numbers so far by heading, those from before a resume too, for a chart. Not collective.

        A longer table is thinned to about `most` rows for each column, keeping the peaks and troughs.
        """
        import numpy as np

        with open(self._file.path, encoding="utf-8", newline="") as file:
            total = sum(1 for _ in file)
            file.seek(0)
            rows = csv.reader(file)
            next(rows)
            kept = []
            while batch := [row for _, row in zip(range(max(1, 4 * total // most)), rows, strict=False)]:
                values = np.array([[_number(cell) for cell in row] for row in batch])
                kept.append(values[np.unique([0, len(values) - 1, *values.argmin(0), *values.argmax(0)])])
        table = np.concatenate(kept) if kept else np.empty((0, len(self.header)))
        return dict(zip(self.header, table.T.tolist(), strict=True))

    def position(self) -> dict[str, Any]:
        return {"length": self._file.length}

    def close(self) -> None:
        """There is nothing to finish: every row is on disk."""


def _number(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        return float("nan")


def _lines(rows: Iterable[Sequence[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([_cell(value) for value in row] for row in rows)
    return text.getvalue()


def _cell(value: Any) -> Any:
    if type(value) is float:
        return value
    if isinstance(value, str):
        value = value.replace("\r", " ").replace("\0", " ")
        # A spreadsheet would run text such as "=A1" as a formula.
        return f"'{value}" if value.lstrip().startswith(("=", "+", "-", "@")) else value
    return value.item() if hasattr(value, "item") else value
