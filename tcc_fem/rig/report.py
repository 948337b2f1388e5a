"""The files that `rig` and `reduce` leave: summary, table, plots, report and any simulated logs."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from tcc_fem.io.results import ResultFolder, write_json
from tcc_fem.io.rig_file import RigFile
from tcc_fem.report.rig import (
    PointProfile,
    conductance_plot,
    dimensionless_plot,
    log_plot,
    profile_plots,
    rig_page,
    thickness_plot,
)
from tcc_fem.report.rig_tables import csv_table
from tcc_fem.rig.column import Column
from tcc_fem.rig.logger import simulated_text
from tcc_fem.rig.plateaus import Log
from tcc_fem.rig.reduction import COVERAGE, fit_profiles
from tcc_fem.rig.stack import column_of
from tcc_fem.rig.summary import Document, tested_joint

_MOST_PROFILES = 8


def write_results(folder: ResultFolder, rig: RigFile, summary: Document, logs: dict[str, Log]) -> None:
    """Write the files. Collective.

    `logs` holds the log that was reduced, or the simulated one of each series.
    """
    write_json(folder, "summary.json", summary)
    csv_table(summary).write_csv(folder, "points.csv")
    folder.on_root(lambda: _write_pages(folder, rig, summary, logs))


def _write_pages(folder: ResultFolder, rig: RigFile, summary: Document, logs: dict[str, Log]) -> None:
    column = column_of(rig)
    real = summary["kind"] == "reduce"
    used = "fitted" if "in time" in summary.get("method", "") else "averaged"
    names = {point["series"] for point in summary["points"] if point["pressure"]}
    plots = {
        "conductance": conductance_plot(summary, COVERAGE),
        "dimensionless": dimensionless_plot(summary, {name: tested_joint(rig, name) for name in names}),
        "thickness": thickness_plot(summary),
    }
    if not rig.electrical:
        plots["profiles"], plots["residuals"] = profile_plots(column.positions, _profiles(column, summary))
    for number, (series, log) in enumerate(logs.items(), 1):
        name = "log" if len(logs) == 1 else f"log-{number}-{re.sub(r'[^A-Za-z0-9+_-]+', '_', series)[:60]}"
        caption = f"The shaded stretches were {used}." if real else f"The simulated {name}.csv."
        channels = dict(zip(log.names, log.temperatures.T, strict=True))
        plots[name] = log_plot(log.times, channels, summary["points"] if real else [], caption)
        if not real:
            text = simulated_text(rig, log, column.area, summary["seed"])
            folder.path(f"{name}.csv").write_text(text, encoding="utf-8")
    for name, figure in plots.items():
        if figure:
            folder.path(f"{name}.svg").write_text(figure.svg, encoding="utf-8")
    title = rig.title or Path(rig.name).stem
    parts = _parts(rig, column)
    page = rig_page(title, summary, plots=plots, parts=parts, heat_flow_from=column.heat_flow, inputs=rig.inputs)
    folder.path("report.html").write_text(page.html(), encoding="utf-8")


def _profiles(column: Column, summary: Document) -> list[PointProfile]:
    """The readings and fitted profiles of a few points, spread evenly over the campaign."""
    points = summary["points"]
    profiles = []
    for index in np.unique(np.linspace(0, len(points) - 1, _MOST_PROFILES).round().astype(int)).tolist():
        readings = np.array(list(points[index]["readings"].values()))
        fitted = np.full(len(readings), np.nan)
        curves = []
        for fit in fit_profiles(column, readings).values():
            along = np.linspace(fit.part.top, fit.part.bottom, 9)
            curves.append((along, fit.temperature(along)))
            sensors = column.sensors_in(fit.part)
            fitted[sensors] = fit.temperature(column.positions[sensors])
        profiles.append(PointProfile(index + 1, readings, fitted, curves))
    return profiles


def _parts(rig: RigFile, column: Column) -> list[Document]:
    return [
        {
            "name": part.name,
            "role": part.role,
            "length": part.length,
            "area": part.area,
            "sensor_depths": np.abs(column.positions[column.sensors_in(part)] - part.top),
            "material": rig.parts[part.name].material,
            "source": rig.material_of(part.name).source,
        }
        for part in column.parts
    ]
