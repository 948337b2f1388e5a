"""The files that `rig` and `reduce` leave: summary, table, plots, report and any simulated logs."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from tcc_fem.io.results import ResultFolder, write_json
from tcc_fem.io.rig_file import RigFile
from tcc_fem.report import Figure, Page, rig_tables
from tcc_fem.rig import figures
from tcc_fem.rig.column import Column
from tcc_fem.rig.logger import simulated_text
from tcc_fem.rig.plateaus import Log
from tcc_fem.rig.stack import column_of
from tcc_fem.rig.summary import Document

_SUBTITLES = {"rig": "Virtual test column", "electrical rig": "Electrical analogue", "reduce": "Reduced log"}


def write_results(folder: ResultFolder, rig: RigFile, summary: Document, logs: dict[str, Log]) -> None:
    """Collective. `logs` holds the log that was reduced, or the simulated one of each series."""
    write_json(folder, "summary.json", summary)
    rig_tables.csv_table(summary).write_csv(folder, "points.csv")
    folder.on_root(lambda: _write_pages(folder, rig, summary, logs))


def _write_pages(folder: ResultFolder, rig: RigFile, summary: Document, logs: dict[str, Log]) -> None:
    column = column_of(rig)
    real = summary["kind"] == "reduce"
    plots = {
        "conductance": figures.conductance_plot(summary),
        "dimensionless": figures.dimensionless_plot(rig, summary),
    }
    if not rig.electrical:
        plots["profiles"], plots["residuals"] = figures.profile_plots(column, summary)
    for number, (series, log) in enumerate(logs.items(), 1):
        name = "log" if len(logs) == 1 else f"log-{number}-{re.sub(r'[^A-Za-z0-9+_-]+', '_', series)[:60]}"
        caption = "The shaded stretches were averaged." if real else f"The simulated {name}.csv."
        plots[name] = figures.log_plot(log, summary["points"] if real else [], caption)
        if not real:
            text = simulated_text(rig, log, column.area, summary["seed"])
            folder.path(f"{name}.csv").write_text(text, encoding="utf-8")
    for name, figure in plots.items():
        if figure:
            folder.path(f"{name}.svg").write_text(figure.svg, encoding="utf-8")
    folder.path("report.html").write_text(_page(rig, column, summary, plots).html(), encoding="utf-8")


def _page(rig: RigFile, column: Column, summary: Document, plots: dict[str, Figure | None]) -> Page:
    source = f": {Path(summary['log']).name}" if "log" in summary else ""
    page = Page(rig.title or Path(rig.name).stem, _SUBTITLES[summary["kind"]] + source)

    facts = {"Points": len(summary["points"])} | rig_tables.headlines(summary)
    if summary["kind"] == "reduce":
        facts |= {"Method": summary["method"], "Heat flow from": column.heat_flow}
    page.facts(facts)
    page.warnings(summary["warnings"])
    page.section("Conductance")
    page.figures(plots["conductance"], plots["dimensionless"])
    page.add_table(rig_tables.points_table(summary))
    page.add_table(rig_tables.fits_table(summary))
    if not rig.electrical:
        page.section("Readings")
        page.figures(*(figure for name, figure in plots.items() if name not in ("conductance", "dimensionless")))
        page.add_table(rig_tables.uncertainty_table(summary))
        page.section("Heat balance")
        page.add_table(rig_tables.balance_table(summary))
    page.section("Column")
    parts = [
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
    page.add_table(rig_tables.parts_table(parts))
    if summary["laws"]:
        page.section("Laws")
        page.laws(summary["laws"])
    page.inputs(rig.inputs)
    return page
