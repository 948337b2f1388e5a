"""Time steps that pass over the rows of a long history, such as a logger's.

Within such a step the history is read as the straight line with the same integral, so no heat is lost. A step is cut
short where what the line leaves out would be felt: a pulse that raises a temperature is followed row by row, and
ripple that does not is averaged. How much is felt is measured on the model itself, for each length of disturbance.
"""

import math
from collections.abc import Iterator
from contextlib import AbstractContextManager

import numpy as np
from numpy import ndarray

from tcc_fem.core.parallel.exchange import extremes
from tcc_fem.errors import ConvergenceError
from tcc_fem.model import Case, History
from tcc_fem.model.history import Line, reading_as
from tcc_fem.solver.thermal.balance import HeatBalance

_MANY_CORNERS = 500
_SCALE_RATIO = 4.0  # from one length of disturbance to the next; every other one is measured
_MEASUREMENTS = 8  # in a run, since the response changes with the state
# A line spans so many rows, if that is under 1/this of the run. Short steps would else see the ripple, and stay short.
_LEAST_ROWS = 256
_NUDGE = 0.1  # of a history's range
# The temperatures follow these in proportion, so any ripple may be averaged.
_ADDITIVE = (".heat_flux", ".power", ".heat_source", ".convection.ambient")
# Of any other load, such as a pressure, only so much of its size: the mean of a law is not the law of the mean.
_RIPPLE = 0.05
_RADIANT_RIPPLE = 0.01
_NEGLIGIBLE = 1e-3  # of its greatest value


class _LongHistory:
    """A history's rows within the run, and the model's response to it.

    Attributes:
        corners: The times at which its slope or its value jumps.
        scales: Lengths of disturbance, in s.
        response: For each, the most K that a unit of the load gives in that time.
    """

    def __init__(self, load: History, keys: list[str], end: float) -> None:
        self.load = load
        outermost = np.clip(load.time_span or (), 0.0, end)
        self.corners = np.union1d(load.corners_between(0.0, end), [*load.jumps_between(0.0, end), *outermost])
        times = np.union1d([0.0, end], self.corners)
        self._times = times
        self._before = load(times, "left")
        self._after = load(times, "right")
        self.range = float(np.ptp([self._before, self._after]))
        self._greatest = float(np.abs([self._before, self._after]).max())
        self.is_fixed_temperature = any(key.endswith(".temperature") for key in keys)
        self.is_additive = all(key.endswith(_ADDITIVE) for key in keys)
        self._ripple = _RADIANT_RIPPLE if any(".radiation." in key for key in keys) else _RIPPLE
        gaps = np.diff(times)
        shortest = max(gaps.min(), gaps.mean() / 16)
        self.scales = shortest * _SCALE_RATIO ** np.arange(math.ceil(math.log(end / shortest, _SCALE_RATIO)) + 1)
        self.response = np.full(len(self.scales), float(self.is_fixed_temperature))

    def bends_within(self, start: float, end: float) -> bool:
        return bool(self._times.searchsorted(start, "right") < self._times.searchsorted(end, "left"))

    def rows(self, start: float, end: float) -> tuple[ndarray, ndarray, ndarray]:
        """The times from `start` to `end`, and the values at the beginning and at the end of each gap."""
        inside = slice(self._times.searchsorted(start, "right"), self._times.searchsorted(end, "left"))
        times = np.concatenate([[start], self._times[inside], [end]])
        firsts = np.concatenate([[self.load(start, "right")], self._after[inside]])
        lasts = np.concatenate([self._before[inside], [self.load(end, "left")]])
        return times, firsts, lasts

    def line(self, times: ndarray, firsts: ndarray, lasts: ndarray) -> Line:
        """What stands for these rows. A fixed temperature takes their chord, since it must not jump."""
        if self.is_fixed_temperature:
            return Line(float(times[0]), float(firsts[0]), float((lasts[-1] - firsts[0]) / (times[-1] - times[0])))
        return _best_line(times, firsts, lasts)

    def is_sudden(self, time: float, allowed: float) -> bool:
        jump = abs(self.load(time) - self.load(time, "left"))
        return bool(jump and (self.is_fixed_temperature or jump * self.response[0] > allowed))

    def felt(self, start: float, end: float) -> float:
        """The most K by which the line from `start` to `end` may mislead."""
        times, firsts, lasts = self.rows(start, end)
        line = self.line(times, firsts, lasts)
        on_line = line.value + line.slope * (times - line.time)
        firsts = firsts - on_line[:-1]
        lasts = lasts - on_line[1:]
        ripple = max(np.abs(firsts).max(), np.abs(lasts).max())
        if not (self.is_additive or self.is_fixed_temperature) and ripple > max(
            self._ripple * abs(line.value), _NEGLIGIBLE * self._greatest
        ):
            return math.inf
        return self.rise(times, firsts, lasts, end - start)

    def rise(self, times: ndarray, firsts: ndarray, lasts: ndarray, longest: float) -> float:
        """The most K that these rows give, by their greatest mean over each scale up to `longest`."""
        worst = self.response[0] * max(np.abs(firsts).max(), np.abs(lasts).max())
        integrals = np.concatenate([[0.0], np.cumsum(np.diff(times) * (firsts + lasts) / 2)])
        for scale, response in zip(self.scales[1:], self.response[1:], strict=True):
            if scale > 2 * longest:
                break
            gains = integrals - np.interp(times - scale, times, integrals)
            worst = max(worst, response * np.abs(gains).max() / scale)
        return float(worst)


def _best_line(times: ndarray, firsts: ndarray, lasts: ndarray) -> Line:
    """The line of least squares, which has the rows' integral. It is kept within their values."""
    length = times[-1] - times[0]
    middle = times[0] + length / 2
    gaps = np.diff(times)
    means = (firsts + lasts) / 2
    mean = gaps @ means / length
    moment = gaps @ ((means - mean) * (times[:-1] + gaps / 2 - middle) + (lasts - firsts) * gaps / 12)
    room = min(max(firsts.max(), lasts.max()) - mean, mean - min(firsts.min(), lasts.min()))
    steepest = 2 * max(room, 0.0) / length
    return Line(float(middle), float(mean), float(np.clip(12 * moment / length**3, -steepest, steepest)))


def long_histories(case: Case, end: float) -> dict[str, History]:
    """Those with so many corners before `end` that steps should not stop at each, by their keys."""
    return {key: load for key, load in case.histories.items() if len(load.corners_between(0.0, end)) > _MANY_CORNERS}


class Smoother:
    """The `Smoothing` of a case's long histories. Collective.

    Attributes:
        left_out: The most K by which the present lines may mislead.
        is_averaging: Whether the last step read a line in place of some history.
        window: The times between which the present lines hold.
    """

    def __init__(self, model: HeatBalance, histories: dict[str, History], end: float) -> None:
        self._model = model
        self._end = end
        self._histories = [
            _LongHistory(load, [key for key, each in histories.items() if each is load], end)
            for load in {id(load): load for load in histories.values()}.values()
        ]
        self._corners = np.unique(np.concatenate([each.corners for each in self._histories]))
        self._measured_until = -math.inf
        self._foreseen = 0.0
        self.window = (0.0, 0.0)
        self.left_out = 0.0
        self.is_averaging = False

    def foresee(self, time: float) -> float:
        if time >= self._measured_until:
            self._measured_until = time + self._end / _MEASUREMENTS
            for each in self._histories:
                if not each.is_fixed_temperature:
                    self._measure(each, time)
            self._foreseen = max(self._rises(time), default=0.0)
        return self._foreseen

    def reach(self, start: float, target: float, allowed: float) -> float:
        if not self.window[0] < start < self.window[1]:
            row = min(int(self._corners.searchsorted(start)) + _LEAST_ROWS, len(self._corners) - 1)
            least = min(float(self._corners[row]), start + self._end / _LEAST_ROWS)
            self.window = (start, self._furthest(start, max(target, least), allowed))
            self.left_out = self._felt(*self.window)
        return min(target, self.window[1])

    def temper(self, errors: ndarray) -> ndarray:
        """The errors of a step, but for those at fixed temperatures, which are only the bends between two lines."""
        return np.where(self._model.problem.system.fixed, 0.0, errors) if self.is_averaging else errors

    def _felt(self, start: float, end: float) -> float:
        return sum(each.felt(start, end) for each in self._histories if each.bends_within(start, end))

    def _furthest(self, start: float, target: float, allowed: float) -> float:
        if self._felt(start, target) <= allowed:
            return target
        corners = self._corners[self._corners.searchsorted(start, "right") : self._corners.searchsorted(target)]
        good = 0
        bad = len(corners)
        while bad - good > 1:
            trial = min(2 * good + 1, (good + bad) // 2)  # from the near end, as a rough history allows few rows
            if self._felt(start, corners[trial]) <= allowed:
                good = trial
            else:
                bad = trial
        return float(corners[good]) if len(corners) else target

    def over(self, start: float, end: float) -> AbstractContextManager[None]:
        if self.window[0] <= start and end <= self.window[1]:
            start, end = self.window
        averaged = [each for each in self._histories if each.bends_within(start, end)]
        self.is_averaging = bool(averaged)
        return reading_as([(each.load, each.line(*each.rows(start, end))) for each in averaged])

    def is_sudden(self, time: float, allowed: float) -> bool:
        return self.is_between_lines(time) and any(each.is_sudden(time, allowed) for each in self._histories)

    def is_between_lines(self, time: float) -> bool:
        """Whether all heat up to this time has been taken in, so that a run could be resumed from it."""
        return time >= self.window[1]

    def _rises(self, time: float) -> Iterator[float]:
        """How much each heat or temperature that is yet to come will change the model, between two measurements."""
        for each in self._histories:
            if (each.is_additive or each.is_fixed_temperature) and np.isfinite(each.response).all():
                times, firsts, lasts = each.rows(time, self._end)
                yield each.rise(times, firsts - firsts[0], lasts - firsts[0], self._end / _MEASUREMENTS)

    def _measure(self, history: _LongHistory, time: float) -> None:
        """Solve single steps with and without a nudge of the load. The response keeps the greatest that was seen."""
        count = int(history.scales.searchsorted(2 * self._end / _MEASUREMENTS, "right"))
        scales = history.scales[: count + 1 : 2]
        nudge = _NUDGE * history.range
        rises = []
        try:
            for scale in scales:
                change = self._after_step(history, time, scale, nudge) - self._after_step(history, time, scale, 0.0)
                rises.append(extremes(self._model.domain.comm, np.abs(change))[1])
        except ConvergenceError:
            history.response[:] = math.inf  # so every row is followed, until the next measurement
            return
        known = np.log(np.maximum(rises, 1e-100) / nudge)
        beyond = np.maximum(history.scales / scales[-1], 1.0)  # no response grows faster than the time
        response = np.exp(np.interp(np.log(history.scales), np.log(scales), known)) * beyond
        history.response = np.maximum(response, np.where(np.isfinite(history.response), history.response, 0.0))

    def _after_step(self, history: _LongHistory, time: float, length: float, nudge: float) -> ndarray:
        model = self._model
        before = model.unknowns.get()
        soon = float(np.nextafter(time, math.inf))
        try:
            with reading_as([(history.load, Line(time, history.load(time) + nudge, 0.0))]):
                model.solve_stage(soon, soon, model.content(), 1 / length)
            return model.unknowns.get()
        finally:
            model.unknowns.put(before)
            model.rollback()
