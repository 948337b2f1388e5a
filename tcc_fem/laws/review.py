"""What a joint says of itself: its laws, and where they are in doubt."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from tcc_fem.laws import data_ranges
from tcc_fem.laws.checks import Array
from tcc_fem.laws.gap import GasGap
from tcc_fem.laws.hardness import BrinellHardness, ConstantHardness, Hardness, HardnessLayer
from tcc_fem.laws.pair import Pair
from tcc_fem.laws.properties import Orthotropic, Polynomial, Property, is_outside
from tcc_fem.laws.registry import Range
from tcc_fem.laws.sliding import Rubbing
from tcc_fem.laws.tables import ConductanceTable, FrictionTable

if TYPE_CHECKING:
    from tcc_fem.laws.joint import Joint

type Masks = dict[str, NDArray[np.bool_]]


@dataclass(frozen=True)
class Doubt:
    """Where a doubt about a joint holds, and what it bears on.

    Attributes:
        where: The points.
        part: The conductance in doubt, by its name in `JointState`; "friction" for the frictional heat; "all" for that
            and all conduction; "area" if a path is missing, so that no heat can weigh it; or "any" for a fault of the
            input, however small its area.
        error: By what share that part may be wrong at those points.
    """

    where: NDArray[np.bool_]
    part: str
    error: Array | float = 1.0


def properties_in_use(joint: "Joint") -> list[tuple[int, str, Property | Orthotropic]]:
    """The side, key and value of each thermal property that the laws read."""
    keys = ["conductivity"] if joint.law else []
    if joint.sliding and (joint.sliding.has_law or joint.sliding.partition is None):
        keys = ["conductivity", "density", "specific_heat"]
    return [(side, key, joint.pair.material_value(side, key)) for side in (0, 1) for key in keys]


def _uses_hardness(joint: "Joint") -> bool:
    return joint.law is not None and "plastic" in joint.law.deformation and joint.pair.has("hardnesses")


def _about(part: str, masks: Masks) -> dict[str, Doubt]:
    return {message: Doubt(where, part) for message, where in masks.items()}


def _outside(
    limits: Range, model: str, part: str, P: Array, pair: Pair, applies: NDArray[np.bool_]
) -> dict[str, Doubt]:
    ((message, where),) = limits.violations(model, P, pair).items()
    where = where & applies
    if limits.error is None or not where.any():
        return {message: Doubt(where, part)}
    return {message: Doubt(where, part, np.where(where, np.abs(limits.error(np.maximum(P, 1e-100), pair)), 0.0))}


def _static(joint: "Joint", P: Array) -> dict[str, Doubt]:
    law = joint.law
    pair = joint.pair
    closed = P > 0
    if law is None or joint.contact is None:
        return {}
    found: dict[str, Doubt] = {}
    for limits in law.ranges:
        found |= _outside(limits, law.name, "contact", P, pair, closed)
    if joint.contact.truncation is not None and pair.truncation is None:
        found[f"'{law.name}' ignores truncation (use 'cmy-truncated')"] = Doubt(closed, "any")
    if pair.has("roughness", "slope", "modulus", "hardnesses"):
        index = pair.plasticity_index(P)
        # The elastic h is about the plastic one times this index, and the greater of the two is the true one.
        if law.deformation == "plastic":
            message = f"'{law.name}' assumes plastic asperities, but H/(E′m) > 3 (use an elastic model)"
            found[message] = Doubt(closed & (index > 3), "contact", index - 1)
        elif law.deformation == "elastic":
            message = (
                f"'{law.name}' assumes elastic asperities, but H/(E′m) < 0.33 (on first loading use a plastic model)"
            )
            found[message] = Doubt(closed & (index < 0.33), "contact", 1 / index - 1)
    if _uses_hardness(joint):
        found |= _of_hardness(pair, P)
    return found


def _of_hardness(pair: Pair, P: Array) -> dict[str, Doubt]:
    found = {}
    closed = P > 0
    load = np.maximum(P, 0)
    for side, solid in enumerate(pair.materials):
        if solid.hardness is None and pair.given_hardness is None:
            found[f"side {side + 1} has no hardness, so side {2 - side} is taken to be the softer"] = Doubt(
                closed, "any"
            )
    low, high = BrinellHardness.valid_range
    matters = [
        2 * hardness.relative_pressure(load, pair.roughness, pair.slope) > pair.plastic_pressure(load)
        for hardness in pair.hardnesses
        if isinstance(hardness, BrinellHardness) and not low <= hardness.brinell <= high
    ]
    if matters:
        message = "the microhardness is estimated from a Brinell hardness outside 1300 to 7500 MPa"
        found[message] = Doubt(closed & np.any(matters, axis=0), "contact")
    return found


def _of_gap(joint: "Joint", P: Array, T: Array, clearance: Array) -> dict[str, Doubt]:
    if not joint.gap:
        return {}
    found = _about("gap", joint.gap.violations(T))
    if not joint.roughness:
        found["the gap has no width (give the surfaces' roughness, or a clearance)"] = Doubt(clearance <= 0, "any")
    elif not joint.separation(1e9) < joint.touching_separation and joint.needs_pressure:
        found["the gap stays at its unloaded width (give the surfaces' slope and a hardness)"] = Doubt(P > 0, "any")
    return found


def _of_sliding(joint: "Joint", P: Array, T: Array, V: Array) -> dict[str, Doubt]:
    if not (sliding := joint.sliding):
        return {}
    found: dict[str, Doubt] = {}
    closed = P > 0
    rubs = closed & (V > 0)
    static = joint.law is not None or joint.conductance is not None
    if isinstance(sliding.friction, FrictionTable):
        found |= _about("friction", sliding.friction.violations(rubs, pressure=P, temperature=T, speed=V))
    if sliding.has_law:
        for limits in Rubbing(joint.pair, sliding).ranges:
            found |= _outside(limits, str(sliding.model), "sliding", P, joint.pair, rubs)
        if not static:
            message = "the faces are at rest, where the sliding model gives no h (add a 'contact' model)"
            found[message] = Doubt(closed & ~rubs, "area")
    elif not static:
        found["no heat is conducted through the spots (give a 'conductance', which may be 0)"] = Doubt(closed, "any")
    return found


def _subject(joint: "Joint", side: int, key: str) -> str:
    name = joint.pair.materials[side].name
    return f"the {key} of side {side + 1}" + (f" ({name})" if name else "")


def doubts(joint: "Joint", P: Array, T1: Array, T2: Array, V: Array, clearance: Array) -> dict[str, Doubt]:
    """Each doubt about the joint's laws, by its message. All the arrays have one shape."""
    found = _static(joint, P)
    closed = P > 0
    mean = (T1 + T2) / 2
    for side, key, value in properties_in_use(joint):
        if isinstance(value, Polynomial):
            message = f"{_subject(joint, side, key)} is not positive at the face's temperature"
            found[message] = Doubt(closed & (value((T1, T2)[side]) <= 0), "any")
    if isinstance(joint.conductance, ConductanceTable):
        found |= _about("contact", joint.conductance.violations(closed, pressure=P, temperature=mean))
    found |= _about("solid", data_ranges.of_solids(joint, P, T1, T2))
    found |= _about("gap", data_ranges.of_gas(joint, P, T1, T2, clearance))
    return found | _of_gap(joint, P, mean, clearance) | _of_sliding(joint, P, mean, V)


def violations(joint: "Joint", P: Array, T1: Array, T2: Array, V: Array, clearance: Array) -> Masks:
    """The points at which each of the `doubts` holds, and those at which a solid's property is outside its data."""
    found = {message: doubt.where for message, doubt in doubts(joint, P, T1, T2, V, clearance).items()}
    for side, key, value in properties_in_use(joint):
        if value.valid_range:
            low, high = value.valid_range
            T = (T1, T2)[side]
            message = f"{_subject(joint, side, key)} is used outside its data, {low:g} to {high:g} K"
            found[message] = (P > 0) & is_outside(value.valid_range, T)
    return {message: np.array(np.broadcast_to(mask, P.shape)) for message, mask in found.items()}


def _hardness(hardness: Hardness) -> dict[str, str]:
    if isinstance(hardness, ConstantHardness):
        return {"model": "constant", "equation": f"H = {hardness.value / 1e6:.4g} MPa", "source": "the material"}
    if isinstance(hardness, HardnessLayer):
        equation = f"H(t) = {hardness.c1 / 1e6:.4g} (t/µm)^{hardness.c2:.3g} + {hardness.c3 / 1e6:.4g} MPa"
        source = "Yovanovich, Hegazy and Antonetti 1983, AIAA-83-0532"
        source += ", our reconstruction" if hardness.method == "itm" else ""
        return {"model": hardness.method, "equation": equation, "source": source}
    equation = f"H_V = {hardness.c1 / 1e6:.4g} (d/µm)^{hardness.c2:.3g} MPa"
    if isinstance(hardness, BrinellHardness):
        return {"model": "brinell", "equation": equation, "source": "Sridhar and Yovanovich, Eqs. 44, 45, 49 and 50"}
    return {"model": "vickers", "equation": equation, "source": "Sridhar and Yovanovich, Eqs. 44 and 45"}


def describe(joint: "Joint") -> list[dict[str, str]]:
    """One entry for each law in use."""
    parts: list[tuple[str, dict[str, str]]] = []
    if (law := joint.law) and joint.contact:
        equation = law.equation + (f", times {joint.contact.film_factor:g}" if joint.contact.film_factor != 1 else "")
        ranges = "; ".join(map(str, law.ranges))
        parts.append(("contact", {"model": law.name, "equation": equation, "source": law.source, "range": ranges}))
        if _uses_hardness(joint):
            parts += [("hardness", _hardness(hardness)) for hardness in joint.pair.hardnesses]
    elif joint.conductance is not None:
        if callable(joint.conductance):
            model = "table" if isinstance(joint.conductance, ConductanceTable) else "function"
            equation = "h(P, T₁, T₂)"
        else:
            model = "constant"
            equation = f"h = {joint.conductance:g} W/(m² K)"
        parts.append(("contact", {"model": model, "equation": equation, "source": "given by the user"}))
    if joint.sliding:
        blended = joint.sliding.has_law and bool(parts)
        parts.append(("sliding", joint.sliding.describe()))
        if blended:
            equation = "h = √(h_static² + h_sliding²)"
            parts.append(("blend", {"model": "static and sliding", "equation": equation, "source": "our own"}))
    if joint.gap:
        gas = joint.gap.gas if isinstance(joint.gap, GasGap) else None
        parts.append(
            ("gap", joint.gap.describe() | {"range": "{:g} to {:g} K".format(*gas.valid_range) if gas else ""})
        )
    if joint.radiation:
        parts.append(("radiation", joint.radiation.describe()))
    return [{"part": part} | entry | {"range": entry.get("range", "")} for part, entry in parts]
