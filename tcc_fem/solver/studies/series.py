"""What the studies share: a series of solves that reuse what they can, and a folder for the outcome."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import Any

from mpi4py import MPI

from tcc_fem import __version__
from tcc_fem.core.parallel.errors import shared_errors
from tcc_fem.errors import ConvergenceError, InputError
from tcc_fem.io.case import Case, load_case
from tcc_fem.io.results import ResultFolder
from tcc_fem.io.results.quantities import Quantity, select
from tcc_fem.solver.analysis import Analysis

FORMAT = 1

type Progress = Callable[[float, str], None]


class Solves:
    """Solves one case after another. Collective.

    Attributes:
        base: The case from which the others are made.
    """

    def __init__(
        self, case: Case | str | Path, overrides: Mapping[str, Any] | None, comm: MPI.Intracomm | None
    ) -> None:
        self.comm = MPI.COMM_WORLD if comm is None else comm
        self._analysis: Analysis | None = None
        self._source = case
        self._overrides = dict(overrides or {})
        with shared_errors(self.comm):
            self.base = self.case({})

    def case(self, changes: Mapping[str, Any]) -> Case:
        """The case with further changes. Not collective."""
        if isinstance(self._source, Case):
            return self._source.with_overrides(self._overrides | dict(changes))
        return load_case(self._source, self._overrides | dict(changes))

    def solve(self, case: Case) -> dict[str, Any]:
        """The case's summary."""
        self._analysis = self._analysis.with_case(case) if self._analysis else Analysis(case, self.comm)
        return dict(self._analysis.run().summary)

    def folder(self, out: str | Path | None) -> AbstractContextManager[ResultFolder | None]:
        """Enter it before solving, so that a folder that cannot be written is found at once."""
        return nullcontext() if out is None else ResultFolder(out, self.comm)

    def heading(self, study: str) -> dict[str, Any]:
        """What a study's document starts with."""
        return {"format": FORMAT, "version": __version__, "study": study, "inputs": self.base.inputs}


def chosen_results(results: Mapping[str, Quantity], patterns: Sequence[str]) -> list[str]:
    """The results that are to be differentiated. By default the probes, or with none, the highest temperature."""
    if patterns:
        keys = [key for key in select(results, patterns) if results[key].unit != "s"]
        if not keys:
            raise InputError("The time of a peak is that of a step, so it has no derivative. Use the peak itself.")
        return keys
    field = "peak_temperature" if any(key.endswith(".peak_time") for key in results) else "max_temperature"
    hottest = max(select(results, [f"bodies.*.{field}"]), key=lambda key: round(results[key].value, 6))
    return [key for key in results if key.startswith("probes.")] or [hottest]


@contextmanager
def blaming(run: str) -> Iterator[None]:
    """Say which run of the study an error belongs to."""
    try:
        yield
    except (InputError, ConvergenceError) as error:
        kind = InputError if isinstance(error, InputError) else ConvergenceError
        raise kind(f"{run}: {error}") from error
