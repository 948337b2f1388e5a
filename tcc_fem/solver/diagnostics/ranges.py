"""Temperatures that no body can have, or for which its material has no data."""

from collections.abc import Iterator, Mapping

from tcc_fem.laws.properties import is_outside
from tcc_fem.model.findings import Finding, listed
from tcc_fem.solver.thermal.balance import HeatBalance

type Span = tuple[float, float]


def range_warnings(model: HeatBalance, reached: Mapping[str, Span]) -> Iterator[Finding]:
    """Warnings about the lowest and highest temperature that each body reached. Each material is one cause."""
    exceeded = {name: _exceeded_data(model, name, *span) for name, span in reached.items()}
    for name, (low, high) in reached.items():
        if low < -1e-6 * high:
            cause = "the temperature falls below absolute zero. Check the loads."
            yield Finding("bodies", name, cause, f"{low:.4g} K", -low)
        if exceeded[name]:
            material = model.case.bodies[name].material
            alike = [other for other in reached if model.case.bodies[other].material == material]
            spans = {key: span for other in alike for key, span in exceeded[other].items()}
            beyond = max(max(first - low, high - last) for first, last in exceeded[name].values())
            yield Finding("bodies", name, _known_only(material, spans), f"{low:.5g} to {high:.5g} K", beyond)


def _exceeded_data(model: HeatBalance, body: str, low: float, high: float) -> dict[str, Span]:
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


def _known_only(material: str, spans: Mapping[str, Span]) -> str:
    (key, (low, high)), *others = spans.items()
    clauses = [f"the {key} of '{material}' is known only from {low:.5g} to {high:.5g} K"]
    clauses += [f"its {key} from {low:.5g} to {high:.5g} K" for key, (low, high) in others]
    return f"{listed(clauses)}. Give data that cover the temperatures reached."
