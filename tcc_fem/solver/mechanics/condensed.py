"""The bodies as their contacts feel them: a dense compliance between the points that can open."""

from collections.abc import Callable

import numpy as np
from numpy import ndarray

from tcc_fem.core.parallel.exchange import Ownership
from tcc_fem.solver.mechanics.tangent import TangentMatrix

_MOST_KEPT = 1e6  # entries of the nodal responses; beyond that, one is solved for when it is needed


class Condensed:
    """Solves for any slopes with the factor for one set of them, by Woodbury's identity. Collective.

    Args:
        tangent: The matrix A.
        slopes: Those for which `inverse` solves, in Pa/m.
        inverse: Gives A⁻¹ f.

    Attributes:
        compliance: B A⁻¹ Bᵀ in m/N, between the points of all ranks that can open. Every rank has all of it.
    """

    def __init__(self, tangent: TangentMatrix, slopes: ndarray, inverse: Callable[[ndarray], ndarray]) -> None:
        self._tangent = tangent
        self._slopes = slopes
        self._inverse = inverse
        self._points = Ownership.of(tangent.comm, int(tangent.can_open.sum()))
        count = self._points.size
        is_kept = count * tangent.ownership.size <= _MOST_KEPT * tangent.comm.size
        self._responses = np.empty((count, tangent.ownership.local_size)) if is_kept else None
        self.compliance = np.empty((count, count))
        for point, unit in enumerate(np.eye(count)):
            response = self._response(unit)
            self.compliance[:, point] = self._gathered(tangent.motion(response))
            if self._responses is not None:
                self._responses[point] = response

    def solve(self, slopes: ndarray, forces: ndarray) -> ndarray:
        """The displacement under these forces. Only the points that can open may have new slopes."""
        tangent = self._tangent
        added = self._gathered(tangent.areas * (slopes - self._slopes))
        displacement = self._inverse(forces)
        matrix = self.compliance * added
        matrix.flat[:: len(added) + 1] += 1.0
        pushes = added * np.linalg.solve(matrix, self._gathered(tangent.motion(displacement)))
        return displacement - (self._response(pushes) if self._responses is None else pushes @ self._responses)

    def _response(self, forces: ndarray) -> ndarray:
        """The displacement under forces at all ranks' points."""
        own = np.zeros(len(self._slopes))
        own[self._tangent.can_open] = forces[self._points.start :][: self._points.local_size]
        return self._inverse(self._tangent.spread(own))

    def _gathered(self, values: ndarray) -> ndarray:
        own = values[self._tangent.can_open]
        comm = self._tangent.comm
        return own if comm.size == 1 else np.concatenate(comm.allgather(own))
