"""Cases in which only the joints resist heat, and what is read from their results."""

import re
from math import pi

import pytest
from geometry.drawings import DEPTH

import tcc_fem

MM = 1e-3
AREA_TOLERANCE = 0.05
GAP_TOLERANCE = 0.005
CONDUCTANCE = 1000
GAS = 0.03  # W/(m K)
HOT = 400
COLD = 300
METRES = {"m": 1, "cm": 1e-2, "mm": 1e-3, "µm": 1e-6, "um": 1e-6}
SIZE = re.compile(r"(\d[\d,]*\.?\d*(?:e[-+]?\d+)?)\s(mm|cm|µm|um|m)\^?([²³23])")


def solved(mesh, bodies, boundaries, interfaces, **materials):
    """The summary. A body is all but isothermal, unless its table names one of `materials`."""
    tables = {
        "mesh": mesh,
        "materials": {"isothermal": {"conductivity": 1e6}, **materials},
        "bodies": {name: {"material": "isothermal", **keys} for name, keys in bodies.items()},
        "boundaries": boundaries,
        "interfaces": interfaces,
    }
    summary = tcc_fem.solve(tcc_fem.Case.from_dict(tables)).summary
    # No real solid conducts so well, and that is rightly warned of.
    warnings = [text for text in summary["warnings"] if "materials.isothermal.conductivity" not in text]
    return summary | {"warnings": warnings}


def cooled(body):
    """A boundary on all the free faces of a body."""
    return {"select": {"body": body}, "convection": {"coefficient": 1e4, "ambient": f"{COLD} K"}}


def held(body, kelvin, **position):
    return {"select": {"body": body, **position}, "temperature": f"{kelvin} K"}


def contact(*between, **keys):
    return {"between": list(between), "conductance": CONDUCTANCE, **keys}


def gas_gap(*between, **keys):
    return {"between": list(between), "contact": "none", "gap": {"conductivity": GAS}, **keys}


def one_watt(mesh, heated, sink, interfaces, others=(), **materials):
    """Solve with 1 W made in one body, which can leave only through the joints and then the body `sink`."""
    bodies = {heated: {"power": 1}, sink: {}, **dict(others)}
    return solved(mesh, bodies, {"cooled": cooled(sink)}, interfaces, **materials)


def watts_per_kelvin(summary, heated, sink):
    """The conductance between the two bodies of `one_watt`."""
    bodies = summary["bodies"]
    return 1 / (bodies[heated]["mean_temperature"] - bodies[sink]["mean_temperature"])


def assert_seat(summary, heated, sink, area):
    """The joint "seat" has this area, and the temperatures are those of that area too."""
    assert summary["interfaces"]["seat"]["area"] == pytest.approx(area, rel=AREA_TOLERANCE)
    assert watts_per_kelvin(summary, heated, sink) == pytest.approx(CONDUCTANCE * area, rel=AREA_TOLERANCE)


def flat_area(form, left, right):
    """In m², of the level face that is drawn from x = `left` to `right`."""
    if form in ("axisymmetric", "revolved"):
        return pi * (right**2 - left**2) * MM**2
    depth = DEPTH * MM if form == "extruded" else 1
    return (right - left) * MM * depth


def warnings_with(summary, *words):
    """The warnings in which each of `words` starts a word."""
    return [text for text in summary["warnings"] if all(re.search(rf"\b{word}", text, re.I) for word in words)]


def assert_overlap(summary, names, volume):
    """One warning names the overlap, both bodies and its volume. In a plane model that is an area."""
    found = warnings_with(summary, "overlap", *(rf"{name}\b" for name in names))
    assert len(found) == 1, summary["warnings"]
    sizes = []
    for number, unit, power in SIZE.findall(found[0]):
        exponent = 3 if power in "³3" else 2
        sizes.append(float(number.replace(",", "")) * METRES[unit] ** exponent)
    assert pytest.approx(volume, rel=AREA_TOLERANCE) in sizes, found[0]
