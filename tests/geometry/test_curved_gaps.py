"""Conduction and grey radiation between concentric cylinders and spheres, against their closed forms."""

from math import log, pi, sqrt
from typing import NamedTuple

import pytest
from geometry.drawings import drawing, mesh_table, rectangle, ring, script, sector, spherical_shell
from geometry.judging import (
    COLD,
    GAP_TOLERANCE,
    GAS,
    HOT,
    MM,
    gas_gap,
    held,
    one_watt,
    solved,
    warnings_with,
    watts_per_kelvin,
)

SIGMA = 5.670374419e-8
INNER = 10  # the radii of the gap, in mm
OUTER = 13
LENGTH = 3  # of a cylinder
EMISSIVITY = {"inner": 0.8, "outer": 0.3}


class Shape(NamedTuple):
    form: str
    is_sphere: bool
    extent: float  # the area over r² for a sphere, and over r for a cylinder

    def area(self, radius):
        return self.extent * (radius * MM) ** (2 if self.is_sphere else 1)

    def conduction(self):
        if self.is_sphere:
            return GAS * (HOT - COLD) * self.extent * MM / (1 / INNER - 1 / OUTER)
        return GAS * (HOT - COLD) * self.extent / log(OUTER / INNER)

    def radiation(self):
        ratio = self.area(INNER) / self.area(OUTER)
        resistance = 1 / EMISSIVITY["inner"] + ratio * (1 / EMISSIVITY["outer"] - 1)
        return SIGMA * (HOT**4 - COLD**4) * self.area(INNER) / resistance


SHAPES = {
    "plane_cylinder": Shape("plane", False, pi / 2),
    "axisymmetric_cylinder": Shape("axisymmetric", False, 2 * pi * LENGTH * MM),
    "axisymmetric_sphere": Shape("axisymmetric", True, 2 * pi),
    "solid_cylinder": Shape("extruded", False, pi / 2 * LENGTH * MM),
    "solid_sphere": Shape("solid", True, pi / 2),
}


def shells(name, finer, is_curved):
    """Flat facets span at most 0.13 rad, which loses up to 0.2 % of the area. Curved ones can be longer."""
    angles = {"inner": 0.13, "outer": 0.13} | {finer: 0.09}
    coarsening = 2.5 if is_curved else 1
    sizes = [coarsening * INNER * angles["inner"], coarsening * OUTER * angles["outer"]]
    radii = {"inner": (INNER - 1, INNER), "outer": (OUTER, OUTER + 1)}
    if name == "solid_sphere":
        volumes = [spherical_shell(tag, *pair) for tag, pair in enumerate(radii.values(), 1)]
        return script(volumes, radii, "Volume", sizes)
    if name == "axisymmetric_cylinder":
        parts = {body: rectangle(*pair, 0, LENGTH) for body, pair in radii.items()}
        sizes = [0.4 if body == finer else 1.1 for body in radii]
    else:
        parts = {body: sector(*pair, pi / 2) for body, pair in radii.items()}
    return drawing(SHAPES[name].form, parts, sizes, LENGTH)


def assert_gap(folder, name, path, finer, first, degree, source="geo", refine=0):
    """`path` is "radiation", or the way in which a gas gap gets its width: "given" or "mesh"."""
    shape = SHAPES[name]
    is_curved = source == "msh2" or (source == "geo" and degree == 2)
    mesh = mesh_table(folder, shells(name, finer, is_curved), shape.form, source, degree=degree, refine=refine)
    between = ["inner", "outer"] if first == "inner" else ["outer", "inner"]
    if path == "radiation":
        emissivity = [EMISSIVITY[body] for body in between]
        joint = {"between": between, "conductance": 0, "radiation": {"emissivity": emissivity}}
        heat = shape.radiation()
    else:
        joint = gas_gap(*between, clearance="mesh" if path == "mesh" else f"{OUTER - INNER} mm")
        heat = shape.conduction()
    ends = {"hot": held("inner", HOT, y=0), "cold": held("outer", COLD, y=0)}
    summary = solved(mesh, {"inner": {}, "outer": {}}, ends, {"gap": joint | {"max_gap": "3.3 mm"}})
    assert summary["boundaries"]["hot"]["heat_flow"] == pytest.approx(heat, rel=GAP_TOLERANCE)
    assert summary["interfaces"]["gap"]["heat_into"][between.index("outer")] == pytest.approx(heat, rel=GAP_TOLERANCE)
    assert summary["warnings"] == []


# Any two of the three choices meet in all four ways.
@pytest.mark.parametrize(
    "finer, first, degree", [("inner", "inner", 1), ("outer", "outer", 1), ("inner", "outer", 2), ("outer", "inner", 2)]
)
@pytest.mark.parametrize("path", ["given", "mesh", "radiation"])
@pytest.mark.parametrize("name", SHAPES)
def test_gap_from_a_geometry(folder, name, path, finer, first, degree):
    assert_gap(folder, name, path, finer, first, degree)


@pytest.mark.parametrize(
    "source, refine, path, finer, first, degree",
    [
        ("msh1", 0, "mesh", "inner", "outer", 1),
        ("msh1", 0, "radiation", "outer", "inner", 1),
        ("msh1", 1, "mesh", "outer", "inner", 1),
        ("msh2", 0, "given", "outer", "outer", 2),
        ("msh2", 0, "mesh", "inner", "inner", 2),
        ("msh2", 1, "radiation", "inner", "outer", 1),
    ],
)
@pytest.mark.parametrize("name", SHAPES)
def test_gap_from_a_finished_mesh(folder, name, source, refine, path, finer, first, degree):
    assert_gap(folder, name, path, finer, first, degree, source, refine)


@pytest.mark.parametrize("clearance", ["mesh", "0.05 mm"])
@pytest.mark.parametrize("source, refine", [("geo", 0), ("msh1", 0), ("msh1", 1), ("msh2", 0)])
def test_a_gap_as_narrow_as_the_facets_are_deep(folder, source, refine, clearance):
    """The outer facets stand 0.036 mm proud of their circle, in a gap of 0.05 mm."""
    text = script([ring(1, 7, 10), ring(2, 10.05, 13, turn=0.3)], ["inner", "outer"], sizes=[1.3, 1.7])
    joint = gas_gap("inner", "outer", clearance=clearance, max_gap="0.1 mm")
    summary = one_watt(mesh_table(folder, text, source=source, refine=refine), "inner", "outer", {"gap": joint})
    expected = 2 * pi * GAS / log(10.05 / 10)
    assert watts_per_kelvin(summary, "inner", "outer") == pytest.approx(expected, rel=GAP_TOLERANCE)
    assert summary["warnings"] == []


@pytest.mark.parametrize("clearance", ["mesh", f"{sqrt(2) / 2} mm"])
@pytest.mark.parametrize("sizes", [(1, 1.7), (1.7, 1)])
def test_a_gap_between_cones(folder, sizes, clearance):
    """Heat goes straight across, through the area halfway. The true, logarithmic mean is within 0.02 % of that."""
    parts = {
        "inner": [(10, 10), (20, 0), (18, -2), (8, 8)],
        "outer": [(10.5, 10.5), (20.5, 0.5), (22, 2), (12, 12)],
    }
    mesh = mesh_table(folder, drawing("axisymmetric", parts, sizes), "axisymmetric")
    joint = gas_gap("inner", "outer", clearance=clearance, max_gap="0.8 mm")
    summary = one_watt(mesh, "inner", "outer", {"gap": joint})
    area = 2 * pi * 15.25 * 10 * sqrt(2) * MM**2
    expected = GAS * area / (sqrt(2) / 2 * MM)
    assert watts_per_kelvin(summary, "inner", "outer") == pytest.approx(expected, rel=GAP_TOLERANCE)


@pytest.mark.parametrize("clearance, is_wrong", [("1 mm", False), ("mesh", False), ("0.5 mm", True), ("2 mm", True)])
def test_a_flat_gap_and_the_clearance_given_for_it(folder, clearance, is_wrong):
    parts = {"lower": rectangle(0, 10, -2, 0), "upper": rectangle(0, 10, 1, 3)}
    joint = gas_gap("lower", "upper", clearance=clearance, max_gap="1.1 mm")
    summary = one_watt(mesh_table(folder, drawing("plane", parts, [2, 1.5])), "lower", "upper", {"slot": joint})
    width = 1 if clearance == "mesh" else float(clearance.split()[0])
    assert watts_per_kelvin(summary, "lower", "upper") == pytest.approx(GAS * 10 / width, rel=GAP_TOLERANCE)
    assert bool(warnings_with(summary, "slot", "clearance")) == is_wrong
