"""`tcc-fem refine`: estimate the discretisation error of each result."""

import argparse

from tcc_fem.cli import console
from tcc_fem.cli.sweep import add_study_arguments
from tcc_fem.progress import phase


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--levels", type=int, default=3, metavar="N", help="solves, each with cells and steps half as long (default: 3)"
    )
    parser.add_argument("--only", choices=["mesh", "time"], help="refine the mesh alone, or the time step alone")
    add_study_arguments(parser, "refine")


def run(args: argparse.Namespace) -> None:
    from tcc_fem.io.case import parse_overrides
    from tcc_fem.io.results import default_folder
    from tcc_fem.report.studies import error_table, level_table
    from tcc_fem.solver.studies import refine

    out = args.out or default_folder(args.case)
    overrides = parse_overrides(args.set)
    with phase("Refining") as progress:
        study = refine(
            args.case, args.levels, only=args.only, overrides=overrides, show=args.show, out=out, progress=progress
        )
    console.warn(*study.summary["warnings"])
    if args.json:
        console.print_json(study.summary)
    console.print_tables(level_table(study.summary), error_table(study.summary, study.shown))
    console.say(f"Every result is in {out}/refine.csv and {out}/refine.html")
