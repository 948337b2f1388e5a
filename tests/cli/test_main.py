"""Exit statuses and messages, whatever a command does."""

import errno
import subprocess
import sys
import types

import pytest
from processes import TCC_FEM, mpiexec

import tcc_fem
from tcc_fem.cli import console
from tcc_fem.cli.main import COMMANDS
from tcc_fem.errors import ConvergenceError, InputError

# `tcc-fem solve`, with rank 1 failing while the others wait for it or carry on.
ONE_RANK_FAILS = """
import sys, types
from mpi4py import MPI
from tcc_fem.cli.main import main
from tcc_fem.errors import InputError

def run(args):
    if MPI.COMM_WORLD.rank == 1:
        raise {error}
    {others}

sys.modules["tcc_fem.cli.solve"] = types.SimpleNamespace(add_arguments=lambda parser: None, run=run)
sys.exit(main())
"""

# `tcc-fem solve`, in which Ctrl-C arrives where its exception is lost. The tidying lasts, and must not be cut short.
LOSES_CTRL_C = """
import signal, sys, time, types
from tcc_fem.cli.main import main

def in_a_library():
    try:
        signal.raise_signal(signal.SIGINT)
    except KeyboardInterrupt:
        pass

class in_a_finaliser:
    def __del__(self):
        signal.raise_signal(signal.SIGINT)

def run(args):
    try:
        {place}()
        time.sleep(60)
    finally:
        time.sleep(0.2)
        print("tidied", file=sys.stderr)

signal.signal(signal.SIGINT, signal.default_int_handler)
sys.modules["tcc_fem.cli.solve"] = types.SimpleNamespace(add_arguments=lambda parser: None, run=run)
sys.exit(main())
"""


@pytest.fixture
def solve_does(monkeypatch):
    def replace(run):
        module = types.SimpleNamespace(add_arguments=lambda parser: None, run=run)
        monkeypatch.setitem(sys.modules, "tcc_fem.cli.solve", module)

    return replace


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_has_help(command, name):
    status, out, _ = command(name, "--help")
    assert status == 0 and f"usage: tcc-fem {name}" in out and "--json" in out
    assert name in command("--help").out


@pytest.mark.parametrize(("words", "message"), [((), "Give a command"), (("solv",), "Did you mean 'solve'")])
def test_a_wrong_command_is_bad_input(command, words, message):
    status, out, err = command(*words)
    assert (status, out) == (2, "") and message in err


def test_the_version(command):
    assert command("--version", "--json").document == {"version": tcc_fem.__version__}


@pytest.mark.parametrize(
    ("error", "status", "message"),
    [
        (InputError("a.toml: [mesh] is missing"), 2, "error: a.toml: [mesh] is missing\n"),
        (ConvergenceError("no solution"), 1, "error: no solution\n"),
        (MemoryError(), 1, "Out of memory"),
        (OSError(errno.ENOSPC, "", "out"), 2, "out: No space left on device. Free some space"),
        (KeyboardInterrupt(), 130, "Interrupted.\n"),
    ],
)
def test_failures_are_short_messages(command, solve_does, error, status, message):
    def run(args):
        raise error

    solve_does(run)
    outcome = command("solve", "--json")
    assert outcome[:2] == (status, "") and message in outcome.err and outcome.err.count("\n") == 1


@pytest.mark.parametrize("place", ["in_a_library", "in_a_finaliser"])
def test_ctrl_c_ends_the_run_even_if_its_exception_is_dropped(place):
    program = LOSES_CTRL_C.format(place=place)
    done = subprocess.run([sys.executable, "-c", program, "solve"], capture_output=True, text=True, timeout=100)
    assert (done.returncode, done.stderr) == (130, "tidied\nInterrupted.\n")


def test_json_is_alone_on_standard_output(command, solve_does):
    def run(args):
        print("from Python")
        subprocess.run(["echo", "from a library"], check=True)
        console.say("a table")
        console.warn("a doubt", "a doubt")
        console.print_json({"h": 5000.0})

    solve_does(run)
    outcome = command("solve", "--json")
    assert outcome.document == {"h": 5000.0}
    assert outcome.err.splitlines() == ["from Python", "from a library", "warning: a doubt"]


def test_a_table_keeps_brackets_and_aligns_numbers():
    table = console.format_table(["Name", "Length\n[mm]"], [["[a.b]", 1234.567], ["c", None]])
    assert table.splitlines() == ["Name   Length", "         [mm]", "-----  ------", "[a.b]  1234.6", "c           -"]


def test_a_closed_pipe_is_no_error():
    with subprocess.Popen([*TCC_FEM, "--help"], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


@pytest.mark.parametrize(
    ("error", "others", "status", "message"),
    [
        ("InputError('no such body')", "pass", 2, "no such body"),
        ("KeyError('oops')", "MPI.COMM_WORLD.barrier()", 70, "internal error: KeyError"),
    ],
)
def test_a_failure_on_one_rank_ends_them_all(error, others, status, message):
    program = ONE_RANK_FAILS.format(error=error, others=others)
    done = subprocess.run(
        [*mpiexec(2), sys.executable, "-c", program, "solve"], capture_output=True, text=True, timeout=100
    )
    assert done.returncode == status and done.stderr.count(message) == 1 and "Traceback" not in done.stderr


@pytest.mark.parametrize("limit", ["RLIMIT_AS", "RLIMIT_DATA"])
def test_a_schedulers_memory_limit_is_left_for_the_solve(limit):
    script = (
        f"import mmap, resource; resource.setrlimit(resource.{limit}, (3 * 2**30,) * 2)\n"
        "from tcc_fem.cli import process; process.prepare()\n"
        "print(len(mmap.mmap(-1, 2**31, mmap.MAP_PRIVATE)))"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == f"{2**31}\n"
