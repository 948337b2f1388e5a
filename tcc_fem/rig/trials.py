"""Monte Carlo trials of a rig: how often does the stated interval hold the true conductance?"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from tcc_fem.errors import InputError
from tcc_fem.rig.column import Array, Column, scaled
from tcc_fem.rig.logs import reduce_log
from tcc_fem.rig.plateaus import Log
from tcc_fem.rig.reduction import fit_profiles

# Each trial's log.
_ROWS = 37
_SECONDS = 360.0


@dataclass(frozen=True)
class Trials:
    """The outcome of the trials of one point.

    Attributes:
        coverage: The share whose 95 % interval held the true conductance. A trial that is refused is a miss.
        scatter: Standard deviation of the reduced conductance over the true one.
    """

    count: int
    coverage: float
    scatter: float | None


def run_trials(
    column: Column, readings: Array, power: float, truth: float, *, noise: float, count: int, rng: np.random.Generator
) -> Trials:
    """Spoil true `readings` by every stated error, log them with random `noise` (K), and reduce the log."""
    names = tuple(sensor.name for sensor in column.thermocouples)
    times = np.linspace(0, _SECONDS, _ROWS)
    stated = column.uncertainty
    profiles = fit_profiles(column, readings)
    hits = 0
    found = []
    for _ in range(count):
        read = readings + rng.normal(0, stated.sensor, len(names))
        misplaced = column.positions + rng.normal(0, stated.position, len(names))
        for profile in profiles.values():
            own = column.sensors_in(profile.part)
            read[own] += profile.temperature(misplaced[own]) - profile.temperature(column.positions[own])
        logged_power = np.full(_ROWS, power * (1 + rng.normal(0, stated.power)))
        log = Log(times, names, read + rng.normal(0, noise, (_ROWS, len(names))), power=logged_power)
        try:
            reduction = reduce_log(_as_believed(column, rng), log)[0][-1].reduction
        except InputError:
            continue
        low, high = reduction.interval
        hits += low <= truth and (high is None or truth <= high)
        found += [reduction.conductance / truth] if reduction.conductance else []
    return Trials(count, hits / count, float(np.std(found)) if len(found) > 1 else None)


def _as_believed(column: Column, rng: np.random.Generator) -> Column:
    """The column with the conductivities that the experimenter believes, which miss the true ones."""
    errors = {
        "meter": rng.normal(0, column.uncertainty.meter_conductivity),
        "specimen": rng.normal(0, column.uncertainty.specimen_conductivity),
    }
    parts = tuple(
        replace(part, conductivity=scaled(part.conductivity, max(1 + errors[part.role], 0.01)))
        if part.conductivity and part.role in errors
        else part
        for part in column.parts
    )
    return replace(column, parts=parts)
