"""[boundaries.name]"""

from typing import Annotated, Any, ClassVar

from tcc_fem.errors import InputError
from tcc_fem.io.case.loads import Load
from tcc_fem.io.case.mechanics import Displacement
from tcc_fem.io.case.section import KeyedError, Section
from tcc_fem.io.case.values import (
    DIRECTION,
    LENGTH,
    NAME,
    ORIGIN,
    SHARE,
    TEMPERATURE,
    Custom,
    ListOf,
    Quantity,
    Vector,
    vector,
)
from tcc_fem.model.history import History


def _span(quantity: Quantity) -> Custom:
    ends = ListOf(quantity, 2, 2, "values, low and high", single=True)

    def read(value: Any, key: str | None) -> tuple[float, ...]:
        low, high = ends.read(value, key)
        if low > high:
            raise InputError("a range is [low, high]. Swap its ends.")
        return low, high

    return Custom(read, ends)


class Selection(Section):
    """Faces chosen by position. Each position is a (low, high) pair, which are equal if one value was given."""

    body: Annotated[str | None, NAME] = None
    x: Annotated[tuple[float, float] | None, _span(LENGTH)] = None
    y: Annotated[tuple[float, float] | None, _span(LENGTH)] = None
    z: Annotated[tuple[float, float] | None, _span(LENGTH)] = None
    radius: Annotated[tuple[float, float] | None, _span(Quantity("length", low=0))] = None
    axis: Annotated[Vector | None, DIRECTION] = None
    origin: Annotated[Vector, ORIGIN] = (0.0, 0.0, 0.0)
    normal: Annotated[Vector | None, DIRECTION] = None

    def check(self) -> None:
        if self.radius is None and (given := sorted({"axis", "origin"} & self.model_fields_set)):
            raise KeyedError(given[0], "this key goes with 'radius'. Add that, or remove it.")
        if self.body is None and self.is_remainder:
            raise InputError("say which faces are meant, with any of body, x, y, z, radius and normal.")

    @property
    def is_remainder(self) -> bool:
        """Whether this is every free face of the body that no other boundary names."""
        return not self.given("x", "y", "z", "radius", "normal")


class Convection(Section):
    """Heat lost to a fluid."""

    synonyms: ClassVar = {"h": "coefficient", "htc": "coefficient", "temperature": "ambient"}

    coefficient: Annotated[History, Load(Quantity("conductance", low=0))]
    ambient: Annotated[History, Load(TEMPERATURE)]


class Radiation(Section):
    """Heat radiated to large surroundings."""

    synonyms: ClassVar = {"temperature": "ambient"}

    emissivity: Annotated[float, SHARE]
    ambient: Annotated[History, Load(TEMPERATURE)]


class Boundary(Section):
    """A face group of the mesh, or faces chosen by position. Flux and power are into the solid."""

    synonyms: ClassVar = {"t": "temperature", "q": "heat_flux", "pressure": "normal_pressure", "heat_flow": "power"}

    select: Selection | None = None
    temperature: Annotated[History | None, Load(TEMPERATURE)] = None
    heat_flux: Annotated[History | None, Load(Quantity("heat flux"))] = None
    power: Annotated[History | None, Load(Quantity("power"))] = None
    convection: Convection | None = None
    radiation: Radiation | None = None
    displacement: Displacement | None = None
    normal_pressure: Annotated[History | None, Load(Quantity("pressure"))] = None
    force: Annotated[tuple[History, ...] | None, vector(Load(Quantity("force")))] = None

    def check(self) -> None:
        self.at_most_one("heat_flux", "power")
        for other in ("heat_flux", "power", "convection", "radiation"):
            self.at_most_one("temperature", other)
