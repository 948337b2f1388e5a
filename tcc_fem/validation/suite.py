"""All the comparisons, and the call that runs them."""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import TypedDict

from tcc_fem import __version__
from tcc_fem.errors import InputError, suggest
from tcc_fem.io.results import ResultFolder, write_json
from tcc_fem.report.validation import validation_page
from tcc_fem.validation import measurements, nickel, sliding, theory, yovanovich
from tcc_fem.validation.comparison import Comparison

FORMAT = 1

#: The function that recomputes each comparison, by name.
COMPARISONS = {
    "cmy-fit": theory.cmy_fit,
    "steel-in-air": yovanovich.steel_in_air,
    "molybdenum-on-copper": yovanovich.molybdenum_on_copper,
    "nickel": nickel.nickel,
    "tool-steel": theory.tool_steel,
    "gw-fits": theory.gw_fits,
    "boltzmann": theory.boltzmann,
    "sliding": sliding.sliding,
    "vacuum": measurements.vacuum,
    "gas": measurements.gas,
    "crowned": measurements.crowned,
    "greases": measurements.greases,
}


class CheckSummary(TypedDict):
    """A `Check`, as JSON."""

    quantity: str
    published: float | None
    computed: float
    tolerance: float | None
    difference: float | None
    passed: bool | None


class ComparisonSummary(TypedDict):
    """A `Comparison`, as JSON."""

    title: str
    source: str
    remark: str
    passed: bool
    checks: list[CheckSummary]


class ValidationSummary(TypedDict):
    """What `tcc-fem validate --json` prints."""

    format: int
    version: str
    passed: bool
    comparisons: dict[str, ComparisonSummary]


@dataclass(frozen=True)
class Validation:
    """The outcome of `validate`.

    Attributes:
        comparisons: Each comparison by name, with its checks and figures.
    """

    comparisons: dict[str, Comparison]

    @property
    def failed(self) -> list[str]:
        """The names of the comparisons in which a judged value differs by more than it may."""
        return [name for name, comparison in self.comparisons.items() if not comparison.passed]

    @property
    def summary(self) -> ValidationSummary:
        """The JSON document."""
        entries = {name: _summary_of(comparison) for name, comparison in self.comparisons.items()}
        return {"format": FORMAT, "version": __version__, "passed": not self.failed, "comparisons": entries}


def validate(names: str | Sequence[str] = (), *, out: str | Path | None = None) -> Validation:
    """Recompute the papers' comparisons, as `tcc-fem validate` does.

    Args:
        names: Keys of `COMPARISONS`; by default, all.
        out: A folder for `summary.json`, `report.html` and the figures. By default nothing is written.

    Returns:
        The comparisons. One that fails is listed in `failed`, and raises no error.

    >>> validate("cmy-fit").failed
    []
    """
    names = [names] if isinstance(names, str) else names
    for name in names:
        if name not in COMPARISONS:
            raise InputError(f"There is no comparison '{name}'. {suggest(name, COMPARISONS)}")
    with nullcontext() if out is None else ResultFolder(out) as folder:
        result = Validation({name: COMPARISONS[name]() for name in names or COMPARISONS})
        if folder:
            _write(folder, result)
    return result


def _summary_of(comparison: Comparison) -> ComparisonSummary:
    checks = [
        CheckSummary(
            quantity=check.quantity,
            published=check.published,
            computed=check.computed,
            tolerance=check.tolerance,
            difference=check.difference,
            passed=check.passed,
        )
        for check in comparison.checks
    ]
    return ComparisonSummary(
        title=comparison.title,
        source=comparison.source,
        remark=comparison.remark,
        passed=comparison.passed,
        checks=checks,
    )


def _write(folder: ResultFolder, result: Validation) -> None:
    figures = {name: comparison.figures for name, comparison in result.comparisons.items()}
    write_json(folder, "summary.json", result.summary)
    validation_page(result.summary, figures).write(folder)
    with folder.writing():
        for name in figures:
            for number, figure in enumerate(figures[name], 1):
                folder.path(f"{name}-{number}.svg").write_text(figure.svg, encoding="utf-8")
