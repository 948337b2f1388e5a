"""The tables of a solve, from its summary: those of the report, and the shorter ones of the terminal."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from tcc_fem.report.tables import TO_CELSIUS, ResultTable, TableColumn, named_rows

#: Stands for the unit of temperature, which `SolveUnits` chooses.
DEGREES = "degrees"
_H = "W/(m² K)"
_CRYOGENIC = 120.0  # K: in °C, colder temperatures would lose the digits that matter
_PER_METRE = ("W", "J", "N", "mm²", "mm³")
_PEAK = [TableColumn("Peak", "peak_temperature", DEGREES), TableColumn("At", "peak_time", "s")]

BODIES = [
    TableColumn("Material", "material"),
    TableColumn("Lowest", "min_temperature", DEGREES),
    TableColumn("Mean", "mean_temperature", DEGREES),
    TableColumn("Highest", "max_temperature", DEGREES),
    *_PEAK,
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
INTERFACES = [
    TableColumn("Side 1", ("between", 0)),
    TableColumn("Side 2", ("between", 1)),
    TableColumn("Area", "area", "mm²", 1e6),
    TableColumn("Pressure", "mean_pressure", "MPa", 1e-6),
    TableColumn("Conductance", "mean_conductance", _H),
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
    """

    celsius: bool
    plane: bool

    def unit(self, unit: str) -> str:
        """What a column's unit becomes."""
        if unit == DEGREES:
            return "°C" if self.celsius else "K"
        return f"{unit}/m" if self.plane and unit in _PER_METRE else unit

    def table(
        self, subject: str, entries: Mapping[str, Mapping[str, Any]], columns: Sequence[TableColumn], title: str = ""
    ) -> ResultTable:
        """A row for each entry, with its name in a first column that is headed `subject`."""
        converted = [TableColumn(subject, "name")]
        for column in columns:
            offset = TO_CELSIUS if self.celsius and column.unit == DEGREES else 0.0
            converted.append(replace(column, unit=self.unit(column.unit), offset=offset))
        return ResultTable(converted, named_rows(entries), title)


def terminal_tables(summary: Mapping[str, Any]) -> list[ResultTable]:
    """The bodies, boundaries, interfaces and their parts, sliding and probes, each narrow enough for a terminal."""
    bodies = [TableColumn(word, f"{word}_temperature", DEGREES) for word in ("min", "mean", "max")]
    boundaries = [TableColumn("heat in", "heat_flow", "W"), TableColumn("mean", "mean_temperature", DEGREES)]
    interfaces = [
        TableColumn("h", "mean_conductance", _H),
        TableColumn("pressure", "mean_pressure", "MPa", 1e-6),
        TableColumn("side 1", ("mean_temperature", 0), DEGREES),
        TableColumn("side 2", ("mean_temperature", 1), DEGREES),
        TableColumn("into 1", ("heat_into", 0), "W"),
        TableColumn("into 2", ("heat_into", 1), "W"),
    ]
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

    is_cold = any(body["min_temperature"] < _CRYOGENIC for body in summary["bodies"].values())
    units = SolveUnits(celsius=not is_cold, plane=summary["dimension"] == 2 and not summary["axisymmetric"])
    sliding_joints = {name: joint for name, joint in summary["interfaces"].items() if "mean_speed" in joint}
    return [
        units.table("body", summary["bodies"], bodies),
        units.table("boundary", summary["boundaries"], boundaries),
        units.table("interface", summary["interfaces"], interfaces),
        resistances_table(summary["interfaces"]),
        units.table("sliding", sliding_joints, sliding),
        units.table("wear", wear_entries(summary), [replace(each, heading=each.heading.lower()) for each in WEAR]),
        units.table("enclosure", enclosure_entries(summary), [TableColumn("radiation in", "heat_into", "W")]),
        units.table("probe", probe_entries(summary), probes),
    ]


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
