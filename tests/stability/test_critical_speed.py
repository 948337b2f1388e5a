"""Critical speeds, growth rates and modes, against the closed forms of docs/stability.md."""

import json
from pathlib import Path

from mpi4py import MPI

import numpy as np
import pytest
from cases import analysis
from grids import box
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg, optimize

import tcc_fem
from tcc_fem.errors import InputError
from tcc_fem.report.solve_tables import terminal_tables
from tcc_fem.solver.stability import watch
from tcc_fem.solver.stability.linearised import Gathered
from tcc_fem.solver.stability.reduced import ReducedWave
from tcc_fem.solver.stability.state import Snapshot
from tcc_fem.solver.stability.waves import Wave, skin_impedance

RIPPLE = Path(__file__).parent / "ripple" / "case.toml"
ELASTIC = {"poisson_ratio": 0.25, "density": 1000}
DISC = {"conductivity": 54, "specific_heat": 54 / 13e-3, "youngs_modulus": 125e9, "expansion": 12e-6, **ELASTIC}
PAD = {"conductivity": 5, "specific_heat": 5 / 3.6e-3, "youngs_modulus": 1e9, "expansion": 30e-6, **ELASTIC}
BURTON = 2.1375  # m/s: 2kκ/(μE′α′) for a wavelength of 50 mm, against an insulator
HALF = 0.006  # m: half the thickness of the layer


def unstable(summary):
    return [each for each in summary["warnings"] if "thermoelastic" in each]


def graded(x, depth, count, tag, *, start=0.0, growth=1.8, cell="quadrilateral", across=1):
    """A block from y = start to start + depth, whose cells are thinnest at the start."""
    low, high = sorted([0, np.sign(depth)])
    grid = box(cell, [x[0], low, 0], [x[1], high, 0.004], [across, count, 1][: 3 if cell == "hexahedron" else 2], tag)
    scale = depth / (growth**count - 1)
    return grid.mapped(lambda p: [p[0], start + scale * (growth ** (count * np.abs(p[1])) - 1), *p[2:]])


def burton(speed, cell="quadrilateral", comm=MPI.COMM_WORLD, **more):
    """Half a wave of two deep bodies, in the steady state."""
    blocks = [graded([0, 0.025], depth, 6, tag, cell=cell, across=4) for tag, depth in ((1, -0.06), (2, 0.06))]
    held = {"temperature": "300 K"}
    boundaries = {
        "left": {"select": {"x": 0}, "displacement": {"x": 0}},
        "right": {"select": {"x": 0.025}, "displacement": {"x": 0}},
        "base": {"select": {"y": -0.06}, "displacement": {"y": 0}, **held},
        "load": {"select": {"y": 0.06}, "normal_pressure": 1e4, **held},
    }
    if cell == "hexahedron":
        boundaries |= {f"side{z}": {"select": {"z": z * 0.004}, "displacement": {"z": 0}} for z in (0, 1)}
    sliding = {"speed": speed, "friction": 0.4, "partition": 1}
    tables = {
        "mesh": {"degree": 2},
        "mechanics": {"reference_temperature": "300 K"},
        "materials": {"disc": DISC, "pad": PAD | {"expansion": 0}},
        "bodies": {name: {"material": name, "initial_temperature": "300 K"} for name in ("disc", "pad")},
        "boundaries": boundaries,
        "interfaces": {
            "rub": {"between": ["disc", "pad"], "pressure": "computed", "conductance": 0, "sliding": sliding}
        },
    }
    return analysis(blocks[0] + blocks[1], tables | more, comm=comm)


def layer(speed, *, cells=13, is_turning=True, comm=MPI.COMM_WORLD):
    """A layer between two deep pads, as a narrow ring of radius 1 m that is held in plane strain.

    A wider ring would first form bands, which the plane theory does not have.
    """
    x = [0.9998, 1.0002]
    disc = box("quadrilateral", [x[0], -1], [x[1], 1], [1, 6]).mapped(lambda p: [p[0], HALF * np.sin(np.pi / 2 * p[1])])
    pads = [graded(x, sign * 0.15, cells, tag, start=sign * HALF, growth=2) for tag, sign in ((2, 1), (3, -1))]
    sliding = {"friction": 0.4, "partition": 0.5} | ({} if is_turning else {"speed": speed})
    joint = {"pressure": "computed", "conductance": 1e9, "sliding": sliding}
    tables = {
        "mesh": {"degree": 2, "axisymmetric": True},
        "mechanics": {"reference_temperature": "300 K"},
        "materials": {"disc": DISC, "pad": PAD},
        "bodies": {
            "disc": {"material": "disc"} | ({"rotation": {"speed": speed}} if is_turning else {}),
            "upper": {"material": "pad"},
            "lower": {"material": "pad"},
        },
        "boundaries": {
            "inner": {"select": {"x": x[0]}, "displacement": {"x": 0}},
            "outer": {"select": {"x": x[1]}, "displacement": {"x": 0}},
            "base": {"select": {"y": -0.156}, "displacement": {"y": 0}, "temperature": "300 K"},
            "load": {"select": {"y": 0.156}, "normal_pressure": 1e3, "temperature": "300 K"},
        },
        "interfaces": {
            "top": {"between": ["disc", "upper"], **joint},
            "bottom": {"between": ["lower", "disc"], **joint},
        },
    }
    return analysis(disc + pads[0] + pads[1], tables, comm=comm)


def lee_and_barber(kappa):
    """The critical speed of the antisymmetric layer, and how fast its pattern moves over the layer."""
    ka = kappa * HALF
    bending = 2 * np.cosh(ka) ** 2 / (np.sinh(2 * ka) - 2 * ka)

    def missed(unknowns):
        speed, over_layer = unknowns
        first, second = np.sqrt(kappa**2 + 1j * kappa * np.array([over_layer / 13e-6, (over_layer - speed) / 3.6e-6]))
        theta = 1 / np.tanh(first * HALF)
        bulges = 2 * 1.25 * 12e-6 * bending * (first * theta * np.tanh(ka) - kappa) / (first**2 - kappa**2)
        bulges += 2 * 1.25 * 30e-6 / (second + kappa)
        compliance = 2 * (1 - 0.25**2) / kappa * (bending / 125e9 + 1 / 1e9)
        error = 0.4 * speed * bulges / ((54 * first * theta + 5 * second) * compliance) - 1
        return [error.real, error.imag]

    return np.abs(optimize.fsolve(missed, [8.4, 0.02]))


@pytest.mark.parametrize("cell", ["quadrilateral", "hexahedron"])
def test_a_stable_state_has_burton_s_critical_speed_and_no_warning(cell):
    result = burton(0.9 * BURTON, cell).run()
    stability = result.summary["stability"]
    assert stability["critical_speed"] == pytest.approx(BURTON, rel=0.005)
    assert stability["is_stable"] and stability["growth_rate"] is None
    assert not unstable(result.summary)
    mode = result.critical_mode[0]
    x, y, _ = mode.function_space.tabulate_dof_coordinates().T
    on_disc = np.abs(mode.x.array) > 1e-9
    shape = np.abs(np.cos(np.pi * x / 0.025)) * np.exp(np.pi * y / 0.025)
    assert np.abs(mode.x.array[on_disc]) == pytest.approx(shape[on_disc], abs=0.01)


def test_an_unstable_steady_state_is_warned_of():
    summary = burton(2 * BURTON).run().summary
    assert summary["stability"]["growth_rate"] == pytest.approx(0.2953, rel=0.005)  # Dκ²(Λ² − 1), Λ(Λ + 1) = 4
    (warning,) = unstable(summary)
    assert warning.startswith("interfaces.rub:") and "critical speed of 2.1" in warning
    assert any(table.columns[0].heading == "stability" and table.rows for table in terminal_tables(summary))


def test_a_ripple_grows_in_time_as_the_check_says():
    result = tcc_fem.solve(RIPPLE, {"time.end": 12, "time.step": 0.5})
    times = result.history["time [s]"]
    ripple = result.history["probes.a [K]"] - result.history["probes.b [K]"]
    late = times >= 8
    assert np.polyfit(times[late], np.log(ripple[late]), 1)[0] == pytest.approx(0.2953, rel=0.01)
    stability = result.summary["stability"]
    assert stability["growth_rate"] == pytest.approx(0.2953, rel=0.002)
    assert stability["critical_speed"] == pytest.approx(BURTON, rel=0.002)
    assert len(unstable(result.summary)) == 1


def test_a_transient_is_examined_at_its_fastest_under_load():
    """The heat is greatest at the start, where it is stable. Later it is lightly pressed, but fast."""
    speed = {"table": [[0, 1], [1, 1], [2, 3], [3, 1]]}
    case = burton(speed, time={"end": 3, "step": 1}).case
    pressure = {"table": [[0, 1e4], [1, 1e4], [2, 1e3], [3, 1e3]]}
    start = burton(speed, time={"end": 3, "step": 1})
    summary = start.with_case(case.with_overrides({"boundaries.load.normal_pressure": pressure})).run().summary
    assert summary["stability"]["time"] == 2
    assert summary["stability"]["speed"] == pytest.approx(3)
    assert "at 2 s" in unstable(summary)[0]


@pytest.mark.parametrize(
    "options, error", [({}, 0.002), ({"is_turning": False, "cells": 5}, 0.05)], ids=["fine", "coarse"]
)
def test_the_antisymmetric_layer_has_its_least_critical_speed(options, error):
    """The coarse pad's first cells are 50 skins deep."""
    summary = layer(10.0, **options).run().summary
    stability = summary["stability"]
    assert stability["critical_speed"] == pytest.approx(8.411, rel=error)
    assert stability["waves"] * HALF == pytest.approx(0.227, rel=0.2)
    speed, over_layer = lee_and_barber(stability["waves"])
    assert stability["critical_speed"] == pytest.approx(speed, rel=error)
    assert stability["migration"] == pytest.approx([over_layer, speed - over_layer], rel=0.01 + error)
    assert "hot spots" in unstable(summary)[0]


def test_the_small_basis_finds_the_rightmost_of_all_eigenvalues():
    study = layer(10.0, cells=6, comm=MPI.COMM_SELF)
    study.run()
    problem = Gathered(study.balance, Snapshot.of(study.balance)).linearised()
    for count, pace in [(10, 3.0), (38, 1.0), (38, 10.0), (150, 8.0)]:
        wave = Wave(problem, count)
        slopes = wave.slopes(pace)
        matrix = (wave.conduction + pace * wave.carried + wave.exchange(slopes)).toarray()
        matrix -= wave.heating(slopes) @ wave.approach(np.eye(len(matrix)))
        rates = linalg.eigvals(-matrix, wave.capacity.toarray())
        reduced = ReducedWave(wave, 3.0)
        reduced.refine(pace)
        reduced.refine(pace)
        assert reduced.rightmost(pace).real == pytest.approx(rates.real.max(), rel=0.01)


def clutch(*, is_split=False):
    """A solid disc and a lining, which may be two tied halves."""
    x = [0, 0.05]
    disc = box("quadrilateral", [x[0], -0.006], [x[1], 0], [4, 2], 1)
    halves = [box("quadrilateral", [x[0], y], [x[1], y + 0.002], [4, 1], tag) for tag, y in ((2, 0), (3, 0.002))]
    sliding = {"friction": 0.4, "partition": 0.5}
    lining = {"material": "pad"}
    tables = {
        "mesh": {"degree": 2, "axisymmetric": True},
        "mechanics": {"reference_temperature": "300 K"},
        "time": {"end": 1e-4, "step": 1e-4},
        "materials": {"disc": DISC, "pad": PAD},
        "bodies": {"disc": {"material": "disc", "rotation": {"speed": 600}}, "face": lining, "back": lining},
        "boundaries": {
            "base": {"select": {"y": -0.006}, "displacement": {"y": 0}},
            "load": {"select": {"y": 0.004}, "normal_pressure": 1e5},
        },
        "interfaces": {"rub": {"between": ["disc", "face"], "pressure": "computed", "conductance": 1e4}},
    }
    tables["interfaces"]["rub"]["sliding"] = sliding
    tables["bodies"] = {name: body | {"initial_temperature": "300 K"} for name, body in tables["bodies"].items()}
    if is_split:
        tables["interfaces"]["glue"] = {"between": ["face", "back"], "bonded": True}
    pad = halves[0] + halves[1]
    study = analysis(disc + (pad if is_split else pad.merged()), tables, comm=MPI.COMM_SELF)
    study.run()
    return Gathered(study.balance, Snapshot.of(study.balance)).linearised()


def test_tied_halves_act_as_one_body_in_every_wave():
    whole, tied = clutch(), clutch(is_split=True)
    for count in (0, 1, 3):
        rates = []
        for problem in (whole, tied):
            reduced = ReducedWave(Wave(problem, count), 3.0)
            reduced.refine(20.0)
            reduced.refine(20.0)
            rates.append(reduced.rightmost(20.0).real)
        assert rates[0] > 0
        assert rates[1] == pytest.approx(rates[0], rel=0.01)


def test_a_warming_that_is_linear_in_space_changes_no_pressure():
    """r cos φ stresses no free body, and only tilts the lining's face. r y cos φ is not linear."""
    problem = clutch()
    wave = Wave(problem, 1)
    radii, heights, _ = problem.points[wave.free].T
    linear = radii * (problem.spins[wave.free] == 0)
    assert np.abs(wave.approach(linear)).max() < 1e-6 * np.abs(wave.approach(linear * heights / 0.004)).max()


def test_material_that_moves_through_the_mesh_is_named():
    bodies = {"disc": {"material": "disc", "velocity": [1e-9, 0]}, "pad": {"material": "pad"}}
    study = burton(1.0, bodies=bodies)
    inflow = {"boundaries.left.temperature": "300 K"}
    stability = study.with_case(study.case.with_overrides(inflow)).run().summary["stability"]
    assert stability["not_sought_on"] == ["disc"]


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.floats(-3, 3), st.sampled_from([1, 2]), st.sampled_from([-1, 1]))
def test_a_column_of_cells_and_its_skin_impedance_make_a_half_space(log_frequency, degree, sign):
    """Exactly, but for the negative resistance that is left out, which is at most 0.7 %."""
    rate = 1j * sign * 10**log_frequency
    if degree == 1:
        cell = np.array([[1, -1], [-1, 1]]) + rate * np.eye(2) / 2
    else:
        cell = np.array([[7, -8, 1], [-8, 16, -8], [1, -8, 7]]) / 3
        cell = cell + rate * np.array([[4, 2, -1], [2, 16, 2], [-1, 2, 4]]) / 30
    admittance = 0.0
    for _ in range(400):
        behind = cell[1:, 1:] + np.diag([0] * (degree - 1) + [admittance])
        admittance = cell[0, 0] - cell[0, 1:] @ np.linalg.solve(behind, cell[1:, 0])
    assert 1 / admittance + skin_impedance(rate.imag, 1, 1, 1, degree) == pytest.approx(rate**-0.5, rel=0.007)


def test_the_check_can_be_turned_off_and_a_large_model_says_that_it_was(monkeypatch):
    summary = burton(5.0, mechanics={"reference_temperature": "300 K", "stability": False}).run().summary
    assert "stability" not in summary and not unstable(summary)
    monkeypatch.setitem(watch._MOST_NODES, 2, 10)
    assert "was not checked" in unstable(burton(5.0).run().summary)[0]
    assert "stability" in burton(5.0, mechanics={"reference_temperature": "300 K", "stability": True}).run().summary


def test_a_check_that_fails_keeps_the_solution(monkeypatch):
    def fail(problem):
        raise np.linalg.LinAlgError

    monkeypatch.setattr("tcc_fem.solver.stability.verdict.find_onset", fail)
    summary = burton(5.0).run().summary
    assert "stability" not in summary and "could not be solved" in unstable(summary)[0]


def test_a_mesh_that_moves_is_said_to_be_unchecked():
    bodies = {name: {"material": name, "initial_temperature": "300 K"} for name in ("disc", "pad")}
    bodies["pad"] |= {"velocity": [0.001, 0], "moving": "mesh"}
    with pytest.raises(InputError, match=r"mechanics\.stability: a mesh that moves"):
        burton(1.0, bodies=bodies, time={"end": 1}, mechanics={"stability": True})
    time = {"end": 0.01, "step": 0.01}
    (warning,) = unstable(burton(1.0, bodies=bodies, time=time).run().summary)
    assert "not checked, since a mesh that moves" in warning
    assert not unstable(burton(1.0, bodies=bodies, time=time, mechanics={"stability": False}).run().summary)


def test_a_steady_case_needs_no_heat_capacity():
    materials = {"disc": DISC, "pad": PAD | {"expansion": 0}}
    bare = {name: {key: each[key] for key in each if key != "specific_heat"} for name, each in materials.items()}
    stability = burton(1.0, materials=bare).run().summary["stability"]
    assert stability["critical_speed"] == pytest.approx(BURTON, rel=0.005)
    assert stability["assumed_heat_capacity"] == ["disc", "pad"]


def test_a_resumed_run_reports_what_an_unbroken_one_does(tmp_path):
    """The state that is examined lies before the checkpoint."""
    out = Path(MPI.COMM_WORLD.bcast(tmp_path)) / "out"
    time = {"end": 4, "step": 1, "checkpoint_interval": 1e-9}
    study = burton({"table": [[0, 5], [4, 1]]}, time=time, output={"report": False})
    whole = study.run()

    def interrupt(share, _):
        if share > 0.6:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        study.run(out, progress=interrupt)
    shares = []
    resumed = study.run(out, resume=True, progress=lambda share, _: shares.append(share))
    assert shares == [0.75, 1.0]
    for key in ("time", "critical_speed", "growth_rate"):
        assert resumed.summary["stability"][key] == pytest.approx(whole.summary["stability"][key], rel=1e-6)
    assert unstable(resumed.summary) == unstable(whole.summary) != []
    assert np.abs(resumed.critical_mode[0].x.array) == pytest.approx(np.abs(whole.critical_mode[0].x.array), abs=1e-6)


def test_all_ranks_together_agree_with_one():
    if MPI.COMM_WORLD.size == 1:
        pytest.skip("needs several ranks")
    together, alone = (layer(10.0, comm=comm).run().summary["stability"] for comm in (MPI.COMM_WORLD, MPI.COMM_SELF))
    assert together["waves"] == alone["waves"] and together["interface"] == alone["interface"]
    for key in ("critical_speed", "growth_rate", "frequency"):
        assert together[key] == pytest.approx(alone[key], rel=1e-3)


def test_the_seal_demo_cones_and_its_report_draws_the_mode(tmp_path):
    out = Path(MPI.COMM_WORLD.bcast(tmp_path)) / "out"
    result = tcc_fem.solve(Path(__file__).parents[2] / "demos" / "face_seal.toml", out=out)
    assert not result.warnings
    face = result.summary["interfaces"]["faces"]
    assert face["max_pressure"] > 1.3 * face["mean_pressure"]
    stability = json.loads((out / "summary.json").read_text())["stability"]
    assert stability["critical_speed"] > stability["speed"]
    assert "Temperature of the mode" in (out / "report.html").read_text()
    assert list(out.glob("critical-mode.*"))
