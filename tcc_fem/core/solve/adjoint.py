"""The adjoint of a solved system: one linear solve gives a result's derivative by anything that its residual holds.

For a result J(u, p) with R(u, p) = 0, the multipliers λ solve Aᵀλ = ∂J/∂u in the free unknowns, and then
dJ/dp = ∂J/∂p − λ·∂R/∂p. The residual at a fixed unknown is the heat that enters there, so a result that holds that
heat with a weight w has λ = −w there. All of it is in the unknowns of `elimination`, which keeps stiff joints exact.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy import ndarray
from petsc4py import PETSc

from tcc_fem.core.algebra.gmres import gmres
from tcc_fem.core.algebra.linear import LinearSolver
from tcc_fem.core.algebra.matrices import Multiplier
from tcc_fem.core.parallel.exchange import anywhere
from tcc_fem.core.solve.contacts import Contact
from tcc_fem.core.solve.system import System
from tcc_fem.errors import ConvergenceError

_TOLERANCE = 1e-10
_MAX_ITERATIONS = 300

type AtPoints = tuple[ndarray, ndarray]
"""At each point of a contact, what belongs to the master's temperature and what belongs to the jump."""


@dataclass(frozen=True)
class Multipliers:
    """The solution of the adjoint problem for one result.

    Attributes:
        owned: λ, in the system's unknowns.
        nodal: The weight of each owned node's residual.
        at_points: For each contact, the weights of the heat that a point takes from both bodies, and from the slave.
        by_fixed: The derivative of the result by each fixed value, and zero at the other unknowns.
    """

    owned: ndarray
    nodal: ndarray
    at_points: Mapping[Contact, AtPoints]
    by_fixed: ndarray


class Adjoint:
    """The transposed problem of a system whose last residual was at its solution. Collective."""

    def __init__(self, system: System, linear: LinearSolver) -> None:
        self._system = system
        self._linear = linear
        self._multiply = Multiplier(system.unknowns.ownership)

    def solve(
        self,
        by_nodes: ndarray,
        by_points: Mapping[Contact, AtPoints] | None = None,
        by_reactions: ndarray | None = None,
    ) -> Multipliers:
        """The multipliers of a result with these partial derivatives.

        Args:
            by_nodes: By each owned nodal value.
            by_points: By the master's temperature and the jump, at the points of some contacts.
            by_reactions: By the heat that enters at each owned unknown that is fixed.
        """
        system = self._system
        prefer_direct = system.needs_direct_solver or len(system.unknowns.fields()) > 1
        matrix = system.jacobian()
        self._linear.set_operator(
            matrix, system.basis, system.conductances(), jumps=system.swapped, prefer_direct=prefer_direct
        )
        slopes = by_nodes.copy()
        for each in system.eliminations:
            each.transform_residual(slopes)
        for each in system.eliminations:
            if by_points and each.contact in by_points:
                each.spread(*by_points[each.contact], slopes)
        owned = np.zeros(len(slopes))
        right_side = slopes
        if by_reactions is not None:
            owned = np.where(system.fixed, -by_reactions, 0.0)
            right_side = slopes - self._transposed(owned)
        owned += self._solve_free(np.where(system.fixed, 0.0, right_side))
        return Multipliers(
            owned,
            system.temperatures(owned),
            {each.contact: each.at_points(owned) for each in system.eliminations},
            np.where(system.fixed, slopes - self._transposed(owned), 0.0),
        )

    @cached_property
    def _contact_slopes(self) -> list[ndarray]:
        return [each.contact.slopes() for each in self._system.eliminations]

    @cached_property
    def _matrices(self) -> list[PETSc.Mat]:
        system = self._system
        matrices = [matrix for term in system.terms if (matrix := term.jacobian()) is not None]
        return [*matrices, system.load_jacobian().to_petsc().copy()] if system.has_following_loads else matrices

    def _transposed(self, weights: ndarray) -> ndarray:
        """The transposed Jacobian times the weights, with its fixed rows and columns."""
        system = self._system
        nodal = system.temperatures(weights)
        product = np.zeros(len(weights))
        for matrix in self._matrices:
            product += self._multiply.transposed(matrix, nodal)
        for term in system.dense_terms:
            product += term.remainder(nodal, transpose=True)
        for each in system.eliminations:
            each.transform_residual(product)
        for each, slopes in zip(system.eliminations, self._contact_slopes, strict=True):
            on_master, on_jump = each.at_points(weights)
            by_jump, by_master = slopes[0] * on_jump + slopes[1] * on_master
            each.spread(by_master, by_jump, product)
        return product

    def _solve_free(self, right_side: ndarray) -> ndarray:
        if not anywhere(self._system.comm, right_side.any()):
            return right_side
        first = self._solve_sparse(right_side)
        return self._with_remainder(first) if self._system.dense_terms else first

    def _solve_sparse(self, right_side: ndarray) -> ndarray:
        solved = self._linear.solve(right_side, rtol=_TOLERANCE, transpose=True)
        return np.where(self._system.fixed, 0.0, solved)

    def _with_remainder(self, first: ndarray) -> ndarray:
        """Solve x + A⁻ᵀRᵀx = A⁻ᵀb by GMRES, where R is the part of the Jacobian that is never assembled."""
        found = gmres(
            self._system.unknowns.ownership,
            lambda values: values + self._solve_sparse(self._system.remainder(values, transpose=True)),
            first,
            rtol=10 * _TOLERANCE,
            limit=_MAX_ITERATIONS,
            # With the classical method the directions lose their orthogonality where a body turns fast, and it stalls.
            options={"ksp_gmres_modifiedgramschmidt": True},
        )
        if not found.is_converged:
            raise ConvergenceError('The adjoint problem has no solution. Try solver.method = "direct".')
        return found.solution
