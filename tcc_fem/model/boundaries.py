"""Boundaries, and the conditions on them."""

from dataclasses import dataclass, fields

from tcc_fem.model.load import Load
from tcc_fem.model.record import Record, Vector


@dataclass(frozen=True, kw_only=True)
class Selection(Record):
    """Faces chosen by position. Each of `x`, `y`, `z` and `radius` is a (low, high) pair in m, which may be equal.

    Attributes:
        body: The body whose faces are meant; by default any.
        axis: The unit vector from which the radius is measured.
        origin: A point of that axis, in m.
        normal: The faces' outward unit normal.
    """

    body: str | None = None
    x: tuple[float, float] | None = None
    y: tuple[float, float] | None = None
    z: tuple[float, float] | None = None
    radius: tuple[float, float] | None = None
    axis: Vector | None = None
    origin: Vector = (0.0, 0.0, 0.0)
    normal: Vector | None = None

    @property
    def is_remainder(self) -> bool:
        """Whether this is every free face of the body that no other boundary names."""
        return not self.given("x", "y", "z", "radius", "normal")


@dataclass(frozen=True, kw_only=True)
class Convection(Record):
    """Heat lost to a fluid, with the coefficient in W/(m² K) and the ambient temperature in K."""

    coefficient: Load
    ambient: Load


@dataclass(frozen=True, kw_only=True)
class Radiation(Record):
    """Heat radiated to large surroundings, whose ambient temperature is in K."""

    emissivity: float
    ambient: Load


@dataclass(frozen=True, kw_only=True)
class Displacement(Record):
    """Fixed components of displacement, in m. The others are free."""

    x: Load | None = None
    y: Load | None = None
    z: Load | None = None


@dataclass(frozen=True, kw_only=True)
class Boundary(Record):
    """A face group of the mesh, or faces chosen by position. A fixed temperature excludes other thermal conditions.

    Attributes:
        temperature: In K.
        heat_flux: Into the solid, in W/m².
        power: Into the solid, in W, spread evenly over the faces.
        normal_pressure: In Pa.
        force: Its components in N.
    """

    select: Selection | None = None
    temperature: Load | None = None
    heat_flux: Load | None = None
    power: Load | None = None
    convection: Convection | None = None
    radiation: Radiation | None = None
    displacement: Displacement | None = None
    normal_pressure: Load | None = None
    force: tuple[Load, ...] | None = None

    @property
    def conditions(self) -> list[str]:
        """The names of the conditions that it has."""
        return self.given(*(field.name for field in fields(self) if field.name != "select"))
