"""`tcc-fem sweep`"""

import argparse

from tcc_fem.cli import console

_COLUMNS = 5  # results in one table, so that it fits a terminal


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
    from tcc_fem.report.studies import stacked

    vary = parse_variations(args.vary)
    overrides = parse_overrides(args.set)
    from tcc_fem.solver.studies import sweep

    out = args.out or default_folder(args.case)
    with console.Progress("Sweeping") as progress:
        study = sweep(
            args.case, vary, overrides=overrides, show=args.show, keep_going=args.keep_going, out=out, progress=progress
        )
    console.warn(*study.summary["warnings"])
    if args.json:
        console.print_json(study.summary)
    for start in range(0, len(study.shown), _COLUMNS):
        header, rows = study.table(study.shown[start : start + _COLUMNS])
        console.print_table([_narrow(stacked(heading)) for heading in header], rows)
    console.say(f"Every result is in {out}/sweep.csv, and the plots are in {out}/sweep.html")


def _narrow(heading: str) -> str:
    """The key on three lines: its table, the name and the field."""
    key, _, unit = heading.partition("\n")
    table, _, rest = key.partition(".")
    name, _, field = rest.rpartition(".")
    return "\n".join([table, name, field, unit] if name else ["", table, field, unit])
