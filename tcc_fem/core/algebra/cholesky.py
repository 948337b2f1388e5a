"""A sparse Cholesky factor by MUMPS, or by PETSc itself if it is tiny, and what it costs."""

from dataclasses import dataclass
from itertools import count

from numpy import ndarray
from petsc4py import PETSc

from tcc_fem.core.algebra.options import Options, petsc_options
from tcc_fem.errors import ConvergenceError

_PREFIXES = count()
_OPTIONS: Options = {
    "pc_type": "cholesky",
    "pc_factor_mat_solver_type": "mumps",
    "mat_mumps_icntl_8": 0,  # with no pivoting, scaling would change nothing
    "mat_mumps_icntl_14": 100,  # per cent of room to spare
    "mat_mumps_icntl_15": 0,  # order single unknowns, since a contact links only some of a node's
    "mat_mumps_cntl_1": 0.0,  # a definite matrix needs no pivoting
}
_MINIMUM_FILL: Options = {"mat_mumps_icntl_7": 2}
_PLAIN: Options = {"pc_type": "cholesky", "pc_factor_mat_solver_type": "petsc", "pc_factor_mat_ordering_type": "nd"}
_TINY = 60_000  # entries of a matrix: up to here, a call of MUMPS costs more than its arithmetic
_NO_MEMORY: Options = {"mat_mumps_icntl_23": 1}  # MB


@dataclass(frozen=True)
class Cost:
    """The entries of a factor, and the operations that make it. All ranks have the same figures."""

    entries: float
    flops: float


class Cholesky:
    """The factor of a symmetric positive definite matrix, which is kept while that matrix changes. Collective.

    Args:
        matrix: Stays the caller's. Its pattern must not change.
        quick_ordering: Orders by minimum fill. That is several times quicker than nested dissection, and as good for
            thin parts, but worse for large solid ones.
    """

    def __init__(self, matrix: PETSc.Mat, *, quick_ordering: bool) -> None:
        self._is_plain = not quick_ordering and matrix.comm.size == 1 and matrix.getInfo()["nz_used"] <= _TINY
        self._options = _PLAIN if self._is_plain else {**_OPTIONS, **(_MINIMUM_FILL if quick_ordering else {})}
        matrix.setOption(PETSc.Mat.Option.SYMMETRIC, True)
        matrix.setOption(PETSc.Mat.Option.SYMMETRY_ETERNAL, True)
        self._pc = PETSc.PC().create(matrix.comm)
        self._pc.setOptionsPrefix(f"tcc_fem_cholesky_{next(_PREFIXES)}_")
        self._pc.setOperators(matrix)
        self._given, self._result = matrix.createVecs()

    @classmethod
    def estimate(cls, matrix: PETSc.Mat) -> Cost:
        """What a factor with the quick ordering would cost, from the matrix's pattern alone."""
        trial = cls(matrix, quick_ordering=True)
        # petsc4py cannot call the analysis alone. With no memory to work in, MUMPS stops right after it.
        trial._set_up(_NO_MEMORY)
        cost = trial.cost
        trial.destroy()
        return cost

    @property
    def cost(self) -> Cost:
        """By the analysis of the last `factorise`."""
        factor = self._pc.getFactorMatrix()
        if self._is_plain:
            entries = factor.getInfo()["nz_used"]
            return Cost(entries, entries**2 / self._given.size)
        entries = factor.getMumpsInfog(20)  # negative if it counts millions
        return Cost(entries if entries >= 0 else -1e6 * entries, factor.getMumpsRinfog(1))

    def factorise(self) -> None:
        """Take the matrix's present values.

        Raises:
            ConvergenceError: The matrix is singular, or there is no room for its factor.
        """
        self._set_up({})
        if self._is_plain:
            if self._pc.getFailedReason():
                raise ConvergenceError("The matrix is singular.")
        elif (code := self._pc.getFactorMatrix().getMumpsInfog(1)) < 0:
            raise ConvergenceError(f"MUMPS could not factorise the matrix: its error {code}.")

    def solve(self, right_side: ndarray) -> ndarray:
        """The owned values of the solution, for the matrix as it was factorised."""
        self._given.array = right_side
        self._pc.apply(self._given, self._result)
        return self._result.array.copy()

    def solve_all(self, right_sides: ndarray) -> ndarray:
        """The same for each row. Eight of them take about as long as two single ones."""
        sizes = (self._given.getSizes(), (PETSc.DECIDE, len(right_sides)))
        given = PETSc.Mat().createDense(sizes, comm=self._given.comm)
        given.setUp()
        given.getDenseArray()[:] = right_sides.T
        given.assemble()
        result = given.duplicate()
        self._pc.getFactorMatrix().matSolve(given, result)
        solutions = result.getDenseArray().T.copy()
        given.destroy()
        result.destroy()
        return solutions

    def destroy(self) -> None:
        """Free the factor."""
        self._pc.destroy()

    def _set_up(self, options: Options) -> None:
        self._pc.setReusePreconditioner(False)
        with petsc_options(self._pc.getOptionsPrefix(), {**self._options, **options}):
            self._pc.setFromOptions()
            self._pc.setUp()
        self._pc.setReusePreconditioner(True)
