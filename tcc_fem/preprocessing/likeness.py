"""Parts that are alike, and the pattern that names each set of them."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tcc_fem.core.mesh.face import Face
from tcc_fem.core.mortar.sides import measure
from tcc_fem.model.patterns import is_pattern, matching
from tcc_fem.solver.domain.survey import Survey

_ALIKE = 0.03  # two meshes of one curved part differ by nearly this share
_SERIAL = re.compile(r"(?:[-_. ]*\d+|[-_. ](?:[a-zA-Z]|(?i:left|right))|(?<=[a-z])(?:[A-Z]|Left|Right))$")
_NAMELESS = re.compile(r"|part|.*_piece")


@dataclass(frozen=True)
class Shape:
    """The measures of a part that do not depend on where it stands, in SI units.

    Attributes:
        spreads: The root mean square of its extent along each principal axis, from least to greatest.
    """

    volume: float
    area: float
    spreads: tuple[float, ...]

    @property
    def thickness(self) -> float:
        """That of a wall with this volume and surface. A long rod's is its radius."""
        return 2 * self.volume / self.area

    @property
    def length(self) -> float:
        """That of a bar with the same greatest spread."""
        return math.sqrt(12) * self.spreads[-1]

    def is_like(self, other: "Shape") -> bool:
        """Whether the two may be one part, or its mirror image."""
        mine, theirs = ([each.volume, each.area, each.length] for each in (self, other))
        return bool(np.allclose(mine, theirs, rtol=_ALIKE, atol=0))


def shapes_of(survey: Survey) -> dict[str, Shape]:
    """The shape of each body of a mesh that one rank holds whole."""
    domain = survey.domain
    shapes = {}
    for name, tag in domain.tags.items():
        weights = domain.weights[name]
        points = domain.points[domain.dofs[name], : domain.dimension]
        offsets = points - weights @ points / weights.sum()
        spreads = np.sqrt(np.abs(np.linalg.eigvalsh((offsets.T * weights) @ offsets / weights.sum())))
        skin = Face.of(domain.space, domain.skin.facets[domain.skin.bodies == tag])
        area = float(skin.mass_matrices(measure(axisymmetric=domain.axisymmetric)).sum())
        shapes[name] = Shape(domain.volumes[name], area, tuple(spreads.tolist()))
    return shapes


def like_parts(shapes: Mapping[str, Shape]) -> dict[str, list[str]]:
    """The bodies that each table names, by its name or pattern. Like parts have one shape, and one name but its end."""
    sets: list[list[str]] = []
    for name, shape in shapes.items():
        alike = (each for each in sets if _stem(each[0]) == _stem(name) and shapes[each[0]].is_like(shape))
        if found := next(alike, None):
            found.append(name)
        else:
            sets.append([name])
    tables: dict[str, list[str]] = {}
    for names in sets:
        # Two equal parts with no names are as likely the two sides of a joint, in different materials.
        least = 3 if _NAMELESS.fullmatch(_stem(names[0])) else 2
        if len(names) < least or any(is_pattern(name) or "," in name or "}" in name for name in names):
            tables |= {name: [name] for name in names}
        else:
            tables[_pattern(names, list(shapes))] = names
    return tables


def _stem(name: str) -> str:
    return _SERIAL.sub("", name)


def _pattern(names: Sequence[str], known: Sequence[str]) -> str:
    """One that matches these names and no other."""
    start = _stem(names[0])
    start += next((sign for sign in "-_. " if all(name.startswith(start + sign) for name in names)), "")
    if start and set(matching(f"{start}*", known)) == set(names):
        return f"{start}*"
    return start + "{" + ",".join(name.removeprefix(start) for name in names) + "}"
