"""ASTM D5470. Every log here is made from R = t/k + R_c, with k = 3 W/(m K) and R_c = 2e-5 m² K/W unless it says."""

import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tcc_fem.errors import InputError
from tcc_fem.io.rig_file import load_rig
from tcc_fem.rig.column import Uncertainties
from tcc_fem.rig.real import reduce_file
from tcc_fem.rig.reduction import reduce_readings
from tcc_fem.rig.stack import column_of, joint_of
from tcc_fem.rig.thicknesses import Specimen, fit_thicknesses

FOLDER = Path(__file__).parent / "d5470"
RIG = FOLDER / "d5470.toml"
K = 3.0
CONTACT = 2e-5
THICKNESSES = [5e-5, 1e-4, 2e-4, 4e-4]
FROM_THE_JOINT = np.array([-0.045, -0.025, -0.005, 0.005, 0.025, 0.045])


def readings(resistance, flux=1.6e5, meter=390.0, distances=FROM_THE_JOINT):
    return 318 - flux * distances / meter + flux * resistance * (FROM_THE_JOINT < 0)


def write_log(path, plateaus, *, heading="thickness [um]"):
    """Each plateau is a thickness, a pressure and a resistance. With no `heading` the thickness is not logged."""
    rows = [[*readings(r), pressure, 1e6 * t] for t, pressure, r in plateaus for _ in range(20)]
    table = np.column_stack([30.0 * np.arange(len(rows)), rows])
    headings = ["time [s]", *(f"t{n} [K]" for n in range(1, 7)), "contact pressure [Pa]", *[heading] * bool(heading)]
    np.savetxt(path, table[:, : len(headings)], "%.9f", ",", header=",".join(headings), comments="")
    return path


def ideal(thicknesses=THICKNESSES, pressure=3e5, contact=CONTACT):
    return [(t, pressure, t / K + contact) for t in thicknesses]


def test_the_command_gives_the_material_in_terminal_summary_and_report(command, tmp_path):
    done = command("reduce", RIG, FOLDER / "blt.csv", "--out", tmp_path / "out")
    summary = reduce_file(RIG, FOLDER / "blt.csv").summary
    (fit,) = summary["thickness_fits"]
    assert (fit["conductivity"], fit["contact_resistance"]) == pytest.approx((K, CONTACT), rel=0.01)
    # A meter that is 2 % uncertain leaves k as uncertain.
    assert fit["conductivity_uncertainty"] == pytest.approx(0.02 * K, rel=0.05)
    assert summary["warnings"] == []
    for point, thickness in zip(summary["points"], THICKNESSES, strict=True):
        assert point["thickness"] == pytest.approx(thickness)
        assert point["reduced_resistance"] == pytest.approx(thickness / K + CONTACT, rel=1e-3)
        assert point["resistance_interval"] == pytest.approx([1 / h for h in point["interval"][::-1]])
    assert fit["layer"] in done.out
    assert "Resistance against thickness" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert (tmp_path / "out" / "thickness.svg").exists()


def test_the_layer_pasted_in_an_interface_gives_the_measured_resistance(tmp_path):
    (fit,) = reduce_file(RIG, write_log(tmp_path / "log.csv", ideal())).summary["thickness_fits"]
    rig = load_rig(RIG, {"interfaces.a": {"between": ["hot", "tim"], **tomllib.loads(fit["layer"])}})
    state = joint_of(rig, "", "a").evaluate(3e5, 320.0, 318.0)
    assert 1 / state.total == pytest.approx(1e-4 / K + CONTACT, rel=1e-3)


def test_each_load_has_its_own_line(tmp_path):
    plateaus = [*ideal(), *ideal(pressure=6e5, contact=1e-5), *ideal([1e-4], 9e5)]
    summary = reduce_file(RIG, write_log(tmp_path / "log.csv", plateaus)).summary
    found = [[fit["pressure"], fit["conductivity"], fit["contact_resistance"]] for fit in summary["thickness_fits"]]
    assert np.array(found) == pytest.approx(np.array([[3e5, K, CONTACT], [6e5, K, 1e-5]]))
    assert summary["warnings"] == ["Only one thickness was measured at 900 kPa, so no line is fitted there."]


def test_a_log_for_each_specimen_takes_its_thickness_from_the_schedule(tmp_path, command):
    logs = [write_log(tmp_path / f"{t}.csv", ideal([t]), heading=None) for t in THICKNESSES]
    schedule = {"schedule": [{"thickness": t} for t in THICKNESSES]}
    (fit,) = reduce_file(RIG, logs, schedule).summary["thickness_fits"]
    assert (fit["conductivity"], fit["contact_resistance"]) == pytest.approx((K, CONTACT))
    assert "4 points for 3 plateaus" in reduce_file(RIG, logs[:3], schedule).summary["warnings"][0]
    assert len(command("reduce", RIG, *logs, "--json").document["points"]) == 4


@pytest.mark.parametrize(
    ("plateaus", "warning", "has_layer"),
    [
        (ideal(THICKNESSES[:2]), "two thicknesses always lie on a line", True),
        (ideal(contact=-1e-5), "Check the gauge's zero", True),
        ([(t, 3e5, 2e-4 - t / K) for t in THICKNESSES], "does not rise with the thickness", False),
        ([(t, 3e5, t / K + 800 * t**2 + 1e-4 * (t == 5e-5) / 3) for t in THICKNESSES], "do not lie on a line", True),
        ([(t, 100 / t, t / K + CONTACT) for t in THICKNESSES], "measured at another load", True),
        ([*ideal(), (0.0, 3e5, CONTACT)], "Plateau 5: The thickness is missing or not above zero", True),
    ],
)
def test_a_doubtful_test_is_warned_of(plateaus, warning, has_layer, tmp_path):
    summary = reduce_file(RIG, write_log(tmp_path / "log.csv", plateaus)).summary
    assert any(warning in each for each in summary["warnings"])
    assert bool(summary["thickness_fits"][0]["layer"]) == has_layer


def test_a_thickness_with_no_unit_is_not_taken_for_metres(tmp_path):
    log = write_log(tmp_path / "log.csv", ideal(), heading="thickness")
    summary = reduce_file(RIG, log).summary
    assert summary["thickness_fits"] == []
    assert "log.thickness_unit" in summary["warnings"][0]
    with pytest.raises(InputError, match="thickness_unit"):
        reduce_file(RIG, log, {"log.thickness": "thickness"})
    (fit,) = reduce_file(RIG, log, {"log.thickness_unit": "um"}).summary["thickness_fits"]
    assert fit["conductivity"] == pytest.approx(K)


@settings(derandomize=True, deadline=None, max_examples=20)
@given(st.floats(0.2, 50), st.floats(1e-6, 1e-3), st.lists(st.sampled_from(THICKNESSES), max_size=4))
def test_any_material_comes_back_from_exact_readings(conductivity, contact, repeats):
    column = column_of(load_rig(RIG))
    specimens = [
        Specimen(t, None, reduce_readings(column, readings(t / conductivity + contact)))
        for t in [*repeats, *THICKNESSES[1:]]
    ]
    ((fit,), _) = fit_thicknesses(specimens)
    assert (fit.conductivity, fit.contact_resistance) == pytest.approx((conductivity, contact), rel=1e-6)


@pytest.mark.parametrize(
    ("stated", "mounting", "most"),
    [
        (Uncertainties(thickness=2e-6), 0.0, 0.98),
        (Uncertainties(0.001, 1e-6, 1e-4), 2e-6, 0.98),
        (Uncertainties(), 1e-6, 0.995),  # where both count, adding the two margins errs on the wide side
    ],
    ids=["the rig's errors", "scatter between mountings", "both"],
)
def test_the_intervals_hold_the_truth_95_times_in_100(stated, mounting, most):
    column = replace(column_of(load_rig(RIG)), uncertainty=stated)
    rng = np.random.default_rng(1)
    hits = []
    for _ in range(400):
        calibration = rng.normal(0, stated.sensor, 6)
        distances = FROM_THE_JOINT + rng.normal(0, stated.position, 6)
        meter = 390 * (1 + rng.normal(0, stated.meter_conductivity))
        zero = rng.normal(0, stated.thickness)
        specimens = []
        for t in THICKNESSES:
            true = readings(t / K + CONTACT + rng.normal(0, mounting), meter=meter, distances=distances)
            reduction = reduce_readings(column, true + calibration + rng.normal(0, 0.002, 6), noise=0.002)
            specimens.append(Specimen(t + zero, None, reduction))
        ((fit,), _) = fit_thicknesses(specimens, gauge=stated.thickness)
        low, high = fit.conductivity_interval
        least, greatest = fit.contact_resistance_interval
        hits.append([low <= K <= high, least <= CONTACT <= greatest])
    coverage = np.mean(hits, axis=0)
    print(f"k and contact resistance were covered in {coverage}")
    assert (coverage >= 0.92).all()
    assert (coverage <= most).all()
