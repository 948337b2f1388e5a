"""Cell sizes by part, what `init` makes of like parts, and the box."""

import tomllib
from pathlib import Path

import numpy as np
import pytest

import tcc_fem
from tcc_fem.errors import InputError
from tcc_fem.io.case import Case, load_case
from tcc_fem.io.meshes import read_case_mesh
from tcc_fem.model.patterns import matching
from tcc_fem.preprocessing.likeness import Shape, like_parts
from tcc_fem.preprocessing.starter import write_starter_case
from tcc_fem.report.folding import Groups

ROOT = Path(__file__).parents[2]
BOX = ROOT / "demos" / "box.toml"
SQUARES = """SetFactory("OpenCASCADE");
For i In {1:3}
  Rectangle(i) = {10 * i, 0, 0, 10, 10};
  Physical Surface(Sprintf("tile_%g", i)) = {i};
EndFor
Mesh.MeshSizeFromPoints = 0; Mesh.MeshSizeExtendFromBoundary = 0;
"""
OWN_FIELD = "Field[7] = Constant; Field[7].SurfacesList = {3}; Field[7].VIn = 0.5; Background Field = 7;"


def cell_sizes(folder, bodies, script=SQUARES):
    """The side, in mm, of the mean triangle of each tile."""
    (folder / "tiles.geo").write_text(script)
    tables = {name: {"material": "copper", **keys} for name, keys in bodies.items()}
    case = Case.from_dict({"mesh": {"file": "tiles.geo", "unit": "mm", "size": "1 mm"}, "bodies": tables}, folder)
    return np.sqrt(100 / np.bincount(read_case_mesh(case).cell_tags)[1:] / (np.sqrt(3) / 4))


def test_each_part_has_its_own_size_beside_the_scripts(tmp_path):
    bodies = {"*": {}, "tile_{1,3}": {"size": "2 mm"}}
    assert cell_sizes(tmp_path, bodies) == pytest.approx([2, 1, 2], rel=0.15)
    assert cell_sizes(tmp_path, bodies, SQUARES + OWN_FIELD) == pytest.approx([2, 1, 0.5], rel=0.15)


def test_a_zone_reaches_into_other_parts(tmp_path):
    bodies = {"*": {}, "tile_1": {"zone": {"size": "0.5 mm", "reach": "10 mm"}}}
    assert cell_sizes(tmp_path, bodies) == pytest.approx([0.5, 0.5, 1], rel=0.15)


def test_a_size_that_cannot_apply_is_refused(tmp_path):
    with pytest.raises(InputError, match="meshes itself"):
        cell_sizes(tmp_path, {"*": {"size": "2 mm"}}, SQUARES + "Mesh 2;")
    with pytest.raises(InputError, match="Check that size"):
        cell_sizes(tmp_path, {"*": {"size": 1e-8}})
    case = Case.from_dict({"mesh": {"file": "a.msh"}, "bodies": {"a": {"material": "tin", "size": 0.1}}}, tmp_path)
    (tmp_path / "a.msh").write_text("$MeshFormat")
    with pytest.raises(InputError, match=r"size or zone of bodies\.a cannot apply"):
        read_case_mesh(case)


def test_like_parts_share_a_pattern_that_names_no_other():
    volumes = {"wedgeL": 1, "wedgeR": 1, "pin_1": 2, "pin_2": 3, "pin_10": 2, "lid": 1, "part_1": 5, "part_2": 5}
    tables = like_parts({name: Shape(volume, 1.0, (1.0, 1.0, 1.0)) for name, volume in volumes.items()})
    assert list(tables) == ["wedge*", "pin_{1,10}", "pin_2", "lid", "part_1", "part_2"]
    assert all(matching(pattern, volumes) == names for pattern, names in tables.items())


def test_the_box_fits_on_a_page():
    assert len(BOX.read_text().splitlines()) < 60
    assert load_case(BOX).warnings == []


def test_init_says_each_thing_of_the_box_once(tmp_path):
    starter = write_starter_case(ROOT / "meshes" / "box.geo", unit="mm", out=tmp_path)
    written = tomllib.loads(starter.case.read_text())
    assert starter.blanks <= 15
    assert written["mesh"]["degree"] == 2
    assert [name for name, body in written["bodies"].items() if "zone" in body] == ["bolt_*"]
    assert [each["between"] for each in written["interfaces"].values()] == [["coldplate", "box"], ["*", "*"]]


def test_the_box_over_an_orbit_on_a_coarse_mesh():
    """Over a cycle that repeats, the cold plate takes the 24 W × 55 min + 7 W × 35 min that the parts make."""
    coarse = {"mesh.degree": 1, "mesh.size": "25 mm", "bodies.bolt_*.zone": None}
    coarse |= {"bodies.pcb.size": None}
    coarse |= {"interfaces.base.pressure": "1 MPa", "enclosures.inside.patches": 60, "enclosures.inside.rays": 128}
    found = tcc_fem.solve(BOX, coarse).summary
    assert not [each for each in found["warnings"] if each.startswith("time.")]
    assert (len(found["bodies"]), len(found["interfaces"])) == (25, 33)
    assert found["boundaries"]["cold"]["energy"] == pytest.approx(-60 * (24 * 55 + 7 * 35), rel=0.002)
    assert found["enclosures"]["inside"]["heat_into"]["pcb"] < 0
    assert (found["interfaces"]["base"]["bolts"], found["interfaces"]["lid"].get("bolts")) == (8, None)
    assert set(list(Groups.of_bodies(found).members)[:2]) == {"fpga", "pcb"}
    assert sorted(map(len, Groups.of_joints(found).members.values()))[-3:] == [8, 8, 8]
    assert 20 * 60 <= found["at_peak"]["time"] <= 30 * 60  # just after the cold plate's own peak, at 22.5 min
