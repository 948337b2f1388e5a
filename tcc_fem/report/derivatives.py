"""The tables and pages of `sensitivity` and `uncertainty`."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy import ndarray

from tcc_fem.io.formatting import format_value
from tcc_fem.io.results import ResultFolder
from tcc_fem.io.results.quantities import heading
from tcc_fem.model import Case
from tcc_fem.model.piece import Piece
from tcc_fem.report.page import Page
from tcc_fem.report.plots import Series, bar_plot, line_plot
from tcc_fem.report.svg import Figure
from tcc_fem.report.tables import ResultTable, TableColumn, named_rows

_MOST_BARS = 15
_MOST_CURVES = 6
_MOST_MAPPED = 4  # results, and joints of each
_NOTHING = 1e-7  # of the greatest effect
_VISIBLE = 1e-3  # of the longest bar
_NOTABLE = 0.01  # of the greatest effect of a joint
_NUDGE = "1 % more of an input, or 1 K more of a temperature"
_LAWS_LEFT_OUT = "The contact laws' own error is not in these intervals. Add it with --uncertainty law."

type Summary = Mapping[str, Any]


class Course(NamedTuple):
    """The effect of each input on a result, at some times in s."""

    times: ndarray
    effects: Mapping[str, ndarray]


def _felt(effects: Mapping[str, float], least: float = _NOTHING) -> dict[str, float]:
    """The effects that are not lost beside the greatest."""
    greatest = max(map(abs, effects.values()), default=0.0)
    return {key: effect for key, effect in effects.items() if abs(effect) > least * greatest}


def _short(key: str) -> str:
    """A key without its table, which its name and field make plain."""
    return key.partition(".")[2].replace('"', "") or key


def _titled(key: str, result: Summary) -> str:
    return f"{key} = {format_value(result['value'])} {result['unit']}".rstrip()


def derivatives_table(summary: Summary, key: str, most: int | None = None) -> ResultTable:
    """The inputs that one result depends on, the greatest effect first."""
    result = summary["results"][key]
    felt = _felt(result["effects"])
    rows = [
        {"name": name, **summary["parameters"][name], "slope": result["derivatives"][name], "effect": effect}
        for name, effect in list(felt.items())[:most]
    ]
    columns = [
        TableColumn("Input", "name"),
        TableColumn("Value", "value"),
        TableColumn("Unit", "unit"),
        TableColumn("Derivative", "slope", f"{result['unit']} per unit".lstrip()),
        TableColumn("Effect of 1 % or 1 K", "effect", result["unit"], figures=3),
    ]
    counts = {"less effect": len(felt) - len(rows), "next to none": len(result["effects"]) - len(felt)}
    notes = [f"Inputs with {kind}: {count}." for kind, count in counts.items() if count]
    return ResultTable(columns, rows, _titled(key, result), [" ".join(notes)] if notes else [])


def sensitivity_terminal_tables(summary: Summary) -> Iterator[ResultTable]:
    """The greatest effects on each result."""
    return (derivatives_table(summary, key, _MOST_BARS) for key in summary["results"])


def derivatives_csv_table(summary: Summary) -> ResultTable:
    """A row for each input, with a column for the derivative of each result."""
    columns = [TableColumn("input", "name"), TableColumn("value", "value"), TableColumn("unit", "unit")]
    columns += [TableColumn(key, ("slopes", key), result["unit"]) for key, result in summary["results"].items()]
    rows = named_rows(summary["parameters"])
    slopes = [{key: result["derivatives"][row["name"]] for key, result in summary["results"].items()} for row in rows]
    return ResultTable(columns, [{**row, "slopes": own} for row, own in zip(rows, slopes, strict=True)])


def _bars(
    values: Mapping[str, float], unit: str, caption: str, shorten: Callable[[str], str] = _short
) -> Figure | None:
    keys = list(_felt(values, _VISIBLE))[:_MOST_BARS]
    names = list(map(shorten, keys))
    shown = dict(zip(names if len(set(names)) == len(names) else keys, (values[key] for key in keys), strict=True))
    return bar_plot(shown, unit, caption=caption, letters=36) if shown else None


def _in_time(course: Course, unit: str) -> Figure:
    greatest = sorted(course.effects, key=lambda name: -np.abs(course.effects[name]).max())[:_MOST_CURVES]
    series = [Series(course.times, course.effects[name], _short(name)) for name in greatest]
    return line_plot(series, "Time [s]", heading("Effect", unit), caption="The greatest effects, in time")


def write_sensitivity_report(
    folder: ResultFolder,
    comm: Any,
    case: Case,
    summary: Summary,
    maps: Mapping[str, Piece],
    courses: Mapping[str, Course],
) -> None:
    """Write `sensitivity.html`. `maps` has this rank's part of each joint. Collective."""
    page = Page(case.title or Path(case.name).stem, f"Sensitivity to {len(summary['parameters'])} inputs")
    page.warnings(summary["warnings"])
    for index, (key, result) in enumerate(summary["results"].items()):
        page.section(key)
        course = _in_time(courses[key], result["unit"]) if key in courses else None
        page.figures(_bars(result["effects"], result["unit"], f"The change for {_NUDGE}"), course)
        page.add_table(derivatives_table(summary, key))
        if joints := _felt(result.get("joints", {})):
            page.heading("Where the conductance matters")
            if any(each.is_computed for each in case.interfaces.values()):
                page.text("Here the contact pressures are held as they are. The table above lets them change.")
            page.figures(_bars(joints, result["unit"], "The change for 1 % more conductance on a whole joint", str))
            if index < _MOST_MAPPED:
                _add_joint_maps(page, comm, key, result, maps)
    page.inputs(case.inputs)
    page.write(folder, "sensitivity.html")


def _add_joint_maps(page: Page, comm: Any, key: str, result: Summary, maps: Mapping[str, Piece]) -> None:
    from tcc_fem.report.maps import add_maps  # slow to load, and `uncertainty` draws none
    from tcc_fem.report.pictures import Field

    field = Field(key, "Change for 1 % more h", f"{result['unit']}/m²".replace("/m/m²", "/m³"), 0.01)
    for name in list(_felt(result["joints"], _NOTABLE))[:_MOST_MAPPED]:
        page.heading(f"On {name}")
        add_maps(page, maps[name], [field], comm)


def _to_its_uncertainty(value: float, deviation: float) -> str:
    """With the figures that are needed to see a hundredth of the uncertainty."""
    ratio = abs(value) / deviation if value and deviation else 100.0
    return format_value(value, int(np.clip(np.log10(ratio) + 3, 4, 8)))


def _span(part: Summary) -> str:
    return " to ".join(_to_its_uncertainty(end, part["uncertainty"]) for end in part["interval"])


def intervals_table(summary: Summary) -> ResultTable:
    """Each result with its interval, and that of the samples if there are any."""
    results = summary["results"].values()
    columns = [
        TableColumn("Result", "name"),
        TableColumn("Unit", "unit"),
        TableColumn("Value", lambda row: _to_its_uncertainty(row["value"], row["uncertainty"])),
        TableColumn("Uncertainty", "uncertainty", figures=3),
        TableColumn("95 % interval", _span),
    ]
    if any("sampled" in result for result in results):
        columns.append(TableColumn("Sampled interval", lambda row: _span(row["sampled"])))
    notes = [_LAWS_LEFT_OUT] if summary["laws_left_out"] else []
    if any(result["centre"] != result["value"] for result in results):
        notes.append("The values are by the laws as they stand. The intervals take out the laws' measured bias.")
    return ResultTable(columns, named_rows(summary["results"]), notes=notes)


def shares_table(summary: Summary, key: str, most: int | None = None) -> ResultTable:
    """What each input adds to the uncertainty of one result, the greatest first."""
    result = summary["results"][key]
    parts = sorted(result["contributions"].items(), key=lambda row: -abs(row[1]))
    variance = result["uncertainty"] ** 2 or 1.0
    rows = [{"name": name, **summary["parameters"][name], "part": part} for name, part in parts[:most]]
    columns = [
        TableColumn("Input", "name"),
        TableColumn("Value", "value"),
        TableColumn("Uncertainty", "uncertainty", figures=3),
        TableColumn("Unit", lambda row: "σ" if row["name"].endswith("_law") else row["unit"]),
        TableColumn("Effect", "part", result["unit"], figures=3),
        TableColumn("Share", lambda row: 100 * row["part"] ** 2 / variance, "%", decimals=1),
    ]
    notes = [f"Inputs with less effect: {len(parts) - len(rows)}."] if len(rows) < len(parts) else []
    return ResultTable(columns, rows, _titled(key, result), notes)


def uncertainty_terminal_tables(summary: Summary) -> Iterator[ResultTable]:
    """The greatest shares of each result, and then all the intervals."""
    yield from (shares_table(summary, key, _MOST_BARS) for key in summary["results"])
    yield intervals_table(summary)


def intervals_csv_table(summary: Summary) -> ResultTable:
    """A row for each result, with its interval and each input's share of its variance."""
    rows = named_rows(summary["results"])
    columns = [TableColumn("result", "name")]
    columns += [TableColumn(key, key) for key in ("unit", "value", "centre", "uncertainty")]
    columns += [TableColumn("low", ("interval", 0)), TableColumn("high", ("interval", 1))]
    if "sampled" in rows[0]:
        columns += [TableColumn(f"sampled {end}", ("sampled", "interval", i)) for i, end in enumerate(("low", "high"))]
    return ResultTable(
        columns + [TableColumn(f"share of {name}", ("shares", name)) for name in rows[0]["shares"]], rows
    )


def samples_csv_table(summary: Summary, samples: Mapping[str, ndarray]) -> ResultTable:
    """A row for each sample, with its inputs and its results."""
    known = {**summary["parameters"], **summary["results"]}
    columns = [TableColumn(key, index, known[key]["unit"]) for index, key in enumerate(samples)]
    return ResultTable(columns, np.column_stack(list(samples.values())).tolist())


def _distribution(key: str, result: Summary, values: ndarray) -> Figure:
    """On these axes a normal distribution is a straight line."""
    from scipy.special import ndtri

    scores = ndtri((np.arange(len(values)) + 0.5) / len(values))
    series = [
        Series(scores, np.sort(values), f"{len(values)} samples", line=False, markers=True),
        Series(scores, result["centre"] + result["uncertainty"] * scores, "linear", dashed=True),
    ]
    caption = "The samples in rising order. The shaded part is the 95 % interval."
    y_label = heading(_short(key), result["unit"])
    return line_plot(series, "Standard normal score", y_label, caption=caption, bands=[(-1.96, 1.96)])


def write_uncertainty_report(
    folder: ResultFolder, case: Case, summary: Summary, samples: Mapping[str, ndarray]
) -> None:
    """Write `uncertainty.html`."""
    page = Page(case.title or Path(case.name).stem, f"Uncertainty from {len(summary['parameters'])} inputs")
    page.warnings(summary["warnings"])
    page.section("Intervals")
    page.add_table(intervals_table(summary))
    page.text("The inputs are taken as independent. The error of the mesh and the time step is left out: see refine.")
    for key, result in summary["results"].items():
        page.section(key)
        shares = {name: round(100 * share, 1) for name, share in result["shares"].items()}
        sampled = _distribution(key, result, samples[key]) if samples else None
        page.figures(_bars(shares, "%", "Each input's share of the variance"), sampled)
        page.add_table(shares_table(summary, key))
    page.inputs(case.inputs)
    page.write(folder, "uncertainty.html")
