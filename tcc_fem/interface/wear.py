"""Archard wear at a contact: each face loses depth at the rate K P V.

In time steps the depth is integrated like the stored heat. Within a stage it is then a known part plus a multiple of
the stage's own pressure, which the elastic problem takes as a spring in series with the contact. So no step is too
long to be stable, however stiff the bodies are.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Protocol

import numpy as np
from dolfinx import fem
from numpy import ndarray
from numpy.typing import ArrayLike

from tcc_fem.core.fields.readings import owned_values
from tcc_fem.core.fields.sampling import sample
from tcc_fem.core.mesh.face import Face
from tcc_fem.core.parallel.exchange import anywhere, extremes, total
from tcc_fem.core.wear.gaps import WornGap
from tcc_fem.core.wear.stores import FaceStore, PointStore, Store
from tcc_fem.core.wear.tracks import Track
from tcc_fem.errors import InputError
from tcc_fem.interface.geometry import ContactGeometry
from tcc_fem.interface.heat_exchange import InterfaceValues
from tcc_fem.interface.loads import LoadedSite

_PART_OF_RUN = 1 / 32  # a step's error is relative to the wear in so much of the run
_TURNS_AND_SLIDES = (
    "a body whose material turns wears evenly only while both meshes stay still. Let its mesh turn instead."
)


class WearingSite(LoadedSite, Protocol):
    """A contact whose faces may wear. A `ThermalContact` is one."""

    geometry: ContactGeometry

    def values(self) -> InterfaceValues:
        """The state at this rank's interface points."""


class Wear:
    """What the two faces of a contact have lost. It is `contact.wear`. Collective throughout.

    A `TransientContactProblem` advances it. In a loop of your own, call `advance`. Pairs are (side 1, side 2).
    """

    def __init__(self, contact: WearingSite) -> None:
        self._contact = contact
        self._size = contact.geometry.ownership.local_size
        self._state = np.zeros(2 * self._size + 2)  # each side's depths, then the two volumes
        self._accepted = self._state
        self._stores: list[Store] = [PointStore(contact), PointStore(contact)]
        self._shares = [1.0, 1.0]
        self._axes: dict[int, tuple[ndarray, ndarray]] = {}
        self._tracks: dict[int, Track] = {}
        self._stage: tuple[ndarray, float] | None = None
        self._rates: list[tuple[ndarray, float]] = []  # of the last two stages, each with its length
        self._fastest = 0.0

    def depths(self) -> tuple[ndarray, ndarray]:
        """The depth in m that each face has lost, at this rank's interface points."""
        first, second = self._at_points(self._state)
        return first, second

    def max_depths(self) -> tuple[float, float]:
        """The greatest depth in m that each face has lost, in the contact or outside it."""
        first, second = (max(extremes(self._contact.comm, row)[1], 0.0) for row in self._nodal(self._state))
        return first, second

    def volumes(self) -> tuple[float, float]:
        """The volume in m³ that each body has lost."""
        return float(self._state[-2]), float(self._state[-1])

    def advance(self, duration: float) -> None:
        """Wear at the pressure, speed and temperatures of the last solve.

        If your pressure follows the depth with a stiffness of up to s in Pa/m, keep the duration below 2/(K V s).

        Args:
            duration: In s.
        """
        if not 0 <= duration < math.inf:
            raise InputError(f"Wear cannot advance by {duration} s. Give a duration of zero or more.")
        self.restore(self._state + duration * self._present_rates())

    def turn(self, side: int, axis: ArrayLike = (0, 0, 1), origin: ArrayLike = (0, 0, 0)) -> None:
        """Say that a side's material turns through its still mesh, so that it wears evenly round its track.

        Args:
            side: 1 or 2, for the first or the second of `between`.
            axis: The direction about which it turns.
            origin: A point of the axis, in m.
        """
        direction, point = (np.asarray(each, np.float64) for each in (axis, origin))
        if side not in (1, 2) or direction.shape != (3,) or point.shape != (3,) or not direction.any():
            raise InputError(
                "turn needs side 1 or 2, an axis of three numbers that is not zero, and an origin of three."
            )
        if self.meshes_slide:
            raise InputError(_TURNS_AND_SLIDES)
        self._axes[side - 1] = (direction / np.linalg.norm(direction), point)
        self._tracks.pop(side - 1, None)
        self._track(side - 1)

    def set_share(self, side: int, share: float) -> None:
        """In an axisymmetric model, say how much of a side's circle is in contact, as for a disc under a pad.

        Args:
            side: 1 or 2, for the first or the second of `between`.
            share: Above 0, and at most 1, which is the default.
        """
        if side not in (1, 2) or not 0 < share <= 1:
            raise InputError("set_share needs side 1 or 2, and a share above 0 and at most 1.")
        self._shares[side - 1] = share

    @property
    def meshes_slide(self) -> bool:
        """Whether the meshes may move past each other, so that each side keeps its depth on its own nodes."""
        return isinstance(self._stores[0], FaceStore)

    def let_meshes_slide(self) -> None:
        """Give each side's depth to its own nodes. `ThermalContact.update` calls this before the faces move."""
        contact = self._contact
        if self.meshes_slide:
            return
        if self._axes:
            raise InputError(_TURNS_AND_SLIDES)
        if self._stage is not None and anywhere(contact.comm, self._state.any()):
            raise InputError("Faces that have worn cannot begin to move within a time step. Call update before it.")
        depths = self.depths()
        faces = contact.geometry.faces
        self._stores = [FaceStore(contact, side, faces.candidates(side)) for side in (0, 1)]
        self._state = self._accepted = np.append(self._spread(depths), self._state[-2:])

    def profile(self, side: int) -> tuple[Face, ndarray]:
        """This rank's worn facets of side 1 or 2, and the depth in m at their nodes, for drawing."""
        return self._stores[side - 1].profile(self._nodal(self._state)[side - 1])

    def content(self) -> ndarray:
        """The whole state, as an array that `restore` takes: each side's depths by unknown, then the two volumes."""
        return self._state

    def restore(self, content: ndarray) -> None:
        """Take up what `content` gave, on the same mesh and ranks."""
        self._state = self._accepted = np.array(content, np.float64)
        self._stage = None
        self._rates = []

    def gap(self, T: fem.Function) -> WornGap:
        """How the gap at the points depends on their pressure, at the temperature `T` and the present speed."""
        if self._stage is None:
            return WornGap(self._opened(self._state))
        contact = self._contact
        known, length = self._stage
        sliding = contact.joint.sliding
        assert sliding is not None
        speed = sample((sliding.speed or 0.0) if contact.speed is None else contact.speed, contact, "speed")
        mortar = contact.mortar
        nodal = mortar.window.read(owned_values(T, contact.space))
        temperatures = contact.geometry.by_side(mortar.slave @ nodal, mortar.master @ nodal)
        factors = [length * K * np.abs(speed) for K in sliding.wear_at(*temperatures)]
        shares = [self._track(side).coverage if side in self._axes else self._shares[side] for side in (0, 1)]
        yielding = factors[0] * shares[0] + factors[1] * shares[1]

        def worn_by(pressure: ndarray) -> ndarray:
            return self._opened(self._loss([factor * pressure for factor in factors]))

        return WornGap(self._opened(known), yielding, worn_by if self._axes or self.meshes_slide else None)

    def _opened(self, state: ndarray) -> ndarray:
        first, second = self._at_points(state)
        return first + second

    def _nodal(self, state: ndarray) -> ndarray:
        return state[:-2].reshape(2, self._size)

    def _at_points(self, state: ndarray) -> list[ndarray]:
        return [store.at_points(row) for store, row in zip(self._stores, self._nodal(state), strict=True)]

    def _spread(self, depths: Sequence[ndarray]) -> ndarray:
        return np.concatenate([store.spread(each) for store, each in zip(self._stores, depths, strict=True)])

    def _track(self, side: int) -> Track:
        if side not in self._tracks or self._tracks[side].mortar is not self._contact.mortar:
            self._tracks[side] = Track(self._contact, *self._axes[side])
        return self._tracks[side]

    def _loss(self, worn: Sequence[ndarray]) -> ndarray:
        """The change of state when each side loses these volumes for each m² of the points."""
        contact = self._contact
        evened = [
            self._track(side).even(each) if side in self._axes else self._shares[side] * each
            for side, each in enumerate(worn)
        ]
        return np.append(self._spread(evened), total(contact.comm, [contact.mortar.areas @ each for each in worn]))

    def _present_rates(self) -> ndarray:
        values = self._contact.values()
        sliding = self._contact.joint.sliding
        assert sliding is not None and values.pressure is not None
        work = np.maximum(values.pressure, 0) * np.abs((sliding.speed or 0.0) if values.speed is None else values.speed)
        return self._loss([K * work for K in sliding.wear_at(*values.temperatures)])


class WearInTime:
    """The wear of all of a problem's contacts, as a part of what a `Stepper` advances. Collective.

    Attributes:
        wears: By the contact's name.
        duration: The length in s of the run, or of its cycle. It sets the scale of `error`.
    """

    def __init__(self, wears: Mapping[str, Wear]) -> None:
        self.wears = dict(wears)
        self.duration = math.inf

    def content(self, heat: ndarray) -> ndarray:
        """The stored heat, followed by the state of each wear."""
        self._shape = heat.shape
        if not self.wears:
            return heat
        return np.concatenate([heat.ravel(), *(wear.content() for wear in self.wears.values())])

    def begin_stage(self, known: ndarray, rate: float) -> ndarray:
        """Take each wear's part of what is `known`, and return the heat's."""
        if not self.wears:
            return known
        heat, rest = np.split(known, [math.prod(self._shape)])
        for wear, part in zip(self.wears.values(), np.split(rest, len(self.wears)), strict=True):
            wear._stage = (part, 1 / rate)
        return heat.reshape(self._shape)

    def end_stage(self) -> None:
        """Add what the solved stage has worn."""
        for wear in self.wears.values():
            assert wear._stage is not None
            known, length = wear._stage
            rates = wear._present_rates()
            wear._state = known + length * rates
            # A node of a sliding mesh sees each edge go by as a sudden change. The step limit looks after those.
            wear._rates = [*wear._rates[-1:], (rates[-2:] if wear.meshes_slide else rates[:-2], length)]
            wear._stage = None

    def error(self) -> float:
        """The last step's distance to one of first order, over the wear in a part of the run at the fastest rate."""
        worst = 0.0
        for wear in self.wears.values():
            (earlier, _), (last, length) = wear._rates
            comm = wear._contact.comm
            fastest = max(wear._fastest, extremes(comm, np.append(earlier, last))[1])
            if fastest > 0:
                distance = length * extremes(comm, np.abs(last - earlier))[1]
                worst = max(worst, distance / (fastest * _PART_OF_RUN * self.duration))
        return worst

    def commit(self) -> None:
        """Accept the step."""
        for wear in self.wears.values():
            if wear._rates:
                wear._fastest = max(wear._fastest, extremes(wear._contact.comm, wear._rates[-1][0])[1])
            wear.restore(wear._state)

    def rollback(self) -> None:
        """Go back to the last step that was accepted."""
        for wear in self.wears.values():
            wear.restore(wear._accepted)

    def saved(self) -> tuple[dict[str, ndarray], dict[str, list[float]]]:
        """For a checkpoint: arrays with a row for each owned unknown, and plain values."""
        nodal = {}
        for name, wear in self.wears.items():
            nodal[f"wear/{name}/1"], nodal[f"wear/{name}/2"] = wear._nodal(wear._state)
        return nodal, {name: [*wear.volumes(), wear._fastest] for name, wear in self.wears.items()}

    def resume(self, nodal: Mapping[str, ndarray], plain: Mapping[str, Sequence[float]]) -> None:
        """Take up what `saved` gave, on any number of ranks."""
        for name, wear in self.wears.items():
            *volumes, wear._fastest = plain[name]
            wear.restore(np.concatenate([nodal[f"wear/{name}/1"], nodal[f"wear/{name}/2"], volumes]))
