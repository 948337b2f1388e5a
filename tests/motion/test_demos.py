"""The demos of sliding. The 3D brake and the slider run in full only in benchmarks/transient.py."""

import json
import subprocess
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from motion.same import assert_same
from processes import TCC_FEM, mpiexec

from tcc_fem.io.case import load_case, parse_overrides
from tcc_fem.solver import Analysis

DEMOS = Path(__file__).parents[2] / "demos"
COARSE = [f"mesh.parameters.{key}" for key in ("across=6", "layers=6", "under_pad=8", "elsewhere=24")]
QUICK = {
    "brake": [],
    "brake_3d": [*COARSE, "time.step=0.099"],
    "pin_on_disc": [],
    "slider": ["time.end=0.5"],
}
QUICKER = {"brake": "time.step=0.198", "brake_3d": "time.step=0.792", "slider": "time.end=0.125"}
# μP over the pad, times the angle that the disc turns through.
WORK = 0.5 * 1.47e6 * np.radians(64.5) * (0.1135**3 - 0.0765**3) / 3 * 88.464 * 3.96 / 2


@cache
def run(name, *more):
    return Analysis(load_case(DEMOS / f"{name}.toml", parse_overrides([*QUICK[name], *more]))).run()


@pytest.mark.parametrize("name", QUICK)
def test_a_demo_gives_no_warning(name):
    assert Analysis(load_case(DEMOS / f"{name}.toml")).warnings == []
    assert name == "brake_3d" or run(name).warnings == []


@pytest.mark.parametrize("name", QUICK)
def test_a_demo_is_the_same_on_two_ranks(name, tmp_path):
    more = [QUICKER[name]] if name in QUICKER else []
    options = [word for each in [*QUICK[name], *more] for word in ("--set", each)]
    words = [*mpiexec(2), *TCC_FEM, "solve", DEMOS / f"{name}.toml", "--json", "--out", tmp_path / "out", *options]
    done = subprocess.run(words, capture_output=True, text=True, timeout=600, check=False)
    assert done.returncode == 0, done.stderr
    assert_same(json.loads(done.stdout), run(name, *more).summary)


@pytest.mark.parametrize("name", ["brake", "brake_3d"])
def test_the_brake_stores_the_work_of_its_stop(name):
    summary = run(name).summary
    work = summary["interfaces"]["friction"]["frictional_energy"]
    assert work == pytest.approx(WORK, rel=0.005)
    assert sum(body["stored_energy"] for body in summary["bodies"].values()) == pytest.approx(work, rel=1e-6)
    capacity = 51 / 1.44e-5 * np.pi * (0.1135**2 - 0.066**2) * 0.0055
    disc = summary["bodies"]["disc"]
    assert disc["stored_energy"] == pytest.approx(capacity * (disc["mean_temperature"] - 293.15), rel=0.01)


def test_the_axisymmetric_and_the_3d_disc_agree_in_their_mean_rise():
    flat, solid = run("brake").history, run("brake_3d").history
    times, key = [1, 2, 3, 3.96], "bodies.disc.mean_temperature [K]"
    first, second = (np.interp(times, each["time [s]"], each[key]) - 293.15 for each in (flat, solid))
    assert second == pytest.approx(first, rel=0.03)


def test_the_pin_makes_the_heat_of_its_load_and_speed():
    summary = run("pin_on_disc").summary
    heat = summary["interfaces"]["friction"]["frictional_heat"]
    assert heat == pytest.approx(0.4 * 20 * 1.0, rel=0.01)
    assert sum(each["heat_flow"] for each in summary["boundaries"].values()) == pytest.approx(-heat, rel=1e-6)


def test_the_slider_does_the_work_of_its_strokes():
    summary = run("slider").summary
    assert summary["interfaces"]["friction"]["frictional_energy"] == pytest.approx(0.25 * 8e6 * 0.02 * 0.08, rel=1e-3)
    assert summary["boundaries"]["rail_face"]["area"] == pytest.approx(0.06)
    assert summary["energy_imbalance"] < 1e-8


def test_one_stop_of_the_brake_that_wears():
    """The work is near that of an even pressure, from which the seal takes a little. Archard's law gives the volume."""
    summary = Analysis(load_case(DEMOS / "brake_stops.toml", {"time.end": "45 s"})).run().summary
    joint = summary["interfaces"]["friction"]
    angle = 90 * (4 / 2 - 0.1 + 0.2**2 / 4 / 6)  # less what the ramp of the pressure misses
    assert joint["frictional_energy"] == pytest.approx(0.4 * 2e6 * np.pi / 9 * (0.15**3 - 0.1**3) * angle, rel=0.02)
    assert joint["worn_volume"][0] == pytest.approx(5e-15 / 0.4 * joint["frictional_energy"], rel=1e-6)
    assert joint["closed_area"] == 0 and joint["max_gap"] > 5e-4  # the seal has pulled the pad clear
    (warning,) = summary["warnings"]
    assert "thermoelastically unstable" in warning  # as it is meant to be
