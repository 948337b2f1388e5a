"""A case file's values, in SI. Each expected value is the file's own, converted by hand."""

import math
import pickle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from savings import ENCODINGS, TABLE_SAVINGS

from tcc_fem import laws
from tcc_fem.io.case import Case, History, PressureField, load_case, parse_overrides

EVERY_KEY = Path(__file__).with_name("every_key.toml")


@pytest.fixture(scope="module")
def case():
    return load_case(EVERY_KEY)


def test_the_mesh_and_the_settings(case):
    mesh = case.mesh
    assert (mesh.file, mesh.scale, mesh.size) == (EVERY_KEY.parent / "parts/brake.geo", 1e-3, 2e-3)
    assert mesh.parameters == {"radius": 100, "cells": 12}
    assert (case.time.end, case.time.step, case.time.checkpoint_interval) == (4, None, 120)
    assert case.probes["tc1"].at == (0.005, 0, 0.008)
    assert case.warnings == []


def test_materials(case):
    iron, lining = case.material_of("disc"), case.material_of("pad")
    assert iron.conductivity(433.15) == pytest.approx(45)
    assert iron.specific_heat(373.15) == pytest.approx(480)
    assert (iron.density(300), iron.expansion) == pytest.approx((7200, 11e-6))
    assert lining.conductivity.along([0, 0, 1], 300) == 3
    assert lining.density == laws.material("SS304").density
    assert (lining.hardness.method, lining.hardness.bulk) == ("inm", laws.NICKEL_200_LAYER.bulk)


def test_a_polynomial_in_other_units(case):
    given = {"polynomial": [10, 0.01], "temperature_unit": "degF", "unit": "Btu/(hr ft F)"}
    iron = case.with_overrides({"materials.iron.conductivity": given}).material_of("disc")
    assert iron.conductivity(373.15) == pytest.approx((10 + 0.01 * 212) * 1.730735, rel=1e-6)


def test_bodies_and_boundaries(case):
    disc, pad, slider = case.bodies.values()
    assert disc.rotation.speed(2) == pytest.approx(25 * math.pi)
    assert (disc.rotation.axis, disc.rotation.origin, disc.moving) == ((0, 0, -1), (0.001, 0, 0), "material")
    assert (pad.power(1, side="left"), pad.power(1), pad.power.integral(0, 4)) == (0, 2000, 6000)
    assert slider.moving == "mesh"
    rim = case.boundaries["rim"]
    assert (*rim.select.radius, *rim.select.z, *rim.select.axis) == pytest.approx((0.099, 0.101, 0.005, 0.005, 0, 0, 1))
    assert (rim.heat_flux(0), rim.convection.ambient(3)) == pytest.approx((1e4, 293.15))
    assert set(case.histories) == {"bodies.disc.rotation.speed", "bodies.pad.power", "interfaces.shim.pressure"}


def test_joints(case):
    rubbing, shim = case.joint_of("friction"), case.joint_of("shim")
    assert (rubbing.law.name, rubbing.sliding.model, rubbing.pressure) == ("cmy-truncated", "liu-barber", None)
    assert rubbing.surfaces[1].slope == pytest.approx(0.08)
    assert rubbing.sliding.friction(1e6, 483.15, 20) == pytest.approx(0.32)
    assert rubbing.radiation.emissivity == (0.5, 0.5)
    assert shim.evaluate(1e6, 300, 300).total == pytest.approx(3000)
    assert case.interfaces["shim"].between == ("pad", "7")


def test_ra_gives_a_roughness_and_a_slope_that_is_said_to_be_estimated(case):
    other = case.with_overrides({"interfaces.shim.surfaces": [{"Ra": "0.8 um"}, {"ra": 0}]})
    face = other.joint_of("shim").surfaces[0]
    assert (face.roughness, face.slope) == pytest.approx((1.00265e-6, 0.12424), rel=1e-4)  # Leung 1995, Eq. 3.11
    assert "surfaces" in other.warnings[0] and "estimated" in other.warnings[0]


def test_a_case_is_frozen_and_can_be_sent_to_another_rank(case):
    with pytest.raises(AttributeError, match="end"):
        case.time.end = 5
    copy = pickle.loads(pickle.dumps(case))
    assert (copy.bodies, copy.inputs, copy.name) == (case.bodies, case.inputs, case.name)


@pytest.mark.parametrize("way", ENCODINGS)
def test_each_way_of_saving_gives_the_same_case(way, case, tmp_path):
    (tmp_path / "case.toml").write_bytes(ENCODINGS[way](EVERY_KEY.read_text(encoding="utf-8")))
    assert load_case(tmp_path / "case.toml").inputs == case.inputs


def test_spaces_pasted_from_a_web_page(case, tmp_path):
    (tmp_path / "case.toml").write_bytes(EVERY_KEY.read_bytes().replace(b" = ", "\xa0=\xa0".encode()))
    assert load_case(tmp_path / "case.toml").inputs == case.inputs


@pytest.mark.parametrize("name", [r'"new\test.msh"', r'"new\\test.msh"', r"'new\test.msh'", r'".\NEW\Test.MSH"'])
def test_windows_paths(name, tmp_path):
    (tmp_path / "new").mkdir()
    (tmp_path / "new" / "test.msh").touch()
    for line in (f"file = {name}", f"files = {{ a = {name} }}"):
        (tmp_path / "case.toml").write_text(f"[mesh]\n{line}\n")
        mesh = load_case(tmp_path / "case.toml").mesh
        assert (mesh.file or mesh.files["a"]) == tmp_path / "new" / "test.msh"


@pytest.mark.parametrize("way", TABLE_SAVINGS)
def test_each_way_of_saving_gives_the_same_history_property_and_conductance(way, case, tmp_path):
    files = {
        "loads": "time (min),pressure (bar),top (°C)\n0,0,20.5\n0.05,12.5,30.5\n0.1,12.5,40.5\n",
        "k": "temperature (°C),conductivity (W/mK)\n20.5,50.5\n120.5,40.5\n220.5,35\n",
        "h": "pressure (MPa),conductance (kW/m2K)\n0.5,1.5\n1.5,3.5\n2.5,4.5\n",
    }
    for name, text in files.items():
        (tmp_path / f"{name}.csv").write_bytes(TABLE_SAVINGS[way](text))
    overrides = {
        "interfaces.shim.pressure": {"file": "loads.csv"},
        "boundaries.back.temperature": {"file": "loads.csv", "column": "top"},
        "materials.iron.conductivity": {"file": "k.csv"},
        "interfaces.shim.conductance": {"file": "h.csv"},
    }
    other = Case.from_dict(case.inputs, tmp_path, overrides=overrides)
    assert other.interfaces["shim"].pressure(1.5) == pytest.approx(6.25e5)
    assert other.boundaries["back"].temperature(3) == pytest.approx(303.65)
    assert other.material_of("disc").conductivity(343.65) == pytest.approx(45.5)
    assert other.joint_of("shim").evaluate(1e6, 300, 300).total == pytest.approx(2500)
    assert other.warnings == []


def test_a_table_of_points_is_a_pressure_field_and_not_a_history(case, tmp_path):
    (tmp_path / "p.csv").write_text("x (mm),y (mm),pressure (MPa)\n0,0,1\n1,0,2\n0,1,3\n")
    other = Case.from_dict(case.inputs, tmp_path, overrides={"interfaces.shim.pressure": {"file": "p.csv"}})
    assert isinstance(other.interfaces["shim"].pressure, PressureField)


def test_overrides_as_the_command_line_gives_them(case):
    texts = [
        "interfaces.shim.pressure=3 MPa",
        "interfaces.friction.surfaces[1].slope = 0.05",
        'bodies."7".initial_temperature="50 degC"',
        "probes.tc1.at.0=1mm",
        "time.tolerance=null",
        "materials.copper.density=9000",
        "title=run #2",
    ]
    other = case.with_overrides(parse_overrides(texts))
    assert (other.joint_of("shim").pressure, other.joint_of("friction").surfaces[1].slope) == (3e6, 0.05)
    assert (other.bodies["7"].initial_temperature, other.probes["tc1"].at[0]) == (323.15, 0.001)
    assert (other.time.tolerance, other.title) == (None, "run #2")
    assert other.material_of("7").density(300) == 9000
    assert other.material_of("7").conductivity == laws.material("copper").conductivity
    assert case.inputs["time"]["tolerance"] == 1e-4


@settings(derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.integers(1, 5), st.floats(-9, 9), st.floats(-9, 9)), min_size=2, max_size=6), st.data())
def test_a_history_integrates_exactly_across_its_jumps(points, data):
    steps, before, after = np.array(points).T
    history = History(np.repeat(np.cumsum(steps), 2), np.column_stack([before, after]).ravel())
    start, end = sorted(data.draw(st.integers(-2, 35)) for _ in range(2))
    # The midpoint rule is exact between whole seconds.
    assert history.integral(start, end) == pytest.approx(history(np.arange(start, end) + 0.5).sum(), abs=1e-10)
    assert history(np.cumsum(steps), side="left").tolist() == before.tolist()
    assert history(np.cumsum(steps)).tolist() == after.tolist()
    assert history.jumps.tolist() == np.cumsum(steps)[before != after].tolist()
