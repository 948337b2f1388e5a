"""Meshes that slide past each other, the speed that follows from the motion, and sectors."""

import json
import subprocess

import cases
import grids
import numpy as np
import pytest
from motion import scenes
from motion.parts import CAPACITY, COLD, STEEL, K, ring, rubbing, shoe_on_rail, slab, solved
from motion.same import assert_same
from processes import TCC_FEM, mpiexec, with_test_modules

from tcc_fem.core.mortar import poses, sides

FLUX = 0.2 * 1e6  # μP, in W/m² for each m/s


def rises(summary):
    bodies, joint = summary["bodies"].values(), summary["interfaces"]["joint"]
    keys = ("mean_temperature", "max_temperature", "peak_temperature")
    return np.array([*(body[key] for body in bodies for key in keys), *joint["mean_temperature"]]) - 300


@pytest.mark.parametrize("scene", [scenes.drum, scenes.disc])
def test_a_turning_mesh_agrees_with_material_that_moves_through_a_fixed_one(scene):
    turning, fixed = (cases.summary(*scene(moving)) for moving in ("mesh", "material"))
    assert rises(turning) == pytest.approx(rises(fixed), rel=0.03)
    for summary in (turning, fixed):
        stored = sum(body["stored_energy"] for body in summary["bodies"].values())
        assert stored == pytest.approx(summary["interfaces"]["joint"]["frictional_energy"], rel=1e-8)
        assert summary["warnings"] == []


@pytest.mark.parametrize(("cell", "degree"), [("quadrilateral", 1), ("triangle", 2)])
def test_a_sliding_mesh_gives_jaegers_rise(cell, degree):
    """All the heat goes to the rail, at a Péclet number of 800."""
    grid = slab((0, 0.01), 0.004, (4, 2), 1, cell) + slab((0, 0.04), -0.002, (120 // degree, 10 // degree), 2, cell)
    tables = cases.solids(shoe=COLD | {"velocity": [1, 0], "moving": "mesh"}, rail=COLD)
    tables |= rubbing("shoe", "rail", conductance=0, sliding={"friction": 0.2, "partition": 0})
    summary, (x, _, _), rise = solved(
        grid, tables | {"mesh": {"degree": degree}, "time": {"end": 0.025, "step": 0.001}}
    )
    assert rise.max() == pytest.approx(2 * FLUX * np.sqrt(0.01 / (np.pi * K * CAPACITY)), rel=0.03)
    assert 0.01 - 1e-3 < x[rise.argmax()] < 0.025 + 1e-3
    assert summary["bodies"]["shoe"]["stored_energy"] == pytest.approx(0, abs=1e-6)


def test_faces_come_apart_and_meet_again():
    result = cases.analysis(*scenes.fly_past()).run()
    column, time = result.history, result.history["time [s]"]
    left = -0.025 + np.minimum(time, 0.16 - time)
    overlap = (np.minimum(left + 0.01, 0.04) - np.maximum(left, 0)).clip(0)
    assert column["interfaces.joint.area [m]"] == pytest.approx(overlap, abs=1e-9)
    assert column["interfaces.joint.frictional_heat [W/m]"] == pytest.approx(FLUX * overlap, abs=1e-3)
    film = 100 * (0.04 - overlap) * (300 - column["boundaries.air.mean_temperature [K]"])
    assert column["boundaries.air.heat_flow [W/m]"] == pytest.approx(film, abs=1e-9)
    assert result.summary["interfaces"]["joint"]["frictional_energy"] == pytest.approx(FLUX * 6e-4, rel=1e-9)
    assert result.summary["energy_imbalance"] < 1e-9


def test_chosen_steps_do_not_jump_over_a_short_meeting():
    shoe = {"velocity": [1, 0], "moving": "mesh"}
    summary = cases.summary(
        *shoe_on_rail(shoe, {}, start=-0.3, counts=(2, 8), layers=2, time={"end": 0.4, "tolerance": 0.02})
    )
    assert summary["interfaces"]["joint"]["frictional_energy"] == pytest.approx(FLUX * 0.01 * 0.04, rel=0.01)


def test_a_mesh_at_rest_takes_long_steps_and_its_later_passage_is_still_seen():
    shoe = {"velocity": [{"table": [[0, 0], [500, 0], [500, 1], [500.02, 1], [500.02, 0], [1000, 0]]}, 0]}
    time = {"end": 1000, "tolerance": 0.01}
    summary = cases.summary(*shoe_on_rail(shoe | {"moving": "mesh"}, {}, counts=(2, 8), layers=2, time=time))
    assert summary["interfaces"]["joint"]["frictional_energy"] == pytest.approx(FLUX * 0.01 * 0.02, rel=1e-6)
    assert summary["steps"] < 200
    assert any("heat reaches 0.00035 m in 0.01 s" in text for text in summary["warnings"])


def test_only_the_uncovered_part_of_a_face_is_cooled():
    """A rail that conducts well cools as one lump, through an area that grows as the shoe slides off it."""
    lump = {"conductivity": 1e6, "initial_temperature": "400 K"}
    film = {"select": {"body": "rail", "y": 0}, "convection": {"coefficient": 2e4, "ambient": "300 K"}}
    shoe = {"velocity": [0.02, 0], "moving": "mesh"}
    grid, tables = shoe_on_rail(shoe, lump, start=0.02, counts=(3, 7), layers=1, boundaries={"air": film})
    tables["interfaces"]["joint"] = {"between": ["shoe", "rail"], "conductance": 0}
    summary = cases.summary(grid, tables | {"time": {"end": 1.5, "step": 0.05}})
    exposure = 0.5 * (0.03 + 0.035 + 0.04)
    rise = summary["bodies"]["rail"]["mean_temperature"] - 300
    assert rise == pytest.approx(100 * np.exp(-2e4 * exposure / (CAPACITY * 0.04 * 0.004)), rel=1e-3)


def test_a_held_face_is_let_go_where_it_is_covered():
    held = {"select": {"body": "rail", "y": 0}, "temperature": "300 K"}
    shoe = {"velocity": [0.5, 0], "moving": "mesh"}
    tables = {"boundaries": {"bath": held}, "time": {"end": 0.04, "step": 0.002}}
    summary, (x, y, _), rise = solved(*shoe_on_rail(shoe, {}, **tables))
    assert rise[(y == 0) & (x > 0.0105) & (x < 0.0195)] == pytest.approx(0, abs=1e-9)
    assert rise[(y == 0) & (x > 0.0215) & (x < 0.0285)].min() > 0.1
    assert summary["energy_imbalance"] < 1e-9


def test_an_oscillation_does_the_work_of_its_path():
    shoe = {"oscillation": {"amplitude": [0.005, 0], "frequency": 5}}
    tables = {"time": {"end": 0.2, "step": 0.005}, "probes": {"face": {"body": "shoe", "at": [0.02, 0]}}}
    result = cases.analysis(*shoe_on_rail(shoe, {}, start=0.015, **tables)).run()
    speed = 0.005 * 10 * np.pi * np.abs(np.cos(10 * np.pi * result.history["time [s]"]))
    assert result.history["interfaces.joint.mean_speed [m/s]"] == pytest.approx(speed, abs=1e-12)
    assert result.summary["interfaces"]["joint"]["frictional_energy"] == pytest.approx(FLUX * 0.01 * 0.02, rel=1e-3)


@pytest.mark.parametrize(
    ("shoe", "rail", "sliding", "speed"),
    [
        ({"velocity": [0.3, 0], "moving": "mesh"}, {"velocity": [-0.2, 0]}, {}, 0.5),
        ({"velocity": [0.3, 0.1], "moving": "mesh"}, {"velocity": [0.2, 0.1], "moving": "mesh"}, {}, 0.1),
        ({}, {"velocity": [0.2, 0]}, {"speed": 3}, 3),
    ],
)
def test_the_speed_is_that_of_one_material_past_the_other_unless_given(shoe, rail, sliding, speed):
    grid, tables = shoe_on_rail(shoe, rail, start=0.01, time={"end": 0.01, "step": 0.005})
    tables["interfaces"]["joint"]["sliding"] |= sliding
    joint = cases.summary(grid, tables)["interfaces"]["joint"]
    assert joint["frictional_energy"] == pytest.approx(FLUX * speed * 0.01 * 0.01, rel=1e-9)


@pytest.mark.parametrize(("cell", "counts"), [("triangle", (11, 17)), ("tetrahedron", (18, 29))])
def test_a_coarsely_faceted_shaft_stays_in_its_bush_as_it_turns(cell, counts):
    depth = (2,) * (cell == "tetrahedron")
    grid = ring(cell, (0.01, 0.02), (2, counts[0], *depth), 1, heights=(0, 0.01))
    grid += ring(cell, (0.02, 0.03), (2, counts[1], *depth), 2, heights=(0, 0.01))
    tables = cases.solids(shaft=COLD | {"rotation": {"speed": 1}, "moving": "mesh"}, bush=COLD)
    result = cases.analysis(grid, tables | rubbing("shaft", "bush") | {"time": {"end": 1, "step": 0.1}}).run()
    area = next(values for key, values in result.history.items() if key.startswith("interfaces.joint.area"))
    assert area == pytest.approx(2 * np.pi * 0.02 * (0.01 if depth else 1), rel=0.01)
    assert result.summary["energy_imbalance"] < 1e-9


def test_the_joint_goes_over_to_its_static_law_as_a_part_stops():
    """h² is the sum of the squares, and Liu and Barber's h goes as √V. So h² falls evenly with the speed."""
    summits = {"summit_density": 2e9, "summit_radius": 3e-5, "summit_deviation": 5e-7}
    grid = grids.box("quadrilateral", [0, 0], [0.01, 0.01], 2, 1) + grids.box(
        "quadrilateral", [0, 0.01], [0.01, 0.02], 3, 2
    )
    tables = cases.solids(one=COLD | {"hardness": 3e10}, other=COLD | {"hardness": 3e10, "conductivity": 12.5})
    for material in tables["materials"].values():
        material |= {"youngs_modulus": 2e11, "poisson_ratio": 0.3}
    joint = {
        "between": ["one", "other"],
        "pressure": 1e6,
        "contact": "yovanovich",
        "surfaces": [{"roughness": 1e-6, "slope": 0.1, **summits}] * 2,
        "sliding": {"friction": 0.2, "speed": {"table": [[0, 20], [1, 0], [1.5, 0]]}},
    }
    history = (
        cases.analysis(grid, tables | {"interfaces": {"joint": joint}, "time": {"end": 1.5, "step": 0.1}}).run().history
    )
    h, share = history["interfaces.joint.mean_conductance [W/(m^2 K)]"], history["interfaces.joint.partition [-]"]
    static = 1.25 * 20 * 0.1 / 1e-6 * (1e6 / 3e10) ** 0.95
    assert h[0] > 3 * static
    assert h**2 == pytest.approx(static**2 + (h[0] ** 2 - static**2) * (1 - history["time [s]"]).clip(0), rel=1e-6)
    assert share == pytest.approx(4 / 5 + (2 / 3 - 4 / 5) * (1 - (static / h) ** 2), rel=1e-6)


def test_a_sector_weighs_a_pad_and_its_interface_and_leaves_the_rest_of_the_track_open():
    """Two lumps: the friction of a quarter of the ring leaves by the pad's back and three quarters of the track."""
    grid = slab((0.02, 0.03), -0.002, (20, 1), 1) + slab((0.02, 0.03), 0.002, (15, 1), 2)
    lump = STEEL | {"conductivity": 1e7}
    tables = cases.solids(disc=lump | {"rotation": {"speed": 10}}, pad=lump | {"sector": "90 deg"})
    tables |= rubbing("disc", "pad", conductance=500, sliding={"friction": 0.2, "partition": 0.7})
    tables["boundaries"] = {
        "track": {"select": {"body": "disc", "y": 0}, "convection": {"coefficient": 200, "ambient": "300 K"}},
        "back": {"select": {"y": 0.002}, "convection": {"coefficient": 900, "ambient": "300 K"}},
    }
    summary = cases.summary(grid, tables | {"mesh": {"axisymmetric": True}})
    area, heat = np.pi * (0.03**2 - 0.02**2), FLUX * 10 * np.pi / 2 * (0.03**3 - 0.02**3) / 3
    joint, track, back = 500 * area / 4, 200 * area * 3 / 4, 900 * area / 4
    exact = np.linalg.solve([[joint + track, -joint], [-joint, joint + back]], [0.7 * heat, 0.3 * heat])
    assert [body["mean_temperature"] - 300 for body in summary["bodies"].values()] == pytest.approx(exact, rel=1e-4)
    assert summary["bodies"]["pad"]["volume"] == pytest.approx(area / 4 * 0.002)


def test_sliding_meshes_give_the_same_on_two_ranks():
    words = [*mpiexec(2), TCC_FEM[0], scenes.__file__]
    run = subprocess.run(words, capture_output=True, text=True, env=with_test_modules(), timeout=300, check=False)
    assert run.returncode == 0, run.stderr
    for shared, alone in zip(json.loads(run.stdout), scenes.summaries(), strict=True):
        assert_same(shared, alone)


def test_an_oscillation_is_paired_once_at_each_place(monkeypatch):
    """The answer is that of a run which remembers nothing."""
    searches = []
    search = sides.Search
    monkeypatch.setattr(sides, "Search", lambda *given: searches.append(1) or search(*given))

    def run():
        searches.clear()
        shoe = {"oscillation": {"amplitude": [0.005, 0], "frequency": 5}}
        summary = cases.summary(*shoe_on_rail(shoe, {}, start=0.015, time={"end": 0.6, "step": 0.04}))
        return len(searches), rises(summary)

    few, found = run()
    monkeypatch.setattr(poses, "_ROOM", 0)
    many, expected = run()
    assert found == pytest.approx(expected, rel=1e-10)
    assert many >= 2 * 15 > 1.5 * few
