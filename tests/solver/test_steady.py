"""Steady cases against closed forms. `test_on_ranks.py` runs this file again on several ranks."""

from mpi4py import MPI

import numpy as np
import pytest
from cases import analysis, at, solids, summary
from grids import CELLS, box, stack
from scipy.optimize import brentq

from tcc_fem.core.solve.connectivity import connected_pieces
from tcc_fem.laws import STEFAN_BOLTZMANN
from tcc_fem.model import results

COMM = MPI.COMM_WORLD
ENDS = {"cold": lambda x: x[0] < 1e-9, "hot": lambda x: x[0] > 0.02 - 1e-9, "middle": lambda x: abs(x[0] - 0.01) < 1e-9}


def cubes(h=5000, degree=1, **more):
    return {
        "mesh": {"degree": degree},
        **solids(a={"conductivity": 20}, b={"conductivity": 60}),
        "boundaries": {"cold": {"temperature": "300 K"}, "hot": {"temperature": "400 K"}},
        "interfaces": {"joint": {"between": ["a", "b"], "conductance": h}},
        **more,
    }


def check_cubes(result, h=5000):
    """q = 100 K / (L/20 + 1/h + L/60), and the field is linear in each cube."""
    q, document = 100 / (0.01 / 20 + 1 / h + 0.01 / 60), result.summary
    flow, joint = q * 0.01 ** (document["dimension"] - 1), document["interfaces"]["joint"]
    assert joint["heat_into"] == pytest.approx([flow, -flow], rel=1e-8)
    assert joint["mean_temperature"] == pytest.approx([300 + q * 0.01 / 20, 400 - q * 0.01 / 60], abs=1e-6)
    assert [each["heat_flow"] for each in document["boundaries"].values()] == pytest.approx([-flow, flow], rel=1e-8)
    assert document["bodies"]["a"]["mean_temperature"] == pytest.approx(300 + q * 0.005 / 20, abs=1e-6)
    assert document["energy_imbalance"] < 1e-8
    assert document["warnings"] == []
    x, T = result.temperature.function_space.tabulate_dof_coordinates()[:, 0], result.temperature.x.array
    in_a = np.where(np.abs(x - 0.01) < 1e-9, np.abs(T - 300 - q * x / 20) < 1e-6, x < 0.01)
    assert COMM.allreduce(
        np.allclose(T, np.where(in_a, 300 + q * x / 20, 400 - q * (0.02 - x) / 60), 0, 1e-6), MPI.LAND
    )


@pytest.mark.parametrize("degree, order", [(1, 1), (2, 1), (2, 2), (1, 2)])
@pytest.mark.parametrize("cell", CELLS)
@pytest.mark.parametrize("shared", [True, False])
def test_cubes_in_series(cell, degree, order, shared):
    grid = stack(cell, [3, 3], 0.01, order).merged() if shared else stack(cell, [3, 4], 0.01, order)
    probes = {"p": {"body": "b", "at": [0.01, 0.004, 0.003][: grid.points.shape[1]]}}
    result = analysis(grid, cubes(degree=degree, probes=probes), ENDS).run()
    check_cubes(result)
    assert result.summary["probes"]["p"] == pytest.approx(380.769231, abs=1e-6)


@pytest.mark.parametrize("h", [1e-3, 5000, 1e12])
def test_cubes_by_multigrid(h):
    result = analysis(stack("tetrahedron", [18, 14], 0.01), cubes(h), ENDS).run()
    assert result.summary["solver"]["preconditioner"] == "multigrid"
    check_cubes(result, h)


def test_another_case_reuses_the_mesh_and_the_preconditioner():
    first = analysis(stack("tetrahedron", [18, 14], 0.01), cubes(), ENDS)
    before = first.run()
    second = first.with_case(first.case.with_overrides({"interfaces.joint.conductance": 6000}))
    after = second.run()
    assert second.domain is first.domain
    assert after.summary["solver"]["preconditioner_setups"] == 0
    check_cubes(after, 6000)
    check_cubes(second.with_case(first.case.with_overrides({"interfaces.joint.conductance": 1e12})).run(), 1e12)
    check_cubes(before)
    check_cubes(first.run())


@pytest.mark.parametrize("h", [1000, 1e12, 1e-3])
def test_heated_slabs_of_eight_cells(h):
    """1000 W/m² through two slabs of 0.5 m and k = 200: the rise is 5 + 1000/h."""
    tables = solids(a={"conductivity": 200}, b={"conductivity": 200}) | {
        "boundaries": {"in": at(0, heat_flux=1000), "out": at(1, temperature="300 K")},
        "interfaces": {"joint": {"between": ["a", "b"], "conductance": h}},
    }
    document = summary(stack("quadrilateral", [2, 2], 0.5), tables)
    assert document["boundaries"]["in"]["mean_temperature"] - 300 == pytest.approx(5 + 1000 / h, rel=1e-8)
    assert document["solver"]["newton_iterations"] == 1


def test_named_faces_and_groups_by_number():
    tables = cubes()
    tables["interfaces"]["joint"]["faces"] = ["middle", "3"]
    tables["boundaries"] = {"1": {"temperature": "300 K"}, "hot": {"temperature": "400 K"}}
    check_cubes(analysis(stack("hexahedron", [2, 2], 0.01).merged(), tables, ENDS).run())


@pytest.mark.parametrize("cell, degree", [("triangle", 2), ("hexahedron", 2)])
def test_source_with_convection_and_radiation(cell, degree):
    """A slab of 0.1 m makes 1e5 W/m³. All of it leaves one face, and the other is QL²/2k warmer."""
    cooling = {
        "convection": {"coefficient": 25, "ambient": "290 K"},
        "radiation": {"emissivity": 0.8, "ambient": "3 K"},
    }
    tables = solids(a={"conductivity": 15, "heat_source": 1e5}) | {"boundaries": {"out": at(0.1, **cooling)}}
    document = summary(stack(cell, [2], 0.1), tables | {"mesh": {"degree": degree}})
    face = brentq(lambda T: 25 * (T - 290) + 0.8 * STEFAN_BOLTZMANN * (T**4 - 81) - 1e4, 0, 2000, xtol=1e-12)
    out = document["boundaries"]["out"]
    assert out["mean_temperature"] == pytest.approx(face, abs=1e-6)
    assert out["heat_flow_by_convection"] == pytest.approx(-25 * (face - 290) * out["area"], rel=1e-8)
    assert document["bodies"]["a"]["max_temperature"] == pytest.approx(face + 1e5 * 0.01 / 30, abs=1e-6)
    assert document["energy_imbalance"] < 1e-8


def test_a_body_in_space_radiates_its_power():
    tables = solids(a={"conductivity": 1e3, "power": 50})
    tables["boundaries"] = {"sky": at(0, radiation={"emissivity": 0.5, "ambient": "0 K"})}
    face = summary(stack("tetrahedron", [2], 0.1), tables)["boundaries"]["sky"]["mean_temperature"]
    assert face == pytest.approx((50 / (0.5 * STEFAN_BOLTZMANN * 0.01)) ** 0.25, rel=1e-6)


@pytest.mark.parametrize("axis", [0, 1, 2])
def test_orthotropic_conductivity_acts_along_each_axis(axis):
    ends = {name: {"select": {"xyz"[axis]: x}, "temperature": f"{300 + x} K"} for name, x in (("low", 0), ("high", 1))}
    document = summary(stack("tetrahedron", [2]), solids(a={"conductivity": [2, 3, 5]}) | {"boundaries": ends})
    assert document["boundaries"]["high"]["heat_flow"] == pytest.approx([2, 3, 5][axis], rel=1e-9)


@pytest.mark.parametrize("h", [2000, None])
def test_conductivity_that_follows_temperature(h):
    """∫k dT is linear in x in each slab (Kirchhoff), which leaves one root, q. With no h the slabs are bonded."""
    tables = solids(a={"conductivity": {"table": [["300 K", 10], ["900 K", 40]]}}, b={"conductivity": 25})
    tables["boundaries"] = {"hot": at(0, temperature="800 K"), "cold": at(0.2, temperature="300 K")}
    tables["interfaces"] = {"joint": {"between": ["a", "b"], "conductance": h}} if h else {}

    def mismatch(q):
        face = 300 + q * (0.1 / 25 + (1 / h if h else 0))
        return 10 * (800 - face) + 0.025 * (500**2 - (face - 300) ** 2) - 0.1 * q

    document = summary(stack("triangle", [3, 3], 0.1).merged(), tables)
    assert document["boundaries"]["hot"]["heat_flow"] == pytest.approx(0.1 * brentq(mismatch, 0, 1e5), rel=1e-8)
    assert document["solver"]["newton_iterations"] <= 6
    assert any("bonded" in warning for warning in document["warnings"]) == (h is None)


@pytest.mark.parametrize("sector", [1, 0.25])
def test_axisymmetric_walls(sector):
    """ln(r₂/r₁)/(2πkL) for each wall, and 1/(2πrLh) for the joint and the film, over a share of the circle."""
    share = {"sector": f"{360 * sector} deg"}
    tables = solids(a={"conductivity": 2, **share}, b={"conductivity": 5, **share}) | {
        "mesh": {"axisymmetric": True, "degree": 2},
        "boundaries": {"in": at(1, power=100), "out": at(3, convection={"coefficient": 4, "ambient": "300 K"})},
        "interfaces": {"joint": {"between": ["a", "b"], "conductance": 3}},
    }
    grid = box("quadrilateral", [1, 0], [2, 1], [12, 2]) + box("quadrilateral", [2, 0], [3, 1], [9, 3], 2)
    resistance = (np.log(2) / 2 + 1 / 6 + np.log(1.5) / 5 + 1 / 12) / (2 * np.pi * sector)
    assert summary(grid, tables)["boundaries"]["in"]["mean_temperature"] - 300 == pytest.approx(
        100 * resistance, rel=1e-6
    )


@pytest.mark.parametrize("degree", [1, 2])
@pytest.mark.parametrize("cell", CELLS)
def test_the_rest_of_a_covered_face_keeps_its_condition(cell, degree):
    grid = box(cell, [0, 0, 0], [1, 1, 1], 3) + box(cell, [1, 0.21, 0.13], [1.5, 0.58, 0.77], 4, 2)
    tables = solids(a={"conductivity": 1}, b={"conductivity": 2}) | {
        "mesh": {"degree": degree},
        "boundaries": {"base": at(0, temperature="300 K"), "top": {"select": {"normal": [1, 0, 0]}, "heat_flux": 1}},
        "interfaces": {"joint": {"between": ["a", "b"], "conductance": 4}},
    }
    document, area = summary(grid, tables), 0.37 * (0.64 if grid.points.shape[1] == 3 else 1)
    assert document["interfaces"]["joint"]["area"] == pytest.approx(area, rel=1e-12)
    assert document["interfaces"]["joint"]["heat_into"][0] == pytest.approx(area, rel=1e-9)
    assert document["boundaries"]["top"]["area"] == pytest.approx(1, rel=1e-12)
    assert document["boundaries"]["base"]["heat_flow"] == pytest.approx(-1, rel=1e-9)


def test_a_heater_inside_a_body_counts_once():
    tables = solids(a={"conductivity": 10})
    tables["boundaries"] = {"middle": {"heat_flux": 1e4}, "cold": {"temperature": "300 K"}}
    document = summary(box("tetrahedron", [0, 0, 0], [0.02, 0.01, 0.01], 4), tables, ENDS)
    assert document["boundaries"]["cold"]["heat_flow"] == pytest.approx(-1, rel=1e-9)
    assert document["bodies"]["a"]["max_temperature"] == pytest.approx(310, abs=1e-6)


def test_frictional_heat_between_two_slabs():
    """A test of MOOSE's: the faces reach 743.04580 and 345.56455 K."""
    sliding = {"speed": 1, "friction": 1, "partition": 0.5}
    joint = {"between": ["a", "b"], "conductance": 30.0795756, "pressure": 167458.9737, "sliding": sliding}
    tables = solids(a={"conductivity": 16.2}, b={"conductivity": 210}) | {
        "boundaries": {"left": at(0, temperature="300 K"), "right": at(0.2, temperature="300 K")},
        "interfaces": {"joint": joint},
    }
    document = summary(stack("triangle", [3, 4], 0.1), tables)
    assert document["interfaces"]["joint"]["mean_temperature"] == pytest.approx([743.04580, 345.56455], abs=1e-5)
    assert document["interfaces"]["joint"]["frictional_heat"] == pytest.approx(16745.89737, rel=1e-12)
    assert document["energy_imbalance"] < 1e-8


@pytest.mark.parametrize("counts", [[2, 3], [18, 14]])
def test_nothing_flows_at_one_temperature(counts):
    tables = cubes()
    tables["boundaries"] = {
        "cold": {"temperature": "20.1 degC"},
        "hot": {"convection": {"coefficient": 7, "ambient": "20.1 degC"}},
    }
    document = summary(stack("tetrahedron", counts, 0.01), tables, ENDS)
    assert document["energy_imbalance"] == 0
    assert document["bodies"]["b"]["max_temperature"] == pytest.approx(293.25, abs=1e-9)


def test_a_probe_on_a_round_surface_is_found_beyond_its_facet():
    ring = box("quadrilateral", [1, 0], [2, 1], [4, 16]).mapped(
        lambda x: x[0] * [np.cos(2 * np.pi * x[1]), np.sin(2 * np.pi * x[1])]
    )
    walls = {f"r{r}": {"select": {"radius": r}, "temperature": f"{300 * r} K"} for r in (1, 2)}
    probes = {"rim": {"body": "a", "at": [2 * np.cos(np.pi / 16), 2 * np.sin(np.pi / 16)]}}
    document = summary(ring.merged(), solids(a={"conductivity": 1}) | {"boundaries": walls, "probes": probes})
    assert document["probes"]["rim"] == pytest.approx(600)


def test_ranks_agree_with_one_process():
    """Nothing here is exact, so every digit depends on the pairing."""
    grid = box("tetrahedron", [0, 0, 0], [1, 1, 1], 5).shaken(0.04) + box(
        "tetrahedron", [1, 0.21, 0.13], [1.5, 1.2, 0.77], 6, 2
    ).shaken(0.01)
    tables = solids(a={"conductivity": {"table": [["0 K", 1], ["2000 K", 3]]}}, b={"conductivity": 2, "power": 90}) | {
        "boundaries": {
            "base": at(0, temperature="300 K"),
            "skin": {"select": {"body": "a"}, "radiation": {"emissivity": 0.1, "ambient": "250 K"}},
        },
        "interfaces": {"joint": {"between": ["a", "b"], "conductance": 40, "radiation": {"emissivity": 0.5}}},
        "probes": {"p": {"body": "b", "at": [1.1, 0.5, 0.5]}},
    }
    shared, alone = (summary(grid, tables, comm=comm) for comm in (COMM, MPI.COMM_SELF))
    assert shared["probes"] == pytest.approx(alone["probes"], abs=1e-7)
    for table in ("bodies", "boundaries"):
        for name, values in alone[table].items():
            assert shared[table][name] == pytest.approx(values, abs=1e-7)
    assert shared["energy_imbalance"] < 1e-8


@pytest.mark.parametrize(
    "cell, counts, degree", [("quadrilateral", [1, 1], 1), ("hexahedron", [5, 4], 2), ("triangle", [40, 33], 2)]
)
def test_multigrid_on_any_mesh(cell, counts, degree):
    result = analysis(stack(cell, counts, 0.01), cubes(degree=degree, solver={"method": "iterative"}), ENDS).run()
    assert result.summary["solver"]["preconditioner"] == "multigrid"
    check_cubes(result)


def test_the_connected_pieces_of_a_mesh_are_found_once(monkeypatch):
    calls = []

    def counted(space):
        calls.append(space)
        return connected_pieces(space)

    monkeypatch.setattr("tcc_fem.solver.domain.domain.connected_pieces", counted)
    monkeypatch.setattr("tcc_fem.core.solve.system.connected_pieces", counted)
    first = analysis(stack("triangle", [3, 4], 0.01), cubes(), ENDS)
    first.run()
    first.with_case(first.case.with_overrides({"interfaces.joint.conductance": 6000})).run()
    assert len(calls) == 1


def test_a_summary_has_the_keys_of_its_type():
    document = summary(stack("triangle", [3, 4], 0.01), cubes(), ENDS)
    for entry, kind in [
        (document, results.Summary),
        (document["solver"], results.SolverSummary),
        (document["bodies"]["a"], results.BodySummary),
        (document["boundaries"]["hot"], results.BoundarySummary),
        (document["interfaces"]["joint"], results.InterfaceSummary),
    ]:
        assert entry.keys() == kind.__required_keys__ | ({"budget"} & kind.__optional_keys__)
