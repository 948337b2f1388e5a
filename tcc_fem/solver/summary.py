"""The numbers that describe a state: the same on every rank, in SI units."""

from collections.abc import Iterator
from typing import Any

from mpi4py import MPI

import numpy as np

from tcc_fem.core.parallel.exchange import extremes, total
from tcc_fem.laws.properties import is_outside
from tcc_fem.model.findings import Finding, listed
from tcc_fem.solver.thermal.balance import Flows, HeatBalance
from tcc_fem.solver.thermal.boundaries import PARTS

type Document = dict[str, Any]

_EXCEEDED = (10.0, 30.0, 100.0, 300.0, 1000.0)  # K above the face


def describe(model: HeatBalance, flows: Flows, *, in_full: bool = True) -> Document:
    """Bodies, boundaries, interfaces and probes. What is costly is left out unless `in_full`. Collective."""
    return {
        "bodies": _bodies(model, flows),
        "boundaries": {
            name: _boundary(model, name, row) for name, row in zip(model.case.boundaries, flows.boundaries, strict=True)
        },
        "interfaces": {
            name: _interface(model, name, row, in_full)
            for name, row in zip(model.contacts, flows.interfaces, strict=True)
        },
        "probes": model.probes.read(model.T.x.array),
    }


def imbalance(model: HeatBalance, entering: np.ndarray, others: np.ndarray, duration: float = 1.0) -> float:
    """What is left of the `entering` heats, over the largest of them and the `others`. Zero if nothing flows."""
    largest = float(np.abs(np.append(entering, others)).max(initial=0))
    return abs(float(entering.sum())) / largest if largest > duration * model.problem.least_flow() else 0.0


def closed(state: Document) -> list[str]:
    """The interfaces whose computed pressure is above zero somewhere, in a state as `describe` gives it."""
    return [name for name, each in state["interfaces"].items() if each.get("closed_area")]


def property_doubts(model: HeatBalance, ranges: dict[str, tuple[float, float]]) -> Iterator[Finding]:
    """Doubts about the lowest and highest temperature that each body reached. Each material is one cause."""
    exceeded = {name: _exceeded_data(model, name, *reached) for name, reached in ranges.items()}
    for name, (low, high) in ranges.items():
        if low < -1e-6 * high:
            cause = "the temperature falls below absolute zero. Check the loads."
            yield Finding("bodies", name, cause, f"{low:.4g} K", -low)
        if exceeded[name]:
            material = model.case.bodies[name].material
            alike = [other for other in ranges if model.case.bodies[other].material == material]
            spans = {key: span for other in alike for key, span in exceeded[other].items()}
            beyond = max(max(first - low, high - last) for first, last in exceeded[name].values())
            yield Finding("bodies", name, _known_only(material, spans), f"{low:.5g} to {high:.5g} K", beyond)


def _exceeded_data(model: HeatBalance, body: str, low: float, high: float) -> dict[str, tuple[float, float]]:
    """The range of each property that the body or its joints use, if these temperatures leave it."""
    keys = ["conductivity"]
    if model.case.time or model.motions[body].carries_heat:
        keys += ["density", "specific_heat"]
    if model.mechanics is not None:
        keys += ["youngs_modulus", "expansion"]
    for name, contact in model.contacts.items():
        sides = model.case.interfaces[name].between
        keys += [key for side, key, _ in contact.joint.properties_in_use() if sides[side] == body]
    spans = {key: model.case.material_of(body).valid_range(key) for key in keys}
    return {key: span for key, span in spans.items() if span and is_outside(span, [low, high]).any()}


def _known_only(material: str, spans: dict[str, tuple[float, float]]) -> str:
    (key, (low, high)), *others = spans.items()
    clauses = [f"the {key} of '{material}' is known only from {low:.5g} to {high:.5g} K"]
    clauses += [f"its {key} from {low:.5g} to {high:.5g} K" for key, (low, high) in others]
    return f"{listed(clauses)}. Give data that cover the temperatures reached."


def _bodies(model: HeatBalance, flows: Flows) -> Document:
    domain = model.domain
    own = [model.T.x.array[dofs] for dofs in model.domain.dofs.values()]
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


def _boundary(model: HeatBalance, name: str, flows: np.ndarray) -> Document:
    surface = model.boundaries.surfaces[name]
    parts = {
        f"heat_flow_by_{key}": float(flows[PARTS.index(key)]) for key in surface.table.given("convection", "radiation")
    }
    return {
        "heat_flow": float(flows.sum()),
        "mean_temperature": surface.mean(model.T.x.array),
        "area": surface.area,
        **parts,
    }


def _interface(model: HeatBalance, name: str, flows: np.ndarray, in_full: bool) -> Document:
    contact = model.contacts[name]
    comm = model.domain.comm
    values = contact.values()
    joint = values.joint
    pressure = values.pressure
    sliding = contact.joint.sliding
    local = {"area": 1.0, "first": values.temperatures[0], "second": values.temperatures[1], "mean_jump": values.jump}
    local |= {"mean_conductance": joint.total, "mean_pressure": 0.0 if pressure is None else np.maximum(pressure, 0)}
    for part in ("solid", "gap", "radiation"):
        local |= {f"h {part}": getattr(joint, part), f"q {part}": getattr(joint, part) * values.jump}
    if sliding and values.speed is not None:
        local |= {"mean_speed": np.abs(values.speed), "shared": joint.partition * joint.frictional_flux}
        local |= {"partition": joint.partition, "mean_flash_temperature_rise": joint.flash_temperature_rise}
    sums = dict(zip(local, total(comm, [(values.areas * each).sum() for each in local.values()]).tolist(), strict=True))
    means = {key: each / sums["area"] if sums["area"] else None for key, each in sums.items()}
    document = {
        "between": list(model.case.interfaces[name].between),
        "area": sums["area"],
        "heat_into": flows[:2].tolist(),
        "mean_temperature": [means["first"], means["second"]],
        "max_temperature": [extremes(comm, T)[1] if sums["area"] else None for T in values.temperatures],
        "mean_jump": means["mean_jump"],
        "mean_conductance": means["mean_conductance"],
        "mean_pressure": None if pressure is None else means["mean_pressure"],
        "frictional_heat": float(flows[2]),
        "conductance_parts": {part: means[f"h {part}"] for part in ("solid", "gap", "radiation")},
        "heat_across_parts": {part: sums[f"q {part}"] for part in ("solid", "gap", "radiation")},
    }
    if sliding:
        document |= {
            "mean_speed": means["mean_speed"],
            "partition": sums["shared"] / flows[2] if flows[2] else means["partition"],
        }
    if sliding and sliding.has_law:
        document["mean_flash_temperature_rise"] = means["mean_flash_temperature_rise"]
        if in_full and sums["area"]:
            document["flash_exceedance"] = _exceedance(model, name, sums["area"])
    if model.mechanics is not None:
        document |= model.mechanics.interface_summary(name)
    if in_full and name in model.imported:
        document |= model.imported[name].summary()
    return document


def _exceedance(model: HeatBalance, name: str, area: float) -> list[Document]:
    """The area mean of the share of collisions whose flash exceeds each of some rises."""
    contact = model.contacts[name]
    values = contact.values()
    given = (values.pressure, *values.temperatures)
    shares = [
        contact.joint.flash_exceedance(rise, *given, speed=values.speed, normal=contact.mortar.normals)
        for rise in _EXCEEDED
    ]
    means = total(model.domain.comm, [values.areas @ each for each in shares]) / area
    return [{"rise": rise, "share": float(share)} for rise, share in zip(_EXCEEDED, means, strict=True)]
