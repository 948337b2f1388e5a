"""The tables, TOML blocks and pages of `surface`."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from tcc_fem.io.formatting import format_value
from tcc_fem.laws.checks import Array
from tcc_fem.laws.texture import Texture
from tcc_fem.report.tables import ResultTable, TableColumn

if TYPE_CHECKING:  # the code that draws is loaded only for a page
    from tcc_fem.report.page import Page
    from tcc_fem.report.pictures import Field
    from tcc_fem.report.svg import Figure


def _quantity(heading: str, key: str, unit: str = "", factor: float = 1.0) -> TableColumn:
    return TableColumn(heading, key, unit, factor, figures=4)


_SUMMITS = [
    _quantity("Summit density", "summit_density", "mm^-2", 1e-6),
    _quantity("Summit radius", "summit_radius", "um", 1e6),
]
#: The keys of a surface in a case file, in units that a case file reads.
_CASE_KEYS = [
    _quantity("Roughness σ", "roughness", "um", 1e6),
    _quantity("Mean absolute slope m", "slope"),
    _quantity("Curvature variance m₄", "curvature_variance", "um^-2", 1e-12),
    *_SUMMITS,
    _quantity("Summit deviation", "summit_deviation", "um", 1e6),
]
_STATISTICS = [
    _quantity("Bandwidth α", "bandwidth"),
    _quantity("Slope across the lay", "slope_across"),
    _quantity("Slope along the lay", "slope_along"),
    _quantity("Lay, from x", "lay", "deg", 180 / math.pi),
    _quantity("Mean absolute height Ra", "ra", "um", 1e6),
    _quantity("Skewness", "skewness"),
    _quantity("Kurtosis", "kurtosis"),
    _quantity("Highest peak", "highest_peak", "σ"),
    _quantity("Deepest valley", "deepest_valley", "σ"),
    _quantity("Waviness removed, RMS", "waviness", "um", 1e6),
]
_SAMPLED = [
    _quantity("Interval", "interval", "um", 1e6),
    _quantity("m", "slope"),
    _quantity("m₄", "curvature_variance", "um^-2", 1e-12),
    _quantity("α", "bandwidth"),
    *_SUMMITS,
]
_FIT_TITLES = {"vickers": "Vickers coefficients", "layer": "A work-hardened layer"}


def _method(summary: Mapping[str, Any]) -> str:
    if "file" not in summary:
        return "From the height alone" + (", with an estimated slope" if summary["slope_is_estimated"] else "")
    size = " × ".join(map(str, summary["points"]))
    steps = " × ".join(format_value(1e6 * step, 4) for step in summary["spacing"])
    removed = [f"form of degree {summary['form']}"]
    if summary["cutoff"]:
        removed.append(f"waviness beyond {format_value(1e3 * summary['cutoff'], 4)} mm")
    if summary["short_cutoff"]:
        removed.append(f"noise below {format_value(1e6 * summary['short_cutoff'], 4)} um")
    return f"A {summary['kind']} of {size} points, {steps} um apart, less its {' and '.join(removed)}"


def surface_tables(summary: Mapping[str, Any]) -> list[ResultTable]:
    """The parameters, one a row, and how they change with the sampling interval."""
    counted = _quantity("Peaks counted", "counted_summits", "mm^-1", 1e-3)
    if summary.get("kind") == "map":
        counted = replace(counted, heading="Summits counted", unit="mm^-2", factor=1e-6)
    values = [
        (quantity.heading, value, quantity.unit)
        for quantity in (*_CASE_KEYS, counted, *_STATISTICS)
        if (value := quantity.cell(summary)) is not None
    ]
    title = "Against the sampling interval. σ does not change, and h of the plastic laws is nearly proportional to m."
    return [
        ResultTable.of_cells(["Quantity", "Value", "Unit"], values, _method(summary)),
        ResultTable(_SAMPLED, summary.get("sampling", ()), title),
    ]


def toml_key(name: str) -> str:
    """A name, in quotes if TOML needs them."""
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else json.dumps(name, ensure_ascii=False)


def case_block(summary: Mapping[str, Any], interface: str) -> str:
    """One face, as TOML for a case file."""
    lines = ["# One face. Paste a block for each side, side 1 first, after the interface's other keys."]
    lines.append(f"[[interfaces.{toml_key(interface)}.surfaces]]")
    for quantity in _CASE_KEYS:
        value = quantity.cell(summary)
        if value is None:
            continue
        lines.append(f'{quantity.key} = "{value} {quantity.unit}"' if quantity.unit else f"{quantity.key} = {value}")
        if quantity.key == "slope" and summary["slope_is_estimated"]:
            lines[-1] += "  # estimated from the roughness"
    if summary["bandwidth"]:
        interval = format_value(1e6 * summary["interval"], 4)
        lines.append(f"# bandwidth {summary['bandwidth']:.3g}, at a sampling interval of {interval} um")
    return "\n".join(lines)


def hardness_block(fit: str, constants: Mapping[str, float], rms_error: float, indentations: int) -> str:
    """A comment, and the hardness as a line of TOML for a material. `fit` is "vickers" or "layer"."""
    keys = []
    for key, value in constants.items():
        is_exponent = key.endswith("c2")
        keys.append(f"{key} = {value:.5g}" if is_exponent else f'{key} = "{value / 1e6:.5g} MPa"')
    comment = f"# {_FIT_TITLES[fit]}: {100 * rms_error:.1f} % RMS from the {indentations} indentations"
    return f"{comment}\nhardness = {{ {', '.join(keys)} }}"


def hardness_page(
    summary: Mapping[str, Any], diagonals: Array, hardnesses: Array, fits: Mapping[str, Callable[[Array], Array]]
) -> Page:
    """The indentations beside each fit, which gives the hardness in Pa for a diagonal in m."""
    from tcc_fem.report.page import Page
    from tcc_fem.report.plots import Series, line_plot

    at = np.geomspace(diagonals.min(), diagonals.max(), 200)
    series = [Series(1e6 * diagonals, hardnesses / 1e6, "measured", line=False, markers=True)]
    series += [Series(1e6 * at, fit(at) / 1e6, _FIT_TITLES[name]) for name, fit in fits.items()]
    page = Page(summary["file"], "Hardness")
    page.warnings(summary["warnings"])
    page.figures(line_plot(series, "Diagonal [µm]", "Vickers hardness [MPa]", log_x=True))
    page.table(["Fit", "For a material"], [summary[name]["block"].lstrip("# ").split("\n") for name in fits])
    return page


def surface_page(summary: Mapping[str, Any], texture: Texture | None) -> Page:
    """The tables, and the pictures of a face that was measured."""
    from tcc_fem.report.page import Page

    page = Page(summary.get("file", "Surface"), "Roughness parameters")
    page.warnings(summary["warnings"])
    if texture:
        page.figures(*_pictures(texture))
    for table in surface_tables(summary):
        page.add_table(table)
    return page


def map_pictures(values: Array, spacing: Sequence[float], field: Field, caption: str) -> list[Figure]:
    """A value at each point of a map, thinned to 256 points a side."""
    from tcc_fem.model.piece import Piece
    from tcc_fem.report.pictures import field_pictures

    stride = math.ceil(max(values.shape) / 256)
    shown = values[::stride, ::stride]
    points = np.indices(shown.shape).reshape(2, -1).T * stride * np.array(spacing)
    first = np.arange(shown.size).reshape(shown.shape)[:-1, :-1].reshape(-1, 1)
    cells = first + np.array([0, shown.shape[1], 1, shown.shape[1] + 1])
    piece = Piece("quadrilateral", 1, points, cells, {field.name: shown.ravel()})
    return field_pictures(piece, [field], caption=caption)


def _pictures(texture: Texture) -> list[Figure]:
    from tcc_fem.report.pictures import Field
    from tcc_fem.report.plots import Series, line_plot

    primary = texture.primary.heights
    rough = texture.rough.heights
    spacing = texture.rough.spacing
    figures = []
    if rough.ndim == 2:
        figures += map_pictures(rough, spacing, Field("height", "Height", "µm", 1e6), "The roughness.")
    line = np.s_[:] if rough.ndim == 1 else np.s_[:, rough.shape[1] // 2]
    x = 1e3 * spacing[0] * np.arange(len(rough))
    traces = [Series(x, 1e6 * primary[line], "less its form"), Series(x, 1e6 * (primary - rough)[line], "waviness")]
    caption = "The profile." if rough.ndim == 1 else "The middle line of the map."
    figures.append(line_plot(traces[: 2 if texture.cutoff else 1], "x [mm]", "Height [µm]", caption=caption))

    known = rough[~np.isnan(rough)]
    density, edges = np.histogram((known - known.mean()) / known.std(), 41, density=True)
    at = (edges[1:] + edges[:-1]) / 2
    normal = Series(at, np.exp(-(at**2) / 2) / math.sqrt(2 * math.pi), "Gaussian", dashed=True)
    caption = "The distribution of the heights, which the laws take to be Gaussian."
    figures.append(line_plot([Series(at, density, "measured"), normal], "Height/σ", "Density", caption=caption))

    intervals = [1e6 * each.interval for each in texture.sampling]
    chosen = texture.sampling[0]
    ratios = [
        Series(intervals, [getattr(each, key) / getattr(chosen, key) for each in texture.sampling], label, markers=True)
        for key, label in (("slope", "m"), ("curvature_variance", "m₄"))
    ]
    caption = "Slope and curvature fall as the interval grows."
    labels = "Sampling interval [µm]", "Share of the reported value"
    return [*figures, line_plot(ratios, *labels, caption=caption, log_x=True, log_y=True)]
