"""The time and memory of whole processes."""

import json
import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from tcc_fem.cli.console import format_table

# A child inherits its parent's peak memory, so a small process stands between it and this one.
_WATCHER = """
import os, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ), 0)
print("", time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, file=sys.stderr)
sys.exit(status != 0)
"""


@dataclass
class Run:
    seconds: float
    cpu_seconds: float
    mebibytes: float
    output: str

    @property
    def summary(self):
        return json.loads(self.output)


def timed(command, folder, threads=1, variables=None):
    """Wall time, CPU time, and the peak resident size of the largest process."""
    environment = os.environ | dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), str(threads))
    environment |= variables or {}
    watched = [sys.executable, "-S", "-c", _WATCHER, *command]
    done = subprocess.run(watched, cwd=folder, env=environment, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{command} failed:\n{done.stderr}{done.stdout[-2000:]}")
    return Run(*map(float, done.stderr.split()[-3:]), done.stdout)


def best(command, folder, repeats, threads=1, variables=None):
    """The quickest of some runs. Every program gets the same number."""
    return min((timed(command, folder, threads, variables) for _ in range(repeats)), key=lambda run: run.seconds)


def launcher(ranks):
    return [Path(sys.executable).with_name("mpiexec"), "-n", str(ranks)] if ranks > 1 else []


def solve(case, ranks=1, repeats=1, options=(), variables=None):
    """`tcc-fem solve`, with its default output."""
    command = [*launcher(ranks), sys.executable, "-m", "tcc_fem", "solve", case.name, "--json", "--timings", *options]
    return best(command, case.parent, repeats, variables=variables)


def show(title, header, rows):
    """Print a table, with three figures."""
    rows = [[float(f"{each:.3g}") if isinstance(each, float) else each for each in row] for row in rows]
    print(f"\n{title}\n{format_table(header, rows)}", flush=True)


def check(what, found, expected, tolerance):
    """A time counts only with the right answer."""
    if not abs(found - expected) <= tolerance:
        sys.exit(f"{what} is {found}, not {expected} ± {tolerance}.")
