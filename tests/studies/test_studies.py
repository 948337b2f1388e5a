"""Sweeps and refinement studies of two slabs, whose answers are known in closed form."""

import csv
import json
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
from processes import TCC_FEM, mpiexec
from slabs import flux, write_case

import tcc_fem
from tcc_fem.solver import analysis

H, K = "interfaces.joint.conductance", "materials.steel.conductivity"
RADIATING = '[boundaries.edge]\nradiation = { emissivity = 1, ambient = "3000 K" }\n[solver]\n'


@pytest.fixture
def case(tmp_path):
    return write_case(tmp_path)


def rows_of(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_a_sweep_of_two_keys_makes_one_table_and_reads_the_mesh_once(command, case, tmp_path, monkeypatch):
    readings, read = [], analysis.read_case_mesh
    monkeypatch.setattr(analysis, "read_case_mesh", lambda *args, **more: readings.append(1) or read(*args, **more))
    status, out, _ = command("sweep", case, "--vary", f"{H}=0.1..10 kW/m2K:3:log", "--vary", f"{K}=20,40")
    rows = rows_of(tmp_path / "slabs-results/sweep.csv")
    points = [(1000 * float(row[f"{H} [kW/m2K]"]), float(row[K])) for row in rows]
    assert points == [(h, k) for k in (20, 40) for h in (100, 1000, 10000)]
    heats = [float(row["boundaries.hot.heat_flow [W/m]"]) for row in rows]
    assert heats == pytest.approx([0.01 * flux(*point) for point in points])
    assert (status, len(readings)) == (0, 1) and f"{flux(100) / 100:.5g}" in out
    assert "<svg" in (tmp_path / "slabs-results/sweep.html").read_text()


def test_a_sweep_from_python_may_change_the_mesh_and_writes_nothing(case, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    study = tcc_fem.sweep(case, {"mesh.refine": np.arange(2)}, overrides={H: 500}, show=["probes"])
    assert [run["summary"]["dofs"] for run in study.summary["runs"]] == [2 * 5 * 3, 2 * 9 * 5]
    assert study.results["probes.tc"] == pytest.approx([300 + flux(500) * 0.01 / 20] * 2)
    assert (study.shown, study.units["probes.tc"]) == (["probes.tc"], "K")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["slabs.geo", "slabs.toml"]


def test_a_sweep_of_names_leaves_the_results_of_a_solve(command, case, tmp_path):
    solved = command("solve", case, "--json").document
    swept = command("sweep", case, "--vary", "bodies.right.material=steel, copper", "--json").document
    assert swept["runs"][0]["summary"]["probes"] == pytest.approx(solved["probes"])
    assert swept["runs"][1]["summary"]["probes"]["tc"] > solved["probes"]["tc"]
    assert json.loads((tmp_path / "slabs-results/summary.json").read_text()) == solved


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("sweep", "--vary", f"{K}=20, -1"), f"With {K} = -1"),
        (("sweep", "--vary", "interfaces.joint.conductanse=1, 2"), "Did you mean 'conductance'"),
        (("sweep", "--vary", f"{K}=1, 2", "--show", "probes.tk"), "Did you mean 'probes.tc'"),
        (("sweep", "--vary", f"{K}=1..2:5000", "--vary", f"{H}=1..2:5000"), "the limit is 10,000"),
        (("sweep", "--vary", f"{K}=[]"), "at least one value"),
        (("refine", "--levels", "1"), "2 to 8 levels"),
        (("refine", "--only", "time"), "steady"),
    ],
)
def test_bad_studies_are_refused_and_write_nothing(command, case, tmp_path, words, message):
    status, out, err = command(*words, case)
    assert (status, out) == (2, "") and message in err
    assert len(list(tmp_path.iterdir())) == 2


def test_a_level_that_cannot_fit_in_memory_is_refused_before_it_is_tried(command, tmp_path):
    status, _, err = command("refine", write_case(tmp_path, solid=True), "--levels", "8", "--set", "mesh.degree=2")
    assert status == 2 and "fewer --levels" in err


def test_a_run_with_no_solution_stops_the_sweep_or_is_left_blank(command, tmp_path):
    words = ("sweep", write_case(tmp_path, RADIATING), "--vary", "solver.max_iterations=50, 1, 40")
    status, _, err = command(*words)
    assert status == 1 and "max_iterations = 1" in err and not (tmp_path / "slabs-results").exists()
    status, _, err = command(*words, "--keep-going")
    first, blank, last = (row["probes.tc [K]"] for row in rows_of(tmp_path / "slabs-results/sweep.csv"))
    assert (status, blank) == (0, "") and float(first) == pytest.approx(float(last))
    assert "warning: With solver.max_iterations = 1" in err


def test_refinement_finds_the_error_of_a_parabola(command, case, tmp_path):
    # With a source q in both slabs and both ends at 300 K, T = 300 + q x (L − x) / 2k and nothing crosses the joint.
    sources = [word for side in ("left", "right") for word in ("--set", f"bodies.{side}.heat_source=1e7")]
    results = command("refine", case, *sources, "--set", "boundaries.hot.temperature=300 K", "--json").document[
        "results"
    ]
    exact, mean = 300 + 1e7 * 0.04**2 / (12 * 20), results["bodies.left.mean_temperature"]
    assert (mean["behaviour"], mean["order"], mean["best"]) == ("converging", pytest.approx(2), pytest.approx(exact))
    for value, error in zip(mean["values"], mean["errors"], strict=True):
        assert abs(value - exact) <= error <= 1.26 * abs(value - exact)
    assert results["boundaries.cold.heat_flow"]["behaviour"] == "exact"
    assert {row["result"] for row in rows_of(tmp_path / "slabs-results/refine.csv")} == set(results)


@pytest.mark.parametrize("stepping", ['step = "5 s"', ""])
def test_refinement_bounds_the_error_of_a_transient(tmp_path, stepping):
    # A perfect joint leaves one slab whose far face is suddenly heated: the Fourier series of Carslaw and Jaeger.
    study = tcc_fem.refine(write_case(tmp_path, f'[time]\nend = "40 s"\n{stepping}'), overrides={H: 1e12})
    n, fourier = np.arange(1, 50), 20 / (8000 * 500) * 40 / 0.04**2
    terms = 2 * (-1.0) ** n / (n * np.pi) * np.sin(n * np.pi / 4) * np.exp(-((n * np.pi) ** 2) * fourier)
    exact, probe = 300 + 100 * (1 / 4 + terms.sum()), study.results["probes.tc"]
    assert all(abs(value - exact) <= error for value, error in zip(probe.values, probe.errors, strict=True))
    assert probe.errors[-1] < 0.05 and abs(probe.best - exact) < abs(probe.values[-1] - exact)


def test_an_infinite_heat_flow_is_found_not_to_converge(command, tmp_path):
    # Where two fixed temperatures meet at a corner, the flow between them grows as the logarithm of the cell size.
    status, out, err = command("refine", write_case(tmp_path, '[boundaries.edge]\ntemperature = "350 K"'))
    (line,) = (line for line in out.splitlines() if line.startswith("boundaries.cold.heat_flow"))
    assert status == 0 and line.endswith("not converging") and "boundaries.cold.heat_flow" in err


@pytest.mark.parametrize("words", [("sweep", "--vary", f"{H}=500, 2000"), ("refine", "--levels", "2")])
def test_studies_on_two_ranks(case, tmp_path, words):
    done = subprocess.run(
        [*mpiexec(2), *TCC_FEM, *words, case, "--json"], cwd=tmp_path, capture_output=True, text=True, timeout=200
    )
    assert done.returncode == 0, done.stderr
    document = json.loads(done.stdout)
    summary = document["runs" if words[0] == "sweep" else "levels"][-1]["summary"]
    assert (summary["ranks"], summary["probes"]["tc"]) == (2, pytest.approx(300 + flux() * 0.01 / 20, abs=1e-6))


def test_the_example_of_the_manual(monkeypatch):
    root, names = Path(__file__).parents[2], {}
    monkeypatch.chdir(root)
    exec(re.search("```python\n(.*?)```", (root / "docs/studies.md").read_text(encoding="utf-8"), re.DOTALL)[1], names)
    low, high = names["study"].results["interfaces.specimens.mean_conductance"]
    assert high / low == pytest.approx(2**0.95, rel=0.1)  # Yovanovich's exponent, but for hardness and conductivity
    assert names["above"].errors[0] < 0.01
