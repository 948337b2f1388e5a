"""Turning bodies: round CAD parts are revolved, free meshes do not smear, and iterations converge."""

import json
import subprocess
import sys

from mpi4py import MPI

import cases
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from motion.parts import ALPHA, STEEL, K, ring
from motion.same import assert_same
from motion.test_material import rim_of_roller
from processes import mpiexec, with_test_modules

from tcc_fem.io.case import Case
from tcc_fem.io.meshes import gmsh_session, read_case_mesh
from tcc_fem.io.meshes.revolution import TURN, Arc, graded_angles
from tcc_fem.solver import Analysis


def drawn(folder, draw):
    """The table of a STEP file, in mm, of what `draw` adds to OpenCASCADE's model."""
    with gmsh_session() as gmsh:
        draw(gmsh.model.occ)
        gmsh.model.occ.synchronize()
        gmsh.write(str(folder / "parts.step"))
    return {"file": "parts.step"}


def test_a_spot_on_a_turning_disc_from_step_meets_its_series(tmp_path):
    """0.3831 K/W at 10 rad/s, from the Fourier-Bessel series of docs/sliding.md."""

    def draw(occ):
        occ.fragment([(3, occ.addCylinder(0, 0, -10, 0, 0, 10, 30))], [(2, occ.addDisk(20, 0, 0, 3, 3))])

    disc = STEEL | {"specific_heat": K / 1.4e-5 / 8000, "rotation": {"speed": 10}}
    boundaries = {"back": {"select": {"z": -0.01}, "temperature": "300 K"}, "part_face_3": {"power": 1.0}}
    tables = cases.solids(part=disc) | {"mesh": drawn(tmp_path, draw), "boundaries": boundaries}
    summary = Analysis(Case.from_dict(tables, tmp_path)).run().summary
    spot = summary["boundaries"]["part_face_3"]
    assert spot["area"] == pytest.approx(np.pi * 0.003**2, rel=0.005)
    assert spot["mean_temperature"] - 300 == pytest.approx(0.3831, rel=0.02)
    assert summary["solver"]["preconditioner"] == "swept"
    assert summary["warnings"] == []


@pytest.mark.parametrize("degree", [1, 2])
def test_a_revolved_ball_keeps_its_faces_and_its_shape(tmp_path, degree):
    """A half ball of radius R with an even source, held on its round face, is qR²/6k warmer at the centre."""
    axis = np.array([1, 2, 2]) / 3

    def draw(occ):
        ball = [(3, occ.addSphere(0, 0, 0, 10, angle1=0))]
        occ.rotate(ball, 0, 0, 0, -2, 1, 0, np.arccos(axis[2]))
        occ.translate(ball, 5, 0, 0)

    rotation = {"speed": 1e3, "axis": axis.tolist(), "origin": [0.005, 0, 0]}
    tables = cases.solids(part=STEEL | {"rotation": rotation, "heat_source": 6 * K / 0.01**2})
    tables["mesh"] = drawn(tmp_path, draw) | {"degree": degree, "size": 0.001 * degree**2, "cells_per_circle": 12}
    tables["boundaries"] = {"part_face_1": {"temperature": "300 K"}, "part_face_2": {"heat_flux": 0}}
    analysis = Analysis(Case.from_dict(tables, tmp_path))
    summary = analysis.run().summary
    tolerance = {1: 0.01, 2: 0.001}[degree]
    assert analysis._model.bodies.flows["part"].is_revolved
    assert summary["bodies"]["part"]["max_temperature"] - 300 == pytest.approx(1, rel=tolerance)
    assert summary["boundaries"]["part_face_1"]["area"] == pytest.approx(2 * np.pi * 0.01**2, rel=tolerance)
    assert summary["boundaries"]["part_face_2"]["area"] == pytest.approx(np.pi * 0.01**2, rel=tolerance)
    assert summary["warnings"] == []


def disc_and_pin(occ):
    occ.addCylinder(0, 0, -4, 0, 0, 4, 10)
    occ.addCylinder(6, 0, 0, 0, 0, 2, 3)


def drilled_disc_and_pin(occ):
    disc_and_pin(occ)
    occ.cut([(3, 1)], [(3, occ.addCylinder(-6, 0, -5, 0, 0, 6, 1))])


@pytest.mark.parametrize(
    ("draw", "rotation", "is_revolved"),
    [
        (disc_and_pin, {}, True),
        (disc_and_pin, {"revolve": False}, False),
        (disc_and_pin, {"origin": [0.001, 0]}, False),
        (drilled_disc_and_pin, {}, False),
    ],
)
def test_only_a_part_that_is_round_about_its_axis_is_revolved(tmp_path, draw, rotation, is_revolved):
    mesh = drawn(tmp_path, draw) | {"size": 0.003}
    still = read_case_mesh(Case.from_dict(cases.solids(part_1=STEEL, part_2=STEEL) | {"mesh": mesh}, tmp_path))
    solids = cases.solids(part_1=STEEL | {"rotation": {"speed": 1} | rotation}, part_2=STEEL)
    turning = read_case_mesh(Case.from_dict(solids | {"mesh": mesh}, tmp_path))
    assert (turning.bodies, turning.face_numbers) == (still.bodies, still.face_numbers)
    assert (len(turning.cells) != len(still.cells)) == is_revolved
    for name, facets in turning.faces.items():
        boxes = [np.ptp(each.points[each.faces[name].ravel()], axis=0) for each in (turning, still)]
        assert boxes[0] == pytest.approx(boxes[1], abs=4e-4), f"{name} of {len(facets)} facets"


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.floats(0, TURN), st.floats(0.05, 2)), max_size=3))
def test_angles_make_one_turn_in_steps_that_suit_every_arc(patches):
    arcs = [Arc(start, span, span / 10) for start, span in patches]
    angles = graded_angles(arcs, 0.3, 0.25)
    steps = np.diff(angles)
    assert steps.sum() == pytest.approx(TURN)
    assert 0 < steps.min() <= steps.max() < 0.3001
    for arc in arcs:
        assert (steps[arc.distances(angles[1:] - steps / 2) == 0] < 1.1 * arc.step).all()


def crooked_roller(cell, counts, peclet, **material):
    """A roller that is heated over a quarter of its rim, with its inner nodes moved off their circles."""
    grid = ring(cell, (1, 0.5), counts, heights=(0, 0.1))
    radii = np.hypot(*grid.points.T[:2])
    shifts = np.random.default_rng(1).uniform(-0.15, 0.15, len(radii)) / counts[0] * (np.abs(radii - 0.75) < 0.249)
    grid.points[:, :2] *= (1 + shifts / radii)[:, None]
    faces = {"bore": lambda _: radii < 0.5001, "arc": lambda x: (radii > 0.9999) & (x[0] > -1e-9) & (x[1] > -1e-9)}
    tables = cases.solids(roller=STEEL | material | {"rotation": {"speed": peclet * ALPHA}})
    tables["boundaries"] = {"bore": {"temperature": "300 K"}, "arc": {"heat_flux": K}}
    return grid, tables, faces


@pytest.mark.parametrize("peclet", [300, 1e6])
def test_a_free_mesh_keeps_what_varies_round_the_axis(peclet):
    analysis = cases.analysis(*crooked_roller("triangle", (32, 160), peclet))
    rise = analysis.run().temperature.x.array - 300
    x, y, _ = analysis.domain.points.T
    angles = np.arctan2(y, x)
    on_rim = (np.hypot(x, y) > 0.9999) & (np.abs(np.abs(angles - np.pi / 4) - np.pi / 4) > 0.1)
    assert rise[on_rim] == pytest.approx(rim_of_roller(angles[on_rim], np.pi / 2, peclet), rel=0.02)


def test_the_jacobian_of_a_free_mesh_is_that_of_its_residual():
    """Against central differences, with a heat capacity that varies; and its transpose against itself."""
    capacity = {"table": [["200 K", 300], ["400 K", 700]]}
    analysis = cases.analysis(*crooked_roller("triangle", (4, 24), 1e4, specific_heat=capacity))
    result = analysis.run()
    assert result.summary["solver"]["newton_iterations"] <= 4
    system = analysis._model.problem.system
    first, second = np.random.default_rng(2).normal(size=(2, len(system.fixed))) * ~system.fixed
    values = result.temperature.x.array + second
    difference = (system.residual(values + 1e-3 * first) - system.residual(values - 1e-3 * first)) / 2e-3
    system.residual(values)
    matrix = system.jacobian()[:, :]
    assert matrix @ first + system.remainder(first) == pytest.approx(difference, abs=1e-7 * np.abs(difference).max())
    assert second @ system.remainder(first) == pytest.approx(first @ system.remainder(second, transpose=True))


def iterated(method):
    """A free mesh, and a revolved one under a shoe with which it is in all but perfect contact."""
    grid, tables, faces = crooked_roller("tetrahedron", (6, 48, 2), 1e5)
    free = cases.summary(grid, tables | {"solver": {"method": method}}, faces)
    grid = ring("tetrahedron", (1, 0.5), (6, 48, 2)) + ring("tetrahedron", (1, 1.2), (2, 6, 2), 2, angle=np.pi / 4)
    tables = cases.solids(drum=STEEL | {"rotation": {"speed": -1e5 * ALPHA}}, shoe=STEEL | {"power": 1000})
    tables["boundaries"] = {"bore": {"select": {"radius": 0.5}, "temperature": "300 K"}}
    tables["interfaces"] = {"joint": {"between": ["drum", "shoe"], "conductance": 1e9}}
    return [free, cases.summary(grid, tables | {"solver": {"method": method}})]


def test_iterations_agree_with_a_factorisation():
    for swept, direct in zip(iterated("iterative"), iterated("direct"), strict=True):
        assert swept["solver"]["preconditioner"] == "swept"
        assert swept["solver"]["linear_iterations"] < 60
        assert_same(swept, direct | {"ranks": 0})


def test_turning_bodies_are_the_same_on_two_ranks():
    words = [*mpiexec(2), sys.executable, __file__]
    run = subprocess.run(words, capture_output=True, text=True, env=with_test_modules(), timeout=300, check=False)
    assert run.returncode == 0, run.stderr
    for shared, alone in zip(json.loads(run.stdout), iterated("direct"), strict=True):
        assert_same(shared, alone)


if __name__ == "__main__":
    found = iterated("iterative")
    if MPI.COMM_WORLD.rank == 0:
        print(json.dumps(found))
