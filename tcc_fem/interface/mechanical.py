"""Frictionless contact, or a tie, between two elastic bodies of the user's own form."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from mpi4py import MPI

import numpy as np
from dolfinx import fem
from dolfinx.mesh import MeshTags
from numpy import ndarray

from tcc_fem.core.fields.sampling import Field, as_following, sample
from tcc_fem.core.fields.site import Site
from tcc_fem.core.fields.surface import surface_of
from tcc_fem.core.fields.transfer import Slopes
from tcc_fem.core.mesh.hull import hull_of
from tcc_fem.core.parallel.exchange import total
from tcc_fem.core.pressing.displacement import Displacement
from tcc_fem.core.pressing.gaps import WIDER, closing_reach
from tcc_fem.core.pressing.layer import Closed, Hard, Rough
from tcc_fem.core.pressing.pressed import Pressed, PressedLoad
from tcc_fem.core.pressing.unloading import Flattened
from tcc_fem.core.solve.unknowns import Unknowns
from tcc_fem.errors import ContactWarning, InputError, suggest
from tcc_fem.interface.geometry import ContactGeometry
from tcc_fem.laws import Joint


@dataclass(frozen=True)
class MechanicalValues:
    """The state of the points of a `MechanicalContact` that this rank owns.

    Attributes:
        points: Positions (n, 3), in m.
        areas: The area that each point stands for, in m².
        pressure: In Pa. That of a tie is negative where it pulls.
        gap: The distance between faces that are open, in m.
        traction: The force (n, 3) on side 1 for each m², in Pa.
    """

    points: ndarray
    areas: ndarray
    pressure: ndarray
    gap: ndarray
    traction: ndarray


class MechanicalContact:
    """Frictionless contact between two bodies that share no nodes, for small displacements. Collective.

    Put it among the contacts of a `ContactProblem`. As the `pressure` of a `ThermalContact`, it gives that its faces,
    its pressure and its open gap. The attributes `joint`, `interference` and `clearance` may be changed between solves.

    Args:
        V: The displacement's vector Lagrange space, of degree 1 or 2; `W.sub(i)` for a mixed space.
        cell_tags: The body of each cell.
        between: The tags of side 1 and side 2.
        joint: Its rough faces and soft layers yield under pressure. If it has none, or is None, contact is hard.
        tied: The faces neither part nor slide.
        interference: An overlap in m besides what the mesh shows, in any form that a `ThermalContact` takes a load.
        clearance: Likewise, a gap.
        faces: For each side, the numbers of the facets that may take part. By default, all that are near.
        max_gap: How far apart the faces may be drawn and still close, in m. By default, 2 % of the smaller body's
            width; for a tie, zero.
        axisymmetric: Integrate with 2πx, as the form must do too.
        fraction: Another factor in the form's measure.

    Attributes:
        geometry: The faces, their pairing and the interface points.
        gap: The open gap in m, as a load for another contact on the same faces.

    Raises:
        InputError: The bodies do not touch, or an argument is not of the kind described.
    """

    def __init__(
        self,
        V: fem.FunctionSpace,
        cell_tags: MeshTags,
        between: tuple[int, int],
        joint: Joint | None = None,
        *,
        tied: bool = False,
        interference: Field = 0.0,
        clearance: Field = 0.0,
        faces: Sequence[ndarray] | None = None,
        max_gap: float | None = None,
        axisymmetric: bool = False,
        fraction: float = 1.0,
    ) -> None:
        if not fraction > 0:
            raise InputError("fraction must be positive.")
        displacement = Displacement(V, cell_tags, axisymmetric=axisymmetric)
        if max_gap is None:
            boxes = hull_of(V.mesh, cell_tags).boxes
            known = [boxes[body] for body in between if body in boxes]
            can_close = not tied and len(known) == 2 and between[0] != between[1]
            max_gap = closing_reach(known, V.mesh.geometry.dim) if can_close else 0.0
        self.interference = interference
        self.clearance = clearance
        self._faces = faces
        self._measure = (axisymmetric, fraction)
        self._pair_within = partial(
            ContactGeometry,
            displacement.scalar,
            cell_tags,
            between,
            faces=faces,
            axisymmetric=axisymmetric,
            fraction=fraction,
        )
        self.geometry = self._pair_within(max_gap=max_gap)
        if self.geometry.is_apart:
            raise InputError(self.geometry.why_apart())
        self.state = Pressed(f"{between[0]}-{between[1]}", self.geometry, displacement, Closed() if tied else Hard())
        self.joint = joint
        self.gap = PressedLoad(self.state, "gap")
        self._pressure = PressedLoad(self.state, "pressure")
        self._is_cut_short: bool | None = None
        if tied and (found := self.geometry.warnings()):
            warnings.warn(f"Contact {between}: {' Also, '.join(found)}", ContactWarning, stacklevel=2)

    def force(self) -> float:
        """The pressure's integral over the faces at the last solve, in N, the same on every rank."""
        return float(total(self.comm, [self.geometry.mortar.areas @ self.state.result()[0]])[0])

    def resultant(self) -> ndarray:
        """The force on side 1 at the last solve, in N along each axis of the mesh, the same on every rank."""
        values = self.values()
        force = total(self.comm, values.areas @ values.traction)
        if self.state.displacement.axisymmetric:
            force[0] = 0.0  # radial forces cancel around the circle
        return force[: self.space.mesh.geometry.dim]

    def values(self) -> MechanicalValues:
        """The positions, areas, pressures, gaps and tractions of this rank's points, at the last solve."""
        mortar = self.geometry.mortar
        on_master = self.state.tractions()
        traction = self.geometry.by_side(-on_master, on_master)[0]
        return MechanicalValues(mortar.points, mortar.areas, *self.state.result(), traction)

    def function(self, name: str, *, out: fem.Function | None = None) -> fem.Function:
        """A value of the last solve as a function on a mesh of the interface, to be written or plotted.

        Args:
            name: "pressure" in Pa, or "gap" in m.
            out: An earlier result, to be filled again, as a writer of a time series needs.

        Returns:
            A function on the covered facets of the side with the finer mesh.
        """
        known = dict(zip(("pressure", "gap"), self.state.result(), strict=True))
        if name not in known:
            raise InputError(f"A MechanicalContact has no value '{name}'. {suggest(name, known)}")
        return surface_of(self.geometry).function(name, self.geometry.mortar.to_facets(known[name]), out)

    def area(self) -> float:
        """The paired area in m², open or closed."""
        return self.geometry.area()

    def update(self) -> None:
        """Pair the faces again after the mesh's coordinates have changed."""
        self.geometry.faces.reread()
        self.geometry.pair((None, None))
        vars(self.state.displacement).pop("parts", None)
        self.state.forget()
        self._is_cut_short = None

    @property
    def joint(self) -> Joint | None:
        """What lies between the faces."""
        return self._joint

    @joint.setter
    def joint(self, joint: Joint | None) -> None:
        if not isinstance(joint, Joint | None):
            raise InputError(f"joint={joint!r} is not a Joint. For hard contact, give none.")
        if self.state.is_tied and joint is not None:
            raise InputError("A tie is rigid, so it has no joint. Leave out either joint or tied=True.")
        self._joint = joint
        if not self.state.is_tied:
            self.state.constraints[0].layer = self._normal_law()

    @property
    def points(self) -> ndarray:
        """The interface points (3, n) of this rank."""
        return self.geometry.mortar.points.T

    @property
    def between(self) -> tuple[int, int]:
        """The cell tags of side 1 and side 2."""
        return self.geometry.between

    @property
    def space(self) -> fem.FunctionSpace:
        """The displacement's space."""
        return self.state.displacement.space

    @property
    def comm(self) -> MPI.Intracomm:
        """The ranks that share the mesh."""
        return self.geometry.comm

    def lend_faces(
        self, faces: Sequence[ndarray] | None, max_gap: float, *, axisymmetric: bool, fraction: float
    ) -> tuple[Sequence[ndarray] | None, float]:
        """The `faces` and `max_gap` of a contact that takes its pressure from this one, and was given these."""
        if (axisymmetric, fraction) != self._measure:
            raise InputError("Give the ThermalContact and its MechanicalContact the same axisymmetric and fraction.")
        return self._faces if faces is None else faces, max_gap or self.geometry.faces.max_gap

    def read_loads(self, unknowns: Unknowns) -> None:
        """Evaluate the interference and the clearance at the points, for a problem with these unknowns."""
        overlap = np.zeros(self.points.shape[1])
        for name, sign in (("interference", 1.0), ("clearance", -1.0)):
            load = getattr(self, name)
            if isinstance(load, str) or as_following(load, self.geometry, name, unknowns):
                raise InputError(
                    f"The {name} of MechanicalContact {self.state.name} must be a distance that does not depend on "
                    "the unknown. The drawn gap and the displacement count already."
                )
            values = sample(load, self.geometry, name)
            if self.state.is_tied and total(self.comm, [np.count_nonzero(values)])[0]:
                raise InputError(f"A tie has no {name}. Leave out either {name} or tied=True.")
            overlap += sign * values
        self.state.constraints[0].interference = overlap

    def warnings(self) -> list[str]:
        """What the user should know of the last solution."""
        if self.state.is_tied:
            return []
        constraint = self.state.constraints[0]
        pressure = self.state.result()[0]
        max_gap = self.geometry.faces.max_gap
        found = [constraint.warning] if constraint.warning else []
        if constraint.touches_at_few_points(pressure):
            found.append("the faces touch at too few nodes to trust. Refine the mesh there.")
        if constraint.closes_widest_gap(pressure, max_gap):
            if self._is_cut_short is None:
                self._is_cut_short = self._pair_within(max_gap=WIDER * max_gap).area() > 1.001 * self.area()
            if self._is_cut_short:
                found.append(f"it may reach beyond the faces that were paired. Set a max_gap above {max_gap:.2g} m.")
        return found

    def follows(self, unknowns: Unknowns) -> bool:
        """Whether the pressure is solved for with these unknowns."""
        return self._pressure.follows(unknowns)

    def on_contact(self, contact: Site) -> ndarray:
        """The pressure in Pa at the points of another contact on the same faces."""
        return self._pressure.on_contact(contact)

    def slopes_on(self, contact: Site, unknowns: Unknowns) -> Slopes:
        """The derivatives of those pressures by the nodal unknowns."""
        return self._pressure.slopes_on(contact, unknowns)

    def offsets_on(self, contact: Site) -> ndarray:
        """How much the next Newton step would change those pressures if it changed no unknown, in Pa."""
        return self._pressure.offsets_on(contact)

    def _normal_law(self) -> Hard | Rough:
        joint = self._joint
        if joint is None or (compliance := joint.compliance()) is None:
            return Hard()
        if joint.unloads:
            return Flattened(compliance, lambda: np.asarray(joint.peak(self.state.peaks())), joint.flattening)
        return Rough(compliance)
