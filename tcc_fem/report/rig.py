"""The plots and the page of `rig` and `reduce`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tcc_fem.laws import Joint
from tcc_fem.laws.checks import Array
from tcc_fem.report import rig_tables
from tcc_fem.report.page import Page
from tcc_fem.report.plots import Series, line_plot
from tcc_fem.report.rig_tables import Entry
from tcc_fem.report.svg import Figure
from tcc_fem.report.tables import TO_CELSIUS

_SUBTITLES = {"rig": "Virtual test column", "electrical rig": "Electrical analogue", "reduce": "Reduced log"}


@dataclass(frozen=True)
class PointProfile:
    """The temperatures along the column at one point, in K.

    Attributes:
        number: The point's number, from 1.
        readings: Each sensor's reading.
        fitted: The fitted temperature at each sensor, or NaN if its part has no fit.
        curves: The positions in m and the temperatures along each part that has a fit.
    """

    number: int
    readings: Array
    fitted: Array
    curves: Sequence[tuple[Array, Array]]


def _values(entries: list[Entry], key: str) -> Array:
    return np.array([entry.get(key) for entry in entries], dtype=float)


def _groups(summary: Entry, key: str) -> dict[str, list[Entry]]:
    groups: dict[str, list[Entry]] = {}
    for entry in summary["points"]:
        if entry["pressure"]:
            groups.setdefault(_branch_name(entry) if key == "branch" else entry[key], []).append(entry)
    return groups


def _branch_name(point_or_fit: Entry) -> str:
    branch = point_or_fit["branch"]
    peak = point_or_fit.get("peak_pressure")
    return f"{branch} below {peak / 1e3:.4g} kPa" if peak and branch != "loading" else str(branch)


def conductance_plot(summary: Entry, coverage: float) -> Figure | None:
    """h against pressure. The bars are `coverage` times the standard uncertainty."""
    series = []
    real = summary["kind"] == "reduce"
    for colour, (name, entries) in enumerate(_groups(summary, "branch" if real else "series").items()):
        entries = sorted(entries, key=lambda entry: entry["pressure"])
        load = _values(entries, "pressure") / 1e3
        reduced = _values(entries, "reduced_conductance")
        if real:
            error = coverage * _values(entries, "uncertainty")
            series.append(Series(load, reduced, name, line=False, markers=True, error=error, colour=colour))
            for fit in summary["fits"]:
                if _branch_name(fit) == name and fit["exponent"] is not None:
                    series.append(Series(load, fit["coefficient"] * (1e3 * load) ** fit["exponent"], colour=colour))
            series.append(Series(load, _values(entries, "law_conductance"), dashed=True, colour=colour))
        else:
            measured = _values(entries, "measured_conductance")
            series.append(Series(load, reduced, name, colour=colour))
            series.append(Series(load, measured, line=False, markers=True, colour=colour))
    if not series:
        return None
    caption = "Lines: reduced from the virtual rig. Dots: measured, where given."
    if real:
        caption = "Dots: reduced, with 95 % bars. Solid: the fit of h = cPⁿ. Dashed: the rig file's law, if it has one."
    unit = rig_tables.conductance_unit(summary)
    return line_plot(series, "Pressure [kPa]", f"h [{unit}]", caption=caption, log_x=True, log_y=True)


def dimensionless_plot(summary: Entry, joints: Mapping[str, Joint | None]) -> Figure | None:
    """σh/(km) against P/H, on which all plastic contacts fall on one line: Fig. 11 of the 1983 paper.

    `joints` has the tested joint of each series, if its surfaces are known.
    """
    series = []
    loads = []
    measured = any(entry.get("measured_conductance") for entry in summary["points"])
    key = "measured_conductance" if measured else "reduced_conductance"
    for name, entries in _groups(summary, "series").items():
        joint = joints[name]
        entries = [entry for entry in entries if entry.get("relative_pressure")]
        if joint and entries:
            scale = joint.pair.roughness / (joint.pair.slope * _values(entries, "harmonic_conductivity"))
            loads += [entry["relative_pressure"] for entry in entries]
            label = f"{key.partition('_')[0]} {name}".strip()
            series.append(
                Series(loads[-len(entries) :], scale * _values(entries, key), label, line=False, markers=True)
            )
    if not series:
        return None
    ends = np.array([min(loads) / 1.2, max(loads) * 1.2])
    series.append(Series(ends, 1.25 * ends**0.95, "1.25 (P/H)^0.95"))
    caption = "The joint's whole conductance, beside the correlation for solid contact alone."
    return line_plot(series, "P/H", "σh/(km)", caption=caption, log_x=True, log_y=True)


def thickness_plot(summary: Entry) -> Figure | None:
    """Resistance against thickness, with each load's line drawn back to no thickness."""
    series = []
    for colour, fit in enumerate(summary.get("thickness_fits", [])):
        label = f"{fit['pressure'] / 1e3:.4g} kPa" if fit["pressure"] else ""
        thickness = np.array(fit["thicknesses"])
        resistance = np.array(fit["resistances"])
        series.append(Series(1e3 * thickness, 1e6 * resistance, label, line=False, markers=True, colour=colour))
        if fit["conductivity"]:
            ends = np.array([0, thickness[-1]])
            line = fit["contact_resistance"] + ends / fit["conductivity"]
            series.append(Series(1e3 * ends, 1e6 * line, colour=colour))
    caption = "The line's slope is 1/k. At no thickness it gives the contact resistance of both faces."
    return line_plot(series, "Thickness [mm]", "R [mm² K/W]", caption=caption) if series else None


def profile_plots(positions: Array, points: Sequence[PointProfile]) -> tuple[Figure, Figure]:
    """The readings along the column with their fits, and their distances from those. `positions` are in m."""
    profiles = []
    misses = []
    order = np.argsort(positions, kind="stable")
    millimetres = 1e3 * positions
    for colour, point in enumerate(points):
        label = str(point.number)
        readings = point.readings + TO_CELSIUS
        profiles.append(Series(millimetres, readings, label, line=False, markers=True, colour=colour))
        profiles += [Series(1e3 * along, fit + TO_CELSIUS, colour=colour) for along, fit in point.curves]
        miss = 1e3 * (point.readings - point.fitted)
        misses.append(Series(millimetres[order], miss[order], label, line=False, markers=True, colour=colour))
    across = "Distance from the heated end [mm]"
    hint = "A bow shows side loss; a lone offset, a sensor's error."
    return (
        line_plot(profiles, across, "Temperature [°C]", caption="Readings and fitted profiles, by point."),
        line_plot(misses, across, "Reading − profile [mK]", caption=hint),
    )


def log_plot(times: Array, channels: Mapping[str, Array], points: Sequence[Entry], caption: str) -> Figure:
    """Every channel against time, with the stretches that were averaged for the `points` shaded."""
    unit = "h" if np.ptp(times) > 3 * 3600 else "min"
    seconds = 3600.0 if unit == "h" else 60.0
    every = max(1, len(times) // 1500)
    series = [Series(times[::every] / seconds, values[::every] + TO_CELSIUS, name) for name, values in channels.items()]
    bands = [(point["averaged_from"] / seconds, point["end"] / seconds) for point in points]
    return line_plot(series, f"Time [{unit}]", "Temperature [°C]", caption=caption, bands=bands, size=(1060, 360))


def rig_page(
    title: str,
    summary: Entry,
    *,
    plots: Mapping[str, Figure | None],
    parts: Sequence[Entry],
    heat_flow_from: str,
    inputs: Mapping[str, Any],
) -> Page:
    """The report of a campaign or of a reduced log.

    Args:
        plots: "conductance", "dimensionless", any "thickness", and any plots of the readings.
        parts: The rows of `rig_tables.parts_table`.
        heat_flow_from: What the heat flow is measured by.
        inputs: The rig file, as it was given.
    """
    source = f": {', '.join(Path(log).name for log in summary['logs'])}" if "logs" in summary else ""
    page = Page(title, _SUBTITLES[summary["kind"]] + source)
    facts = {"Points": len(summary["points"])} | rig_tables.headlines(summary)
    if summary["kind"] == "reduce":
        facts |= {"Method": summary["method"], "Heat flow from": heat_flow_from}
    page.facts(facts)
    page.warnings(summary["warnings"])
    if summary.get("thickness_fits"):
        page.section("Material")
        page.figures(plots["thickness"])
        page.add_table(rig_tables.thickness_table(summary))
    page.section("Conductance")
    page.figures(plots["conductance"], plots["dimensionless"])
    page.add_table(rig_tables.points_table(summary))
    page.add_table(rig_tables.fits_table(summary))
    if summary["kind"] != "electrical rig":
        page.section("Readings")
        shown = ("conductance", "dimensionless", "thickness")
        page.figures(*(figure for name, figure in plots.items() if name not in shown))
        page.add_table(rig_tables.uncertainty_table(summary))
        page.section("Heat balance")
        page.add_table(rig_tables.balance_table(summary))
    page.section("Column")
    page.add_table(rig_tables.parts_table(parts))
    if summary["laws"]:
        page.section("Laws")
        page.laws(summary["laws"])
    page.inputs(inputs)
    return page
