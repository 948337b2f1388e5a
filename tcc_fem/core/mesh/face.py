"""A face: boundary facets with their geometry and unknowns, free of the mesh so that they can be sent and moved."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Any

from mpi4py import MPI

import numpy as np
from dolfinx.fem import FunctionSpace
from dolfinx.mesh import Mesh
from numpy import ndarray

from tcc_fem.core import kernels
from tcc_fem.core.mesh import reference
from tcc_fem.core.mesh.native import cell_nodes, geometry_order
from tcc_fem.core.mesh.skin import on_facets
from tcc_fem.core.mesh.true_surface import TrueSurface
from tcc_fem.core.parallel.exchange import Meeting, Route

type Weight = Callable[[ndarray], ndarray]
"""The measure of the user's form over `dx`, at points (..., 3): 1, or 2πr."""

_SHARP_EDGE = np.cos(np.radians(61))  # facets that turn by more than a hexagon's meet in a real edge
_ROWS = ("facets", "points", "nodes", "dofs", "depths", "bulges", "bodies")


def norms(vectors: ndarray) -> ndarray:
    return np.sqrt(dots(vectors, vectors))


def dots(first: ndarray, second: ndarray) -> ndarray:
    return np.einsum("...i,...i->...", first, second)


def _means(points: ndarray) -> ndarray:
    return np.einsum("fpi->fi", points) / points.shape[1]


def perpendicular(tangents: list[ndarray]) -> ndarray:
    """The normal of one tangent in the plane, or of two in space, as long as their length or area."""
    if len(tangents) == 2:
        return np.cross(tangents[0], tangents[1])
    return tangents[0][..., [1, 0, 2]] * [1.0, -1.0, 0.0]


def global_dofs(space: FunctionSpace, local: ndarray) -> ndarray:
    """The global numbers of local unknowns, in the parent's numbering if the space is part of a mixed one."""
    block = space.dofmap.index_map_bs
    nodes = space.dofmap.index_map.local_to_global(np.ascontiguousarray(local.ravel() // block, np.int32))
    return nodes.reshape(local.shape) * block + local % block


@dataclass(frozen=True)
class Face:
    """Some facets. Every array has one row for each facet, and positions are always 3D.

    Attributes:
        shape: The name of the facets' reference cell.
        order: The order of the geometry.
        degree: The degree of the unknowns.
        facets: (cell, local facet) on the rank that owns the facet.
        points: The coordinates of the facet's nodes.
        nodes: The global numbers of its corners.
        dofs: The global numbers of its unknowns.
        depths: How far behind the facet its cell's centre lies; negative if the facet's own normal points inwards.
        bulges: How far the smooth surface may lie outside (convex) and inside (concave) the flat facet.
        bodies: The tag of its body, in a face from the `Hull`.
        surface: The true surfaces, in a face from the `Hull`; None if the mesh has none that is curved.
        groups: Where many joints are paired at once, the joint of each facet. It meets only facets of the same.
    """

    shape: str
    order: int
    degree: int
    facets: ndarray
    points: ndarray
    nodes: ndarray
    dofs: ndarray
    depths: ndarray
    bulges: ndarray
    bodies: ndarray
    surface: TrueSurface | None = None
    groups: ndarray | None = None

    @classmethod
    def of(cls, space: FunctionSpace, facets: ndarray) -> "Face":
        return cls.of_mesh(space.mesh, facets).in_space(space)

    @classmethod
    def of_mesh(cls, mesh: Mesh, facets: ndarray) -> "Face":
        """The geometry alone, with no unknowns."""
        geometry = mesh.geometry
        cell = mesh.topology.cell_name()
        face = cls.of_cells(cell, geometry_order(mesh), geometry.x, cell_nodes(mesh), None, facets)
        nodes = geometry.index_map().local_to_global(np.ascontiguousarray(face.nodes.ravel()))
        return replace(face, nodes=nodes.reshape(face.nodes.shape))

    @classmethod
    def of_cells(
        cls, cell: str, order: int, points: ndarray, cells: ndarray, numbers: ndarray | None, facets: ndarray
    ) -> "Face":
        """The same from arrays. `numbers` are the global numbers of the points, if these are wanted."""
        nodes = on_facets(cells, facets, cell, order)
        corners = nodes[:, : reference.corner_count(reference.FACET_OF[cell])]
        face = cls(
            shape=reference.FACET_OF[cell],
            order=order,
            degree=order,
            facets=facets,
            points=points.take(nodes, axis=0).astype(np.float64, copy=False),
            nodes=corners if numbers is None else numbers[corners],
            dofs=np.zeros((len(facets), 1), np.int64),
            depths=np.ones(len(facets)),
            bulges=np.zeros((len(facets), 2)),
            bodies=np.zeros(len(facets), np.int64),
        )
        inside = _means(points.take(cells[facets[:, 0], : reference.corner_count(cell)], axis=0))
        return replace(face, depths=dots(_means(face.corners) - inside, face.normals))

    def in_space(self, space: FunctionSpace) -> "Face":
        """With the unknowns of a space on the same mesh."""
        degree = space.ufl_element().degree
        local = on_facets(space.dofmap.list, self.facets, space.mesh.topology.cell_name(), degree)
        return replace(self, degree=degree, dofs=global_dofs(space, local))

    @staticmethod
    def joined(parts: Sequence["Face"]) -> "Face":
        """The facets of all the parts, which come from one face."""
        rows: dict[str, Any] = {name: np.concatenate([getattr(part, name) for part in parts]) for name in _ROWS}
        surfaces = [part.surface for part in parts if part.surface is not None]
        return replace(parts[0], surface=TrueSurface.joined(surfaces) if surfaces else None, **rows)

    def __len__(self) -> int:
        return len(self.facets)

    def take(self, rows: ndarray | slice) -> "Face":
        if isinstance(rows, slice) or rows.dtype == bool:
            return self._with_rows(lambda values: values[rows])
        return self._with_rows(lambda values: values.take(rows, axis=0))  # several times quicker than indexing

    def send(self, route: Route) -> "Face":
        return self._with_rows(route.send)

    def _with_rows(self, change: Callable[[ndarray], Any]) -> "Face":
        surface = self.surface and self.surface.with_rows(change)
        groups = None if self.groups is None else change(self.groups)
        rows = {name: change(getattr(self, name)) for name in _ROWS}
        return Face(self.shape, self.order, self.degree, surface=surface, groups=groups, **rows)

    def moved(self, placement: Callable[[ndarray], ndarray]) -> "Face":
        """The face after a rigid motion, given as a function of points (3, n)."""
        points = np.asarray(placement(self.points.reshape(-1, 3).T)).T.reshape(self.points.shape)
        if self.surface is None:
            return replace(self, points=points)
        images = np.asarray(placement(np.eye(3, 4)))  # of the three unit vectors and the origin
        return replace(self, points=points, surface=self.surface.moved(images[:, :3] - images[:, 3:], images[:, 3]))

    @property
    def corners(self) -> ndarray:
        return self.points[:, : reference.corner_count(self.shape)]

    @cached_property
    def _spans(self) -> ndarray:
        """The outward normal of each flat facet, as long as its area."""
        slopes = reference.central_slopes(self.shape)
        scale = np.sign(self.depths) * (0.5 if self.shape == "triangle" else 1.0)
        return perpendicular([slope @ self.corners for slope in slopes]) * scale[:, None]

    @property
    def dimension(self) -> int:
        return reference.dimension(self.shape)

    @cached_property
    def normals(self) -> ndarray:
        return self._spans / norms(self._spans)[:, None]

    @cached_property
    def sizes(self) -> ndarray:
        """The length of each facet, or the root of its area."""
        return norms(self._spans) ** (1 / self.dimension)

    @cached_property
    def lifts(self) -> ndarray:
        """How far each facet's nodes lie from its plane."""
        if self._is_simplex:
            return np.zeros(len(self))
        return np.abs(dots(self.points - self.points[:, :1], self.normals[:, None])).max(axis=1, initial=0)

    @cached_property
    def curvatures(self) -> ndarray:
        """The principal curvatures (facet, 2) of the true surface, the stronger first; zero where it is not known."""
        found = np.zeros((len(self), 2))
        if self.surface is not None:
            rows = np.flatnonzero(self.surface.is_curved)
            centres = _means(self.corners[rows])[:, None]
            heights = self.surface.heights(rows, centres)
            centres = centres - np.where(heights > -np.inf, heights, 0.0)[..., None] * self.surface.normals(
                rows, centres
            )
            found[rows] = self.surface.curvatures(rows, centres[:, 0])
        return found

    @cached_property
    def surface_errors(self) -> ndarray:
        """How far the real surface may lie from the quadric, or from the plane of a facet that has none."""
        if self.surface is None:
            return np.zeros(len(self))
        return self.surface.slack + np.where(self.surface.is_known, 0.0, self.lifts)

    @property
    def _is_simplex(self) -> bool:
        return self.order == 1 and self.shape != "quadrilateral"

    @cached_property
    def warps(self) -> ndarray:
        """How far each facet is from flat with straight edges, relative to its size."""
        if self._is_simplex:
            return np.zeros(len(self))
        straight = reference.shapes(self.shape, 1, reference.lagrange(self.shape, self.order).points) @ self.corners
        twist = np.abs(dots(self.corners - self.corners[:, :1], self.normals[:, None])).max(axis=1, initial=0)
        return np.maximum(norms(self.points - straight).max(axis=1, initial=0), twist) / self.sizes

    @cached_property
    def is_distorted(self) -> ndarray:
        """Where position is not an affine function of the reference coordinates."""
        if self.shape != "quadrilateral":
            return self.warps > 1e-9
        return (self.warps > 1e-9) | (norms(np.array([1.0, -1, -1, 1]) @ self.corners) > 1e-9 * self.sizes)

    def boxes(self, margins: ndarray | float) -> ndarray:
        """Bounding boxes (facet, low or high, axis), grown by the margins."""
        grown = (margins + self.warps * self.sizes)[:, None]
        nodes = self.points.swapaxes(0, 1)  # NumPy is slow along a short middle axis
        return np.stack([reduce(np.minimum, nodes) - grown, reduce(np.maximum, nodes) + grown], axis=1)

    def positions(self, rows: ndarray | slice, local: ndarray) -> ndarray:
        """The points at reference coordinates (row, point, axis), or (point, axis) for all rows alike."""
        return reference.shapes(self.shape, self.order, local) @ self.points[rows]

    def tangents(self, rows: ndarray | slice, local: ndarray) -> list[ndarray]:
        return [
            reference.shapes(self.shape, self.order, local, axis) @ self.points[rows] for axis in range(self.dimension)
        ]

    def mass_matrices(self, weight: Weight) -> ndarray:
        """The integrals of the products of each facet's shape functions."""
        local, weights = reference.quadrature(self.shape, 2 * self.degree + 2 * self.order)
        weights = (
            weights
            * norms(perpendicular(self.tangents(slice(None), local)))
            * weight(self.positions(slice(None), local))
        )
        values = reference.shapes(self.shape, self.degree, local)
        return np.tensordot(weights, values[:, :, None] * values[:, None, :], axes=1)

    def with_bulges(self, comm: MPI.Intracomm) -> "Face":
        """Estimate the bulges from how the normal turns between neighbours. Collective."""
        meeting = Meeting(comm, self.nodes.ravel())
        arms = (self.corners - _means(self.corners)[:, None]).reshape(-1, 3)
        normals, arms = (
            meeting.route.send(each)[meeting.order] for each in (self.normals.repeat(self.nodes.shape[1], axis=0), arms)
        )
        bulges = kernels.corner_bulges(meeting.groups[meeting.order], normals, arms, _SHARP_EDGE)
        received = np.empty_like(bulges)
        received[meeting.order] = bulges
        return replace(self, bulges=meeting.route.reply(received).reshape(*self.nodes.shape, 2).max(axis=1, initial=0))
