"""The heat balance of a case on its domain."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from dolfinx import fem
from numpy import ndarray

from tcc_fem.core.parallel.exchange import total
from tcc_fem.errors import InputError
from tcc_fem.interface.problem import ContactProblem
from tcc_fem.laws import STEFAN_BOLTZMANN
from tcc_fem.model import Case, PressureField
from tcc_fem.solver.domain.domain import Domain
from tcc_fem.solver.domain.probes import Probes
from tcc_fem.solver.thermal.advection import steady_method
from tcc_fem.solver.thermal.bodies import Bodies
from tcc_fem.solver.thermal.boundaries import PARTS, Boundaries
from tcc_fem.solver.thermal.interfaces import Interfaces
from tcc_fem.solver.thermal.motion import Motion, value_at
from tcc_fem.solver.thermal.nodal import heat_capacity
from tcc_fem.solver.timings import Timings

if TYPE_CHECKING:
    from tcc_fem.solver.mechanics import Mechanics
    from tcc_fem.solver.thermal.imported import ImportedPressure


@dataclass(frozen=True)
class Flows:
    """Heat flows in W, or their integrals in J, each into the solid.

    Attributes:
        boundaries: A row for each, by the `PARTS`.
        bodies: A row for each: made by its source, and brought by moving material.
        interfaces: A row for each: into side 1, into side 2, and made by friction.
    """

    boundaries: ndarray
    bodies: ndarray
    interfaces: ndarray

    @classmethod
    def of(cls, case: Case, flat: ndarray | float) -> "Flows":
        shapes = [(len(case.boundaries), len(PARTS)), (len(case.bodies), 2), (len(case.interfaces), 3)]
        ends = np.cumsum([rows * columns for rows, columns in shapes])
        parts = np.split(np.broadcast_to(flat, ends[-1]), ends[:-1])
        return cls(*(part.reshape(shape) for part, shape in zip(parts, shapes, strict=True)))

    @property
    def flat(self) -> ndarray:
        return np.concatenate([each.ravel() for each in (self.boundaries, self.bodies, self.interfaces)])

    @property
    def entering(self) -> ndarray:
        """Every way in which heat enters the model as a whole."""
        return np.concatenate([self.boundaries.ravel(), self.bodies.ravel(), self.interfaces[:, :2].sum(axis=1)])


class HeatBalance:
    """Bodies, boundaries and interfaces as one problem, which a `Stepper` can advance. Collective."""

    def __init__(self, case: Case, domain: Domain, timings: Timings) -> None:
        self.case = case
        self.domain = domain
        self.time = 0.0
        self.T = fem.Function(domain.space, name="temperature")
        self.motions = {name: Motion(body, domain.axisymmetric) for name, body in case.bodies.items()}
        self.probes = Probes(domain, {name: (probe.body, np.array(probe.at)) for name, probe in case.probes.items()})
        if self.probes.outside:
            raise _outside(case, domain, self.probes.outside[0])
        with timings("interface"):
            self.interfaces = Interfaces(case, domain, self.motions)
        self.contacts = self.interfaces.contacts
        self.boundaries = Boundaries(case, domain, self.T)
        self.boundaries.expose(self.interfaces.covers, is_static=not self.interfaces.moving)
        self.bodies = Bodies(case, domain, self.T, self.motions)
        is_free = case.time is None and case.solver.method == "auto"
        with timings("interface"):
            self.problem = ContactProblem(
                None,
                self.T,
                self.boundaries.bcs,
                list(self.contacts.values()),
                terms=[self.bodies, self.boundaries],
                method=steady_method(domain, self.motions.values()) if is_free else case.solver.method,
                petsc_options=case.solver.petsc_options,
                max_iterations=case.solver.max_iterations or 50,
                kelvin=True,
            )
        if self.contacts:
            self.problem.system.pieces = domain.pieces
        self.unknowns = self.problem.unknowns
        self.imported = self._import_pressures()
        self.mechanics = self._mechanics()
        self.set_time(0.0, 0.0)
        self.start_from(self._initial_temperatures() if case.time else self._first_guess())

    def start_from(self, temperatures: ndarray | float) -> None:
        """Take these owned values as the initial temperature, or as the first guess."""
        self.bodies.initial[:] = temperatures
        self.unknowns.put(self.bodies.initial)

    def set_time(self, time: float, supply_time: float) -> None:
        """Set fixed temperatures as at `time`, and all else as at `supply_time`."""
        self.time = time
        if self.interfaces.set_time(supply_time):
            self.boundaries.expose(self.interfaces.covers, is_static=False)
            self.problem.bcs = self.boundaries.bcs
        self.boundaries.set_time(time, supply_time)
        self.bodies.set_time(supply_time)

    def solve(self, time: float = 0.0) -> None:
        if self.mechanics is None:
            self.problem.iterate()
        else:
            self.mechanics.settle(time, self.T, self.problem.iterate, side="left" if time else "right")

    def observe(self, time: float, *, with_mechanics: bool = True) -> None:
        """Bring loads and interfaces to `time` at the present temperatures, and solve for no new ones."""
        self.set_time(time, time)
        self.problem.settle_points()
        if self.mechanics is not None and with_mechanics:
            self.mechanics.load(time, self.T)
        for name, contact in self.contacts.items():
            if self.case.interfaces[name].is_computed and not with_mechanics:
                continue
            try:
                contact.values(self.T)
            except InputError as error:
                if str(error).startswith(self.case.name):
                    raise
                raise self.case.error(("interfaces", name), str(error)) from None

    def flows(self) -> Flows:
        """At the last solve."""
        carried = self.bodies.carried_in()
        rows = []
        for contact in self.contacts.values():
            values = contact.values()
            rows.append([values.areas @ flux for flux in (*values.flux_into, values.joint.frictional_flux)])
        return Flows(
            np.reshape(list(self.boundaries.flows(self.problem.system.reactions).values()), (-1, len(PARTS))),
            np.array([[made, carried.get(name, 0.0)] for name, made in self.bodies.made.items()]),
            total(self.domain.comm, np.reshape(rows, (-1, 3))),
        )

    def commit(self) -> None:
        """Accept the trial values in the contacts' histories, at the end of a time step or a steady solve."""
        self.problem.system.commit()

    def rollback(self) -> None:
        """Discard them, after a time step that failed or was rejected."""
        self.problem.system.rollback()

    def content(self) -> ndarray:
        return self.bodies.content()

    def solve_stage(self, time: float, supply_time: float, known: ndarray, rate: float) -> ndarray:
        self.set_time(time, supply_time)
        self.bodies.set_stage(known, rate)
        self.solve(supply_time)
        self.last_flows = self.flows()
        self.supply_time = supply_time
        return self.last_flows.flat

    def _import_pressures(self) -> dict[str, "ImportedPressure"]:
        imported = {}
        for name, table in self.case.interfaces.items():
            if isinstance(table.pressure, PressureField):
                from tcc_fem.solver.thermal.imported import ImportedPressure

                self.contacts[name].pressure = imported[name] = ImportedPressure(self.case, name, self.domain)
        return imported

    def _mechanics(self) -> "Mechanics | None":
        if not any(table.is_computed for table in self.case.interfaces.values()):
            return None
        from tcc_fem.solver.mechanics import Mechanics

        return Mechanics(self.case, self.domain, self.contacts)

    def _initial_temperatures(self) -> ndarray:
        """Where bonded bodies start at different temperatures, a shared node takes the mean that keeps their heat."""
        domain = self.domain
        weights, sums = np.zeros((2, domain.ownership.local_size))
        for name, body in self.case.bodies.items():
            T = body.initial_temperature or 0.0
            volumes = domain.weights[name] if domain.degree == 1 else 1.0
            own = body.sector * heat_capacity(self.case, name)(T) * volumes
            weights[domain.dofs[name]] += own
            sums[domain.dofs[name]] += own * T
        return (sums / weights).round(10)

    def _first_guess(self) -> float:
        """The mean of the fixed and the fluids' temperatures, or else that at which the supplies are radiated."""
        surfaces = self.boundaries.surfaces.values()
        loads = [s.table.temperature or (s.table.convection.ambient if s.table.convection else None) for s in surfaces]
        if known := [load(0.0) for load in loads if load is not None]:
            return max(float(np.mean(known)), 1.0)
        radiating = [
            (s.area * s.table.radiation.emissivity, s.table.radiation.ambient(0.0))
            for s in surfaces
            if s.table.radiation
        ]
        supplies = [value_at(s.table.power, 0.0) + s.area * value_at(s.table.heat_flux, 0.0) for s in surfaces]
        emitted = sum([*supplies, *self.bodies.made.values()]) / STEFAN_BOLTZMANN + sum(a * T**4 for a, T in radiating)
        area = sum(a for a, _ in radiating)
        return max((max(emitted, 0.0) / area) ** 0.25, 30.0) if area else 293.15


def _outside(case: Case, domain: Domain, probe: str) -> InputError:
    body = case.probes[probe].body
    place = ", ".join(f"{x:.6g}" for x in case.probes[probe].at)
    message = f"the point ({place}) m is outside the body '{body}', which has {domain.extent([body])}."
    return case.error(("probes", probe, "at"), f"{message} Check the body, and the point's units.")
