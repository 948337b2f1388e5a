"""Every way to solve the elastic steps gives one answer. The peer is the assembled matrix, with PETSc's solver."""

import numpy as np
import pytest
from assemblies import HARD, ROUGH, STEEL, analysis, at_points, blocks
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.interpolate import PchipInterpolator

from tcc_fem import Joint
from tcc_fem.core.algebra import cholesky
from tcc_fem.core.parallel.exchange import total
from tcc_fem.core.pressing.layer import Rough
from tcc_fem.core.solve.roots import root_between
from tcc_fem.solver.mechanics import condensed, elasticity, factored, stiffness
from tcc_fem.solver.mechanics.assembled import Assembled


def tilted(joint, cell="triangle", counts=(7, 9), **overrides):
    """A block that is heated and pushed sideways, so that its contact partly opens."""
    data, grid = blocks(cell, joint, counts)
    data["boundaries"]["top"]["temperature"] = "300 K" if joint is HARD else "330 K"
    data["boundaries"]["top"]["displacement"] = {"x": 0}
    data["boundaries"]["push"] = {"select": {"body": "upper", "x": 0}, "normal_pressure": 1e6}
    run = analysis(data, grid, **overrides)
    run.run()
    return run, run._model.mechanics._equilibrium.stiffness


@pytest.mark.parametrize("joint", [HARD, ROUGH], ids=["hard", "rough"])
def test_a_kept_factor_with_rough_steps_gives_the_same_pressure(joint, monkeypatch):
    peer, assembled = tilted(joint, solver__petsc_options={"mechanics_pc_type": "cholesky"})
    assert isinstance(assembled.solver, Assembled)
    expected = at_points(peer)["pressure"]
    assert expected.min() < 0.1 * expected.mean()
    monkeypatch.setattr(factored, "_COSTLY", 0.0)
    monkeypatch.setattr(factored, "_DENSE_STEP", 0.0)
    run, kept = tilted(joint)
    assert at_points(run)["pressure"] == pytest.approx(expected, abs=1e-6 * expected.max())
    assert joint is HARD or 3 * kept.solver.factorisations < run._model.mechanics._equilibrium.steps


@pytest.mark.parametrize("most_kept", [0, 1e6])
def test_the_condensed_faces_solve_for_any_slopes(most_kept, monkeypatch):
    monkeypatch.setattr(condensed, "_MOST_KEPT", most_kept)
    _, found = tilted(ROUGH)
    tangent = found.tangent
    faces = found.solver.condensed
    assert faces.compliance == pytest.approx(faces.compliance.T, abs=1e-9 * faces.compliance.max())  # by Betti

    @settings(max_examples=10, derandomize=True, deadline=None, database=None)
    @given(st.integers(0, 1000))
    def check(seed):
        random = np.random.default_rng(seed)
        slopes = tangent.local_stiffness * 10 ** random.uniform(-3, 3, len(tangent.areas))
        forces = tangent.spread(random.normal(size=len(slopes)))
        left = forces - tangent.times(slopes, faces.solve(slopes, forces))
        error, size = total(tangent.comm, [left @ left, forces @ forces])
        assert error < 1e-14 * size

    check()


@pytest.mark.parametrize(("most_flops", "is_direct"), [(15_000, True), (1, False)])
def test_the_cost_of_a_factor_chooses_the_solver(most_flops, is_direct, monkeypatch):
    monkeypatch.setattr(stiffness, "_ALWAYS_FACTORISED", {3: 0})
    monkeypatch.setattr(stiffness, "_MOST_FLOPS", most_flops)
    run = analysis(*blocks("hexahedron", counts=(8, 9)))
    run.run()
    assert run._model.mechanics._equilibrium.stiffness.is_direct == is_direct
    assert at_points(run)["pressure"] == pytest.approx(2e6, rel=1e-6)


@pytest.mark.parametrize("tiny", [0, 1e9], ids=["mumps", "petsc"])
def test_loads_solved_together_move_the_bodies_as_each_does_alone(tiny, monkeypatch):
    monkeypatch.setattr(cholesky, "_TINY", tiny)
    monkeypatch.setattr(factored, "_DENSE_STEP", 0.0)
    solver = tilted(ROUGH)[1].solver
    tangent = solver._tangent
    forces = np.array([tangent.spread(tangent.areas), tangent.spread(np.cos(np.arange(len(tangent.areas))))])
    for load, found in zip(forces, solver.estimate_all(solver._slopes, forces), strict=True):
        left = load - tangent.times(solver._slopes, found)
        error, size = total(tangent.comm, [left @ left, load @ load])
        assert error < 1e-14 * size


def test_the_matrix_of_thermal_loads_gives_the_same_pressure(monkeypatch):
    expected = at_points(tilted(ROUGH)[0])["pressure"]
    monkeypatch.setattr(elasticity, "_ASSEMBLED_LOADS", 0)
    assert at_points(tilted(ROUGH)[0])["pressure"] == pytest.approx(expected, abs=1e-6 * expected.max())


def test_a_spring_meets_the_rough_curve():
    """The peer for the curve is SciPy's monotone cubic through the same points."""
    curve = Joint(**ROUGH, materials=STEEL).compliance()
    peer = PchipInterpolator(curve.knots, curve.cubics[:, 0])
    random = np.random.default_rng(0)
    approach = curve.knots[-1] * np.append(random.uniform(-0.2, 1, 500), [0, 1e-12, 50])
    springs = 10 ** random.uniform(6, 18, len(approach))
    met = Rough(curve).project(approach, 0 * approach, springs)
    assert met.approach + met.pressure / springs == pytest.approx(approach, rel=1e-12, abs=0)
    assert met.pressure == pytest.approx(curve.pressure(met.approach), rel=1e-9)
    assert met.stiffness == pytest.approx(curve.stiffness(met.approach), rel=1e-6)
    is_within = (met.approach > 0) & (met.approach < curve.knots[-1])
    assert met.pressure[is_within] == pytest.approx(peer(met.approach[is_within]), rel=1e-9)


@settings(max_examples=50, derandomize=True, deadline=None, database=None)
@given(st.floats(-12, -0.01), st.sampled_from([0.3, 1, 5]), st.floats(-8, 8))
def test_a_root_is_found_however_near_to_an_end_or_a_kink(log_root, power, log_kink):
    root = 10**log_root

    def rising(x):
        return (x**power - root**power) * (10**log_kink if x > root else 1)

    assert root_between(rising, 0.0, 1.0, relative=1e-6) == pytest.approx(root, rel=2e-6, abs=0)
