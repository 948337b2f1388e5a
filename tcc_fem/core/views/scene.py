"""The free facets of a whole mesh on every rank, in an order that no partition changes, and as triangles in space."""

from dataclasses import dataclass
from functools import cached_property

from mpi4py import MPI

import numpy as np
from numpy import ndarray

from tcc_fem.core.mesh import reference
from tcc_fem.core.mesh.face import Face, dots, norms, perpendicular

# The nodes of the straight pieces of a facet, by its shape and order.
_PIECES = {
    ("interval", 1): [[0, 1]],
    ("interval", 2): [[0, 2], [2, 1]],
    ("triangle", 1): [[0, 1, 2]],
    ("triangle", 2): [[0, 5, 4], [1, 3, 5], [2, 4, 3], [3, 4, 5]],
    ("quadrilateral", 1): [[0, 1, 2, 3]],
    ("quadrilateral", 2): [[0, 4, 5, 8], [4, 1, 8, 6], [5, 8, 2, 7], [8, 6, 7, 3]],
}
_SECTORS = (32, 128)  # the fewest and the most sides of the polygon that stands for a circle
_REVOLVED_TRIANGLES = 2_000_000


def row_numbers(rows: ndarray) -> ndarray:
    """The place of each row among the distinct rows, when they are sorted."""
    order = np.lexsort(rows.T[::-1])
    is_new = np.zeros(len(rows), bool)
    is_new[1:] = (rows[order[1:]] != rows[order[:-1]]).any(axis=1)
    numbers = np.empty(len(rows), np.int64)
    numbers[order] = np.cumsum(is_new)
    return numbers


@dataclass(frozen=True)
class Triangles:
    """What rays are cast at. Corners (triangle, 3, 3) run anticlockwise as seen from outside the body.

    Attributes:
        facets: The scene's facet of each. Those of the `sources` do not decrease.
        sources: How many of the first are enough to send rays from. The others are their turned copies.
    """

    corners: ndarray
    facets: ndarray
    sources: int


class Scene:
    """The facets of all ranks. It takes memory in proportion to their number. Collective.

    Args:
        comm: The ranks.
        face: This rank's facets, with their bodies.
        axisymmetric: Whether they are a section that turns about the y axis.

    Attributes:
        own: The scene's number of each of this rank's facets.
        points: The position of each vertex. No vertex belongs to two bodies.
        corners: The vertices of each facet.
        simplices: The vertices of the segments or triangles that make up the facets, in order of their facets.
        facets: The facet of each simplex.
        spans: The outward normal of each simplex, as long as it is or as twice its area.
    """

    def __init__(self, comm: MPI.Intracomm, face: Face, *, axisymmetric: bool) -> None:
        self.comm = comm
        self.axisymmetric = axisymmetric
        self.is_plane = face.dimension == 1 and not axisymmetric
        points, bodies, outward = (
            np.concatenate(comm.allgather(each)) for each in (face.points + 0.0, face.bodies, face.normals)
        )
        flat = points.reshape(-1, 3)
        nodes = row_numbers(np.column_stack([bodies.repeat(points.shape[1]), flat])).reshape(points.shape[:2])
        self.points = np.empty((nodes.max() + 1, 3))
        self.points[nodes.ravel()] = flat
        corners = np.sort(nodes[:, : reference.corner_count(face.shape)], axis=1)
        self._order = np.lexsort(corners.T[::-1])
        start = sum(comm.allgather(len(face))[: comm.rank])
        self.own = np.argsort(self._order)[start : start + len(face)]
        self.corners = corners[self._order]
        self.bodies = bodies[self._order]

        simplices = _simplices(nodes[self._order][:, _PIECES[face.shape, face.order]])
        self.facets = np.arange(len(corners)).repeat(simplices.shape[1])
        simplices = np.sort(simplices.reshape(len(self.facets), -1), axis=1)
        self.simplices = simplices[np.lexsort([*simplices.T[::-1], self.facets])]
        is_inward = dots(self._spans(), outward[self._order][self.facets]) < 0
        self.simplices[is_inward] = self.simplices[is_inward, ::-1]
        self.spans = self._spans()

    def __len__(self) -> int:
        return len(self.corners)

    def gathered(self, values: ndarray) -> ndarray:
        """A value for each facet of the scene, from one for each of this rank's. Collective."""
        return np.concatenate(self.comm.allgather(values))[self._order]

    @cached_property
    def centres(self) -> ndarray:
        """Of each facet's corners."""
        return self.points[self.corners].mean(axis=1)

    @cached_property
    def normals(self) -> ndarray:
        """The outward unit normal of each facet."""
        spans = self.spans.reshape(len(self), -1, 3).sum(axis=1)
        return spans / norms(spans)[:, None]

    @cached_property
    def sizes(self) -> ndarray:
        """In proportion to the length or the area of each facet, as it is drawn."""
        return np.bincount(self.facets, norms(self.spans))

    @cached_property
    def size(self) -> float:
        """The longest side of the box around the scene."""
        return float(np.ptp(self.points, axis=0).max())

    def triangles(self, is_kept: ndarray) -> Triangles:
        """The flagged facets in space. A plane section is drawn out along z, and an axisymmetric one is turned."""
        rows = is_kept[self.facets]
        corners = self.points[self.simplices[rows]]
        facets = self.facets[rows]
        if corners.shape[1] == 3:
            return Triangles(corners, facets, len(facets))
        if self.is_plane:
            depth = np.array([0.0, 0.0, self.size])
            layers = np.array([corners - depth, corners + depth])
        else:
            sectors = int(np.clip(_REVOLVED_TRIANGLES // (8 * len(corners)) * 4, *_SECTORS))
            angles = 2 * np.pi / sectors * (np.arange(sectors + 1) % sectors)[:, None, None]
            radii, heights = corners[..., 0], corners[..., 1]
            layers = np.stack(np.broadcast_arrays(radii * np.cos(angles), heights, radii * np.sin(angles)), axis=-1)
        strips = np.concatenate([layers[:-1], layers[1:]], axis=2)
        triangles = strips[:, :, [[0, 1, 3], [0, 3, 2]]].reshape(-1, 3, 3)
        return Triangles(triangles, np.tile(facets.repeat(2), len(strips)), 2 * len(facets))

    def _spans(self) -> ndarray:
        corners = self.points[self.simplices]
        return perpendicular([corners[:, k] - corners[:, 0] for k in range(1, corners.shape[1])])


def _simplices(pieces: ndarray) -> ndarray:
    """The pieces (facet, piece, corner) with each quadrilateral cut in two, through its lowest vertex."""
    if pieces.shape[2] < 4:
        return pieces
    is_main = np.isin(pieces.argmin(axis=2), (0, 3))[..., None, None]
    halves = np.where(is_main, pieces[..., [[0, 1, 3], [0, 2, 3]]], pieces[..., [[0, 1, 2], [1, 2, 3]]])
    return halves.reshape(len(pieces), -1, 3)
