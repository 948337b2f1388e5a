"""The forms of h that a fit writes: a power of the pressure, and a history."""

import numpy as np
import pytest
from slabs import flux, write_case

import tcc_fem
from tcc_fem import InputError, Joint

H = "interfaces.joint.conductance"


def test_a_power_of_the_pressure_is_in_series_with_the_slabs(tmp_path):
    law = {"coefficient": 1000, "exponent": 0.5, "reference_pressure": "2 MPa"}
    summary = tcc_fem.solve(write_case(tmp_path), {H: law, "interfaces.joint.pressure": "18 MPa"}).summary
    assert summary["boundaries"]["hot"]["heat_flow"] == pytest.approx(0.01 * flux(3000))
    with pytest.raises(InputError, match="pressure"):
        tcc_fem.load_case(tmp_path / "slabs.toml", {H: law})


def test_a_power_law_conducts_nothing_where_the_joint_is_open():
    joint = Joint({"coefficient": 1000, "exponent": 0})
    assert joint.evaluate(np.array([0.0, 1e5]), 300.0, 300.0).total.tolist() == [0, 1000]
    assert float(tcc_fem.joint_expressions(joint, 1e5, 300.0, 300.0).total) == pytest.approx(1000)


@pytest.mark.parametrize(
    "history", [{"table": [["0 s", 0], ["40 s", 4000]]}, {"formula": "100 * t"}, {"file": "h.csv"}], ids=str
)
def test_two_lumps_even_out_as_the_integral_of_a_history_says(tmp_path, history):
    """With C = ρcL for each, the jump falls as exp(−2 ∫h dt / C)."""
    (tmp_path / "h.csv").write_text("time (s),h (W/m2K)\n0,0\n40,4000\n")
    changes = {
        H: history,
        "boundaries": None,
        "materials.steel.conductivity": 2e7,
        "bodies.left.initial_temperature": "400 K",
        "time": {"end": 30, "step": 0.5},
    }
    case = tcc_fem.load_case(write_case(tmp_path), changes)
    jump = tcc_fem.solve(case).summary["interfaces"]["joint"]["mean_jump"]
    assert jump == pytest.approx(100 * np.exp(-100 * 30**2 / (8000 * 500 * 0.02)), rel=1e-3)
    with pytest.raises(InputError, match="follows time"):
        tcc_fem.evaluate_conductance(case)
