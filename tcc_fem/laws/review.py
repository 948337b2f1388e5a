"""Warnings about a joint's laws: what one is, and those about the data of the two solids."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from tcc_fem.laws.checks import MARGIN, Array, Mask
from tcc_fem.laws.models.registry import Range
from tcc_fem.laws.pair import THERMAL_KEYS, Pair
from tcc_fem.laws.properties import Orthotropic, Polynomial, Property, is_outside

#: The values that are single numbers, measured near room temperature. Poisson's ratio has the range of the modulus.
_MECHANICAL_KEYS = ("hardness", "youngs_modulus")


@dataclass(frozen=True)
class Points:
    """The conditions at which a joint is reviewed, as arrays of one shape in SI units.

    The pressure is zero or less at open points. The clearance is infinite if it is not known.
    `needs_pressure` says whether any path of the joint follows the pressure. `peak_pressure` is the highest so far.
    """

    pressure: Array
    T1: Array
    T2: Array
    speed: Array
    clearance: Array
    needs_pressure: bool
    peak_pressure: Array | None = None

    @property
    def closed(self) -> Mask:
        """Where the faces touch."""
        return self.pressure > 0

    @property
    def mean_temperature(self) -> Array:
        """The mean of the two faces' temperatures."""
        return (self.T1 + self.T2) / 2

    def temperature(self, side: int) -> Array:
        """The temperature of side 0 or 1."""
        return self.T2 if side else self.T1


@dataclass(frozen=True)
class LawWarning:
    """Where a warning about a joint holds, and what it bears on.

    Attributes:
        where: The points.
        part: The conductance that may be wrong, by its name in `JointState`; "friction" for the frictional heat; "all"
            for that and all conduction; "area" if a path is missing, so that no heat can weigh it; or "any" for a
            fault of the input, however small its area.
        error: By what share that part may be wrong at those points.
        is_of_data: Whether a property is used outside its data, rather than a model outside its assumptions.
    """

    where: Mask
    part: str
    error: Array | float = 1.0
    is_of_data: bool = False


def about(part: str, masks: Mapping[str, Mask], *, is_of_data: bool = False) -> dict[str, LawWarning]:
    """Messages and their points, as warnings that put all of one part in question."""
    return {message: LawWarning(where, part, is_of_data=is_of_data) for message, where in masks.items()}


def outside(limits: Range, model: str, part: str, pressure: Array, pair: Pair, applies: Mask) -> dict[str, LawWarning]:
    """The warning that a model is outside one of its ranges, at the points to which it `applies`."""
    ((message, where),) = limits.violations(model, pressure, pair).items()
    where = where & applies
    if limits.error is None or not where.any():
        return {message: LawWarning(where, part)}
    error = np.abs(limits.error(np.maximum(pressure, 1e-100), pair))
    return {message: LawWarning(where, part, np.where(where, error, 0.0))}


def thermal_properties(pair: Pair, keys: Collection[str]) -> list[tuple[int, str, Property | Orthotropic]]:
    """The side, key and value of each of these keys that is a function of temperature."""
    return [(side, key, pair.material_value(side, key)) for side in (0, 1) for key in THERMAL_KEYS if key in keys]


def varies(pair: Pair, keys: Collection[str]) -> bool:
    """Whether any of these values of the two solids changes with temperature."""
    return any(not value.is_constant for _, _, value in thermal_properties(pair, keys))


def of_solids(pair: Pair, keys: Collection[str], points: Points) -> dict[str, LawWarning]:
    """Warnings of a polynomial that is not positive, and of a hardness or a modulus outside its data."""
    found = {}
    for side, key, value in thermal_properties(pair, keys):
        if isinstance(value, Polynomial):
            message = f"{_subject(pair, side, key)} is not positive at the face's temperature"
            found[message] = LawWarning(points.closed & (value(points.temperature(side)) <= 0), "any")
    return found | about("solid", _mechanical_violations(pair, keys, points), is_of_data=True)


def thermal_violations(pair: Pair, keys: Collection[str], points: Points) -> dict[str, Mask]:
    """The closed points at which each thermal property is outside its data."""
    found = {}
    for side, key, value in thermal_properties(pair, keys):
        if value.valid_range:
            low, high = value.valid_range
            message = f"{_subject(pair, side, key)} is used outside its data, {low:g} to {high:g} K"
            found[message] = points.closed & is_outside(value.valid_range, points.temperature(side))
    return found


def _subject(pair: Pair, side: int, key: str) -> str:
    name = pair.materials[side].name
    return f"the {key} of side {side + 1}" + (f" ({name})" if name else "")


def _mechanical_violations(pair: Pair, keys: Collection[str], points: Points) -> dict[str, Mask]:
    found: dict[str, Mask] = {}
    for side, solid in enumerate(pair.materials):
        for key in _MECHANICAL_KEYS:
            valid = solid.valid_range(key)
            if key not in keys or valid is None:
                continue
            where = points.closed & is_outside(valid, points.temperature(side))
            if key == "hardness":
                where = where & _is_softer(pair, side, points.pressure)
            # Two sides of one material are one cause.
            message = f"the {key} of '{solid.name}' is used outside its data, {valid[0]:g} to {valid[1]:g} K"
            found[message] = found.get(message, False) | where
    return found


def _is_softer(pair: Pair, side: int, pressure: Array) -> Mask:
    """Where this side's hardness sets h. Of two equal ones, both do."""
    load = np.maximum(pressure, 1e-6)
    own = pair.material_value(side, "hardness").relative_pressure(load, pair.roughness, pair.slope)
    return own >= pair.plastic_pressure(load) * (1 - MARGIN)
