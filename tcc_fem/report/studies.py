"""The tables and pages of `sweep` and `refine`."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from tcc_fem.io.formatting import format_value
from tcc_fem.io.results import ResultFolder
from tcc_fem.io.results.quantities import heading
from tcc_fem.io.variations import as_text, input_column
from tcc_fem.report.page import Page
from tcc_fem.report.plots import Series, line_plot
from tcc_fem.report.tables import ResultTable, TableColumn, named_rows

if TYPE_CHECKING:
    from tcc_fem.io.case import Case

_MOST_PLOTS = 24
_TERMINAL_COLUMNS = 5  # results in one table, so that it fits a terminal


class SweepResults(Protocol):
    """What is shown of a `Sweep`."""

    @property
    def summary(self) -> Mapping[str, Any]: ...
    @property
    def inputs(self) -> Mapping[str, Sequence[Any]]: ...
    @property
    def results(self) -> Mapping[str, np.ndarray]: ...
    @property
    def units(self) -> Mapping[str, str]: ...
    @property
    def shown(self) -> Sequence[str]: ...


def sweep_table(study: SweepResults, keys: Iterable[str]) -> ResultTable:
    """A row for each run, with the inputs and these results."""
    values = {}  # by heading and unit
    for key, given in study.inputs.items():
        unit, cells = input_column(given)
        values[key, unit] = cells
    for key in keys:
        values[key, study.units[key]] = [None if np.isnan(value) else value for value in study.results[key].tolist()]
    columns = [TableColumn(key, index, unit) for index, (key, unit) in enumerate(values)]
    return ResultTable(columns, list(zip(*values.values(), strict=True)))


def sweep_terminal_tables(study: SweepResults) -> Iterator[ResultTable]:
    """The shown results, a few at a time, under narrow headings."""
    for start in range(0, len(study.shown), _TERMINAL_COLUMNS):
        table = sweep_table(study, study.shown[start : start + _TERMINAL_COLUMNS])
        yield replace(table, columns=[replace(column, heading=_narrow(column.heading)) for column in table.columns])


def _narrow(key: str) -> str:
    """The key on three lines: its table, the name and the field."""
    table, _, rest = key.partition(".")
    name, _, field = rest.rpartition(".")
    return "\n".join([table, name, field] if name else ["", table, field])


def write_sweep_report(folder: ResultFolder, case: Case, study: SweepResults) -> None:
    """Write `sweep.html`: each shown result against the first key, with a curve for each value of the others."""
    key, *others = study.summary["vary"]
    runs = len(study.summary["runs"])
    page = Page(case.title or Path(case.name).stem, f"A sweep of {runs} runs over {', '.join(study.inputs)}")
    page.warnings(study.summary["warnings"])
    unit, cells = input_column(study.summary["vary"][key])
    names = cells if isinstance(cells[0], str) else []
    x = np.arange(len(cells)) if names else np.array(cells, float)
    order = np.argsort(x, kind="stable")
    log_x = _is_wide(x, 30) and not names and np.ptp(np.diff(x[order])) > 1e-6 * np.ptp(x)
    curves = [", ".join(as_text(study.inputs[other][run]) for other in others) for run in range(0, runs, len(x))]
    page.section("Plots")
    has_markers = len(x) <= 40 or bool(names)
    figures = []
    for result in study.shown[:_MOST_PLOTS]:
        series = [
            Series(x[order], y[order], curve, line=not names, markers=has_markers)
            for curve, y in zip(curves, study.results[result].reshape(-1, len(x)), strict=True)
        ]
        x_label = heading(key, unit)
        y_label = heading(result.partition(".")[2], study.units[result])
        caption = f"{result}, for each {' and '.join(others)}" if others else result
        log_y = log_x and _is_wide(study.results[result], 10)
        figures.append(line_plot(series, x_label, y_label, caption=caption, log_x=log_x, log_y=log_y, x_names=names))
    page.figures(*figures)
    page.section("Table")
    page.add_table(sweep_table(study, study.shown))
    page.text("sweep.csv has every result. The inputs below are those of the first run.")
    page.inputs(case.inputs)
    page.write(folder, "sweep.html")


def _is_wide(values: np.ndarray, ratio: float) -> bool:
    """Whether a logarithmic scale suits the values."""
    return bool(np.nanmin(values) > 0 and np.nanmax(values) >= ratio * np.nanmin(values))


def error_table(summary: Mapping[str, Any], keys: Sequence[str]) -> ResultTable:
    """These results of a refinement. Each value has the figures that are needed to see its error."""
    columns = [
        TableColumn("Result", "name"),
        TableColumn("Unit", "unit"),
        TableColumn("As given", lambda row: _to_its_error(row, row["values"][0])),
        TableColumn("± error", lambda row: _rounded_error(row, 0)),
        TableColumn("Finest", lambda row: _to_its_error(row, row["values"][-1])),
        TableColumn("± error", lambda row: _rounded_error(row, -1)),
        TableColumn("Best", lambda row: _to_its_error(row, row["best"])),
        TableColumn("Order", "order", decimals=1),
        TableColumn("Behaviour", "behaviour"),
    ]
    return ResultTable(columns, named_rows({key: summary["results"][key] for key in keys}))


def _to_its_error(result: Mapping[str, Any], value: float | None) -> str:
    figures = 5
    if result["best"] and result["errors"] and result["errors"][-1]:
        figures = int(np.clip(np.log10(abs(result["best"]) / result["errors"][-1]) + 2, 4, 7))
    return format_value(value, figures)


def _rounded_error(result: Mapping[str, Any], level: int) -> str:
    if result["errors"] is None:
        return format_value(None)
    return format_value(float(f"{result['errors'][level]:.2g}"))


def level_table(summary: Mapping[str, Any]) -> ResultTable:
    """The size of each level of a refinement."""
    levels = [{**level["summary"], "number": number} for number, level in enumerate(summary["levels"], 1)]
    columns = [TableColumn("Level", "number"), TableColumn("Unknowns", "dofs")]
    if levels[0].get("steps"):
        columns.append(TableColumn("Time steps", "steps"))
    return ResultTable(columns, levels)


def refinement_csv_table(summary: Mapping[str, Any]) -> ResultTable:
    """Every result of a refinement, with its value and error at each level."""
    levels = range(len(summary["levels"]))
    columns = [
        TableColumn("result", "name"),
        TableColumn("unit", "unit"),
        *(TableColumn(f"value {level + 1}", ("values", level)) for level in levels),
        *(TableColumn(f"error {level + 1}", ("errors", level)) for level in levels),
        *(TableColumn(key, key) for key in ("best", "order", "behaviour")),
    ]
    return ResultTable(columns, named_rows(summary["results"]))


def write_refinement_report(folder: ResultFolder, case: Case, summary: Mapping[str, Any], shown: Sequence[str]) -> None:
    """Write `refine.html`, with a plot for each of the `shown` results."""
    count = len(summary["levels"])
    results = summary["results"]
    page = Page(case.title or Path(case.name).stem, f"A refinement study of {count} levels")
    page.warnings(summary["warnings"])
    page.section("Discretisation errors")
    page.add_table(error_table(summary, shown))
    page.text(
        "The errors are estimates of what the mesh and the time step add. They leave out the error of the inputs and "
        "of the contact laws."
    )
    page.section("Levels")
    page.add_table(level_table(summary))
    figures = []
    names = [str(level + 1) for level in range(count)]
    inexact = [key for key in shown if results[key]["behaviour"] != "exact"]
    for key in inexact[:_MOST_PLOTS]:
        result = results[key]
        series = [Series(range(count), result["values"], markers=True, error=result["errors"])]
        if result["behaviour"] == "converging":
            series.append(Series([-0.4, count - 0.6], [result["best"]] * 2, "extrapolated", dashed=True))
        figures.append(line_plot(series, "Level", result["unit"], caption=key, x_names=names, size=(355, 250)))
    page.figures(*figures)
    page.section("Other results")
    others = [key for key, result in results.items() if key not in shown and any(result["values"])]
    page.add_table(error_table(summary, others))
    page.inputs(case.inputs)
    page.write(folder, "refine.html")
