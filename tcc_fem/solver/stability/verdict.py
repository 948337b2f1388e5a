"""From a snapshot to its summary."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy import ndarray

from tcc_fem.errors import ConvergenceError
from tcc_fem.model.results import StabilitySummary
from tcc_fem.solver.stability.linearised import Gathered, lacks_heat_capacity
from tcc_fem.solver.stability.search import find_onset
from tcc_fem.solver.stability.state import Snapshot
from tcc_fem.solver.thermal.balance import HeatBalance


def examine(
    model: HeatBalance, state: Snapshot, names: Sequence[str]
) -> Callable[[], tuple[StabilitySummary, ndarray]]:
    """Gather a state, which is collective. Returns the first rank's work, which gives the summary and the mode."""
    case = model.case
    gathered = Gathered(model, state)

    def work() -> tuple[StabilitySummary, ndarray]:
        problem = gathered.linearised()
        try:
            onset = find_onset(problem)
        except (np.linalg.LinAlgError, RuntimeError, MemoryError):  # SuperLU's own error is a RuntimeError
            raise ConvergenceError("its equations could not be solved") from None
        is_found = math.isfinite(onset.pace)

        def heat_of_mode(name: str) -> float:
            faces = problem.faces[name]
            swing = max(np.abs(side @ onset.mode).max(initial=0) for side in faces.sides)
            return float(f"{faces.speed * (swing if is_found else 1.0):.2g}")  # of equals, the first

        name = max(names, key=heat_of_mode)
        speed = problem.faces[name].speed
        summary: StabilitySummary = {
            "interface": name,
            "is_stable": onset.pace >= 1,
            "speed": speed,
            "critical_speed": onset.pace * speed if is_found else None,
            "waves": onset.waves if is_found else 0,
            "growth_rate": onset.growth if onset.pace < 1 else None,
            "frequency": abs(onset.frequency) / (2 * math.pi) if is_found else None,
        }
        if case.time is not None:
            summary["time"] = state.time
        if problem.axisymmetric:
            summary["by_waves"] = [
                {"waves": count, "critical_speed": pace * speed if math.isfinite(pace) else None}
                for count, pace in onset.paces.items()
            ]
        if is_found and onset.waves:
            turning = -onset.frequency / onset.waves
            spins = [gathered.spin_of(body, problem) for body in case.interfaces[name].between]
            summary["migration"] = [abs(turning - onset.pace * spin) * problem.faces[name].radius for spin in spins]
        if assumed := [body for body in case.bodies if lacks_heat_capacity(case, body)]:
            summary["assumed_heat_capacity"] = assumed
        if state.flows:
            summary["not_sought_on"] = list(state.flows)
        return summary, onset.mode

    return work
