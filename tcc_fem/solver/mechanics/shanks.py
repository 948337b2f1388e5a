"""A bolt's axis, and the section at which to tighten it, from its shape and from what holds it."""

import numpy as np
from numpy import ndarray

from tcc_fem.core.mesh.face import Face
from tcc_fem.core.mesh.skin import OUTSIDE
from tcc_fem.core.mortar.sides import measure
from tcc_fem.core.parallel.exchange import total
from tcc_fem.model import Case
from tcc_fem.solver.domain.domain import Domain

_ROUND = 1.1  # two spreads within this ratio are those across a round part
_DISTINCT = 1.5
_CONES = (20.0, 5.0, 1.0)  # degrees
_SLICES = 1000
_BEARING = 0.5  # the least share of a face's normal along the axis, for it to bear


def find_axis(domain: Domain, body: str) -> ndarray | None:
    """The unit vector about which a body is round, or else along which it is long; None if neither. Collective."""
    comm = domain.comm
    dimension = domain.dimension
    weights = domain.weights[body]
    points = domain.points[domain.dofs[body], :dimension]
    offsets = points - total(comm, weights @ points) / domain.volumes[body]
    spreads, directions = np.linalg.eigh(total(comm, (offsets.T * weights) @ offsets))
    if dimension == 3 and spreads[2] < _ROUND * spreads[1] and spreads[1] > _DISTINCT * spreads[0]:
        axis = directions[:, 0]  # shorter than it is wide
    elif spreads[-1] > _DISTINCT * spreads[-2]:
        axis = directions[:, -1]
    else:
        return None
    axis = np.append(axis, 0.0)[:3]
    # The mesh, or a plane of symmetry, tilts that estimate. The flat ends and shoulders set it right.
    face = Face.of(domain.space, domain.skin.facets[domain.skin.bodies == domain.tags[body]])
    areas = face.mass_matrices(measure(axisymmetric=False)).sum(axis=(1, 2))
    for cone in np.cos(np.radians(_CONES)):
        along = face.normals @ axis
        mean = total(comm, (areas * np.sign(along) * (np.abs(along) > cone)) @ face.normals)
        if mean.any():
            axis = mean / np.linalg.norm(mean)
    axis[np.abs(axis) < 1e-9] = 0.0
    return axis


def free_shank(case: Case, domain: Domain, body: str, axis: ndarray, ends: ndarray) -> tuple[float, float] | None:
    """The longest stretch of a bolt between two places that hold it, as heights in m along its axis. Collective.

    It is held where it shares nodes, where it is tied, and where it bears along its axis. `ends` are its own heights.
    """
    skin = domain.skin
    edges = np.linspace(ends[0], ends[1], _SLICES + 1)

    def slices(face: Face, chosen: ndarray | slice = slice(None)) -> ndarray:
        heights = face.corners[chosen] @ axis
        slack = 1e-6 * (ends[1] - ends[0])
        firsts = np.searchsorted(edges[1:], heights.min(axis=1) - slack)
        lasts = np.searchsorted(edges[:-1], heights.max(axis=1) + slack)
        changes = np.bincount(firsts, minlength=_SLICES + 1) - np.bincount(lasts, minlength=_SLICES + 1)
        return total(domain.comm, changes.cumsum()[:-1]) > 0

    is_shared = (skin.bodies == domain.tags[body]) & (skin.neighbours != OUTSIDE)
    is_held = slices(Face.of(domain.space, skin.facets[is_shared]))
    for name, interface in case.interfaces.items():
        if body not in interface.between:
            continue
        faces = [cover.face for cover in domain.contacts[name].covers]
        if case.is_tied(name):  # a facet may reach beyond the joint, but hardly on both sides
            is_held |= slices(faces[0]) & slices(faces[1])
        own = faces[interface.between.index(body)]
        is_held |= slices(own, np.abs(own.normals @ axis) > _BEARING)
    held = np.flatnonzero(is_held)
    if len(held) < 2 or np.diff(held).max() < 2:
        return None
    widest = np.diff(held).argmax()
    return float(edges[held[widest] + 1]), float(edges[held[widest + 1]])
