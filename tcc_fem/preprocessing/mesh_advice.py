"""The mesh settings that `init` suggests. benchmarks/init_mesh.py measures their error on a bolted box."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from tcc_fem.preprocessing.likeness import Shape
from tcc_fem.solver.domain.survey import Survey

_CELLS_ACROSS = 20  # the diagonal of the model
_CELLS_ALONG = 2.5  # the length of a small part
_WALL = 6  # thicknesses: a quadratic cell of this length still bends as the wall does
_FOIL = 3  # a foil follows what it lies on, so its cells need be no more times smaller than the largest
_SLENDER = 10  # thicknesses: a longer part bends
_ZONE_SIZE = 0.75  # of a bolt's diameter
_ZONE_REACH = 0.5  # likewise, beyond its head
_FASTENER = re.compile(r"bolt|screw|stud|rivet|schraube", re.IGNORECASE)


@dataclass(frozen=True)
class MeshAdvice:
    """Sizes for a geometry that is meshed with degree 2. Lengths are in m.

    Attributes:
        size: That of the largest cells.
        cells_per_circle: Fewer do where bolts' zones set the size round the holes.
        sizes: That of each part that needs smaller cells.
        zones: The size and the reach of the zone round each bolt.
    """

    size: float
    cells_per_circle: int
    sizes: dict[str, float] = field(default_factory=dict)
    zones: dict[str, tuple[float, float]] = field(default_factory=dict)


def find_bolts(survey: Survey, shapes: Mapping[str, Shape]) -> list[str]:
    """The parts of a 3D model that join others, and that are named as bolts or are small, long and round."""
    found = []
    for name, shape in shapes.items() if survey.domain.dimension == 3 else ():
        partners = {side for touch in survey.touching if name in touch.between for side in touch.between} - {name}
        least, middle, most = shape.spreads
        is_shaped = middle < 1.1 * least and most > 1.5 * middle and shape.length < 0.3 * survey.domain.size
        is_named = _FASTENER.search(name) and middle < 1.5 * least
        if len(partners) >= 2 and (is_shaped or is_named):
            found.append(name)
    return found


def parts_bend(shapes: Mapping[str, Shape]) -> bool:
    """Whether a part is slender, so that linear cells would be too stiff for it."""
    return any(shape.length > _SLENDER * shape.thickness for shape in shapes.values())


def advise(survey: Survey, shapes: Mapping[str, Shape], size: float | None = None) -> MeshAdvice:
    """Sizes for thin walls, small parts and the zones round bolts. `size` is the largest, if the user gave one."""
    corners = np.concatenate([body.bounds for body in survey.bodies.values()])
    size = size or float(np.linalg.norm(np.ptp(corners, axis=0))) / _CELLS_ACROSS
    bolts = find_bolts(survey, shapes)
    advice = MeshAdvice(size, 10 if bolts else 16)
    for name, shape in shapes.items():
        own = min(max(_WALL * shape.thickness, size / _FOIL), shape.length / _CELLS_ALONG)
        if name in bolts:
            diameter = 2 * shape.thickness
            advice.zones[name] = (_ZONE_SIZE * diameter, _ZONE_REACH * diameter)
        elif own < 0.9 * size:
            advice.sizes[name] = own
    return advice
