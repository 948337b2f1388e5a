"""`tcc-fem validate`: the papers' comparisons, recomputed."""

import argparse
from pathlib import Path

from tcc_fem.cli import console
from tcc_fem.errors import ConvergenceError
from tcc_fem.report.validation import checks_table, verdict
from tcc_fem.validation import COMPARISONS, validate


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(COMPARISONS)} (default: all)")
    parser.add_argument(
        "--out", metavar="DIR", default="validate-results", help="folder for the report and figures (%(default)s)"
    )


def run(args: argparse.Namespace) -> None:
    result = validate(args.names, out=args.out)
    for name, comparison in result.summary["comparisons"].items():
        console.say(f"{comparison['title']} ({name}): {comparison['source']}")
        console.say(checks_table(comparison).text())
        console.say(f"{comparison['remark']}\n" if comparison["remark"] else "")
    console.say(f"{verdict(result.summary)} The figures are in {Path(args.out) / 'report.html'}.")
    if args.json:
        console.print_json(result.summary)
    if result.failed:
        raise ConvergenceError(f"The published values were not reproduced in: {', '.join(result.failed)}.")
