"""Files that several ranks write at once, each its own bytes, so that nothing is gathered."""

from __future__ import annotations

import fcntl
import math
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

# Bytes written at a time. Ranks take turns at the file, and for 2 MiB or more Linux finds fresh huge pages, slowly.
_BLOCK = 2**20
_PAGE = 2**16  # the largest in common use

#: Runs of bytes, each with its offset in the file.
type Parts = Iterable[tuple[int, Any]]


class OneRank:
    """Stands in for a communicator where MPI is not wanted."""

    rank = 0
    size = 1

    def allgather(self, value: Any) -> list[Any]:
        return [value]


@dataclass(frozen=True)
class Slab:
    """This rank's rows of an array that has `total` rows over all ranks. `shift` is added as they are written."""

    values: NDArray
    start: int
    total: int
    shift: int = 0

    @property
    def shape(self) -> tuple[int, ...]:
        return (self.total, *self.values.shape[1:])

    @property
    def total_bytes(self) -> int:
        return math.prod(self.shape) * self.values.itemsize

    def placed(self, offset: int) -> Iterator[tuple[int, NDArray]]:
        """Where these rows go, if the whole array starts at `offset`, and their bytes."""
        row = math.prod(self.shape[1:]) * self.values.itemsize
        step = _BLOCK // row
        for first in range(0, len(self.values), step):
            rows = self.values[first : first + step]
            yield offset + (self.start + first) * row, as_bytes(rows + self.shift if self.shift else rows)


def as_bytes(values: NDArray) -> NDArray:
    """An array's bytes, with no copy if it is contiguous."""
    return np.ascontiguousarray(values).reshape(-1).view(np.uint8)


def write_at(path: Path, parts: Parts, *, create: bool = False, sync: bool = False, lock: bool = False) -> None:
    """Write each run of bytes at its offset.

    With `lock`, the pages that a run touches are locked while it is written. An NFS client writes whole pages back, and
    would otherwise undo what another machine wrote to the rest of them.
    """
    if create:
        path.parent.mkdir(parents=True, exist_ok=True)
    with open(path, "wb" if create else "r+b") as file:
        for offset, data in parts:
            first = offset - offset % _PAGE
            length = math.ceil((offset + len(data) - first) / _PAGE) * _PAGE
            is_locked = lock and len(data) > 0  # a length of 0 would lock all the rest
            if is_locked:
                fcntl.lockf(file, fcntl.LOCK_EX, length, first)
            file.seek(offset)
            file.write(data)
            if is_locked:
                file.flush()
                fcntl.lockf(file, fcntl.LOCK_UN, length, first)
        if sync:
            file.flush()
            os.fsync(file.fileno())
