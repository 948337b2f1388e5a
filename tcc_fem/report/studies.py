"""The reports of `tcc-fem sweep` and `tcc-fem refine`."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from tcc_fem.io.formatting import format_value
from tcc_fem.io.results import ResultFolder
from tcc_fem.io.results.quantities import heading
from tcc_fem.io.variations import as_text, input_column
from tcc_fem.report.page import Page
from tcc_fem.report.plots import Series, line_plot

if TYPE_CHECKING:
    from tcc_fem.io.case import Case
    from tcc_fem.solver.studies import Refinement, Sweep

_MOST_PLOTS = 24


def write_sweep_report(folder: ResultFolder, case: Case, study: Sweep) -> None:
    """Write `sweep.html`: each shown result against the first key, with a curve for each value of the others."""
    (key, values), *others = study.summary["vary"].items()
    runs = len(study.summary["runs"])
    page = Page(case.title or Path(case.name).stem, f"A sweep of {runs} runs over {', '.join(study.inputs)}")
    page.warnings(study.summary["warnings"])
    label, cells = input_column(key, values)
    names = cells if isinstance(cells[0], str) else []
    x = np.arange(len(cells)) if names else np.array(cells, float)
    order = np.argsort(x, kind="stable")
    log_x = _is_wide(x, 30) and not names and np.ptp(np.diff(x[order])) > 1e-6 * np.ptp(x)
    curves = [", ".join(as_text(study.inputs[key][run]) for key, _ in others) for run in range(0, runs, len(x))]
    page.section("Plots")
    page.figures(
        *(
            line_plot(
                [
                    Series(x[order], y[order], curve, line=not names, markers=len(x) <= 40 or bool(names))
                    for curve, y in zip(curves, study.results[result].reshape(-1, len(x)), strict=True)
                ],
                label,
                heading(result.partition(".")[2], study.units[result]),
                caption=result + (f", for each {' and '.join(key for key, _ in others)}" if others else ""),
                log_x=log_x,
                log_y=log_x and _is_wide(study.results[result], 10),
                x_names=names,
            )
            for result in study.shown[:_MOST_PLOTS]
        )
    )
    page.section("Table")
    header, rows = study.table(study.shown)
    page.table([stacked(each) for each in header], rows)
    page.text("sweep.csv has every result. The inputs below are those of the first run.")
    page.inputs(case.inputs)
    page.write(folder, "sweep.html")


def _is_wide(values: np.ndarray, ratio: float) -> bool:
    """Whether a logarithmic scale suits the values."""
    return bool(np.nanmin(values) > 0 and np.nanmax(values) >= ratio * np.nanmin(values))


def stacked(heading: str) -> str:
    """A column's heading with its unit on a second line."""
    name, bracket, unit = heading.rpartition(" [")
    return f"{name}\n{unit[:-1]}" if bracket else heading


def error_table(study: Refinement, keys: Sequence[str]) -> tuple[list[str], list[list[Any]]]:
    """For the terminal and the page. Each value has the figures that are needed to see its error."""
    rows = []
    for key in keys:
        each = study.results[key]
        errors = [None, None] if each.errors is None else [each.errors[0], each.errors[-1]]
        digits = int(np.clip(np.log10(abs(each.best) / errors[1]) + 2, 4, 7)) if each.best and errors[1] else 5
        given, finest, best = (format_value(value, digits) for value in (each.values[0], each.values[-1], each.best))
        first, last = (format_value(error and float(f"{error:.2g}")) for error in errors)
        order = None if each.order is None else f"{each.order:.1f}"
        rows.append([key, study.units[key], given, first, finest, last, best, order, each.behaviour])
    return ["Result", "Unit", "As given", "± error", "Finest", "± error", "Best", "Order", "Behaviour"], rows


def level_table(study: Refinement) -> tuple[list[str], list[list[Any]]]:
    """The size of each level."""
    summaries = [level["summary"] for level in study.summary["levels"]]
    keys = {"dofs": "Unknowns"} | ({"steps": "Time steps"} if summaries[0].get("steps") else {})
    return ["Level", *keys.values()], [[number, *map(each.get, keys)] for number, each in enumerate(summaries, 1)]


def write_refinement_report(folder: ResultFolder, case: Case, study: Refinement) -> None:
    """Write `refine.html`."""
    count = len(study.summary["levels"])
    page = Page(case.title or Path(case.name).stem, f"A refinement study of {count} levels")
    page.warnings(study.summary["warnings"])
    page.section("Discretisation errors")
    page.table(*error_table(study, study.shown))
    page.text(
        "The errors are estimates of what the mesh and the time step add. They leave out the error of the inputs and "
        "of the contact laws."
    )
    page.section("Levels")
    page.table(*level_table(study))
    figures = []
    for key in [key for key in study.shown if study.results[key].behaviour != "exact"][:_MOST_PLOTS]:
        each = study.results[key]
        series = [Series(range(count), each.values, markers=True, error=each.errors)]
        if each.behaviour == "converging":
            series.append(Series([-0.4, count - 0.6], [each.best] * 2, "extrapolated", dashed=True))
        names = [str(level + 1) for level in range(count)]
        figures.append(line_plot(series, "Level", study.units[key], caption=key, x_names=names, size=(355, 250)))
    page.figures(*figures)
    page.section("Other results")
    page.table(
        *error_table(study, [key for key, each in study.results.items() if key not in study.shown and any(each.values)])
    )
    page.inputs(case.inputs)
    page.write(folder, "refine.html")
