"""The depth that one side has lost, as an array with a row for each owned unknown.

In that form it can be added like a stored heat, and saved like a temperature.
"""

import numpy as np
from numpy import ndarray

from tcc_fem.core.fields.site import Site
from tcc_fem.core.mesh.face import Face, dots, norms
from tcc_fem.core.mortar.points import Mortar
from tcc_fem.core.parallel.exchange import Window

_SAME_FACE = 0.5  # the cosine between facets, below which they meet in an edge
_TO_CORNER = 0.2  # of a middle node's shape function


class PointStore:
    """For meshes that stay together. Either side's depth stands at the nodes of the interface points."""

    def __init__(self, site: Site) -> None:
        self._site = site

    def spread(self, depths: ndarray) -> ndarray:
        """From depths at the points to the store's array."""
        mortar = self._site.mortar
        nodal = np.zeros(mortar.ownership.local_size)
        nodal[mortar.dofs - mortar.ownership.start] = depths
        return nodal

    def at_points(self, nodal: ndarray) -> ndarray:
        """From the store's array to depths at the points."""
        mortar = self._site.mortar
        return nodal[mortar.dofs - mortar.ownership.start]

    def profile(self, nodal: ndarray) -> tuple[Face, ndarray]:
        """The worn facets, and the depth at each of their nodes. Collective."""
        return self._site.pairing.slave.face, self._site.mortar.to_facets(self.at_points(nodal))


class FaceStore:
    """For meshes that slide past each other. A side's depth stands at its own nodes, and goes with them. Collective.

    A node loses the volume that is worn under its shape function, over the whole area under that function. So the
    volume is kept, however little of a facet is covered.

    Args:
        site: The contact, which is followed when it is paired again.
        side: 0 or 1.
        face: All of that side's facets that may take part, where they are drawn.
    """

    def __init__(self, site: Site, side: int, face: Face) -> None:
        self._site = site
        self._side = side
        self._face = face
        self._mixing = _mixing(face)
        self._own_areas = face.mass_matrices(site.weight).sum(axis=1) @ self._mixing
        self._on_face = Window(site.mortar.ownership, face.dofs)
        self._mortar: Mortar | None = None

    def spread(self, depths: ndarray) -> ndarray:
        """From depths at the points to the store's array."""
        mortar = self._paired()
        volumes = np.zeros(len(self._areas))
        self._window.add(np.einsum("ps,psn->pn", mortar.to_facets(depths)[self._rows], self._coupling), volumes)
        return np.divide(volumes, self._areas, out=np.zeros_like(volumes), where=self._areas > 0)

    def at_points(self, nodal: ndarray) -> ndarray:
        """From the store's array to depths at the points."""
        mortar = self._paired()
        moments = np.zeros(self._site.pairing.slave.face.dofs.shape)
        np.add.at(moments, self._rows, np.einsum("psn,pn->ps", self._coupling, self._window.read(nodal)))
        return mortar.from_moments(moments)

    def profile(self, nodal: ndarray) -> tuple[Face, ndarray]:
        """The worn facets, and the depth at each of their nodes."""
        depths = self._on_face.read(nodal)
        rows = np.flatnonzero((depths != 0).all(axis=1))
        return self._face.take(rows), depths[rows] @ self._mixing.T

    def _paired(self) -> Mortar:
        mortar = self._site.mortar
        if mortar is self._mortar:
            return mortar
        pairing = self._site.pairing
        cover = self._site.covers[self._side]
        if cover is pairing.slave:
            dofs = cover.face.dofs
            self._rows = np.arange(len(dofs))
            self._coupling = cover.mass @ self._mixing
        else:
            dofs = pairing.master_dofs
            self._rows = pairing.places
            self._coupling = pairing.overlaps.cross_mass @ self._mixing
        self._window = Window(mortar.ownership, dofs)
        self._areas = self._areas_beside(cover.face, mortar)
        self._mortar = mortar
        return mortar

    def _areas_beside(self, covered: Face, mortar: Mortar) -> ndarray:
        """The area of each node of the covered facets. What lies round an edge of the body does not count."""
        drawn = Face.of(self._site.space, covered.facets)
        normals = np.zeros((mortar.ownership.local_size, 3))
        Window(mortar.ownership, drawn.dofs).add(drawn.normals.repeat(drawn.dofs.shape[1], axis=0), normals)
        at_nodes = self._on_face.read(normals)
        is_facing = dots(at_nodes, self._face.normals[:, None]) > _SAME_FACE * norms(at_nodes)
        areas = np.zeros(len(normals))
        self._on_face.add(self._own_areas * is_facing, areas)
        return areas


def _mixing(face: Face) -> ndarray:
    """Shape functions with positive integrals, as columns of the usual ones. Six-node triangles' corners have none."""
    mixing = np.eye(face.dofs.shape[1])
    if len(mixing) == 6:
        mixing[3:, :3] = _TO_CORNER * (1 - np.eye(3))  # each middle node lies opposite a corner
        mixing[3:, 3:] *= 1 - 2 * _TO_CORNER
    return mixing


type Store = PointStore | FaceStore
