"""The page and its plots."""

import html
import re
import tomllib
import xml.etree.ElementTree as ET
from html.parser import HTMLParser

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tcc_fem.report import Page, Series, bar_plot, line_plot
from tcc_fem.report.scales import Scale

SVG = "{http://www.w3.org/2000/svg}"


def outline(name):
    """The tags and attribute names of a page that has `name` wherever text can go."""
    page = Page(name, name)
    for add in (page.section, page.heading, page.text):
        add(name)
    page.facts({name: name})
    page.warnings([name])
    page.table([name], [[f"a{name}"]], title=name)
    page.laws({f"a{name}": [{"model": f"a{name}"}]})
    figures = [
        line_plot([Series([0, 1], [0, 1], name)], name, name, caption=name, notes=[(0, 0, name)], x_names=[name]),
        bar_plot({name: 1.0}, name, caption=name),
    ]
    assert all(ET.fromstring(figure.svg.encode()).tag == f"{SVG}svg" for figure in figures)
    page.figures(*figures)
    page.inputs({name: name})
    tags, parser = [], HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.append(
        (tag, [key for key, _ in attributes if key != "class"])
    )
    parser.feed(page.html().encode().decode())
    return [tag for tag in tags if tag[0] not in ("line", "text")]  # the number of ticks follows the room


@settings(derandomize=True, max_examples=30, deadline=None)
@given(st.text(min_size=1) | st.sampled_from(["<b>bold</b>", '" title="x', "</title></svg><i>", "a & b <!--"]))
def test_names_stay_text(name):
    assert outline(name) == outline("plain")


def test_the_inputs_read_back_as_toml():
    inputs = {
        "title": 'A "joint" <2 µm>',
        "mesh": {"file": "a.geo", "parameters": {"size": 2}},
        "bodies": {"pad 1.a": {"material": "copper", "rotation": {"speed": "3 rpm"}}},
        "probes": {"tc": {"body": "pad 1.a", "at": [0, 1.5e-3]}},
        "output": {"fields": False},
        "solver": {},
    }
    page = Page("")
    page.inputs(inputs)
    assert tomllib.loads(html.unescape("\n".join(re.findall("<pre>(.*?)</pre>", page.html(), re.DOTALL)))) == inputs


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.floats(-1e12, 1e12), st.floats(0, 1e12), st.booleans())
def test_each_tick_is_where_its_label_says(low, span, log):
    scale = Scale.around(np.array([low, low + span]), log=log)
    ticks = scale.ticks(7)
    assert 2 <= len(ticks) <= 11
    np.testing.assert_allclose(scale([float(label) for _, label in ticks]), [at for at, _ in ticks], atol=1e-5)


def test_a_long_series_is_thinned_and_keeps_its_peak():
    y = np.sin(np.arange(200_000.0))
    y[123_457] = 5
    (path,) = ET.fromstring(line_plot([Series(np.arange(len(y)), y)], "t", "T").svg).iter(f"{SVG}path")
    heights = np.array(re.findall(r" ([\d.]+)", path.get("d")), float)
    assert len(heights) < 2000
    assert (heights.max() - heights.min()) / (heights.max() - np.sort(heights)[1]) == pytest.approx(3, rel=0.01)


@pytest.mark.parametrize("y", [[], [1.0], [None, None], [0, -1], [5, 5], [1, np.inf]])
@pytest.mark.parametrize("log", [False, True])
def test_series_with_little_to_show_can_be_plotted(y, log):
    figure = line_plot([Series(range(len(y)), y, markers=True, error=0.1)], "x", "y", log_x=log, log_y=log)
    assert not re.search("nan|inf", figure.svg)
