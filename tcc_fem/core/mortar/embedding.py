"""Bodies that overlap in volume, such as a screw drawn in its tapping hole, found by casting rays into them."""

from dataclasses import dataclass

from mpi4py import MPI

import numpy as np
from numpy import ndarray

from tcc_fem.core.mesh import rays, reference, simplices
from tcc_fem.core.mesh.face import Face, Weight, dots
from tcc_fem.core.mesh.hull import Hull
from tcc_fem.core.mesh.nearby import fetch
from tcc_fem.core.mesh.rays import Obstacles
from tcc_fem.core.mortar import gaps
from tcc_fem.core.mortar.tiles import FACING
from tcc_fem.core.parallel.exchange import anywhere, total

DEEPEST = 3.0  # times the typical depth: that takes in a screw's flank, and not its tip
_SHELL = 0.75  # of the common volume's skin: if this much lies within that depth, the volume is a thin shell
_SLANT = np.array([0.5477225575, 0.6708203932, 0.5])  # a direction along which no part is drawn


@dataclass(frozen=True)
class Embedding:
    """The volume that two bodies share.

    Attributes:
        volume: Its size.
        depth: How deep the faces that oppose each other typically lie in the other body; zero if none do.
        extent: The longest side of the box around it.
    """

    volume: float
    depth: float
    extent: float


@dataclass(frozen=True)
class _Samples:
    """Points of one body's true surface that lie inside the other.

    Attributes:
        depths: How far inwards from the point both bodies go on.
        is_opposed: Whether they end there at a face of the other body that looks the other way.
        points, middles: The point, and the point halfway to that depth.
        volumes, centres: Its share of the common volume, whatever the shape, before the weight; and where that lies.
    """

    areas: ndarray
    depths: ndarray
    is_opposed: ndarray
    points: ndarray
    middles: ndarray
    volumes: ndarray
    centres: ndarray


def find_embedding(hull: Hull, between: tuple[int, int], weight: Weight) -> Embedding | None:
    """The overlap of two bodies as they are drawn, if rounding and faceting do not explain it. Collective."""
    boxes = np.array([hull.boxes[body] for body in between])
    common = np.array([boxes[:, 0].max(axis=0), boxes[:, 1].min(axis=0)])
    if (np.diff(common, axis=0)[0, : hull.face.dimension + 1] <= hull.precision).any():
        return None
    key = (min(between), max(between))
    if key not in hull.overlaps:
        hull.overlaps[key] = [_embedded(hull, own, other, common) for own, other in (key, key[::-1])]
    sides: list[_Samples] = hull.overlaps[key]  # type: ignore[assignment]
    found = _Samples(*(np.concatenate(each) for each in zip(*(vars(side).values() for side in sides), strict=True)))
    depth = _median(hull.comm, found.depths[found.is_opposed], found.areas[found.is_opposed])
    across = found.areas * (found.is_opposed & (found.depths <= DEEPEST * depth))
    of_shell = (across * found.depths / 2) @ weight(found.middles)
    sums = [len(across), found.areas.sum(), across.sum(), of_shell, found.volumes @ weight(found.centres)]
    count, skin, shell, of_shell, of_any_shape = total(hull.comm, sums)
    if count < 2:
        return None
    reach = total(hull.comm, [(sign * found.points).max(axis=0, initial=-np.inf) for sign in (1, -1)], MPI.MAX)
    volume = of_shell if shell > _SHELL * skin else of_any_shape
    return Embedding(float(volume), depth, float(reach.sum(axis=0).max()))


def _median(comm: MPI.Intracomm, values: ndarray, weights: ndarray) -> float:
    """The weighted median of positive values on all ranks, to about 1 %; zero if there are none."""
    low, high = total(comm, [-values.min(initial=np.inf), values.max(initial=0)], MPI.MAX) * [-1, 1]
    if high == 0:
        return 0.0
    edges = np.geomspace(low, high, 1024)
    sums = np.cumsum(total(comm, np.bincount(np.searchsorted(edges[:-1], values), weights, len(edges))))
    return float(edges[np.searchsorted(sums, 0.4999 * sums[-1])])


def _surface_points(face: Face) -> tuple[ndarray, ndarray, ndarray, ndarray, ndarray]:
    """A few points on each facet: the facet, the area, the point on the flat facet and on the surface, the normal."""
    facets, corners = simplices.through_corners(face)
    local, weights = reference.quadrature(simplices.shape_name(face.dimension), 2)
    normals, sizes = simplices.unit_normals(corners, face.normals[facets])
    flat = simplices.barycentric(local) @ corners
    points = flat.copy()
    normals = np.repeat(normals[:, None], len(weights), axis=1)
    if face.surface is not None:
        rows = np.flatnonzero(face.surface.is_curved[facets])
        normals[rows] = face.surface.normals(facets[rows], flat[rows])
        lifts = face.surface.distances(facets[rows], flat[rows], normals[rows])
        points[rows] += np.where(lifts < np.inf, lifts, 0.0)[..., None] * normals[rows]
    areas = np.outer(sizes, weights).ravel()
    return facets.repeat(len(weights)), areas, flat.reshape(-1, 3), points.reshape(-1, 3), normals.reshape(-1, 3)


def _embedded(hull: Hull, own: int, other: int, common: ndarray) -> _Samples:
    """Look inwards from points of one body. If the first face of the other is met from inside, the point is in it."""
    face = hull.face.take(hull.rows_near(own, common))
    facets, areas, flat, points, normals = _surface_points(face)
    is_near = ((points >= common[0] - hull.precision) & (points <= common[1] + hull.precision)).all(axis=1)
    facets, areas, flat, points, normals = (each[is_near] for each in (facets, areas, flat, points, normals))

    # A ray may leave its own body, and the common box, long before it leaves the other.
    length = float(np.linalg.norm(np.diff(hull.boxes[other], axis=0)))
    outer = _obstacles(hull, other, hull.boxes[other], is_wanted=len(points) > 0)

    slack = hull.precision + rays.margins(face)[facets] * (
        0.0 if face.surface is None else ~face.surface.is_known[facets]
    )
    slack = slack + (0.0 if face.surface is None else face.surface.errors[facets])
    found = outer.crossings(points, -normals, -slack, np.full(len(points), length))
    ray = found.rays
    rounding = gaps.rounding(face, outer.face, facets[ray], found.facets)
    tolerances = rounding + slack[ray] + found.errors
    # Facets that coincide touch, whatever was made of their surfaces.
    coincide = np.abs(found.flat_distances - dots(points - flat, normals)[ray]) <= rounding / 100
    coincide &= np.abs(dots(face.normals[facets[ray]], outer.face.normals[found.facets])) > 1 - 1e-9
    is_here = coincide | (np.abs(found.distances) <= tolerances)
    is_flush = np.bincount(ray, is_here & (found.cosines < -FACING), len(points)) > 0
    # A ray that starts by leaving or grazing the other body says nothing of its inside.
    is_touching = np.bincount(ray, is_here & (found.cosines >= -FACING), len(points)) > 0
    nearest = found.first(~is_here & (found.distances > 0), len(points))
    rows = np.flatnonzero((nearest >= 0) & ~is_touching)
    rows = rows[found.cosines[nearest[rows]] > 0]
    points = points[rows]
    normals = normals[rows]
    slack = slack[rows]
    exits = nearest[rows]

    inner = _obstacles(hull, own, common, is_wanted=len(points) > 0)
    own_depths = _exits(inner, points, -normals, slack, length)
    depths = np.minimum(found.distances[exits], own_depths)
    is_opposed = (found.cosines[exits] > FACING) & (found.distances[exits] + tolerances[exits] < own_depths)
    # The facets of a bore cut through the shaft in it, so a point may be inside them and outside the real body.
    is_real = np.ones(len(rows), bool)
    for step in (np.minimum(depths / 2, 2 * tolerances[exits]), depths / 2):
        probes = points - step[:, None] * normals
        is_real &= ~(outer.are_just_outside(probes) | inner.are_just_outside(probes)) | is_flush[rows]

    # Parallel rays into the common volume from all over its skin cross it twice.
    slant = _SLANT * (np.arange(3) <= face.dimension)
    slant /= np.linalg.norm(slant)
    cosines = normals @ slant
    inwards = -np.sign(cosines)[:, None] * slant
    chords = np.minimum(*(_exits(each, points, inwards, slack, length) for each in (inner, outer)))
    chords = np.where(chords < np.inf, chords, 0.0)
    volumes = areas[rows] * np.abs(cosines) * chords / np.where(is_flush[rows], 4, 2)  # both have a face that is flush
    middles = points - normals * depths[:, None] / 2
    centres = points + inwards * chords[:, None] / 2
    return _Samples(*(each[is_real] for each in (areas[rows], depths, is_opposed, points, middles, volumes, centres)))


def _obstacles(hull: Hull, body: int, box: ndarray, *, is_wanted: bool) -> Obstacles:
    """The facets of a body near a box, on the ranks that want them. Collective."""
    rows = hull.rows_near(body, box)
    face = hull.face.take(rows if anywhere(hull.comm, is_wanted) else rows[:0])
    wanted = box[None] if is_wanted else np.empty((0, 2, 3))
    return Obstacles(fetch(hull.comm, face, rays.margins(face) + hull.precision, wanted))


def _exits(obstacles: Obstacles, points: ndarray, directions: ndarray, slack: ndarray, length: float) -> ndarray:
    """How far each ray goes until it leaves a body; infinite if it does not."""
    found = obstacles.crossings(points, directions, slack, np.full(len(points), length))
    nearest = found.first((found.cosines > 0) & (found.distances > slack[found.rays]), len(points))
    return np.append(found.distances, np.inf)[nearest]
