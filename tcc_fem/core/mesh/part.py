"""One rank's part of a mesh, as plain arrays: the form in which meshes are split and built."""

from dataclasses import dataclass
from functools import cached_property

from mpi4py import MPI

import numpy as np
from dolfinx.mesh import Mesh, MeshTags
from numpy import ndarray

from tcc_fem.core.mesh.native import cell_nodes, geometry_order
from tcc_fem.core.mesh.skin import Border, Skin, check_cells, find_skin, global_indices, tags_of_cells


@dataclass(frozen=True)
class MeshPart:
    """The cells that one rank owns.

    Attributes:
        cell: The name of the cell type.
        order: The order of the geometry.
        points: The coordinates of the local nodes.
        nodes: The global number of each local node. Nodes with one number are one node.
        cells: The local nodes of each cell, in DOLFINx's order.
        tags: The body of each cell.
        origins: The index that each cell had in the mesh file.
    """

    comm: MPI.Intracomm
    cell: str
    order: int
    points: ndarray
    nodes: ndarray
    cells: ndarray
    tags: ndarray
    origins: ndarray

    @classmethod
    def of(cls, mesh: Mesh, cell_tags: MeshTags) -> "MeshPart":
        check_cells(mesh)
        tags = tags_of_cells(mesh, cell_tags)
        geometry = mesh.geometry
        return cls(
            mesh.comm,
            mesh.topology.cell_name(),
            geometry_order(mesh),
            geometry.x[:, : geometry.dim].astype(np.float64),
            global_indices(geometry.index_map()),
            cell_nodes(mesh)[: len(tags)],
            tags,
            np.asarray(mesh.topology.original_cell_index[: len(tags)]),
        )

    @cached_property
    def border(self) -> Border:
        return Border.of(self.cell, self.cells, self.tags, len(self.nodes))

    def skin(self) -> Skin:
        return find_skin(self.comm, self.cell, self.cells, self.tags, self.nodes, self.border)
