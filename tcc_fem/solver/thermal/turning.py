"""What the linear solver must know of a turning body, beyond the sparse Jacobian."""

import numpy as np
from dolfinx import fem
from numpy import ndarray
from scipy import sparse

from tcc_fem.core.algebra.subspaces import scaled_rows
from tcc_fem.core.solve.slow_modes import Border
from tcc_fem.model import Case
from tcc_fem.solver.domain.domain import Domain
from tcc_fem.solver.thermal.advection import Advection, steady_method
from tcc_fem.solver.thermal.bodies import Bodies
from tcc_fem.solver.thermal.nodal import BodyProperty, NodalProperty, heat_capacity
from tcc_fem.solver.thermal.rings import single_rings

_SAME_ANGLE = 1e-6  # radians


def turning_terms(case: Case, domain: Domain, T: fem.Function, bodies: Bodies) -> list["Turning"]:
    """One for each turning body whose mesh is free, or whose steady state is found by iterations. Collective."""
    terms = []
    for name, flow in bodies.flows.items():
        is_iterated = case.solver.method == "iterative" or steady_method(domain, [flow.motion]) != "direct"
        if flow.filter is not None:
            terms.append(Turning(case, domain, name, T, flow, flow.filter.rings))
        elif flow.is_revolved and case.solver.method != "direct" and is_iterated:
            terms.append(Turning(case, domain, name, T, flow, single_rings(domain, name, flow.motion)))
    return terms


def order_of(domain: Domain, bodies: Bodies) -> ndarray:
    """Keys for the owned unknowns, which rise with the angle round each turning body, and then along its axis."""
    keys = np.full(domain.ownership.local_size, -np.inf)
    for name, flow in bodies.flows.items():
        motion = flow.motion
        if motion.turns:
            first = np.cross(motion.axis, np.eye(3)[np.abs(motion.axis).argmin()])
            arms = domain.points[domain.dofs[name]] - motion.origin
            angles = np.arctan2(arms @ np.cross(motion.axis, first), arms @ first)
            keys[domain.dofs[name]] = np.round(angles / _SAME_ANGLE) + arms @ motion.axis / (4 * domain.size)
    return keys


class Turning:
    """A term that adds no heat of its own: `Bodies` has all of that. Collective.

    It holds the dense part of the motion's Jacobian. And it names the ring fields as slow modes, since an iteration
    takes heat once round the axis, and they settle only after many turns.
    """

    is_linear = True

    def __init__(
        self, case: Case, domain: Domain, body: str, T: fem.Function, flow: Advection, rings: sparse.csr_array
    ) -> None:
        size = domain.ownership.local_size
        self._owned = T.x.array[:size]
        self._flow = flow
        self._rings = rings
        self._capacity = NodalProperty(size, [BodyProperty(body, domain.dofs[body], heat_capacity(case, body), 1.0)])
        self._factors = np.zeros(size)

    def add_residual(self, residual: ndarray) -> float:
        return 0.0

    def jacobian(self) -> None:
        speed = self._flow.on_enthalpy[0][1] if self._flow.on_enthalpy else 0.0
        self._factors = speed * self._capacity(self._owned)

    def remainder(self, change: ndarray, *, transpose: bool = False) -> ndarray:
        ring_filter = self._flow.filter
        if ring_filter is None or not self._flow.on_enthalpy:
            return np.zeros(len(change))
        matrix = self._flow.on_enthalpy[0][0]
        if transpose:
            return self._factors * ring_filter.correction(matrix, change, transpose=True)
        return ring_filter.correction(matrix, self._factors * change)

    def slow_modes(self, is_free: ndarray) -> tuple[sparse.csr_array, Border | None]:
        modes = scaled_rows(self._rings, is_free)
        if self._flow.filter is None or not self._flow.on_enthalpy:
            return modes, None
        return modes, self._flow.filter.border(self._flow.on_enthalpy[0][0], modes, self._factors)
