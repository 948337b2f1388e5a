"""The loops of the C files beside this one, compiled on first use with the C compiler that DOLFINx needs anyway."""

import ctypes
import hashlib
import os
import platform
import shlex
from functools import cache
from pathlib import Path

import numpy as np
from numpy import ndarray
from scipy import sparse

from tcc_fem.errors import InputError


def cache_folder() -> Path:
    """Where compiled code is kept between runs."""
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "tcc_fem"


def _compile(sources: list[Path], target: Path) -> None:
    import subprocess
    import tempfile

    compiler = shlex.split(os.environ.get("CC", "cc"))
    target.parent.mkdir(parents=True, exist_ok=True)
    # Several ranks may compile at once: each builds its own copy and renames it into place.
    with tempfile.TemporaryDirectory(dir=target.parent) as folder:
        built = Path(folder, target.name)
        try:
            subprocess.run([*compiler, "-O3", "-shared", "-fPIC", "-o", built, *sources, "-lm"], check=True)
        except (OSError, subprocess.CalledProcessError) as error:
            raise InputError(f"The C compiler '{compiler[0]}' failed ({error}). Install gcc, or set CC.") from None
        built.replace(target)


@cache
def _library() -> ctypes.CDLL:
    sources = [Path(__file__).with_name(name) for name in ("kernels.c", "sparse_kernels.c")]
    mark = hashlib.sha256(b"".join(each.read_bytes() for each in sources)).hexdigest()[:16]
    target = cache_folder() / f"kernels-{platform.machine()}-{mark}.so"
    if not target.exists():
        _compile(sources, target)
    return ctypes.CDLL(str(target))


def _call(name: str, *arguments: int | ndarray) -> int:
    function = getattr(_library(), name)
    function.restype = ctypes.c_int64
    count = function(
        *(ctypes.c_void_p(a.ctypes.data) if isinstance(a, ndarray) else ctypes.c_int64(a) for a in arguments)
    )
    if count < 0:
        raise MemoryError(f"out of memory in {name}")
    return count


def _list_pairs(name: str, room: int, *arguments: int | ndarray) -> ndarray:
    while True:
        found = np.empty((room, 2), np.int32)
        count = _call(name, *arguments, room, found)
        if count <= room:
            return found[:count].copy()
        room = count


def _ints(values: ndarray) -> ndarray:
    return np.ascontiguousarray(values, np.int32)


def _reals(values: ndarray) -> ndarray:
    return np.ascontiguousarray(values, np.float64)


def skin_vertices(cells: ndarray, tags: ndarray, facets: ndarray, node_count: int) -> ndarray:
    """Flag the vertices of every facet that has no local neighbour with the same tag."""
    marks = np.zeros(node_count, np.uint64)
    _call("mark_skin", *cells.shape, _ints(cells), _ints(tags), *facets.shape, _ints(facets), marks)
    return marks != 0


def flagged_facets(cells: ndarray, flags: ndarray, facets: ndarray) -> ndarray:
    """The (cell, local facet) pairs whose vertices are all flagged."""
    room = 8 * int(np.count_nonzero(flags))
    flags = np.ascontiguousarray(flags, np.bool_)
    return _list_pairs("flagged_facets", room, *cells.shape, _ints(cells), flags, *facets.shape, _ints(facets))


def morton_order(points: ndarray) -> ndarray:
    """An order of the points in which neighbours in space stay close."""
    if len(points) == 0:
        return np.empty(0, np.int64)
    low = np.array([column.min() for column in points.T])
    unit = _reals(points - low)
    unit /= unit.max() or 1.0
    keys = np.empty(len(points), np.int64)
    _call("morton_keys", *unit.shape, unit, keys)
    return np.argsort(keys)


def box_pairs(first: ndarray, second: ndarray) -> ndarray:
    """The index pairs of the boxes that meet, sorted by the first. A box is (low corner, high corner) in 3D."""
    order = morton_order(second.mean(axis=1))
    room = 16 * (len(first) + len(second))
    pairs = _list_pairs("box_pairs", room, len(first), _reals(first), len(second), _reals(second[order]))
    pairs[:, 1] = order[pairs[:, 1]]
    return pairs


def clip(pairs: ndarray, origins: ndarray, frames: ndarray, second: ndarray) -> tuple[ndarray, ndarray, ndarray]:
    """Tile the overlaps of pairs of simplices; see `clip` in the C source.

    Returns:
        For each tile its pair, its share of the first simplex, and its corners. A corner is three
        barycentric coordinates in each simplex and the gap.
    """
    corners, room = second.shape[1], len(pairs)
    given = (len(pairs), _ints(pairs), corners, _reals(origins), _reals(frames), _reals(second))
    while True:
        tiles = np.empty(room, np.int32), np.empty(room), np.empty((room, corners, 7))
        count = _call("clip", *given, room, *tiles)
        if count <= room:
            return tiles[0][:count], tiles[1][:count], tiles[2][:count]
        room = count


def sort_cells(cells: ndarray, numbers: ndarray) -> tuple[ndarray, ndarray]:
    """The cells in new node numbers, sorted by their lowest node, and the old index of each."""
    result, order = np.empty(cells.shape, np.int32), np.empty(len(cells), np.int32)
    _call("sort_cells", *cells.shape, _ints(cells), len(numbers), _ints(numbers), result, order)
    return result, order


def jacobian_range(cells: ndarray, points: ndarray, slopes: ndarray) -> ndarray:
    """The least and greatest scaled Jacobian of each cell, where the shape functions have these slopes."""
    result = np.empty((len(cells), 2), np.float32)
    _call(
        "jacobian_range",
        *cells.shape,
        _ints(cells),
        points.shape[1],
        _reals(points),
        len(slopes),
        _reals(slopes),
        result,
    )
    return result


def compact(values: ndarray, limit: int) -> tuple[ndarray, ndarray]:
    """The distinct values, in any order, and the place of each value among them. `limit` is their likely bound."""
    numbers = np.empty(values.shape, np.int32)
    # A slot for every possible value is far quicker, but on many ranks it would outgrow the rank's own share.
    if values.dtype == np.int32 and limit <= values.size:
        distinct = np.empty(limit, np.int64)
        if (count := _call("compact_below", values.size, _ints(values), limit, distinct, numbers)) <= limit:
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
    _call("mark_used", cells.size, _ints(cells), flags)
    return flags


def greatest(cells: ndarray, values: ndarray) -> ndarray:
    """The greatest of some integers at each cell's nodes."""
    result = np.empty(len(cells), np.int32)
    _call("greatest", *cells.shape, _ints(cells), _ints(values), result)
    return result


def components(cells: ndarray, node_count: int) -> tuple[int, ndarray]:
    """How many connected sets of nodes there are, and the set of each node."""
    labels = np.empty(node_count, np.int32)
    return _call("components", *cells.shape, _ints(cells), node_count, labels), labels


def cells_near(cells: ndarray, points: ndarray, targets: ndarray) -> ndarray:
    """The (cell, target) pairs in which the cell may hold the target. Positions are 3D."""
    given = (*cells.shape, _ints(cells), _reals(points), len(targets), _reals(targets))
    return _list_pairs("cells_near", 256 * len(targets), *given)


def csr(starts: ndarray, columns: ndarray, values: ndarray, width: int) -> sparse.csr_array:
    """A matrix with 32-bit indices, on these arrays if it can be. Entries beyond the last row are left out."""
    end = int(starts[-1])
    if end >= 2**31:
        raise MemoryError("a rank has over 2e9 entries of a matrix")
    return sparse.csr_array((values[:end], _ints(columns[:end]), _ints(starts)), (len(starts) - 1, width))


def _rows(matrix: sparse.csr_array) -> tuple[int, ndarray, ndarray, ndarray]:
    return matrix.shape[0], _ints(matrix.indptr), _ints(matrix.indices), _reals(matrix.data)


def without_zeros(matrix: sparse.csr_array) -> sparse.csr_array:
    """The matrix without its negligible entries off the diagonal. The one given is spoilt."""
    rows = _rows(matrix)
    _call("drop_zeros", *rows)
    return csr(*rows[1:], matrix.shape[1])


def survey_rows(matrix: sparse.csr_array) -> ndarray:
    """Each row's diagonal, the size of its most negative other entry, and the sum of its other positive entries."""
    result = np.empty((3, matrix.shape[0]))
    _call("survey_rows", *_rows(matrix), *result)
    return result


def aggregate(matrix: sparse.csr_array, scales: ndarray, kept: ndarray) -> tuple[int, ndarray]:
    """How many aggregates the rows form, and each row's, or −1; see `aggregate` in the C source."""
    labels = np.empty(matrix.shape[0], np.int32)
    return _call("aggregate", *_rows(matrix), _reals(scales), np.ascontiguousarray(kept, np.bool_), labels), labels


def smooth_aggregates(
    matrix: sparse.csr_array, limits: ndarray, labels: ndarray, width: int, damping: float
) -> sparse.csr_array:
    """The prolongation from `width` aggregates. `labels` has the aggregate of each column, or −1."""
    room = matrix.nnz + matrix.shape[0]
    new = np.empty(matrix.shape[0] + 1, np.int32), np.empty(room, np.int32), np.empty(room)
    _call("smooth_aggregates", *_rows(matrix), _reals(limits), _ints(labels), np.array([damping]), *new)
    return csr(*new, width)


def triple_product(left: sparse.csr_array, middle: sparse.csr_array, right: sparse.csr_array) -> sparse.csr_array:
    """The product, with sorted rows."""
    given, (count, width) = (*_rows(left), *_rows(middle), *_rows(right)), (left.shape[0], right.shape[1])
    room, done = 2 * left.nnz + 1, 0
    starts, columns, values = np.zeros(count + 1, np.int32), np.empty(room, np.int32), np.empty(room)
    while (done := _call("triple_product", *given, width, done, len(values), starts, columns, values)) < count:
        columns, values = (np.resize(each, 2 * len(each)) for each in (columns, values))
    return csr(starts, columns, values, width)
