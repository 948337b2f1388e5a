"""Keep the meshes of geometry between runs, each under a digest of all that decides it.

The cache only saves time: whatever goes wrong with it, the geometry is meshed again.
"""

import hashlib
import importlib.util
import json
import os
import re
import tempfile
import zipfile
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from dataclasses import fields, is_dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from tcc_fem import __version__
from tcc_fem.core.cache import cache_folder
from tcc_fem.errors import InputError
from tcc_fem.io.meshes.data import Block, MeshOptions, RawMesh
from tcc_fem.io.meshes.plain_text import as_utf8
from tcc_fem.model.mesh import CurvedFacets

SIZE_VARIABLE = "TCC_FEM_MESH_CACHE"
_DEFAULT_MEGABYTES = 1000
_CLASSES = {each.__name__: each for each in (RawMesh, Block, CurvedFacets)}
# A STEP assembly may keep its parts in other files, which OpenCASCADE finds by rules of its own.
_EXTERNAL_PARTS = re.compile(rb"DOCUMENT_FILE|EXTERNAL_IDENTIFICATION|WITH_ASSOCIATED_DOCUMENTS")


def cached_mesh(
    make: Callable[[], RawMesh], sources: Mapping[str, Path] | None, options: MeshOptions, wanted: Collection[str]
) -> RawMesh:
    """The mesh that an earlier run made from the same input, or else that of `make`, which is then kept.

    Args:
        make: Meshes the geometry.
        sources: Every file that it reads, by a name that does not depend on the folder. None if they are not known.
        options, wanted: All else that it reads.
    """
    capacity = _capacity()
    entry = _entry(sources, options, wanted) if sources and capacity else None
    if sources is None or entry is None:
        return make()
    if (raw := _load(entry)) is not None:
        return raw
    raw = make()
    if _entry(sources, options, wanted) == entry:  # a file may have been saved again while Gmsh worked
        with suppress(OSError):
            _save(raw, entry, capacity)
            _trim(entry.parent, capacity)
    return raw


def _capacity() -> float:
    """The bytes that the cache may hold."""
    given = os.environ.get(SIZE_VARIABLE) or str(_DEFAULT_MEGABYTES)
    with suppress(ValueError):
        if float(given) >= 0:
            return 1e6 * float(given)
    raise InputError(f"{SIZE_VARIABLE} is '{given}'. Set it to a number of megabytes, or to 0 to keep no meshes.")


def _entry(sources: Mapping[str, Path], options: MeshOptions, wanted: Collection[str]) -> Path | None:
    """The file for the mesh of this input, or None if it cannot be kept."""
    try:
        folder = cache_folder() / "meshes"
        digests = {name: _source_digest(path) for name, path in sources.items()}
        programs = _programs_digest()
    except OSError:
        return None
    if programs is None or None in digests.values():
        return None
    settings = replace(options, file=None, files=None, parameters=dict(options.parameters or {}))
    key = repr((programs, digests, settings, list(wanted)))
    return folder / f"{hashlib.sha256(key.encode()).hexdigest()}.npz"


def _source_digest(path: Path) -> str | None:
    """None for a file that refers to others."""
    content = path.read_bytes()
    if path.suffix.lower() in (".step", ".stp") and _EXTERNAL_PARTS.search(as_utf8(content)):
        return None
    return hashlib.sha256(content).hexdigest()


@cache
def _programs_digest() -> str | None:
    """Stands for Gmsh's version and for our own code, which changes between releases too. None without Gmsh."""
    gmsh = importlib.util.find_spec("gmsh")  # its module states its version, and importing it would take a while
    if gmsh is None or gmsh.origin is None:
        return None
    digest = hashlib.sha256(__version__.encode())
    for path in (Path(gmsh.origin), *sorted(Path(__file__).parents[1].rglob("*.py"))):
        digest.update(path.read_bytes())
    return digest.hexdigest()


def _load(entry: Path) -> RawMesh | None:
    """None if the entry is missing or damaged."""
    try:
        with entry.open("rb") as file:
            if zipfile.ZipFile(file).testzip() is not None:
                return None
            file.seek(0)
            with np.load(file, allow_pickle=False) as arrays:
                raw = _unpacked(json.loads(arrays["layout"].item()), arrays)
    except Exception:  # damage shows as errors of many classes, from zipfile, NumPy and json
        return None
    with suppress(OSError):
        entry.touch()  # what was used last is dropped last
    return raw


def _save(raw: RawMesh, entry: Path, capacity: float) -> None:
    arrays: dict[str, Any] = {}
    layout = json.dumps(_packed(raw, arrays))
    if sum(each.nbytes for each in arrays.values()) > capacity:
        return
    entry.parent.mkdir(mode=0o700, parents=True, exist_ok=True)  # a drawing may be confidential
    # Several runs may mesh the same part at once: each writes its own copy and renames it into place.
    with tempfile.NamedTemporaryFile(dir=entry.parent, suffix=".part", delete_on_close=False) as file:
        np.savez(file, layout=layout, **arrays)
        file.close()
        os.replace(file.name, entry)


def _trim(folder: Path, capacity: float) -> None:
    """Drop the entries that were used longest ago, and likewise what killed runs left half written."""
    found = []
    for path in (*folder.glob("*.npz"), *folder.glob("*.part")):
        with suppress(FileNotFoundError):  # another run may be trimming too
            found.append((path.stat(), path))
    held = 0
    for status, path in sorted(found, key=lambda each: -each[0].st_mtime_ns):
        held += status.st_size
        if held > capacity:
            path.unlink(missing_ok=True)


def _packed(value: Any, arrays: dict[str, Any]) -> Any:
    """A value as JSON takes it. Its arrays go into `arrays`, and leave their names."""
    if isinstance(value, np.ndarray):
        name = str(len(arrays))
        arrays[name] = value
        return {"array": name}
    if is_dataclass(value):
        attributes = {each.name: _packed(getattr(value, each.name), arrays) for each in fields(value)}
        return {"class": type(value).__name__, "attributes": attributes}
    if isinstance(value, dict):
        return {"items": [[key, _packed(each, arrays)] for key, each in value.items()]}
    if isinstance(value, list):
        return [_packed(each, arrays) for each in value]
    return value.item() if isinstance(value, np.generic) else value


def _unpacked(layout: Any, arrays: Mapping[str, np.ndarray]) -> Any:
    match layout:
        case {"array": name}:
            return arrays[name]
        case {"class": name, "attributes": attributes}:
            return _CLASSES[name](**{key: _unpacked(each, arrays) for key, each in attributes.items()})
        case {"items": items}:
            return {key: _unpacked(each, arrays) for key, each in items}
        case list():
            return [_unpacked(each, arrays) for each in layout]
    return layout
