"""DOLFINx objects built straight from arrays, with its low-level classes.

`dolfinx.mesh.create_mesh` builds the dual graph of the cells, which takes longer than a whole solve.
This is the one module that uses `dolfinx.cpp` or a private attribute; its tests compare it with the
public functions.
"""

from dataclasses import dataclass

import basix.ufl
import numpy as np
import ufl
from dolfinx import cpp, fem
from dolfinx.mesh import CellType, Mesh, MeshTags, meshtags
from numpy import ndarray

from tcc_fem.core import kernels
from tcc_fem.core.mesh import reference
from tcc_fem.core.mesh.part import MeshPart
from tcc_fem.core.mesh.skin import UNTAGGED, cell_nodes, remember_cell_nodes
from tcc_fem.core.parallel.exchange import Meeting, Ownership

_MESSAGE_TAG = 1983


@dataclass(frozen=True)
class _Numbering:
    """DOLFINx's numbering of some nodes: those owned, then the ghosts."""

    index_map: cpp.common.IndexMap
    old: ndarray  # the part's node for each new one
    new: ndarray  # the new number of each of the part's nodes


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
    return _Numbering(cpp.common.IndexMap(comm, len(owned), numbers[ghosts], owners[ghosts], _MESSAGE_TAG), old, new)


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
    comm = part.comm
    cell_type = CellType[part.cell]
    corners = reference.corner_count(part.cell)
    nearby = kernels.morton_order(part.points)
    shareable = _shareable(part)
    nodes = _number(part, nearby[kernels.used(part.cells, len(nearby))[nearby]], shareable)
    cells, order = kernels.sort_cells(part.cells, nodes.new)
    vertices = nodes
    cell_vertices = cells
    if part.order > 1:
        vertices = _number(part, nearby[kernels.used(part.cells[:, :corners], len(nearby))[nearby]], shareable)
        cell_vertices = np.ascontiguousarray(vertices.new[part.cells[order, :corners]])

    topology = cpp.mesh.Topology(
        cell_type,
        vertices.index_map,
        cpp.common.IndexMap(comm, len(cells)),
        cpp.graph.AdjacencyList_int32(cell_vertices),
        part.origins[order].astype(np.int64, copy=False),
    )
    element = basix.ufl.element("Lagrange", part.cell, part.order, shape=(part.points.shape[1],))
    coordinates = fem.coordinate_element(element.basix_element)._cpp_object
    geometry = cpp.mesh.Geometry_float64(
        nodes.index_map, cells, coordinates, part.points.take(nodes.old, axis=0), part.nodes[nodes.old].astype(np.int64)
    )
    mesh = Mesh(cpp.mesh.Mesh_float64(comm, topology, geometry), ufl.Mesh(element))
    if part.order == 1:  # the topology lends its own copy
        cells = mesh.topology.connectivity(topology.dim, 0).array.reshape(cells.shape)
    remember_cell_nodes(mesh, cells)
    tags = part.tags.take(order)
    tagged = np.arange(len(tags), dtype=np.int32)
    if not (is_tagged := tags != UNTAGGED).all():
        tags = tags[is_tagged]
        tagged = tagged[is_tagged]
    return mesh, meshtags(mesh, topology.dim, tagged, tags), order


def lagrange_space(mesh: Mesh, degree: int, shape: tuple[int, ...] = ()) -> fem.FunctionSpace:
    """A Lagrange space. One of the geometry's order takes the geometry's numbering, which costs nothing."""
    if degree != mesh.geometry.cmaps[0].degree:
        return fem.functionspace(mesh, ("Lagrange", degree, shape or None))
    ufl_element = basix.ufl.element("Lagrange", mesh.basix_cell(), degree, shape=shape or None)
    element = fem.finiteelement(mesh.topology.cell_type, ufl_element, np.float64)._cpp_object
    block = int(np.prod(shape))
    layout = cpp.fem.create_element_dof_layout(element, [])
    cells = cpp.graph.AdjacencyList_int32(cell_nodes(mesh))
    dofmap = cpp.fem.DofMap(layout, mesh.geometry.index_map(), block, cells, block)
    return fem.FunctionSpace(mesh, ufl_element, cpp.fem.FunctionSpace_float64(mesh._cpp_object, element, dofmap))


def contains(space: fem.FunctionSpace, other: object) -> bool:
    """Whether `other`, a space or the space of a boundary condition, is `space` or a part of it."""
    return space._cpp_object.contains(getattr(other, "_cpp_object", other))
