"""The tables of a solve, from its summary: those of the report, and the shorter ones of the terminal."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from tcc_fem.io.formatting import format_value
from tcc_fem.report.folding import Groups, moment_of
from tcc_fem.report.tables import TO_CELSIUS, ResultTable, TableColumn, named_rows

#: Stands for the unit of temperature, which `SolveUnits` chooses.
DEGREES = "degrees"
FOLDED = "A row marked (of N) is the hottest of N like parts, or passes the most heat of N like joints."
_H = "W/(m² K)"
_CRYOGENIC = 120.0  # K: in °C, colder temperatures would lose the digits that matter
_PER_METRE = ("W", "J", "N", "mm²", "mm³")
_CELSIUS = re.compile(r"\d\s*(deg\w*\s*|[°º]\s*)?(C|℃|celsius)'", re.IGNORECASE)
_SMALL_SHARE = 0.005
_PEAK = [TableColumn("Peak", "peak_temperature", DEGREES), TableColumn("At", "peak_time", "s")]

BODIES = [
    TableColumn("Material", "material"),
    *_PEAK,
    TableColumn("Lowest", "min_temperature", DEGREES),
    TableColumn("Mean", "mean_temperature", DEGREES),
    TableColumn("Highest", "max_temperature", DEGREES),
]
PROBES = [TableColumn("Body", "body"), TableColumn("Temperature", "temperature", DEGREES), *_PEAK]
BOUNDARIES = [
    TableColumn("Area", "area", "mm²", 1e6),
    TableColumn("Mean temperature", "mean_temperature", DEGREES),
    TableColumn("Heat in", "heat_flow", "W"),
    TableColumn("By convection", "heat_flow_by_convection", "W"),
    TableColumn("By radiation", "heat_flow_by_radiation", "W"),
    TableColumn("Over the run", "energy", "J"),
]
ENCLOSURES = [
    TableColumn("Area", "area", "mm²", 1e6),
    TableColumn("View of ambient", "view_of_ambient"),
    TableColumn("Radiation in", "heat_into", "W"),
    TableColumn("Over the run", "energy_into", "J"),
]
CONDUCTANCES = [
    TableColumn("Conductance", lambda joint: "bonded" if joint.get("bonded") else joint["total_conductance"], "W/K"),
    TableColumn("Bolts", "bolts"),
    TableColumn("Per bolt", "conductance_per_bolt", "W/K"),
    TableColumn("Area", "area", "mm²", 1e6),
    TableColumn("Effective h", "effective_conductance", _H),
    TableColumn("Mean h", lambda joint: None if joint.get("bonded") else joint["mean_conductance"], _H),
    TableColumn("Pressure", "mean_pressure", "MPa", 1e-6),
]
FACES = [
    TableColumn("Side 1", ("between", 0)),
    TableColumn("Side 2", ("between", 1)),
    TableColumn("Face 1", ("mean_temperature", 0), DEGREES),
    TableColumn("Face 2", ("mean_temperature", 1), DEGREES),
    TableColumn("Jump", "mean_jump", "K"),
    TableColumn("Into 1", ("heat_into", 0), "W"),
    TableColumn("Into 2", ("heat_into", 1), "W"),
]
PATHS = [
    TableColumn(part.capitalize(), (field, part), unit)
    for field, unit in (("conductance_parts", _H), ("heat_across_parts", "W"))
    for part in ("solid", "gap", "radiation")
]
SLIDING = [
    TableColumn("Speed", "mean_speed", "m/s"),
    TableColumn("Frictional heat", "frictional_heat", "W"),
    TableColumn("Share of side 1", "partition"),
    TableColumn("Mean flash rise", "mean_flash_temperature_rise", "K"),
    TableColumn("Peak flash rise", "peak_flash_temperature_rise", "K"),
    TableColumn("Work", "frictional_energy", "J"),
    *_PEAK,
]
WEAR = [
    TableColumn("Body", "body"),
    TableColumn("Greatest depth", "max_wear", "µm", 1e6),
    TableColumn("Worn volume", "worn_volume", "mm³", 1e9),
]
CONTACT = [
    TableColumn("Force", "contact_force", "N"),
    TableColumn("Closed area", "closed_area", "mm²", 1e6),
    TableColumn("Highest pressure", "max_pressure", "MPa", 1e-6),
    TableColumn("Widest gap", "max_gap", "µm", 1e6),
]
BOLTS = [TableColumn("Force", "force", "N")]


@dataclass(frozen=True)
class SolveUnits:
    """The units that depend on the case.

    Attributes:
        celsius: Show temperatures in °C, and not in kelvin.
        plane: The model is plane, so that heats, forces and areas are per metre of depth.
        figures: Those of a temperature.
    """

    celsius: bool
    plane: bool
    figures: int = 5

    @classmethod
    def of(cls, summary: Mapping[str, Any]) -> SolveUnits:
        """Temperatures as the user wrote them, and with enough figures to show their range to three."""
        low = min(body["min_temperature"] for body in summary["bodies"].values())
        high = max(body["max_temperature"] for body in summary["bodies"].values())
        celsius = low >= _CRYOGENIC and bool(_CELSIUS.search(str(summary.get("inputs"))))
        largest = max(abs(T + celsius * TO_CELSIUS) for T in (low, high))
        figures = 5
        if high - low > 1e-9 * high:
            figures = min(max(3 + math.ceil(math.log10(largest / (high - low))), 5), 10)
        return cls(celsius, summary["dimension"] == 2 and not summary["axisymmetric"], figures)

    def temperature(self, kelvin: float) -> str:
        """A temperature with its unit."""
        return f"{format_value(kelvin + self.celsius * TO_CELSIUS, self.figures)} {self.unit(DEGREES)}"

    def unit(self, unit: str) -> str:
        """What a column's unit becomes."""
        if unit == DEGREES:
            return "°C" if self.celsius else "K"
        if self.plane and unit == "W/K":
            return "W/(m K)"
        return f"{unit}/m" if self.plane and unit in _PER_METRE else unit

    def table(
        self, subject: str, entries: Mapping[str, Mapping[str, Any]], columns: Sequence[TableColumn], title: str = ""
    ) -> ResultTable:
        """A row for each entry, with its name in a first column that is headed `subject`."""
        converted = [TableColumn(subject, "name")]
        for column in columns:
            if column.unit == DEGREES:
                column = replace(column, offset=self.celsius * TO_CELSIUS, figures=self.figures)
            converted.append(replace(column, unit=self.unit(column.unit)))
        return ResultTable(converted, named_rows(entries), title)


def headlines(summary: Mapping[str, Any]) -> dict[str, str]:
    """The few values that are quoted, by label. A transient's are at its peak."""
    units = SolveUnits.of(summary)
    bodies = summary["bodies"]
    name = next(iter(Groups.of_bodies(summary).members))
    hottest = bodies[name]
    lowest, coldest = min((body["min_temperature"], name) for name, body in bodies.items())
    if "time" in summary:
        label = f"Peak, in {name} at {format_value(hottest['peak_time'])} s"
        facts = {label: units.temperature(hottest["peak_temperature"])}
        last, name = max((body["max_temperature"], name) for name, body in bodies.items())
        if last < hottest["peak_temperature"]:
            facts[f"Hottest at the end, in {name}"] = units.temperature(last)
        else:
            facts[f"Coldest at the end, in {coldest}"] = units.temperature(lowest)
    else:
        facts = {f"Hottest, in {name}": units.temperature(hottest["max_temperature"])}
        facts[f"Coldest, in {coldest}"] = units.temperature(lowest)
    joints = moment_of(summary)["interfaces"]
    # Joints in series pass nearly the same heat, and then the case's first is taken.
    heats = {name: float(f"{max(map(abs, joint['heat_into'])):.2g}") for name, joint in joints.items() if joint["area"]}
    ranked = sorted(heats, key=lambda name: -heats[name])
    ranked.sort(key=lambda name: joints[name].get("bolts", 0) < 2)
    if main := next((name for name in ranked if not joints[name].get("bonded")), None):
        facts |= _joint_headlines(main, joints[main], units, " at the peak" * ("at_peak" in summary))
    return facts


def _joint_headlines(name: str, joint: Mapping[str, Any], units: SolveUnits, when: str) -> dict[str, str]:
    values = {
        f"Conductance of {name}{when}": (joint["total_conductance"], "W/K"),
        f"For each of its {joint.get('bolts')} bolts": (
            joint["conductance_per_bolt"] if joint.get("bolts", 0) > 1 else None,
            "W/K",
        ),
        f"Frictional heat of {name}{when}": (joint["frictional_heat"] or None, "W"),
        f"Mean jump at {name}{when}": (abs(joint["mean_jump"]), "K"),
    }
    return {
        label: f"{format_value(value, 4)} {units.unit(unit)}"
        for label, (value, unit) in values.items()
        if value is not None
    }


def when_shown(summary: Mapping[str, Any]) -> str:
    """Words to put after a title, for a table of `moment_of` a summary."""
    if "at_peak" in summary:
        return f" at the peak, {format_value(summary['at_peak']['time'])} s"
    return " at the end" if "time" in summary else ""


def budget_shares(summary: Mapping[str, Any]) -> dict[str, float]:
    """The shares at the moment that matters, largest first. Like parts are added up, and so are the small shares."""
    budget = moment_of(summary).get("budget")
    if not budget:
        return {}
    kinds = {
        "in": Groups.of_bodies(summary).sums(budget["bodies"]),
        "across": Groups.of_joints(summary).sums(budget["interfaces"]),
        "off": budget["boundaries"],
        "radiated in": budget["enclosures"],
    }
    named = [(f"{word} {name}", share) for word, shares in kinds.items() for name, share in shares.items()]
    shares = dict(sorted(named, key=lambda each: -round(each[1], 6)))
    small = [name for name, share in shares.items() if share < _SMALL_SHARE]
    if len(small) > 2:
        shares["all the rest"] = sum(shares.pop(name) for name in small)
    return shares


def budget_table(summary: Mapping[str, Any]) -> ResultTable:
    """Where the temperature falls. One part alone needs no table."""
    shares = budget_shares(summary)
    columns = [TableColumn("temperature falls", 0), TableColumn("share", 1, "%", 100, decimals=1)]
    if shares and (rise := moment_of(summary)["budget"]["rise"]):
        columns.append(TableColumn("by", 1, "K", rise, figures=4))
    return ResultTable(columns, list(shares.items()) if len(shares) > 1 else [], f"Budget{when_shown(summary)}")


def _in_lower_case(columns: Sequence[TableColumn]) -> list[TableColumn]:
    return [replace(each, heading=each.heading.lower()) for each in columns]


def terminal_tables(summary: Mapping[str, Any]) -> list[ResultTable]:
    """The bodies, boundaries, interfaces and their parts, sliding and probes, each narrow enough for a terminal."""
    bodies = [TableColumn(word, f"{word}_temperature", DEGREES) for word in ("min", "mean", "max")]
    boundaries = [TableColumn("heat in", "heat_flow", "W"), TableColumn("mean", "mean_temperature", DEGREES)]
    conductances = _in_lower_case([each for each in CONDUCTANCES if each.key not in ("area", "bolts")])
    sliding = [
        TableColumn("speed", "mean_speed", "m/s"),
        TableColumn("friction", "frictional_heat", "W"),
        TableColumn("share of\nside 1", "partition"),
        TableColumn("flash", "mean_flash_temperature_rise", "K"),
    ]
    probes = [TableColumn("temperature", "temperature", DEGREES)]
    if "time" in summary:
        peak = [TableColumn("peak", "peak_temperature", DEGREES), TableColumn("at", "peak_time", "s")]
        bodies += [*peak, TableColumn("stored", "stored_energy", "J")]
        sliding.append(TableColumn("work", "frictional_energy", "J"))
        probes += peak

    units = SolveUnits.of(summary)
    like_bodies = Groups.of_bodies(summary)
    like_joints = Groups.of_joints(summary)
    joints = like_joints.firsts(moment_of(summary)["interfaces"])
    title = f"Joints{when_shown(summary)}" if "at_peak" in summary else ""
    at_end = "At the end" if title else ""
    whole_run = joints_with_totals(summary)
    sliding_joints = like_joints.firsts({name: joint for name, joint in whole_run.items() if "mean_speed" in joint})
    is_folded = like_bodies.is_folded or like_joints.is_folded
    return [
        units.table("body", like_bodies.firsts(summary["bodies"]), bodies, at_end),
        units.table("boundary", summary["boundaries"], boundaries),
        units.table("interface", joints, conductances, title).without_blank_columns(),
        replace(units.table("interface", joints, _in_lower_case(FACES[2:])), notes=[FOLDED] * is_folded),
        resistances_table(joints),
        units.table("sliding", sliding_joints, sliding),
        stability_table(summary),
        budget_table(summary),
        units.table("wear", wear_entries(summary), _in_lower_case(WEAR)),
        units.table("enclosure", enclosure_entries(summary), [TableColumn("radiation in", "heat_into", "W")], at_end),
        units.table("probe", probe_entries(summary), probes, at_end),
    ]


def joints_with_totals(summary: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """The joints at the moment that matters, with the totals and the peaks of the whole run."""
    return {name: summary["interfaces"][name] | joint for name, joint in moment_of(summary)["interfaces"].items()}


def enclosure_entries(summary: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """The values of each surface of each enclosure."""
    return {
        f"{name}: {surface}": {key: values[surface] for key, values in enclosure.items() if isinstance(values, dict)}
        for name, enclosure in summary.get("enclosures", {}).items()
        for surface in enclosure["heat_into"]
    }


def resistances_table(interfaces: Mapping[str, Mapping[str, Any]], title: str = "") -> ResultTable:
    """The resistance of each part of the joints that have layers or coatings."""
    rows = []
    for name, joint in interfaces.items():
        parts = joint.get("resistances", {})
        whole = sum(each or 0.0 for each in parts.values())
        rows += [(name, part, each, each / whole if whole else None) for part, each in parts.items()]
    columns = [
        TableColumn("interface", 0),
        TableColumn("part", 1),
        TableColumn("resistance", 2, "mm² K/W", 1e6),
        TableColumn("share", 3, "%", 100),
    ]
    return ResultTable(columns, rows, title)


def stability_table(summary: Mapping[str, Any]) -> ResultTable:
    """The critical speed, in one row or none."""
    columns = [
        TableColumn("stability", "interface"),
        TableColumn("verdict", lambda row: "stable" if row["is_stable"] else "unstable"),
        TableColumn("at", "time", "s"),
        TableColumn("speed", "speed", "m/s"),
        TableColumn("critical speed", "critical_speed", "m/s"),
        TableColumn("hot spots", lambda row: row["waves"] or None),
        TableColumn("growth", "growth_rate", "1/s"),
    ]
    stability = summary.get("stability", {})
    notes = []
    if assumed := stability.get("assumed_heat_capacity"):
        notes.append(f"A heat capacity of 3 MJ/(m³ K) is assumed for {', '.join(assumed)}.")
    if moving := stability.get("not_sought_on"):
        notes.append(f"Hot spots that ride on {', '.join(moving)} were not sought. An axisymmetric model finds them.")
    return replace(ResultTable(columns, [stability] if stability else []).without_blank_columns(), notes=notes)


def wear_entries(summary: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """A row for each side of each joint that wears."""
    return {
        f"{name}, side {side + 1}": {"body": body, **{key: joint[key][side] for key in ("max_wear", "worn_volume")}}
        for name, joint in summary["interfaces"].items()
        for side, body in enumerate(joint["between"])
        if "max_wear" in joint
    }


def probe_entries(summary: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """Each probe's temperature, and in a transient its peak."""
    peaks = summary.get("probe_peaks", {})
    return {name: {"temperature": value, **peaks.get(name, {})} for name, value in summary["probes"].items()}


def timings_table(timings: Mapping[str, float]) -> ResultTable:
    """The seconds that each phase took."""
    columns = [TableColumn("phase", 0), TableColumn("time", lambda row: round(row[1], 3), "s")]
    return ResultTable(columns, list(timings.items()))
