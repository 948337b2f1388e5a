"""`tcc-fem sweep`: solve a case for several values of its inputs."""

import argparse

from tcc_fem.cli import console
from tcc_fem.progress import phase


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--vary",
        action="append",
        required=True,
        metavar="KEY=VALUES",
        help="a list, as in 'interfaces.joint.pressure=1, 2, 5 MPa', or a range with its number of values, as in "
        "'…=1..5 MPa:9' or '…=0.1..10 MPa:9:log'; give it again for every combination",
    )
    parser.add_argument("--keep-going", action="store_true", help="leave a run that finds no solution blank")
    add_study_arguments(parser, "sweep")


def add_study_arguments(parser: argparse.ArgumentParser, study: str) -> None:
    parser.add_argument("case", metavar="CASE.toml", help="the case file")
    parser.add_argument("--set", action="append", metavar="KEY=VALUE", help="replace a value of the case, in every run")
    parser.add_argument(
        "--show", action="append", default=[], metavar="RESULT", help="a result to print and plot, such as 'probes.*'"
    )
    parser.add_argument("--out", metavar="DIR", help=f"where {study}.csv, .json and .html go (default: CASE-results)")


def run(args: argparse.Namespace) -> None:
    from tcc_fem.io.case import parse_overrides
    from tcc_fem.io.results import default_folder
    from tcc_fem.io.variations import parse_variations
    from tcc_fem.report.studies import sweep_terminal_tables

    vary = parse_variations(args.vary)
    overrides = parse_overrides(args.set)
    from tcc_fem.solver.studies import sweep

    out = args.out or default_folder(args.case)
    with phase("Sweeping") as progress:
        study = sweep(
            args.case, vary, overrides=overrides, show=args.show, keep_going=args.keep_going, out=out, progress=progress
        )
    console.warn(*study.summary["warnings"])
    if args.json:
        console.print_json(study.summary)
    console.print_tables(*sweep_terminal_tables(study))
    console.say(f"Every result is in {out}/sweep.csv, and the plots are in {out}/sweep.html")
