"""How much a mesh smears heat across the paths of fast material.

A field that is constant along the paths should not feel the motion. It does unless the cells' edges follow the
paths, and at high Péclet numbers that acts as a large false conductivity. So such a field is made, as deep as the
heated zone, and the change that the motion makes to it is solved for. A revolved mesh needs no such trial, and nor
does a free one whose ring fields come near enough to the trial's.
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy import ndarray
from petsc4py import PETSc

from tcc_fem.core.algebra.linear import LinearSolver
from tcc_fem.core.algebra.matrices import Multiplier, assemble_entries, diagonal
from tcc_fem.core.algebra.subspaces import image, inner
from tcc_fem.core.mesh import reference
from tcc_fem.core.mesh.face import norms
from tcc_fem.core.mesh.native import geometry_order
from tcc_fem.core.parallel.exchange import extremes, total
from tcc_fem.solver.diagnostics.heated import HeatedFace
from tcc_fem.solver.diagnostics.passes import end_of
from tcc_fem.solver.domain import forms
from tcc_fem.solver.thermal.advection import steady_method
from tcc_fem.solver.thermal.balance import HeatBalance
from tcc_fem.solver.thermal.circulation import RingFilter
from tcc_fem.solver.thermal.rings import section_of

SMEARED = 0.03  # of the rise: more is warned of
_ALIGNED = 1e-6  # of the motion's diagonal: less than this is rounding of the coordinates


def smearing(model: HeatBalance, heated: HeatedFace) -> float:
    """About the share of a face's rise that is lost, in a body whose material moves. Collective."""
    domain = model.domain
    flow = model.bodies.flows[heated.body]
    if flow.is_revolved and geometry_order(domain.mesh) == 1:
        return 0.0
    dofs = domain.dofs[heated.body]
    flow.set_time(model.motions[heated.body].fastest(end_of(model)))
    losses = [0.0]
    multiply = Multiplier(domain.ownership)
    for carried, speed in flow.on_enthalpy[:1]:
        scale = extremes(domain.comm, np.abs(diagonal(carried)))[1]
        for depth, field, is_near, is_face in _trials(model, heated):
            stirred = np.where(is_near, multiply(carried, field), 0.0)
            if extremes(domain.comm, np.abs(stirred))[1] <= _ALIGNED * scale:
                continue
            loss = _beyond_rings(model, heated, flow.filter, depth, field) if flow.filter else math.inf
            if loss > SMEARED:
                change = _response(model, heated, (carried, speed), depth, is_near, speed * stirred)
                lost, count = total(domain.comm, [change[dofs][is_face].sum(), is_face.sum()])
                loss = min(loss, abs(lost) / max(count, 1))
            losses.append(loss)
    flow.set_time(model.time)
    return max(losses)


def _beyond_rings(model: HeatBalance, heated: HeatedFace, rings: RingFilter, depth: float, field: ndarray) -> float:
    """The share of the field's energy that no sum of ring fields has. No speed can smear away more of the rise."""
    from scipy.sparse.linalg import spsolve

    domain = model.domain
    matrix = domain.assembler.matrix(forms.mass, domain.cells[heated.body])
    matrix.scale(1 / depth**2)
    matrix.axpy(1.0, domain.matrix(forms.stiffness, (heated.body,)))
    multiply = Multiplier(domain.ownership)
    heat = multiply(matrix, field)
    coarse = inner(domain.comm, rings.rings, image(matrix, rings.rings))
    matrix.destroy()
    coarse.setdiag(coarse.diagonal() * (1 + 1e-10))  # some sums of ring fields vanish at every node
    loads = total(domain.comm, rings.rings.T @ heat)
    return float(1 - loads @ spsolve(coarse, loads) / total(domain.comm, [field @ heat])[0])


def _trials(model: HeatBalance, heated: HeatedFace) -> Iterator[tuple[float, ndarray, ndarray, ndarray]]:
    """Each field that is 1 on the face: its depth, its values, where it is tried, and the face's nodes."""
    from scipy.spatial import KDTree

    domain = model.domain
    dofs = domain.dofs[heated.body]
    face = heated.face.take(np.flatnonzero(heated.areas))
    points = domain.points[dofs]
    nodes = face.positions(slice(None), reference.lagrange(face.shape, face.degree).points).reshape(-1, 3)
    nodes = np.concatenate(domain.comm.allgather(np.unique(nodes, axis=0)))
    track = np.unique(_across(model, heated.body, nodes), axis=0)
    distances = KDTree(track).query(_across(model, heated.body, points))[0]
    reach = extremes(domain.comm, distances)[1] / 2
    size = extremes(domain.comm, face.sizes)[1]
    skin = min(heated.skin, reach)
    from_face = KDTree(nodes).query(points, distance_upper_bound=3 * skin + size)[0]
    trials = [(skin, from_face < np.inf)] if heated.passage < math.inf else []
    if model.motions[heated.body].turns:  # the ring that many turns warm
        width = float(norms(np.ptp(track, axis=0)))
        depth = min(math.sqrt(heated.diffusivity * heated.heating), reach, width if width > heated.depth else np.inf)
        trials.append((depth, np.ones(len(dofs), bool)))
    for depth, near in trials:
        if depth > 1e-9 * domain.size:
            field = np.zeros(domain.ownership.local_size)
            is_near = np.zeros(domain.ownership.local_size, bool)
            field[dofs] = np.exp(-distances / depth)
            is_near[dofs] = near
            yield depth, field, is_near, from_face < 1e-9 * domain.size


def _across(model: HeatBalance, body: str, points: ndarray) -> ndarray:
    """Coordinates that stay the same along each path."""
    motion = model.motions[body]
    if motion.turns:
        return section_of(motion, points)
    drift = motion.translation(motion.fastest(end_of(model)))
    return points - np.outer(points @ drift, drift) / (drift @ drift)


def _response(
    model: HeatBalance,
    heated: HeatedFace,
    carried: tuple[PETSc.Mat, float],
    depth: float,
    is_near: ndarray,
    heat: ndarray,
) -> ndarray:
    """The change that `heat` makes in the time that conduction takes to reach the depth."""
    domain = model.domain
    cells = domain.cells[heated.body]
    conduction = domain.assembler.matrix(forms.stiffness, cells)
    storage = domain.assembler.matrix(forms.mass, cells)
    far = domain.ownership.start + np.flatnonzero(~is_near)
    ones = np.ones(len(is_near))
    held = assemble_entries(domain.ownership, (far, far, ones[~is_near]))  # other bodies' rows have no entry yet
    parts = [(conduction, heated.diffusivity), (storage, heated.diffusivity / depth**2), carried, (held, 1.0)]
    matrix = Multiplier(domain.ownership).weighted_sum([(each, factor * ones) for each, factor in parts], 0 * ones)
    matrix.zeroRowsColumns(far.astype(PETSc.IntType), 1.0)
    solver = LinearSolver(domain.ownership, domain.dimension, steady_method(domain, [model.motions[heated.body]]))
    solver.set_operator(matrix)
    change = solver.solve(heat, rtol=1e-5)
    for each in (conduction, storage, held, matrix):
        each.destroy()
    return change
