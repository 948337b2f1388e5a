"""A user's displacement space, seen as nodes with one component along each axis."""

from functools import cached_property

import numpy as np
from dolfinx import fem
from dolfinx.mesh import MeshTags
from numpy import ndarray

from tcc_fem.core.mesh.skin import tags_of_cells
from tcc_fem.core.parallel.exchange import extremes
from tcc_fem.core.pressing.rigid import Parts
from tcc_fem.core.solve.connectivity import Pieces, connected_pieces
from tcc_fem.errors import InputError

_HOLD_IT = "Fix its displacement with a dirichletbc, or add a load to the form that presses it on a supported body."


class Displacement:
    """The nodes of a vector space, which may be a part of a mixed one. Collective.

    Attributes:
        space: The vector space.
        scalar: A scalar space of the same degree, whose unknowns are the nodes.
        entries: Where each component (owned node, axis) lies in the array of the unknown function.
    """

    def __init__(self, space: fem.FunctionSpace, cell_tags: MeshTags, *, axisymmetric: bool) -> None:
        _check_space(space)
        self.space = space
        self.scalar = fem.functionspace(space.mesh, space.sub(0).ufl_element())
        self.axisymmetric = axisymmetric
        self._cell_tags = cell_tags
        self._count = self.scalar.dofmap.index_map.size_local
        # A node belongs to the rank that owns its vertex, edge or face, in every space.
        components = [space.sub(axis).dofmap.list for axis in range(space.num_sub_spaces)]
        self.entries = np.column_stack([self.at_nodes(each) for each in components])

    def at_nodes(self, of_cells: ndarray) -> ndarray:
        """At each owned node, the whole number that its cells have for it in an array (cell, node)."""
        values = np.full(self._count + self.scalar.dofmap.index_map.num_ghosts, -1, np.int64)
        values[self.scalar.dofmap.list] = of_cells
        return values[: self._count]

    @cached_property
    def parts(self) -> Parts:
        """The mesh's connected pieces. Delete this attribute when the mesh has moved."""
        mesh = self.space.mesh
        points = self.scalar.tabulate_dof_coordinates()[: self._count, : mesh.geometry.dim]
        tags = tags_of_cells(mesh, self._cell_tags)
        cells = self.scalar.dofmap.list[: len(tags)]
        bodies = {}
        for tag in np.unique(np.concatenate(mesh.comm.allgather(np.unique(tags)))).tolist():
            nodes = np.unique(cells[tags == tag])
            bodies[tag] = nodes[nodes < self._count]
        count, pieces = connected_pieces(self.scalar)
        return Parts(mesh.comm, points, count, pieces, self.axisymmetric, bodies, _HOLD_IT)

    def pieces_of(self, space: fem.FunctionSpace) -> Pieces:
        """The same pieces for a scalar field on this mesh, at the owned unknowns of the function that holds it."""
        nodal = fem.Function(self.scalar).x
        nodal.array[: self._count] = self.parts.pieces
        nodal.scatter_forward()
        index_map = space.dofmap.index_map
        block = space.dofmap.index_map_bs
        pieces = np.zeros((index_map.size_local + index_map.num_ghosts) * block, np.int32)
        pieces[space.dofmap.list] = nodal.array[self.scalar.dofmap.list[:, :1]]
        return self.parts.count, pieces[: index_map.size_local * block]

    @cached_property
    def size(self) -> float:
        """The longest side of the box around the mesh, in m."""
        mesh = self.space.mesh
        return max(float(np.ptp(extremes(mesh.comm, along))) for along in mesh.geometry.x.T)


def _check_space(space: object) -> None:
    if not isinstance(space, fem.FunctionSpace):
        raise InputError(f"MechanicalContact needs the displacement's FunctionSpace, and not a {type(space).__name__}.")
    element = space.ufl_element()
    dimension = space.mesh.geometry.dim
    is_vector = not element.is_mixed and element.reference_value_shape == (dimension,)
    if not is_vector or element.family_name != "P" or element.discontinuous or element.degree not in (1, 2):
        raise InputError(
            "MechanicalContact needs the displacement's own space: continuous Lagrange of degree 1 or 2, with "
            f"shape=({dimension},) on this mesh. For a mixed space W, give the W.sub(i) that holds the displacement."
        )
