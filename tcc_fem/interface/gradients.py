"""The derivatives of a user's own functional, by the adjoint of a `ContactProblem`."""

from collections.abc import Sequence

import numpy as np
import ufl
from dolfinx import fem, la
from numpy import ndarray
from petsc4py import PETSc

from tcc_fem.core.parallel.exchange import anywhere, extremes, total
from tcc_fem.core.solve.adjoint import Adjoint
from tcc_fem.core.solve.terms import FormTerm
from tcc_fem.core.solve.unknowns import Unknowns
from tcc_fem.errors import InputError
from tcc_fem.interface.contact import ThermalContact
from tcc_fem.interface.loads import following_loads
from tcc_fem.interface.problem import ContactProblem

_STEP = 1e-4  # of a parameter, for central differences of the residual
_AGREEMENT = 1e-4  # between a whole gradient and a derivative along one direction
_ROUNDING = 1e-12


class Gradient:
    """The derivatives of one result of a steady problem, at the cost of one linear solve for them all. Collective.

    The problem is solved first, if need be. Make a new `Gradient` after anything in it has changed.

    Args:
        problem: The problem.
        functional: A scalar form of its unknowns, such as `T * ds(1)`; or one of its `bcs`, for the heat in W that
            enters there.

    Attributes:
        value: The result, the same on every rank.

    Raises:
        InputError: The functional is neither of those, or a load depends on the solution in a way that is not known.
    """

    def __init__(self, problem: ContactProblem, functional: ufl.Form | fem.DirichletBC) -> None:
        if not isinstance(problem, ContactProblem):
            raise InputError("A Gradient is of a steady ContactProblem. In time, take differences with a fixed step.")
        if problem.mechanical_contacts:
            raise InputError("A Gradient cannot pass through a MechanicalContact. Take differences of two solves.")
        is_form = isinstance(functional, ufl.Form) and not functional.arguments()
        if not (is_form or isinstance(functional, fem.DirichletBC)):
            raise InputError("The functional must be a scalar form with no TestFunction, such as T * dx, or a bc.")
        self._problem = problem
        self._system = system = problem.system
        self._unknowns = unknowns = problem.unknowns
        problem.converge()
        self._solution = unknowns.get()
        self._refuse_unknown_slopes()
        self._functional = functional if isinstance(functional, ufl.Form) else None
        self._compiled = None if self._functional is None else fem.form(self._functional)
        if isinstance(functional, fem.DirichletBC):
            self.value = problem.heat_flow(functional)
        else:
            self.value = float(total(unknowns.comm, [self._own_share()])[0])
        self._values = system.start(system.fixed)
        system.residual(self._values)
        unknowns.put(self._solution)  # the way through the jumps changes its last bits
        by_nodes = np.concatenate([_derivative(self._functional, each) for each in unknowns.functions])
        by_reactions = unknowns.flag([functional]) * 1.0 if isinstance(functional, fem.DirichletBC) else None
        self._multipliers = Adjoint(system, problem.linear_solver).solve(by_nodes, None, by_reactions)
        system.follow()

    def by(self, parameter: fem.Constant | fem.Function, direction: ndarray | None = None) -> float | ndarray:
        """The derivative by a parameter, wherever it stands: in the form, the functional, a bc, a load or a joint.

        Args:
            parameter: A `Constant`, or a `Function` that is no unknown.
            direction: A change of its values, shaped like `value` or `x.array`, along which the derivative is taken.

        Returns:
            With a `direction`, or for a scalar `Constant`, a number. Otherwise the derivative by each of its values:
            shaped like the `value` of a `Constant`, or for the entries of a function's `x.array` that this rank owns.
        """
        self._require_solution()
        if not isinstance(parameter, fem.Constant | fem.Function) or any(
            parameter is f for f in self._unknowns.functions
        ):
            raise InputError("Give a fem.Constant, or a fem.Function that is not one of the unknowns.")
        if direction is not None:
            return self._along(parameter, direction)[0]
        if isinstance(parameter, fem.Function):
            return self._by_function(parameter)
        shape = parameter.value.shape
        slopes = [self._along(parameter, unit.reshape(shape))[0] for unit in np.eye(parameter.value.size)]
        return np.reshape(slopes, shape) if shape else slopes[0]

    def by_conductance(self, contact: ThermalContact) -> ndarray:
        """Where on a joint its conductance matters.

        Args:
            contact: One of the problem's.

        Returns:
            The derivative by ln h at each of this rank's `contact.points`. Their sum over all ranks, divided by a
            uniform h, is the derivative by that h. Divide by `contact.values().areas` for a map.
        """
        self._require_solution()
        if contact not in self._multipliers.at_points:
            raise InputError("This contact is not one of the problem's.")
        values = contact.values()
        jump = contact.geometry.by_side(values.jump, -values.jump)[0]
        return np.asarray(-self._multipliers.at_points[contact][1] * contact.conductances() * jump)

    def _require_solution(self) -> None:
        if anywhere(self._unknowns.comm, not np.array_equal(self._solution, self._unknowns.get())):
            raise InputError("The solution has changed since this Gradient was made. Make a new one.")

    def _refuse_unknown_slopes(self) -> None:
        contacts = [each for each in self._system.contacts if isinstance(each, ThermalContact)]
        self._unknowns.put(self._solution * (1 + _STEP * np.cos(np.arange(len(self._solution)))))
        try:
            names = [name for contact in contacts for name in contact.lagging_loads()]
        finally:
            self._unknowns.put(self._solution)
        if names:
            raise InputError(f"The {names[0]} depends on the solution, but has no slopes. Give it as a UFL expression.")
        for contact in contacts:
            pressure = contact.values().pressure
            if contact.joint.unloads and pressure is not None:
                is_at_peak = (pressure > 0) & (pressure >= contact.accepted_peak())
                if anywhere(contact.comm, is_at_peak.any()):
                    raise InputError(
                        f"Contact {contact.between} is at its peak pressure, where unloading gives h a kink. "
                        "For the derivatives on first loading, use a joint with no unloading."
                    )

    def _own_share(self) -> float:
        return 0.0 if self._compiled is None else float(fem.assemble_scalar(self._compiled))

    def _weighed(self) -> ndarray:
        """The parts of J − λ·R at the solution, with the parameters as they are now."""
        system = self._system
        self._unknowns.impose(self._problem.bcs)
        of_fixed = self._multipliers.by_fixed @ (self._unknowns.get() - self._solution)
        self._unknowns.put(self._solution)
        system.read()
        residual = system.residual(self._values) + system.reactions
        self._unknowns.put(self._solution)
        return total(system.comm, [self._own_share(), of_fixed, -self._multipliers.owned @ residual])

    def _along(self, parameter: fem.Constant | fem.Function, direction: ndarray) -> tuple[float, float]:
        """The derivative along a direction, and how much of it rounding could explain."""
        values = parameter.value if isinstance(parameter, fem.Constant) else parameter.x.array
        if np.shape(direction) != values.shape:
            raise InputError(f"direction has shape {np.shape(direction)}, but the parameter's is {values.shape}.")
        comm = self._unknowns.comm
        before = values.copy()
        size = extremes(comm, np.abs(before[np.asarray(direction) != 0]))[1]
        step = _STEP * (size if size > 0 else 1.0) / max(extremes(comm, np.abs(np.ravel(direction)))[1], 1e-300)
        found = []
        try:
            for way in (step, -step):
                values[...] = before + way * np.asarray(direction)
                if isinstance(parameter, fem.Function):
                    parameter.x.scatter_forward()
                found.append(self._weighed())
        finally:
            values[...] = before
            self._weighed()
            self._system.follow()
        return float(np.subtract(*found).sum() / (2 * step)), _ROUNDING * (abs(self.value) + 1e-300) / step

    def _by_function(self, parameter: fem.Function) -> ndarray:
        slopes = _derivative(self._functional, parameter) - self._through_forms(parameter)
        slopes += self._through_loads(parameter) + self._through_bcs(parameter)
        # It may also stand where it cannot be seen, as inside a callable, so the whole is checked along one direction.
        count = len(slopes)
        direction = np.zeros(len(parameter.x.array))
        own = parameter.x.array[:count]
        is_zero = not anywhere(self._unknowns.comm, own.any())
        direction[:count] = (1.0 if is_zero else own) * (1.5 + np.cos(np.arange(count)))
        expected, rounding = self._along(parameter, direction)
        found, size = total(self._unknowns.comm, [slopes @ direction[:count], np.abs(slopes * direction[:count]).sum()])
        if abs(found - expected) > _AGREEMENT * size + rounding:
            raise InputError(
                f"'{parameter.name}' acts in a way that has no whole gradient, as inside a callable or from another "
                "mesh. Put it in the form, a load or a bc as it is, or give direction=."
            )
        return np.asarray(slopes)

    def _through_forms(self, parameter: fem.Function) -> ndarray:
        weights = Unknowns([fem.Function(each.function_space) for each in self._unknowns.functions])
        weights.put(self._multipliers.nodal)
        slopes = _derivative(None, parameter)
        for term in self._system.terms:
            forms: Sequence[ufl.Form] = term.forms if isinstance(term, FormTerm) else ()
            for form, weight in zip(forms, weights.functions, strict=False):
                slopes += _derivative(ufl.action(form, weight), parameter)
        return slopes

    def _through_loads(self, parameter: fem.Function) -> ndarray:
        own = Unknowns([parameter])
        sums = PETSc.Vec().createMPI((own.ownership.local_size, own.ownership.size), comm=own.comm)
        for contact, (on_master, on_jump) in self._multipliers.at_points.items():
            if not isinstance(contact, ThermalContact):
                continue
            for name, load in following_loads(contact, own).items():
                across, together = contact.flow_slopes(name)
                entries = load.slopes_on(contact, own).tocoo()
                weights = -(on_jump * across + on_master * together)[entries.row]
                sums.setValues(entries.col.astype(PETSc.IntType), weights * entries.data, addv=True)
        sums.assemble()
        slopes = sums.array.copy()
        sums.destroy()
        return np.asarray(slopes)

    def _through_bcs(self, parameter: fem.Function) -> ndarray:
        """Where it is itself the value of a bc, in an unknown's own space."""
        unknowns = self._unknowns
        space = parameter.function_space
        slopes = _derivative(None, parameter)
        if not any(space == each.function_space for each in unknowns.functions):
            return slopes
        before = parameter.x.array.copy()
        parameter.x.array[:] += 1.0
        try:
            unknowns.impose(self._problem.bcs)
            follows = unknowns.get() != self._solution
        finally:
            parameter.x.array[:] = before
            unknowns.put(self._solution)
        return np.asarray((follows * self._multipliers.by_fixed)[unknowns.part(space)])


def _derivative(functional: ufl.Form | None, function: fem.Function) -> ndarray:
    """Of a scalar form, by each of a function's owned values."""
    dofmap = function.function_space.dofmap
    count = dofmap.index_map.size_local * dofmap.index_map_bs
    if functional is None or not any(each is function for each in functional.coefficients()):
        return np.zeros(count)
    vector = fem.assemble_vector(fem.form(ufl.derivative(functional, function)))
    vector.scatter_reverse(la.InsertMode.add)
    return np.array(vector.array[:count])
