"""The statistics of heights from which form and waviness have been removed."""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np

from tcc_fem.errors import InputError
from tcc_fem.laws import surfaces
from tcc_fem.laws.checks import MARGIN, Array
from tcc_fem.laws.topography import Topography

# The weights of the slope between two points, and of the curvature at a point, by their order of accuracy.
_DIFFERENCES: dict[int, tuple[list[float], list[float]]] = {
    2: ([-1, 1], [1, -2, 1]),
    6: (
        [-3 / 640, 25 / 384, -75 / 64, 75 / 64, -25 / 384, 3 / 640],
        [1 / 90, -3 / 20, 3 / 2, -49 / 18, 3 / 2, -3 / 20, 1 / 90],
    ),
}
#: A map has a lay when its steepest direction has this many times the slope of its gentlest.
_LAY = 1.25


@dataclass(frozen=True)
class Moments:
    """A face's σ, m and m₄ at one sampling interval, in SI units.

    Attributes:
        interval: The sampling interval; for a map, the geometric mean of the two.
        slope_across: For a face with a lay, m across it. `slope` is then the geometric mean of this and the next.
        slope_along: m along the lay.
        lay: The angle from x to the lay, towards y, in radians.
    """

    interval: float
    roughness: float
    slope: float
    curvature_variance: float
    slope_across: float | None = None
    slope_along: float | None = None
    lay: float | None = None

    @property
    def bandwidth(self) -> float:
        """α = σ²m₄/m₂²."""
        return surfaces.bandwidth(self.roughness, self.slope, self.curvature_variance)

    def surface(self) -> surfaces.Surface:
        """The face for the laws. It has summits if its bandwidth is one that a random surface can have."""
        sigma = self.roughness
        m = self.slope
        m4 = self.curvature_variance
        if self.bandwidth < 1.5:
            return surfaces.Surface(sigma, m, m4)
        summits = surfaces.summit_density(m, m4), surfaces.summit_radius(m4), surfaces.summit_deviation(sigma, m, m4)
        return surfaces.Surface(sigma, m, m4, *summits)

    def with_trace_along(self, along: "Moments") -> "Moments":
        """A ground face, from this trace across its lay and one along it."""
        slope = surfaces.ground_slope(self.slope, along.slope)
        curvature = math.sqrt(self.curvature_variance * along.curvature_variance)
        # A trace along the lay stays on one ridge, and misses most of the heights.
        return Moments(self.interval, max(self.roughness, along.roughness), slope, curvature, self.slope, along.slope)


def _mean(values: Array) -> float:
    known = values[~np.isnan(values)]
    if known.size < 8:
        raise InputError("Too few neighbouring points were measured to give slopes at this sampling interval.")
    return float(known.mean())


def _geometric_mean(values: list[float]) -> float:
    return float(math.prod(values) ** (1 / len(values)))


def _difference(heights: Array, weights: list[float], axis: int, stride: int) -> Array:
    heights = np.moveaxis(heights, axis, 0)
    count = max(len(heights) - (len(weights) - 1) * stride, 0)
    return np.asarray(sum(weight * heights[i * stride :][:count] for i, weight in enumerate(weights)))


def moments(face: Topography, strides: tuple[int, ...], order: int = 6, lay: float | None = None) -> Moments:
    """σ, m and m₄, from differences of this order between points that are `strides` apart along each axis.

    A map's m and m₄ are the geometric means of those along its axes. If it has a `lay`, `along_lay` comes first.
    """
    first, second = _DIFFERENCES[order]
    steps = np.multiply(strides, face.spacing)
    slopes = []
    curvatures = []
    for axis, (stride, step) in enumerate(zip(strides, steps, strict=True)):
        slopes.append(_mean(np.abs(_difference(face.heights, first, axis, stride))) / step)
        curvatures.append(_mean(_difference(face.heights, second, axis, stride) ** 2) / step**4)
    # Perfectly straight ridges have no slope along them, which would leave nothing of the means.
    slopes = [max(slope, 1e-3 * max(slopes)) for slope in slopes]
    curvatures = [max(curvature, 1e-12 * max(curvatures)) for curvature in curvatures]
    interval = _geometric_mean(steps.tolist())
    m = _geometric_mean(slopes)
    m4 = _geometric_mean(curvatures)
    sides = () if lay is None else (max(slopes), min(slopes), lay)
    return Moments(interval, float(np.nanstd(face.heights)), m, m4, *sides)


def along_lay(face: Topography) -> tuple[Topography, float | None]:
    """The face on axes along and across its lay, and the lay's angle from x; None if it has no lay."""
    if face.heights.ndim == 1:
        return face, None
    # Near the spacing, differences would favour the grid's own directions.
    gx, gy = map(np.asarray, np.gradient(face.smoothed(8 * max(face.spacing)).heights, *face.spacing))
    shared = _mean(gx * gy)
    (least, most), directions = np.linalg.eigh([[_mean(gx**2), shared], [shared, _mean(gy**2)]])
    if most < _LAY**2 * least:
        return face, None
    # A lay along x is 0 and never π, whichever way the sums round.
    lay = max((math.atan2(directions[1, 0], directions[0, 0]) + MARGIN) % math.pi - MARGIN, 0.0)
    is_on_an_axis = most * (math.sin(2 * lay) / 2) ** 2 < 0.003 * least
    return face if is_on_an_axis else face.turned(lay), lay


def height_statistics(face: Topography) -> dict[str, float]:
    """Ra, the skewness and kurtosis, and the highest peak and deepest valley in units of σ."""
    heights = face.heights[~np.isnan(face.heights)]
    heights = heights - heights.mean()
    scaled = heights / heights.std()
    squares = scaled * scaled
    return {
        "ra": float(np.abs(heights).mean()),
        "skewness": float((squares * scaled).mean()),
        "kurtosis": float((squares * squares).mean()),
        "highest_peak": float(scaled.max()),
        "deepest_valley": float(-scaled.min()),
    }


def counted_summits(face: Topography, strides: tuple[int, ...]) -> float:
    """The points that are higher than all their neighbours, per metre of a profile or per m² of a map."""
    heights = face.heights[tuple(slice(None, None, stride) for stride in strides)]

    def shifted(offsets: tuple[int, ...]) -> Array:
        return heights[tuple(slice(1 + i, count - 1 + i) for i, count in zip(offsets, heights.shape, strict=True))]

    middle = shifted((0,) * heights.ndim)
    highest = np.full(middle.shape, -np.inf)
    for offsets in filter(any, product((-1, 0, 1), repeat=heights.ndim)):
        highest = np.maximum(highest, shifted(offsets))
    # An instrument's steps make many neighbours equal, and neither of those is a summit.
    is_summit = middle > highest + MARGIN * np.nanstd(heights)
    share = is_summit.sum() / max(int((~np.isnan(middle + highest)).sum()), 1)
    return float(share / (math.prod(strides) * math.prod(face.spacing)))
