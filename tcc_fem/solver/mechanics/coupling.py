"""Temperature moves the contact pressure, and the pressure sets the conductance."""

from collections.abc import Collection, Mapping
from functools import partial
from typing import Protocol

import numpy as np
from dolfinx import fem
from numpy import ndarray

from tcc_fem.core.parallel.errors import shared_errors
from tcc_fem.core.parallel.exchange import anywhere, extremes, total
from tcc_fem.core.pressing.constraint import Constraint
from tcc_fem.core.pressing.equilibrium import TOLERANCE, Equilibrium
from tcc_fem.core.pressing.gaps import WIDER
from tcc_fem.core.pressing.pressed import SEED_PRESSURE
from tcc_fem.core.solve.acceleration import Accelerator
from tcc_fem.core.wear.gaps import WornGap, balance_worn
from tcc_fem.errors import ConvergenceError, InputError
from tcc_fem.interface.contact import ThermalContact
from tcc_fem.model import Case, Load
from tcc_fem.model.findings import Finding
from tcc_fem.model.results import BoltSummary, ContactSummary, MechanicsSummary
from tcc_fem.progress import phase, tell
from tcc_fem.solver.domain.domain import Domain
from tcc_fem.solver.mechanics import setup
from tcc_fem.solver.mechanics.bolts import Bolt, tighten
from tcc_fem.solver.mechanics.elasticity import Elasticity, von_mises
from tcc_fem.solver.mechanics.loads import Loads, Side

_MAX_FAILURES = 8
_STALLED = 4  # passes that do not halve the change
_HYSTERESIS = 1e-3  # of the rise, or time.tolerance if that is less
_STRAY_FORCE = 5e-3
_AHEAD = 1e-2  # of the last change in temperature: how well the next pass is solved, where digits are costly


class SolveHeat(Protocol):
    def __call__(self, *, enough: float = 0.0) -> object:
        """Update the temperature for the contacts' pressure: in full, or to an error of `enough` of its range."""


class Mechanics:
    """The elastic problem of a case, which sets `pressure` and `clearance` of its computed contacts. Collective.

    Args:
        case: Gives the solids, supports, loads and bolts.
        domain: Its mesh.
        contacts: The thermal contact of each interface, by name.

    Attributes:
        iterations: The passes between elasticity and heat of the last `settle`.
    """

    def __init__(self, case: Case, domain: Domain, contacts: Mapping[str, ThermalContact]) -> None:
        self._case = case
        self._domain = domain
        self._comm = domain.comm
        self._warnings: list[Finding | str] = []
        solids = setup.solids_of(case, self._warnings)
        self._reference = setup.reference_temperature(case, solids, self._warnings)
        self._expands = any(solid.expansion for solid in solids.values())
        if case.mechanics.plane == "stress" and (domain.dimension == 3 or domain.axisymmetric):
            raise case.error("mechanics.plane", "it is only for plane 2D meshes. Remove it.")
        constraints = setup.constraints_of(case, contacts, domain.dimension)
        self._computed = {each.name: each for each in constraints if case.interfaces[each.name].is_computed}
        self._worn: list[tuple[Constraint[ThermalContact], WornGap]] = []
        self._loads = Loads(case, domain)
        self._elasticity = Elasticity(domain, solids, plane_stress=case.mechanics.plane == "stress")
        self._bolts = [Bolt(case, name, self._elasticity) for name in case.bolts]
        self._equilibrium = setup.equilibrium_of(case, self._elasticity, self._loads.is_fixed, constraints)
        self._refuse_loose_parts()
        self._preloads: ndarray | None = None
        self._warming: ndarray | None = None
        self._balanced: ndarray | None = None
        self._cell_data: dict[str, ndarray] | None = None
        self._reach_limited: dict[str, bool] = {}
        self.iterations = 0

    def load(self, time: float, T: fem.Function, side: Side = "right") -> None:
        """Solve for the pressure at this temperature, and give it to the contacts.

        Args:
            time: When the loads are read, in s.
            T: The temperature, in K.
            side: Whether a load that jumps at `time` has its value from before ("left") or after ("right").
        """
        self._read_wear(T)
        self._solve(time, side, self._warming_of(T), TOLERANCE)

    def settle(self, time: float, T: fem.Function, solve_heat: SolveHeat, side: Side = "left") -> None:
        """Find the pressure and the temperature that agree. `solve_heat` updates `T` for the contacts' pressure.

        The first call starts from the parts as they were assembled, at the reference temperature.
        `time`, `T` and `side` are as for `load`.

        Raises:
            ConvergenceError: They do not come to agree. `T` keeps the values that it had.
        """
        before = T.x.array.copy()
        try:
            self._iterate(time, side, T, solve_heat)
        except ConvergenceError:
            T.x.array[:] = before
            raise

    @property
    def equilibrium(self) -> Equilibrium:
        """The balance of the bodies and their contacts, as it was last solved."""
        return self._equilibrium

    @property
    def is_fixed(self) -> ndarray:
        """Flags the components (owned node, axis) of displacement that are given."""
        return self._loads.is_fixed

    @property
    def tightening(self) -> list[list[float]]:
        """Each bolt's last preload in N and the shortening in m that gave it, for a checkpoint.

        Tightened anew on faces that have been dented since, a bolt would regain the force that it has lost.
        """
        preloads = [] if self._preloads is None else self._preloads.tolist()
        return [[preload, bolt.shortening] for preload, bolt in zip(preloads, self._bolts, strict=False)]

    @tightening.setter
    def tightening(self, rows: list[list[float]]) -> None:
        self._balanced = None
        self._preloads = np.array([preload for preload, _ in rows])
        for bolt, (_, shortening) in zip(self._bolts, rows, strict=True):
            bolt.shortening = shortening

    @property
    def warnings(self) -> list[Finding | str]:
        """Warnings about the input and about the last solution."""
        found: list[Finding | str] = list(self._warnings)
        if self._warming is not None and (share := self._equilibrium.pinned_share()) > _STRAY_FORCE:
            found.append(
                f"mechanics: a part is kept from sliding or turning by {share:.1%} of the contact force, at one node. "
                "Give one of its boundaries a 'displacement', or refine its curved faces."
            )
        for name, each in self._computed.items():
            if each.warning:
                found.append(Finding("interfaces", name, each.warning))
        if self._warming is not None:
            for bolt, (preload, _) in zip(self._bolts, self.tightening, strict=False):
                found += bolt.warnings(self._equilibrium.constraints, preload)
        return found

    def contact_warnings(self, name: str) -> dict[str, bool]:
        """Each warning about the shape of a computed contact, and whether it holds at the last solution."""
        if name not in self._computed:
            return {}
        pressure = self.interface_values(name)["pressure"]
        each = self._computed[name]
        is_few = each.touches_at_few_points(pressure)
        is_cut_short = each.closes_widest_gap(pressure, each.contact.faces.max_gap) and self._has_more_in_reach(name)
        return {
            "the faces touch at too few nodes to trust. Refine the mesh there": bool(is_few),
            "the contact may reach beyond the faces that were paired. Set a max_gap above "
            f"{self._computed[name].contact.faces.max_gap:.2g} m": bool(is_cut_short),
        }

    def never_closed(self, closed: Collection[str]) -> list[Finding]:
        """The warnings for the computed interfaces that are not among these."""
        cause = "the faces are apart everywhere, so no heat crosses by solid contact."
        return [Finding("interfaces", name, cause) for name in self._computed if name not in closed]

    def point_data(self) -> dict[str, ndarray]:
        """The displacement (node, 3) in m, at the local nodes of the temperature's space."""
        return {"displacement": self._elasticity.with_ghosts(self._displacement())}

    def cell_data(self) -> dict[str, ndarray]:
        """Each cell's mean stress in Pa, as xx, yy, zz, xy, yz, xz. In an axisymmetric case zz is the hoop stress."""
        assert self._warming is not None
        if self._cell_data is None:
            stress = self._elasticity.stress(self._equilibrium.displacement, self._warming)
            stress = sum((bolt.stress() for bolt in self._bolts), stress)
            self._cell_data = {"stress": stress, "von_mises": von_mises(stress)}
        return dict(self._cell_data)

    def interface_values(self, name: str) -> dict[str, ndarray]:
        """The pressure in Pa and the open gap in m at the contact's points; nothing if they are not computed."""
        if name not in self._computed:
            return {}
        pressure, gap = self._computed[name].result(self._equilibrium.travel)
        return {"pressure": pressure, "gap": gap}

    def interface_summary(self, name: str) -> ContactSummary:
        """The totals of an interface at the last solution; nothing if its pressure is not computed."""
        if name not in self._computed:
            return {}
        each = self._computed[name]
        values = self.interface_values(name)
        pressure = values["pressure"]
        towards_slave = -1.0 if each.contact.faces.slave_side == 0 else 1.0
        force, closed = total(self._comm, [each.areas @ pressure, each.areas @ (pressure > 0)])
        resultant = total(self._comm, towards_slave * (each.areas * pressure) @ each.normals)
        if self._domain.axisymmetric:
            resultant[0] = 0.0
        return {
            "contact_force": float(force),
            "force_on_side_1": resultant[: self._domain.dimension].tolist(),
            "closed_area": float(closed),
            "max_pressure": max(extremes(self._comm, pressure)[1], 0.0),
            "max_gap": max(extremes(self._comm, values["gap"])[1], 0.0),
        }

    def summary(self) -> MechanicsSummary:
        """The totals of the elastic problem at the last solution."""
        assert self._warming is not None
        u = self._equilibrium.displacement
        reactions = self._equilibrium.reactions.copy()
        if self._domain.axisymmetric:
            reactions[:, 0] = 0.0  # radial forces cancel around the circle
        bolts = {
            bolt.name: BoltSummary(force=bolt.force(u, self._warming), shortening=bolt.shortening)
            for bolt in self._bolts
        }
        return {
            "unknowns": self._domain.ownership.size * self._domain.dimension,
            "coupling_iterations": self.iterations,
            "contact_steps": self._equilibrium.steps,
            "linear_iterations": self._equilibrium.stiffness.iterations,
            "max_displacement": extremes(self._comm, np.linalg.norm(self._displacement(), axis=1))[1],
            "max_von_mises": extremes(self._comm, self.cell_data()["von_mises"])[1],
            "reactions": self._loads.reactions(reactions),
            "bolts": bolts,
        }

    def _warming_of(self, T: fem.Function) -> ndarray:
        """How far the owned nodes are above the reference temperature."""
        return T.x.array[: self._domain.ownership.local_size] - self._reference

    def _displacement(self) -> ndarray:
        return self._equilibrium.freedom.centred(self._equilibrium.displacement)

    def _refuse_loose_parts(self) -> None:
        """No load may drive a part away at any time, and at some time the loads must hold every part."""
        moments = self._loads.moments()
        for time, side in moments:
            self._check_forces(self._loads.forces(time, side), time)
        mean = sum(self._loads.forces(*moment) for moment in moments) / len(moments)
        if error := self._equilibrium.loose_part_error(np.asarray(mean), unloaded=True):
            raise InputError(f"{self._case.name}: {error}")

    def _check_forces(self, forces: ndarray, time: float) -> None:
        if error := self._equilibrium.loose_part_error(forces):
            when = f"at {time:g} s: " if self._case.time else ""
            raise InputError(f"{self._case.name}: {when}{error}")

    def _solve(self, time: float, side: Side, warming: ndarray, tolerance: float) -> None:
        forces = self._loads.forces(time, side)
        fixed = self._loads.displacements(time, side)
        self._set_forms(time, side)
        if not all(each.is_current for each in self._equilibrium.constraints):
            self._check_forces(forces, time)
        preloads = np.array([bolt.preload(time, side) for bolt in self._bolts])
        if self._bolts and not np.array_equal(preloads, self._preloads):  # type: ignore[arg-type]
            self._balanced = None
            at_start = self._loads.displacements(0.0, "right")
            unloaded = partial(self._balance, 0 * forces, at_start)
            tighten(self._bolts, preloads, unloaded, self._equilibrium.stiffness.influence)
            if self._preloads is None and preloads.any():
                self._keep_assembly_peaks()
            self._preloads = preloads
        if self._expands:
            forces += self._elasticity.thermal_load(warming)
        forms = [np.ravel(each.interference) for each in self._computed.values()]
        loads = np.concatenate([forces.ravel(), fixed.ravel(), *forms, [tolerance]])
        if not self._is_balanced(loads):
            self._balanced = None
            self._cell_data = None
            balance_worn(self._comm, self._worn, partial(self._balance, forces, fixed, tolerance))
            self._balanced = loads
        self._warming = warming
        for name, each in self._computed.items():
            values = self.interface_values(name)
            each.contact.pressure = values["pressure"]
            each.contact.clearance = values["gap"]

    def _is_balanced(self, loads: ndarray) -> bool:
        """Whether the last solve had these loads, and faces that cannot have changed since."""
        constraints = self._equilibrium.constraints
        if self._balanced is None or self._worn or any(each.contact.joint.unloads for each in constraints):
            return False
        is_same = np.array_equal(loads, self._balanced) and all(each.is_current for each in constraints)
        return not anywhere(self._comm, not is_same)

    def _keep_assembly_peaks(self) -> None:
        """Faces that unload have borne the bolts' first tightening, whatever heat and loads do to them afterwards."""
        for name, each in self._computed.items():
            if each.contact.joint.unloads:
                each.contact.accept_peak(self.interface_values(name)["pressure"])

    def _read_wear(self, T: fem.Function) -> None:
        """Take the worn gaps of the present stage. Bolts are tightened on those, too."""
        self._worn = [(each, each.contact.wear.gap(T)) for each in self._computed.values() if each.contact.wear]
        for each, gap in self._worn:
            each.worn = gap.known
            each.yielding = gap.yielding

    def _set_forms(self, time: float, side: Side) -> None:
        """Give each contact the clearance that a formula, a history or a map has at its points."""
        for name, each in self._computed.items():
            if isinstance(clearance := self._case.interfaces[name].clearance, Load):
                with shared_errors(self._comm):
                    each.interference = -clearance.at(each.contact.mortar.points, time, side=side)

    def _balance(self, forces: ndarray, fixed: ndarray, tolerance: float) -> ndarray:
        forces = sum((bolt.shortening * bolt.unit_load for bolt in self._bolts), forces)
        self._equilibrium.solve(forces, fixed, max(tolerance, TOLERANCE))
        return self._equilibrium.displacement

    @phase("Coupling")
    def _iterate(self, time: float, side: Side, T: fem.Function, solve_heat: SolveHeat) -> None:
        settings = self._case.mechanics
        accelerator = Accelerator(self._comm)
        tolerance = settings.tolerance or (1e-5 if self._case.time else 1e-7)
        is_first = self._warming is None
        warming = self._warming_of(T)
        if is_first:
            warming = np.zeros_like(warming)
        failures = 0
        change = np.inf
        changes: list[float] = []
        accuracy = self._first_accuracy()
        for iteration in range(1, settings.max_iterations + 1):
            self.iterations = iteration
            tell(f"pass {iteration}")
            self._read_wear(T)
            self._solve(time, side, warming, accuracy)
            is_rough = self._equilibrium.error > TOLERANCE and not self._equilibrium.stiffness.is_exact
            try:
                solve_heat(enough=_AHEAD * accuracy if is_rough else 0.0)
            except ConvergenceError as error:
                failures += 1
                if is_first and self.iterations == 1:
                    warming = self._warm_closed(T, solve_heat)
                elif change == np.inf or failures > _MAX_FAILURES:
                    raise self._failure(f"as it opens, the heat problem has no solution. {error}") from None
                else:
                    warming = accelerator.next(warming, None)
                continue
            found = self._warming_of(T)
            change = extremes(self._comm, np.abs(found - warming))[1]
            size = extremes(self._comm, np.abs(found))[1]
            changes.append(change)
            if self._case.time and not settings.tolerance and _has_stalled(changes):
                # A conductance that jumps as a point closes may leave a stage with no exact solution. The pressure
                # then lags a little behind the temperature, which does not add up over the steps.
                tolerance = max(tolerance, min(self._case.time.tolerance or 1.0, _HYSTERESIS))
            is_settled = not self._expands or change <= tolerance * (size + 1.0)
            if is_settled and self._equilibrium.error <= TOLERANCE:
                return
            is_cheap = self._equilibrium.stiffness.is_exact
            accuracy = TOLERANCE if is_settled or is_cheap else min(accuracy, _AHEAD * change / (size + 1.0))
            warming = accelerator.next(warming, found - warming)
        raise self._failure(
            f"after {self.iterations} passes the temperature still changes by {change:.2g} K. The joint may open and "
            "close by turns, with no steady state. Try a transient, a conductance that falls smoothly to zero with "
            "pressure, or a higher mechanics.max_iterations."
        )

    def _first_accuracy(self) -> float:
        """Early passes are solved only as well as the temperature is known. In a large model every digit is costly."""
        if not self._expands:
            return TOLERANCE
        wears = any(each.contact.wear for each in self._computed.values())  # its own iteration needs true pressures
        if self._equilibrium.stiffness.is_exact:
            return TOLERANCE if wears else 1e-5
        return 1e-4 if wears else 1e-2

    def _warm_closed(self, T: fem.Function, solve_heat: SolveHeat) -> ndarray:
        """The warming with all contacts closed: a start for a joint that only its own heat can close."""
        for each in self._computed.values():
            each.contact.pressure = SEED_PRESSURE
            each.contact.clearance = 0.0
        solve_heat()
        return self._warming_of(T)

    def _failure(self, reason: str) -> ConvergenceError:
        names = ", ".join(map(repr, self._computed))
        return ConvergenceError(f"Contact pressure and temperature did not converge at {names}: {reason}")

    def _has_more_in_reach(self, name: str) -> bool:
        """Whether it is `max_gap` that ends the pairing, and not the edge of a face."""
        if name not in self._reach_limited:
            drawn = self._domain.contacts[name]
            table = self._case.interfaces[name]
            wider = ThermalContact(
                drawn.space,
                self._domain.cell_tags,
                drawn.between,
                drawn.joint,
                faces=self._domain.joint_faces.get(name),
                max_gap=WIDER * drawn.faces.max_gap,
                axisymmetric=self._domain.axisymmetric,
                fraction=min(self._case.bodies[side].sector for side in table.between),
                may_be_apart=True,
            )
            self._reach_limited[name] = wider.area() > 1.001 * drawn.area()
        return self._reach_limited[name]


def _has_stalled(changes: list[float]) -> bool:
    return len(changes) >= 2 * _STALLED and min(changes[-_STALLED:]) > min(changes[:-_STALLED]) / 2
