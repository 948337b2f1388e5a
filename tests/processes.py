"""Command lines for tests that need processes of their own."""

import fcntl
import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

from tcc_fem.cli.process import SHARING_CORES

TCC_FEM = [sys.executable, "-m", "tcc_fem"]
TESTS = Path(__file__).parent
_locks = []


def is_under_mpiexec():
    """Whether MPICH's or Open MPI's launcher started this process."""
    return "PMI_RANK" in os.environ or "PMIX_RANK" in os.environ


def with_test_modules():
    """The environment for a script that imports the tests' own modules."""
    folders = [str(TESTS), os.environ.get("PYTHONPATH")]
    return os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, folders))}


@contextmanager
def sharing_the_cores(folder):
    """For the length of a test that runs beside others, until it calls `mpiexec`."""
    with open(folder / "turn", "w") as turn, open(folder / "cores", "w") as cores:
        _locks[:] = turn, cores
        _take(fcntl.LOCK_SH)
        try:
            yield
        finally:
            _locks.clear()


def _take(kind):
    turn, cores = _locks
    fcntl.flock(cores, fcntl.LOCK_UN)
    fcntl.flock(turn, fcntl.LOCK_EX)  # or short tests would keep a waiting one out for ever
    fcntl.flock(cores, kind)
    fcntl.flock(turn, fcntl.LOCK_UN)


def mpiexec(ranks):
    """The launcher of this environment, which matches its MPI library.

    Ranks spin while they wait, and crawl when they share a core. So other tests pause until this one ends.
    """
    if _locks:
        _take(fcntl.LOCK_EX)
    beside = Path(sys.executable).with_name("mpiexec")
    settings = [f"{name}={value}" for name, value in SHARING_CORES.items()]
    polite = ["env", *settings] if ranks > len(os.sched_getaffinity(0)) else []
    return [*polite, str(beside) if beside.exists() else shutil.which("mpiexec"), "-n", str(ranks)]


def assert_pass_on_ranks(ranks, files, chosen):
    """Run the tests of `files` that match the -k expression `chosen`, slow or not, on every rank together."""
    options = ["-q", "-x", "--all", "-p", "no:cacheprovider", "-k", chosen]
    command = [*mpiexec(ranks), sys.executable, "-m", "pytest", *options, *files.split()]
    done = subprocess.run(command, cwd=TESTS, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stdout[-5000:] + done.stderr[-2000:]
    assert done.stdout.count(" passed") == ranks
