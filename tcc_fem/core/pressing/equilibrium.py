"""Elastic bodies in frictionless contact, by a semi-smooth Newton method on displacement and pressure together.

Each step replaces the contact law by its tangent. A tangent steeper than the linear solver can bear is flattened,
and the pressure of the step before is carried over, as in an augmented Lagrangian. That changes the path, and not
the answer: the iteration ends when the pressure lies on the true curve. Whole steps are quick, but can cycle when
a part rocks on its contact. If they do not settle soon, steps that lower the energy take over.
"""

from collections.abc import Sequence
from typing import Protocol

from mpi4py import MPI

import numpy as np
from numpy import ndarray

from tcc_fem.core.parallel.exchange import total
from tcc_fem.core.pressing.constraint import Constraint
from tcc_fem.core.pressing.layer import Tangent
from tcc_fem.core.pressing.rigid import Freedom
from tcc_fem.core.solve.roots import root_between
from tcc_fem.errors import ConvergenceError, InputError
from tcc_fem.progress import phase, tell

TOLERANCE = 1e-8
_WHOLE_STEPS = 12
_MAX_STEPS = 200
_STIFFEST_IN_DESCENT = 30.0  # stiffer springs cut the steps shorter
_ROUNDING = 2e-15
_SOFTEST = 1e-8  # of the cells' stiffness: what keeps a loose part in place during a step


class Bodies(Protocol):
    """The stiffness of elastic bodies, and a way to solve with it. Nodal vectors are arrays (owned node, axis).

    Attributes:
        diagonal: That of the stiffness, in N/m.
    """

    diagonal: ndarray

    @property
    def stiffest(self) -> float:
        """How many times stiffer than the cells under it a contact may be made."""

    def body_forces(self, displacement: ndarray) -> ndarray:
        """The nodal forces that hold the bodies at this displacement."""

    def set_contacts(self, constraints: Sequence[Constraint], springs: ndarray) -> None:
        """Take contacts that have been paired anew. `springs` tie single unknowns to the ground, in N/m."""

    def solve(self, slopes: Sequence[ndarray], forces: ndarray, enough: float = 0.0) -> ndarray:
        """The displacement under these forces, if the points of each contact have these stiffnesses in Pa/m.

        It is `enough` to leave this share of the forces unbalanced, if more digits are costly.
        """


class Equilibrium[Solver: Bodies]:
    """The balance of the bodies under loads, supports and contacts. Collective.

    Nodal vectors are arrays (owned node, axis).

    Args:
        stiffness: The bodies.
        freedom: Their rigid motions.
        is_fixed: Flags the components of displacement that are given.
        constraints: The contacts.

    Attributes:
        displacement: The last solution, from which the next solve starts.
        reactions: The forces of the supports on the bodies.
        travel: The largest component of `displacement`.
        needs_guess: Whether the next solve starts from faces that touch everywhere.
        error: How far `displacement` is from balance, relative to the loads.
        steps: The Newton steps of all solves so far.
    """

    def __init__(
        self, stiffness: Solver, freedom: Freedom, is_fixed: ndarray, constraints: Sequence[Constraint]
    ) -> None:
        self._comm = freedom.parts.comm
        self._is_fixed = is_fixed
        self.constraints = constraints
        self.stiffness = stiffness
        self.freedom = freedom
        self.displacement = np.zeros(is_fixed.shape)
        self.reactions = np.zeros(is_fixed.shape)
        self.travel = 0.0
        self.error = np.inf
        self.steps = 0
        self._pair()
        self.needs_guess = True

    def loose_part_error(self, forces: ndarray, *, unloaded: bool = False) -> InputError | None:
        """The error for a part that cannot be in balance under these external forces."""
        self._follow_contacts()
        return self.freedom.loose_part_error(forces, unloaded=unloaded)

    def pinned_share(self) -> float:
        """The largest force on a pin, which should carry none, as a share of the contacts' force."""
        pin = total(self._comm, [np.abs(self._springs * self.displacement).max(initial=0)], MPI.MAX)[0]
        contact = total(self._comm, [sum(each.areas @ np.abs(each.state.pressure) for each in self.constraints)])[0]
        return float(pin / contact) if contact > 1e-6 * pin > 0 else 0.0

    @phase("Elasticity")
    def solve(self, forces: ndarray, fixed: ndarray, tolerance: float = TOLERANCE) -> None:
        """Balance the nodal forces, with the values of `fixed` where the displacement is fixed."""
        self._follow_contacts()
        u = np.where(self._is_fixed, fixed, self.displacement)
        self.displacement = u
        if self.needs_guess:
            for each in self.constraints:
                each.close()
        is_guessed = self.needs_guess
        self.needs_guess = True  # until this solve succeeds
        carried: list[ndarray] | None = None
        for step in range(_MAX_STEPS):
            approaches = [each.approach(u) for each in self.constraints]
            unbalanced = forces - self.stiffness.body_forces(u) - self._springs * u
            error = 1.0 if is_guessed and step == 0 else self._error(approaches, unbalanced, forces)
            if error <= tolerance:
                self.error = error
                self.needs_guess = False
                self.centre_loose_parts(approaches)
                return
            most_whole_steps = _WHOLE_STEPS if error > 0.1 else 3 * _WHOLE_STEPS
            if carried is None and step >= most_whole_steps:
                carried = [np.zeros_like(approach) for approach in approaches]
            if carried is None:
                u += self._whole_step(approaches, unbalanced, tolerance / error / 2)
            else:
                u += self._descent_step(approaches, unbalanced, carried)
            self.steps += 1
            tell(f"contact step {self.steps}")
        self.displacement = np.zeros_like(u)
        names = ", ".join(dict.fromkeys(repr(each.name) for each in self.constraints))
        raise ConvergenceError(
            f"The contact pressure at {names} did not settle in {_MAX_STEPS} steps. Check that no fixed displacement "
            "pushes one face through the other, and that the loads cannot tip a part over."
        )

    def _pair(self) -> None:
        for each in self.constraints:
            each.pair(self.stiffness.diagonal, self._is_fixed)
        self.freedom.classify(self.constraints)
        self._springs = self.freedom.pins * self.stiffness.diagonal
        self.stiffness.set_contacts(self.constraints, self._springs)

    def _follow_contacts(self) -> None:
        if not all(each.is_current for each in self.constraints):
            self._pair()

    def relax(self, approaches: list[ndarray]) -> float:
        """Bring the contacts to their laws. Returns the share of the pressure by which the last step missed them."""
        self.travel = total(self._comm, [np.abs(self.displacement).max(initial=0)], MPI.MAX)[0]
        worst = []
        for each, approach in zip(self.constraints, approaches, strict=True):
            noise = 100 * _ROUNDING * self.travel * each.local_stiffness
            missed = np.maximum(each.relax(approach) - noise, 0)
            worst.append([missed.max(initial=0), np.abs(each.state.pressure).max(initial=0)])
        missed, peaks = total(self._comm, np.array(worst), MPI.MAX).T
        return float((missed / np.maximum(peaks, 1e-6 * peaks.max() + 1e-30)).max())

    def _error(self, approaches: list[ndarray], unbalanced: ndarray, forces: ndarray) -> float:
        """Bring the contacts to their laws. Returns the relative error of the present solution."""
        missed = self.relax(approaches)
        pushes = np.zeros_like(unbalanced)
        for each in self.constraints:
            each.push(each.traction, pushes)
        left = unbalanced + pushes
        self.reactions = np.where(self._is_fixed, -left, 0.0)
        parts = (left + self.reactions, pushes, forces, _ROUNDING * self.stiffness.diagonal * self.displacement)
        residual, contact, load, noise = np.sqrt(total(self._comm, [np.square(part).sum() for part in parts]))
        imbalance = max(residual - 10 * noise, 0) / (contact or load or 1e-30)
        return float(max(missed, imbalance))

    def centre_loose_parts(self, approaches: list[ndarray]) -> None:
        """A part that touches nothing may lie anywhere, but the gaps around it must not depend on the path."""
        loose = self.freedom.loose([each.is_closed(self.travel) for each in self.constraints])
        if loose.size:
            self.displacement += self.freedom.centring(loose, approaches)
            for each in self.constraints:
                each.relax(each.approach(self.displacement))

    def slopes(self) -> list[ndarray]:
        """For a whole Newton step, the stiffness in Pa/m of each contact's points."""
        return self._without_loose_parts(
            [np.minimum(c.state.stiffness, self.stiffness.stiffest * c.local_stiffness) for c in self.constraints]
        )

    def _whole_step(self, approaches: list[ndarray], unbalanced: ndarray, enough: float) -> ndarray:
        """A whole Newton step in displacement and pressure. Returns the change of displacement."""
        slopes = self.slopes()
        for each, approach, slope in zip(self.constraints, approaches, slopes, strict=True):
            each.traction = each.state.pressure + slope * (approach - each.state.approach)
        change = self._newton(unbalanced, slopes, enough)
        for each, slope in zip(self.constraints, slopes, strict=True):
            each.traction = each.traction + slope * each.motion(change)
        return change

    def _descent_step(self, approaches: list[ndarray], unbalanced: ndarray, carried: list[ndarray]) -> ndarray:
        """A step that lowers the energy, with each law behind a spring that is preloaded by `carried`.

        That energy is convex, so this cannot cycle. `carried` takes the new pressure once its minimum is near.
        """
        springs = [
            min(self.stiffness.stiffest, _STIFFEST_IN_DESCENT) * each.local_stiffness for each in self.constraints
        ]

        def states(moves: Sequence[ndarray | float]) -> list[Tangent]:
            rows = zip(self.constraints, approaches, moves, carried, springs, strict=True)
            return [each.project(approach + move, *spring) for each, approach, move, *spring in rows]

        slopes = []
        for each, state, spring in zip(self.constraints, states([0.0] * len(springs)), springs, strict=True):
            each.traction = state.pressure
            slopes.append(spring - spring**2 / (spring + state.stiffness))
        slopes = self._without_loose_parts(slopes)
        change = self._newton(unbalanced, slopes)
        moves = [each.motion(change) for each in self.constraints]
        elastic = self.stiffness.body_forces(change) + self._springs * change
        work, curvature = total(self._comm, [np.vdot(change, each) for each in (unbalanced, elastic)])

        def gradient(share: float) -> float:
            rows = zip(self.constraints, moves, states([share * move for move in moves]), strict=True)
            contact = sum((each.areas * move) @ state.pressure for each, move, state in rows)
            return float(total(self._comm, [contact])[0] + share * curvature - work)

        start = gradient(0.0)
        share = 1.0
        if start < 0 and gradient(1.0) > -0.1 * start:
            share = root_between(gradient, 0.0, 1.0, absolute=1e-30, relative=1e-4)
        misprediction = 0.0
        update = 0.0
        rows = zip(self.constraints, states([share * move for move in moves]), slopes, moves, carried, strict=True)
        for each, state, slope, move, old in rows:
            misprediction = np.abs(state.pressure - each.traction - slope * move).max(initial=misprediction)
            each.traction = state.pressure
            update = np.abs(state.pressure - old).max(initial=update)
        misprediction, update = total(self._comm, [misprediction, update], MPI.MAX)
        if share == 1 and misprediction <= 0.3 * update:
            carried[:] = [each.traction for each in self.constraints]
        return share * change

    def _newton(self, unbalanced: ndarray, slopes: list[ndarray], enough: float = 0.0) -> ndarray:
        """The displacement that balances the contacts' present tractions, if they change with these slopes."""
        left = unbalanced.copy()
        for each in self.constraints:
            each.push(each.traction, left)
        return self.stiffness.solve(slopes, left, enough)

    def _without_loose_parts(self, slopes: list[ndarray]) -> list[ndarray]:
        """The slopes, raised a little if they would leave a part loose."""
        least = [_SOFTEST * each.local_stiffness for each in self.constraints]
        is_loose = self.freedom.loose(list(map(np.greater, slopes, least))).size
        return list(map(np.maximum, slopes, least)) if is_loose else slopes
