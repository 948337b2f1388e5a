"""Linear maps to an interface's points, which carry derivatives as well as values."""

from collections.abc import Sequence
from weakref import WeakKeyDictionary

import numpy as np
from numpy import ndarray
from scipy import sparse

from tcc_fem.core.algebra.matrices import entries_of
from tcc_fem.core.algebra.row_blocks import Entries
from tcc_fem.core.fields.projection import Samples
from tcc_fem.core.fields.site import Site
from tcc_fem.core.mesh import reference
from tcc_fem.core.mortar.pairing import Cover
from tcc_fem.core.mortar.points import Mortar
from tcc_fem.core.parallel.exchange import Meeting, Ownership, Route, Window, anywhere
from tcc_fem.errors import InputError

type Slopes = sparse.csr_array
"""Derivatives, with a row for each of this rank's values and a column for every unknown of all ranks."""


class _Factor:
    """A distributed matrix. Each entry is kept by the rank that owns its column."""

    def __init__(self, entries: Entries, rows: Ownership, columns: Ownership) -> None:
        route = Route(rows.comm, columns.owners(entries[1].ravel()))
        targets, sources, weights = (route.send(each.ravel()) for each in entries)
        self._ownership = rows
        self._rows, places = np.unique(targets, return_inverse=True)
        shape = (len(self._rows), columns.local_size)
        self._matrix = sparse.csr_array((weights, (places, sources - columns.start)), shape)
        self._window = Window(rows, self._rows)

    def of_values(self, values: ndarray) -> ndarray:
        result = np.zeros(self._ownership.local_size)
        self._window.add(self._matrix @ values, result)
        return result

    def of_slopes(self, slopes: Slopes) -> Slopes:
        ownership = self._ownership
        product = (self._matrix @ slopes).tocoo()
        rows = self._rows[product.row]
        route = Route(ownership.comm, ownership.owners(rows))
        rows, columns, values = (route.send(each) for each in (rows, product.col.astype(np.int64), product.data))
        return sparse.csr_array((values, (rows - ownership.start, columns)), (ownership.local_size, slopes.shape[1]))


class Transfer:
    """A linear map to this rank's interface points. It keeps a constant. Collective."""

    def __init__(self, factors: Sequence[_Factor]) -> None:
        self.factors = tuple(factors)

    def __call__(self, values: ndarray) -> ndarray:
        """The values at the points."""
        values = values.ravel()
        for factor in self.factors:
            values = factor.of_values(values)
        return values

    def of_slopes(self, slopes: Slopes) -> Slopes:
        """The derivatives of the values at the points, from those of the values that are given."""
        for factor in self.factors:
            slopes = factor.of_slopes(slopes)
        return slopes


class FaceReading:
    """From a field on one face to the interface's points. Collective.

    Attributes:
        samples: Where the field is to be evaluated.
        fit: The matrices (facet, node, sample) that give each facet's nodal values, by least squares.
        transfer: From those nodal values to the points.
    """

    def __init__(self, site: Site, cover: Cover) -> None:
        mortar = site.mortar
        self.mortar = mortar
        self.samples = Samples.on(site.comm, cover, site.weight)
        shapes = reference.shapes(cover.face.shape, cover.face.degree, self.samples.local)
        weighted = shapes.T * self.samples.weights[:, None]
        self.fit = np.linalg.solve(weighted @ shapes, weighted)
        self.nodes, numbers = _facet_nodes(site, cover)
        is_slave = cover is site.pairing.slave
        self.transfer = Transfer((_from_slave if is_slave else _from_master)(mortar, cover, self.nodes, numbers))


_READINGS: WeakKeyDictionary[Site, dict[bool, FaceReading]] = WeakKeyDictionary()
_BETWEEN: WeakKeyDictionary[Site, list[tuple[Mortar, Mortar, Transfer]]] = WeakKeyDictionary()
_MOST_KEPT = 4


def reading_of(site: Site, cover: Cover) -> FaceReading:
    """The reading of one of the site's two faces, which is kept for as long as its points are. Collective."""
    known = _READINGS.setdefault(site, {})
    is_slave = cover is site.pairing.slave
    if is_slave not in known or known[is_slave].mortar is not site.mortar:
        known[is_slave] = FaceReading(site, cover)
    return known[is_slave]


def between(source: Site, target: Site) -> Transfer:
    """From the points of one contact to those of another on the same faces. It keeps the integral. Collective."""
    known = _BETWEEN.setdefault(target, [])
    for first, second, transfer in known:
        if first is source.mortar and second is target.mortar:
            return transfer
    face = source.pairing.slave.face
    is_same_mesh = source.space.mesh.topology is target.space.mesh.topology
    covers = [each for each in target.covers if not anywhere(target.comm, _differ(each.face.facets, face.facets))]
    if not (is_same_mesh and covers):
        raise InputError(
            "A load comes from a contact on other faces. Give both contacts the same mesh, bodies, faces and max_gap."
        )
    reading = reading_of(target, covers[0])
    numbers = _facet_nodes(target, covers[0])[1]
    order = np.lexsort(face.facets.T)[np.argsort(np.lexsort(covers[0].face.facets.T))]
    points, of_nodes, spread = _spread(source)
    weights = reading.fit @ reference.shapes(face.shape, face.degree, reading.samples.local) @ spread[order]
    entries = _entries(numbers[:, :, None], of_nodes[order][:, None, :], weights)
    transfer = Transfer([_Factor(entries, reading.nodes, points), *reading.transfer.factors])
    known[:] = [(source.mortar, target.mortar, transfer), *known[: _MOST_KEPT - 1]]
    return transfer


def _differ(first: ndarray, second: ndarray) -> bool:
    return not np.array_equal(first[np.lexsort(first.T)], second[np.lexsort(second.T)])


def _facet_nodes(site: Site, cover: Cover) -> tuple[Ownership, ndarray]:
    """Global numbers (facet, node), in which facets share no nodes."""
    dofs = cover.face.dofs
    nodes = Ownership.of(site.comm, dofs.size)
    return nodes, nodes.start + np.arange(dofs.size).reshape(dofs.shape)


def _entries(rows: ndarray, columns: ndarray, weights: ndarray) -> Entries:
    """The entries of arrays that broadcast, without those of nodes that have no point."""
    rows, columns, weights = np.broadcast_arrays(rows, columns, weights)
    is_kept = (rows >= 0) & (columns >= 0)
    return rows[is_kept], columns[is_kept], weights[is_kept]


def _spread(site: Site) -> tuple[Ownership, ndarray, ndarray]:
    """The points, that of each slave facet's nodes, and the matrices (facet, node, node) that fill in the others."""
    points = Ownership.of(site.comm, len(site.mortar.dofs))
    of_nodes, _ = site.mortar.facet_tests(points.start)
    has_point = of_nodes >= 0
    own = site.pairing.slave.mass.sum(axis=2)
    # The shares in which the points took over the area of the nodes that have none.
    shares = np.where(has_point, np.maximum(own, 1e-9 * own.sum(axis=1, keepdims=True) + 1e-300), 0.0)
    shares = shares / shares.sum(axis=1, keepdims=True)
    spread = np.where(has_point[:, :, None], np.eye(own.shape[1]), shares[:, None, :])
    if own.shape[1] == 6:
        # The corners of a flat six-node triangle have no area, so they may continue a linear field.
        is_plain = has_point[:, 3:].all(axis=1) & (np.abs(own[:, :3]).sum(axis=1) < 1e-9 * own.sum(axis=1))
        spread[is_plain, :3] = np.hstack([np.zeros((3, 3)), 1 - 2 * np.eye(3)])
    return points, of_nodes, spread


def _from_slave(mortar: Mortar, cover: Cover, nodes: Ownership, numbers: ndarray) -> list[_Factor]:
    points = Ownership.of(nodes.comm, len(mortar.dofs))
    of_nodes, tests = mortar.facet_tests(points.start)
    rows, columns, weights = _entries(of_nodes[:, :, None], numbers[:, None, :], tests @ cover.mass)
    return [_Factor((rows, columns, weights / Meeting(nodes.comm, rows).share(np.add, weights)), points, nodes)]


def _from_master(mortar: Mortar, cover: Cover, nodes: Ownership, numbers: ndarray) -> list[_Factor]:
    """By way of the master's nodes, each of which takes the mean of its facets."""
    points = Ownership.of(nodes.comm, len(mortar.dofs))
    dofs = cover.face.dofs.ravel()
    areas = cover.mass.sum(axis=(1, 2)).repeat(numbers.shape[1]) + 1e-300
    weights = areas / Meeting(nodes.comm, dofs).share(np.add, areas)
    to_points = entries_of(mortar.master, points.start + np.arange(points.local_size), mortar.columns)
    return [_Factor((dofs, numbers, weights), mortar.ownership, nodes), _Factor(to_points, points, mortar.ownership)]
