"""`tcc-fem sensitivity`: the derivatives of results by the inputs of a case."""

import argparse

from tcc_fem.cli import console


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_result_arguments(parser, "sensitivity")
    parser.add_argument(
        "--by",
        action="append",
        default=[],
        metavar="KEY",
        help="an input, or a pattern such as 'interfaces.*.conductance' (default: every physical input)",
    )


def add_result_arguments(parser: argparse.ArgumentParser, study: str) -> None:
    parser.add_argument("case", metavar="CASE.toml", help="the case file")
    parser.add_argument("--set", action="append", metavar="KEY=VALUE", help="replace a value of the case")
    parser.add_argument("--out", metavar="DIR", help=f"where {study}.csv, .json and .html go (default: CASE-results)")
    parser.add_argument(
        "--of",
        action="append",
        default=[],
        metavar="RESULT",
        help="a result, such as probes.tc1 or 'boundaries.*.heat_flow' (default: the probes, or else the highest "
        "temperature)",
    )


def run(args: argparse.Namespace) -> None:
    from tcc_fem.io.case import parse_overrides
    from tcc_fem.io.results import default_folder
    from tcc_fem.report.derivatives import sensitivity_terminal_tables

    overrides = parse_overrides(args.set)
    from tcc_fem.solver.studies import sensitivity

    out = args.out or default_folder(args.case)
    summary = sensitivity(args.case, args.of, args.by, overrides=overrides, out=out).summary
    console.warn(*summary["warnings"])
    if args.json:
        console.print_json(summary)
    console.print_tables(*sensitivity_terminal_tables(summary))
    console.say(f"Every derivative is in {out}/sensitivity.csv, and the plots are in {out}/sensitivity.html")
