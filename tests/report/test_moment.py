"""What a report, the terminal and a notebook choose to show of a solve."""

import html
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from slabs import write_case

import tcc_fem
from tcc_fem.io.formatting import format_value
from tcc_fem.report import Series, line_plot
from tcc_fem.report.folding import Groups
from tcc_fem.report.solve_tables import terminal_tables
from tcc_fem.report.svg import spaced, text_width
from tcc_fem.solver import Analysis

PULSE = {"boundaries.hot": {"heat_flux": {"table": [[0, 0], [10, 1e5], [20, 0], [60, 0]]}}}
PULSE |= {"time": {"end": 60, "step": 4, "checkpoint_interval": 1e-9}, "output.fields": False}


def words_of(page):
    return html.unescape(re.sub(r"\s+", " ", re.sub("<[^>]+>", " ", page)))


def test_a_transient_is_drawn_at_its_peak_also_after_a_resume(tmp_path):
    case = tcc_fem.load_case(write_case(tmp_path), PULSE)
    result = Analysis(case).run(tmp_path / "whole")
    page = (tmp_path / "whole/report.html").read_text(encoding="utf-8")
    hot = result.summary["bodies"]["right"]
    words = words_of(page)
    assert hot["peak_temperature"] > hot["max_temperature"] + 10
    assert f"From 300 to {format_value(hot['peak_temperature'])} K" in words
    assert f"From 300 to {format_value(hot['max_temperature'])} K" in words
    jump = result.summary["at_peak"]["interfaces"]["joint"]["mean_jump"]
    assert f"joint at the peak, {hot['peak_time']:g} s" in words and f"jump {format_value(jump, 4)} K" in words
    assert words.index("right steel") < words.index("left steel")

    # The names stand to the right of the picture.
    start, width = map(float, re.search(r'<image x="([\d.]+)" y="[\d.]+" width="([\d.]+)"', page).groups())
    for name in ("left", "right", "tc"):
        assert float(re.search(rf'<text x="([\d.]+)"[^>]*>{name}<', page)[1]) > start + width

    def stop_late(fraction, _):
        if fraction > 0.7:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        Analysis(case).run(tmp_path / "parts", progress=stop_late)
    resumed = Analysis(case).run(tmp_path / "parts", resume=True)
    assert resumed.summary["at_peak"] == result.summary["at_peak"]
    words = words_of((tmp_path / "parts/report.html").read_text(encoding="utf-8"))
    assert f"From 300 to {format_value(hot['peak_temperature'])} K" in words

    shown = result._repr_html_()
    assert "Conductance of joint at the peak 20 W/(m K)" in words_of(shown) and "<svg" in shown
    assert not re.search(r"\b(body|:root) \{", shown)  # those would restyle the notebook


@pytest.mark.parametrize(
    ("cold", "hot", "faces"),
    [("4 K", "4.0001 K", "4.00004 4.00006"), ("20 degC", "20.0001 degC", "20.00004 20.00006")],
)
def test_the_terminal_keeps_the_user_s_unit_and_a_small_jump(tmp_path, cold, hot, faces):
    """The joint is a fifth of the resistance, in the middle."""
    overrides = {"boundaries.cold.temperature": cold, "boundaries.hot.temperature": hot}
    tables = terminal_tables(tcc_fem.solve(write_case(tmp_path), overrides).summary)
    words = " ".join(" ".join(table.text() for table in tables if table.rows).split())
    assert f"joint {faces} -2e-5" in words
    assert ("°C" in words) == ("degC" in cold)


def test_only_many_parts_of_one_size_are_folded_behind_their_hottest():
    ranks = {f"pin_{index}": 300 + index for index in range(1, 13)} | {"die": 400}
    sizes = dict.fromkeys(ranks, 1.0) | {"pin_3": 2.0}
    groups = Groups.of(ranks, sizes)
    assert groups.firsts(ranks) == {"die": 400, "pin_12 (of 11)": 312, "pin_3": 303}
    assert groups.sums(sizes) == {"die": 1, "pin_* (11)": 11, "pin_3": 2}
    assert not Groups.of({"pin_1": 1, "pin_2": 2}, sizes).is_folded


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.lists(st.floats(0, 200), min_size=1, max_size=14))
def test_labels_keep_their_distance_and_their_bounds(wanted):
    places = np.array(spaced(sorted(wanted), 14, 0, 200))
    assert (np.diff(places) > 14 - 1e-9).all() and places[0] >= 0 and places[-1] < 200 + 1e-9


def test_notes_of_one_point_cover_neither_each_other_nor_the_curve():
    svg = line_plot([Series([0, 1], [1, 1])], "x", "y", notes=[(0.5, 1, "note")] * 4).svg
    level = float(re.search(r'd="M[\d.]+ ([\d.]+)', svg)[1])
    found = re.findall(r'<text x="([\d.]+)" y="([\d.]+)" text-anchor="(\w+)"[^>]*>note<', svg)
    corners = [(float(x) - text_width("note") * (anchor == "end"), float(y) - 4) for x, y, anchor in found]
    assert len(corners) == 4 and all(abs(y - level) > 6 for _, y in corners)
    for index, (x, y) in enumerate(corners):
        assert all(abs(x - a) > text_width("note") or abs(y - b) > 12 for a, b in corners[:index])
