"""The cycle that repeats, found without running through the warm-up.

A cycle takes the temperatures from T₀ to T₁, and stores the heat C (T₁ − T₀) in its period P. The slow part of what
is still to come is the steady rise δ that would lose that heat: K δ = C (T₁ − T₀) / P, where K is the mean over the
cycle of the steady Jacobian. So the next cycle starts from T₁ + δ. For a mode with any time constant that leaves at
most 0.3 of its error, and Anderson's mixing takes most of the rest.
"""

from dataclasses import replace
from functools import partial

import numpy as np
from numpy import ndarray

from tcc_fem.core.algebra.linear import LinearSolver
from tcc_fem.core.algebra.row_blocks import RowBlock
from tcc_fem.core.parallel.exchange import anywhere, extremes, total
from tcc_fem.core.solve.acceleration import Accelerator
from tcc_fem.core.solve.dense_terms import solve_with_remainder
from tcc_fem.core.solve.stepping import Stepper
from tcc_fem.errors import ConvergenceError, NoHeatPathError
from tcc_fem.model.results import CycleSummary
from tcc_fem.solver.diagnostics.resolution import step_errors, step_limit
from tcc_fem.solver.route import Route
from tcc_fem.solver.thermal.balance import HeatBalance
from tcc_fem.solver.thermal.bodies import Bodies
from tcc_fem.solver.transient import TOLERANCE, Progress, corners

MAX_CYCLES = 40
_NEAR = 0.01  # of the temperature: after a smaller correction, the Jacobian and the steps are kept
_LEFT = 0.3  # of a correction: the most that it leaves to do
_ROUGH = 8  # periods: a rough cycle takes the steps that would begin a run of this length
_ROUGH_TOLERANCE = 0.05  # its stored heat is right at any tolerance, and the next cycle mends the rest
_ACCURACY = 1e-6  # of a correction
_NOISE = 1e-6  # of the temperature
_CLOSE = 1e-3  # of the error that is allowed otherwise, for runs that are to be compared
_LOWEST = 0.25  # of the temperature: radiation makes a correction from afar overshoot
_HIGHEST = 1.5


def find_cycle(model: HeatBalance, progress: Progress | None = None, route: Route | None = None) -> CycleSummary:
    """Give the model the initial temperatures to which one period brings it back. Collective.

    With the `route` of an earlier search, this one takes the same steps, and goes on until it is far nearer.

    Returns:
        The effort that it took, and an estimate of the error that is left.

    Raises:
        NoHeatPathError: Heat has no way out of some body.
        ConvergenceError: The cycles do not settle.
    """
    settings = model.case.time
    assert settings is not None
    comm = model.domain.comm
    cycle = _Cycle(model, progress, route.cycle if route else [])
    tolerance = settings.tolerance or TOLERANCE
    noise = _NOISE
    if cycle.is_retraced:
        tolerance = _CLOSE * min(tolerance, 1e-4)
        noise *= _CLOSE
    accelerator = Accelerator(comm)
    start = model.unknowns.get()
    earlier = np.inf
    for _ in range(MAX_CYCLES):
        end = cycle.run(start)
        if not cycle.has_way_out():
            start = end
            continue
        change = end + cycle.rise_to_come(start) - start
        size = extremes(comm, np.abs(change))[1]
        hottest = extremes(comm, end)[1]
        error = size * (float(np.clip(3 * size / earlier, 0.1 * _LEFT, _LEFT)) if earlier < np.inf else _LEFT)
        earlier = max(size, 1e-300)
        if not cycle.is_rough and error <= max(tolerance * cycle.span, noise * hottest):
            model.start_from(start + change)
            if route is not None:
                route.cycle = cycle.times
            return {"period": settings.end, "search_cycles": cycle.count, "search_steps": cycle.steps, "error": error}
        is_near = size < max(_NEAR * hottest, cycle.span)
        if cycle.is_settled and is_near:
            start = accelerator.next(start, change)
            continue
        if model.problem.system.is_linear and not anywhere(comm, (start + change <= 0).any()):
            start = start + change
        else:
            start = np.clip(start + change, _LOWEST * end, _HIGHEST * end)
        accelerator = Accelerator(comm)
        cycle.is_settled = is_near and not cycle.is_rough
        cycle.is_rough = cycle.is_rough and not is_near
    raise ConvergenceError(
        f"No cycle repeats after {MAX_CYCLES} tries. The heat may run away, or the response may have a longer period "
        "than the loads. Give time.end in place of time.period, to see the warm-up."
    )


class _Cycle:
    """Runs one period at a time, and learns from it how heat leaves.

    Attributes:
        is_rough: Whether the cycle is still so far off that few steps will do.
        is_settled: Whether to keep the last steps and Jacobian, which makes the end a smooth function of the start.
        times: The ends of the last cycle's steps.
        is_retraced: Whether those were given.
        count, steps: The cycles and the time steps so far.
        span: The range of temperatures in the last cycle, in K.
    """

    def __init__(self, model: HeatBalance, progress: Progress | None, times: list[float]) -> None:
        assert model.case.time is not None
        self._model = model
        self._settings = model.case.time
        self._progress = progress
        domain = model.domain
        # The model's own bodies store heat, and would lose their matrix if that were turned off.
        self._steady = Bodies(model.case, domain, model.T, model.motions)
        self._solver = LinearSolver(domain.ownership, domain.dimension, model.case.solver.method)
        self._has_path = np.zeros(domain.ownership.local_size, bool)
        self._connected = -1.0
        self.times = times
        self.is_retraced = bool(times)
        self.is_rough = self._settings.step is None and not times
        self.is_settled = False
        self.count = 0
        self.steps = 0
        self.span = 0.0

    def run(self, start: ndarray) -> ndarray:
        """The temperatures one period after these."""
        model = self._model
        settings = self._settings
        self.count += 1
        model.start_from(start)
        model.observe(0.0)
        stepper = Stepper(model, None, partial(step_errors, model))
        breaks, jumps = corners(model.case, settings.end)
        keeps_steps = self.is_settled or self.is_retraced
        tolerance = settings.tolerance or TOLERANCE
        if self.is_rough:
            tolerance = max(tolerance, _ROUGH_TOLERANCE)
        times = stepper.advance(
            settings.end * (_ROUGH if self.is_rough else 1),
            step=settings.step or (settings.end if keeps_steps else None),
            breaks=self.times if keeps_steps else [*breaks, settings.end],
            jumps=jumps,
            tolerance=tolerance,
            longest=step_limit(model),
        )
        taken = []
        mean: RowBlock | None = None
        low, high = np.inf, -np.inf
        for time in times:
            taken.append(time)
            now = model.unknowns.get()
            low, high = extremes(model.domain.comm, np.append(now, [low, high] if len(taken) > 1 else []))
            if not self.is_settled:
                for block in self._jacobians():
                    part = replace(block, matrix=block.matrix * (stepper.step / settings.end))
                    mean = part if mean is None else mean + part
                self._spread_paths()
            if self._progress:
                self._progress(0.0, f"seeking the cycle: try {self.count}, t = {time:.4g} s")
            if time >= settings.end:
                break
        self._refuse_memory()
        if mean is not None:
            self._mean = mean
        self.times = taken
        self.steps += len(taken)
        self.span = high - low
        return model.unknowns.get()

    def rise_to_come(self, start: ndarray) -> ndarray:
        """The steady rise that would lose the heat which the last cycle stored, from these temperatures on."""
        steady = self._steady
        steady.initial[:] = start
        heats = np.zeros((2, len(start)))
        for rate, residual in zip((1 / self._settings.end, 0.0), heats, strict=True):
            steady.set_stage(np.zeros_like(steady.content()), rate)
            steady.add_residual(residual)
        stored = heats[0] - heats[1]
        stored[self._model.boundaries.fixed] = 0.0
        return self._steady_rise(stored)

    def _steady_rise(self, heats: ndarray) -> ndarray:
        model = self._model
        ownership = model.domain.ownership
        fixed = model.boundaries.fixed
        block = self._mean
        if model.case.enclosures:
            # Emission and absorption nearly cancel, so both are taken at one time, which is now.
            block += RowBlock.of(model.enclosures.jacobian().getValuesCSR(), ownership)
        matrix = block.to_petsc().copy()
        matrix.zeroRowsColumns(ownership.start + fixed, 1.0)
        self._solver.set_operator(matrix)
        if not model.case.enclosures:
            return self._solver.solve(heats, rtol=_ACCURACY)
        is_free = np.ones(len(heats))
        is_free[fixed] = 0.0

        def absorbed(change: ndarray) -> ndarray:
            return np.asarray(is_free * model.enclosures.remainder(is_free * change))

        return solve_with_remainder(self._solver, ownership, absorbed, heats, rtol=_ACCURACY, atol=0.0)

    def has_way_out(self) -> bool:
        """Whether heat can leave every body. It may take several cycles to pass joints that close by turns."""
        domain = self._model.domain
        connected, loose = total(domain.comm, [self._has_path.sum(), (~self._has_path).sum()])
        is_growing = connected > max(self._connected, 0)
        self._connected = connected
        if not loose or is_growing:
            return not loose
        name = next(name for name, dofs in domain.dofs.items() if anywhere(domain.comm, not self._has_path[dofs].all()))
        raise self._model.case.error(
            "time.period",
            f"no cycle can repeat, because heat has no way out of body '{name}'. Give it a temperature, convection or "
            "radiation, or an interface to a body that has one; or give time.end in place of this key.",
            NoHeatPathError,
        )

    def _jacobians(self) -> list[RowBlock]:
        """The parts of the steady Jacobian, as it is now, but for the enclosures."""
        model = self._model
        ownership = model.domain.ownership
        self._steady.set_time(model.supply_time)
        matrices = [self._steady.jacobian(), model.boundaries.jacobian()]
        blocks = [RowBlock.of(each.getValuesCSR(), ownership) for each in matrices if each is not None]
        for contact in model.contacts.values():
            entries = contact.jacobian_entries(contact.mortar.jumps, contact.slopes())
            blocks.append(RowBlock.of_entries(entries, ownership))
        return blocks

    def _spread_paths(self) -> None:
        """Flag the unknowns that are joined now to a known temperature, or to those flagged earlier."""
        model = self._model
        domain = model.domain
        if anywhere(domain.comm, not self._has_path.all()):
            bridges = [(contact.mortar, contact.conductances() > 0) for contact in model.contacts.values()]
            self._has_path = model.with_path_to(self._has_path | model.anchors(), bridges)

    def _refuse_memory(self) -> None:
        """A trial cycle that is too hot would leave its mark in a joint that remembers."""
        model = self._model
        for name, contact in model.contacts.items():
            if model.case.interfaces[name].is_computed and contact.history.to_nodal():
                message = f"interface '{name}' remembers its computed pressure, so the warm-up matters. Give time.end."
                raise model.case.error("time.period", message)
