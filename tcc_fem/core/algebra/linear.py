"""The linear solves: a factorisation or multigrid, chosen by size, and kept for as long as it works well."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import count

from mpi4py import MPI

import numpy as np
from numpy import ndarray
from petsc4py import PETSc

from tcc_fem.core.algebra.matrices import Multiplier, diagonal
from tcc_fem.core.algebra.multigrid import install_levels
from tcc_fem.core.parallel.exchange import Ownership, anywhere, total
from tcc_fem.errors import ConvergenceError, InputError

type Options = Mapping[str, str | float | bool | None]

METHODS = ("auto", "direct", "iterative")
_DIRECT_UP_TO = {2: 60_000, 3: 8_000}  # unknowns, by dimension
_DRIFT = 2.2  # by how much a diagonal entry or a contact's conductance may change under one preconditioner
_SYMMETRIC = 1e-10  # asymmetry that rounding can explain
_CONVECTIVE = 0.3  # asymmetry beyond which multigrid has little to offer
_PREFIXES = count()
_NONE = np.empty(0, np.int64)
# Time steps solve with one matrix for ever more similar changes, so each starts from the best blend of earlier ones.
_GUESS_AFTER = 4
_GUESSES = {"ksp_guess_type": "fischer", "ksp_guess_fischer_model": "3,12"}

_PRECONDITIONERS: dict[str, Options] = {
    "multigrid": {"pc_type": "mg"},
    "incomplete": {"pc_type": "asm", "sub_pc_type": "ilu", "sub_pc_factor_levels": 1},
    "lu": {"pc_type": "lu"},
    "mumps": {"pc_type": "lu", "pc_factor_mat_solver_type": "mumps", "mat_mumps_icntl_14": 100},
}


@contextmanager
def petsc_options(prefix: str, options: Options) -> Iterator[None]:
    """Hold options in PETSc's database for a while."""
    database = PETSc.Options(prefix)
    ours = {key.lstrip("-"): value for key, value in options.items()}
    for key, value in ours.items():
        database[key] = None if value is True else value  # a monitor would take "true" for a kind of viewer
    try:
        yield
    finally:
        for key in ours:
            del database[key]


@dataclass
class _Built:
    """A Krylov solver with its preconditioner, and what that was built for.

    Attributes:
        marks: The sizes of the diagonal and of the contacts' conductances.
        is_fresh: Whether it was built for the present matrix.
        fresh_iterations: The most iterations that it took then.
        is_worn: Whether it has since taken far more.
    """

    ksp: PETSc.KSP
    kind: str
    settings: Options
    basis: object
    marks: ndarray
    is_symmetric: bool
    is_fresh: bool = True
    fresh_iterations: int = 0
    is_worn: bool = False


class LinearSolver:
    """Krylov iterations whose residual is measured after the preconditioner, so in the unknowns' own units.

    A preconditioner that fails gives way to a more robust one, unless the user chose it.

    Attributes:
        iterations: The iterations of each solve since the list was last cleared.
        setups: How many preconditioners have been built.
    """

    def __init__(
        self, ownership: Ownership, dimension: int, method: str = "auto", options: Options | None = None
    ) -> None:
        if method not in METHODS:
            raise InputError(f"method='{method}' is not one of {', '.join(METHODS)}.")
        self._comm: MPI.Intracomm = ownership.comm
        self._method = method
        self._options = {key.lstrip("-"): value for key, value in (options or {}).items()}
        self._ownership = ownership
        self._direct_limit = _DIRECT_UP_TO[dimension]
        self._multiply = Multiplier(ownership)
        self._given = PETSc.Vec().createMPI((ownership.local_size, ownership.size), comm=self._comm)
        self._result = self._given.duplicate()
        self._built: _Built | None = None
        self._matrix_id = -1
        self._failed: set[str] = set()
        self._is_damped = False
        self.iterations: list[int] = []
        self.setups = self._solves = 0

    @property
    def kind(self) -> str:
        """The preconditioner in use."""
        return self._built.kind if self._built else ""

    def set_operator(
        self,
        matrix: PETSc.Mat,
        basis: object,
        conductances: ndarray,
        *,
        jumps: ndarray = _NONE,
        prefer_direct: bool = False,
    ) -> None:
        """Solve with this matrix from now on.

        `basis` and `conductances` tell whether the old preconditioner can stay. `jumps` are the owned unknowns that
        stand for a jump in temperature.
        """
        built = self._built
        if built and matrix.getId() == self._matrix_id and not built.is_worn:
            return
        self.matrix = matrix
        self._matrix_id = matrix.getId()
        self._prefer_direct = prefer_direct
        self.diagonal = diagonal(matrix)
        self._basis = basis
        self._jumps = jumps
        self._solves = 0
        self._marks = np.abs(np.append(self.diagonal, conductances))
        self._asymmetry = self._measure_asymmetry()
        if built is None or built.is_worn or self._has_drifted(built):
            self._set_up()
        else:
            built.is_fresh = False
            built.ksp.setOperators(matrix, built.ksp.getOperators()[1])

    def adopt(self, other: "LinearSolver") -> None:
        """Take the preconditioner away from a solver with the same unknowns, if its settings are the same too."""
        if (self._method, self._options) == (other._method, other._options):
            self._built = other._built
            other._built = None

    def precondition(self, residual: ndarray) -> ndarray:
        """An estimate of the error that leaves this residual."""
        assert self._built is not None
        self._given.array = residual
        self._built.ksp.getPC().apply(self._given, self._result)
        return self._result.array.copy()

    def solve(self, right_side: ndarray, *, rtol: float, atol: float) -> ndarray:
        while True:
            assert self._built is not None
            built = self._built
            ksp = self._built.ksp
            self._given.array = right_side
            self._solves += 1
            if self._solves == _GUESS_AFTER and ksp.getType() == "cg":
                with petsc_options(ksp.getOptionsPrefix(), {**_GUESSES, **built.settings}):
                    ksp.setFromOptions()
            ksp.setTolerances(rtol=float(self._options.get("ksp_rtol") or rtol), atol=atol)
            if "ksp_max_it" not in self._options:
                ksp.setTolerances(max_it=20 if built.kind in ("lu", "mumps") else 400)
            with petsc_options(ksp.getOptionsPrefix(), built.settings):
                ksp.solve(self._given, self._result)
            self.iterations.append(taken := ksp.getIterationNumber())
            if ksp.getConvergedReason() > 0:
                if built.is_fresh:
                    built.fresh_iterations = max(built.fresh_iterations, taken)
                built.is_worn = taken > 1.5 * built.fresh_iterations + 4
                return self._result.array.copy()
            # Build it again if it is old, and otherwise a more robust one.
            if built.is_fresh and built.kind == "multigrid" and self._comm.size > 2 and not self._is_damped:
                self._is_damped = True
            elif built.is_fresh:
                self._failed.add(built.kind)
            self._set_up()

    def _has_drifted(self, built: _Built) -> bool:
        old = built.marks
        new = self._marks
        has_changed = built.basis != self._basis or (built.is_symmetric and self._asymmetry > _SYMMETRIC)
        return anywhere(self._comm, has_changed or ((new > _DRIFT * old) | (old > _DRIFT * new)).any())

    def _measure_asymmetry(self) -> float:
        """About the size of the skew part of the diagonally scaled matrix."""
        scale = 1 / np.sqrt(np.abs(self.diagonal) + 1e-300)
        self._given.array = scale * np.cos(0.7 * np.arange(len(scale)) ** 1.5)
        forward = self._multiply(self.matrix, self._given.array)
        self.matrix.multTranspose(self._given, self._result)
        skew, whole = total(
            self._comm, [np.square(scale * each).sum() for each in (forward - self._result.array, forward)]
        )
        return float(np.sqrt(skew / whole)) if whole > 0 else 0.0

    def _choose(self) -> str:
        direct = ["lu", "mumps"] if self._comm.size == 1 and self._ownership.size <= self._direct_limit else ["mumps"]
        iterative = ["incomplete", "multigrid"] if self._asymmetry > _CONVECTIVE else ["multigrid", "incomplete"]
        is_direct = self._ownership.size <= self._direct_limit or self._prefer_direct
        order = {"direct": direct, "iterative": iterative, "auto": direct if is_direct else iterative + direct}[
            self._method
        ]
        left = [kind for kind in order if kind not in self._failed]
        if not left or ("pc_type" in self._options and self._failed):
            self._failed.clear()
            raise ConvergenceError(
                "The linear solver failed. Check that every body has a path to a fixed or ambient temperature"
                + (", or use the default solver settings." if self._options or self._method == "iterative" else ".")
            )
        return left[0]

    def _set_up(self) -> None:
        kind = self._choose()
        is_symmetric = self._asymmetry <= _SYMMETRIC
        if self._built is not None:
            self._built.ksp.destroy()
            self._built = None
        uses_cg = is_symmetric and kind == "multigrid"
        defaults = {} if "pc_type" in self._options else _PRECONDITIONERS[kind]
        settings: Options = {
            "ksp_type": "cg" if uses_cg else "gmres",
            "ksp_gmres_restart": 50,
            **defaults,
            **self._options,
        }
        ksp = PETSc.KSP().create(self._comm)
        ksp.setOptionsPrefix(f"tcc_fem_{next(_PREFIXES)}_")
        # Equal values may still lie in an unequal pattern, on which the ordering of a "symmetric" LU never ends.
        self.matrix.setOption(PETSc.Mat.Option.SYMMETRIC, uses_cg and "pc_type" not in self._options)
        self.matrix.setOption(PETSc.Mat.Option.SPD, uses_cg and "pc_type" not in self._options)
        ksp.setOperators(self.matrix, self.matrix)
        if defaults.get("pc_type") == "mg":
            levels = install_levels(ksp.getPC(), self.matrix, self._ownership, self._jumps, damped=self._is_damped)
            settings = {**levels, **settings}
        with petsc_options(ksp.getOptionsPrefix(), settings):
            try:
                ksp.setFromOptions()
                ksp.setUp()
                ksp.setUpOnBlocks()
            except PETSc.Error as error:
                if not self._options:
                    raise
                raise InputError(
                    f"PETSc refuses the petsc_options {dict(self._options)}: {str(error).splitlines()[-1]}"
                ) from None
        ksp.getPC().setReusePreconditioner(True)
        self._built = _Built(ksp, kind, settings, self._basis, self._marks, is_symmetric)
        self.setups = self.setups + 1
        self._solves = 0
