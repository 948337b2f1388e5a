"""`tcc-fem solve`: run the analysis of a case."""

import argparse
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from tcc_fem.cli import console
from tcc_fem.report.solve_tables import headlines, terminal_tables, timings_table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("case", type=Path, metavar="CASE.toml", help="the case file")
    parser.add_argument("--out", type=Path, metavar="DIR", help="the folder for the results (default: CASE-results)")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="replace a value of the case")
    parser.add_argument("--resume", action="store_true", help="take up an unfinished transient from its checkpoint")
    parser.add_argument("--timings", action="store_true", help="show where the time went")


def run(args: argparse.Namespace) -> None:
    from mpi4py import MPI

    from tcc_fem.core.parallel.errors import shared_errors
    from tcc_fem.io.case import load_case, parse_overrides

    comm = MPI.COMM_WORLD
    with shared_errors(comm):
        case = load_case(args.case, parse_overrides(args.set))

    from tcc_fem.io.results import default_folder
    from tcc_fem.solver import Analysis

    analysis = Analysis(case, comm)
    out = args.out or default_folder(args.case)
    console.warn(*analysis.warnings)
    result = analysis.run(out, args.resume)
    console.warn(*result.warnings)
    timings = {phase: comm.allreduce(seconds, MPI.MAX) for phase, seconds in sorted(result.timings.items())}
    timings = {phase: timings[phase] for phase in result.timings}
    if args.json:
        console.print_json(result.summary | ({"timings": timings} if args.timings else {}))
        return
    _print(result.summary)
    if args.timings:
        console.print_tables(timings_table(timings))
    console.say(f"Results are in {out}{'; open report.html there' if case.output.report else ''}.")


def _print(summary: Mapping[str, Any]) -> None:
    state = f"At {summary['time']:.6g} s, after {summary['steps']} steps" if "time" in summary else "Steady state"
    if "cycle" in summary:
        state += f" of the cycle that repeats, which took {summary['cycle']['search_cycles']} more to find"
    if jumps := summary.get("cycle_jumps"):
        state += f" and jumps over {jumps['skipped']:,} of {jumps['cycles']:,} cycles"
    ranks = "1 rank" if summary["ranks"] == 1 else f"{summary['ranks']} ranks"
    console.say(f"{state}; {summary['dofs']:,} unknowns on {ranks}.\n")
    console.print_tables(*terminal_tables(summary))
    for label, value in headlines(summary).items():
        console.say(f"{label}: {value}")
    console.say(f"Energy imbalance: {summary['energy_imbalance']:.1e} of the largest flow.")
