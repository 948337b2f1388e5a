"""Choose the reader for a file, and share its result between ranks."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import fields, replace
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from tcc_fem.core.parallel.errors import shared_errors
from tcc_fem.errors import InputError
from tcc_fem.io.file_kinds import kind_by_content, kind_of
from tcc_fem.io.meshes.assemble import assemble
from tcc_fem.io.meshes.convert import has_collapsed_cells
from tcc_fem.io.meshes.data import WHOLE, WHOLE_FILE, MeshOptions, PartSize, RawMesh, Share
from tcc_fem.io.meshes.groups import number_groups
from tcc_fem.io.meshes.merge import merged
from tcc_fem.io.meshes.pieces import in_pieces, names_pieces
from tcc_fem.io.meshes.refine import refined
from tcc_fem.io.meshes.shapes import FACET_SHAPE, SHAPES
from tcc_fem.model import Case
from tcc_fem.model.mesh import GEOMETRY_ENDINGS, CurvedFacets, MeshData
from tcc_fem.model.patterns import closest
from tcc_fem.model.turning import turning_parts
from tcc_fem.progress import phase

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

_READERS = {
    ".msh": "msh",
    ".inp": "abaqus.reader",
    ".inp.gz": "abaqus.reader",
    ".xdmf": "xdmf",
    ".xmf": "xdmf",
    ".med": "med",
    ".rmed": "med",
    ".vtu": "vtu",
    **dict.fromkeys((".e", ".exo", ".ex2", ".exii", ".g", ".gen"), "exchange.exodus"),
    **dict.fromkeys((".bdf", ".nas", ".fem"), "exchange.nastran"),
    ".unv": "exchange.universal",
    ".cdb": "exchange.ansys",
    ".mphtxt": "exchange.comsol",
}
_MESHERS = dict.fromkeys(GEOMETRY_ENDINGS, "geometry.cad") | {".geo": "geometry.geo"}
_SLAB_READERS = ("msh", "xdmf")


def file_type(path: Path) -> str | None:
    """The ending, such as ".msh", by which a mesh or geometry is read; None for any other file."""
    return next((ending for ending in (*_READERS, *_MESHERS) if path.name.lower().endswith(ending)), None)


def is_mesh_file(path: Path) -> bool:
    """Whether a file is a mesh or a geometry, by its ending or its content, even of a format that is not read."""
    return bool(file_type(path) or kind_of(path))


def read_mesh(
    settings: Any, comm: Intracomm | None = None, *, bodies: Collection[str] = (), pieces: bool = False
) -> MeshData:
    """Read a mesh, or mesh a geometry.

    Args:
        settings: A case's `mesh` table, a `MeshOptions`, or a path.
        comm: The ranks that share the mesh. With none, this process gets all of it.
        bodies: The names of the case's bodies. Where the file's groups overlap, these are the ones used.
        pieces: If the mesh has only one body, make a body of each connected piece. Naming them in `bodies` does too.

    Raises:
        InputError: On every rank, if the file cannot be read.
    """
    options = _options(settings)
    if comm is None or comm.size == 1 or options.files or options.refine:
        mesh = from_root(comm, lambda: _whole_mesh(options, bodies))
    else:
        mesh = _in_slabs(options, bodies, comm, Share(comm.rank, comm.size))
    if len(mesh.bodies) > 1 or not (pieces or names_pieces(mesh, bodies)):
        return mesh
    is_shared = comm is not None and any(comm.allgather(len(mesh.cells) + len(mesh.points))[1:])
    return from_root(comm, lambda: in_pieces(_whole_mesh(options, bodies) if is_shared else mesh))


def read_case_mesh(case: Case, comm: Intracomm | None = None) -> MeshData:
    """The mesh of a case, with the cell sizes of its bodies. Errors name the case."""
    parts = {
        name: PartSize(body.size, body.zone.size, body.zone.reach) if body.zone else PartSize(body.size)
        for name, body in case.bodies.items()
    }
    try:
        options = replace(_options(case.mesh), turning=turning_parts(case))
        if any(part != PartSize() for part in parts.values()):
            options = replace(options, parts=parts)
        return read_mesh(options, comm, bodies=list(case.bodies))
    except InputError as error:
        raise case.error("mesh", str(error)) from None


def _in_slabs(options: MeshOptions, wanted: Collection[str], comm: Intracomm, share: Share) -> MeshData:
    """Each rank reads its own share where the file allows it. Otherwise rank 0 reads it all."""
    assert options.file is not None
    with shared_errors(comm), _blaming(options.file):
        raw = _read_file(options.file, options, wanted, share)
        mesh = None if raw is None else _finished(raw, options)
    if raw is None or mesh is None or not raw.slab:
        return _announced(mesh, comm)
    if comm.allreduce(int(raw.shuffled)):
        return _in_slabs(options, wanted, comm, replace(share, shuffled=True))
    if comm.allreduce(int(any(map(has_collapsed_cells, raw.blocks)))):
        return from_root(comm, lambda: _whole_mesh(options, wanted))
    return _with_all_names(mesh, raw, comm)


def _whole_mesh(options: MeshOptions, wanted: Collection[str]) -> MeshData:
    if options.files:
        return _one_file_per_body(options)
    assert options.file is not None
    with _blaming(options.file):
        raw = _read_file(options.file, options, wanted, WHOLE)
        assert raw is not None
        mesh = _finished(raw, options)
        return mesh if _ending(options.file) in _MESHERS else refined(mesh, options.refine)


def _one_file_per_body(options: MeshOptions) -> MeshData:
    files = {name: Path(path) for name, path in (options.files or {}).items()}
    if not all(_ending(path) in _MESHERS for path in files.values()) and options.refine:
        return refined(_one_file_per_body(replace(options, refine=0)), options.refine)
    parts = {}
    for name, path in files.items():
        with _blaming(path):
            own = replace(options, parameters=None) if file_type(path) != ".geo" else options
            if options.parts:  # the whole file is this body
                tables = closest(name, options.parts)
                own = replace(own, parts={WHOLE_FILE: options.parts[tables[0]] if tables else PartSize()})
            if options.turning and (tables := closest(name, options.turning)):
                own = replace(own, turning={WHOLE_FILE: options.turning[tables[0]]})
            raw = _read_file(path, own, (), WHOLE)
            assert raw is not None
            parts[name] = raw
    with _blaming("mesh.files"):
        return _finished(merged(parts, options.scale or 1.0), options)


def _finished(raw: RawMesh, options: MeshOptions) -> MeshData:
    if raw.axisymmetric and options.axisymmetric is False:
        raise InputError("its elements are axisymmetric. Set axisymmetric = true under [mesh].")
    return assemble(raw, scale=raw.scale or options.scale or 1.0, order=options.order)


def _with_all_names(mesh: MeshData, raw: RawMesh, comm: Intracomm) -> MeshData:
    """A rank may have seen only the groups in its own slab."""
    seen = comm.allgather((mesh.bodies, {name: raw.face_numbers[name] for name in mesh.faces}))
    bodies, faces = (
        {name: number for names in each for name, number in names.items()} for each in zip(*seen, strict=True)
    )
    names = sorted(faces, key=lambda name: (faces[name], name))
    none = np.empty((0, SHAPES[FACET_SHAPE[mesh.cell_type]].corners), dtype=np.int64)
    return replace(
        mesh,
        bodies=dict(sorted(bodies.items(), key=lambda body: body[1])),
        faces={name: mesh.faces.get(name, none) for name in names},
        face_numbers=number_groups(names, faces),
    )


def from_root(comm: Intracomm | None, build: Callable[[], MeshData]) -> MeshData:
    """Build a mesh on rank 0. The other ranks get its names and no cells, or its error."""
    with nullcontext() if comm is None else shared_errors(comm):
        mesh = build() if comm is None or comm.rank == 0 else None
    return _announced(mesh, comm)


def _announced(mesh: MeshData | None, comm: Intracomm | None) -> MeshData:
    empty = None
    if comm is not None and comm.size > 1:
        empty = comm.bcast(mesh and _emptied(mesh))
    result = mesh or empty
    assert result is not None
    return result


def _emptied(mesh: MeshData) -> MeshData:
    return replace(
        mesh,
        points=mesh.points[:0],
        cells=mesh.cells[:0],
        cell_tags=mesh.cell_tags[:0],
        faces={name: facets[:0] for name, facets in mesh.faces.items()},
        curved=mesh.curved and CurvedFacets.empty(mesh.dim),
        unrefined=mesh.unrefined and _emptied(mesh.unrefined),
    )


def _options(settings: Any) -> MeshOptions:
    if isinstance(settings, str | Path):
        return MeshOptions(Path(settings))
    if settings is None:
        raise InputError('The case has no mesh. Add a [mesh] table with file = "…".')
    given = {field.name: getattr(settings, field.name, None) for field in fields(MeshOptions)}
    options = MeshOptions(**{name: value for name, value in given.items() if value is not None})
    if not options.file and not options.files:
        raise InputError('The case has no mesh. Add file = "…" under [mesh].')
    return replace(options, file=Path(options.file)) if options.file else options


@contextmanager
def _blaming(path: Path | str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except OSError as error:
        raise InputError(f"{error.filename or path}: {error.strerror or error}.") from None


def _ending(path: Path) -> str:
    """The ending of the file's reader. Its content decides if it has no such ending, or one that ANSYS uses too."""
    ending = file_type(path)
    kind = kind_of(path) if ending in (None, ".inp") else None
    if kind and kind.ending and (ending is None or kind.ending == ".cdb"):
        return kind.ending
    return ending or path.suffix


def _read_file(path: Path, options: MeshOptions, wanted: Collection[str], share: Share) -> RawMesh | None:
    suffix = _ending(path)
    if not path.is_file():
        raise InputError("it is a folder, not a mesh." if path.is_dir() else "there is no such file. Check mesh.file.")
    if path.stat().st_size == 0:
        raise InputError("the file is empty. Export the mesh again.")
    name = _MESHERS.get(suffix) or _READERS.get(suffix)
    if name is None:
        kind = kind_of(path)
        endings = ", ".join([*_READERS, *_MESHERS])
        raise InputError(kind.refusal if kind else f"'{suffix}' files are not read. Use one of: {endings}.")
    if options.parameters and suffix != ".geo":
        raise InputError("mesh.parameters are only for a .geo script. Remove them.")
    if options.size is not None and suffix not in _MESHERS and not options.files:
        raise InputError("it is a mesh already, so mesh.size cannot apply. Remove it, or use mesh.refine.")
    sized = [table for table, part in (options.parts or {}).items() if part != PartSize()]
    if sized and suffix not in _MESHERS:
        body = f"bodies.{sized[0]}" if sized[0] != WHOLE_FILE else "its body"
        raise InputError(f"it is a mesh already, so the size or zone of {body} cannot apply. Remove that.")
    if options.cells_per_circle is not None and suffix not in _MESHERS and not options.files:
        raise InputError("it is a mesh already, so mesh.cells_per_circle cannot apply. Remove it.")
    if name not in _SLAB_READERS and share.rank > 0:
        return None
    reader = import_module(f"tcc_fem.io.meshes.{name}")
    with _naming_other_formats(path, name):
        if suffix in _MESHERS:
            with phase(f"Meshing {path.name}"):
                return reader.read(path, options, wanted)
        with phase(f"Reading {path.name}"):
            raw = reader.read(path, wanted, share) if name in _SLAB_READERS else reader.read(path, wanted)
    if raw is not None and raw.stated_scale is not None:
        _settle_unit(raw, raw.stated_scale, options.scale)
    return raw


@contextmanager
def _naming_other_formats(path: Path, reader: str) -> Iterator[None]:
    """A file that is not what its ending says is called what it is, and not damaged."""
    try:
        yield
    except InputError:
        kind = kind_by_content(path)
        if kind is None or (_READERS | _MESHERS).get(kind.ending or "") == reader:
            raise
        misnamed = f"it is {kind.name}, though its ending says otherwise. Rename it to end in {kind.ending}."
        raise InputError(misnamed if kind.ending else kind.refusal) from None


def _settle_unit(raw: RawMesh, stated: float, given: float | None) -> None:
    """The file's unit holds unless the case gives one. Meshers write metres by default, so that claim is weak."""
    if given is None and not 1e-10 < stated < 1e4:
        raise InputError(f"it says that its unit of length is {stated:g} m. Give the true one as mesh.unit.")
    raw.scale = given or stated
    if stated != 1 and not np.isclose(stated, raw.scale, rtol=1e-6, atol=0):
        raw.warnings.append(
            f"The file says that its unit of length is {stated:g} m, but mesh.unit makes it {raw.scale:g} m. "
            "Remove mesh.unit to use the file's own."
        )
