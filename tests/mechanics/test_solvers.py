"""Every way to solve the elastic steps gives one answer. The peer is the assembled matrix, with PETSc's solver."""

import numpy as np
import pytest
from assemblies import HARD, ROUGH, analysis, at_points, blocks
from hypothesis import given, settings
from hypothesis import strategies as st

from tcc_fem.core.parallel.exchange import total
from tcc_fem.solver.mechanics import condensed, factored, stiffness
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
