"""Radiation shields that are drawn: tubes round the column, which float at their own temperatures in an enclosure."""

from collections.abc import Mapping
from dataclasses import dataclass

from tcc_fem.io.rig_file import RigFile
from tcc_fem.laws import Material
from tcc_fem.model import Body, Boundary, Case, Convection, Enclosure, History, Selection
from tcc_fem.rig.column import Column
from tcc_fem.rig.geometry import Tube, side_of
from tcc_fem.rig.stack import SHIELD_EMISSIVITY

#: The name of the enclosure in a case.
CHAMBER = "chamber"
_METAL = "metal of shields"
# About aluminium's.
_DENSITY = 2700.0
_SPECIFIC_HEAT = 900.0


@dataclass(frozen=True)
class Shields:
    """The tubes of a rig file, by the names of their bodies."""

    rig: RigFile
    tubes: Mapping[str, Tube]

    @classmethod
    def of(cls, rig: RigFile, column: Column) -> "Shields | None":
        """Those that the file draws, if any."""
        table = rig.surroundings
        if not table.shield_diameters:
            return None
        key = "surroundings.shield_diameters"
        if rig.mesh.geometry == "3d":
            raise rig.error(key, 'shields are drawn only in the section. Use mesh.geometry = "axisymmetric".')
        for name, part in {
            "surroundings": table,
            **{f"parts.{name}": each for name, each in rig.parts.items()},
        }.items():
            if others := part.given("shields", "insulation", *([] if part is table else ["shield_emissivity"])):
                raise rig.error(f"{name}.{others[0]}", "it does not go with 'shield_diameters'. Remove one of them.")
        if table.emissivity is None:
            raise rig.error("surroundings.emissivity", "radiation shields need the emissivity of the parts. Add it.")
        tubes = {}
        reached = max(part.radius for part in column.parts)
        for number, diameter in enumerate(sorted(table.shield_diameters), 1):
            if diameter / 2 <= reached:
                inside = f"what is inside it, which is {2e3 * reached:.4g} mm across"
                raise rig.error(key, f"a shield of {1e3 * diameter:.4g} mm does not clear {inside}. Widen it.")
            reached = diameter / 2 + table.shield_thickness
            tubes[f"radiation shield {number}"] = Tube(diameter / 2, reached)
        return cls(rig, tubes)

    def around(self, case: Case) -> Case:
        """The case, whose sides radiate to the shields and to each other, and no longer straight to the room."""
        table = self.rig.surroundings
        sides = [side_of(part) for part in self.rig.parts]
        boundaries = dict(case.boundaries)
        emissivities = dict.fromkeys(self.tubes, table.shield_emissivity or SHIELD_EMISSIVITY)
        for name in sides:
            side = boundaries.get(name, Boundary())
            emissivities[name] = side.radiation.emissivity if side.radiation else 0.0
            boundaries[name] = side.replace(radiation=None)
        ambient = History.constant(table.temperature)
        if table.convection:
            cooling = Convection(coefficient=History.constant(table.convection), ambient=ambient)
            boundaries |= {
                f"faces of {name}": Boundary(select=Selection(body=name), convection=cooling) for name in self.tubes
            }
        return case.replace(
            materials=case.materials | {_METAL: Material(_METAL, table.shield_conductivity, _DENSITY, _SPECIFIC_HEAT)},
            bodies=case.bodies | dict.fromkeys(self.tubes, Body(material=_METAL)),
            boundaries=boundaries,
            enclosures={CHAMBER: Enclosure(emissivity=emissivities, ambient=ambient)},
        )
