"""A DOLFINx mesh from each rank's part of it."""

from dataclasses import dataclass

import numpy as np
from dolfinx.mesh import Mesh, MeshTags, meshtags
from numpy import ndarray

from tcc_fem.core import kernels
from tcc_fem.core.mesh import native, reference
from tcc_fem.core.mesh.part import MeshPart
from tcc_fem.core.mesh.skin import UNTAGGED
from tcc_fem.core.parallel.exchange import Meeting, Ownership, Route


@dataclass(frozen=True)
class _Numbering:
    """DOLFINx's numbering of some nodes: those owned, then the ghosts."""

    ghosts: ndarray  # the global number of each
    ghost_owners: ndarray
    old: ndarray  # the part's node for each new one
    new: ndarray  # the new number of each of the part's nodes

    def of_cells(self, cells: ndarray) -> native.Nodes:
        return native.Nodes(len(self.old) - len(self.ghosts), self.ghosts, self.ghost_owners, cells)


def _number(part: MeshPart, chosen: ndarray, shareable: ndarray) -> _Numbering:
    """Give each chosen node one owner, the lowest rank that has it."""
    comm = part.comm
    owners = np.full(len(part.nodes), comm.rank, np.int32)
    shared = chosen[shareable[chosen]]
    meeting = Meeting(comm, part.nodes[shared])
    owners[shared] = meeting.share(np.minimum, owners[shared])
    is_owned = owners[chosen] == comm.rank
    owned = chosen[is_owned]
    ghosts = chosen[~is_owned]
    old = np.concatenate([owned, ghosts])
    new = np.zeros(len(part.nodes), np.int32)
    new[old] = np.arange(len(old))
    numbers = np.full(len(part.nodes), -1, np.int64)
    numbers[owned] = Ownership.of(comm, len(owned)).start + np.arange(len(owned))
    numbers[shared] = meeting.share(np.maximum, numbers[shared])
    return _Numbering(numbers[ghosts], owners[ghosts], old, new)


def _shareable(part: MeshPart) -> ndarray:
    """Flag the nodes that another rank may have too."""
    if part.comm.size == 1:
        return np.zeros(len(part.nodes), bool)
    if part.order > 1:
        return np.ones(len(part.nodes), bool)
    return part.border.vertices


def build_mesh(part: MeshPart) -> tuple[Mesh, MeshTags, ndarray]:
    """The DOLFINx mesh of the parts, without ghost cells. Cells stay on their ranks. Collective.

    Returns:
        The mesh, its cell tags, and the part's index of each of its cells. Nodes and cells are
        reordered so that neighbours lie close in memory.
    """
    try:
        mesh, order = _from_arrays(part)
    except native.CHANGED:
        mesh, order = _by_create_mesh(part)
    tags = part.tags.take(order)
    tagged = np.arange(len(tags), dtype=np.int32)
    if not (is_tagged := tags != UNTAGGED).all():
        tags = tags[is_tagged]
        tagged = tagged[is_tagged]
    return mesh, meshtags(mesh, mesh.topology.dim, tagged, tags), order


def _from_arrays(part: MeshPart) -> tuple[Mesh, ndarray]:
    nearby = kernels.morton_order(part.points)
    shareable = _shareable(part)
    numbering = _number(part, nearby[kernels.used(part.cells, len(nearby))[nearby]], shareable)
    cells, order = kernels.sort_cells(part.cells, numbering.new)
    nodes = vertices = numbering.of_cells(cells)
    if part.order > 1:
        corners = part.cells[:, : reference.corner_count(part.cell)]
        of_corners = _number(part, nearby[kernels.used(corners, len(nearby))[nearby]], shareable)
        vertices = of_corners.of_cells(np.ascontiguousarray(of_corners.new[corners[order]]))
    mesh = native.mesh_from_arrays(
        part.comm,
        part.cell,
        part.order,
        nodes=nodes,
        vertices=vertices,
        points=part.points.take(numbering.old, axis=0),
        node_origins=part.nodes[numbering.old],
        cell_origins=part.origins[order],
    )
    return mesh, order


def _by_create_mesh(part: MeshPart) -> tuple[Mesh, ndarray]:
    """The slower way, through DOLFINx's public function, for a version whose classes have changed."""
    comm = part.comm
    # It takes the nodes in the order of their numbers, each rank a run of them.
    count = comm.allreduce(int(part.nodes.max(initial=-1)), max) + 1
    runs = Ownership(comm, np.arange(comm.size + 1) * count // comm.size)
    route = Route(comm, runs.owners(part.nodes))
    points = np.zeros((runs.local_size, part.points.shape[1]))
    points[route.send(part.nodes) - runs.start] = route.send(part.points)
    ranks = np.full((len(part.cells), 1), comm.rank)
    mesh = native.mesh_on_ranks(comm, part.cell, part.order, cells=part.nodes[part.cells], points=points, ranks=ranks)
    order = np.asarray(mesh.topology.original_cell_index) - Ownership.of(comm, len(part.cells)).start
    native.set_original_cells(mesh, part.origins[order])
    return mesh, order
