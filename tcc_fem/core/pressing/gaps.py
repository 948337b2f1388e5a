"""The gap between two faces as they were drawn, without what meshing added to it."""

from collections.abc import Sequence

from mpi4py import MPI

import numpy as np
from numpy import ndarray

from tcc_fem.core.mesh.face import dots, norms
from tcc_fem.core.mortar.paired import PairedFaces
from tcc_fem.core.mortar.pairing import Cover
from tcc_fem.core.parallel.exchange import Meeting, anywhere, extremes, total

_ROUNDING = 2e-7  # of the coordinates, as in a file of single precision
_EXACT = 0.01  # of the gap
_EDGES = {"interval": [(0, 1)], "triangle": [(0, 1), (1, 2), (2, 0)], "quadrilateral": [(0, 1), (2, 3), (0, 2), (1, 3)]}
_MEAN_SAG = {"interval": 2 / 3, "triangle": 1.0, "quadrilateral": 4 / 3}  # of a paraboloid, over that of its edges
_SMOOTH = np.cos(np.radians(31))
WIDER = 4  # under a parabola, the next node's gap is at most this many times the last one's
_REACH = 0.02  # of the smaller body's width: more than a small strain can close


def closing_reach(boxes: Sequence[ndarray], dimension: int) -> float:
    """How far apart in m two bodies' faces may lie and still close, by the lowest and highest corner of each body."""
    # A width is the second longest side in 3D, and the longest in 2D.
    return _REACH * min(float(np.sort(high - low)[1 - dimension]) for low, high in boxes)


def drawn_gaps(contact: PairedFaces, divisions: int = 1) -> tuple[ndarray, str | None]:
    """The gap at each point, negative for an overlap, and a warning about it if there is one. Collective.

    Two meshes of one curved surface gape and overlap by far more than a shrink fit's interference, so the true
    surfaces are used where they are known well enough. Otherwise, if faceting explains all the variation, the gap is
    taken to be uniform. `divisions` is the number of parts into which each edge of a finished mesh was cut: the
    faceting is then that of the first mesh.
    """
    comm = contact.comm
    mortar = contact.mortar
    gaps = mortar.meshed_gaps.copy()
    faceting = mortar.faceting
    order = contact.pairing.slave.face.order
    if divisions > 1:
        faceting = np.full(len(gaps), divisions * _conforming_bulge(contact))
    is_curved = faceting > 0
    rounding = _ROUNDING * extremes(comm, np.abs(mortar.points))[1]
    if not anywhere(comm, (np.abs(gaps[~is_curved]) > rounding).any()):
        gaps[~is_curved] = 0.0
    opening = mortar.opening
    if not anywhere(comm, (opening.errors > contact.pairing.precision + _EXACT * np.abs(opening.gaps)).any()):
        is_apart = anywhere(comm, (np.abs(opening.gaps[is_curved]) > contact.pairing.precision).any())
        gaps[is_curved] = opening.gaps[is_curved] if is_apart else 0.0
        return gaps, None
    areas = np.where(is_curved, mortar.areas, 0.0)
    area, volume, squares = total(comm, [areas.sum(), areas @ gaps, areas @ gaps**2])
    if area == 0:
        return gaps, None
    mean = volume / area
    ripple = np.sqrt(max(squares / area - mean**2, 0.0))
    sag = divisions**2 * sum(_mean_sag(comm, cover) for cover in contact.covers) / area
    # A facet of second order misses the surface by less, in proportion to the square of its turn.
    explained = faceting * (1.0 if order == 1 else (divisions * facet_turn(contact)) ** 2)
    if anywhere(comm, (np.abs(gaps - mean) > 2 * explained + rounding)[is_curved].any()):
        if order > 1:
            return gaps, None
        low, high = extremes(comm, gaps)
        return gaps, (
            f"the gap in the mesh runs from {low:.2g} to {high:.2g} m, and is taken as real, though flat facets on "
            "its curved faces may cause much of that. If they do, the pressure is wrong: mesh them with mesh.order = 2."
        )
    mean -= sag
    uncertainty = 0.25 * abs(sag) + ripple + rounding
    gaps[is_curved] = mean if abs(mean) > uncertainty else 0.0
    if uncertainty < abs(mean) < 50 * uncertainty:
        return gaps, (
            f"the mesh shows {'a clearance' if mean > 0 else 'an interference'} of {abs(mean):.3g} m, but faceting "
            f"leaves it uncertain by {uncertainty:.1g} m. "
            "Draw both faces alike, and give 'interference' or 'clearance'."
        )
    return gaps, None


def facet_turn(contact: PairedFaces) -> float:
    """The mean angle between neighbouring facets, on the face where it is greater. Collective."""
    turns = []
    for cover in contact.covers:
        areas = cover.mass.sum(axis=(1, 2))
        angles = 2 * cover.face.bulges.max(axis=1, initial=0) / cover.face.sizes
        area, turn = total(contact.comm, [areas.sum(), 2 * areas @ angles])
        turns.append(turn / (area or 1.0))
    return float(max(turns))


def _conforming_bulge(contact: PairedFaces) -> float:
    """The greatest bulge of either face, if one is convex and the other concave."""
    bulges = [cover.face.bulges.max(axis=0, initial=0) for cover in contact.covers]
    first, second = total(contact.comm, np.array(bulges), MPI.MAX)
    return float((np.maximum(first, second[::-1]) * (first * second[::-1] > 0)).max())


def _mean_sag(comm: MPI.Intracomm, cover: Cover) -> float:
    """The volume between the facets and the smooth surface through their corners; positive if that is convex."""
    face = cover.face
    if face.order > 1:
        return 0.0
    own = np.broadcast_to(face.normals[:, None], face.corners.shape)
    normals = Meeting(comm, face.nodes.ravel()).share(np.add, own.reshape(-1, 3)).reshape(own.shape)
    normals /= np.maximum(norms(normals), 1e-300)[..., None]
    normals = np.where((dots(normals, own) > _SMOOTH)[..., None], normals, own)
    first, second = np.transpose(_EDGES[face.shape])
    sags = dots(normals[:, first] - normals[:, second], face.corners[:, first] - face.corners[:, second]) / 8
    return float(total(comm, [_MEAN_SAG[face.shape] * sags.mean(axis=1) @ cover.mass.sum(axis=(1, 2))])[0])
