"""The electrical analogue (Leung 1995, chapter 8): potential for temperature, and current for heat flow."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from tcc_fem.io.rig_file import Step
from tcc_fem.laws import Constant
from tcc_fem.rig.campaign import place_of
from tcc_fem.rig.model import Drive, Model, Summary
from tcc_fem.rig.stack import joint_of

# Every law is proportional to conductivity, so the problem is scaled to thermal sizes and its answer scaled back.
_CONDUCTIVITY = 100.0
_FLUX = 1e3
_GROUND = 300.0


@dataclass(frozen=True)
class ElectricalPoint:
    """One load, in SI units: conductances are in S/m², and `voltage` is between the taps nearest to the joint."""

    series: str
    step: Step
    pressure: float | None
    voltage: float
    bulk_resistance: float
    contact_resistance: float
    imposed: float
    film_factor: float
    warnings: tuple[str, ...]


def electrical_point(model: Model, series: str, index: int) -> ElectricalPoint:
    """Pass the current through the column, and take the specimens' bulk resistance off V/I, as in Leung's Eq. 8.1."""
    rig = model.rig
    column = model.column
    step = model.rig.schedules[series][index]
    assert rig.electrical is not None
    tested = rig.tested_interface
    if tested is None or (contact := joint_of(rig, series, tested).contact) is None or contact.model == "none":
        raise rig.error("electrical", "the tested joint must be one interface with a 'contact' model, and no foil.")
    if contact.ballistic:
        raise rig.error(("interfaces", tested, "contact"), "an electrical test has no 'ballistic' term. Remove it.")
    pressure = step.pressure_on(column.area)
    if not pressure:
        raise rig.error(place_of(rig, series, index), "with no load, no current passes. Give a pressure above zero.")
    taps = [column.sensors_in(part) for part in (column.upper, column.lower)]
    if not all(map(len, taps)):
        raise rig.error("thermocouples", "too few sensors: they are the voltage taps, and each side needs one.")
    above = taps[0][-1]
    below = taps[1][0]

    conductivities = {}
    for name in rig.parts:
        model.require(name, "resistivity")
        electrical = rig.material_of(name).electrical(rig.electrical.temperature).conductivity
        conductivities[name] = float(electrical(0.0))  # type: ignore[misc, operator]
    scale = _CONDUCTIVITY / conductivities[column.upper.name]
    drive = Drive(pressure, _FLUX * column.area, _GROUND, model.peak_before(series, index))
    case = model.bare_case(drive, {})
    materials = {
        name: replace(rig.material_of(name), name=name, conductivity=Constant(scale * conductivity))
        for name, conductivity in conductivities.items()
    }
    # Gas and radiation carry no current. The other joints are in series outside the taps, so they are left bonded.
    joint = model.pressed(tested, rig.interfaces_of(series)[tested].replace(gap=None, radiation=None), drive)
    case = case.replace(materials=case.materials | materials, interfaces={tested: joint})
    summary: Summary = model.solve(case).summary

    readings = model.readings(summary)
    resistance = scale * (readings[above] - readings[below]) / drive.power
    lengths = column.upper.bottom - column.positions[above], column.positions[below] - column.lower.top
    sides = column.upper, column.lower
    bulk = float(np.sum([L / (conductivities[part.name] * part.area) for L, part in zip(lengths, sides, strict=True)]))
    warnings = [warning for warning in model.warnings(summary) if warning.startswith(f"interfaces.{tested}")]
    for side in sides:
        if warning := rig.material_of(side.name).range_warning("resistivity", rig.electrical.temperature):
            warnings.append(f"At {rig.electrical.temperature:g} K, {warning}. Give the material's resistivity.")
    return ElectricalPoint(
        series=series,
        step=step,
        pressure=drive.pressure,
        voltage=float(resistance * rig.electrical.current),
        bulk_resistance=bulk,
        contact_resistance=float(resistance - bulk),
        imposed=summary["interfaces"][tested]["mean_conductance"] / scale,
        film_factor=contact.film_factor,
        warnings=tuple(warnings),
    )
