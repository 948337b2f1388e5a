"""Measured heights on an even grid, and the removal of their form and waviness."""

import math
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from numpy.polynomial import legendre

from tcc_fem.errors import InputError
from tcc_fem.laws.checks import MARGIN, Array, Mask, positive, store

#: The fewest points along each axis that give statistics of any use.
LEAST_POINTS = 16


@dataclass(frozen=True, eq=False)
class Topography:
    """A profile or a height map, in m.

    Attributes:
        heights: Along x, or along x and y. NaN is a point that was not measured.
        spacing: The distance between points, for each axis. One number serves for both.
    """

    heights: Array
    spacing: tuple[float, ...]

    def __post_init__(self) -> None:
        heights = np.asarray(self.heights, dtype=float)
        steps = np.ravel(self.spacing).tolist()
        if heights.ndim not in (1, 2) or len(steps) not in (1, heights.ndim):
            raise InputError("Heights must be a profile or a map, with one spacing for each axis.")
        if min(heights.shape) < LEAST_POINTS:
            size = " × ".join(map(str, heights.shape))
            raise InputError(f"{size} points are too few for statistics. At least {LEAST_POINTS} are needed each way.")
        if np.isinf(heights).any() or np.count_nonzero(~np.isnan(heights)) < LEAST_POINTS:
            raise InputError(f"The heights must be finite, and at least {LEAST_POINTS} must have been measured.")
        steps = np.broadcast_to(steps, heights.ndim).tolist()
        store(self, heights=heights, spacing=tuple(positive("spacing", step) for step in steps))

    @property
    def lengths(self) -> tuple[float, ...]:
        """The extent along each axis."""
        return tuple((count - 1) * step for count, step in zip(self.heights.shape, self.spacing, strict=True))

    def less(self, other: "Topography") -> "Topography":
        """What is left when `other` is taken away."""
        return replace(self, heights=self.heights - other.heights)

    def form(self, degree: int) -> "Topography":
        """The least-squares polynomial of this total degree."""
        heights = self.heights.reshape(len(self.heights), -1)
        known = ~np.isnan(heights)
        level = np.nanmean(heights)
        along_x, along_y = (legendre.legvander(np.linspace(-1, 1, count), degree) for count in heights.shape)
        terms = [(i, j) for i, j in product(range(degree + 1), repeat=2) if i + j <= degree]
        i, j = np.array([term for term in terms if self.heights.ndim == 2 or term[1] == 0]).T
        # The normal equations separate by axis, so no matrix of points by terms is ever made.
        products = np.einsum("xa,xb,xy,yc,yd->abcd", along_x, along_x, 1.0 * known, along_y, along_y, optimize=True)
        moments = along_x.T @ np.where(known, heights - level, 0) @ along_y
        coefficients = np.zeros_like(moments)
        coefficients[i, j] = np.linalg.lstsq(products[i[:, None], i, j[:, None], j], moments[i, j])[0]
        return replace(self, heights=level + (along_x @ coefficients @ along_y.T).reshape(self.heights.shape))

    def smoothed(self, cutoff: float) -> "Topography":
        """The mean line of the Gaussian filter, which passes half of the amplitude at the wavelength `cutoff`.

        It is found as a weighted straight line about each point, so that it also holds at the ends and beside gaps.
        """
        heights = self.heights
        for axis, step in enumerate(self.spacing):
            heights = np.moveaxis(_regression(np.moveaxis(heights, axis, -1), cutoff / step), -1, axis)
        return replace(self, heights=heights)

    def filled(self) -> "Topography":
        """The same heights, with a smooth guess at each point that was not measured."""
        missing = np.isnan(self.heights)
        return replace(self, heights=_filled(self.heights, missing)) if missing.any() else self

    def turned(self, angle: float) -> "Topography":
        """A map on a square grid whose first axis lies at `angle` from x, by quintic splines. Beyond it is NaN."""
        from scipy import ndimage

        # A long strip would lie in a vast empty square, so only its start is taken.
        heights = self.heights[tuple(slice(math.ceil(8 * min(self.lengths) / step - MARGIN)) for step in self.spacing)]
        missing = np.isnan(heights)
        spacing = np.array(self.spacing)
        step = math.sqrt(math.prod(self.spacing))
        turn = np.array([[math.cos(angle), -math.sin(angle)], [math.sin(angle), math.cos(angle)]])
        middle = (np.array(heights.shape) - 1) / 2
        matrix = turn * step / spacing[:, None]
        shape = np.maximum(np.abs(turn.T) @ (2 * middle * spacing) / step + 1 + MARGIN, LEAST_POINTS).astype(int)
        grid = {"matrix": matrix, "offset": middle - matrix @ (shape - 1) / 2, "output_shape": tuple(shape)}
        if missing.any():
            heights = _filled(heights, missing)
        # The splines are poor beside an edge or a hole.
        holes = ndimage.binary_dilation(ndimage.binary_erosion(missing), iterations=3, border_value=1) | missing
        unsure = ndimage.affine_transform(1.0 * holes, **grid, order=1, cval=1.0) > MARGIN
        turned = ndimage.affine_transform(heights, **grid, order=5, mode="mirror")
        return Topography(np.where(unsure, np.nan, turned), (step, step))


def _filled(heights: Array, missing: Mask) -> Array:
    """Each lost point from its nearest neighbour, then relaxed towards the least curvature, so that no kink is left."""
    from scipy import ndimage

    heights = heights[tuple(ndimage.distance_transform_edt(missing, return_distances=False, return_indices=True))]
    for _ in range(40):
        heights -= missing * ndimage.laplace(ndimage.laplace(heights, mode="nearest"), mode="nearest") / 36
    return heights


def _regression(heights: Array, cutoff: float) -> Array:
    """Along the last axis, with the cutoff counted in points."""
    count = heights.shape[-1]
    known = ~np.isnan(heights)
    reach = min(math.ceil(cutoff), count - 1)
    x = np.arange(-reach, reach + 1) / min(cutoff, count)
    weights = np.exp(-((math.pi * np.arange(-reach, reach + 1) / cutoff) ** 2) / math.log(2))
    size = 1 << (count + reach).bit_length()

    def sums(values: Array, powers: int) -> list[Array]:
        spectrum = np.fft.rfft(values, size)
        return [
            np.fft.irfft(spectrum * np.fft.rfft(weights * x**power, size), size)[..., reach : reach + count].copy()
            for power in range(powers)
        ]

    w0, w1, w2 = sums(np.ones(count) if known.all() else 1.0 * known, 3)
    z0, z1 = sums(np.where(known, heights, 0), 2)
    # A point with no neighbours has no slope, and keeps its own height.
    w2 += 1e-11 * weights.sum()
    return np.divide(w2 * z0 - w1 * z1, w0 * w2 - w1**2, out=np.full(heights.shape, np.nan), where=known)
