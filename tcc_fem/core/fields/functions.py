"""A DOLFINx function, on the contact's mesh or on another one, mapped to an interface."""

from weakref import WeakKeyDictionary

from mpi4py import MPI

import numpy as np
from dolfinx import fem, geometry
from dolfinx.mesh import Mesh
from numpy import ndarray

from tcc_fem.core.fields.projection import Samples, never_negative
from tcc_fem.core.fields.site import Site
from tcc_fem.core.fields.transfer import reading_of
from tcc_fem.core.mesh import reference
from tcc_fem.core.mesh.face import Face, norms
from tcc_fem.core.mesh.native import cell_nodes, geometry_order
from tcc_fem.core.mesh.skin import owned_cell_count
from tcc_fem.core.mortar.pairing import Cover
from tcc_fem.core.parallel.errors import shared_errors
from tcc_fem.core.parallel.exchange import Route, Window, anywhere, extremes, total
from tcc_fem.errors import InputError

_MAY_MISS = 0.01  # of the area, since two meshes of one outline differ


def map_function(function: fem.Function, contact: Site, name: str) -> ndarray:
    """The function's values at the contact's points. Collective."""
    mesh = function.function_space.mesh
    if function.function_space.value_size != 1 or function.function_space.ufl_element().is_mixed:
        raise InputError(f"{name} must be a scalar function. For a part of a mixed one w, give w.sub(i).")
    require_values_on_facets(function, name)
    if mesh is contact.space.mesh:
        return _from_own_mesh(function, contact)
    locations = _locations(mesh, contact, name)
    samples = locations.samples
    values = locations.read(function)
    if samples.cover is contact.pairing.slave:
        return samples.project(values, contact.mortar)
    return never_negative(reading_of(contact, samples.cover).transfer(samples.fit(values)), values, contact.mortar)


def require_values_on_facets(function: fem.Function, name: str) -> None:
    """Refuse a function that is known at quadrature points only."""
    if function.function_space.ufl_element().is_quadrature:
        raise InputError(f"{name} holds a quadrature function, which has no values on facets. Project it to DG first.")


def integral_before(function: fem.Function, contact: Site) -> float:
    """A function's integral before it is mapped: over its whole mesh if that is a surface, else over the interface."""
    mesh = function.function_space.mesh
    if mesh.topology.dim < contact.space.mesh.topology.dim:
        cell = mesh.topology.cell_name()
        order = geometry_order(mesh)
        cells = np.arange(owned_cell_count(mesh), dtype=np.int32)
        local, weights = reference.quadrature(cell, function.function_space.ufl_element().degree + 2 * order)
        nodes = mesh.geometry.x[cell_nodes(mesh)[cells]]
        tangents = [reference.shapes(cell, order, local, axis) @ nodes for axis in range(mesh.topology.dim)]
        points = reference.shapes(cell, order, local) @ nodes
        areas = weights * norms(tangents[0] if len(tangents) == 1 else np.cross(*tangents)) * contact.weight(points)
        return float(total(mesh.comm, [(areas * _values(function, points, cells)).sum()])[0])
    if mesh is contact.space.mesh:
        samples = Samples.on(contact.comm, contact.covers[0], contact.weight)
        drawn = Face.of(contact.space, samples.face.facets)
        values = _values(function, drawn.positions(slice(None), samples.local), drawn.facets[:, 0])
    else:
        locations = _locations(mesh, contact, "The function")
        samples = locations.samples
        values = locations.read(function)
        if samples.cover is not contact.covers[0] and _is_apart(contact):
            return float(total(contact.comm, [contact.mortar.areas @ map_function(function, contact, "It")])[0])
    return float(total(contact.comm, [(samples.areas * values).sum()])[0])


class Locations:
    """The cell of another mesh, on whichever rank, that is nearest to each sample of one face. Collective.

    Attributes:
        missed: The share of the face that the mesh does not reach.
    """

    def __init__(self, mesh: Mesh, contact: Site, cover: Cover, name: str) -> None:
        comm = contact.comm
        self.mesh = mesh
        self.pairing = contact.pairing
        self.coordinates = mesh.geometry.x.copy()
        if MPI.Comm.Compare(mesh.comm, comm) not in (MPI.IDENT, MPI.CONGRUENT) and mesh.comm.size > 1:
            raise InputError(f"{name} is on a mesh that other ranks share than the contact's.")
        nodes = mesh.geometry.x[cell_nodes(mesh)[: owned_cell_count(mesh)]]
        sizes = np.ptp(nodes, axis=1).max(axis=1, initial=0)
        count, logarithms = total(mesh.comm, [len(sizes), np.log(sizes).sum()])
        spacing = float(np.exp(logarithms / max(count, 1)))
        self.samples = Samples.on(comm, cover, contact.weight, spacing, effort=0.1)
        points = self.samples.points.reshape(-1, 3)
        padding = 0.1 * spacing + extremes(comm, self.samples.face.bulges)[1]
        found = geometry.determine_point_ownership(mesh, points.astype(mesh.geometry.x.dtype), padding)
        self._points = found.dest_points.reshape(-1, 3).copy()
        self._cells = found.dest_cells.copy()
        self._is_found = found.src_owner >= 0
        self._route = Route(mesh.comm, found.src_owner[self._is_found])
        is_missed = ~self._is_found.reshape(self.samples.weights.shape)
        is_missed &= self.samples.cover.is_whole[:, None] | is_missed.all(axis=1, keepdims=True)
        missed, area = total(comm, [self.samples.areas[is_missed].sum(), self.samples.areas.sum()])
        self.missed = missed / area if area else 0.0

    def read(self, function: fem.Function) -> ndarray:
        """The values at the samples. One that the mesh misses takes the mean of its facet."""
        values = np.zeros(self._is_found.shape)
        is_found = self._is_found.reshape(self.samples.weights.shape)
        values[self._is_found] = self._route.reply(_values(function, self._points[:, None], self._cells)[:, 0])
        values = values.reshape(is_found.shape)
        return np.where(is_found, values, (values.sum(axis=1) / np.maximum(is_found.sum(axis=1), 1))[:, None])


_KNOWN: WeakKeyDictionary[Site, dict[str, Locations]] = WeakKeyDictionary()


def _locations(mesh: Mesh, contact: Site, name: str) -> Locations:
    """The search is kept until either mesh moves."""
    known = _KNOWN.setdefault(contact, {})
    old = known.get(name)
    is_same = old is not None and old.pairing is contact.pairing and old.mesh is mesh
    if anywhere(contact.comm, not (is_same and np.array_equal(known[name].coordinates, mesh.geometry.x))):
        known[name] = _search(mesh, contact, name)
    return known[name]


def _search(mesh: Mesh, contact: Site, name: str) -> Locations:
    """Across a gap a function is read on side 1, or on side 2 if its mesh reaches only that."""
    missed = []
    for cover in contact.covers if _is_apart(contact) else [contact.pairing.slave]:
        locations = Locations(mesh, contact, cover, name)
        if locations.missed <= _MAY_MISS:
            return locations
        missed.append(locations.missed)
    raise InputError(
        f"{name} is on a mesh that misses {100 * min(missed):.3g} % of the interface. "
        "Check that both meshes have the same origin and the same unit of length."
    )


def _is_apart(contact: Site) -> bool:
    return anywhere(contact.comm, contact.mortar.opening.widths.any())


def _values(function: fem.Function, points: ndarray, cells: ndarray) -> ndarray:
    """The function at points (cell, point, 3)."""
    with shared_errors(function.function_space.mesh.comm):
        flat = points.reshape(-1, 3).astype(function.function_space.mesh.geometry.x.dtype)
        values = function.eval(flat, cells.repeat(points.shape[1]).astype(np.int32)) if len(flat) else np.empty(0)
    return values.reshape(points.shape[:2])


def _from_own_mesh(function: fem.Function, contact: Site) -> ndarray:
    """A function may jump across the interface, so it is read on side 1."""
    cover = contact.covers[0]
    mortar = contact.mortar
    face = Face.of(contact.space, cover.face.facets)
    if cover is contact.pairing.slave:
        samples = Samples.on(contact.comm, cover, contact.weight)
        return samples.project(_values(function, face.positions(slice(None), samples.local), face.facets[:, 0]), mortar)
    nodes = face.positions(slice(None), reference.lagrange(face.shape, face.degree).points)
    values = _values(function, nodes, face.facets[:, 0])
    areas = cover.mass.sum(axis=(1, 2))[:, None]
    sums = np.zeros((mortar.ownership.local_size, 2))
    Window(mortar.ownership, face.dofs).add(np.stack(np.broadcast_arrays(areas * values, areas), axis=2), sums)
    weighted, weights = mortar.window.read(sums).T
    return mortar.master @ (weighted / np.where(weights > 0, weights, 1.0))
