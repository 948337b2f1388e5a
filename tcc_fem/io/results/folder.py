"""A folder of results that appear together or not at all."""

from __future__ import annotations

import errno
import os
import re
import shutil
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import Any, Protocol

from tcc_fem.core.parallel.errors import on_root, shared_errors
from tcc_fem.errors import ContactWarning, ConvergenceError, InputError, InternalError
from tcc_fem.io.results.locks import FolderLock, can_lock_ranges
from tcc_fem.io.results.publish import LAST, finish_interrupted, publish
from tcc_fem.io.results.shared_file import OneRank, Parts, write_at

CHECKPOINT = "checkpoint"
_WORK = ".tcc-fem-unfinished"


def default_folder(input_file: str | os.PathLike[str]) -> Path:
    """Where results go with no `--out`: `<stem>-results` in the working directory."""
    return Path(f"{Path(input_file).stem}-results")


class Stream(Protocol):
    """A file that grows through a run."""

    def position(self) -> dict[str, Any]:
        """What a checkpoint must hold for the stream to carry on from here."""

    def close(self) -> None:
        """Finish the file."""


class ResultFolder:
    """Collects files in a hidden folder, and publishes them when the `with` block ends without an error.

    Entering the block shows that the folder can be written, so enter it before the solve. The files of the earlier
    run are replaced, and any other files in the folder stay.

    Args:
        path: The folder, which may exist.
        comm: The ranks that write, all of which must see the same file system. None is this process alone.
        resume: Take up the files and checkpoint of an unfinished run, if there is one.

    Attributes:
        target: The folder, as it was given.
        resumable: Whether an unfinished run left a checkpoint here, whether or not it is taken up.
    """

    def __init__(self, path: str | os.PathLike[str], comm: Any = None, *, resume: bool = False) -> None:
        self.target = Path(path)
        self.comm: Any = OneRank() if comm is None else comm
        self.resumable = False
        self.streams: dict[str, Stream] = {}
        self.positions: dict[str, dict[str, Any]] = {}  # of the streams, from the checkpoint that was loaded
        self._resume = resume
        self._place = self.target.expanduser().resolve()
        self._made: list[Path] = []
        self._lock: FolderLock | None = None

    def __enter__(self) -> ResultFolder:
        self._run, self.resumable = self.on_root(self._start)
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        # After an error the other ranks may be anywhere, so only success communicates.
        superseded = False
        try:
            if error is None:
                for stream in self.streams.values():
                    stream.close()
                self.comm.allgather(None)
                superseded = self.on_root(self._publish)
            elif _is_passing(error) and self.checkpoint_path.exists():
                error.add_note("The last checkpoint is kept. Give the same command with --resume to go on from it.")
        finally:
            if self.comm.rank == 0:
                self._tidy(self._run.parent, keep_checkpoints=not superseded)

    def path(self, name: str) -> Path:
        """Where to write the file that will be published as `name`, which may be in a subfolder."""
        if Path(name).is_absolute() or ".." in Path(name).parts:
            raise InputError(f"'{name}' cannot be the name of a result file: it leads out of {self.target}.")
        path = self._run / "files" / name
        if "/" in name:
            path.parent.mkdir(parents=True, exist_ok=True)
        return path

    def free_name(self, name: str) -> str:
        """A file name like `name`, which may come from the user, that no stream has yet."""
        safe = base = re.sub(r"[^A-Za-z0-9_.-]+", "_", name).strip(".")[:100] or "_"
        taken = {each.lower() for each in self.streams}
        number = 1
        while safe.lower() in taken:
            number += 1
            safe = f"{base}-{number}"
        return safe

    @property
    def checkpoint_path(self) -> Path:
        """This run's checkpoint, which is never published."""
        return self._run / CHECKPOINT

    def on_root[T](self, job: Callable[[], T]) -> T:
        """Run a job that writes on rank 0, and give every rank its result or its error."""
        with self._explained():
            return on_root(self.comm, job)

    @contextmanager
    def writing(self) -> Iterator[None]:
        """A block in which every rank writes and none communicates. All have finished when it ends."""
        with self._explained(), shared_errors(self.comm):
            yield

    def write_together(self, path: Path, parts: Parts, *, sync: bool = False) -> None:
        """Write each rank's parts of a file that exists. Where ranges cannot be locked, the ranks take turns."""
        if self.comm.size == 1 or self._can_lock_ranges:
            with self.writing():
                write_at(path, parts, sync=sync, lock=self.comm.size > 1)
            return
        # What one machine has closed, the next sees when it opens the file.
        for turn in range(self.comm.size):
            with self.writing():
                if turn == self.comm.rank:
                    write_at(path, parts, sync=sync)

    @cached_property
    def _can_lock_ranges(self) -> bool:
        return all(self.comm.allgather(can_lock_ranges(self._run / "trial")))

    def warn_of_fresh_start(self) -> None:
        """Warn, before a run that takes checkpoints, if it passes one over or finds none to resume from."""
        if self.resumable and not self._resume:
            message = (
                f"An unfinished run left a checkpoint for {self.target}, which this run will replace. "
                "To go on from it instead, stop now and add --resume."
            )
            warnings.warn(message, ContactWarning, stacklevel=2)
        elif self._resume and not self.resumable:
            message = f"There is no checkpoint for {self.target}, so the run starts from the beginning."
            warnings.warn(message, ContactWarning, stacklevel=2)

    def forget_earlier_runs(self) -> None:
        """Remove what other unfinished runs left. For rank 0."""
        for run in self._run.parent.glob("run-*"):
            if run != self._run:
                _remove(run)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
            reason = os.strerror(error.errno) if error.errno else str(error)
            raise InputError(
                f"Cannot write results to {self.target}: {reason}. "
                f"{'Free some space, or choose' if full else 'Choose'} another folder with --out."
            ) from error

    def _start(self) -> tuple[Path, bool]:
        place = self._place
        if place.exists() and not place.is_dir():
            raise InputError(f"Cannot write results to {self.target}: it is a file. Choose a folder with --out.")
        if place.exists() and not os.access(place, os.W_OK | os.X_OK):
            raise PermissionError(errno.EACCES, "")
        work = self._work_folder()
        self._made = [parent for parent in work.parents if not parent.exists()]
        try:
            work.mkdir(parents=True, exist_ok=True)
            self._lock = FolderLock(work, self.target)
            for run in sorted(work.glob("run-*")):
                if finish_interrupted(run, place) or not (run / CHECKPOINT).exists():
                    _remove(run)
            unfinished = sorted(work.glob("run-*"))
            run = unfinished[-1] if unfinished and self._resume else work / f"run-{time.time_ns()}"
            (run / "files").mkdir(parents=True, exist_ok=True)
            (run / "trial").write_bytes(bytes(4096))  # finds a full disk now
        except OSError:
            self._tidy(work, keep_checkpoints=True)
            raise
        return run, bool(unfinished)

    def _work_folder(self) -> Path:
        """Beside the results if it can be, so that they are untouched to the end; otherwise among them."""
        place = self._place
        inside = place / _WORK
        beside = place.parent / f".{place.name[:200]}{_WORK}"
        if not place.exists() or beside.exists():
            return beside
        ours = os.access(place.parent, os.W_OK) and not Path.cwd().is_relative_to(place)
        return beside if ours and not inside.exists() and not _is_mount_point(place) else inside

    def _publish(self) -> bool:
        """Returns whether these results take the place of an unfinished solve's. A study's, for one, do not."""
        is_solve = self.path(LAST).exists()
        self.checkpoint_path.unlink(missing_ok=True)
        publish(self._run, self._place, may_swap=not self._run.is_relative_to(self._place))
        return is_solve

    def _tidy(self, work: Path, *, keep_checkpoints: bool) -> None:
        if self._lock is not None:
            for run in work.glob("run-*"):
                if not (keep_checkpoints and ((run / CHECKPOINT).exists() or (run / "plan.json").exists())):
                    _remove(run)
            self._lock.release()
            self._lock = None
        for folder in (work, *self._made):
            with suppress(OSError):
                folder.rmdir()


def _is_passing(error: BaseException) -> bool:
    """Whether the same run might succeed another time. A library may turn Ctrl-C into any error of its own."""
    is_ours = isinstance(error, InputError | ConvergenceError | InternalError)
    return not is_ours or isinstance(error.__cause__, KeyboardInterrupt | OSError | MemoryError)


def _remove(run: Path) -> None:
    with suppress(OSError):
        (run / CHECKPOINT).unlink()  # first, so that a half-removed run is never resumed
    shutil.rmtree(run, ignore_errors=True)


def _is_mount_point(place: Path) -> bool:
    """Files cannot be renamed across one. A container's bound folder may be on its parent's device."""
    with suppress(OSError):
        name = os.fsencode(place).replace(b" ", rb"\040")
        if any(line.split()[4] == name for line in Path("/proc/self/mountinfo").read_bytes().splitlines()):
            return True
    return place.is_mount()
