"""A joint under a given load, and its state at given temperatures."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tcc_fem.laws.algebra import ARRAYS, Value
from tcc_fem.laws.checks import Array, store
from tcc_fem.laws.faults import guarded, require_finite
from tcc_fem.laws.paths.path import LEAST_PRESSURE, Faces, Load, Path
from tcc_fem.laws.paths.shell import Stretch, shell_of


@dataclass(frozen=True)
class JointState:
    """A joint at given pressures and temperatures: arrays of one shape. Conductances are in W/(m² K).

    Attributes:
        contact: Through the spots at rest, or the user's own conductance.
        gap: Through gas or grease.
        radiation: By radiation.
        sliding: Through the spots of sliding faces.
        solid: √(contact² + sliding²).
        total: solid + gap + radiation.
        partition: Side 1's share of the frictional heat.
        frictional_flux: μPV, in W/m².
        flash_temperature_rise: Mean rise of colliding summits above the face, in K.
    """

    contact: Array
    gap: Array
    radiation: Array
    sliding: Array
    solid: Array
    total: Array
    partition: Array
    frictional_flux: Array
    flash_temperature_rise: Array


#: Each field of `JointState`, where no path sets it.
DEFAULTS: dict[str, Value] = dict.fromkeys(JointState.__dataclass_fields__, 0.0) | {"partition": 0.5}
# The total is finite only if each conductance in it is.
_CHECKED = ("total", "partition", "frictional_flux", "flash_temperature_rise")


class LoadedJoint:
    """A joint under a given pressure, speed and clearance, as `Joint.at` returns it.

    All that does not depend on the temperatures has been worked out. Later changes to the arrays that it was made
    from have no effect on it.
    """

    def __init__(
        self,
        joint: object,
        paths: Path,
        pressure: Array | None,
        speed: Array,
        clearance: ArrayLike,
        normal: ArrayLike | None,
        stretch: Stretch | None,
        peak_pressure: Array | None = None,
        position: ArrayLike | None = None,
    ) -> None:
        """Prepare the `paths`. If they fail, the cause is looked for in the load and in the fields of `joint`."""
        self._joint = joint
        self._given = {
            "pressure": pressure,
            "speed": speed,
            "clearance": clearance,
            "normal": normal,
            "stretch": stretch,
        }
        with guarded(joint, **self._given):
            load = array_load(pressure, speed, clearance, normal, stretch, peak_pressure, position)
            self._shape: tuple[int, ...] = load.closed.shape
            self._conductance = paths.prepared(load)

    def evaluate(self, T1: ArrayLike, T2: ArrayLike) -> JointState:
        """The joint's state at these temperatures.

        Args:
            T1: Temperature of side 1's face, in K.
            T2: Temperature of side 2's face, in K.

        Returns:
            New arrays, in the shape to which the load and the temperatures broadcast.
        """
        faces = Faces(np.asarray(T1, dtype=float), np.asarray(T2, dtype=float))
        shape = self._shape
        if not shape == faces.T1.shape == faces.T2.shape:
            shape = np.broadcast_shapes(shape, faces.T1.shape, faces.T2.shape)
        with guarded(self._joint, temperature=(faces.T1, faces.T2), **self._given):
            self._conductance(faces)
            require_finite(**{name: faces.results.get(name) for name in _CHECKED})
        arrays = {name: _filled(shape, value) for name, value in (DEFAULTS | faces.results).items()}
        state = JointState(*[arrays.pop(name) for name in DEFAULTS])
        store(state, **arrays)  # A path that has no field here is still an attribute, by its name.
        return state


def _filled(shape: tuple[int, ...], value: Value) -> Array:
    """A new array of this value. Most parts of most joints are zero, and those take no time to write."""
    if isinstance(value, float) and value == 0:
        return np.zeros(shape)
    array = np.empty(shape)
    array[...] = value
    return array


def array_load(
    pressure: Array | None,
    speed: Array,
    clearance: ArrayLike,
    normal: ArrayLike | None,
    stretch: Stretch | None,
    peak_pressure: Array | None = None,
    position: ArrayLike | None = None,
) -> Load:
    """The load as arrays of its own. `closed` has the shape to which they all broadcast."""
    clearance = np.array(clearance, dtype=float)
    closed = np.array(True) if pressure is None else pressure > 0
    shapes = [closed.shape, speed.shape, clearance.shape, np.shape(peak_pressure)]  # type: ignore[arg-type]
    if normal is not None:
        normal = np.array(normal, dtype=float)
        shapes.append(normal.shape[:-1])
    if position is not None:
        position = np.array(position, dtype=float)
        shapes.append(position.shape[:-1])
    shell = None
    if stretch is not None:
        shell = shell_of(stretch)
        shapes.append(shell.area_ratio.shape)
    return Load(
        ARRAYS,
        pressure=None if pressure is None else np.maximum(pressure, LEAST_PRESSURE),
        closed=np.broadcast_to(closed, np.broadcast_shapes(*shapes)),
        speed=speed,
        clearance=clearance if clearance.ndim else float(clearance),
        normal=normal,
        shell=shell,
        peak_pressure=peak_pressure,
        position=position,
    )
