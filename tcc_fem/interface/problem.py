"""The problem that a DOLFINx user solves: their own form, with contacts added."""

import warnings
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from dolfinx import fem

from tcc_fem.core.algebra.linear import LinearSolver
from tcc_fem.core.algebra.options import Options
from tcc_fem.core.mesh.native import contains
from tcc_fem.core.parallel.exchange import anywhere, total
from tcc_fem.core.pressing.constraint import Constraint
from tcc_fem.core.pressing.monolithic import MonolithicNewton
from tcc_fem.core.pressing.term import PressingTerm
from tcc_fem.core.solve.connectivity import find_loose
from tcc_fem.core.solve.feedback import settle
from tcc_fem.core.solve.newton import Convergence, Newton
from tcc_fem.core.solve.system import System
from tcc_fem.core.solve.terms import FormTerm, Residual, Term, as_forms
from tcc_fem.core.solve.unknowns import Unknowns
from tcc_fem.core.wear.gaps import WornGap, balance_worn
from tcc_fem.errors import ContactWarning, ConvergenceError, InputError
from tcc_fem.interface.contact import ThermalContact
from tcc_fem.interface.mechanical import MechanicalContact
from tcc_fem.interface.mistakes import warn_of_doubles, warn_of_movement
from tcc_fem.laws.models.cold import COLD_WARNING


def range_warning(text: str, share: float) -> str:
    """One warning for all the points at which a law is out of its range."""
    percent = f"{100 * share:.3g}" if share >= 1e-4 else "under 0.01"
    return f"on {percent} % of the area, {text}"


class ContactProblem:
    """Solves F(T; v) + contacts = 0 by Newton's method. Collective.

    Args:
        F: The residual form, as for DOLFINx's `NonlinearProblem`, or the equation `a == L`; or one of these for each
            function of a blocked problem.
        T: The unknown function, which may be mixed; or the functions of a blocked problem. It holds the first guess.
        bcs: Fixed values.
        contacts: The interfaces, thermal and mechanical.
        terms: Parts of the residual that are not forms.
        method: "direct", "iterative" (multigrid), or "auto" to choose by size.
        preconditioner: "multigrid" (ours), "gamg" or "hypre" is used at any size, with no fallback. "auto" is ours up
            to 32 ranks, and GAMG on more.
        petsc_options: Options for PETSc's KSP, PC and SNES, without a prefix.
        max_iterations: The most Newton steps, and the most solves for a load that depends on the unknown.
        kelvin: T is a temperature in kelvin, so that Newton steps may be cut short to keep it positive.
        jit_options: Passed to DOLFINx when it compiles the forms.

    Attributes:
        contacts, mechanical_contacts: The two kinds, apart.
        convergence: How the last solve went.
    """

    def __init__(
        self,
        F: Residual | Sequence[Residual] | None,
        T: fem.Function | Sequence[fem.Function],
        bcs: Sequence[fem.DirichletBC] = (),
        contacts: Sequence[ThermalContact | MechanicalContact] = (),
        *,
        terms: Sequence[Term] = (),
        method: str = "auto",
        preconditioner: str = "auto",
        petsc_options: Options | None = None,
        max_iterations: int = 50,
        kelvin: bool = False,
        jit_options: dict[str, object] | None = None,
    ) -> None:
        self.T = T
        self.bcs = list(bcs or ())
        distinct = list(dict.fromkeys(contacts))
        self.contacts = [each for each in distinct if not isinstance(each, MechanicalContact)]
        self.mechanical_contacts = tuple(each for each in distinct if isinstance(each, MechanicalContact))
        self.unknowns = Unknowns([T] if isinstance(T, fem.Function) else T)
        if F is not None:
            forms = as_forms(F, self.unknowns.functions)
            terms = [FormTerm(forms, self.unknowns, jit_options=jit_options), *terms]
        options = {key.lstrip("-"): value for key, value in (petsc_options or {}).items()}
        of_snes = {key: options.pop(key) for key in list(options) if key.startswith("snes_")}
        space = self.contacts[0].space if self.contacts else self.unknowns.functions[0].function_space
        self._heat_rows = self.unknowns.owned_by(space) if self.contacts or not self.mechanical_contacts else slice(0)
        new_solver = partial(
            LinearSolver,
            self.unknowns.ownership,
            space.mesh.topology.dim,
            method,
            options,
            preconditioner=preconditioner,
        )
        self.linear_solver = new_solver()
        self.pressing: PressingTerm | None = None
        if self.mechanical_contacts:
            is_direct = method != "iterative" and preconditioner == "auto"
            if "pc_type" in options:
                is_direct = options["pc_type"] in ("lu", "cholesky")
            states = [each.state for each in self.mechanical_contacts]
            self.pressing = PressingTerm(states, terms, self.unknowns, new_solver(), is_direct=is_direct)
            terms = [*terms, self.pressing]
        self.system = System(self.unknowns, terms, self.contacts)
        self.settle_points()
        if F is not None:
            warn_of_doubles(self.contacts)
        parts = (self.system, self.linear_solver, self._heat_rows)
        if self.pressing is None:
            self._newton = Newton(*parts, max_iterations=max_iterations, is_absolute=kelvin, options=of_snes)
        else:
            self._newton = MonolithicNewton(*parts, self.pressing, max_iterations=max_iterations, is_absolute=kelvin)
            if of_snes:
                message = f"A problem with a MechanicalContact uses no SNES, so {', '.join(of_snes)} has no effect."
                warnings.warn(message, ContactWarning, stacklevel=2)
        self.convergence = Convergence()
        self._max_iterations = max_iterations
        self._kelvin = kelvin
        self._has_form = F is not None
        self._solved: np.ndarray | None = None
        self._is_stage = False
        self._warned: set[tuple[int, str]] = set()

    def solve(self) -> fem.Function | Sequence[fem.Function]:
        """Solve, and return `T`. Warns once for each way in which a law is used outside its range.

        Raises:
            InputError: A part of the mesh has no path to a known temperature, or is free to fly away.
            ConvergenceError: There is no solution. `T` keeps the values that it had.
        """
        warn_of_movement([*self.contacts, *self.mechanical_contacts])
        self.converge()
        self.warn_of_ranges()
        return self.T

    def converge(self, *, is_stage: bool = False) -> None:
        """Solve, and again for as long as the contacts' loads change with the solution.

        Args:
            is_stage: This is a stage of a time step, whose fixed values are in `T` and whose laws must not switch.
        """

        def solve(*, is_first: bool = False) -> None:
            earlier = Convergence() if is_first else self.convergence
            if not is_stage:
                self.system.reopen_laws()
            self.iterate(from_scratch=is_first and not is_stage, impose=not is_stage)
            self.convergence = earlier.followed_by(self.convergence)

        def repeat() -> None:
            settle(solve, self.unknowns, self.system.contacts, limit=self._max_iterations, kelvin=self._kelvin)

        def start() -> None:
            try:
                solve(is_first=True)
            except ConvergenceError:
                if is_stage or self.pressing or not self.system.has_following_loads:
                    raise
                # Far from the solution a load's slopes can mislead. Repeated solves find a better first guess.
                self.system.lags_loads = True
                try:
                    solve(is_first=True)
                    repeat()
                finally:
                    self.system.lags_loads = False
                solve()

        def start_and_repeat() -> None:
            start()
            repeat()

        before = self.unknowns.get()
        self._is_stage = is_stage
        try:
            balance_worn(self.unknowns.comm, self._worn_gaps(), start_and_repeat)
        except Exception:
            self.unknowns.put(before)
            self.rollback()
            self._solved = None
            raise
        self.system.follow()
        if not is_stage:
            self.commit()

    def commit(self) -> None:
        """Accept the present state of the contacts, and what their points remember of it."""
        self.system.commit()
        for contact in self.mechanical_contacts:
            contact.state.commit()

    def rollback(self) -> None:
        """Return the contacts to the state that was last accepted."""
        self.system.rollback()
        for contact in self.mechanical_contacts:
            contact.state.rollback()

    def balance(self) -> None:
        """Solve for the displacement and the contact pressure alone, with all other fields as they are."""
        if self.pressing is None:
            return
        before = self.unknowns.get()
        fixed = self.unknowns.impose(self.bcs)
        values = before.copy()
        values[self.pressing.rows] = self.unknowns.get()[self.pressing.rows]
        self.unknowns.put(values)
        self._solved = None
        try:
            self._prepare_pressing(fixed, is_stage=True)
            balance_worn(self.unknowns.comm, self._worn_gaps(), self.pressing.balance)
            self.pressing.finish()
        except Exception:
            self.unknowns.put(before)
            self.rollback()
            raise
        finally:
            self.pressing.release()
        for contact in self.mechanical_contacts:
            contact.state.commit()

    def iterate(self, *, from_scratch: bool = False, impose: bool = True, enough: float = 0.0) -> None:
        """Solve without warnings.

        Args:
            from_scratch: Check the problem, and start a temperature of zero from the mean of the fixed ones.
            impose: Take the fixed values from `bcs`, and not from `T`.
            enough: Stop at this error, relative to the range of temperatures. It is for a solve that another follows.
        """
        before = self.unknowns.get()
        self._solved = None
        self.system.use(self.contacts)
        try:
            if from_scratch and not anywhere(self.unknowns.comm, before[self._heat_rows].any()):
                self._start_from_fixed_values()
            fixed = self.unknowns.impose(self.bcs) if impose else self.unknowns.flag(self.bcs)
            self._prepare_pressing(fixed, is_stage=not impose)
            values = self.system.start(fixed)
            if self._has_form:
                self.system.check_sign()
            if from_scratch and len(self.unknowns.fields()) == 1 and self.contacts:
                self._check_paths()
            self.convergence = self._newton.solve(values, enough)
            if from_scratch and self.pressing and self.contacts:
                self._check_open_paths(self.pressing)
            self._solved = self.unknowns.get()
        except Exception:
            self.unknowns.put(before)
            raise

    def heat_flow(self, bc: fem.DirichletBC) -> float:
        """The heat in W that enters through a fixed temperature, from the residual, so that it balances on any mesh.

        Args:
            bc: One of the problem's own `bcs`. A node that two conditions share counts in both.

        Returns:
            The heat flow, the same on every rank.
        """
        comm = self.unknowns.comm
        if anywhere(comm, (self.unknowns.flag([bc]) & ~self.unknowns.flag(self.bcs)).any()):
            raise InputError("heat_flow needs one of the problem's own bcs. This one fixes nodes that they leave free.")
        is_solved = self._solved is not None and np.array_equal(self._solved, self.unknowns.get())
        if not self._is_stage and anywhere(comm, not is_solved):
            self._solved = None
            self.system.residual(self.system.start(self.unknowns.flag(self.bcs)))
        dofs, owned = bc.dof_indices()
        reactions = self.system.reactions[self.unknowns.part(bc.function_space)]
        return float(total(comm, [reactions[dofs[:owned]].sum()])[0])

    def least_flow(self) -> float:
        """The heat flow in W that rounding alone could cause, at the last solve."""
        return self._newton.least_flow

    def follow(self, earlier: "ContactProblem") -> None:
        """Take over the preconditioner of a problem on the same mesh, for as long as it works for this one."""
        self.linear_solver.adopt(earlier.linear_solver)

    def warn_of_ranges(self) -> None:
        """Warn of each way in which a law is used outside its range, unless this problem already has."""
        for index, contact in enumerate(self.contacts):
            for text, share in contact.range_shares().items():
                if text == COLD_WARNING and not contact.joint.depends_on_temperature and not self._kelvin:
                    continue  # nothing says that the unknown is in kelvin
                if (index, text) not in self._warned:
                    self._warned.add((index, text))
                    warnings.warn(
                        f"Contact {contact.between}: {range_warning(text, share)}", ContactWarning, stacklevel=3
                    )
        for index, pressed in enumerate(self.mechanical_contacts, len(self.contacts)):
            for text in pressed.warnings():
                if (index, text) not in self._warned:
                    self._warned.add((index, text))
                    warnings.warn(f"Contact {pressed.between}: {text}", ContactWarning, stacklevel=3)

    def settle_points(self) -> None:
        """Give the contacts the points that the next solve will use, after they or `bcs` have changed."""
        self.system.use(self.contacts)
        self.system.settle_points(self.unknowns.flag(self.bcs))

    def _worn_gaps(self) -> list[tuple[Constraint[Any], WornGap]]:
        """What wear has opened, at the points of each mechanical contact whose pressure wears it."""
        gaps = []
        for contact in self.contacts:
            pressed = contact.pressure
            if isinstance(pressed, MechanicalContact) and contact.wear and not pressed.state.is_tied:
                self.settle_points()
                gap = contact.wear.gap(self.unknowns.functions[self.unknowns.block_of(contact.space)])
                gaps.append((pressed.state.constraints[0], gap.elsewhere(*pressed.gap.maps(contact))))
        return gaps

    def _prepare_pressing(self, fixed: np.ndarray, *, is_stage: bool) -> None:
        if self.pressing is not None:
            self.unknowns.put(self.unknowns.get())
            for contact in self.mechanical_contacts:
                contact.read_loads(self.unknowns)
            self.pressing.prepare(fixed, is_stage=is_stage)

    def _check_open_paths(self, pressing: PressingTerm) -> None:
        """Refuse a solution in which a joint has opened, and left a part's temperature undetermined."""
        space = self.contacts[0].space
        part = self.unknowns.part(space)
        is_own = np.zeros(self.unknowns.ownership.local_size, bool)
        is_own[self._heat_rows] = True
        bridges = [(each.mortar, each.conductances() > 0) for each in self.contacts if contains(space, each.space)]
        pieces = pressing.displacement.pieces_of(space)
        is_loose = find_loose(space, pieces, (self.system.anchors() & is_own)[part], bridges) & is_own[part]
        if anywhere(self.unknowns.comm, is_loose.any()):
            raise InputError(
                "A part of the mesh has no path to a fixed or ambient temperature, with the joints as open as they "
                "are. Give it one, or give its joint a gas or radiation."
            )

    def _check_paths(self) -> None:
        space = self.contacts[0].space
        bridges = [(contact.mortar, contact.conductances() > 0) for contact in self.contacts]
        if anywhere(self.unknowns.comm, find_loose(space, self.system.pieces, self.system.anchors(), bridges).any()):
            raise InputError(
                "A part of the mesh has no path to a fixed or ambient temperature. Give it one, or a contact that "
                "conducts. If that path is radiation alone, start T above zero."
            )

    def _start_from_fixed_values(self) -> None:
        fixed = self.unknowns.impose(self.bcs)[self._heat_rows]
        values = self.unknowns.get()
        temperatures, count = total(self.unknowns.comm, [values[self._heat_rows][fixed].sum(), np.count_nonzero(fixed)])
        values[self._heat_rows] = temperatures / max(count, 1)
        self.unknowns.put(values)
