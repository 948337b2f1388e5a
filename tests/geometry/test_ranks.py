"""The stored cases, and a sample of the other tests of this folder, again on two ranks."""

from mpi4py import MPI

import pytest
from processes import assert_pass_on_ranks

SAMPLE = [
    "test_drawn_cases",
    "test_peer and not after_refining",
    "gap_from_a_geometry and mesh-outer-inner-2",
    "gap_from_a_finished_mesh and sphere and msh1-0-radiation",
    "fit_in_3d and relieved and msh1-0",
    "washer and extruded",
    "split_ring",
    "test_together",
    "tapping_hole and axisymmetric",
    "wholly_inside and Volume-geo",
    "plane_reliefs",
]


@pytest.mark.skipif(MPI.COMM_WORLD.size > 1, reason="already on several ranks")
def test_on_two_ranks():
    chosen = " or ".join(f"({each})" for each in SAMPLE)
    assert_pass_on_ranks(2, "geometry", chosen)
