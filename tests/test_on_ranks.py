"""The tests of the plugin and the solver again under MPI, where every rank must see the same answer."""

from pathlib import Path

import pytest
from processes import assert_pass_on_ranks

#: For each run, its ranks, and a -k expression for each of its files. Starting a run takes seconds, so files share one.
RUNS = {
    "plugin-2": (
        2,
        {"interface": "not (offset_blocks or cosine or in_time or test_objects or test_gallery or test_linear_route)"},
    ),
    "solver-2": (
        2,
        {
            "solver/test_steady.py": "",
            "solver/test_refusals.py": "",
            "solver/test_odd_cases.py": "",
            "algebra/test_refilled.py": "freed",
            "solver/test_partition.py": "",
            "solver/test_transient.py": "closes or warms or bonded or (integral and time0)",
            "solver/test_unloading.py": "checkpoint or each_point",
            "enclosures/test_cases.py": "ranks_agree or jacobian",
        },
    ),
    "studies-2": (
        2,
        {
            "studies/test_derivatives.py": "series or adjoint or map or pressure",
            "stability": "agree or demo or quadrilateral or fastest",
            "wear": "not (ripple or agree or forecast or bad)",
        },
    ),
    "plugin-3": (
        3,
        {
            "interface/test_static.py": "cubes or slabs or four_bodies or concentric",
            "interface/test_objects.py": "",
            "interface/test_split_map.py": "",
            "interface/test_linear_route.py": "",
        },
    ),
    "solver-3": (
        3,
        {
            "solver/test_steady.py": "not (in_series and (2-1 or 1-2))",
            "solver/test_refusals.py": "",
            "solver/test_stakes.py": "fringe or resumed or max_gap or together",
            "solver/test_long_steps.py": "melts",
            "solver/test_conditions.py": "",
            "solver/test_varying_loads.py": "refusals or enclosure or position or map",
            "solver/test_layered_joints.py": "total or parts or spring",
            "solver/test_point_history.py": "",
        },
    ),
    "parts-3": (
        3,
        {
            "assembly/test_assemblies.py": "",
            "enclosures/test_cases.py": "ranks_agree or jacobian or covers or resumed or refusals",
            "mechanics/test_form.py": "refusals or enclosure or position or map",
            "mechanics/test_solvers.py": "",
            "algebra/test_linear.py": "",
            "algebra/test_refilled.py": "not freed",
            "algebra/test_exchange.py": "",
        },
    ),
    "multigrid-4": (4, {"interface/test_multigrid.py": "scipys or gamg or thickness"}),
    "partition-5": (5, {"solver/test_partition.py": ""}),
    "empty-ranks-6": (
        6,
        {"interface/test_static.py": "eight_cells", "solver/test_steady.py": "eight_cells or (heated_slabs and cell)"},
    ),
}


@pytest.mark.parametrize("run", RUNS)
def test_on_ranks(run):
    ranks, files = RUNS[run]
    chosen = [f"{Path(file).name} and ({words})" if words else Path(file).name for file, words in files.items()]
    assert_pass_on_ranks(ranks, " ".join(files), " or ".join(f"({each})" for each in chosen))


def test_a_quick_sample_on_two_ranks():
    files = "interface/test_static.py solver/test_steady.py"
    assert_pass_on_ranks(2, files, "eight_cells or four_bodies or (heated_slabs and cell)")
