"""Gmsh's format 2.2, as text or binary."""

from collections.abc import Collection

import numpy as np

from tcc_fem.errors import InputError
from tcc_fem.io.meshes.data import RawMesh
from tcc_fem.io.meshes.entities import element_type
from tcc_fem.io.meshes.msh_groups import group_names, lost_groups
from tcc_fem.io.meshes.msh_stream import CUT_SHORT, MshStream
from tcc_fem.io.meshes.numbering import Labels, distinct, joined, may_repeat, row_numbers, run_length
from tcc_fem.io.meshes.sets import SetMesh, by_value
from tcc_fem.io.meshes.shapes import SHAPES, reordered

Runs = dict[int, list[tuple[np.ndarray, np.ndarray]]]  # for each element type: physical and entity tags, and nodes


def read(stream: MshStream, wanted: Collection[str]) -> RawMesh:
    names: dict[tuple[int, int], str] = {}
    nodes = runs = None
    for section in stream.sections():
        if section == "PhysicalNames":
            names |= stream.physical_names()
        elif section == "Nodes" and nodes is None:
            nodes = _nodes(stream)
        elif section == "ParametricNodes" and nodes is None:
            nodes = _parametric_nodes(stream)
        elif section == "Elements" and runs is None:
            runs = _elements(stream)
        elif section in ("Nodes", "ParametricNodes", "Elements"):
            raise InputError(f"it has two ${section} sections. Open it in Gmsh and save it again.")
    if nodes is None or runs is None:
        raise InputError(CUT_SHORT.format(f": it has no ${'Nodes' if nodes is None else 'Elements'} section"))
    labels = Labels(nodes[0])
    mesh = SetMesh(nodes[1])
    top = max((SHAPES[element_type(code)[0]].dim for code in runs), default=0)
    found: dict[int, dict[int, str]] = {}
    for dim, numbers in ((top, mesh.numbers), (top - 1, mesh.face_numbers)):
        codes = [code for code in runs if SHAPES[element_type(code)[0]].dim == dim]
        used = distinct(np.abs(joined([tags[:, 0] for code in codes for tags, _ in runs[code]])))
        physical = found[dim] = group_names(names, dim, used[used > 0].tolist())
        for code in codes:
            shape = element_type(code)[0]
            cells = reordered(labels.find(joined([rows for _, rows in runs[code]])), "gmsh", shape)
            groups = np.abs(joined([tags[:, 0 if physical else 1] for tags, _ in runs[code]]))
            cells, element = _without_copies(cells, SHAPES[shape].corners)
            element += sum(len(rows) for _, rows in mesh.elements)
            mesh.elements.append((shape, cells))
            for number, chosen in by_value(groups):
                if number:
                    name = physical.get(number, str(number))
                    numbers.setdefault(name, number)
                    earlier = mesh.element_sets.get(name, chosen[:0])
                    mesh.element_sets[name] = distinct(np.concatenate([earlier, element[chosen]]))
    mesh.warnings += lost_groups(names, top, found)
    return mesh.raw_mesh(wanted)


def _without_copies(cells: np.ndarray, corners: int) -> tuple[np.ndarray, np.ndarray]:
    """An element in several groups is written once for each. Gives the elements, and the element of each row."""
    if not may_repeat(cells[:, :corners]):
        return cells, np.arange(len(cells))
    same, first = row_numbers(cells[:, :corners])
    kept = np.sort(first)
    return cells[kept], np.searchsorted(kept, first)[same]


def _nodes(stream: MshStream) -> tuple[np.ndarray, np.ndarray]:
    count = stream.count_line()
    if stream.binary:
        rows = stream.records(np.dtype([("label", stream.dtype("int")), ("at", stream.dtype("real"), 3)]), count)
        labels = rows["label"]
        points = rows["at"]
    else:
        rows = stream.take("real", 4 * count).reshape(count, 4)
        labels = rows[:, 0]
        points = rows[:, 1:]
    stream.expect_end()
    return stream.whole(labels), np.array(points, dtype=np.float64)


def _parametric_nodes(stream: MshStream) -> tuple[np.ndarray, np.ndarray]:
    """Rows are `label x y z dimension entity`, and then one parameter on a curve or two on a surface."""
    count = stream.count_line()
    whole, real = (np.dtype(stream.dtype(kind) if stream.binary else np.float64) for kind in ("int", "real"))
    head = np.dtype([("label", whole), ("at", real, 3), ("dim", whole), ("entity", whole)])
    dim_bytes = slice(whole.itemsize + 3 * real.itemsize, head.itemsize - whole.itemsize)
    data = stream.remaining_bytes()
    runs = []
    while count > 0:
        if len(data) < head.itemsize or (dim := data[dim_bytes].view(whole)[0]) not in range(4):
            raise stream.damaged()
        stride = head.itemsize + int(dim) % 3 * real.itemsize
        if len(data) < stride:
            raise stream.damaged()
        repeats = min(run_length(data, stride, dim_bytes), count)
        runs.append(np.ndarray(repeats, head, data, strides=(stride,)))
        data = data[repeats * stride :]
        count -= repeats
    if data.tobytes().strip():
        raise stream.damaged()
    rows = np.concatenate([np.empty(0, head), *runs])
    return stream.whole(rows["label"]), np.array(rows["at"], dtype=np.float64)


def _elements(stream: MshStream) -> Runs:
    """Text rows are `label type n tags… nodes…`; binary has `type count n` before each `count` rows of the rest."""
    total = stream.count_line()
    numbers = stream.remaining_integers()
    runs: Runs = {}
    at = 0
    while at < len(numbers):
        if at + 3 > len(numbers):
            raise stream.damaged()
        first, second, tag_count = numbers[at : at + 3].tolist()
        code, count = (first, second) if stream.binary else (second, 1)
        width = tag_count + element_type(code)[1]
        stride = 3 + count * (width + stream.binary)
        if tag_count < 0 or count < 0 or at + stride > len(numbers):
            raise stream.damaged()
        repeats = run_length(numbers[at:], stride, slice(0 if stream.binary else 1, 3))
        records = numbers[at : at + repeats * stride].reshape(repeats, stride)[:, 3:]
        rows = records.reshape(-1, width + stream.binary)[:, int(stream.binary) :]
        tags = np.zeros((len(rows), 2), dtype=np.int64)
        tags[:, : min(tag_count, 2)] = rows[:, : min(tag_count, 2)]
        if len(rows):
            runs.setdefault(code, []).append((tags, rows[:, tag_count:]))
        at += repeats * stride
        total -= len(rows)
    if total:
        raise stream.damaged()
    return runs
