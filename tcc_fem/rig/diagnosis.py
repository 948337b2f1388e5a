"""Find the thermocouples that cannot be believed, and name what is wrong with them.

The evidence is the physics: each bar's readings lie on a line, temperature falls along the heat flow, and
about the same heat passes through every bar.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from tcc_fem.laws.checks import MARGIN
from tcc_fem.rig.column import Array, Column, Part
from tcc_fem.rig.profiles import Profile
from tcc_fem.rig.reduction import fit_profiles

HOTTEST = 3000.0  # K; no thermocouple reads more, and loggers write 9999 or 9.9e37 for an open circuit
_DEVIATIONS = 4.5  # a sound sensor strays this far once in 150,000 readings
_BEND = 0.015  # share of a bar's temperature span that side loss may bend it by
_FLOW_SPREAD = 0.05  # how well the bars' heat flows usually agree
_DROPPING = 100.0  # the fall in chi-square that is worth the loss of a reading


@dataclass(frozen=True)
class Fault:
    """A sensor fault: `kind` is "dead", "swapped", "reversed" or "stray"."""

    kind: str
    sensors: tuple[str, ...]
    message: str


@dataclass(frozen=True)
class _Verdict:
    suspects: frozenset[int]
    violations: int
    misfit: float


def diagnose(column: Column, readings: Array, noise: Array | float = 0.0) -> tuple[Array, list[Fault]]:
    """The readings that can be used, and the faults found.

    A swapped pair is put back in its places. Any other faulty reading becomes NaN.

    Args:
        column: The rig.
        readings: One steady temperature for each thermocouple, K.
        noise: Standard error of each reading from random noise, K.
    """
    names = [sensor.name for sensor in column.thermocouples]
    with np.errstate(invalid="ignore"):
        alive = (readings > 0) & (readings < HOTTEST)
    faults = [
        Fault(
            "dead",
            (names[index],),
            f"Thermocouple '{names[index]}' is dead: it gives no usable reading. It is left out.",
        )
        for index in np.flatnonzero(~alive)
    ]
    usable = np.where(alive, readings, np.nan)
    error = np.broadcast_to(np.hypot(column.uncertainty.sensor, np.nan_to_num(noise)), len(names))
    direction = _direction(column, usable)
    dropped: list[int] = []
    verdict = _judge(column, usable, error, direction)
    while verdict.violations:
        trials = sorted(
            (
                (_judge(column, changed, error, direction), cost, sensors, changed)
                for cost, sensors, changed in _remedies(column, usable, verdict.suspects)
            ),
            key=lambda trial: (trial[0].violations, trial[0].misfit + trial[1]),
        )
        trials = [trial for trial in trials if trial[0].violations < verdict.violations]
        suspected = set(verdict.suspects)
        if trials:
            best, cost, sensors, changed = trials[0]
            rivals = [
                trial[2]
                for trial in trials[1:]
                if (trial[0].violations, trial[1]) == (best.violations, cost)
                and trial[0].misfit < best.misfit + 4
                and _share_a_part(column, sensors, trial[2])
            ]
            suspected = set(sensors).union(*rivals) if rivals and cost else set()
            if not suspected:
                usable = changed
                if cost:
                    dropped += sensors
                else:
                    faults.append(_swapped(names[sensors[0]], names[sensors[1]]))
        if suspected:
            usable = _without(usable, *suspected)
            faults.append(_undecided(tuple(names[index] for index in sorted(suspected))))
        verdict = _judge(column, usable, error, direction)
    faults += [_name_fault(column, usable, index, float(readings[index])) for index in dropped]
    return usable, faults


def scatter_warnings(column: Column, readings: Array, noise: Array | float = 0.0) -> list[str]:
    """A warning for each bar whose readings miss their line by more than the stated uncertainties allow."""
    from scipy.special import chdtri

    error = np.broadcast_to(np.hypot(column.uncertainty.sensor, np.nan_to_num(noise)), len(readings))
    warnings = []
    for name, profile in fit_profiles(column, readings).items():
        residuals, deviation = _residuals(column, profile, readings, error)
        if len(residuals) > 2 and np.sum((residuals / deviation) ** 2) > chdtri(len(residuals) - 2, 1e-3):
            warnings.append(
                f"The readings in '{name}' miss their line by more than the stated uncertainties allow, so the "
                "interval of h is too narrow. Check the sensors; for side loss, use the inverse fit (reduce --inverse)."
            )
    return warnings


def _direction(column: Column, readings: Array) -> float:
    """1 if heat flows down the column and -1 if up, by the vote of all pairs of sensors."""
    # Sensors that differ only by rounding, in their reading or their height, have no vote.
    warmer = np.sign(np.round(readings[:, None] - readings, 9))
    deeper = np.sign(np.round(column.positions - column.positions[:, None], 9))
    votes = warmer * deeper
    return 1.0 if np.nansum(votes) >= 0 else -1.0


def _residuals(column: Column, profile: Profile, readings: Array, error: Array) -> tuple[Array, Array]:
    """Each working sensor's distance from the line, and the deviation expected of a sound one, K."""
    sensors = column.sensors_in(profile.part, readings)
    line = profile.potential + profile.slope * (column.positions[sensors] - profile.centre)
    conductivity = np.abs(profile.conductivity(profile.mean_temperature))
    residuals = (profile.conductivity.integral(readings[sensors]) - line) / conductivity
    return residuals, np.maximum(np.hypot(error[sensors], profile.gradient * column.uncertainty.position), 1e-3)


def _judge(column: Column, readings: Array, error: Array, direction: float) -> _Verdict:
    suspects: set[int] = set()
    violations = 0
    misfit = 0.0
    profiles = fit_profiles(column, readings)
    flows = {name: direction * float(each.heat_flow) for name, each in profiles.items() if each.part.conductivity}
    for name, profile in profiles.items():
        sensors = column.sensors_in(profile.part, readings)
        residuals, deviation = _residuals(column, profile, readings, error)
        misfit += float(np.sum((residuals / deviation) ** 2))
        sound = _on_line(column.positions[sensors], residuals, deviation, float(np.ptp(readings[sensors])))
        others = [flow for other, flow in flows.items() if other != name]
        if name in flows and others and (usual := float(np.median(others))) > 0:
            misfit += min(((flows[name] / usual - 1) / _FLOW_SPREAD) ** 2, 1e4)
            # Two sensors always lie on a line, so only their heat flow can give them away.
            if len(sensors) == 2 and np.ptp(readings[sensors]) > 20 * deviation.max() and flows[name] > 3 * max(others):
                sound = False
        if not sound:
            violations += 1
            suspects.update(sensors.tolist())
    chain = np.concatenate([column.sensors_in(part, readings) for part in column.bars])
    above = chain[:-1]
    below = chain[1:]
    rises = direction * (readings[below] - readings[above]) > _DEVIATIONS * np.hypot(error[above], error[below]) + 1e-3
    rises &= column.positions[below] - column.positions[above] > 2 * _DEVIATIONS * column.uncertainty.position
    suspects.update([*above[rises].tolist(), *below[rises].tolist()])
    return _Verdict(frozenset(suspects), violations + int(rises.sum()), misfit)


def _on_line(positions: Array, residuals: Array, deviation: Array, span: float) -> bool:
    if len(positions) < 3:
        return True
    offsets = (positions - positions.mean()) / np.ptp(positions)
    leverage = 1 / len(offsets) + offsets**2 / (offsets @ offsets)
    if np.all(np.abs(residuals) <= (_DEVIATIONS * deviation + _BEND * span) * np.sqrt(np.maximum(1 - leverage, 1e-6))):
        return True
    if np.count_nonzero(np.diff(np.sort(offsets)) > MARGIN) < 3:  # fewer than four heights
        return False
    # A heavy side loss bends the profile smoothly, which no one sensor's fault does.
    parabola = np.polyfit(offsets, residuals, 2)
    smooth = np.all(np.abs(residuals - np.polyval(parabola, offsets)) <= 1.5 * deviation + 0.1 * _BEND * span)
    return bool(smooth and abs(parabola[0]) < 0.3 * span)


def _remedies(
    column: Column, readings: Array, suspects: frozenset[int]
) -> Iterator[tuple[float, tuple[int, ...], Array]]:
    """Each change that might explain the readings, with its cost: a swap loses no reading, so it is free."""
    working = [int(index) for part in column.parts for index in column.sensors_in(part, readings)]
    for pair in combinations(working, 2):
        if suspects.intersection(pair):
            changed = readings.copy()
            changed[list(pair)] = readings[list(pair[::-1])]
            yield 0.0, pair, changed
    for index in sorted(suspects):
        yield _DROPPING, (index,), _without(readings, index)
    for pair in combinations(sorted(suspects), 2):
        if _share_a_part(column, pair[:1], pair[1:]):
            yield 2 * _DROPPING, pair, _without(readings, *pair)


def _share_a_part(column: Column, some: tuple[int, ...], others: tuple[int, ...]) -> bool:
    return bool({column.thermocouples[i].part for i in some} & {column.thermocouples[i].part for i in others})


def _without(readings: Array, *sensors: int) -> Array:
    changed = readings.copy()
    changed[list(sensors)] = np.nan
    return changed


def _swapped(first: str, second: str) -> Fault:
    return Fault(
        "swapped",
        (first, second),
        f"Thermocouples '{first}' and '{second}' are swapped: each reads what belongs at the other's place. "
        "Their readings are exchanged; correct their channels in the rig file.",
    )


def _undecided(names: tuple[str, ...]) -> Fault:
    listed = ", ".join(f"'{name}'" for name in names)
    message = (
        f"Thermocouples {listed} contradict each other, and the rest cannot tell which is faulty. All are left out."
    )
    return Fault("stray", names, message)


def _name_fault(column: Column, usable: Array, index: int, reading: float) -> Fault:
    name = column.thermocouples[index].name
    part = column.part(column.thermocouples[index].part)
    expected = _expected(column, usable, part, index)
    kind = "stray"
    what = "lies off the line of its neighbours"
    if expected is not None and abs(expected - column.ambient) > 5:
        allowance = min(0.25 * abs(expected - column.ambient), 15.0)
        # Reversed wires mirror the reading about the temperature of the logger's terminals.
        if abs((reading + expected) / 2 - column.ambient) < allowance:
            kind = "reversed"
            what = "is reversed: it falls as the column warms, so its wires are crossed"
        elif abs(reading - column.ambient) < allowance:
            kind = "dead"
            what = "is dead: it stays at room temperature, so it is shorted or out of its hole"
    return Fault(kind, (name,), f"Thermocouple '{name}' {what}. It is left out.")


def _expected(column: Column, usable: Array, part: Part, index: int) -> float | None:
    if profile := fit_profiles(column, usable).get(part.name):
        return float(profile.temperature(column.positions[index]))
    neighbours = column.sensors_in(part, usable)
    return float(usable[neighbours].mean()) if len(neighbours) else None
