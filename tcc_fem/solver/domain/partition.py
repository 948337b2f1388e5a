"""Share a mesh between the ranks by position, and find its named faces among each rank's cells."""

from collections.abc import Sequence

from mpi4py import MPI

import numpy as np
from numpy import ndarray

from tcc_fem.core import kernels
from tcc_fem.core.mesh import reference
from tcc_fem.core.mesh.part import MeshPart
from tcc_fem.core.mesh.skin import on_facets
from tcc_fem.core.parallel.exchange import Meeting, Ownership, Route, Window, total
from tcc_fem.model.mesh import MeshData

_SAMPLES = 20_000
_BINS = 2048
_JOINT_PULL = 3.0  # a joint's node costs several times as much as one on a cut, so a longer cut may pay


def distribute(data: MeshData, comm: MPI.Intracomm, joints: ndarray | None = None) -> MeshPart:
    """Give each rank a box of nodes, and each cell to the last rank among its nodes'. Collective.

    `joints` are pairs of body tags. Cuts go across their joints if they can, so that ranks share that work too.
    """
    origins = Ownership.of(comm, len(data.cells)).start + np.arange(len(data.cells))
    if comm.size == 1:
        nodes = np.arange(len(data.points))
        cells = data.cells.astype(np.int32)
        return MeshPart(comm, data.cell_type, data.order, data.points, nodes, cells, data.cell_tags, origins)
    slabs = Ownership.of(comm, len(data.points))
    numbered = data.cells.astype(np.int32) if slabs.size < 2**31 else data.cells
    nodes, cells = kernels.compact(numbered, slabs.size)
    window = Window(slabs, nodes)
    is_used = np.zeros(slabs.local_size, bool)
    is_used[window.wanted] = True
    ranks = _bisect(comm, data.points, is_used, _joint_boxes(data, slabs, joints))
    route = Route(comm, kernels.greatest(cells, window.read(ranks)))
    del cells
    nodes, cells = kernels.compact(route.send(numbered), slabs.size)
    points = Window(slabs, nodes).read(data.points)
    tags = route.send(data.cell_tags)
    origins = route.send(origins)
    return MeshPart(comm, data.cell_type, data.order, points, nodes, cells, tags, origins)


def _boxes(comm: MPI.Intracomm, points: ndarray, groups: ndarray, count: int) -> list[ndarray]:
    """The low and the high corner of the box around each group's points."""
    bounds = np.full((2 * points.shape[1], count), -1e300)
    for bound, values in zip(bounds, (*-points.T, *points.T), strict=True):
        np.maximum.at(bound, groups, values)
    below, above = np.hsplit(total(comm, bounds, MPI.MAX).T, 2)
    return [-below, above]


def _joint_boxes(data: MeshData, slabs: Ownership, joints: ndarray | None) -> ndarray:
    """About where each joint lies, as (joint, low or high, axis): where its bodies' boxes meet."""
    tags = np.unique([] if joints is None else joints)
    sample = np.arange(0, len(data.cells), max(1, len(data.cells) // _SAMPLES))
    sample = sample[np.isin(data.cell_tags[sample], tags)]
    points = Window(slabs, data.cells[sample, 0]).read(data.points)
    lows, highs = _boxes(slabs.comm, points, np.searchsorted(tags, data.cell_tags[sample]), len(tags))
    sides = np.searchsorted(tags, [] if joints is None else joints).reshape(-1, 2)
    sides = sides[(lows <= highs)[sides].all(axis=(1, 2))]  # the sample may miss a small body
    return np.sort(np.stack([lows[sides].max(axis=1), highs[sides].min(axis=1)], axis=1), axis=1)


def _bisect(comm: MPI.Intracomm, points: ndarray, counted: ndarray, joints: ndarray) -> ndarray:
    """A rank for each point, by halving boxes until each holds one rank's share of the counted points."""
    ranks = np.zeros(len(points), np.int32)
    sample = np.flatnonzero(counted)[:: max(1, len(points) // _SAMPLES)]
    counts = np.zeros(comm.size, np.int32)
    counts[0] = comm.size  # how many ranks share the box that starts at each rank
    while counts.max() > 1:
        lows, highs = _boxes(comm, points[sample], ranks[sample], comm.size)
        inside = np.minimum(highs[:, None], joints[:, 1]) - np.maximum(lows[:, None], joints[:, 0])
        has_joint = (inside >= 0).all(axis=2, keepdims=True)
        reach = np.where(has_joint, inside, 0.0).max(axis=1, initial=0)
        axes = (highs - lows + _JOINT_PULL * reach).argmax(axis=1)
        rows = np.arange(comm.size)
        starts = lows[rows, axes]
        widths = np.maximum((highs - lows)[rows, axes], 1e-300)
        places = kernels.bin_points(points, ranks, axes, starts, widths, _BINS)
        in_bins = total(comm, np.bincount(places[counted], minlength=comm.size * _BINS))
        filled = in_bins.reshape(-1, _BINS).cumsum(axis=1)
        lower = (counts + 1) // 2
        wanted = filled[:, -1:] * (lower / np.maximum(counts, 1))[:, None]
        cuts = np.abs(filled - wanted).argmin(axis=1)
        is_upper = (counts > 1)[:, None] & (np.arange(_BINS) > cuts[:, None])
        ranks = (rows[:, None] + np.where(is_upper, lower[:, None], 0)).astype(np.int32).take(places)
        halved = np.flatnonzero(counts > 1)
        counts[halved + lower[halved]] = counts[halved] - lower[halved]
        counts[halved] = lower[halved]
    return ranks


def find_groups(part: MeshPart, data: MeshData, names: Sequence[str]) -> tuple[dict[str, ndarray], dict[str, int]]:
    """The (cell, local facet) rows of some face groups, on both sides of a facet that two cells share. Collective.

    Returns:
        The rows of each group, and how many of its facets belong to no cell.
    """
    comm = part.comm
    table = reference.facet_nodes(part.cell, 1)
    named = np.concatenate([np.empty((0, table.shape[1]), np.int64), *(data.faces[name] for name in names)])
    groups = np.repeat(np.arange(len(names)), [len(data.faces[name]) for name in names])
    slabs = Ownership.of(comm, len(data.points))
    is_named = np.zeros(slabs.local_size, bool)
    is_named[Window(slabs, named).wanted] = True
    facets = kernels.flagged_facets(part.cells, Window(slabs, part.nodes).read(is_named), table)
    of_cells = part.nodes[on_facets(part.cells, facets, part.cell)]
    meeting = Meeting(comm, np.sort(np.concatenate([of_cells, named]), axis=1))
    # One bit for each group, and the last for "a cell has this facet".
    bits = np.concatenate([np.full(len(facets), len(names)), groups])
    marks = np.zeros((len(bits), len(names) // 8 + 1), np.uint8)
    marks[np.arange(len(bits)), bits // 8] = 1 << bits % 8
    marks = meeting.share(np.bitwise_or, marks)

    def marked(bit: int) -> ndarray:
        return marks[:, bit // 8] & (1 << bit % 8) > 0

    has_cell = marked(len(names))[len(facets) :]
    strays = total(comm, np.bincount(groups[~has_cell], minlength=len(names)))
    rows = {name: facets[marked(bit)[: len(facets)]] for bit, name in enumerate(names)}
    return rows, {name: int(count) for name, count in zip(names, strays, strict=True)}
