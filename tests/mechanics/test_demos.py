"""The demos of coupled analysis, run as a user would."""

import runpy
from pathlib import Path

import numpy as np
import pytest

DEMOS = Path(__file__).parents[2] / "demos"


@pytest.fixture
def demo(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(name):
        names = runpy.run_path(str(DEMOS / f"{name}.py"))
        assert (tmp_path / f"{name}.png").stat().st_size > 5000
        return names

    return run


def test_bolted_joint(demo):
    names = demo("bolted_joint")
    computed, uniform = (names[key].summary for key in ("computed", "uniform"))
    plates, bolt = computed["interfaces"]["plates"], computed["mechanics"]["bolts"]["m6"]
    assert plates["contact_force"] == pytest.approx(bolt["force"], rel=1e-6)
    assert bolt["force"] > 2500  # aluminium expands more than steel
    assert computed["warnings"] == []  # a quarter of the area is at light load, but it carries little heat
    assert plates["max_pressure"] > 10 * plates["mean_pressure"]
    assert plates["mean_jump"] > 5 * uniform["interfaces"]["plates"]["mean_jump"]


def test_shrink_fit(demo):
    pressure = demo("shrink_fit")["pressure"]
    assert pressure[0] > 1e7 and pressure[-1] == 0 and (np.diff(pressure) <= 0).all()


def test_rectifier(demo):
    forward, reverse = (result.summary["interfaces"]["joint"] for result in demo("rectifier")["results"].values())
    assert forward["heat_into"][1] > 1.5 * reverse["heat_into"][0] > 0
    assert [joint["force_on_side_1"][1] for joint in (forward, reverse)] == pytest.approx([1e6 * np.pi * 0.0125**2] * 2)


def test_joule_heating(demo):
    """Kohlrausch: with constant properties the middle of a symmetric conductor is U²/8ρk above its ends."""
    names = demo("joule_heating")
    assert names["removed"] == pytest.approx(names["current"] * names["VOLTAGE"], rel=1e-8)
    # Each face is short of the middle by half the jump in voltage.
    jumps, faces = names["across"].jump, names["thermal"].values().temperatures[0]
    rise = (names["VOLTAGE"] ** 2 - jumps**2) / (8 * names["RESISTIVITY"] * names["CONDUCTIVITY"])
    assert faces - names["COOLANT"] == pytest.approx(rise, rel=1e-3)
