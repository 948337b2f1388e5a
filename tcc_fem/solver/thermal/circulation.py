"""Material that goes round and round in a mesh whose cells do not follow it.

A field that is the same all round the axis should not feel the motion. Between free cells it does, and at a high
Péclet number that acts as a large false conductivity. So the motion's matrix A is replaced by QᵀAQ, where Q takes from
a field the sum of ring fields P that leaves it smoothest along the paths:

    Q = I − P (PᵀSP)⁻¹ PᵀS        S = ∫ τ (u·∇T)(u·∇v)

The ring fields then obey conduction alone, at any speed. Q is dense, so it is applied and never assembled.
"""

from collections.abc import Callable

import numpy as np
from numpy import ndarray
from petsc4py import PETSc
from scipy import sparse

from tcc_fem.core.algebra.matrices import Multiplier, diagonal
from tcc_fem.core.algebra.subspaces import image, inner, scaled_rows
from tcc_fem.core.parallel.exchange import Ownership, total
from tcc_fem.core.solve.slow_modes import Border

_SHIFT = 1e-11  # of the diagonal: the motion does not see some ring fields at all, such as a uniform one


class RingFilter:
    """Keeps one body's ring fields from its motion. Collective.

    Args:
        rings: Their basis, P.
        streamwise: The matrix S.
    """

    def __init__(self, ownership: Ownership, rings: sparse.csr_array, streamwise: PETSc.Mat) -> None:
        from scipy.sparse.linalg import splu

        self.rings = rings
        self._comm = ownership.comm
        self._multiply = Multiplier(ownership)
        self._tests = image(streamwise, rings)
        scales = total(self._comm, rings.power(2).T @ diagonal(streamwise))
        shift = sparse.diags_array(np.where(scales > 0, _SHIFT * scales, 1.0))
        self._gram = sparse.csc_array(inner(self._comm, rings, self._tests) + shift)
        self._factor = splu(self._gram)

    def rest(self, values: ndarray) -> ndarray:
        """Q times a field: what is left of it without its ring fields."""
        return values - self._ring_part(values)

    def correction(self, matrix: PETSc.Mat, values: ndarray, *, transpose: bool = False) -> ndarray:
        """(QᵀAQ − A) times a field, where A is the matrix or its transpose."""
        multiply: Callable[[PETSc.Mat, ndarray], ndarray] = self._multiply.transposed if transpose else self._multiply
        stirred = multiply(matrix, self._ring_part(values))
        carried = multiply(matrix, values) - stirred
        return np.asarray(-stirred - self._tests @ self._factor.solve(total(self._comm, self.rings.T @ carried)))

    def border(self, matrix: PETSc.Mat, modes: sparse.csr_array, factors: ndarray) -> Border:
        """The correction between some modes, if they are first multiplied by `factors`."""
        comm = self._comm
        scaled = scaled_rows(modes, factors)
        stirred = image(matrix, self.rings)
        right = -sparse.hstack([inner(comm, modes, stirred), inner(comm, modes, self._tests)])
        below = -sparse.vstack([inner(comm, self._tests, scaled), inner(comm, self.rings, image(matrix, scaled))])
        corner = sparse.block_array([[self._gram, None], [inner(comm, self.rings, stirred), self._gram]])
        return Border(right, below, corner)

    def _ring_part(self, values: ndarray) -> ndarray:
        return np.asarray(self.rings @ self._factor.solve(total(self._comm, self._tests.T @ values)))
