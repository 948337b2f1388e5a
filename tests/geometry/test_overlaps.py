"""Bodies that share volume are named, and a joint between them has the area of the larger embedded face."""

from math import pi

import pytest
from geometry.drawings import drawing, mesh_table, rectangle, ring, script
from geometry.judging import (
    AREA_TOLERANCE,
    CONDUCTANCE,
    MM,
    assert_overlap,
    assert_seat,
    contact,
    cooled,
    flat_area,
    one_watt,
    solved,
    watts_per_kelvin,
)

ORDERS = [("pin", "hub"), ("hub", "pin")]


@pytest.mark.parametrize("between", ORDERS)
@pytest.mark.parametrize("source", ["geo", "msh1", "msh2"])
@pytest.mark.parametrize("radius", [10.05, 11.5])
def test_a_plane_press_fit(folder, radius, source, between):
    text = script([ring(1, 5, radius), ring(2, 10, 15, turn=0.3)], ["pin", "hub"], sizes=[1.5, 2])
    summary = one_watt(mesh_table(folder, text, source=source), "pin", "hub", {"seat": contact(*between)})
    assert_seat(summary, "pin", "hub", 2 * pi * radius * MM)
    assert_overlap(summary, between, pi * (radius**2 - 10**2) * MM**2)


@pytest.mark.parametrize(
    "form, source, radius",
    [
        ("axisymmetric", "geo", 10.02),
        ("axisymmetric", "msh1", 10.5),
        ("revolved", "geo", 10.05),
        ("revolved", "geo", 10.5),
        ("revolved", "msh1", 10.5),
    ],
)
def test_a_press_fit_on_a_long_pin(folder, form, source, radius):
    """The hub's ends are embedded too, but with them its face is at most 3.3 % larger than the pin's."""
    parts = {"pin": rectangle(6, radius, -2, 14), "hub": rectangle(10, 14, 0, 12)}
    mesh = mesh_table(folder, drawing(form, parts, [3.3, 2.9]), form, source)
    summary = one_watt(mesh, "pin", "hub", {"seat": contact("pin", "hub")})
    assert_seat(summary, "pin", "hub", 2 * pi * radius * 12 * MM**2)
    assert_overlap(summary, ["pin", "hub"], pi * (radius**2 - 10**2) * 12 * MM**3)


@pytest.mark.parametrize("form, between", [("axisymmetric", ORDERS[1]), *(("revolved", order) for order in ORDERS)])
def test_a_screw_in_its_tapping_hole(folder, form, between):
    screw = [(0, 2), (3, 2), (3, 12), (5, 12), (5, 14), (0, 14)]
    mesh = mesh_table(folder, drawing(form, {"pin": screw, "hub": rectangle(2.5, 6, 0, 12)}, [1.3, 1.1]), form)
    summary = one_watt(mesh, "pin", "hub", {"seat": contact(*between)})
    assert_seat(summary, "pin", "hub", (2 * pi * 3 * 10 + pi * (5**2 - 3**2)) * MM**2)
    assert_overlap(summary, between, pi * (3**2 - 2.5**2) * 10 * MM**3)


@pytest.mark.parametrize("source", ["geo", "msh1"])
@pytest.mark.parametrize("entity", ["Surface", "Volume"])
def test_a_part_wholly_inside_another(folder, document, entity, source):
    """No faces cross, and the two have no joint."""
    if entity == "Surface":
        shapes = ["Rectangle(1) = {0, 0, 0, 20, 20};", "Rectangle(2) = {7, 8, 0, 3, 4};"]
        volume = 3 * 4 * MM**2
    else:
        shapes = ["Box(1) = {0, 0, 0, 20, 20, 20};", "Box(2) = {7, 8, 9, 3, 4, 5};"]
        volume = 3 * 4 * 5 * MM**3
    names = ["potting", "sensor"]
    mesh = mesh_table(folder, script(shapes, names, entity, [10, 3]), source=source)
    summary = solved(mesh, {name: {"power": 1} for name in names}, {name: cooled(name) for name in names}, {})
    assert_overlap(summary, names, volume)
    assert_overlap(document("check", mesh["file"], "--unit", "mm", "--no-picture"), names, volume)


@pytest.mark.parametrize("source", ["geo", "msh1"])
@pytest.mark.parametrize("form", ["plane", "extruded", "revolved"])
def test_a_stack_of_thin_plates_is_no_overlap(folder, document, form, source):
    """The plates are 0.05 mm thick, and their cells are some fifty times as wide."""
    names = ["first", "second", "third", "fourth"]
    parts = {name: rectangle(6, 12, 0.05 * i, 0.05 * (i + 1)) for i, name in enumerate(names)}
    mesh = mesh_table(folder, drawing(form, parts, [2, 3, 2.3, 2.7]), form, source)
    joints = {name: contact(name, names[i + 1]) for i, name in enumerate(names[:-1])}
    summary = one_watt(mesh, "first", "fourth", joints, {"second": {}, "third": {}})
    expected = CONDUCTANCE * flat_area(form, 6, 12) / 3
    assert watts_per_kelvin(summary, "first", "fourth") == pytest.approx(expected, rel=AREA_TOLERANCE)
    assert summary["warnings"] == []
    checked = document("check", mesh["file"], "--unit", "mm", "--no-picture")
    neighbours = {frozenset(joint["between"]) for joint in joints.values()}
    assert {frozenset(pair["between"]) for pair in checked["touching"]} == neighbours
    assert checked["warnings"] == []
