"""Clip the facets of two faces on one rank against each other, and keep the pieces that touch."""

from dataclasses import dataclass, fields, replace

import numpy as np
from numpy import ndarray

from tcc_fem.core import kernels
from tcc_fem.core.mesh import simplices
from tcc_fem.core.mesh.face import Face, dots
from tcc_fem.core.mortar import gaps

# A normal is within 55° of its nearest axis, and one that faces it is then further than this cosine from that axis.
_NOT_FACING = -np.cos(np.radians(55) + np.arccos(gaps.FACING))
_NEARLY = 3.0  # times the distance that is allowed
_FANNING = 0.01  # normals that spread by more than this across a gap no longer count as parallel


@dataclass(frozen=True)
class Reach:
    """How far from each other the true surfaces may lie and be paired.

    Attributes:
        gap: Apart.
        depth: Embedded in each other.
        precision: The distance below which the coordinates say nothing.
    """

    gap: float
    depth: float
    precision: float

    def margins(self, face: Face) -> ndarray:
        """A bound on each facet's share of the distance over which it can be paired."""
        margins = _NEARLY * gaps.ROUNDING * face.sizes / 2 + max(self.gap, self.depth) / 2
        if face.surface is None:
            return margins
        return margins + face.surface.sags + gaps.BULGE_MARGIN * face.surface.slack


@dataclass(frozen=True)
class Tiles:
    """Simplices that tile the overlaps of facets. The arrays of corners are (tile, corner, ...).

    Attributes:
        slave, master: The facet of each tile in the two faces.
        on_slave, on_master: The corners of each tile in the facets' reference coordinates.
        corners, across: Its corners in space, on the slave and on the master.
        gaps: The true gap at its corners; negative where the bodies are embedded in each other.
        areas: Its area on the slave.
        spans: Its area in the slave's reference coordinates.
        errors: How far out the gap may be.
        is_settled: Whether the facets themselves show that the gap is zero.
        is_fanned: Whether it was projected along normals that spread, across a wide curved gap.
        is_doubtful: Whether it is paired only because the mesh cannot tell a gap here from faceting.
    """

    slave: ndarray
    master: ndarray
    on_slave: ndarray
    on_master: ndarray
    corners: ndarray
    across: ndarray
    gaps: ndarray
    areas: ndarray
    spans: ndarray
    errors: ndarray
    is_settled: ndarray
    is_fanned: ndarray
    is_doubtful: ndarray

    def __len__(self) -> int:
        return len(self.slave)

    def take(self, rows: ndarray | slice) -> "Tiles":
        return Tiles(*(getattr(self, each.name)[rows] for each in fields(self)))

    @classmethod
    def joined(cls, parts: list["Tiles"]) -> "Tiles":
        """All the parts, sorted by slave facet and then by master facet."""
        tiles = Tiles(*(np.concatenate([getattr(part, each.name) for part in parts]) for each in fields(cls)))
        return tiles.take(np.lexsort([tiles.master, tiles.slave]))

    def divided(self, children: ndarray) -> "Tiles":
        """Each tile cut into equal children, given by their weights (child, corner, parent's corner)."""
        tiles = self.take(np.arange(len(self)).repeat(len(children)))
        weights = np.tile(children, (len(self), 1, 1))
        return replace(
            tiles,
            on_slave=weights @ tiles.on_slave,
            on_master=weights @ tiles.on_master,
            corners=weights @ tiles.corners,
            across=weights @ tiles.across,
            gaps=np.einsum("tij,tj->ti", weights, tiles.gaps),
            areas=tiles.areas / len(children),
            spans=tiles.spans / len(children),
        )


def _pairs_within_groups(first: ndarray, first_groups: ndarray, second: ndarray, second_groups: ndarray) -> ndarray:
    """The boxes that meet and are of one group. Each group is moved to a place of its own on a lattice."""
    if len(first) == 0 or len(second) == 0:
        return np.empty((0, 2), np.int32)
    count = max(first_groups.max(), second_groups.max()) + 1
    spacing = 2 * (max(first.max(), second.max()) - min(first.min(), second.min()))
    side = int(np.cbrt(count)) + 1
    shifts = spacing * np.column_stack(np.unravel_index(np.arange(count), (side, side, side)))[:, None]
    return kernels.box_pairs(first + shifts[first_groups], second + shifts[second_groups])


def _opposed_pairs(first: ndarray, first_normals: ndarray, second: ndarray, second_normals: ndarray) -> ndarray:
    """The boxes that meet, less most of those that look the same way: a slender facet meets hundreds of its like."""
    directions = np.vstack([np.eye(3), -np.eye(3)])
    nearest = (first_normals @ directions.T).argmax(axis=1)
    parts = [np.empty((0, 2), np.int64)]
    for index in np.unique(nearest):
        own = np.flatnonzero(nearest == index)
        others = np.flatnonzero(second_normals @ directions[index] < _NOT_FACING)
        pairs = kernels.box_pairs(first[own], second[others])
        parts.append(np.column_stack([own[pairs[:, 0]], others[pairs[:, 1]]]))
    return np.concatenate(parts).astype(np.int32)


class _Clipping:
    """The simplices of two faces, and the pairs of them that may touch."""

    def __init__(self, slave: Face, master: Face, reach: Reach) -> None:
        self.slave = slave
        self.master = master
        self.s_facets, self.s_local, self.s_corners = simplices.along_curves(slave)
        self.m_facets, self.m_local, self.m_corners = simplices.along_curves(master)
        s_boxes = simplices.boxes(self.s_corners, reach.margins(slave)[self.s_facets])
        m_boxes = simplices.boxes(self.m_corners, reach.margins(master)[self.m_facets])
        if slave.groups is None or master.groups is None:
            pairs = _opposed_pairs(s_boxes, slave.normals[self.s_facets], m_boxes, master.normals[self.m_facets])
        else:
            pairs = _pairs_within_groups(s_boxes, slave.groups[self.s_facets], m_boxes, master.groups[self.m_facets])
        s, m = self.s_facets[pairs[:, 0]], self.m_facets[pairs[:, 1]]
        facing = np.flatnonzero(dots(slave.normals[s], master.normals[m]) < -gaps.FACING)
        self.pairs = pairs[facing[np.argsort(s[facing] * len(master) + m[facing], kind="stable")]]
        self.normals, self.sizes = simplices.unit_normals(self.s_corners, slave.normals[self.s_facets])

    def clip(self, offsets: ndarray | None = None) -> tuple[Tiles, ndarray, gaps.Certainty]:
        """Every overlap, with the slave's simplex of each, and how well its gap is known.

        Args:
            offsets: How far to carry each slave simplex along its true normals before it is clipped.
        """
        slave = self.slave
        master = self.master
        seen = self.s_corners
        normals = self.normals
        if offsets is not None:
            assert slave.surface is not None
            seen = seen + offsets[:, None, None] * slave.surface.normals(self.s_facets, seen)
            normals, _ = simplices.unit_normals(seen, normals)
        sources, shares, pieces = kernels.clip(self.pairs, seen[:, 0], simplices.frames(seen, normals), self.m_corners)
        first, second = self.pairs[sources].T
        s, m = self.s_facets[first], self.m_facets[second]
        count = slave.dimension + 1
        in_first = pieces[:, :, :count]
        in_second = pieces[:, :, 3 : 3 + count]
        corners = in_first @ self.s_corners[first]
        widths = pieces[:, :, 6] if offsets is None else pieces[:, :, 6] + offsets[first, None]
        known = gaps.certainty(slave, master, s, m, widths)
        if slave.surface is None:
            across = corners + widths[..., None] * normals[first, None]
        else:
            across = in_second @ self.m_corners[second]
            widths = gaps.spans(slave, master, s, m, corners, self.normals[first, None], across).gaps
            widths[known.is_settled] = 0.0
        shares = shares / slave.dimension
        local_sizes = np.abs(np.linalg.det(self.s_local[:, 1:] - self.s_local[:, :1]))
        tiles = Tiles(
            slave=s,
            master=m,
            on_slave=in_first @ self.s_local[first],
            on_master=in_second @ self.m_local[second],
            corners=corners,
            across=across,
            gaps=widths,
            areas=shares * self.sizes[first],
            spans=shares * local_sizes[first],
            errors=known.errors + known.unknown,
            is_settled=known.is_settled,
            is_fanned=np.zeros(len(s), bool) if offsets is None else offsets[first] != 0,
            is_doubtful=np.zeros(len(s), bool),
        )
        return tiles, first, known

    def offsets(self, tiles: Tiles, first: ndarray, is_paired: ndarray) -> ndarray | None:
        """For each slave simplex, its nearest gap if that is wide enough for the normals to spread; None if none is."""
        rows = np.flatnonzero(is_paired & gaps.are_concentric(self.slave, self.master, tiles.slave, tiles.master))
        if len(rows) == 0:
            return None
        widths = tiles.gaps[rows].mean(axis=1)
        order = np.argsort(-np.abs(widths))
        offsets = np.zeros(len(self.s_facets))
        offsets[first[rows[order]]] = widths[order]
        spread = offsets * self.slave.curvatures[self.s_facets, 0]
        offsets[(np.abs(spread) < _FANNING) | (spread < -0.99)] = 0.0
        return offsets if offsets.any() else None


def _beyond(slave: Face, master: Face, tiles: Tiles, known: gaps.Certainty, reach: Reach) -> ndarray:
    """By how much each tile lies beyond reach, in units of what rounding and faceting explain."""
    s, m = tiles.slave, tiles.master
    # The far faces of two thin parts also face each other, but through the parts.
    behind = np.maximum(np.minimum(reach.gap, np.abs(slave.depths[s]) + np.abs(master.depths[m])), reach.depth)
    excess = np.maximum(tiles.gaps - reach.gap, -tiles.gaps - behind[:, None]).max(axis=1, initial=0)
    rounding = gaps.rounding(slave, master, s, m)
    of_nodes = (known.farthest - max(reach.gap, reach.depth)) / rounding
    return np.maximum(np.maximum(excess - known.errors, 0) / (rounding + known.unknown), of_nodes)


def find_tiles(slave: Face, master: Face, reach: Reach) -> tuple[Tiles, Tiles]:
    """The pieces that face each other within reach, and those that lie only just beyond it."""
    clipping = _Clipping(slave, master, reach)
    tiles, first, known = clipping.clip()
    beyond = _beyond(slave, master, tiles, known, reach)
    offsets = clipping.offsets(tiles, first, beyond <= 1)
    if offsets is not None:
        tiles, first, known = clipping.clip(offsets)
        beyond = _beyond(slave, master, tiles, known, reach)
    if known.unknown.any():
        rounding = gaps.rounding(slave, master, tiles.slave, tiles.master)
        is_vouched_for = (known.unknown <= reach.gap) & (np.abs(tiles.gaps).max(axis=1) <= known.unknown + rounding)
        tiles.is_doubtful[:] = (known.unknown > rounding) & ~is_vouched_for
    is_near = beyond <= _NEARLY
    if reach.depth > 0:
        # Flat facets that cross and gape by turns may stand for one curve, in a mesh that was refined off it.
        is_askew = dots(slave.normals[tiles.slave], master.normals[tiles.master]) > -1 + 1e-9
        is_askew &= ~gaps.are_concentric(slave, master, tiles.slave, tiles.master)
        is_near |= is_askew & (np.abs(tiles.gaps).max(axis=1, initial=0) <= reach.depth)
    missed = tiles.take(np.flatnonzero((beyond > 1) & is_near))
    return tiles if (beyond <= 1).all() else tiles.take(np.flatnonzero(beyond <= 1)), missed
