"""The stiffness of the bodies and their contacts, and the choice of how to solve with it."""

from collections.abc import Sequence

import numpy as np
from numpy import ndarray
from petsc4py import PETSc

from tcc_fem.core.algebra.cholesky import Cholesky
from tcc_fem.core.algebra.matrices import Multiplier, diagonal
from tcc_fem.core.algebra.options import Options
from tcc_fem.core.parallel.exchange import Ownership, total
from tcc_fem.core.pressing.constraint import Constraint
from tcc_fem.errors import ConvergenceError
from tcc_fem.solver.mechanics.assembled import Assembled
from tcc_fem.solver.mechanics.factored import Factored
from tcc_fem.solver.mechanics.tangent import TangentMatrix

# A factor is used if it is within these, for each entry of the bodies' matrix: see docs/performance.md.
_MOST_FLOPS = 15_000
_MOST_FILL = 12
_MOST_ENTRIES = 8e7  # of a factor, for each rank: about 0.8 GB
_QUADRATIC = 4  # times those operations and that room: multigrid is far slower on quadratic cells in thin parts
_LEAST_FILL = 3  # no large matrix has less
_LOADS_AT_ONCE = 16
_NEVER_ANALYSED = 1e8  # entries of a matrix: one rank would have to hold its whole pattern
_ALWAYS_FACTORISED = {2: 500_000, 3: 10_000}  # unknowns, by dimension: multigrid does not win below them


class Stiffness:
    """Solves with the sum of the bodies' stiffness and the contacts' tangents. Collective.

    Nodal vectors are arrays (owned node, axis).

    Args:
        bodies: The stiffness of the bodies, in N/m.
        points: The owned nodes (node, axis), in m.
        is_fixed: Flags the unknowns that do not change.
        method: "direct", "iterative", or "auto" to choose by the estimated cost of a factorisation.
        options: PETSc's options for the linear solver.
        degree: That of the displacement's elements.

    Attributes:
        diagonal: That of the bodies' stiffness.
        tangent: The sum, after `set_contacts`.
        solver: What solves with it.
    """

    def __init__(
        self, bodies: PETSc.Mat, points: ndarray, is_fixed: ndarray, method: str, options: Options, *, degree: int = 1
    ) -> None:
        self._is_quadratic = degree == 2
        self._bodies = bodies
        self._points = points
        self._is_fixed = is_fixed
        self._ownership = Ownership.of(bodies.comm.tompi4py(), is_fixed.size)
        self._multiply = Multiplier(self._ownership)
        self._options = options
        if "pc_type" in options:  # how stiff the contacts are made has to suit it
            method = "direct" if options["pc_type"] in ("lu", "cholesky") else "iterative"
        self._method = method
        self._is_thin = False
        self._earlier_iterations = 0
        self.solver: Factored | Assembled | None = None
        self.diagonal = diagonal(bodies).reshape(is_fixed.shape)

    @property
    def iterations(self) -> int:
        """The Krylov iterations of all solves so far."""
        return self._earlier_iterations + (self.solver.iterations if self.solver else 0)

    @property
    def is_direct(self) -> bool:
        """Whether the matrix is factorised."""
        return self._method == "direct"

    @property
    def is_exact(self) -> bool:
        """Whether all the digits of a solve cost little more than the first few."""
        return self.solver is not None and self.solver.is_exact

    @property
    def stiffest(self) -> float:
        """How many times stiffer than the cells under it a contact may be made."""
        return 1e4 if self.is_direct else 10.0

    def body_forces(self, displacement: ndarray) -> ndarray:
        """The nodal forces that hold the bodies at this displacement."""
        return self._multiply(self._bodies, displacement.ravel()).reshape(displacement.shape)

    def set_contacts(self, constraints: Sequence[Constraint], springs: ndarray) -> None:
        """Take contacts that have been paired anew. `springs` tie single unknowns to the ground, in N/m."""
        self._earlier_iterations = self.iterations
        if self.solver is not None:
            self.solver.destroy()
        self.tangent = TangentMatrix(self._bodies, self._is_fixed, constraints, springs)
        matrix = self._choose() if self._method != "iterative" and self.solver is None else None
        if self.is_direct and not self._options:
            self.solver = Factored(self.tangent, matrix, quick_ordering=self._is_thin)
        else:
            if matrix is not None:
                matrix.destroy()
            self.solver = Assembled(self.tangent, self._points, self._method, self._options)

    def solve(self, slopes: Sequence[ndarray], forces: ndarray, enough: float = 0.0) -> ndarray:
        """The displacement under these forces: see `Bodies.solve`."""
        assert self.solver is not None
        self._slopes = np.concatenate(slopes)
        try:
            displacement = self.solver.solve(self._slopes, self._free(forces), enough)
        except ConvergenceError:
            advice = "Check that no parts hang by one node or edge"
            if self._options:
                advice += ", or remove the mechanics_ options from solver.petsc_options"
            elif not self.is_direct:
                advice += ', or set solver.method = "direct"'
            raise ConvergenceError(f"The elastic equations could not be solved. {advice}.") from None
        return displacement.reshape(forces.shape)

    def influence(self, loads: Sequence[ndarray]) -> ndarray | None:
        """About the work of each load on each one's displacement at the last step, or None if that is costly."""
        if not isinstance(self.solver, Factored) or not self.solver.factorisations:
            return None
        forces = np.array([self._free(each) for each in loads])
        firsts = range(0, len(forces), _LOADS_AT_ONCE)
        works = [self.solver.estimate_all(self._slopes, forces[at : at + _LOADS_AT_ONCE]) @ forces.T for at in firsts]
        return total(self._ownership.comm, np.vstack(works))

    def _free(self, forces: ndarray) -> ndarray:
        return np.where(self._is_fixed, 0.0, forces).ravel()

    def _choose(self) -> PETSc.Mat | None:
        """Settle the method and the ordering, by what a factor would cost. Returns any matrix that was analysed."""
        entries = self._bodies.getInfo(PETSc.Mat.InfoType.GLOBAL_SUM)["nz_used"]
        room = _MOST_ENTRIES * self._ownership.comm.size
        is_affordable = False
        matrix = None
        if self._ownership.size <= _ALWAYS_FACTORISED[self._points.shape[1]]:
            self._method = "direct"
        elif _LEAST_FILL * entries <= (_QUADRATIC if self._is_quadratic else 1) * room and entries < _NEVER_ANALYSED:
            matrix = self.tangent.allocate(in_blocks=False)
            cost = Cholesky.estimate(matrix)
            self._is_thin = cost.flops <= _MOST_FLOPS * entries and cost.entries <= min(_MOST_FILL * entries, room)
            if self._is_quadratic:
                most_flops = _QUADRATIC * _MOST_FLOPS * entries
                is_affordable = cost.flops <= most_flops and cost.entries <= _QUADRATIC * room
        if self._method == "auto":
            self._method = "direct" if self._is_thin or is_affordable else "iterative"
        return matrix
