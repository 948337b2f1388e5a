"""Every tie to one version of DOLFINx: its low-level classes, its private attributes, and names that change.

The tests of this module compare it with DOLFINx's public functions.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any
from weakref import WeakKeyDictionary

from mpi4py import MPI

import basix.ufl
import dolfinx
import numpy as np
import ufl
from dolfinx import cpp, fem
from dolfinx.mesh import CellType, Mesh, create_mesh
from numpy import ndarray

from tcc_fem.core.mesh.versions import check_build

check_build(dolfinx.__version__, dolfinx.default_scalar_type)

#: What DOLFINx's low-level classes raise where they have changed.
CHANGED = (AttributeError, TypeError)
_MESSAGE_TAG = 1983


def coordinate_element(mesh: Mesh) -> fem.CoordinateElement:
    """The element that maps the reference cell to the mesh's cells."""
    geometry = mesh.geometry
    return geometry.cmaps[0] if hasattr(type(geometry), "cmaps") else geometry.cmap  # the latter in 0.10


def geometry_order(mesh: Mesh) -> int:
    """1 for straight cells, and 2 for those that can curve."""
    return coordinate_element(mesh).degree


_CELL_NODES: WeakKeyDictionary[Mesh, ndarray] = WeakKeyDictionary()


def cell_nodes(mesh: Mesh) -> ndarray:
    """The geometry's nodes of each cell. DOLFINx copies them all whenever it is asked, so they are kept."""
    if mesh not in _CELL_NODES:
        geometry = mesh.geometry
        _CELL_NODES[mesh] = geometry.dofmaps[0] if hasattr(type(geometry), "dofmaps") else geometry.dofmap
    return _CELL_NODES[mesh]


@dataclass(frozen=True)
class Nodes:
    """One rank's nodes as DOLFINx numbers them: those that it owns, and then the ghosts.

    Attributes:
        owned_count: How many it owns.
        ghosts, ghost_owners: The global number and the rank of each ghost.
        cells: The nodes of each cell.
    """

    owned_count: int
    ghosts: ndarray
    ghost_owners: ndarray
    cells: ndarray

    def index_map(self, comm: MPI.Intracomm) -> cpp.common.IndexMap:
        return cpp.common.IndexMap(comm, self.owned_count, self.ghosts, self.ghost_owners, _MESSAGE_TAG)


def mesh_from_arrays(
    comm: MPI.Intracomm,
    cell: str,
    order: int,
    *,
    nodes: Nodes,
    vertices: Nodes,
    points: ndarray,
    node_origins: ndarray,
    cell_origins: ndarray,
) -> Mesh:
    """A mesh without ghost cells, from nodes that have their owners already. Collective.

    `dolfinx.mesh.create_mesh` builds the dual graph of the cells, which takes longer than a whole solve.

    Args:
        nodes, vertices: All the nodes, and the cells' corners alone. They are one object if the order is 1.
        points: The coordinates of the nodes.
        node_origins, cell_origins: The number that each node and cell had in the file.
    """
    node_map = nodes.index_map(comm)
    topology = cpp.mesh.Topology(
        CellType[cell],
        node_map if vertices is nodes else vertices.index_map(comm),
        cpp.common.IndexMap(comm, len(nodes.cells)),
        cpp.graph.AdjacencyList_int32(vertices.cells),
        cell_origins.astype(np.int64, copy=False),
    )
    element = basix.ufl.element("Lagrange", cell, order, shape=(points.shape[1],))
    coordinates = fem.coordinate_element(element.basix_element)._cpp_object
    geometry = cpp.mesh.Geometry_float64(node_map, nodes.cells, coordinates, points, node_origins.astype(np.int64))
    mesh = Mesh(cpp.mesh.Mesh_float64(comm, topology, geometry), ufl.Mesh(element))
    if order == 1:  # the topology lends its own copy
        _CELL_NODES[mesh] = mesh.topology.connectivity(topology.dim, 0).array.reshape(nodes.cells.shape)
    else:
        _CELL_NODES[mesh] = nodes.cells
    return mesh


def mesh_on_ranks(
    comm: MPI.Intracomm, cell: str, order: int, *, cells: ndarray, points: ndarray, ranks: ndarray
) -> Mesh:
    """A mesh by `create_mesh`, whose cells go where they are told. Collective.

    Args:
        cells, points: This rank's share of the input.
        ranks: For each cell, its owner and then the ranks that have it as a ghost, padded with −1.
    """
    is_rank = ranks >= 0
    starts = np.append(0, is_rank.sum(axis=1).cumsum()).astype(np.int32)
    destinations = cpp.graph.AdjacencyList_int32(ranks[is_rank].astype(np.int32), starts)
    element = basix.ufl.element("Lagrange", cell, order, shape=(points.shape[1],))
    return create_mesh(comm, cells.astype(np.int64), ufl.Mesh(element), points, lambda *_: destinations)


def set_original_cells(mesh: Mesh, numbers: ndarray) -> None:
    """Set the topology's `original_cell_index`."""
    mesh.topology._cpp_object.original_cell_index = numbers.astype(np.int64)


def lagrange_space(mesh: Mesh, degree: int, shape: tuple[int, ...] = ()) -> fem.FunctionSpace:
    """A Lagrange space. One of the geometry's order takes the geometry's numbering, which costs nothing."""
    if degree == geometry_order(mesh):
        with suppress(*CHANGED):
            return _space_of_the_geometry(mesh, degree, shape)
    return fem.functionspace(mesh, ("Lagrange", degree, shape or None))


def _space_of_the_geometry(mesh: Mesh, degree: int, shape: tuple[int, ...]) -> fem.FunctionSpace:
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


def nonlinear_problem_inputs(callback: object, keywords: Mapping[str, Any]) -> Mapping[str, Any]:
    """What a `NonlinearProblem` passes to its residual, such as "u" and "bcs". DOLFINx 0.10 binds them by position."""
    if isinstance(callback, partial) and getattr(callback.func, "__module__", "").startswith("dolfinx"):
        return dict(zip(("u", "residual", "jacobian", "bcs"), callback.args, strict=False))
    return keywords
