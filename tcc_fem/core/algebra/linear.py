"""The linear solver: Krylov iterations with a factorisation or multigrid, which is kept for as long as it works."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from functools import cached_property
from itertools import count

from mpi4py import MPI

import numpy as np
from numpy import ndarray
from petsc4py import PETSc

from tcc_fem.core.algebra.matrices import Multiplier, diagonal
from tcc_fem.core.algebra.multigrid import install_levels
from tcc_fem.core.algebra.options import Options, petsc_options
from tcc_fem.core.algebra.preconditioners import (
    GENERAL,
    LU,
    MULTIGRID,
    SWEPT,
    Preconditioner,
    Strategy,
    null_space,
    with_preconditioner,
)
from tcc_fem.core.algebra.refilled import SMALL
from tcc_fem.core.algebra.short_steps import KEPT_GAIN, USEFUL_GAIN, for_short_steps, least_gain
from tcc_fem.core.algebra.sweeps import install_order
from tcc_fem.core.parallel.exchange import Ownership, anywhere, total
from tcc_fem.errors import ConvergenceError, InputError

METHODS = ("auto", "direct", "iterative")
_SYMMETRIC = 1e-10  # asymmetry that rounding can explain
_CONVECTIVE = 0.3  # asymmetry beyond which multigrid has little to offer
_SPARE_ITERATIONS = 4  # so that a slowdown from one iteration to three does not count
_PREFIXES = count()
_EMPTY = np.empty(0, np.int64)
# Time steps solve with one matrix for ever more similar changes, so each starts from the best blend of earlier ones.
_GUESS_AFTER = 4
_GUESSES = {"ksp_guess_type": "fischer", "ksp_guess_fischer_model": "3,12"}


@dataclass
class _Setup:
    """A Krylov solver with its preconditioner, and what that was built for.

    Attributes:
        settings: All its options.
        scales: The sizes of the matrix's diagonal and of its weights.
        is_symmetric: Whether it is kept only while the matrix is symmetric.
        is_fresh: Whether it was built for the present matrix.
        fresh_iterations: The most iterations that it took then.
        is_stale: Whether it has since taken far more.
        has_guesses: Whether PETSc starts its solves from earlier solutions.
        gain: The least share of an error that it finds, where that is measured; `fresh_gain` is that when it was built.
    """

    ksp: PETSc.KSP
    preconditioner: Preconditioner
    settings: Options
    matrix_id: int
    basis: object
    scales: ndarray
    is_symmetric: bool
    is_fresh: bool = True
    fresh_iterations: int = 0
    is_stale: bool = False
    has_guesses: bool = False
    gain: float = 1.0
    fresh_gain: float = 1.0

    @cached_property
    def pc(self) -> PETSc.PC:
        return self.ksp.getPC()


class LinearSolver:
    """Solves with a sequence of similar matrices, and with their transposes. Collective.

    A preconditioner is kept until the matrix has drifted from it. One that fails gives way to a more robust one,
    unless the user chose it. The `GENERAL` strategy measures residuals after the preconditioner, so in the unknowns'
    own units.

    Args:
        ownership: Which rank owns which unknown.
        dimension: That of the mesh, which sets the cost of a factorisation.
        method: "direct", "iterative", or "auto" to choose by size.
        options: PETSc's options for the KSP and the PC, with no prefix. They override ours.
        preconditioner: The name of the only one to use, or "auto" for those of the strategy.
        strategy: The preconditioners to try, and how long to keep one.
        block_size: The unknowns at each node, which are numbered together.
        near_null_space: Gives the vectors (owned unknown, mode) that the matrix nearly maps to zero, for PETSc's
            multigrid. It is called only if they may be needed.

    Attributes:
        matrix: The present operator.
        diagonal: Its diagonal, in the owned rows.
        iterations: The iterations of each solve since the list was last cleared.
        updates: How often the matrix or its values have changed.
        setups: How many preconditioners have been built.
        order: If a flow goes round, keys that rise along it for the owned unknowns. Iterations then sweep that way.
        rate: In a time step, the factor in 1/s on the stored heat. A short step may do without multigrid.
    """

    def __init__(
        self,
        ownership: Ownership,
        dimension: int,
        method: str = "auto",
        options: Options | None = None,
        *,
        preconditioner: str = "auto",
        strategy: Strategy = GENERAL,
        block_size: int = 1,
        near_null_space: Callable[[], ndarray] | None = None,
    ) -> None:
        if method not in METHODS:
            raise InputError(f"method='{method}' is not one of {', '.join(METHODS)}.")
        strategy = with_preconditioner(strategy, preconditioner, ownership.comm.size)
        if preconditioner != "auto":
            if method == "direct" or any(key.lstrip("-") == "pc_type" for key in options or ()):
                raise InputError(f"preconditioner='{preconditioner}' goes with neither method='direct' nor a pc_type.")
            method = "iterative"
        self._preconditioner = preconditioner
        self._comm: MPI.Intracomm = ownership.comm
        self._ownership = ownership
        self._dimension = dimension
        self._method = method
        self._options = {key.lstrip("-"): value for key, value in (options or {}).items()}
        self._strategy = strategy
        self._block_size = block_size
        self._near_null_space = near_null_space
        self._is_small = ownership.size <= strategy.direct_up_to[dimension]
        self._multiply = Multiplier(ownership)
        self._given = PETSc.Vec().createMPI((ownership.local_size, ownership.size), comm=self._comm)
        self._result = self._given.duplicate()
        self._setup: _Setup | None = None
        self._matrix_id = -1
        self._matrix_state = -1
        self._transposed: PETSc.Mat | None = None
        self._for_transpose: LinearSolver | None = None
        self._prefer_direct = False
        self._failed: set[str] = set()
        self._is_damped = False
        self._solves = 0
        self.iterations: list[int] = []
        self.updates = 0
        self.setups = 0
        self.order: ndarray | None = None
        self.rate = 0.0
        self._least_rates: dict[int, float] = {}  # by a preconditioner's id: up to which steps are too long for it

    @property
    def kind(self) -> str:
        """The name of the preconditioner in use, or "" if there is none yet."""
        return self._setup.preconditioner.name if self._setup else ""

    @property
    def is_direct(self) -> bool:
        """Whether the preconditioner in use, or else the one that is tried first, is a factorisation."""
        preconditioner = self._setup.preconditioner if self._setup else self._choose()
        return preconditioner.is_direct

    @property
    def is_exact(self) -> bool:
        """Whether `precondition` is a solve, since it has our factors of the present matrix."""
        setup = self._setup
        return setup is not None and setup.is_fresh and setup.preconditioner.is_direct and not self._options

    def set_operator(
        self,
        matrix: PETSc.Mat,
        basis: object = None,
        weights: ndarray = _EMPTY,
        *,
        jumps: ndarray = _EMPTY,
        prefer_direct: bool = False,
        rebuild: bool = False,
    ) -> None:
        """Solve with this matrix from now on.

        Args:
            matrix: A square matrix, which stays the caller's.
            basis: Stands for what the unknowns mean. A preconditioner is kept only while this stays equal.
            weights: Coefficients that the diagonal may hide, such as those of contacts. A preconditioner is kept
                only while they change little.
            jumps: The owned unknowns that stand for a difference between two values.
            prefer_direct: Makes "auto" factorise at any size.
            rebuild: Wants a preconditioner that was built for these very values.
        """
        setup = self._setup
        is_same = matrix.getId() == self._matrix_id and matrix.stateGet() == self._matrix_state
        if setup and is_same and not setup.is_stale and (setup.is_fresh or not rebuild):
            return
        self.matrix = matrix
        self._matrix_id = matrix.getId()
        self._basis = basis
        self._jumps = jumps
        self._prefer_direct = prefer_direct
        self.update_operator(weights, rebuild=rebuild)

    def update_operator(self, weights: ndarray = _EMPTY, *, rebuild: bool = False) -> None:
        """Take note of new values in the matrix, whose pattern is the same. `rebuild` forces a new preconditioner."""
        self.diagonal = diagonal(self.matrix)
        self._scales = np.abs(np.append(self.diagonal, weights))
        self._matrix_state = self.matrix.stateGet()
        vars(self).pop("_asymmetry", None)
        self._transposed = None
        self._solves = 0
        self.updates += 1
        setup = self._setup
        if rebuild or setup is None or setup.is_stale or self._has_drifted(setup):
            self._build()
            # A Jacobian is symmetric at a uniform first guess, and its factors are poor for those that follow.
            if not rebuild and self._setup is not None and self._setup.preconditioner.is_direct:
                self._setup.is_symmetric = self._asymmetry <= _SYMMETRIC
        else:
            setup.is_fresh = False
            setup.ksp.setOperators(self.matrix, setup.ksp.getOperators()[1])
            if setup.preconditioner.is_measured:
                setup.gain = least_gain(setup.ksp.getPC(), self.matrix, self._jumps)
                if setup.gain < KEPT_GAIN * setup.fresh_gain:
                    self._build()

    def adopt(self, other: "LinearSolver") -> None:
        """Take the preconditioner away from a solver with the same unknowns, if its settings are the same too."""
        if (self._method, self._options, self._strategy) == (other._method, other._options, other._strategy):
            self._setup = other._setup
            other._setup = None

    def release(self) -> None:
        """Free the preconditioner. `set_operator` must come before the next solve."""
        if self._setup is not None:
            self._setup.pc.destroy()  # on several ranks, petsc4py does not free what is merely dropped
            self._setup.ksp.destroy()
            self._setup = None

    def precondition(self, residual: ndarray) -> ndarray:
        """An estimate of the error that leaves this residual."""
        assert self._setup is not None
        estimate = self._multiply.apply(self._setup.pc.apply, residual)
        return estimate if self._setup.gain == 1 else estimate / self._setup.gain

    def solve(self, right_side: ndarray, *, rtol: float, atol: float = 0.0, transpose: bool = False) -> ndarray:
        """The owned values of x in A x = b, or in Aᵀ x = b. One factorisation serves both.

        Args:
            right_side: The owned values of b.
            rtol: The share of its first size to which the residual must fall, unless the options have `ksp_rtol`.
            atol: A residual that is small enough in any case.
            transpose: Whether to solve with Aᵀ.

        Raises:
            ConvergenceError: Every preconditioner that may be tried has failed.
        """
        transpose = transpose and self._asymmetry > _SYMMETRIC
        while True:
            setup = self._setup
            assert setup is not None
            if transpose and not (setup.preconditioner.is_direct and "pc_type" not in self._options):
                return self._solve_with_copy(right_side, rtol, atol)
            self._given.array = right_side
            self._iterate(setup, rtol, atol, transpose)
            taken = setup.ksp.getIterationNumber()
            self.iterations.append(taken)
            if setup.ksp.getConvergedReason() > 0:
                if setup.is_fresh:
                    setup.fresh_iterations = max(setup.fresh_iterations, taken)
                if self._strategy.slowdown is not None:
                    setup.is_stale = taken > self._strategy.slowdown * setup.fresh_iterations + _SPARE_ITERATIONS
                return self._result.array.copy()
            self.fall_back()

    def fall_back(self) -> None:
        """After a failure, build the preconditioner again if it is old, and otherwise a more robust one.

        Raises:
            ConvergenceError: Every preconditioner that may be tried has failed.
        """
        setup = self._setup
        assert setup is not None
        if setup.is_fresh and setup.preconditioner is MULTIGRID and self._comm.size > 2 and not self._is_damped:
            self._is_damped = True
        elif setup.is_fresh:
            self._failed.add(setup.preconditioner.name)
        self._build()

    def _solve_with_copy(self, right_side: ndarray, rtol: float, atol: float) -> ndarray:
        """Solve with a transposed copy of the matrix, since PETSc cannot transpose multigrid's sweeps."""
        if self._for_transpose is None:
            self._for_transpose = LinearSolver(
                self._ownership,
                self._dimension,
                self._method,
                self._options,
                preconditioner=self._preconditioner,
                strategy=self._strategy,
                block_size=self._block_size,
                near_null_space=self._near_null_space,
            )
            self._for_transpose.iterations = self.iterations
            self._for_transpose.order = self.order
        if self._transposed is None:
            self._transposed = self.matrix.transpose(PETSc.Mat())
        weights = self._scales[len(self.diagonal) :]
        self._for_transpose.set_operator(self._transposed, self._basis, weights, jumps=self._jumps)
        return self._for_transpose.solve(right_side, rtol=rtol, atol=atol)

    def _iterate(self, setup: _Setup, rtol: float, atol: float, transpose: bool) -> None:
        ksp = setup.ksp
        self._solves += 1
        if self._strategy.reuses_solutions and self._solves == _GUESS_AFTER and self._suits_guesses(setup):
            with petsc_options(ksp.getOptionsPrefix(), {**_GUESSES, **setup.settings}):
                ksp.setFromOptions()
            setup.has_guesses = True
        ksp.setTolerances(rtol=float(self._options.get("ksp_rtol") or rtol), atol=atol * setup.gain)
        if "ksp_max_it" not in self._options:
            ksp.setTolerances(max_it=setup.preconditioner.max_iterations)
        with petsc_options(ksp.getOptionsPrefix(), setup.settings):
            if transpose:
                ksp.solveTranspose(self._given, self._result)
            else:
                ksp.solve(self._given, self._result)

    def _suits_guesses(self, setup: _Setup) -> bool:
        """PETSc's blend of earlier solutions needs a symmetric matrix, but no symmetric preconditioner."""
        return setup.ksp.getType() == "cg" or (setup.preconditioner.is_measured and self._asymmetry <= _SYMMETRIC)

    def _has_drifted(self, setup: _Setup) -> bool:
        old = setup.scales
        new = self._scales
        drift = setup.preconditioner.drift or self._strategy.drift
        has_changed = (setup.is_symmetric and self._asymmetry > _SYMMETRIC) or setup.basis != self._basis
        return anywhere(self._comm, has_changed or ((new > drift * old) | (old > drift * new)).any())

    @cached_property
    def _asymmetry(self) -> float:
        """About the size of the skew part of the diagonally scaled matrix. Collective."""
        if self._strategy.is_definite or self._matrix_id < 0:
            return 0.0
        scale = 1 / np.sqrt(np.abs(self.diagonal) + 1e-300)
        trial = scale * np.cos(0.7 * np.arange(len(scale)) ** 1.5)
        forward = self._multiply(self.matrix, trial)
        difference = forward - self._multiply.transposed(self.matrix, trial)
        skew, whole = total(self._comm, [np.square(scale * each).sum() for each in (difference, forward)])
        return float(np.sqrt(skew / whole)) if whole > 0 else 0.0

    def _candidates(self) -> list[Preconditioner]:
        """The preconditioners that may be tried, best first."""
        direct = list(self._strategy.direct)
        if self._comm.size > 1 or not self._is_small:
            direct = [each for each in direct if each is not LU]
        if self._method == "direct" or (self._method == "auto" and self._prefer_direct):
            return direct
        if self._method == "auto" and self._is_small:
            # A solid's factors fill in so much that, for a short step, iterations are quicker at almost any size.
            is_dear = self._dimension == 3 and self._ownership.size > SMALL
            return [*self._for_short_steps(), *direct] if is_dear else direct
        iterative = list(self._strategy.iterative)
        if self._asymmetry > _CONVECTIVE:
            iterative.sort(key=lambda each: each.suits_cg)
        if self.order is not None and self._preconditioner == "auto":
            iterative = [*SWEPT, *iterative]
        iterative = [*self._for_short_steps(), *iterative]
        return iterative if self._method == "iterative" else iterative + direct

    def _for_short_steps(self) -> list[Preconditioner]:
        """The incomplete factorisations that may suit the present time step, if this is one."""
        if not self.rate or self.order is not None or self._preconditioner != "auto" or self._options:
            return []
        quick = for_short_steps(self._comm.size, is_symmetric=self._asymmetry <= _SYMMETRIC)
        return [each for each in quick if self.rate > self._least_rates.get(id(each), 0)]

    def _choose(self) -> Preconditioner:
        left = [each for each in self._candidates() if each.name not in self._failed]
        if not left or ("pc_type" in self._options and self._failed):
            self._failed.clear()
            raise ConvergenceError(
                "The linear solver failed. Check that every body has a path to a fixed or ambient temperature"
                + (", or use the default solver settings." if self._options or self._method == "iterative" else ".")
            )
        return left[0]

    def _build(self) -> None:
        """Build the best preconditioner that has not failed, for the present matrix."""
        preconditioner = self._choose()
        uses_cg = preconditioner.suits_cg and self._asymmetry <= _SYMMETRIC
        # Equal values may still lie in an unequal pattern, on which the ordering of a "symmetric" LU never ends.
        tell_symmetry = uses_cg and "pc_type" not in self._options
        self.matrix.setOption(PETSc.Mat.Option.SYMMETRIC, tell_symmetry)
        self.matrix.setOption(PETSc.Mat.Option.SPD, tell_symmetry and not preconditioner.is_direct)
        old = self._setup
        if old is not None and self._can_rebuild(old, preconditioner, uses_cg):
            ksp = old.ksp
            settings = old.settings
            ksp.setOperators(self.matrix, self.matrix)
            ksp.getPC().setReusePreconditioner(False)
            with nullcontext() if preconditioner is LU and not self._options else self._applying(ksp, settings):
                ksp.getPC().setUp()
        else:
            self.release()
            ksp, settings = self._create(preconditioner, uses_cg)
        # Blocks are factorised when they are first applied, so this comes before they are told to stay.
        gain = least_gain(ksp.getPC(), self.matrix, self._jumps) if preconditioner.is_measured else 1.0
        ksp.getPC().setReusePreconditioner(True)
        self._setup = _Setup(ksp, preconditioner, settings, self._matrix_id, self._basis, self._scales, uses_cg)
        self._matrix_state = self.matrix.stateGet()
        self.setups += 1
        self._solves = 0
        self._setup.gain = gain
        self._setup.fresh_gain = gain
        if gain < USEFUL_GAIN:
            self._least_rates[id(preconditioner)] = 1.5 * self.rate
            self.setups -= 1  # it was only a trial
            self._build()

    def _can_rebuild(self, old: _Setup, preconditioner: Preconditioner, uses_cg: bool) -> bool:
        """Whether the old Krylov solver can take new factors, and keep its ordering or its aggregates."""
        if old.preconditioner is not preconditioner or not preconditioner.rebuilds_in_place:
            return False
        if preconditioner.is_measured:  # a blend of the solutions for two matrices is worse than no guess
            return old.is_symmetric == uses_cg and not old.has_guesses
        return old.matrix_id == self._matrix_id

    def _create(self, preconditioner: Preconditioner, uses_cg: bool) -> tuple[PETSc.KSP, Options]:
        """A new Krylov solver that is set up, and all its options."""
        defaults = {} if "pc_type" in self._options else preconditioner.options
        settings: Options = {
            "ksp_type": "cg" if uses_cg else "gmres",
            **self._strategy.krylov,
            **defaults,
            **self._options,
        }
        if settings["ksp_type"] != "cg" and "ksp_norm_type" not in self._options:
            settings = {key: value for key, value in settings.items() if key != "ksp_norm_type"}  # ours is for CG
        if self._block_size > 1:
            self.matrix.setBlockSize(self._block_size)
        if self._near_null_space is not None and not preconditioner.is_direct:
            self.matrix.setNearNullSpace(null_space(self._comm, self._near_null_space()))
        ksp = PETSc.KSP().create(self._comm)
        ksp.setOptionsPrefix(f"tcc_fem_{next(_PREFIXES)}_")
        ksp.setOperators(self.matrix, self.matrix)
        if defaults.get("pc_type") == "mg":
            levels = install_levels(ksp.getPC(), self.matrix, self._ownership, self._jumps, damped=self._is_damped)
            settings = {**levels, **settings}
        elif defaults and preconditioner in SWEPT and self.order is not None:
            install_order(ksp.getPC(), self.matrix, self._ownership, self.order)
        with self._applying(ksp, settings):
            ksp.setFromOptions()
            ksp.setUp()
            ksp.setUpOnBlocks()
        return ksp, settings

    @contextmanager
    def _applying(self, ksp: PETSc.KSP, settings: Options) -> Iterator[None]:
        """Hold the settings in PETSc's database. If the user gave some, an error of PETSc's is bad input."""
        with petsc_options(ksp.getOptionsPrefix(), settings):
            try:
                yield
            except PETSc.Error as error:
                if not self._options:
                    raise
                reason = str(error).splitlines()[-1]
                raise InputError(f"PETSc refuses the petsc_options {self._options}: {reason}") from None
