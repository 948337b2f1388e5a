"""The share of the temperature rise that each body, joint and surface accounts for.

Each part has the sum of the heat that it passes times the fall in temperature on the way: ∫∇T·k∇T dV in a body, and
∫h ΔT² dA in a joint. In a steady state all these add up to the heat that flows times the mean rise from where it
leaves to where it enters. Resistances in series then have the shares Rᵢ/ΣR.
"""

import numpy as np

from tcc_fem.core.parallel.exchange import extremes, total
from tcc_fem.model.results import BudgetSummary
from tcc_fem.solver.thermal.balance import Flows, HeatBalance
from tcc_fem.solver.thermal.boundaries import PARTS, BoundaryFace
from tcc_fem.solver.thermal.enclosures import RadiatingFaces

_UNIFORM = 1e-11  # of the temperature: a range that rounding can explain


def budget_of(model: HeatBalance, flows: Flows) -> BudgetSummary | None:
    """The budget at the present temperatures, or None if they are uniform. Collective."""
    comm = model.domain.comm
    low, high = extremes(comm, model.unknowns.get())
    if high - low <= _UNIFORM * high:
        return None
    joints = {name: contact.values() for name, contact in model.contacts.items()}
    films = {name: each for name, each in model.boundaries.surfaces.items() if each.has_exchange}
    local = {
        "bodies": model.bodies.dissipation(),
        "interfaces": {name: each.areas @ (each.joint.total * each.jump**2) for name, each in joints.items()},
        "boundaries": {name: _in_film(surface) for name, surface in films.items()},
        "enclosures": {name: _in_enclosure(model, faces, low) for name, faces in model.enclosures.faces.items()},
    }
    sums = total(comm, [value for parts in local.values() for value in parts.values()]).clip(0)
    whole = float(sums.sum())
    if not whole:
        return None
    each = iter((sums / whole).tolist())
    shares = {kind: {name: next(each) for name in parts} for kind, parts in local.items()}
    heat = float(flows.entering.clip(0).sum())
    # Heat that is stored, or that moving material carries, goes by none of the parts.
    is_conducted = model.case.time is None and not model.bodies.flows and heat > 0
    return {
        "rise": whole / heat if is_conducted else None,
        "heat": heat if is_conducted else None,
        "bodies": shares["bodies"],
        "interfaces": shares["interfaces"],
        "boundaries": shares["boundaries"],
        "enclosures": shares["enclosures"],
    }


def _in_film(surface: BoundaryFace) -> float:
    """This rank's heat lost by convection and radiation, times the excess over each one's ambient, in W K."""
    nodes = surface.nodes
    fluxes = surface.fluxes()
    found = 0.0
    for part, table in (("convection", surface.table.convection), ("radiation", surface.table.radiation)):
        if table is not None:
            found -= (nodes.temperature - nodes.value(table.ambient)) @ (surface.mass @ fluxes[PARTS.index(part)])
    return found


def _in_enclosure(model: HeatBalance, faces: RadiatingFaces, any_level: float) -> float:
    """The same for an enclosure. The heats of a closed one sum to zero, so any level serves as its ambient."""
    temperatures = model.T.x.array[faces.dofs]
    level = any_level if faces.table.ambient is None else faces.ambient
    return float(np.dot(level - temperatures, faces.heats(temperatures)[0]))
