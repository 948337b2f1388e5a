"""Time steps: second order, L-stable, and damped after a sudden change.

A step is the two-stage, diagonally implicit Runge-Kutta method of Alexander (1977), whose stages share one
matrix. It is applied to the stored heat and not to the temperature, so energy is conserved whatever the heat
capacity. The first steps after a sudden change are made of backward Euler steps, which cannot ring.

The error of a step is found from its distance to a first-order step. For every mode that decays, however fast, the
true error is under a quarter of that distance.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy import ndarray

from tcc_fem.core.parallel.exchange import extremes
from tcc_fem.core.solve.foresight import Scale, Trend, halvings_before_a_leap
from tcc_fem.core.solve.unknowns import Unknowns
from tcc_fem.errors import ConvergenceError, InputError

_GAMMA = 1 - math.sqrt(0.5)
_DAMPED_STEPS = 2
_DAMPED_PARTS = 4
_LEAST_SPAN = 0.01  # K: the error is relative to the range of temperatures, which starts at zero
_TRUE_SHARE = 0.25  # of the distance to a first-order step; the most over all rates of decay is 0.23
_FORESEEN_SHARE = 0.1  # of a range that is yet to come, so that the start of a rise is still accurate on its own scale
_LEAP = 4.0  # tolerances: conduction softens a foreseen leap, so a step with a smaller one is worth trying
_FAR = 32  # steps: a nearer time is not worth a look ahead
_STRETCH = 1.1  # a step may be so much longer to reach a stop, and leave no sliver before it
_MOST_PARTS = 64  # of a fixed step that fails
_RIPPLE = 8  # tolerances, for what smoothing leaves out: unlike the errors of steps, that does not add up
_FIRST_STEP = 2.0**-14  # of the run, like the next two
_LONGEST_STEP = 2.0**-5
_SHORTEST_STEP = 2.0**-44


class Evolving(Protocol):
    """A problem whose residual has the term rate × (content − known)."""

    unknowns: Unknowns

    def content(self) -> ndarray:
        """The heat stored now, in any form in which states can be added."""

    def solve_stage(self, time: float, supply_time: float, known: ndarray, rate: float) -> ndarray:
        """Solve with temperatures set as at `time` and heat supplies as at `supply_time`.

        Returns any rates, such as heat flows, that are to be integrated over time.
        """

    def commit(self) -> None:
        """The step is accepted: keep what its stages have changed besides the unknowns."""

    def rollback(self) -> None:
        """The step has failed or is rejected: undo what its stages have changed besides the unknowns."""


class Smoothing(Protocol):
    """Lets steps pass over the corners of long histories. Times are in s, and what is `allowed` is an error in K."""

    left_out: float
    """The most K by which the loads of the present step may mislead."""

    def foresee(self, time: float) -> float:
        """Get ready for steps from `time`. Returns the change in K that the loads will bring."""

    def reach(self, start: float, target: float, allowed: float) -> float:
        """The target, or an earlier time at which the step must end."""

    def over(self, start: float, end: float) -> AbstractContextManager[None]:
        """Within this block, the loads are smooth between the two times, and have their true integrals."""

    def is_sudden(self, time: float, allowed: float) -> bool:
        """Whether a load jumps at this time by so much that it is felt."""


@dataclass
class Clock:
    """All that the stepper remembers between steps.

    Attributes:
        time: The time of the present temperatures.
        steps: How many steps were taken.
        proposal: The next step that error control will try; 0 before the first.
        damped: How many damped steps are still due.
        span: The widest range of temperatures so far, or a share of one that is foreseen.
        foreseen: The time up to which the range needs no look ahead.
        integrals: The integrals over time of the rates that the stages returned.
    """

    time: float = 0.0
    steps: int = 0
    proposal: float = 0.0
    damped: int = _DAMPED_STEPS
    span: float = _LEAST_SPAN
    integrals: ndarray | float = 0.0
    foreseen: float = 0.0


class Stepper:
    """Advances a problem in time. Collective.

    Args:
        problem: What is advanced.
        clock: Where an earlier run stopped. By default, time zero.
        temper: Turns the estimated error of each owned unknown into the errors that count. By default all do.
        smoothing: For loads whose corners are not among the breaks.
        other_error: Gives the last step's relative error in what the problem advances besides its unknowns.
        counted: Picks from the owned unknowns the temperatures, whose range and error set the steps. By default, all.
        scale: For unknowns that rest and then leap, as temperatures do where there is latent heat.

    Attributes:
        clock: Where the run stands.
        step: The length of the last step.
        error: Its error estimate, relative to the range of temperatures. It is of first order, so it is cautious.
    """

    def __init__(
        self,
        problem: Evolving,
        clock: Clock | None = None,
        temper: Callable[[ndarray], ndarray] = np.abs,
        smoothing: Smoothing | None = None,
        other_error: Callable[[], float] = float,
        counted: Callable[[ndarray], ndarray] = np.asarray,
        scale: Scale | None = None,
    ) -> None:
        self._scale = scale or Scale()
        self._problem = problem
        self._unknowns = problem.unknowns
        self._temper = temper
        self._counted = counted
        self._smoothing = smoothing
        self._other_error = other_error
        self._allowed = 0.0  # K, for what the smoothing leaves out
        self.clock = clock or Clock()
        self.step = 0.0
        self.error = 0.0
        self._trend = Trend()

    def advance(
        self,
        end: float,
        *,
        step: float | None = None,
        tolerance: float = 1e-3,
        breaks: Sequence[float] | ndarray = (),
        jumps: Sequence[float] | ndarray = (),
        longest: float | Callable[[float, float], float] = math.inf,
    ) -> Iterator[float]:
        """Step to `end`, and yield the time after each step.

        Args:
            end: The last time.
            step: A fixed step. Without it, steps are chosen to keep the error estimate under `tolerance`.
            tolerance: Relative to the range of temperatures.
            breaks: Times at which a step must end, such as the corners of a load's history.
            jumps: Times at which a load changes suddenly.
            longest: The longest step that error control may choose, or a function of the time and the next stop.
        """
        clock = self.clock
        if not (end >= clock.time and math.isfinite(end) and tolerance > 0 and (step is None or step > 0)):
            raise InputError(f"Cannot step from {clock.time} s to {end} s with step={step} and tolerance={tolerance}.")
        stops = np.unique([*breaks, *jumps, end]).clip(max=end)
        sudden = set(np.asarray(jumps).tolist())
        while clock.time < end:
            stop = float(stops[np.searchsorted(stops, clock.time, side="right")])
            if self._smoothing is not None:
                coming = self._smoothing.foresee(clock.time)
                clock.span = max(clock.span, _FORESEEN_SHARE * coming)
                self._allowed = _RIPPLE * tolerance * max(clock.span, coming)
            if step is None:
                limit = longest(clock.time, stop) if callable(longest) else longest
                self._controlled_step(stop, end, tolerance, limit)
            else:
                self._fixed_step(stop, step)
            if clock.time in sudden or (self._smoothing and self._smoothing.is_sudden(clock.time, self._allowed)):
                self.restart()
            yield clock.time

    @property
    def slope(self) -> ndarray:
        """Of the owned unknowns in time, on the `scale`. One that is not plain needs it to take up a run exactly."""
        return np.zeros(self._unknowns.ownership.local_size) + self._trend.slope

    @slope.setter
    def slope(self, values: ndarray) -> None:
        self._trend = Trend(values)

    def restart(self) -> None:
        """Damp the next steps, as is needed after a sudden change."""
        self.clock.damped = _DAMPED_STEPS
        self.clock.proposal = 0.0
        self._trend = Trend()

    def _fixed_step(self, stop: float, step: float) -> None:
        on_grid = (math.floor(self.clock.time / step + 1e-6) + 1) * step
        target = self._reach(stop if stop < on_grid + 1e-6 * step else on_grid)
        length = target - self.clock.time
        if math.isclose(length, step, rel_tol=1e-9):
            length = step  # rounding must not look like a new step, which would need a new matrix
        self.step_to(target, length)

    def step_to(self, target: float, length: float) -> None:
        """Take one step of this length to the time `target`, whatever its error."""
        try:
            self._accept(target, *self._attempt(target, length))
        except ConvergenceError:
            self._in_parts(target, length)

    def _in_parts(self, target: float, length: float) -> None:
        """Take a fixed step that has no solution as two halves, and so on. It still counts as one."""
        clock = self.clock
        steps = clock.steps
        ends = [target, target - length / 2]
        while ends:
            part = ends[-1] - clock.time
            try:
                outcome = self._attempt(ends[-1], part)
            except ConvergenceError as error:
                if part < 1.5 * length / _MOST_PARTS:
                    raise ConvergenceError(
                        f"The step of {length:.3g} s has no solution, nor has 1/{_MOST_PARTS} of it. {error}"
                    ) from None
                ends.append(clock.time + part / 2)
            else:
                self._accept(ends.pop(), *outcome)
        clock.steps = steps + 1
        self.step = length

    def _reach(self, target: float) -> float:
        return self._smoothing.reach(self.clock.time, target, self._allowed) if self._smoothing else target

    def _loads_until(self, target: float) -> AbstractContextManager[None]:
        return self._smoothing.over(self.clock.time, target) if self._smoothing else nullcontext()

    def _controlled_step(self, stop: float, end: float, tolerance: float, longest: float) -> None:
        # Steps change by powers of two, so that most reuse the last one's matrix.
        clock = self.clock
        before = self._unknowns.get()
        longest = min(longest, _LONGEST_STEP * end)
        horizon = min(stop, clock.time + longest)
        length = clock.proposal or _FIRST_STEP * end
        while length > longest:
            length /= 2
        if clock.time >= clock.foreseen and _FAR * length < horizon - clock.time and self._is_widest(before):
            self._look_ahead(horizon)
        share = 1.0 if clock.damped else _TRUE_SHARE
        leap = _LEAP * tolerance * clock.span / share
        halvings = halvings_before_a_leap(self._unknowns, self._scale, self._trend, length, leap)
        length = max(length / 2**halvings, min(length, _SHORTEST_STEP * end))
        while True:
            target = self._reach(stop if stop - clock.time <= length * _STRETCH else clock.time + length)
            taken = length if math.isclose(target - clock.time, length, rel_tol=1e-9) else target - clock.time
            failure: ConvergenceError | None = None
            try:
                integrals, trend, span = self._attempt(target, taken)
                # It is no use to follow the loads much more closely than they are known.
                blur = self._smoothing.left_out / (_RIPPLE * span) if self._smoothing else 0.0
                excess = share * self.error / max(tolerance, blur)
            except ConvergenceError as error:
                failure = error
                excess = 16.0
            if excess <= 1:
                break
            self._reject(before)
            while length > taken * max(0.9 / math.sqrt(excess), 1 / 16):
                length /= 2
            if length < _SHORTEST_STEP * end * (2**16 if failure else 1):
                raise ConvergenceError(
                    f"The time step fell to {length:.1e} s at {clock.time:.6g} s. {failure or ''}".strip()
                )
        self._accept(target, integrals, trend, span)
        excess *= (length / taken) ** 2
        clock.proposal = length * (4 if excess < 1 / 64 else 2 if excess < 1 / 4.4 else 1)

    def _range(self, *states: ndarray) -> tuple[float, float]:
        return extremes(self._unknowns.comm, np.concatenate([self._counted(each) for each in states]))

    def _is_widest(self, temperatures: ndarray) -> bool:
        """Whether their range is near the widest so far, so that it may be about to grow."""
        low, high = self._range(temperatures)
        return 2 * max(high - low, _LEAST_SPAN) > self.clock.span

    def _look_ahead(self, horizon: float) -> None:
        """Widen the range by one rough step to `horizon`, which is then undone.

        A rise from nothing looks the same on every scale, so against its own range no step would be short enough.
        """
        clock = self.clock
        before = self._unknowns.get()
        clock.foreseen = horizon
        with suppress(ConvergenceError), self._loads_until(horizon):
            self._problem.solve_stage(horizon, horizon, self._problem.content(), 1 / (horizon - clock.time))
            low, high = self._range(before, self._unknowns.get())
            clock.span = max(clock.span, _FORESEEN_SHARE * (high - low))
        self._reject(before)

    def _accept(self, time: float, integrals: ndarray, trend: Trend, span: float) -> None:
        clock = self.clock
        clock.time = time
        clock.steps += 1
        clock.damped = max(clock.damped - 1, 0)
        clock.integrals = clock.integrals + integrals
        clock.span = span
        self._trend = trend
        self._problem.commit()

    def _reject(self, before: ndarray) -> None:
        self._unknowns.put(before)
        self._problem.rollback()

    def _attempt(self, target: float, length: float) -> tuple[ndarray, Trend, float]:
        before = self._unknowns.get()
        method = self._damped if self.clock.damped else self._second_order
        try:
            with self._loads_until(target):
                integrals, trend, deviation = method(target, length)
        except Exception:
            self._reject(before)
            raise
        low, high = self._range(before, self._unknowns.get())
        span = max(self.clock.span, high - low)
        self.step = length
        worst = extremes(self._unknowns.comm, self._temper(self._counted(deviation)))[1]
        self.error = max(worst / span, self._other_error())
        return integrals, trend, span

    def _second_order(self, target: float, length: float) -> tuple[ndarray, Trend, ndarray]:
        problem = self._problem
        rate = 1 / (_GAMMA * length)
        between = self.clock.time + _GAMMA * length
        trend = self._trend
        start = self._evened()
        content = problem.content()
        onward = start + trend.slope / rate
        self._guess(onward + trend.first_bend * length**2)
        first = problem.solve_stage(between, between, content, rate)
        middle = self._evened()
        known = content + (1 / _GAMMA - 1) * (problem.content() - content)
        straight_on = start + (middle - start) / _GAMMA
        self._guess(straight_on + trend.second_bend * length**2)
        second = problem.solve_stage(target, target, known, rate)
        finish = self._evened()
        slope = (finish - middle) / ((1 - _GAMMA) * length)
        trend = Trend(slope, (middle - onward) / length**2, (finish - straight_on) / length**2)
        deviation = self._unknowns.get() - self._scale.temperatures(straight_on)
        return length * ((1 - _GAMMA) * first + _GAMMA * second), trend, deviation

    def _damped(self, target: float, length: float) -> tuple[ndarray, Trend, ndarray]:
        part = length / _DAMPED_PARTS
        states = [self._evened()]
        rates = []
        for left in reversed(range(_DAMPED_PARTS)):
            time = target - left * part
            rates.append(self._problem.solve_stage(time, time - part / 2, self._problem.content(), 1 / part))
            states = [*states[-2:], self._evened()]
        curvature = self._unknowns.get() - self._scale.temperatures(2 * states[1] - states[0])
        return part * np.sum(rates, axis=0), Trend((states[2] - states[1]) / part), _DAMPED_PARTS / 2 * curvature

    def _evened(self) -> ndarray:
        return self._scale.evened(self._unknowns.get())

    def _guess(self, evened: ndarray) -> None:
        known = self._unknowns.get()
        extrapolated = self._scale.temperatures(evened)
        self._unknowns.put(np.where(known > 0, np.maximum(extrapolated, known / 2), extrapolated))
