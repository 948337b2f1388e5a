"""The `tcc-fem` command: choose a subcommand, run it, and turn failures into messages and exit statuses.

A subcommand is the module `tcc_fem.cli.<name>`, with `add_arguments(parser)` and `run(args)`. Only the chosen one is
imported.
"""

from __future__ import annotations

import argparse
import errno
import os
import sys
from collections.abc import Sequence
from contextlib import nullcontext
from importlib import import_module
from typing import NoReturn

from tcc_fem import __version__
from tcc_fem.cli import console, memory, process
from tcc_fem.cli.ticker import showing_progress
from tcc_fem.errors import OUR_FAULT, ConvergenceError, InputError, InternalError, suggest

COMMANDS = {
    "solve": "Run the analysis of a case file; also under mpiexec",
    "check": "Read a case or a mesh, and list bodies, boundaries and touching faces",
    "init": "Write a starter case, from a demo or from a mesh",
    "conductance": "Evaluate the interfaces of a case, with no mesh",
    "surface": "Find the roughness parameters of a measured profile or height map",
    "rig": "Run a virtual test column",
    "reduce": "Reduce the thermocouple log of a real test column",
    "validate": "Recompute the published comparisons",
    "sweep": "Solve a case for several values of an input, and tabulate the results",
    "refine": "Estimate the discretisation error of each result by refining the mesh",
    "fit": "Find a case's inputs, such as h, from measured temperatures",
    "sensitivity": "Rank the inputs of a case by their effect on a result, and map where h matters",
    "uncertainty": "Put an interval on each result, from uncertain inputs and the laws' own error",
}
# These never communicate, so under mpiexec one rank does the work and the files are written once.
_ON_ONE_RANK = {"conductance", "init", "reduce", "surface", "validate"}

NO_SOLUTION = 1
BAD_INPUT = 2
FAULT = 70
INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status: 0 done, 1 no solution, 2 bad input, 70 our fault, 130 interrupted.

    Args:
        argv: The arguments after `tcc-fem`. When they are given, the caller is a Python program: the process is left
            as it was found, and an unexpected exception is raised rather than summarised.
    """
    if argv is None:
        return memory.run_watched(lambda: _run(sys.argv[1:], own_process=True))
    return _run(list(argv), own_process=False)


def _run(words: list[str], *, own_process: bool) -> int:
    if own_process:
        process.prepare()
    ranks = process.Ranks()
    with console.session(json="--json" in words, root=ranks.rank == 0, restore=not own_process):
        try:
            _dispatch(words, ranks.rank)
            process.stop_interrupting()
            status = 0
            message = ""
        except (Exception, KeyboardInterrupt) as error:
            process.stop_interrupting()
            status, message = _explain(error)
            message = "\n".join([message, *getattr(error, "__notes__", [])])
            if status == FAULT and not own_process and ranks.size == 1 and not isinstance(error, InternalError):
                raise
        return ranks.finish(status, message)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}\nSee '{self.prog} --help'.")


def _dispatch(words: list[str], rank: int) -> None:
    name = next((word for word in words if word != "--json"), None)
    if name == "help" and len(words) == 2:
        return _dispatch([words[1], "--help"], rank)
    if name is None:
        raise InputError(f"Give a command.\n\n{_overview()}")
    if name in ("-h", "--help", "help"):
        return console.say(_overview())
    if name in ("-V", "--version"):
        if "--json" in words:
            return console.print_json({"version": __version__})
        return console.say(f"tcc-fem {__version__}")
    if name not in COMMANDS:
        raise InputError(f"There is no command '{name}'. {suggest(name, COMMANDS)}")
    if name in _ON_ONE_RANK and rank:
        return None

    command = import_module(f"tcc_fem.cli.{name}")
    parser = _Parser(prog=f"tcc-fem {name}", description=f"{COMMANDS[name]}.", allow_abbrev=False)
    command.add_arguments(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON document, in SI units, and nothing else")
    parser.add_argument("--quiet", action="store_true", help="show no progress")
    words.remove(name)
    try:
        args = parser.parse_args(words)
    except SystemExit:  # --help
        return None
    is_quiet = args.quiet or rank > 0 or os.environ.get("TCC_FEM_PROGRESS") == "0"
    with nullcontext() if is_quiet else showing_progress():
        command.run(args)
    return None


def _overview() -> str:
    commands = "\n".join(f"  {name:<12} {summary}" for name, summary in COMMANDS.items())
    return (
        "usage: tcc-fem COMMAND [options]\n\nThermal contact conductance for DOLFINx.\n\n"
        f"commands:\n{commands}\n\n"
        "'tcc-fem COMMAND --help' lists a command's options, and 'tcc-fem --version' gives the version.\n"
        "Exit status: 0 done, 1 no solution, 2 bad input, 70 a fault of ours."
    )


def _explain(error: BaseException) -> tuple[int, str]:
    """The exit status and the message for a failure."""
    import traceback

    trace = "".join(traceback.format_exception(error)) if os.environ.get("TCC_FEM_TRACEBACK") else ""
    if isinstance(error, KeyboardInterrupt) or process.was_interrupted():
        return INTERRUPTED, f"{trace}Interrupted."
    if memory.has_run_out(error):
        return NO_SOLUTION, f"{trace}error: Out of memory. {memory.remedy()}"
    # PETSc wraps what is raised inside its callbacks, so look at the causes too.
    cause: BaseException | None = error
    while cause is not None:
        if isinstance(cause, InternalError):
            return FAULT, f"{trace}internal error: {cause}"
        if isinstance(cause, ConvergenceError):
            return NO_SOLUTION, f"{trace}error: {cause}"
        if isinstance(cause, InputError):
            return BAD_INPUT, f"{trace}error: {cause}"
        if isinstance(cause, OSError):
            return BAD_INPUT, f"{trace}error: {_os_message(cause)}"
        cause = cause.__cause__
    place = traceback.extract_tb(error.__traceback__)[-1]
    detail = " ".join(str(error).split())[:400]
    return FAULT, (
        f"{trace}internal error: {type(error).__name__}: {detail} ({os.path.basename(place.filename)}:{place.lineno})\n"
        f"{OUR_FAULT}"
    )


def _os_message(error: OSError) -> str:
    remedies = {
        errno.ENOSPC: " Free some space, or choose another folder with --out.",
        errno.EDQUOT: " Free some space, or choose another folder with --out.",
        errno.EROFS: " Choose another folder with --out.",
        errno.EACCES: " Check its permissions.",
    }
    where = f"{error.filename}: " if error.filename else ""
    reason = os.strerror(error.errno) if error.errno else str(error)
    return f"{where}{reason}.{remedies.get(error.errno or 0, '')}"
