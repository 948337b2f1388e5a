"""The true gap over an interface: integrated over tiles, and then read at the interface points."""

from dataclasses import dataclass

import numpy as np
from numpy import ndarray

from tcc_fem.core.mesh.face import Face, Weight, dots
from tcc_fem.core.mortar import gaps
from tcc_fem.core.mortar.tiles import Tiles

# What is integrated. Each is zero between faces that simply touch.
GAP, OPEN, INVERSE_GAP, ERROR, DOUBT, GROWTH, STRETCH, CROSS_STRETCH = range(8)
FIELD_COUNT = 8
_LEAST_RATIO = 1e-3


@dataclass(frozen=True)
class Opening:
    """The drawn gap at each interface point.

    Attributes:
        gaps: The distance between the true surfaces; negative where the bodies are embedded in each other.
        widths: The gap that conducts as the drawn one does around the point; zero where the faces touch.
        errors: How far out the gaps may be.
        doubts: The share of the point's area where the mesh cannot tell a gap from faceting or rounding.
        growth: The point's area over that of the slave's facets. A gap has side 1's area, an overlap the larger.
        stretch: The master's lengths over the slave's (2, point), along the principal directions; or None for ones.
    """

    gaps: ndarray
    widths: ndarray
    errors: ndarray
    doubts: ndarray
    growth: ndarray
    stretch: ndarray | None

    @classmethod
    def closed(cls, count: int) -> "Opening":
        zeros = np.zeros(count)
        return cls(zeros, zeros, zeros, zeros, zeros + 1, None)

    @classmethod
    def of(cls, gaps: ndarray, means: ndarray) -> "Opening":
        """From the gap at the points, and the means (point, field) of the fields over the facets around them."""
        # The harmonic mean of a gap passes the right heat on any mesh.
        is_open = (means[:, OPEN] > 0.5) & (means[:, INVERSE_GAP] > 0)
        widths = np.divide(means[:, OPEN], means[:, INVERSE_GAP], out=np.zeros(len(gaps)), where=is_open)
        growth = np.maximum(1 + means[:, GROWTH], _LEAST_RATIO)
        stretch = np.maximum(1 + means[:, [STRETCH, CROSS_STRETCH]].T, _LEAST_RATIO)
        return cls(gaps, widths, np.abs(means[:, ERROR]), np.clip(means[:, DOUBT], 0, 1), growth, stretch)


def is_open(tiles: Tiles, precision: float) -> ndarray:
    """Which tiles have anything to integrate."""
    return (np.abs(tiles.gaps) > precision).any(axis=1) | (tiles.errors > precision)


@dataclass(frozen=True)
class GapFields:
    """Gives the fields at quadrature points.

    Attributes:
        weight: The measure of the user's form.
        is_slave_first: Whether the slave is side 1.
        precision: The distance below which the coordinates say nothing.
    """

    weight: Weight
    is_slave_first: bool
    precision: float

    def __call__(
        self, slave: Face, master: Face, tiles: Tiles, points: ndarray, normals: ndarray, across: ndarray
    ) -> ndarray:
        """At points (tile, point, 3) of the slave, with its normals there and the points opposite on the master."""
        s, m = tiles.slave, tiles.master
        lines = gaps.spans(slave, master, s, m, points, normals, across)
        gap = np.where(tiles.is_settled[:, None], 0.0, lines.gaps)
        is_apart = np.abs(gap) > tiles.errors[:, None] + self.precision
        width = np.where(is_apart, gap, 0.0)

        is_round = gaps.are_concentric(slave, master, s, m)[:, None] & is_apart
        first, second = (slave.curvatures[s, axis, None] * is_round for axis in (0, 1))
        at_start = self.weight(lines.starts)
        hoop = _ratio(self.weight(lines.starts + width[..., None] * lines.directions), at_start)
        stretch = 1 + first * width
        cross_stretch = (1 + second * width) * hoop
        ratio = stretch * cross_stretch

        # Flat facets have less area than the surface that they stand for.
        sag = dots(lines.starts - points, lines.directions)
        rounded = dots(lines.directions, normals) / ((1 - first * sag) * (1 - second * sag))
        rounded = np.where(is_round, rounded * _ratio(at_start, self.weight(points)), 1.0)
        growth = rounded * np.where(width < 0, np.maximum(ratio, 1), 1.0 if self.is_slave_first else ratio)

        fields = np.empty((*gap.shape, FIELD_COUNT))
        fields[..., GAP] = gap
        fields[..., OPEN] = width > 0
        fields[..., INVERSE_GAP] = np.divide(1, width, out=np.zeros_like(gap), where=width > 0)
        fields[..., ERROR] = tiles.errors[:, None]
        fields[..., DOUBT] = tiles.is_doubtful[:, None]
        fields[..., GROWTH] = growth - 1
        fields[..., STRETCH] = np.where(width > 0, stretch - 1, 0.0)
        fields[..., CROSS_STRETCH] = np.where(width > 0, cross_stretch - 1, 0.0)
        return fields


def _ratio(above: ndarray, below: ndarray) -> ndarray:
    return np.divide(above, below, out=np.ones_like(above), where=(below > 0) & (above > 0))
