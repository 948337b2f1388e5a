"""Putting a finished set of files in the place of the last one, and touching nothing else.

A hidden list in the folder says which files are ours. A new set replaces every earlier set with which it shares a name.
"""

from __future__ import annotations

import json
import os
import warnings
from contextlib import suppress
from itertools import count
from pathlib import Path, PurePosixPath

from tcc_fem.errors import ContactWarning

LIST = ".tcc-fem-files.json"
LAST = "summary.json"  # leaves first and arrives last, so a folder that has it is whole
_PLAN = "plan.json"

type FileSet = dict[str, int]  # size by relative name


def publish(run: Path, target: Path, *, may_swap: bool) -> None:
    """Move the files under `run/files` into `target`."""
    staged = run / "files"
    new = {name: (staged / name).stat().st_size for name in _files(staged)}
    earlier = _read_list(target)
    kept = [files for files in earlier if not files.keys() & new.keys()]
    # A file whose size has changed was edited, and now is the user's.
    stale = [name for files in earlier if files not in kept for name in files if _size(target / name) == files[name]]
    if os.path.lexists(target / LIST):
        stale.append(LIST)
    (staged / LIST).write_text(json.dumps({"format": 1, "sets": [*kept, new]}))

    if not target.exists():
        staged.rename(target)
    elif may_swap and _holds_only(target, stale) and _exchange(staged, target):
        _take_back_place(staged, target, stale, [*new, LIST])
    else:
        _move_in(run, target, stale, [LIST, *new])


def finish_interrupted(run: Path, target: Path) -> bool:
    """Complete the moves of a run that was killed among them. Returns whether there was one."""
    if not (run / _PLAN).exists():
        return False
    homes = {"run": run, "target": target}
    for (source_home, source), (home, name) in json.loads((run / _PLAN).read_text()):
        if os.path.lexists(homes[source_home] / source) and not os.path.lexists(homes[home] / name):
            _move(homes[source_home] / source, homes[home] / name)
    return True


def _move_in(run: Path, target: Path, stale: list[str], new: list[str]) -> None:
    """File by file, for a folder that holds other things too. The plan is written down first."""
    plan = [(("target", name), ("run", f"old/{name}")) for name in sorted(stale, key=lambda name: name != LAST)]
    folders = {str(parent) for name in new for parent in PurePosixPath(name).parents} - {"."}
    in_the_way = [name for name in [*new, *(f for f in folders if not (target / f).is_dir())] if name not in stale]
    spared = {name: _spare_name(target, name) for name in in_the_way if os.path.lexists(target / name)}
    plan += [(("target", name), ("target", spare)) for name, spare in spared.items()]
    plan += [(("run", f"files/{name}"), ("target", name)) for name in sorted(new, key=lambda name: name == LAST)]
    (run / "plan.new").write_text(json.dumps(plan))
    (run / "plan.new").rename(run / _PLAN)

    homes = {"run": run, "target": target}
    moves = [(homes[source[0]] / source[1], homes[goal[0]] / goal[1]) for source, goal in plan]
    done = 0
    try:
        for source, goal in moves:
            _move(source, goal)
            done += 1
    except BaseException:
        for source, goal in reversed(moves[: done + 1]):
            if os.path.lexists(goal) and not os.path.lexists(source):
                goal.rename(source)
        (run / _PLAN).unlink()
        raise
    (run / _PLAN).unlink()
    _remove_empty_folders(target, stale)
    for name, spare in spared.items():
        message = f"{target / name} was not written by tcc-fem, or has been edited. It is kept as {spare}."
        warnings.warn(message, ContactWarning, stacklevel=2)


def _take_back_place(original: Path, target: Path, stale: list[str], new: list[str]) -> None:
    """Give the original folder the new files and its place again: a shell may stand in it, and it has permissions."""
    with suppress(OSError):
        for name in stale:
            (original / name).unlink()
        _remove_empty_folders(original, stale)
        for name in new:
            (original / name).parent.mkdir(parents=True, exist_ok=True)
            os.link(target / name, original / name)
        _exchange(original, target)


def _exchange(first: Path, second: Path) -> bool:
    """Swap two folders in one step, where the system can (Linux, on local file systems)."""
    import ctypes

    rename = getattr(ctypes.CDLL(None), "renameat2", None)
    at_working_directory = -100
    exchange = 2
    paths = at_working_directory, os.fsencode(first), at_working_directory, os.fsencode(second)
    return rename is not None and rename(*paths, exchange) == 0


def _move(source: Path, goal: Path) -> None:
    goal.parent.mkdir(parents=True, exist_ok=True)
    source.rename(goal)


def _files(folder: Path) -> list[str]:
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if not path.is_dir())


def _holds_only(folder: Path, names: list[str]) -> bool:
    known = {str(part) for name in names for part in (name, *PurePosixPath(name).parents)}
    return all(path.relative_to(folder).as_posix() in known for path in folder.rglob("*"))


def _size(path: Path) -> int | None:
    return path.stat().st_size if path.is_file() and not path.is_symlink() else None


def _spare_name(target: Path, name: str) -> str:
    path = PurePosixPath(name)
    spares = (str(path.with_name(f"{path.stem}.kept-{number}{path.suffix}")) for number in count(1))
    return next(spare for spare in spares if not os.path.lexists(target / spare))


def _remove_empty_folders(target: Path, names: list[str]) -> None:
    for folder in sorted({parent for name in names for parent in Path(name).parents[:-1]}, reverse=True):
        with suppress(OSError):
            (target / folder).rmdir()


def _read_list(target: Path) -> list[FileSet]:
    """The earlier sets. With no readable list, nothing is ours to remove; nor is anything outside the folder."""
    try:
        sets = json.loads((target / LIST).read_text())["sets"]
        return [
            {name: size for name, size in files.items() if (target / name).resolve().is_relative_to(target)}
            for files in sets
        ]
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return []
