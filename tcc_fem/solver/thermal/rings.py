"""The fields of a turning body that are the same all round its axis, as bases over its nodes."""

from collections.abc import Iterator
from itertools import combinations, product

from mpi4py import MPI

import numpy as np
from numpy import ndarray
from scipy import sparse

from tcc_fem.core.mesh import reference
from tcc_fem.core.mesh.face import norms
from tcc_fem.core.mesh.native import cell_nodes, geometry_order
from tcc_fem.core.parallel.exchange import anywhere, extremes
from tcc_fem.solver.domain.domain import Domain
from tcc_fem.solver.thermal.motion import Motion

_ON_RING = 1e-4  # of a cell's section: less is the rounding of a file's coordinates
_SAME = 1e-6  # of the body's section
_HATS_PER_CELL = 2  # at most, along the largest cell of a ring, for each degree
_MAX_LEVEL = 14
_CORNERS = np.array(list(product((0, 1), repeat=2)))


def section_of(motion: Motion, points: ndarray) -> ndarray:
    """The radius and the height along the axis of each point."""
    arms = points - motion.origin
    return np.column_stack([norms(np.cross(motion.axis, arms)), arms @ motion.axis])


def is_revolved(domain: Domain, body: str, motion: Motion) -> bool:
    """Whether every cell has its edges along the rings, so that the motion smears nothing. Collective."""
    corners = _cell_corners(domain, body, motion)
    limits = _ON_RING * np.ptp(corners, axis=1).max(axis=1)
    count = corners.shape[1]
    edges = sum(np.abs(corners[:, i] - corners[:, j]).max(axis=1) <= limits for i, j in combinations(range(count), 2))
    needed = 1 if count == domain.dimension + 1 else count // 2
    return not anywhere(domain.comm, np.any(edges < needed))


def single_rings(domain: Domain, body: str, motion: Motion) -> sparse.csr_array:
    """For a revolved mesh: each field is 1 on one ring of nodes. Collective."""
    dofs = domain.dofs[body]
    places = _on_facets(domain, motion)[dofs]
    size = max(np.ptp(extremes(domain.comm, each)) for each in places.T)
    keys = np.zeros(len(dofs), np.int64)
    for values in places.T:
        steps = np.round(values / (_SAME * size)).astype(np.int64)
        known = _everywhere(domain.comm, steps)
        runs = np.cumsum(np.diff(known, prepend=known[0]) > 1)  # rounding may part a ring between two steps
        keys = keys * len(known) + runs[np.searchsorted(known, steps)]
    return _basis(domain, dofs, keys, np.ones(len(dofs)))


def smooth_rings(domain: Domain, body: str, motion: Motion) -> sparse.csr_array:
    """For a free mesh: bilinear hats over the section, on ever finer grids. Collective.

    A hat is left out if it is much finer than some cell on its ring, since the mesh cannot carry it round.
    """
    dofs = domain.dofs[body]
    places = section_of(motion, domain.points[dofs])
    corners = _cell_corners(domain, body, motion)
    low, high = np.transpose([extremes(domain.comm, each) for each in places.T])
    spans = np.where(high - low > _SAME * (high - low).max(), high - low, np.inf)  # a plane body has no height
    finest = np.ptp(corners, axis=1).max(axis=1) / (_HATS_PER_CELL * domain.degree)
    # A cell is known by its centre, and by the points halfway from there to its corners.
    centres = corners.mean(axis=1, keepdims=True)
    samples = np.concatenate([centres, (corners + centres) / 2], axis=1)
    hats = _hats(domain.comm, (places - low) / spans, (samples - low) / spans, finest, spans)
    rows, keys, values = (np.concatenate(each) for each in zip(*hats, strict=True))
    return _basis(domain, dofs[rows], keys, values)


def _hats(
    comm: MPI.Intracomm, places: ndarray, samples: ndarray, finest: ndarray, spans: ndarray
) -> Iterator[tuple[ndarray, ndarray, ndarray]]:
    """The places, keys and values of each level's hats. Positions are in the unit square, and other sizes in m."""
    lengths = np.where(np.isfinite(spans), spans, 0.0)
    rows = np.arange(len(places))
    before = np.zeros(2, np.int64)
    for level in range(_MAX_LEVEL):
        counts = 2 ** np.maximum(np.round(level + np.log2(lengths / lengths.max() + 1e-30)), 0).astype(np.int64)
        spacing = (lengths / counts).max()
        is_coarse = (finest > spacing * (1 + _SAME)) & (level > 0)
        coarse_squares = np.unique(_keys(_squares(samples[is_coarse].reshape(-1, 2), counts)))
        barred = _everywhere(comm, coarse_squares[:, None] + _keys(_CORNERS))
        squares = _squares(places[rows], counts)
        vertices = squares[:, None] + _CORNERS
        values = (1 - np.abs((places[rows] * counts)[:, None] - vertices)).prod(axis=2)
        is_allowed = ~np.isin(_keys(vertices), barred)
        is_new = ((vertices % 2 == 1) & (counts > before)).any(axis=2) | (level == 0)
        chosen = np.nonzero(is_allowed & is_new & (values > _SAME))
        yield rows[chosen[0]], _keys(vertices[chosen]) * _MAX_LEVEL + level, values[chosen]
        rows = rows[is_allowed.any(axis=1)]
        before = counts
        if not anywhere(comm, len(rows) > 0):
            return


def _squares(places: ndarray, counts: ndarray) -> ndarray:
    return np.clip(np.floor(places * counts), 0, counts - 1).astype(np.int64)


def _keys(vertices: ndarray) -> ndarray:
    return vertices[..., 0] * 2**_MAX_LEVEL + vertices[..., 1]


def _everywhere(comm: MPI.Intracomm, keys: ndarray) -> ndarray:
    """The distinct keys of all ranks, sorted."""
    return np.unique(np.concatenate(comm.allgather(np.unique(keys))))


def _basis(domain: Domain, rows: ndarray, keys: ndarray, values: ndarray) -> sparse.csr_array:
    """With a column for each distinct key."""
    known = _everywhere(domain.comm, keys)
    return sparse.csr_array((values, (rows, np.searchsorted(known, keys))), (domain.ownership.local_size, len(known)))


def _cell_corners(domain: Domain, body: str, motion: Motion) -> ndarray:
    """(cell, corner, 2) in the section."""
    count = len(reference.lagrange(domain.mesh.topology.cell_name(), 1).points)
    return section_of(motion, domain.mesh.geometry.x)[cell_nodes(domain.mesh)[domain.cells[body], :count]]


def _on_facets(domain: Domain, motion: Motion) -> ndarray:
    """Each unknown's place in the section. The middle of a straight edge is on the same ring as its ends."""
    if geometry_order(domain.mesh) >= domain.degree:
        return section_of(motion, domain.points)
    cell = domain.mesh.topology.cell_name()
    shapes = reference.shapes(cell, 1, reference.lagrange(cell, domain.degree).points)
    places = np.zeros((len(domain.points), 2))
    places[domain.space.dofmap.list] = shapes @ section_of(motion, domain.mesh.geometry.x)[cell_nodes(domain.mesh)]
    return places
