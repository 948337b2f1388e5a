"""The files that `rig` and `reduce` leave: summary, table, plots, report and any simulated logs."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from tcc_fem.io.results import ResultFolder, write_csv, write_json
from tcc_fem.io.rig_file import RigFile
from tcc_fem.report import Figure, Page
from tcc_fem.rig import figures, tables
from tcc_fem.rig.column import Column
from tcc_fem.rig.logger import simulated_text
from tcc_fem.rig.plateaus import Log
from tcc_fem.rig.stack import column_of
from tcc_fem.rig.summary import Document

_SUBTITLES = {"rig": "Virtual test column", "electrical rig": "Electrical analogue", "reduce": "Reduced log"}


def write_results(folder: ResultFolder, rig: RigFile, summary: Document, logs: dict[str, Log]) -> None:
    """Collective. `logs` holds the log that was reduced, or the simulated one of each series."""
    write_json(folder, "summary.json", summary)
    write_csv(folder, "points.csv", *tables.csv_table(summary))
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

    def add(table: tables.Shown) -> None:
        page.table(table.header, table.rows, title=table.title)

    facts = {"Points": len(summary["points"])} | tables.headlines(summary)
    if summary["kind"] == "reduce":
        facts |= {"Method": summary["method"], "Heat flow from": column.heat_flow}
    page.facts(facts)
    page.warnings(summary["warnings"])
    page.section("Conductance")
    page.figures(plots["conductance"], plots["dimensionless"])
    add(tables.points_table(summary))
    add(tables.fits_table(summary))
    if not rig.electrical:
        page.section("Readings")
        page.figures(*(figure for name, figure in plots.items() if name not in ("conductance", "dimensionless")))
        add(tables.uncertainty_table(summary))
        page.section("Heat balance")
        add(tables.balance_table(summary))
    page.section("Column")
    page.table(
        ["Part", "Role", "Length\nmm", "Area\nmm²", "Sensors\nmm from its top", "Material", "Source"],
        [
            [
                *(part.name, part.role, 1e3 * part.length, 1e6 * part.area),
                ", ".join(
                    f"{depth:.4g}" for depth in np.abs(1e3 * (column.positions[column.sensors_in(part)] - part.top))
                ),
                rig.parts[part.name].material,
                rig.material_of(part.name).source,
            ]
            for part in column.parts
        ],
    )
    if summary["laws"]:
        page.section("Laws")
        page.laws(summary["laws"])
    page.inputs(rig.inputs)
    return page
