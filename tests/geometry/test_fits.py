"""Round parts that touch over a known area. Facets are no clearance, and a clearance is no contact."""

from math import hypot, pi

import pytest
from geometry.drawings import Arc, drawing, mesh_table, outline, rectangle, ring, script, sector, spherical_shell
from geometry.judging import MM, assert_seat, contact, one_watt

SOURCES = [("geo", 0), ("geo", 1), ("msh1", 0), ("msh1", 1), ("msh2", 0), ("msh2", 1)]
SHAFT = rectangle(6, 10, 0, 12)
HUB = rectangle(10, 14, 0, 12)
CHAMFERED = [(12, 0), (14, 0), (14, 12), (12, 12), (10, 10), (10, 2)]
FILLETED = [Arc(12, 0, (12, 2)), (14, 0), (14, 12), (12, 12), Arc(10, 10, (12, 10)), (10, 2)]
RELIEVED = [(6, 0), (10, 0), (10, 4), (9.7, 4), (9.7, 12), (6, 12)]
# The outlines of shaft and hub, and the area in mm² over which they touch.
FITS = {
    "plain": (SHAFT, HUB, 2 * pi * 10 * 12),
    "chamfered": (SHAFT, CHAMFERED, 2 * pi * 10 * 8),
    "filleted": (SHAFT, FILLETED, 2 * pi * 10 * 8),
    "relieved": (RELIEVED, HUB, 2 * pi * 10 * 4),
    "conical": (
        [(4, 0), (7, 0), (11, 12), (4, 12)],
        [(8, 3), (14, 3), (14, 9), (10, 9)],
        pi * (8 + 10) * hypot(2, 6),
    ),
}


def assert_fit(mesh, area):
    summary = one_watt(mesh, "shaft", "hub", {"seat": contact("shaft", "hub")})
    assert_seat(summary, "shaft", "hub", area)
    assert summary["warnings"] == []


@pytest.mark.parametrize("source, refine", [("geo", 0), ("msh1", 1), ("msh2", 0)])
@pytest.mark.parametrize("name", FITS)
def test_an_axisymmetric_fit(folder, name, source, refine):
    shaft, hub, area = FITS[name]
    text = drawing("axisymmetric", {"shaft": shaft, "hub": hub}, [1.3, 1])
    assert_fit(mesh_table(folder, text, "axisymmetric", source, refine=refine), area * MM**2)


@pytest.mark.parametrize(
    "source, refine, sizes",
    [("geo", 0, (2.6, 3.4)), ("msh1", 0, (3.4, 2.6)), ("msh1", 1, (3, 3.7)), ("msh2", 0, (3, 3.7))],
)
@pytest.mark.parametrize("name", FITS)
def test_a_fit_in_3d(folder, name, source, refine, sizes):
    shaft, hub, area = FITS[name]
    text = drawing("revolved", {"shaft": shaft, "hub": hub}, sizes)
    assert_fit(mesh_table(folder, text, source=source, refine=refine), area * MM**2)


@pytest.mark.parametrize("sizes", [(1.5, 4), (4, 1.5)])
@pytest.mark.parametrize("source, refine", SOURCES)
def test_a_plane_fit(folder, source, refine, sizes):
    text = script([ring(1, 5, 10), ring(2, 10, 15, turn=0.3)], ["shaft", "hub"], sizes=sizes)
    assert_fit(mesh_table(folder, text, source=source, refine=refine), 2 * pi * 10 * MM)


@pytest.mark.parametrize("source", ["geo", "msh1", "msh2"])
@pytest.mark.parametrize("form", ["axisymmetric", "solid"])
def test_a_ball_in_its_socket(folder, form, source):
    if form == "solid":
        text = script([spherical_shell(1, 7, 10), spherical_shell(2, 10, 13)], ["shaft", "hub"], "Volume", [2.3, 3.3])
        solid_angle = pi / 2
    else:
        text = drawing(form, {"shaft": sector(7, 10, pi / 2), "hub": sector(10, 13, pi / 2)}, [2.3, 3.3])
        solid_angle = 2 * pi
    assert_fit(mesh_table(folder, text, form, source), solid_angle * (10 * MM) ** 2)


@pytest.mark.parametrize("layers", [(4, 5), (7, 3), (3, 11), (9, 2), (2, 3)])
@pytest.mark.parametrize("source", ["geo", "msh1"])
def test_a_quarter_fit_in_bricks(folder, source, layers):
    """The facets at a cut have neighbours on one side only."""
    lines = [outline(1, rectangle(5, 10, 0, 8)), outline(2, rectangle(10, 15, 0, 8))]
    for tag in (1, 2):
        lines += [
            f"Transfinite Curve{{{100 * tag}:{100 * tag + 3}}} = {2 + tag};",
            f"Transfinite Surface{{{tag}}}; Recombine Surface{{{tag}}};",
        ]
    for tag, count in enumerate(layers, 1):
        lines.append(
            f"Extrude {{{{0, 1, 0}}, {{0, 0, 0}}, Pi/2}} {{ Surface{{{tag}}}; Layers{{{count}}}; Recombine; }}"
        )
    assert_fit(mesh_table(folder, script(lines, ["shaft", "hub"], "Volume"), source=source), pi * 5 * 8 * MM**2)


def test_the_walls_of_two_holes_in_line_do_not_touch_across_them(folder):
    """The wall of each lies within reach of the other's cylinder, but on the side that faces the same way."""
    plates = {"shaft": rectangle(2, 6, -3, 0), "hub": rectangle(2.25, 6, 0, 3)}
    mesh = mesh_table(folder, drawing("revolved", plates, (1.1, 1.3)))
    summary = one_watt(mesh, "shaft", "hub", {"seat": contact("shaft", "hub", max_gap="2.5 mm")})
    near = one_watt(mesh, "shaft", "hub", {"seat": contact("shaft", "hub", max_gap="0.1 mm")})
    assert summary["interfaces"]["seat"]["area"] == pytest.approx(near["interfaces"]["seat"]["area"], rel=1e-9)
