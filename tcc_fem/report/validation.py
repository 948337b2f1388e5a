"""The tables and the page of `validate`, from its summary."""

from collections.abc import Mapping, Sequence
from typing import Any

from tcc_fem.report.page import Page
from tcc_fem.report.svg import Figure
from tcc_fem.report.tables import ResultTable, TableColumn

_RESULTS = {True: "agrees", False: "DIFFERS", None: ""}
_COLUMNS = [
    TableColumn("Quantity", "quantity"),
    TableColumn("Published", "published"),
    TableColumn("Computed", "computed"),
    TableColumn("Difference", "difference", "%", 100, decimals=2),
    TableColumn("Allowed", "tolerance", "%", 100, decimals=2),
    TableColumn("Result", lambda check: _RESULTS[check["passed"]]),
]


def checks_table(comparison: Mapping[str, Any]) -> ResultTable:
    """Our values beside the paper's, for one comparison of the summary."""
    return ResultTable(_COLUMNS, comparison["checks"])


def verdict(summary: Mapping[str, Any]) -> str:
    """How many values agree, as a sentence."""
    checks = [check for comparison in summary["comparisons"].values() for check in comparison["checks"]]
    judged = [check["passed"] for check in checks if check["passed"] is not None]
    return f"{sum(judged)} of the {len(judged)} values that are judged agree with the papers."


def validation_page(summary: Mapping[str, Any], figures: Mapping[str, Sequence[Figure]]) -> Page:
    """A section for each comparison, with the figures of that name."""
    page = Page("Validation", verdict(summary))
    for name, comparison in summary["comparisons"].items():
        page.section(comparison["title"])
        page.text(f"{comparison['source']}. {comparison['remark']}")
        page.figures(*figures[name])
        page.add_table(checks_table(comparison))
    return page
