"""The mortar coupling: from the unknowns of two paired faces to interface points.

Each point i belongs to a node of the slave face and has a test function ψᵢ. The ψᵢ sum to one, which
conserves heat and passes a uniform flux exactly. A point's area is ∫ψᵢ, and a field's value there is its
ψᵢ-weighted mean. The ψᵢ are dual to the slave's shape functions, so a point's own unknown appears at no
other point and can be swapped for the temperature jump (see `elimination`).

A node that is barely covered, is fixed, or lies on another interface has no point. Its neighbours take
over its share.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy import ndarray
from scipy import sparse

from tcc_fem.core import kernels
from tcc_fem.core.mesh import reference
from tcc_fem.core.mesh.face import norms
from tcc_fem.core.mortar.opening import GAP, Opening
from tcc_fem.core.mortar.pairing import Cover, Pairing
from tcc_fem.core.mortar.point_jacobian import PointJacobian
from tcc_fem.core.parallel.exchange import Meeting, Ownership, Route, Window, anywhere, extremes
from tcc_fem.errors import InputError

_LEAST_COVER = 0.06  # of a node's even share of its facets
_WELL_COVERED = 0.3
_ROUNDS = 10
_TIE_BREAK = np.array([0.4142135623, 0.7320508075, 0.2360679774])  # a direction along which no mesh lines up


@dataclass(frozen=True)
class Mortar:
    """The interface points that this rank owns.

    Attributes:
        ownership: Who owns which unknown.
        dofs: The global number of each point's own unknown, which this rank owns.
        is_pivot: Whether that unknown is free and appears at no other point of any interface.
        areas: The area of each point. Across a gap it is side 1's.
        points: Its position (n, 3).
        normals: The slave's outward normal there (n, 3).
        opening: The true gap there.
        meshed_gaps: The distance along the normal to the master's facets; negative where the meshes overlap.
        faceting: How much of that the faceting of a curved surface could explain.
        columns: The global numbers of the unknowns that the points depend on.
        window: Reads and adds to those unknowns.
        slave, master: The matrices from `columns` to each face's values at the points.
    """

    ownership: Ownership
    dofs: ndarray
    is_pivot: ndarray
    areas: ndarray
    points: ndarray
    normals: ndarray
    opening: Opening
    meshed_gaps: ndarray
    faceting: ndarray
    columns: ndarray
    window: Window
    slave: sparse.csr_array
    master: sparse.csr_array
    _route: Route
    _point_of_test: ndarray
    _tests: ndarray
    _has_test: ndarray
    _jacobians: dict[bool, PointJacobian] = field(default_factory=dict, init=False)

    @cached_property
    def jumps(self) -> sparse.csr_array:
        """The matrix from `columns` to the slave's value less the master's."""
        return self.slave - self.master

    @cached_property
    def reader(self) -> sparse.csr_array:
        """The rows of `master`, and then those of `jumps`."""
        return sparse.vstack([self.master, self.jumps], format="csr")

    @cached_property
    def spreader(self) -> sparse.csc_array:
        """The transpose of `reader`."""
        return self.reader.T

    def jacobian(self, *, needs_master: bool) -> PointJacobian:
        """For flows that depend on the jumps, and perhaps on the master's values."""
        if needs_master not in self._jacobians:
            self._jacobians[needs_master] = PointJacobian(
                self.jumps, self.master if needs_master else None, self.columns
            )
        return self._jacobians[needs_master]

    def to_facets(self, values: ndarray) -> ndarray:
        """Spread values at the points over the nodes of the covered slave facets, for drawing. Collective."""
        nodal = np.zeros(self._has_test.shape)
        nodal[self._has_test] = self._route.reply(values[self._point_of_test])
        mean = nodal.sum(axis=1, keepdims=True) / self._has_test.sum(axis=1, keepdims=True)
        if nodal.shape[1] == 6:
            # The corners of six-node triangles have no points. Each lies opposite a middle node.
            corners = nodal[:, 3:].sum(axis=1, keepdims=True) - 2 * nodal[:, 3:]
            linear = np.hstack([corners.clip(*extremes(self.ownership.comm, values)), nodal[:, 3:]])
            mean = np.where(self._has_test[:, 3:].all(axis=1, keepdims=True), linear, mean)
        return np.where(self._has_test, nodal, mean)

    def facet_tests(self, first: int) -> tuple[ndarray, ndarray]:
        """For the nodes of each covered slave facet, their points and the ψᵢ as sums of shape functions. Collective.

        This rank's points are numbered from `first`, and a node with no point has −1.
        """
        points = np.full(self._has_test.shape, -1, np.int64)
        points[self._has_test] = self._route.reply(first + self._point_of_test.astype(np.int64))
        return points, self._tests

    def from_moments(self, moments: ndarray) -> ndarray:
        """A field's values at the points, from its integrals against each covered slave facet's shape functions.

        They are means over the slave's face, which across a curved gap does not have the points' area. Collective.
        """
        tested = self._route.send(np.einsum("fij,fj->fi", self._tests, moments)[self._has_test])
        return np.bincount(self._point_of_test, tested, len(self.areas)) * self.opening.growth / self.areas


class _Nodes:
    """Reductions over all the covered facets at each node, on whichever rank they lie."""

    def __init__(self, cover: Cover, ownership: Ownership) -> None:
        self.comm = ownership.comm
        self._shape = cover.face.dofs.shape
        self._meeting = Meeting(ownership.comm, cover.face.dofs.ravel())

    def reduce(self, operation: np.ufunc, values: ndarray) -> ndarray:
        """Of values (facet, node), or (facet, 1) for those that a facet's nodes all have."""
        if values.shape != self._shape:
            values = values.repeat(self._shape[1], axis=1)
        return self._meeting.share(operation, values.ravel()).reshape(self._shape)

    def within_reach(self, flags: ndarray) -> ndarray:
        """Which facets touch a facet that has a flagged node."""
        return self.reduce(np.maximum, flags.any(axis=1, keepdims=True)).any(axis=1, keepdims=True)


def _choose_points(cover: Cover, nodes: _Nodes, is_reserved: ndarray) -> tuple[ndarray, ndarray, ndarray]:
    """Which nodes of each facet have a point, which of those are pivots, and the test functions."""
    own = cover.mass.sum(axis=2)
    size = cover.mass.shape[1]
    area = nodes.reduce(np.add, own)
    even_share = nodes.reduce(np.add, cover.whole_mass.sum(axis=(1, 2))[:, None] / size)
    is_sound = (area > _LEAST_COVER * even_share) & (area > 0.5 * nodes.reduce(np.add, np.abs(own)))
    merit = area * (1 + 1e-6 * np.arange(size))
    for _ in range(_ROUNDS):
        is_pivot = is_sound & ~is_reserved
        # Far from any pivot, reserved nodes keep their points. A patch much smaller than its facet gets one.
        is_best = (merit == merit.max(axis=1, keepdims=True)) & ~nodes.within_reach(is_sound)
        is_kept = ~nodes.within_reach(is_pivot) & (is_sound | is_best)
        has_point = is_pivot | nodes.reduce(np.maximum, is_kept)
        tests = _test_functions(cover, has_point)
        # Slivers can leave a point with little area or less than none, which would be a negative conductance.
        is_starved = has_point & (nodes.reduce(np.add, np.einsum("fij,fj->fi", tests, own)) <= 0.1 * np.abs(area))
        if not anywhere(nodes.comm, is_starved.any()):
            return has_point, is_pivot, tests
        is_sound = is_sound & ~is_starved
        merit = np.where(is_starved, -np.inf, merit)
    raise InputError("The faces touch in patches too ragged to be coupled. Give max_gap, or refine the mesh there.")


def _hosts(cover: Cover, nodes: _Nodes, has_point: ndarray) -> ndarray:
    """For each facet, a point in it or at most two facets away, chosen by position so that ranks do not matter."""
    face = cover.face
    rows = np.arange(len(cover.face))
    positions = face.points
    if face.degree != face.order:
        positions = face.positions(slice(None), reference.lagrange(face.shape, face.degree).points)
    scores = np.where(has_point, positions @ _TIE_BREAK, -np.inf)
    hosts = np.where(has_point, face.dofs, -1)
    for _ in range(2):
        if not anywhere(nodes.comm, (hosts < 0).all(axis=1).any()):
            break
        best = scores.argmax(axis=1)
        score = scores[rows, best][:, None]
        host = hosts[rows, best][:, None]
        near_scores = nodes.reduce(np.maximum, score)
        near_hosts = nodes.reduce(np.maximum, np.where(score == near_scores, host, -1))
        scores = np.where(host < 0, near_scores, scores)
        hosts = np.where(host < 0, near_hosts, hosts)
    return hosts[rows, scores.argmax(axis=1)]


def _test_functions(cover: Cover, has_point: ndarray) -> ndarray:
    """The ψᵢ of each facet as sums of its shape functions: (facet, i, shape function)."""
    own = cover.mass.sum(axis=2)
    identity = np.eye(cover.mass.shape[1])
    # On a sliver the shape functions are nearly dependent, so only those with points take part.
    is_whole = (cover.fractions > _WELL_COVERED)[:, None]
    scale = (has_point | is_whole) / np.sqrt(np.einsum("fii->fi", cover.mass) + 1e-300)
    gram = cover.mass * scale[:, :, None] * scale[:, None, :]
    gram += identity * np.where(scale == 0, 1.0, np.where(is_whole, 0.0, 1e-13))[:, None]
    tests = np.linalg.inv(gram) * (has_point * own * scale)[:, :, None] * scale[:, None, :]
    shares = has_point * np.maximum(own, 1e-9 * own.sum(axis=1, keepdims=True))
    shares[~has_point.any(axis=1), 0] = 1.0
    shares /= shares.sum(axis=1, keepdims=True)
    return tests + shares[:, :, None] * (1 - tests.sum(axis=1, keepdims=True))


def _means(rows: ndarray, columns: ndarray, integrals: ndarray, shape: tuple[int, int]) -> sparse.csr_array:
    """Sum the integrals into a matrix whose rows each add up to one."""
    counts, order = kernels.group_by(rows, shape[0])
    starts = np.append(0, counts.cumsum()) * columns.shape[1]
    matrix = sparse.csr_array((integrals[order].ravel(), columns[order].ravel(), starts), shape=shape)
    matrix.sum_duplicates()
    rows = np.arange(shape[0]).repeat(matrix.indptr[1:] - matrix.indptr[:-1])
    matrix.data[np.abs(matrix.data) < 1e-14 * np.bincount(rows, matrix.data)[rows]] = 0.0
    matrix.data /= np.bincount(rows, matrix.data)[rows]
    matrix.eliminate_zeros()
    return matrix


def build_mortar(pairing: Pairing, ownership: Ownership, reserved: ndarray | None = None) -> Mortar:
    """The interface points of a pairing. `reserved` flags the owned unknowns that cannot be pivots. Collective."""
    comm = ownership.comm
    cover = pairing.slave
    overlaps = pairing.overlaps
    dofs = cover.face.dofs
    nodes = _Nodes(cover, ownership)
    is_reserved = np.zeros(dofs.shape, bool) if reserved is None else Window(ownership, dofs).read(reserved)
    has_point, is_pivot, tests = _choose_points(cover, nodes, is_reserved)
    has_test = has_point.copy()
    targets = dofs
    is_hosted = ~has_point.any(axis=1)
    if anywhere(comm, is_hosted.any()):
        has_test[is_hosted, 0] = True
        targets = np.where(has_point, dofs, _hosts(cover, nodes, has_point)[:, None])

    route = Route(comm, ownership.owners(targets[has_test]))
    own_dofs, point_of_test = np.unique(route.send(targets[has_test]), return_inverse=True)
    on_slave = tests @ cover.mass
    on_slave[has_point[:, None, :] & ~np.eye(dofs.shape[1], dtype=bool)] = 0.0  # zero but for rounding
    on_slave = route.send(on_slave[has_test])
    slave_dofs = route.send(dofs[has_test.nonzero()[0]])

    def at_points(of_tests: ndarray) -> ndarray:
        sums = np.zeros((len(own_dofs), of_tests.shape[2]))
        np.add.at(sums, point_of_test, route.send(of_tests[has_test]))
        return sums

    def on_facets(of_pairs: ndarray) -> ndarray:
        moments = np.zeros((*dofs.shape, of_pairs.shape[2]))
        np.add.at(moments, pairing.places, of_pairs)
        return moments

    sums = at_points(np.concatenate([tests @ on_facets(overlaps.moments), is_pivot[..., None]], axis=2))
    areas = np.bincount(point_of_test, on_slave.sum(axis=1), len(own_dofs)).astype(np.float64)
    if overlaps.gap_moments is None:
        opening = Opening.closed(len(areas))
    else:
        moments = on_facets(overlaps.gap_moments)
        own = cover.mass.sum(axis=2, keepdims=True)
        # A dual mean overshoots at a step in the gap, and a mean of the facets' means does not.
        facet_means = moments.sum(axis=1, keepdims=True) / np.maximum(own.sum(axis=1, keepdims=True), 1e-300)
        gaps = at_points(tests @ moments[..., [GAP]])[:, 0] / areas
        opening = Opening.of(gaps, at_points(tests @ own * facet_means) / areas[:, None])

    pair_has_test = has_test[pairing.places]
    pair_targets = targets[pairing.places]
    pair_route = Route(comm, ownership.owners(pair_targets[pair_has_test]))
    master_rows = np.searchsorted(own_dofs, pair_route.send(pair_targets[pair_has_test]))
    on_master = pair_route.send((tests[pairing.places] @ overlaps.cross_mass)[pair_has_test])
    master_dofs = pair_route.send(pairing.master_dofs[pair_has_test.nonzero()[0]])

    columns = np.union1d(slave_dofs, master_dofs)
    shape = (len(own_dofs), len(columns))
    return Mortar(
        ownership=ownership,
        dofs=own_dofs,
        is_pivot=sums[:, 8] > 0,
        areas=areas * opening.growth,
        points=sums[:, :3] / areas[:, None],
        normals=sums[:, 3:6] / np.maximum(norms(sums[:, 3:6]), 1e-300)[:, None],
        opening=opening,
        meshed_gaps=sums[:, 6] / areas,
        faceting=np.abs(sums[:, 7]) / areas,
        columns=columns,
        window=Window(ownership, columns),
        slave=_means(point_of_test, np.searchsorted(columns, slave_dofs), on_slave, shape),
        master=_means(master_rows, np.searchsorted(columns, master_dofs), on_master, shape),
        _route=route,
        _point_of_test=point_of_test,
        _tests=tests,
        _has_test=has_test,
    )


def reserved_dofs(pairings: Sequence[Pairing], ownership: Ownership, fixed: ndarray) -> ndarray:
    """Flag the owned unknowns that are fixed, or lie on more than one of the faces. Collective."""
    faces = np.zeros(ownership.local_size, np.int8)
    for pairing in pairings:
        for cover in (pairing.slave, pairing.master):
            faces[Window(ownership, np.unique(cover.face.dofs)).wanted] += 1
    return fixed | (faces > 1)
