"""Newton steps by a factorisation that is kept, since only the contacts' slopes change between them.

The factor preconditions conjugate gradients until a new one would have paid. Once all that work has cost as
much as condensing the bodies to their faces, that is done, and no step needs a factor again. Costs are counted in
back-substitutions, from sizes and never from a clock, so a run takes the same path on every machine.
"""

import numpy as np
from numpy import ndarray
from petsc4py import PETSc

from tcc_fem.core.algebra.cholesky import Cholesky, Cost
from tcc_fem.core.parallel.exchange import anywhere, total
from tcc_fem.errors import ConvergenceError
from tcc_fem.solver.mechanics.condensed import Condensed
from tcc_fem.solver.mechanics.tangent import TangentMatrix

_FLOPS_AN_ENTRY = 27.0  # a factorisation does so many in the time that a back-substitution takes for one entry
_CALL = 5e6  # flops in the time that an iteration takes on the smallest mesh
_ASSEMBLY = 6.0  # back-substitutions
_DENSE_STEP = 3.0  # the most back-substitutions that a condensed step may cost
_COSTLY = 1e9  # flops of a factor, from which on a step is solved no better than Newton's method needs
_ROUGHLY = 3e-2
_BARELY = 0.3
_EXACTLY = 1e-7
_FELT = 1e-2  # of the cells' stiffness
_SWITCHED = 1e4  # a slope that changes by this factor has switched a hard contact, and the residual would hide that
_MOST_ITERATIONS = 30
_PATIENCE = 0.4  # of a factor's price: besides the wasted iterations, a new one spares steps of Newton's method


class Factored:
    """Solves with the tangent matrix by a Cholesky factor. Collective.

    Args:
        tangent: The matrix.
        matrix: Room for it from `allocate`, if there is some already. It is taken over.
        quick_ordering: As for `Cholesky`.

    Attributes:
        iterations: Those of all solves so far.
        factorisations: How many have been made.
        condensed: The compliance of the faces, once it is in use.
    """

    def __init__(self, tangent: TangentMatrix, matrix: PETSc.Mat | None = None, *, quick_ordering: bool) -> None:
        self._tangent = tangent
        self._matrix = tangent.allocate(in_blocks=False) if matrix is None else matrix
        self._factor = Cholesky(self._matrix, quick_ordering=quick_ordering)
        self._points = total(tangent.comm, [np.count_nonzero(tangent.can_open)])[0]
        self._slopes = np.empty(0)
        self._cost = Cost(0.0, _COSTLY if quick_ordering else 0.0)  # until it is known
        self._wasted = 0.0  # iterations that a new factor would have saved
        self._spent = 0.0  # all that condensing would have saved
        self.iterations = 0
        self.factorisations = 0
        self.condensed: Condensed | None = None

    @property
    def is_exact(self) -> bool:
        """Whether all the digits of a solve cost little more than the first few."""
        return self.condensed is not None or self._cost.flops < _COSTLY

    def solve(self, slopes: ndarray, forces: ndarray, enough: float = 0.0) -> ndarray:
        """The displacement under these forces, as accurate as a Newton step needs it. See `Bodies.solve`."""
        rtol = _EXACTLY if self.is_exact else min(max(enough, _ROUGHLY), _BARELY)
        if self.condensed is None and self._should_condense():
            self.condense(slopes)
        if self.factorisations and self._may_serve(slopes):
            displacement = self._iterate(slopes, forces, rtol, self._factor_price / 2)
            if displacement is not None:
                return displacement
        self._factorise(slopes)
        displacement = self._iterate(slopes, forces, rtol, np.inf)
        if displacement is None:
            raise ConvergenceError("The matrix is too near to singular.")
        return displacement

    def estimate(self, slopes: ndarray, forces: ndarray) -> ndarray:
        """The displacement by one back-substitution, with whatever factor there is."""
        if self.condensed is not None:
            return self.condensed.solve(slopes, forces)
        return self._factor.solve(forces)

    def estimate_all(self, slopes: ndarray, forces: ndarray) -> ndarray:
        """The same for each row of `forces`."""
        if self.condensed is not None:
            return np.array([self.condensed.solve(slopes, each) for each in forces])
        return self._factor.solve_all(forces)

    def condense(self, slopes: ndarray) -> Condensed:
        """Condense to the points that can open, which get the stiffness of their cells. The others keep `slopes`."""
        tangent = self._tangent
        self._factorise(np.where(tangent.can_open, tangent.local_stiffness, slopes))
        self.condensed = Condensed(tangent, self._slopes, self._factor.solve)
        self._spent = 0.0
        return self.condensed

    def destroy(self) -> None:
        """Free the factor and its matrix."""
        self._factor.destroy()
        self._matrix.destroy()

    @property
    def _iteration_flops(self) -> float:
        return _FLOPS_AN_ENTRY * self._cost.entries + _CALL

    @property
    def _factor_price(self) -> float:
        return _ASSEMBLY + self._cost.flops / self._iteration_flops

    def _should_condense(self) -> bool:
        is_small = 2 / 3 * self._points**3 <= _DENSE_STEP * self._iteration_flops
        return bool(is_small and self._spent > self._factor_price + self._points)

    def _may_serve(self, slopes: ndarray) -> bool:
        """Whether the present factor is worth a try."""
        tangent = self._tangent
        if self.condensed is not None:
            return not anywhere(tangent.comm, ((slopes != self._slopes) & ~tangent.can_open).any())
        floor = _FELT * tangent.local_stiffness
        ratios = (slopes + floor) / (self._slopes + floor)
        has_switched = anywhere(tangent.comm, ((ratios > _SWITCHED) | (ratios < 1 / _SWITCHED)).any())
        return not has_switched and self._wasted <= _PATIENCE * self._factor_price

    def _factorise(self, slopes: ndarray) -> None:
        self.condensed = None
        self._tangent.fill(self._matrix, slopes)
        self._slopes = slopes
        self._wasted = np.inf  # until it succeeds
        self._factor.factorise()
        self._cost = self._factor.cost
        self._wasted = 0.0
        self._spent += self._factor_price
        self.factorisations += 1

    def _iterate(self, slopes: ndarray, forces: ndarray, rtol: float, budget: float) -> ndarray | None:
        """Conjugate gradients. Gives None as soon as their rate shows that they would take over `budget` iterations.

        They stop on the residual itself, and so spare the back-substitution that PETSc's would spend to measure it.
        """
        comm = self._tangent.comm
        solution = np.zeros_like(forces)
        residual = forces.copy()
        direction = np.zeros_like(forces)
        first = total(comm, [forces @ forces])[0]
        if first == 0:
            return solution
        last = np.inf
        energy = 0.0
        for taken in range(1, _MOST_ITERATIONS + 1):
            guess = self.estimate(slopes, residual)
            self.iterations += 1
            product = total(comm, [guess @ residual])[0]
            direction = guess + product / last * direction
            last = product
            image = self._tangent.times(slopes, direction)
            curvature = total(comm, [direction @ image])[0]
            if not (curvature > 0 and product > 0):
                return None
            length = product / curvature
            solution += length * direction
            residual -= length * image
            gain = length * product  # the square of the product may underflow
            energy += gain
            # Rounding leaves a residual under stiff contacts, so a step that adds no more energy ends it too.
            left = min(total(comm, [residual @ residual])[0] / first, gain / energy)
            if left <= rtol**2:
                return solution
            self._wasted += 1
            self._spent += 1
            if taken >= 3 and left > rtol ** (2 * taken / budget):
                return None
        return None
