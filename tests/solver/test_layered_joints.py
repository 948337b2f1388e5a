"""Layers, coatings and the forms of a given conductance, from a case's tables to its results.

Two blocks lie in series along x. Each is 10 mm long, with k = 20, so the answers are those of resistances in series.
"""

import tomllib
from pathlib import Path

import numpy as np
import pytest
from cases import at, summary
from grids import box
from scipy.optimize import brentq

import tcc_fem
from tcc_fem.errors import InputError
from tcc_fem.io.case import Case

DEMOS = Path(__file__).parents[2] / "demos"
SIDE = 0.01
BLOCKS = 2 * SIDE / 20
PAD = '{ thickness = "1 mm", conductivity = 3, youngs_modulus = "2 MPa", resistance = "100 mm^2 K/W" }'
ROUGH = '{ roughness = "1.5 um", slope = 0.12 }'
STEEL = {"conductivity": 20, "hardness": 3e9, "youngs_modulus": 2e11, "poisson_ratio": 0, "expansion": 0}


def tables(keys, **hot):
    return {
        "materials": {"steel": STEEL, "soft": {"conductivity": 80, "hardness": "20 MPa"}},
        "bodies": {"a": {"material": "steel"}, "b": {"material": "steel"}},
        "boundaries": {"hot": at(0, temperature="400 K", **hot), "cold": at(2 * SIDE, temperature="300 K")},
        "interfaces": {"joint": {"between": ["a", "b"]} | tomllib.loads(keys)},
    }


def blocks(apart=0.0):
    return box("quadrilateral", (0, 0), (SIDE, SIDE), 2) + box(
        "quadrilateral", (SIDE + apart, 0), (2 * SIDE, SIDE), 3, 2
    )


def solved(case, apart=0.0):
    results = summary(blocks(apart), case)
    joint = results["interfaces"]["joint"]
    assert sum(joint["heat_into"]) == pytest.approx(0, abs=1e-9 * abs(joint["heat_into"][0]))
    assert sum(joint["heat_across_parts"].values()) == pytest.approx(joint["heat_into"][1])
    return joint | {"resistance": 100 * SIDE / joint["heat_into"][1] - BLOCKS, "warnings": results["warnings"]}


def pressed(keys, **hot):
    case = tables(f'pressure = "computed"\n{keys}', **hot)
    case["boundaries"]["cold"]["displacement"] = {"x": 0, "y": 0}
    return solved(case | {"mechanics": {"reference_temperature": "300 K"}})


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ('resistance = "1e-4 m^2 K/W"', 1e-4),
        ('total_conductance = "20 W/K"', SIDE / 20),
        ('total_conductance = "20 W/K"\narea = "100 cm^2"', 0.01 / 20),
        ('conductance = { table = [["0 mm", 5000], ["1 mm", 0]] }\nclearance = "0.5 mm"', 1 / 2500),
        (f'layers = [{PAD}]\npressure = "0.1 MPa"', 1 / 2397.6),
        (
            'layers = [{ resistance = { table = [["10 psi", 4], ["30 psi", 2]], unit = "cm^2 K/W" } }]\n'
            'pressure = "20 psi"',
            3e-4,
        ),
        (
            'pressure = "0.6 MPa"\n[[layers]]\nthickness = "0.2 mm"\nstrain = { table = [["1.2 MPa", "40 %"]] }\n'
            'conductivity = { table = [["0.1 MPa", 3], ["1.1 MPa", 6]] }',
            2e-4 * 0.8 / 4.5,
        ),
        (
            '[[layers]]\ngrease = true\nconductivity = 3\nresistance = "10 mm^2 K/W"\n'
            'thickness = { yield_stress = "100 Pa", pressure = "0.2 MPa", model = "prasher-2003" }',
            1 / 44714,
        ),
    ],
)
def test_each_form_gives_its_resistance(keys, expected):
    joint = solved(tables(keys))
    assert joint["resistance"] == pytest.approx(expected, rel=1e-4)
    assert joint["warnings"] == []


def test_one_file_holds_a_makers_curves(tmp_path):
    (tmp_path / "pad.csv").write_text("pressure [kPa],conductivity [W/mK],strain [%]\n100,3,10\n900,5,30\n")
    keys = 'layers = [{ thickness = "1 mm", conductivity = { file = "pad.csv" }, strain = { file = "pad.csv" } }]'
    joint = Case.from_dict(tables(keys), tmp_path, solving=False).joint_of("joint")
    assert joint.evaluate(5e5, 300, 300).total == pytest.approx(4 / 0.8e-3)


def test_the_parts_are_reported_and_add_up():
    coated = ROUGH.replace(" }", ', coating = { thickness = "5 um", conductivity = 1, hardness = "4 GPa" } }')
    keys = (
        f'pressure = "1 MPa"\nsurfaces = [{coated}, {ROUGH}]\nlayers = [{{ material = "soft", thickness = "0.1 mm" }}]'
    )
    joint = solved(tables(keys + '\ngap = "air"'))
    parts = joint["resistances"]
    assert list(parts) == ["coating 1", "contact 1", "layer 1", "contact 2"]
    assert parts["coating 1"] == pytest.approx(5e-6 * (1 - 1 / 20))
    assert parts["layer 1"] == pytest.approx(1e-4 / 80)
    assert sum(parts.values()) == pytest.approx(joint["resistance"])
    assert joint["warnings"] == []


def test_a_hardness_follows_its_face_in_a_solve():
    case = tables(f'pressure = "1 MPa"\ncontact = "yovanovich"\nsurfaces = [{ROUGH}, {ROUGH}]')
    case["materials"]["steel"] = STEEL | {"hardness": {"table": [["300 K", "3 GPa"], ["400 K", "1 GPa"]]}}
    joint = solved(case)
    hardness = 3e9 - 2e7 * (joint["mean_temperature"][0] - 300)
    assert 1 / joint["resistance"] == pytest.approx(1.25 * 20 * 0.12 / 1.5e-6 * (1e6 / hardness) ** 0.95)


def test_a_pad_is_a_spring_under_computed_pressure():
    """A closure δ is shared by the pad, t₀(1 − exp(−P/E)), and the blocks."""
    joint = pressed(f"layers = [{PAD}]", displacement={"x": "0.2 mm", "y": 0})
    pressure = brentq(lambda P: 1e-3 * -np.expm1(-P / 2e6) + P * 2 * SIDE / 2e11 - 2e-4, 0, 1e7)
    assert joint["mean_pressure"] == pytest.approx(pressure, rel=1e-4)
    assert joint["resistance"] == pytest.approx(1e-3 * np.exp(-pressure / 2e6) / 3 + 1e-4, rel=1e-4)
    assert joint["warnings"] == []


@pytest.mark.parametrize(
    ("keys", "moved", "expected"),
    [
        ('conductance = { table = [["0 mm", 5000], ["1 mm", 0]] }', -1e-4, 1 / 4500),
        ('layers = [{ grease = true, thickness = "50 um", conductivity = 2 }]', -1e-4, 1.5e-4 / 2),
        ('layers = [{ thickness = "50 um", conductivity = 2 }]', 1e-6, 5e-5 / 2),
        (f"layers = [{PAD}]\ngap = {{ conductivity = 0.1 }}", -1e-4, 1e-3 / 3 + 1e-4 + 1e-3),
        ('total_conductance = "20 W/K"', 1e-6, SIDE / 20),
    ],
)
def test_a_computed_joint_opens_or_closes(keys, moved, expected):
    assert pressed(keys, displacement={"x": moved, "y": 0})["resistance"] == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("layers = [{ conductivity = 3 }]", r"joint.layers\[0\]: A layer needs its 'thickness'"),
        ('layers = [{ thickness = "1 mm" }]', r"joint.layers\[0\]: A layer needs a 'conductivity'"),
        ('layers = [{ thickness = "1 mm", material = "stel" }]', "joint: There is no built-in material 'stel'"),
        (f"layers = [{PAD}]", "joint.pressure: its laws need a pressure"),
        (
            'surfaces = [{ coating = { thickness = "1 um", conductivity = 1 } }, {}]',
            r"\[0\].coating.hardness: this key",
        ),
        ("resistance = 0", "joint.resistance: it must be above zero"),
        ("resistance = 1e-4\ntotal_conductance = 2", "either 'resistance' or 'total_conductance'"),
        ('resistance = 1e-4\narea = "1 m^2"', "joint.area: it is the area of a 'total_conductance'"),
        ('resistance = "2 K/W"', "joint.resistance"),
    ],
)
def test_bad_input_names_its_key(keys, words):
    with pytest.raises(InputError, match=words):
        Case.from_dict(tables(keys))


def test_a_space_that_is_drawn_for_a_layer_is_warned_of_only_where_it_counts_twice():
    keys = 'layers = [{ grease = true, thickness = "0.1 mm", conductivity = 2 }]\nmax_gap = "0.2 mm"'
    assert solved(tables(keys), apart=1e-4)["warnings"] == []
    (warning,) = solved(tables(keys + '\nclearance = "mesh"'), apart=1e-4)["warnings"]
    assert "Draw the faces touching" in warning


def test_a_pad_that_retracts_stops_the_heat():
    clearance = '{ table = [["0 s", 0], ["1 s", 0], ["1 s", "1 mm"], ["2 s", "1 mm"]] }'
    case = tables(f'layers = [{PAD}]\npressure = "0.1 MPa"\nclearance = {clearance}')
    case["materials"]["steel"] = STEEL | {"density": 100, "specific_heat": 100}  # it settles in 0.1 s
    for body in case["bodies"].values():
        body["initial_temperature"] = "300 K"
    results = summary(blocks(), case | {"time": {"end": "2 s"}})
    joint = results["interfaces"]["joint"]
    assert joint["heat_into"] == [0, 0]
    assert joint["energy_into"][1] == pytest.approx(100 * SIDE / (BLOCKS + 1 / 2397.6), rel=0.03)
    assert results["warnings"] == []


def test_the_calculator_gives_each_part_and_exports_the_whole(tmp_path):
    result = tcc_fem.evaluate_conductance(
        Case.from_dict(tables(f"layers = [{PAD}]"), solving=False), pressure=[1e5, 5e5], export=["abaqus"], out=tmp_path
    )
    rows = result.summary["interfaces"]["joint"]
    assert [row["total"] for row in rows] == pytest.approx([2397.6, 2780.9], rel=1e-4)
    assert rows[0]["resistances"] == pytest.approx({"contact 1": 0, "layer 1": 1 / 2397.6, "contact 2": 0}, rel=1e-4)
    assert "layer_1_resistance" in (tmp_path / "conductance.csv").read_text()
    assert "h includes the layers" in (tmp_path / "joint-abaqus.inp").read_text()
    with pytest.raises(InputError, match="total_conductance: no mesh is read here"):
        tcc_fem.evaluate_conductance(Case.from_dict(tables("total_conductance = 2"), solving=False))


def test_the_bow_of_the_power_module_thickens_its_grease():
    joint = tcc_fem.solve(DEMOS / "power_module.toml").summary
    assert joint["warnings"] == []
    # The mean fall over the mean flux lies between the resistances at the ends and at the middle.
    assert 40e-6 < joint["interfaces"]["grease"]["resistances"]["layer 1"] < 90e-6
    assert joint["interfaces"]["grease"]["heat_into"] == pytest.approx([-37.5, 37.5])


def test_the_anodised_flange_resists_at_its_spots():
    results = tcc_fem.solve(DEMOS / "anodised_flange.toml").summary
    joint = results["interfaces"]["joint"]
    assert results["warnings"] == []
    assert joint["contact_force"] == pytest.approx(2500)
    assert joint["resistances"]["contact"] > 20 * joint["resistances"]["coating 1"]
