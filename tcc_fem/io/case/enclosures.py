"""[enclosures.name]"""

from typing import Any, ClassVar

from tcc_fem import model
from tcc_fem.errors import InputError
from tcc_fem.io.case.loads import OF_TIME, LoadOf
from tcc_fem.io.case.reading import KeyedError, inside
from tcc_fem.io.case.section import Nested, Section
from tcc_fem.io.case.values import DIRECTION, LENGTH, ORIGIN, SHARE, TEMPERATURE, Choice, Custom, ListOf, Named, Whole


class SymmetryPlane(Section, model.SymmetryPlane):
    """One of an enclosure's planes of `symmetry`."""

    readers: ClassVar = {"normal": DIRECTION, "origin": ORIGIN}


def _plane(value: Any, key: str | None) -> model.SymmetryPlane:
    """A plane in full, or in short as { x = 0 }."""
    if not isinstance(value, dict) or value.keys().isdisjoint("xyz"):
        return SymmetryPlane.read(value)
    if len(value) > 1:
        raise InputError("give each plane its own table, as in [{ x = 0 }, { y = 0 }].")
    ((axis, position),) = value.items()
    with inside(axis):
        distance = LENGTH.read(position, key)
    normal = DIRECTION.read(axis, key)
    return model.SymmetryPlane(normal=normal, origin=tuple(distance * each for each in normal))


_SHORT_PLANE = {
    "type": "object",
    "properties": {axis: {"type": ["number", "string"]} for axis in "xyz"},
    "additionalProperties": False,
}


class Enclosure(Section, model.Enclosure):
    """[enclosures.name]"""

    readers: ClassVar = {
        "emissivity": Named(SHARE),
        "ambient": LoadOf(TEMPERATURE, OF_TIME),
        "faces": Choice(("all", "inner", "outer")),
        "symmetry": ListOf(Custom(_plane, _SHORT_PLANE, Nested(SymmetryPlane)), 0, 6, "planes"),
        "patches": Whole(1, 6000),
        "rays": Whole(16, 1_000_000),
    }
    synonyms: ClassVar = {"temperature": "ambient", "surfaces": "emissivity", "emissivities": "emissivity"}

    def check(self) -> None:
        if not self.emissivity:
            raise KeyedError("emissivity", "name the boundaries or bodies that radiate, as in { lid = 0.8 }.")
