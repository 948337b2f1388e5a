"""The levels of smoothed-aggregation multigrid, for PETSc's cycle.

Each rank groups its own rows along their strong links, so flat cells are coarsened through their thickness first, and
no aggregate crosses a poor contact. GAMG takes over where the ranks have too few rows left, as it can gather them.
"""

import numpy as np
from numpy import ndarray
from petsc4py import PETSc

from tcc_fem.core.algebra import sparse_kernels
from tcc_fem.core.algebra.row_blocks import RowBlock, local_numbers
from tcc_fem.core.parallel.exchange import Ownership

# A link is strong above this share of its row's strongest. Flat quadrilaterals and hexahedra have oblique links of a
# quarter that carry no heat, and of a half at a boundary. They betray themselves by large positive entries.
_STRONG = 0.27
_STRONG_IF_FLAT = 0.55
_FLAT = 0.3
_NEGLIGIBLE = 0.003  # of the diagonal
_DAMPING = 0.8
_COARSEST = 500  # rows
_COARSEST_A_RANK = 100  # rows for each rank
_LEAST_SHRINKING = 1.5

_EXACT = {"pc_type": "redundant", "redundant_pc_factor_shift_type": "inblocks"}
_GAMG = {
    "pc_type": "gamg",
    "pc_gamg_threshold": "0.01",
    "pc_gamg_aggressive_coarsening": "0",
    "pc_gamg_coarse_eq_limit": str(_COARSEST),
}


def install_levels(
    pc: PETSc.PC, matrix: PETSc.Mat, ownership: Ownership, jumps: ndarray, *, damped: bool
) -> dict[str, str]:
    """Make `pc` a multigrid cycle for the matrix, and return the options that go with it. Collective.

    `jumps` are the owned unknowns that a uniform temperature leaves at zero. The smoother alone deals with them.

    Each rank sweeps its own rows, which can overshoot where three or more ranks share strong links. `damped` scales
    the sweeps by an estimate of their largest eigenvalue, which costs about as much as a solve.
    """
    operators = [matrix]
    prolongations = []
    block = RowBlock.of(matrix.getValuesCSR(), ownership)
    is_jump = np.zeros(ownership.local_size, bool)
    is_jump[jumps] = True
    while True:
        prolongation = _prolongation(block, is_jump)
        fine = block.ownership
        coarse = prolongation.ownership
        block = block.galerkin(prolongation)
        prolongations.append(prolongation.to_petsc())
        operators.append(block.to_petsc())
        is_small = coarse.size <= max(_COARSEST, _COARSEST_A_RANK * coarse.comm.size)
        if is_small or fine.size < _LEAST_SHRINKING * coarse.size:
            break
        is_jump = np.zeros(coarse.local_size, bool)

    pc.setType("mg")
    pc.setMGLevels(len(operators))
    for level, operator in enumerate(reversed(operators)):
        pc.getMGSmoother(level).setOperators(operator)
    for level, each in enumerate(reversed(prolongations), 1):
        pc.setMGInterpolation(level, each)
    for each in (*operators[1:], *prolongations):
        each.destroy()  # the cycle holds them now
    sweep = {"ksp_type": "chebyshev" if damped else "richardson", "ksp_max_it": "1", "pc_type": "sor"}
    smoother = _prefixed("mg_levels", sweep)
    return smoother | _prefixed("mg_coarse", _EXACT if coarse.size <= _COARSEST else _GAMG | smoother)


def _prefixed(prefix: str, options: dict[str, str]) -> dict[str, str]:
    return {f"{prefix}_{key}": value for key, value in options.items()}


def _prolongation(block: RowBlock, is_jump: ndarray) -> RowBlock:
    """From one unknown for each aggregate."""
    pivots, strongest, adverse = sparse_kernels.survey_rows(block.matrix)
    pivots = np.abs(pivots)
    limits = np.where(adverse > _FLAT * pivots, _STRONG_IF_FLAT, _STRONG) * strongest
    scales = np.where(is_jump, np.inf, np.sqrt(np.maximum(limits, _NEGLIGIBLE * pivots)))
    kept = (strongest > _NEGLIGIBLE * pivots) & ~is_jump
    kept[:1] = True  # a very short time step links no rows, and a level cannot be empty
    count, labels = sparse_kernels.aggregate(block.matrix, scales, kept)
    coarse = Ownership.of(block.ownership.comm, count)
    theirs = block.window.read(np.where(labels < 0, -1, labels.astype(np.int64) + coarse.start))
    theirs[theirs >= 0], ghosts = local_numbers(theirs[theirs >= 0], coarse)
    labels = np.append(labels, theirs.astype(np.int32))
    smoothed = sparse_kernels.smooth_aggregates(block.matrix, limits, labels, count + len(ghosts), _DAMPING)
    return RowBlock(smoothed, coarse, ghosts)
