"""The tables, plots and page of `conductance`."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import batched
from typing import TYPE_CHECKING, Any

from tcc_fem.io.formatting import format_value
from tcc_fem.laws.checks import Array
from tcc_fem.report.tables import ResultTable, TableColumn

if TYPE_CHECKING:  # the code that draws is loaded only for a plot or a page
    from tcc_fem.report.page import Page
    from tcc_fem.report.svg import Figure

_H = "W/(m² K)"
_COLUMNS = {
    column.key: column
    for column in [
        TableColumn("Pressure", "pressure", "MPa", 1e-6),
        TableColumn("Temperature", "temperature", "K"),
        TableColumn("Contact", "contact", _H),
        TableColumn("Sliding", "sliding", _H),
        TableColumn("Gap", "gap", _H),
        TableColumn("Radiation", "radiation", _H),
        TableColumn("Total", "total", _H),
        TableColumn("95 % low", "total_low", _H),
        TableColumn("95 % high", "total_high", _H),
        TableColumn("Speed", "speed", "m/s"),
        TableColumn("Frictional heat", "frictional_flux", "kW/m²", 1e-3),
        TableColumn("Side 1's share", "partition"),
        TableColumn("Mean flash rise", "flash_temperature_rise", "K"),
        TableColumn("Flashes above limit", "flash_exceedance", "%", 100),
        TableColumn("Separation", "separation", "µm", 1e6),
        TableColumn("Real area", "real_area", "%", 100),
        TableColumn("Spots", "spot_density", "1/mm²", 1e-6),
        TableColumn("Spot radius", "spot_radius", "µm", 1e6),
        TableColumn("H/(E′m)", "plasticity_index"),
        TableColumn("Wanted h", "conductance", _H),
        TableColumn("95 % low", "pressure_low", "MPa", 1e-6),
        TableColumn("95 % high", "pressure_high", "MPa", 1e-6),
    ]
}
_SI_UNITS = {"MPa": "Pa", "kW/m²": "W/m²", "µm": "m", "1/mm²": "1/m²", "%": "-", "": "-"}
_SPOTS = ("separation", "real_area", "spot_density", "spot_radius", "plasticity_index")
_MODEL_COLUMNS = 9


@dataclass(frozen=True)
class JointOverview:
    """What the tables need to know of an interface, beyond the summary.

    Attributes:
        paths: The paths of heat that the joint has, as keys of its rows.
        pressures: Those of the rows, in Pa.
        temperatures: Those of the rows, in K.
        has_pressure: Whether a pressure was given or is needed.
        has_surfaces: Whether the faces' roughness is known.
    """

    name: str
    between: Sequence[str]
    paths: Sequence[str]
    pressures: Array
    temperatures: Sequence[float]
    has_pressure: bool
    has_surfaces: bool


@dataclass(frozen=True)
class JointCurves:
    """Conductances in W/(m² K) against pressure. All but `totals` are at the first temperature.

    Attributes:
        pressures: In Pa.
        totals: The total h at each temperature.
        paths: The h of each path of heat.
        band: The lower and upper limit of the total, if an uncertainty was given.
        marks: The pressures of the table and their totals, if it has pressures.
        models: The total by each contact model, by family and then by name.
    """

    pressures: Array
    totals: Sequence[Array]
    paths: Mapping[str, Array]
    band: tuple[Array, Array] | None
    marks: tuple[Array, Array] | None
    models: Mapping[str, Mapping[str, Array]]


def _table(title: str, rows: Sequence[Mapping[str, Any]], keys: Sequence[str]) -> ResultTable:
    return ResultTable([_COLUMNS[key] for key in keys if key in rows[0]], rows, title)


def joint_tables(joint: JointOverview, summary: Mapping[str, Any], *, spots: bool) -> Iterator[ResultTable]:
    """The tables of one interface."""
    rows = summary["interfaces"][joint.name]
    laws = [entry["model"] for entry in summary["laws"][joint.name] if entry["part"] not in ("hardness", "blend")]
    title = f"{joint.name} ({' on '.join(joint.between)}): {', '.join(laws)}"
    temperature = []
    if len(joint.temperatures) > 1:
        temperature.append("temperature")
    else:
        title += f"; at {joint.temperatures[0]:g} K"
    where = ["pressure", *temperature] if joint.has_pressure else temperature
    yield _table(title, rows, [*where, *joint.paths, "total", "total_low", "total_high"])
    if "resistances" in rows[0]:
        columns = [_COLUMNS[key] for key in where]
        columns += [
            TableColumn(part.capitalize(), ("resistances", part), "mm² K/W", 1e6) for part in rows[0]["resistances"]
        ]
        yield ResultTable(columns, rows, f"Resistances, from {joint.between[0]} to {joint.between[1]}")
    if "speed" in rows[0]:
        keys = [*where, "speed", "frictional_flux", "partition"]
        if "sliding" in joint.paths:
            keys += ["flash_temperature_rise", "flash_exceedance"]
        yield _table(f"Friction; side 1 is {joint.between[0]}", rows, keys)
    if spots and any(key in rows[0] for key in _SPOTS):
        yield _table("Contact spots", rows, [*where, *_SPOTS])
    if "required_pressure" in summary:
        keys = ["conductance", *temperature, "pressure", "pressure_low", "pressure_high"]
        yield _table("Pressure needed", summary["required_pressure"][joint.name], keys)
    if "models" in summary:
        yield from _model_tables(joint, summary["models"][joint.name], summary["models_lacking"][joint.name])


def _model_tables(
    joint: JointOverview, models: Mapping[str, Sequence[Mapping[str, Any]]], lacking: Mapping[str, str]
) -> Iterator[ResultTable]:
    by_reason: dict[str, list[str]] = {}
    for name, reason in lacking.items():
        by_reason.setdefault(reason, []).append(name)
    notes = [f"Left out ({reason}): {', '.join(names)}." for reason, names in by_reason.items()]
    if not joint.has_surfaces:
        notes = ["No model can be compared without 'surfaces'."]
    if any(row["warnings"] for rows in models.values() for row in rows):
        notes.insert(0, "* Outside the model's range or assumptions; --json gives the reason.")

    rows = [{"name": name, "totals": [_marked(row) for row in each]} for name, each in models.items()]
    count = len(joint.pressures)
    for block, temperature in enumerate(joint.temperatures):
        for shown in batched(range(count), _MODEL_COLUMNS):
            columns = [TableColumn("Model", "name")]
            for index in shown:
                heading = f"{format_value(joint.pressures[index] / 1e6, 3)} MPa"
                columns.append(TableColumn(heading, ("totals", block * count + index)))
            is_last = block == len(joint.temperatures) - 1 and shown[-1] == count - 1
            title = f"Total h by each model, in {_H}, at {temperature:g} K"
            yield ResultTable(columns, rows, title, notes if is_last else ())


def _marked(row: Mapping[str, Any]) -> str:
    return format_value(row["total"]) + (" *" if row["warnings"] else "  ")


def csv_table(summary: Mapping[str, Any]) -> ResultTable:
    """The rows of every interface together, in SI units."""
    rows = [{**row, "interface": name} for name, each in summary["interfaces"].items() for row in each]
    columns = [TableColumn("interface", "interface")]
    for key, shown in _COLUMNS.items():
        if any(key in row for row in rows):
            columns.append(TableColumn(str(key), key, _SI_UNITS.get(shown.unit, shown.unit)))
    for part in dict.fromkeys(part for row in rows for part in row.get("resistances", ())):
        key = f"{part.replace(' ', '_')}_resistance"
        columns.append(TableColumn(key, key, "m² K/W"))
        for row in rows:
            row[key] = row.get("resistances", {}).get(part)
    return ResultTable(columns, rows)


def joint_plots(joint: JointOverview, curves: JointCurves) -> dict[str, Figure]:
    """Figures of h against pressure, by the ending of their file's name."""
    from tcc_fem.report.plots import Series, line_plot

    def plot(series: Sequence[Series], caption: str) -> Figure:
        return line_plot(series, "Pressure [MPa]", f"h [{_H}]", caption=caption, log_x=True, log_y=True)

    megapascals = curves.pressures / 1e6
    total = curves.totals[0]
    series = [Series(megapascals, total, f"total at {joint.temperatures[0]:g} K", colour=0)]
    if curves.marks:
        series.append(Series(curves.marks[0] / 1e6, curves.marks[1], line=False, markers=True, colour=0))
    if curves.band:
        series.append(Series(megapascals, curves.band[0], dashed=True, colour=0))
        series.append(Series(megapascals, curves.band[1], "95 % band (dashed)", dashed=True, colour=0))
    others = []
    if len(curves.paths) > 1:
        # A path that carries next to nothing would squeeze the other curves.
        others += [(path, h) for path, h in curves.paths.items() if (h > 0.002 * total).any()]
    for temperature, h in zip(joint.temperatures[1:], curves.totals[1:], strict=True):
        others.append((f"total at {temperature:g} K", h))
    series += [Series(megapascals, h, label, colour=colour) for colour, (label, h) in enumerate(others, 1)]

    figures = {"": plot(series, f"{joint.name}: conductance against pressure")}
    for family, totals in curves.models.items():
        series = [Series(megapascals, h, name) for name, h in totals.items()]
        series.append(Series(megapascals, total, "this case (dashed)", dashed=True))
        figures[f"-{family}-models"] = plot(series, f"{joint.name}: total h by the {family} models")
    return figures


def conductance_page(
    title: str, summary: Mapping[str, Any], joints: Iterable[tuple[JointOverview, Sequence[Figure]]]
) -> Page:
    """A section for each interface with its figures and tables, and then the laws and the inputs."""
    from tcc_fem.report.page import Page

    page = Page(title, "Conductance of the interfaces")
    page.warnings(summary["warnings"])
    for joint, figures in joints:
        page.section(joint.name)
        page.figures(*figures)
        for table in joint_tables(joint, summary, spots=True):
            page.add_table(table)
    page.section("Laws")
    page.laws(summary["laws"])
    page.inputs(summary["inputs"])
    return page
