"""The loops over cells, facets and nodes in kernels.c."""

import numpy as np
from numpy import ndarray

from tcc_fem.core.compiled import Loops, ints, reals

_call = Loops(__file__)


def _list_pairs(name: str, room: int, *arguments: int | ndarray) -> ndarray:
    while True:
        found = np.empty((room, 2), np.int32)
        count = _call(name, *arguments, room, found)
        if count <= room:
            return found[:count].copy()
        room = count


def skin_vertices(cells: ndarray, tags: ndarray, facets: ndarray, node_count: int) -> ndarray:
    """Flag the vertices of every facet that has no local neighbour with the same tag."""
    marks = np.zeros(node_count, np.uint64)
    _call("mark_skin", *cells.shape, ints(cells), ints(tags), *facets.shape, ints(facets), marks)
    return marks != 0


def flagged_facets(cells: ndarray, flags: ndarray, facets: ndarray) -> ndarray:
    """The (cell, local facet) pairs whose vertices are all flagged."""
    room = 8 * int(np.count_nonzero(flags))
    flags = np.ascontiguousarray(flags, np.bool_)
    return _list_pairs("flagged_facets", room, *cells.shape, ints(cells), flags, *facets.shape, ints(facets))


def morton_order(points: ndarray) -> ndarray:
    """An order of the points in which neighbours in space stay close."""
    if len(points) == 0:
        return np.empty(0, np.int64)
    low = np.array([column.min() for column in points.T])
    unit = reals(points - low)
    unit /= unit.max() or 1.0
    keys = np.empty(len(points), np.int64)
    _call("morton_keys", *unit.shape, unit, keys)
    return np.argsort(keys)


def box_pairs(first: ndarray, second: ndarray) -> ndarray:
    """The index pairs of the boxes that meet, sorted by the first. A box is (low corner, high corner) in 3D."""
    order = morton_order(second.mean(axis=1))
    room = 16 * (len(first) + len(second))
    pairs = _list_pairs("box_pairs", room, len(first), reals(first), len(second), reals(second[order]))
    pairs[:, 1] = order[pairs[:, 1]]
    return pairs


def cross(
    starts: ndarray, directions: ndarray, spans: ndarray, boxes: ndarray, corners: ndarray, frames: ndarray
) -> tuple[ndarray, ndarray, ndarray]:
    """The ray, the simplex and the distance of every crossing; see `cross` in the C source."""
    order = morton_order(boxes.mean(axis=1))
    rays = (len(starts), reals(starts), reals(directions), reals(spans))
    targets = (len(order), reals(boxes[order]), reals(corners[order, 0]), reals(frames[order]))
    room = 4 * len(starts)
    while True:
        found = np.empty((room, 2), np.int32)
        distances = np.empty(room)
        count = _call("cross", *rays, *targets, room, found, distances)
        if count <= room:
            return found[:count, 0], order[found[:count, 1]], distances[:count]
        room = count


def corner_bulges(nodes: ndarray, normals: ndarray, arms: ndarray, sharp: float) -> ndarray:
    """The convex and the concave bulge at facets' corners, sorted by node. `sharp` is the cosine of a real edge."""
    bulges = np.zeros((len(nodes), 2))
    nodes = np.ascontiguousarray(nodes, np.int64)
    _call("corner_bulges", len(nodes), nodes, reals(normals), reals(arms), np.array([sharp]), bulges)
    return bulges


def clip(pairs: ndarray, origins: ndarray, frames: ndarray, second: ndarray) -> tuple[ndarray, ndarray, ndarray]:
    """Tile the overlaps of pairs of simplices; see `clip` in the C source.

    Returns:
        For each tile its pair, its share of the first simplex, and its corners. A corner is three
        barycentric coordinates in each simplex and the gap.
    """
    corners = second.shape[1]
    room = len(pairs)
    given = (len(pairs), ints(pairs), corners, reals(origins), reals(frames), reals(second))
    while True:
        sources = np.empty(room, np.int32)
        shares = np.empty(room)
        tiles = np.empty((room, corners, 7))
        count = _call("clip", *given, room, sources, shares, tiles)
        if count <= room:
            return sources[:count], shares[:count], tiles[:count]
        room = count


def sort_cells(cells: ndarray, numbers: ndarray) -> tuple[ndarray, ndarray]:
    """The cells in new node numbers, sorted by their lowest node, and the old index of each."""
    result = np.empty(cells.shape, np.int32)
    order = np.empty(len(cells), np.int32)
    _call("sort_cells", *cells.shape, ints(cells), len(numbers), ints(numbers), result, order)
    return result, order


def jacobian_range(cells: ndarray, points: ndarray, slopes: ndarray) -> ndarray:
    """The least and greatest scaled Jacobian of each cell, where the shape functions have these slopes."""
    result = np.empty((len(cells), 2), np.float32)
    _call(
        "jacobian_range",
        *cells.shape,
        ints(cells),
        points.shape[1],
        reals(points),
        len(slopes),
        reals(slopes),
        result,
    )
    return result


def compact(values: ndarray, limit: int) -> tuple[ndarray, ndarray]:
    """The distinct values, in any order, and the place of each value among them. `limit` is their likely bound."""
    numbers = np.empty(values.shape, np.int32)
    # A slot for every possible value is far quicker, but on many ranks it would outgrow the rank's own share.
    if values.dtype == np.int32 and limit <= values.size:
        distinct = np.empty(limit, np.int64)
        if (count := _call("compact_below", values.size, ints(values), limit, distinct, numbers)) <= limit:
            return distinct[:count].copy(), numbers
    values = np.ascontiguousarray(values, np.int64)
    room = 1 << (values.size // 8 + 16).bit_length()
    while True:
        distinct = np.empty(room // 2, np.int64)
        count = _call("compact", values.size, values, room, distinct, numbers)
        if count < room:
            return distinct[:count].copy(), numbers
        room *= 4


def used(cells: ndarray, node_count: int) -> ndarray:
    """Flag the nodes of the cells."""
    flags = np.zeros(node_count, np.bool_)
    _call("mark_used", cells.size, ints(cells), flags)
    return flags


def greatest(cells: ndarray, values: ndarray) -> ndarray:
    """The greatest of some integers at each cell's nodes."""
    result = np.empty(len(cells), np.int32)
    _call("greatest", *cells.shape, ints(cells), ints(values), result)
    return result


def bin_points(points: ndarray, boxes: ndarray, axes: ndarray, starts: ndarray, widths: ndarray, bins: int) -> ndarray:
    """Each point's bin. A box has `bins` of them along its axis, numbered after those of the boxes before it."""
    places = np.empty(len(points), np.int64)
    given = reals(points), ints(boxes), ints(axes), reals(starts), reals(widths)
    _call("bin_points", *points.shape, *given, bins, places)
    return places


def group_by(keys: ndarray, limit: int) -> tuple[ndarray, ndarray]:
    """How often each whole number below `limit` is among the keys, and the stable order that sorts them."""
    counts = np.zeros(limit, np.int64)
    order = np.empty(len(keys), np.int64)
    if _call("group_by", len(keys), ints(keys), limit, counts, order):
        raise ValueError(f"A key is not from 0 to {limit - 1}.")
    return counts, order


def components(cells: ndarray, node_count: int) -> tuple[int, ndarray]:
    """How many connected sets of nodes there are, and the set of each node."""
    labels = np.empty(node_count, np.int32)
    return _call("components", *cells.shape, ints(cells), node_count, labels), labels


def cells_near(cells: ndarray, points: ndarray, targets: ndarray) -> ndarray:
    """The (cell, target) pairs in which the cell may hold the target. Positions are 3D."""
    given = (*cells.shape, ints(cells), reals(points), len(targets), reals(targets))
    return _list_pairs("cells_near", 256 * len(targets), *given)


class TableIntegrals:
    """Integrates a table that is linear between its rows and constant beyond them, at some places of an array."""

    def __init__(self, arguments: ndarray, values: ndarray, places: ndarray) -> None:
        widths = np.diff(arguments)
        slopes = np.append(np.diff(values) / widths, 0.0)
        areas = np.append(0.0, np.cumsum(widths * (values[1:] + values[:-1]) / 2))
        self._table = np.array([arguments, values, slopes, areas], np.float64)
        self._places = np.ascontiguousarray(places, np.int64)
        self._reach = int(self._places.max(initial=-1)) + 1

    def __call__(self, starts: ndarray, ends: ndarray, result: ndarray) -> None:
        """Write the integrals from `starts` to `ends` into `result`, at the places only."""
        if min(len(starts), len(ends), len(result)) < self._reach:
            raise IndexError("An array does not reach all the places.")
        table = self._table
        places = self._places
        _call("table_integrals", len(places), places, reals(starts), reals(ends), table.shape[1], table, result)
