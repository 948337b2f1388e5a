"""The loops over pixels and cells in kernels.c. `x` and `y` are the column and row of each point."""

import numpy as np
from numpy.typing import NDArray

from tcc_fem.core.compiled import Loops, ints, reals

_call = Loops(__file__)


def nearest(corners: NDArray, x: NDArray, y: NDArray, z: NDArray, shape: tuple[int, int]) -> tuple[NDArray, NDArray]:
    """The depth and number of the nearest triangle at each pixel; infinity and −1 where there is none."""
    depth = np.full(shape, np.inf, np.float32)
    seen = np.full(shape, -1, np.int32)
    _call("nearest", len(corners), ints(corners), reals(x), reals(y), reals(z), *shape, depth, seen)
    return depth, seen


def paint(corners: NDArray, x: NDArray, y: NDArray, values: NDArray, seen: NDArray) -> NDArray:
    """An image of each column of `values`, with NaN where no triangle is seen."""
    images = np.empty((values.shape[1], *seen.shape))
    for image, column in zip(images, values.T, strict=True):
        _call("paint", ints(corners), reals(x), reals(y), reals(column), *seen.shape, ints(seen), image)
    return images


def mixed_cells(cells: NDArray, flags: NDArray) -> NDArray:
    """The cells of which some nodes are flagged, but not all."""
    result = np.empty(len(cells), np.bool_)
    _call("mixed_cells", *cells.shape, ints(cells), np.ascontiguousarray(flags, np.bool_), result)
    return np.flatnonzero(result)
