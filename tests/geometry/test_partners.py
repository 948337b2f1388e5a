"""A piece of face is covered once, by its nearest partner, which may be a face of the same body."""

import pytest
from geometry.drawings import drawing, mesh_table, rectangle
from geometry.judging import (
    AREA_TOLERANCE,
    COLD,
    CONDUCTANCE,
    GAP_TOLERANCE,
    GAS,
    HOT,
    MM,
    contact,
    cooled,
    flat_area,
    gas_gap,
    held,
    one_watt,
    solved,
    warnings_with,
    watts_per_kelvin,
)

FLAT_FORMS = ["plane", "extruded"]


def areas(summary):
    return {name: joint["area"] for name, joint in summary["interfaces"].items()}


@pytest.mark.parametrize("between", [("lower", "upper"), ("upper", "lower")])
@pytest.mark.parametrize("form", ["plane", "axisymmetric", "extruded", "revolved"])
def test_two_plates_pair_only_beside_their_washer(folder, form, between):
    parts = {"lower": rectangle(5, 16, -3, 0), "washer": rectangle(8, 13, 0, 1), "upper": rectangle(5, 16, 1, 4)}
    joints = {
        "beside": contact(*between, max_gap="1.2 mm"),
        "under": contact("lower", "washer"),
        "over": contact("washer", "upper"),
    }
    mesh = mesh_table(folder, drawing(form, parts, [3.1, 2.3, 3.7]), form)
    summary = one_watt(mesh, "upper", "lower", joints, {"washer": {}})
    washer = flat_area(form, 8, 13)
    beside = flat_area(form, 5, 16) - washer
    assert areas(summary) == pytest.approx({"beside": beside, "under": washer, "over": washer}, rel=AREA_TOLERANCE)
    expected = CONDUCTANCE * (beside + washer / 2)
    assert watts_per_kelvin(summary, "upper", "lower") == pytest.approx(expected, rel=AREA_TOLERANCE)


@pytest.mark.parametrize("has_joint", [True, False])
@pytest.mark.parametrize("form", FLAT_FORMS)
def test_a_shield_hides_the_plate_behind_it(folder, form, has_joint):
    """The shield touches neither plate, and hides one whether or not it has a joint of its own."""
    parts = {"base": rectangle(0, 20, -3, 0), "shield": rectangle(0, 9, 0.5, 1), "plate": rectangle(0, 20, 1.5, 4)}
    joints = {"far": contact("base", "plate", max_gap="2 mm")}
    expected = {"far": flat_area(form, 9, 20)}
    if has_joint:
        joints["near"] = contact("base", "shield", max_gap="2 mm")
        expected["near"] = flat_area(form, 0, 9)
    mesh = mesh_table(folder, drawing(form, parts, [4, 3, 5]))
    sinks = {name: cooled(name) for name in ("shield", "plate")}
    summary = solved(mesh, {"base": {"power": 1}, "shield": {}, "plate": {}}, sinks, joints)
    assert areas(summary) == pytest.approx(expected, rel=AREA_TOLERANCE)


@pytest.mark.parametrize("between", [("base", "fork"), ("fork", "base")])
@pytest.mark.parametrize("form", FLAT_FORMS)
def test_a_face_pairs_with_the_nearer_prong_of_a_fork(folder, form, between):
    fork = [(-2, 0.5), (9, 0.5), (9, 1), (0, 1), (0, 1.5), (20, 1.5), (20, 4), (-2, 4)]
    mesh = mesh_table(folder, drawing(form, {"base": rectangle(0, 20, -3, 0), "fork": fork}, [4, 3]))
    summary = one_watt(mesh, "base", "fork", {"gap": gas_gap(*between, clearance="mesh", max_gap="2 mm")})
    assert areas(summary) == pytest.approx({"gap": flat_area(form, 0, 20)}, rel=AREA_TOLERANCE)
    expected = GAS * (flat_area(form, 0, 9) / 0.5 + flat_area(form, 9, 20) / 1.5) / MM
    assert watts_per_kelvin(summary, "base", "fork") == pytest.approx(expected, rel=GAP_TOLERANCE)


def two_blocks(folder, form, apart=0, source="geo", inset=0):
    """One body, "steel", of two blocks with different cells. With an `inset`, not even their corners meet."""
    parts = {"steel": rectangle(0, 10, 0, 5), "other": rectangle(inset, 10 - inset, 5 + apart, 10)}
    text = drawing(form, parts, [5, 3.5]).replace('("other") =', '("steel") +=')
    return mesh_table(folder, text, form, source)


ENDS = {"cold": held("steel", COLD, y=0), "hot": held("steel", HOT, y="10 mm")}


@pytest.mark.parametrize("apart", [0, 0.5])
@pytest.mark.parametrize("source", ["geo", "msh1"])
@pytest.mark.parametrize("form", ["axisymmetric", "extruded"])
def test_loose_parts_of_a_body_are_warned_of_if_they_touch(folder, form, source, apart):
    summary = solved(two_blocks(folder, form, apart, source, inset=1), {"steel": {}}, ENDS, {})
    assert len(warnings_with(summary, "steel", "touch")) == (0 if apart else 1), summary["warnings"]


@pytest.mark.parametrize("form", ["plane", "axisymmetric", "extruded"])
def test_a_joint_between_the_loose_parts_of_a_body(folder, form):
    joints = {"seam": contact("steel", "steel")}
    summary = solved(two_blocks(folder, form), {"steel": {"material": "k20"}}, ENDS, joints, k20={"conductivity": 20})
    area = flat_area(form, 0, 10)
    heat = area * (HOT - COLD) / (10 * MM / 20 + 1 / CONDUCTANCE)
    assert areas(summary) == pytest.approx({"seam": area}, rel=1e-6)
    assert summary["boundaries"]["hot"]["heat_flow"] == pytest.approx(heat, rel=1e-6)
    assert summary["warnings"] == []


# Four quarters of a ring, in one piece. Its two ends meet at x > 0, with different nodes.
SPLIT_RING = """
Geometry.AutoCoherence = 0;
Point(1) = {0, 0, 0};
For i In {0:4}
  Point(10 + i) = {9.5 * Cos(i * Pi/2), 9.5 * Sin(i * Pi/2), 0};
  Point(20 + i) = {10.5 * Cos(i * Pi/2), 10.5 * Sin(i * Pi/2), 0};
  Line(30 + i) = {10 + i, 20 + i};
EndFor
For i In {0:3}
  Circle(10 + i) = {10 + i, 1, 11 + i};
  Circle(20 + i) = {20 + i, 1, 21 + i};
  Curve Loop(1 + i) = {30 + i, 20 + i, -(31 + i), -(10 + i)};
  Plane Surface(1 + i) = {1 + i};
EndFor
Transfinite Curve{30} = 3;
Transfinite Curve{34} = 4;
Mesh.MeshSizeMax = 0.7;
Physical Surface("ring") = {1:4};
Physical Curve("first_end") = {30};
Physical Curve("last_end") = {34};
"""


@pytest.mark.parametrize("faces", [{"faces": ["first_end", "last_end"]}, {}], ids=["faces", "found"])
def test_a_split_ring_touches_itself(folder, faces):
    """The upper and lower quarter turns are held, so heat goes round both ways, and one way crosses the split."""
    mesh = mesh_table(folder, SPLIT_RING)
    ends = {"hot": held("ring", HOT, y=["7 mm", "11 mm"]), "cold": held("ring", COLD, y=["-11 mm", "-7 mm"])}
    joints = {"split": contact("ring", "ring", **faces)}
    summary = solved(mesh, {"ring": {}}, ends, joints)
    split = summary["interfaces"]["split"]
    assert split["area"] == pytest.approx(1 * MM, rel=1e-6)
    assert abs(split["heat_into"][0]) == pytest.approx(CONDUCTANCE * MM * (HOT - COLD), rel=GAP_TOLERANCE)
    assert summary["warnings"] == []
