"""Enclosures against closed forms: Christiansen's for concentric faces, Hottel's crossed strings, and catalogues."""

import sys

import numpy as np
import pytest
from cases import solids, summary
from cavities import BLACK_FLUX, COLD, HOT, SPHERES, between_shells, concentric, facing, octants, plates, shells
from grids import box

from tcc_fem.laws import STEFAN_BOLTZMANN

FEW = {"rays": 256}
SPACE = {"ambient": f"{COLD} K", **FEW}
SQUARES = 0.19982  # between unit squares that face each other one unit apart


def assert_heat(result, expected, rel):
    heats = result["enclosures"]["gap"]["heat_into"]
    assert -heats["hot"] == pytest.approx(expected, rel=rel)
    assert heats["cold"] == pytest.approx(-heats["hot"], rel=1e-12)
    assert result["boundaries"]["hot"]["heat_flow"] == pytest.approx(-heats["hot"], rel=1e-9)
    assert result["energy_imbalance"] < 1e-8


@pytest.mark.parametrize("cell, counts", [("hexahedron", 1), ("tetrahedron", 3)])
def test_two_facing_squares(cell, counts):
    result = summary(plates(cell, counts), facing(**SPACE))
    enclosure = result["enclosures"]["gap"]
    assert enclosure["view_factors"]["hot"] == pytest.approx({"hot": 0, "cold": SQUARES}, abs=0.01 * SQUARES)
    assert enclosure["heat_into"] == pytest.approx({"hot": -BLACK_FLUX, "cold": SQUARES * BLACK_FLUX}, rel=0.01)
    assert result["energy_imbalance"] < 1e-8
    assert not result["warnings"]


def test_without_embree_the_answer_is_the_same(monkeypatch):
    def view():
        return summary(plates(), facing(**SPACE))["enclosures"]["gap"]["view_factors"]["hot"]["cold"]

    with_embree = view()
    monkeypatch.setitem(sys.modules, "embreex.rtcore_scene", None)
    assert view() == pytest.approx(with_embree, rel=1e-3)


def test_a_quarter_of_the_squares_between_planes_of_symmetry():
    result = summary(plates(high=0.5), facing(symmetry=[{"x": 0}, {"normal": [0, -1, 0]}], **SPACE))
    assert result["enclosures"]["gap"]["view_factors"]["hot"]["cold"] == pytest.approx(SQUARES, rel=0.01)


def test_two_parallel_planes_of_symmetry_make_endless_strips():
    result = summary(plates(), facing(symmetry=[{"x": 0}, {"x": 1}], **SPACE))
    assert result["enclosures"]["gap"]["view_factors"]["hot"]["cold"] == pytest.approx(np.sqrt(2) - 1, rel=0.01)


def test_coaxial_discs():
    tables = facing("y", **SPACE) | {"mesh": {"file": "unread.msh", "axisymmetric": True}}
    result = summary(plates("triangle", 4), tables)
    assert result["enclosures"]["gap"]["view_factors"]["hot"]["cold"] == pytest.approx((3 - np.sqrt(5)) / 2, rel=0.01)


def test_a_strip_shadows_two_others():
    """A thin strip halfway covers the middle half."""
    tables = facing("y", **SPACE)
    tables |= solids(lower={"conductivity": 1}, upper={"conductivity": 1}, strip={"conductivity": 1})
    tables["boundaries"]["strip"] = {"select": {"body": "strip"}, "temperature": f"{COLD} K"}
    grid = plates("quadrilateral") + box("quadrilateral", [0.25, 0.5], [0.75, 0.5001], 1, 3)
    # Each of two windows passes half of: the two crossed strings round the strip's edge, less the uncrossed ones.
    near, far = np.hypot(0.25, 0.5), np.hypot(0.75, 0.5)
    expected = 2 * (near + far) - (1 + 2 * far)
    result = summary(grid, tables)
    assert result["enclosures"]["gap"]["heat_into"]["cold"] == pytest.approx(expected * BLACK_FLUX, rel=0.01)
    assert "of faces that have no emissivity here, chiefly on 'strip'" in result["warnings"][0]


def test_a_wall_parts_two_pairs_of_squares():
    """Plates of 2 × 1 with a wall across the middle exchange as two pairs of unit squares."""
    grid = box("hexahedron", [0, 0, -0.1], [2, 1, 0], [4, 2, 1], 1) + box("hexahedron", [0, 0, 1], [2, 1, 1.1], 3, 2)
    grid += box("hexahedron", [0.9999, -1, 0.0001], [1.0001, 2, 0.9999], 1, 3)
    tables = facing(**SPACE | {"rays": 1024})
    tables |= solids(lower={"conductivity": 1}, upper={"conductivity": 1}, wall={"conductivity": 1})
    tables["boundaries"]["wall"] = {"select": {"body": "wall"}, "temperature": f"{COLD} K"}
    tables["enclosures"]["gap"]["emissivity"]["wall"] = 1
    heats = summary(grid, tables)["enclosures"]["gap"]["heat_into"]
    assert heats["cold"] == pytest.approx(2 * SQUARES * BLACK_FLUX, rel=0.01)


@pytest.mark.parametrize("cell, order", [("quadrilateral", 1), ("triangle", 2)])
def test_concentric_cylinders_from_a_sixth(cell, order):
    planes = [{"y": 0}, {"normal": [-np.sqrt(3), 1]}]
    result = summary(shells(cell, 8, (0, np.pi / 3), order), concentric(symmetry=planes, **FEW), SPHERES)
    assert_heat(result, between_shells(np.pi / 3, 1 / 2), 0.002)


def test_concentric_spheres_in_section():
    grid = shells("quadrilateral", 12, (-np.pi / 2, np.pi / 2), 2)
    assert_heat(summary(grid, concentric(axisymmetric=True, **FEW), SPHERES), between_shells(4 * np.pi, 1 / 4), 0.002)


def test_concentric_spheres_from_an_eighth():
    tables = concentric(symmetry=[{axis: 0} for axis in "xyz"], patches=20, **FEW)
    assert_heat(summary(octants(3), tables, SPHERES), between_shells(np.pi / 2, 1 / 4), 0.002)


@pytest.mark.parametrize("degree, method", [(1, "direct"), (2, "iterative")])
def test_a_floating_shield_halves_the_heat(degree, method):
    """Between endless grey plates. The shield has no path but radiation, and Newton's method has the exact slopes."""
    tables = facing("y", emissivity=(0.1, 0.1), symmetry=[{"x": 0}, {"x": 1}], **FEW)
    tables |= solids(lower={"conductivity": 1}, upper={"conductivity": 1}, shield={"conductivity": 100})
    tables |= {"mesh": {"file": "unread.msh", "degree": degree}, "solver": {"method": method}}
    tables["enclosures"]["gap"]["emissivity"]["shi*"] = 0.1
    result = summary(plates("triangle") + box("triangle", [0, 0.5], [1, 0.501], [5, 1], 3), tables)
    assert_heat(result, BLACK_FLUX / (2 / 0.1 - 1) / 2, 1e-3)
    assert result["bodies"]["shield"]["mean_temperature"] == pytest.approx(((HOT**4 + COLD**4) / 2) ** 0.25, rel=1e-4)
    assert result["solver"]["newton_iterations"] <= 6


def test_a_lump_cools_to_space():
    """ρcV dT/dt = −εσAT⁴, so 1/T³ grows evenly."""
    lump = {"conductivity": 1e6, "density": 100, "specific_heat": 100, "initial_temperature": f"{HOT} K"}
    tables = solids(lump=lump) | {
        "enclosures": {"space": {"emissivity": {"lump": 0.5}, "ambient": "1 K", "rays": 16}},
        "time": {"end": 200},
    }
    result = summary(box("quadrilateral", [0, 0], [1, 1], 2), tables)
    expected = (HOT**-3 + 3 * 0.5 * STEFAN_BOLTZMANN * 4 * 200 / 1e4) ** (-1 / 3)
    assert result["bodies"]["lump"]["mean_temperature"] == pytest.approx(expected, rel=2e-3)
    assert result["enclosures"]["space"]["energy_into"]["lump"] == pytest.approx(result["energy"]["stored"], rel=1e-8)
    assert result["energy_imbalance"] < 1e-8
