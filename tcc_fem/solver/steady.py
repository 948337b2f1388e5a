"""A run to the steady state."""

import numpy as np

from tcc_fem.model.findings import Finding
from tcc_fem.model.results import Solution
from tcc_fem.solver.diagnostics.following import following_warnings
from tcc_fem.solver.diagnostics.ranges import range_warnings
from tcc_fem.solver.diagnostics.stakes import stakes_of
from tcc_fem.solver.stability.watch import StabilityWatch
from tcc_fem.solver.summary import closed_interfaces, describe, imbalance
from tcc_fem.solver.thermal.balance import HeatBalance


def solve_steady(model: HeatBalance, stability: StabilityWatch) -> tuple[Solution, list[Finding | str]]:
    """Solve, and return the solution with the warnings that it gives. Collective."""
    model.solve()
    model.commit()
    stability.look()
    flows = model.flows()
    state = describe(model, flows)
    reached = {name: (body["min_temperature"], body["max_temperature"]) for name, body in state["bodies"].items()}
    warnings: list[Finding | str] = [stake.finding() for stake in stakes_of(model) if stake.is_notable]
    warnings += range_warnings(model, reached)
    warnings += following_warnings(model).values()
    if model.mechanics is not None:
        warnings += model.mechanics.never_closed(closed_interfaces(state))
    others = np.append(flows.interfaces, [*flows.enclosures, model.problem.system.flow])
    return {**state, "energy_imbalance": imbalance(model, flows.entering, others)}, warnings
