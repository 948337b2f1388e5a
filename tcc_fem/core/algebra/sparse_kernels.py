"""The loops over the rows of sparse matrices in sparse_kernels.c."""

import numpy as np
from numpy import ndarray
from scipy import sparse

from tcc_fem.core.compiled import Loops, ints, reals

_call = Loops(__file__)


def csr(starts: ndarray, columns: ndarray, values: ndarray, width: int) -> sparse.csr_array:
    """A matrix with 32-bit indices, on these arrays if it can be. Entries beyond the last row are left out."""
    end = int(starts[-1])
    if end >= 2**31:
        raise MemoryError("a rank has over 2e9 entries of a matrix")
    return sparse.csr_array((values[:end], ints(columns[:end]), ints(starts)), (len(starts) - 1, width))


def _rows(matrix: sparse.csr_array) -> tuple[int, ndarray, ndarray, ndarray]:
    return matrix.shape[0], ints(matrix.indptr), ints(matrix.indices), reals(matrix.data)


def _empty_rows(row_count: int, entries: int) -> tuple[ndarray, ndarray, ndarray]:
    if entries >= 2**31:
        raise MemoryError("a rank has over 2e9 entries of a matrix")
    return np.zeros(row_count + 1, np.int32), np.empty(entries, np.int32), np.empty(entries)


def without_zeros(matrix: sparse.csr_array) -> sparse.csr_array:
    """The matrix without its negligible entries off the diagonal. Modifies its input."""
    rows = _rows(matrix)
    _call("drop_zeros", *rows)
    return csr(*rows[1:], matrix.shape[1])


def sort_rows(matrix: sparse.csr_array) -> sparse.csr_array:
    """The matrix with each row's columns in order, which they nearly are. Modifies its input."""
    rows = _rows(matrix)
    _call("sort_rows", *rows)
    return csr(*rows[1:], matrix.shape[1])


def add(first: sparse.csr_array, second: sparse.csr_array) -> sparse.csr_array:
    """The sum of matrices with sorted rows, as wide as the wider. Unlike SciPy's, it keeps entries that are zero."""
    new = _empty_rows(first.shape[0], first.nnz + second.nnz)
    _call("add_rows", *_rows(first), *_rows(second)[1:], *new)
    return csr(*new, max(first.shape[1], second.shape[1]))


def split_columns(matrix: sparse.csr_array, width: int) -> tuple[sparse.csr_array, sparse.csr_array]:
    """A matrix with sorted rows, as the entries in its first `width` columns and the others."""
    rows = _rows(matrix)
    count = _call("count_beyond", *rows[:3], width)
    left = _empty_rows(rows[0], matrix.nnz - count)
    right = _empty_rows(rows[0], count)
    _call("split_columns", *rows, width, *left, *right)
    return csr(*left, width), csr(*right, matrix.shape[1])


def survey_rows(matrix: sparse.csr_array) -> ndarray:
    """Each row's diagonal, the size of its most negative other entry, and the sum of its other positive entries."""
    result = np.empty((3, matrix.shape[0]))
    _call("survey_rows", *_rows(matrix), *result)
    return result


def aggregate(matrix: sparse.csr_array, scales: ndarray, kept: ndarray) -> tuple[int, ndarray]:
    """How many aggregates the rows form, and each row's, or −1; see `aggregate` in the C source."""
    labels = np.empty(matrix.shape[0], np.int32)
    return _call("aggregate", *_rows(matrix), reals(scales), np.ascontiguousarray(kept, np.bool_), labels), labels


def smooth_aggregates(
    matrix: sparse.csr_array, limits: ndarray, labels: ndarray, width: int, damping: float
) -> sparse.csr_array:
    """The prolongation from `width` aggregates. `labels` has the aggregate of each column, or −1."""
    new = _empty_rows(matrix.shape[0], matrix.nnz + matrix.shape[0])
    _call("smooth_aggregates", *_rows(matrix), reals(limits), ints(labels), np.array([damping]), *new)
    return csr(*new, width)


def triple_product(left: sparse.csr_array, middle: sparse.csr_array, right: sparse.csr_array) -> sparse.csr_array:
    """The product, with sorted rows."""
    return csr(*triple_product_rows(left, middle, right), right.shape[1])


def triple_product_rows(
    left: sparse.csr_array, middle: sparse.csr_array, right: sparse.csr_array
) -> tuple[ndarray, ndarray, ndarray]:
    """The start of each of the product's rows, and their sorted columns and values."""
    given = (*_rows(left), *_rows(middle), *_rows(right))
    count = left.shape[0]
    width = right.shape[1]
    starts, columns, values = _empty_rows(count, 2 * left.nnz + 1)
    done = 0
    while (done := _call("triple_product", *given, width, done, len(values), starts, columns, values)) < count:
        columns, values = (np.resize(each, 2 * len(each)) for each in (columns, values))
    return starts, columns[: starts[-1]], values[: starts[-1]]
