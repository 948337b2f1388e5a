"""The order of a joint's parts from side 1 to side 2: its coatings, its layers, and the places where faces meet."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from tcc_fem.errors import InputError
from tcc_fem.laws.layers import Layer
from tcc_fem.laws.materials import Material
from tcc_fem.laws.pair import Pair
from tcc_fem.laws.paths.coating import CoatingBulk
from tcc_fem.laws.paths.layers import Bulk
from tcc_fem.laws.paths.radiation import Radiation
from tcc_fem.laws.paths.series import Resistor
from tcc_fem.laws.surfaces import Surface

_SMOOTH = Surface(0.0, 0.0)


@dataclass(frozen=True, eq=False)
class Meeting:
    """Two faces with a contact law between them, of which one or both are a layer's.

    Attributes:
        place: How many layers lie between it and side 1.
        clearance_share: How much of the joint's clearance opens here.
    """

    place: int
    surfaces: tuple[Surface, Surface]
    materials: tuple[Material, Material]
    radiation: Radiation | None
    clearance_share: float = 0.0

    @property
    def name(self) -> str:
        """What it is called in results."""
        return f"contact {self.place + 1}"


def meetings_of(layers: Sequence[Layer], pair: Pair, radiation: Radiation | None) -> list[Meeting]:
    """Where a contact law acts: wherever a rough face meets a solid one. They share a clearance no grease fills."""
    fronts = [(layer.surfaces or (_SMOOTH, _SMOOTH))[0] for layer in layers] + [pair.surfaces[1]]
    backs = [pair.surfaces[0]] + [(layer.surfaces or (_SMOOTH, _SMOOTH))[1] for layer in layers]
    solids = [pair.materials[0], *(layer.solid for layer in layers), pair.materials[1]]
    is_solid = [True, *(layer.meets_by_law for layer in layers), True]
    outer = radiation.emissivity if radiation else (None, None)
    emissivities = [outer[0], *(layer.emissivity for layer in layers), outer[1]]
    found = []
    for place, (faces, materials) in enumerate(zip(zip(backs, fronts, strict=True), pairwise(solids), strict=True)):
        if not (is_solid[place] and is_solid[place + 1]) or all(face.roughness == 0 for face in faces):
            continue
        own = [each for each in emissivities[place : place + 2] if each is not None]
        if radiation and len(own) < 2:
            raise InputError("With 'radiation', a layer that meets a rough face needs its own 'emissivity'.")
        found.append(Meeting(place, faces, materials, Radiation(own) if radiation else None))
    if any(layer.grease for layer in layers):
        return found
    return [replace(each, clearance_share=1 / len(found)) for each in found]


def in_order(layers: Sequence[Layer], pair: Pair, contacts: Callable[[int], list[Resistor]]) -> list[Resistor]:
    """Every part of the joint. `contacts(place)` gives what lies after so many layers."""
    greases = sum(layer.grease for layer in layers)
    parts = [*_coating("coating 1", pair, 0), *contacts(0)]
    for place, layer in enumerate(layers, 1):
        sheet = Pair(layer.surfaces or Pair.surfaces, (layer.solid, layer.solid))
        parts += _coating(f"coating 1 of layer {place}", sheet, 0)
        parts.append(Bulk(f"layer {place}", layer, 1 / greases if layer.grease else 0.0))
        parts += _coating(f"coating 2 of layer {place}", sheet, 1)
        parts += contacts(place)
    return parts + _coating("coating 2", pair, 1)


def _coating(name: str, pair: Pair, side: int) -> list[Resistor]:
    coating = pair.surfaces[side].coating
    return [CoatingBulk(name, coating, pair, side)] if coating else []
