"""`tcc-fem validate`: the papers' comparisons, recomputed."""

import argparse
from dataclasses import asdict
from typing import Any

from tcc_fem import __version__
from tcc_fem.cli import console
from tcc_fem.errors import ConvergenceError, InputError, suggest
from tcc_fem.io.results import ResultFolder, write_json
from tcc_fem.report import Page
from tcc_fem.validation import COMPARISONS, Comparison

_HEADER = ["Quantity", "Published", "Computed", "Difference\n%", "Allowed\n%", "Result"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(COMPARISONS)} (default: all)")
    parser.add_argument(
        "--out", metavar="DIR", default="validate-results", help="folder for the report and figures (%(default)s)"
    )


def run(args: argparse.Namespace) -> None:
    for name in args.names:
        if name not in COMPARISONS:
            raise InputError(f"There is no comparison '{name}'. {suggest(name, COMPARISONS)}")
    with ResultFolder(args.out) as folder:
        comparisons = {name: COMPARISONS[name]() for name in args.names or COMPARISONS}
        summary = _summary(comparisons)
        write_json(folder, "summary.json", summary)
        _page(comparisons).write(folder)
        with folder.writing():
            for name, comparison in comparisons.items():
                for number, figure in enumerate(comparison.figures, 1):
                    folder.path(f"{name}-{number}.svg").write_text(figure.svg, encoding="utf-8")
    for name, comparison in comparisons.items():
        console.say(f"{comparison.title} ({name}): {comparison.source}")
        console.say(console.format_table(_HEADER, _rows(comparison)))
        console.say(comparison.remark and f"{comparison.remark}\n")
    console.say(f"{_verdict(comparisons)} The figures are in {folder.target / 'report.html'}.")
    if args.json:
        console.print_json(summary)
    if failed := [name for name, comparison in comparisons.items() if not comparison.passed]:
        raise ConvergenceError(f"The published values were not reproduced in: {', '.join(failed)}.")


def _rows(comparison: Comparison) -> list[list[Any]]:
    def percent(share: float | None) -> str | None:
        return None if share is None else f"{round(100 * share, 2) + 0.0:.2f}"

    results = {True: "agrees", False: "DIFFERS", None: ""}
    return [
        [x.quantity, x.published, x.computed, percent(x.difference), percent(x.tolerance), results[x.passed]]
        for x in comparison.checks
    ]


def _verdict(comparisons: dict[str, Comparison]) -> str:
    judged = [check.passed for each in comparisons.values() for check in each.checks if check.passed is not None]
    return f"{sum(judged)} of the {len(judged)} values that are judged agree with the papers."


def _summary(comparisons: dict[str, Comparison]) -> dict[str, Any]:
    entries = {
        name: {
            "title": each.title,
            "source": each.source,
            "remark": each.remark,
            "passed": each.passed,
            "checks": [asdict(x) | {"difference": x.difference, "passed": x.passed} for x in each.checks],
        }
        for name, each in comparisons.items()
    }
    passed = all(each.passed for each in comparisons.values())
    return {"format": 1, "version": __version__, "passed": passed, "comparisons": entries}


def _page(comparisons: dict[str, Comparison]) -> Page:
    page = Page("Validation", _verdict(comparisons))
    for comparison in comparisons.values():
        page.section(comparison.title)
        page.text(f"{comparison.source}. {comparison.remark}")
        page.figures(*comparison.figures)
        page.table(_HEADER, _rows(comparison))
    return page
