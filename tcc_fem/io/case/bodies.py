"""[bodies.name]"""

import math
from typing import Annotated, Any, ClassVar

from tcc_fem.errors import InputError
from tcc_fem.io.case.loads import Load
from tcc_fem.io.case.section import KeyedError, Section
from tcc_fem.io.case.values import (
    DIRECTION,
    LENGTH,
    ORIGIN,
    TEMPERATURE,
    TEXT,
    Choice,
    Custom,
    Quantity,
    Vector,
    vector,
)
from tcc_fem.model.history import History

_ANGLE = Quantity("angle", positive=True)


def _sector(value: Any, key: str | None) -> float:
    share = _ANGLE.read(value, key) / (2 * math.pi)
    if share > 1 + 1e-9 or not isinstance(value, str):
        raise InputError('a sector is an angle with its unit, of at most a whole turn. Write it like "60 deg".')
    return min(share, 1.0)


class Rotation(Section):
    """Turning about an axis, anticlockwise as seen from its tip. With no axis it is z, or y if axisymmetric."""

    speed: Annotated[History, Load(Quantity("angular speed"))]
    axis: Annotated[Vector | None, DIRECTION] = None
    origin: Annotated[Vector, ORIGIN] = (0.0, 0.0, 0.0)


class Oscillation(Section):
    """The displacement amplitude × sin(2π frequency t)."""

    amplitude: Annotated[Vector, vector(LENGTH)]
    frequency: Annotated[float, Quantity("frequency", positive=True)]


class Body(Section):
    """A cell group of the mesh. `sector` is its share of the whole circle."""

    synonyms: ClassVar = {"temperature": "initial_temperature", "heat_generation": "heat_source", "speed": "velocity"}

    material: Annotated[str, TEXT]
    heat_source: Annotated[History | None, Load(Quantity("heat source"))] = None
    power: Annotated[History | None, Load(Quantity("power"))] = None
    initial_temperature: Annotated[float | None, TEMPERATURE] = None
    velocity: Annotated[tuple[History, ...] | None, vector(Load(Quantity("speed")))] = None
    rotation: Rotation | None = None
    oscillation: Oscillation | None = None
    moving: Annotated[str, Choice(("material", "mesh"))] = "material"
    sector: Annotated[float, Custom(_sector, {"type": "string", "examples": ["60 deg"]})] = 1.0

    def check(self) -> None:
        self.at_most_one("heat_source", "power")
        self.at_most_one("velocity", "rotation", "oscillation")
        if "moving" in self.model_fields_set:
            if not self.moves:
                raise KeyedError("moving", "the body has no 'velocity', 'rotation' or 'oscillation'. Add one.")
            if self.oscillation and self.moving != "mesh":
                raise KeyedError("moving", "an oscillation always moves the mesh. Remove this key.")
        elif self.oscillation:
            object.__setattr__(self, "moving", "mesh")

    @property
    def moves(self) -> bool:
        """Whether the body has any motion."""
        return bool(self.given("velocity", "rotation", "oscillation"))
