"""The course of a transient: a row of values for each step, and the peaks."""

from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy import ndarray

from tcc_fem.io.results import CsvWriter, ResultFolder
from tcc_fem.solver.summary import Document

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
    },
}


def columns(time: float, state: Document, *, per_metre: bool) -> Iterator[tuple[str, float]]:
    """The heading and value of each column. A pair of values makes two, which end in _1 and _2."""
    yield "time [s]", time
    yield from ((f"probes.{name} [K]", reading) for name, reading in state["probes"].items())
    for table, units in _COLUMNS.items():
        for name, values in state[table].items():
            for key in (key for key in units if key in values):
                unit = {"W": "W/m", "N": "N/m", "m^2": "m"}.get(units[key], units[key]) if per_metre else units[key]
                sides = (
                    zip(("_1", "_2"), values[key], strict=True)
                    if isinstance(values[key], list)
                    else [("", values[key])]
                )
                for side, value in sides:
                    yield f"{table}.{name}.{key}{side} [{unit}]", np.nan if value is None else value


class Table:
    """Rows that go to the results folder if there is one, so that they take no memory, and otherwise stay here."""

    def __init__(self, folder: ResultFolder | None, header: list[str]) -> None:
        self.header = header
        self._values = array("d")
        self.writer = None if folder is None else CsvWriter(folder, FILE, header)

    def write(self, row: list[float]) -> None:
        if self.writer is None:
            self._values.extend(row)
        else:
            self.writer.write(row)

    def kept(self) -> dict[str, ndarray]:
        return dict(zip(self.header, np.array(self._values).reshape(-1, len(self.header)).T, strict=True))


@dataclass
class Peaks:
    """The extremes so far, as plain values that a checkpoint can hold.

    Attributes:
        highest: By key, the highest value and the first time at which it was reached.
        lowest: The lowest temperature of each body.
    """

    highest: dict[str, list[float]] = field(default_factory=dict)
    lowest: dict[str, float] = field(default_factory=dict)

    def update(self, time: float, state: Document) -> None:
        for key, value in _watched(state):
            old = self.highest.setdefault(key, [value, time])
            # A rise within rounding is no new peak, or its time would depend on the number of ranks.
            old[:] = max(old[0], value), time if value > old[0] + 1e-9 * abs(old[0]) else old[1]
        for name, body in state["bodies"].items():
            self.lowest[name] = min(self.lowest.get(name, np.inf), body["min_temperature"])

    def add_to(self, state: Document) -> None:
        for name, body in state["bodies"].items():
            body["peak_temperature"], body["peak_time"] = self.highest[f"body {name}"]
        for name, interface in state["interfaces"].items():
            interface["peak_temperature"], interface["peak_time"] = self.highest.get(f"face {name}", (None, None))
            if flash := self.highest.get(f"flash {name}"):
                interface["peak_flash_temperature_rise"], interface["peak_flash_time"] = flash
        keys = ("peak_temperature", "peak_time")
        state["probe_peaks"] = {
            name: dict(zip(keys, self.highest[f"probe {name}"], strict=True)) for name in state["probes"]
        }


def _watched(state: Document) -> Iterator[tuple[str, float]]:
    yield from ((f"body {name}", body["max_temperature"]) for name, body in state["bodies"].items())
    yield from ((f"probe {name}", reading) for name, reading in state["probes"].items())
    for name, interface in state["interfaces"].items():
        if interface["area"]:
            yield f"face {name}", max(interface["max_temperature"])
            if "mean_flash_temperature_rise" in interface:
                yield f"flash {name}", interface["mean_flash_temperature_rise"]
