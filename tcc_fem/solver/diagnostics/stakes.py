"""Doubts about the joints, weighed by the heat that is at stake: in a steady state, or summed over a run.

Every bolted joint has a fringe at almost no load, and every ramp begins with one. A law that is out of its range only
there moves no temperature, so a doubt is told only if it could change a notable share of its joint's heat.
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
    """What one doubt about one joint bears on. Amounts are in W, or m² if no heat can weigh it; times s in a run.

    Attributes:
        part: What the doubt governs, as in `review.LawWarning`.
        whole: All that the joint has.
        affected: The amount at the points where the doubt holds.
        error: By how much that may be wrong.
        since: The first time at which the doubt was notable.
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
        return self.error > (0.0 if self.part == "any" else _NOTABLE * self.whole)

    def finding(self) -> Finding:
        share = 100 * self.affected / self.whole
        percent = f"{share:.0f}" if share >= 1 else "under 1"
        detail = f"{percent} % of its {_SHARE_OF.get(self.part, 'heat')}"
        if self.since is not None:
            detail += f" over the run, first at {self.since:.3g} s"
        return Finding("interfaces", self.interface, self.cause, detail, self.error)


def stakes_of(model: HeatBalance) -> Iterator[Stake]:
    """Every doubt that the joints can raise, as it stands at the last solve, whether it holds or not. Collective."""
    for name, contact in model.contacts.items():
        values = contact.values()
        doubts = _doubts_of_laws(contact, values)
        if model.mechanics is not None:
            for text, holds in model.mechanics.contact_warnings(name).items():
                doubts[text] = review.LawWarning(np.full(len(values.areas), holds), "all")
        sums = []
        for doubt in doubts.values():
            whole, governed = _amounts(doubt.part, values)
            affected = values.areas * doubt.where
            sums.append([values.areas @ whole, affected @ whole, affected @ (governed * doubt.error)])
        rows = total(contact.comm, np.reshape(sums, (-1, 3))).tolist()
        for (text, doubt), row in zip(doubts.items(), rows, strict=True):
            yield Stake(name, f"{text}.", doubt.part, *row)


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


def _doubts_of_laws(contact: ThermalContact, values: InterfaceValues) -> dict[str, review.LawWarning]:
    """All but the ranges of the solids' properties, which are told for their bodies."""
    pressure = 1.0 if values.pressure is None else values.pressure
    speed = 0.0 if values.speed is None else np.abs(values.speed)
    # Only the contact knows which law "gw-auto" chose, and the clearance at its points.
    joint = contact.exchange.joint
    clearance = contact.exchange.loads.clearance
    with shared_errors(contact.comm):
        return joint.law_warnings(pressure, *values.temperatures, speed=speed, clearance=clearance)


def _amounts(part: str, values: InterfaceValues) -> tuple[ndarray, ndarray]:
    """For each m² of each point: all that it has, and how much of that follows the part in doubt."""
    state = values.joint
    if part in ("area", "any"):
        counts = np.ones(len(values.areas))
        if part == "area" and values.pressure is not None:
            counts *= values.pressure > 0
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
