"""The history of a transient: a row of values for each step."""

import csv
from array import array
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy import ndarray

from tcc_fem.io.results import CsvWriter, ResultFolder
from tcc_fem.model.results import State

FILE = "history.csv"
_COLUMNS = {
    "bodies": {"min_temperature": "K", "mean_temperature": "K", "max_temperature": "K"},
    "boundaries": {"heat_flow": "W", "mean_temperature": "K"},
    "interfaces": {
        "heat_into": "W",
        "mean_temperature": "K",
        "max_temperature": "K",
        "mean_conductance": "W/(m^2 K)",
        "mean_pressure": "Pa",
        "area": "m^2",
        "closed_area": "m^2",
        "contact_force": "N",
        "frictional_heat": "W",
        "mean_speed": "m/s",
        "partition": "-",
        "mean_flash_temperature_rise": "K",
        "max_wear": "m",
        "worn_volume": "m^3",
    },
}
# These come after all the others, whose places scripts and the histories of stopped runs rely on.
_LAST_COLUMNS = {
    "total_conductance": "W/K",
    "effective_conductance": "W/(m^2 K)",
    "conductance_per_bolt": "W/K",
    "max_pressure": "Pa",
}
_PER_METRE = {"W": "W/m", "W/K": "W/(m K)", "N": "N/m", "m^2": "m", "m^3": "m^2"}


class HistoryTable:
    """Rows that go to the results folder if there is one, so that they take no memory, and otherwise stay here.

    Args:
        folder: Where `history.csv` is written, or None.
        state: Any state of the run. It sets the columns.
        per_metre: Whether the model is plane, so that its flows are for each metre of depth.
    """

    def __init__(self, folder: ResultFolder | None, state: State, *, per_metre: bool) -> None:
        self.header = []
        for name, unit, _ in _cells(0.0, state):
            self.header.append(f"{name} [{_PER_METRE.get(unit, unit) if per_metre else unit}]")
        self.writer = None if folder is None else CsvWriter(folder, FILE, self.header)
        if folder is not None and self.writer is not None:
            # A resumed run keeps the columns with which it began.
            del self.header[folder.on_root(lambda: _width_of(folder.path(FILE))) :]
            self.writer.header = self.header
        self._values = array("d")

    def add(self, time: float, state: State) -> None:
        """Add the row of one time."""
        row = [np.nan if value is None else value for _, _, value in _cells(time, state)]
        if self.writer is None:
            self._values.extend(row)
        else:
            self.writer.write(row[: len(self.header)])

    def columns(self, folder: Path | None) -> dict[str, ndarray]:
        """The columns by heading. `folder` is where the finished run's files are, if it wrote any."""
        if folder is None:
            rows = np.array(self._values).reshape(-1, len(self.header))
        else:
            with open(folder / FILE, encoding="utf-8", newline="") as file:
                _, *lines = csv.reader(file)
            rows = np.array([[float(cell or "nan") for cell in line] for line in lines])
        return dict(zip(self.header, rows.T, strict=True))


def _width_of(path: Path) -> int:
    with open(path, encoding="utf-8", newline="") as file:
        return len(next(csv.reader(file)))


def _cells(time: float, state: State) -> Iterator[tuple[str, str, float | None]]:
    """The name, unit and value of each column."""
    yield "time", "s", time
    for name, reading in state["probes"].items():
        yield f"probes.{name}", "K", reading
    yield from _cells_of("bodies", state["bodies"], _COLUMNS["bodies"])
    yield from _cells_of("boundaries", state["boundaries"], _COLUMNS["boundaries"])
    yield from _cells_of("interfaces", state["interfaces"], _COLUMNS["interfaces"])
    for name, enclosure in state.get("enclosures", {}).items():
        for surface, heat in enclosure["heat_into"].items():
            yield f"enclosures.{name}.heat_into.{surface}", "W", heat
    yield from _cells_of("interfaces", state["interfaces"], _LAST_COLUMNS)


def _cells_of(
    table: str, entries: Mapping[str, Mapping[str, Any]], units: Mapping[str, str]
) -> Iterator[tuple[str, str, float | None]]:
    """A pair of values makes two columns, which end in _1 and _2."""
    for name, values in entries.items():
        for key, unit in units.items():
            if key not in values:
                continue
            if isinstance(values[key], list):
                for side, value in enumerate(values[key], start=1):
                    yield f"{table}.{name}.{key}_{side}", unit, value
            else:
                yield f"{table}.{name}.{key}", unit, values[key]
