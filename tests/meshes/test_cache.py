"""Meshed geometry is kept between runs. What is expected is always the mesh that Gmsh makes with the cache off."""

import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from meshes.samples import step_cubes

from tcc_fem.errors import InputError
from tcc_fem.io.meshes import MeshOptions, gmsh_session, read_mesh
from tcc_fem.io.meshes.data import RawMesh
from tcc_fem.io.meshes.geometry import cache, cad, geo

DISC = """DefineConstant[ radius = 1 ];
SetFactory("OpenCASCADE");
Disk(1) = {0, 0, 0, radius};
Physical Surface("disc") = {1};
Physical Curve("rim") = {1};
Mesh.MeshSizeMax = 0.7;
"""


@pytest.fixture
def meshings(tmp_path, monkeypatch):
    """A cache of this test's own. The list grows each time that Gmsh meshes."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.delenv(cache.SIZE_VARIABLE)
    calls = []
    generate = geo.generate
    for reader in (geo, cad):
        monkeypatch.setattr(reader, "generate", lambda *given: calls.append(1) or generate(*given))
    Path("disc.geo").write_text(DISC)
    return calls


def entries():
    return sorted(Path("cache/tcc_fem/meshes").glob("*"))


def assert_same(first, second):
    np.testing.assert_equal(asdict(first), asdict(second))
    assert list(first.bodies) == list(second.bodies)
    assert list(first.faces) == list(second.faces)


def width(path):
    return np.ptp(read_mesh(path).points[:, 0])


def test_a_script_is_meshed_once_wherever_it_lies_and_keeps_its_true_surfaces(meshings):
    first = read_mesh("disc.geo")
    Path("other").mkdir()
    shutil.copy("disc.geo", "other")
    assert_same(read_mesh("other/disc.geo"), first)
    assert len(meshings) == 1
    assert len(first.curved.corners) > 0


def test_a_step_file_is_meshed_once_and_keeps_its_warnings(meshings, tmp_path):
    step_cubes(tmp_path / "cubes.step")
    options = MeshOptions(tmp_path / "cubes.step", scale=0.0254)
    first = read_mesh(options)
    assert_same(read_mesh(options, bodies=list(first.bodies)[::-1]), first)
    assert len(meshings) == 1
    assert "mesh.unit" in first.warnings[0]


@pytest.mark.parametrize(
    "change", [{"size": 0.2}, {"scale": 2.0}, {"degree": 2}, {"order": 2}, {"refine": 1}, {"parameters": {"radius": 2}}]
)
def test_each_setting_has_its_own_mesh(meshings, change):
    plain = read_mesh("disc.geo")
    assert not np.array_equal(read_mesh(MeshOptions(Path("disc.geo"), **change)).points, plain.points)
    assert len(meshings) == 2


def test_another_gmsh_meshes_again(meshings, monkeypatch):
    read_mesh("disc.geo")
    monkeypatch.setattr(cache, "_programs_digest", lambda: "another")
    read_mesh("disc.geo")
    assert len(meshings) == 2


def write_square(side):
    with gmsh_session() as gmsh:
        gmsh.model.occ.addRectangle(0, 0, 0, side, side)
        gmsh.model.occ.synchronize()
        gmsh.write("parts/square.brep")
    Path("parts/side.geo").write_text(f"side = {side};\n")
    Path("parts/side.txt").write_text(f"{side}\n")


@pytest.mark.parametrize(
    ("script", "is_kept"),
    [
        ('Include "side.geo";\nRectangle(1) = {0, 0, 0, side, side};', True),
        ('sides() = ListFromFile("side.txt"); Rectangle(1) = {0, 0, 0, sides(0), 1};', True),
        ('Merge "square.brep";', True),
        ('a() = ShapeFromFile("square.brep");', True),
        ('a() = ShapeFromFile(StrCat("square", ".brep"));', False),
    ],
)
def test_a_change_in_a_file_that_a_script_reads_is_seen(meshings, script, is_kept):
    Path("parts").mkdir()
    Path("parts/inner.geo").write_text(f"{script}\n")
    Path("top.geo").write_text('SetFactory("OpenCASCADE");\nInclude "parts/inner.geo";\nMesh.MeshSizeMin = 9;\n')
    for side in (1, 2):
        write_square(side)
        assert [width("top.geo"), width("top.geo")] == pytest.approx([side, side])
    assert len(meshings) == (2 if is_kept else 4)


def test_chance_and_external_parts_are_not_kept(meshings, tmp_path):
    Path("disc.geo").write_text(f"unused = Rand(1);\n{DISC}")
    read_mesh("disc.geo")
    Path("top.stp").write_text("#41=DOCUMENT_FILE('block.stp','','',#40,'',$);")
    cache.cached_mesh(lambda: RawMesh(np.eye(3), [], {}), {"top": Path("top.stp")}, MeshOptions(), ())
    assert not entries()


def test_a_file_that_is_saved_during_the_meshing_is_not_kept(meshings):
    def make():
        Path("disc.geo").write_text("changed")
        return RawMesh(np.eye(3), [], {})

    cache.cached_mesh(make, {"script": Path("disc.geo")}, MeshOptions(), ())
    assert not entries()


def kept(number, made):
    """A mesh of 24 kB, by way of the cache."""

    def make():
        made.append(number)
        return RawMesh(np.full((1000, 3), float(number)), [], {"body": number})

    raw = cache.cached_mesh(make, {"script": Path("disc.geo")}, MeshOptions(refine=number), ())
    assert raw.bodies == {"body": number}
    np.testing.assert_array_equal(raw.points, np.full((1000, 3), float(number)))


@settings(max_examples=40, suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow])
@given(place=st.integers(-400, 1500), is_cut=st.booleans())
def test_damage_never_gives_a_wrong_mesh(meshings, place, is_cut):
    kept(1, [])
    (entry,) = entries()
    content = bytearray(entry.read_bytes())
    content[place] ^= 0x55
    entry.write_bytes(content[:place] if is_cut else content)
    kept(1, [])
    entry.unlink()


def test_the_meshes_used_longest_ago_are_dropped(meshings, monkeypatch):
    monkeypatch.setenv(cache.SIZE_VARIABLE, "0.06")
    made = []
    for number in (1, 2, 1, 3, 1, 2):
        kept(number, made)
        for entry in entries():  # a file's clock may be coarse
            os.utime(entry, (0, entry.stat().st_mtime - 10))
    assert made == [1, 2, 3, 2]
    assert len(entries()) == 2


def test_runs_at_the_same_time_share_the_cache(meshings, monkeypatch):
    monkeypatch.setenv(cache.SIZE_VARIABLE, "0.06")
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda run: kept(run % 3, []), range(24)))
    assert {entry.suffix for entry in entries()} == {".npz"}


def test_it_can_be_turned_off_and_needs_no_home(meshings, monkeypatch, tmp_path):
    def no_home():
        raise RuntimeError("Could not determine home directory.")

    made = []
    monkeypatch.setattr("tcc_fem.core.cache.temporary_home", lambda: tmp_path / "temporary")
    monkeypatch.setenv(cache.SIZE_VARIABLE, "0")
    kept(1, made)
    monkeypatch.setenv(cache.SIZE_VARIABLE, "lots")
    with pytest.raises(InputError, match="TCC_FEM_MESH_CACHE is 'lots'"):
        kept(1, made)
    monkeypatch.delenv(cache.SIZE_VARIABLE)
    monkeypatch.setenv("XDG_CACHE_HOME", "disc.geo")  # no folder can be made there
    kept(1, made)
    monkeypatch.delenv("XDG_CACHE_HOME")
    monkeypatch.setattr(Path, "home", no_home)
    kept(1, made)
    assert made == [1, 1]  # the last two share a temporary folder
    assert not entries()
