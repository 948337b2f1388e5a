"""Reduce a log: one row for each steady plateau."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tcc_fem.errors import InputError
from tcc_fem.rig.column import Array, Column
from tcc_fem.rig.diagnosis import Fault, diagnose, scatter_warnings
from tcc_fem.rig.plateaus import Log, NeverSettles, Plateau, find_plateaus
from tcc_fem.rig.reduction import Reduction, reduce_readings

type Method = Callable[[Column, Plateau], Reduction]


@dataclass(frozen=True)
class Row:
    """A plateau, with faulty readings put right or left out, and what it gives.

    Attributes:
        rms_residual: That of a fit in time, in K. Its plateau is the stretch that was fitted, with its last readings.
    """

    plateau: Plateau
    reduction: Reduction
    faults: tuple[Fault, ...]
    rms_residual: float | None = None


def straight_lines(column: Column, plateau: Plateau) -> Reduction:
    """The usual reduction of a plateau."""
    reduction = reduce_readings(column, plateau.readings, noise=plateau.noise, power=plateau.power)
    warnings = scatter_warnings(column, plateau.readings, plateau.noise)
    return replace(reduction, warnings=(*reduction.warnings, *warnings))


def reduce_log(
    column: Column, log: Log, *, drift: float = 0.1, window: float = 180.0, method: Method = straight_lines
) -> tuple[list[Row], list[str]]:
    """The rows, and warnings of faulty sensors and of plateaus that give nothing.

    Raises:
        InputError: If the log never settles, or no plateau can be reduced.
    """
    plateaus = find_plateaus(log, drift=drift, window=window)
    heated = [plateau for plateau in plateaus if _is_heated(column, plateau)]
    if not heated:
        raise NeverSettles(
            "The log never settles with heat flowing: it is steady only while the column is at one temperature. "
            "Hold each load for longer, or raise steady_state.drift."
        )
    rows = []
    warnings = []
    refusals = []
    for plateau in heated:
        readings, faults = diagnose(column, plateau.readings, plateau.noise)
        plateau = replace(plateau, readings=readings)
        try:
            rows.append(Row(plateau, method(column, plateau), tuple(faults)))
        except InputError as error:
            refusals.append(" ".join([*(fault.message for fault in faults), str(error)]))
            warnings.append(f"The plateau from {plateau.start:.0f} to {plateau.end:.0f} s is left out. {refusals[-1]}")
    if not rows:
        raise InputError(refusals[0])
    warnings += _unsettled_loads(log, plateaus, window)
    return rows, numbered([[*(f.message for f in row.faults), *row.reduction.warnings] for row in rows]) + warnings


def numbered(messages: Sequence[Sequence[str]], noun: str = "Plateau") -> list[str]:
    """Each row's messages once, led by the rows that they concern unless they concern all."""
    rows: dict[str, list[str]] = {}
    for number, own in enumerate(messages, 1):
        for message in dict.fromkeys(own):
            rows.setdefault(message, []).append(str(number))
    lines = []
    for message, found in rows.items():
        if len(found) == len(messages):
            lines.append(message)
        else:
            label = f"{noun}s" if len(found) > 1 else noun
            lines.append(f"{label} {', '.join(found)}: {message}")
    return lines


def _is_heated(column: Column, plateau: Plateau) -> bool:
    """False for the level stretch before the heater is switched on, even if one sensor strays."""
    readings: Array = np.sort(plateau.readings[np.isfinite(plateau.readings)])
    if len(readings) < 2:
        return True  # the reduction will say what is missing
    inner = readings[1:-1] if len(readings) > 5 else readings
    return bool(np.ptp(inner) > 6 * np.hypot(column.uncertainty.sensor, plateau.noise.max()) + 1e-3)


def _unsettled_loads(log: Log, plateaus: list[Plateau], window: float) -> list[str]:
    """A warning for the loads that were held for a while and gave no plateau, so that none goes missing unseen."""
    if log.pressure is None:
        return []
    edges = np.arange(log.times[0], log.times[-1], window / 2)[:100_000]
    known = np.isfinite(log.pressure)
    if len(edges) < 4 or not known.any():
        return []
    load = np.interp(edges, log.times[known], log.pressure[known])
    changes = np.flatnonzero(np.abs(np.diff(load)) > 0.03 * np.abs(load[1:]) + 0.005 * np.abs(load).max()) + 1
    missed = [
        f"{np.median(load[hold]) / 1e3:.4g} kPa (from {edges[hold[0]]:.0f} s)"
        for hold in np.split(np.arange(len(edges)), changes)
        if len(hold) > 2
        and np.median(load[hold]) > 0.02 * load.max()
        and not any(each.start < edges[hold[-1]] and each.end > edges[hold[0]] for each in plateaus)
    ]
    return [f"The log never settles at {', '.join(missed[:10])}. Hold each load for longer."] if missed else []
