"""A run in time, with its histories, frames and checkpoints."""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from functools import partial
from typing import Any

import numpy as np
from numpy import ndarray

from tcc_fem.core.solve.stepping import Clock, Stepper
from tcc_fem.errors import ConvergenceError
from tcc_fem.io.results import ResultFolder
from tcc_fem.model import MAX_STEPS, Case
from tcc_fem.model.findings import Finding
from tcc_fem.solver import summary
from tcc_fem.solver.diagnostics.resolution import step_errors, step_limit, step_warning
from tcc_fem.solver.diagnostics.stakes import Stake, add_step
from tcc_fem.solver.output import history
from tcc_fem.solver.output.restart import Restart
from tcc_fem.solver.output.writing import Fields
from tcc_fem.solver.summary import Document
from tcc_fem.solver.thermal.balance import Flows, HeatBalance
from tcc_fem.solver.timings import Timings

type Progress = Callable[[float, str], object]
"""Told the share of the run that is done, and a few words."""
type Until = Callable[[float, dict[str, float]], bool]
"""Given the time and the probes' readings, says whether the run may end."""

_TOLERANCE = 1e-3
_FRAMES = 20
_COARSE = 0.02  # an error estimate at which a fixed step is in doubt


@dataclass
class _Notes:
    """What a run has seen so far, as plain values that a checkpoint can hold.

    Attributes:
        touched: The interfaces whose faces have been paired.
        closed: Those whose computed pressure has been above zero.
        doubts: Warnings that a checkpoint without `stakes` holds, by interface and cause. They cannot be weighed.
    """

    frame: int = 0
    calm_steps: int = 0
    worst_error: float = 0.0
    touched: list[str] = field(default_factory=list)
    closed: list[str] = field(default_factory=list)
    stakes: list[Stake] = field(default_factory=list)
    doubts: dict[str, str] = field(default_factory=dict)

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
    """Steps a model from its initial temperatures, or from the folder's checkpoint. Collective.

    Attributes:
        table: The histories.
    """

    def __init__(self, model: HeatBalance, folder: ResultFolder | None, timings: Timings, *, resume: bool) -> None:
        assert model.case.time is not None
        self._model = model
        self._settings = model.case.time
        self._timings = timings
        self._restart = None if folder is None else Restart(model, folder)
        saved = self._restart.load() if self._restart and resume else None
        self._clock = (
            Clock(**saved["clock"] | {"integrals": np.array(saved["clock"]["integrals"])}) if saved else Clock()
        )
        self._notes = _Notes.restored(saved["notes"]) if saved else _Notes()
        self._peaks = history.Peaks(**saved["peaks"]) if saved else history.Peaks()
        self._longest = step_limit(model)
        self._per_metre = model.domain.dimension == 2 and not model.domain.axisymmetric
        self._varies = bool(model.case.histories or model.interfaces.moving)
        model.observe(self._clock.time)
        self._flows = model.flows()
        state = summary.describe(model, self._flows, in_full=False)
        self.table = history.Table(folder, [key for key, _ in history.columns(0.0, state, per_metre=self._per_metre)])
        self._fields = None if folder is None else Fields(model, folder)
        if not saved:
            for name, boundary in model.case.boundaries.items():
                if boundary.temperature is not None:
                    state["boundaries"][name]["heat_flow"] = None  # it is known only once a step is solved
            self._record(0.0, state, is_last=False)

    def run(self, progress: Progress | None, until: Until | None) -> Document:
        """Step to the end, and describe the state there and the run as a whole."""
        model = self._model
        settings = self._settings
        clock = self._clock
        stepper = Stepper(model, clock, partial(step_errors, model))
        (breaks, jumps) = _corners(model.case)
        options: dict[str, Any] = {"tolerance": settings.tolerance or _TOLERANCE, "longest": self._longest}
        for time in stepper.advance(settings.end, step=settings.step, breaks=breaks, jumps=jumps, **options):
            self._flows = model.last_flows
            if self._varies and model.supply_time != time:
                model.observe(time)
                self._flows = model.flows()
            state = summary.describe(model, self._flows, in_full=False)
            is_last = time >= settings.end or bool(until and until(time, state["probes"]))
            self._watch(stepper)
            self._record(time, state, is_last=is_last)
            if progress:
                progress(time / settings.end, f"t = {time:.4g} s, step {clock.steps}")
            if is_last:
                break
            if clock.steps >= MAX_STEPS:
                raise ConvergenceError(f"{MAX_STEPS:,} steps reached only {time:.4g} s. Raise time.tolerance.")
            if self._restart and self._restart.is_due():
                with self._timings("write"):
                    self._restart.save(
                        {"clock": asdict(clock), "notes": asdict(self._notes), "peaks": asdict(self._peaks)}
                    )
        return self._describe()

    def _watch(self, stepper: Stepper) -> None:
        notes = self._notes
        # The first steps after a sudden change cannot be accurate, and soon no longer matter.
        notes.calm_steps = 0 if stepper.clock.damped else notes.calm_steps + 1
        if notes.calm_steps > 2:
            notes.worst_error = max(notes.worst_error, stepper.error)
        add_step(notes.stakes, self._model, stepper.step)

    def _record(self, time: float, state: Document, *, is_last: bool) -> None:
        notes = self._notes
        frames = _FRAMES if self._settings.frames is None else self._settings.frames
        self._peaks.update(time, state)
        notes.touched += [
            name for name, each in state["interfaces"].items() if each["area"] and name not in notes.touched
        ]
        notes.closed += [name for name in summary.closed(state) if name not in notes.closed]
        with self._timings("write"):
            self.table.write([value for _, value in history.columns(time, state, per_metre=self._per_metre)])
            due = math.floor(time / self._settings.end * frames + 1e-6) + 1 if frames else 0
            if self._fields and (is_last or due > notes.frame):
                self._fields.write(time)
            notes.frame = due

    def _describe(self) -> Document:
        model = self._model
        clock = self._clock
        notes = self._notes
        state = summary.describe(model, self._flows)
        stored = model.bodies.stored()
        energies = Flows.of(model.case, clock.integrals)
        self._peaks.add_to(state)
        for (name, body), (made, carried) in zip(state["bodies"].items(), energies.bodies.tolist(), strict=True):
            body |= {"stored_energy": stored[name], "energy_generated": made, "energy_carried_in": carried}
        for boundary, parts in zip(state["boundaries"].values(), energies.boundaries, strict=True):
            boundary["energy"] = float(parts.sum())
        for interface, (first, second, friction) in zip(
            state["interfaces"].values(), energies.interfaces.tolist(), strict=True
        ):
            interface |= {"energy_into": [first, second], "frictional_energy": friction}

        ranges = {name: (self._peaks.lowest[name], body["peak_temperature"]) for name, body in state["bodies"].items()}
        warnings = [*notes.findings(), *summary.property_doubts(model, ranges)]
        untouched = [name for name in model.contacts if name not in notes.touched]
        warnings += [Finding("interfaces", name, "its faces never touched.") for name in untouched]
        warnings += model.mechanics.never_closed([*notes.closed, *untouched]) if model.mechanics else []
        if (step := self._settings.step) and notes.worst_error > _COARSE:
            warnings.append(step_warning(step, step * math.sqrt(_COARSE / 4 / notes.worst_error)))
        entering = energies.entering
        gains = np.array(list(stored.values()))
        totals = {
            "supplied": entering[entering > 0].sum(),
            "lost": -entering[entering < 0].sum(),
            "stored": gains.sum(),
        }
        others = np.concatenate([list(totals.values()), energies.interfaces.ravel()])
        return {
            "time": clock.time,
            "steps": clock.steps,
            **state,
            "energy": {key: float(value) + 0.0 for key, value in totals.items()},
            "energy_imbalance": summary.imbalance(model, np.append(entering, -gains), others, clock.time),
            "warnings": warnings,
        }


def _corners(case: Case) -> tuple[ndarray, ndarray]:
    """The times at which some load changes its slope, and those at which one jumps."""
    breaks = [np.empty(0)]
    jumps = [np.empty(0)]
    for load in case.histories.values():
        times = load.times
        values = load.values
        bend = np.diff(values)[1:] * np.diff(times)[:-1] - np.diff(values)[:-1] * np.diff(times)[1:]
        breaks.append(times[1:-1][np.abs(bend) > 1e-12 * np.abs(values).max() * (times[2:] - times[:-2])])
        jumps.append(load.jumps)
    return np.concatenate(breaks), np.concatenate(jumps)
