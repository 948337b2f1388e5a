"""Bodies, their motion, and the bolts and probes in them."""

from dataclasses import dataclass
from typing import Literal

from tcc_fem.laws.axes import Axes
from tcc_fem.model.load import Load
from tcc_fem.model.record import Record, Vector


@dataclass(frozen=True, kw_only=True)
class Rotation(Record):
    """Turning about an axis, anticlockwise as seen from its tip.

    Attributes:
        speed: In rad/s.
        axis: A unit vector. By default it is z, or y in an axisymmetric model.
        origin: A point of the axis, in m.
        revolve: Whether a round part of a CAD file is meshed by sweeping its section about the axis.
    """

    speed: Load
    axis: Vector | None = None
    origin: Vector = (0.0, 0.0, 0.0)
    revolve: bool = True


@dataclass(frozen=True, kw_only=True)
class Oscillation(Record):
    """The displacement amplitude × sin(2π frequency t), with the amplitude in m and the frequency in Hz."""

    amplitude: Vector
    frequency: float


@dataclass(frozen=True, kw_only=True)
class Zone(Record):
    """Cells of at most `size`, in every part, within `reach` of the box round a body. Both are in m."""

    size: float
    reach: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Body(Record):
    """A cell group of the mesh. It has at most one kind of heating, and one kind of motion.

    Attributes:
        material: The name of one of the case's materials, or of a built-in one.
        heat_source: In W/m³.
        power: In W, spread evenly over the body.
        initial_temperature: In K.
        velocity: Its components in m/s.
        moving: Whether the material flows through a still mesh, or the mesh moves. An oscillation moves the mesh.
        sector: The share of the whole circle that an axisymmetric body covers.
        axes: The directions of its material's orthotropic conductivity. By default they are the model's.
        size: That of its largest cells in m, when a geometry is meshed.
        zone: Finer cells round it, likewise.
    """

    material: str
    heat_source: Load | None = None
    power: Load | None = None
    initial_temperature: float | None = None
    velocity: tuple[Load, ...] | None = None
    rotation: Rotation | None = None
    oscillation: Oscillation | None = None
    moving: Literal["material", "mesh"] = "material"
    sector: float = 1.0
    axes: Axes | None = None
    size: float | None = None
    zone: Zone | None = None

    def __post_init__(self) -> None:
        if self.oscillation:
            object.__setattr__(self, "moving", "mesh")

    @property
    def moves(self) -> bool:
        """Whether the body has any motion."""
        return bool(self.given("velocity", "rotation", "oscillation"))


@dataclass(frozen=True, kw_only=True)
class Bolt(Record):
    """A body that is tightened along its axis.

    Attributes:
        body: Its name, or a pattern. If it is empty, the bolt's own name is the body's.
        preload: In N.
        axis: A unit vector. By default it is found from the body's shape.
        at: A point of the section across which it is tightened, in m. By default it is in the free shank.
    """

    body: str = ""
    preload: Load
    axis: Vector | None = None
    at: Vector | None = None


@dataclass(frozen=True, kw_only=True)
class Probe(Record):
    """A point of a body, in m, whose temperature is reported."""

    body: str
    at: Vector
