"""The facets that bound each body, found from the cells alone.

Building every facet of a large mesh takes longer than solving on it, so a facet is named here by
its cell and its local number in that cell.
"""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

from mpi4py import MPI

import numpy as np
from dolfinx.common import IndexMap
from dolfinx.mesh import Mesh, MeshTags
from numpy import ndarray

from tcc_fem.core import kernels
from tcc_fem.core.mesh import reference
from tcc_fem.core.mesh.lineage import cells_in, is_of
from tcc_fem.core.mesh.native import cell_nodes, coordinate_element
from tcc_fem.core.parallel.exchange import Meeting, anywhere
from tcc_fem.errors import InputError

OUTSIDE = -(2**31)  # the neighbour of a facet that has none
UNTAGGED = OUTSIDE + 1


@dataclass(frozen=True)
class Skin:
    """The facets of this rank's cells that have no cell of the same body behind them.

    Attributes:
        facets: (cell, local facet) pairs.
        bodies: The tag of each facet's cell.
        neighbours: The tag of the cell that shares the facet, or `OUTSIDE`.
    """

    facets: ndarray
    bodies: ndarray
    neighbours: ndarray

    def free(self, body: int) -> ndarray:
        """The facets of a body that no other cell shares."""
        return self.facets[(self.bodies == body) & (self.neighbours == OUTSIDE)]


def on_facets(cell_values: ndarray, facets: ndarray, cell: str, degree: int = 1) -> ndarray:
    """Pick, from an array with a row for each cell and a column for each node, the nodes of some facets."""
    return cell_values[facets[:, :1], reference.facet_nodes(cell, degree)[facets[:, 1]]]


def facet_keys(facets: ndarray) -> ndarray:
    """One number for each (cell, local facet) row."""
    return facets @ np.array([8, 1])


def among(facets: ndarray, others: ndarray) -> ndarray:
    """Which of the facets are also in `others`."""
    return np.isin(facet_keys(facets), facet_keys(others))


@dataclass(frozen=True)
class Border:
    """What bounds this rank's share of each body.

    Attributes:
        vertices: Flags the local nodes that are its vertices.
        facets: Its facets, and a few more between those vertices.
    """

    vertices: ndarray
    facets: ndarray

    @classmethod
    def of(cls, cell: str, cells: ndarray, tags: ndarray, node_count: int) -> "Border":
        table = reference.facet_nodes(cell, 1)
        vertices = kernels.skin_vertices(cells, tags, table, node_count)
        return cls(vertices, kernels.flagged_facets(cells, vertices, table))


def find_skin(
    comm: MPI.Intracomm, cell: str, cells: ndarray, tags: ndarray, global_nodes: ndarray, border: Border | None = None
) -> Skin:
    """The skin of cells given in local node numbers, with their border if that is known. Collective."""
    facets = (border or Border.of(cell, cells, tags, len(global_nodes))).facets
    bodies = tags[facets[:, 0]].astype(np.int64)
    meeting = Meeting(comm, np.sort(global_nodes[on_facets(cells, facets, cell)], axis=1))
    count, tag_sum = meeting.share(np.add, np.column_stack([np.ones_like(bodies), bodies])).T
    if anywhere(comm, (count > 2).any()):
        raise InputError("The mesh has a facet shared by more than two cells. Remove the cells that are there twice.")
    neighbours = np.where(count == 1, OUTSIDE, tag_sum - bodies)
    keep = neighbours != bodies
    return Skin(facets[keep], bodies[keep], neighbours[keep])


def owned_cell_count(mesh: Mesh) -> int:
    return mesh.topology.index_map(mesh.topology.dim).size_local


def global_indices(index_map: IndexMap) -> ndarray:
    """The global index of every local entry of a DOLFINx index map, ghosts included."""
    return np.concatenate([np.arange(*index_map.local_range), index_map.ghosts])


def check_cells(mesh: Mesh) -> None:
    cell = mesh.topology.cell_name()
    element = coordinate_element(mesh)
    if cell not in reference.FACET_OF or mesh.geometry.dim != mesh.topology.dim:
        raise InputError(
            f"A mesh of {cell} cells in {mesh.geometry.dim}D has no faces that can be paired. Use triangles or "
            "quadrilaterals with 2 coordinates (gdim=2), or tetrahedra or hexahedra."
        )
    if element.degree > 2 or element.dim != reference.lagrange(cell, element.degree).dim:
        raise InputError("The mesh's cells must be complete Lagrange cells of order 1 or 2.")


def tags_of_cells(mesh: Mesh, cell_tags: MeshTags) -> ndarray:
    """The tag of each owned cell."""
    if cell_tags.dim != mesh.topology.dim:
        raise InputError(f"cell_tags marks entities of dimension {cell_tags.dim}. Give the tags of the cells.")
    owned = cells_in(mesh, cell_tags)
    cells = cell_tags.topology.index_map(cell_tags.dim)
    if anywhere(mesh.comm, cell_tags.indices.max(initial=-1) >= cells.size_local + cells.num_ghosts):
        raise InputError("cell_tags names cells that its mesh does not have. Make it from this mesh's cell numbers.")
    tags = np.full(cells.size_local + cells.num_ghosts, UNTAGGED, np.int32)
    tags[cell_tags.indices] = cell_tags.values
    return tags[owned]


def require_bodies(comm: MPI.Intracomm, present: ndarray, wanted: tuple[int, ...]) -> None:
    for body in wanted:
        if not anywhere(comm, (present == body).any()):
            known = sorted({tag for each in comm.allgather(np.unique(present).tolist()) for tag in each} - {UNTAGGED})
            raise InputError(f"No cell has the tag {body}. The cell tags are {known}.")


_SKINS: WeakKeyDictionary[MeshTags, Skin] = WeakKeyDictionary()


def skin_of(mesh: Mesh, cell_tags: MeshTags) -> Skin:
    """The skin of a DOLFINx mesh's bodies, found once for all its contacts. Collective."""
    if not isinstance(cell_tags, MeshTags):
        raise InputError("cell_tags must be the MeshTags of the cells, from dolfinx.mesh.meshtags or a mesh file.")
    is_own = is_of(mesh, cell_tags)
    if is_own and cell_tags in _SKINS:
        return _SKINS[cell_tags]
    check_cells(mesh)
    tags = tags_of_cells(mesh, cell_tags)
    nodes = global_indices(mesh.geometry.index_map())
    skin = find_skin(mesh.comm, mesh.topology.cell_name(), cell_nodes(mesh)[: len(tags)], tags, nodes)
    if is_own:
        _SKINS[cell_tags] = skin
    return skin


def remember_skin(cell_tags: MeshTags, skin: Skin) -> None:
    """Spare `skin_of` the search, for a mesh whose skin is known already."""
    _SKINS[cell_tags] = skin


def facet_numbers(mesh: Mesh) -> ndarray:
    """DOLFINx's number for each local facet of each owned cell. Builds the mesh's facets."""
    dim = mesh.topology.dim
    mesh.topology.create_entities(dim - 1)
    mesh.topology.create_connectivity(dim, dim - 1)
    per_cell = len(reference.facet_nodes(mesh.topology.cell_name(), 1))
    return mesh.topology.connectivity(dim, dim - 1).array.reshape(-1, per_cell)[: owned_cell_count(mesh)]


def facets_of_numbers(mesh: Mesh, numbers: ndarray) -> ndarray:
    """The (cell, local facet) pairs of facets given by their DOLFINx numbers. Collective.

    Numbers do not say which mesh they are of. They are read as those from before `split_mesh` only if then they all
    lay on the bodies' surfaces, and now they do not.
    """
    own = facet_numbers(mesh)
    facets = mesh.topology.index_map(mesh.topology.dim - 1)
    if anywhere(mesh.comm, numbers.size > 0 and numbers.dtype.kind not in "iuf"):
        raise InputError("faces must give facet numbers for each side, such as facet_tags.find(7).")
    if (old := _OLD_FACETS.get(mesh)) is not None:
        was_on_skin = np.isin(numbers, old.numbers) | ((old.owned <= numbers) & (numbers < old.count))
        is_on_skin = np.isin(numbers, own[tuple(old.facets.T)])
        if anywhere(mesh.comm, not is_on_skin.all()) and not anywhere(mesh.comm, not was_on_skin.all()):
            return old.facets[np.isin(old.numbers, numbers)]
    if anywhere(mesh.comm, ((numbers < 0) | (numbers >= facets.size_local + facets.num_ghosts)).any()):
        raise InputError("faces names facets that the mesh does not have. After split_mesh, use the tags it returns.")
    return np.argwhere(np.isin(own, numbers)).astype(np.int32)


@dataclass(frozen=True)
class _OldFacets:
    """The skin of a mesh that was split, with the numbers that it had before.

    Attributes:
        facets: Its (cell, local facet) pairs.
        numbers: The old number of each.
        owned, count: How many facets this rank had, without and with ghosts.
    """

    facets: ndarray
    numbers: ndarray
    owned: int
    count: int


_OLD_FACETS: WeakKeyDictionary[Mesh, _OldFacets] = WeakKeyDictionary()


def remember_old_facets(mesh: Mesh, parent: Mesh, skin: Skin, order: ndarray) -> None:
    """Keep the parent's numbers of its skin, if it has numbered its facets. Cell i was its cell `order[i]`."""
    try:
        parent.topology.connectivity(parent.topology.dim - 1, 0)
    except RuntimeError:
        return
    old = parent.topology.index_map(parent.topology.dim - 1)
    facets = np.column_stack([np.argsort(order)[skin.facets[:, 0]], skin.facets[:, 1]]).astype(np.int32)
    numbers = facet_numbers(parent)[tuple(skin.facets.T)]
    _OLD_FACETS[mesh] = _OldFacets(facets, numbers, old.size_local, old.size_local + old.num_ghosts)
