"""h from a log that never settles: the field model is driven by the outermost thermocouples, and fitted to the rest.

So nothing need be known of the heater, the cooler, or what went before the log.
"""

from __future__ import annotations

from dataclasses import replace

from mpi4py import MPI

import numpy as np
from dolfinx import fem
from numpy.polynomial import Polynomial
from scipy.interpolate import PchipInterpolator

from tcc_fem.core.estimation.least_squares import Estimate, LeastSquares
from tcc_fem.core.estimation.unknown import Unknown
from tcc_fem.errors import ConvergenceError, InputError
from tcc_fem.io.rig_file import RigFile
from tcc_fem.laws import Material
from tcc_fem.model import Boundary, Case, History, TimeSettings
from tcc_fem.progress import phase
from tcc_fem.rig import geometry
from tcc_fem.rig.column import Array, Column, Part, scaled
from tcc_fem.rig.diagnosis import Fault
from tcc_fem.rig.holds import LEAST_ROWS, Hold, find_holds
from tcc_fem.rig.inverse import ColumnUnknowns
from tcc_fem.rig.logs import Row, numbered
from tcc_fem.rig.model import Model
from tcc_fem.rig.plateaus import Log, Plateau
from tcc_fem.rig.reduction import Reduction, TooFewSensors, has_line
from tcc_fem.solver import Result
from tcc_fem.solver.route import Route

_CAPACITY = 0.05  # the assumed standard uncertainty of a material's ρc
_FOIL = Material("foil", density=2000, specific_heat=1000)  # for one that states none; it stores next to nothing
_TOLERANCE = 3e-4
_LEAST_NOISE = 0.02  # K; about what the time steps and the smoothing of the ends leave
_MOST_ROWS = 1000
_STEP = 1e-3
_STRAYED = 4.0  # standard uncertainties


def reduce_in_time(rig: RigFile, column: Column, log: Log) -> tuple[list[Row], list[str]]:
    """A row for each load that the log holds, and warnings.

    Raises:
        InputError: No load can be reduced, or the rig file lacks a density or a specific heat.
    """
    holds = find_holds(log, drift=rig.steady_state.drift, window=rig.steady_state.window)
    highest = max((hold.pressure or 0.0 for hold in holds), default=0.0)
    loaded = [hold for hold in holds if hold.pressure is None or hold.pressure >= 0.02 * highest]
    heated = [hold for hold in loaded if _is_heated(column, hold)]
    if not heated:
        raise InputError(f"A fit in time needs {LEAST_ROWS} rows or more at one load, with heat flowing.")
    rows = []
    warnings = []
    refusals = []
    with phase("Fitting in time") as report:
        for number, hold in enumerate(heated):
            report(number / len(heated), f"load {number + 1} of {len(heated)}")
            try:
                rows.append(_HoldFit(rig, column, hold).row())
            except (InputError, ConvergenceError) as error:
                refusals.append(error)
                end = hold.start + hold.times[-1]
                warnings.append(f"The stretch from {hold.start:.0f} to {end:.0f} s is left out. {error}")
    if not rows:
        raise refusals[0]
    said = [[*(fault.message for fault in row.faults), *row.reduction.warnings] for row in rows]
    return rows, numbered(said, "Load") + warnings


def _is_heated(column: Column, hold: Hold) -> bool:
    spans = np.fmax.reduce(hold.temperatures, axis=1) - np.fmin.reduce(hold.temperatures, axis=1)
    return bool(np.nan_to_num(spans).max() > 10 * np.hypot(column.uncertainty.sensor, hold.noise.max()) + 1e-3)


def _between(column: Column, sensors: list[int]) -> Column:
    """The piece of a column from the first of these sensors to the last, which are in order of depth."""
    top, bottom = column.positions[[sensors[0], sensors[-1]]]
    parts = []
    for part in column.parts:
        start, end = max(part.top, top), min(part.bottom, bottom)
        if end - start > 1e-9:
            parts.append(replace(part, top=start - top, length=end - start))
    own = [column.thermocouples[index] for index in sensors]
    if not {*column.between, *(sensor.part for sensor in own)} <= {part.name for part in parts}:
        raise TooFewSensors("A fit in time needs working thermocouples inside the parts on both sides of the joint.")
    shifted = tuple(replace(sensor, position=sensor.position - top) for sensor in own)
    return replace(column, parts=tuple(parts), thermocouples=shifted)


class _HoldFit:
    """The fit of one hold.

    Its unknowns are those of the steady inverse fit but the power and the coolant, and the heat capacities. Each error
    that the uncertainty counts is an unknown too, with a prior: every sensor's calibration and position, and each
    part's initial temperature. Those are small, so the readings are taken as linear in them.
    """

    def __init__(self, rig: RigFile, whole: Column, hold: Hold) -> None:
        self._rig = rig
        self._whole = whole
        self._hold = hold
        in_bars = {part.name for part in whole.bars}
        self._sensors = [
            index
            for index in np.argsort(whole.positions, kind="stable").tolist()
            if whole.thermocouples[index].part in in_bars and np.isfinite(hold.temperatures[:, index]).any()
        ]
        if len(self._sensors) < 4:
            raise TooFewSensors("A fit in time needs four working thermocouples or more.")
        self._column = column = _between(whole, self._sensors)
        self._model = Model(rig, column, MPI.COMM_SELF, solid=False, cells_across=2)
        self._parts = ColumnUnknowns(self._model)
        for part in column.parts:
            if part not in self._parts.foils:
                self._model.require(part.name, "density", "specific_heat")
        self._curves = [hold.curve(sensor) for sensor in self._sensors]
        self._rows = np.unique(np.linspace(1, len(hold.times) - 1, _MOST_ROWS).round().astype(int))
        self._times = hold.times[self._rows]
        self._measured = hold.temperatures[np.ix_(self._rows, self._sensors[1:-1])].T
        self._is_read = np.isfinite(self._measured)
        self._noise = np.hypot(hold.noise[self._sensors], _LEAST_NOISE)
        self._deviations = np.broadcast_to(self._noise[1:-1, None], self._measured.shape)[self._is_read]
        self._route = Route()
        self._solved: dict[bytes, tuple[Result, Array]] = {}

        smooth = np.array([curve(hold.times) for curve in self._curves])
        busiest = int(np.argmax(smooth[0] - smooth[-1]))
        self._reference = self._reference_role(smooth[:, busiest])
        unknowns = self._physical(smooth[:, busiest])
        # A trend of conductivity would make every solve nonlinear, so it counts among the small errors.
        self._trends = {name: unknowns.pop(name) for name in list(unknowns) if name.startswith("trend of")}
        self._unknowns = unknowns
        self._fixed = {"pivot": float(smooth.mean()), "span": float(np.ptp(smooth)) + 1, "power": 0.0, "coolant": 1.0}
        self._starts = {part.name: self._profile(part, smooth[:, 0]) for part in column.parts}
        self._errors, self._effects = self._small_errors(smooth)

    def row(self) -> Row:
        """Fit it."""
        names = [*self._unknowns, *self._errors]
        unknowns = [*self._unknowns.values(), *self._errors.values()]
        ends = np.cumsum(self._is_read.sum(axis=1))
        series = [rows.tolist() for rows in np.split(np.arange(ends[-1]), ends[:-1])]
        solver = LeastSquares(self, unknowns, series=series, accuracy=1e-8, reuse=0.1, max_steps=30)
        solver.run()
        found = solver.estimate()
        if not found.is_converged:
            raise ConvergenceError("The fit in time did not converge. Check the rig file against the log.")
        if found.undetermined[0]:
            raise TooFewSensors(
                "The readings do not fix h in a fit in time. Add thermocouples, or state more materials."
            )
        residuals = found.misses * self._deviations
        rms = float(np.sqrt(np.mean(residuals**2)))
        reduction = self._reduction(
            found, [name for name, each in zip(names, unknowns, strict=True) if each.prior < np.inf]
        )
        warnings = list(reduction.warnings)
        if found.noise > 3:
            warnings.append(
                f"The field model misses the readings by {rms:.2g} K RMS, far past their noise. Check the rig file, "
                "the order of the thermocouples and the unit of time."
            )
        strays = np.abs([(value - each.start) / each.prior for value, each in zip(found.values, unknowns, strict=True)])
        if strays.max() > _STRAYED:
            what = names[int(strays.argmax())].rpartition(": ")[2]
            warnings.append(
                f"To match the readings, the {what} must be {strays.max():.0f} standard uncertainties off, so h is "
                "less sure than its interval says. Check that, and the thermocouples."
            )
        hold = self._hold
        last = np.full(len(hold.noise), np.nan)
        last[self._sensors] = [curve(float(hold.times[-1])) for curve in self._curves]
        end = hold.start + float(hold.times[-1])
        plateau = Plateau(hold.start, hold.start, end, last, hold.noise, hold.pressure, hold.power, hold.thickness)
        dead = [
            each.name
            for each, values in zip(self._whole.thermocouples, hold.temperatures.T, strict=True)
            if np.isnan(values).all()
        ]
        faults = [Fault("dead", (name,), f"Thermocouple '{name}' is dead. It is left out.") for name in dead]
        return Row(plateau, replace(reduction, warnings=tuple(warnings)), tuple(faults), rms)

    def misses(self, values: Array) -> Array:
        """The model less each inner reading, over its noise."""
        count = len(self._unknowns)
        model = self._solve(values[:count])[1] + self._effects @ values[count:]
        return np.asarray((model - self._measured[self._is_read]) / self._deviations)

    def slopes(self, values: Array) -> Array:
        """The derivatives of the misses."""
        own = values[: len(self._unknowns)]
        steps = _STEP * np.array([each.scale for each in self._unknowns.values()])
        steps[own + steps > [each.high for each in self._unknowns.values()]] *= -1
        changes = [self._solve(own + step)[1] - self._solve(own)[1] for step in np.diag(steps)]
        return np.asarray(np.hstack([np.column_stack(changes) / steps, self._effects]) / self._deviations[:, None])

    def _reference_role(self, readings: Array) -> str:
        """The role of the bars whose stated conductivity gives the heat flow its scale."""
        column = self._column
        known = [part.role for part in column.bars if part.conductivity and has_line(column, part, readings)]
        if not known:
            raise TooFewSensors("A fit in time needs thermocouples at two heights in a bar of known conductivity.")
        wanted = "meter" if column.heat_flow == "meter" else "specimen"
        return wanted if wanted in known else known[0]

    def _physical(self, readings: Array) -> dict[str, Unknown]:
        """The unknowns that need a solve for each derivative, with first guesses from one moment's straight lines."""
        column = self._column
        reference = f"{self._reference}_conductivity"
        moment = Plateau(0.0, 0.0, 0.0, readings, self._noise, None, None)
        unknowns, _ = self._parts.unknowns(moment, reference)
        del unknowns["power"], unknowns["coolant"]
        unknowns.pop("radiating", None)  # a short piece of the column does not show the shape of its loss
        for part in column.bars:
            group = self._parts.group(part)
            if part.role == self._reference and part.conductivity:
                unknowns[group] = Unknown(1.0, 1.0, 0.01, max(getattr(column.uncertainty, reference), 1e-5))
            unknowns[self._capacity(part)] = Unknown(1.0, 1.0, 0.01, _CAPACITY)
        return unknowns

    def _capacity(self, part: Part) -> str:
        return f"heat capacity of {self._rig.parts[part.name].material}"

    def _profile(self, part: Part, readings: Array) -> Polynomial:
        """A part's initial temperature against depth, through its own sensors or else between its neighbours'."""
        column = self._column
        own = column.sensors_in(part)
        if not len(own):
            return Polynomial([np.interp(part.top + part.length / 2, column.positions, readings)])
        heights = len(np.unique(column.positions[own]))
        if heights == 1:
            return Polynomial([readings[own].mean()])
        return Polynomial.fit(column.positions[own], readings[own], min(heights - 1, 2))

    def _small_errors(self, smooth: Array) -> tuple[dict[str, Unknown], Array]:
        """Each error as "source: what it is of", and the change of the readings (reading, error) for a unit of it."""
        column = self._column
        stated = column.uncertainty
        times = self._hold.times
        start = np.array([each.start for each in self._unknowns.values()])
        plain = self._solve(start)[1]
        errors = {}
        effects = []
        for index, sensor in enumerate(column.thermocouples):
            gradient = self._gradient(index, smooth)
            # The mean noise of a sensor that drives the model acts as an error of its calibration does.
            is_end = index in (0, len(smooth) - 1)
            offset = np.hypot(stated.sensor, is_end * 2 * self._noise[index] / np.sqrt(len(times)))
            sources = {f"sensor: reading of '{sensor.name}'": (offset, np.ones(len(times)))}
            sources[f"position: position of '{sensor.name}'"] = stated.position, gradient
            for name, (prior, shape) in sources.items():
                if prior <= 0:
                    continue
                errors[name] = Unknown(0.0, prior, prior=prior)
                if is_end:
                    curve = self._curves[index]
                    moved = History(curve.times, curve.values - prior * np.interp(curve.times, times, shape))
                    ends = (moved, self._curves[-1]) if index == 0 else (self._curves[0], moved)
                    effects.append((self._run(start, ends, self._starts)[1] - plain) / prior)
                else:
                    effect = np.zeros(self._measured.shape)
                    effect[index - 1] = shape[self._rows]
                    effects.append(effect[self._is_read])
        for part in column.parts:
            if len(own := column.sensors_in(part)):
                # A profile that is far from level is known less well between and beyond its sensors.
                prior = float(np.hypot(np.hypot(stated.sensor, self._noise[own].max()), 0.01 * np.ptp(smooth[own, 0])))
                errors[f"initial_temperature: initial temperature of '{part.name}'"] = Unknown(0.0, prior, prior=prior)
                starts = self._starts | {part.name: self._starts[part.name] + prior}
                effects.append((self._run(start, (self._curves[0], self._curves[-1]), starts)[1] - plain) / prior)
        for name, trend in self._trends.items():
            errors[f"other_priors: {name}"] = trend
            step = 0.1 * trend.prior
            sloped = self._run(start, (self._curves[0], self._curves[-1]), self._starts, {name: step})[1]
            effects.append((sloped - plain) / step)
        return errors, np.column_stack(effects)

    def _gradient(self, index: int, smooth: Array) -> Array:
        """That of the temperature at a sensor at each time, in K/m, from its nearest neighbour at another height."""
        column = self._column
        distances = column.positions - column.positions[index]
        is_outside = np.array([sensor.part != column.thermocouples[index].part for sensor in column.thermocouples])
        other = int(np.argmin(np.where(np.abs(distances) > 1e-6, np.abs(distances) + is_outside, np.inf)))
        return np.asarray((smooth[other] - smooth[index]) / distances[other])

    def _solve(self, values: Array) -> tuple[Result, Array]:
        if values.tobytes() not in self._solved:
            self._solved[values.tobytes()] = self._run(values, (self._curves[0], self._curves[-1]), self._starts)
        return self._solved[values.tobytes()]

    def _run(
        self,
        values: Array,
        ends: tuple[History, History],
        starts: dict[str, Polynomial],
        trends: dict[str, float] | None = None,
    ) -> tuple[Result, Array]:
        """A solve, and its values for the readings."""
        analysis = self._model.analysis(self._case(self._named(values) | (trends or {}), ends))
        domain = analysis.domain
        initial = fem.Function(domain.space)
        for name, profile in starts.items():
            dofs = domain.dofs[name]
            initial.x.array[dofs] = profile(self._column.parts[-1].bottom - domain.points[dofs, 1])
        result = analysis.run(start=initial, route=self._route)
        rows = np.array([result.history[f"probes.{each.name} [K]"] for each in self._column.thermocouples[1:-1]])
        return result, PchipInterpolator(result.history["time [s]"], rows, axis=1)(self._times)[self._is_read]

    def _named(self, values: Array) -> dict[str, float]:
        return self._fixed | dict(zip(self._unknowns, values.tolist(), strict=False))

    def _case(self, values: dict[str, float], ends: tuple[History, History]) -> Case:
        case = self._parts.case(values)
        materials = {}
        for part in self._column.parts:
            stated = self._rig.material_of(part.name)
            stated = stated if stated.density and stated.specific_heat else _FOIL
            assert stated.density is not None
            density = scaled(stated.density, values.get(self._capacity(part), 1.0))
            materials[part.name] = Material(
                part.name, case.materials[part.name].conductivity, density, stated.specific_heat
            )
        driven = {geometry.TOP: Boundary(temperature=ends[0]), geometry.BOTTOM: Boundary(temperature=ends[1])}
        return case.replace(
            materials=materials,
            bodies={name: body.replace(initial_temperature=ends[0](0.0)) for name, body in case.bodies.items()},
            boundaries=case.boundaries | driven,
            time=TimeSettings(end=float(self._hold.times[-1]), tolerance=_TOLERANCE),
        )

    def _reduction(self, found: Estimate, priors: list[str]) -> Reduction:
        """The joint at the end of the hold."""
        references = {self._parts.group(part) for part in self._column.bars if part.role == self._reference}
        squares = found.gains[0] ** 2
        variances = {"noise": float(squares[: len(found.misses)].sum())}
        for name, square in zip(priors, squares[len(found.misses) :].tolist(), strict=True):
            source = name.partition(": ")[0]
            if name not in self._errors:
                source = f"{self._reference}_conductivity" if name in references else "other_priors"
            variances[source] = variances.get(source, 0.0) + square
        summary = self._solve(found.values[: len(self._unknowns)])[0].summary
        values = self._named(found.values) | {"power": summary["boundaries"][geometry.TOP]["heat_flow"]}
        reduction = self._parts.reduction(summary, values, variances)
        leaving = -summary["boundaries"][geometry.BOTTOM]["heat_flow"]
        return replace(reduction, heat_flows={geometry.TOP: values["power"], geometry.BOTTOM: leaving})
