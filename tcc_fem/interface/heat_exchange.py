"""The heat that a joint passes and makes at a contact's points, and its derivatives."""

from dataclasses import dataclass

import numpy as np
from numpy import ndarray
from scipy import sparse

from tcc_fem.core.algebra.row_blocks import Entries
from tcc_fem.core.mortar.point_jacobian import PointJacobian
from tcc_fem.core.parallel.errors import shared_errors
from tcc_fem.core.parallel.exchange import anywhere, total
from tcc_fem.errors import ConvergenceError, InputError
from tcc_fem.interface.geometry import ContactGeometry
from tcc_fem.interface.loads import PointLoads
from tcc_fem.laws import Joint, JointState, LoadedJoint

_STEP = 1e-5  # of the temperature, for central differences: leaves about 1e-10 of the slope
# Ahead and then behind. A change of the jump moves the slave alone, and one of the master's temperature moves both.
_SLAVE_MOVES = np.array([[1.0], [1.0], [-1.0], [-1.0]])
_MASTER_MOVES = np.array([[0.0], [1.0], [0.0], [-1.0]])
_FEW_POINTS = 2000  # on more, the arithmetic outweighs the calls, and the memory would count


@dataclass(frozen=True)
class InterfaceValues:
    """The state of the interface points that this rank owns. Pairs are (side 1, side 2).

    Attributes:
        points: Positions (n, 3), in m.
        areas: The area that each point stands for, in m².
        temperatures: The two face temperatures.
        jump: T₁ − T₂, to full precision however large the conductance is.
        flux_into: The heat flux into each body, in W/m².
        pressure: The contact pressure in Pa, or None if there is none.
        speed: The sliding speed in m/s, or None if none was given.
        joint: The conductance, its parts, and the frictional heat.
        peak_pressure: The highest pressure so far in Pa, or None for a joint with no `unloading`.
    """

    points: ndarray
    areas: ndarray
    temperatures: tuple[ndarray, ndarray]
    jump: ndarray
    flux_into: tuple[ndarray, ndarray]
    pressure: ndarray | None
    speed: ndarray | None
    joint: JointState
    peak_pressure: ndarray | None = None


def _are_equal(first: ndarray, second: ndarray) -> bool:
    return first.tobytes() == second.tobytes()


class HeatExchange:
    """A joint at the points of a geometry, under loads and at temperatures. Every method is collective.

    Attributes:
        state: The master's temperature and the jump from it to the slave's, or None until they are set.
        joint: The joint as it is evaluated, with the choices made that hold for the whole interface.
        loads: The loads, as last set.
    """

    joint: Joint
    loads: PointLoads

    def __init__(self, geometry: ContactGeometry) -> None:
        self._geometry = geometry
        self.state: tuple[ndarray, ndarray] | None = None
        self._chosen_for: Joint | None = None
        self._loaded: LoadedJoint | None = None
        self._loaded_at: object = None  # the points
        self._jacobian: PointJacobian | None = None
        self._present: tuple[tuple[ndarray, ndarray], JointState] | None = None  # a state, and the joint in it

    def reopen_law(self) -> None:
        """Let the next loads make the choices that hold for the whole interface, such as that of `gw-auto`."""
        self._chosen_for = None

    def set_loads(self, joint: Joint, loads: PointLoads) -> None:
        """Evaluate this joint under these loads from now on."""
        earlier = (self.joint, self.loads) if self._loaded is not None else None
        self.loads = loads
        if self._chosen_for is not joint:
            self._choose_law(joint)
        is_same = earlier is not None and earlier[0] is self.joint and loads.presses_like(earlier[1])
        if anywhere(self._geometry.comm, not (is_same and self._loaded_at is self._geometry.mortar)):
            self._loaded = None
        if self._loaded is None or self.joint.depends_on_temperature:  # a user's function may have changed
            self._present = None

    def values(self) -> InterfaceValues:
        """Everything at the points, by side."""
        on_master, jump = self._require_state()
        geometry = self._geometry
        joint = self._now()
        conductance, into_slave, into_master = self._terms(joint)
        return InterfaceValues(
            points=geometry.mortar.points,
            areas=geometry.mortar.areas,
            temperatures=geometry.by_side(on_master + jump, on_master),
            jump=geometry.by_side(jump, -jump)[0],
            flux_into=geometry.by_side(into_slave - conductance * jump, into_master + conductance * jump),
            pressure=self.loads.pressure,
            speed=self.loads.speed,
            joint=joint,
            peak_pressure=self.loads.peak_pressure,
        )

    def range_shares(self, values: InterfaceValues) -> dict[str, float]:
        """Each way in which a law is used outside its range at these values, with the share of the area affected."""
        comm = self._geometry.comm
        with shared_errors(comm):
            masks = self.joint.range_violations(
                values.pressure,
                *values.temperatures,
                speed=values.speed,
                clearance=self.loads.clearance,
                peak_pressure=values.peak_pressure,
            )
        own_areas = {text: float((values.areas * mask).sum()) for text, mask in masks.items()}
        whole = self._geometry.area() or 1.0
        shares: dict[str, float] = {}
        for areas in comm.allgather(own_areas):
            for text, area in areas.items():
                if area > 0:
                    shares[text] = shares.get(text, 0.0) + area / whole
        return shares

    def flows(self) -> tuple[ndarray, ndarray]:
        """The heat in W that each point takes from the slave, and from both bodies together."""
        _, jump = self._require_state()
        areas = self._geometry.mortar.areas
        conductance, into_slave, into_master = self._terms(self._now())
        return areas * (conductance * jump - into_slave), -areas * (into_slave + into_master)

    def conductances(self) -> ndarray:
        """Each point's area times its h, in W/K."""
        return self._geometry.mortar.areas * self._now().total

    def slopes(self) -> ndarray:
        """The derivatives (flow, variable, point) of the two `flows` by the jump and by the master's temperature."""
        on_master, jump = self._require_state()
        on_slave = on_master + jump
        slopes = np.zeros((2, 2, len(jump)))
        if self.joint.depends_on_temperature:
            step = _STEP * np.maximum(np.abs(on_master), 1.0)
            trials = self._terms_at(on_slave + _SLAVE_MOVES * step, on_master + _MASTER_MOVES * step)
            conductance, into_slave, into_master = (trials[:, :2] - trials[:, 2:]) / (2 * step)
            slopes[0] = conductance * jump - into_slave
            slopes[1] = -into_slave - into_master
        slopes *= self._geometry.mortar.areas
        slopes[0, 0] += self.conductances()
        return slopes

    def jacobian_entries(self, jumps: sparse.csr_array, slopes: ndarray) -> Entries:
        """The Jacobian with these slopes, where the matrix `jumps` gives the jump at the points."""
        mortar = self._geometry.mortar
        needs_master = slopes[1].any() or slopes[0, 1].any()  # a constant h needs only the jump
        if jumps is mortar.jumps:  # which the points keep, since they may come back
            return mortar.jacobian(needs_master=bool(needs_master)).entries(slopes)
        if self._jacobian is None or not self._jacobian.suits(jumps, needs_master=needs_master):
            self._jacobian = PointJacobian(jumps, mortar.master if needs_master else None, mortar.columns)
        return self._jacobian.entries(slopes)

    def _require_state(self) -> tuple[ndarray, ndarray]:
        if self.state is None:
            raise InputError("The contact has no temperatures yet. Solve first, or pass the temperature function.")
        return self.state

    def _choose_law(self, joint: Joint) -> None:
        """Choose by the mean pressure and temperature of the closed area, as soon as there is one."""
        self.joint = joint
        self._chosen_for = None
        pressure = self.loads.pressure
        if joint.total_conductance is not None:  # chosen anew at each load, since the closed area may change
            areas = self._geometry.mortar.areas
            (area,) = total(self._geometry.comm, [areas.sum() if pressure is None else areas @ (pressure > 0)])
            self.joint = joint.spread_over(float(area) or 1.0)
            return
        if pressure is None or self.state is None:
            return
        closed = np.where(pressure > 0, self._geometry.mortar.areas, 0.0)
        area, force, temperature = total(self._geometry.comm, [closed.sum(), closed @ pressure, closed @ self.state[0]])
        if area > 0:
            self.joint = joint.prepared(force / area, temperature / area)
            self._chosen_for = joint

    def _now(self) -> JointState:
        """The joint in the present state. It is evaluated once, however many ask."""
        state = self._require_state()
        if self._present is not None:
            known, joint = self._present
            if known is state or not self.joint.depends_on_temperature:
                return joint
            if not anywhere(self._geometry.comm, not all(map(_are_equal, known, state))):
                self._present = (state, joint)
                return joint
        on_master, jump = state
        self._present = (state, self._evaluate(on_master + jump, on_master))
        return self._present[1]

    def _evaluate(self, on_slave: ndarray, on_master: ndarray) -> JointState:
        geometry = self._geometry
        normals = geometry.mortar.normals
        with shared_errors(geometry.comm):
            if self._loaded is None:  # what the loads alone settle is worked out once for all of Newton's steps
                self._loaded = self.joint.at(
                    self.loads.pressure,
                    speed=self.loads.speed,
                    clearance=self.loads.clearance,
                    normal=normals,
                    position=geometry.mortar.points,
                    stretch=geometry.stretch,
                    peak_pressure=self.loads.peak_pressure,
                )
                self._loaded_at = geometry.mortar
            state = self._loaded.evaluate(*geometry.by_side(on_slave, on_master))
            if np.count_nonzero(state.total < 0):
                raise ConvergenceError("The joint gave a conductance that is negative or not finite.")
        return state

    def _terms_at(self, on_slave: ndarray, on_master: ndarray) -> ndarray:
        """The `_terms` (term, trial, point) at several trial temperatures (trial, point)."""
        if anywhere(self._geometry.comm, on_slave.shape[1] > _FEW_POINTS):
            return np.stack([self._terms(self._evaluate(*each)) for each in zip(on_slave, on_master, strict=True)], 1)
        return np.array(self._terms(self._evaluate(on_slave, on_master)))

    def _terms(self, state: JointState) -> tuple[ndarray, ndarray, ndarray]:
        """The conductance, and the heat made in the interface that goes to the slave and to the master."""
        loads = self.loads
        into_first = state.partition * state.frictional_flux + loads.source_partition * loads.heat_source
        into_second = state.frictional_flux + loads.heat_source - into_first
        return (state.total, *self._geometry.by_side(into_first, into_second))
