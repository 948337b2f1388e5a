"""Exodus II, as Cubit, MOOSE and the SEACAS tools write it. Blocks are bodies; side sets and node sets are faces."""

from collections.abc import Collection, Iterator
from pathlib import Path

import numpy as np

from tcc_fem.errors import InputError
from tcc_fem.io.meshes.arrays import well_formed
from tcc_fem.io.meshes.assemble import NO_CELLS
from tcc_fem.io.meshes.data import RawMesh
from tcc_fem.io.meshes.exchange.hanging import has_hanging_nodes
from tcc_fem.io.meshes.exchange.labelled import Batch, on_the_cells
from tcc_fem.io.meshes.exchange.netcdf import Variables, open_netcdf
from tcc_fem.io.meshes.numbering import distinct, joined, row_numbers
from tcc_fem.io.meshes.sets import SetMesh, by_value, check_node_numbers, free_faces
from tcc_fem.io.meshes.shapes import SHAPES, our_corners, reordered

# By the first three letters of its name: an element's shape, and how many of its nodes we use. Bubbles are dropped.
_LINE = ("interval", {2: 2, 3: 3})
_QUADRILATERAL = ("quadrilateral", {4: 4, 5: 4, 8: 8, 9: 9})
_POINT = ("point", {1: 1})
_TYPES = {
    "HEX": ("hexahedron", {8: 8, 9: 8, 20: 20, 21: 20, 27: 27}),
    "TET": ("tetrahedron", {4: 4, 5: 4, 8: 4, 10: 10, 11: 10, 14: 10, 15: 10}),
    "WED": ("wedge", {6: 6, 15: 15, 16: 15, 18: 18, 20: 15, 21: 15}),
    "PYR": ("pyramid", {5: 5, 13: 13, 14: 14, 18: 13, 19: 13}),
    "TRI": ("triangle", {3: 3, 4: 3, 6: 6, 7: 6}),
    "QUA": _QUADRILATERAL, "SHE": _QUADRILATERAL,
    "BAR": _LINE, "BEA": _LINE, "TRU": _LINE, "EDG": _LINE, "ROD": _LINE, "SPH": _POINT, "CIR": _POINT,
}  # fmt: skip
_SIDES = {
    "triangle": "01 12 20",
    "quadrilateral": "01 12 23 30",
    "tetrahedron": "013 123 032 021",
    "hexahedron": "0154 1265 2376 0473 0321 4567",
    "wedge": "0143 1254 0352 021 345",
    "pyramid": "014 124 234 304 0321",
}
_SHELL_FACES = 2  # a shell's first sides are its two faces, and then come its edges

SideSet = tuple[str, int, np.ndarray, np.ndarray]  # name, number, elements from 0, and their sides from 1


def read(path: Path, wanted: Collection[str] = ()) -> RawMesh:
    with well_formed("Exodus"), open_netcdf(path) as file:
        if "coord" not in file and "coordx" not in file:
            raise InputError("it holds arrays, but not those of an Exodus mesh: it has no coordinates.")
        if "el_blk_cnt_global" in file and file.array("el_blk_cnt_global", np.int64).sum() > _element_count(file):
            raise InputError("it is one rank's piece of a mesh. Join the pieces with SEACAS's epu, and give that file.")
        if "coord" in file:
            points = file.array("coord", np.float64).T
        else:
            points = np.column_stack([file.array(f"coord{a}", np.float64) for a in "xyz" if f"coord{a}" in file])
        if points.shape[1] > 3:
            raise ValueError(f"its nodes have {points.shape[1]} coordinates")
        mesh = SetMesh(points)
        blocks = _blocks(file, mesh)
        side_sets = [
            (name, number, file.array(f"elem_ss{i}", np.int64) - 1, file.array(f"side_ss{i}", np.int64))
            for i, number, name in _groups(file, "ss", "elem_ss")
        ]
        _add_side_sets(mesh, blocks, side_sets)
        _add_node_sets(file, mesh)
        for i, number, name in _groups(file, "els", "elem_els"):
            members = distinct(file.array(f"elem_els{i}", np.int64) - 1)
            name = name if name != str(number) else f"elemset_{number}"
            mesh.element_sets.setdefault(name, members[members < sum(len(block.labels) for block in blocks)])
    return mesh.raw_mesh(wanted)


def _groups(file: Variables, kind: str, array: str) -> Iterator[tuple[int, int, str]]:
    """The place, number and name of each block or set that is not empty. One with no name has its number."""
    numbers = file.array(f"{kind}_prop1", np.int64).tolist() if f"{kind}_prop1" in file else []
    while f"{array}{len(numbers) + 1}" in file:
        numbers.append(max([0, *numbers]) + 1)
    if len(set(numbers)) < len(numbers):  # some writers leave them unset
        numbers = list(range(1, len(numbers) + 1))
    names = dict(enumerate(file.names(f"{kind}_names"), start=1))
    taken = set()
    for place, number in enumerate(numbers, start=1):
        name = names.get(place) or str(number)
        name = f"{name}_{number}" if name in taken else name
        taken.add(name)
        if f"{array}{place}" in file:
            yield place, number, name


def _element_count(file: Variables) -> int:
    return sum(len(file.array(f"connect{place}", np.int64)) for place, _, _ in _groups(file, "eb", "connect"))


def _blocks(file: Variables, mesh: SetMesh) -> list[Batch]:
    blocks = []
    count = 0
    for place, number, name in _groups(file, "eb", "connect"):
        kind = file.attribute(f"connect{place}", "elem_type").upper()
        nodes = file.array(f"connect{place}", np.int64) - 1
        shape, used = _TYPES.get(kind[:3], ("", {}))
        if kind.startswith("SHELL") and nodes.shape[1:] in ((3,), (6,)):
            shape, used = _TYPES["TRI"] if mesh.points.shape[1] == 3 else _LINE
        if nodes.ndim != 2 or nodes.shape[1] not in used:
            raise InputError(
                f"its block '{name}' has {kind[:20]} elements, which are not read. Use standard cells of order 1 or 2."
            )
        check_node_numbers(nodes, len(mesh.points))
        nodes = reordered(nodes[:, : used[nodes.shape[1]]], "exodus", shape)
        members = count + np.arange(len(nodes))
        count += len(nodes)
        blocks.append(Batch(kind, shape, members + 1, nodes, np.broadcast_to(number, len(nodes))))
        mesh.elements.append((shape, nodes))
        mesh.element_sets[name] = members
        mesh.numbers[name] = number
        mesh.preferred.add(name)
    if not any(block.dim >= 2 for block in blocks):
        raise InputError(NO_CELLS)
    dim = max(block.dim for block in blocks)
    if any(block.dim == dim and has_hanging_nodes(mesh.points, block.shape, block.nodes) for block in blocks):
        raise InputError(
            "it has hanging nodes, as adaptive refinement leaves them, and no heat would cross there. "
            "Give the mesh as it was before that refinement. To make it finer, use mesh.refine."
        )
    # A block of shells or beams is a part of the model, since side sets are there to mark faces.
    on_the_cells([block._replace(conducts=0 < block.dim < dim) for block in blocks], len(mesh.points), mesh.warnings)
    return blocks


def _add_side_sets(mesh: SetMesh, blocks: list[Batch], side_sets: list[SideSet]) -> None:
    dim = max(block.dim for block in blocks)
    starts = np.cumsum([0, *(len(block.nodes) for block in blocks)])
    uses = []
    for name, number, elements, sides in side_sets:
        if elements.shape != sides.shape or ((elements < 0) | (elements >= starts[-1])).any():
            raise InputError(f"its side set '{name}' lists an element that it does not have. Export it again.")
        mesh.face_numbers[name] = number
        for index, rows in by_value(np.searchsorted(starts, elements, side="right") - 1):
            uses.append((name, blocks[index], elements[rows] - starts[index], sides[rows]))
    triangles = [use[1:] for use in uses if use[1].shape == "triangle" and "SHELL" not in use[1].kind]
    as_shells = mesh.points.shape[1] == 3 and (dim == 3 or _are_shells(triangles, blocks, mesh.warnings))
    found: dict[str, list[np.ndarray]] = {}
    for name, block, rows, sides in uses:
        is_shell = block.dim == 2 and ("SHELL" in block.kind or (as_shells and block.shape == "triangle"))
        for side, chosen in by_value(sides - _SHELL_FACES * is_shell):
            nodes = block.nodes[rows[chosen]]
            if block.dim == dim and not -_SHELL_FACES * is_shell < side <= len(SHAPES[block.shape].facets):
                raise InputError(f"its side set '{name}' uses a side that no {block.kind[:20]} has. Export it again.")
            if block.dim == dim and side > 0:
                found.setdefault(name, []).append(nodes[:, _side_corners(block.shape, side)])
            elif block.dim == 2 < dim and side <= 0:
                found.setdefault(name, []).append(nodes[:, : SHAPES[block.shape].corners])
            elif (
                note := f"The side set '{name}' has sides that bound no body, which are left out."
            ) not in mesh.warnings:
                mesh.warnings.append(note)
    for name, parts in found.items():  # a face between two blocks may be listed from both
        alike = [joined([part for part in parts if part.shape[1] == count], count) for count in (2, 3, 4)]
        mesh.faces[name] = [each[np.sort(row_numbers(each)[1])] for each in alike if len(each)]


def _side_corners(shape: str, side: int) -> list[int]:
    corners = [our_corners(shape)[int(digit)] for digit in _SIDES[shape].split()[side - 1]]
    return corners if len(corners) < 4 else [corners[i] for i in our_corners("quadrilateral")]


def _are_shells(uses: list[tuple[Batch, np.ndarray, np.ndarray]], blocks: list[Batch], warnings: list[str]) -> bool:
    """With three coordinates, some writers number a triangle's edges from 3, and others from 1.

    If only side 3 is used, the reading that puts more edges on the outline of their block is the right one.
    """
    used = set(np.unique(joined([sides for _, _, sides in uses])).tolist())
    if used != {3}:
        return max(used, default=0) > 3
    outlines = [free_faces([(block.shape, block.nodes)]) for block in blocks if block.dim == 2]
    outline = joined([edges[:, :2] for each in outlines for _, edges in each])
    counts = []
    for side in (1, 3):
        edges = joined([block.nodes[rows][:, _side_corners("triangle", side)] for block, rows, _ in uses])
        numbers, _ = row_numbers(np.concatenate([edges, outline]))
        counts.append(np.isin(numbers[: len(edges)], numbers[len(edges) :]).sum())
    if counts[0] == counts[1]:
        warnings.append(
            "Side 3 of its triangles is taken to be their first edge, as a shell's is. Check its side sets."
        )
    return bool(counts[0] >= counts[1])


def _add_node_sets(file: Variables, mesh: SetMesh) -> None:
    side_sets = {number: name for name, number in mesh.face_numbers.items()}
    for place, number, name in _groups(file, "ns", "node_ns"):
        nodes = file.array(f"node_ns{place}", np.int64).ravel() - 1
        check_node_numbers(nodes, len(mesh.points))
        twin = mesh.faces.get(side_sets.get(number, ""))
        if name == str(number):
            if twin and all(np.isin(part, nodes).all() for part in twin):
                continue  # MOOSE writes each side set again as a node set
            name = f"nodeset_{number}"
        mesh.node_sets[name] = nodes
        if number not in side_sets:
            mesh.face_numbers.setdefault(name, number)
