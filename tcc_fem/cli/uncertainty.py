"""`tcc-fem uncertainty`: an interval on each result, from uncertain inputs."""

import argparse

from tcc_fem.cli import console
from tcc_fem.cli.sensitivity import add_result_arguments


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_result_arguments(parser, "uncertainty")
    parser.add_argument(
        "--uncertainty",
        action="append",
        default=[],
        metavar="KEY=U",
        help="a standard uncertainty, as in 'interfaces.*.conductance=20%%' or 'boundaries.cold.temperature=0.5 K'; "
        "or law, for the contact laws' own error (the default)",
    )
    parser.add_argument("--samples", type=int, default=0, metavar="N", help="check the intervals with N whole solves")
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="that of the samples (default: 0)")


def run(args: argparse.Namespace) -> None:
    from tcc_fem.io.case import parse_overrides
    from tcc_fem.io.results import default_folder
    from tcc_fem.report.derivatives import uncertainty_terminal_tables

    overrides = parse_overrides(args.set)
    from tcc_fem.solver.studies import uncertainty

    given = {key.strip(): amount.strip() for key, _, amount in (text.partition("=") for text in args.uncertainty)}
    out = args.out or default_folder(args.case)
    study = uncertainty(args.case, given, args.of, samples=args.samples, seed=args.seed, overrides=overrides, out=out)
    console.warn(*study.summary["warnings"])
    if args.json:
        console.print_json(study.summary)
    console.print_tables(*uncertainty_terminal_tables(study.summary))
    console.say(f"Every interval is in {out}/uncertainty.csv, and the plots are in {out}/uncertainty.html")
