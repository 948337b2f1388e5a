"""The thermal contact condition between two bodies."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import replace
from typing import Literal

from mpi4py import MPI

import numpy as np
from dolfinx import fem
from dolfinx.mesh import EntityMap, Mesh, MeshTags
from numpy import ndarray
from numpy.typing import ArrayLike
from scipy import sparse

from tcc_fem.core.algebra.matrices import joined
from tcc_fem.core.algebra.row_blocks import Entries
from tcc_fem.core.fields import transfer
from tcc_fem.core.fields.following import Following, Linearised, scaled, slopes_of
from tcc_fem.core.fields.readings import Solution, owned_values
from tcc_fem.core.fields.sampling import Field
from tcc_fem.core.fields.site import Site
from tcc_fem.core.fields.surface import surface_of
from tcc_fem.core.fields.transfer import Slopes
from tcc_fem.core.mesh.face import Weight
from tcc_fem.core.mortar.pairing import Cover, Pairing
from tcc_fem.core.mortar.points import Mortar
from tcc_fem.core.mortar.sides import FacePair, Placement
from tcc_fem.core.mortar.state import PointHistory
from tcc_fem.core.parallel.exchange import anywhere, total
from tcc_fem.core.solve.unknowns import Unknowns
from tcc_fem.errors import ContactWarning, InputError, suggest
from tcc_fem.interface.geometry import ContactGeometry
from tcc_fem.interface.heat_exchange import HeatExchange, InterfaceValues
from tcc_fem.interface.loads import PointLoads, is_as_drawn
from tcc_fem.interface.mechanical import MechanicalContact
from tcc_fem.interface.wear import Wear
from tcc_fem.laws import Joint

_PEAK = "peak_pressure"


class ThermalContact:
    """Heat exchange across the touching faces of two bodies that share no nodes there. Collective.

    The attributes `joint`, `pressure`, `speed`, `clearance` and `heat_source` may be changed between solves.
    Each but the first is a number, a `Constant`, a `Function`, an `Expression`, a UFL expression, a callable of points
    (3, n), or an array with a value for each of `points`. Functions and expressions are read on side 1. Where they
    hold the unknown, their slopes are in the Jacobian.

    Args:
        V: The temperature's Lagrange space, of degree 1 or 2; `W.sub(i)` for a mixed space.
        cell_tags: The body of each cell.
        between: The tags of side 1 and side 2, which are the same for a body that touches itself.
        joint: The conductance, or the laws that give it.
        pressure: The contact pressure in Pa, if the joint needs one. A `MechanicalContact` gives its pressure, and
            also its open gap, `faces` and `max_gap`.
        speed: The sliding speed in m/s, if it is not the joint's own.
        clearance: The real gap in m between faces that are open, or "mesh" for the drawn distance at each point.
        heat_source: Heat in W/m² made in the interface besides friction.
        source_partition: Side 1's share of `heat_source`.
        faces: For each side, the numbers of the facets that may take part. By default, all that touch.
        max_gap: How far apart the true surfaces may lie and be paired. With `clearance="mesh"`, zero stands for the
            drawn gap.
        axisymmetric: Integrate with 2πx, as the form must do too.
        fraction: Another factor in the form's measure, such as the share of the circle that a pad fills.
        may_be_apart: Accept bodies that do not touch yet, because they will move.

    Attributes:
        geometry: The faces, their pairing and the interface points.
        exchange: The joint at those points, with the loads and temperatures that were last read.
        history: What the points remember from one solve or time step to the next.

    Raises:
        InputError: The bodies do not touch, or an argument is not of the kind described.
    """

    exchange: HeatExchange
    history: PointHistory
    _solution: Solution | None
    _wear: Wear | None
    _unknowns: Unknowns | None
    _follows: bool
    _lags: bool

    def __init__(
        self,
        V: fem.FunctionSpace,
        cell_tags: MeshTags,
        between: tuple[int, int],
        joint: Joint,
        *,
        pressure: Field | None = None,
        speed: Field | None = None,
        clearance: Field | Literal["mesh"] = 0.0,
        heat_source: Field = 0.0,
        source_partition: float = 0.5,
        faces: Sequence[ndarray] | None = None,
        max_gap: float = 0.0,
        axisymmetric: bool = False,
        fraction: float = 1.0,
        may_be_apart: bool = False,
    ) -> None:
        if not isinstance(joint, Joint):
            raise InputError(f"joint={joint!r} is not a Joint. For a constant h, give Joint(conductance=h).")
        if not (0 <= source_partition <= 1 and fraction > 0):
            raise InputError("source_partition must lie between 0 and 1, and fraction must be positive.")
        self.joint = joint
        self.pressure = pressure
        self.speed = speed
        self.clearance = clearance
        self.heat_source = heat_source
        self.source_partition = source_partition
        if isinstance(pressure, MechanicalContact):
            faces, max_gap = pressure.lend_faces(faces, max_gap, axisymmetric=axisymmetric, fraction=fraction)
        reach = None if is_as_drawn(clearance) and max_gap == 0 else max_gap
        self.geometry = ContactGeometry(
            V, cell_tags, between, faces=faces, max_gap=reach, axisymmetric=axisymmetric, fraction=fraction
        )
        self._start_afresh()
        if may_be_apart:
            return
        if self.geometry.is_apart:
            raise InputError(self.geometry.why_apart())
        # Faces that a MechanicalContact presses may well be drawn apart, or overlap. It has warnings of its own.
        if not isinstance(pressure, MechanicalContact) and (found := self.geometry.warnings()):
            warnings.warn(f"Contact {between}: {' Also, '.join(found)}", ContactWarning, stacklevel=2)

    def update(
        self, placements: Sequence[Placement | None] | None = None, *, others: Mapping[int, Placement] | None = None
    ) -> None:
        """Pair the faces again after the bodies have moved. They may have come apart.

        Args:
            placements: For each side, a rigid motion from the mesh's points (3, n) to where they are now, or None
                for a body at rest. Without `placements`, the mesh's own coordinates are read again.
            others: The same by cell tag, for other moving bodies that may come between the two.
        """
        if isinstance(self.pressure, MechanicalContact) and any(placements or ()):
            raise InputError(
                "A MechanicalContact follows no placement. Move the mesh itself, and update both contacts."
            )
        if self.wear is not None:
            self.wear.let_meshes_slide()
        if placements is None:
            self.geometry.faces.reread()
        self._solution = None
        self.geometry.pair(placements or (None, None), others)
        self.exchange.state = None

    def with_joint(self, joint: Joint) -> "ThermalContact":
        """Another contact on the same faces, without the cost of pairing them again.

        Args:
            joint: The joint of the new contact.

        Returns:
            A contact with the same loads, and with no temperatures and no history.
        """
        other = copy(self)
        other.joint = joint
        other.geometry = copy(self.geometry)
        other._start_afresh()
        return other

    def area(self) -> float:
        """The paired area in m². Across a gap it is side 1's, and where the bodies overlap it is the larger face's."""
        return self.geometry.area()

    def values(self, T: fem.Function | None = None) -> InterfaceValues:
        """The state at this rank's interface points.

        Args:
            T: Any temperature on the contact's mesh. By default, the function that was last solved for.

        Returns:
            The points' positions, areas, temperatures, fluxes, loads and conductances.
        """
        if T is not None and (self._solution is None or T is not self._solution.function):
            self.read(T)
        elif self._solution is not None:
            self._return_to(self._solution, new_loads=T is not None)
        return self.exchange.values()

    def heat_into(self, T: fem.Function | None = None) -> tuple[float, float]:
        """The heat that the interface gives to the two bodies.

        Args:
            T: Any temperature on the contact's mesh. By default, the function that was last solved for.

        Returns:
            The heat flow in W into side 1 and side 2, the same on every rank.
        """
        values = self.values(T)
        first, second = total(self.comm, [values.areas @ flux for flux in values.flux_into])
        return float(first), float(second)

    def range_shares(self) -> dict[str, float]:
        """Each way in which a law is used outside its range, with the share of the area affected, from 0 to 1."""
        values = self.values()
        shares = self.exchange.range_shares(values)
        if "conductance" in self.exchange.loads.following:
            (area,) = total(self.comm, [values.areas @ (self.exchange.loads.sampled["conductance"] < 0)])
            if area > 0:
                shares["the conductance is negative, and is taken as zero"] = float(area) / self.area()
        return shares

    def function(self, name: str, T: fem.Function | None = None, *, out: fem.Function | None = None) -> fem.Function:
        """One of the interface's values as a function on `submesh`, to be written, plotted or integrated.

        Args:
            name: "T1", "T2", "jump", "flux_into_1", "flux_into_2", "pressure", "speed", "clearance", "heat_source",
                "peak_pressure", "wear_1", "wear_2", "conductance", or a field of `JointState` such as "gap".
            T: Any temperature on the contact's mesh. By default, the function that was last solved for.
            out: An earlier result, to be filled again, as a writer of a time series needs.

        Returns:
            A Lagrange function of the temperature's degree, in SI units.
        """
        values = self.values(T)
        loads = self.exchange.loads
        known = vars(values.joint) | {"conductance": values.joint.total, "jump": values.jump}
        known |= dict(
            zip(("T1", "T2", "flux_into_1", "flux_into_2"), values.temperatures + values.flux_into, strict=True)
        )
        known |= {each: getattr(loads, each) for each in ("pressure", "speed", "clearance", "heat_source", _PEAK)}
        if self.wear is not None:
            known["wear_1"], known["wear_2"] = self.wear.depths()
        known = {key: value for key, value in known.items() if value is not None}
        if name not in known:
            raise InputError(f"This contact has no value '{name}'. {suggest(name, known)}")
        return surface_of(self).function(
            name, self.mortar.to_facets(np.broadcast_to(known[name], values.jump.shape)), out
        )

    def submesh(self) -> tuple[Mesh, EntityMap]:
        """The mesh of one side's covered facets, and its map to the facets of the whole mesh. `update` renews it."""
        surface = surface_of(self)
        return surface.mesh, surface.entity_map

    def dissipation(self) -> Following:
        """The Joule heat h·jump² in W/m² of a contact that carries a current, as another contact's `heat_source`.

        If both contacts are in one problem, its slopes are in the Jacobian.
        """
        return _Dissipation(self)

    def uncovered_fraction(self, side: int) -> fem.Function:
        """A factor for `ds` terms that leaves out the part of each facet that the other body covers.

        Args:
            side: 1 or 2, for the first or the second of `between`.

        Returns:
            A function that is constant in each cell, so restrict `ds` to the face in contact.
        """
        return self.geometry.uncovered_fraction(side)

    @property
    def wear(self) -> Wear | None:
        """What the faces have lost, or None if the joint's `sliding` has no `wear`."""
        if self.joint.sliding is None or self.joint.sliding.wear is None:
            return None
        if self._wear is None:
            self._wear = Wear(self)
        return self._wear

    @property
    def points(self) -> ndarray:
        """The interface points (3, n) of this rank. A `ContactProblem` settles them when it is made. Collective."""
        return self.mortar.points.T

    @property
    def between(self) -> tuple[int, int]:
        """The cell tags of side 1 and side 2."""
        return self.geometry.between

    @property
    def space(self) -> fem.FunctionSpace:
        """The temperature's space."""
        return self.geometry.space

    @property
    def comm(self) -> MPI.Intracomm:
        """The ranks that share the mesh."""
        return self.geometry.comm

    @property
    def faces(self) -> FacePair:
        """The facets that may take part."""
        return self.geometry.faces

    @property
    def weight(self) -> Weight:
        """The factor in every integral over the faces, such as 2πr."""
        return self.geometry.weight

    @property
    def pairing(self) -> Pairing:
        """Where the faces overlap now."""
        return self.geometry.pairing

    @property
    def covers(self) -> tuple[Cover, Cover]:
        """The covered facets of side 1 and side 2."""
        return self.geometry.covers

    @property
    def mortar(self) -> Mortar:
        """This rank's interface points, with the matrices that read each face there. Collective."""
        return self.geometry.mortar

    @property
    def is_linear(self) -> bool:
        """Whether the conductance and the heat that is made are the same for all values of the unknowns."""
        return not (self.joint.depends_on_temperature or self._follows)

    @property
    def follows_unknowns(self) -> bool:
        """Whether a load that was last read depends on the unknowns, and has slopes."""
        return self._follows

    def depend_on(self, unknowns: Unknowns, *, lag: bool = False) -> None:
        """Take these as the unknowns of the problem that is being solved. With `lag`, no load has slopes."""
        self._unknowns = unknowns
        self._lags = lag

    def reserve(self, reserved: ndarray) -> None:
        """Keep the points off the flagged owned unknowns, which are fixed or lie on another interface."""
        self.geometry.reserve(reserved)
        self.exchange.state = None
        if self._solution is not None:
            self._solution = Solution(self._solution.function, np.empty(0), None)

    def reopen_law(self) -> None:
        """Let the next loads make the choices that hold for the whole interface, such as that of `gw-auto`."""
        self.exchange.reopen_law()

    def read(self, T: fem.Function) -> None:
        """Take the face temperatures from a function, and the loads from the attributes."""
        nodal = self._nodal(T)
        self.set_state(self.mortar.master @ nodal, self.mortar.jumps @ nodal)
        self.read_loads()

    def read_loads(self) -> None:
        """Evaluate the conductance, pressure, speed, clearance and heat source at the points."""
        loads = PointLoads.read(self, None if self._lags else self._unknowns)
        self._follows = bool(loads.following)
        self._load(self.exchange, loads)
        if (peak := self.exchange.loads.peak_pressure) is not None:
            self.history.set_trial(_PEAK, self.mortar, peak)

    def accepted_peak(self) -> ndarray:
        """The highest pressure in Pa of any accepted solve or time step, at each point of a joint that unloads."""
        self.history.declare(_PEAK)
        return np.asarray(self.joint.peak(self.history.committed(_PEAK, self.mortar)))

    def accept_peak(self, pressure: ndarray) -> None:
        """Let the points of a joint that unloads remember these pressures in Pa, as if a solve had accepted them."""
        peak = np.maximum(self.accepted_peak(), pressure)
        self.history.set_trial(_PEAK, self.mortar, peak)
        self.history.commit()

    def lagging_loads(self) -> list[str]:
        """Name the loads whose values are no longer those that were last read."""
        return [f"{name} of contact {self.between}" for name in self.exchange.loads.lagging(self)]

    def set_state(self, on_master: ndarray, jump: ndarray) -> None:
        """Take the master's temperature at the points, and the jump from it to the slave's."""
        self.exchange.state = (on_master, jump)

    def follow(self, T: fem.Function) -> None:
        """Note that the present state is that of `T`, so that `values` can tell when `T` has changed."""
        self._solution = Solution(T, self._nodal(T), self.exchange.state)

    def flows(self) -> tuple[ndarray, ndarray]:
        """The heat in W that each point takes from the slave, and from both bodies together."""
        return self.exchange.flows()

    def conductances(self) -> ndarray:
        """Each point's area times its h, in W/K."""
        return self.exchange.conductances()

    def slopes(self) -> ndarray:
        """The derivatives (flow, variable, point) of the two `flows` by the jump and by the master's temperature."""
        return self.exchange.slopes()

    def jacobian_entries(self, jumps: sparse.csr_array, slopes: ndarray) -> Entries:
        """The Jacobian with these slopes, where the matrix `jumps` gives the jump at the points."""
        return self.exchange.jacobian_entries(jumps, slopes)

    def flow_slopes(self, name: str) -> ndarray:
        """The derivatives (flow, point) of the two `flows` by one load at each point, such as "pressure"."""
        if name == "heat_source":
            share = self.geometry.by_side(self.source_partition, 1 - self.source_partition)[0]
            return -np.outer([share, 1.0], self.mortar.areas)
        return self._slope_by(name, self.exchange, HeatExchange.flows)

    def load_entries(self, unknowns: Unknowns) -> Entries:
        """What the loads that follow the unknowns add to the Jacobian, in the nodal unknowns."""
        mortar = self.mortar
        rows = unknowns.renumber(self.space, mortar.columns)
        from_jumps = mortar.jumps.T.tocsr()
        from_master = mortar.master.T.tocsr()
        parts = []
        for name, load in self.exchange.loads.following.items():
            slopes = load.slopes_on(self, unknowns)
            across, together = self.flow_slopes(name)
            product = (from_jumps @ scaled(across, slopes) + from_master @ scaled(together, slopes)).tocoo()
            parts.append((rows[product.row], product.col.astype(np.int64), product.data))
        return joined(parts)

    def add_load_offsets(self, residual: ndarray) -> None:
        """Add, at its function's owned unknowns, the flows that the offsets of its loads cause in a Newton step."""
        mortar = self.mortar
        for name, load in self.exchange.loads.following.items():
            if isinstance(load, Linearised):
                across, together = self.flow_slopes(name) * load.offsets_on(self)
                mortar.window.add(mortar.jumps.T @ across + mortar.master.T @ together, residual)

    def _load(self, exchange: HeatExchange, loads: PointLoads) -> None:
        if loads.pressure is not None and self.joint.unloads:
            loads = replace(loads, peak_pressure=np.maximum(self.accepted_peak(), loads.pressure))
        joint = self.joint if loads.conductance is None else self.joint.with_values(loads.conductance)
        exchange.set_loads(joint, loads)

    def _slope_by(self, name: str, exchange: HeatExchange, result: Callable[[HeatExchange], ArrayLike]) -> ndarray:
        """The derivative of a result at each point by one load there."""
        ahead, behind, inverse = exchange.loads.around(name)
        results = []
        for loads in (ahead, behind):
            trial = copy(exchange)
            self._load(trial, loads)
            results.append(result(trial))
        return np.subtract(results[0], results[1]) * inverse

    def _start_afresh(self) -> None:
        self._unknowns = None
        self._follows = False
        self._lags = False
        self.exchange = HeatExchange(self.geometry)
        self.history = PointHistory(self.geometry.ownership)
        self._wear = None
        self._solution = None

    def _nodal(self, T: fem.Function) -> ndarray:
        return self.mortar.window.read(owned_values(T, self.space))

    def _return_to(self, solution: Solution, *, new_loads: bool) -> None:
        """Take the state that a solve left, or that of its function if this has changed since."""
        is_same = np.array_equal(self._nodal(solution.function), solution.nodal)
        if anywhere(self.comm, solution.state is None or not is_same):
            self.read(solution.function)
        elif new_loads or self.exchange.state is not solution.state:
            self.exchange.state = solution.state
            self.read_loads()


class _Dissipation:
    """A contact's h·jump², as a load that follows the unknowns of that contact's problem."""

    def __init__(self, source: ThermalContact) -> None:
        self._source = source

    def follows(self, unknowns: Unknowns) -> bool:
        return self._source._unknowns is unknowns

    def on_contact(self, contact: Site) -> ndarray:
        if contact is self._source:
            raise InputError("A contact's dissipation() is for another contact. Give it to the thermal one.")
        to_points = transfer.between(self._source, contact)
        values = self._now().values()
        return to_points(values.joint.total * values.jump**2)

    def slopes_on(self, contact: Site, unknowns: Unknowns) -> Slopes:
        source = self._source
        mortar = source.mortar
        exchange = self._now()
        assert exchange.state is not None
        on_master, jump = exchange.state
        by_state = scaled(2 * exchange.conductances() * jump / mortar.areas, mortar.jumps)
        if source.joint.depends_on_temperature:
            step = 1e-5 * np.maximum(np.abs(on_master), 1.0)
            for reader, change in (
                (mortar.master, np.array([step, 0 * step])),
                (mortar.jumps, np.array([0 * step, step])),
            ):
                ahead, behind = (_conductances_in(exchange, exchange.state + each) for each in (change, -change))
                by_state = by_state + scaled((ahead - behind) / (2 * step) * jump**2 / mortar.areas, reader)
        slopes = slopes_of(by_state, source.space, mortar.columns, unknowns)
        for name, load in exchange.loads.following.items():
            if name != "heat_source":
                factors = source._slope_by(name, exchange, HeatExchange.conductances) * jump**2 / mortar.areas
                slopes = slopes + scaled(factors, load.slopes_on(source, unknowns))
        return transfer.between(source, contact).of_slopes(slopes)

    def _now(self) -> HeatExchange:
        """The source at the present values of its unknown, whichever of the two contacts is read first."""
        source = self._source
        unknowns = source._unknowns
        if unknowns is None:
            raise InputError("dissipation() needs a potential. Put both contacts in one problem, or solve it first.")
        nodal = source._nodal(unknowns.functions[unknowns.block_of(source.space)])
        exchange = copy(source.exchange)
        exchange.state = (source.mortar.master @ nodal, source.mortar.jumps @ nodal)
        source._load(exchange, PointLoads.read(source, unknowns))
        return exchange


def _conductances_in(exchange: HeatExchange, state: ndarray) -> ndarray:
    trial = copy(exchange)
    trial.state = (state[0], state[1])
    return trial.conductances()
