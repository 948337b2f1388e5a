"""Each point's peak pressure, in cases and in the plugin. `tests/laws/test_unloading.py` checks the law itself."""

from mpi4py import MPI

import numpy as np
import pytest
import ufl
from assemblies import ALLOY, COMM, HARD, ROUGH, SIDE, STEEL, at_points, blocks, case
from cases import analysis
from dolfinx import fem
from grids import box, distribute, fixed

from tcc_fem import ContactProblem, Joint, ThermalContact, TransientContactProblem
from tcc_fem.errors import ConvergenceError

DENTED = ROUGH | {"contact": {"unloading": True}}
JOINT = Joint(**DENTED, materials=STEEL)


def in_time(data, grid, comm=COMM, **time):
    for body in data["bodies"].values():
        body["initial_temperature"] = "300 K"
    return analysis(grid, data | {"time": time, "output": {"report": False}}, comm=comm)


def pressed(rows, comm=COMM, **time):
    data, grid = blocks("quadrilateral", DENTED | {"pressure": {"table": rows}})
    data["boundaries"] = {
        "bottom": {"select": {"y": 0}, "temperature": "300 K"},
        "top": {"select": {"y": 2 * SIDE}, "temperature": "400 K"},
    }
    del data["mechanics"]
    return in_time(data, grid, comm, **time)


def conductance(result):
    return result.summary["interfaces"]["joint"]["mean_conductance"]


def expected(pressure, peak):
    return pytest.approx(float(JOINT.evaluate(pressure, 300, 300, peak_pressure=peak).total), rel=1e-9)


@pytest.mark.parametrize(
    "rows", [[[0, 1e7], [4, 1e6]], [[0, 1e6], [1, 1e7], [4, 1e6]]], ids=["at the start", "after a damped step"]
)
def test_a_peak_that_no_stage_meets_is_kept(rows):
    result = pressed(rows, end=4, step=1).run()
    assert conductance(result) == expected(1e6, 1e7)
    assert abs(result.summary["energy_imbalance"]) < 1e-8


def resumed_alone(make, folder):
    """The summary of a run that is stopped on all ranks, and taken up by one."""

    def stop(share, words):
        if share > 0.7:
            raise KeyboardInterrupt

    out = COMM.bcast(folder) / "out"
    with pytest.raises(KeyboardInterrupt):
        make(COMM).run(out, progress=stop)
    COMM.barrier()
    summary = None
    shares = []
    if COMM.rank == 0:
        summary = make(MPI.COMM_SELF).run(out, resume=True, progress=lambda share, _: shares.append(share)).summary
    assert COMM.bcast(shares)[0] > 0.7
    return COMM.bcast(summary)


def test_the_peak_survives_a_checkpoint_and_another_number_of_ranks(tmp_path):
    rows = [[0, 1e6], [1, 1e7], [2, 1e6], [4, 1e6]]
    summary = resumed_alone(lambda comm: pressed(rows, comm, end=4, step=1, checkpoint_interval=1e-9), tmp_path)
    assert summary["interfaces"]["joint"]["mean_conductance"] == expected(1e6, 1e7)


def plugin():
    mesh, tags = distribute(blocks("quadrilateral")[1])
    V = fem.functionspace(mesh, ("Lagrange", 1))
    T = fem.Function(V)
    T.x.array[:] = 300
    v = ufl.TestFunction(V)
    bcs = [fixed(V, 300.0, lambda x: np.isclose(x[1], 0)), fixed(V, 400.0, lambda x: np.isclose(x[1], 2 * SIDE))]
    contact = ThermalContact(V, tags, (1, 2), JOINT, pressure=1e6)
    return 16 * ufl.dot(ufl.grad(T), ufl.grad(v)) * ufl.dx, T, bcs, contact, 4e6 * T * v * ufl.dx


def test_each_point_keeps_its_own_peak_from_solve_to_solve():
    F, T, bcs, contact, _ = plugin()
    problem = ContactProblem(F, T, bcs, [contact])
    contact.pressure = lambda x: 5e5 + 1e9 * x[0]
    problem.solve()
    contact.pressure = 5e7
    contact.values(T)  # a question leaves no mark
    contact.pressure = 1e6
    problem.solve()
    values = contact.values()
    peaks = np.maximum(5e5 + 1e9 * values.points[:, 0], 1e6)
    assert values.peak_pressure == pytest.approx(peaks)
    assert values.joint.total == pytest.approx(JOINT.evaluate(1e6, 300, 300, peak_pressure=peaks).total)
    assert sum(contact.heat_into()) == pytest.approx(0, abs=1e-9)


def test_a_rejected_step_leaves_no_peak():
    F, T, bcs, contact, stored = plugin()
    calls = []

    def loads(time):
        calls.append(time)
        if len(calls) == 6:
            raise ConvergenceError("This attempt fails, after stages at a pressure that no accepted step has.")
        contact.pressure = 5e6 if time == 0 else 5e7 if len(calls) < 6 else 1e6

    problem = TransientContactProblem(F, T, bcs, [contact], stored=stored, loads=loads)
    next(problem.advance(1.0))
    assert contact.values().peak_pressure == pytest.approx(5e6)


def squeezed(key, rows, joint=DENTED):
    data, grid = blocks("quadrilateral", joint)
    history = {"table": rows}
    del data["boundaries"]["top"]["normal_pressure"]
    data["boundaries"]["top"][key] = {"y": history} if key == "displacement" else history
    return in_time(data, grid, end=3, step=1)


SOLID = 2 * SIDE * (1 - 0.3**2) / 200e9  # both blocks' shortening for each Pa, in plane strain


@pytest.mark.parametrize("pressure", [1e6, 0.0], ids=["unloaded", "parted"])
def test_computed_faces_spring_back_elastically(pressure):
    """The top is moved to where 10 MPa holds, and back by the blocks' and the spots' elastic recovery."""
    peak = 1e7 * SOLID + float(JOINT.compliance().approach(1e7))
    opening = float(JOINT.separation(pressure, peak_pressure=1e7) - JOINT.separation(1e7))
    apart = 0.0 if pressure else 1e-7
    end = peak - (1e7 - pressure) * SOLID - opening - apart
    run = squeezed(
        "displacement", [[0, -peak / 2], [1, -peak], [2, -end], [3, -end]], DENTED | {"gap": {"conductivity": 0.03}}
    )
    result = run.run()
    assert at_points(run)["pressure"] == pytest.approx(pressure, rel=1e-3)
    assert at_points(run)["gap"] == pytest.approx(apart, abs=1e-11)
    joint = run.case.joint_of("joint")
    state = joint.evaluate(pressure, 300, 300, peak_pressure=1e7, clearance=apart)
    assert conductance(result) == pytest.approx(float(state.total), rel=1e-3)


def test_a_computed_foil_keeps_its_dents_and_recovers_its_thickness():
    foil = {"thickness": 1e-4, "conductivity": 80, "hardness": 5e8, "youngs_modulus": 1e9, "poisson_ratio": 0.3}
    layered = DENTED | {"layers": [foil]}
    joint = Joint(**layered, materials=STEEL)
    peak = 1e7 * SOLID + float(joint.compliance().approach(1e7))
    opening = float(joint.separation(2e6, peak_pressure=1e7) - joint.separation(1e7))
    end = peak - 8e6 * SOLID - opening - 1e-4 * (np.exp(-2e-3) - np.exp(-1e-2))
    run = squeezed("displacement", [[0, -peak], [1, -end], [3, -end]], layered)
    result = run.run()
    assert at_points(run)["pressure"] == pytest.approx(2e6, rel=2e-3)
    assert conductance(result) == pytest.approx(float(joint.evaluate(2e6, 300, 300, peak_pressure=1e7).total), 2e-3)


def test_a_computed_joint_under_a_force_unloads():
    result = squeezed("normal_pressure", [[0, 1e6], [1, 1e7], [2, 1e6], [3, 1e6]]).run()
    assert conductance(result) == pytest.approx(float(JOINT.evaluate(1e6, 300, 300, peak_pressure=1e7).total), 1e-6)


def bolted(temperature):
    """A steel bolt at 2 kN through two alloy sleeves, which press harder when they are warm."""
    parts = [([4, -4], [8, 0]), ([4, 0], [8, 4]), ([0, -4], [2, 4]), ([0, 4], [8, 8]), ([0, -8], [8, -4])]
    grids = [
        box("quadrilateral", low, high, np.subtract(high, low) // 2, min(tag, 3))
        for tag, (low, high) in enumerate(parts, 1)
    ]
    grid = grids[0] + grids[1] + (grids[2] + grids[3] + grids[4]).merged()
    boundaries = {"top": {"select": {"y": 0.008}, "temperature": temperature}}
    data = case(DENTED, boundaries, axisymmetric=True, lower=ALLOY, upper=ALLOY)
    data["materials"]["steel"] = STEEL
    data["bodies"]["bolt"] = {"material": "steel"}
    for side in ("lower", "upper"):
        data["interfaces"][side] = {"between": [side, "bolt"], **HARD}
    data["bolts"] = {"m4": {"body": "bolt", "preload": 2000}}
    return data, grid.mapped(lambda x: x / 1000)


def test_a_steady_joint_that_cools_unloads_from_its_tightening():
    tightened, cooled = (analysis(*bolted(T)[::-1]) for T in ("300 K", "250 K"))
    tightened.run()
    cooled.run()
    values = cooled._model.contacts["joint"].values()
    assert values.peak_pressure == pytest.approx(tightened._model.contacts["joint"].values().pressure, rel=1e-5)
    assert (values.pressure < 0.9 * values.peak_pressure).all()


def test_a_bolt_does_not_regain_its_lost_force_from_a_checkpoint(tmp_path):
    def make(comm):
        rows = [[0, "400 K"], [1e4, "400 K"], [1e4, "300 K"], [4e4, "300 K"]]
        return in_time(*bolted({"table": rows}), comm, end=4e4, step=1e4, checkpoint_interval=1e-9)

    force = make(COMM).run().summary["mechanics"]["bolts"]["m4"]["force"]
    assert force < 1999  # a loss far above the tolerance below
    assert resumed_alone(make, tmp_path)["mechanics"]["bolts"]["m4"]["force"] == pytest.approx(force, rel=1e-5)
