"""Warnings about the joints, weighed by the heat that is at stake: in a steady state, or summed over a run.

Every bolted joint has a fringe at almost no load, and every ramp begins with one. A law that is out of its range only
there moves no temperature, so a warning is given only if its cause could change a notable share of its joint's heat.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy import ndarray

from tcc_fem.core.parallel.errors import shared_errors
from tcc_fem.core.parallel.exchange import total
from tcc_fem.interface.contact import ThermalContact
from tcc_fem.interface.heat_exchange import InterfaceValues
from tcc_fem.laws import review
from tcc_fem.model.findings import Finding
from tcc_fem.solver.thermal.balance import HeatBalance

_NOTABLE = 0.05  # of a joint's heat
_LEAST_JUMP = 1e-6  # K, added to every jump: where no heat flows, the conductance weighs and rounding does not
_LEAST = 1e-12  # added to every h and frictional flux: where a law gives none at all, the area weighs
_SHARE_OF = {"friction": "frictional heat", "area": "closed area", "any": "area"}


@dataclass
class Stake:
    """The heat on which one warning about one joint bears.

    Amounts are in W, or in m² if no heat can weigh the warning. In a run they are integrated over time.

    Attributes:
        part: What the warning concerns, as in `review.LawWarning`.
        whole: All that the joint has.
        affected: The amount at the points where the warning holds.
        error: By how much that may be wrong.
        since: The first time at which it was notable.
    """

    interface: str
    cause: str
    part: str
    whole: float = 0.0
    affected: float = 0.0
    error: float = 0.0
    since: float | None = None

    @property
    def is_notable(self) -> bool:
        """Whether so much may be wrong that the user must hear of it."""
        limit = 0.0 if self.part == "any" else _NOTABLE * self.whole
        return self.error > limit

    def finding(self) -> Finding:
        """The warning, with the share that it affects."""
        share = 100 * self.affected / self.whole
        percent = f"{share:.0f}" if share >= 1 else "under 1"
        detail = f"{percent} % of its {_SHARE_OF.get(self.part, 'heat')}"
        if self.since is not None:
            detail += f" over the run, first at {self.since:.3g} s"
        return Finding("interfaces", self.interface, self.cause, detail, self.error)


def stakes_of(model: HeatBalance) -> Iterator[Stake]:
    """Every warning that the joints can give, as it stands at the last solve, whether it holds or not. Collective."""
    for name, contact in model.contacts.items():
        values = contact.values()
        warnings = _law_warnings(contact, values)
        if model.mechanics is not None:
            for text, holds in model.mechanics.contact_warnings(name).items():
                warnings[text] = review.LawWarning(np.full(len(values.areas), holds), "all")
        sums = []
        for warning in warnings.values():
            whole, governed = _amounts(warning.part, values)
            affected = values.areas * warning.where
            sums.append([values.areas @ whole, affected @ whole, affected @ (governed * warning.error)])
        rows = total(contact.comm, np.reshape(sums, (-1, 3))).tolist()
        for (text, warning), row in zip(warnings.items(), rows, strict=True):
            yield Stake(name, f"{text}.", warning.part, *row)


def add_step(run: list[Stake], model: HeatBalance, step: float) -> None:
    """Add the time step that has just ended to the stakes of a run. Collective."""
    known = {(each.interface, each.cause): each for each in run}
    for now in stakes_of(model):
        stake = known.get((now.interface, now.cause))
        if stake is None:
            stake = Stake(now.interface, now.cause, now.part)
            run.append(stake)
        stake.whole += step * now.whole
        stake.affected += step * now.affected
        stake.error += step * now.error
        if stake.since is None and now.is_notable:
            stake.since = model.time


def _law_warnings(contact: ThermalContact, values: InterfaceValues) -> dict[str, review.LawWarning]:
    """All but the ranges of the solids' properties, which are warned of for their bodies."""
    pressure = 1.0 if values.pressure is None else values.pressure
    speed = 0.0 if values.speed is None else np.abs(values.speed)
    # Only the contact knows which law "gw-auto" chose, and the clearance at its points.
    joint = contact.exchange.joint
    clearance = contact.exchange.loads.clearance
    with shared_errors(contact.comm):
        return joint.law_warnings(
            pressure, *values.temperatures, speed=speed, clearance=clearance, peak_pressure=values.peak_pressure
        )


def _amounts(part: str, values: InterfaceValues) -> tuple[ndarray, ndarray]:
    """For each m² of each point: all that it has, and how much of that follows the part that is warned of."""
    state = values.joint
    if part in ("area", "any"):
        counts = np.ones(len(values.areas))
        if part == "area" and values.pressure is not None:
            counts = np.where(values.pressure > 0, 1.0, 0.0)
        return counts, counts
    if part == "friction":
        return state.frictional_flux + _LEAST, state.frictional_flux + _LEAST
    jump = np.abs(values.jump) + _LEAST_JUMP
    conducted = (state.total + _LEAST) * jump
    if part == "all":
        heat = conducted + state.frictional_flux
        return heat, heat
    conductance = getattr(state, part)
    if part in ("contact", "sliding"):  # they add as squares, so the lesser one counts for less than its size
        conductance = conductance * (conductance / np.maximum(state.solid, 1e-300))
    return conducted, (conductance + _LEAST) * jump
