"""Plots of a transient's history."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping

import numpy as np
from numpy.typing import ArrayLike

from tcc_fem.report.colours import DISTINCT_COUNT
from tcc_fem.report.pictures import Field
from tcc_fem.report.plots import Series, line_plot
from tcc_fem.report.svg import Figure

# The caption, the table, the quantity, and what each field adds to a name in the legend.
_SIDES = {"_1": ", side 1", "_2": ", side 2"}
_PLOTS = [
    ("At the probes.", "probes", "Temperature", {"": ""}),
    ("In the bodies.", "bodies", "Temperature", {".max_temperature": ", highest", ".mean_temperature": ", mean"}),
    (
        "The hottest point of each face.",
        "interfaces",
        "Temperature",
        {f".max_temperature{k}": v for k, v in _SIDES.items()},
    ),
    ("Into the solids, through the boundaries.", "boundaries", "Heat flow", {".heat_flow": ""}),
    ("Into each side of the joints.", "interfaces", "Heat flow", {f".heat_into{k}": v for k, v in _SIDES.items()}),
    ("", "interfaces", "Conductance", {".total_conductance": ""}),
    ("", "interfaces", "Mean conductance", {".mean_conductance": ""}),
    ("", "interfaces", "Mean pressure", {".mean_pressure": ""}),
    ("", "interfaces", "Highest pressure", {".max_pressure": ""}),
    ("", "interfaces", "Paired area", {".area": ""}),
    ("", "interfaces", "Closed area", {".closed_area": ""}),
    ("", "interfaces", "Contact force", {".contact_force": ""}),
    ("", "interfaces", "Sliding speed", {".mean_speed": ""}),
    ("", "interfaces", "Frictional heat", {".frictional_heat": ""}),
    ("", "interfaces", "Share of side 1", {".partition": ""}),
    ("", "interfaces", "Mean flash temperature rise", {".mean_flash_temperature_rise": ""}),
    ("At each face's deepest point.", "interfaces", "Worn depth", {f".max_wear{k}": v for k, v in _SIDES.items()}),
]
_MOST_CURVES = 4 * DISTINCT_COUNT  # of probes; history.csv has them all


def history_plots(
    history: Mapping[str, ArrayLike], temperature: Field, shown: Mapping[str, Collection[str]] | None = None
) -> Iterator[Figure]:
    """Plots of the columns of `history.csv`. Of the last kinds, which have no caption, only what changes is shown.

    Args:
        history: The columns by heading, the time first.
        temperature: Its unit and offset.
        shown: For "bodies" or "interfaces", the names to plot, the most notable first. By default all are.
    """
    time_heading, *headings = history
    times = history[time_heading]
    columns = {}
    for heading in headings:
        key, _, unit = heading.removesuffix("]").rpartition(" [")
        columns[key] = (unit, np.array(history[heading], float))
    for caption, table, quantity, fields in _PLOTS:
        first = next(iter(fields))
        keys = [key for key in columns if key.startswith(f"{table}.") and key.endswith(first)]
        names = (shown or {}).get(table, [key.removeprefix(f"{table}.").removesuffix(first) for key in keys])
        if table == "bodies" and 2 * len(names) > DISTINCT_COUNT:
            fields = {first: fields[first]}
        curves = [
            (name + words, *columns[key])
            for name in names
            for field, words in fields.items()
            if (key := f"{table}.{name}{field}") in columns and (caption or _changes(columns[key][1]))
        ][: _MOST_CURVES if table == "probes" else DISTINCT_COUNT - DISTINCT_COUNT % len(fields)]
        for start in range(0, len(curves), DISTINCT_COUNT):
            unit = curves[start][1].replace("^2", "²")
            factor = 1.0
            offset = 0.0
            if unit == "Pa":
                unit = "MPa"
                factor = 1e-6
            if quantity == "Temperature":
                unit = temperature.unit
                offset = temperature.offset
            series = [
                Series(times, values * factor + offset, name)
                for name, _, values in curves[start : start + DISTINCT_COUNT]
            ]
            label = quantity if unit == "-" else f"{quantity} [{unit}]"
            yield line_plot(series, "Time [s]", label, caption=caption, size=(540, 290))


def _changes(values: np.ndarray) -> bool:
    values = values[np.isfinite(values)]
    return bool(len(values) and np.ptp(values) > 1e-4 * np.abs(values).max())
