"""Pair many pairs of bodies in one search.

On small faces a search costs its thousand calls of NumPy, whatever their size. So the facets of all pairs go into two
faces, in which each pair is a group, and the one pairing of those is cut up afterwards.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, fields, replace
from itertools import pairwise, product
from weakref import WeakKeyDictionary

from mpi4py import MPI

import numpy as np
from dolfinx.fem import FunctionSpace
from dolfinx.mesh import MeshTags
from numpy import ndarray

from tcc_fem.core import kernels
from tcc_fem.core.mesh.face import Face, Weight
from tcc_fem.core.mesh.hull import Hull, hull_of
from tcc_fem.core.mortar.embedding import Wholes, find_embedding
from tcc_fem.core.mortar.integrals import Overlaps
from tcc_fem.core.mortar.pairing import COARSER, Cover, Pairing, Search, finer_sides
from tcc_fem.core.mortar.tiles import Reach
from tcc_fem.core.parallel.exchange import total
from tcc_fem.errors import InputError

MANY = 8  # fewer pairs gain little, and large faces need less memory one at a time


@dataclass(frozen=True)
class Request:
    """Two bodies to be paired as they are drawn, on all their free facets. The attributes are a `FacePair`'s."""

    between: tuple[int, int]
    max_gap: float
    weight: Weight


@dataclass(frozen=True)
class Paired:
    """What a `FacePair` would find by itself. `area` and `missed` are those of its `search` and `missed`."""

    space: FunctionSpace
    weight: Weight
    slave_side: int
    area: float
    missed: tuple[float, float]
    pairing: Pairing


_READY: WeakKeyDictionary[Hull, dict[tuple[tuple[int, int], float], Paired]] = WeakKeyDictionary()


@contextmanager
def paired_together(
    space: FunctionSpace, cell_tags: MeshTags, requests: Iterable[Request]
) -> Iterator[set[tuple[int, int]]]:
    """Within this, a `FacePair` that was requested finds its work done. The mesh must not move meanwhile. Collective.

    Bodies that overlap, and those whose pairing is refused, are left to their own `FacePair`.

    Yields:
        Requested pairs that were found to touch nowhere.
    """
    hull = hull_of(space.mesh, cell_tags)
    alike: dict[tuple[float, Weight], dict[frozenset[int], tuple[int, int]]] = defaultdict(dict)
    wholes: Wholes = {}
    for request in requests:
        first, second = request.between
        is_known = first != second and first in hull.boxes and second in hull.boxes
        if is_known and not find_embedding(hull, request.between, request.weight, wholes):
            alike[request.max_gap, request.weight].setdefault(frozenset(request.between), request.between)
    del wholes
    ready = {}
    apart = set()
    for (max_gap, weight), pairs in alike.items():
        if len(pairs) >= MANY:
            for between, paired in _pair_all(space, hull, list(pairs.values()), max_gap, weight):
                if paired is None:
                    apart.add(between)
                else:
                    ready[between, max_gap] = paired
    _READY[hull] = ready
    try:
        with hull.unmoved():
            yield apart
    finally:
        del _READY[hull]


def take_paired(space: FunctionSpace, hull: Hull, between: tuple[int, int], max_gap: float) -> Paired | None:
    """The result for two bodies, once, if `paired_together` has it."""
    paired = _READY.get(hull, {}).pop((between, max_gap), None)
    return paired if paired is not None and paired.space is space else None


def _pair_all(
    space: FunctionSpace, hull: Hull, pairs: Sequence[tuple[int, int]], max_gap: float, weight: Weight
) -> Iterator[tuple[tuple[int, int], Paired | None]]:
    """Each pair with its result, which is None if the bodies are apart."""
    count = len(pairs)
    reach = Reach(max_gap, 0.0, hull.precision)
    face, sides = _candidates(hull, np.array(pairs), reach)
    face = face.in_space(space)
    groups = face.groups
    assert groups is not None
    places = 2 * groups + sides
    sums = [np.bincount(places, each, 2 * count) for each in (np.log(face.sizes), None)]
    log_sizes, counts = total(hull.comm, sums).reshape(2, count, 2)
    slave_sides = finer_sides(log_sizes, counts, np.array(pairs))

    is_pending = np.ones(count, bool)
    for may_swap in (True, False):
        is_slave = sides == slave_sides[groups]
        slave, master = (face.take(np.flatnonzero(is_pending[groups] & each)) for each in (is_slave, ~is_slave))
        search = Search(hull.comm, slave, master, reach, lambda: hull.face, count)
        areas = search.areas
        is_swapped = (search.coarseness > COARSER) & may_swap
        yield from ((pairs[group], None) for group in np.flatnonzero(is_pending & (areas == 0)).tolist())
        missed = np.column_stack(search.missed()).tolist()
        are_open = search.are_open
        for is_open, side in product((False, True), (0, 1)):
            chosen = np.flatnonzero((areas > 0) & ~is_swapped & (are_open == is_open) & (slave_sides == side))
            if len(chosen) == 0:
                continue
            with suppress(InputError):  # the pair at fault will raise it again, under its own name
                parts = _cut(search.of_groups(chosen).pairing(weight, is_slave_first=side == 0), chosen)
                for group, pairing in zip(chosen.tolist(), parts, strict=True):
                    yield pairs[group], Paired(space, weight, side, float(areas[group]), tuple(missed[group]), pairing)
        if not is_swapped.any():
            return
        is_pending = is_swapped
        slave_sides = 1 - slave_sides


def _candidates(hull: Hull, pairs: ndarray, reach: Reach) -> tuple[Face, ndarray]:
    """Each pair's free facets within reach of the other body's box, in order of the pairs; and the side of each."""
    tags = np.array(sorted(hull.boxes))
    bodies = np.searchsorted(tags, hull.face.bodies)
    margins = reach.margins(hull.face)
    widest = np.zeros(len(tags))
    np.maximum.at(widest, bodies, margins)
    boxes = np.array([hull.boxes[tag] for tag in tags.tolist()])
    boxes += total(hull.comm, widest, MPI.MAX)[:, None, None] * [[-1], [1]]
    rows, others = kernels.box_pairs(hull.face.boxes(margins), boxes).T

    # Entry 2i of `wanted` stands for the facets of side 1 of pair i, and the next for those of side 2.
    numbers = np.searchsorted(tags, pairs)
    wanted = (numbers * len(tags) + numbers[:, ::-1]).ravel()
    order = np.argsort(wanted)
    keys = bodies[rows] * len(tags) + others
    entries = order[np.searchsorted(wanted[order], keys).clip(max=len(wanted) - 1)]
    kept = np.flatnonzero((wanted[entries] == keys) & hull.is_free[rows])
    kept = kept[np.argsort(entries[kept], kind="stable")]
    groups, sides = np.divmod(entries[kept], 2)
    return replace(hull.face.take(rows[kept]), groups=groups), sides


def _cut(pairing: Pairing, groups: ndarray) -> Iterator[Pairing]:
    """The pairing of each group. All arrays are in order of the groups, so its own are slices of them."""

    def slices(of_rows: ndarray | None) -> list[slice]:
        assert of_rows is not None
        return [slice(*ends) for ends in pairwise([*np.searchsorted(of_rows, groups).tolist(), len(of_rows)])]

    def covers(cover: Cover) -> Iterator[Cover]:
        face = replace(cover.face, groups=None)
        return (Cover(face.take(rows), cover.mass[rows], cover.whole_mass[rows]) for rows in slices(cover.face.groups))

    slave_groups = pairing.slave.face.groups
    assert slave_groups is not None
    integrals = [getattr(pairing.overlaps, each.name) for each in fields(Overlaps)]
    for slave, master, facets, rows in zip(
        covers(pairing.slave),
        covers(pairing.master),
        slices(slave_groups),
        slices(slave_groups[pairing.places]),
        strict=True,
    ):
        own: list = [None if each is None else each[rows] for each in integrals]
        places = pairing.places[rows] - facets.start
        yield Pairing(slave, master, Overlaps(*own), places, pairing.master_dofs[rows], pairing.precision)
