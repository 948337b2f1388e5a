"""From a case and its mesh file to a `Domain`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from mpi4py import MPI

import numpy as np
from numpy import ndarray

from tcc_fem.core.mesh.building import build_mesh
from tcc_fem.core.mesh.hull import curved_facets, remember_source
from tcc_fem.core.mesh.part import MeshPart
from tcc_fem.core.mesh.skin import Skin, among, remember_skin
from tcc_fem.core.mesh.surface_finding import drawn_face
from tcc_fem.core.parallel.exchange import anywhere
from tcc_fem.errors import InputError, suggest
from tcc_fem.interface.split import joins, split_part
from tcc_fem.model import Case
from tcc_fem.model.mesh import MeshData
from tcc_fem.model.turning import turning_parts
from tcc_fem.solver.domain.domain import Domain
from tcc_fem.solver.domain.partition import distribute, find_groups
from tcc_fem.solver.domain.quality import check_cells
from tcc_fem.solver.domain.selection import boundary_facets

type Key = tuple[str, ...]


def shape_of(case: Case) -> object:
    """All that `build_domain` and the pairing read of a case. Cases that agree in it can share a domain."""
    return (
        case.mesh,
        turning_parts(case),
        [(name, body.sector, body.size, body.zone) for name, body in case.bodies.items()],
        {name: boundary.select for name, boundary in case.boundaries.items()},
        {name: tuple(enclosure.emissivity) for name, enclosure in case.enclosures.items()},
        {name: (i.between, i.faces, i.max_gap, i.is_computed, i.is_as_drawn) for name, i in case.interfaces.items()},
    )


def build_domain(case: Case, data: MeshData, comm: MPI.Intracomm) -> Domain:
    """Share the mesh out, split it along the case's interfaces, and find its boundaries. Collective."""
    tags = body_tags(case, data)
    groups = _face_groups(case, data)
    axisymmetric = bool(data.axisymmetric or (case.mesh and case.mesh.axisymmetric))
    if axisymmetric and data.dim != 2:
        raise case.error("mesh.axisymmetric", "the mesh is 3D. Remove this key, or mesh the section in the xy plane.")
    pairs = np.array([[tags[side] for side in each.between] for each in case.interfaces.values()]).reshape(-1, 2)
    part = distribute(data, comm, pairs)
    rows, strays = find_groups(part, data, sorted(set(groups.values())))
    for key, group in groups.items():
        if strays[group]:
            message = (
                f"{strays[group]} facets of the group '{group}' belong to no cell. Mesh the faces with the bodies."
            )
            raise case.error(key, message)

    skin = part.skin()
    has_faces = np.array([bool(interface.faces) for interface in case.interfaces.values()], bool)
    is_joint = joins(skin.bodies, skin.neighbours, pairs[~has_faces])
    for pair, (name, interface) in zip(pairs, case.interfaces.items(), strict=True):
        if interface.faces:
            is_named = among(skin.facets, np.concatenate([rows[groups[key]] for key in _face_keys(name)]))
            is_joint |= is_named & joins(skin.bodies, skin.neighbours, pair[None])
    if anywhere(comm, is_joint.any()):
        part = split_part(part, skin, pairs, is_joint)
        known = None
    else:
        known = skin
    try:
        domain, rows = assemble_domain(part, known, rows, tags, case.mesh.degree if case.mesh else 1, axisymmetric)
        take_true_surfaces(domain, data)
    except InputError as error:
        raise case.error("mesh", f"{case.mesh.file}: {error}" if case.mesh and case.mesh.file else str(error)) from None

    named = {name: rows[groups["boundaries", name]] for name, each in case.boundaries.items() if not each.select}
    domain.facets = boundary_facets(case, domain, named)
    for name, interface in case.interfaces.items():
        if interface.faces:
            domain.joint_faces[name] = [rows[groups[key]] for key in _face_keys(name)]
    domain.radiating_faces = {key[-1]: rows[group] for key, group in groups.items() if key[0] == "enclosures"}
    domain.warnings += [*data.warnings, *_size_warnings(case, domain)]
    return domain


def assemble_domain(
    part: MeshPart,
    skin: Skin | None,
    rows: Mapping[str, ndarray],
    tags: dict[str, int],
    degree: int,
    axisymmetric: bool,
) -> tuple[Domain, dict[str, ndarray]]:
    """The checked domain of a part, and the facet rows in its numbering of cells. `skin` is the part's, if known."""
    mesh, cell_tags, order = build_mesh(part)
    numbers = np.empty(len(order), np.int32)
    numbers[order] = np.arange(len(order), dtype=np.int32)

    def renumbered(facets: ndarray) -> ndarray:
        return np.column_stack([numbers[facets[:, 0]], facets[:, 1]])

    if skin is not None:
        remember_skin(cell_tags, replace(skin, facets=renumbered(skin.facets)))
    domain = Domain(mesh, cell_tags, tags, degree, axisymmetric)
    check_cells(domain)
    return domain, {name: renumbered(facets) for name, facets in rows.items()}


def take_true_surfaces(domain: Domain, data: MeshData) -> None:
    """Tell the pairing what is known of the curved faces besides the mesh's nodes. Collective."""
    if data.curved is not None:
        remember_source(domain.cell_tags, drawn_face(data.curved.corners, data.curved.normals))
    elif data.unrefined is not None:
        remember_source(domain.cell_tags, curved_facets(distribute(data.unrefined, domain.comm)))


def _look_up(name: str, numbers: Mapping[str, int]) -> str | None:
    """A group's name in the mesh, from that name or its number."""
    if name in numbers:
        return name
    return next((known for known, number in numbers.items() if name == str(number)), None)


def body_tags(case: Case, data: MeshData) -> dict[str, int]:
    """The cell tag of each of the case's bodies, which must be all those of the mesh."""
    found: dict[str, str] = {}
    for name in case.bodies:
        if (known := _look_up(name, data.bodies)) is None:
            hint = (
                "It is a face group: put it under [boundaries]." if name in data.faces else suggest(name, data.bodies)
            )
            raise case.error(("bodies", name), f"the mesh has no cell group '{name}'. {hint}")
        if known in found:
            raise case.error(("bodies", name), f"it is the same group as '{found[known]}'. Remove one of them.")
        found[known] = name
    if missing := [name for name in data.bodies if name not in found]:
        listed = ", ".join(f"'{name}'" for name in missing[:10])
        if len(missing) > 10:
            listed += ", …"
        raise case.error("bodies", f"the mesh also has {listed}. Give each body a [bodies.…] table with its material.")
    return {name: data.bodies[known] for known, name in found.items()}


def _face_keys(interface: str) -> Sequence[Key]:
    return [("interfaces", interface, "faces", side) for side in "12"]


def _face_groups(case: Case, data: MeshData) -> dict[Key, str]:
    """The mesh's face group for each key of the case that names one."""
    wanted: dict[Key, str] = {("boundaries", name): name for name, each in case.boundaries.items() if not each.select}
    for name, interface in case.interfaces.items():
        wanted.update(zip(_face_keys(name), interface.faces or (), strict=False))
    found = {}
    for key, name in wanted.items():
        known = name if name in data.faces else _look_up(name, data.face_numbers)
        if known is None:
            hint = suggest(name, data.faces) if data.faces else "It has none: choose faces by position, with 'select'."
            raise case.error(key[:3], f"the mesh has no face group '{name}'. {hint}")
        found[key] = known
    for name, enclosure in case.enclosures.items():
        for each in enclosure.emissivity:
            known = each if each in data.faces else _look_up(each, data.face_numbers)
            if known is not None and each not in case.bodies and each not in case.boundaries:
                found["enclosures", name, "emissivity", each] = known
    return found


def _size_warnings(case: Case, domain: Domain) -> list[str]:
    size = domain.size
    has_unit = bool(case.mesh and case.mesh.scale)
    largest = 25 if has_unit else 5  # m
    if 1e-5 < size < largest:
        return []
    remedy = "Check mesh.unit." if has_unit else 'If the mesh is not in metres, give its unit, such as unit = "mm".'
    return [f"mesh: the model is {size:.3g} m across. {remedy}"]
