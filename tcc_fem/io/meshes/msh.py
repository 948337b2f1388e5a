"""Gmsh's .msh files, read with NumPy alone. Version 2 is in `msh2`, and Gmsh converts the others."""

from collections.abc import Collection
from pathlib import Path

from tcc_fem.errors import InputError
from tcc_fem.io.meshes.data import WHOLE, RawMesh, Share
from tcc_fem.io.meshes.entities import Entities, element_type
from tcc_fem.io.meshes.msh_stream import CUT_SHORT, MshStream
from tcc_fem.io.meshes.plain_text import as_utf8


def read(path: Path, wanted: Collection[str] = (), share: Share = WHOLE) -> RawMesh | None:
    """Read this rank's slab, if the file allows it; else all on rank 0, and None on the others."""
    with path.open("rb") as file:
        is_first_format = as_utf8(file.read(256)).lstrip().startswith(b"$NOD")
    if is_first_format:
        return _read_old(as_utf8(path.read_bytes()).lstrip(), "1", wanted) if share.rank == 0 else None
    stream = MshStream(path)
    if stream.version in ("3", "3.0", "4", "4.0"):
        content = stream.data[stream.data.find(b"$MeshFormat") :]
        return _read_old(content, stream.version, wanted) if share.rank == 0 else None
    if stream.version not in ("4.1", "2", "2.0", "2.1", "2.2"):
        raise InputError(f"Gmsh format {stream.version} is not read. Save it as version 4.1 or 2.2.")
    if share.rank > 0 and not (stream.binary and stream.version == "4.1"):
        return None
    if stream.version != "4.1":
        from tcc_fem.io.meshes import msh2

        return msh2.read(stream, wanted)
    entities = Entities()
    seen = set()
    for section in stream.sections():
        if section == "PhysicalNames":
            entities.names |= stream.physical_names()
        elif section == "PartitionedEntities":
            raise InputError("it is partitioned. Save it unpartitioned: the solver divides it among the ranks.")
        elif section in _READERS:
            _READERS[section](stream, entities)
            stream.expect_end()
        seen.add(section)
    if missing := {"Nodes", "Elements"} - seen:
        raise InputError(CUT_SHORT.format(f": it has no ${max(missing)} section"))
    if stream.binary and entities.needs_no_conversion():
        return entities.raw_mesh(wanted, share)
    return entities.raw_mesh(wanted) if share.rank == 0 else None


def _read_old(content: bytes, version: str, wanted: Collection[str]) -> RawMesh | None:
    from tcc_fem.io.meshes.exchange.old_gmsh import converted

    with converted(content, version) as path:
        return read(path, wanted)


def _entities(stream: MshStream, entities: Entities) -> None:
    for dim, count in enumerate([stream.count() for _ in range(4)]):
        for _ in range(count):
            tag = stream.integer("int")
            stream.take("real", 6 if dim else 3)
            entities.physical[dim, tag] = stream.take("int", stream.count()).tolist()
            if dim:
                stream.take("int", stream.count())


def _nodes(stream: MshStream, entities: Entities) -> None:
    blocks = stream.count()
    total = stream.count()
    lowest, highest = stream.take("size", 2).tolist()
    if 0 <= lowest < 2**62 and highest - lowest + 1 == total:
        entities.label_range = range(lowest, highest + 1)
    for _ in range(blocks):
        dim, _, parametric = stream.take("int", 3).tolist()
        count = stream.count()
        if dim not in range(4):
            raise stream.damaged()
        width = 3 + (dim if parametric else 0)
        entities.node_labels.append(stream.take("size", count))
        entities.coordinates.append(stream.take("real", count * width).reshape(count, width)[:, :3])
        total -= count
    if total:
        raise stream.damaged()


def _elements(stream: MshStream, entities: Entities) -> None:
    blocks = stream.count()
    total = stream.count()
    stream.take("size", 2)
    for _ in range(blocks):
        _, tag, code = stream.take("int", 3).tolist()
        count = stream.count()
        shape, nodes = element_type(code)
        rows = stream.take("size", count * (nodes + 1)).reshape(count, nodes + 1)
        entities.elements.append((tag, shape, rows[:, 1:]))
        total -= count
    if total:
        raise stream.damaged()


_READERS = {"Entities": _entities, "Nodes": _nodes, "Elements": _elements}
