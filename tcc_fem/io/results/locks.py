"""Keeping two runs out of one folder, also on cluster file systems whose locks are absent or hold on one machine."""

import fcntl
import os
import platform
import re
import time
from contextlib import suppress
from pathlib import Path

from tcc_fem.errors import InputError

#: With these options NFS and Lustre grant a lock without asking the other machines.
_LOCAL_LOCKS = {"nolock", "localflock", "local_lock=all", "local_lock=flock", "local_lock=posix"}
_OWNER = re.compile(r"owner-(?P<machine>.+)-(?P<process>\d+)-(?P<start>\d+)-\d+")


class FolderLock:
    """Claims a folder until it is released or the process ends.

    The claim is a lock, and an empty file whose name says who holds it. Where there are no locks, the process that the
    name gives is looked for. One on another machine cannot be, so it counts as running.

    Args:
        folder: The folder that holds the claim.
        target: The folder of results, for messages.

    Raises:
        InputError: Another run has claimed it.
    """

    def __init__(self, folder: Path, target: Path) -> None:
        self._folder = folder
        self._busy = f"Another run is writing to {target}. Wait for it, or choose another folder with --out."
        self._mark = folder / f"owner-{_machine()}-{os.getpid()}-{_start_of(os.getpid()) or 0}-{time.time_ns()}"
        self._file = os.open(folder / "lock", os.O_CREAT | os.O_RDWR, 0o666)
        try:
            is_locked = self._lock()
            self._mark.touch()  # before looking, so that of two runs that start together at least one sees the other
            self._clear_other_marks(is_locked)
        except BaseException:
            self._mark.unlink(missing_ok=True)
            os.close(self._file)
            raise

    def release(self) -> None:
        """Give the folder up, and leave no file in it."""
        for path in (self._mark, self._folder / "lock"):
            with suppress(OSError):
                path.unlink()
        os.close(self._file)

    def _lock(self) -> bool:
        """Returns whether the lock holds on every machine."""
        try:
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(self._busy) from None
        except OSError:
            return False
        return not _has_local_locks(self._folder)

    def _clear_other_marks(self, is_locked: bool) -> None:
        for mark in self._folder.glob("owner-*"):
            owner = _OWNER.fullmatch(mark.name)
            if mark == self._mark or owner is None:
                continue
            if owner["machine"] == _machine():
                if _start_of(int(owner["process"])) in (0, int(owner["start"])):
                    raise InputError(self._busy)
            elif not is_locked:
                raise InputError(f"{self._busy} If that run, on {owner['machine']}, has stopped, delete {mark}.")
            mark.unlink(missing_ok=True)


def can_lock_ranges(path: Path) -> bool:
    """Whether locks on parts of this file hold on every machine."""
    try:
        with open(path, "rb") as file:
            fcntl.lockf(file, fcntl.LOCK_SH | fcntl.LOCK_NB, 1)
    except OSError:
        return False
    return not _has_local_locks(path)


def _machine() -> str:
    """Its name, and that of its set of process numbers, which a container has to itself."""
    name = re.sub(r"[^A-Za-z0-9_.-]", "_", platform.node()) or "unnamed"
    with suppress(OSError):
        return f"{name}.{os.stat('/proc/self/ns/pid').st_ino}"
    return name


def _start_of(process: int) -> int | None:
    """When a process began, which tells it from a later one with its number: 0 if unknown, and None if it has ended."""
    with suppress(OSError):
        fields = Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()
        return None if fields[0] == "Z" else int(fields[19])
    try:
        os.kill(process, 0)  # sends nothing
    except ProcessLookupError:
        return None
    except PermissionError:
        pass
    return 0


def _has_local_locks(path: Path) -> bool:
    device = path.stat().st_dev
    number = f"{os.major(device)}:{os.minor(device)}"
    with suppress(OSError):
        mounts = (line.split() for line in Path("/proc/self/mountinfo").read_text(errors="replace").splitlines())
        return any(mount[2] == number and _LOCAL_LOCKS & set(mount[-1].split(",")) for mount in mounts)
    return False
