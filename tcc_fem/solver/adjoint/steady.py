"""The adjoint of a steady case, and the terms of its heat balance at other inputs.

At the solution's temperatures, J − λ·R changes with an input just as the result J does when the case is solved anew.
Only the terms that hold the input are made again, so an input costs no solve, and no more than its own terms.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy import ndarray

from tcc_fem.core.parallel.exchange import total
from tcc_fem.core.solve.adjoint import Adjoint, Multipliers
from tcc_fem.core.solve.terms import Term
from tcc_fem.model import Case
from tcc_fem.model.varying import Varying
from tcc_fem.solver.adjoint.partials import BOUNDARY_FLOWS, partials_of, shares_at_points
from tcc_fem.solver.thermal.balance import HeatBalance
from tcc_fem.solver.thermal.bodies import Bodies
from tcc_fem.solver.thermal.boundaries import PARTS, Boundaries
from tcc_fem.solver.thermal.enclosures import Enclosures
from tcc_fem.solver.thermal.interfaces import Interfaces
from tcc_fem.solver.thermal.motion import Motion
from tcc_fem.solver.thermal.placing import with_placed_loads

_OF_THE_BULK = ("conductivity", "density", "specific_heat")


class SteadyAdjoint:
    """The adjoint of a heat balance that has been solved, at the pressures that it has. Collective.

    Attributes:
        results: The keys of the results that it knows.
    """

    def __init__(self, model: HeatBalance) -> None:
        self._model = model
        self._adjoint = Adjoint(model.problem.system, model.problem.linear_solver)
        self._partials = partials_of(model)
        self._solved: dict[str, Multipliers] = {}
        self._has_varying_loads = any(isinstance(load, Varying) for load in model.case.loads.values())
        self.results = self._partials.keys()

    def solve(self, result: str) -> Multipliers:
        """The multipliers of one result, which are kept."""
        if result not in self._solved:
            self._solved[result] = self._adjoint.solve(*self._partials[result]())
        return self._solved[result]

    def by_conductance(self, result: str, joint: str) -> ndarray:
        """The derivative of a result by ln h at each of this rank's points of a joint."""
        contact = self._model.contacts[joint]
        state = contact.exchange.state
        assert state is not None
        across = contact.conductances() * state[1]
        slopes = -self.solve(result).at_points[contact][1] * across
        field = result.removeprefix(f"interfaces.{joint}.")
        if field in ("heat_into_1", "heat_into_2"):
            return np.asarray(slopes + (-across if int(field[-1]) - 1 == contact.faces.slave_side else across))
        if field.startswith(("heat_across_parts.", "conductance_parts.")) or field == "mean_conductance":
            return np.asarray(slopes + shares_at_points(contact, field))
        return np.asarray(slopes)

    def weigh(self, results: Sequence[str], case: Case, top: str, names: Sequence[str], key: str) -> ndarray:
        """J − λ·R of each result, as far as it holds one input.

        Args:
            results: Their keys.
            case: The case with another value of the input.
            top: The kind of table in which the input stands, such as "interfaces".
            names: The tables of that kind.
            key: The key of those tables.
        """
        if self._has_varying_loads:
            case = with_placed_loads(case, self._model.domain)
        sums = np.zeros(len(results))
        for part in self._parts(results, case, top, names, key):
            sums += part
        return total(self._model.domain.comm, sums)

    def _parts(self, results: Sequence[str], case: Case, top: str, names: Sequence[str], key: str) -> Iterator[ndarray]:
        """This rank's share of each term that may hold the input."""
        is_motion = top == "bodies" and key not in ("power", "heat_source")
        if top == "bodies" or (top == "materials" and key in _OF_THE_BULK):
            yield self._bodies(results, case)
        if top == "materials" or is_motion:
            materials = names if top == "materials" else [body.material for body in case.bodies.values()]
            joints = [name for name in case.interfaces if _reads_any(case, name, materials)]
            yield self._joints(results, case, joints)
        if top == "interfaces":
            yield self._joints(results, case, names)
        if top == "boundaries" or is_motion:  # a formula may follow a body's speed
            yield self._boundaries(results, case, list(case.boundaries) if is_motion else names)
        if top == "enclosures":
            yield self._enclosures(results, case, names)

    def _with_residual(self, results: Sequence[str], term: Term, own: dict[str, float]) -> ndarray:
        """From a term, and this rank's share of the results that it gives."""
        residual = np.zeros(self._model.domain.ownership.local_size)
        term.add_residual(residual)
        return np.array([own.get(key, 0.0) - self.solve(key).nodal @ residual for key in results])

    def _bodies(self, results: Sequence[str], case: Case) -> ndarray:
        model = self._model
        bodies = Bodies(case, model.domain, model.T, self._motions(case))
        bodies.set_time(0.0)
        ranks = model.domain.comm.size
        own: dict[str, float] = {}
        for field, heats in (("heat_generated", bodies.made), ("heat_carried_in", bodies.carried_in)):
            if any(key.endswith(field) for key in results):
                own |= {f"bodies.{name}.{field}": heat / ranks for name, heat in heats().items()}
        return self._with_residual(results, bodies, own)

    def _boundaries(self, results: Sequence[str], case: Case, names: Sequence[str]) -> ndarray:
        model = self._model
        fixed = [name for name, table in case.boundaries.items() if table.temperature is not None]
        if set(fixed) & set(names):  # where they meet, they share nodes
            names = [*fixed, *names]
        part = case.replace(boundaries={name: case.boundaries[name] for name in names})
        boundaries = Boundaries(part, model.domain, model.T)
        boundaries.expose(model.interfaces.covers, is_static=not model.interfaces.moving)
        boundaries.set_time(0.0, 0.0)
        own: dict[str, float] = {}
        for name, surface in boundaries.surfaces.items():
            flows = surface.flows()
            for field, parts in BOUNDARY_FLOWS.items():
                own[f"boundaries.{name}.{field}"] = sum(flows[PARTS.index(each)] for each in parts)
        shift = np.zeros(model.domain.ownership.local_size)
        shift[boundaries.fixed] = (boundaries.fixed_values() - model.boundaries.fixed_values())[boundaries.fixed]
        by_fixed = np.array([self.solve(key).by_fixed @ shift for key in results])
        return np.asarray(self._with_residual(results, boundaries, own) + by_fixed)

    def _enclosures(self, results: Sequence[str], case: Case, names: Sequence[str]) -> ndarray:
        model = self._model
        part = case.replace(enclosures={name: case.enclosures[name] for name in names})
        enclosures = Enclosures(part, model.domain, model.T, model.interfaces.covers)
        enclosures.set_time(0.0)
        own: dict[str, float] = {}
        for name, heats in enclosures.by_enclosure(enclosures.flows() / model.domain.comm.size).items():
            own[f"enclosures.{name}.heat_from_ambient"] = heats.sum()
            for surface, heat in zip(enclosures.faces[name].names, heats, strict=True):
                own[f"enclosures.{name}.heat_into.{surface}"] = heat
        return self._with_residual(results, enclosures, own)

    def _joints(self, results: Sequence[str], case: Case, names: Sequence[str]) -> ndarray:
        model = self._model
        part = case.replace(interfaces={name: case.interfaces[name] for name in names})
        interfaces = Interfaces(part, model.domain, self._motions(case), like=model.contacts)
        interfaces.set_time(0.0)
        sums = np.zeros(len(results))
        for name, contact in interfaces.contacts.items():
            solved = model.contacts[name]
            contact.exchange.state = solved.exchange.state
            contact.read_loads()
            across, together = contact.flows()
            for index, key in enumerate(results):
                on_master, on_jump = self.solve(key).at_points[solved]
                sums[index] -= on_jump @ across + on_master @ together
                if (field := key.removeprefix(f"interfaces.{name}.")) != key:
                    sums[index] += shares_at_points(contact, field).sum()
        return sums

    def _motions(self, case: Case) -> dict[str, Motion]:
        model = self._model
        return {
            name: Motion(body, model.domain.axisymmetric) if body.moves else model.motions[name]
            for name, body in case.bodies.items()
        }


def _reads_any(case: Case, joint: str, materials: Sequence[str]) -> bool:
    """Whether a joint's laws may read one of these materials, or the motion of a body that is made of one."""
    table = case.interfaces[joint]
    used = [case.bodies[side].material for side in table.between] + [layer.material for layer in table.layers]
    has_laws = table.layers or table.given("contact", "surfaces", "gap", "sliding")
    return bool(has_laws) and any(each in materials for each in used)
