"""Find the steady stretches of a log, and average them."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from tcc_fem.errors import InputError
from tcc_fem.rig.column import Array
from tcc_fem.rig.diagnosis import HOTTEST

_BLOCKS = 6  # a window is judged by the medians of this many blocks, so that noise and spikes do not count
_CONTROL_DRIFT = 0.01  # relative change of load or power that ends a plateau
_GAUGE_STEP = 2e-6  # m; a thickness gauge that flickers in its last digit ends no plateau


class NeverSettles(InputError):
    """A log has no steady stretch with heat flowing."""


@dataclass(frozen=True)
class Log:
    """A logger's record in SI units: `temperatures` has one row for each time and one column for each of `names`."""

    times: Array
    names: tuple[str, ...]
    temperatures: Array
    pressure: Array | None = None
    power: Array | None = None
    warnings: tuple[str, ...] = field(default=())
    #: The first and the last line of its file that were read.
    lines: tuple[int, int] | None = None
    thickness: Array | None = None

    @property
    def controls(self) -> list[tuple[Array | None, float]]:
        """Load, power and thickness, each with the change in it that is too small to count."""
        return [(self.pressure, 0.0), (self.power, 0.0), (self.thickness, _GAUGE_STEP)]


@dataclass(frozen=True)
class Plateau:
    """A steady stretch from `start` to `end`, averaged from `averaged_from` on; times in seconds.

    Attributes:
        readings: Mean of each thermocouple, K; NaN for one that is open, stuck or wandering.
        noise: Standard error of each mean, K.
    """

    start: float
    averaged_from: float
    end: float
    readings: Array
    noise: Array
    pressure: float | None
    power: float | None
    thickness: float | None = None


def find_plateaus(log: Log, *, drift: float = 0.1, window: float = 180.0) -> list[Plateau]:
    """The stretches in which no thermocouple moves by more than `drift` kelvin in `window` seconds.

    The defaults are the criterion of the 1983 tests. Noise is allowed for, and a change of load, power or thickness,
    or a gap in the record ends a plateau.

    Raises:
        NeverSettles: If the log never settles.
    """
    times = log.times
    if len(times) < 3 or times[-1] - times[0] < window:
        raise NeverSettles(
            f"The log never settles: it has {len(times)} rows over {np.ptp(times) if len(times) else 0:.4g} s, and a "
            f"steady state takes {window:g} s to show. Check log.time_unit, or shorten steady_state.window."
        )
    temperatures = believable(log.temperatures, drift)
    if np.isnan(temperatures).all():
        raise InputError("Every thermocouple is dead: the log holds no usable temperature. Check log.temperature_unit.")
    interval = float(np.median(np.diff(times))) or float(np.ptp(times)) / len(times)
    size = max(1, int(window / (_BLOCKS * interval)))
    count = min(max(2, round(window / (size * interval)) + 1), len(times) // size)
    # Blocks are counted from the end, since a log often stops as soon as it is steady.
    skipped = len(times) % size

    def movement(values: Array) -> tuple[Array, Array]:
        """How far each channel moves in each window, and how far noise alone might move it."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # a dead channel is all NaN
            blocks = np.nanmedian(values[skipped:].reshape(-1, size, values.shape[1]), axis=1)
            windows = sliding_window_view(blocks, count, axis=0)
            return np.nanmax(windows, axis=-1) - np.nanmin(windows, axis=-1), 4 * noise_of(values) / np.sqrt(size)

    moved, from_noise = movement(temperatures)
    excess = np.nan_to_num((moved - from_noise) / (drift * max(1.0, (count - 1) * size * interval / window)))
    wandering = (
        excess > 10 * np.maximum(np.sort(excess, axis=1)[:, -2:-1], 0.1) if excess.shape[1] > 3 else excess < -np.inf
    )
    worst = np.where(wandering, 0.0, excess).max(axis=1)
    steady = (worst <= 1 + 1e-9) & np.isfinite(moved).any(axis=1)
    for control, step in log.controls:
        if control is not None and np.isfinite(control).any():
            change, allowed = movement(control[:, None])
            level = np.abs(np.nan_to_num(control[skipped::size][: len(change)]))
            steady &= ~(change[:, 0] > _CONTROL_DRIFT * (level + 0.05 * level.max()) + 1.5 * allowed[0] + step)
    first = skipped + size * np.arange(len(steady))
    last = first + size * count - 1
    gaps = np.concatenate([[0], np.cumsum(np.diff(times) > max(window, 3 * interval))])
    steady &= gaps[first] == gaps[last]
    if not steady.any():
        raise NeverSettles(_never_settles(log, moved, worst, times[first], drift, window))

    plateaus = []
    for begin, end in _stretches(steady, first, last, temperatures, drift, gaps, log):
        # The last block may hold the start of the next change, and the first half the tail of the last one.
        stop = last[end] + 1 - (size if last[end] + 1 < len(times) and count > 2 else 0)
        start = max(first[begin], min((first[begin] + stop) // 2, stop - size * (count - 1)))
        readings, noise = _average(temperatures[start:stop], drift)
        readings[wandering[max(begin, (start - skipped) // size - count + 1) : end + 1].mean(axis=0) > 0.5] = np.nan
        pressure, power, thickness = (_level(control, start, stop) for control, _ in log.controls)
        began, averaged, ended = times[[first[begin], start, stop - 1]].tolist()
        plateaus.append(Plateau(began, averaged, ended, readings, noise, pressure, power, thickness))
    return plateaus


def believable(temperatures: Array, drift: float) -> Array:
    """NaN for overloads, and for channels that never change while the others do."""
    with np.errstate(invalid="ignore"):
        values = np.where((temperatures > 0) & (temperatures < HOTTEST), temperatures, np.nan)
    spans = np.nan_to_num(np.fmax.reduce(values, axis=0) - np.fmin.reduce(values, axis=0))
    # At one power a new specimen leaves the whole cold bar as it was, so half may well stand still.
    if np.median(spans) > 20 * drift and 2 * (spans == 0).sum() < len(spans):
        values[:, spans == 0] = np.nan
    return values


def noise_of(values: Array) -> Array:
    """Each channel's random noise, from second differences, which a trend does not enter."""
    second = np.abs(np.diff(values, n=2, axis=0))
    second = second[:: max(1, len(second) // 5000)]
    return np.nan_to_num(np.nanmedian(second, axis=0)) / (0.6745 * np.sqrt(6))


def _stretches(
    steady: NDArray[np.bool_],
    first: NDArray[np.intp],
    last: NDArray[np.intp],
    temperatures: Array,
    drift: float,
    gaps: NDArray[np.intp],
    log: Log,
) -> list[tuple[int, int]]:
    """The first and last window of each plateau. Runs that only noise, or a slow approach, keeps apart are joined."""
    edges = np.flatnonzero(np.diff(np.concatenate([[False], steady, [False]]).astype(int)))
    runs = [(int(begin), int(end) - 1) for begin, end in edges.reshape(-1, 2)]
    joined = runs[:1]
    for (_, before), (after, end) in pairwise(runs):
        old = slice(first[before], last[before] + 1)
        new = slice(first[after], last[after] + 1)
        step = np.abs(_average(temperatures[new], drift)[0] - _average(temperatures[old], drift)[0])
        # One channel alone may jump by a fault; a new state moves at least two.
        largest = np.sort(np.nan_to_num(step))[-2 if len(step) > 3 else -1]
        same = gaps[first[before]] == gaps[last[after]] and largest < 3 * drift
        for control, least in log.controls:
            was = _level(control, old.start, old.stop)
            now = _level(control, new.start, new.stop)
            same = same and (was is None or now is None or abs(now - was) <= _CONTROL_DRIFT * abs(was) + least)
        if same:
            joined[-1] = (joined[-1][0], end)
        else:
            joined.append((after, end))
    return joined


def _average(values: Array, drift: float) -> tuple[Array, Array]:
    """Each channel's mean without its spikes, and the standard error of that mean."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        distance = np.abs(values - np.nanmedian(values, axis=0))
        kept = np.where(distance <= 9 * np.nanmedian(distance, axis=0) + 3 * drift, values, np.nan)
        counts = np.isfinite(kept).sum(axis=0)
        means = np.where(2 * counts >= len(values), np.nanmean(kept, axis=0), np.nan)
        return means, np.nan_to_num(np.nanstd(kept, axis=0, ddof=1) / np.sqrt(counts))


def _level(control: Array | None, start: int, stop: int) -> float | None:
    if control is None:
        return None
    values = control[start:stop]
    values = values[np.isfinite(values)]
    return float(np.median(values)) if len(values) else None


def _never_settles(log: Log, moved: Array, worst: Array, starts: Array, drift: float, window: float) -> str:
    best = int(np.argmin(np.where(np.isfinite(moved).any(axis=1), worst, np.inf)))
    if worst[best] <= 1:
        controls = "the load or the power" if log.thickness is None else "the load, the power or the thickness"
        return f"The log never settles: {controls} never holds within 1 % for {window:g} s without a gap."
    channel = int(np.nanargmax(moved[best]))
    return (
        f"The log never settles: at best, from {starts[best]:.0f} s on, '{log.names[channel]}' still moves by "
        f"{moved[best, channel]:.3g} K in {window:g} s, and the limit is {drift:g} K. "
        "Hold each load for longer, or raise steady_state.drift."
    )
