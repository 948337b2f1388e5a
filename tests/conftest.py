"""Settings and fixtures for every test."""

import json
import os
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers
from processes import is_under_mpiexec, sharing_the_cores

# Tests run side by side and start several ranks, so threads would only fight. This must come before NumPy is loaded.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.pop("PYTHONUNBUFFERED", None)  # or the lines that ranks print would run into each other
os.environ.pop("TCC_FEM_TRACEBACK", None)  # the tests expect the short messages that users see
os.environ["TCC_FEM_MESH_CACHE"] = "0"  # no test reads or fills the meshes that the user keeps
os.environ["TCC_FEM_PROGRESS"] = "0"  # or what a command prints would depend on the machine's speed

settings.register_profile(
    "repeatable", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("repeatable")
# Even with a seed, Hypothesis draws constants from the source of whichever of our modules are loaded. Its examples
# would then change with the order of the tests and with every edit. It has no setting for that.
providers.is_local_module_file = lambda path: False

TESTS = Path(__file__).parent


def pytest_addoption(parser):
    parser.addoption("--all", action="store_true", help="run the slow tests too; '-m slow' runs them alone")


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers(config):
    """One for each core, but none on several ranks, and none for a single file, where they only delay the start."""
    is_one_file = len(config.args) == 1 and ".py" in config.args[0]
    return 0 if is_under_mpiexec() or is_one_file else None


def pytest_report_header(config):
    return None if runs_slow_tests(config) else "The slow tests are left out. --all runs everything."


def runs_slow_tests(config):
    """With --all, and whenever tests are chosen by marker, keyword or id."""
    options = config.option
    return options.all or options.markexpr or options.keyword or any("::" in each for each in config.args)


@pytest.hookimpl(tryfirst=True)  # before -m reads the markers
def pytest_collection_modifyitems(config, items):
    for prefix, period in slow_list():
        matches = [item for item in items if item.nodeid.startswith(f"tests/{prefix}")]
        for index, item in enumerate(matches):
            if period is None or index % period:
                item.add_marker("slow")
    if not runs_slow_tests(config):
        config.hook.pytest_deselected(items=[item for item in items if item.get_closest_marker("slow")])
        items[:] = [item for item in items if not item.get_closest_marker("slow")]


def slow_list():
    """Each line of slow.txt: the start of an id, and N if one in N of its tests stays in the quick run."""
    for line in (TESTS / "slow.txt").read_text(encoding="utf-8").splitlines():
        if line and not line.startswith("#"):
            prefix, _, period = line.partition(" except 1 in ")
            yield prefix, int(period) if period else None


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
    monkeypatch.delenv("PYTEST_ADDOPTS", raising=False)  # they are not meant for a pytest that a test starts
    if "PYTEST_XDIST_WORKER" in os.environ and not is_under_mpiexec():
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
