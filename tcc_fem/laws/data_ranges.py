"""Where a joint's laws read a built-in value of room temperature too far from it.

Conductivity, density and specific heat carry their own ranges, which `review` checks.
"""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from tcc_fem.laws.checks import MARGIN, Array
from tcc_fem.laws.gap import GasGap
from tcc_fem.laws.properties import is_outside

if TYPE_CHECKING:
    from tcc_fem.laws.joint import Joint

type Masks = dict[str, NDArray[np.bool_]]

#: The temperatures, in K, at which the built-in accommodation coefficients are typical.
ACCOMMODATION_RANGE = (200.0, 500.0)
# Below this share of the gap's resistance, a temperature jump that is out by half moves h by less than an eighth.
_TELLING_JUMP = 0.25


def of_solids(joint: "Joint", P: Array, T1: Array, T2: Array) -> Masks:
    """Each hardness or modulus that has a range, and the points at which it is used outside it."""
    found: Masks = {}
    for side, (solid, T) in enumerate(zip(joint.pair.materials, (T1, T2), strict=True)):
        for key in _mechanical_keys(joint):
            if (valid := solid.valid_range(key)) is None:
                continue
            used = P > 0
            if key == "hardness":
                used = used & _is_softer(joint, side, P)
            # Two sides of one material are one cause.
            message = f"the {key} of '{solid.name}' is used outside its data, {valid[0]:g} to {valid[1]:g} K"
            found[message] = found.get(message, False) | used & is_outside(valid, T)
    return found


def _mechanical_keys(joint: "Joint") -> list[str]:
    """What h depends on. Poisson's ratio has the range of Young's modulus, and needs no warning of its own."""
    deformation = joint.law.deformation if joint.law else ""
    keys = []
    if "plastic" in deformation and joint.pair.given_hardness is None and joint.pair.has("roughness", "slope"):
        keys.append("hardness")
    if deformation in ("elastic", "elastoplastic") or (joint.sliding and joint.sliding.has_law):
        keys.append("youngs_modulus")
    return keys


def _is_softer(joint: "Joint", side: int, P: Array) -> NDArray[np.bool_]:
    """Where this side's hardness sets h. Of two equal ones, both do."""
    pair = joint.pair
    load = np.maximum(P, 1e-6)
    own = pair.material_value(side, "hardness").relative_pressure(load, pair.roughness, pair.slope)
    return own >= pair.plastic_pressure(load) * (1 - MARGIN)


def of_gas(joint: "Joint", P: Array, T1: Array, T2: Array, clearance: Array) -> Masks:
    """The points at which a built-in accommodation coefficient is out of its range, and matters."""
    gap = joint.gap
    if not (isinstance(gap, GasGap) and gap.gas and gap.has_typical_accommodation and gap.pressure > 0):
        return {}
    jump = gap.jump((T1 + T2) / 2)
    width = joint.separation(P) + np.where(np.isinf(clearance), 0, np.maximum(clearance, 0))
    outside = is_outside(ACCOMMODATION_RANGE, T1) | is_outside(ACCOMMODATION_RANGE, T2)
    low, high = ACCOMMODATION_RANGE
    message = f"the accommodation of {gap.gas.name} is typical only from {low:g} to {high:g} K (give 'accommodation')"
    return {message: outside & (width > 0) & (jump > _TELLING_JUMP * (width + jump))}
