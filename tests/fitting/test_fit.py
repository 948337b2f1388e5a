"""Fits of two slabs in series, whose readings come from closed forms."""

import json
import subprocess
import tomllib

import numpy as np
import pytest
from processes import TCC_FEM, mpiexec
from slabs import flux, write_case

import tcc_fem
from tcc_fem import InputError
from tcc_fem.solver.studies import Readings, fit

H, K, HOT = "interfaces.joint.conductance", "materials.steel.conductivity", "boundaries.hot.temperature"
PROBES = """near = { body = "left", at = ["18 mm", "5 mm"] }
far = { body = "right", at = ["30 mm", "5 mm"] }
"""
#: Two lumps of C = ρcL = 80 kJ/(m² K), of which the left starts 100 K warmer.
LUMPS = {"boundaries": None, K: 2e7, "bodies.left.initial_temperature": "400 K", "time": {"end": 40}}


@pytest.fixture
def case(tmp_path):
    return write_case(tmp_path, PROBES)


def steady(conductance, conductivity=20):
    q = flux(conductance, conductivity)
    return {
        "tc": 300 + q * 0.01 / conductivity,
        "near": 300 + q * 0.018 / conductivity,
        "far": 400 - q * 0.01 / conductivity,
    }


def lumps(integral):
    """The readings when ∫h dt is this."""
    half = 50 * np.exp(-2 * integral / 80e3)
    return {"tc": 350 + half, "far": 350 - half}


def write_data(path, columns):
    rows = np.column_stack(list(columns.values()))
    path.write_text("\n".join([",".join(columns), *(",".join(f"{cell:.10g}" for cell in row) for row in rows)]) + "\n")
    return path


def in_celsius(readings):
    return {f"{probe} (degC)": np.atleast_1d(value) - 273.15 for probe, value in readings.items()}


def test_the_command_finds_h_and_writes_a_case_that_solves_from_its_own_folder(command, case, tmp_path):
    case.write_text("# Mine\n" + case.read_text().replace("= 2000", '= "2 kW/m2K"   # a guess'))
    data = write_data(tmp_path / "data.csv", in_celsius(steady(500)))
    found = command("fit", case, data, "--vary", H, "--noise", "0.1 K", "--json").document
    entry = found["parameters"][H]
    slopes = (np.array(list(steady(500.001).values())) - list(steady(500).values())) / 0.001
    assert entry["value"] == pytest.approx(500, rel=1e-5)
    assert entry["uncertainty"] == pytest.approx(0.1 / np.linalg.norm(slopes), rel=1e-3)
    assert entry["interval"] == pytest.approx(500 + 1.96 * entry["uncertainty"] * np.array([-1, 1]), rel=1e-4)
    assert found["rms_residual"] < 1e-4 and not found["warnings"]

    calibrated = tmp_path / "slabs-results/calibrated.toml"
    text = calibrated.read_text()
    assert "# Mine\n" in text and 'kW/m2K"   # a guess' in text and 'file = "../slabs.geo"' in text
    assert tcc_fem.solve(calibrated).summary["probes"] == pytest.approx(steady(500))
    assert "<svg" in (tmp_path / "slabs-results/fit.html").read_text()
    assert len((tmp_path / "slabs-results/residuals.csv").read_text().splitlines()) == 4


def test_rows_at_several_pressures_give_a_power_law(command, case, tmp_path):
    pressures = np.array([0.5, 2, 8])
    columns = in_celsius(steady(700 * pressures**0.6)) | {"interfaces.joint.pressure (MPa)": pressures}
    status, out, err = command("fit", case, write_data(tmp_path / "data.csv", columns), "--power-law", "joint")
    law = tomllib.loads((tmp_path / "slabs-results/calibrated.toml").read_text())["interfaces"]["joint"]["conductance"]
    assert (status, err) == (0, "") and "Correlations" in out
    assert (float(law["coefficient"].split()[0]), law["exponent"]) == pytest.approx((700, 0.6), rel=1e-5)


def test_inputs_that_act_only_as_a_ratio_are_named_and_get_no_interval(case):
    """Between two fixed temperatures, the readings follow h/k alone."""
    found = fit(case, Readings(steady(500)), [H, K, HOT])
    (warning,) = found.warnings
    assert f"cannot tell {H} and {K} apart" in warning and "+1.0000" in warning
    assert found.intervals[H] == found.intervals[K] == (0, np.inf)
    assert found.values[H] / found.values[K] == pytest.approx(25, rel=1e-4)
    assert found.intervals[HOT] == pytest.approx((400, 400), abs=0.05)


def test_a_prior_carries_its_uncertainty_into_what_goes_with_it(case):
    found = fit(case, Readings(steady(500)), H, uncertainty={K: "3%"}, noise="1 mK")
    assert found.uncertainties[H] == pytest.approx(0.03 * 500, rel=1e-3)


def test_a_test_of_another_case_tells_them_apart(case, tmp_path):
    heated = tcc_fem.load_case(case, {"boundaries.hot": {"heat_flux": 1e4}})
    tests = [Readings(steady(500, 30)), (heated, Readings({"tc": 300 + 1e4 * 0.01 / 30}))]
    found = fit(case, tests, [H, K], noise=0.01, out=tmp_path / "out")
    assert found.values == pytest.approx({H: 500, K: 30}, rel=1e-5) and not found.warnings
    assert tcc_fem.load_case(tmp_path / "out/calibrated-2.toml").joint_of("joint").conductance == pytest.approx(
        500, 1e-5
    )


def test_a_bound_and_residuals_above_the_noise_are_named(command, case, tmp_path):
    data = write_data(tmp_path / "data.csv", in_celsius(steady(500) | {"fra": 300}))
    found = command("fit", case, data, "--vary", f"{H}=1..9 kW/m2K", "--noise", "0.1 K", "--json").document
    column, bound, residuals = found["warnings"]
    assert "'fra' matches no probe" in column and "lower bound, 1000" in bound and "times the stated noise" in residuals
    assert found["parameters"][H]["value"] == pytest.approx(1000) and found["parameters"][H]["on_bound"]


def test_a_joint_with_no_drop_has_only_a_lower_bound(case):
    readings = steady(np.inf)
    found = fit(case, Readings(readings | {"near": readings["near"] + 0.05}), H, noise=0.1)
    low, high = found.intervals[H]
    squares = [
        np.sum(np.square(np.subtract(list(steady(h).values()), found.residuals[0].measured[:, 0])))
        for h in (low, np.inf)
    ]
    assert high == np.inf and "towards infinity" in found.warnings[0]
    assert (squares[0] - squares[1]) / 0.1**2 == pytest.approx(1.96**2, rel=0.06)


def test_as_many_readings_as_unknowns_give_no_interval_unless_the_noise_is_stated(case):
    found = fit(case, Readings({"tc": steady(500)["tc"]}), H)
    assert found.values[H] == pytest.approx(500, rel=1e-3)
    assert found.uncertainties[H] == np.inf and "--noise" in found.warnings[0]


def test_sensor_errors_do_not_average_out(case):
    readings = {probe: [value] * 50 for probe, value in steady(500).items()}
    once = fit(case, Readings(steady(500)), H, noise=0.2)
    often = fit(case, Readings(readings), H, noise=0.01, sensor_error=0.2)
    assert often.uncertainties[H] == pytest.approx(once.uncertainties[H], rel=1e-3)


def test_a_fit_in_time_shortens_its_steps_until_they_do_not_matter(case):
    times = np.linspace(0, 40, 81)
    found = fit(case, Readings(lumps(1500 * times), times), H, noise=0.01, overrides=LUMPS | {"time.tolerance": 0.01})
    assert found.values[H] == pytest.approx(1500, rel=1.5e-3)
    assert found.intervals[H][0] < 1500 < found.intervals[H][1]


def test_a_fixed_step_that_moves_the_answer_is_named(case):
    times = np.array([10.0, 20, 30, 40])
    found = fit(case, Readings(lumps(1500 * times), times), H, noise=0.01, overrides=LUMPS | {"time.step": 10})
    assert any(warning.startswith("time.step: with exact steps") for warning in found.warnings)


def test_a_history_of_h_is_found_from_noisy_readings(case, tmp_path):
    times = np.linspace(0, 40, 161)
    rng = np.random.default_rng(1)
    readings = {probe: each + rng.normal(0, 0.05, 161) for probe, each in lumps(300 * times + 20 * times**2).items()}
    overrides = LUMPS | {"time.step": 2}
    found = fit(case, Readings(readings, times), history="joint", knots=5, overrides=overrides, out=tmp_path / "out")
    history = found.summary["histories"][H]
    truth = 300 + 40 * np.array(history["times"])
    assert [found.values[key] for key in history["keys"]] == pytest.approx(truth, rel=0.04)
    assert found.summary["noise"] == pytest.approx(0.05, rel=0.15)
    assert tcc_fem.load_case(tmp_path / "out/calibrated.toml").loads[H](20.0) == pytest.approx(1100, rel=0.02)


def test_a_measured_load_is_a_history_and_another_is_fitted(command, case, tmp_path):
    """Two lumps gain ∫(P₁ + P₂) dt, and each has 800 J/K for a metre of depth."""
    times = np.linspace(0, 40, 9)
    columns = {
        "time (s)": times,
        "tc (K)": 300 + (5 * times**2 + 200 * times) / 1600,
        "bodies.left.power (W)": 10 * times,
    }
    changes = ["boundaries=null", f"{K}=2e7", f"{H}=1e9", "time={end=40,step=2.5}", "bodies.right.power=100"]
    words = [word for change in changes for word in ("--set", change)]
    data = write_data(tmp_path / "data.csv", columns)
    found = command("fit", case, data, "--history", "bodies.right.power", "--knots", "2", *words, "--json").document
    assert [each["value"] for each in found["parameters"].values()] == pytest.approx([200, 200], rel=0.02)


def test_a_fit_that_does_not_converge_exits_1_and_writes_nothing(command, case, tmp_path):
    data = write_data(tmp_path / "data.csv", in_celsius(steady(50)))
    status, _, err = command("fit", case, data, "--vary", H, "--max-steps", "2")
    assert status == 1 and "did not converge" in err
    assert not (tmp_path / "slabs-results").exists()


@pytest.mark.parametrize(
    ("text", "words", "message"),
    [
        ("tc (K)\n310\n", ["--vary", H, "--vary", K], "fewer readings than unknowns"),
        ("a (K),b (K)\n310,320\n", ["--vary", H], "no column matches a probe"),
        ("tc,far\n40,110\n", ["--vary", H], "not in kelvin"),
        ("tc (K)\n310\n", ["--vary", "interfaces.joint.conductanse"], f"Did you mean '{H}'"),
        ("tc (K)\n310\n", [], "Name what to fit"),
        ("tc (K)\n310\n", ["--vary", f"{H}=9..1"], "is empty"),
        ("tc (K)\n310\n", ["--vary", f"{H}=9"], "--set"),
        ("tc (K)\n310\n", ["--vary", H, "--noise", "tc1=1 K"], "Did you mean 'tc'"),
        ("tc (K)\n310\n", ["--vary", H, "--uncertainty", f"{HOT}=5%"], "percentage"),
        ("tc (K)\n310\n", ["--power-law", "joint"], "needs a pressure"),
        ("tc (K)\n310\n", ["--history", "joint"], "readings in time"),
        ("tc (K)\n310\n", ["--vary", H, "--set", "time.end=5"], "no column of times"),
        (f"tc (K),{H}\n310,5\n", ["--vary", H], "cannot be fitted too"),
        ("tc (K),bodies.left.powr (W)\n310,5\n", ["--vary", H], "Did you mean 'power'"),
    ],
)
def test_bad_input_is_named(command, case, tmp_path, text, words, message):
    (tmp_path / "data.csv").write_text(text)
    status, _, err = command("fit", case, tmp_path / "data.csv", *words)
    assert status == 2 and message in err


def test_readings_from_python_are_checked(case):
    with pytest.raises(InputError, match="Did you mean 'far'"):
        fit(case, Readings({"fra": 300}), H)
    with pytest.raises(InputError, match="one length"):
        fit(case, Readings({"far": [300, 301], "tc": [300]}), H)


def test_the_table_of_a_sweep_serves_as_data(case, tmp_path):
    tcc_fem.sweep(case, {HOT: ["350 K", "450 K"]}, overrides={H: 500}, out=tmp_path / "swept")
    found = fit(case, tmp_path / "swept/sweep.csv", H)
    assert found.values[H] == pytest.approx(500, rel=1e-5) and not found.warnings


def test_two_ranks_find_the_same_and_share_a_failure(case, tmp_path):
    data = write_data(tmp_path / "data.csv", in_celsius(steady(500)))
    words = [*mpiexec(2), *TCC_FEM, "fit", case, data, "--vary", H, "--vary", HOT, "--json"]
    done = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True, timeout=300)
    assert json.loads(done.stdout)["parameters"][H]["value"] == pytest.approx(500, rel=1e-5)
    failed = subprocess.run([*words, "--max-steps", "1"], cwd=tmp_path, capture_output=True, text=True, timeout=300)
    assert failed.returncode == 1 and failed.stderr.count("did not converge") == 1
