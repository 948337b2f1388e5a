"""The track of a body whose material turns through a still mesh.

Each point of the track passes under the whole of the other body, so it loses the mean round its circle of what is
worn there. The circles are told apart by their distance across the track, along which the depth is piecewise linear.
"""

import math

import numpy as np
from numpy import ndarray
from scipy import sparse

from tcc_fem.core.fields.site import Site
from tcc_fem.core.mesh import reference
from tcc_fem.core.mesh.face import Face, dots, norms, perpendicular
from tcc_fem.core.parallel.exchange import anywhere, extremes, total
from tcc_fem.errors import InputError

_DIVISIONS = 8  # of a facet's edge: its parts are then much narrower than the spacing of the circles
_FACING = 0.3  # the least cosine between the track's normals and their mean, in a plane through the axis


class Track:
    """Evens depths round an axis, for the present points of a contact. Collective.

    Args:
        site: The contact, in 3D or in a plane that is square to the axis.
        axis: A unit vector.
        origin: A point of the axis.

    Attributes:
        mortar: The points.
        coverage: The share of each point's circle that is in contact.

    Raises:
        InputError: The faces are not one track.
    """

    def __init__(self, site: Site, axis: ndarray, origin: ndarray) -> None:
        self.mortar = site.mortar
        self._comm = site.comm
        self._axis = axis
        self._origin = origin
        cover = site.pairing.slave
        face = cover.face
        local = reference.tiling(face.shape, _DIVISIONS).mean(axis=1)
        points = face.positions(slice(None), local)
        areas = norms(perpendicular(face.tangents(slice(None), local))) * site.weight(points)
        areas *= (cover.mass.sum(axis=(1, 2)) / areas.sum(axis=1))[:, None]
        cosines = self._find_direction(face, areas.sum(axis=1))
        self._place_circles(face, site.pairing.master.face)

        radii = self._in_meridian(points)[..., 0]
        widths = areas * cosines[:, None] / (2 * math.pi * radii)
        shapes = reference.shapes(face.shape, face.degree, local)
        rows = np.broadcast_to(np.arange(widths.size).reshape(*widths.shape, 1), (*widths.shape, shapes.shape[1]))
        columns = np.broadcast_to(np.arange(face.dofs.size).reshape(len(face), 1, shapes.shape[1]), rows.shape)
        entries = ((widths[..., None] * shapes).ravel(), (rows.ravel(), columns.ravel()))
        from_nodes = sparse.csr_array(entries, shape=(widths.size, face.dofs.size))
        # Between its nodes a facet is taken to follow the circles, as the true face does where a chord cuts inside.
        across = self._across(face.points) @ reference.shapes(face.shape, face.order, local).T
        self._to_circles = self._hats(across.ravel()).T @ from_nodes
        self._to_points = self._hats(self._across(self.mortar.points))
        self.coverage = self.even(np.ones(len(self.mortar.areas)))

    def even(self, depths: ndarray) -> ndarray:
        """The mean round each point's circle of depths at the points, which are zero outside the contact."""
        from scipy.linalg import solve_banded  # slow to load

        sections = total(self._comm, self._to_circles @ self.mortar.to_facets(depths).ravel())
        return np.maximum(self._to_points @ solve_banded((1, 1), self._mass, sections), 0.0)

    def _in_meridian(self, points: ndarray) -> ndarray:
        """The radius and the height along the axis."""
        arms = points - self._origin
        heights = arms @ self._axis
        return np.stack([norms(arms - heights[..., None] * self._axis), heights], axis=-1)

    def _across(self, points: ndarray) -> ndarray:
        return np.asarray(self._in_meridian(points) @ self._direction)

    def _find_direction(self, face: Face, areas: ndarray) -> ndarray:
        """Set the direction across the track. Returns the cosine of each facet's slant to it."""
        arms = face.corners.mean(axis=1) - self._origin
        outwards = arms - (arms @ self._axis)[:, None] * self._axis
        radial = dots(face.normals, outwards) / np.maximum(norms(outwards), 1e-300)
        normals = np.column_stack([radial, face.normals @ self._axis])
        normals /= np.maximum(norms(normals), 1e-300)[:, None]
        mean = total(self._comm, areas @ normals)
        mean /= max(float(np.linalg.norm(mean)), 1e-300)
        cosines = normals @ mean
        if anywhere(self._comm, (cosines < _FACING).any()):
            raise InputError(
                "the turning body's faces in this joint look in several directions, so they are not one track of "
                "wear. Give each its own interface, with 'faces'."
            )
        self._direction = np.array([mean[1], -mean[0]])
        return np.asarray(cosines)

    def _place_circles(self, slave: Face, master: Face) -> None:
        """As many as the slave has nodes across the track. In a plane there is one, for a metre of depth."""
        if slave.dimension == 1:
            self._mass = np.array([[0.0], [1.0], [0.0]])
            return
        lows, highs = zip(*(extremes(self._comm, self._across(face.points)) for face in (slave, master)), strict=True)
        spans, facets = total(self._comm, [np.ptp(self._across(slave.corners), axis=1).sum(), len(slave)])
        self._first = max(lows)
        width = min(highs) - self._first
        count = max(math.floor(width * slave.degree * facets / spans + 0.43), 1)  # no regular mesh is on the verge
        self._spacing = width / count
        self._mass = np.outer([1, 4, 1], np.full(count + 1, self._spacing / 6))  # the hats' products, as three bands
        self._mass[1, [0, -1]] /= 2

    def _hats(self, across: ndarray) -> sparse.csr_array:
        """The matrix from values on the circles to those at these distances across the track."""
        count = self._mass.shape[1]
        if count == 1:
            return sparse.csr_array(np.ones((len(across), 1)))
        places = np.clip((across - self._first) / self._spacing, 0, count - 1)
        inner = np.minimum(places.astype(np.int64), count - 2)
        values = np.column_stack([inner + 1 - places, places - inner]).ravel()
        columns = np.column_stack([inner, inner + 1]).ravel()
        return sparse.csr_array((values, columns, 2 * np.arange(len(across) + 1)), shape=(len(across), count))
