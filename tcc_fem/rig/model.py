"""The column in the field solver: one mesh, and a case for each load."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from mpi4py import MPI

import numpy as np

from tcc_fem.core.parallel.errors import on_root
from tcc_fem.errors import InputError
from tcc_fem.io.case import Case
from tcc_fem.io.rig_file import RigFile
from tcc_fem.laws import Orthotropic
from tcc_fem.rig import geometry
from tcc_fem.rig.column import Array, Column
from tcc_fem.rig.stack import interface_tables, joint_of, side_loss
from tcc_fem.solver import Analysis, Result  # here, not later: PETSc starts only when every rank has loaded it

type Tables = dict[str, Any]

_EPOXY = {"density": 2500.0, "specific_heat": 700.0}  # assumed; the plugs are too small for these to matter


def kelvin(temperature: float) -> str:
    """A temperature as a case takes it."""
    return f"{float(temperature)!r} K"


@dataclass(frozen=True)
class Drive:
    """What is applied to the column: the tested joint's pressure (Pa), the power (W) and the coolant (K)."""

    pressure: float | None
    power: float
    coolant: float


class Model:
    """A column that is meshed once, and solved whole by each rank that asks.

    Args:
        comm: The ranks that share the mesh; making the model is collective.
        solid: Mesh in 3D with the holes, and not the axisymmetric section.
    """

    def __init__(self, rig: RigFile, column: Column, comm: MPI.Intracomm, *, solid: bool) -> None:
        self.rig = rig
        self.column = column
        self.solid = solid
        self.heater = next((part.name for part in column.parts if part.role == "heater"), None)
        self._holes = holes = geometry.Holes(rig.holes.diameter, rig.holes.depth)
        size = rig.mesh.size or min(part.radius for part in column.bars) / (2 if solid else 5)
        if solid:
            self._check_holes()
        self.mesh = on_root(
            comm, lambda: geometry.solid_mesh(column, size, holes) if solid else geometry.section_mesh(column, size)
        )
        self._analyses: dict[frozenset[str], Analysis] = {}

    def tables(self, series: str, drive: Drive) -> Tables:
        """The steady case of one load."""
        rig = self.rig
        interfaces = interface_tables(self.rig, series)
        for name in self.loaded(series) if drive.pressure is not None else ():
            interfaces[name]["pressure"] = (drive.pressure or 0.0) * self.column.area / self.area_of(name)
        tables = self.bare_tables(drive)
        for part in rig.parts:
            self.require(part, "conductivity")
            tables["bodies"][part]["material"] = material = rig.parts[part].material
            if material in rig.materials:
                tables["materials"][material] = self._material(part, rig.inputs["materials"][material])
        self.expose(tables, {part.name: side_loss(rig, part, solid=self.solid) for part in self.column.parts})
        return tables | {"interfaces": interfaces}

    def bare_tables(self, drive: Drive) -> Tables:
        """The heater, the coolant and the thermocouples; no materials of parts, no joints and no side loss."""
        rig = self.rig
        column = self.column
        bodies: Tables = {
            name: {} if name in rig.parts else {"material": "epoxy of holes"} for name in self.mesh.bodies
        }
        coolant = kelvin(drive.coolant)
        cooled = {"convection": {"coefficient": rig.coolant.coefficient, "ambient": coolant}}
        boundaries: Tables = {geometry.BOTTOM: cooled if rig.coolant.coefficient else {"temperature": coolant}}
        heated = bodies[self.heater] if self.heater else boundaries.setdefault(geometry.TOP, {})
        heated["power"] = drive.power
        probes = {
            sensor.name: {
                "body": geometry.epoxy_in(sensor.part) if self.solid else sensor.part,
                "at": geometry.bead(column, sensor, self._holes, solid=self.solid),
            }
            for sensor in column.thermocouples
        }
        return {
            "mesh": {"axisymmetric": not self.solid, "degree": 2},
            "materials": {"epoxy of holes": {"conductivity": rig.holes.conductivity} | _EPOXY} if self.solid else {},
            "bodies": bodies,
            "boundaries": boundaries,
            "interfaces": {},
            "probes": probes,
        }

    def expose(self, tables: Tables, losses: dict[str, tuple[float, float]]) -> None:
        """Add each part's side loss: its coefficient of convection and its emissivity."""
        ambient = kelvin(self.column.ambient)
        for part, (coefficient, emissivity) in losses.items():
            side = {"convection": {"coefficient": coefficient, "ambient": ambient}} if coefficient else {}
            side |= {"radiation": {"emissivity": emissivity, "ambient": ambient}} if emissivity else {}
            if side:
                tables["boundaries"][geometry.side_of(part)] = side

    def case(self, tables: Tables) -> Case:
        """The case, whose errors name the rig file."""
        return Case.from_dict(tables, self.rig.folder, self.rig.name)

    def solve(self, tables: Tables, **options: Any) -> Result:
        """Solve a case on this rank alone."""
        case = self.case(tables)
        joints = frozenset(tables["interfaces"])
        earlier = self._analyses.get(joints)
        try:
            analysis = earlier.with_case(case) if earlier else Analysis(case, comm=MPI.COMM_SELF, mesh=self.mesh)
        except InputError as error:
            if "has no path" not in str(error):
                raise
            message = "a joint is open and conducts nothing, so the heat has no way out. Give a load above zero."
            raise self.rig.error("schedule", message) from None
        self._analyses[joints] = analysis
        return analysis.run(**options)

    def readings(self, summary: Tables) -> Array:
        """What the thermocouples read, K."""
        return np.array([summary["probes"][sensor.name] for sensor in self.column.thermocouples])

    def side_heat(self, summary: Tables) -> float:
        """The watts that leave by the sides."""
        sides = (summary["boundaries"].get(geometry.side_of(part.name)) for part in self.column.parts)
        return -sum(side["heat_flow"] for side in sides if side)

    def warnings(self, summary: Tables) -> list[str]:
        """The solver's warnings, less those that the rig file has given, or that are of the rig's own making."""
        own = [warning.partition(": ")[2] for warning in self.rig.warnings]
        own.append(geometry.epoxy_in(""))
        return [warning for warning in summary["warnings"] if not any(text and text in warning for text in own)]

    def area_of(self, interface: str) -> float:
        """The area on which an interface's two parts meet, m²."""
        return min(self.column.part(side).area for side in self.rig.interfaces[interface].between)

    def require(self, part: str, *properties: str) -> None:
        """Refuse a part whose material lacks any of these."""
        name = self.rig.parts[part].material
        material = self.rig.material_of(part)
        if name is None:
            raise self.rig.error(("parts", part, "material"), "the field model needs it. Add it.")
        for key in properties:
            if getattr(material, key) is None:
                raise self.rig.error(("materials", name, key), f"the field model of '{part}' needs it. Add it.")

    def loaded(self, series: str) -> list[str]:
        """The joints whose laws take their pressure from the schedule. A given conductance holds at any load."""
        unloaded = (name for name, each in self.rig.interfaces.items() if each.pressure is None)
        return [name for name in unloaded if joint_of(self.rig, series, name).needs_pressure]

    def _material(self, part: str, table: Tables) -> Tables:
        """In a rig file the last of an orthotropic conductivity's values is the axial one, whatever the mesh."""
        if not isinstance(self.rig.material_of(part).conductivity, Orthotropic) or "conductivity" not in table:
            return table
        values = table["conductivity"]
        return table | {"conductivity": [values[0], values[-2], values[-1]] if self.solid else [values[0], values[-1]]}

    def _check_holes(self) -> None:
        diameter = self._holes.diameter
        sensors = self.column.thermocouples
        beads = np.array([geometry.bead(self.column, sensor, self._holes, solid=True) for sensor in sensors])
        for index, sensor in enumerate(sensors):
            part = self.column.part(sensor.part)
            key = ("thermocouples", sensor.name)
            if min(sensor.position - part.top, part.bottom - sensor.position) < 0.6 * diameter:
                raise self.rig.error(key, f"its hole breaks through an end of '{part.name}'. Move it inwards.")
            for other in np.flatnonzero(np.linalg.norm(beads[:index] - beads[index], axis=1) < 1.1 * diameter):
                raise self.rig.error(key, f"its hole runs into that of '{sensors[other].name}'. Give it an 'angle'.")
