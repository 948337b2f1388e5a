"""I-DEAS universal files, as Salome, NX and Gmsh write them: a row of numbered datasets."""

import re
from collections.abc import Collection
from pathlib import Path

import numpy as np

from tcc_fem.errors import InputError
from tcc_fem.io.meshes.arrays import well_formed, whole_numbers
from tcc_fem.io.meshes.data import RawMesh
from tcc_fem.io.meshes.exchange.columns import numbers_in, whole_text
from tcc_fem.io.meshes.exchange.labelled import Batch, LabelledMesh
from tcc_fem.io.meshes.numbering import joined, run_length
from tcc_fem.io.meshes.plain_text import decoded
from tcc_fem.io.meshes.shapes import reordered

_DELIMITER = re.compile(rb"\n[ \t]{0,5}-1[ \t]*(?=\n)")
_CUT_SHORT = "the file is cut short or damaged in its dataset {}. Copy or export it again."
# For each dataset of elements: the numbers before the nodes, those that a beam adds, and where the material is.
_ELEMENT_LAYOUTS = {2412: (6, 3, 3), 780: (8, 5, 5)}
# For each dataset of groups: the numbers for each member, of which the first two are its kind and its label.
_GROUP_LAYOUTS = {2417: 2, 2429: 2, 2430: 2, 2432: 2, 2435: 4, 2452: 4, 2467: 4, 2477: 4}
_NODE = 7
_ELEMENT = 8
_BEAMS = (11, 21, 22, 23, 24, 25, 31, 32)
_PLANES = {3: "triangle", 6: "triangle", 4: "quadrilateral", 8: "quadrilateral", 9: "quadrilateral"}
_SOLIDS = {4: "tetrahedron", 10: "tetrahedron", 8: "hexahedron", 20: "hexahedron", 6: "wedge", 15: "wedge",
           5: "pyramid", 13: "pyramid"}  # fmt: skip


def read(path: Path, wanted: Collection[str] = ()) -> RawMesh:
    datasets = _datasets(b"\n" + whole_text(path))
    found = {number for number, _ in datasets}
    if not found & {2411, 781} or not found & set(_ELEMENT_LAYOUTS):
        raise InputError(
            f"it has the datasets {', '.join(map(str, sorted(found)[:12]))}, and a mesh needs 2411 and 2412 "
            "(or 781 and 780). Export the nodes and elements in those."
        )
    with well_formed("universal"):
        nodes = [numbers_in(body, np.float64, "its list of nodes") for kind, body in datasets if kind in (2411, 781)]
        if any(len(each) % 7 for each in nodes):
            raise InputError(_CUT_SHORT.format("of nodes"))
        rows = joined(nodes).reshape(-1, 7)
        mesh = LabelledMesh(whole_numbers(rows[:, 0], "nodes' labels"), rows[:, 4:], sets_first=True)
        metres = None
        runs: dict[tuple[int, int], list[np.ndarray]] = {}
        for number, body in datasets:
            if number in _ELEMENT_LAYOUTS:
                _add_runs(runs, numbers_in(body, np.int64, "its list of elements"), number)
            elif number in _GROUP_LAYOUTS:
                _add_groups(mesh, body, number)
            elif number == 164:
                metres = 1 / float(numbers_in(body.partition(b"\n")[2], np.float64, "its dataset of units")[0])
            elif number == 2420 and (local := _local_systems(body) & set(np.unique(rows[:, 1]).tolist())):
                if 781 in found:
                    raise InputError("its nodes are in local coordinate systems. Export it with dataset 2411.")
                mesh.warnings.append(
                    f"Some nodes name the local coordinate system {min(local)}. Their coordinates are taken to be the "
                    "part's own, as dataset 2411 lays down. Check the model's shape."
                )
        _add_elements(mesh, runs)
    raw = mesh.raw_mesh(wanted)
    raw.stated_scale = metres
    return raw


def _datasets(text: bytes) -> list[tuple[int, bytes]]:
    """The number and the lines of each dataset. Each stands between two lines of -1."""
    pieces = _DELIMITER.split(text)
    datasets = []
    for index, piece in enumerate(pieces[1:], start=1):
        head = re.match(rb"\s*(\d{1,5})(?:b[^\n]*|[ \t]*)(?:\n|\Z)", piece)
        if index % 2 and head and index < len(pieces) - 1:
            datasets.append((int(head[1]), piece[head.end() :]))
        elif piece.strip() and (index % 2 or head or piece.strip() == b"-"):
            raise InputError(_CUT_SHORT.format(int(head[1]) if head else f"number {index // 2 + 1}"))
    if not datasets:
        raise InputError("it is not an I-DEAS universal file: it has no dataset between two lines of -1.")
    return datasets


def _add_runs(runs: dict[tuple[int, int], list[np.ndarray]], numbers: np.ndarray, dataset: int) -> None:
    """Rows of label, property, material and nodes, by the elements' descriptor and number of nodes."""
    head, for_beams, material = _ELEMENT_LAYOUTS[dataset]
    at = 0
    while at < len(numbers):
        if at + head > len(numbers):
            raise InputError(_CUT_SHORT.format(dataset))
        descriptor = int(numbers[at + 1])
        count = int(numbers[at + head - 1])
        stride = head + for_beams * (descriptor in _BEAMS) + count
        if count < 1 or at + stride > len(numbers):
            raise InputError(_CUT_SHORT.format(dataset))
        repeats = run_length(numbers[at:], stride, slice(1, head, head - 2))
        rows = numbers[at : at + repeats * stride].reshape(repeats, stride)
        columns = [0, head // 2 - 1, material, *range(stride - count, stride)]
        runs.setdefault((descriptor, count), []).append(rows[:, columns])
        at += repeats * stride


def _shape(descriptor: int, count: int) -> str | None:
    """None for a spring, a mass or a rigid link."""
    shape = None
    if descriptor in _BEAMS:
        shape = "interval" if count in (2, 3) else None
    elif 41 <= descriptor <= 96 and descriptor % 10 != 3:  # those that end in 3 are cubic triangles
        shape = _PLANES.get(count)
    elif 101 <= descriptor <= 119 or descriptor in (312, 313):
        shape = _SOLIDS.get(count)
    elif 121 <= descriptor <= 232:
        return None
    if shape is None:
        raise InputError(
            f"it has elements of type {descriptor} with {count} nodes, which are not read. "
            "Use standard cells of order 1 or 2."
        )
    return shape


def _add_elements(mesh: LabelledMesh, runs: dict[tuple[int, int], list[np.ndarray]]) -> None:
    properties = []
    for (descriptor, count), parts in runs.items():
        if (shape := _shape(descriptor, count)) is None:
            mesh.left_out.add(f"type {descriptor}")
            continue
        rows = joined(parts)
        nodes = reordered(rows[:, 3:], "ideas", shape)
        is_round = 81 <= descriptor <= 85
        mesh.batches.append(Batch(f"type {descriptor}", shape, rows[:, 0], nodes, rows[:, 2], axisymmetric=is_round))
        properties.append(rows[:, 1])
    # Materials tell the parts apart. With no groups and only one material, the physical properties may.
    dim = max((batch.dim for batch in mesh.batches), default=0)
    materials = np.unique(joined([batch.parts for batch in mesh.batches if batch.dim == dim]))
    tables = np.unique(joined([own for own, batch in zip(properties, mesh.batches, strict=True) if batch.dim == dim]))
    if not mesh.element_sets and len(materials) == 1 < len(tables):
        mesh.batches = [batch._replace(parts=own) for batch, own in zip(mesh.batches, properties, strict=True)]


def _add_groups(mesh: LabelledMesh, body: bytes, dataset: int) -> None:
    width = _GROUP_LAYOUTS[dataset]
    lines = body.rstrip().split(b"\n") if body.strip() else []
    at = 0
    while at < len(lines):
        head = numbers_in(lines[at], np.int64, "its list of groups").tolist()
        if len(head) < 2 or head[-1] < 0:
            raise InputError(_CUT_SHORT.format(dataset))
        name = decoded(b"".join(lines[at + 1 : at + 2])).strip() or f"group_{head[0]}"
        at += 2
        each_line = max(len(b"".join(lines[at : at + 1]).split()), 1)
        count = -(-head[-1] * width // each_line)
        members = numbers_in(b" ".join(lines[at : at + count]), np.int64, f"its group {name[:40]!r}")
        if len(members) != head[-1] * width:
            raise InputError(_CUT_SHORT.format(dataset))
        at += count
        for kind, sets in ((_NODE, mesh.node_sets), (_ELEMENT, mesh.element_sets)):
            if len(labels := members[1::width][members[::width] == kind]):
                sets[name] = np.concatenate([sets.get(name, labels[:0]), labels])


def _local_systems(body: bytes) -> set[int]:
    """Those that differ from the part's own. Each has a line of numbers, a name, and four rows of a matrix."""
    lines = body.rstrip().split(b"\n")[2:]
    local = set()
    for at in range(0, len(lines) - 5, 6):
        label, kind = numbers_in(lines[at], np.int64, "its list of coordinate systems").tolist()[:2]
        matrix = numbers_in(b" ".join(lines[at + 2 : at + 6]), np.float64, "its list of coordinate systems")
        if kind or not np.allclose(matrix, np.eye(4, 3).ravel(), rtol=0, atol=1e-12):
            local.add(label)
    return local
