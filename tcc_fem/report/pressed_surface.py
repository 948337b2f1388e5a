"""The table, TOML block and page of a map that `surface` has pressed."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from tcc_fem.io.formatting import format_value
from tcc_fem.laws.checks import Mask
from tcc_fem.report.surface import map_pictures, toml_key
from tcc_fem.report.tables import ResultTable, TableColumn

if TYPE_CHECKING:  # the code that draws is loaded only for a page
    from tcc_fem.report.page import Page

_SHOWN = [
    TableColumn("pressure", "pressure", "MPa", 1e-6, figures=4),
    TableColumn("h", "conductance", "W/(m² K)", figures=4),
    TableColumn("cmy", "cmy", "W/(m² K)", figures=4),
    TableColumn("h/cmy", lambda row: row["cmy"] and row["conductance"] / row["cmy"], decimals=2),
    TableColumn("real area", "real_area", "%", 100, figures=3),
    TableColumn("plastic", "plastic_share", "%", 100, decimals=0),
    TableColumn("spots", "spots"),
    TableColumn("spot size", "pixels_in_a_spot", "pixels", decimals=1),
]
_SAVED = [
    TableColumn("pressure", "pressure", "Pa"),
    TableColumn("conductance", "conductance", "W/(m^2 K)"),
    TableColumn("cmy", "cmy", "W/(m^2 K)"),
    *(TableColumn(key, key) for key in ("real_area", "plastic_share", "spots", "pixels_in_a_spot")),
]


def pressed_table(summary: Mapping[str, Any]) -> ResultTable:
    """h and the spots at each pressure."""
    size = " × ".join(map(str, summary["points"]))
    other = "a flat" if len(summary["faces"]) == 1 else "the other map"
    title = f"{size} points pressed on {other}, at {summary['temperature']:g} K. h is that of the spots alone."
    notes = [
        f"{face['file']}: waves longer than {format_value(1e3 * face['cutoff'], 4)} mm were removed first."
        for face in summary["faces"]
        if face["cutoff"]
    ]
    return ResultTable(_SHOWN, summary["rows"], title, list(dict.fromkeys(notes)))


def csv_table(summary: Mapping[str, Any]) -> ResultTable:
    """The table that a case reads. It starts from zero, since a case holds a table at its end values."""
    unloaded = {column.key: 0 for column in _SAVED}
    return ResultTable(_SAVED, [unloaded, *summary["rows"]])


def conductance_block(rows: Sequence[Mapping[str, Any]], interface: str) -> str:
    """The table, as TOML for a case file."""
    return "\n".join(
        [
            "# Paste this after the interface's other keys. h is in W/(m^2 K).",
            f"[interfaces.{toml_key(interface)}.conductance]",
            "table = [",
            '    ["0 MPa", 0],',
            *(f'    ["{row["pressure"] / 1e6:.6g} MPa", {row["conductance"]:.5g}],' for row in rows),
            "]",
        ]
    )


def pressed_page(summary: Mapping[str, Any], touching: Mask) -> Page:
    """The table, h beside `cmy`, and the spots at the highest pressure."""
    from tcc_fem.report.page import Page
    from tcc_fem.report.pictures import Field
    from tcc_fem.report.plots import Series, line_plot

    rows = summary["rows"]
    megapascals = [row["pressure"] / 1e6 for row in rows]
    series = [
        Series(megapascals, [row["conductance"] for row in rows], "from the map", markers=True),
        Series(megapascals, [row["cmy"] or math.nan for row in rows], "cmy", dashed=True),
    ]
    page = Page(" on ".join(face["file"] for face in summary["faces"]), "Conductance from the measured heights")
    page.warnings(summary["warnings"])
    caption = f"The spots at {megapascals[-1]:.4g} MPa."
    page.figures(
        line_plot(series, "Pressure [MPa]", "h [W/(m² K)]", log_x=True, log_y=True),
        *map_pictures(touching.astype(float), summary["spacing"], Field("touching", "Touching", ""), caption),
    )
    page.add_table(pressed_table(summary))
    return page
