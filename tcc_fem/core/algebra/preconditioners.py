"""The preconditioners that the linear solver knows, and which of them suit which matrices."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

from mpi4py import MPI

from numpy import ndarray
from petsc4py import PETSc

from tcc_fem.core.algebra.options import Options
from tcc_fem.errors import InputError


@dataclass(frozen=True)
class Preconditioner:
    """One way to precondition.

    Attributes:
        name: As results report it.
        options: Those that make PETSc build it.
        max_iterations: After so many, it has failed.
        is_direct: Whether it is a full factorisation.
        suits_cg: Whether conjugate gradients are used with it, if the matrix is symmetric.
        rebuilds_in_place: Whether it keeps its ordering or its aggregates when only the matrix's values change.
        drift: Replaces the strategy's, for one that costs little to build.
        is_measured: Whether it is used only where it finds enough of a uniform error; see short_steps.py.
    """

    name: str
    options: Options
    max_iterations: int
    is_direct: bool = False
    suits_cg: bool = False
    rebuilds_in_place: bool = False
    drift: float | None = None
    is_measured: bool = False


_MUMPS: Options = {"pc_factor_mat_solver_type": "mumps", "mat_mumps_icntl_14": 100}
_GAMG: Options = {
    "pc_type": "gamg",
    "pc_gamg_threshold": 0.0,
    "pc_gamg_coarse_eq_limit": 2000,
    "pc_gamg_reuse_interpolation": True,
    "mg_levels_ksp_type": "richardson",
    "mg_levels_ksp_max_it": 1,
    "mg_levels_pc_type": "sor",
    "mg_coarse_sub_pc_type": "cholesky",
    "mg_coarse_sub_pc_factor_mat_solver_type": "mumps",
}

LU = Preconditioner("lu", {"pc_type": "lu"}, 20, is_direct=True, rebuilds_in_place=True)  # PETSc's own, for one rank
MUMPS = Preconditioner("mumps", {"pc_type": "lu", **_MUMPS}, 20, is_direct=True)
CHOLESKY = Preconditioner(
    "cholesky", {"pc_type": "cholesky", **_MUMPS}, 30, is_direct=True, suits_cg=True, rebuilds_in_place=True
)
MULTIGRID = Preconditioner("multigrid", {"pc_type": "mg"}, 400, suits_cg=True)  # with the levels of multigrid.py
INCOMPLETE = Preconditioner("incomplete", {"pc_type": "asm", "sub_pc_type": "ilu", "sub_pc_factor_levels": 1}, 400)
# In the order of sweeps.py; the second has more fill, for when the first fails.
SWEPT = tuple(
    Preconditioner(name, {**INCOMPLETE.options, "sub_pc_factor_levels": fill}, 400)
    for name, fill in (("swept", 1), ("swept-2", 2))
)
GAMG = Preconditioner("gamg", _GAMG, 600, suits_cg=True, rebuilds_in_place=True)
# For a scalar. Weak links are left out, as for flat cells and poor joints; Chebyshev's sweeps are safe on any ranks.
SCALAR_GAMG = Preconditioner(
    "gamg", {"pc_type": "gamg", "pc_gamg_threshold": 0.01, "mg_levels_pc_type": "sor"}, 1000, suits_cg=True
)
HYPRE = Preconditioner(
    "hypre",
    {"pc_type": "hypre", "pc_hypre_type": "boomeramg", "pc_hypre_boomeramg_strong_threshold": 0.5},
    1000,
    suits_cg=True,
)
BY_NAME = {each.name: each for each in (MULTIGRID, SCALAR_GAMG, HYPRE)}
TRIED_RANKS = 32  # the most on which our multigrid has been run; benchmarks/preconditioners.py tries more


@dataclass(frozen=True)
class Strategy:
    """How one class of matrices is solved.

    Attributes:
        direct: The factorisations, in the order in which they are tried.
        iterative: The other preconditioners, likewise.
        direct_up_to: The most unknowns that are factorised by default, by the dimension of the mesh.
        krylov: Options for the Krylov method.
        drift: The factor by which a diagonal entry or a weight may change under one preconditioner.
        slowdown: The factor by which the iterations may grow under one preconditioner; None for any.
        is_definite: Whether the matrices are known to be symmetric and positive definite.
        reuses_solutions: Whether repeated solves with one matrix start from the best blend of earlier solutions.
    """

    direct: tuple[Preconditioner, ...]
    iterative: tuple[Preconditioner, ...]
    direct_up_to: Mapping[int, int]
    krylov: Options
    drift: float
    slowdown: float | None
    is_definite: bool
    reuses_solutions: bool


#: For any matrix, and best for diffusion of a scalar.
GENERAL = Strategy(
    direct=(LU, MUMPS),
    iterative=(MULTIGRID, INCOMPLETE),
    direct_up_to={2: 60_000, 3: 8_000},
    krylov={"ksp_gmres_restart": 50},
    drift=2.2,
    slowdown=1.5,
    is_definite=False,
    reuses_solutions=True,
)

#: For positive definite matrices with several unknowns at a node. Their preconditioners cost more, and are kept longer.
DEFINITE = Strategy(
    direct=(CHOLESKY,),
    iterative=(GAMG,),
    direct_up_to={2: 500_000, 3: 40_000},
    krylov={"ksp_norm_type": "natural"},
    drift=math.e,
    slowdown=None,
    is_definite=True,
    reuses_solutions=False,
)


def missing(name: str) -> str | None:
    """Why the preconditioner of this name cannot be used here, or None if it can."""
    if name != "auto" and name not in BY_NAME:
        return f"'{name}' is not one of auto, {', '.join(BY_NAME)}."
    if name == "hypre" and not PETSc.Sys.hasExternalPackage("hypre"):
        return 'this PETSc was built without hypre. Choose "gamg", or install a PETSc that has it.'
    return None


def with_preconditioner(strategy: Strategy, name: str, ranks: int) -> Strategy:
    """The strategy with the user's choice alone; or for "auto", with GAMG for ours on more ranks than were tried."""
    if fault := missing(name):
        raise InputError(f"preconditioner: {fault}")
    if name != "auto":
        return replace(strategy, iterative=(BY_NAME[name],))
    if ranks <= TRIED_RANKS:
        return strategy
    return replace(strategy, iterative=tuple(SCALAR_GAMG if each is MULTIGRID else each for each in strategy.iterative))


def null_space(comm: MPI.Intracomm, modes: ndarray) -> PETSc.NullSpace:
    """The space that some vectors (owned unknown, mode) span. Collective."""
    vectors: list[PETSc.Vec] = []
    for mode in modes.T:
        vector = PETSc.Vec().createMPI((len(mode), PETSc.DETERMINE), comm=comm)
        vector.array = mode
        for _ in range(2):  # one pass of Gram and Schmidt leaves too much rounding
            for other in vectors:
                vector.axpy(-vector.dot(other), other)
        vector.normalize()
        vectors.append(vector)
    return PETSc.NullSpace().create(vectors=vectors, comm=comm)
