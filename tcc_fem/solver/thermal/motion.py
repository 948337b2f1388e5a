"""How a body moves: along a line, to and fro, or about an axis."""

import math
from collections.abc import Sequence

import numpy as np
from numpy import ndarray

from tcc_fem.core.mesh.face import Face, dots, norms
from tcc_fem.core.mortar.sides import Placement
from tcc_fem.model import Body
from tcc_fem.model.load import Load, Side
from tcc_fem.model.varying import course_of

_ACROSS = 1e-3  # of the speed, on flat faces
_PHASES = 2**40  # in a cycle: far finer than matters, and far coarser than the rounding of a time


def side_at(time: float) -> Side:
    """Loads are read as during the step that ends at `time`, so before any jump there."""
    return "left" if time > 0 else "right"


def value_at(load: Load | None, time: float) -> float:
    """A load of time alone, during the step that ends at `time`. No load is zero."""
    return 0.0 if load is None else load(time, side_at(time))


def crossing(face: Face, velocities: ndarray) -> ndarray:
    """The speed out through each facet, less what the faceting of a curved face could explain."""
    across = dots(velocities, face.normals)
    slack = (_ACROSS + 4 * face.bulges.max(axis=1, initial=0) / face.sizes + 4 * face.warps) * norms(velocities)
    return np.sign(across) * np.maximum(np.abs(across) - slack, 0.0)


def _sine(cycles: float) -> float:
    """sin(2π cycles). Times that differ by whole cycles, or lie either side of a peak, give the very same bits."""
    phase = round(math.remainder(cycles, 1.0) * _PHASES) / _PHASES
    return math.sin(2 * math.pi * math.copysign(min(abs(phase), 0.5 - abs(phase)), phase)) + 0.0  # and no −0


def _vector(components: Sequence[float]) -> ndarray:
    return np.array([*components, 0.0, 0.0, 0.0][:3], np.float64)


class Motion:
    """The rigid motion of one body. Positions are (n, 3).

    Attributes:
        moves_mesh: Whether the mesh goes with the material.
        carries_heat: Whether the material moves through the mesh, and not only round an axisymmetric one.
        axis, origin: Of the rotation.
    """

    def __init__(self, body: Body, axisymmetric: bool) -> None:
        self._body = body
        self.moves_mesh = body.moves and body.moving == "mesh"
        rotation = body.rotation
        self.carries_heat = body.moves and not self.moves_mesh and not (rotation and axisymmetric)
        usual_axis = (0, 1, 0) if axisymmetric else (0, 0, 1)
        axis = _vector(rotation.axis if rotation and rotation.axis else usual_axis)
        self.axis = axis / norms(axis)
        self._turning = np.cross(self.axis, np.eye(3))  # a point times this is the axis × the point
        self.origin = _vector(rotation.origin if rotation else ())
        self._loads = list(body.velocity or ())
        if rotation:
            self._loads.append(rotation.speed)

    @property
    def is_steady(self) -> bool:
        """Whether the velocity never changes."""
        return self._body.oscillation is None and all(load.is_constant for load in self._loads)

    @property
    def period(self) -> float:
        """Of the oscillation; infinite if there is none."""
        return 1 / self._body.oscillation.frequency if self._body.oscillation else math.inf

    @property
    def turns(self) -> bool:
        """Whether the motion is a rotation."""
        return self._body.rotation is not None

    def extremes(self, end: float) -> list[float]:
        """The times up to `end` at which the speed is greatest, and then each component, forwards and backwards."""
        times = np.concatenate([[0.0], *(course_of(load).times for load in self._loads)]).clip(0, end)
        times = np.unique([times, np.nextafter(times, end)])  # a jump has two sides
        parts = self._components(times)
        measures = np.vstack([(parts**2).sum(axis=0), parts, -parts])
        return list(dict.fromkeys(times[measures.argmax(axis=1)].tolist()))

    def fastest(self, end: float) -> float:
        """A time up to `end` at which the body is at its fastest."""
        return self.extremes(end)[0]

    def pace(self, times: ndarray, end: float) -> ndarray:
        """The mesh's speed about some times, as a share of its greatest up to `end`. An oscillation's is always 1."""
        if not (self.moves_mesh and self._loads):
            return np.full(len(times), float(self.moves_mesh))
        times = np.append(times, self.fastest(end))
        speeds = norms(self._components(times).T)
        return speeds[:-1] / (speeds[-1] or 1.0)

    def translation(self, time: float) -> ndarray:
        """The velocity that all points have."""
        if oscillation := self._body.oscillation:
            rate = 2 * math.pi * oscillation.frequency
            return _vector(oscillation.amplitude) * rate * math.cos(rate * time)
        return _vector([value_at(load, time) for load in self._body.velocity or ()])

    def spin(self, time: float) -> float:
        """The angular speed."""
        return value_at(self._body.rotation.speed, time) if self._body.rotation else 0.0

    def velocity(self, points: ndarray, time: float) -> ndarray:
        """Of the material that is now at the points."""
        return self.translation(time) + (points - self.origin) @ (self.spin(time) * self._turning)

    def place(self, points: ndarray, time: float) -> ndarray:
        """Where points of the mesh are now."""
        body = self._body
        if not self.moves_mesh:
            return points
        if body.oscillation:
            return points + _vector(body.oscillation.amplitude) * _sine(time / self.period)
        if body.rotation is None:
            return points + _vector([float(load.integral(0.0, time)) for load in body.velocity or ()])
        angle = body.rotation.speed.integral(0.0, time)
        across = np.cross(self.axis, points - self.origin)
        return points + math.sin(angle) * across + (1 - math.cos(angle)) * np.cross(self.axis, across)

    def placement(self, time: float) -> Placement | None:
        """`place`, as a contact takes it."""
        return (lambda x: self.place(x.T, time).T) if self.moves_mesh else None

    def goes_with(self, other: "Motion") -> bool:
        """Whether the two meshes keep their places relative to each other."""
        if not (self.moves_mesh and other.moves_mesh):
            return self.moves_mesh == other.moves_mesh
        return all(
            getattr(self._body, key) == getattr(other._body, key) for key in ("velocity", "rotation", "oscillation")
        )

    def _components(self, times: ndarray) -> ndarray:
        """`value_at` for each load and time."""
        rows = [np.where(times > 0, load(times, "left"), load(times)) for load in self._loads]
        return np.reshape(rows, (-1, len(times)))
