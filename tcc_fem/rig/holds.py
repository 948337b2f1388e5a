"""The stretches of a log at one load, made ready for a fit in time."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import make_lsq_spline
from scipy.ndimage import median_filter

from tcc_fem.model import History
from tcc_fem.rig.column import Array
from tcc_fem.rig.plateaus import Log, believable, noise_of

LEAST_ROWS = 10
_CHANGE = 0.03  # of the load or the thickness, which ends a hold
_MOST_KNOTS = 400
_CLOSE = 0.02  # K; a curve that follows the readings so well is not refined


@dataclass(frozen=True)
class Hold:
    """A stretch of a log in which the load and the thickness stay as they are.

    Attributes:
        start: Its first time on the log's clock, in s.
        times: From that, in s.
        temperatures: In K, as (time, sensor). Spikes and dead sensors are NaN.
        noise: Each sensor's standard deviation, in K.
        power: The heater's at the end, in W, if it is logged.
    """

    start: float
    times: Array
    temperatures: Array
    noise: Array
    pressure: float | None
    power: float | None
    thickness: float | None

    def curve(self, sensor: int) -> History:
        """One sensor's readings as straight pieces: as few as follow them within their noise, and so average it out."""
        is_read = np.isfinite(self.temperatures[:, sensor])
        times, values = self.times[is_read], self.temperatures[is_read, sensor]
        # The pieces are shorter where the readings change faster.
        travel = np.abs(np.diff(median_filter(values, 5, mode="nearest"), prepend=values[0]))
        along = np.cumsum(1 / len(times) + travel / (travel.sum() or 1.0))
        count = 24
        while count < len(times) / 2:
            rows = np.searchsorted(along, np.linspace(along[0], along[-1], count)[1:-1])
            knots = times[np.unique([0, *rows, len(times) - 1])]
            spline = make_lsq_spline(times, values, np.pad(knots, 1, mode="edge"), k=1)
            misfit = np.sqrt(np.sum((spline(times) - values) ** 2) / (len(times) - len(knots)))
            if misfit < np.hypot(1.1 * self.noise[sensor], _CLOSE) or 2 * count > _MOST_KNOTS:
                return History(knots, spline.c)
            count *= 2
        return History(times, values)


def find_holds(log: Log, *, drift: float, window: float) -> list[Hold]:
    """The stretches of at least `LEAST_ROWS` rows between changes of load or thickness, and gaps in the record."""
    rows = np.flatnonzero(np.diff(log.times, prepend=-np.inf) > 0)
    if len(rows) < LEAST_ROWS:
        return []
    times = log.times[rows]
    temperatures = believable(log.temperatures, drift)[rows]
    steps = np.diff(times)
    ends = steps > max(window, 3 * np.median(steps))
    for control in (log.pressure, log.thickness):
        if control is not None and (is_read := np.isfinite(control[rows])).any():
            ends |= _changes(median_filter(np.interp(times, times[is_read], control[rows][is_read]), 5, mode="nearest"))
    holds = []
    for own in np.split(np.arange(len(times)), np.flatnonzero(ends) + 1):
        if len(own) >= LEAST_ROWS:
            values = temperatures[own]
            values[:, np.isfinite(values).mean(axis=0) < 0.7] = np.nan
            noise = np.zeros(values.shape[1])
            for sensor in np.flatnonzero(np.isfinite(values).any(axis=0)):
                is_read = np.isfinite(values[:, sensor])
                readings = values[is_read, sensor]
                # A difference of a high order leaves the noise of even a fast transient.
                noise[sensor] = min(noise_of(readings[:, None])[0], np.median(np.abs(np.diff(readings, 4))) / 5.64)
                is_spike = np.abs(readings - median_filter(readings, 5, mode="nearest")) > _spike(readings, drift)
                values[is_read, sensor] = np.where(is_spike, np.nan, readings)
            start = float(times[own[0]])
            pressure, thickness = (_median(each, rows[own]) for each in (log.pressure, log.thickness))
            power = _median(log.power, rows[own[-3:]])
            holds.append(Hold(start, times[own] - start, values, noise, pressure, power, thickness))
    return holds


def _changes(control: Array) -> NDArray[np.bool_]:
    """Flags the steps at which a control has moved from where its hold began, whether at once or by creeping."""
    ends = np.zeros(len(control) - 1, bool)
    allowed = _CHANGE * np.abs(control) + 0.005 * np.abs(control).max()
    first = 0
    while (moved := np.abs(control[first:] - control[first]) > allowed[first]).any():
        first += int(moved.argmax())
        ends[first - 1] = True
    return ends


def _spike(readings: Array, drift: float) -> float:
    """How far from the median of its neighbours a reading must be to be left out."""
    return float(4 * np.percentile(np.abs(np.diff(readings)), 90) + 3 * drift)


def _median(control: Array | None, rows: NDArray[np.intp]) -> float | None:
    known = np.empty(0) if control is None else control[rows][np.isfinite(control[rows])]
    return float(np.median(known)) if len(known) else None
