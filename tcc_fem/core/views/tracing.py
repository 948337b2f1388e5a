"""Where diffuse rays first land. Embree traces them, or the package's own search where that is not installed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy import ndarray

from tcc_fem.core import kernels
from tcc_fem.core.mesh import simplices
from tcc_fem.core.mesh.face import dots, norms, perpendicular
from tcc_fem.core.views.scene import Triangles

#: What a ray may end in, other than the front of a facet.
ESCAPED = -1
BURIED = -2  # it met a facet from behind, so it started inside a body

_LIFT = 2e-6  # of the scene's size: how far off its facet a ray starts, for Embree's single precision
_REFLECTIONS = 1000
# The steps of a Kronecker sequence, for the azimuth and the place in a patch; and those from patch to patch.
_STEPS = np.sqrt([1.25, 2.0, 3.0]) % 1 + [0.5, 0.0, 0.0]
_SHIFTS = np.sqrt([7.0, 11.0, 13.0, 19.0]) % 1

type _Search = Callable[[ndarray, ndarray], ndarray]
"""From rays' starts and directions to the first triangle on each, or −1."""


@dataclass(frozen=True)
class Mirror:
    """A plane of symmetry. The scene lies where normal·x ≥ offset."""

    normal: ndarray
    offset: float


class Tracer:
    """Sends rays from patches. The rays of a patch depend only on its number and its triangles.

    Args:
        triangles: All that rays may land on.
        patches: The patch of each of the scene's facets, or −1.
        mirrors: The planes that reflect rays.
        is_plane: Whether the rays stay in the plane z = 0.
    """

    def __init__(self, triangles: Triangles, patches: ndarray, mirrors: Sequence[Mirror], *, is_plane: bool) -> None:
        low = triangles.corners.min(axis=(0, 1))
        high = triangles.corners.max(axis=(0, 1))
        centre = (low + high) / 2
        size = (high - low).max()
        self._corners = (triangles.corners - centre) / size
        self._facets = triangles.facets
        self._is_plane = is_plane
        self._mirrors = np.array([each.normal for each in mirrors]).reshape(-1, 3)
        self._offsets = (np.array([each.offset for each in mirrors]) - self._mirrors @ centre) / size
        spans = perpendicular(simplices.edges(self._corners))
        areas = norms(spans)
        self._normals = spans / np.maximum(areas, 1e-300)[:, None]
        self._search = _search_of(self._corners, self._normals, np.flatnonzero(areas > 0))

        owners = patches[triangles.facets[: triangles.sources]]
        sources = np.flatnonzero((owners >= 0) & (areas[: triangles.sources] > 0))
        self._sources = sources[np.argsort(owners[sources], kind="stable")]
        self._starts = np.searchsorted(owners[self._sources], np.arange(patches.max() + 2))
        self._summed_areas = np.append(0.0, np.cumsum(areas[self._sources]))

    def send(self, patches: ndarray, rays: int) -> tuple[ndarray, ndarray]:
        """The facets (patch, ray) that the rays leave, and those that they reach, or `ESCAPED` or `BURIED`."""
        steps = np.arange(rays)
        shifts = (patches[:, None] + 1) * _SHIFTS[:, None, None] % 1
        slope = ((steps + shifts[0]) / rays).ravel()
        turn, along, across = ((steps * _STEPS[:, None, None] + shifts[1:]) % 1).reshape(3, -1)
        triangles, starts = self._places(patches.repeat(rays), along, across)
        normals = self._normals[triangles]
        if self._is_plane:
            starts[:, 2] = 0.0
            sines = (2 * slope - 1)[:, None]
            directions = sines * normals[:, [1, 0, 2]] * [1, -1, 0] + np.sqrt(1 - sines**2) * normals
        else:
            directions = _lambertian(normals, slope, turn)
        ends = self._follow(starts + _LIFT * normals, directions)
        return self._facets[triangles].reshape(-1, rays), ends.reshape(-1, rays)

    def _places(self, patches: ndarray, along: ndarray, across: ndarray) -> tuple[ndarray, ndarray]:
        """Triangles and points in them, spread as evenly over the patches as the two shares are over a square."""
        summed = self._summed_areas
        first = self._starts[patches]
        last = self._starts[patches + 1]
        areas = summed[first] + along * (summed[last] - summed[first])
        rows = (np.searchsorted(summed, areas, side="right") - 1).clip(first, last - 1)
        reach = np.sqrt(((areas - summed[rows]) / (summed[rows + 1] - summed[rows] + 1e-300)).clip(0, 1))
        weights = np.column_stack([1 - reach, reach * (1 - across), reach * across])
        weights = (weights + 1e-4) / (1 + 3e-4)  # a ray from an edge could slip past the facet beside it
        triangles = self._sources[rows]
        return triangles, np.einsum("rc,rci->ri", weights, self._corners[triangles])

    def _follow(self, starts: ndarray, directions: ndarray) -> ndarray:
        ends = np.full(len(starts), BURIED)  # as one that is still between mirrors at the end counts
        rays = np.arange(len(starts))
        for _ in range(_REFLECTIONS):
            hits = self._search(starts, directions)
            is_front = dots(directions, self._normals[hits]) < 0
            landed = np.where(hits < 0, ESCAPED, np.where(is_front, self._facets[hits], BURIED))
            if not len(self._mirrors):
                return landed
            # Nothing lies behind a mirror, so only rays that meet nothing can reach one.
            mirrors, distances = self._next_mirror(starts, directions)
            goes_on = (hits < 0) & np.isfinite(distances)
            goes_on[goes_on] = ~self._is_leaving(starts[goes_on], directions[goes_on])
            ends[rays[~goes_on]] = landed[~goes_on]
            if not goes_on.any():
                break
            rays = rays[goes_on]
            normals = self._mirrors[mirrors[goes_on]]
            directions = directions[goes_on]
            starts = starts[goes_on] + distances[goes_on, None] * directions + _LIFT / 4 * normals
            directions = directions - 2 * dots(directions, normals)[:, None] * normals
        return ends

    def _next_mirror(self, starts: ndarray, directions: ndarray) -> tuple[ndarray, ndarray]:
        """The first mirror on each ray and the distance to it, which is infinite if there is none."""
        heights = np.maximum(np.einsum("ri,mi->rm", starts, self._mirrors) - self._offsets, 0.0)
        speeds = -np.einsum("ri,mi->rm", directions, self._mirrors)
        distances = np.divide(heights, speeds, out=np.full(heights.shape, np.inf), where=speeds > 1e-12)
        return distances.argmin(axis=1), distances.min(axis=1)

    def _is_leaving(self, starts: ndarray, directions: ndarray) -> ndarray:
        """Which rays are past the scene, and go on away from it in a direction that no mirror turns back."""
        is_leaving = np.zeros(len(starts), bool)
        for way, extent in self._ways_out:
            is_leaving |= (dots(starts, way) > extent) & (dots(directions, way) >= 0)
        return is_leaving

    @cached_property
    def _ways_out(self) -> list[tuple[ndarray, float]]:
        """Directions along which no reflection slows a ray, and how far the scene reaches along each."""
        axes = np.vstack([self._mirrors, np.eye(3)])
        ways = np.vstack([axes, np.cross(axes[:, None], axes).reshape(-1, 3)])
        ways = np.vstack([ways, -ways])
        ways = ways[(norms(ways) > 1e-6) & (ways @ self._mirrors.T > -1e-9).all(axis=1)]
        ways = np.unique((ways / norms(ways)[:, None]).round(12) + 0.0, axis=0)
        return [(way, float(dots(self._corners, way).max())) for way in ways]


def _lambertian(normals: ndarray, slope: ndarray, turn: ndarray) -> ndarray:
    """Directions that follow the cosine law, from two shares that are spread evenly."""
    first = np.cross(normals, np.eye(3)[np.abs(normals).argmin(axis=1)])
    first /= norms(first)[:, None]
    sines = np.sqrt(slope)
    directions = (sines * np.cos(2 * np.pi * turn))[:, None] * first
    directions += (sines * np.sin(2 * np.pi * turn))[:, None] * np.cross(normals, first)
    return directions + np.sqrt(1 - slope)[:, None] * normals


def _search_of(corners: ndarray, normals: ndarray, rows: ndarray) -> _Search:
    """A search among these rows of the triangles."""
    try:
        search = _embree_search(corners[rows])
    except ImportError:
        search = _own_search(corners[rows], normals[rows])
    numbers = np.append(rows, -1)
    return lambda starts, directions: numbers[search(starts, directions)]


def _embree_search(corners: ndarray) -> _Search:
    from embreex.mesh_construction import TriangleMesh
    from embreex.rtcore_scene import EmbreeScene

    scene = EmbreeScene(robust=True)
    TriangleMesh(scene, corners.astype(np.float32))
    return lambda starts, directions: scene.run(starts.astype(np.float32), directions.astype(np.float32))


def _own_search(corners: ndarray, normals: ndarray) -> _Search:
    """The search that pairs joints. It finds every crossing of a ray, and so is slower."""
    boxes = simplices.boxes(corners, 1e-9)
    frames = simplices.frames(corners, normals)

    def search(starts: ndarray, directions: ndarray) -> ndarray:
        spans = np.column_stack([np.zeros(len(starts)), norms(starts) + 1])
        rays, hits, distances = kernels.cross(starts, directions, spans, boxes, corners, frames)
        order = np.lexsort([hits, distances, rays])
        order = order[distances[order] > 0]
        met, firsts = np.unique(rays[order], return_index=True)
        nearest = np.full(len(starts), -1)
        nearest[met] = hits[order[firsts]]
        return nearest

    return search
