"""What is kept between runs, in a folder that many processes and machines may share.

It needs no locks. An entry is a folder that is built under another name and renamed when it is whole, so a killed
process leaves nothing that a later one would wait for. Its files are checked before each use, since loading a library
that was cut short ends in SIGBUS.
"""

import hashlib
import os
import platform
import shlex
import shutil
import stat
import tempfile
import time
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path

_CHECKSUMS = "checksums"
_DRAFT = "draft-"
_DAY = 86400.0  # s


def cache_folder() -> Path:
    """The folder under `XDG_CACHE_HOME` or `~/.cache`, or a temporary one if that cannot be written."""
    with suppress(OSError, RuntimeError):  # the latter where there is no home folder
        folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "tcc_fem"
        folder.mkdir(parents=True, exist_ok=True)
        if os.access(folder, os.W_OK | os.X_OK):
            return folder
    return temporary_home()


@cache
def temporary_home() -> Path:
    """A folder of this user's alone. Code is loaded from it, so one that another user could have prepared won't do."""
    folder = Path(tempfile.gettempdir(), f"tcc_fem-{os.getuid()}")
    with suppress(OSError):
        folder.mkdir(mode=0o700, exist_ok=True)
        found = folder.lstat()
        if stat.S_ISDIR(found.st_mode) and found.st_uid == os.getuid() and not found.st_mode & 0o077:
            return folder
    return Path(tempfile.mkdtemp(prefix="tcc_fem-"))


def compiler_command() -> list[str]:
    """The C compiler, with any flags that `CC` gives it."""
    return shlex.split(os.environ.get("CC", "")) or ["cc"]


def compiled(name: str, source: bytes, build: Callable[[Path], object]) -> Path:
    """The folder that holds what `build` makes of `source`, with this compiler and for this kind of machine.

    Args:
        name: The start of the folder's name.
        source: All else that the result depends on.
        build: Writes its files in the folder that it is given. It is called if the entry is missing or damaged.
    """
    stem = f"{name}-{platform.machine()}-{_digest(source)}"
    compiler = _compiler_identity()
    entry = cache_folder() / "compiled" / f"{stem}-{compiler}"
    # A cluster's nodes may have no compiler, and use what the login node built.
    for candidate in [entry] if compiler else entry.parent.glob(f"{stem}-*"):
        if _is_sound(candidate):
            return candidate
    try:
        return _built(entry, build)
    except OSError:  # such as a home that is over its quota
        entry = temporary_home() / "compiled" / entry.name
        return entry if _is_sound(entry) else _built(entry, build)


def _built(entry: Path, build: Callable[[Path], object]) -> Path:
    entry.parent.mkdir(parents=True, exist_ok=True)
    _forget_old_drafts(entry.parent)
    with tempfile.TemporaryDirectory(prefix=_DRAFT, dir=entry.parent, ignore_cleanup_errors=True) as scratch:
        draft = Path(scratch, "new")
        draft.mkdir()
        build(draft)
        (draft / _CHECKSUMS).write_text(_checksums(draft))
        for attempt in range(3):
            if _is_sound(entry):  # another process was quicker
                return entry
            with suppress(FileNotFoundError):
                entry.rename(Path(scratch, f"damaged-{attempt}"))
            with suppress(OSError):
                return draft.rename(entry)
        return draft.rename(entry)


def _checksums(folder: Path) -> str:
    files = sorted(path for path in folder.iterdir() if path.is_file() and path.name != _CHECKSUMS)
    return "".join(f"{path.name} {path.stat().st_size} {zlib.crc32(path.read_bytes())}\n" for path in files)


def _is_sound(entry: Path) -> bool:
    try:
        listed = (entry / _CHECKSUMS).read_bytes()
        return bool(listed) and listed == _checksums(entry).encode()
    except OSError:
        return False


def _forget_old_drafts(folder: Path) -> None:
    """Those that killed processes left."""
    for draft in folder.glob(f"{_DRAFT}*"):
        with suppress(OSError):
            if time.time() - draft.stat().st_mtime > _DAY:
                shutil.rmtree(draft)


def _compiler_identity() -> str | None:
    """None if there is no compiler. Its real path and size stand for its version, which takes a process to ask."""
    command = compiler_command()
    program = shutil.which(command[0])
    if program is None:
        return None
    path = Path(program).resolve()
    flags = [os.environ.get(name) for name in ("CFLAGS", "CPPFLAGS", "LDFLAGS")]
    return _digest(repr((str(path), path.stat().st_size, command[1:], flags, platform.libc_ver())).encode())[:8]


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:20]
