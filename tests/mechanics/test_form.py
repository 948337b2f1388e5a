"""A clearance that is a formula, a history or a measured map, on flat meshes."""

import numpy as np
import pytest
from assemblies import COMM, ROUGH, SIDE, STEEL, analysis, at_points, blocks, case
from grids import box

from tcc_fem.errors import InputError

RADIUS = 0.0125
HEIGHT = 0.03
GREASE = {"gap": {"conductivity": 1.0}, "pressure": None}


def crowned(force, cells=(30, 14)):
    """Two cylinders, of which one has a crown of 1 m radius. Their cells crowd towards the contact."""
    surfaces = [{"roughness": 1.5e-6, "slope": 0.12}, {"roughness": 0, "slope": 0}]
    ends = {
        "bottom": {"select": {"y": -HEIGHT}, "temperature": "300 K", "displacement": {"y": 0}},
        "top": {"select": {"y": HEIGHT}, "temperature": "310 K", "force": [0, -force]},
    }
    lower = STEEL | {"expansion": 0}
    joint = {"surfaces": surfaces, "clearance": {"formula": "r^2 / 2"}}
    data = case(joint, ends, degree=2, axisymmetric=True, lower=lower, upper=lower | {"conductivity": 60})
    grid = box("quadrilateral", [0, -1], [1, 0], cells) + box("quadrilateral", [0, 0], [1, 1], cells, 2)
    return data, grid.mapped(lambda x: [RADIUS * (0.15 * x[0] + 0.85 * x[0] ** 3), HEIGHT * x[1] ** 3])


@pytest.mark.parametrize("force, resistance, peak", [(100, 20.239, 24.91e6), (1000, 7.231, 102.2e6)])
def test_a_crown_meets_the_half_space_solution(force, resistance, peak):
    """The values are from an independent boundary-element solution for two rough half-spaces."""
    summary = analysis(*crowned(force)).run().summary
    bulk = HEIGHT * (1 / 16 + 1 / 60) / (np.pi * RADIUS**2)
    assert 10 / summary["boundaries"]["top"]["heat_flow"] - bulk == pytest.approx(resistance, rel=0.02)
    assert summary["interfaces"]["joint"]["max_pressure"] == pytest.approx(peak, rel=0.02)
    assert not [each for each in summary["warnings"] if "flat" in each]


def given(joint, cell="quadrilateral", counts=(4, 5), conductivity=1e7):
    """Blocks that conduct so well that each has one temperature, 10 K apart."""
    solid = STEEL | {"conductivity": conductivity}
    data, grid = blocks(cell, joint, counts, lower=solid, upper=solid)
    data["interfaces"]["joint"] = {key: value for key, value in data["interfaces"]["joint"].items() if value}
    data["boundaries"]["top"]["temperature"] = "310 K"
    for boundary in data["boundaries"].values():
        boundary.pop("displacement", None)
        boundary.pop("normal_pressure", None)
    return data, grid


def test_a_wedge_of_grease():
    """∫ k dx / (a + bx) = (k / b) ln(1 + bL / a)"""
    data, grid = given(GREASE | {"clearance": {"formula": "20 + 2000 * x", "unit": "um"}}, counts=([20, 1], [23, 1]))
    summary = analysis(data, grid).run().summary
    assert summary["boundaries"]["top"]["heat_flow"] == pytest.approx(10 * np.log(2) / 2e-3, rel=1e-3)


def write_map(folder, heading, rows):
    path = COMM.bcast(folder) / "map.csv"
    if COMM.rank == 0:
        np.savetxt(path, rows, delimiter=",", header=heading, comments="")
    COMM.barrier()
    return str(path)


@pytest.mark.parametrize("scattered", [False, True])
def test_a_map_of_heights_is_the_clearance_from_its_highest_point(tmp_path, scattered):
    x, y = np.mgrid[0:10:6j, 0:10:5j].reshape(2, -1)
    if scattered:
        x, y = np.append([x, y], np.random.default_rng(0).uniform(0, 10, (2, 9)), axis=1)
    file = write_map(tmp_path, "x (mm),y (mm),z (um)", np.column_stack([x, y, 7 - 2 * x - y]))
    run = analysis(*given(GREASE | {"clearance": {"file": file, "heights": True}}, "hexahedron"))
    contact = run._model.contacts["joint"]
    assert contact.exchange.loads.clearance == pytest.approx(contact.mortar.points @ [2e-3, 1e-3, 0], abs=1e-12)
    assert not [each for each in run.warnings if "clearance" in each]
    unsaid = analysis(*blocks("hexahedron", ROUGH | {"clearance": {"file": file}}))
    assert any("heights = true" in each for each in unsaid.warnings)


@pytest.mark.parametrize("pressure", ["computed", 1e6])
@pytest.mark.parametrize("heading, words", [("x (mm),gap (um)", "misses the face"), ("x,gap (um)", "no unit for x")])
def test_a_map_that_does_not_fit_is_refused(tmp_path, pressure, heading, words):
    file = write_map(tmp_path, heading, [[0, 0], [3, 1], [6, 4]])
    with pytest.raises(InputError, match=f"^case: interfaces.joint.clearance: [^:]*{words}"):
        analysis(*blocks("quadrilateral", ROUGH | {"pressure": pressure, "clearance": {"file": file}}))


@pytest.mark.parametrize("pressure", ["computed", 1e6])
def test_a_pad_retracts(pressure):
    """Until then the steady flow is ΔT / (1/h + 2L/k) per area. Computed, the blocks are squeezed by 1 µm."""
    solid = STEEL | {"expansion": 0, "density": 100, "specific_heat": 100}
    lift = {"table": [[0, 0], [5, 0], [5, "0.1 mm"], [10, "0.1 mm"]]}
    data, grid = blocks(
        "quadrilateral", {"conductance": 5000, "pressure": pressure, "clearance": lift}, lower=solid, upper=solid
    )
    data["boundaries"]["top"] = {"select": {"y": 2 * SIDE}, "temperature": "310 K", "displacement": {"y": -1e-6}}
    data["time"] = {"end": 10, "step": 1}
    for body in data["bodies"].values():
        body["initial_temperature"] = "300 K"
    history = analysis(data, grid).run().history
    flows = next(values for name, values in history.items() if "top" in name and "heat_flow" in name)
    assert flows[4] == pytest.approx(10 * SIDE / (1 / 5000 + 2 * SIDE / 16), rel=1e-3)
    assert flows[-1] == pytest.approx(0, abs=1e-2)


@pytest.mark.parametrize(
    "formula, is_warned", [("(x - 0.005)^2 * 4", True), ("1e-4 * (x > 0.007)", False), ("1e-6 * x", False)]
)
def test_a_given_pressure_on_a_bow_is_warned_of_but_not_on_a_flat_land(formula, is_warned):
    data, grid = given(ROUGH | {"pressure": 1e6, "clearance": {"formula": formula}}, counts=([20, 1], [23, 1]))
    assert any("not flat" in each for each in analysis(data, grid).warnings) == is_warned


def test_a_given_pressure_on_a_drawn_bow_is_warned_of():
    """The bow is 25 µm, and the asperities bridge much of it."""
    data, grid = given(ROUGH | {"pressure": 1e6, "max_gap": 2e-4}, counts=([20, 1], [23, 1]))
    is_face = (np.abs(grid.points[:, 1] - SIDE) < 1e-9) & np.isin(
        np.arange(len(grid.points)), grid.cells[grid.tags == 2]
    )
    grid.points[is_face, 1] += (grid.points[is_face, 0] - SIDE / 2) ** 2
    assert any("not flat" in each for each in analysis(data, grid).warnings)


def test_supports_and_pressures_follow_position():
    """The joint bears the force and the moment of a linear pressure. Tilting the base strains nothing."""
    data, grid = blocks("quadrilateral")
    data["boundaries"]["top"]["normal_pressure"] = {"formula": "1e6 + 2e6 * x / 0.01"}
    level = analysis(data, grid)
    assert level.run().summary["interfaces"]["joint"]["contact_force"] == pytest.approx(2e6 * SIDE)
    found = at_points(level)
    assert (found["areas"] * found["pressure"]) @ found["points"][:, 0] == pytest.approx(7e6 / 6 * SIDE**2, rel=1e-3)
    data["boundaries"]["bottom"]["displacement"] = {"y": {"formula": "1e-2 * x"}}
    tilted = analysis(data, grid)
    assert tilted.run().summary["mechanics"]["max_displacement"] > 0.9e-2 * SIDE
    assert at_points(tilted)["pressure"] == pytest.approx(found["pressure"], rel=1e-4)
