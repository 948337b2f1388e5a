"""What a run gives back."""

import csv
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from dolfinx import fem
from numpy import ndarray

from tcc_fem.solver.output import history


@dataclass(frozen=True)
class Result:
    """The outcome of an analysis.

    Attributes:
        summary: The document of `summary.json`, the same on every rank.
        temperature: The field at the final time, on the mesh as it was split.
        folder: Where the files are, if any were written.
        timings: This rank's seconds, by phase.
    """

    summary: dict[str, Any]
    temperature: fem.Function
    folder: Path | None = None
    timings: dict[str, float] = field(default_factory=dict)
    _table: history.Table | None = None

    @property
    def warnings(self) -> list[str]:
        return self.summary["warnings"]

    @cached_property
    def history(self) -> dict[str, ndarray]:
        """The columns of `history.csv` by heading, such as "time [s]" and "probes.tc1 [K]". Empty if steady."""
        if self._table is None:
            return {}
        if self.folder is None:
            return self._table.kept()
        with open(self.folder / history.FILE, encoding="utf-8", newline="") as file:
            rows = [[float(cell or "nan") for cell in row] for row in list(csv.reader(file))[1:]]
        return dict(zip(self._table.header, np.array(rows).T, strict=True))
