"""Bring facets to the ranks that have something near them."""

from mpi4py import MPI

import numpy as np
from numpy import ndarray

from tcc_fem.core import kernels
from tcc_fem.core.mesh.face import Face
from tcc_fem.core.parallel.exchange import Route

_BOXES_PER_RANK = 16


def _outline(boxes: ndarray) -> ndarray:
    """A few boxes that hold all the given ones."""
    if len(boxes) == 0:
        return boxes
    boxes = boxes[kernels.morton_order(boxes.mean(axis=1))]
    starts = np.unique(np.arange(_BOXES_PER_RANK) * len(boxes) // _BOXES_PER_RANK)
    return np.stack([np.minimum.reduceat(boxes[:, 0], starts), np.maximum.reduceat(boxes[:, 1], starts)], axis=1)


def nearby(comm: MPI.Intracomm, boxes: ndarray, other_boxes: ndarray) -> tuple[ndarray, ndarray]:
    """The pairs of a local box and a rank whose other boxes may meet it. Collective."""
    outlines = comm.allgather(_outline(other_boxes))
    ranks = np.repeat(np.arange(comm.size), [len(each) for each in outlines])
    pairs = kernels.box_pairs(boxes, np.concatenate(outlines))
    return np.divmod(np.unique(pairs[:, 0].astype(np.int64) * comm.size + ranks[pairs[:, 1]]), comm.size)


def fetch(comm: MPI.Intracomm, face: Face, margins: ndarray | float, wanted: ndarray) -> Face:
    """The facets, of any rank, that may come within their margins of this rank's `wanted` boxes. Collective."""
    rows, ranks = nearby(comm, face.boxes(margins), wanted)
    return face.take(rows).send(Route(comm, ranks))
