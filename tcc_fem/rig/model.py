"""The column in the field solver: one mesh, and a case for each load."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from mpi4py import MPI

import numpy as np

from tcc_fem.core.parallel.errors import on_root
from tcc_fem.errors import NoHeatPathError
from tcc_fem.io.rig_file import RigFile
from tcc_fem.laws import Material, Orthotropic
from tcc_fem.model import Body, Boundary, Case, Convection, History, Interface, MeshSettings, Probe, Radiation
from tcc_fem.model.findings import Finding, without
from tcc_fem.rig import geometry
from tcc_fem.rig.column import Array, Column
from tcc_fem.rig.shields import CHAMBER, Shields
from tcc_fem.rig.stack import joint_of, side_loss
from tcc_fem.solver import Analysis, Result  # here, not later: PETSc starts only when every rank has loaded it

#: A solve's `Result.summary`.
type Summary = Mapping[str, Any]

_EPOXY = "epoxy of holes"
# Assumed; the plugs are too small for these to matter.
_EPOXY_DENSITY = 2500.0
_EPOXY_SPECIFIC_HEAT = 700.0


@dataclass(frozen=True)
class Drive:
    """What is applied to the column: the tested joint's pressure (Pa), the power (W) and the coolant (K).

    `peak_pressure` is the highest pressure that it has borne before.
    """

    pressure: float | None
    power: float
    coolant: float
    peak_pressure: float = 0.0


class Model:
    """A column that is meshed once, and solved whole by each rank that asks.

    Args:
        comm: The ranks that share the mesh; making the model is collective.
        solid: Mesh in 3D with the holes, and not the axisymmetric section.
        shields: Tubes to mesh round the section. They are in each `case`.
        cells_across: The cells along the section's least radius, unless the rig file gives their size.
    """

    def __init__(
        self,
        rig: RigFile,
        column: Column,
        comm: MPI.Intracomm,
        *,
        solid: bool,
        shields: Shields | None = None,
        cells_across: int = 5,
    ) -> None:
        self._shields = shields
        self.rig = rig
        self.column = column
        self.solid = solid
        self.heater = next((part.name for part in column.parts if part.role == "heater"), None)
        self._holes = geometry.Holes(rig.holes.diameter, rig.holes.depth)
        size = rig.mesh.size or min(part.radius for part in column.bars) / (2 if solid else cells_across)
        if solid:
            self._check_holes()
            self.mesh = on_root(comm, lambda: geometry.solid_mesh(column, size, self._holes))
        else:
            self.mesh = on_root(comm, lambda: geometry.section_mesh(column, size, shields.tubes if shields else None))
        self._analyses: dict[frozenset[str], Analysis] = {}

    def case(self, series: str, drive: Drive) -> Case:
        """The steady case of one load."""
        rig = self.rig
        interfaces = rig.interfaces_of(series)
        if drive.pressure is not None:
            for name in self.loaded(series):
                interfaces[name] = self.pressed(name, interfaces[name], drive)
        for part in rig.parts:
            self.require(part, "conductivity")
        losses = {part.name: side_loss(rig, part, solid=self.solid) for part in self.column.parts}
        case = self.bare_case(drive, losses)
        bodies = dict(case.bodies)
        materials = rig.materials | case.materials  # a layer may name any of the file's
        for part, table in rig.parts.items():
            assert table.material is not None
            bodies[part] = bodies[part].replace(material=table.material)
            materials[table.material] = self._in_mesh_axes(rig.material_of(part))
        case = case.replace(bodies=bodies, materials=materials, interfaces=interfaces)
        return self._shields.around(case) if self._shields else case

    def pressed(self, name: str, interface: Interface, drive: Drive) -> Interface:
        """An interface under the drive's load. One that unloads has borne the drive's peak."""
        scale = self.column.area / self.area_of(name)
        interface = interface.replace(pressure=History.constant(scale * (drive.pressure or 0.0)))
        if interface.contact is None or not interface.contact.unloading:
            return interface
        peak = max(scale * drive.peak_pressure, interface.contact.peak_pressure or 0.0)
        return interface.replace(contact=replace(interface.contact, peak_pressure=peak))

    def peak_before(self, series: str, index: int) -> float:
        """The highest pressure on the tested joint at the earlier points of a series, in Pa."""
        earlier = self.rig.schedules[series][:index]
        return max((step.pressure_on(self.column.area) or 0.0 for step in earlier), default=0.0)

    def bare_case(self, drive: Drive, losses: Mapping[str, tuple[float, float]]) -> Case:
        """A case with no joints. Each part's material has the part's name, and is for the caller to add.

        Args:
            drive: The power and the coolant's temperature.
            losses: For each part whose side loses heat, its coefficient of convection and its emissivity.
        """
        rig = self.rig
        power = History.constant(drive.power)
        bodies = {name: Body(material=name if name in rig.parts else _EPOXY) for name in self.mesh.bodies}
        boundaries = {geometry.BOTTOM: self._cooled_end(drive.coolant)}
        if self.heater:
            bodies[self.heater] = bodies[self.heater].replace(power=power)
        else:
            boundaries[geometry.TOP] = Boundary(power=power)
        for part, (coefficient, emissivity) in losses.items():
            if coefficient or emissivity:
                boundaries[geometry.side_of(part)] = self._side(coefficient, emissivity)
        materials = {}
        if self.solid:
            materials[_EPOXY] = Material(_EPOXY, rig.holes.conductivity, _EPOXY_DENSITY, _EPOXY_SPECIFIC_HEAT)
        probes = {
            sensor.name: Probe(
                body=geometry.epoxy_in(sensor.part) if self.solid else sensor.part,
                at=tuple(geometry.bead(self.column, sensor, self._holes, solid=self.solid)),
            )
            for sensor in self.column.thermocouples
        }
        return Case(
            name=rig.name,
            mesh=MeshSettings(axisymmetric=not self.solid, degree=2),
            materials=materials,
            bodies=bodies,
            boundaries=boundaries,
            probes=probes,
        )

    def solve(self, case: Case, **options: Any) -> Result:
        """Solve a case on this rank alone, with the options of `Analysis.run`."""
        return self.analysis(case).run(**options)

    def analysis(self, case: Case) -> Analysis:
        """A case on the column's mesh, ready to run on this rank alone."""
        joints = frozenset(case.interfaces)
        earlier = self._analyses.get(joints)
        try:
            analysis = earlier.with_case(case) if earlier else Analysis(case, comm=MPI.COMM_SELF, mesh=self.mesh)
        except NoHeatPathError:
            message = "a joint is open and conducts nothing, so the heat has no way out. Give a load above zero."
            raise self.rig.error("schedule", message) from None
        self._analyses[joints] = analysis
        return analysis

    def readings(self, summary: Summary) -> Array:
        """What the thermocouples read, K."""
        return np.array([summary["probes"][sensor.name] for sensor in self.column.thermocouples])

    def side_heat(self, summary: Summary) -> float:
        """The watts that leave by the sides."""
        sides = [geometry.side_of(part.name) for part in self.column.parts]
        heats = [summary["boundaries"][side]["heat_flow"] for side in sides if side in summary["boundaries"]]
        if self._shields:
            heats += [summary["enclosures"][CHAMBER]["heat_into"][side] for side in sides]
        return -sum(heats)

    def warnings(self, summary: Summary) -> list[str]:
        """The solver's warnings, less what they say of the epoxy in the holes, which is of the rig's own making."""
        plugs = {geometry.epoxy_in(part) for part in self.rig.parts}

        def is_of_epoxy(finding: Finding) -> bool:
            return finding.table == "bodies" and not plugs.isdisjoint([finding.name, finding.partner])

        return without(summary["warnings"], is_of_epoxy)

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

    def _cooled_end(self, temperature: float) -> Boundary:
        coolant = History.constant(temperature)
        if coefficient := self.rig.coolant.coefficient:
            return Boundary(convection=Convection(coefficient=History.constant(coefficient), ambient=coolant))
        return Boundary(temperature=coolant)

    def _side(self, coefficient: float, emissivity: float) -> Boundary:
        ambient = History.constant(self.column.ambient)
        return Boundary(
            convection=Convection(coefficient=History.constant(coefficient), ambient=ambient) if coefficient else None,
            radiation=Radiation(emissivity=emissivity, ambient=ambient) if emissivity else None,
        )

    def _in_mesh_axes(self, material: Material) -> Material:
        """In a rig file the last of an orthotropic conductivity's values is the axial one, whatever the mesh."""
        if not isinstance(material.conductivity, Orthotropic):
            return material
        values = material.conductivity.components
        across = [values[0], values[-2]] if self.solid else [values[0]]
        return replace(material, conductivity=Orthotropic([*across, values[-1]]))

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
