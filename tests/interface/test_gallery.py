"""The gallery's scripts, run as a user would."""

import runpy
from pathlib import Path

from mpi4py import MPI

import numpy as np
import pytest

from tcc_fem import solve

GALLERY = Path(__file__).parents[2] / "demos" / "gallery"


@pytest.fixture
def script(tmp_path, monkeypatch):
    folder = MPI.COMM_WORLD.bcast(tmp_path)
    monkeypatch.chdir(folder)

    def run(name):
        names = runpy.run_path(str(GALLERY / f"{name}.py"))
        MPI.COMM_WORLD.barrier()
        assert (folder / f"{name}.png").stat().st_size > 5000
        return names

    return run


def test_measured_map(script):
    """All the die's heat crosses, h is the scan's at its points, and the larger void is the hottest place."""
    names = script("measured_map")
    x, y, (h, face, _) = names["x"], names["y"], names["values"]
    assert names["heat"] == pytest.approx(names["FLUX"] * names["SIDE"] ** 2)
    assert h == pytest.approx(names["scan"][np.rint(2 * y).astype(int), np.rint(2 * x).astype(int)])
    assert (x[face.argmax()], y[face.argmax()]) == pytest.approx((3, 6.5), abs=0.6)


def test_joule_newton(script):
    """Kohlrausch, under Wiedemann and Franz: T² = T₀² + (U² − δ²)/4L at a face that is δ/2 short of the middle."""
    names = script("joule_newton")
    jump = names["electrical"].values().jump
    rise = (names["VOLTAGE"] ** 2 - jump**2) / (4 * names["LORENZ"])
    assert names["thermal"].values().temperatures[0] == pytest.approx(np.sqrt(names["COOLANT"] ** 2 + rise), rel=1e-4)
    errors = [each for each in names["errors"] if each > 1e-11]
    assert len(errors) <= 4
    assert errors[-1] < errors[-2] ** 1.8


def test_time_loop(script):
    """Two lumps, each with a third of its own resistance, under backward Euler."""
    names = script("time_loop")
    resistance = 1 / np.where(names["times"] <= 20, 200, 1500) + 2 * names["THICKNESS"] / (3 * names["CONDUCTIVITY"])
    capacity = names["CAPACITY"] * names["THICKNESS"]
    upper, lower = np.transpose(names["history"])
    assert upper - lower == pytest.approx(100 / np.cumprod(1 + 2 * names["STEP"] / (capacity * resistance)), rel=2e-3)
    assert names["passed"] == pytest.approx(capacity * names["WIDTH"] * (lower[-1] - 300))


def test_adaptive(script):
    """At a crack's tip the error of even refinement falls as N^(−1/2), and that of the best meshes as 1/N."""
    counts, errors = np.transpose(script("adaptive")["record"])
    assert 0 < errors[-1] < 0.003
    assert np.polyfit(np.log(counts), np.log(errors), 1)[0] < -1


@pytest.mark.filterwarnings("ignore:.*outside its range")
def test_thermoelastic(script):
    """Against the case solver on the same mesh, which solves heat and elasticity in turn."""
    results = script("thermoelastic")["results"]
    swapped = {"boundaries.top.temperature": "20 degC", "boundaries.bottom.temperature": "120 degC"}
    for found, overrides in zip(results.values(), ({}, swapped), strict=True):
        joint = solve(GALLERY.parent / "rectifier.toml", overrides).summary["interfaces"]["joint"]
        assert found["heat"] == pytest.approx(abs(joint["heat_into"][0]), rel=1e-3)
        assert found["force"] == pytest.approx(joint["contact_force"], rel=1e-3)
        assert found["max_pressure"] == pytest.approx(joint["max_pressure"], rel=1e-3)
        before, after = [each for each in found["errors"] if each > 1e-11][-2:]
        assert after < before**1.8
    assert len((GALLERY / "thermoelastic.py").read_text().splitlines()) < 60
