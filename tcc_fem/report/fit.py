"""The tables, plots and page of `fit`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tcc_fem.io.formatting import format_value
from tcc_fem.io.results import ResultFolder
from tcc_fem.model import Case
from tcc_fem.model.load import Array
from tcc_fem.report.page import Page
from tcc_fem.report.plots import Series, line_plot
from tcc_fem.report.svg import Figure
from tcc_fem.report.tables import ResultTable, TableColumn, named_rows

type Summary = Mapping[str, Any]

_MOST_TESTS = 12  # that are plotted in time
_MOST_MARKERS = 60  # of one probe's readings beside the model's curve
_MOST_CORRELATIONS = 12


@dataclass(frozen=True)
class Residuals:
    """One test's readings beside the fitted model's.

    Attributes:
        name: The test's.
        probes: Those that were read.
        times: In s, or None for a steady test.
        measured: In K, as (probe, row); NaN where there is no reading.
        fitted: The model's values for them, with any fitted error of the sensor.
    """

    name: str
    probes: list[str]
    times: Array | None
    measured: Array
    fitted: Array

    @property
    def residuals(self) -> Array:
        """Measured less fitted, in K."""
        return self.measured - self.fitted

    def rms(self) -> float:
        """Of all the residuals, in K."""
        return float(np.sqrt(np.nanmean(self.residuals**2)))

    def rms_by_probe(self) -> dict[str, float]:
        """Of each probe's residuals, in K."""
        return dict(zip(self.probes, np.sqrt(np.nanmean(self.residuals**2, axis=1)).tolist(), strict=True))


def _singles(summary: Summary) -> dict[str, Any]:
    return {key: entry for key, entry in summary["parameters"].items() if not entry["history"]}


def _shown(entry: Summary, value: float) -> str:
    """A value with the figures that are needed to see the entry's uncertainty."""
    if np.isinf(value):
        return "∞" if value > 0 else "-∞"
    figures = 4
    if entry["value"] and 0 < entry["uncertainty"] < np.inf:
        figures = int(np.clip(np.log10(abs(entry["value"]) / entry["uncertainty"]) + 3, 3, 7))
    return format_value(value, figures)


def _estimate_columns() -> list[TableColumn]:
    return [
        TableColumn("Fitted", lambda row: _shown(row, row["value"])),
        TableColumn("±", lambda row: _rounded(row["uncertainty"])),
        TableColumn("95 % from", lambda row: _shown(row, row["interval"][0])),
        TableColumn("to", lambda row: _shown(row, row["interval"][1])),
    ]


def _rounded(uncertainty: float) -> str:
    return "∞" if np.isinf(uncertainty) else format_value(float(f"{uncertainty:.2g}"))


def fit_tables(summary: Summary) -> Iterator[ResultTable]:
    """The fitted inputs, their correlations, each history, and the sensors' errors."""
    singles = _singles(summary)
    rows = [row | {"number": number} for number, row in enumerate(named_rows(singles), 1)]
    first = [TableColumn("", "number"), TableColumn("Input", "name"), TableColumn("Unit", "unit")]
    yield ResultTable([*first, TableColumn("Start", "start"), *_estimate_columns()], rows, "Fitted inputs")
    if 1 < len(singles) <= _MOST_CORRELATIONS:
        columns = [TableColumn(str(row["number"]), ("with", row["name"]), decimals=3) for row in rows]
        with_others = [row | {"with": summary["correlations"][row["name"]]} for row in rows]
        yield ResultTable([*first[:2], *columns], with_others, "Correlations")
    for key, history in summary["histories"].items():
        entries = [summary["parameters"][row] for row in history["keys"]]
        rows = [entry | {"time": time} for entry, time in zip(entries, history["times"], strict=True)]
        title = f"{key}, in {entries[0]['unit']}" if entries[0]["unit"] else key
        yield ResultTable([TableColumn("Time", "time", "s"), *_estimate_columns()], rows, title)
    columns = [TableColumn("Probe", "name"), *_estimate_columns()]
    yield ResultTable(columns, named_rows(summary["sensor_errors"]), "Errors of the sensors, in K")


def verdict(summary: Summary) -> str:
    """How well the readings are matched, and the noise on which the intervals rest."""
    match = (
        f"{summary['readings']:,} readings are matched to {summary['rms_residual']:.3g} K RMS, and at worst to "
        f"{summary['max_residual']:.3g} K."
    )
    if summary["noise"] is None:
        return match
    source = "as stated" if summary["noise_from"] == "stated" else "from the residuals"
    return f"{match} The intervals rest on a noise of {summary['noise']:.2g} K, {source}."


def remarks(summary: Summary) -> list[str]:
    """What a calibrated case says of its fit."""
    names = [test["name"] for test in summary["tests"]]
    more = f" and {len(names) - 3} more" if len(names) > 3 else ""
    lines = [f"calibrated to {'; '.join(names[:3])}{more}.", verdict(summary)]
    for key, entry in _singles(summary).items():
        low, high = (_shown(entry, end) for end in entry["interval"])
        lines.append(f"{key} is from {low} to {high} {entry['unit']} (95 %)")
    lines += [f"{key} is a fitted history: fit.json has its intervals." for key in summary["histories"]]
    if summary["warnings"]:
        lines.append("the fit gave warnings: read them in fit.html.")
    return lines


def residuals_table(tests: Sequence[Residuals]) -> ResultTable:
    """A row for each reading."""
    rows = []
    for test in tests:
        probes, places = np.nonzero(np.isfinite(test.measured))
        times = [None] * len(places) if test.times is None else test.times[places].tolist()
        values = (each[probes, places].tolist() for each in (test.measured, test.fitted, test.residuals))
        rows += [(test.name, test.probes[probe], *rest) for probe, *rest in zip(probes, times, *values, strict=True)]
    columns = [("test", ""), ("probe", ""), ("time", "s"), ("measured", "K"), ("fitted", "K"), ("residual", "K")]
    return ResultTable([TableColumn(name, index, unit) for index, (name, unit) in enumerate(columns)], rows)


def write_fit_report(folder: ResultFolder, case: Case, summary: Summary, tests: Sequence[Residuals]) -> None:
    """Write `fit.html`. Collective."""
    count = f"{len(tests)} tests" if len(tests) > 1 else tests[0].name
    page = Page(case.title or Path(case.name).stem, f"A fit to {count}")
    page.warnings(summary["warnings"])
    page.section("Fitted inputs")
    page.text(verdict(summary))
    page.figures(*(_history_plot(summary, key) for key in summary["histories"]))
    for table in fit_tables(summary):
        page.add_table(table)
    page.text("The intervals take the mesh, and every input that is not listed here, as exact.")
    page.section("Residuals")
    if steady := [test for test in tests if test.times is None]:
        page.figures(*_steady_plots(steady))
    for test in [test for test in tests if test.times is not None][:_MOST_TESTS]:
        page.figures(*_plots_in_time(test))
    rows = [
        (test["name"], test["rms_residual"], max(test["probes"], key=test["probes"].get)) for test in summary["tests"]
    ]
    page.table(["Test", "RMS residual\nK", "Worst probe"], rows)
    page.inputs(case.inputs)
    page.write(folder, "fit.html")


def _history_plot(summary: Summary, key: str) -> Figure:
    history = summary["histories"][key]
    entries = [summary["parameters"][row] for row in history["keys"]]
    values = np.array([entry["value"] for entry in entries])
    ends = np.array([entry["interval"] for entry in entries])
    ends[np.abs(ends - values[:, None]) > 5 * np.abs(values).max()] = np.nan  # they would flatten the curve
    series = [
        Series(history["times"], values, "fitted", markers=True, colour=0),
        Series(history["times"], ends[:, 0], "95 % interval", dashed=True, colour=1),
        Series(history["times"], ends[:, 1], dashed=True, colour=1),
    ]
    return line_plot(series, "Time [s]", f"{key.rpartition('.')[2]} [{entries[0]['unit']}]", caption=key)


def _plots_in_time(test: Residuals) -> tuple[Figure, Figure]:
    assert test.times is not None
    curves = []
    misses = []
    for colour, (probe, measured, fitted) in enumerate(zip(test.probes, test.measured, test.fitted, strict=True)):
        read = np.flatnonzero(np.isfinite(measured))
        some = read[:: -(-len(read) // _MOST_MARKERS)]
        is_sparse = len(read) <= _MOST_MARKERS
        curves.append(Series(test.times[some], measured[some], line=False, markers=True, colour=colour))
        curves.append(Series(test.times[read], fitted[read], probe, colour=colour))
        residuals = (measured - fitted)[read]
        misses.append(Series(test.times[read], residuals, probe, line=not is_sparse, markers=is_sparse, colour=colour))
    return (
        line_plot(curves, "Time [s]", "Temperature [K]", caption=f"{test.name}: readings as dots, the model as lines"),
        line_plot(misses, "Time [s]", "Measured less fitted [K]", caption=f"{test.name}: residuals"),
    )


def _steady_plots(tests: Sequence[Residuals]) -> tuple[Figure, Figure]:
    probes = list(dict.fromkeys(probe for test in tests for probe in test.probes))
    by_probe = []
    for number, test in enumerate(tests):
        across = np.array([probes.index(probe) for probe in test.probes]) + 0.5 * ((number + 0.5) / len(tests) - 0.5)
        label = test.name if 1 < len(tests) <= 10 else ""
        by_probe.append(
            Series(np.repeat(across, test.measured.shape[1]), test.residuals.ravel(), label, line=False, markers=True)
        )
    by_level = []
    for probe in probes:
        own = [(test, test.probes.index(probe)) for test in tests if probe in test.probes]
        fitted = np.concatenate([test.fitted[row] for test, row in own])
        residuals = np.concatenate([test.residuals[row] for test, row in own])
        by_level.append(Series(fitted, residuals, probe, line=False, markers=True))
    label = "Measured less fitted [K]"
    return (
        line_plot(by_probe, "Probe", label, caption="Residuals by probe", x_names=probes),
        line_plot(by_level, "Fitted temperature [K]", label, caption="Residuals by temperature"),
    )
