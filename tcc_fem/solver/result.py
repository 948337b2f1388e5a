"""What a run gives back."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from dolfinx import fem
from numpy import ndarray

from tcc_fem.model.results import Summary
from tcc_fem.solver.output.history import FILE, HistoryTable
from tcc_fem.solver.output.writing import notebook_html


@dataclass(frozen=True)
class Result:
    """The outcome of `solve` or of `Analysis.run`, in SI units and kelvin. A notebook shows its main values.

    Attributes:
        summary: The dictionary that `summary.json` holds, the same on every rank. For instance,
            `summary["interfaces"]["joint"]["mean_jump"]` is in K. `tcc_fem.model.results` lists its keys.
        temperature: The field in K at the final time, on the mesh as it was split along the interfaces.
        folder: Where the files are, or None if none were written.
        timings: This rank's seconds, by phase, such as "mesh" and "solve".
        critical_mode: The real and imaginary parts of the temperature of the mode of `summary["stability"]`, or None.
    """

    summary: Summary
    temperature: fem.Function
    folder: Path | None = None
    timings: dict[str, float] = field(default_factory=dict)
    _table: HistoryTable | None = None
    critical_mode: tuple[fem.Function, fem.Function] | None = None

    @property
    def warnings(self) -> list[str]:
        """The reasons to distrust this result, one for each cause. Read them before the numbers."""
        return self.summary["warnings"]

    @cached_property
    def history(self) -> dict[str, ndarray]:
        """The columns of `history.csv` by heading, such as "time [s]" and "probes.tc1 [K]". Empty if steady."""
        return {} if self._table is None else self._table.columns(self.folder)

    def _repr_html_(self) -> str:
        has_history = self.folder is None or (self.folder / FILE).exists()  # the results may have been removed since
        return notebook_html(self.summary, self.history if has_history else {})
