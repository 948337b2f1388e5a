"""The commands `sensitivity` and `uncertainty`, on two slabs whose answers are known in closed form."""

import json
import math
import subprocess
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from processes import TCC_FEM, mpiexec
from scipy.special import ndtri
from slabs import flux, write_case

import tcc_fem
from tcc_fem.io.case.inputs import Input
from tcc_fem.io.case.uncertain import Uncertain
from tcc_fem.solver.studies.differences import stencils
from tcc_fem.solver.studies.sampling import normal_scores, sampled_interval

H = "interfaces.joint.conductance"
K = "materials.steel.conductivity"
HOT = "boundaries.hot.temperature"
BY_H = 0.01 / 20 * flux() ** 2 / 100 / 2000**2  # the probe reads 300 K + q × 0.01 m / k
BY_HOT = 0.01 / 20 * flux() / 100
COLUMN = Path(__file__).parents[2] / "demos/column.toml"


@pytest.fixture
def case(tmp_path):
    return write_case(tmp_path)


def test_sensitivities_are_ranked_mapped_and_written(command, case, tmp_path):
    status, out, _ = command("sensitivity", case, "--of", "probes.tc", "--of", "boundaries.hot.heat_flow", "--json")
    result = json.loads(out)["results"]["probes.tc"]
    assert (status, result["method"]) == (0, "adjoint")
    assert list(result["derivatives"])[:2] == ["boundaries.cold.temperature", HOT]
    assert [result["derivatives"][key] for key in (H, HOT)] == pytest.approx([BY_H, BY_HOT], rel=1e-7)
    assert result["joints"] == pytest.approx({"joint": 20 * BY_H})
    folder = tmp_path / "slabs-results"
    per_area = 20 * flux() ** 2 / 100 / 2000**2  # of the heat flow, for 1 % more h
    assert f"Uniform to 0.1 %: change for 1 % more h {per_area:.4g} W/m³" in (folder / "sensitivity.html").read_text()
    assert H in (folder / "sensitivity.csv").read_text()
    assert (folder / "sensitivity-joint.xdmf").exists()


def test_a_transient_has_its_effects_plotted_in_time(case, tmp_path):
    study = tcc_fem.sensitivity(case, by=[HOT], overrides={"time": {"end": 60, "step": 20}}, out=tmp_path / "out")
    assert study.derivatives == {"probes.tc": {HOT: pytest.approx((study.values["probes.tc"] - 300) / 100)}}
    assert "The greatest effects, in time" in (tmp_path / "out/sensitivity.html").read_text()


def test_variances_add_up(command, case, tmp_path):
    status, out, err = command("uncertainty", case, f"--uncertainty={H}=10%", f"--uncertainty={HOT}=2 K", "--json")
    result = json.loads(out)["results"]["probes.tc"]
    deviation = math.hypot(200 * BY_H, 2 * BY_HOT)
    assert (status, result["uncertainty"]) == (0, pytest.approx(deviation))
    assert result["interval"] == pytest.approx([result["value"] + way * 1.96 * deviation for way in (-1, 1)], abs=1e-4)
    assert result["shares"] == pytest.approx({H: (200 * BY_H / deviation) ** 2, HOT: (2 * BY_HOT / deviation) ** 2})
    assert "warning" not in err and "<svg" in (tmp_path / "slabs-results/uncertainty.html").read_text()


def test_samples_show_a_result_that_is_not_linear(case):
    assert "--samples" in tcc_fem.uncertainty(case, {H: "80%"}).summary["warnings"][0]
    study = tcc_fem.uncertainty(case, {H: "80%"}, samples=40)
    assert study.samples["probes.tc"] == pytest.approx(300 + flux(study.samples[H]) * 0.01 / 20)
    assert "Use its sampled interval" in study.summary["warnings"][0]


def test_the_linear_interval_of_the_column_is_near_the_sampled_one():
    given = {"law": True, "*.roughness": "10%", "*.slope": "10%", "interfaces.*.conductance": "10%"}
    study = tcc_fem.uncertainty(COLUMN, given, ["probes", "interfaces.specimens.mean_jump"], samples=128)
    for result in study.summary["results"].values():
        sampled = result["sampled"]
        assert result["interval"] == pytest.approx(sampled["interval"], abs=0.1 * np.ptp(sampled["interval"]))
        assert np.ptp(result["interval"]) == pytest.approx(np.ptp(sampled["interval"]), rel=0.1)
        assert sum(result["shares"].values()) == pytest.approx(1)
    assert result["shares"]["law"] > 0.2


def test_two_ranks_give_the_same_samples_and_derivatives(case, tmp_path):
    def results(*words):
        done = subprocess.run([*mpiexec(2), *TCC_FEM, *words, case, "--json"], capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)["results"]["probes.tc"]

    alone = tcc_fem.uncertainty(case, {H: "10%"}, samples=41).summary["results"]["probes.tc"]
    shared = results("uncertainty", f"--uncertainty={H}=10%", "--samples=41")
    assert shared["sampled"]["interval"] == pytest.approx(alone["sampled"]["interval"], rel=1e-10)
    assert results("sensitivity")["derivatives"][H] == pytest.approx(BY_H, rel=1e-7)


@pytest.mark.parametrize(
    ("words", "remedy"),
    [
        ([], "nothing is uncertain"),
        ([f"--uncertainty={HOT}=1%"], "in kelvin"),
        ([f"--uncertainty={H}"], "give its standard uncertainty"),
        ([f"--uncertainty={K}=3 mm"], "not a unit of conductivity"),
        ([f"--uncertainty={K}=25"], "greater than the value"),
        (["--uncertainty=law=5%"], "takes no value"),
        ([f"--uncertainty={H}=5%", "--of=probes.tx"], "probes.tc"),
        ([f"--uncertainty={H}=5%", "--samples=5"], "such as 256"),
    ],
)
def test_refusals(command, case, tmp_path, words, remedy):
    status, _, err = command("uncertainty", case, *words)
    assert status == 2 and remedy in err
    assert not (tmp_path / "slabs-results").exists()


def test_a_share_without_its_sign_is_warned_of(case):
    assert "For a share, write %" in tcc_fem.uncertainty(case, {H: 0.1}).summary["warnings"][0]


@pytest.mark.parametrize(
    ("scaled", "same"),
    [
        ({H: {"table": [["1 K", 10], ["900 K", 90]], "scale": 2}}, {H: {"table": [["1 K", 20], ["900 K", 180]]}}),
        ({HOT: {"formula": "400 + y", "offset": "5 K"}}, {HOT: {"formula": "405 + y"}}),
        ({K: {"polynomial": [10], "scale": 3}}, {K: 30}),
        (
            {"materials.steel": {"base": "7075", "conductivity": {"scale": 2}}},
            {K: 2 * float(tcc_fem.laws.material("7075").conductivity(350.0))},
        ),
    ],
)
def test_a_scale_or_an_offset_stands_for_other_values(case, scaled, same):
    first, second = (tcc_fem.solve(case, each).summary["boundaries"]["hot"]["heat_flow"] for each in (scaled, same))
    assert first == pytest.approx(second)


@pytest.mark.parametrize(
    ("overrides", "remedy"),
    [
        ({HOT: {"formula": "400 + y", "scale": 2}}, "Use 'offset'"),
        ({"bodies.left.power": {"formula": "T", "offset": 2}}, "Use 'scale'"),
        ({K: {"scale": 2}}, "no built-in value"),
    ],
)
def test_a_scale_or_an_offset_that_has_no_meaning(case, overrides, remedy):
    with pytest.raises(tcc_fem.InputError, match=remedy):
        tcc_fem.load_case(case, overrides)


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.sampled_from([0.0, 1.0]) | st.floats(1e-3, 1))
def test_differences_stay_in_range_and_are_exact_for_a_parabola(value):
    found = stencils(Input(("share",), value, low=0, high=1), value, 1e-3)
    assert found
    for stencil in found:
        assert all(0 <= at <= 1 for at, _ in stencil)
        assert sum(weight * (at + 1) ** 2 for at, weight in stencil) == pytest.approx(2 * (value + 1), rel=1e-7)


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.floats(1e-6, 1e6), st.floats(0.01, 0.3), st.sampled_from([0.0, -math.inf]))
def test_a_distribution_has_the_mean_and_the_deviation_that_were_given(value, share, low):
    each = Uncertain.read("x", Input(("x",), value, low=low), f"{100 * share} %")
    drawn = each.at(ndtri((np.arange(20_000) + 0.5) / 20_000))
    assert (drawn.mean(), drawn.std()) == pytest.approx((value, share * value), rel=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_few_samples_find_the_ends_of_a_product_of_lognormals(seed):
    """The product is lognormal too, with ends at exp(±1.96 s)."""
    effects = np.array([0.2, -0.1, 0.1, 0.05, 0.01])
    scores = normal_scores(5, 64, seed)
    ends = np.exp(np.array([-1.96, 1.96]) * np.linalg.norm(effects))
    assert sampled_interval(scores, np.exp(scores @ effects), effects) == pytest.approx(ends, abs=0.02 * np.ptp(ends))
