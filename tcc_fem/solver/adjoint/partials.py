"""The partial derivatives of the summary's temperatures and heat flows, by the state of a steady solve."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np
from dolfinx import la
from numpy import ndarray

from tcc_fem.core.parallel.exchange import extremes, total
from tcc_fem.core.solve.adjoint import AtPoints
from tcc_fem.core.solve.contacts import Contact
from tcc_fem.interface.contact import ThermalContact
from tcc_fem.solver.thermal.balance import HeatBalance

_STEP = 1e-5  # of the temperature, for central differences at the interface points
_TIED = 1e-11  # of the temperature: nodes that are this near an extreme share it, so that rounding picks none
_PATHS = ("solid", "gap", "radiation")
_OF_INTERFACES = (
    *(f"{field}_{side}" for field in ("heat_into", "mean_temperature") for side in (1, 2)),
    *(f"{field}.{path}" for field in ("heat_across_parts", "conductance_parts") for path in _PATHS),
    *("mean_jump", "mean_conductance", "frictional_heat", "mean_flash_temperature_rise"),
)
#: The parts of a boundary's conditions that each of its heat flows holds.
BOUNDARY_FLOWS = {
    "heat_flow": ("supplied", "convection", "radiation"),
    "heat_flow_by_convection": ("convection",),
    "heat_flow_by_radiation": ("radiation",),
}


class Partials(NamedTuple):
    """The arguments of `Adjoint.solve`."""

    by_nodes: ndarray
    by_points: Mapping[Contact, AtPoints] | None = None
    by_reactions: ndarray | None = None


def partials_of(model: HeatBalance) -> dict[str, Callable[[], Partials]]:
    """By its key, what finds the partial derivatives of each result. Those calls are collective."""
    found: dict[str, Callable[[], Partials]] = {}
    for name in model.case.probes:
        found[f"probes.{name}"] = partial(_of_probe, model, name)
    for name in model.case.bodies:
        for field in ("min_temperature", "max_temperature", "mean_temperature", "heat_generated", "heat_carried_in"):
            found[f"bodies.{name}.{field}"] = partial(_of_body, model, name, field)
    for name in model.case.boundaries:
        for field in ("mean_temperature", *BOUNDARY_FLOWS):
            found[f"boundaries.{name}.{field}"] = partial(_of_boundary, model, name, field)
    for name, contact in model.contacts.items():
        for field in _OF_INTERFACES:
            found[f"interfaces.{name}.{field}"] = partial(_of_interface, model, contact, field)
        for side in (0, 1):
            found[f"interfaces.{name}.max_temperature_{side + 1}"] = partial(_of_hottest_point, model, contact, side)
    for name, faces in model.enclosures.faces.items():
        found[f"enclosures.{name}.heat_from_ambient"] = partial(_of_enclosure, model, name, faces.names)
        for surface in faces.names:
            found[f"enclosures.{name}.heat_into.{surface}"] = partial(_of_enclosure, model, name, [surface])
    return found


def shares_at_points(contact: ThermalContact, field: str) -> ndarray:
    """What each of this rank's points adds to one of an interface's results. Zero for an extreme. Collective."""
    values = contact.exchange.values()
    joint = values.joint
    kind, _, path = field.partition(".")
    if kind == "heat_across_parts":
        return np.asarray(values.areas * getattr(joint, path) * values.jump)
    if kind.startswith("heat_into"):
        return np.asarray(values.areas * values.flux_into[int(kind[-1]) - 1])
    if kind == "frictional_heat":
        return np.asarray(values.areas * joint.frictional_flux)
    averaged = {
        "mean_temperature_1": values.temperatures[0],
        "mean_temperature_2": values.temperatures[1],
        "mean_jump": values.jump,
        "mean_conductance": joint.total,
        "mean_flash_temperature_rise": joint.flash_temperature_rise,
        "conductance_parts": getattr(joint, path or "total"),
    }
    return np.asarray(values.areas * averaged.get(kind, 0.0) / total(contact.comm, [values.areas.sum()])[0])


def _owned(model: HeatBalance, dofs: ndarray, values: ndarray | float) -> ndarray:
    """Add up values at local unknowns, on the ranks that own them."""
    vector = la.vector(model.domain.space.dofmap.index_map)
    np.add.at(vector.array, dofs, values)
    vector.scatter_reverse(la.InsertMode.add)
    return vector.array[: model.domain.ownership.local_size].copy()


def _highest(model: HeatBalance, values: ndarray) -> ndarray:
    """Equal weights for the values that are the highest on any rank."""
    peak = extremes(model.domain.comm, values)[1]
    is_peak = values >= peak - _TIED * abs(peak)
    return np.asarray(is_peak / total(model.domain.comm, [is_peak.sum()])[0])


def _of_probe(model: HeatBalance, name: str) -> Partials:
    return Partials(_owned(model, *model.probes.weights(name)))


def _of_body(model: HeatBalance, name: str, field: str) -> Partials:
    domain = model.domain
    dofs = domain.dofs[name]
    if field == "heat_carried_in":
        return Partials(model.bodies.carried_slopes(name))
    if field == "heat_generated":
        sources = model.bodies.sources.get(name)
        weights = domain.weights[name] * (sources.slope() if sources else 0.0)
    elif field == "mean_temperature":
        weights = domain.weights[name] / domain.volumes[name]
    else:
        weights = _highest(model, model.T.x.array[dofs] * (1 if field == "max_temperature" else -1))
    return Partials(_owned(model, dofs, weights))


def _of_boundary(model: HeatBalance, name: str, field: str) -> Partials:
    surface = model.boundaries.surfaces[name]
    areas = surface.mass.sum(axis=1)
    if field == "mean_temperature":
        weights = areas if surface.area > 0 else np.ones(len(areas))
        return Partials(_owned(model, surface.dofs, weights / total(model.domain.comm, [weights.sum()])[0]))
    if surface.fixed is not None:
        shares = model.boundaries.shares_of(name)
        return Partials(np.zeros(len(shares)), by_reactions=shares)
    slopes = [each.slope(surface.nodes) for each in surface.conditions if each.part in BOUNDARY_FLOWS[field]]
    return Partials(_owned(model, surface.dofs, areas * sum(slopes)))


def _of_interface(model: HeatBalance, contact: ThermalContact, field: str) -> Partials:
    state = contact.exchange.state
    assert state is not None
    on_master, jump = state
    step = _STEP * np.maximum(on_master, 1.0)

    def at(master_step: ndarray | float, jump_step: ndarray | float) -> ndarray:
        contact.set_state(on_master + master_step, jump + jump_step)
        return shares_at_points(contact, field)

    try:
        by_master = (at(step, 0.0) - at(-step, 0.0)) / (2 * step)
        by_jump = (at(0.0, step) - at(0.0, -step)) / (2 * step)
    finally:
        contact.set_state(*state)
    return Partials(np.zeros(model.domain.ownership.local_size), {contact: (by_master, by_jump)})


def _of_hottest_point(model: HeatBalance, contact: ThermalContact, side: int) -> Partials:
    weights = _highest(model, contact.exchange.values().temperatures[side])
    by_jump = weights * (side == contact.faces.slave_side)
    return Partials(np.zeros(model.domain.ownership.local_size), {contact: (weights, by_jump)})


def _of_enclosure(model: HeatBalance, name: str, surfaces: list[str]) -> Partials:
    faces = model.enclosures.faces[name]
    temperatures = model.T.x.array[faces.dofs]
    slopes = np.sum([faces.heat_slopes(surface, temperatures) for surface in surfaces], axis=0)
    return Partials(_owned(model, faces.dofs, slopes))
