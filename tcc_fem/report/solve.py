"""The report of `tcc-fem solve`."""

from __future__ import annotations

import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tcc_fem.errors import ContactWarning
from tcc_fem.io.formatting import format_value
from tcc_fem.io.results import ResultFolder
from tcc_fem.model.piece import Piece
from tcc_fem.report import solve_tables
from tcc_fem.report.crossings import find_crossings, profile
from tcc_fem.report.history import history_plots
from tcc_fem.report.maps import add_maps
from tcc_fem.report.page import Page
from tcc_fem.report.pictures import Field, field_pictures
from tcc_fem.report.plots import bar_plot
from tcc_fem.report.simplices import cut, mirrored, points_of
from tcc_fem.report.tables import TO_CELSIUS, TableColumn
from tcc_fem.report.views import extent

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

    from tcc_fem.model import Case

_MOST_MAPPED = 12  # joints; the field files have them all
_MAPPED = [
    Field("conductance", "Conductance", "W/(m² K)"),
    Field("pressure", "Pressure", "Pa"),
    Field("heat_flux", "Heat flux", "W/m²"),
    Field("jump", "Jump", "K"),
    Field("gap", "Open gap", "m"),
    Field("speed", "Sliding speed", "m/s"),
    Field("frictional_flux", "Frictional heat", "W/m²"),
    Field("flash_temperature_rise", "Flash temperature rise", "K"),
]


def write_solve_report(
    folder: ResultFolder,
    comm: Intracomm | None,
    *,
    case: Case,
    summary: Mapping[str, Any],
    surface: Piece,
    volume: Piece,
    interfaces: Mapping[str, Piece],
    history: Mapping[str, Sequence[float]] | None,
    worn: Mapping[str, Mapping[str, Piece]] | None = None,
) -> None:
    """Write `report.html`. Collective.

    Args:
        summary: The JSON document, the same on every rank.
        surface: Each body's outer facets in 3D, and the cells in 2D, with the temperature and the bodies' tags.
        volume: The cells, with the same fields.
        interfaces: Each joint's facets and fields.
        history: Columns such as "probes.tc1 [K]", of which the first is the time. Rank 0's count.
        worn: By joint and body, the facets that have worn, with their depth.
    """
    ranks = folder.comm if comm is None else comm
    try:
        page = _page(_Report(case, summary, ranks), surface, volume, interfaces, history, worn or {})
    except Exception as error:
        if ranks.size > 1:
            raise  # the other ranks are waiting inside a collective call
        # A drawing is not worth the results of a long solve.
        warnings.warn(f"The report could not be drawn ({error!r}). The other results are whole.", ContactWarning, 2)
    else:
        page.write(folder)


def _page(
    report: _Report,
    surface: Piece,
    volume: Piece,
    interfaces: Mapping[str, Piece],
    history: Mapping[str, Sequence[float]] | None,
    worn: Mapping[str, Mapping[str, Piece]],
) -> Page:
    # The joints that pass the most heat come first. Rounding keeps equal ones in the case's order.
    heat = {name: float(f"{report.heat_through(name):.2g}") for name in interfaces}
    joints = {name: interfaces[name] for name in sorted(heat, key=lambda name: -heat[name])[:_MOST_MAPPED]}
    report.add_headlines(next(iter(joints), None))
    report.add_temperature(surface, volume, joints)
    if history:
        report.page.section("History")
        report.page.figures(*history_plots(history, report.temperature))
    if joints:
        report.add_interfaces(joints)
    if worn:
        report.add_wear(worn)
    report.add_balance()
    report.add_sources()
    return report.page


class _Report:
    def __init__(self, case: Case, summary: Mapping[str, Any], comm: Any) -> None:
        self._case = case
        self._summary = summary
        self._comm = comm
        self._solid = summary["dimension"] == 3
        plane = not (self._solid or summary["axisymmetric"])
        shape = "plane, per metre of depth" if plane else "3D" if self._solid else "axisymmetric"
        when = (
            f"At {format_value(summary['time'])} s, after {summary['steps']:,} steps" if case.time else "Steady state"
        )
        subtitle = f"{when} · {shape} · {summary['dofs']:,} unknowns · {Path(case.name).name}"
        self.page = Page(case.title or Path(case.name).stem, subtitle)
        # Temperatures are shown as the user wrote them.
        self.temperature = Field("temperature", "Temperature", "K")
        if re.search(r"\d\s*(deg\w*\s*|[°º]\s*)?(C|℃|celsius)'", str(case.inputs), re.IGNORECASE):
            self.temperature = replace(self.temperature, unit="°C", offset=TO_CELSIUS)
        self._units = solve_tables.SolveUnits(celsius=self.temperature.unit == "°C", plane=plane)

    def _add_table(
        self, subject: str, entries: Mapping[str, Mapping[str, Any]], columns: Sequence[TableColumn], title: str = ""
    ) -> None:
        self.page.add_table(self._units.table(subject, entries, columns, title).without_blank_columns())

    def heat_through(self, joint: str) -> float:
        return max(map(abs, self._summary["interfaces"][joint]["heat_into"]))

    def add_headlines(self, joint: str | None) -> None:
        summary = self._summary
        facts = {}
        bodies = summary["bodies"]
        in_time = self._case.time is not None
        key = "peak_temperature" if in_time else "max_temperature"
        hottest = max((body[key], name) for name, body in bodies.items())
        coldest = min((body["min_temperature"], name) for name, body in bodies.items())
        labels = ("Peak", "Coldest at the end") if in_time else ("Hottest", "Coldest")
        for label, (value, name) in zip(labels, (hottest, coldest), strict=True):
            facts[f"{label}, in {name}"] = f"{format_value(value + self.temperature.offset)} {self.temperature.unit}"
        if joint and (values := summary["interfaces"][joint])["area"]:
            facts[f"Mean jump at {joint}"] = f"{format_value(abs(values['mean_jump']), 4)} K"
            facts[f"Conductance of {joint}"] = f"{format_value(values['mean_conductance'], 4)} W/(m² K)"
        facts["Energy imbalance"] = format_value(summary["energy_imbalance"], 2)
        self.page.facts(facts)
        self.page.warnings(summary["warnings"])

    def add_temperature(self, surface: Piece, volume: Piece, joints: Mapping[str, Piece]) -> None:
        case = self._case
        page = self.page
        comm = self._comm
        bodies = self._summary["bodies"]
        tags = {name: body["tag"] for name, body in bodies.items()}
        low = min(body["min_temperature"] for body in bodies.values()) + self.temperature.offset
        high = max(body["max_temperature"] for body in bodies.values()) + self.temperature.offset
        field = replace(self.temperature, limits=(low, high))
        marks = {
            name: probe.at
            for name, probe in case.probes.items()
            if not self._solid and case.bodies[probe.body].moving != "mesh"
        }
        page.section("Temperature")
        if self._solid:
            page.figures(
                *field_pictures(surface, [field], comm, bodies=tags, caption="On the outside.", room=(640, 340))
            )
        (inner, bottom, _), (outer, top, _) = extent(points_of(surface), comm)
        is_column = self._summary["axisymmetric"] and inner < 1e-9 * outer and top - bottom > 2 * outer
        for line in find_crossings(joints, surface, comm):
            section = cut(volume, line.point, line.plane, [field.name]) if self._solid else surface
            pictures = field_pictures(
                mirrored(section, field.name) if is_column else section,
                [field],
                comm,
                bodies=tags,
                marks=marks,
                line=(line.point, line.direction),
                caption="In a section." if self._solid else "",
            )
            page.figures(*pictures, profile(section, line, field, tags, comm))
        rows = {name: {**body, "material": case.bodies[name].material} for name, body in bodies.items()}
        self._add_table("Body", rows, solve_tables.BODIES)
        probes = solve_tables.probe_entries(self._summary)
        rows = {name: {**probe, "body": case.probes[name].body} for name, probe in probes.items()}
        self._add_table("Probe", rows, solve_tables.PROBES)

    def add_interfaces(self, joints: Mapping[str, Piece]) -> None:
        page = self.page
        rows = self._summary["interfaces"]
        page.section("Interfaces")
        self._add_table("Interface", rows, solve_tables.INTERFACES, "Means over the paired area")
        filled = {
            name: row for name, row in rows.items() if any(map(row["conductance_parts"].get, ("gap", "radiation")))
        }
        self._add_table("Interface", filled, solve_tables.PATHS, "Conductance and heat, by path")
        page.add_table(solve_tables.resistances_table(rows, "Resistances in series, from side 1 to side 2"))
        for title, key, columns in (
            ("Sliding", "mean_speed", solve_tables.SLIDING),
            ("Contact", "max_gap", solve_tables.CONTACT),
        ):
            self._add_table("Interface", {name: row for name, row in rows.items() if key in row}, columns, title)
        self._add_table("Bolt", self._summary.get("mechanics", {}).get("bolts", {}), solve_tables.BOLTS)
        page.text("The jump and the heat flux are positive from side 1 to side 2.")
        for name in rows:
            if name in joints and rows[name]["area"]:
                page.heading(name)
                add_maps(page, joints[name], _MAPPED, self._comm)
        if len(joints) < len(rows):
            page.text(f"These are the {len(joints)} joints that pass the most heat. The field files hold them all.")

    def add_wear(self, worn: Mapping[str, Mapping[str, Piece]]) -> None:
        page = self.page
        page.section("Wear")
        self._add_table("Interface", solve_tables.wear_entries(self._summary), solve_tables.WEAR)
        if jumps := self._summary.get("cycle_jumps"):
            page.text(f"{jumps['skipped']:,} of the {jumps['cycles']:,} cycles were jumped over, and have no history.")
        for name, pieces in worn.items():
            for body, piece in pieces.items():
                page.heading(f"{body}, at {name}")
                add_maps(page, piece, [Field("wear", "Worn depth", "m")], self._comm)

    def add_balance(self) -> None:
        page = self.page
        summary = self._summary
        page.section("Heat balance")
        if self._case.time:
            heats = self._heats("energy", "energy_generated", "energy_carried_in", "energy_into")
            heats |= {f"stored in {name}": -body["stored_energy"] for name, body in summary["bodies"].items()}
            unit = "J"
            caption = "Over the whole run. What enters is to the right; what leaves or is stored, to the left."
        else:
            heats = self._heats("heat_flow", "heat_generated", "heat_carried_in", "heat_into")
            unit = "W"
            caption = "What enters the solids is to the right, and what leaves is to the left."
        caption += f" The sum is {format_value(summary['energy_imbalance'], 2)} of the largest flow."
        if heats:
            page.figures(bar_plot(heats, self._units.unit(unit), caption=caption, width=640))
        self._add_table("Boundary", summary["boundaries"], solve_tables.BOUNDARIES)
        self._add_table("Enclosure", solve_tables.enclosure_entries(summary), solve_tables.ENCLOSURES)

    def _heats(self, through: str, made: str, carried: str, into: str) -> dict[str, float]:
        """Every way in which heat enters the model, from the fields of these names."""
        summary = self._summary
        heats = {f"through {name}": boundary[through] for name, boundary in summary["boundaries"].items()}
        for words, field in (("made in", made), ("carried into", carried)):
            heats |= {f"{words} {name}": body[field] for name, body in summary["bodies"].items() if body[field]}
        for name, joint in self._case.interfaces.items():
            if joint.sliding or joint.heat_source:
                heats[f"made at {name}"] = sum(summary["interfaces"][name][into])
        for name, enclosure in self._case.enclosures.items():
            if enclosure.ambient is not None:
                heats[f"radiated into {name}"] = sum(summary["enclosures"][name][into].values())
        return heats

    def add_sources(self) -> None:
        case = self._case
        self.page.section("Laws and sources")
        self.page.laws({name: case.joint_of(name).describe() for name in case.interfaces})
        materials = {body.material: case.material_of(name) for name, body in case.bodies.items()}
        self.page.table(
            ["Material", "Source"], ([name, each.source or "given by the user"] for name, each in materials.items())
        )
        self.page.inputs(case.inputs)
