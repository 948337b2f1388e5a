"""The numbers that describe a state: the same on every rank, in SI units."""

from mpi4py import MPI

import numpy as np
from numpy import ndarray

from tcc_fem.core.parallel.exchange import extremes, total
from tcc_fem.interface.contact import ThermalContact
from tcc_fem.model.results import BodySummary, BoundarySummary, FlashExceedance, InterfaceSummary, State
from tcc_fem.solver.budget import budget_of
from tcc_fem.solver.clamping import bolt_counts
from tcc_fem.solver.thermal.balance import Flows, HeatBalance
from tcc_fem.solver.thermal.boundaries import PARTS

_FLASH_RISES = (10.0, 30.0, 100.0, 300.0, 1000.0)  # K above the face
_LEAST_JUMP = 1e-9  # K, added to every jump: where no heat flows, the area weighs
_ROUNDING = 1e-11  # of the temperature, for a jump
_HEAT_PATHS = ("solid", "gap", "radiation")


def describe(model: HeatBalance, flows: Flows, *, in_full: bool = True) -> State:
    """Bodies, boundaries, interfaces and probes. What is costly is left out unless `in_full`. Collective."""
    boundaries = zip(model.case.boundaries, flows.boundaries, strict=True)
    interfaces = zip(model.contacts, flows.interfaces, strict=True)
    state: State = {
        "bodies": _bodies(model, flows),
        "boundaries": {name: _boundary(model, name, row) for name, row in boundaries},
        "interfaces": {name: _interface(model, name, row, in_full) for name, row in interfaces},
        "probes": model.probes.read(model.T.x.array),
    }
    if model.case.enclosures:
        heats = model.enclosures.by_enclosure(flows.enclosures)
        faces = model.enclosures.faces
        state["enclosures"] = {name: faces[name].summary(heats[name], in_full=in_full) for name in faces}
    if in_full:
        state["budget"] = budget_of(model, flows)
    return state


def imbalance(model: HeatBalance, entering: ndarray, others: ndarray, duration: float = 1.0) -> float:
    """What is left of the `entering` heats, over the largest of them and the `others`. Zero if nothing flows."""
    largest = float(np.abs(np.append(entering, others)).max(initial=0))
    if largest > duration * model.problem.least_flow():
        return abs(float(entering.sum())) / largest
    return 0.0


def closed_interfaces(state: State) -> list[str]:
    """The interfaces whose computed pressure is above zero somewhere."""
    return [name for name, each in state["interfaces"].items() if each.get("closed_area")]


def _bodies(model: HeatBalance, flows: Flows) -> dict[str, BodySummary]:
    domain = model.domain
    own = [model.T.x.array[dofs] for dofs in domain.dofs.values()]
    # The lowest temperature is negated, so that one reduction finds both ends.
    limits = total(domain.comm, [[(-T).max(initial=-np.inf), T.max(initial=-np.inf)] for T in own], MPI.MAX)
    sums = total(domain.comm, [weights @ T for weights, T in zip(domain.weights.values(), own, strict=True)])
    return {
        name: {
            "min_temperature": float(-low),
            "max_temperature": float(high),
            "mean_temperature": float(weighted / domain.volumes[name]),
            "volume": model.bodies.volume(name),
            "heat_generated": float(made),
            "heat_carried_in": float(carried),
            "tag": domain.tags[name],
        }
        for name, (low, high), weighted, (made, carried) in zip(domain.dofs, limits, sums, flows.bodies, strict=True)
    }


def _boundary(model: HeatBalance, name: str, flows: ndarray) -> BoundarySummary:
    surface = model.boundaries.surfaces[name]
    summary: BoundarySummary = {
        "heat_flow": float(flows.sum()),
        "mean_temperature": surface.mean(surface.nodes.temperature),
        "area": surface.area,
    }
    if "convection" in surface.keys:
        summary["heat_flow_by_convection"] = float(flows[PARTS.index("convection")])
    if "radiation" in surface.keys:
        summary["heat_flow_by_radiation"] = float(flows[PARTS.index("radiation")])
    return summary


def _integrals(contact: ThermalContact) -> dict[str, float]:
    """The integrals over an interface's area that its summary needs, from one reduction."""
    values = contact.values()
    joint = values.joint
    integrands = {
        "area": np.ones(len(values.areas)),
        "first": values.temperatures[0],
        "second": values.temperatures[1],
        "jump": values.jump,
        "size of jump": np.abs(values.jump),
        "heat across": joint.total * values.jump,
        "made": np.abs(values.flux_into[0] + values.flux_into[1]),
        "conductance": joint.total,
        "pressure": 0 * values.areas if values.pressure is None else np.maximum(values.pressure, 0),
    }
    for path in _HEAT_PATHS:
        integrands[f"{path} conductance"] = getattr(joint, path)
        integrands[f"{path} heat"] = getattr(joint, path) * values.jump
    if contact.joint.sliding and values.speed is not None:
        integrands["speed"] = np.abs(values.speed)
        integrands["friction into first"] = joint.partition * joint.frictional_flux
        integrands["partition"] = joint.partition
        integrands["flash"] = joint.flash_temperature_rise
    sums = total(contact.comm, [values.areas.dot(each) for each in integrands.values()])
    return dict(zip(integrands, sums.tolist(), strict=True))


def _interface(model: HeatBalance, name: str, flows: ndarray, in_full: bool) -> InterfaceSummary:
    contact = model.contacts[name]
    values = contact.values()
    sums = _integrals(contact)
    area = sums["area"]
    means = {key: each / area if area else None for key, each in sums.items()}
    frictional_heat = float(flows[2])
    is_bonded = model.case.interfaces[name].bonded
    effective = None if is_bonded else _effective_conductance(contact, sums)
    conductance = None if effective is None else effective * area
    summary: InterfaceSummary = {
        "between": list(model.case.interfaces[name].between),
        "area": area,
        "heat_into": flows[:2].tolist(),
        "mean_temperature": [means["first"], means["second"]],
        "max_temperature": [extremes(contact.comm, T)[1] if area else None for T in values.temperatures],
        "mean_jump": means["jump"],
        "total_conductance": conductance,
        "effective_conductance": effective,
        "mean_conductance": means["conductance"],
        "mean_pressure": None if values.pressure is None else means["pressure"],
        "frictional_heat": frictional_heat,
        "conductance_parts": {path: means[f"{path} conductance"] for path in _HEAT_PATHS},
        "heat_across_parts": {path: sums[f"{path} heat"] for path in _HEAT_PATHS},
    }
    if is_bonded:
        summary["bonded"] = True
    if bolts := bolt_counts(model).get(name):
        summary["bolts"] = bolts
        summary["conductance_per_bolt"] = None if conductance is None else conductance / bolts
    if contact.joint.has_parts:
        summary["resistances"] = _resistances(contact)
    sliding = contact.joint.sliding
    if sliding:
        summary["mean_speed"] = means["speed"]
        summary["partition"] = sums["friction into first"] / frictional_heat if frictional_heat else means["partition"]
    if sliding and sliding.has_law:
        summary["mean_flash_temperature_rise"] = means["flash"]
        if in_full and area:
            summary["flash_exceedance"] = _flash_exceedance(contact, area)
    if wear := model.wear.wears.get(name):
        summary["worn_volume"] = list(wear.volumes())
        summary["max_wear"] = list(wear.max_depths())
    if model.mechanics is not None:
        summary = {**summary, **model.mechanics.interface_summary(name)}
    if in_full and name in model.imported:
        summary = {**summary, **model.imported[name].summary()}
    return summary


def _effective_conductance(contact: ThermalContact, sums: dict[str, float]) -> float | None:
    """The uniform h that would pass the same heat at the same mean jump, if there is one. `sums` are `_integrals`."""
    heat = sums["heat across"]
    jump = sums["jump"]
    if abs(jump) <= _ROUNDING * sums["first"] or sums["made"] > 1e-9 * abs(heat):
        return None
    effective = heat / jump + 0.0
    if abs(jump) < 0.999 * sums["size of jump"]:
        # Heat crosses both ways, and what is left of the heat may have nothing to do with what is left of the jump.
        low, high = extremes(contact.comm, np.broadcast_to(contact.values().joint.total, contact.values().jump.shape))
        if not low * (1 - 1e-3) <= effective <= high * (1 + 1e-3):
            return None
    return effective if effective >= 0 else None


def _resistances(contact: ThermalContact) -> dict[str, float | None]:
    """Each part's mean fall in temperature, over the mean flux. Where the joint is open, all of the fall is there."""
    values = contact.values()
    parts = contact.joint.resistances(values.joint)
    fall = values.areas * (np.abs(values.jump) + _LEAST_JUMP)
    flux = fall / sum(parts.values())
    heat, *falls = total(contact.comm, [fall @ values.joint.total, *(flux @ each for each in parts.values())]).tolist()
    return {name: each / heat if heat else None for name, each in zip(parts, falls, strict=True)}


def _flash_exceedance(contact: ThermalContact, area: float) -> list[FlashExceedance]:
    """The area mean of the share of collisions whose flash exceeds each of some rises."""
    values = contact.values()
    given = (values.pressure, *values.temperatures)
    shares = [
        contact.joint.flash_exceedance(
            rise, *given, speed=values.speed, normal=contact.mortar.normals, position=values.points
        )
        for rise in _FLASH_RISES
    ]
    means = total(contact.comm, [values.areas @ each for each in shares]) / area
    return [{"rise": rise, "share": float(share)} for rise, share in zip(_FLASH_RISES, means, strict=True)]
