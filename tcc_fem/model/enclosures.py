"""Enclosures: faces that exchange heat with each other by radiation."""

from dataclasses import dataclass
from typing import Literal

from tcc_fem.model.load import Load
from tcc_fem.model.record import Record, Vector


@dataclass(frozen=True, kw_only=True)
class SymmetryPlane(Record):
    """A plane beyond which the model goes on as its mirror image, by its unit normal and one of its points in m."""

    normal: Vector
    origin: Vector = (0.0, 0.0, 0.0)


@dataclass(frozen=True, kw_only=True)
class Enclosure(Record):
    """Grey, diffuse faces that radiate to each other.

    Attributes:
        emissivity: By the name of a boundary, a body or a face group, or by a pattern for bodies and boundaries.
        ambient: The temperature in K that escaping rays see. None for an enclosure that is closed.
        faces: Which of the named faces take part: all, those in closed cavities, or the others.
        symmetry: The planes at which the model is cut.
        patches: About how many patches the facets are gathered into. Each receives one flux.
        rays: How many rays leave each patch.
    """

    emissivity: dict[str, float]
    ambient: Load | None = None
    faces: Literal["all", "inner", "outer"] = "all"
    symmetry: tuple[SymmetryPlane, ...] = ()
    patches: int = 1000
    rays: int = 2048
