"""Formulas, tables and cycles as a case file gives them, against closed forms and ordinary differential equations."""

import numpy as np
import pytest
from cases import analysis, at, solids
from grids import box
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from tcc_fem.errors import InputError, NoHeatPathError
from tcc_fem.laws import STEFAN_BOLTZMANN

SIDE = 0.01
CAPACITY = 100.0  # J/K for each metre of depth
SQUARE = box("quadrilateral", [0, 0], [SIDE, SIDE], [3, 2])
COOLED = {"convection": {"coefficient": 20, "ambient": "300 K"}}  # a time constant of 500 s
PULSES = {"table": [[0, 40], [4, 40], [4, 10], [10, 10]], "repeat": True}


def lump(face=COOLED, time=None, grid=SQUARE, **body):
    """A square that conducts so well that it has one temperature."""
    solid = {"conductivity": 1e4, "density": 1000, "specific_heat": 1000, "initial_temperature": "300 K"}
    tables = solids(lump=solid | body) | {"probes": {"T": {"body": "lump", "at": [0, 0]}}}
    tables["boundaries"] = {"face": at(SIDE, **face)} if face else {}
    return analysis(grid, tables | ({"time": time} if time else {}))


def cooled_by(coefficient):
    return {"convection": {"coefficient": coefficient, "ambient": "300 K"}}


def test_free_convection():
    """q = 1.4 ΔT^1.25, whose coefficient is zero at the ambient temperature."""
    summary = lump(cooled_by({"formula": "1.4 * abs(T - 300)**0.25"}), power=2).run().summary
    assert summary["probes"]["T"] - 300 == pytest.approx((200 / 1.4) ** 0.8, rel=1e-5)
    assert summary["solver"]["newton_iterations"] <= 6
    assert not summary["warnings"]


def test_a_table_of_temperature_and_its_end():
    film = {"table": [["300 K", 10], ["400 K", 30]]}
    summary = lump(cooled_by(film), power=10).run().summary
    assert summary["probes"]["T"] == pytest.approx(350, abs=0.01)
    assert summary["solver"]["newton_iterations"] <= 6
    assert not summary["warnings"]
    (warning,) = lump(cooled_by(film), power=60).run().summary["warnings"]
    assert warning.startswith("boundaries.face.convection.coefficient: its table runs only from 300 to 400 K")


def test_a_power_that_rises_with_temperature_and_one_that_runs_away():
    """ΔT = P₀ / (hA − P₀ α)"""
    summary = lump(power={"formula": "10 * (1 + 0.004 * (T - 300))"}).run().summary
    assert summary["probes"]["T"] - 300 == pytest.approx(10 / 0.16, rel=1e-4)
    assert not summary["warnings"]
    (warning,) = lump(power={"formula": "10 * (1 + 0.1 * (T - 300))"}).run().summary["warnings"]
    assert "runs away" in warning


@pytest.mark.parametrize("film", [{"formula": "5 + 4 * speed"}, {"table": [["0 m/s", 5], ["10 m/s", 45]]}])
def test_convection_follows_the_speed_of_a_disc_as_it_slows(film):
    """At the rim the speed is ωR, and the rise decays as exp(−∫ 2h dt / ρcR)."""
    body = {"conductivity": 1e4, "density": 1000, "specific_heat": 1000, "initial_temperature": "400 K"}
    tables = solids(disc=body | {"rotation": {"speed": {"formula": "1000 * exp(-t / 50)"}}}) | {
        "mesh": {"file": __file__, "axisymmetric": True},
        "boundaries": {"rim": at(SIDE, **cooled_by(film))},
        "time": {"end": 100},
    }
    rise = analysis(SQUARE, tables).run().summary["bodies"]["disc"]["mean_temperature"] - 300
    assert rise == pytest.approx(100 * np.exp(-2e-4 * (500 + 2000 * (1 - np.exp(-2)))), rel=1e-3)


@pytest.mark.parametrize("time", [{"end": 1000}, {"end": 1000, "step": 250}])
@pytest.mark.parametrize(
    "heat, energy",
    [
        ({"power": {"formula": "1e5 * exp(-((t - 317) / 0.01)^2)"}}, 1e3 * np.sqrt(np.pi)),
        ({"heat_source": {"formula": "2e11 * x * (317 < t < 317.01)"}}, 1e3),
    ],
)
def test_a_short_pulse_is_not_stepped_over(time, heat, energy):
    summary = lump(None, time, **heat).run().summary
    assert summary["probes"]["T"] - 300 == pytest.approx(energy / CAPACITY, rel=5e-3)


def test_a_formula_of_time_is_checked_for_its_heated_skin():
    run = lump({"heat_flux": {"formula": "1e6 * (5 < t < 5.01)"}}, {"end": 1000}, conductivity=10)
    assert any("too coarse for the heated skin" in each and "0.01 s" in each for each in run.warnings)


def test_a_table_of_position_and_time(tmp_path):
    path = tmp_path / "flux.csv"  # each rank has its own
    path.write_text("time (s),y (mm),flux (W/m^2)\n0,0,0\n0,10,0\n10,0,1000\n10,10,3000\n")
    summary = lump({"heat_flux": {"file": str(path)}}, {"end": 10, "step": 1}).run().summary
    assert summary["energy"]["stored"] == pytest.approx(100)


@pytest.mark.parametrize("cell, width, is_warned", [("triangle", 1e-3, True), ("quadrilateral", 2e-2, False)])
def test_a_spot_of_position_that_falls_between_nodes_is_warned_of(cell, width, is_warned):
    spot = {"formula": f"1e4 * exp(-((y - 0.0025) / {width})^2)"}
    run = lump(COOLED | {"heat_flux": spot}, grid=box(cell, [0, 0], [SIDE, SIDE], 2), heat_source=spot)
    warnings = " ".join(each for each in run.warnings if "wrong total" in each)
    assert ["heat_flux" in warnings, "heat_source" in warnings] == [is_warned] * 2


def test_a_history_repeats():
    assert lump(None, {"end": 32}, power=PULSES).run().summary["energy"]["stored"] == pytest.approx(3 * 220 + 80)


@pytest.mark.parametrize(
    "face, body, words",
    [
        ({"temperature": {"formula": "300 + q"}}, {}, "face.temperature.formula: .* unknown name 'q'"),
        ({"temperature": {"formula": "300 + T"}}, {}, "face.temperature: it cannot follow 'T'"),
        ({"temperature": {"formula": "300 + t"}}, {}, "face.temperature: .* the case is steady"),
        ({"temperature": {"formula": "300 + z"}}, {}, "face.temperature: it follows z, but the mesh is 2D"),
        ({"temperature": {"formula": "300 + 1 / y"}}, {}, "face.temperature: it is not finite at y = 0 m"),
        ({"temperature": {"formula": "1 / 0"}}, {}, "face.temperature.formula: it is not finite"),
        (cooled_by({"formula": "5 - 1000 * y"}), {}, "coefficient: it is -5 in SI at y = 0.01 m, but must be at least"),
        (cooled_by({"formula": "speed"}), {}, "coefficient: it follows speed, but 'lump' has no velocity"),
        (COOLED, {"power": PULSES}, "lump.power: this is a history, but the case is steady"),
        (COOLED, {"power": {"table": [[1, 0], [2, 1]], "repeat": True}}, "power.repeat: .* starts at time 0"),
        (COOLED, {"heat_source": {"table": [["0 mm", 0], ["9 mm", 1]]}}, 'as in against = "x"'),
    ],
)
def test_refusals(face, body, words):
    with pytest.raises(InputError, match=words):
        lump(face, **body).run()


def repeating_start(loss):
    """Of the lump under the pulses, by shooting with SciPy's integrator."""

    def end(T):
        for power, time in ((40, 4), (10, 6)):
            T = solve_ivp(lambda t, T, P=power: (P - loss(T)) / CAPACITY, (0, time), [T], rtol=1e-11).y[0, -1]
        return T

    return brentq(lambda T: end(T) - T, 200, 900)


@pytest.mark.parametrize(
    "face, loss",
    [
        (COOLED, lambda T: 0.2 * (T - 300)),
        ({"radiation": {"emissivity": 0.8, "ambient": "4 K"}}, lambda T: 0.008 * STEFAN_BOLTZMANN * (T**4 - 4**4)),
    ],
)
def test_a_slow_body_reaches_its_cycle_in_a_few_periods(face, loss):
    """The time constant is about 50 periods."""
    result = lump(face, {"period": 10}, power=PULSES).run()
    T = result.history["probes.T [K]"]
    expected = repeating_start(loss)
    assert [T[0], T[-1]] == pytest.approx([expected] * 2, abs=1e-4 * (expected - 300))
    assert abs(T[-1] - T[0]) < 5e-3 * np.ptp(T)
    assert result.summary["cycle"]["search_cycles"] <= 8
    assert not result.summary["warnings"]


def pair(joint, time):
    solid = {"conductivity": 50, "density": 1000, "specific_heat": 1000}
    tables = solids(hot=solid | {"power": PULSES}, sink=solid) | {
        "boundaries": {"cold": at(2 * SIDE, temperature="300 K")},
        "interfaces": {"joint": {"between": ["hot", "sink"], **joint}},
        "time": time,
    }
    for body in tables["bodies"].values() if "end" in time else ():
        body["initial_temperature"] = "300 K"
    return analysis(SQUARE + box("quadrilateral", [SIDE, 0], [2 * SIDE, SIDE], [2, 3], 2), tables)


def test_a_joint_that_closes_for_part_of_the_cycle_gives_what_a_long_run_does():
    joint = {"conductance": 3000, "pressure": {"formula": "1e6 * (5 < t % 10 < 8)"}}
    cycle = pair(joint, {"period": 10, "step": 1}).run().summary
    long = pair(joint, {"end": 200, "step": 1}).run().summary
    assert cycle["bodies"]["hot"]["mean_temperature"] == pytest.approx(
        long["bodies"]["hot"]["mean_temperature"], abs=0.01
    )
    assert cycle["cycle"]["search_cycles"] <= 6


def test_a_cycle_whose_heat_leaves_through_an_enclosure():
    """Over a cycle the mean power, 22 W, is radiated. That nearly fixes the mean temperature, as the swing is small."""
    solid = {"conductivity": 1e4, "density": 1000, "specific_heat": 1000}
    tables = solids(hot=solid | {"power": PULSES}, shield=solid) | {
        "enclosures": {"all": {"emissivity": {"hot": 0.8, "shield": 0.5}, "ambient": "4 K"}},
        "time": {"period": 10, "step": 1},
    }
    grid = SQUARE + box("quadrilateral", [1.1 * SIDE, 0], [2.1 * SIDE, SIDE], [2, 3], 2)
    cycle = analysis(grid, tables).run().summary
    del tables["time"]
    tables["bodies"]["hot"]["power"] = 22
    steady = analysis(grid, tables).run().summary
    shield = steady["bodies"]["shield"]["mean_temperature"]
    assert cycle["bodies"]["shield"]["mean_temperature"] == pytest.approx(shield, abs=0.02)
    assert cycle["cycle"]["search_cycles"] <= 8


def test_cycles_that_cannot_repeat_are_refused():
    with pytest.raises(NoHeatPathError, match=r"time.period: .* no way out of body 'lump'"):
        lump(None, {"period": 10, "step": 2}, power=PULSES).run()
    with pytest.raises(NoHeatPathError, match="no way out of body 'hot'"):
        pair({"conductance": 3000, "pressure": 0}, {"period": 10, "step": 2}).run()
    with pytest.raises(InputError, match=r"power: it repeats every 10 s, which does not divide time.period"):
        lump(COOLED, {"period": 15}, power=PULSES)
    with pytest.raises(InputError, match="not back where it started"):
        lump(COOLED, {"period": 10}, velocity=[0, 1e-3], moving="mesh")
    with pytest.raises(InputError, match="either 'end' or 'period'"):
        lump(COOLED, {"period": 10, "end": 20})
    assert "does not repeat" in lump(COOLED, {"period": 10}, power={"formula": "1 + sin(t)"}).warnings[0]
