"""An incomplete factorisation for time steps in which heat spreads over only a few cells.

Such a step needs no coarse levels, and an iteration then costs a fifth of multigrid's. Whether a step is short enough
is measured, and not guessed from the mesh: see `least_gain`.
"""

from dataclasses import replace

import numpy as np
from numpy import ndarray
from petsc4py import PETSc

from tcc_fem.core.algebra.preconditioners import Preconditioner
from tcc_fem.core.parallel.exchange import extremes

#: In the order of reverse Cuthill-McKee it takes a third of the iterations that it does in the mesh's own.
_ILU = Preconditioner(
    "ilu",
    {
        "pc_type": "bjacobi",
        "sub_pc_type": "ilu",
        "sub_pc_factor_mat_ordering_type": "rcm",
        "sub_pc_factor_reuse_ordering": True,
    },
    100,
    suits_cg=True,
    rebuilds_in_place=True,
    drift=1.3,
    is_measured=True,
)
#: Blocks that do not overlap are no use with degree 2, whose mass matrix has strong links across the cuts.
_OVERLAPPING = replace(_ILU, options={**_ILU.options, "pc_type": "asm"}, suits_cg=False)
USEFUL_GAIN = 0.02  # which takes about four iterations for each digit, and as long as multigrid's one
KEPT_GAIN = 0.9  # of a new factor's
_UNSTABLE = 3.0


def for_short_steps(ranks: int, *, is_symmetric: bool) -> list[Preconditioner]:
    """Those to try, in order. Separate blocks allow conjugate gradients, which are quicker than GMRES."""
    if ranks == 1:
        return [_ILU]
    return [_ILU, _OVERLAPPING] if is_symmetric else [_OVERLAPPING]


def least_gain(pc: PETSc.PC, matrix: PETSc.Mat, jumps: ndarray) -> float:
    """The least share of a uniform error that the preconditioner finds at any unknown; 0 if it is unstable. Collective.

    Smooth errors are those that it finds worst. For an M-matrix, no error is larger than its estimate over this share.
    `jumps` are the owned unknowns that a uniform temperature leaves at zero.
    """
    uniform, residual = matrix.createVecs()
    uniform.set(1.0)
    uniform.array[jumps] = 0.0
    matrix.mult(uniform, residual)
    pc.apply(residual, uniform)
    shares = np.nan_to_num(np.delete(uniform.array, jumps), nan=np.inf)
    low, high = extremes(matrix.comm.tompi4py(), shares)
    for each in (uniform, residual):
        each.destroy()
    return float(np.clip(low, 0.0, 1.0)) if high < _UNSTABLE else 0.0
