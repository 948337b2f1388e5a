"""The linear solves of the elastic problem: a factorisation when small, and multigrid when large."""

from collections.abc import Sequence
from itertools import count

import numpy as np
from numpy import ndarray
from petsc4py import PETSc

from tcc_fem.core.algebra.linear import Options, petsc_options
from tcc_fem.core.algebra.matrices import assemble_entries, diagonal, joined
from tcc_fem.core.algebra.row_blocks import Entries
from tcc_fem.core.parallel.exchange import Ownership, anywhere
from tcc_fem.errors import ConvergenceError
from tcc_fem.solver.mechanics.constraint import Constraint
from tcc_fem.solver.mechanics.rigid import rigid_modes

_DIRECT_UP_TO = {2: 500_000, 3: 40_000}  # unknowns, by dimension
_DIRECT: Options = {"pc_type": "cholesky", "pc_factor_mat_solver_type": "mumps", "mat_mumps_icntl_14": 100}
_MULTIGRID: Options = {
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
_PREFIXES = count()


class ElasticSolver:
    """Solves with the stiffness of the bodies and their contacts. Collective.

    Args:
        stiffness: That of the bodies, which this takes over.
        points: The owned nodes (node, axis).
        is_fixed: Flags the unknowns that do not change.
        method: "direct", "iterative", or "auto" to choose by size.

    Attributes:
        stiffest: How many times stiffer than the cells under it a contact may be made.
        iterations: Of all solves so far.
    """

    def __init__(self, stiffness: PETSc.Mat, points: ndarray, is_fixed: ndarray, method: str = "auto") -> None:
        self._bodies = stiffness
        self._points = points
        self._comm = stiffness.comm.tompi4py()
        self._ownership = Ownership.of(self._comm, is_fixed.size)
        self._fixed = (np.flatnonzero(is_fixed) + self._ownership.start).astype(PETSc.IntType)
        self._may_factorise = method == "auto"
        is_small = self._ownership.size <= _DIRECT_UP_TO[points.shape[1]]
        self.is_direct = method == "direct" or (method == "auto" and is_small)
        self.diagonal = diagonal(stiffness).reshape(is_fixed.shape)
        self._given, self._result = stiffness.createVecs()
        self._matrix: PETSc.Mat = PETSc.Mat()
        self._ksp: PETSc.KSP | None = None
        self.iterations = 0

    @property
    def stiffest(self) -> float:
        return 1e4 if self.is_direct else 10.0

    def body_forces(self, displacement: ndarray) -> ndarray:
        self._given.array = displacement.ravel()
        self._bodies.mult(self._given, self._result)
        return self._result.array.reshape(displacement.shape).copy()

    def set_contacts(self, constraints: Sequence[Constraint], springs: ndarray) -> None:
        """Make room for contacts that have been paired anew. `springs` tie single unknowns to the ground."""
        if self._ksp is not None:
            self._ksp.destroy()
            self._matrix.destroy()
        self._constraints = constraints
        self._springs = springs
        self._ksp = None
        self._matrix = self._bodies.copy()
        self._add(joined([each.pattern() for each in constraints]), PETSc.Mat.Structure.DIFFERENT_NONZERO_PATTERN)
        self._matrix.setOption(PETSc.Mat.Option.KEEP_NONZERO_PATTERN, True)
        self._assembled: list[ndarray] = []

    def set_stiffness(self, slopes: Sequence[ndarray]) -> None:
        """Give the points of each contact a stiffness in Pa/m."""
        if self._ksp is None:
            self._create()
        elif not anywhere(self._comm, not all(map(np.array_equal, slopes, self._assembled))):
            return
        self._assemble(slopes)
        if self._prepared is None or self._has_drifted():
            self._prepare()

    def solve(self, forces: ndarray, rtol: float) -> ndarray:
        while True:
            assert self._ksp is not None
            self._given.array = forces.ravel()
            self._ksp.setTolerances(
                rtol=1e-7 if self.is_direct else rtol, atol=0.0, max_it=30 if self.is_direct else 600
            )
            with petsc_options(self._ksp.getOptionsPrefix(), self._options):
                self._ksp.solve(self._given, self._result)
            self.iterations += self._ksp.getIterationNumber()
            if self._ksp.getConvergedReason() > 0:
                return self._result.array.reshape(forces.shape).copy()
            if self._prepared is self._assembled:
                if self.is_direct or not self._may_factorise:
                    raise ConvergenceError(
                        "The elastic equations could not be solved. Check that no parts hang by one node or edge"
                        + ("." if self.is_direct else ', or set solver.method = "direct".')
                    )
                self.is_direct = True
                self._ksp.destroy()
                self._create()
            self._prepare()

    @property
    def _options(self) -> Options:
        return {"ksp_type": "cg", "ksp_norm_type": "natural", **(_DIRECT if self.is_direct else _MULTIGRID)}

    def _create(self) -> None:
        self._ksp = PETSc.KSP().create(self._comm)
        self._ksp.setOptionsPrefix(f"tcc_fem_elastic_{next(_PREFIXES)}_")
        self._ksp.setOperators(self._matrix)
        with petsc_options(self._ksp.getOptionsPrefix(), self._options):
            self._ksp.setFromOptions()
        if not self.is_direct:
            # The aggregates are chosen with the contacts open, so that none spans two faces that slide.
            self._matrix.setNearNullSpace(self._near_null_space())
            self._assemble([0 * each.local_stiffness for each in self._constraints], shift=1e-10)
            self._prepare()
        self._prepared: list[ndarray] | None = None

    def _near_null_space(self) -> PETSc.NullSpace:
        modes = rigid_modes(self._points, axisymmetric=False).reshape(self._points.size, 3 * self._points.shape[1] - 3)
        vectors: list[PETSc.Vec] = []
        for mode in modes.T:
            vector = self._given.duplicate()
            vector.array = mode
            for other in 2 * vectors:
                vector.axpy(-vector.dot(other), other)
            vector.normalize()
            vectors.append(vector)
        return PETSc.NullSpace().create(vectors=vectors, comm=self._comm)

    def _assemble(self, slopes: Sequence[ndarray], shift: float = 0.0) -> None:
        self._matrix.zeroEntries()
        self._matrix.axpy(1.0, self._bodies, PETSc.Mat.Structure.SUBSET_NONZERO_PATTERN)
        entries = [each.stiffness_entries(slope) for each, slope in zip(self._constraints, slopes, strict=True)]
        self._add(joined(entries), PETSc.Mat.Structure.SUBSET_NONZERO_PATTERN)
        self._matrix.zeroRowsColumns(self._fixed, 0.0)
        extra = (self._springs + shift * self.diagonal).ravel()
        extra[self._fixed - self._ownership.start] = self.diagonal.ravel()[self._fixed - self._ownership.start]
        self._given.array = extra
        self._matrix.setDiagonal(self._given, PETSc.InsertMode.ADD_VALUES)
        self._matrix.setOption(PETSc.Mat.Option.SYMMETRIC if self.is_direct else PETSc.Mat.Option.SPD, True)
        self._assembled = list(slopes)

    def _add(self, entries: Entries, structure: PETSc.Mat.Structure) -> None:
        addend = assemble_entries(self._ownership, entries)
        self._matrix.axpy(1.0, addend, structure)
        addend.destroy()

    def _has_drifted(self) -> bool:
        """Whether a contact has changed too much for the preconditioner that was made for it."""
        assert self._prepared is not None
        drifted = False
        for each, old, new in zip(self._constraints, self._prepared, self._assembled, strict=True):
            floor = (1e-7 if self.is_direct else 1e-3) * each.local_stiffness
            drifted |= bool((np.abs(np.log((new + floor) / (old + floor))) > 1.0).any())
        return anywhere(self._comm, drifted)

    def _prepare(self) -> None:
        assert self._ksp is not None
        self._ksp.getPC().setReusePreconditioner(False)
        with petsc_options(self._ksp.getOptionsPrefix(), self._options):
            self._ksp.getPC().setUp()
        self._ksp.getPC().setReusePreconditioner(True)
        self._prepared = self._assembled
