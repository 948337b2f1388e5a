"""The highest and lowest temperatures of a transient."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

from tcc_fem.model.results import Moment, State

_LEVEL = 1e-7  # of the temperature: on a plateau the latest state counts as the hottest, whatever the rounding


@dataclass
class Peaks:
    """The extremes so far, as plain values that a checkpoint can hold.

    Attributes:
        highest: By key, the highest value and the first time at which it was reached.
        lowest: The lowest temperature of each body.
        moment: The latest state in which the model was at its hottest.
    """

    highest: dict[str, list[float]] = field(default_factory=dict)
    lowest: dict[str, float] = field(default_factory=dict)
    moment: Moment | None = None

    def is_hottest(self, state: State) -> bool:
        """Whether no earlier state had a hotter point."""
        return reaches(state, max((self.highest[f"body {name}"][0] for name in self.lowest), default=0.0))

    def moment_before(self, end: float) -> Moment | None:
        """The hottest state, unless it is the first or the one at this time."""
        return self.moment if self.moment and self.moment["time"] < end else None

    def update(self, time: float, state: State) -> None:
        """Take in the state at this time."""
        if time > 0 and self.is_hottest(state):
            self.moment = {"time": time, **state}
        for key, value in _watched(state):
            peak, peak_time = self.highest.get(key, (value, time))
            # A rise within rounding is no new peak, or its time would depend on the number of ranks.
            if value > peak + 1e-9 * abs(peak):
                peak_time = time
            self.highest[key] = [max(peak, value), peak_time]
        for name, body in state["bodies"].items():
            self.lowest[name] = min(self.lowest.get(name, math.inf), body["min_temperature"])

    def add_to(self, state: State) -> None:
        """Write the peaks and their times into the final state."""
        for name, body in state["bodies"].items():
            body["peak_temperature"], body["peak_time"] = self.highest[f"body {name}"]
        for name, interface in state["interfaces"].items():
            interface["peak_temperature"], interface["peak_time"] = self.highest.get(f"face {name}", (None, None))
            if flash := self.highest.get(f"flash {name}"):
                interface["peak_flash_temperature_rise"], interface["peak_flash_time"] = flash
        state["probe_peaks"] = {}
        for name in state["probes"]:
            peak, peak_time = self.highest[f"probe {name}"]
            state["probe_peaks"][name] = {"peak_temperature": peak, "peak_time": peak_time}


def hottest(state: State) -> float:
    """The highest temperature anywhere, in K."""
    return max(body["max_temperature"] for body in state["bodies"].values())


def reaches(state: State, temperature: float) -> bool:
    """Whether some point is as hot as this, in K."""
    return hottest(state) >= temperature * (1 - _LEVEL)


def _watched(state: State) -> Iterator[tuple[str, float]]:
    for name, body in state["bodies"].items():
        yield f"body {name}", body["max_temperature"]
    for name, reading in state["probes"].items():
        yield f"probe {name}", reading
    for name, interface in state["interfaces"].items():
        if faces := [T for T in interface["max_temperature"] if T is not None]:
            yield f"face {name}", max(faces)
        if (flash := interface.get("mean_flash_temperature_rise")) is not None:
            yield f"flash {name}", flash
