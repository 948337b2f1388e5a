"""The tests of the plugin and the solver again under MPI, where every rank must see the same answer."""

import pytest
from processes import assert_pass_on_ranks


@pytest.mark.parametrize(
    "ranks, files, chosen",
    [
        (2, "interface", "not (offset_blocks or cosine or in_time)"),
        (2, "solver/test_steady.py solver/test_refusals.py solver/test_odd_cases.py", ""),
        (2, "solver/test_transient.py", "closes or warms or bonded or (integral and time0)"),
        (3, "interface/test_static.py", "cubes or slabs or four_bodies or concentric"),
        (3, "interface/test_objects.py interface/test_split_map.py interface/test_linear_route.py", ""),
        (3, "solver/test_steady.py solver/test_refusals.py", "not (in_series and (2-1 or 1-2))"),
        (3, "solver/test_stakes.py", "fringe or resumed or max_gap"),
        (3, "solver/test_conditions.py", ""),
        (3, "assembly/test_assemblies.py", ""),
        (2, "enclosures/test_cases.py", "ranks_agree or jacobian"),
        (3, "enclosures", "not (any_counts or eighth or embree)"),
        (3, "solver/test_varying_loads.py mechanics/test_form.py", "refusals or enclosure or position or map"),
        (3, "solver/test_layered_joints.py", "total or parts or spring"),
        (3, "solver/test_point_history.py algebra/test_linear.py algebra/test_exchange.py", ""),
        (3, "mechanics/test_solvers.py", ""),
        (2, "solver/test_partition.py", ""),
        (2, "studies/test_derivatives.py", "series or adjoint or map or pressure"),
        (2, "stability", "agree or demo or quadrilateral or fastest"),
        (2, "wear", "not (ripple or agree or forecast or bad)"),
        (2, "solver/test_unloading.py", "checkpoint or each_point"),
        (4, "interface/test_multigrid.py", "scipys or gamg or thickness"),
        (5, "solver/test_partition.py", ""),
        (6, "interface/test_static.py solver/test_steady.py", "eight_cells or (heated_slabs and cell)"),
    ],
)
def test_on_ranks(ranks, files, chosen):
    assert_pass_on_ranks(ranks, files, chosen)


def test_a_quick_sample_on_two_ranks():
    files = "interface/test_static.py solver/test_steady.py"
    assert_pass_on_ranks(2, files, "eight_cells or four_bodies or (heated_slabs and cell)")
