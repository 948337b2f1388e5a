"""What `tcc-fem surface` prints and writes."""

import json
import math
import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from tcc_fem.io.formatting import format_value
from tcc_fem.laws.texture import Texture

if TYPE_CHECKING:
    from tcc_fem.report import Figure

# Each key of a case's surface: its label, its unit, and that unit in SI.
_KEYS = {
    "roughness": ("Roughness σ", "um", 1e-6),
    "slope": ("Mean absolute slope m", "", 1.0),
    "curvature_variance": ("Curvature variance m₄", "um^-2", 1e12),
    "summit_density": ("Summit density", "mm^-2", 1e6),
    "summit_radius": ("Summit radius", "um", 1e-6),
    "summit_deviation": ("Summit deviation", "um", 1e-6),
}
_OTHERS = {
    "bandwidth": ("Bandwidth α", "", 1.0),
    "slope_across": ("Slope across the lay", "", 1.0),
    "slope_along": ("Slope along the lay", "", 1.0),
    "lay": ("Lay, from x", "deg", math.pi / 180),
    "ra": ("Mean absolute height Ra", "um", 1e-6),
    "skewness": ("Skewness", "", 1.0),
    "kurtosis": ("Kurtosis", "", 1.0),
    "highest_peak": ("Highest peak", "σ", 1.0),
    "deepest_valley": ("Deepest valley", "σ", 1.0),
    "waviness": ("Waviness removed, RMS", "um", 1e-6),
}
_SAMPLED = {
    "interval": ("Interval", "um", 1e-6),
    "slope": ("m", "", 1.0),
    "curvature_variance": ("m₄", "um^-2", 1e12),
    "bandwidth": ("α", "", 1.0),
    "summit_density": _KEYS["summit_density"],
    "summit_radius": _KEYS["summit_radius"],
}


def _figures(value: float | None, scale: float) -> str:
    return format_value(None if value is None else value / scale, 4)


def _method(document: Mapping[str, Any]) -> str:
    if "file" not in document:
        return "From the height alone" + (", with an estimated slope" if document["slope_is_estimated"] else "")
    size, steps = (" × ".join(_figures(x, s) for x in document[key]) for key, s in (("points", 1), ("spacing", 1e-6)))
    cutoff = document["cutoff"]
    noise = document["short_cutoff"]
    removed = [f"form of degree {document['form']}"]
    removed += [f"waviness beyond {_figures(cutoff, 1e-3)} mm"] if cutoff else []
    removed += [f"noise below {_figures(noise, 1e-6)} um"] if noise else []
    return f"A {document['kind']} of {size} points, {steps} um apart, less its {' and '.join(removed)}"


def tables(document: Mapping[str, Any]) -> list[tuple[str, list[str], list[list[str]]]]:
    """The title, headings and rows of each table."""
    counted = ("Summits counted", "mm^-2", 1e6) if document.get("kind") == "map" else ("Peaks counted", "mm^-1", 1e3)
    values = [
        [label, _figures(document[key], scale), unit]
        for key, (label, unit, scale) in (_KEYS | {"counted_summits": counted} | _OTHERS).items()
        if document.get(key) is not None
    ]
    sampling = [[_figures(row[key], of[2]) for key, of in _SAMPLED.items()] for row in document.get("sampling", ())]
    title = "Against the sampling interval. σ does not change, and h of the plastic laws is nearly proportional to m."
    return [
        (_method(document), ["Quantity", "Value", "Unit"], values),
        (title, [f"{label}\n{unit}" for label, unit, _ in _SAMPLED.values()], sampling),
    ]


def block(document: Mapping[str, Any], interface: str) -> str:
    """One face, as TOML for a case file."""
    name = interface if re.fullmatch(r"[A-Za-z0-9_-]+", interface) else json.dumps(interface, ensure_ascii=False)
    lines = ["# One face. Paste a block for each side, side 1 first, after the interface's other keys."]
    lines.append(f"[[interfaces.{name}.surfaces]]")
    for key, (_, unit, scale) in _KEYS.items():
        if document[key] is not None:
            value = _figures(document[key], scale)
            lines.append(f'{key} = "{value} {unit}"' if unit else f"{key} = {value}")
    if document["slope_is_estimated"]:
        lines[3] += "  # estimated from the roughness"
    if document["bandwidth"]:
        interval = _figures(document["interval"], 1e-6)
        lines.append(f"# bandwidth {document['bandwidth']:.3g}, at a sampling interval of {interval} um")
    return "\n".join(lines)


def write(out: str, document: Mapping[str, Any], texture: Texture | None) -> None:
    """Write the block, the JSON document and the report."""
    from tcc_fem.io.results import ResultFolder, write_json
    from tcc_fem.report import Page

    page = Page(document.get("file", "Surface"), "Roughness parameters")
    page.warnings(document["warnings"])
    if texture:
        page.figures(*_pictures(texture))
    for title, header, rows in tables(document):
        page.table(header, rows, title=title)
    with ResultFolder(out) as folder:
        write_json(folder, "summary.json", document)
        folder.on_root(lambda: folder.path("surface.toml").write_text(document["block"] + "\n", encoding="utf-8"))
        page.write(folder)


def _pictures(texture: Texture) -> list["Figure"]:
    from tcc_fem.io.results import Piece
    from tcc_fem.report import Field, Series, field_pictures, line_plot

    primary = texture.primary.heights
    rough = texture.rough.heights
    spacing = texture.rough.spacing
    figures = []
    if rough.ndim == 2:
        stride = math.ceil(max(rough.shape) / 256)
        shown = rough[::stride, ::stride]
        points = np.indices(shown.shape).reshape(2, -1).T * stride * np.array(spacing)
        first = np.arange(shown.size).reshape(shown.shape)[:-1, :-1].reshape(-1, 1)
        cells = first + np.array([0, shown.shape[1], 1, shown.shape[1] + 1])
        piece = Piece("quadrilateral", 1, points, cells, {"height": shown.ravel()})
        figures += field_pictures(piece, [Field("height", "Height", "µm", 1e6)], caption="The roughness.")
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
