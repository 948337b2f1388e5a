"""Loads that follow the temperature or the speed: tables that do not reach far enough, and heat that runs away."""

from collections.abc import Iterable, Iterator

import numpy as np

from tcc_fem.core.parallel.exchange import anywhere, extremes
from tcc_fem.model import Load, loads_in
from tcc_fem.model.load_table import LoadTable
from tcc_fem.model.record import dotted
from tcc_fem.model.varying import POSITION, UNITS
from tcc_fem.solver.thermal.balance import HeatBalance
from tcc_fem.solver.thermal.conditions import Nodes

_RUNAWAY = (
    "it rises with the temperature, yet has come out negative. If it is a heater, it makes heat faster than that can "
    "leave: this state is unstable, and the real part runs away. Cool it better, or run a transient to time.end."
)


type Placed = tuple[str, Load, Nodes]
"""A load's key, the load, and the nodes at which it acts."""


def following_warnings(model: HeatBalance, loads: Iterable[Placed] | None = None) -> dict[str, str]:
    """The warnings at the present temperatures, each by a name that stays the same through a run. Collective.

    A run that asks at every step gives its `varying_loads`.
    """
    comm = model.domain.comm
    is_settled = model.case.time is None or model.case.time.period is not None
    found = {}
    for key, load, nodes in varying_loads(model) if loads is None else loads:
        if isinstance(load, LoadTable) and (axis := load.axes[0]) not in POSITION:
            low, high = extremes(comm, load.arguments(nodes.points, model.time, nodes.temperature)[axis])
            first = load.points.lowest[0]
            last = load.points.highest[0]
            if max(first - low, high - last) > 1e-3 * (last - first):
                found[f"{key} range"] = (
                    f"{key}: its table runs only from {first:.5g} to {last:.5g} {UNITS[axis]}, and is taken as "
                    f"constant beyond. Extend it to {low if first - low > high - last else high:.5g} {UNITS[axis]}."
                )
        if is_settled and load.depends_on("temperature") and not key.endswith("coefficient"):
            is_upturned = (np.asarray(nodes.slope(load)) > 0) & (np.asarray(nodes.value(load)) < 0)
            if anywhere(comm, is_upturned.any()):
                found[f"{key} runaway"] = f"{key}: {_RUNAWAY}"
    return found


def varying_loads(model: HeatBalance) -> Iterator[Placed]:
    """Each load of a heated body or of a boundary that is not a constant."""
    for name, sources in model.bodies.sources.items():
        for key, load in loads_in(model.case.bodies[name], ("bodies", name)):
            if not load.is_constant:
                yield dotted(key), load, sources.nodes
    for name, surface in model.boundaries.surfaces.items():
        for key, load in loads_in(surface.table, ("boundaries", name)):
            if not load.is_constant:
                yield dotted(key), load, surface.nodes
