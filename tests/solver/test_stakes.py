"""A doubt is told if it bears on a joint's heat, and only then."""

import re

import numpy as np
import pytest
from assemblies import HARD, ROUGH, SIDE, STEEL, analysis, blocks, case
from grids import box

from tcc_fem import Joint
from tcc_fem.laws.models.gaussian import LIGHT_LOAD
from tcc_fem.solver.diagnostics import stakes
from tcc_fem.solver.diagnostics.stakes import Stake
from tcc_fem.solver.transient import _Notes

LIGHT = "'cmy' is used outside its range, P/H ≥ 0.00013"  # under 0.39 MPa, for a hardness of 3 GPa


def pressed(joint, hot="400 K", **overrides):
    """Two blocks in a row, whose joint has a given pressure."""
    data, grid = blocks("quadrilateral", joint, counts=(10, 10))
    data["boundaries"] = {
        "bottom": {"select": {"y": 0}, "temperature": "300 K"},
        "top": {"select": {"y": 2 * SIDE}, "temperature": hot},
    }
    del data["mechanics"]
    if "time" in overrides:
        overrides |= {f"bodies__{name}__initial_temperature": "300 K" for name in data["bodies"]}
    return analysis(data, grid, **overrides)


def of_joint(run):
    return [text for text in run.run().warnings if text.startswith("interfaces.joint")]


def test_the_error_at_light_load_is_that_of_the_truncated_law():
    pressures = np.geomspace(1e2, 3.9e5, 5)
    whole = Joint(**ROUGH, materials=STEEL)
    cut = Joint(**ROUGH | {"contact": {"model": "cmy-truncated", "truncation": 4}}, materials=STEEL)
    ratios = cut.evaluate(pressures, 300, 300).total / whole.evaluate(pressures, 300, 300).total
    assert 1 + LIGHT_LOAD.error(pressures, whole.pair) == pytest.approx(ratios, rel=1e-4)


@pytest.mark.parametrize("hot", ["400 K", "300 K"], ids=["heated", "no heat"])
def test_a_joint_that_is_all_at_light_load_warns(hot):
    (warning,) = of_joint(pressed(ROUGH | {"pressure": 3.6e5}, hot))
    assert warning.startswith(f"interfaces.joint (100 % of its heat): {LIGHT}")
    assert of_joint(pressed(ROUGH | {"pressure": 4.2e5}, hot)) == []


def test_light_load_is_no_doubt_where_grease_carries_the_heat():
    assert of_joint(pressed(ROUGH | {"pressure": 1e5, "gap": {"conductivity": 1}})) == []


@pytest.mark.parametrize(("rest", "warns"), [(1e3, False), (3e5, True)])
def test_a_fringe_warns_only_if_it_carries_heat(rest, warns):
    """A tenth of the face bears 5 MPa. As h goes nearly with P, the rest has under 1 % of hA, or over a third."""
    run = pressed(ROUGH | {"pressure": 1e6})
    contact = run._model.contacts["joint"]
    run._model.interfaces.set_time = lambda time: False
    contact.pressure = lambda x: np.where(x[0] < 0.15 * SIDE, 5e6, rest)
    assert bool(of_joint(run)) == warns
    assert list(contact.range_shares().values()) == pytest.approx([0.85])


def test_a_table_that_is_held_at_zero_still_warns():
    table = {"table": [["1 MPa", 0], ["2 MPa", 5000]]}
    (warning,) = of_joint(pressed({"conductance": table, "pressure": 5e5}))
    assert "held at its end value" in warning


@pytest.mark.parametrize(
    ("rows", "warns"),
    [
        ([[0, 0], [1, 5e6], [100, 5e6]], False),
        ([[0, 5e6], [99, 5e6], [100, 1e3]], False),
        ([[0, 1e5], [99, 1e5], [100, 5e5]], True),
    ],
    ids=["ramp", "release", "light until the end"],
)
def test_a_run_is_weighed_by_all_its_heat(rows, warns):
    found = of_joint(pressed(ROUGH | {"pressure": {"table": rows}}, time={"end": 100}))
    assert [LIGHT in text and "over the run, first at" in text for text in found] == [True] * warns


def test_steps_that_are_reviewed_together_weigh_as_they_do_alone(monkeypatch):
    def warnings():
        rows = [[0, 5e5], [30, 5e5], [40, 1e5], [100, 2e5]]
        return of_joint(pressed(ROUGH | {"pressure": {"table": rows}}, time={"end": 100, "step": 2}))

    (together,) = warnings()
    assert "first at 34 s" in together  # the first step under 0.39 MPa
    monkeypatch.setattr(stakes, "_MOST_POINTS", 0)
    assert warnings() == [together]


def test_a_resumed_run_remembers_its_stakes(tmp_path):
    def light_at_first():
        rows = [[0, 1e5], [90, 1e5], [90, 5e5], [100, 5e5]]
        return pressed(ROUGH | {"pressure": {"table": rows}}, time={"end": 100, "step": 2, "checkpoint_interval": 1e-9})

    def stop(share, words):
        if share > 0.95:
            raise KeyboardInterrupt

    out = light_at_first().comm.bcast(tmp_path) / "out"
    with pytest.raises(KeyboardInterrupt):
        light_at_first().run(out, progress=stop)
    shares = []
    resumed = light_at_first().run(out, resume=True, progress=lambda share, words: shares.append(share))
    assert shares[0] > 0.9
    assert any(LIGHT in text for text in resumed.warnings)
    assert resumed.warnings == light_at_first().run().warnings


def test_the_warnings_of_a_checkpoint_without_stakes_are_kept_and_not_repeated():
    notes = _Notes.restored({"frame": 1, "doubts": {"seat it is light": "Then.", "lid it is light": "Also then."}})
    notes.stakes.append(Stake("seat", "it is light.", "contact", whole=1.0, affected=1.0, error=1.0))
    seat, lid = notes.findings()
    assert (seat.name, lid) == ("seat", "Also then.")


def test_bodies_of_one_material_share_a_warning_that_their_joint_does_not_repeat():
    narrow = STEEL | {"conductivity": {"table": [["200 K", 16], ["302 K", 17]]}}
    run = pressed(ROUGH | {"pressure": 1e6}, materials={"first": narrow}, bodies__upper__material="first")
    (warning,) = run.run().warnings
    assert re.match(r"bodies.upper \(\S+ to 400 K\) and bodies.lower \(300 to \S+ K\): the conductivity of", warning)


@pytest.mark.parametrize(("T", "warns"), [("320 K", False), ("700 K", True)])
def test_computed_pressure_uses_the_modulus_and_so_its_range(T, warns):
    data, grid = blocks("quadrilateral", lower={"base": "copper"}, upper={"base": "copper"})
    found = analysis(data, grid, boundaries__top__temperature=T).run().warnings
    assert any(text.startswith("bodies.upper") and "the youngs_modulus of" in text for text in found) == warns


def bowed_plate(max_gap, load):
    """A thin plate whose gap rises to 50 µm at its end, pressed onto a block."""
    plate = box("quadrilateral", [0, 0], [0.05, 0.001], [20, 1], 2).mapped(
        lambda x: [x[0], x[1] + 5e-5 * (x[0] / 0.05) ** 2]
    )
    boundaries = {
        "bottom": {"select": {"y": -0.01}, "temperature": "300 K", "displacement": {"x": 0, "y": 0}},
        "middle": {"select": {"body": "upper", "x": 0}, "displacement": {"x": 0}},
        "top": {"select": {"body": "upper", "normal": "y"}, "normal_pressure": load},
    }
    data = case(HARD | {"max_gap": max_gap}, boundaries, degree=2)
    return analysis(data, box("quadrilateral", [0, -0.01], [0.05, 0], [20, 2]) + plate)


@pytest.mark.parametrize(("max_gap", "warns"), [(2e-4, False), (5.5e-5, False), (2e-5, True)])
def test_a_wider_max_gap_is_asked_for_only_if_it_would_pair_more(max_gap, warns):
    assert any("Set a max_gap above" in text for text in of_joint(bowed_plate(max_gap, 1e6))) == warns


def test_a_joint_that_opens_late_in_a_run_is_not_said_to_be_apart():
    lift = {"table": [[0, -5e-6], [0.5, -5e-6], [1, 5e-6]]}
    top = {"select": {"y": 2 * SIDE}, "temperature": "300 K", "displacement": {"y": lift}}
    start = {f"bodies__{name}__initial_temperature": "300 K" for name in ("lower", "upper")}
    result = analysis(*blocks("quadrilateral"), boundaries__top=top, time={"end": 1, "step": 0.25}, **start).run()
    assert result.summary["interfaces"]["joint"]["closed_area"] == 0
    assert not any("apart" in text for text in result.warnings)
