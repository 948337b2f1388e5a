"""Checkpoints, from which a long transient resumes on any number of ranks.

The file is a line of JSON, padded with spaces, and then each rank's rows: its ids in rising order, and each array in
the same order. A reader maps the file and looks its own ids up, so no rank holds the whole.
"""

from __future__ import annotations

import json
import math
import os
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tcc_fem import __version__
from tcc_fem.errors import InputError
from tcc_fem.io.results.folder import ResultFolder
from tcc_fem.io.results.shared_file import as_bytes, write_at

#: The layout is the same in both. A transient's state gained histories, wear and more in format 2.
FORMAT = 2


def fingerprint(*inputs: Any) -> str:
    """A digest of a run's inputs. A `Path` counts by its content, and anything else by its JSON."""
    import hashlib

    def plain(value: Any) -> str:
        if isinstance(value, Path):
            with open(value, "rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
        return hashlib.sha256(as_bytes(value).data).hexdigest() if isinstance(value, np.ndarray) else str(value)

    return hashlib.sha256(json.dumps(inputs, sort_keys=True, default=plain).encode()).hexdigest()


@dataclass(frozen=True)
class Checkpoint:
    """What was saved: arrays with a row for each id that was asked for, the state, and the file's format."""

    values: dict[str, NDArray]
    state: dict[str, Any]
    format: int = FORMAT


class Checkpoints:
    """The latest checkpoint of a run. It outlives a failure, and is removed when the results are published.

    Args:
        folder: The run's folder. Its CSV and field writers are checkpointed too.
        fingerprint: Of the inputs. A checkpoint from other inputs is refused.
    """

    def __init__(self, folder: ResultFolder, fingerprint: str) -> None:
        self._folder = folder
        self._fingerprint = fingerprint
        self._synced: set[str] = set()

    def save(self, ids: NDArray, values: Mapping[str, NDArray], state: Mapping[str, Any]) -> None:
        """Replace the checkpoint, in one step.

        Args:
            ids: A number for each row, which does not depend on the ranks. Ranks may share ids, with equal values.
            values: Arrays with a row for each id, stored as float64; the same names and row shapes on every rank.
            state: Whatever else is needed, as JSON; rank 0's counts. Floats come back exactly.
        """
        folder = self._folder
        with folder.writing():
            ids = np.asarray(ids, np.int64)
            order = np.argsort(ids, kind="stable")
            arrays = [ids[order], *(np.asarray(values[name], np.float64)[order] for name in sorted(values))]
            if any(len(each) != len(ids) for each in values.values()):
                raise ValueError("A checkpoint needs one row of values for each id.")
            twins = np.flatnonzero(np.diff(arrays[0]) == 0)
            if not all(np.array_equal(each[twins], each[twins + 1], equal_nan=True) for each in arrays[1:]):
                raise ValueError("One id has two values in a checkpoint.")
        body = np.concatenate([as_bytes(each) for each in arrays])
        shares = folder.comm.allgather((len(ids), len(body), zlib.crc32(body.data)))
        draft = folder.checkpoint_path.with_suffix(".new")

        def begin() -> int:
            header = {
                "format": FORMAT,
                "version": __version__,
                "fingerprint": self._fingerprint,
                "state": dict(state),
                "shapes": {name: np.shape(values[name])[1:] for name in sorted(values)},
                "shares": shares,
                "streams": {name: stream.position() for name, stream in folder.streams.items()},
                "files": self._sync_files(),
            }
            line = json.dumps(header, default=lambda value: value.tolist()).encode()
            line += b" " * (7 - len(line) % 8) + b"\n"
            write_at(draft, [(0, line)], create=True)
            return len(line)

        def commit() -> None:
            draft.replace(folder.checkpoint_path)
            folder.forget_earlier_runs()

        offset = folder.on_root(begin) + sum(size for _, size, _ in shares[: folder.comm.rank])
        folder.write_together(draft, [(offset, body)], sync=True)
        folder.on_root(commit)

    def load(self, ids: NDArray) -> Checkpoint | None:
        """The checkpoint that the folder resumes from, or None. Call this before making the folder's writers.

        Raises:
            InputError: It is from other inputs, or damaged.
        """
        folder = self._folder
        if folder.streams:
            raise ValueError("Load the checkpoint before making the writers.")
        found = folder.on_root(self._read_header)
        if found is None:
            return None
        header, start = found
        with folder.writing():
            values = self._look_up(np.asarray(ids, np.int64), header, start)
        folder.on_root(lambda: self._drop_later_files(header["files"]))
        folder.positions = header["streams"]
        return Checkpoint(values, header["state"], header["format"])

    def _staged(self) -> dict[str, Path]:
        root = self._folder.path("")
        return {path.relative_to(root).as_posix(): path for path in root.rglob("*") if path.is_file()}

    def _sync_files(self) -> list[str]:
        """Put the files so far on disk, as the checkpoint counts on them after a power cut. Frames never change."""
        files = self._staged()
        for name, path in files.items():
            if name not in self._synced or "/" not in name:
                with open(path, "rb") as file:
                    os.fsync(file.fileno())
        self._synced = set(files)
        return sorted(files)

    def _drop_later_files(self, names: list[str]) -> None:
        files = self._staged()
        if not files.keys() >= set(names):
            raise self._refusal("has lost some of its files")
        for name in files.keys() - set(names):
            files[name].unlink()

    def _refusal(self, reason: str) -> InputError:
        return InputError(f"The checkpoint for {self._folder.target} {reason}. Run without --resume to start afresh.")

    def _read_header(self) -> tuple[dict[str, Any], int] | None:
        path = self._folder.checkpoint_path
        if not path.exists():
            return None
        with open(path, "rb") as file:
            line = file.readline()
        try:
            header = json.loads(line)
            known = header["format"] in range(1, FORMAT + 1)
            whole = known and path.stat().st_size == len(line) + sum(size for _, size, _ in header["shares"])
        except (ValueError, KeyError, TypeError):
            raise self._refusal("is damaged") from None
        if not known:
            raise self._refusal(f"has format {header['format']}, and this version reads formats up to {FORMAT}")
        if not whole:
            raise self._refusal("is damaged")
        if header["fingerprint"] != self._fingerprint:
            raise self._refusal("was made from other inputs")
        return header, len(line)

    def _look_up(self, ids: NDArray, header: dict[str, Any], offset: int) -> dict[str, NDArray]:
        comm = self._folder.comm
        data = np.memmap(self._folder.checkpoint_path, np.uint8, "r")
        values = {name: np.empty((len(ids), *shape)) for name, shape in header["shapes"].items()}
        missing = np.argsort(ids)
        for number, (count, size, checksum) in enumerate(header["shares"]):
            share = data[offset : offset + size]
            offset = offset + size
            if number % comm.size == comm.rank and zlib.crc32(share.data) != checksum:
                raise self._refusal("is damaged")
            if not count:
                continue
            stored = share[: 8 * count].view(np.int64)
            at = 8 * count
            rows = np.searchsorted(stored, ids[missing]).clip(max=count - 1)
            here = stored[rows] == ids[missing]
            for name, shape in header["shapes"].items():
                length = 8 * count * math.prod(shape)
                values[name][missing[here]] = share[at : at + length].view(float).reshape(count, *shape)[rows[here]]
                at += length
            missing = missing[~here]
        if len(missing):
            raise self._refusal("was made on another mesh")
        return values
