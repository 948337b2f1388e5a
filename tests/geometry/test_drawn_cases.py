"""The cases of `inputs`: parts as CAD draws them, through `solve`, `refine`, `check` and `init`."""

import shutil
import tomllib
from math import log, pi
from pathlib import Path

import pytest
from geometry.drawings import on_root, quiet_gmsh
from geometry.judging import AREA_TOLERANCE, GAP_TOLERANCE, MM, assert_overlap, warnings_with

import tcc_fem

INPUTS = Path(__file__).parent / "inputs"
SEAT = 2 * pi * 20 * 10 * MM**2
SCREW = (2 * pi * 3 * 10 + pi * (5**2 - 3**2)) * MM**2  # the shank, and under the head
SCREW_OVERLAP = pi * (3**2 - 2.5**2) * 10 * MM**3
FILM_HEAT = (2 * pi * 100) / (
    log(10 / 5) / 50 + 1 / (2e4 * 0.01) + log(10.1 / 10) / 0.5 + 1 / (2e4 * 0.0101) + log(15 / 10.1) / 50
)  # five resistances in series: 12,171 W/m
ANNULUS_HEAT = 2 * pi * 0.02 * 100 / (log(10 / 5) / 400 + log(11 / 10) / 0.03 + log(15 / 11) / 400)  # 3.952 W


def solve(name, overrides=None):
    return tcc_fem.solve(INPUTS / name / "case.toml", overrides).summary


def levels(case, overrides=None):
    """The summaries of the case as it is and once refined."""
    study = tcc_fem.refine(case, levels=2, overrides=overrides)
    return [level["summary"] for level in study.summary["levels"]]


def touching(checked):
    return {frozenset(pair["between"]): pair["area"] for pair in checked["touching"]}


@pytest.fixture
def relief(folder):
    """A shaft that touches its hub over 10 mm, and is 0.3 mm clear of it over 30 mm."""

    def write():
        shutil.copy(INPUTS / "relief/case.toml", folder)
        with quiet_gmsh() as gmsh:
            occ = gmsh.model.occ
            occ.fuse([(3, occ.addCylinder(0, 0, 0, 0, 0, 10, 20))], [(3, occ.addCylinder(0, 0, 10, 0, 0, 30, 19.7))])
            occ.synchronize()
            gmsh.write(str(folder / "shaft.step"))
        with quiet_gmsh() as gmsh:
            occ = gmsh.model.occ
            occ.cut([(3, occ.addCylinder(0, 0, 0, 0, 0, 40, 35))], [(3, occ.addCylinder(0, 0, 0, 0, 0, 40, 20))])
            occ.synchronize()
            gmsh.write(str(folder / "hub.step"))

    on_root(write)
    return folder / "case.toml"


def test_relief_before_and_after_refining(relief):
    """The rise is that of the same parts in an axisymmetric model, where no face is faceted."""
    for summary in levels(relief):
        assert summary["interfaces"]["seat"]["area"] == pytest.approx(SEAT, rel=AREA_TOLERANCE)
        assert summary["bodies"]["shaft"]["max_temperature"] - 300 == pytest.approx(112.8, rel=AREA_TOLERANCE)


def test_relief_in_check(relief, document):
    checked = document("check", relief, "--no-picture")
    assert touching(checked) == pytest.approx({frozenset(["shaft", "hub"]): SEAT}, rel=AREA_TOLERANCE)
    assert checked["interfaces"]["seat"]["area"] == pytest.approx(SEAT, rel=AREA_TOLERANCE)


def test_screw_in_a_hole_that_fits():
    summary = solve("screw", {"mesh.file": "fitting.geo"})
    assert summary["interfaces"]["joint"]["area"] == pytest.approx(SCREW, rel=1e-6)
    assert summary["warnings"] == []


def test_screw_in_its_tapping_hole_before_and_after_refining():
    rise = solve("screw", {"mesh.file": "fitting.geo"})["bodies"]["screw"]["mean_temperature"] - 300
    for summary in levels(INPUTS / "screw/case.toml"):
        assert summary["interfaces"]["joint"]["area"] == pytest.approx(SCREW, rel=AREA_TOLERANCE)
        assert summary["bodies"]["screw"]["mean_temperature"] - 300 == pytest.approx(rise, rel=AREA_TOLERANCE)
        assert_overlap(summary, ["block", "screw"], SCREW_OVERLAP)


def test_screw_in_check(document):
    checked = document("check", INPUTS / "screw/case.toml", "--no-picture")
    assert checked["interfaces"]["joint"]["area"] == pytest.approx(SCREW, rel=AREA_TOLERANCE)
    assert_overlap(checked, ["block", "screw"], SCREW_OVERLAP)


def test_one_part_twice(document):
    assert_overlap(document("check", INPUTS / "screw/twice.geo", "--no-picture"), ["a", "b"], 0.01**3)


@pytest.mark.parametrize("refine", [0, 1])
def test_film_with_a_joint_through_it(refine):
    with pytest.raises(tcc_fem.InputError, match="j2: 'a' and 'b' do not touch, because 'f' lies between them"):
        solve("film", {"mesh.refine": refine})


def test_film_with_its_two_joints_before_and_after_refining():
    for summary in levels(INPUTS / "film/case.toml", {"interfaces.j2": None}):
        assert summary["boundaries"]["top"]["heat_flow"] == pytest.approx(FILM_HEAT, rel=AREA_TOLERANCE)
        assert summary["warnings"] == []


def test_film_in_check(document):
    checked = document("check", INPUTS / "film/m.msh", "--no-picture")
    areas = {frozenset("af"): 2 * pi * 0.01, frozenset("fb"): 2 * pi * 0.0101}
    assert touching(checked) == pytest.approx(areas, rel=AREA_TOLERANCE)
    assert not warnings_with(checked, "overlap")


def test_film_in_init(document, folder):
    document("init", INPUTS / "film/m.msh", "--out", folder)
    joints = tomllib.loads((folder / "m.toml").read_text())["interfaces"]
    assert sorted(sorted(joint["between"]) for joint in joints.values()) == [["a", "f"], ["b", "f"]]


@pytest.mark.parametrize("refine", [0, 1])
@pytest.mark.parametrize("nodes", [2, 4, 5, 9])
def test_one_group_of_two_parts(nodes, refine):
    """The lower part has 4 nodes along the joint."""
    summary = solve("one_group", {"mesh.parameters.n": nodes, "mesh.refine": refine})
    assert len(warnings_with(summary, "steel", "touch")) == 1, summary["warnings"]


def test_one_group_in_check(document):
    assert warnings_with(document("check", INPUTS / "one_group/case.toml", "--no-picture"), "steel", "touch")


def test_wedge_with_a_clearance_that_contradicts_it(document):
    assert warnings_with(solve("wedge"), "joint", "clearance")
    assert warnings_with(document("check", INPUTS / "wedge/case.toml", "--no-picture"), "joint", "clearance")


@pytest.mark.parametrize("between", [["one", "two"], ["two", "one"]])
def test_wedge_with_the_drawn_clearance_before_and_after_refining(between):
    """The gas alone would pass k L ΔT ln(10) / 0.9 mm = 383.8 W/m. The solids take 0.6 % of that."""
    overrides = {"interfaces.joint.clearance": "mesh", "interfaces.joint.between": between}
    for summary in levels(INPUTS / "wedge/case.toml", overrides):
        assert summary["boundaries"]["start"]["heat_flow"] == pytest.approx(381.5, rel=GAP_TOLERANCE)
        assert summary["warnings"] == []


@pytest.mark.parametrize("clearance", ["1 mm", "mesh"])
@pytest.mark.parametrize("file", ["case.geo", "outer_finer.geo"])
def test_annulus_before_and_after_refining(file, clearance):
    for summary in levels(INPUTS / "annulus/case.toml", {"mesh.file": file, "interfaces.joint.clearance": clearance}):
        assert summary["boundaries"]["start"]["heat_flow"] == pytest.approx(ANNULUS_HEAT, rel=GAP_TOLERANCE)
        assert summary["warnings"] == []


@pytest.mark.parametrize("faces", [["f1", "f2"], ["f2", "f1"], None])
def test_self_contact_before_and_after_refining(faces):
    """Two squares and their joint, in series."""
    heat = 0.01 * 100 / (0.02 / 50 + 1 / 5000)
    for summary in levels(INPUTS / "self_contact/case.toml", {"interfaces.j0.faces": faces}):
        assert summary["boundaries"]["top"]["heat_flow"] == pytest.approx(heat, rel=1e-6)
        assert summary["interfaces"]["j0"]["area"] == pytest.approx(0.01, rel=1e-6)
        assert summary["warnings"] == []
