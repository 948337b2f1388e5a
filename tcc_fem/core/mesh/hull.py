"""The skins of all bodies as one face, with their true surfaces. It is found once for all the contacts of a mesh."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from weakref import WeakKeyDictionary

from mpi4py import MPI

import numpy as np
from dolfinx.mesh import Mesh, MeshTags
from numpy import ndarray

from tcc_fem.core import kernels
from tcc_fem.core.mesh import surface_finding
from tcc_fem.core.mesh.face import Face
from tcc_fem.core.mesh.native import cell_nodes
from tcc_fem.core.mesh.part import MeshPart
from tcc_fem.core.mesh.skin import OUTSIDE, Skin, on_facets, skin_of
from tcc_fem.core.parallel.exchange import anywhere, total

_PRECISION = 2e-6  # of the largest coordinate, as in a file with seven digits


class Hull:
    """The facets that bound each body, in the order of the mesh's `Skin`. Collective.

    Args:
        mesh: The mesh.
        skin: Its skin.
        source: What is known of the true surfaces besides the nodes: see `surface_finding.from_source`.

    Attributes:
        face: The facets, with their bodies, bulges and surfaces, and no unknowns.
        is_free: Which of them no other cell shares.
        facet_boxes, boxes: The lowest and the highest corner of each facet and body, the true surfaces included.
        precision: The distance below which the coordinates say nothing.
    """

    def __init__(self, mesh: Mesh, skin: Skin, source: Face | None = None) -> None:
        self.comm: MPI.Intracomm = mesh.comm
        self.is_free = skin.neighbours == OUTSIDE
        self.face = _described(self.comm, replace(Face.of_mesh(mesh, skin.facets), bodies=skin.bodies), source)
        nodes = on_facets(cell_nodes(mesh), skin.facets, mesh.topology.cell_name(), self.face.order)
        self._nodes = np.flatnonzero(kernels.used(nodes, len(mesh.geometry.x)))
        self._points = mesh.geometry.x[self._nodes]
        self._is_unmoved = False

        order = np.argsort(skin.bodies, kind="stable")
        present, starts = np.unique(skin.bodies[order], return_index=True)
        self._rows = dict(zip(present.tolist(), np.split(order, starts[1:]), strict=False))
        tags = sorted({tag for each in self.comm.allgather(present.tolist()) for tag in each})
        self.facet_boxes = self.face.boxes(self.face.surface.sags if self.face.surface else 0.0)
        boxes = self.facet_boxes * [[-1], [1]]
        reach = [boxes[self.rows(tag)].max(axis=0, initial=-np.inf) for tag in tags]
        corners = total(self.comm, reach, MPI.MAX) * [[-1], [1]]
        self.boxes: dict[int, ndarray] = dict(zip(tags, corners, strict=True))
        self.precision = _PRECISION * float(np.abs(corners).max(initial=0))

    def rows(self, body: int) -> ndarray:
        """This rank's facets of a body."""
        return self._rows.get(body, np.empty(0, np.int64))

    def rows_near(self, body: int, box: ndarray) -> ndarray:
        """Those of them that lie within their own size of a box."""
        rows = self.rows(body)
        boxes = self.facet_boxes[rows]
        margins = self.face.sizes[rows, None]
        return rows[((boxes[:, 0] - margins <= box[1]) & (boxes[:, 1] + margins >= box[0])).all(axis=1)]

    def free_rows(self, body: int) -> ndarray:
        rows = self.rows(body)
        return rows[self.is_free[rows]]

    def is_stale(self, mesh: Mesh) -> bool:
        """Whether the mesh's nodes have been moved since. Collective."""
        if self._is_unmoved:
            return False
        return anywhere(self.comm, not np.array_equal(mesh.geometry.x[self._nodes], self._points))

    @contextmanager
    def unmoved(self) -> Iterator[None]:
        """Within this the mesh is known to stay where it is, which spares each of many joints a look at every node."""
        before = self._is_unmoved
        self._is_unmoved = True
        try:
            yield
        finally:
            self._is_unmoved = before


def _described(comm: MPI.Intracomm, face: Face, source: Face | None) -> Face:
    """The face with its bulges and surfaces. Facets of different bodies are not neighbours, whatever they share."""
    tags = np.unique(np.concatenate(comm.allgather(np.unique(face.bodies))))
    apart = replace(face, nodes=face.nodes * len(tags) + np.searchsorted(tags, face.bodies)[:, None]).with_bulges(comm)
    surface = (
        surface_finding.from_nodes(comm, apart) if source is None else surface_finding.from_source(comm, apart, source)
    )
    return replace(apart, nodes=face.nodes, surface=surface)


def curved_facets(part: MeshPart) -> Face:
    """The facets of a mesh that are not plainly flat, as the source for the hull of its refinement. Collective."""
    skin = part.skin()
    points = np.zeros((len(part.points), 3))
    points[:, : part.points.shape[1]] = part.points
    face = Face.of_cells(part.cell, part.order, points, part.cells, part.nodes, skin.facets)
    face = _described(part.comm, replace(face, bodies=skin.bodies), None)
    if face.surface is None:
        return surface_finding.drawn_face(np.zeros((0, face.dimension + 1, 3)), np.zeros((0, face.dimension + 1, 3)))
    return face.take(np.flatnonzero(face.surface.is_curved | ~face.surface.is_known))


_HULLS: WeakKeyDictionary[MeshTags, Hull] = WeakKeyDictionary()
_SOURCES: WeakKeyDictionary[MeshTags, Face] = WeakKeyDictionary()


def remember_source(cell_tags: MeshTags, source: Face) -> None:
    """Have `hull_of` take the true surfaces from these facets, for as long as the mesh is not moved."""
    _SOURCES[cell_tags] = source


def hull_of(mesh: Mesh, cell_tags: MeshTags) -> Hull:
    """The hull of a mesh as it is now. Collective."""
    skin = skin_of(mesh, cell_tags)
    if cell_tags not in _HULLS or _HULLS[cell_tags].is_stale(mesh):
        _HULLS[cell_tags] = Hull(mesh, skin, _SOURCES.pop(cell_tags, None))
    return _HULLS[cell_tags]
