"""Steps that are long beside a history's rows or a peak in c(T), and what a failure says."""

import numpy as np
import pytest
from cases import analysis, at, solids
from grids import box
from hypothesis import given, settings
from hypothesis import strategies as st

from tcc_fem.errors import ConvergenceError
from tcc_fem.laws import Table
from tcc_fem.solver.thermal.latent import CapacityPeak

WIDTH = 0.01
CAPACITY = 4e6 * WIDTH  # J/(m² K)
PEAK = [["200 K", 500], ["330 K", 500], ["330.05 K", 4_000_500], ["330.1 K", 500], ["600 K", 500]]


def plate(boundary, time, **keys):
    return unsolved_plate(boundary, time, **keys).run()


def unsolved_plate(boundary, time, *, conductivity=1e6, specific_heat=500, **tables):
    """A plate that is heated on one face. By default it conducts so well that it has one temperature."""
    keys = {"conductivity": conductivity, "density": 8000, "specific_heat": specific_heat}
    tables |= solids(a=keys | {"initial_temperature": "300 K"})
    tables |= {"boundaries": {"face": at(0, **boundary)}, "time": time}
    return analysis(box("quadrilateral", [0, 0], [WIDTH, WIDTH], [4, 1]), tables)


def table(times, values, unit=None):
    rows = zip(times.tolist(), values.tolist(), strict=True)
    return {"table": [[time, f"{value} {unit}" if unit else value] for time, value in rows]}


@pytest.mark.parametrize("time", [{"end": 100}, {"end": 100, "step": 5}])
def test_a_long_history_gives_all_its_heat_and_its_pulse(time):
    """The rise is the flux's integral over the capacity. One row puts in 10 K, and another takes them out."""
    times = np.linspace(0, 100, 4001)
    flux = np.random.default_rng(1).uniform(3000, 5000, len(times))
    flux[[3000, 3003]] += [1.6e7, -1.6e7]
    rises = np.cumsum(np.diff(times) * (flux[1:] + flux[:-1]) / 2) / CAPACITY
    summary = plate({"heat_flux": table(times, flux)}, time).summary
    assert summary["steps"] < 200
    assert summary["bodies"]["a"]["mean_temperature"] - 300 == pytest.approx(rises[-1], rel=1e-7)
    assert summary["bodies"]["a"]["peak_temperature"] - 300 == pytest.approx(rises.max(), rel=0.01)
    assert summary["boundaries"]["face"]["heat_flow"] == pytest.approx(WIDTH * flux[-1])


def test_a_fast_train_of_pulses_is_averaged():
    times = np.repeat(np.linspace(0, 100, 2001), 2)[1:-1]
    summary = plate({"heat_flux": table(times, np.tile([8000, 8000, 0, 0], 1000))}, {"end": 100}).summary
    assert summary["steps"] < len(times) / 8
    assert summary["bodies"]["a"]["mean_temperature"] == pytest.approx(300 + 4000 * 100 / CAPACITY, rel=1e-9)


def test_a_logged_temperature_is_followed():
    """On a ramp, the far face lags by the rate times L²/2α."""
    times = np.linspace(0, 100, 4001)
    logged = 300 + 0.5 * times + np.random.default_rng(2).uniform(-0.02, 0.02, len(times))
    summary = plate({"temperature": table(times, logged, "K")}, {"end": 100}, conductivity=50).summary
    assert summary["steps"] < 300
    assert summary["bodies"]["a"]["min_temperature"] == pytest.approx(350 - 0.5 * WIDTH**2 / 2 * 4e6 / 50, abs=0.03)


def test_a_long_step_melts_with_all_the_latent_heat():
    """The peak holds 200 kJ/kg, as much as 400 K of the rest does."""
    flux = {"table": [[0, 1e5], [200, 1e5], [200, 0], [300, 0]]}
    summary = plate(
        {"heat_flux": flux}, {"end": 300, "step": 20}, conductivity=200, specific_heat={"table": PEAK}
    ).summary
    assert summary["bodies"]["a"]["mean_temperature"] == pytest.approx(300 + 1e5 * 200 / CAPACITY - 400, abs=1e-5)


def melting(**time):
    return unsolved_plate({"heat_flux": 1e5}, {"end": 200} | time, conductivity=20, specific_heat={"table": PEAK})


def test_chosen_steps_follow_a_front_of_melting():
    """Stefan's quasi-steady law: the face is hotter than the front by q s / k, where the melt is s = q t / ρL deep."""
    history = melting().run().history
    face = np.interp(120, history["time [s]"], history["boundaries.face.mean_temperature [K]"])
    sensible = CAPACITY * 30 + 4e6 * (1e5 / 20) * 0.0065**2 / 2
    depth = (1e5 * 120 - sensible) / (8000 * 200e3)
    assert face - 330 == pytest.approx(1e5 * depth / 20, abs=1e5 * WIDTH / 8 / 20)  # the front lies at a node


def test_a_melting_run_resumes_with_the_same_steps(tmp_path):
    def stop(share, words):
        if share > 0.2 and len(seen) > 1 and share - seen[-1] < 0.6 * (seen[-1] - seen[-2]):
            stop.is_due = True  # steps are closing in on the moment at which a node has melted
        elif getattr(stop, "is_due", False):
            raise KeyboardInterrupt
        seen.append(share)

    seen = []
    run = melting(end=80, checkpoint_interval=1e-9)
    out = run.comm.bcast(tmp_path) / "out"
    with pytest.raises(KeyboardInterrupt):
        run.run(out, progress=stop)
    resumed = melting(end=80, checkpoint_interval=1e-9).run(out, resume=True).history
    whole = melting(end=80).run().history
    assert resumed["time [s]"] == pytest.approx(whole["time [s]"], rel=1e-12)


@settings(max_examples=50, derandomize=True, deadline=None)
@given(st.floats(100, 700), st.floats(-300, 300))
def test_a_restrained_change_takes_about_the_heat_that_was_foreseen(start, change):
    capacity = Table([200, 330, 330.05, 330.1, 600], [500, 500, 4e6, 500, 800])
    (kept,) = CapacityPeak(["a"], np.arange(1), capacity).restrain(np.array([start]), np.array([change]))
    heat = capacity.integral(start + kept) - capacity.integral(start)
    assert kept == change or heat == pytest.approx(capacity(start) * change, abs=1e-5)
    assert abs(heat) <= 1.5 * abs(capacity(start) * change) + 1e-5


def test_a_failure_names_the_peak_and_the_step():
    with pytest.raises(
        ConvergenceError, match=r"materials\.a\.specific_heat has a peak at 330\.05 K.*time\.step"
    ) as told:
        plate(
            {"heat_flux": 1e7},
            {"end": 10, "step": 5},
            conductivity=200,
            specific_heat={"table": PEAK},
            solver={"max_iterations": 1},
        )
    assert "way out" not in str(told.value)


def test_a_failure_names_the_missing_inflow_temperature():
    keys = {"conductivity": 50, "density": 8000, "specific_heat": 500, "velocity": [0.001, 0]}
    tables = solids(a=keys) | {"solver": {"max_iterations": 1}}
    tables["boundaries"] = {
        "end": at(
            WIDTH,
            heat_flux=1e5,
            radiation={"emissivity": 1, "ambient": "300 K"},
            convection={"coefficient": 5, "ambient": "300 K"},
        )
    }
    with pytest.raises(ConvergenceError, match=r"Likely cause: bodies\.a: material flows in"):
        analysis(box("quadrilateral", [0, 0], [WIDTH, WIDTH], [4, 1]), tables).run()


@pytest.mark.parametrize("conductivity", [5, {"table": [["300 K", 5], ["400 K", 3]]}], ids=["linear", "nonlinear"])
def test_short_steps_of_degree_2_need_no_multigrid(conductivity):
    """On several ranks, blocks that do not overlap would fail. The answer is that of a factorisation."""
    keys = {"conductivity": conductivity, "density": 8000, "specific_heat": 500, "initial_temperature": "300 K"}
    grid = box("hexahedron", [0, 0, 0], [WIDTH, WIDTH, WIDTH / 20], [4, 3, 2])
    tables = solids(a=keys) | {"boundaries": {"face": at(0, heat_flux=5e5)}, "time": {"end": 0.08, "step": 0.01}}
    tables["mesh"] = tables.get("mesh", {}) | {"degree": 2}
    direct, found = (analysis(grid, tables | {"solver": {"method": each}}).run() for each in ("direct", "iterative"))
    assert found.summary["solver"]["preconditioner"] == "ilu"
    assert found.summary["bodies"]["a"] == pytest.approx(direct.summary["bodies"]["a"], rel=1e-8)


def test_iterations_from_earlier_solutions_agree_with_a_factorisation():
    """There are enough steps to fill the space of earlier solutions, and to cut it back."""
    conductivity = {"table": [["300 K", 5], ["400 K", 3]]}
    keys = {"conductivity": conductivity, "density": 8000, "specific_heat": 500, "initial_temperature": "300 K"}
    grid = box("quadrilateral", [0, 0], [WIDTH, WIDTH], [40, 3])
    peaks = []
    for method in ("direct", "iterative"):
        tables = solids(a=keys) | {"boundaries": {"face": at(0, heat_flux=5e4)}, "time": {"end": 10, "step": 0.5}}
        summary = analysis(grid, tables | {"solver": {"method": method}}).run().summary
        assert summary["bodies"]["a"]["stored_energy"] == pytest.approx(5e4 * WIDTH * 10, rel=1e-8)
        peaks.append(summary["bodies"]["a"]["peak_temperature"])
    assert peaks[1] == pytest.approx(peaks[0], abs=1e-6)
