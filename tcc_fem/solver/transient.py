"""A run in time. It writes nothing itself: its rows, frames and checkpoints go to a `Recorder`."""

import math
from collections.abc import Callable, Container, Iterator
from dataclasses import asdict, dataclass, field
from functools import partial
from typing import Any, Protocol

import numpy as np
from numpy import ndarray

from tcc_fem.core.solve.stepping import Clock, Stepper
from tcc_fem.errors import ConvergenceError
from tcc_fem.model import MAX_STEPS, Case
from tcc_fem.model.findings import Finding
from tcc_fem.model.results import EnergySummary, Solution, State
from tcc_fem.solver.budget import budget_of
from tcc_fem.solver.diagnostics.following import following_warnings, varying_loads
from tcc_fem.solver.diagnostics.ranges import range_warnings
from tcc_fem.solver.diagnostics.resolution import step_errors, step_limit, step_warning
from tcc_fem.solver.diagnostics.stakes import RunningStakes, Stake
from tcc_fem.solver.diagnostics.wear import deep_wear_warnings
from tcc_fem.solver.jumping import CycleJumps, period_of, period_to_jump
from tcc_fem.solver.peaks import Peaks
from tcc_fem.solver.route import Route, Step
from tcc_fem.solver.smoothing import Smoother, long_histories
from tcc_fem.solver.stability.watch import StabilityWatch
from tcc_fem.solver.summary import closed_interfaces, describe, imbalance
from tcc_fem.solver.thermal.balance import Flows, HeatBalance
from tcc_fem.solver.thermal.latent import EnthalpyScale

type Progress = Callable[[float, str], object]
"""Told the share of the run that is done, and a few words."""
type Until = Callable[[float, dict[str, float]], bool]
"""Given the time and the probes' readings, says whether the run may end."""

TOLERANCE = 1e-3
_CARRIED = 2.0  # on a step's error: heat that material carries along does not decay, so its errors add up
_FRAMES = 20
_COARSE = 0.02  # the error estimate at which a fixed step is warned of


class Recorder(Protocol):
    """Takes what a transient gives as it goes. Every call is collective."""

    def restore(self) -> dict[str, Any] | None:
        """Put a checkpoint's temperatures into the model, and return what `save` was given. None starts afresh."""

    def begin(self, state: State) -> None:
        """Get ready for states like this one."""

    def add_row(self, time: float, state: State) -> None:
        """Take the state after a step."""

    def add_frame(self, time: float) -> None:
        """Take the model's fields as they are now."""

    def wants_checkpoint(self) -> bool:
        """Whether to call `save` now."""

    def save(self, run: dict[str, Any]) -> None:
        """Keep the model's temperatures, and these plain values of the run. Those under "nodal" are by unknown."""


@dataclass
class _Notes:
    """What a run has seen so far, as plain values that a checkpoint can hold.

    Attributes:
        frame: How many frames have been due.
        calm_steps: The steps since the last sudden change of a load.
        worst_error: The largest error estimate of a step that was not just after such a change.
        touched: The interfaces whose faces have been paired.
        closed: Those whose computed pressure has been above zero.
        doubts: Warnings that cannot be weighed, by cause: about loads, or from a checkpoint without `stakes`.
        worn: For each face that wears, the time and its greatest depth in the last row.
    """

    frame: int = 0
    calm_steps: int = 0
    worst_error: float = 0.0
    touched: list[str] = field(default_factory=list)
    closed: list[str] = field(default_factory=list)
    stakes: list[Stake] = field(default_factory=list)
    doubts: dict[str, str] = field(default_factory=dict)
    worn: dict[str, list[float]] = field(default_factory=dict)

    @classmethod
    def restored(cls, saved: dict[str, Any]) -> "_Notes":
        notes = cls(**saved)
        notes.stakes = [Stake(**each) for each in saved.get("stakes", [])]
        return notes

    def findings(self) -> list[Finding | str]:
        found: dict[str, Finding | str] = dict(self.doubts)
        for stake in self.stakes:
            if stake.is_notable:
                found[f"{stake.interface} {stake.cause.removesuffix('.')}"] = stake.finding()
        return list(found.values())


class Transient:
    """Steps a heat balance from its initial temperatures, or from the recorder's checkpoint. Collective."""

    def __init__(self, model: HeatBalance, recorder: Recorder, stability: StabilityWatch) -> None:
        assert model.case.time is not None
        self._model = model
        self._settings = model.case.time
        self._recorder = recorder
        self._stability = stability
        self._clock = Clock()
        self._notes = _Notes()
        self._peaks = Peaks()
        saved = recorder.restore()
        if saved:
            self._clock = Clock(**saved["clock"] | {"integrals": np.array(saved["clock"]["integrals"])})
            self._notes = _Notes.restored(saved["notes"])
            self._peaks = Peaks(**saved["peaks"])
            model.wear.resume(saved["nodal"], saved.get("wear", {}))
            stability.resume(saved["nodal"], saved.get("stability", {}))
        self._saved = saved
        self._stakes = RunningStakes(model, self._notes.stakes)
        self._jumps: CycleJumps | None = None
        period = period_of(model) if model.wear.wears else None
        model.wear.duration = min(period, self._settings.end) if isinstance(period, float) else self._settings.end
        self._loads = list(varying_loads(model))
        self._longest = step_limit(model)
        loads_vary = any(load.depends_on("time") for load in model.case.loads.values())
        self._varies = loads_vary or bool(model.interfaces.moving)
        model.observe(self._clock.time)
        model.commit()  # the initial pressure is a peak like any other
        self._flows = model.flows()
        state = describe(model, self._flows, in_full=False)
        recorder.begin(state)
        if not saved:
            for name, boundary in model.case.boundaries.items():
                if boundary.temperature is not None:
                    state["boundaries"][name]["heat_flow"] = math.nan  # it is known only once a step is solved
            self._record(0.0, state, is_last=False)

    def run(
        self, progress: Progress | None, until: Until | None, route: Route | None = None
    ) -> tuple[Solution, list[Finding | str]]:
        """Step to the end. Returns the state there with the totals of the run, and the run's warnings."""
        model = self._model
        settings = self._settings
        clock = self._clock
        # A run that must take given steps, or look at each to see whether it may end, takes every cycle.
        period = period_to_jump(model) if route is None and until is None else None
        long = {} if period else long_histories(model.case, settings.end)
        smoother = Smoother(model, long, settings.end) if long else None

        def temper(errors: ndarray) -> ndarray:
            if model.bodies.flows and not (clock.damped or settings.step):
                errors = _CARRIED * errors
            return step_errors(model, smoother.temper(errors) if smoother else errors)

        scale = EnthalpyScale(model.bodies.peaks) if model.bodies.peaks else None
        stepper = Stepper(model, clock, temper, smoother, float if settings.step else model.wear.error, scale=scale)
        if self._saved and "slope" in self._saved["nodal"]:
            stepper.slope = self._saved["nodal"]["slope"]
        breaks, jumps = corners(model.case, settings.end, without=long)
        if period:
            self._jumps = CycleJumps(model, clock, period, np.append(breaks, jumps))
            breaks = np.append(breaks, self._jumps.ends)
            if self._saved and "jumps" in self._saved:
                self._jumps.resume(self._saved["nodal"], self._saved["jumps"])
        steps = partial(
            stepper.advance,
            settings.end,
            step=settings.step,
            breaks=np.append(breaks, route.stops) if route else breaks,
            jumps=jumps,
            tolerance=settings.tolerance or TOLERANCE,
            longest=self._longest,
        )
        times = self._jumps.through(steps) if self._jumps else steps()
        if route is not None:
            times = _retraced(route, stepper, smoother) if route.steps else _noted(times, route, stepper, smoother)
        for time in times:
            self._flows = model.last_flows
            if (self._varies and model.supply_time != time) or (smoother and smoother.is_averaging):
                model.observe(time)
                model.commit()  # no stage had the loads of the step's end
                self._flows = model.flows()
            state = describe(model, self._flows, in_full=False)
            if self._peaks.is_hottest(state):
                state["budget"] = budget_of(model, self._flows)
            is_last = time >= settings.end or bool(until and until(time, state["probes"]))
            self._watch(stepper)
            if self._jumps and self._jumps.is_on_trial:
                self._jumps.held.append((time, state))
                continue
            while self._jumps and self._jumps.held:
                self._add_row(*self._jumps.held.pop(0))
            self._record(time, state, is_last=is_last)
            if progress:
                progress(time / settings.end, f"t = {time:.4g} s, step {clock.steps}")
            if is_last:
                break
            if clock.steps >= MAX_STEPS:
                raise ConvergenceError(f"{MAX_STEPS:,} steps reached only {time:.4g} s. Raise time.tolerance.")
            if (smoother is None or smoother.is_between_lines(time)) and self._recorder.wants_checkpoint():
                self._save(stepper)
        solution = self._solution()
        return solution, self._warnings(solution)

    def _save(self, stepper: Stepper) -> None:
        self._stakes.settle()
        run: dict[str, Any] = {"clock": asdict(self._clock), "notes": asdict(self._notes), "peaks": asdict(self._peaks)}
        run["nodal"], run["wear"] = self._model.wear.saved()
        if self._model.bodies.peaks:
            run["nodal"]["slope"] = stepper.slope
        if self._jumps:
            nodal, run["jumps"] = self._jumps.saved()
            run["nodal"] |= nodal
        nodal, run["stability"] = self._stability.saved()
        run["nodal"] |= nodal
        self._recorder.save(run)

    def _watch(self, stepper: Stepper) -> None:
        notes = self._notes
        # The first steps after a sudden change cannot be accurate, and soon no longer matter.
        notes.calm_steps = 0 if stepper.clock.damped else notes.calm_steps + 1
        if notes.calm_steps > 2:
            notes.worst_error = max(notes.worst_error, stepper.error)
        notes.doubts |= following_warnings(self._model, self._loads)
        self._stability.look()
        self._stakes.add_step(stepper.step)

    def _add_row(self, time: float, state: State) -> None:
        notes = self._notes
        notes.doubts = deep_wear_warnings(self._model, time, state, notes.worn) | notes.doubts
        self._peaks.update(time, state)
        touching = [name for name, each in state["interfaces"].items() if each["area"]]
        notes.touched += [name for name in touching if name not in notes.touched]
        notes.closed += [name for name in closed_interfaces(state) if name not in notes.closed]
        self._recorder.add_row(time, state)

    def _record(self, time: float, state: State, *, is_last: bool) -> None:
        notes = self._notes
        self._add_row(time, state)
        frames = _FRAMES if self._settings.frames is None else self._settings.frames
        due = math.floor(time / self._settings.end * frames + 1e-6) + 1 if frames else 0
        if is_last or due > notes.frame:
            self._recorder.add_frame(time)
        notes.frame = due

    def _solution(self) -> Solution:
        model = self._model
        clock = self._clock
        state = describe(model, self._flows)
        stored = model.bodies.stored()
        energies = Flows.of(model.case, clock.integrals)
        self._peaks.add_to(state)
        _add_energies(state, energies, stored)
        entering = energies.entering
        gains = np.array(list(stored.values()))
        energy: EnergySummary = {
            "supplied": float(entering[entering > 0].sum()),
            "lost": abs(float(entering[entering < 0].sum())),
            "stored": float(gains.sum()) + 0.0,  # never −0.0
        }
        others = np.append(
            [energy["supplied"], energy["lost"], energy["stored"], *energies.enclosures], energies.interfaces
        )
        defect = self._jumps.energy_defect if self._jumps else 0.0
        solution: Solution = {
            "time": clock.time,
            "steps": clock.steps,
            **state,
            "energy": energy,
            "energy_imbalance": imbalance(model, np.concatenate([entering, -gains, [defect]]), others, clock.time),
        }
        if moment := self._peaks.moment_before(clock.time):
            solution["at_peak"] = moment
        if self._jumps:
            solution["cycle_jumps"] = self._jumps.summary()
        return solution

    def _warnings(self, state: State) -> list[Finding | str]:
        model = self._model
        notes = self._notes
        self._stakes.settle()
        reached = {name: (self._peaks.lowest[name], body["peak_temperature"]) for name, body in state["bodies"].items()}
        warnings = [*notes.findings(), *range_warnings(model, reached)]
        untouched = [name for name in model.contacts if name not in notes.touched]
        warnings += [Finding("interfaces", name, "its faces never touched.") for name in untouched]
        if model.mechanics is not None:
            warnings += model.mechanics.never_closed([*notes.closed, *untouched])
        step = self._settings.step
        if step and notes.worst_error > _COARSE:
            warnings.append(step_warning(step, step * math.sqrt(_COARSE / 4 / notes.worst_error)))
        return warnings


def _noted(times: Iterator[float], route: Route, stepper: Stepper, smoother: Smoother | None) -> Iterator[float]:
    """The same times, whose steps are written into the route."""
    damped = stepper.clock.damped
    for time in times:
        route.steps.append(Step(time, stepper.step, damped, smoother.window if smoother else (0.0, 0.0)))
        damped = stepper.clock.damped
        yield time


def _retraced(route: Route, stepper: Stepper, smoother: Smoother | None) -> Iterator[float]:
    """Take the steps of an earlier run."""
    for step in route.steps:
        stepper.clock.damped = step.damped
        if smoother:
            smoother.window = step.window
        stepper.step_to(step.time, step.length)
        yield step.time


def _add_energies(state: State, energies: Flows, stored: dict[str, float]) -> None:
    for (name, body), (made, carried) in zip(state["bodies"].items(), energies.bodies.tolist(), strict=True):
        body["stored_energy"] = stored[name]
        body["energy_generated"] = made
        body["energy_carried_in"] = carried
    for boundary, parts in zip(state["boundaries"].values(), energies.boundaries, strict=True):
        boundary["energy"] = float(parts.sum())
    for interface, row in zip(state["interfaces"].values(), energies.interfaces.tolist(), strict=True):
        interface["energy_into"] = row[:2]
        interface["frictional_energy"] = row[2]
    radiated = iter(energies.enclosures.tolist())
    for enclosure in state.get("enclosures", {}).values():
        enclosure["energy_into"] = {name: next(radiated) for name in enclosure["heat_into"]}


def corners(case: Case, end: float, *, without: Container[str] = ()) -> tuple[ndarray, ndarray]:
    """The times at which some load changes its slope, and those at which one jumps. `without` names loads to skip."""
    loads = [load for key, load in case.loads.items() if key not in without]
    breaks = [load.corners_between(0.0, end) for load in loads]
    jumps = [load.jumps_between(0.0, end) for load in loads]
    return np.concatenate([np.empty(0), *breaks]), np.concatenate([np.empty(0), *jumps])
