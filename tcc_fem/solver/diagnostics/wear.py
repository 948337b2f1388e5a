"""Wear that does not act as a user may expect, or that is too deep for the mesh as it is drawn."""

from collections.abc import Iterator

import numpy as np

from tcc_fem.model.findings import Finding
from tcc_fem.model.results import State
from tcc_fem.solver.jumping import period_to_jump
from tcc_fem.solver.thermal.balance import HeatBalance

_DEEPEST = 0.05  # of a body's thickness, by which its resistance and its stiffness are then wrong


def check_wear(model: HeatBalance) -> Iterator[Finding]:
    """Raise an `InputError`, or give the warnings that are known before the solve."""
    case = model.case
    if case.time is not None:
        period_to_jump(model)  # refuses jumps that are asked for in vain
    for name, contact in model.contacts.items():
        if contact.wear is None:
            continue
        if case.time is None:
            yield Finding("interfaces", name, "its wear has no effect in a steady case. Add [time] with an end.")
        elif case.time.period is not None:
            message = f"interface '{name}' wears, so no cycle repeats. Give time.end, and loads with repeat = true."
            raise case.error("time.period", message)
        elif not case.interfaces[name].is_computed:
            cause = (
                "its wear is reported, but a given pressure does not follow the worn depth, so nor does the heat. "
                'For that, give pressure = "computed".'
            )
            yield Finding("interfaces", name, cause)


def deep_wear_warnings(model: HeatBalance, time: float, state: State, last: dict[str, list[float]]) -> dict[str, str]:
    """The warnings at this time, each by a name that stays the same through a run.

    `last` has the time and the depth of the last call, by the same names, and is brought up to date.
    """
    found = {}
    for name in model.wear.wears:
        summary = state["interfaces"][name]
        for body, depth in zip(summary["between"], summary["max_wear"], strict=True):
            thickness = float(np.ptp(model.domain.bounds[body], axis=0)[: model.domain.dimension].min())
            if summary["area"]:  # a bush is much thinner than its box
                thickness = min(thickness, model.bodies.volume(body) / summary["area"])
            key = f"{name} {body} wear"
            earlier, shallower = last.get(key, (0.0, 0.0))
            last[key] = [time, depth]
            if depth > _DEEPEST * thickness:
                when = np.interp(_DEEPEST * thickness, [shallower, depth], [earlier, time])  # it may be within a jump
                found[key] = (
                    f"interfaces.{name}: after {when:.4g} s, '{body}' has worn deeper than {100 * _DEEPEST:g} % of its "
                    f"thickness of {thickness:.3g} m. The mesh keeps its drawn shape, so later results are doubtful. "
                    "End the run there, and go on with the worn part drawn."
                )
    return found
