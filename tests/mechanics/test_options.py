"""A case's PETSc options reach the elastic solve, and its warnings are given once."""

import pytest
from assemblies import ALLOY, STEEL, analysis, at_points, blocks

from tcc_fem import ConvergenceError, InputError


def solve(**options):
    """The elastic solve's iterations, for blocks whose pressure is uniform."""
    run = analysis(*blocks("triangle"), solver__petsc_options=options)
    summary = run.run().summary
    assert at_points(run)["pressure"] == pytest.approx(2e6, rel=1e-6)
    return summary["mechanics"]["linear_iterations"]


@pytest.mark.parametrize("krylov", ["cg", "bcgs"])
def test_options_with_the_prefix_choose_the_elastic_solver(krylov):
    assert solve(mechanics_pc_type="jacobi", mechanics_ksp_type=krylov) > 3 * solve()


def test_options_without_it_are_for_the_heat_alone():
    assert solve(pc_type="jacobi", ksp_max_it=1000) == solve()


def test_options_that_do_not_work_are_named():
    with pytest.raises(InputError, match=r"petsc_options.*nonsense"):
        solve(mechanics_pc_type="nonsense")
    with pytest.raises(ConvergenceError, match="remove the mechanics_ options"):
        solve(mechanics_pc_type="none", mechanics_ksp_max_it=1)


def test_materials_with_no_expansion_share_one_warning():
    lower, upper = ({key: value for key, value in each.items() if key != "expansion"} for each in (STEEL, ALLOY))
    warnings = analysis(*blocks("triangle", lower=lower, upper=upper)).run().summary["warnings"]
    (warning,) = (each for each in warnings if "expansion" in each)
    assert warning.count(".expansion") == 2


def test_the_case_chooses_the_heats_preconditioner():
    data, grid = blocks("triangle", lower=STEEL | {"expansion": 0}, upper=STEEL | {"expansion": 0})
    data["boundaries"]["top"]["temperature"] = "400 K"
    summary = analysis(data, grid, solver__preconditioner="gamg").run().summary
    assert summary["solver"]["preconditioner"] == "gamg"
    # Resistances in series, for a metre of depth.
    assert summary["boundaries"]["top"]["heat_flow"] == pytest.approx(100 * 0.01 / (0.02 / 16 + 1 / 5000), rel=1e-6)
    with pytest.raises(InputError, match=r"solver.preconditioner.*uses none"):
        analysis(data, grid, solver__preconditioner="gamg", solver__method="direct")
    with pytest.raises(InputError, match=r"solver.preconditioner.*pc_type"):
        analysis(data, grid, solver__preconditioner="gamg", solver__petsc_options={"pc_type": "lu"})
