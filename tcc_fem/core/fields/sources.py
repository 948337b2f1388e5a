"""Fields from outside, which every rank holds whole, read at an interface: on a surface mesh, or at loose points."""

from dataclasses import dataclass

from mpi4py import MPI

import numpy as np
from numpy import ndarray

from tcc_fem.core.fields.nearest import FlatFacets
from tcc_fem.core.fields.projection import Samples
from tcc_fem.core.fields.site import Site
from tcc_fem.core.mesh.face import dots, norms
from tcc_fem.core.parallel.exchange import total

_OFF_PLANE = 0.02  # of a facet's size: how far apart two meshes of a flat face may lie
_BEYOND = 0.75  # of the source's spacing: how far it is continued past its edge


@dataclass(frozen=True)
class Reading:
    """A field at an interface's samples, as arrays (facet, point).

    Attributes:
        values: NaN where the field does not reach.
        is_continued: Where it was continued a little past its edge.
        integral: Of the source on its own points, or None if they do not span a surface.
    """

    samples: Samples
    values: ndarray
    is_continued: ndarray
    integral: float | None


def read_surface(corners: ndarray, values: ndarray, contact: Site, tolerance: float) -> Reading:
    """Read a field that is linear on simplices (patch, corner, 3). Collective.

    Where the source has both faces of the joint, the one with the greater integral is read.
    """
    comm = contact.comm
    whole = FlatFacets(corners)
    is_sound = whole.areas > 1e-12 * whole.areas.max()
    source = FlatFacets(corners[is_sound])
    values = values[is_sound]
    off = tolerance + _OFF_PLANE * source.sizes + _bulge(contact, source.sizes)
    samples = Samples.on(comm, contact.pairing.slave, contact.weight, float(np.median(source.sizes)))
    points = samples.points.reshape(-1, 3)
    normals = samples.normals.reshape(-1, 3)
    areas = samples.areas.ravel()
    heights, normals_below = _on_surface(comm, samples, source.corners.mean(axis=1))
    integrals = np.where(np.abs(heights) <= off, source.integrals(values, contact.weight(source.corners)), 0.0)
    layers = []
    for sign in (1, -1):
        found = source.nearest(points, off, _BEYOND * source.sizes, sign * normals)
        read = np.where(found.patches >= 0, dots(found.weights, values[found.patches]), np.nan)
        is_continued = found.beyond > 1e-6 * source.sizes[found.patches]
        layers.append((integrals[sign * dots(source.normals, normals_below) > 0.7].sum(), read, is_continued))
    layers.sort(key=lambda layer: -layer[0])
    first, read, is_continued = layers[0]
    second, other, is_other_continued = layers[1]
    is_inside = ~(np.isnan(read) | is_continued)
    is_other_inside = ~(np.isnan(other) | is_other_continued)
    twice, once = total(comm, [areas @ (is_inside & is_other_inside), areas @ is_other_inside])
    takes_other = np.isnan(read) | (is_other_inside & ~is_inside & (twice <= 0.5 * once))
    read = np.where(takes_other, other, read)
    is_continued = np.where(takes_other, is_other_continued, is_continued)
    return _reading(samples, read, is_continued, first if twice > 0.5 * once else first + second)


def read_points(coordinates: dict[str, ndarray], values: ndarray, contact: Site, tolerance: float) -> Reading:
    """Read a field given at points, by some of "x", "y", "z" and "r". It is constant along the others. Collective."""
    comm = contact.comm
    dimension = contact.space.mesh.topology.dim
    table = np.column_stack(list(coordinates.values()))
    spacing = norms(np.ptp(table, axis=0)) / len(table) ** (1 / min(dimension - 1, table.shape[1]))
    samples = Samples.on(comm, contact.pairing.slave, contact.weight, spacing or np.inf)
    points, normals = (each.reshape(-1, 3) for each in (samples.points, samples.normals))
    axes = ["xyz".find(name) for name in coordinates]
    asked = np.column_stack([coordinate(name, points, dimension) for name in coordinates])
    places = np.zeros((len(table), 3))
    off = tolerance + _OFF_PLANE * spacing + _bulge(contact, np.zeros(1))[0]
    is_spatial = "r" not in coordinates or dimension == 2
    if is_spatial:
        places[:, np.maximum(axes, 0)] = table
    if is_spatial and len(axes) == dimension:
        is_near = np.abs(_on_surface(comm, samples, places)[0]) <= off
        table = table[is_near]
        values = values[is_near]
        places = places[is_near]
    if len(table) < 2 or not np.ptp(table, axis=0).any():
        return _reading(samples, np.full(len(asked), np.nan), np.zeros(len(asked), bool), None)

    middle = table.mean(axis=0)
    frame = np.linalg.svd(table - middle, full_matrices=False)[2]
    turned = (table - middle) @ frame.T
    widths = np.ptp(turned, axis=0)
    rank = int((widths > 1e-4 * widths[0]).sum())
    asked_turned = (asked - middle) @ frame[:rank].T
    is_off = norms(asked - middle - asked_turned @ frame[:rank]) > off + 1e-4 * widths[0]
    if rank >= dimension:
        return _reading(samples, *_fit_locally(table, values, asked, normals[:, axes]), None)
    corners, simplices = _simplices(turned[:, :rank])
    flat = np.pad(asked_turned, [(0, 0), (0, 3 - rank)])
    source = FlatFacets(corners)
    found = source.nearest(flat, 1e-9 * widths[0], _BEYOND * source.sizes)
    read = np.where((found.patches >= 0) & ~is_off, dots(found.weights, values[simplices[found.patches]]), np.nan)
    integral = None
    if is_spatial and rank == dimension - 1:
        integral = _own_integral(contact, samples, places[simplices], values[simplices], axes, off)
    return _reading(samples, read, found.beyond > 1e-6 * widths[0], integral)


def coordinate(name: str, points: ndarray, dimension: int) -> ndarray:
    """A coordinate of points (..., 3). The radius is x in 2D, and the distance from the z axis in 3D."""
    return points[..., "xyz".index(name)] if name != "r" else norms(points[..., : dimension - 1])


def _reading(samples: Samples, values: ndarray, is_continued: ndarray, integral: float | None) -> Reading:
    return Reading(
        samples, values.reshape(samples.weights.shape), is_continued.reshape(samples.weights.shape), integral
    )


def _bulge(contact: Site, sizes: ndarray) -> ndarray:
    """How far from the interface's facets another mesh of its surface may lie, with facets of these sizes."""
    face = contact.pairing.slave.face
    bulges = face.bulges.max(axis=1, initial=0)
    bulge, curvature = total(contact.comm, [each.max(initial=0) for each in (bulges, bulges / face.sizes**2)], MPI.MAX)
    return np.asarray(bulge + curvature * sizes**2)


def _on_surface(comm: MPI.Intracomm, samples: Samples, points: ndarray) -> tuple[ndarray, ndarray]:
    """The height of points above the interface, continued past its edges, and its normal there."""
    from scipy.spatial import KDTree

    stride = samples.points.shape[1] // 7 | 1
    own, normals = (each[:, ::stride].reshape(-1, 3) for each in (samples.points, samples.normals))
    distances = np.full(len(points), np.inf)
    found = np.zeros((len(points), 5))
    if len(own):
        distances, nearest = KDTree(own).query(points)
        found = np.column_stack([dots(points - own[nearest], normals[nearest]), normals[nearest], np.ones(len(points))])
    is_nearest = distances == total(comm, distances, MPI.MIN)
    found = total(comm, np.where(is_nearest[:, None], found, 0.0))
    return found[:, 0] / found[:, 4], found[:, 1:4] / found[:, 4:]


def _simplices(points: ndarray) -> tuple[ndarray, ndarray]:
    """The segments or triangles between points on a line or in a plane: their corners in 3D, and their points."""
    from scipy.spatial import Delaunay

    if points.shape[1] == 1:
        # A repeated point is a step, in the order of the table's rows.
        order = np.argsort(points[:, 0] * (1 if points[-1, 0] >= points[0, 0] else -1), kind="stable")
        simplices = np.column_stack([order[:-1], order[1:]])
    else:
        simplices = Delaunay(points).simplices
    corners = np.pad(points, [(0, 0), (0, 3 - points.shape[1])])[simplices]
    areas = FlatFacets(corners).areas
    has_area = areas > 1e-9 * areas.mean()
    return corners[has_area], simplices[has_area]


def _own_integral(
    contact: Site, samples: Samples, corners: ndarray, values: ndarray, axes: list[int], off: float
) -> float | None:
    """The integral over a flat table's own simplices, less those that only bridge a hole or a notch of the face."""
    comm = contact.comm
    kept = np.isin(np.arange(3), np.maximum(axes, 0))
    if len(axes) < contact.space.mesh.topology.dim and total(comm, [(norms(samples.normals * kept) > 1e-6).sum()])[0]:
        return None
    face = FlatFacets(FlatFacets.of(samples.face).corners * kept)

    def are_on_face(points: ndarray, margin: float) -> ndarray:
        is_found = face.nearest(points, off, margin * face.sizes).patches >= 0
        return total(comm, is_found, MPI.MAX) > 0

    is_bridge = ~are_on_face(corners.mean(axis=1), 1e-6)
    is_bridge[is_bridge] = are_on_face(corners[is_bridge].reshape(-1, 3), 0.3).reshape(-1, corners.shape[1]).all(axis=1)
    return float(FlatFacets(corners).integrals(values, contact.weight(corners))[~is_bridge].sum())


def _fit_locally(table: ndarray, values: ndarray, asked: ndarray, normals: ndarray) -> tuple[ndarray, ndarray]:
    """On a curved face: a plane through the nearest values, weighted by distance and held within their range."""
    from scipy.spatial import KDTree

    tree = KDTree(table)
    count = min(len(table), 4 if table.shape[1] == 2 else 12)
    spacings = tree.query(table, count)[0][:, -1]
    distances, near = tree.query(asked, count)
    scale = distances[:, -1:] + 1e-300
    local = values[near]
    arms = (table[near] - asked[:, None]) / scale[..., None]
    arms -= dots(arms, normals[:, None])[..., None] * normals[:, None]
    basis = np.concatenate([np.ones((*near.shape, 1)), arms], axis=2)
    weights = 1 / ((distances / scale) ** 2 + 1e-3) ** 2
    weighted = (basis * weights[..., None]).transpose(0, 2, 1)
    ridge = 1e-4 * np.diag([0.0, *np.ones(table.shape[1])])
    fitted = np.linalg.solve(weighted @ basis + ridge, weighted @ local[..., None])[:, 0, 0]
    fitted = np.clip(fitted, local.min(axis=1), local.max(axis=1))
    return np.where(distances[:, 0] <= _BEYOND * spacings[near[:, 0]], fitted, np.nan), np.zeros(len(asked), bool)
