"""The plots of a campaign or of a reduced log."""

from __future__ import annotations

import numpy as np

from tcc_fem.io.rig_file import RigFile
from tcc_fem.report import Figure, Series, line_plot
from tcc_fem.rig.column import Array, Column
from tcc_fem.rig.plateaus import Log
from tcc_fem.rig.reduction import COVERAGE, fit_profiles
from tcc_fem.rig.summary import Document, tested_joint

_CELSIUS = 273.15


def _values(entries: list[Document], key: str) -> Array:
    return np.array([entry.get(key) for entry in entries], dtype=float)


def _groups(summary: Document, key: str) -> dict[str, list[Document]]:
    groups: dict[str, list[Document]] = {}
    for entry in summary["points"]:
        if entry["pressure"]:
            groups.setdefault(entry[key], []).append(entry)
    return groups


def conductance_plot(summary: Document) -> Figure | None:
    """h against pressure."""
    series = []
    real = summary["kind"] == "reduce"
    for colour, (name, entries) in enumerate(_groups(summary, "branch" if real else "series").items()):
        entries = sorted(entries, key=lambda entry: entry["pressure"])
        load = _values(entries, "pressure") / 1e3
        reduced = _values(entries, "reduced_conductance")
        if real:
            error = COVERAGE * _values(entries, "uncertainty")
            series.append(Series(load, reduced, name, line=False, markers=True, error=error, colour=colour))
            for fit in summary["fits"]:
                if fit["branch"] == name and fit["exponent"] is not None:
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
    unit = "S/m²" if summary["kind"] == "electrical rig" else "W/(m² K)"
    return line_plot(series, "Pressure [kPa]", f"h [{unit}]", caption=caption, log_x=True, log_y=True)


def dimensionless_plot(rig: RigFile, summary: Document) -> Figure | None:
    """σh/(km) against P/H, on which all plastic contacts fall on one line: Fig. 11 of the 1983 paper."""
    series = []
    loads = []
    measured = any(entry.get("measured_conductance") for entry in summary["points"])
    key = "measured_conductance" if measured else "reduced_conductance"
    for name, entries in _groups(summary, "series").items():
        joint = tested_joint(rig, name)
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


def profile_plots(column: Column, summary: Document) -> list[Figure]:
    """The readings along the column with their lines, and their distances from those lines, for up to 8 points."""
    points = summary["points"]
    chosen = np.unique(np.linspace(0, len(points) - 1, 8).round().astype(int))
    profiles = []
    misses = []
    order = np.argsort(column.positions, kind="stable")
    for colour, number in enumerate(chosen):
        readings = np.array(list(points[number]["readings"].values()))
        label = f"{number + 1}"
        lines = np.full(len(readings), np.nan)
        profiles.append(
            Series(1e3 * column.positions, readings - _CELSIUS, label, line=False, markers=True, colour=colour)
        )
        for profile in fit_profiles(column, readings).values():
            along = np.linspace(profile.part.top, profile.part.bottom, 9)
            own = column.sensors_in(profile.part)
            profiles.append(Series(1e3 * along, profile.temperature(along) - _CELSIUS, colour=colour))
            lines[own] = profile.temperature(column.positions[own])
        miss = 1e3 * (readings - lines)[order]
        misses.append(Series(1e3 * column.positions[order], miss, label, line=False, markers=True, colour=colour))
    across = "Distance from the heated end [mm]"
    return [
        line_plot(profiles, across, "Temperature [°C]", caption="Readings and fitted profiles, by point."),
        line_plot(
            misses, across, "Reading − profile [mK]", caption="A bow shows side loss; a lone offset, a sensor's error."
        ),
    ]


def log_plot(log: Log, points: list[Document], caption: str) -> Figure:
    """Every channel against time, with the stretches that were averaged shaded."""
    unit, seconds = ("h", 3600.0) if np.ptp(log.times) > 3 * 3600 else ("min", 60.0)
    every = max(1, len(log.times) // 1500)
    series = [
        Series(log.times[::every] / seconds, values[::every] - _CELSIUS, name)
        for name, values in zip(log.names, log.temperatures.T, strict=True)
    ]
    bands = [(entry["averaged_from"] / seconds, entry["end"] / seconds) for entry in points]
    return line_plot(series, f"Time [{unit}]", "Temperature [°C]", caption=caption, bands=bands, size=(1060, 360))
