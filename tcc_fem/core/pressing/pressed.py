"""One mechanical contact of a user's problem: its state, and the loads that it gives to other contacts."""

from collections.abc import Callable
from typing import Literal, Protocol
from weakref import WeakKeyDictionary, WeakSet

import numpy as np
from numpy import ndarray
from scipy import sparse

from tcc_fem.core.fields import transfer
from tcc_fem.core.fields.following import scaled
from tcc_fem.core.fields.site import Site
from tcc_fem.core.fields.transfer import Slopes
from tcc_fem.core.mesh.native import contains
from tcc_fem.core.mortar.points import Mortar
from tcc_fem.core.mortar.state import PointHistory
from tcc_fem.core.parallel.exchange import anywhere, extremes
from tcc_fem.core.pressing.constraint import Constraint
from tcc_fem.core.pressing.displacement import Displacement
from tcc_fem.core.pressing.layer import Closed, Layer, Tangent
from tcc_fem.core.pressing.unloading import Flattened
from tcc_fem.core.solve.unknowns import Unknowns
from tcc_fem.errors import InputError

SEED_PRESSURE = 1e6  # Pa: closes a joint for a first guess of the temperature
_PEAK = "peak_pressure"
_ROUNDING = 1e-9  # of the largest value: what a transfer may leave of a zero


class Pressed:
    """The constraints of one contact, as the last Newton step left them. Collective.

    Args:
        name: For messages.
        faces: The paired faces, on the displacement's scalar space.
        displacement: The space of the unknown.
        layer: The normal law. `Closed` ties the faces along every axis.

    Attributes:
        problems: The unknowns of each problem that solves for this contact.
        is_solved: Whether the constraints hold a pressure.
        is_guessed: Whether the faces are taken to touch everywhere, for a first step.
        travel: The largest displacement, in m.
        closing: The matrix from all the unknowns to the approach of the first constraint's points.
        slopes: Those points' stiffness in the next step, in Pa/m.
        beyond: How much closer they are than at the point of the law that this step starts from, in m.
    """

    closing: Slopes
    slopes: ndarray
    beyond: ndarray

    def __init__(self, name: str, faces: Site, displacement: Displacement, layer: Layer) -> None:
        self.name = name
        self.faces = faces
        self.displacement = displacement
        self.is_tied = isinstance(layer, Closed)
        axes = range(displacement.entries.shape[1]) if self.is_tied else [None]
        self.constraints = [Constraint(name, faces, layer, axis=axis, as_drawn=not self.is_tied) for axis in axes]
        self.problems: WeakSet[Unknowns] = WeakSet()
        self.travel = 0.0
        self._history = PointHistory(faces.mortar.ownership)
        self._history.declare(_PEAK)
        self.forget()

    def forget(self) -> None:
        """Start the next solve afresh, as for new points. The peaks are kept."""
        self.is_solved = False
        self.is_guessed = False
        self._accepted: tuple[float, list[tuple[ndarray, Tangent]]] | None = None

    def peaks(self) -> ndarray:
        """The highest accepted pressure at each point of faces that unload, in Pa."""
        return self._history.committed(_PEAK, self.faces.mortar)

    def result(self) -> tuple[ndarray, ndarray]:
        """The pressure in Pa and the open gap in m. The pressure of a tie is negative where it pulls."""
        zeros = np.zeros(len(self.faces.mortar.areas))
        if self.is_guessed:
            return zeros + SEED_PRESSURE, zeros
        self._require_solution()
        if self.is_tied:
            return np.einsum("pi,pi->p", self.tractions(), self.constraints[0].normals), zeros
        return self.constraints[0].result(self.travel)

    def tractions(self) -> ndarray:
        """The traction (point, 3) that the slave puts on the master, in Pa."""
        self._require_solution()
        if self.is_tied:
            along_axes = np.column_stack([each.state.pressure for each in self.constraints])
            return np.pad(along_axes, [(0, 0), (0, 3 - len(self.constraints))])
        return self.result()[0][:, None] * self.constraints[0].normals

    def commit(self) -> None:
        """Accept the present state."""
        if not self.is_solved:
            return
        if isinstance(self.constraints[0].layer, Flattened):
            self._history.set_trial(_PEAK, self.faces.mortar, np.maximum(self.peaks(), self.result()[0]))
            self._history.commit()
        self._accepted = (self.travel, [(each.traction, each.state) for each in self.constraints])

    def rollback(self) -> None:
        """Return to the state that was last accepted."""
        self.is_guessed = False
        self.is_solved = self._accepted is not None
        if self._accepted is not None:
            self.travel, states = self._accepted
            for each, (traction, state) in zip(self.constraints, states, strict=True):
                each.traction = traction
                each.state = state

    def _require_solution(self) -> None:
        if not self.is_solved:
            raise InputError(
                f"MechanicalContact {self.name} has no pressure yet. Put it among a problem's contacts, and solve that."
            )


class _Map(Protocol):
    def __call__(self, values: ndarray) -> ndarray: ...

    def of_slopes(self, slopes: Slopes) -> Slopes: ...


class _Reordering:
    """The map between two contacts that have the same points. It keeps a zero exactly."""

    def __init__(self, order: ndarray) -> None:
        self._order = order

    def __call__(self, values: ndarray) -> ndarray:
        return values[self._order]

    def of_slopes(self, slopes: Slopes) -> Slopes:
        return sparse.csr_array(slopes[self._order])

    def inverse(self) -> "_Reordering":
        return _Reordering(np.argsort(self._order))


class PressedLoad:
    """The pressure or the open gap of a mechanical contact, as a load that follows the displacement. Collective."""

    def __init__(self, pressed: Pressed, name: Literal["pressure", "gap"]) -> None:
        self._pressed = pressed
        self._is_gap = name == "gap"
        self._maps: WeakKeyDictionary[Site, tuple[Mortar, Mortar, _Map]] = WeakKeyDictionary()

    def follows(self, unknowns: Unknowns) -> bool:
        """Whether the contact is solved for with these unknowns."""
        pressed = self._pressed
        if unknowns in pressed.problems:
            return True
        if any(contains(each.function_space, pressed.displacement.space) for each in unknowns.functions):
            raise InputError(
                f"MechanicalContact {pressed.name} gives a pressure, but is not among the contacts, so the bodies "
                "would pass through each other. Give both contacts to one ContactProblem."
            )
        return False

    def on_contact(self, contact: Site) -> ndarray:
        """The values at another contact's points. Between elements of two degrees, an overshoot below zero is cut."""
        if self._pressed.is_tied:
            raise InputError(
                f"MechanicalContact {self._pressed.name} is tied, so it may pull, and is no load for a joint. "
                "Give the ThermalContact a pressure of its own, or none."
            )
        to_points = self._map_to(contact)
        values = to_points(self._pressed.result()[self._is_gap])
        if isinstance(to_points, _Reordering):
            return values
        return np.where(values > _ROUNDING * extremes(contact.comm, values)[1], values, 0.0)

    def slopes_on(self, contact: Site, unknowns: Unknowns) -> Slopes:
        """The derivatives of those values by the nodal unknowns."""
        slopes = self._map_to(contact).of_slopes(scaled(self._by_approach(), self._pressed.closing))
        return scaled(self.on_contact(contact) > 0, slopes)

    def offsets_on(self, contact: Site) -> ndarray:
        """How much the next Newton step would change those values if it changed no unknown."""
        return (self.on_contact(contact) > 0) * self._map_to(contact)(self._by_approach() * self._pressed.beyond)

    def maps(self, contact: Site) -> tuple[Callable[[ndarray], ndarray], Callable[[ndarray], ndarray]]:
        """The maps of values from another contact's points to those of the mechanical one, and back."""
        back = self._map_to(contact)
        return back.inverse() if isinstance(back, _Reordering) else transfer.between(contact, self._pressed.faces), back

    def _by_approach(self) -> ndarray:
        pressed = self._pressed
        if pressed.is_guessed:
            return np.zeros_like(pressed.slopes)
        return np.where(pressed.result()[1] > 0, -1.0, 0.0) if self._is_gap else pressed.slopes

    def _map_to(self, contact: Site) -> _Map:
        source = self._pressed.faces
        known = self._maps.get(contact)
        if known is None or known[0] is not source.mortar or known[1] is not contact.mortar:
            found = _reordering(self._pressed, contact) or transfer.between(source, contact)
            known = self._maps[contact] = (source.mortar, contact.mortar, found)
        return known[2]


def _reordering(pressed: Pressed, target: Site) -> _Reordering | None:
    """The map to a contact that has the very same points, or None if it has others."""
    source = pressed.faces
    is_same_mesh = source.space.mesh.topology is target.space.mesh.topology
    if not is_same_mesh or source.space.ufl_element().degree != target.space.ufl_element().degree:
        return None
    own = source.mortar
    other = target.mortar
    of_nodes = pressed.displacement.at_nodes(target.space.dofmap.list)
    dofs = other.ownership.start + of_nodes[own.dofs - own.ownership.start]
    order = np.argsort(dofs)
    is_same = np.array_equal(dofs[order], other.dofs) and np.allclose(own.areas[order], other.areas, rtol=1e-9, atol=0)
    return None if anywhere(source.comm, not is_same) else _Reordering(order)
