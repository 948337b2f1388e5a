"""Fixtures that behave alike on one rank and on several."""

import json

from mpi4py import MPI

import pytest

pytest.register_assert_rewrite("geometry.judging")


@pytest.fixture
def folder(tmp_path):
    """A temporary folder that is the same on every rank."""
    return MPI.COMM_WORLD.bcast(tmp_path)


@pytest.fixture
def document(command):
    """Run `tcc-fem ... --json`, and give every rank what rank 0 printed."""

    def run(*words):
        status, out, err = MPI.COMM_WORLD.bcast(tuple(command(*words, "--json")))
        assert status == 0, err
        return json.loads(out)

    return run
