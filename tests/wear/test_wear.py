"""Archard wear in the case solver. Expected values are closed forms of dw/dt = K P V."""

from dataclasses import replace
from functools import cache

from mpi4py import MPI

import cases
import grids
import numpy as np
import pytest

from tcc_fem.core.parallel.exchange import extremes
from tcc_fem.core.solve.extrapolation import Extrapolation
from tcc_fem.errors import InputError

COMM = MPI.COMM_WORLD
K = 1e-14
SOLID = {
    "conductivity": 400,
    "density": 8000,
    "specific_heat": 500,
    "youngs_modulus": 1e11,
    "poisson_ratio": 0.3,
    "expansion": 0,
}
BODY = {"material": "solid", "initial_temperature": "300 K"}
GIVEN = "a given pressure does not follow the worn depth"


def tables(lower, upper, rub, wear, time, boundaries=None, **sliding):
    joint = {"between": ["lower", "upper"], "conductance": 1e5, "sliding": {"friction": 0.1, "wear": wear, **sliding}}
    return {
        "materials": {"solid": SOLID},
        "bodies": {"lower": BODY | lower, "upper": BODY | upper},
        "boundaries": boundaries or {},
        "interfaces": {"rub": joint | rub},
        **({"time": time} if time else {}),
    }


def clutch(wear=(0, K), *, time=None, pressure="computed", speed=50, upper=None, comm=COMM, counts=(4, 5)):
    """Rings of radii 50 and 100 mm under 10 kN."""
    grid = grids.box("quadrilateral", [0.05, -0.01], [0.1, 0], (counts[0], 2), 1)
    grid += grids.box("quadrilateral", [0.05, 0], [0.1, 0.04], (counts[1], 2), 2)
    boundaries = {"base": {"select": {"y": -0.01}, "temperature": "300 K"}}
    if pressure == "computed":
        boundaries["base"]["displacement"] = {"y": 0}
        boundaries["load"] = {"select": {"y": 0.04}, "force": [0, -1e4]}
    time = {"end": 2000, "step": 250} if time is None else time
    data = tables({"rotation": {"speed": speed}}, upper or {}, {"pressure": pressure}, list(wear), time, boundaries)
    return cases.analysis(grid, data | {"mesh": {"axisymmetric": True, "degree": 2}}, comm=comm)


def rub(run, **options):
    return run.run(**options).summary["interfaces"]["rub"]


@pytest.mark.parametrize("wear", [(0, K), (K, 0)])
def test_a_ring_wears_in_to_a_pressure_of_one_over_r(wear):
    """P = F/(2πr(r_o − r_i)). The steps are some hundred times longer than explicit ones could be."""
    found = rub(clutch(wear))
    assert found["max_pressure"] == pytest.approx(0.63662e6, rel=2e-3)
    assert found["frictional_heat"] == pytest.approx(3750, rel=1e-4)
    assert found["worn_volume"] == pytest.approx(np.array(wear) * 1e4 * 50 * 0.075 * 2000, rel=5e-3)
    assert found["max_wear"] == pytest.approx(np.array(wear) * 1.5915e6 * 2000, rel=0.02)


def test_a_ripple_decays_at_the_rate_of_two_half_planes():
    """The rate is K V E′κ/2, in plane strain."""
    half = 0.01
    wavenumber = np.pi / half
    rate = K * 2.0 * 1e11 / (2 * (1 - 0.3**2)) * wavenumber / 2
    sides = [grids.box("quadrilateral", [0, 0], [half, 1], (count, 5), tag) for tag, count in ((1, 5), (2, 6))]
    grid = sides[0].mapped(lambda x: [x[0], -0.02 * x[1] ** 2]) + sides[1].mapped(lambda x: [x[0], 0.02 * x[1] ** 2])
    boundaries = {
        "base": {"select": {"y": -0.02}, "temperature": "300 K", "displacement": {"y": 0}},
        "load": {"select": {"y": 0.02}, "normal_pressure": 1e6},
        "left": {"select": {"x": 0}, "displacement": {"x": 0}},
        "right": {"select": {"x": half}, "displacement": {"x": 0}},
    }
    joint = {"pressure": "computed", "clearance": {"formula": f"2e-8 * cos({wavenumber} * x)"}}
    data = tables({}, {}, joint, [K / 4, 3 * K / 4], {"end": 2 / rate}, boundaries, speed=2.0, friction=0)
    run = cases.analysis(grid, data | {"mesh": {"degree": 2}})
    contact = run.balance.contacts["rub"]
    ripples = []
    run.run(progress=lambda share, _: ripples.append((2 * share, np.ptp(extremes(COMM, contact.values().pressure)))))
    times, heights = np.transpose(ripples)
    assert -np.polyfit(times, np.log(heights), 1)[0] == pytest.approx(1, rel=0.01)


def test_a_disc_under_a_sector_loses_its_share_and_a_given_pressure_is_warned_of():
    result = clutch((K, 2 * K), pressure=1e6, upper={"sector": "60 deg"}).run()
    found = result.summary["interfaces"]["rub"]
    assert found["max_wear"] == pytest.approx(K * 1e6 * 5 * 2000 * np.array([1 / 6, 2]), rel=1e-3)
    assert found["worn_volume"] == pytest.approx(np.array([K, 2 * K]) * found["frictional_energy"] / 0.1, rel=1e-9)
    assert sum(GIVEN in text for text in result.warnings) == 1


def test_the_coefficient_follows_each_face_s_own_temperature():
    table = {"table": [["250 K", 0], ["350 K", K]]}
    grid = grids.box("quadrilateral", [0, -0.01], [0.01, 0], 2, 1) + grids.box(
        "quadrilateral", [0, 0], [0.01] * 2, 3, 2
    )
    joint = {"pressure": 1e6, "conductance": 0}
    hot = {"initial_temperature": "400 K"}
    result = cases.analysis(grid, tables({}, hot, joint, table, {"end": 10, "step": 5}, speed=-2, friction=0)).run()
    assert result.summary["interfaces"]["rub"]["max_wear"] == pytest.approx([K * 1e7, K * 2e7], rel=1e-9)
    assert [text for text in result.warnings if "is known only from 250 to 350 K" in text and "side 2" in text]
    assert not [text for text in result.warnings if "side 1" in text]


def test_deep_wear_is_warned_of_with_its_time():
    """The plate is 10 mm thick, and loses 5 % of that at its rim in 1000 s."""
    result = clutch((1e-13, 0), pressure=1e6, time={"end": 2000, "step": 350}).run()
    (warning,) = [text for text in result.warnings if "deeper" in text]
    assert "after 1000 s, 'lower' has worn deeper than 5 % of its thickness of 0.01 m" in warning


def test_bad_input():
    with pytest.raises(InputError, match=r"interfaces.rub.sliding.wear.*(negative|at least|zero)"):
        clutch((0, -K))
    with pytest.raises(InputError, match=r"time.period: interface 'rub' wears"):
        clutch(time={"period": 10})
    with pytest.raises(InputError, match=r"time.jump_cycles: nothing repeats"):
        clutch(time={"end": 10, "jump_cycles": True})
    assert any("no effect in a steady case" in text for text in clutch(time={}, pressure=1e6).warnings)
    with pytest.raises(InputError, match=r"sliding.wear: the material of 'lower' flows through the joint only once"):
        cases.analysis(shoe_on_rail(4, 16), tables({"velocity": [1, 0]}, {}, {"pressure": 1e6}, K, {"end": 1}))


def sector(cell, counts, tag, angle, radii, heights):
    grid = grids.box(cell, [radii[0], 0, heights[0]], [radii[1], angle, heights[1]], counts, tag)
    return grid.mapped(lambda x: [x[0] * np.cos(x[1]), x[0] * np.sin(x[1]), x[2]]).merged()


def disc_and_pad(cell, rings, pad):
    disc = sector(cell, (*rings, 1), 1, 2 * np.pi, (0.04, 0.11), (-0.01, 0))
    return disc + sector(cell, (*pad, 1), 2, np.pi / 2, (0.05, 0.1), (0, 0.03))


@pytest.mark.parametrize(
    ("cell", "rings", "pad"), [("hexahedron", (3, 32), (5, 8)), ("tetrahedron", (7, 40), (2, 10))], ids=["pad", "disc"]
)
def test_a_turning_disc_wears_evenly_round_its_track(cell, rings, pad):
    """Under P = p(1 + θ), over a quarter of the circle, it loses K p (1 + π/4) ω r t / 4. Either mesh may be finer."""
    pressure = {"formula": "1e6 * (1 + atan2(y, x))"}
    data = tables({"rotation": {"speed": 2}}, {}, {"pressure": pressure}, [K, 0], {"end": 10, "step": 10}, friction=0)
    run = cases.analysis(disc_and_pad(cell, rings, pad), data)
    run.run()
    contact = run.balance.contacts["rub"]
    radii = np.hypot(*contact.points[:2])
    errors = contact.wear.depths()[0] / (K * 1e6 * (1 + np.pi / 4) * 2 * radii * 10 / 4) - 1
    assert grids.largest(COMM, errors) < 0.02


def test_a_turning_disc_wears_in_under_a_computed_pressure():
    """Worn in, the track sinks evenly under a guided pad, at K F ω / (2π(r_o − r_i))."""
    boundaries = {
        "base": {"select": {"z": -0.01}, "temperature": "300 K", "displacement": {"x": 0, "y": 0, "z": 0}},
        "load": {"select": {"z": 0.03}, "force": [0, 0, -1e4], "displacement": {"x": 0, "y": 0}},
    }
    time = {"end": 4000, "step": 1000}
    data = tables({"rotation": {"speed": 50}}, {}, {"pressure": "computed"}, [K, 0], time, boundaries, friction=0)
    run = cases.analysis(disc_and_pad("hexahedron", (3, 32), (4, 8)), data)
    found = rub(run)
    depths = run.balance.contacts["rub"].wear.depths()[0]
    assert found["contact_force"] == pytest.approx(1e4, rel=1e-6)
    mean = found["worn_volume"][0] / (4 * found["area"])
    assert np.mean(extremes(COMM, depths)) == pytest.approx(mean, rel=0.05)
    assert mean == pytest.approx(K * 1e4 * 50 * 4000 / (2 * np.pi * 0.05), rel=0.1)


def shoe_on_rail(shoe, rail, cell="quadrilateral"):
    """A shoe 10 mm long at the start of a rail of 40 mm."""
    deep = [0.004] if cell == "tetrahedron" else []
    first = grids.box(cell, [0, -0.004, 0][: 2 + len(deep)], [0.04, 0, *deep], [rail, 1, 1][: 2 + len(deep)], 1)
    return first + grids.box(cell, [0] * (2 + len(deep)), [0.01, 0.004, *deep], [shoe, 1, 1][: 2 + len(deep)], 2)


@pytest.mark.parametrize(
    ("cell", "degree", "shoe", "rail"),
    [("quadrilateral", 1, 7, 16), ("quadrilateral", 2, 2, 16), ("tetrahedron", 2, 4, 16)],
)
def test_sliding_meshes_each_keep_their_own_depth(cell, degree, shoe, rail):
    """The shoe goes 30 mm and loses K P × 30 mm. The rail loses K P × 10 mm where all of the shoe has passed."""
    moving = {"velocity": [0.01, 0, 0][: 3 if cell == "tetrahedron" else 2], "moving": "mesh"}
    data = tables({}, moving, {"pressure": 1e6}, [K, 2 * K], {"end": 3, "step": 0.125}, friction=0)
    run = cases.analysis(shoe_on_rail(shoe, rail, cell), data | {"mesh": {"degree": degree}})
    found = rub(run)
    assert found["max_wear"] == pytest.approx([K * 1e4, K * 6e4], rel=0.03)
    contact = run.balance.contacts["rub"]
    x = contact.points[0]
    is_inner = np.abs(x - 0.035) < 0.003
    assert contact.wear.depths()[0][is_inner] == pytest.approx(K * 1e6 * (0.04 - x[is_inner]), abs=K * 300)
    assert found["worn_volume"] == pytest.approx(np.array([K, 2 * K]) * 3e4 * found["area"], rel=1e-9)


def test_a_shoe_that_has_worn_under_a_fixed_squeeze_loses_its_pressure():
    """A column of stiffness s loses pressure as exp(−K V s t). The rail is rigid and does not wear."""
    boundaries = {
        "base": {"select": {"y": -0.004}, "temperature": "300 K", "displacement": {"x": 0, "y": 0}},
        "top": {"select": {"y": 0.004}, "displacement": {"x": 0, "y": -4e-6}},
    }
    moving = {"velocity": [0.01, 0], "moving": "mesh", "material": "soft"}
    data = tables({}, moving, {"pressure": "computed"}, [0, 2e-9], {"end": 2, "step": 0.125}, boundaries, friction=0)
    data["materials"] = {"solid": SOLID | {"youngs_modulus": 1e12}, "soft": SOLID | {"youngs_modulus": 1e8}}
    data["materials"]["soft"]["poisson_ratio"] = 0
    assert rub(cases.analysis(shoe_on_rail(3, 16), data))["mean_pressure"] == pytest.approx(1e5 / np.e, rel=5e-3)


STOPS = {"table": [[0, 50], [4, 0], [10, 50]], "repeat": True}


def stops(count, comm=COMM, **time):
    return clutch((K, 3 * K), time={"end": 10 * count, "step": 2.5, **time}, speed=STOPS, comm=comm, counts=(2, 3))


@cache
def every_cycle():
    return stops(40, jump_cycles=False).run()


@pytest.mark.parametrize("is_rash", [False, True])
def test_jumps_agree_with_running_every_cycle(is_rash, monkeypatch):
    """Long rash jumps land 2 % too far, so the cycle on trial must take them back."""
    if is_rash:
        forecast = Extrapolation.forecast

        def rash(self, count):
            found = forecast(self, count)
            start = found.cycle.start * (1.02 if count > 4 else 1.0)
            return replace(found, cycle=replace(found.cycle, start=start))

        monkeypatch.setattr(Extrapolation, "forecast", rash)
    every = every_cycle()
    jumped = stops(40).run()
    assert (jumped.summary["cycle_jumps"]["rejected"] > 0) == is_rash
    assert "cycle_jumps" not in every.summary
    assert jumped.summary["cycle_jumps"]["cycles"] == 40
    assert jumped.summary["cycle_jumps"]["skipped"] >= (10 if is_rash else 20)
    for key in ("max_wear", "worn_volume", "max_pressure", "frictional_energy"):
        assert jumped.summary["interfaces"]["rub"][key] == pytest.approx(every.summary["interfaces"]["rub"][key], 5e-3)
    assert grids.largest(COMM, jumped.temperature.x.array - every.temperature.x.array) < 0.03  # 1 % of the rise
    assert jumped.summary["energy_imbalance"] < 1e-8
    assert (np.diff(jumped.history["time [s]"]) > 0).all()


def test_a_run_that_is_resumed_on_one_rank_equals_an_unbroken_one(tmp_path):
    def stop(share, words):
        if share > 0.3:
            raise KeyboardInterrupt

    out = COMM.bcast(tmp_path) / "out"
    unbroken = stops(60).run().summary
    with pytest.raises(KeyboardInterrupt):
        stops(60, checkpoint_interval=1e-9).run(out, progress=stop)
    COMM.barrier()
    resumed = None
    shares = []
    if COMM.rank == 0:
        run = stops(60, MPI.COMM_SELF, checkpoint_interval=1e-9)
        resumed = run.run(out, resume=True, progress=lambda share, _: shares.append(share)).summary
        resumed["report"] = (out / "report.html").read_text()
    resumed, shares = COMM.bcast((resumed, shares))
    assert shares[0] > 0.25
    assert "Worn depth" in resumed["report"]
    assert resumed["cycle_jumps"] == pytest.approx(unbroken["cycle_jumps"], rel=1e-3, abs=1e-4)
    for key in ("max_wear", "worn_volume", "max_pressure", "frictional_energy"):
        assert resumed["interfaces"]["rub"][key] == pytest.approx(unbroken["interfaces"]["rub"][key], rel=1e-6)
