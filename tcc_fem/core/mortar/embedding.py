"""Bodies that overlap in volume, such as a screw drawn in its tapping hole, found by casting rays into them."""

from dataclasses import dataclass, fields
from weakref import WeakKeyDictionary

from mpi4py import MPI

import numpy as np
from numpy import ndarray

from tcc_fem.core.mesh import rays, reference, simplices
from tcc_fem.core.mesh.face import Face, Weight, dots
from tcc_fem.core.mesh.hull import Hull
from tcc_fem.core.mesh.nearby import fetch
from tcc_fem.core.mesh.rays import Obstacles
from tcc_fem.core.mortar import gaps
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
    """Points of a body's true surface.

    Attributes:
        facets: The facet of each.
        areas: The area that it stands for.
        normals: The outward normal there.
        lifts: How far outside the flat facet it lies.
        errors: How far it may lie from the real surface.
    """

    facets: ndarray
    areas: ndarray
    points: ndarray
    normals: ndarray
    lifts: ndarray
    errors: ndarray

    def __len__(self) -> int:
        return len(self.facets)

    def take(self, rows: ndarray) -> "_Samples":
        return _Samples(*(getattr(self, each.name)[rows] for each in fields(self)))


@dataclass(frozen=True)
class _Skin:
    """Points on the skin of the common volume.

    Attributes:
        depths: How far inwards from the point both bodies go on.
        is_opposed: Whether they end there at a face of the other body that looks the other way.
        middles: The points halfway to that depth.
        volumes, centres: Each point's share of the volume, whatever its shape, before the weight; and where that lies.
    """

    points: ndarray
    areas: ndarray
    depths: ndarray
    is_opposed: ndarray
    middles: ndarray
    volumes: ndarray
    centres: ndarray


_FOUND: WeakKeyDictionary[Hull, dict[frozenset[int], _Skin | None]] = WeakKeyDictionary()


type Wholes = dict[int, tuple[list[bool], Obstacles]]
"""For a body, the ranks that last asked for all its facets, and those facets."""


def find_embedding(
    hull: Hull, between: tuple[int, int], weight: Weight, wholes: Wholes | None = None
) -> Embedding | None:
    """The overlap of two bodies as they are drawn, if rounding and faceting do not explain it. Collective.

    The calls for many pairs may share `wholes`, which starts empty, since one large body has many small neighbours.
    """
    found = _FOUND.setdefault(hull, {})
    if frozenset(between) not in found:
        found[frozenset(between)] = _common_skin(hull, min(between), max(between), {} if wholes is None else wholes)
    skin = found[frozenset(between)]
    if skin is None:
        return None
    depth = _median(hull.comm, skin.depths[skin.is_opposed], skin.areas[skin.is_opposed])
    opposed_areas = np.where(skin.is_opposed & (skin.depths <= DEEPEST * depth), skin.areas, 0.0)
    opposed_area, area = total(hull.comm, [opposed_areas.sum(), skin.areas.sum()])
    if opposed_area > _SHELL * area:
        volume = (opposed_areas * skin.depths / 2) @ weight(skin.middles)  # each of its two faces gives half
    else:
        volume = skin.volumes @ weight(skin.centres)
    ends = total(hull.comm, [(sign * skin.points).max(axis=0, initial=-np.inf) for sign in (1, -1)], MPI.MAX)
    return Embedding(float(total(hull.comm, [volume])[0]), depth, float(ends.sum(axis=0).max()))


def _common_skin(hull: Hull, first: int, second: int, wholes: Wholes) -> _Skin | None:
    boxes = np.array([hull.boxes[first], hull.boxes[second]])
    common = np.array([boxes[:, 0].max(axis=0), boxes[:, 1].min(axis=0)])
    if ((common[1] - common[0])[: hull.face.dimension + 1] <= hull.precision).any():
        return None
    found = (_embedded(hull, *bodies, common, wholes) for bodies in ((first, second), (second, first)))
    sides = [side for side in found if side]
    if total(hull.comm, [sum(len(side.areas) for side in sides)])[0] < 2:  # one point may be a ray that slipped
        return None
    return _Skin(*(np.concatenate([getattr(side, each.name) for side in sides]) for each in fields(_Skin)))


def _median(comm: MPI.Intracomm, values: ndarray, weights: ndarray) -> float:
    """The weighted median of positive values on all ranks, to about 1 %; zero if there are none."""
    low, high = total(comm, [-values.min(initial=np.inf), values.max(initial=0)], MPI.MAX) * [-1, 1]
    if high == 0:
        return 0.0
    edges = np.geomspace(low, high, 1024)
    sums = np.cumsum(total(comm, np.bincount(np.searchsorted(edges[:-1], values), weights, len(edges))))
    return float(edges[np.searchsorted(sums, 0.4999 * sums[-1])])


def _samples(face: Face, box: ndarray, precision: float) -> _Samples:
    """A few points on each facet, as far as they lie in a box."""
    facets, corners = simplices.through_corners(face)
    local, weights = reference.quadrature(simplices.shape_name(face.dimension), 2)
    normals, sizes = simplices.unit_normals(corners, face.normals[facets])
    flat = simplices.barycentric(local) @ corners
    points, normals = gaps.onto_surface(face, facets, flat, normals[:, None])
    errors = np.full(len(face), precision)
    if face.surface is not None:
        errors += face.surface.errors + np.where(face.surface.is_known, 0.0, rays.margins(face))
    facets = facets.repeat(len(weights))
    samples = _Samples(
        facets=facets,
        areas=np.outer(sizes, weights).ravel(),
        points=points.reshape(-1, 3),
        normals=normals.reshape(-1, 3),
        lifts=dots(points - flat, normals).ravel(),
        errors=errors[facets],
    )
    return samples.take(((samples.points >= box[0] - precision) & (samples.points <= box[1] + precision)).all(axis=1))


def _embedded(hull: Hull, own: int, other: int, common: ndarray, wholes: Wholes) -> _Skin | None:
    """Look inwards from points of one body. If the first face of the other is met from inside, the point is in it."""
    face = hull.face.take(hull.rows_near(own, common))
    samples = _samples(face, common, hull.precision)
    asking = hull.comm.allgather(len(samples) > 0)
    if not any(asking):
        return None
    # A ray may leave its own body, and the common box, long before it leaves the other.
    if other not in wholes or wholes[other][0] != asking:
        wholes[other] = (asking, _obstacles(hull, other, hull.boxes[other], samples))
    outer = wholes[other][1]
    length = float(np.linalg.norm(hull.boxes[other][1] - hull.boxes[other][0]))
    found = outer.crossings(samples.points, -samples.normals, -samples.errors, np.full(len(samples), length))

    facets = samples.facets[found.rays]
    rounding = gaps.rounding(face, outer.face, facets, found.facets)
    tolerances = rounding + samples.errors[found.rays] + found.errors
    # Facets that coincide touch, whatever was made of their surfaces.
    is_parallel = np.abs(dots(face.normals[facets], outer.face.normals[found.facets])) > 1 - 1e-9
    coincide = is_parallel & (np.abs(found.flat_distances - samples.lifts[found.rays]) <= rounding / 100)
    is_at_start = coincide | (np.abs(found.distances) <= tolerances)
    is_flush = found.any(is_at_start & (found.cosines < -gaps.FACING), len(samples))
    # A ray that starts by leaving or grazing the other body says nothing of its inside.
    is_touching = found.any(is_at_start & (found.cosines >= -gaps.FACING), len(samples))
    nearest = found.first(~is_at_start & (found.distances > 0), len(samples))
    rows = np.flatnonzero((nearest >= 0) & ~is_touching)
    rows = rows[found.cosines[nearest[rows]] > 0]
    if not anywhere(hull.comm, len(rows) > 0):
        return None

    samples = samples.take(rows)
    exits = nearest[rows]
    inner = _obstacles(hull, own, common, samples)
    own_depths = _exits(inner, samples, -samples.normals, length)
    depths = np.minimum(found.distances[exits], own_depths)
    is_opposed = (found.cosines[exits] > gaps.FACING) & (found.distances[exits] + tolerances[exits] < own_depths)
    # The facets of a bore cut through the shaft in it, so a point may be inside them and outside the real body.
    is_false = np.zeros(len(samples), bool)
    for step in (np.minimum(depths / 2, 2 * tolerances[exits]), depths / 2):
        probes = samples.points - step[:, None] * samples.normals
        is_false |= outer.are_just_outside(probes) | inner.are_just_outside(probes)

    volumes, centres = _columns(samples, inner, outer, length)
    volumes[is_flush[rows]] /= 2  # both bodies have a face there
    middles = samples.points - samples.normals * depths[:, None] / 2
    parts = (samples.points, samples.areas, depths, is_opposed, middles, volumes, centres)
    return _Skin(*(each[~is_false] for each in parts))


def _columns(samples: _Samples, inner: Obstacles, outer: Obstacles, length: float) -> tuple[ndarray, ndarray]:
    """The volume and the centre of parallel columns into the common volume, which from all its skin fill it twice."""
    slant = np.where(np.arange(3) <= inner.face.dimension, _SLANT, 0.0)
    slant /= np.linalg.norm(slant)
    cosines = samples.normals @ slant
    inwards = -np.sign(cosines)[:, None] * slant
    chords = np.minimum(_exits(inner, samples, inwards, length), _exits(outer, samples, inwards, length))
    chords[chords == np.inf] = 0.0
    return samples.areas * np.abs(cosines) * chords / 2, samples.points + inwards * chords[:, None] / 2


def _obstacles(hull: Hull, body: int, box: ndarray, samples: _Samples) -> Obstacles:
    """The facets of a body near a box, on the ranks that have samples. Collective."""
    face = hull.face.take(hull.rows_near(body, box))
    wanted = box[None] if len(samples) else np.empty((0, 2, 3))
    return Obstacles(fetch(hull.comm, face, rays.margins(face) + hull.precision, wanted))


def _exits(obstacles: Obstacles, samples: _Samples, directions: ndarray, length: float) -> ndarray:
    """How far a ray from each sample goes until it leaves a body; infinite if it does not."""
    found = obstacles.crossings(samples.points, directions, samples.errors, np.full(len(samples), length))
    nearest = found.first((found.cosines > 0) & (found.distances > samples.errors[found.rays]), len(samples))
    return np.append(found.distances, np.inf)[nearest]
