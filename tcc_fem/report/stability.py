"""The critical speed of a sliding joint, and its mode."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from tcc_fem.io.formatting import format_value
from tcc_fem.model.piece import Piece
from tcc_fem.report.page import Page
from tcc_fem.report.pictures import Field, field_pictures
from tcc_fem.report.plots import Series, line_plot
from tcc_fem.report.solve_tables import stability_table

_MODE = Field("mode", "Temperature of the mode")


def add_stability(page: Page, summary: Mapping[str, Any], pieces: Mapping[str, Piece], comm: Any) -> None:
    """Add the section, if the summary has a `stability`. `pieces` hold the mode on "bodies" and "face". Collective."""
    stability = summary.get("stability")
    if stability is None:
        return
    page.section("Thermoelastic stability")
    page.add_table(stability_table(summary))
    if stability["critical_speed"] is None:
        page.text("No disturbance grows at any speed up to 1000 m/s.")
        return
    text = "The critical speed is that of this state, with its temperatures, contact area and conductance held."
    if "migration" in stability:
        speeds = zip(stability["migration"], summary["interfaces"][stability["interface"]]["between"], strict=True)
        over = " and ".join(f"{format_value(speed, 3)} m/s over {body}" for speed, body in speeds)
        text += f" At that speed the hot spots travel at {over}."
    page.text(text)
    tags = {name: body["tag"] for name, body in summary["bodies"].items()}
    figures = []
    if pieces and pieces["face"].cell_type != "interval":
        figures += field_pictures(pieces["face"], [_MODE], comm, caption="On the sliding face.", room=(320, 320))
    if pieces:
        caption = "On the outside." if summary["dimension"] == 3 else "In the section through its crest."
        figures += field_pictures(pieces["bodies"], [_MODE], comm, bodies=tags, caption=caption)
    rows = [each for each in stability.get("by_waves", ()) if each["critical_speed"]]
    if len(rows) > 1:
        counts = [each["waves"] for each in rows]
        places = range(len(rows))
        curves = [
            Series(places, [each["critical_speed"] for each in rows], "critical speed", markers=True),
            Series(places, stability["speed"], "sliding speed", dashed=True),
        ]
        names = [str(count) for count in counts]
        caption = "No waves is a hot band. Waves that stay stable far above the least critical speed are left out."
        figures.append(line_plot(curves, "Waves round the axis", "Speed [m/s]", x_names=names, caption=caption))
    page.figures(*figures)
