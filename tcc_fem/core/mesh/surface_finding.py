"""Find the true surface of each facet: from the geometry that was meshed, or else from the nodes, which lie on it."""

from dataclasses import replace

from mpi4py import MPI

import numpy as np
from numpy import ndarray
from scipy import sparse

from tcc_fem.core import kernels
from tcc_fem.core.mesh import simplices
from tcc_fem.core.mesh.face import Face, dots
from tcc_fem.core.mesh.nearby import fetch, nearby
from tcc_fem.core.mesh.quadric_fit import fit_to_normals, fit_to_points
from tcc_fem.core.mesh.true_surface import TrueSurface
from tcc_fem.core.parallel.exchange import Route, anywhere

_SMOOTH = np.cos(np.radians(61))  # as for the bulges
_ALONG = np.cos(np.radians(40))  # between a facet and its surface, at a corner
_FLAT = 1e-5  # of a facet's size
_ON_SURFACE = 1e-4  # of a facet's size: how near a node with rounded coordinates lies to its surface
_TRUSTED = 0.1  # of the bulge: a fit that is worse has probably reached across a real edge
_TILED_BULGE = 0.3  # three tiles along a curved facet leave a ninth of its bulge, and its own error adds a little
_ANY_BODY = -(2**31)


def _planes(face: Face) -> TrueSurface:
    """Each facet as its own surface. A facet of second order follows a curve, and so misses it by less."""
    bulges = face.bulges
    if face.order > 1:
        sags = (face.warps * face.sizes)[:, None]
        bulges = np.where(8 * sags > bulges, _TILED_BULGE * np.minimum(sags, bulges), bulges)
    return TrueSurface.planes(face.corners, face.normals, bulges)


def _first_simplices(face: Face) -> ndarray:
    return face.points[:, : face.dimension + 1]


def _smooth_neighbours(own: Face, others: Face) -> tuple[ndarray, ndarray]:
    """The pairs of different facets that share a node and turn gently from one to the other."""
    _, numbers = np.unique(np.concatenate([own.nodes, others.nodes]), return_inverse=True)
    numbers = numbers.reshape(-1, own.nodes.shape[1])
    rows = np.arange(len(numbers)).repeat(numbers.shape[1])
    shape = (len(numbers), numbers.max(initial=0) + 1)
    incidence = sparse.csr_array((np.ones(numbers.size, np.int32), (rows, numbers.ravel())), shape=shape)
    shared = (incidence[: len(own)] @ incidence[len(own) :].T).tocoo()
    is_smooth = dots(own.normals[shared.row], others.normals[shared.col]) > _SMOOTH
    kept = is_smooth & (shared.data < numbers.shape[1])
    return shared.row[kept], shared.col[kept]


def _misfits(surface: TrueSurface, rows: ndarray, face: Face, facets: ndarray) -> ndarray:
    """How far the nodes of facets lie from surfaces. The middle nodes of a straight facet are not on its surface."""
    heights = np.abs(surface.heights(rows, face.points[facets]))
    heights[face.warps[facets] < _FLAT, face.nodes.shape[1] :] = 0.0
    # A quadric may have a second sheet, which passes through nodes by chance.
    is_along = dots(surface.normals(rows, face.corners[facets]), face.normals[facets, None]) > _ALONG
    return np.where(is_along.all(axis=1), heights.max(axis=1, initial=0), np.inf)


def _fit(own: Face, others: Face, first: ndarray, second: ndarray) -> TrueSurface:
    """The quadric of each facet through the corners of its neighbours, which is known if it fits them well."""
    rows = first.repeat(others.nodes.shape[1])
    _, distinct = np.unique(np.column_stack([rows, others.nodes[second].ravel()]), axis=0, return_index=True)
    points = others.corners[second].reshape(-1, 3)[distinct]
    fitted = fit_to_points(_first_simplices(own), own.normals, rows[distinct], points)
    every = np.arange(len(own))
    errors = fitted.errors + _misfits(fitted, every, own, every)
    sags = fitted.sags * (2 if own.shape == "quadrilateral" else 1)
    is_known = fitted.is_known & (errors <= _TRUSTED * own.bulges.max(axis=1, initial=0))
    # Two planes are a quadric too, but they may be flat facets of a curve that were cut in halves.
    is_known &= sags > _TRUSTED * own.bulges.max(axis=1, initial=0)
    return replace(fitted, errors=errors, is_known=is_known, sags=sags, anchors=own.corners)


def _confirmed(fitted: TrueSurface, of_others: TrueSurface, first: ndarray, second: ndarray, own: Face) -> ndarray:
    """Which fits a neighbour's own fit agrees with. Any two chamfers lie on a circle with the flat between them."""
    centres = own.corners[first].mean(axis=1)
    mine = fitted.curvatures(first, centres)[:, 0]
    theirs = of_others.curvatures(second, centres)[:, 0]
    agrees = of_others.is_known[second] & (np.abs(mine - theirs) <= 0.3 * np.abs(mine) + _FLAT / own.sizes[first])
    return np.bincount(first, agrees, len(own)) > 0


def _adopted(surface: TrueSurface, of_others: TrueSurface, first: ndarray, second: ndarray, own: Face) -> TrueSurface:
    """Give each facet with no surface that of a neighbour, if its nodes lie on it, as beside a chamfer or a fillet."""
    is_open = ~surface.is_known[first] & of_others.is_known[second]
    first, second = first[is_open], second[is_open]
    misfits = _misfits(of_others, second, own, first)
    errors = misfits + of_others.errors[second]
    fits = np.flatnonzero(misfits <= _ON_SURFACE * own.sizes[first] + 2 * of_others.errors[second])
    fits = fits[np.argsort(errors[fits])]
    rows, best = np.unique(first[fits], return_index=True)
    chosen = fits[best]
    taken = replace(of_others.take(second[chosen]), errors=errors[chosen])
    return surface.with_replaced(rows, _with_sags(taken, own.take(rows)))


def _with_sags(surface: TrueSurface, face: Face) -> TrueSurface:
    """Surfaces that were found for other facets, with their distance from these."""
    corners = face.corners
    probes = [corners, (corners + np.roll(corners, 1, axis=1)) / 2, corners.mean(axis=1, keepdims=True)]
    heights = np.abs(surface.heights(np.arange(len(face)), np.concatenate(probes, axis=1))).max(axis=1, initial=0)
    is_known = surface.is_known & (heights < np.inf)
    sags = np.where(is_known & surface.is_curved, 1.2 * heights, 0.0)
    return replace(surface, is_known=is_known, sags=sags, anchors=corners)


def _settled(surface: TrueSurface, face: Face) -> TrueSurface:
    """Let the facet stand in for each surface that is not known."""
    planes = _planes(face)
    known = np.flatnonzero(surface.is_known)
    return replace(planes.with_replaced(known, surface.take(known)), is_known=surface.is_known, bulges=planes.bulges)


def from_nodes(comm: MPI.Intracomm, face: Face) -> TrueSurface | None:
    """The surfaces of a face that has its bulges, or None if every rank's are flat. Collective."""
    bends = np.maximum(face.bulges.max(axis=1, initial=0), face.lifts)
    rows = np.flatnonzero(bends > _FLAT * face.sizes)
    if not anywhere(comm, len(rows) > 0):
        return None
    own = face.take(rows)
    planes = _planes(face)
    sent, ranks = nearby(comm, face.boxes(_FLAT * face.sizes), own.boxes(0.0))
    route = Route(comm, ranks)
    others = face.take(sent).send(route)
    first, second = _smooth_neighbours(own, others)

    def of_others(surface: TrueSurface) -> TrueSurface:
        return planes.with_replaced(rows, surface).take(sent).with_rows(route.send)

    surface = _fit(own, others, first, second)
    surface = replace(surface, is_known=surface.is_known & _confirmed(surface, of_others(surface), first, second, own))
    for _ in range(3):
        surface = _adopted(surface, of_others(surface), first, second, own)
    return _settled(planes.with_replaced(rows, surface), face)


def drawn_face(corners: ndarray, normals: ndarray) -> Face:
    """The curved facets of a geometry's mesh, from their corners and the true normals there, for `from_source`."""
    count, width = corners.shape[:2]
    face = Face(
        shape=simplices.shape_name(width - 1),
        order=1,
        degree=1,
        facets=np.zeros((count, 2), np.int32),
        points=corners,
        nodes=np.zeros((count, width), np.int64),
        dofs=np.zeros((count, width), np.int64),
        depths=np.ones(count),
        bulges=np.zeros((count, 2)),
        bodies=np.full(count, _ANY_BODY, np.int64),
    )
    return replace(face, surface=fit_to_normals(corners, face.normals, normals))


def from_source(comm: MPI.Intracomm, face: Face, source: Face) -> TrueSurface | None:
    """The surfaces of a face, from the facets that it lies on: a `drawn_face`, or the mesh before it was refined.

    A facet that lies on none of them is flat. Any rank may hold any part of the source. Collective.
    """
    if not anywhere(comm, len(source) > 0):
        return None
    centres = _first_simplices(face).mean(axis=1)
    points = simplices.boxes(centres[:, None])
    source = fetch(comm, source, _FLAT * source.sizes + source.lifts, points)
    assert source.surface is not None
    parents, corners = simplices.through_corners(source)
    is_drawn = source.bodies[parents] == _ANY_BODY
    margins = (_FLAT * source.sizes + 2 * source.warps * source.sizes)[parents]
    rows, found = kernels.box_pairs(points, simplices.boxes(corners, margins)).T
    normals, _ = simplices.unit_normals(corners, source.normals[parents])
    inside, heights = simplices.local_coordinates(corners[found], normals[found], centres[rows])
    alignment = dots(face.normals[rows], normals[found])
    # A quadrilateral may have been cut along its other diagonal, and its halves need not lie in one plane.
    twists = 2 * face.lifts[rows] if face.shape == "quadrilateral" else 0.0
    is_on = np.abs(heights) <= margins[found] + twists
    is_on &= inside > -1e-6 - 4 * source.warps[parents[found]]
    is_same_body = (source.bodies[parents[found]] == face.bodies[rows]) & (alignment > _SMOOTH)
    is_on &= np.where(is_drawn[found], np.abs(alignment) > _SMOOTH, is_same_body)
    matches = np.flatnonzero(is_on)
    matches = matches[np.argsort(np.abs(heights[matches]) / face.sizes[rows[matches]] - np.minimum(inside[matches], 0))]
    rows, best = np.unique(rows[matches], return_index=True)
    chosen = matches[best]

    inherited = source.surface.take(parents[found[chosen]]).flipped(np.sign(alignment[chosen]))
    planes = _planes(face)
    planes.is_known[:] = face.lifts <= _FLAT * face.sizes
    surface = _settled(planes.with_replaced(rows, _with_sags(inherited, face.take(rows))), face)
    # Refining leaves the gaps of the first facets, which are wider than the new ones could explain.
    refined = np.flatnonzero(~is_drawn[found[chosen]])
    if len(refined):
        surface.bulges[rows[refined]] = inherited.bulges[refined]
        surface.anchors[rows[refined]] = inherited.anchors[refined]
    return surface
