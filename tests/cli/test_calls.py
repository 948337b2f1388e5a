"""Each command is a Python call that gives what the command prints."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from release.commands import write_inputs

import tcc_fem
from tcc_fem.cli.main import main
from tcc_fem.io.formatting import to_json


@pytest.fixture(autouse=True)
def inputs(tmp_path, monkeypatch):
    write_inputs(tmp_path)
    monkeypatch.chdir(tmp_path)
    rows = "".join(f"{diagonal},{6000 * diagonal**-0.2}\n" for diagonal in (10, 20, 40, 80))
    Path("indentations.csv").write_text("diagonal (um),hardness (MPa)\n" + rows)


@pytest.mark.parametrize(
    ("words", "call"),
    [
        (
            "conductance steady.toml --pressure 1MPa --pressure 2MPa --temperature 350K --uncertainty slope=20%",
            lambda: tcc_fem.evaluate_conductance(
                "steady.toml", pressure=np.array([1e6, 2e6]), temperature=350, uncertainty={"slope": 0.2}
            ),
        ),
        ("surface profile.csv --cutoff none", lambda: tcc_fem.analyse_surface(Path("profile.csv"), cutoff="none")),
        ("surface --rq 1e-6 --slope 0.1", lambda: tcc_fem.estimate_surface(rq=1e-6, slope=0.1)),
        ("surface --indentations indentations.csv", lambda: tcc_fem.fit_indentations("indentations.csv")),
        ("validate cmy-fit", lambda: tcc_fem.validate("cmy-fit")),
        ("check bars.inp --unit mm --no-picture", lambda: tcc_fem.check_mesh("bars.inp", unit="mm")),
        ("check steady.toml --no-picture", lambda: tcc_fem.check_case("steady.toml")),
    ],
)
def test_a_call_writes_nothing_and_returns_the_json_of_its_command(words, call, capsys):
    before = set(Path().iterdir())
    summary = json.loads(to_json(call().summary))
    assert set(Path().iterdir()) == before
    assert main([*words.split(), "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    printed.pop("picture", None)
    assert summary == printed


def test_the_surface_and_the_hardness_go_into_a_joint():
    face = tcc_fem.estimate_surface(rq="1 um", slope=0.1).surface
    hardness = tcc_fem.fit_indentations("indentations.csv").vickers
    assert (hardness.c1, hardness.c2) == pytest.approx((6e9, -0.2))  # the power law that made the table
    joint = tcc_fem.Joint(
        contact="cmy", surfaces=[face, face], materials=tcc_fem.laws.material("SS304", hardness=hardness)
    )
    assert joint.pair.roughness == pytest.approx(2**0.5 * 1e-6)


def test_a_starter_case_with_no_blanks_left_passes_the_check():
    starter = tcc_fem.write_starter_case("bars.inp", material="SS304", conductance=5000, out="new")
    text = starter.case.read_text().replace('"???"', '"300 K"')
    starter.case.write_text(text)
    assert list(tcc_fem.check_case(starter.case).summary["bodies"]) == list(starter.inventory.summary["bodies"])


def test_a_case_that_does_not_suit_its_mesh_still_gives_the_inventory():
    with pytest.raises(tcc_fem.CaseSetupError, match="nowhere") as caught:
        tcc_fem.check_case("steady.toml", overrides={"boundaries.nowhere.temperature": "300 K"})
    assert len(caught.value.inventory.summary["bodies"]) == 2


def test_a_demo_is_copied_with_its_command():
    copy = tcc_fem.copy_demo("column", out="work")
    assert copy.commands == ["tcc-fem solve work/column.toml"]
    assert all(path.is_file() for path in copy.files)


@pytest.mark.parametrize(
    "arguments", [{"pressure_range": [1e6]}, {"export_units": "inch"}, {"temperature": -5}, {"normal": (0, 0, 0)}]
)
def test_a_bad_argument_is_named(arguments):
    (name,) = arguments
    with pytest.raises(tcc_fem.InputError, match=f"--{name.replace('_', '-')}: "):
        tcc_fem.evaluate_conductance("steady.toml", **arguments)


def test_the_calls_that_need_no_mesh_load_no_solver():
    code = (
        "import sys, tcc_fem; tcc_fem.evaluate_conductance('steady.toml', out='a'); tcc_fem.list_demos(); "
        "tcc_fem.analyse_surface('profile.csv', out='b'); tcc_fem.fit_indentations('indentations.csv'); "
        "tcc_fem.validate('cmy-fit'); assert not {'dolfinx', 'gmsh', 'mpi4py'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
