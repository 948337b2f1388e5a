"""[bodies.name], [bolts.name] and [probes]"""

import math
from typing import Annotated, Any, ClassVar

from tcc_fem import laws, model
from tcc_fem.errors import InputError
from tcc_fem.io.case.loads import OF_STATE, OF_TIME, POWER, LoadOf
from tcc_fem.io.case.reading import KeyedError
from tcc_fem.io.case.section import Nested, Section
from tcc_fem.io.case.values import (
    DIRECTION,
    FLAG,
    LENGTH,
    NAME,
    ORIGIN,
    TEMPERATURE,
    TEXT,
    Choice,
    Custom,
    Quantity,
    vector,
)
from tcc_fem.model.record import Vector

_ANGLE = Quantity("angle", positive=True)
_SIZE = Quantity("length", positive=True)


def _sector(value: Any, key: str | None) -> float:
    share = _ANGLE.read(value, key) / (2 * math.pi)
    if share > 1 + 1e-9 or not isinstance(value, str):
        raise InputError('a sector is an angle with its unit, of at most a whole turn. Write it like "60 deg".')
    return min(share, 1.0)


class Rotation(Section, model.Rotation):
    """A body's `rotation`."""

    readers: ClassVar = {
        "speed": LoadOf(Quantity("angular speed"), OF_TIME),
        "axis": DIRECTION,
        "origin": ORIGIN,
        "revolve": FLAG,
    }


class Oscillation(Section, model.Oscillation):
    """A body's `oscillation`."""

    readers: ClassVar = {"amplitude": vector(LENGTH), "frequency": Quantity("frequency", positive=True)}


class Zone(Section, model.Zone):
    """A body's `zone`."""

    readers: ClassVar = {"size": _SIZE, "reach": Quantity("length", low=0)}


class AxesTable(Section):
    """A body's `axes`."""

    x: Annotated[Vector | None, DIRECTION] = None
    y: Annotated[Vector | None, DIRECTION] = None
    z: Annotated[Vector | None, DIRECTION] = None
    cylindrical: Annotated[Vector | None, DIRECTION] = None
    origin: Annotated[Vector | None, ORIGIN] = None

    def check(self) -> None:
        for axis in "xyz":
            self.at_most_one("cylindrical", axis)
        if self.origin is not None and self.cylindrical is None:
            raise KeyedError("origin", "it is a point of the 'cylindrical' axis. Add that, or remove it.")


def _axes(value: Any, key: str | None) -> laws.CartesianAxes | laws.CylindricalAxes:
    table = AxesTable.read(value)
    if table.cylindrical is not None:
        return laws.CylindricalAxes(table.cylindrical, table.origin or (0.0, 0.0, 0.0))
    return laws.CartesianAxes(**table.given_values())


class Body(Section, model.Body):
    """[bodies.name]"""

    readers: ClassVar = {
        "material": TEXT,
        "heat_source": LoadOf(Quantity("heat source"), OF_STATE),
        "power": POWER,
        "initial_temperature": TEMPERATURE,
        "velocity": vector(LoadOf(Quantity("speed"), OF_TIME)),
        "rotation": Nested(Rotation),
        "oscillation": Nested(Oscillation),
        "moving": Choice(("material", "mesh")),
        "sector": Custom(_sector, {"type": "string", "examples": ["60 deg"]}),
        "axes": Custom(_axes, AxesTable),
        "size": _SIZE,
        "zone": Nested(Zone),
    }
    synonyms: ClassVar = {"temperature": "initial_temperature", "heat_generation": "heat_source", "speed": "velocity"}

    def check(self) -> None:
        self.at_most_one("heat_source", "power")
        self.at_most_one("velocity", "rotation", "oscillation")
        if self.written("moving"):
            if not self.moves:
                raise KeyedError("moving", "the body has no 'velocity', 'rotation' or 'oscillation'. Add one.")
            if self.oscillation and self.moving != "mesh":
                raise KeyedError("moving", "an oscillation always moves the mesh. Remove this key.")


class Bolt(Section, model.Bolt):
    """[bolts.name]"""

    readers: ClassVar = {
        "body": NAME,
        "preload": LoadOf(Quantity("force", low=0), OF_TIME),
        "axis": DIRECTION,
        "at": ORIGIN,
    }


class Probe(Section, model.Probe):
    """One of [probes]."""

    readers: ClassVar = {"body": NAME, "at": vector(LENGTH)}
    synonyms: ClassVar = {"position": "at", "point": "at", "location": "at"}
