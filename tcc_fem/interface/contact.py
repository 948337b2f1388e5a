"""The thermal contact condition between two bodies."""

import warnings
from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from typing import Literal

from mpi4py import MPI

import numpy as np
from dolfinx import fem
from dolfinx.mesh import MeshTags
from numpy import ndarray
from scipy import sparse

from tcc_fem.core.algebra.matrices import entries_of
from tcc_fem.core.algebra.row_blocks import Entries
from tcc_fem.core.fields.readings import Solution, owned_values
from tcc_fem.core.fields.sampling import Field, sample
from tcc_fem.core.mortar.pairing import Cover, Pairing
from tcc_fem.core.mortar.points import Mortar, build_mortar
from tcc_fem.core.mortar.sides import FacePair, Placement, measure
from tcc_fem.core.parallel.errors import shared_errors
from tcc_fem.core.parallel.exchange import Ownership, anywhere, total
from tcc_fem.errors import ContactWarning, ConvergenceError, InputError
from tcc_fem.laws import Joint, JointState

_MISSED = 0.02  # of the paired area
_DOUBTFUL = 0.05  # likewise
_STEP = 1e-5  # of the temperature, for central differences: leaves about 1e-10 of the slope


@dataclass(frozen=True)
class InterfaceValues:
    """The state of the interface points that this rank owns. Pairs are (side 1, side 2).

    Attributes:
        points: Positions (n, 3).
        areas: The area that each point stands for.
        temperatures: The two face temperatures.
        jump: T₁ − T₂, to full precision however large the conductance is.
        flux_into: The heat flux into each body.
        pressure, speed: As given, or None.
        joint: The conductance, its parts, and the frictional heat.
    """

    points: ndarray
    areas: ndarray
    temperatures: tuple[ndarray, ndarray]
    jump: ndarray
    flux_into: tuple[ndarray, ndarray]
    pressure: ndarray | None
    speed: ndarray | None
    joint: JointState


class ThermalContact:
    """Heat exchange across the touching faces of two bodies that share no nodes there. Collective.

    The attributes `joint`, `pressure`, `speed`, `clearance` and `heat_source` may be changed between solves.
    Each but the first is a number, a `Constant`, a `Function`, a callable of points (3, n), or an array with a
    value for each of `points`.

    Args:
        V: The temperature's Lagrange space, of degree 1 or 2; `W.sub(i)` for a mixed space.
        cell_tags: The body of each cell.
        between: The tags of side 1 and side 2, which are the same for a body that touches itself.
        joint: The conductance, or the laws that give it.
        pressure: The contact pressure in Pa, if the joint needs one.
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
    """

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
        if axisymmetric and V.mesh.geometry.dim != 2:
            raise InputError("axisymmetric=True needs a 2D mesh, with x the radius.")
        if not (0 <= source_partition <= 1 and fraction > 0):
            raise InputError("source_partition must lie between 0 and 1, and fraction must be positive.")
        self.space = V
        self.between = between
        self.joint = joint
        self.pressure = pressure
        self.speed = speed
        self.clearance = clearance
        self.heat_source = heat_source
        self.source_partition = source_partition
        self.comm: MPI.Intracomm = V.mesh.comm
        self.ownership = Ownership.of(self.comm, V.dofmap.index_map.size_local * V.dofmap.index_map_bs)
        self._is_solid = axisymmetric or V.mesh.geometry.dim == 3
        self.weight = measure(axisymmetric=axisymmetric, fraction=fraction)
        reach = None if self._is_as_drawn and max_gap == 0 else max_gap
        self.faces = FacePair(V, cell_tags, between, faces=faces, max_gap=reach)
        self._law: tuple[Joint, Joint] | None = None
        self._mortar: Mortar | None = None
        self._reserved: ndarray | None = None
        self._state: tuple[ndarray, ndarray] | None = None
        self._solution: Solution | None = None
        self.is_placed = False  # whether the faces were paired elsewhere than the mesh draws them
        if self._pair((None, None)) == 0 and not may_be_apart:
            raise InputError(self._why_apart())
        self.doubt = self._geometric_doubt()
        if self.doubt and not may_be_apart:
            warnings.warn(f"Contact {between}: {self.doubt}", ContactWarning, stacklevel=2)

    def update(
        self, placements: Sequence[Placement | None] | None = None, *, others: Mapping[int, Placement] | None = None
    ) -> None:
        """Pair the faces again after the bodies have moved. They may have come apart.

        Args:
            placements: For each side, a rigid motion from the mesh's points (3, n) to where they are now, or None
                for a body at rest. Without `placements`, the mesh's own coordinates are read again.
            others: The same by cell tag, for other moving bodies that may come between the two.
        """
        if placements is None:
            self.faces.reread()
        self._solution = None
        self.is_placed = any(each is not None for each in placements or ())
        self._pair(placements or (None, None), others)

    @property
    def mortar(self) -> Mortar:
        if self._mortar is None:
            self._mortar = build_mortar(self.pairing, self.ownership, self._reserved)
        return self._mortar

    @property
    def points(self) -> ndarray:
        """The interface points (3, n) of this rank. A `ContactProblem` settles them when it is made. Collective."""
        return self.mortar.points.T

    @property
    def covers(self) -> tuple[Cover, Cover]:
        """The covered facets of side 1 and side 2."""
        return self._by_side(self.pairing.slave, self.pairing.master)

    def with_joint(self, joint: Joint) -> "ThermalContact":
        """Another contact on the same faces, without the cost of pairing them again."""
        other = copy(self)
        other.joint = joint
        other._law = None
        other._state = None
        other._solution = None
        return other

    def area(self) -> float:
        """The paired area. Across a gap it is side 1's, and where the bodies overlap it is the larger face's."""
        return float(total(self.comm, [self.pairing.area])[0])

    def values(self, T: fem.Function | None = None) -> InterfaceValues:
        """The state at the points: for the temperature `T`, or else for the function that was last solved for."""
        if T is not None and (self._solution is None or T is not self._solution.function):
            self.read(T)
        elif self._solution is not None:
            self._return_to(self._solution, new_loads=T is not None)
        if self._state is None:
            raise InputError("The contact has no temperatures yet. Solve first, or pass the temperature function.")
        mortar = self.mortar
        (on_master, jump) = self._state
        joint = self._evaluate(on_master + jump, on_master)
        conductance, into_slave, into_master = self._exchange(joint)
        return InterfaceValues(
            mortar.points,
            mortar.areas,
            self._by_side(on_master + jump, on_master),
            self._by_side(jump, -jump)[0],
            self._by_side(into_slave - conductance * jump, into_master + conductance * jump),
            self._pressure,
            self._speed,
            joint,
        )

    def heat_into(self, T: fem.Function | None = None) -> tuple[float, float]:
        """The heat flow in W into side 1 and side 2, the same on every rank."""
        values = self.values(T)
        first, second = total(self.comm, [values.areas @ flux for flux in values.flux_into])
        return float(first), float(second)

    def range_shares(self) -> dict[str, float]:
        """Each way in which a law is used outside its range, with the share of the area affected."""
        values = self.values()
        with shared_errors(self.comm):
            masks = self._joint.range_violations(
                values.pressure, *values.temperatures, speed=values.speed, clearance=self._clearance
            )
        shares: dict[str, float] = {}
        area = self.area() or 1.0
        for each in self.comm.allgather({text: float((values.areas * mask).sum()) for text, mask in masks.items()}):
            shares.update({text: shares.get(text, 0.0) + part / area for text, part in each.items() if part > 0})
        return shares

    def uncovered_fraction(self, side: int) -> fem.Function:
        """A factor for `ds` terms on side 1 or 2 that leaves out the part of each facet that the other body covers.

        It is constant in each cell, so restrict `ds` to the face in contact.
        """
        if side not in (1, 2):
            raise InputError(f"side={side} must be 1 or 2, for the first or the second of between={self.between}.")
        cover = self.covers[side - 1]
        fraction = fem.Function(fem.functionspace(self.space.mesh, ("DG", 0)))
        fraction.x.array[:] = 1.0
        dofs = fraction.function_space.dofmap.list[cover.face.facets[:, 0], 0]
        fraction.x.array[dofs] = np.where(cover.is_whole, 0.0, 1 - cover.fractions)
        fraction.x.scatter_forward()
        return fraction

    # What follows is for the solvers. They work with the master's temperature and the jump from it to the slave's.

    def reserve(self, reserved: ndarray) -> None:
        """Keep points off these owned unknowns, which are fixed or lie on another interface."""
        self._reserved = reserved
        self._mortar = None
        self._state = None
        if self._solution is not None:
            self._solution = Solution(self._solution.function, np.empty(0), None)

    def read(self, T: fem.Function) -> None:
        """Take the face temperatures from a function, and the loads from the attributes."""
        nodal = self._nodal(T)
        self.set_state(self.mortar.master @ nodal, self.mortar.jumps @ nodal)
        self.read_loads()

    def follow(self, T: fem.Function | None) -> None:
        """Note that the present state is that of `T`, so that `values` can tell when `T` has changed."""
        self._solution = None if T is None else Solution(T, self._nodal(T), self._state)

    def reopen_law(self) -> None:
        """Let the next loads make the choices that hold for the whole interface, such as that of `gw-auto`."""
        self._law = None

    def loads(self) -> list[ndarray]:
        """Copies of the pressure, speed, clearance and source as last read; zero for one that is not given."""
        given = (self._pressure, self._speed, self._clearance, self._source)
        return [np.zeros(len(self.mortar.areas)) + (0.0 if each is None else each) for each in given]

    def set_state(self, on_master: ndarray, jump: ndarray) -> None:
        self._state = (on_master, jump)

    def read_loads(self) -> None:
        """Evaluate pressure, speed, clearance and source at the points."""
        pressure = self.joint.pressure if self.pressure is None else self.pressure
        if pressure is None and self.joint.needs_pressure:
            raise InputError("This joint's law needs the contact pressure. Give pressure=… in Pa.")
        self._pressure = None if pressure is None else sample(pressure, self, "pressure")
        self._speed = None if self.speed is None else sample(self.speed, self, "speed")
        if self._is_as_drawn:
            self._clearance: ndarray | float = self.mortar.opening.widths
            if self._pressure is not None:  # a given pressure cannot act where the faces are drawn apart
                self._pressure = np.where(self._clearance > self.joint.touching_separation, 0.0, self._pressure)
        elif isinstance(self.clearance, int | float):
            self._clearance = self.clearance  # it stays a number, so that the joint can refuse a gap with no width
        else:
            self._clearance = sample(self.clearance, self, "clearance")
        self._source = sample(self.heat_source, self, "heat_source")
        self._known: JointState | None = None
        if (
            self._pressure is not None
            and self._state is not None
            and (self._law is None or self._law[0] is not self.joint)
        ):
            areas = self.mortar.areas * (self._pressure > 0)
            area, force, warmth = total(self.comm, [areas.sum(), areas @ self._pressure, areas @ self._state[0]])
            self._law = (self.joint, self.joint.prepared(force / area, warmth / area)) if area > 0 else None

    def flows(self) -> tuple[ndarray, ndarray]:
        """The heat that each point takes from the slave, and from both bodies together."""
        assert self._state is not None
        on_master, jump = self._state
        conductance, into_slave, into_master = self._exchange(self._evaluate(on_master + jump, on_master))
        return self.mortar.areas * (conductance * jump - into_slave), -self.mortar.areas * (into_slave + into_master)

    def conductances(self) -> ndarray:
        """Each point's area times its h."""
        assert self._state is not None
        return self.mortar.areas * self._evaluate(self._state[0] + self._state[1], self._state[0]).total

    def slopes(self) -> ndarray:
        """The derivatives (flow, variable, point) of the two `flows` by the jump and by the master's temperature."""
        assert self._state is not None
        on_master, jump = self._state
        slopes = np.zeros((2, 2, len(jump)))
        if self._joint.depends_on_temperature:
            step = _STEP * np.maximum(np.abs(on_master), 1.0)
            for variable in (0, 1):
                ahead, behind = (
                    np.array(self._exchange(self._evaluate(on_master + jump + shift, on_master + variable * shift)))
                    for shift in (step, -step)
                )
                conductance, into_slave, into_master = (ahead - behind) / (2 * step)
                slopes[:, variable] = conductance * jump - into_slave, -into_slave - into_master
        slopes *= self.mortar.areas
        slopes[0, 0] += self.conductances()
        return slopes

    def jacobian_entries(self, jumps: sparse.csr_array, slopes: ndarray) -> Entries:
        """The Jacobian, where the matrix `jumps` gives the jump at the points."""
        operators = (jumps, self.mortar.master)
        columns = self.mortar.columns
        matrix = sparse.csr_array((len(columns), len(columns)))
        for row, column in np.ndindex(2, 2):
            if slopes[row, column].any():
                matrix = matrix + operators[row].T @ (sparse.diags_array(slopes[row, column]) @ operators[column])
        return entries_of(matrix, columns, columns)

    @property
    def _joint(self) -> Joint:
        return self._law[1] if self._law is not None and self._law[0] is self.joint else self.joint

    @property
    def _is_as_drawn(self) -> bool:
        return isinstance(self.clearance, str) and self.clearance == "mesh"

    @property
    def _stretch(self) -> tuple[ndarray, ndarray] | None:
        """Side 2's lengths over side 1's, across a curved gap."""
        stretch = self.mortar.opening.stretch
        if stretch is None:
            return None
        first, second = 1 / stretch if self.faces.slave_side else stretch
        return first, second

    def _geometric_doubt(self) -> str | None:
        """What the user should know of the way the faces were paired."""
        doubts = []
        if embedding := self.faces.embedding(self.weight):
            unit = "m³" if self._is_solid else "m²"
            doubts.append(f"the bodies overlap by {embedding.volume:.3g} {unit}, which is counted in both.")
        missed, widest = self.faces.missed()
        if missed > _MISSED:
            doubts.append(
                f"beside the paired area, {100 * missed:.2g} % more lies only just out of reach, up to {widest:.2g} m "
                "apart, and is insulated. If it touches too, give max_gap; if not, name the faces."
            )
        doubtful = total(self.comm, [self.pairing.doubtful_area])[0] / (self.area() or 1.0)
        if doubtful > _DOUBTFUL:
            doubts.append(
                f"on {100 * doubtful:.0f} % of the area, the mesh cannot tell a clearance from faceting or rounding, "
                "and the faces are taken to touch. If they do, give max_gap; if not, name the faces that touch."
            )
        return " Also, ".join(doubts) or None

    def _nodal(self, T: fem.Function) -> ndarray:
        return self.mortar.window.read(owned_values(T, self.space))

    def _return_to(self, solution: Solution, *, new_loads: bool) -> None:
        """Take the state that a solve left, or that of its function if this has changed since."""
        is_same = np.array_equal(self._nodal(solution.function), solution.nodal)
        if anywhere(self.comm, solution.state is None or not is_same):
            self.read(solution.function)
        elif new_loads or self._state is not solution.state:
            self._state = solution.state
            self.read_loads()

    def _by_side[T](self, of_slave: T, of_master: T) -> tuple[T, T]:
        """Reorder (slave, master) as (side 1, side 2), or back."""
        return (of_master, of_slave) if self.faces.slave_side else (of_slave, of_master)

    def _pair(self, placements: Sequence[Placement | None], others: Mapping[int, Placement] | None = None) -> float:
        area = self.faces.search(placements, others)
        self.pairing: Pairing = self.faces.pairing(self.weight)
        self._mortar = self._reserved = self._state = None
        return area

    def _evaluate(self, on_slave: ndarray, on_master: ndarray) -> JointState:
        if self._known is not None:
            return self._known
        with shared_errors(self.comm):
            first, second = self._by_side(on_slave, on_master)
            state = self._joint.evaluate(
                self._pressure,
                first,
                second,
                speed=self._speed,
                clearance=self._clearance,
                normal=self.mortar.normals,
                stretch=self._stretch,
            )
            if not (np.isfinite(state.total) & (state.total >= 0)).all():
                raise ConvergenceError("The joint gave a conductance that is negative or not finite.")
        if not self._joint.depends_on_temperature:
            self._known = state
        return state

    def _exchange(self, state: JointState) -> tuple[ndarray, ndarray, ndarray]:
        """The conductance, and the heat made in the interface that goes to the slave and to the master."""
        first = state.partition * state.frictional_flux + self.source_partition * self._source
        return (state.total, *self._by_side(first, state.frictional_flux + self._source - first))

    def _why_apart(self) -> str:
        bodies = f"Bodies {self.between[0]} and {self.between[1]}"
        if self.faces.is_bonded:
            return f"{bodies} share their nodes, so no jump is possible. Call split_mesh first."
        if self.faces.embedding(self.weight):
            return f"{bodies} overlap, and have no faces that oppose each other. Is one part there twice?"
        distance = self.faces.distance()
        how_far = f" They are at least {distance:.3g} m apart." if 0 < distance < np.inf else ""
        return f"{bodies} do not touch.{how_far} To pair faces across a gap in the mesh, give max_gap."
