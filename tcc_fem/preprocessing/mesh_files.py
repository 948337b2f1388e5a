"""Mesh files that are given with no case."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from tcc_fem.errors import InputError
from tcc_fem.io.arguments import Amount, as_list
from tcc_fem.io.meshes import file_type


def mesh_paths(files: str | Path | Iterable[str | Path]) -> list[Path]:
    """One file or several, as a list."""
    names: list[str | Path] = as_list(files)
    if not names:
        raise InputError("Give a mesh or a geometry, or one for each body.")
    return [Path(name) for name in names]


def mesh_keys(unit: str | None, size: Amount | None, axisymmetric: bool) -> dict[str, Amount]:
    """The options that are given, as keys of a [mesh] table."""
    options = {"unit": unit, "size": size, "axisymmetric": axisymmetric}
    return {key: value for key, value in options.items() if value}


def stem(path: Path) -> str:
    """The file's name without its ending, which may have two parts."""
    ending = file_type(path) or path.suffix
    return path.name[: len(path.name) - len(ending)] or "model"


def is_step(path: Path) -> bool:
    return file_type(path) in (".step", ".stp")


def body_files(paths: Sequence[Path]) -> dict[str, Path]:
    """Each of several files is a body, named after it."""
    files = {stem(path): path for path in paths}
    if len(files) < len(paths):
        raise InputError("Each file is a body named after it, and two have the same name. Rename one.")
    return files
