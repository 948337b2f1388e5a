"""A designer's questions of a joint: which laws apply, how sure h is, and what pressure gives a wanted h."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from tcc_fem.errors import InputError, suggest
from tcc_fem.laws.checks import Array, number, positive
from tcc_fem.laws.hardness import ConstantHardness, Hardness, HotHardness, VickersHardness
from tcc_fem.laws.joint import Joint
from tcc_fem.laws.law_error import DEVIATIONS, law_error_warnings, uncertain_laws, with_law_error
from tcc_fem.laws.layers import Layer
from tcc_fem.laws.models.registry import law_names
from tcc_fem.laws.pair import MissingInput
from tcc_fem.laws.paths.contact import Contact
from tcc_fem.laws.properties import Table
from tcc_fem.laws.surfaces import Surface

UNCERTAIN_INPUTS = ("roughness", "slope", "hardness")
#: Stands beside those for the measured error of the laws themselves.
LAW = "law"
#: The pressures that `pressure_for` searches, in Pa.
SEARCHED = (1e-3, 1e10)


def with_each_model(joint: Joint) -> tuple[dict[str, Joint], dict[str, str]]:
    """The joint with each static law whose inputs it has, and for every other law the reason why not."""
    own = joint.contact or Contact()
    usable = {}
    lacking = {}
    for name in law_names():
        truncation = own.truncation if name == "cmy-truncated" else None
        parameters = own.parameters if name == own.model else {}
        try:
            contact = replace(own, model=name, truncation=truncation, parameters=parameters)
            usable[name] = replace(joint, conductance=None, total_conductance=None, contact=contact)
        except InputError as error:
            missing = error.__cause__
            lacking[name] = str(missing if isinstance(missing, MissingInput) else error).rstrip(".")
    return usable, lacking


def scaled(joint: Joint, name: str, factor: float) -> Joint:
    """The joint with the roughness, the slope or the hardness of both its sides multiplied by `factor`."""
    if name not in UNCERTAIN_INPUTS:
        raise InputError(f"'{name}' cannot be given an uncertainty. {suggest(name, UNCERTAIN_INPUTS)}")
    faces = [_scaled_face(face, name, factor) for face in joint.surfaces or ()]
    layers = [_scaled_layer(layer, name, factor) for layer in joint.layers]
    joint = replace(joint, surfaces=faces or None, layers=layers)  # type: ignore[arg-type]
    if name == "hardness":
        solids = joint.materials and [replace(m, hardness=_harder(m.hardness, factor)) for m in joint.materials]
        contact = joint.contact and replace(joint.contact, hardness=_harder(joint.contact.given_hardness, factor))
        return replace(joint, materials=solids, contact=contact)  # type: ignore[arg-type]
    return joint


def _scaled_face(face: Surface, name: str, factor: float) -> Surface:
    if name == "hardness":
        coating = face.coating and replace(face.coating, hardness=_harder(face.coating.hardness, factor))  # type: ignore[arg-type]
        return replace(face, coating=coating)
    keys = ("roughness", "summit_deviation") if name == "roughness" else ("slope",)
    return replace(face, **{key: factor * getattr(face, key) for key in keys if getattr(face, key) is not None})


def _scaled_layer(layer: Layer, name: str, factor: float) -> Layer:
    faces = [_scaled_face(face, name, factor) for face in layer.surfaces or ()]
    hardness = _harder(layer.solid.hardness, factor) if name == "hardness" else layer.hardness
    return replace(layer, surfaces=faces or None, hardness=hardness)  # type: ignore[arg-type]


def _harder(hardness: Hardness | None, factor: float) -> Hardness | None:
    if hardness is None:
        return None
    if isinstance(hardness, ConstantHardness):
        return ConstantHardness(factor * hardness.value)
    if isinstance(hardness, VickersHardness):
        return VickersHardness(factor * hardness.c1, hardness.c2)
    if isinstance(hardness, HotHardness):
        return HotHardness(Table(hardness.table.temperatures, [factor * value for value in hardness.table.values]))
    return replace(hardness, **{key: factor * getattr(hardness, key) for key in ("c1", "c3", "maximum", "bulk")})


class Band:
    """The 95 % interval of a joint's result, from independent, log-normal errors in its inputs.

    Each input is moved to the two ends of its own interval, and the changes in the result's logarithm are added in
    quadrature, upwards and downwards apart. That is exact for a power law, which every contact law nearly is.

    Args:
        joint: The joint at the inputs' nominal values.
        uncertainty: The relative standard uncertainty of any of `UNCERTAIN_INPUTS`. The key `LAW`, whatever its
            value, adds the errors of the contact law and of the gas gap.
    """

    def __init__(self, joint: Joint, uncertainty: Mapping[str, float]) -> None:
        self._joint = joint
        self._ends = {}
        self._has_law = LAW in uncertainty
        for name in uncertain_laws(joint) if self._has_law else ():
            self._ends[f"{name} law"] = [with_law_error(joint, **{name: end}) for end in (-DEVIATIONS, DEVIATIONS)]
        for name, relative in uncertainty.items():
            if name == LAW:
                continue
            deviation = math.sqrt(math.log1p(number(f"The uncertainty of {name}", relative, 0, 1) ** 2))
            factor = math.exp(DEVIATIONS * deviation)
            try:
                self._ends[name] = [scaled(joint, name, 1 / factor), scaled(joint, name, factor)]
            except InputError as error:
                raise InputError(
                    f"With the {name} out by a factor of {factor:.3g}, as its band needs: {error}"
                ) from None

    def warnings(self, pressure: Array) -> list[str]:
        """What the laws' error, if it is asked for, does not cover at these pressures in Pa."""
        return law_error_warnings(self._joint, pressure) if self._has_law else []

    def changes(self, result: Callable[[Joint], Array]) -> dict[str, Array]:
        """For each input, the change in the logarithm of `result(joint)` at its low end and at its high end."""
        nominal = np.log(np.maximum(result(self._joint), 1e-300))
        return {
            name: np.array([np.log(np.maximum(result(end), 1e-300)) - nominal for end in ends])
            for name, ends in self._ends.items()
        }

    def limits(self, result: Callable[[Joint], Array]) -> tuple[Array, Array]:
        """The lower and the upper limit of `result(joint)`."""
        changes = self.changes(result).values()
        nominal = result(self._joint)
        down = np.sqrt(sum(np.minimum(change.min(axis=0), 0) ** 2 for change in changes))
        up = np.sqrt(sum(np.maximum(change.max(axis=0), 0) ** 2 for change in changes))
        return nominal * np.exp(-down), nominal * np.exp(up)


def pressure_for(conductance: float, of_pressure: Callable[[Array], Array]) -> float | None:
    """The least pressure at which `of_pressure` reaches a conductance: 0 if open faces do, None if none does."""
    # A table that levels off at just the wanted value reaches it, however its sums round.
    wanted = positive("The wanted conductance", conductance) * (1 - 1e-12)
    pressures = np.concatenate([[0.0], np.geomspace(*SEARCHED, 521)])
    for refinement in range(5):
        enough = of_pressure(pressures) >= wanted
        if refinement:  # The last pass settled the bracket's ends.
            enough[0] = False
            enough[-1] = True
        if not enough.any():
            return None
        first = int(enough.argmax())
        if pressures[first] <= SEARCHED[0] or first == 0:
            break
        least = pressures[first]
        pressures = np.linspace(pressures[first - 1], pressures[first], 101)
    else:
        return float(least)
    return float(pressures[first])
