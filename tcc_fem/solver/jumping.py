"""Jumps over cycles that repeat with only a slow change, as the parts warm up and wear.

The state is the temperatures, the worn depths and the run's totals. After a jump one cycle is run on trial. If its
wear and its warming are not as foretold, the run goes back and jumps less far.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np
from numpy import ndarray

from tcc_fem.core.parallel.exchange import extremes
from tcc_fem.core.solve.extrapolation import Cycle, Extrapolation, Forecast
from tcc_fem.core.solve.stepping import Clock
from tcc_fem.errors import ConvergenceError
from tcc_fem.model import Repeating
from tcc_fem.model.results import JumpSummary, State
from tcc_fem.solver.thermal.balance import Flows, HeatBalance
from tcc_fem.solver.thermal.nodal import heat_capacity

TOLERANCE = 0.01
_FEWEST = 20  # cycles of a run: a shorter one is run whole, unless jumps are asked for
_MEMORY = 10  # cycles
_FIRST = 4  # cycles that are run before any jump
_SHORTEST = 2  # cycles that a jump leaves out
_WORTHWHILE = 6  # if the defect allows fewer, another cycle is run first
_GROWTH = 3  # times the stretch of cycles that are remembered
_DEFECT = 0.7  # of the tolerance
_SETTLING = 4.0  # cycles: the least for which an error in the warming is taken to add up


def period_of(model: HeatBalance) -> float | str:
    """The time in s after which all loads and motions repeat, or else the reason why there is none."""
    periods = []
    for key, load in model.given_loads.items():
        if isinstance(load, Repeating) and not load.is_constant:
            periods.append(load.period)
        elif load.depends_on("time"):
            return f"{key} does not repeat. Give it as a table with repeat = true."
    movers = {name: motion for name, motion in model.motions.items() if motion.moves_mesh}
    for motion in movers.values():
        if motion.turns and motion.is_steady and motion.spin(0.0):
            periods.append(2 * math.pi / abs(motion.spin(0.0)))
        elif motion.period < math.inf:
            periods.append(motion.period)
    if not periods:
        return "nothing repeats. Give a load as a table with repeat = true."
    period = max(periods)
    if any(abs(period / each - round(period / each)) > 1e-9 * period / each for each in periods):
        return f"not every period goes into the longest, {period:g} s, a whole number of times."
    for name, motion in movers.items():
        size = float(np.ptp(model.domain.bounds[name]))
        marks = np.vstack([motion.origin, motion.origin + size * np.eye(3)])
        if np.abs(motion.place(marks, period) - marks).max() > 1e-9 * size:
            return f"the mesh of body '{name}' is not back where it started after {period:g} s."
    return period


def period_to_jump(model: HeatBalance) -> float | None:
    """The period in s if the run is to jump over cycles. By default a long one with wear does."""
    settings = model.case.time
    assert settings is not None
    if settings.jump_cycles is False or not (settings.jump_cycles or model.wear.wears):
        return None
    period = period_of(model)
    if isinstance(period, str):
        if settings.jump_cycles:
            raise model.case.error("time.jump_cycles", period)
        return None
    return period if settings.jump_cycles or settings.end >= _FEWEST * period else None


@dataclass
class _Tally:
    """What the jumps have done so far, as plain values that a checkpoint can hold.

    Attributes:
        count: The cycles that have ended, skipped ones included.
        longest: How many the next jump may skip, after one that was taken back.
        error: The largest error that a trial has shown in a jump that was kept, over the tolerance.
        energy_defect: By how many J the stored heat has jumped more than the heat that came in.
    """

    count: int = 0
    skipped: int = 0
    jumps: int = 0
    rejected: int = 0
    longest: float = 1e18
    error: float = 0.0
    energy_defect: float = 0.0
    counts: list[int] = field(default_factory=list)


@dataclass(frozen=True)
class _Trial:
    """A jump that is not yet confirmed, with all that is needed to take it back."""

    forecast: Forecast
    state: ndarray
    clock: Clock
    tally: _Tally
    histories: list[dict[str, ndarray]]


class CycleJumps:
    """Moves a run's model and clock on by many cycles at once. Collective.

    Args:
        model: At the clock's time.
        clock: That of the run's `Stepper`.
        period: In s.
        corners: The times at which the loads change their course.

    Attributes:
        ends: The time at which each cycle begins, and the last whole one ends. Steps must end there.
        held: The rows of the cycle on trial. They are dropped if the jump is taken back.
    """

    def __init__(self, model: HeatBalance, clock: Clock, period: float, corners: ndarray) -> None:
        assert model.case.time is not None
        self._model = model
        self._clock = clock
        self._period = period
        self._comm = model.domain.comm
        self._size = model.domain.ownership.local_size
        self._tolerance = model.case.time.jump_tolerance or TOLERANCE
        end = model.case.time.end
        self.ends = _snapped(period * np.arange(math.floor(end / period + 1e-9) + 1), np.append(corners, end), period)
        self.held: list[tuple[float, State]] = []
        self._tally = _Tally()
        self._cycles: list[Cycle] = []
        self._trial: _Trial | None = None
        self._start = self._state()

    @property
    def is_on_trial(self) -> bool:
        """Whether the present cycle may yet be taken back."""
        return self._trial is not None

    @property
    def energy_defect(self) -> float:
        """By how many J the stored heat has jumped more than the heat that came in, where c varies."""
        return self._tally.energy_defect

    def through(self, steps: Callable[[], Iterator[float]]) -> Iterator[float]:
        """The times of `steps()`, which begins stepping from the clock's time, with jumps between cycles."""
        times = steps()
        while True:
            try:
                if self._clock.time == self.ends[self._tally.count]:
                    self._jump()
                time = next(times)
            except StopIteration:
                return
            except ConvergenceError:
                if self._trial is None:
                    raise
                self._take_back()
                times = steps()
                continue
            following = self.ends[self._tally.count + 1 :]
            if not (len(following) and time == following[0]) or self._end_cycle():
                yield time

    def summary(self) -> JumpSummary:
        """The effort and the error so far."""
        tally = self._tally
        return {
            "period": self._period,
            "cycles": tally.count,
            "skipped": tally.skipped,
            "jumps": tally.jumps,
            "rejected": tally.rejected,
            "error": tally.error * self._tolerance,
            "energy_defect": tally.energy_defect,
        }

    def saved(self) -> tuple[dict[str, ndarray], dict[str, Any]]:
        """For a checkpoint: arrays with a row for each owned unknown, and plain values."""
        vectors = [self._start, *(each for cycle in self._cycles for each in (cycle.start, cycle.change))]
        nodal = {
            f"jumps/{index}/{row}": values
            for index, vector in enumerate(vectors)
            for row, values in enumerate(self._split(vector)[0])
        }
        tally = replace(self._tally, counts=[cycle.count for cycle in self._cycles])
        return nodal, {"tally": asdict(tally), "totals": [self._split(vector)[1].tolist() for vector in vectors]}

    def resume(self, nodal: Mapping[str, ndarray], plain: Mapping[str, Any]) -> None:
        """Take up what `saved` gave, on any number of ranks."""
        self._tally = _Tally(**plain["tally"])
        rows = range(len(self._split(self._start)[0]))
        self._start, *vectors = (
            np.concatenate([*(nodal[f"jumps/{index}/{row}"] for row in rows), totals])
            for index, totals in enumerate(plain["totals"])
        )
        self._cycles = list(map(Cycle, self._tally.counts, vectors[::2], vectors[1::2]))

    def _state(self) -> ndarray:
        """The temperatures and each side's depths; then the worn volumes and the run's energies."""
        model = self._model
        worn = [wear.content() for wear in model.wear.wears.values()]
        energies = Flows.of(model.case, self._clock.integrals).flat
        parts = [model.unknowns.get(), *(each[:-2] for each in worn), *(each[-2:] for each in worn), energies]
        return np.concatenate(parts)

    def _split(self, state: ndarray) -> tuple[ndarray, ndarray]:
        """Its rows of nodal values, and its totals."""
        rows = 1 + 2 * len(self._model.wear.wears)
        return state[: rows * self._size].reshape(rows, self._size), state[rows * self._size :]

    def _put(self, state: ndarray) -> None:
        model = self._model
        nodal, totals = self._split(state)
        model.unknowns.put(nodal[0])
        for index, wear in enumerate(model.wear.wears.values()):
            wear.restore(np.append(nodal[2 * index + 1 : 2 * index + 3], totals[2 * index : 2 * index + 2]))
        self._clock.integrals = totals[2 * len(model.wear.wears) :].copy()
        self._start = self._state()

    def _unaccounted(self) -> float:
        """The heat in J that is stored, less what has come in."""
        model = self._model
        return sum(model.bodies.stored().values()) - float(Flows.of(model.case, self._clock.integrals).entering.sum())

    def _weights(self, change: ndarray, length: int) -> ndarray:
        """One over the error that each nodal value of a cycle's change may have, in a jump of this length."""
        nodal, totals = self._split(change)
        rows = np.zeros(nodal.shape)
        rows[0] = min(length, self._settling(totals)) / self._clock.span
        for row, depths in zip(rows[1:], nodal[1:], strict=True):
            deepest = extremes(self._comm, np.abs(depths))[1]
            row[:] = 1 / deepest if deepest > 0 else 0.0
        return rows / self._tolerance

    def _settling(self, totals: ndarray) -> float:
        """The cycles for which an error in the warming adds up: the heat that is held over what a cycle passes."""
        model = self._model
        hottest = extremes(self._comm, model.unknowns.get())[1]
        capacity = sum(model.bodies.volume(name) * heat_capacity(model.case, name)(hottest) for name in model.motions)
        passed = np.abs(Flows.of(model.case, totals[2 * len(model.wear.wears) :]).entering).sum() / 2
        return max(float(capacity * self._clock.span / passed), _SETTLING) if passed > 0 else math.inf

    def _jump(self) -> None:
        """Go as far as the defect allows. One cycle on trial and one more are left before the end."""
        tally = self._tally
        if self._trial is not None or len(self._cycles) < _FIRST:
            return
        counts = [cycle.count for cycle in self._cycles]
        skipped = int(min(len(self.ends) - 3 - tally.count, _GROWTH * (max(counts) - min(counts)), tally.longest))
        # Only cycles in a row show what dies away fast. A string of short jumps has none, and so would never end.
        shortest = max(min(skipped, _WORTHWHILE), _SHORTEST)
        while skipped >= shortest:
            weights = self._weights(self._cycles[-1].change, skipped)
            forecast = Extrapolation(self._comm, self._cycles, weights, self._tolerance).forecast(skipped + 1)
            if forecast.defect <= _DEFECT:
                self._begin_trial(forecast, skipped)
                return
            skipped = int(0.7 * skipped)

    def _begin_trial(self, forecast: Forecast, skipped: int) -> None:
        histories = [contact.history.to_nodal() for contact in self._model.contacts.values()]
        self._trial = _Trial(forecast, self._start, replace(self._clock), replace(self._tally), histories)
        state = forecast.cycle.start.copy()
        depths = self._split(state)[0][1:]
        np.maximum(depths, self._split(self._start)[0][1:], out=depths)  # nothing grows back
        before = self._unaccounted()
        self._put(state)
        tally = self._tally
        tally.count += skipped
        tally.skipped += skipped
        tally.jumps += 1
        tally.energy_defect += self._unaccounted() - before
        self._clock.time = float(self.ends[tally.count])

    def _end_cycle(self) -> bool:
        """Remember the cycle that has just ended. Returns whether it stands."""
        tally = self._tally
        state = self._state()
        cycle = Cycle(tally.count, self._start, state - self._start)
        if self._trial is not None:
            weights = self._weights(cycle.change, tally.count - self._trial.tally.count)
            missed = self._split(cycle.change - self._trial.forecast.cycle.change)[0]
            error = extremes(self._comm, np.abs(missed) * weights)[1]
            if error > 1:
                self._cycles = [*self._cycles[:-1], cycle, self._cycles[-1]][-_MEMORY:]
                self._take_back()
                return False
            tally.error = max(tally.error, error, self._trial.forecast.defect)
            self._trial = None
        self._cycles = [*self._cycles, cycle][-_MEMORY:]
        self._start = state
        tally.count += 1
        tally.longest = min(max(2 * tally.longest, 1.0), 1e18)
        return True

    def _take_back(self) -> None:
        trial = self._trial
        assert trial is not None
        skipped = self._tally.count - trial.tally.count
        self._tally = replace(trial.tally, rejected=trial.tally.rejected + 1, longest=skipped // 3)
        vars(self._clock).update(vars(trial.clock), steps=self._clock.steps)
        self._put(trial.state)
        for contact, history in zip(self._model.contacts.values(), trial.histories, strict=True):
            contact.history.restore(history)
        self._trial = None
        self.held.clear()


def _snapped(times: ndarray, corners: ndarray, period: float) -> ndarray:
    """The times, each replaced by a corner from which only rounding parts it."""
    corners = np.unique(corners)
    nearest = corners[np.searchsorted(corners, times - 1e-7 * period).clip(max=len(corners) - 1)]
    return np.where(np.abs(nearest - times) <= 1e-7 * period, nearest, times)
