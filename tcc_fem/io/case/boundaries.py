"""[boundaries.name]"""

from typing import Any, ClassVar

from tcc_fem import model
from tcc_fem.errors import InputError
from tcc_fem.io.case.loads import OF_STATE, OF_TIME, POWER, LoadOf
from tcc_fem.io.case.reading import KeyedError
from tcc_fem.io.case.section import Nested, Section
from tcc_fem.io.case.values import DIRECTION, LENGTH, NAME, ORIGIN, SHARE, TEMPERATURE, Custom, ListOf, Quantity, vector


def _span(quantity: Quantity) -> Custom:
    ends = ListOf(quantity, 2, 2, "values, low and high", single=True)

    def read(value: Any, key: str | None) -> tuple[float, ...]:
        low, high = ends.read(value, key)
        if low > high:
            raise InputError("a range is [low, high]. Swap its ends.")
        return low, high

    return Custom(read, ends)


class Selection(Section, model.Selection):
    """A boundary's `select`."""

    readers: ClassVar = {
        "body": NAME,
        "x": _span(LENGTH),
        "y": _span(LENGTH),
        "z": _span(LENGTH),
        "radius": _span(Quantity("length", low=0)),
        "axis": DIRECTION,
        "origin": ORIGIN,
        "normal": DIRECTION,
    }

    def check(self) -> None:
        if self.radius is None and (written := self.written("axis", "origin")):
            raise KeyedError(written[0], "this key goes with 'radius'. Add that, or remove it.")
        if self.body is None and self.is_remainder:
            raise InputError("say which faces are meant, with any of body, x, y, z, radius and normal.")


class Convection(Section, model.Convection):
    """A boundary's `convection`."""

    readers: ClassVar = {
        "coefficient": LoadOf(Quantity("conductance", low=0), OF_STATE),
        "ambient": LoadOf(TEMPERATURE),
    }
    synonyms: ClassVar = {"h": "coefficient", "htc": "coefficient", "temperature": "ambient"}


class Radiation(Section, model.Radiation):
    """A boundary's `radiation`."""

    readers: ClassVar = {"emissivity": SHARE, "ambient": LoadOf(TEMPERATURE)}
    synonyms: ClassVar = {"temperature": "ambient"}


class Displacement(Section, model.Displacement):
    """A boundary's `displacement`."""

    readers: ClassVar = {"x": LoadOf(LENGTH), "y": LoadOf(LENGTH), "z": LoadOf(LENGTH)}

    def check(self) -> None:
        if not self.given("x", "y", "z"):
            raise InputError("fix at least one of x, y and z, as in { z = 0 }.")


class Boundary(Section, model.Boundary):
    """[boundaries.name]"""

    readers: ClassVar = {
        "select": Nested(Selection),
        "temperature": LoadOf(TEMPERATURE),
        "heat_flux": LoadOf(Quantity("heat flux"), OF_STATE),
        "power": POWER,
        "convection": Nested(Convection),
        "radiation": Nested(Radiation),
        "displacement": Nested(Displacement),
        "normal_pressure": LoadOf(Quantity("pressure")),
        "force": vector(LoadOf(Quantity("force"), OF_TIME)),
    }
    synonyms: ClassVar = {"t": "temperature", "q": "heat_flux", "pressure": "normal_pressure", "heat_flow": "power"}

    def check(self) -> None:
        self.at_most_one("heat_flux", "power")
        for other in ("heat_flux", "power", "convection", "radiation"):
            self.at_most_one("temperature", other)
