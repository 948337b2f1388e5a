"""The stored cases, and a sample of the other tests of this folder, again on two ranks."""

import subprocess
import sys
from pathlib import Path

from mpi4py import MPI

import pytest
from processes import mpiexec

SAMPLE = [
    "test_drawn_cases",
    "test_peer and not after_refining",
    "gap_from_a_geometry and mesh-outer-inner-2",
    "gap_from_a_finished_mesh and sphere and msh1-0-radiation",
    "fit_in_3d and relieved and msh1-0",
    "washer and extruded",
    "split_ring",
    "tapping_hole and axisymmetric",
    "wholly_inside and Volume-geo",
    "plane_reliefs",
]


@pytest.mark.skipif(MPI.COMM_WORLD.size > 1, reason="already on several ranks")
def test_on_two_ranks():
    chosen = " or ".join(f"({each})" for each in SAMPLE)
    options = ["-q", "-x", "-p", "no:cacheprovider", "-p", "no:xdist", "-k", chosen]
    command = [*mpiexec(2), sys.executable, "-m", "pytest", *options, "geometry"]
    done = subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stdout[-5000:] + done.stderr[-2000:]
    assert done.stdout.count(" passed") == 2
