"""A case solved for every combination of some values."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

from mpi4py import MPI

import numpy as np
from numpy.typing import NDArray

from tcc_fem.core.parallel.errors import shared_errors
from tcc_fem.errors import ConvergenceError, InputError
from tcc_fem.io.case import Case
from tcc_fem.io.case.document import plain
from tcc_fem.io.results import write_json
from tcc_fem.io.results.quantities import quantities, select
from tcc_fem.io.variations import MAX_RUNS, describe
from tcc_fem.model.findings import gist
from tcc_fem.report.studies import sweep_table, write_sweep_report
from tcc_fem.solver.studies.series import Progress, Solves, blaming


@dataclass(frozen=True)
class Sweep:
    """The outcome of `sweep`.

    Attributes:
        summary: The JSON document. Each of its "runs" has the "values" that were set and the solve's "summary".
        inputs: The values of each varied key, one for each run, as they were given.
        results: Each result by dotted key, such as "probes.tc1", in SI units; NaN where a run has none.
        units: The unit of each result.
        shown: The results that are plotted.
    """

    summary: dict[str, Any]
    inputs: dict[str, list[Any]]
    results: dict[str, NDArray[np.float64]]
    units: dict[str, str]
    shown: list[str]

    def table(self, keys: Iterable[str]) -> tuple[list[str], list[list[Any]]]:
        """The headings, and a row for each run, of the inputs and these results."""
        table = sweep_table(self, keys)
        return table.csv_header(), table.cells()


def sweep(
    case: Case | str | Path,
    vary: Mapping[str, Iterable[Any]],
    *,
    overrides: Mapping[str, Any] | None = None,
    show: Sequence[str] = (),
    keep_going: bool = False,
    out: str | Path | None = None,
    comm: MPI.Intracomm | None = None,
    progress: Progress | None = None,
) -> Sweep:
    """Solve a case for every combination of values. Collective.

    Args:
        case: A case or its file.
        vary: The values of each dotted key, such as `{"interfaces.joint.pressure": ["1 MPa", "2 MPa"]}`.
        overrides: Values by dotted key, for every run.
        show: The results to plot, by key; `*` matches anything. By default, the main ones that change.
        keep_going: Leave a run that finds no solution blank, with a warning, and do the rest.
        out: A folder for `sweep.csv`, `sweep.json` and `sweep.html`.
        comm: The ranks that share each solve; by default, all.
        progress: Called with the share that is done, and the values in hand.

    Returns:
        The inputs and results of every run, in SI units.

    Raises:
        InputError: Any of the cases is bad. All are read before the first is solved.
        ConvergenceError: A run found no solution.
    """
    lists = _lists(vary)
    # The first key changes fastest, so that each curve is a block of rows.
    points = [dict(zip(lists, values[::-1], strict=True)) for values in product(*reversed(lists.values()))]
    # The file need not have a value for a key that is varied.
    with blaming(f"With {describe(points[0])}"):
        solves = Solves(case, dict(overrides or {}) | points[0], comm)
    with shared_errors(solves.comm):
        for point in points[1:]:
            with blaming(f"With {describe(point)}"):
                solves.case(point)

    with solves.folder(out) as folder:
        runs: list[dict[str, Any]] = []
        for point in points:
            if progress:
                progress(len(runs) / len(points), describe(point))
            try:
                with blaming(f"With {describe(point)}"):
                    summary = solves.solve(solves.case(point))
            except ConvergenceError as error:
                if not keep_going:
                    raise ConvergenceError(f"{error}\nWith --keep-going, the other runs are kept.") from None
                runs.append({"values": point, "summary": None, "error": str(error)})
                continue
            if not any(run["summary"] for run in runs):
                select(quantities(summary), show)  # a mistyped key must not wait for the last run
            runs.append({"values": point, "summary": {key: value for key, value in summary.items() if key != "inputs"}})
        if not any(run["summary"] for run in runs):
            raise ConvergenceError(f"No run found a solution. {runs[0]['error']}")
        result = _collected(solves.heading("sweep") | {"vary": lists, "runs": runs, "warnings": _warnings(runs)}, show)
        if folder:
            write_json(folder, "sweep.json", result.summary)
            sweep_table(result, result.results).write_csv(folder, "sweep.csv")
            write_sweep_report(folder, solves.base, result)
    return result


def _lists(vary: Mapping[str, Iterable[Any]]) -> dict[str, list[Any]]:
    lists = {}
    for key, values in vary.items():
        if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
            raise InputError(f'{key}: give a list of values to sweep over, such as ["1 MPa", "2 MPa"].')
        lists[key] = plain(list(values))
    count = math.prod(map(len, lists.values()))
    if not lists or not count:
        raise InputError("A sweep needs a key and at least one value for it.")
    if count > MAX_RUNS:
        raise InputError(f"These values make {count:,} runs, and the limit is {MAX_RUNS:,}. Use fewer.")
    return lists


def _warnings(runs: list[dict[str, Any]]) -> list[str]:
    """Each warning once, with the figures of the first run that gave it, and the runs unless all gave just that."""
    givers: dict[Hashable, list[tuple[str, str]]] = {}
    for run in runs:
        for message in run["summary"]["warnings"] if run["summary"] else ():
            givers.setdefault(gist(message), []).append((describe(run["values"]), message))
    messages = [run["error"] for run in runs if "error" in run]
    for given in givers.values():
        label, message = given[0]
        others = f" and {len(given) - 1} more" if len(given) > 1 else ""
        is_common = len(given) == len(runs) and all(text == message for _, text in given)
        messages.append(message if is_common else f"With {label}{others}: {message}")
    return messages


def _collected(document: dict[str, Any], show: Sequence[str]) -> Sweep:
    found = [quantities(run["summary"]) if run["summary"] else {} for run in document["runs"]]
    every = {key: quantity for each in found for key, quantity in each.items()}
    results = {key: np.array([each[key].value if key in each else np.nan for each in found]) for key in every}
    shown = select(every, show)
    if not show:
        changing = [key for key in shown if np.nanmax(results[key]) - np.nanmin(results[key]) > every[key].noise]
        shown = changing or shown
    inputs = {key: [run["values"][key] for run in document["runs"]] for key in document["vary"]}
    return Sweep(document, inputs, results, {key: quantity.unit for key, quantity in every.items()}, shown)
