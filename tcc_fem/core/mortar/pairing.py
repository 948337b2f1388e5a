"""Pair two faces that are spread over the ranks.

The slave's facets stay where they are, and each master facet goes to the ranks whose slave facets are near it.
"""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, field
from functools import cached_property
from itertools import count

from mpi4py import MPI

import numpy as np
from numpy import ndarray

from tcc_fem.core.mesh.face import Face, Weight
from tcc_fem.core.mesh.nearby import nearby
from tcc_fem.core.mortar import gaps
from tcc_fem.core.mortar.integrals import Overlaps, integrate
from tcc_fem.core.mortar.opening import DOUBT, GROWTH, GapFields, is_open
from tcc_fem.core.mortar.tiles import Reach, Tiles, find_tiles
from tcc_fem.core.mortar.visibility import visible
from tcc_fem.core.parallel.exchange import Route, anywhere, total
from tcc_fem.errors import InputError

COARSER = 0.05  # a slave whose `coarseness` is above this changes places with its master
_MEASURABLE = 10.0  # times the precision of the coordinates
_ALL = 0.95  # of the paired area


@dataclass(frozen=True)
class Cover:
    """The part of one side that the other covers, on the rank that owns the facets.

    Attributes:
        face: The facets that are covered, wholly or in part.
        mass: The integrals of the products of their shape functions over the covered part.
        whole_mass: The same over the whole facet.
    """

    face: Face
    mass: ndarray
    whole_mass: ndarray

    @classmethod
    def of(cls, face: Face, rows: ndarray, masses: ndarray, weight: Weight) -> tuple["Cover", ndarray]:
        """Sum the pairs' masses by facet; also gives each pair's place among the covered facets."""
        covered, places = np.unique(rows, return_inverse=True)
        mass = np.zeros((len(covered), *masses.shape[1:]))
        np.add.at(mass, places, masses)
        face = face.take(covered)
        return cls(face, mass, face.mass_matrices(weight)), places

    @property
    def fractions(self) -> ndarray:
        return self.mass.sum(axis=(1, 2)) / self.whole_mass.sum(axis=(1, 2))

    @cached_property
    def is_whole(self) -> ndarray:
        """Which facets are fully covered. Two meshes of a curved surface differ a little in area."""
        turn = 4 * self.face.bulges.max(axis=1, initial=0) / self.face.sizes + self.face.warps
        return self.fractions >= 1 - 1e-9 - np.minimum(turn**2, 0.1)


@dataclass(frozen=True)
class Pairing:
    """Where two faces touch.

    Attributes:
        slave, master: The covered facets of each face.
        overlaps: The integrals over each pair of facets, on the slave facet's rank.
        places: Each pair's facet in `slave`.
        master_dofs: The unknowns of each pair's master facet.
        precision: The distance below which the coordinates say nothing.
        serial: Differs from that of every other pairing.
    """

    slave: Cover
    master: Cover
    overlaps: Overlaps
    places: ndarray
    master_dofs: ndarray
    precision: float
    serial: int = field(default_factory=count().__next__)

    @property
    def area(self) -> float:
        """This rank's share of the paired area. Across a gap it is side 1's."""
        moments = self.overlaps.gap_moments
        return float(self.slave.mass.sum() + (0.0 if moments is None else moments[..., GROWTH].sum()))

    @property
    def doubtful_area(self) -> float:
        """This rank's share of the area where the mesh cannot tell a gap from faceting or rounding."""
        moments = self.overlaps.gap_moments
        return 0.0 if moments is None else float(moments[..., DOUBT].sum())


def near(comm: MPI.Intracomm, face: Face, other: Face, reach: Reach) -> ndarray:
    """The facets that could be paired with the other face. Collective."""
    rows, _ = nearby(comm, face.boxes(reach.margins(face)), other.boxes(reach.margins(other)))
    return np.unique(rows)


def finer_sides(log_sizes: ndarray, counts: ndarray, tags: ndarray) -> ndarray:
    """The side, 0 or 1, that is likely to be the slave. Where the facets are alike it has the lower tag.

    Args:
        log_sizes, counts, tags: For each (pair, side), the sum of the logarithms of its facets' sizes, how many those
            are, and its body.
    """
    first, second = (log_sizes / np.maximum(counts, 1)).T
    return np.where(np.abs(first - second) > 1e-6, second < first, tags[:, 1] < tags[:, 0]).astype(int)


class Search:
    """The overlaps of a slave face with a master face, not yet integrated. Collective.

    Its measures are arrays, with one value for each group of facets.

    Args:
        skins: Gives this rank's facets of every body that could lie between the two.
        group_count: How many `groups` the faces have, on all ranks.

    Attributes:
        visitors: The master's facets, of any rank, that are near this rank's slave facets.
        tiles: Where those overlap.
    """

    def __init__(
        self,
        comm: MPI.Intracomm,
        slave: Face,
        master: Face,
        reach: Reach,
        skins: Callable[[], Face],
        group_count: int = 1,
    ) -> None:
        self._group_count = group_count
        self.comm = comm
        self.slave = slave
        self.master = master
        self._reach = reach
        self._sent, ranks = nearby(comm, master.boxes(reach.margins(master)), slave.boxes(reach.margins(slave)))
        self._route = Route(comm, ranks)
        self.visitors = master.take(self._sent).send(self._route)
        self.tiles, self._missed = (
            visible(comm, slave, self.visitors, each, reach.precision, skins)
            for each in find_tiles(slave, self.visitors, reach)
        )

    @property
    def areas(self) -> ndarray:
        """The area of the overlaps, with no weight, on the flat facets."""
        return self._sums(self.tiles, self.tiles.areas)

    def missed(self) -> tuple[ndarray, ndarray]:
        """The area that lies only just too far apart to be paired, over the paired area; and its widest gap."""
        missed = self._missed
        widest = np.zeros(self._group_count)
        np.maximum.at(widest, self._groups(missed), np.abs(missed.gaps).max(axis=1, initial=0))
        return self._per_area(missed, missed.areas), total(self.comm, widest, MPI.MAX)

    @property
    def coarseness(self) -> ndarray:
        """The mean logarithm of the size of the slave's facets over the master's, where they overlap."""
        tiles = self.tiles
        ratios = np.log(self.slave.sizes[tiles.slave] / self.visitors.sizes[tiles.master])
        return self._per_area(tiles, ratios * tiles.areas)

    @property
    def are_open(self) -> ndarray:
        """Whether there is a gap to integrate."""
        return self._sums(self.tiles, is_open(self.tiles, self._reach.precision)) > 0

    def of_groups(self, groups: ndarray) -> "Search":
        """The same search with only the overlaps of these groups."""
        part = copy(self)
        part.tiles = self.tiles.take(np.flatnonzero(np.isin(self._groups(self.tiles), groups)))
        return part

    def pairing(self, weight: Weight, *, is_slave_first: bool) -> Pairing:
        precision = self._reach.precision
        gap_fields = None
        if self.are_open.any():
            self._doubt_slight_gaps()
            gap_fields = GapFields(weight, is_slave_first, precision)
        overlaps = integrate(self.slave, self.visitors, self.tiles, weight, gap_fields)
        slave, places = Cover.of(self.slave, overlaps.slave, overlaps.slave_mass, weight)
        if anywhere(self.comm, (slave.fractions > 1.5).any()):
            raise InputError(
                "A face was paired with two faces, and the mesh cannot tell which is nearer. Name the faces."
            )
        masses = np.zeros((len(self.visitors), *overlaps.master_mass.shape[1:]))
        np.add.at(masses, overlaps.master, overlaps.master_mass)
        masses = self._route.reply(masses)
        touched = masses.any(axis=(1, 2))
        master, _ = Cover.of(self.master, self._sent[touched], masses[touched], weight)
        return Pairing(slave, master, overlaps, places, self.visitors.dofs[overlaps.master], precision)

    def _doubt_slight_gaps(self) -> None:
        """A gap that passes for rounding may be a real relief, unless the whole joint has it."""
        tiles = self.tiles
        reach = self._reach
        rounding = gaps.rounding(self.slave, self.visitors, tiles.slave, tiles.master)
        floor = reach.gap + tiles.errors + _MEASURABLE * reach.precision
        is_slight = (tiles.gaps.mean(axis=1) > floor) & (reach.gap < rounding)
        is_partial = self._per_area(tiles, tiles.areas * is_slight) < _ALL
        tiles.is_doubtful[is_slight & is_partial[self._groups(tiles)]] = True

    def _groups(self, tiles: Tiles) -> ndarray:
        return np.zeros(len(tiles), np.intp) if self.slave.groups is None else self.slave.groups[tiles.slave]

    def _sums(self, tiles: Tiles, values: ndarray) -> ndarray:
        if self.slave.groups is None:
            return total(self.comm, [values.sum()])
        return total(self.comm, np.bincount(self._groups(tiles), values, self._group_count))

    def _per_area(self, tiles: Tiles, values: ndarray) -> ndarray:
        areas = self.areas
        return self._sums(tiles, values) / np.where(areas > 0, areas, np.inf)
