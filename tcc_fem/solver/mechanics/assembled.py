"""Newton steps by an assembled matrix and PETSc's Krylov solver: with multigrid, or as the user's options say."""

import numpy as np
from numpy import ndarray

from tcc_fem.core.algebra.linear import LinearSolver
from tcc_fem.core.algebra.options import Options
from tcc_fem.core.algebra.preconditioners import DEFINITE
from tcc_fem.core.parallel.exchange import anywhere
from tcc_fem.core.pressing.rigid import rigid_modes
from tcc_fem.solver.mechanics.tangent import TangentMatrix


class Assembled:
    """Solves with the tangent matrix, which is assembled whenever a slope changes. Collective.

    Args:
        tangent: The matrix.
        points: The owned nodes (node, axis), in m.
        method: "direct" or "iterative".
        options: PETSc's options for the linear solver.

    Attributes:
        iterations: Those of all solves so far.
    """

    def __init__(self, tangent: TangentMatrix, points: ndarray, method: str, options: Options) -> None:
        dimension = points.shape[1]
        self._tangent = tangent
        self._matrix = tangent.allocate(in_blocks=True)
        self._solver = LinearSolver(
            tangent.ownership,
            dimension,
            method,
            options,
            strategy=DEFINITE,
            block_size=dimension,
            near_null_space=lambda: rigid_modes(points, axisymmetric=False).reshape(points.size, 3 * dimension - 3),
        )
        self._slopes: ndarray | None = None
        self.iterations = 0

    @property
    def is_exact(self) -> bool:
        """Whether all the digits of a solve cost little more than the first few."""
        return self._solver.is_direct

    def solve(self, slopes: ndarray, forces: ndarray, enough: float = 0.0) -> ndarray:
        """The displacement under these forces, as accurate as a Newton step needs it. See `Bodies.solve`."""
        self._set_slopes(slopes)
        try:
            return self._solver.solve(forces, rtol=1e-7 if self.is_exact else min(max(enough, 1e-2), 0.1))
        finally:
            self.iterations += sum(self._solver.iterations)
            self._solver.iterations.clear()

    def destroy(self) -> None:
        """Free the preconditioner and its matrix."""
        self._solver.release()
        self._matrix.destroy()

    def _set_slopes(self, slopes: ndarray) -> None:
        tangent = self._tangent
        # Changes far below the cells' stiffness do not matter to the preconditioner.
        weights = slopes + (1e-7 if self.is_exact else 1e-3) * tangent.local_stiffness
        if self._slopes is not None:
            if anywhere(tangent.comm, not np.array_equal(slopes, self._slopes)):
                tangent.fill(self._matrix, slopes)
                self._solver.update_operator(weights)
        elif self.is_exact:
            tangent.fill(self._matrix, slopes)
            self._solver.set_operator(self._matrix, weights=weights)
        else:
            # The aggregates are chosen with the contacts open, so that none spans two faces that slide.
            tangent.fill(self._matrix, np.zeros_like(slopes), shift=1e-10)
            self._solver.set_operator(self._matrix)
            tangent.fill(self._matrix, slopes)
            self._solver.update_operator(weights, rebuild=True)
        self._slopes = slopes
