"""Mesh a Gmsh .geo script."""

import re
import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from tcc_fem.errors import InputError
from tcc_fem.io.meshes.data import MeshOptions, RawMesh
from tcc_fem.io.meshes.geometry.cache import cached_mesh
from tcc_fem.io.meshes.geometry.generate import generate
from tcc_fem.io.meshes.geometry.geo_guard import checked_scripts, refuse_long_script
from tcc_fem.io.meshes.geometry.geo_moves import KINDS, Key, Numbering, restore_groups, without_moves
from tcc_fem.io.meshes.geometry.geo_saves import edited_copy, without_saves
from tcc_fem.io.meshes.geometry.geo_sources import sources_of
from tcc_fem.io.meshes.geometry.sizes import set_part_sizes
from tcc_fem.io.meshes.gmsh_model import gmsh_session, raw_from_gmsh
from tcc_fem.io.meshes.plain_text import as_utf8, plain_copy

_NEIGHBOURS = re.compile(rb"Include|Merge|FromFile|FileName|FileExists|CurrentDir")
_UNKNOWN = re.compile(rf"Skipping unknown ({'|'.join(KINDS)}) (-?\d+) in physical \w+ (-?\d+)")


def read(path: Path, options: MeshOptions, wanted: Collection[str] = ()) -> RawMesh:
    refuse_long_script(path)
    if _NEIGHBOURS.search(as_utf8(path.read_bytes())):  # a copy would not find them
        return _checked_mesh(path, options, wanted)
    with plain_copy(path) as copy:
        return _checked_mesh(copy, options, wanted)


def _checked_mesh(path: Path, options: MeshOptions, wanted: Collection[str]) -> RawMesh:
    with without_saves(path) as (script, notes):
        scripts = checked_scripts(script)
        code = " ".join(scripts.values())
        make = partial(_mesh, script, code, options, wanted, is_alone=len(scripts) == 1)
        raw = cached_mesh(make, sources_of(scripts), options, wanted)
    raw.warnings += notes
    return raw


def _mesh(path: Path, script: str, options: MeshOptions, wanted: Collection[str], *, is_alone: bool) -> RawMesh:
    with _opened(path, script, options) as (gmsh, lost):
        text = without_moves(path.read_bytes().decode("latin-1")) if lost and is_alone else None
        if text is None:
            return _meshed(gmsh, script, options, wanted, _lost_warnings(lost))
    unmoved = _unmoved_numbering(path, text, script, options)
    with _opened(path, script, options) as (gmsh, lost):
        note = restore_groups(gmsh.model, lost, unmoved) if unmoved and lost else None
        return _meshed(gmsh, script, options, wanted, [note] if note else _lost_warnings(lost))


@contextmanager
def _opened(path: Path, script: str, options: MeshOptions) -> Iterator[tuple[Any, dict[Key, set[int]]]]:
    """Gmsh after it ran the script, and the numbers that each physical group lost."""
    parameters = options.parameters or {}
    with gmsh_session() as gmsh:
        _forget_macros(gmsh)
        for name, value in parameters.items():
            if not re.search(rf"\b{re.escape(name)}\b", script):
                raise InputError(f"mesh.parameters sets '{name}', which the script never uses. Check its spelling.")
            gmsh.parser.setNumber(name, [float(value)])
        lost = _run(gmsh, path)
        for name, value in parameters.items():
            if list(gmsh.parser.getNumber(name)) != [float(value)]:
                raise InputError(
                    f"the script overwrites '{name}', which mesh.parameters sets. "
                    f"Give its default as: DefineConstant[ {name} = … ];"
                )
        yield gmsh, lost


def _unmoved_numbering(path: Path, text: str, script: str, options: MeshOptions) -> Numbering | None:
    """That of the script without its moves, if it then runs and no group loses anything."""
    with suppress(InputError, OSError), edited_copy(path, text) as copy:
        checked_scripts(copy)
        with _opened(copy, script, options) as (gmsh, lost):
            return None if lost else Numbering.of(gmsh.model)
    return None


def _meshed(gmsh: Any, script: str, options: MeshOptions, wanted: Collection[str], notes: list[str]) -> RawMesh:
    if options.size is not None:
        gmsh.option.setNumber("Mesh.MeshSizeMax", options.size / (options.scale or 1.0))
    set_part_sizes(gmsh, options, (options.scale or 1.0) * gmsh.option.getNumber("Mesh.ScalingFactor"), script)
    warnings = generate(gmsh, options)
    raw = raw_from_gmsh(gmsh, wanted)
    raw.warnings += notes + warnings
    factor = gmsh.option.getNumber("Mesh.ScalingFactor")  # Gmsh applies it only when it saves
    raw.points *= factor
    raw.curved = raw.curved and raw.curved.scaled(factor)
    return raw


def _forget_macros(gmsh: Any) -> None:
    """Gmsh keeps them for the life of the process, as places in files that it has closed. Only `open` drops them."""
    with tempfile.TemporaryDirectory() as folder:
        empty = Path(folder, "tcc_fem.geo")
        empty.write_text("\n")
        gmsh.open(str(empty))


def _run(gmsh: Any, path: Path) -> dict[Key, set[int]]:
    """Run a script, and give the numbers that each physical group lists and Gmsh does not have.

    The parser must finish. Stopped at an error, it would keep the rest of this script and run it before the next.
    """
    earlier = len(gmsh.logger.get())  # a caller may be keeping a log of their own
    gmsh.logger.start()
    gmsh.option.setNumber("General.AbortOnError", 0)
    try:
        gmsh.parser.parse(str(path))  # unlike `open` and `merge`, this runs no .opt file beside it
        if not any(line.startswith("Error") for line in gmsh.logger.get()[earlier:]):
            gmsh.option.setNumber("General.AbortOnError", 2)
            gmsh.model.occ.synchronize()
            gmsh.model.geo.synchronize()
        log = gmsh.logger.get()[earlier:]
        errors = [line for line in log if line.startswith("Error")]
    except UnicodeDecodeError:  # Gmsh quotes the byte that it stumbled on
        errors = ["the script has a character that it cannot read."]
    finally:
        gmsh.option.setNumber("General.AbortOnError", 2)
        if not earlier:
            gmsh.logger.stop()
    if errors:
        first = errors[0].removeprefix("Error: ").replace(f"'{path}', ", "")
        raise InputError(f"Gmsh stopped: {first[:250]}")
    lost: dict[Key, set[int]] = {}
    for kind, number, group in _UNKNOWN.findall(" ".join(log)):
        lost.setdefault((KINDS.index(kind), int(group)), set()).add(abs(int(number)))
    return lost


def _lost_warnings(lost: dict[Key, set[int]]) -> list[str]:
    unknown = [f"{KINDS[dim]} {number}" for (dim, _), numbers in lost.items() for number in sorted(numbers)]
    if listed := ", ".join(list(dict.fromkeys(unknown))[:6]):
        return [
            f"The script's physical groups list {listed}, which Gmsh does not have and skips. "
            "OpenCASCADE may renumber what it moves or cuts: choose those by In BoundingBox."
        ]
    return []
