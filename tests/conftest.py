"""Settings and fixtures for every test."""

import json
import os
from typing import NamedTuple

import pytest
from processes import sharing_the_cores

# Tests run side by side and start several ranks, so threads would only fight. This must come before NumPy is loaded.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.pop("TCC_FEM_TRACEBACK", None)  # the tests expect the short messages that users see


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def document(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


@pytest.fixture(autouse=True)
def _cores(tmp_path_factory, monkeypatch):
    monkeypatch.delenv("PYTEST_ADDOPTS", raising=False)  # a pytest that a test starts on several ranks has no workers
    if "PYTEST_XDIST_WORKER" in os.environ and "PMI_RANK" not in os.environ:
        with sharing_the_cores(tmp_path_factory.getbasetemp().parent):
            yield
    else:
        yield


@pytest.fixture
def command(capfd, tmp_path, monkeypatch):
    """Run `tcc-fem` in this process and in `tmp_path`."""
    from tcc_fem.cli.main import main

    monkeypatch.chdir(tmp_path)

    def run(*words):
        capfd.readouterr()
        status = main([str(word) for word in words])
        return Outcome(status, *capfd.readouterr())

    return run
