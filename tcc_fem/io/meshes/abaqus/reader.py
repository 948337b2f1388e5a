"""The mesh of an Abaqus or CalculiX deck. Materials, loads and steps are not read."""

import re
from collections.abc import Collection
from pathlib import Path

import numpy as np

from tcc_fem.errors import InputError
from tcc_fem.io.meshes.abaqus.elements import BEAM, face_corners
from tcc_fem.io.meshes.abaqus.keywords import CONSTRAINTS
from tcc_fem.io.meshes.abaqus.model import INSTANCE_STRIDE, ElementBlock, Model, unsupported
from tcc_fem.io.meshes.abaqus.text import Deck
from tcc_fem.io.meshes.data import RawMesh
from tcc_fem.io.meshes.groups import listing
from tcc_fem.io.meshes.numbering import Labels, distinct, joined, row_numbers
from tcc_fem.io.meshes.sets import SetMesh, free_faces
from tcc_fem.io.meshes.shapes import SHAPES, reordered

_GMSH_ENTITY = re.compile(r"(Volume|Surface|Line)\d+")


def read(path: Path, wanted: Collection[str] = ()) -> RawMesh:
    model = Model(Deck(path))
    root = model.root
    blocks = _merged([block for block in root.elements if block.type.family != "link" and len(block.labels)])
    solid = [block for block in blocks if block.type.family != "thin"]
    if not solid:
        if blocks or model.links:
            raise unsupported([*(block.name for block in blocks), *model.links])
        raise InputError("it has no elements" + (" in any *INSTANCE." if "PART" in model.keywords else "."))
    dim = max(SHAPES[block.type.shape].dim for block in solid)
    cells = [block for block in solid if SHAPES[block.type.shape].dim == dim]
    if len({block.type.family for block in cells}) > 1:
        raise InputError("it mixes axisymmetric and plane elements. Use one kind.")

    node_labels, points = _last_definitions(model)
    nodes = Labels(node_labels, modulus=INSTANCE_STRIDE)
    elements = Labels(joined([block.labels for block in blocks]), "element", modulus=INSTANCE_STRIDE)
    mesh = SetMesh(points, warnings=model.warnings)
    for block in blocks:
        shape = block.type.shape
        found = nodes.find(block.nodes)
        found = found[:, [0, 2, 1]] if block.type[1:] == ("interval", 3) else found
        mesh.elements.append((shape, reordered(found, "abaqus", shape)))
    # Decks ignore letter case, so a case file may too.
    names = model.spelling | {name.upper(): name for name in wanted if name.upper() in root.element_sets}
    mesh.element_sets = {names[key]: _found(elements, parts) for key, parts in root.element_sets.items()}
    # Sets and surfaces may share a name. As a group of faces, it then means the surface.
    mesh.node_sets = {names[key]: _found(nodes, parts) for key, parts in (root.node_sets | root.node_surfaces).items()}
    for key, faces in root.surfaces.items():
        found_faces = [(face, _found(elements, [labels])) for face, labels in faces]
        mesh.faces[names[key]] = _surface(mesh, names[key], found_faces, dim)
    sections = [(names[key], thickness) for key, thickness in root.sections if key in root.element_sets]
    used = _refuse_conducting_skins(mesh, blocks, {block.name for block in cells}, sections)
    mesh.preferred = _preferred(model, names, [name for name, _ in sections])

    if model.links:
        mesh.warnings.append(f"Its {', '.join(sorted(model.links))} elements have no volume, and are left out.")
    if ties := sorted(CONSTRAINTS & set(model.keywords)):
        mesh.warnings.append(f"Its *{' and *'.join(ties)} constraints are not read. Join bodies under [interfaces].")
    if lacking := _with_undefined_elements(model):
        mesh.warnings.append(
            f"The set or surface {listing(lacking)} lists elements that the deck does not define. Is a part missing?"
        )
    uneven = len({_number(thickness) for _, thickness in sections}) > 1 or "NODALTHICKNESS" in model.keywords
    if cells[0].type.family == "plane" and uneven:
        mesh.warnings.append("Its sections differ in thickness, but a plane model has the same depth everywhere.")
    if model.keywords[-1] in ("ELEMENT", "") and not used.all() and not model.links:
        mesh.warnings.append(f"It ends among its elements, with {(~used).sum()} nodes unused. Is it cut short?")
    raw = mesh.raw_mesh(wanted)
    raw.faces = dict(sorted(raw.faces.items(), key=lambda face: bool(_GMSH_ENTITY.fullmatch(face[0]))))
    raw.axisymmetric = cells[0].type.family == "axisymmetric"
    return raw


def _last_definitions(model: Model) -> tuple[np.ndarray, np.ndarray]:
    """The labels and coordinates of the nodes. As in CalculiX, one that is given again moves."""
    labels = joined(model.root.node_labels)
    points = joined(model.root.points, 3, np.float64)
    if (np.diff(labels) > 0).all():
        return labels, points
    _, from_end, node = np.unique(labels[::-1], return_index=True, return_inverse=True)
    last = len(labels) - 1 - from_end
    moved = np.unique(labels[(points != points[last[node[::-1]]]).any(axis=1)])
    if len(moved):
        others = f", as are {len(moved) - 1} more" if len(moved) > 1 else ""
        model.warnings.append(
            f"Node {moved[0] % INSTANCE_STRIDE} is defined in two places{others}. The later one holds. "
            "If two meshes were put in one deck, number their nodes apart."
        )
    kept = np.sort(last)
    return labels[kept], points[kept]


def _with_undefined_elements(model: Model) -> list[str]:
    if not model.root.listed:
        return []
    defined = Labels(distinct(joined([block.labels for block in model.root.elements])))
    keys = dict.fromkeys(key for key, labels in model.root.listed if _lacks(defined, labels))
    return [model.spelling[key] for key in keys]


def _lacks(defined: Labels, labels: np.ndarray) -> bool:
    """An empty field is read as the label 0, and lists nothing."""
    return bool((defined.lookup(labels[labels % INSTANCE_STRIDE > 0]) < 0).any())


def _merged(blocks: list[ElementBlock]) -> list[ElementBlock]:
    alike: dict[str, list[ElementBlock]] = {}
    for block in blocks:
        alike.setdefault(block.name, []).append(block)
    return [
        same[0]._replace(labels=joined([b.labels for b in same]), nodes=joined([b.nodes for b in same]))
        for same in alike.values()
    ]


def _found(labels: Labels, parts: list[np.ndarray]) -> np.ndarray:
    """Sets may list more than exists, as GENERATE over a range with gaps does."""
    return distinct(labels.lookup(joined(parts)))


def _number(word: str) -> float | str:
    try:
        return float(word)
    except ValueError:
        return word


def _surface(mesh: SetMesh, name: str, faces: list[tuple[str, np.ndarray]], dim: int) -> list[np.ndarray]:
    parts = []
    for face, chosen in faces:
        members = list(mesh.members(chosen))
        parts += [nodes[:, : SHAPES[shape].corners] for shape, nodes in members if SHAPES[shape].dim == dim - 1]
        members = [(shape, nodes) for shape, nodes in members if SHAPES[shape].dim == dim]
        if face:
            for shape, nodes in members:
                if (corners := face_corners(shape, face)) is not None:
                    parts.append(nodes[:, corners])
                elif face not in ("SPOS", "SNEG", "SP", "SN"):  # the flat sides of a plane element
                    raise InputError(f"*SURFACE {name} uses the face '{face[:20]}', which a {shape} does not have.")
        elif members:  # with no label, the faces of these elements that lie on the outside of the model
            outside = free_faces([each for each in mesh.elements if SHAPES[each[0]].dim == dim])
            for count, own in free_faces(members):
                outer = joined([nodes[:, :count] for corners, nodes in outside if corners == count], count)
                numbers, _ = row_numbers(np.concatenate([own[:, :count], outer]))
                parts.append(own[np.isin(numbers[: len(own)], numbers[len(own) :]), :count])
    # A face may be listed twice, or from both of its sides.
    alike = [joined([part for part in parts if part.shape[1] == count], count) for count in (2, 3, 4)]
    return [each[np.sort(row_numbers(each)[1])] for each in alike if len(each)]


def _refuse_conducting_skins(
    mesh: SetMesh, blocks: list[ElementBlock], cell_types: set[str], sections: list[tuple[str, str]]
) -> np.ndarray:
    """Meshers mark faces with shells and bars. One with a section, or off the solid, is a part that we would lose.

    Returns:
        Whether each node belongs to a cell.
    """
    used = np.zeros(len(mesh.points), dtype=bool)
    for block, (_, nodes) in zip(blocks, mesh.elements, strict=True):
        if block.name in cell_types:
            used[nodes] = True
    has_section = np.zeros(sum(len(block.labels) for block in blocks), dtype=bool)
    for name, _ in sections:
        has_section[mesh.element_sets[name]] = True
    top = max(SHAPES[block.type.shape].dim for block in blocks if block.name in cell_types)
    lost = []
    start = 0
    for block, (shape, nodes) in zip(blocks, mesh.elements, strict=True):
        is_part = has_section[start : start + len(nodes)].any() or SHAPES[shape].dim >= top
        is_part = is_part or (bool(BEAM.fullmatch(block.name)) and not _are_edges(nodes[:, :2], mesh, top))
        if block.name not in cell_types and (is_part or not used[nodes[:, : SHAPES[shape].corners]].all()):
            lost.append(block)
        start += len(nodes)
    if plane := [block.name for block in lost if block.type.family != "thin"]:
        raise InputError(f"it has {', '.join(plane)} elements beside solid ones. Use 2D or 3D elements, not both.")
    if lost:
        raise unsupported([block.name for block in lost])
    return used


def _are_edges(ends: np.ndarray, mesh: SetMesh, dim: int) -> bool:
    """Whether each pair of nodes is joined by an edge of a cell."""
    is_end = np.zeros(len(mesh.points), dtype=bool)
    is_end[ends] = True
    edges = []
    for shape, nodes in mesh.elements:
        if SHAPES[shape].dim == dim:
            near = nodes[is_end[nodes].any(axis=1)]
            edges += [near[:, list(between)] for between in SHAPES[shape].nodes if len(between) == 2]
    numbers, _ = row_numbers(np.concatenate([ends, *edges]))
    return bool(np.isin(numbers[: len(ends)], numbers[len(ends) :]).all())


def _preferred(model: Model, names: dict[str, str], sections: list[str]) -> set[str]:
    """Bodies are what sections give a material to; but an instance of one material is named for itself."""
    preferred = set(sections)
    for instance in model.instances:
        own = {name for name in sections if name.upper().startswith(f"{instance}.")}
        if len(own) <= 1:
            preferred = (preferred - own) | {names[instance]}
    return preferred or {names[key] for key in model.root.element_sets if not _GMSH_ENTITY.fullmatch(names[key])}
