"""The heat balance of a case on its domain."""

import math
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from dolfinx import fem
from numpy import ndarray

from tcc_fem.core.algebra.preconditioners import missing
from tcc_fem.core.mortar.points import Mortar
from tcc_fem.core.parallel.exchange import anywhere, total
from tcc_fem.core.solve.connectivity import find_loose
from tcc_fem.core.solve.terms import Term
from tcc_fem.errors import InputError, LoadError, PressureMappingError
from tcc_fem.interface.problem import ContactProblem
from tcc_fem.laws import STEFAN_BOLTZMANN
from tcc_fem.model import Case
from tcc_fem.model.face_field import FaceField
from tcc_fem.solver.domain.domain import Domain
from tcc_fem.solver.domain.probes import Probes
from tcc_fem.solver.thermal.advection import steady_method
from tcc_fem.solver.thermal.bodies import Bodies
from tcc_fem.solver.thermal.boundaries import PARTS, Boundaries
from tcc_fem.solver.thermal.enclosures import Enclosures
from tcc_fem.solver.thermal.imported import ImportedPressure
from tcc_fem.solver.thermal.interfaces import Interfaces
from tcc_fem.solver.thermal.motion import Motion
from tcc_fem.solver.thermal.nodal import heat_capacity
from tcc_fem.solver.thermal.placing import with_placed_loads
from tcc_fem.solver.thermal.turning import order_of, turning_terms
from tcc_fem.solver.thermal.wearing import wear_of
from tcc_fem.solver.timings import Timings

if TYPE_CHECKING:
    from tcc_fem.solver.mechanics import Mechanics

_ROOM_TEMPERATURE = 293.15
_FIRST_RISE = 10.0  # K


@dataclass(frozen=True)
class Flows:
    """Heat flows in W, or their integrals in J, each into the solid.

    Attributes:
        boundaries: A row for each, by the `PARTS`.
        bodies: A row for each: made by its source, and brought by moving material.
        interfaces: A row for each: into side 1, into side 2, and made by friction.
        enclosures: In one row, the radiation into each surface of each.
    """

    boundaries: ndarray
    bodies: ndarray
    interfaces: ndarray
    enclosures: ndarray

    @classmethod
    def of(cls, case: Case, flat: ndarray | float) -> "Flows":
        """From an array like `flat`, or from one value for all."""
        shapes: list[tuple[int, ...]] = [
            (len(case.boundaries), len(PARTS)),
            (len(case.bodies), 2),
            (len(case.interfaces), 3),
        ]
        shapes.append((sum(len(each.emissivity) for each in case.enclosures.values()),))
        ends = np.cumsum([math.prod(shape) for shape in shapes])
        parts = np.split(np.broadcast_to(flat, ends[-1]), ends[:-1])
        return cls(*(part.reshape(shape) for part, shape in zip(parts, shapes, strict=True)))

    @property
    def flat(self) -> ndarray:
        """All in one array, which a `Stepper` integrates."""
        return np.concatenate(
            [each.ravel() for each in (self.boundaries, self.bodies, self.interfaces, self.enclosures)]
        )

    @property
    def entering(self) -> ndarray:
        """Every way in which heat enters the model as a whole."""
        made = self.interfaces[:, :2].sum(axis=1)
        return np.concatenate([self.boundaries.ravel(), self.bodies.ravel(), made, [self.enclosures.sum()]])


class HeatBalance:
    """Bodies, boundaries and interfaces as one problem, which a `Stepper` can advance. Collective.

    Args:
        case: The problem.
        domain: Its mesh.
        timings: Where the time that the interfaces take is counted.
        pressures: The field in Pa of each interface whose pressure is imported.

    Attributes:
        time: The time in s at which the fixed temperatures stand.
        T: The temperature in K.
        contacts: Each interface's contact, by name.
        mechanics: The elastic problem, if some interface's pressure is computed.
        wear: That of the interfaces, in a transient.
        given_loads: The case's loads by key, before repeats were written out.
        last_flows, supply_time: The flows of the last stage of a time step, and the time at which its loads stood.
    """

    def __init__(self, case: Case, domain: Domain, timings: Timings, pressures: Mapping[str, FaceField]) -> None:
        self.given_loads = case.loads
        case = with_placed_loads(case, domain)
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
        with timings("view factors") if case.enclosures else nullcontext():
            self.enclosures = Enclosures(case, domain, self.T, self.interfaces.covers)
        method: str = case.solver.method
        if case.time is None and method == "auto" and case.solver.preconditioner == "auto":
            method = steady_method(domain, self.motions.values())
        if fault := missing(case.solver.preconditioner):
            raise case.error("solver.preconditioner", fault)
        dense_terms: list[Term] = [self.enclosures] if case.enclosures else []
        turning = turning_terms(case, domain, self.T, self.bodies)
        with timings("interface"):
            self.problem = ContactProblem(
                None,
                self.T,
                self.boundaries.bcs,
                list(self.contacts.values()),
                terms=[self.bodies, self.boundaries, *dense_terms, *turning],
                method=method,
                preconditioner=case.solver.preconditioner,
                petsc_options=case.solver.petsc_options,
                max_iterations=case.solver.max_iterations or 50,
                kelvin=True,
            )
        if turning:
            self.problem.linear_solver.order = order_of(domain, self.bodies)
        if self.contacts:
            self.problem.system.pieces = domain.pieces  # found once for a mesh, however many cases share it
        if self.bodies.peaks and case.time:
            self.problem.system.restraint = self.bodies.restrain
        self.unknowns = self.problem.unknowns
        self.imported = {name: ImportedPressure(case, name, domain, field) for name, field in pressures.items()}
        for name, pressure in self.imported.items():
            self.contacts[name].pressure = pressure
        self.wear = wear_of(case, domain, self.motions, self.interfaces)
        self.mechanics = self._mechanics()
        self.set_time(0.0, 0.0)
        is_given = case.time and all(body.initial_temperature is not None for body in case.bodies.values())
        self.start_from(self._initial_temperatures() if is_given else self._first_guess())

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
        self.enclosures.set_time(supply_time)

    def solve(self, time: float = 0.0) -> None:
        """Find the temperatures for the loads as they are set, and with them any computed pressures at `time`."""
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
            except (LoadError, PressureMappingError):
                raise
            except InputError as error:
                raise self.case.error(("interfaces", name), str(error)) from None

    def flows(self) -> Flows:
        """At the last solve."""
        carried = self.bodies.carried_in()
        rows = []
        for contact in self.contacts.values():
            values = contact.values()
            rows.append([values.areas @ flux for flux in (*values.flux_into, values.joint.frictional_flux)])
        return Flows(
            self.boundaries.flows(self.problem.system.reactions),
            np.array([[made, carried.get(name, 0.0)] for name, made in self.bodies.made().items()]),
            total(self.domain.comm, np.reshape(rows, (-1, 3))),
            self.enclosures.flows(),
        )

    def anchors(self) -> ndarray:
        """Flag the owned unknowns that are tied to a known temperature, or whose source falls as they warm."""
        is_tied = self.boundaries.anchors()
        for sources in self.bodies.sources.values():
            is_tied[sources.nodes.dofs] |= sources.slope() < 0
        return is_tied

    def with_path_to(self, anchors: ndarray, bridges: Sequence[tuple[Mortar, ndarray]]) -> ndarray:
        """Flag the owned unknowns that heat joins to the flagged ones, or to an enclosure's ambient.

        A bridge is a contact's mortar, with its points that conduct.
        """
        domain = self.domain
        while True:
            is_joined = ~find_loose(domain.space, domain.pieces, anchors, bridges)
            if not self.case.enclosures:
                return is_joined
            anchors = is_joined | self.enclosures.in_sight_of(is_joined)
            if not anywhere(domain.comm, (anchors & ~is_joined).any()):
                return is_joined

    def commit(self) -> None:
        """Accept the trial values in the contacts' histories, at the end of a time step or a steady solve."""
        self.problem.system.commit()
        self.wear.commit()

    def rollback(self) -> None:
        """Discard them, after a time step that failed or was rejected."""
        self.problem.system.rollback()
        self.wear.rollback()

    def content(self) -> ndarray:
        """The enthalpy that has been gained, in J/m³ at each node. Any wear follows it."""
        return self.wear.content(self.bodies.content())

    def solve_stage(self, time: float, supply_time: float, known: ndarray, rate: float) -> ndarray:
        """Solve one stage of a time step, which stores heat at `rate` × (`content` − `known`). Returns its flows."""
        self.set_time(time, supply_time)
        self.bodies.set_stage(self.wear.begin_stage(known, rate), rate)
        self.problem.system.begin_stage(rate)
        self.solve(supply_time)
        self.wear.end_stage()
        self.last_flows = self.flows()
        self.supply_time = supply_time
        return self.last_flows.flat

    def _mechanics(self) -> "Mechanics | None":
        if not any(table.is_computed for table in self.case.interfaces.values()):
            return None
        from tcc_fem.solver.mechanics import Mechanics

        return Mechanics(self.case, self.domain, self.contacts)

    def _initial_temperatures(self) -> ndarray:
        """Where bonded bodies start at different temperatures, a shared node takes the mean that keeps their heat."""
        domain = self.domain
        weights = np.zeros(domain.ownership.local_size)
        sums = np.zeros(domain.ownership.local_size)
        for name, body in self.case.bodies.items():
            T = body.initial_temperature or 0.0
            volumes = domain.weights[name] if domain.degree == 1 else 1.0
            own = body.sector * heat_capacity(self.case, name)(T) * volumes
            weights[domain.dofs[name]] += own
            sums[domain.dofs[name]] += own * T
        return (sums / weights).round(10)

    def _first_guess(self) -> float:
        """The mean of the fixed and the fluids' temperatures, or else that at which the supplies are radiated."""
        self.start_from(_ROOM_TEMPERATURE)  # at which to read the loads that follow the temperature
        known = []
        radiating_area = 0.0
        received = 0.0  # over σ
        for surface in self.boundaries.surfaces.values():
            table = surface.table
            if table.temperature is not None:
                known.append(surface.mean(surface.nodes.value(table.temperature)))
            elif table.convection is not None:
                # Free convection has no coefficient at all at the ambient temperature.
                rise = _FIRST_RISE if table.convection.coefficient.depends_on("temperature") else 0.0
                known.append(surface.mean(surface.nodes.value(table.convection.ambient)) + rise)
            if table.radiation is not None:
                area = surface.area * table.radiation.emissivity
                radiating_area += area
                received += area * surface.mean(surface.nodes.value(table.radiation.ambient) ** 4)
        for faces in self.enclosures.faces.values():
            radiating_area += faces.ambient_area
            received += faces.ambient_area * faces.ambient**4
        if known:
            return max(float(np.mean(known)), 1.0)
        if not radiating_area:
            return _ROOM_TEMPERATURE
        supplied = self.boundaries.flows(self.problem.system.reactions)[:, PARTS.index("supplied")].sum()
        emitted = (supplied + sum(self.bodies.made().values())) / STEFAN_BOLTZMANN + received
        return max((max(emitted, 0.0) / radiating_area) ** 0.25, 30.0)


def _outside(case: Case, domain: Domain, probe: str) -> InputError:
    body = case.probes[probe].body
    place = ", ".join(f"{x:.6g}" for x in case.probes[probe].at)
    message = f"the point ({place}) m is outside the body '{body}', which has {domain.extent([body])}."
    return case.error(("probes", probe, "at"), f"{message} Check the body, and the point's units.")
