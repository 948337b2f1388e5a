"""A case solved on finer and finer meshes and time steps, to find the discretisation error of each result."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

from mpi4py import MPI

from tcc_fem.core.parallel.errors import shared_errors
from tcc_fem.errors import InputError
from tcc_fem.io.case import Case
from tcc_fem.io.results import write_json
from tcc_fem.io.results.quantities import quantities, select
from tcc_fem.model.findings import gist
from tcc_fem.report.studies import refinement_csv_table, write_refinement_report
from tcc_fem.solver.studies.richardson import Estimate, estimate
from tcc_fem.solver.studies.series import Progress, Solves, blaming

MAX_LEVELS = 8
_TIME_ORDER = 2
_TOLERANCE = 1e-3  # of time steps, when the case gives none
_LEAST_BYTES = 500  # for each unknown; a solve takes more, so a study that is refused could not have run


@dataclass(frozen=True)
class Refinement:
    """The outcome of `refine`.

    Attributes:
        summary: The JSON document, with the "levels" that were solved and the "results".
        results: The estimate for each result by dotted key, such as "probes.tc1", in SI units.
        units: The unit of each result.
        shown: The results that are plotted.
    """

    summary: dict[str, Any]
    results: dict[str, Estimate]
    units: dict[str, str]
    shown: list[str]


def refine(
    case: Case | str | Path,
    levels: int = 3,
    *,
    only: str | None = None,
    overrides: Mapping[str, Any] | None = None,
    show: Sequence[str] = (),
    out: str | Path | None = None,
    comm: MPI.Intracomm | None = None,
    progress: Progress | None = None,
) -> Refinement:
    """Solve a case as it is, and then with its cells and time steps halved again and again. Collective.

    Args:
        case: A case or its file.
        levels: The number of solves. With 2, the order of convergence is assumed and not observed.
        only: "mesh" or "time", to refine that alone.
        overrides: Values by dotted key, for every level.
        show: The results to plot, by key; `*` matches anything. By default, the main ones.
        out: A folder for `refine.csv`, `refine.json` and `refine.html`.
        comm: The ranks that share each solve; by default, all.
        progress: Called with the share that is done, and the level in hand.

    Returns:
        Each result at each level, with its estimated error, in SI units.
    """
    if type(levels) is not int or not 2 <= levels <= MAX_LEVELS:
        raise InputError(f"A refinement study has 2 to {MAX_LEVELS} levels, not {levels!r}.")
    if only not in (None, "mesh", "time"):
        raise InputError(f"Refine only 'mesh' or only 'time', not {only!r}.")
    solves = Solves(case, overrides, comm)
    base = solves.base
    if base.mesh is None:
        raise base.error("mesh", "a refinement study needs this table. Add it.")
    if only == "time" and base.time is None:
        raise base.error("time", "the case is steady, so it has no time step to refine.")
    changes = [_changes(base, level, only) for level in range(levels)]
    cases = []
    for level, change in enumerate(changes):
        with shared_errors(solves.comm), blaming(f"At level {level + 1}"):
            cases.append(solves.case(change))

    with solves.folder(out) as folder:
        summaries: list[dict[str, Any]] = []
        for level, each in enumerate(cases):
            if progress:
                progress((4**level - 1) / (4**levels - 1), f"level {level + 1} of {levels}")
            with blaming(f"At level {level + 1}"):
                summaries.append(solves.solve(each))
            if level == 0:
                select(quantities(summaries[0]), show)  # a mistyped key must not wait for the last level
                if only != "time":
                    _check_memory(summaries[0], levels, solves.comm)
        orders = []
        if only != "time":
            orders.append(base.mesh.degree + 1)
        if only != "mesh" and base.time is not None:
            orders.append(_TIME_ORDER)
        result = _collected(solves.heading("refine"), changes, summaries, min(orders), show)
        if folder:
            write_json(folder, "refine.json", result.summary)
            refinement_csv_table(result.summary).write_csv(folder, "refine.csv")
            write_refinement_report(folder, base, result.summary, result.shown)
    return result


def _changes(case: Case, level: int, only: str | None) -> dict[str, Any]:
    changes: dict[str, Any] = {}
    if case.mesh and only != "time":
        changes["mesh.refine"] = case.mesh.refine + level
    if case.time and only != "mesh":
        if case.time.step:
            changes["time.step"] = case.time.step / 2**level
        else:  # the estimate that chooses the steps grows as their square
            changes["time.tolerance"] = (case.time.tolerance or _TOLERANCE) / 4**level
    return changes


def _check_memory(summary: Mapping[str, Any], levels: int, comm: MPI.Intracomm) -> None:
    """Being killed for want of memory would give no message."""
    dofs = summary["dofs"] * 2 ** (summary["dimension"] * (levels - 1))
    machines = dict(comm.allgather((os.uname().nodename, os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))))
    if dofs * _LEAST_BYTES > (memory := sum(machines.values())):
        raise InputError(
            f"Level {levels} would have up to {dofs:.2g} unknowns, too many for {memory / 1e9:.0f} GB of memory. "
            "Use fewer --levels, or start from a coarser mesh."
        )


def _collected(
    heading: dict[str, Any],
    changes: list[dict[str, Any]],
    summaries: list[dict[str, Any]],
    order: int,
    show: Sequence[str],
) -> Refinement:
    found = [quantities(summary) for summary in summaries]
    every = {key: quantity for key, quantity in found[-1].items() if all(key in each for each in found)}
    results = {key: estimate([each[key].value for each in found], order, every[key].noise) for key in every}

    # A warning of both the first level and the last is told with the figures of the last.
    warnings = list({gist(text): text for text in [*summaries[0]["warnings"], *summaries[-1]["warnings"]]}.values())
    # The time of a peak jumps from step to step, and along a plateau.
    if unsettled := [key for key, each in results.items() if each.errors is None and every[key].unit != "s"]:
        warnings.append(
            f"These results are not converging, so their error is unknown: {', '.join(unsettled[:8])}"
            f"{', …' if len(unsettled) > 8 else ''}. Either the case's mesh or step is too coarse (add a level), or "
            "the exact value is infinite, as at a sharp corner between fixed temperatures."
        )
    steps = [summary.get("steps", 0) for summary in summaries]
    if "time.tolerance" in changes[0] and any(fine < 1.5 * coarse for coarse, fine in pairwise(steps)):
        warnings.append(
            f"The levels took {', '.join(map(str, steps))} time steps, so the steps were hardly refined and their "
            "error may be missed. Give time.step, which is then halved at each level."
        )
    levels = [
        {"values": change, "summary": {key: value for key, value in summary.items() if key != "inputs"}}
        for change, summary in zip(changes, summaries, strict=True)
    ]
    units = {key: quantity.unit for key, quantity in every.items()}
    listed = {key: {"unit": units[key], **asdict(each)} for key, each in results.items()}
    document = heading | {"levels": levels, "results": listed, "warnings": warnings}
    return Refinement(document, results, units, select(every, show))
