"""The report of `tcc-fem solve`."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tcc_fem.errors import ContactWarning
from tcc_fem.io.formatting import format_value
from tcc_fem.io.results import ResultFolder
from tcc_fem.model.piece import Piece
from tcc_fem.report import solve_tables
from tcc_fem.report.crossings import find_crossings, profile
from tcc_fem.report.folding import Groups, moment_of
from tcc_fem.report.history import history_plots
from tcc_fem.report.maps import add_maps
from tcc_fem.report.page import Page
from tcc_fem.report.pictures import Field, field_pictures
from tcc_fem.report.plots import bar_plot
from tcc_fem.report.simplices import cut, mirrored, points_of, values_of
from tcc_fem.report.stability import add_stability
from tcc_fem.report.tables import TO_CELSIUS, ResultTable, TableColumn
from tcc_fem.report.views import extent

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

    from numpy.typing import ArrayLike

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


@dataclass(frozen=True)
class FieldsAt:
    """The pieces of one moment, as `write_solve_report` takes them, and its time in s."""

    time: float | None
    surface: Piece
    volume: Piece
    interfaces: Mapping[str, Piece]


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
    peak: FieldsAt | None = None,
    modes: Mapping[str, Piece] | None = None,
) -> None:
    """Write `report.html`. Collective.

    Args:
        summary: The JSON document, the same on every rank.
        surface: Each body's outer facets in 3D, and the cells in 2D, with the temperature and the bodies' tags.
        volume: The cells, with the same fields.
        interfaces: Each joint's facets and fields.
        history: Columns such as "probes.tc1 [K]", of which the first is the time. Rank 0's count.
        worn: By joint and body, the facets that have worn, with their depth.
        peak: The fields when a transient was hottest, if that was before its end.
        modes: The critical mode on the "bodies" and on the sliding "face".
    """
    ranks = folder.comm if comm is None else comm
    try:
        last = FieldsAt(summary.get("time"), surface, volume, interfaces)
        page = _page(_Report(case, summary, ranks), peak, last, history, worn or {}, modes or {})
    except Exception as error:
        if ranks.size > 1:
            raise  # the other ranks are waiting inside a collective call
        # A drawing is not worth the results of a long solve.
        warnings.warn(f"The report could not be drawn ({error!r}). The other results are whole.", ContactWarning, 2)
    else:
        page.write(folder)


def brief_html(summary: Mapping[str, Any], history: Mapping[str, ArrayLike]) -> str:
    """The headlines, warnings and short tables of a solve, and its temperatures in time, for a notebook."""
    page = Page(summary["inputs"].get("title") or "Result", _subtitle(summary))
    page.facts(solve_tables.headlines(summary))
    page.warnings(summary["warnings"])
    if history:
        shown = {"bodies": Groups.of_bodies(summary).members, "interfaces": {}, "boundaries": {}}
        page.figures(*history_plots(history, _temperature(solve_tables.SolveUnits.of(summary)), shown))
    for table in solve_tables.terminal_tables(summary):
        page.add_table(table)
    return page.fragment()


def _subtitle(summary: Mapping[str, Any]) -> str:
    shape = "axisymmetric" if summary["axisymmetric"] else "plane, per metre of depth"
    when = "Steady state"
    if "time" in summary:
        run = "The cycle that repeats, of" if "cycle" in summary else "A transient of"
        when = f"{run} {format_value(summary['time'])} s in {summary['steps']:,} steps"
    return f"{when} · {'3D' if summary['dimension'] == 3 else shape} · {summary['dofs']:,} unknowns"


def _temperature(units: solve_tables.SolveUnits) -> Field:
    return Field("temperature", "Temperature", units.unit(solve_tables.DEGREES), offset=units.celsius * TO_CELSIUS)


def _page(
    report: _Report,
    peak: FieldsAt | None,
    last: FieldsAt,
    history: Mapping[str, Sequence[float]] | None,
    worn: Mapping[str, Mapping[str, Piece]],
    modes: Mapping[str, Piece],
) -> Page:
    report.add_headlines()
    report.add_temperature(peak, last)
    report.add_budget()
    if history:
        report.add_history(history)
    if last.interfaces:
        report.add_interfaces(peak if peak and peak.interfaces else last)
    report.add_stability(modes)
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
        self.page = Page(case.title or Path(case.name).stem, f"{_subtitle(summary)} · {Path(case.name).name}")
        self._units = solve_tables.SolveUnits.of(summary)
        self._temperature = _temperature(self._units)
        self._bodies = Groups.of_bodies(summary)
        self._joints = Groups.of_joints(summary)
        self._mapped = list(self._joints.members)[:_MOST_MAPPED]

    def _table(
        self, subject: str, entries: Mapping[str, Mapping[str, Any]], columns: Sequence[TableColumn], title: str = ""
    ) -> ResultTable:
        return self._units.table(subject, entries, columns, title).without_blank_columns()

    def _add_table(
        self, subject: str, entries: Mapping[str, Mapping[str, Any]], columns: Sequence[TableColumn], title: str = ""
    ) -> None:
        self.page.add_table(self._table(subject, entries, columns, title))

    def _when(self, fields: FieldsAt) -> str:
        if fields.time is None:
            return ""
        return f" at the {'end' if fields.time == self._summary['time'] else 'peak'}, {format_value(fields.time)} s"

    def add_headlines(self) -> None:
        summary = self._summary
        imbalance = {"Energy imbalance": format_value(summary["energy_imbalance"], 2)}
        self.page.facts(solve_tables.headlines(summary) | imbalance)
        self.page.warnings(summary["warnings"])

    def add_temperature(self, peak: FieldsAt | None, last: FieldsAt) -> None:
        case = self._case
        page = self.page
        page.section("Temperature")
        if peak:
            page.heading(self._when(peak).strip().capitalize())
            self._add_pictures(peak, peak.interfaces or last.interfaces, is_brief=False)
            page.heading(self._when(last).strip().capitalize())
        self._add_pictures(last, last.interfaces, is_brief=peak is not None)
        bodies = self._summary["bodies"]
        rows = {name: {**body, "material": case.bodies[name].material} for name, body in bodies.items()}
        title = "Each one's peak, and its temperatures at the end" if case.time else ""
        self._add_table("Body", self._bodies.firsts(rows), solve_tables.BODIES, title)
        probes = solve_tables.probe_entries(self._summary)
        probes = {name: {**probe, "body": case.probes[name].body} for name, probe in probes.items()}
        self._add_table("Probe", probes, solve_tables.PROBES, "At the end, and at each one's peak" if case.time else "")
        if self._bodies.is_folded:
            page.text(solve_tables.FOLDED)
            whole = self._table("Body", self._bodies.every(rows), solve_tables.BODIES)
            page.add_closed_table(f"All {len(rows)} bodies", whole)

    def _add_pictures(self, fields: FieldsAt, joints: Mapping[str, Piece], *, is_brief: bool) -> None:
        """The outside, and sections through these joints. If `is_brief`, the first section alone."""
        case = self._case
        comm = self._comm
        surface = fields.surface
        (low,), (high,) = extent(values_of(fields.volume, ["temperature"]) + self._temperature.offset, comm)
        field = replace(self._temperature, limits=(low, high))
        bodies = self._summary["bodies"]
        tags = {name: body["tag"] for name, body in self._bodies.every(bodies).items()}
        named = {label: [tags[name] for name in names] for label, names in self._bodies.named().items()}
        marks = {
            name: probe.at
            for name, probe in case.probes.items()
            if not self._solid and case.bodies[probe.body].moving != "mesh"
        }
        if self._solid and not is_brief:
            outside = field_pictures(surface, [field], comm, bodies=named, caption="On the outside.", room=(640, 340))
            self.page.figures(*outside)
        (inner, bottom, _), (outer, top, _) = extent(points_of(surface), comm)
        is_column = self._summary["axisymmetric"] and inner < 1e-9 * outer and top - bottom > 2 * outer
        lines = find_crossings({name: joints[name] for name in self._mapped}, surface, comm)
        for line in lines[:1] if is_brief else lines:
            section = cut(fields.volume, line.point, line.plane, [field.name]) if self._solid else surface
            pictures = field_pictures(
                mirrored(section, field.name) if is_column else section,
                [field],
                comm,
                bodies=named,
                marks=marks,
                line=(line.point, line.direction),
                caption="In a section." if self._solid else "",
            )
            self.page.figures(*pictures, profile(section, line, field, tags, comm))

    def add_budget(self) -> None:
        shares = solve_tables.budget_shares(self._summary)
        if len(shares) < 2:
            return
        budget = moment_of(self._summary)["budget"]
        caption = (
            f"Each part's share of the falls in temperature{solve_tables.when_shown(self._summary)}, weighted by heat."
        )
        if budget["rise"]:
            heat = f"{format_value(budget['heat'], 4)} {self._units.unit('W')}"
            caption += f" On the mean, the {heat} enter {format_value(budget['rise'], 4)} K above where they leave."
        self.page.section("Budget")
        percents = {name: round(100 * share, 1) for name, share in shares.items()}
        self.page.figures(bar_plot(percents, "%", caption=caption, width=720, letters=44))

    def add_history(self, history: Mapping[str, Sequence[float]]) -> None:
        self.page.section("History")
        shown = {"bodies": self._bodies.members, "interfaces": self._joints.members}
        self.page.figures(*history_plots(history, self._temperature, shown))

    def add_interfaces(self, fields: FieldsAt) -> None:
        page = self.page
        summary = self._summary
        every = self._joints.every(moment_of(summary)["interfaces"])
        rows = self._joints.firsts(every)
        when = solve_tables.when_shown(summary)
        page.section("Interfaces")
        self._add_table("Interface", rows, solve_tables.CONDUCTANCES, f"Conductance{when}")
        about = "The conductance in W/K is the heat across over the mean jump."
        if any(row["total_conductance"] is not None for row in rows.values()):
            about += " The effective h is that over the area. Round a bolt, the mean of the local h is far higher."
        if any(row["total_conductance"] is None for row in rows.values()):
            about += " A joint that is bonded, makes heat or has no clear jump has none."
        page.text(about)
        self._add_table("Interface", rows, solve_tables.FACES, f"Means over the paired area{when}")
        if "at_peak" in summary:
            last = self._joints.firsts(summary["interfaces"])
            self._add_table("Interface", last, [solve_tables.CONDUCTANCES[0], *solve_tables.FACES[2:]], "At the end")
        if self._joints.is_folded:
            columns = [*solve_tables.CONDUCTANCES[:1], *solve_tables.FACES]
            page.add_closed_table(f"All {len(every)} joints{when}", self._table("Interface", every, columns))
        filled = {
            name: row for name, row in rows.items() if any(map(row["conductance_parts"].get, ("gap", "radiation")))
        }
        self._add_table("Interface", filled, solve_tables.PATHS, f"Mean h and heat by path{when}")
        page.add_table(solve_tables.resistances_table(rows, f"Resistances in series from side 1 to side 2{when}"))
        whole_run = solve_tables.joints_with_totals(summary)
        for title, key, columns in (
            (f"Sliding{when}", "mean_speed", solve_tables.SLIDING),
            (f"Contact{when}", "max_gap", solve_tables.CONTACT),
        ):
            having = {name: row for name, row in whole_run.items() if key in row}
            self._add_table("Interface", self._joints.firsts(having), columns, title)
        bolts = summary.get("mechanics", {}).get("bolts", {})
        self._add_table("Bolt", bolts, solve_tables.BOLTS, "At the end" if self._case.time else "")
        page.text("The jump and the heat flux are positive from side 1 to side 2.")
        for name in self._mapped:
            if every[name]["area"]:
                page.heading(f"{self._joints.label(name)}{self._when(fields)}")
                add_maps(page, fields.interfaces[name], _MAPPED, self._comm)
        if len(self._mapped) < len(rows):
            page.text(
                f"These are the {len(self._mapped)} joints that pass the most heat. The field files hold them all."
            )

    def add_stability(self, modes: Mapping[str, Piece]) -> None:
        add_stability(self.page, self._summary, modes, self._comm)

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
            if "cycle" not in summary:
                heats |= {f"stored in {name}": -heat for name, heat in self._sums("stored_energy").items()}
            else:  # next to nothing
                heats["stored"] = -summary["energy"]["stored"]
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

    def _sums(self, field: str) -> dict[str, float]:
        return self._bodies.sums({name: body[field] for name, body in self._summary["bodies"].items()})

    def _heats(self, through: str, made: str, carried: str, into: str) -> dict[str, float]:
        """Every way in which heat enters the model, from the fields of these names."""
        summary = self._summary
        heats = {f"through {name}": boundary[through] for name, boundary in summary["boundaries"].items()}
        for words, field in (("made in", made), ("carried into", carried)):
            heats |= {f"{words} {name}": heat for name, heat in self._sums(field).items() if heat}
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
        laws = {name: case.joint_of(name).describe() for name in case.interfaces}
        for label, names in self._joints.named().items():
            if len(names) > 1 and all(laws[name] == laws[names[0]] for name in names):
                laws = {name: each for name, each in laws.items() if name not in names} | {label: laws[names[0]]}
        self.page.laws(laws)
        materials = {body.material: case.material_of(name) for name, body in case.bodies.items()}
        self.page.table(
            ["Material", "Source"], ([name, each.source or "given by the user"] for name, each in materials.items())
        )
        self.page.inputs(case.inputs)
