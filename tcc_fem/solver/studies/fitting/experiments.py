"""Each test of a fit as a model of its readings, and all of them as one."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from mpi4py import MPI

import numpy as np

from tcc_fem.core.estimation.unknown import Array
from tcc_fem.core.parallel.errors import shared_errors
from tcc_fem.errors import InputError
from tcc_fem.io.case import Case
from tcc_fem.io.readings import Readings
from tcc_fem.solver.studies.parametric import Outcome, ParametricModel
from tcc_fem.solver.studies.series import blaming
from tcc_fem.solver.transient import TOLERANCE

_MOST_STOPS = 30  # up to so many times of reading each end a step; more are interpolated
_FINER = 8  # on the tolerance, which about halves the steps
_ROW_STEP = 1e-4


class Experiment:
    """One test: its case, its readings, and the model's values for them. Collective.

    Args:
        base: The case as the user gave it.
        readings: As `checked` gives them.
        comm: The ranks that share each solve.
        beside: Another test, whose mesh and pairing are used if they suit.

    Attributes:
        forms: Overrides that give a joint or a load the form in which it is fitted.
        measured: In K, as (probe, row); NaN where there is no reading.
        is_read: Flags the readings. Flat arrays of readings are in the order of `measured[is_read]`.
        keys: The unknowns that this test's case has.
    """

    model: ParametricModel
    _first: Outcome | None
    _last: tuple[dict[str, float], Outcome] | None

    def __init__(self, base: Case, readings: Readings, comm: MPI.Intracomm, beside: Experiment | None) -> None:
        self.base = base
        self.readings = readings
        self.name = readings.name
        self.probes = list(readings.temperatures)
        self.measured = np.array(list(readings.temperatures.values()))
        self.is_read = np.isfinite(self.measured)
        self.times = None if readings.times is None else np.asarray(readings.times, float)
        self.forms: dict[str, Any] = {}
        self.keys: list[str] = []
        self.warnings: list[str] = []
        self._comm = comm
        self._of = [f"probes.{probe}" for probe in self.probes]
        self._clock = self.times
        self._timing: dict[str, Any] = {}
        if self.times is not None:
            self._cover(self.times)
        self._set_up(beside.model if beside else None)

    @property
    def has_chosen_steps(self) -> bool:
        """Whether it runs in time, with no fixed step."""
        return self.model.case.time is not None and self.model.case.time.step is None

    def reform(self, forms: Mapping[str, Any]) -> None:
        """Change the case by these overrides."""
        self.forms |= forms
        self._set_up(self.model)

    def solve(self, values: Mapping[str, float]) -> Outcome:
        """The solve with these values of the unknowns. All have the time steps of the first."""
        own = {key: values[key] for key in self.keys}
        if self._last is None or self._last[0] != own:
            with blaming(self.name):
                if self._first is None:
                    self._first = self.model.solve(own, stops=self._stops)
                    outcome = self._first
                # Only a solve that is `like` another settles its computed pressure closely enough to be compared.
                if self._last is not None or "mechanics" in self._first.summary:
                    outcome = self.model.solve(own, like=self._first)
            self._last = own, outcome
        return self._last[1]

    def temperatures(self, values: Mapping[str, float]) -> Array:
        """What the model gives for each reading, in K."""
        return self._flat(self.solve(values).values(self._of, self._clock))

    def slopes(self, values: Mapping[str, float], row_sizes: Mapping[str, float]) -> Array:
        """The derivatives (reading, unknown) of `temperatures`.

        Args:
            values: Of all the unknowns.
            row_sizes: A large change of each unknown that is a row of a history. They are many, and smoothness holds
                them together, so a forward difference is close enough.
        """
        outcome = self.solve(values)
        single = [key for key in self.keys if key not in row_sizes]
        columns = {}
        with blaming(self.name):
            if single:
                found = outcome.derivatives(self._of, single, self._clock)
                columns = {key: self._flat(found[..., index]) for index, key in enumerate(single)}
            own = {key: values[key] for key in self.keys}
            here = self.temperatures(values)
            for key in (key for key in self.keys if key in row_sizes):
                step = _ROW_STEP * row_sizes[key]
                ahead = self.model.solve(own | {key: own[key] + step}, like=outcome)
                columns[key] = (self._flat(ahead.values(self._of, self._clock)) - here) / step
        return np.column_stack([columns.get(key, np.zeros(len(here))) for key in values])

    def step_error(self, values: Mapping[str, float]) -> Array:
        """An estimate of what the time steps take from each of `temperatures`, by a solve with about twice as many."""
        coarse = self.temperatures(values)
        time = self.model.case.time
        if time is None:
            return 0 * coarse
        finer = time.replace(step=time.step / 2) if time.step else time.replace(tolerance=self._finer_tolerance)
        with shared_errors(self._comm):
            case = self.model.case_at({key: values[key] for key in self.keys}).replace(time=finer)
        with blaming(self.name):
            fine = self.model.solve_case(case, stops=self._stops)
        return (self._flat(fine.values(self._of, self._clock)) - coarse) * 4 / 3  # of second order

    def take_finer_steps(self) -> None:
        """Choose about twice as many steps at the next solve, unless the user fixed them."""
        if self.has_chosen_steps:
            self._timing["time.tolerance"] = self._finer_tolerance
            self._set_up(self.model)

    @property
    def _finer_tolerance(self) -> float:
        assert self.model.case.time is not None
        return (self.model.case.time.tolerance or TOLERANCE) / _FINER

    @property
    def _stops(self) -> Array:
        times = np.unique(self._clock) if self._clock is not None and self.has_chosen_steps else np.empty(0)
        return times if len(times) <= _MOST_STOPS else np.empty(0)

    def _cover(self, times: Array) -> None:
        """Have the run end with the readings."""
        time = self.base.time
        assert time is not None
        last = float(times.max())
        if time.period is not None:
            self._clock = times % time.period
        elif last <= 0:
            raise InputError(f"{self.name}: every reading is at 0 s, where the case starts. Check the times.")
        elif last > time.end * (1 + 1e-9):
            self._timing["time.end"] = last
            self.warnings.append(
                f"{self.name}: the readings go on to {last:g} s, so the run is lengthened from time.end = "
                f"{time.end:g} s. Check their unit, and that the loads are right until then."
            )
        elif time.step is None:
            self._timing["time.end"] = last

    def _set_up(self, beside: ParametricModel | None) -> None:
        base = self.base
        with blaming(self.name):
            with shared_errors(self._comm):
                changes = {**self.readings.overrides, **self.forms, **self._timing}
                case = Case.from_dict(base.inputs, base.folder, base.name, overrides=changes)
            self.model = ParametricModel(case, self._comm, beside=beside)
        self._first = None
        self._last = None

    def _flat(self, values: Array) -> Array:
        """From a value for each probe, or for each probe and time."""
        return np.broadcast_to(values.reshape(len(self.probes), -1), self.measured.shape)[self.is_read]


class Comparison:
    """All the tests as the one model that is fitted. Its methods are collective, and take the unknowns in SI.

    Args:
        tests: In the order of their readings.
        keys: The unknowns that are inputs of a case. Any further ones are the errors of `sensors`, in K.
        rows: Of the keys, those that are rows of a history, with a large change of each; None if it moves by ratios.
        noise: The standard deviation of each probe's readings, in K.
        sensors: The probes whose calibration errors are unknowns.

    Attributes:
        probes: The probe of each reading.
        deviations: The noise of each reading, in K.
        series: The readings of each probe in each test, by index.
    """

    def __init__(
        self,
        tests: Sequence[Experiment],
        keys: Sequence[str],
        rows: Mapping[str, float | None],
        noise: Mapping[str, float],
        sensors: Sequence[str],
    ) -> None:
        self._tests = tests
        self._keys = keys
        self._rows = rows
        self.measured = np.concatenate([test.measured[test.is_read] for test in tests])
        counts = np.concatenate([test.is_read.sum(axis=1) for test in tests])
        self.probes = np.repeat([probe for test in tests for probe in test.probes], counts)
        self.deviations = np.array([noise[probe] for probe in self.probes])
        self.series = [rows.tolist() for rows in np.split(np.arange(counts.sum()), np.cumsum(counts)[:-1])]
        self._of_sensor = (self.probes[:, None] == np.array(sensors, str)).astype(float)

    def misses(self, values: Array) -> Array:
        """The model less each reading, over its noise."""
        model = np.concatenate([test.temperatures(self.named(values)) for test in self._tests])
        return np.asarray((model + self._of_sensor @ values[len(self._keys) :] - self.measured) / self.deviations)

    def slopes(self, values: Array) -> Array:
        """The derivatives (reading, unknown) of the misses."""
        named = self.named(values)
        sizes = {key: size or named[key] for key, size in self._rows.items()}
        by_inputs = np.vstack([test.slopes(named, sizes) for test in self._tests])
        return np.asarray(np.hstack([by_inputs, self._of_sensor]) / self.deviations[:, None])

    def step_errors(self, values: Array) -> tuple[Array, Array]:
        """What exact time steps would add to the misses: in the tests whose steps are chosen, and in the others."""
        errors = [test.step_error(self.named(values)) for test in self._tests]
        are_chosen = np.repeat([test.has_chosen_steps for test in self._tests], list(map(len, errors)))
        whole = np.concatenate(errors) / self.deviations
        return whole * are_chosen, whole * ~are_chosen

    def take_finer_steps(self) -> None:
        """In every test whose steps are chosen."""
        for test in self._tests:
            test.take_finer_steps()

    def warnings(self, values: Array) -> list[list[str]]:
        """Those of each test's solve."""
        return [list(test.solve(self.named(values)).summary["warnings"]) for test in self._tests]

    def named(self, values: Array) -> dict[str, float]:
        """The inputs by key. Not collective."""
        return dict(zip(self._keys, values.tolist(), strict=False))
