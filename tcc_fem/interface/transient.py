"""The user's own form in time."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import TypedDict, Unpack

import numpy as np
import ufl
from dolfinx import fem
from numpy import ndarray

from tcc_fem.core.algebra.matrices import diagonal
from tcc_fem.core.algebra.options import Options
from tcc_fem.core.parallel.exchange import anywhere
from tcc_fem.core.solve.stepping import Stepper
from tcc_fem.core.solve.terms import FormTerm, Residual, as_forms
from tcc_fem.errors import InputError
from tcc_fem.interface.contact import ThermalContact
from tcc_fem.interface.mechanical import MechanicalContact
from tcc_fem.interface.mistakes import warn_of_movement
from tcc_fem.interface.problem import ContactProblem
from tcc_fem.interface.wear import WearInTime


class ProblemOptions(TypedDict, total=False):
    """The options of `ContactProblem` that a problem in time takes too."""

    method: str
    petsc_options: Options | None
    max_iterations: int
    kelvin: bool
    jit_options: dict[str, object] | None


class StepOptions(TypedDict, total=False):
    """The options of `TransientContactProblem.advance`."""

    step: float | None
    tolerance: float
    longest_step: float
    breaks: Sequence[float]
    jumps: Sequence[float]


class _KnownHeat:
    """The part of a stage's residual that comes from earlier states."""

    is_linear = True
    values: ndarray | float = 0.0

    def add_residual(self, residual: ndarray) -> float:
        residual -= self.values
        return 0.0

    def jacobian(self) -> None:
        return None


class TransientContactProblem:
    """Solves d(stored)/dt + F(T; v) + contacts = 0, from the values in `T` at time zero. Collective.

    Args:
        F: The steady residual form or `a == L`, or one for each function of a blocked problem.
        T: The unknown, which holds the initial temperature.
        bcs: Fixed values.
        contacts: The interfaces, thermal and mechanical.
        stored: The heat stored, as a form: `rho * c * T * v * dx`, or any enthalpy of T. For a blocked problem,
            one for each function, with None where nothing is stored.
        loads: Called with the time before each stage, to set the constants, pressures and positions.
        **options: As for `ContactProblem`.

    Attributes:
        problem: The `ContactProblem` that solves each stage.
    """

    def __init__(
        self,
        F: Residual | Sequence[Residual],
        T: fem.Function | Sequence[fem.Function],
        bcs: Sequence[fem.DirichletBC] = (),
        contacts: Sequence[ThermalContact | MechanicalContact] = (),
        *,
        stored: ufl.Form | Sequence[ufl.Form | None],
        loads: Callable[[float], object] | None = None,
        **options: Unpack[ProblemOptions],
    ) -> None:
        functions = [T] if isinstance(T, fem.Function) else list(T)
        mesh = functions[0].function_space.mesh
        forms = as_forms(F, functions)
        self._rate = fem.Constant(mesh, 1.0)
        self._known = _KnownHeat()
        self._loads = loads
        self._supply_time = 0.0
        nothing = fem.Constant(mesh, 0.0)
        given = stored if isinstance(stored, Sequence) else [stored]
        filled = [nothing * form if heat is None else heat for heat, form in zip(given, forms, strict=False)]
        held = as_forms(filled, functions)
        staged = [form + self._rate * heat for form, heat in zip(forms, held, strict=True)]
        self.problem = ContactProblem(staged, T, bcs, contacts, terms=[self._known], **options)
        self.unknowns = self.problem.unknowns
        self._stored = FormTerm(held, self.unknowns, jit_options=options.get("jit_options"))
        self._wear = WearInTime({})
        self._stepper = Stepper(self, other_error=self._wear.error, counted=self._counted)

    @property
    def time(self) -> float:
        """The time of the values in `T`, in s."""
        return self._stepper.clock.time

    def advance(
        self,
        end: float,
        *,
        step: float | None = None,
        tolerance: float = 1e-3,
        longest_step: float = math.inf,
        breaks: Sequence[float] = (),
        jumps: Sequence[float] = (),
    ) -> Iterator[float]:
        """Step on to `end`, and yield the time after each step.

        Args:
            end: The last time, in s.
            step: A fixed step, in s. Without it, steps are chosen by an error estimate.
            tolerance: The error allowed in a step, relative to the range of temperatures.
            longest_step: A limit on the steps that are chosen.
            breaks: Times at which a step must end, so that no short pulse is missed.
            jumps: Times at which a load changes suddenly. `loads` must give the old value at such a time.
        """
        steps = self._stepper.advance(
            end, step=step, tolerance=tolerance, breaks=breaks, jumps=jumps, longest=longest_step
        )
        wears = {str(index): getattr(contact, "wear", None) for index, contact in enumerate(self.problem.contacts)}
        self._wear.wears = {name: wear for name, wear in wears.items() if wear is not None}
        self._wear.duration = end
        self._balance()
        self._keep_peaks()
        for time in steps:
            if self._supply_time != time:
                self._balance()
                self._keep_peaks()
            warn_of_movement([*self.problem.contacts, *self.problem.mechanical_contacts])
            self.problem.warn_of_ranges()
            yield time

    def solve(self, end: float, **options: Unpack[StepOptions]) -> None:
        """Step on to `end`, with the options of `advance`."""
        for _ in self.advance(end, **options):
            pass

    def energy_into(self, contact: ThermalContact) -> tuple[float, float]:
        """The heat that a contact has given to the two bodies so far.

        Args:
            contact: One of the problem's own.

        Returns:
            The heat in J into side 1 and side 2, the same on every rank.
        """
        if contact not in self.problem.contacts:
            raise InputError("energy_into needs one of the problem's own contacts.")
        integrals = np.broadcast_to(self._stepper.clock.integrals, (len(self.problem.contacts), 2))
        first, second = integrals[self.problem.contacts.index(contact)]
        return float(first), float(second)

    def commit(self) -> None:
        """Accept the trial values in the contacts' histories, at the end of a time step."""
        self.problem.commit()
        self._wear.commit()

    def rollback(self) -> None:
        """Discard them, after a time step that failed or was rejected."""
        self.problem.rollback()
        self._wear.rollback()

    def _counted(self, values: ndarray) -> ndarray:
        """The values whose error sets the steps: the only field, or else those that store something."""
        pressing = self.problem.pressing
        if len(self.unknowns.fields()) == 1:
            return values if pressing is None else values / pressing.scale
        return values[self._is_counted]

    @cached_property
    def _is_counted(self) -> ndarray:
        """A potential or a displacement has other units, and its range would hide the temperature's error."""
        is_other = np.zeros(self.unknowns.ownership.local_size, bool)
        if self.problem.pressing is not None:
            is_other[self.problem.pressing.rows] = True
        is_counted = np.zeros_like(is_other)
        if (storing := self._stored.jacobian()) is not None:
            stores = (diagonal(storing) != 0) & ~is_other
            for rows in self.unknowns.fields():
                is_counted[rows] = anywhere(self.unknowns.comm, stores[rows].any())
        return is_counted if anywhere(self.unknowns.comm, is_counted.any()) else ~is_other

    def _balance(self) -> None:
        """Bring a displacement that has no rate to the loads of the present time, which no stage has had."""
        pressing = self.problem.pressing
        if pressing is None:
            return
        storing = self._stored.jacobian()
        if storing is None or not anywhere(self.unknowns.comm, diagonal(storing)[pressing.rows].any()):
            if self._loads is not None:
                self._loads(self.time)
            self._known.values = float(self._rate.value) * self._stored.assemble()
            self.problem.balance()

    def _keep_peaks(self) -> None:
        """Let joints that unload remember the pressure at the present time, which no stage has had."""
        contacts = [contact for contact in self.problem.contacts if contact.joint.unloads]
        if not all(each.state.is_solved for each in self.problem.mechanical_contacts):
            return  # there is no pressure yet
        if contacts and self._loads is not None:
            self._loads(self.time)
            self.problem.settle_points()
        for contact in contacts:
            contact.read_loads()
            contact.history.commit()

    def content(self) -> ndarray:
        """The heat in J that is stored now, at each owned unknown. Any wear follows it."""
        return self._wear.content(self._stored.assemble())

    def solve_stage(self, time: float, supply_time: float, known: ndarray, rate: float) -> ndarray:
        """Solve one stage of a time step, whose residual is F + contacts + rate × (stored − known).

        Args:
            time: The time in s of the fixed values.
            supply_time: The time in s of all other loads.
            known: The part of the stored heat that earlier states give, as `content` returns it.
            rate: In 1/s.

        Returns:
            The heat flow in W into each side of each contact.
        """
        known = self._wear.begin_stage(known, rate)
        if self._loads is not None:
            self._loads(time)
        self.unknowns.impose(self.problem.bcs)
        if self._loads is not None and supply_time != time:
            self._loads(supply_time)
        self._supply_time = supply_time
        self._rate.value = rate
        self.problem.system.begin_stage(rate)
        self._known.values = rate * known
        self.problem.converge(is_stage=True)
        self._wear.end_stage()
        return np.array([contact.heat_into() for contact in self.problem.contacts]).reshape(-1, 2)
