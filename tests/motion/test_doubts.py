"""Motions that are refused, and meshes and steps that are warned of with the size that is needed."""

import re

import cases
import grids
import numpy as np
import pytest
from motion import scenes
from motion.parts import ALPHA, CAPACITY, COLD, STEEL, K, ring, shoe_on_rail, slab

from tcc_fem.errors import InputError

TIME = {"end": 0.02}


def warnings_of(grid, tables):
    return cases.analysis(grid, tables).warnings


def advice(warning):
    return float(re.search(r"at most (\S+) ", warning)[1])


@pytest.mark.parametrize(
    ("shoe", "rail", "key"),
    [
        ({}, {"velocity": [1, 0.01]}, "rail.velocity"),
        ({}, {"velocity": [{"table": [[0, 2], [1, 0]]}, {"table": [[0, 0], [1, 1]]}]}, "rail.velocity"),
        ({}, {"rotation": {"speed": 1}}, "rail.rotation"),
        ({"velocity": [0, -1], "moving": "mesh"}, {}, "shoe.velocity"),
        ({"oscillation": {"amplitude": [0.01, 0.001], "frequency": 1}}, {}, "shoe.oscillation"),
    ],
)
def test_material_may_not_flow_through_the_contact_face(shoe, rail, key):
    with pytest.raises(InputError, match=f"bodies.{key}: the material flows through the contact face of .*'joint'"):
        cases.analysis(*shoe_on_rail(shoe, rail, time=TIME))


def test_a_drum_that_turns_off_its_centre_is_refused():
    grid, tables = scenes.drum("material")
    tables["bodies"]["drum"]["rotation"]["origin"] = [0.004, 0]
    with pytest.raises(InputError, match=r"bodies\.drum\.rotation: .* Check its axis and origin"):
        cases.analysis(grid, tables)


@pytest.mark.parametrize(
    ("rail", "mesh", "message"),
    [
        ({"velocity": [1, 0, 1]}, {}, "velocity: the mesh is 2D"),
        ({"rotation": {"speed": 1, "axis": [1, 0, 0]}}, {}, "axis: a plane body turns about z"),
        ({"velocity": [1, 0]}, {"axisymmetric": True}, "velocity: an axisymmetric body cannot move along its radius"),
    ],
)
def test_a_motion_must_fit_the_mesh(rail, mesh, message):
    with pytest.raises(InputError, match=message):
        cases.analysis(*shoe_on_rail({}, rail, time=TIME, mesh=mesh))


def test_inflow_needs_a_temperature_whichever_way_the_material_goes():
    def inflow_warnings(velocity):
        held = {"left": {"select": {"body": "rail", "x": 0}, "temperature": "300 K"}}
        found = warnings_of(*shoe_on_rail({}, {"velocity": [velocity, 0]}, start=0.01, time=TIME, boundaries=held))
        return [text for text in found if text.startswith("bodies.rail: material flows in")]

    assert not inflow_warnings(1)
    assert inflow_warnings(-1)
    assert inflow_warnings({"table": [[0, 2], [0.02, -1]]})


def test_a_steady_flow_that_is_held_only_downstream_is_refused():
    grid, tables = band(0.01, 0.0005)
    tables["boundaries"]["in"] = cases.at(0.2, temperature="300 K")
    with pytest.raises(InputError, match=r"bodies\.body\.velocity: .* Give the inflow face a temperature"):
        cases.analysis(grid, tables)


def test_a_body_at_rest_needs_no_heat_capacity_in_a_steady_case():
    held = {"left": {"select": {"body": "rail", "x": 0}, "temperature": "300 K"}}
    grid, tables = shoe_on_rail({}, {"velocity": [0.01, 0]}, start=0.02, boundaries=held)
    tables["materials"]["shoe"] = {"conductivity": K}
    tables["interfaces"]["joint"]["sliding"]["partition"] = 0.5
    rail = cases.summary(grid, tables)["bodies"]["rail"]
    assert rail["heat_carried_in"] == pytest.approx(-0.2 * 1e6 * 0.01 * 0.01, rel=1e-4)


def test_a_square_cannot_turn_through_its_own_mesh():
    tables = cases.solids(plate=COLD | {"rotation": {"speed": 1}}) | {"time": TIME}
    (warning,) = warnings_of(grids.box("quadrilateral", [-1, -1], [1, 1], 4), tables)
    assert 'moving = "mesh" if the body is not round' in warning


def test_motion_without_sliding_and_sliding_without_motion():
    moves = {"velocity": [1, 0], "moving": "mesh"}
    assert any("its bodies move together" in text for text in warnings_of(*shoe_on_rail(moves, moves, time=TIME)))
    grid, tables = shoe_on_rail(moves, {}, start=-0.015, time=TIME)
    del tables["interfaces"]["joint"]["sliding"]
    assert any("(up to 1 m/s): its faces slide, but it has no 'sliding'" in text for text in warnings_of(grid, tables))


def band(length, depth):
    """Jaeger's band of 0.1 m at a Péclet number of 1e4, on cells of one size."""
    counts = int(np.ceil(0.1 / length - 1e-9))
    grid = grids.box("quadrilateral", [-0.1, 0], [0.2, 16 * depth], [3 * counts, 16])
    tables = cases.solids(body=STEEL | {"velocity": [1e5 * ALPHA, 0]})
    heated = {"select": {"x": [0, 0.1], "y": 0}, "heat_flux": 1e5}
    return grid, tables | {"boundaries": {"in": cases.at(-0.1, temperature="300 K"), "band": heated}}


def test_the_sizes_that_are_advised_end_the_warnings_and_give_jaegers_rise():
    deep, long = warnings_of(*band(0.05, 0.01))
    assert deep.startswith("bodies.body (at boundary 'band' heat reaches 0.001 m")
    assert "the mesh is too coarse for the heated skin" in deep
    assert "along the motion" in long
    summary = cases.summary(*band(advice(long), advice(deep)))
    assert summary["warnings"] == []
    exact = 2e5 * np.sqrt(0.1 / (np.pi * 1e5 * ALPHA * K * CAPACITY))
    assert summary["bodies"]["body"]["max_temperature"] - 300 == pytest.approx(exact, rel=0.05)


@pytest.mark.parametrize("start", [0.0, -0.0099, -0.05])
@pytest.mark.parametrize("mover", ["shoe", "rail"])
def test_the_skin_under_a_passing_shoe_is_set_by_its_passage(mover, start):
    """Whichever mesh moves, and whenever they meet, the rail is heated for 10 ms and the shoe for far longer."""
    moves = {mover: {"velocity": [1 if mover == "shoe" else -1, 0], "moving": "mesh"}}
    time = {"end": 0.08, "step": 0.005}
    found = warnings_of(*shoe_on_rail(moves.get("shoe", {}), moves.get("rail", {}), start=start, layers=5, time=time))
    skin, step = (next(text for text in found if text.startswith(key)) for key in ("bodies.rail", "time.step"))
    assert advice(skin) == pytest.approx(np.sqrt(ALPHA * 0.01) / 2, rel=0.06)
    assert advice(step) == 0.0025
    assert len(found) == 2


def test_the_passage_under_a_small_pad_is_its_own_angle():
    grid = ring("quadrilateral", (0.02, 0.01), (2, 36), 1) + ring("quadrilateral", (0.02, 0.03), (2, 2), 2, angle=0.04)
    _, tables = scenes.drum("material")
    (warning,) = (text for text in warnings_of(grid, tables) if "bodies.drum" in text and "deep" in text)
    assert float(re.search(r"in (\S+) s", warning)[1]) == pytest.approx(0.04 / (2 * np.pi), rel=0.03)


def test_smearing_is_found_beside_a_body_that_is_at_rest():
    grid, tables = scenes.crooked_drum()
    assert any(
        re.match(r"bodies.drum \(.*\): its cells do not follow the paths", text) for text in warnings_of(grid, tables)
    )
    assert not any("do not follow" in text for text in warnings_of(scenes.drum("material")[0], tables))


def face_load(load, layers=10, **time):
    face = {"select": {"y": 0}} | load
    return slab((0, 0.01), 0.1, (1, layers)), cases.solids(wall=COLD) | {"boundaries": {"face": face}, "time": time}


@pytest.mark.parametrize(
    ("rows", "spell"),
    [
        ([[0, 0], [5, 0], [5, 1e6], [5.01, 1e6], [5.01, 0], [10, 0]], 0.01),
        ([[0, 0], [5, 0], [5.01, 1e6], [5.02, 0], [10, 0]], 0.01),
        ([[0, 1e6], [0.01, 1e6], [0.01, 0], [10, 0]], 0.01),
        ([[0, 0], [0.001, 1e6], [10, 1e6]], 10),
        ([[t / 10, 1e6 + 1e3 * (t % 2)] for t in range(101)], 10),
    ],
)
def test_a_pulse_sets_the_skin_and_the_step_but_a_quick_start_or_noise_does_not(rows, spell):
    skin, step = warnings_of(*face_load({"heat_flux": {"table": rows}}, layers=3, end=10, step=2))
    assert advice(skin) == pytest.approx(np.sqrt(ALPHA * spell) / 2, rel=0.06)
    assert advice(step) == pytest.approx(spell / 10, rel=0.02)


@pytest.mark.parametrize(
    ("load", "is_sudden"),
    [
        ({"temperature": "400 K"}, True),
        ({"temperature": "300 K"}, False),
        ({"heat_flux": 0}, False),
        ({"convection": {"coefficient": 1e5, "ambient": "400 K"}}, True),
        ({"convection": {"coefficient": 10, "ambient": "400 K"}}, False),
    ],
)
def test_only_a_face_that_makes_a_skin_needs_thin_cells(load, is_sudden):
    assert bool(warnings_of(*face_load(load, end=0.1))) == is_sudden


def test_a_step_that_is_too_long_is_told_once():
    grid, tables = face_load(
        {"heat_flux": {"table": [[0, 0], [5, 0], [5.01, 1e6], [5.02, 0], [10, 0]]}}, end=10, step=2
    )
    run = cases.analysis(grid, tables)
    (before,) = (text for text in run.warnings if text.startswith("time.step"))
    (after,) = (text for text in run.run().warnings if text.startswith("time.step"))
    assert advice(after) <= advice(before)
