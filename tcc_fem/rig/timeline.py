"""A series run in time, each point held until it meets the steady-state criterion, and the log that it leaves."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from tcc_fem.errors import ConvergenceError
from tcc_fem.model import TimeSettings
from tcc_fem.rig.campaign import Point, measure, place_of, settle
from tcc_fem.rig.column import Array
from tcc_fem.rig.model import Model
from tcc_fem.rig.plateaus import Log

MOST_ROWS = 5_000_000
_TOLERANCE = 2.5e-4  # finer than a case's, since the settling time is read from the last thousandths of the rise


@dataclass
class _Watch:
    """Watches the thermocouples, and says when they have been steady for long enough."""

    drift: float
    window: float
    hold: float
    settled: float | None = None
    times: list[float] = field(default_factory=list)
    rows: list[list[float]] = field(default_factory=list)

    def __call__(self, time: float, probes: dict[str, float]) -> bool:
        self.times.append(time)
        self.rows.append(list(probes.values()))
        if self.settled is None and time >= self.times[0] + self.window:
            # Steps may be longer than the window, so the moment is looked for between them.
            moments = np.linspace(max(self.times[-2], self.times[0] + self.window), time, 50)
            curve = _curve(np.array(self.times), np.array(self.rows))
            moved = np.ptp([curve(moments - share * self.window) for share in (0, 0.5, 1)], axis=0).max(axis=1)
            if moved[-1] <= self.drift:
                self.settled = float(moments[np.argmax(moved <= self.drift)])
        return self.settled is not None and time >= self.settled + self.hold


def run_in_time(model: Model, series: str) -> tuple[list[Point], Log]:
    """Start at the temperature of the surroundings and go through the schedule. The log has no noise yet."""
    rig = model.rig
    criterion = model.rig.steady_state
    for part in rig.parts:
        model.require(part, "density", "specific_heat")
    names = tuple(rig.thermocouples)
    points: list[Point] = []
    pieces: list[tuple[Any, ...]] = []
    clock = 0.0
    result = None
    for index, step in enumerate(rig.schedules[series]):
        drive, _ = settle(model, series, index)
        case = model.case(series, drive)
        case = case.replace(
            time=TimeSettings(end=criterion.longest + criterion.hold, tolerance=_TOLERANCE),
            bodies={name: body.replace(initial_temperature=model.column.ambient) for name, body in case.bodies.items()},
        )
        watch = _Watch(criterion.drift, criterion.window, criterion.hold)
        result = model.solve(case, start=result, until=watch)
        if watch.settled is None:
            raise ConvergenceError(
                f"{rig.name}: {place_of(rig, series, index)}: the column never settles within {criterion.longest:g} s. "
                "Raise steady_state.longest."
            )
        times = np.asarray(result.history["time [s]"])
        rows = np.column_stack([result.history[f"probes.{name} [K]"] for name in names])
        curve = _curve(times, rows)
        length = min(watch.settled + criterion.hold, float(times[-1]))
        if (clock + length) / rig.log.interval > MOST_ROWS:
            raise rig.error("log.interval", f"the log would pass the limit of {MOST_ROWS} rows. Lengthen it.")
        ticks = rig.log.interval * np.arange(
            np.ceil(clock / rig.log.interval), np.ceil((clock + length) / rig.log.interval)
        )
        held = np.ones(len(ticks))
        pieces.append(
            (
                ticks,
                curve(ticks - clock),
                held * (np.nan if drive.pressure is None else drive.pressure),
                held * drive.power,
            )
        )
        point = measure(model, series, step, drive, result.summary, curve(np.array(length)))
        points.append(replace(point, settling_time=watch.settled))
        clock += length
    moments, temperatures, pressure, power = (np.concatenate(column) for column in zip(*pieces, strict=True))
    return points, Log(moments, names, temperatures, None if np.isnan(pressure).all() else pressure, power)


def with_noise(log: Log, deviation: float, rng: np.random.Generator) -> Log:
    """The log as a logger would give it, with random noise in kelvin on every reading."""
    return replace(log, temperatures=log.temperatures + rng.normal(0, deviation, log.temperatures.shape))


def _curve(times: Array, rows: Array) -> Callable[[Array], Array]:
    from scipy.interpolate import PchipInterpolator

    return PchipInterpolator(times, rows)
