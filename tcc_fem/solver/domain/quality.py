"""Refuse meshes on which the answer would be wrong: flat, folded or overlapping cells."""

from mpi4py import MPI

import numpy as np
from numpy import ndarray

from tcc_fem.core import kernels
from tcc_fem.core.mesh import reference
from tcc_fem.core.mesh.face import Face, perpendicular
from tcc_fem.core.mesh.native import cell_nodes, geometry_order
from tcc_fem.core.parallel.exchange import anywhere, extremes, total
from tcc_fem.errors import InputError
from tcc_fem.solver.domain.domain import Domain

_FLAT = 1e-12  # a cell's volume over the product of its edges
_FOLD = 1e-6  # of a cell's own Jacobian, so that a corner collapsed on purpose is allowed


def check_cells(domain: Domain) -> None:
    """Raise an `InputError`, which does not name the file, for the first fault. Collective."""
    left, right = extremes(domain.comm, np.array(list(domain.bounds.values()))[..., 0])
    if domain.axisymmetric and left < -1e-9 * (right - left):
        raise InputError(f"x is the radius of an axisymmetric mesh, but it falls to {left:.4g} m. Mesh x ≥ 0 only.")

    geometry = domain.mesh.geometry
    cell = domain.mesh.topology.cell_name()
    order = geometry_order(domain.mesh)
    cells = cell_nodes(domain.mesh)
    axes = range(domain.dimension)
    if order == 1 and cell in ("triangle", "tetrahedron"):
        local = reference.centre(cell)[None]
    else:
        local = reference.quadrature(cell, 2 * order)[0]
    slopes = np.stack([reference.shapes(cell, order, local, axis) for axis in axes], axis=1)
    low, high = kernels.jacobian_range(cells, geometry.x[:, : domain.dimension], slopes).T
    size = np.maximum(high, -low)
    _refuse(domain, ~(size > _FLAT), "degenerate (of no volume)")
    _refuse(domain, (low < -_FOLD * size) & (high > _FOLD * size), "inverted (folded)")

    # Files list a cell's nodes either way round, so a sign alone proves nothing. Overlap shows in the volume.
    for name, own in domain.cells.items():
        is_negative = low[own] + high[own] < 0
        negative, count = total(domain.comm, [np.count_nonzero(is_negative), len(own)])
        if 0 < negative < count and abs(_enclosed(domain, name) / domain.volumes[name] - 1) > 1e-7:
            suspects = np.zeros(len(cells), bool)
            negatives_are_fewer = 2 * negative < count
            suspects[own] = is_negative == negatives_are_fewer
            if min(negative, count - negative) < 0.1 * count:
                _refuse(domain, suspects, "inverted (lying over a neighbour)")
            raise InputError(f"body '{name}' has inverted cells, which overlap their neighbours. Mesh it again.")


def _refuse(domain: Domain, is_bad: ndarray, fault: str) -> None:
    if anywhere(domain.comm, is_bad.any()):
        geometry = domain.mesh.geometry
        bad = np.flatnonzero(is_bad)
        centres = geometry.x[cell_nodes(domain.mesh)[bad[:100]], : domain.dimension].mean(axis=1).tolist()
        first = min(centre for each in domain.comm.allgather(centres) for centre in each)
        place = ", ".join(f"{x:.6g}" for x in first)
        count = domain.comm.allreduce(len(bad), MPI.SUM)
        raise InputError(
            f"{count} of its cells {'is' if count == 1 else 'are'} {fault}, as at ({place}) m. Mesh it again."
        )


def _enclosed(domain: Domain, body: str) -> float:
    """The volume inside a body's skin, by the divergence theorem."""
    face = Face.of(domain.space, domain.skin.facets[domain.skin.bodies == domain.tags[body]])
    local, weights = reference.quadrature(
        face.shape, 1 if face.shape == "triangle" and face.order == 1 else 4 * face.order
    )
    x = face.positions(slice(None), local)[..., 0]
    field = np.pi * x**2 if domain.axisymmetric else x - domain.bounds[body][:, 0].mean()
    spans = perpendicular(face.tangents(slice(None), local))[..., 0] * np.sign(face.depths)[:, None]
    return float(total(domain.comm, [((field * spans) @ weights).sum()])[0])
