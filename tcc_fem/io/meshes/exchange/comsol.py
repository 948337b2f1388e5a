"""COMSOL's text meshes. Domains are bodies and boundaries are faces, with the names of their selections."""

import re
from collections.abc import Collection
from pathlib import Path

import numpy as np

from tcc_fem.errors import InputError
from tcc_fem.io.meshes.arrays import well_formed, whole_numbers
from tcc_fem.io.meshes.data import RawMesh
from tcc_fem.io.meshes.exchange.columns import numbers_in, whole_text
from tcc_fem.io.meshes.numbering import distinct, joined
from tcc_fem.io.meshes.plain_text import decoded
from tcc_fem.io.meshes.sets import SetMesh, by_value
from tcc_fem.io.meshes.shapes import SHAPES

_SHAPES = {b"vtx": "point", b"edg": "interval", b"tri": "triangle", b"quad": "quadrilateral", b"tet": "tetrahedron",
           b"pyr": "pyramid", b"prism": "wedge", b"hex": "hexahedron"}  # fmt: skip
_OBJECT = re.compile(rb"\n0 0 1\s+\d+ ([A-Z]\w+)")
_TYPE = re.compile(rb"\n\d (" + b"|".join(_SHAPES) + rb")2?\b")
_CUT_SHORT = "the file is cut short or damaged. Copy or export it again."


def read(path: Path, wanted: Collection[str] = ()) -> RawMesh:
    pieces = _OBJECT.split(re.sub(rb"#[^\n]*", b"", whole_text(path)))
    objects = list(zip(pieces[1::2], pieces[2::2], strict=True))
    meshes = [body for kind, body in objects if kind == b"Mesh"]
    if len(meshes) != 1:
        raise InputError(f"it holds {len(meshes)} COMSOL meshes. Export one, from the Mesh node and not the Geometry.")
    with well_formed("COMSOL"):
        mesh, entities = _mesh(meshes[0])
        dims = np.repeat([SHAPES[shape].dim for shape, _ in mesh.elements], [len(rows) for _, rows in mesh.elements])
        dim = dims.max(initial=0)
        for body in [body for kind, body in objects if kind == b"Selection"]:
            _, label, _, *rest = [line.strip() for line in body.split(b"\n") if line.strip()]
            level, count, *members = numbers_in(b" ".join(rest), np.int64, "a selection").tolist()
            if count != len(members):
                raise InputError(_CUT_SHORT)
            name = decoded(label.partition(b" ")[2])
            chosen = np.flatnonzero((dims == level) & np.isin(entities, members))
            mesh.element_sets[name] = distinct(joined([mesh.element_sets.get(name, chosen[:0]), chosen]))
        in_selections = np.zeros(len(dims), dtype=bool)
        for name, chosen in mesh.element_sets.items():
            if len(domains := np.unique(entities[chosen[dims[chosen] == dim]])) == 1:
                mesh.numbers[name] = int(domains[0])
                in_selections[chosen] = dims[chosen] == dim
        # The file counts boundaries from 0, and COMSOL's windows from 1.
        rows = np.flatnonzero((dims >= dim - 1) & ~in_selections)
        mesh.preferred = set(mesh.numbers)
        for number, chosen in by_value((entities + (dims < dim))[rows]):
            mesh.element_sets.setdefault(str(number), rows[chosen])
            mesh.numbers[str(number)] = mesh.face_numbers[str(number)] = number
            mesh.preferred.add(str(number))
    return mesh.raw_mesh(wanted)


def _mesh(body: bytes) -> tuple[SetMesh, np.ndarray]:
    """The nodes and elements, and the geometric entity of each element."""
    head, *pieces = _TYPE.split(body)
    version = int(head.split(None, 1)[0])
    if version > 4:
        raise InputError(f"its mesh is of COMSOL's version {version}, which is not read. Export it as a NASTRAN file.")
    numbers = numbers_in(head, np.float64, "its list of vertices")
    width, count, lowest = whole_numbers(numbers[1:4], "counts").tolist()
    if len(numbers) != 5 + width * count or numbers[-1] != len(pieces) // 2 or width > 3:
        raise InputError(_CUT_SHORT)
    mesh = SetMesh(numbers[4:-1].reshape(count, width))
    entities = []
    for name, text in zip(pieces[::2], pieces[1::2], strict=True):
        numbers = numbers_in(text, np.int64 if version == 4 else np.float64, "its list of elements")
        width, count = whole_numbers(numbers[:2], "counts").tolist()
        nodes = whole_numbers(numbers[2 : 2 + width * count], "nodes").reshape(count, width) - lowest
        rest = numbers[2 + width * count :]
        mesh.elements.append((_SHAPES[name], nodes[:, _node_order(_SHAPES[name], width)]))
        entities.append(whole_numbers(_entities(rest, count, version), "entities"))
    return mesh, joined(entities)


def _entities(numbers: np.ndarray, count: int, version: int) -> np.ndarray:
    """Before version 4, rows of parameters come before them, and pairs of neighbours after."""
    starts = [0] if version == 4 else [2 + int(numbers[0] * numbers[1]) * each for each in (1, 2, 3)]
    for start in starts:
        if 0 <= start < len(numbers) and numbers[start] in (0, count):
            end = start + 1 + int(numbers[start])
            after = numbers[end:]
            if end == len(numbers) if version == 4 else len(after) and len(after) == 1 + 2 * after[0]:
                return numbers[start + 1 : end] if numbers[start] else np.ones(count)
    raise InputError(_CUT_SHORT)


def _node_order(shape: str, count: int) -> list[int]:
    """The corners are in our order. The other nodes follow row by row, with x running fastest."""
    corners = SHAPES[shape].corners
    if count == corners:
        return list(range(count))
    if count != len(SHAPES[shape].nodes):
        raise InputError(f"it has {shape} cells of {count} nodes, which are not read. Use order 1 or 2.")
    ranks = np.argsort(np.lexsort(SHAPES[shape].node_positions()[corners:].T))
    return [*range(corners), *(corners + ranks).tolist()]
