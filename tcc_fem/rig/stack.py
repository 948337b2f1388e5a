"""From a rig file to its column, its joint and its side loss."""

from __future__ import annotations

from math import log, pi, sqrt
from typing import Any

from tcc_fem.errors import InputError, suggest
from tcc_fem.io.rig_file import RigFile
from tcc_fem.laws import STEFAN_BOLTZMANN, Joint, Orthotropic
from tcc_fem.rig.column import Column, HeatFlowSource, Part, Thermocouple, Uncertainties

SHIELD_EMISSIVITY = 0.05  # of aluminium foil


def column_of(rig: RigFile) -> Column:
    """The column that data reduction sees."""
    parts: dict[str, Part] = {}
    top = 0.0
    for name, table in rig.parts.items():
        shape = table if table.area else rig.column
        conductivity = rig.material_of(name).conductivity
        axial = conductivity.components[-1] if isinstance(conductivity, Orthotropic) else conductivity
        if axial is None and table.role == "meter":
            raise rig.error(("parts", name, "material"), "a meter needs a material whose conductivity is known.")
        parts[name] = Part(name, table.role, top, table.length, shape.area or 0.0, axial, shape.width is not None)
        top += table.length
    sensors = tuple(
        Thermocouple(name, each.part, parts[each.part].top + each.depth(parts[each.part].length), each.angle)
        for name, each in rig.thermocouples.items()
    )
    stated = Uncertainties(**rig.uncertainty.given_values())
    source = _heat_flow(rig, parts)
    return Column(tuple(parts.values()), sensors, rig.between, source, stated, rig.surroundings.temperature)


def _heat_flow(rig: RigFile, parts: dict[str, Part]) -> HeatFlowSource:
    possible: dict[HeatFlowSource, bool] = {
        "meter": any(part.role == "meter" for part in parts.values()),
        "specimens": all(parts[name].conductivity for name in rig.between),
        "power": True,
    }
    source = rig.column.heat_flow or next(name for name, can in possible.items() if can)
    if not possible[source]:
        lack = 'no part has the role "meter"' if source == "meter" else "the specimens' conductivity is not given"
        raise rig.error("column.heat_flow", f"{lack}. Give it, or choose another source.")
    return source


def chosen_series(rig: RigFile, names: list[str] | None) -> list[str]:
    """Those of the file's series that were asked for; by default all."""
    for name in names or ():
        if name not in rig.series:
            raise InputError(f"{rig.name} has no series '{name}'. {suggest(name, rig.series)}")
    return [name for name in rig.schedules if not names or name in names]


def joint_of(rig: RigFile, series: str, interface: str) -> Joint:
    """The laws of one interface."""
    table = rig.interfaces_of(series)[interface]
    try:
        return table.joint([rig.material_of(side) for side in table.between], rig.materials)
    except InputError as error:
        raise rig.error(("interfaces", interface), str(error)) from None


def side_loss(rig: RigFile, part: Part, *, solid: bool) -> tuple[float, float]:
    """The coefficient of convection and the emissivity with which a part's side sees the surroundings."""

    def setting(key: str) -> Any:
        own = getattr(rig.parts[part.name], key)
        return getattr(rig.surroundings, key) if own is None else own

    coefficient = setting("convection") or 0.0
    emissivity = setting("emissivity") or 0.0
    if shields := setting("shields"):
        if setting("emissivity") is None:
            raise rig.error("surroundings.emissivity", "radiation shields need the emissivity of the parts. Add it.")
        each = 2 / (setting("shield_emissivity") or SHIELD_EMISSIVITY) - 1
        emissivity /= 1 + emissivity * shields * each
    if sleeve := setting("insulation"):
        # The sleeve's outside is near the temperature of the surroundings, and at it if nothing else is given.
        outside = coefficient + 4 * emissivity * STEFAN_BOLTZMANN * rig.surroundings.temperature**3
        growth = 1 + sleeve.thickness / part.half_width
        resistance = part.half_width * log(growth) / sleeve.conductivity + (1 / (growth * outside) if outside else 0)
        coefficient = 1 / resistance
        emissivity = 0.0
    elif rig.surroundings.in_gas and setting("convection") is None:
        raise rig.error(
            "surroundings.convection",
            'a gas takes heat from the sides. Give a coefficient, like "8 W/(m^2 K)" in still air, or an insulation.',
        )
    perimeter = 2 / sqrt(pi) if part.square and not solid else 1.0  # a square's, over that of its equal circle
    return coefficient * perimeter, min(emissivity * perimeter, 1.0)
