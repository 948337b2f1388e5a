"""Transients against closed forms. C = √(kρc)."""

from itertools import pairwise

import numpy as np
import pytest
from cases import analysis, at, solids, summary
from grids import box, stack
from scipy.special import erfcx

FIRST = {"conductivity": 50, "density": 3600, "specific_heat": 1000}
SECOND = {"conductivity": 16, "density": 4000, "specific_heat": 1000}
C1, C2 = np.sqrt(50 * 3.6e6), np.sqrt(16 * 4e6)


def thick_pair(joint, time, start=(400, 300), cell="quadrilateral", degree=1):
    """Two slabs of 40 mm, which heat does not cross in 2 s, graded towards their joint and 10 mm wide."""
    counts = 40 // degree
    grid = box(cell, [-1, 0], [0, 0.01], [counts, 1]) + box(cell, [0, 0], [1, 0.01], [counts, 2], 2)
    tables = solids(
        a=FIRST | {"initial_temperature": f"{start[0]} K"}, b=SECOND | {"initial_temperature": f"{start[1]} K"}
    )
    tables |= {"mesh": {"degree": degree}, "interfaces": {"joint": {"between": ["a", "b"], **joint}}, "time": time}
    return analysis(grid.mapped(lambda x: [0.04 * x[0] * (0.1 + 0.9 * np.abs(x[0])), x[1]]), tables).run()


@pytest.mark.parametrize("cell, degree", [("quadrilateral", 1), ("triangle", 1), ("triangle", 2)])
@pytest.mark.parametrize("time", [{"end": 2, "step": 0.1}, {"end": 2}])
def test_sudden_contact(cell, degree, time):
    """q = hΔT erfcx(b√t), with b = h(1/C₁ + 1/C₂)."""
    result = thick_pair({"conductance": 5000}, time, cell=cell, degree=degree)
    exact = 5000 * 100 * erfcx(5000 * (1 / C1 + 1 / C2) * np.sqrt(2))
    assert exact == pytest.approx(168394, abs=1)
    assert result.summary["interfaces"]["joint"]["heat_into"][1] == pytest.approx(0.01 * exact, rel=2e-3)
    assert result.summary["energy_imbalance"] < 1e-8
    assert result.warnings == []


@pytest.mark.parametrize("h", [5000, 1e6, 1e12])
@pytest.mark.parametrize("step", [0.2, 1e-3])
def test_sudden_contact_does_not_ring(h, step):
    history = thick_pair({"conductance": h}, {"end": 10 * step, "step": step}).history
    assert (np.diff(history["interfaces.joint.heat_into_2 [W/m]"]) < 0).all()
    assert history["bodies.a.max_temperature [K]"].max() < 400 + 1e-9
    assert history["bodies.b.min_temperature [K]"].min() > 300 - 1e-9


def test_second_order_in_time():
    """Differences between runs on one mesh hold the time error alone."""
    runs = [thick_pair({"conductance": 5000}, {"end": 2, "step": 2 / n}).summary for n in (10, 20, 40, 80)]
    changes = np.abs(np.diff([run["interfaces"]["joint"]["heat_into"][1] for run in runs]))
    assert all(1.85 < np.log2(coarse / fine) < 2.3 for coarse, fine in pairwise(changes))


@pytest.mark.parametrize("h", [0, 5000, 1e9])
def test_friction_shared_by_effusivity(h):
    """Both faces rise 2q√(t/π)/(C₁ + C₂), whatever h is."""
    joint = {"conductance": h, "pressure": 1e6, "sliding": {"speed": 2, "friction": 0.5, "partition": C1 / (C1 + C2)}}
    document = thick_pair(joint, {"end": 2}, start=(300, 300)).summary
    rise = 2e6 * np.sqrt(2 / np.pi) / (C1 + C2)
    assert np.subtract(document["interfaces"]["joint"]["mean_temperature"], 300) == pytest.approx([rise] * 2, rel=2e-3)
    assert document["interfaces"]["joint"]["frictional_energy"] == pytest.approx(2e4, rel=1e-12)
    assert sum(body["stored_energy"] for body in document["bodies"].values()) == pytest.approx(2e4, rel=1e-9)


def test_a_joint_that_closes_and_opens():
    """Nothing crosses while it is open, and in between it is a sudden contact."""
    pressure = {"table": [[0, 0], [1, 0], [1, 1e6], [3, 1e6], [3, 0], [4, 0]]}
    result = thick_pair({"conductance": 5000, "pressure": pressure}, {"end": 4})
    time, flow = result.history["time [s]"], result.history["interfaces.joint.heat_into_2 [W/m]"]
    assert not flow[(time <= 1) | (time > 3)].any()
    assert flow[time == 3] == pytest.approx(1683.94, rel=2e-3)
    assert result.summary["bodies"]["b"]["peak_time"] == 3


@pytest.mark.parametrize("degree", [1, 2])
@pytest.mark.parametrize("time", [{"end": 10, "step": 0.7}, {"end": 10}])
def test_stored_heat_is_the_integral_of_the_power(degree, time):
    """No temperature is fixed anywhere, the heat capacity has a sharp peak, and the power is a ramp and a pulse."""
    peak = {"table": [["250 K", 500], ["310 K", 500], ["312 K", 9000], ["314 K", 600], ["900 K", 700]]}
    power = {"table": [[0, 0], [4, 100], [4, 0], [8, 0], [8.001, 5000], [8.002, 0], [10, 0]]}
    start = {"initial_temperature": "300 K"}
    tables = solids(a=FIRST | start | {"specific_heat": peak, "power": power}, b=SECOND | start)
    tables |= {
        "mesh": {"degree": degree},
        "interfaces": {"j": {"between": ["a", "b"], "conductance": 3000}},
        "time": time,
    }
    document = summary(stack("tetrahedron", [2, 3], 0.01), tables)
    assert document["bodies"]["a"]["peak_temperature"] > 314
    assert sum(body["stored_energy"] for body in document["bodies"].values()) == pytest.approx(205, rel=1e-7)
    assert document["bodies"]["b"]["stored_energy"] == pytest.approx(
        document["interfaces"]["j"]["energy_into"][1], rel=1e-7
    )
    assert document["energy_imbalance"] < 1e-7


def test_a_face_that_warms_steadily():
    """Once the start is forgotten, a slab lags its face by ṪL²/2α, and takes in ρcLṪ."""
    ramp = {"table": [[0, "300 K"], [100, "400 K"]]}
    tables = solids(a=FIRST | {"initial_temperature": "300 K"}) | {
        "boundaries": {"face": at(0, temperature=ramp)},
        "probes": {"back": {"body": "a", "at": [0.01, 0.005]}},
        "time": {"end": 100, "step": 2},
    }
    document = summary(stack("quadrilateral", [4], 0.01), tables)
    assert document["probes"]["back"] == pytest.approx(400 - 1e-4 * 3.6e6 / 100, abs=1e-6)
    assert document["boundaries"]["face"]["heat_flow"] == pytest.approx(360, rel=1e-7)
    assert document["boundaries"]["face"]["energy"] == pytest.approx(document["bodies"]["a"]["stored_energy"], rel=1e-9)
    assert document["solver"]["preconditioner_setups"] == 1


def test_a_small_block_cools_exponentially():
    tables = solids(a=FIRST | {"conductivity": 1e5, "initial_temperature": "400 K"})
    tables["boundaries"] = {"air": {"select": {"body": "a"}, "convection": {"coefficient": 60, "ambient": "300 K"}}}
    prepared = analysis(stack("hexahedron", [2], 0.01), tables | {"time": {"end": 200}})
    first = prepared.run()
    assert first.summary["bodies"]["a"]["mean_temperature"] - 300 == pytest.approx(100 * np.exp(-2), rel=1e-3)
    second = prepared.run(start=first, until=lambda time, _: time >= 100)
    exact = 100 * np.exp(-2 - second.summary["time"] / 100)
    assert 100 <= second.summary["time"] < 110
    assert second.summary["bodies"]["a"]["mean_temperature"] - 300 == pytest.approx(exact, rel=1e-3)


def test_bonded_bodies_keep_their_initial_heat():
    tables = solids(a=FIRST | {"initial_temperature": "400 K"}, b=SECOND | {"initial_temperature": "300 K"})
    document = summary(stack("triangle", [3, 3], 0.01).merged(), tables | {"time": {"end": 1000}})
    assert document["bodies"]["b"]["mean_temperature"] == pytest.approx((3.6 * 400 + 4 * 300) / 7.6, abs=1e-6)


@pytest.mark.parametrize(
    ("solver", "kind"), [({"preconditioner": "multigrid"}, "multigrid"), ({"method": "iterative"}, "ilu")]
)
def test_iterations_with_steps_so_short_that_nothing_conducts(solver, kind):
    tables = solids(a=FIRST | {"initial_temperature": "300 K", "heat_source": 3.6e15})
    document = summary(stack("tetrahedron", [4]), tables | {"time": {"end": 1e-8, "step": 1e-9}, "solver": solver})
    assert document["solver"]["preconditioner"] == kind
    assert document["bodies"]["a"]["max_temperature"] == pytest.approx(310, abs=1e-8)
