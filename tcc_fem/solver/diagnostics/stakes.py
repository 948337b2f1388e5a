"""Warnings about the joints, weighed by the heat that is at stake: in a steady state, or summed over a run.

Every bolted joint has a fringe at almost no load, and every ramp begins with one. A law that is out of its range only
there moves no temperature, so a warning is given only if its cause could change a notable share of its joint's heat.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from operator import attrgetter

from mpi4py import MPI

import numpy as np
from numpy import ndarray

from tcc_fem.core.parallel.errors import shared_errors
from tcc_fem.core.parallel.exchange import anywhere, total
from tcc_fem.interface.heat_exchange import InterfaceValues
from tcc_fem.laws import Joint, review
from tcc_fem.model.findings import Finding
from tcc_fem.solver.thermal.balance import HeatBalance

_NOTABLE = 0.05  # of a joint's heat
_LEAST_JUMP = 1e-6  # K, added to every jump: where no heat flows, the conductance weighs and rounding does not
_LEAST = 1e-12  # added to every h and frictional flux: where a law gives none at all, the area weighs
_MOST_POINTS = 2000  # of one joint, over the steps that wait for review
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
        return bool(self.error > _least_error(self.part, self.whole))

    def finding(self) -> Finding:
        """The warning, with the share that it affects."""
        share = 100 * self.affected / self.whole
        percent = f"{share:.0f}" if share >= 1 else "under 1"
        detail = f"{percent} % of its {_SHARE_OF.get(self.part, 'heat')}"
        if self.since is not None:
            detail += f" over the run, first at {self.since:.3g} s"
        return Finding("interfaces", self.interface, self.cause, detail, self.error)


@dataclass(frozen=True)
class _Moment:
    """One joint at the end of a step, or in a steady state.

    Attributes:
        joint: As it was evaluated. Only the contact knows which law "gw-auto" chose.
        clearance: At the points.
        shape: Each warning about the shape of a computed contact, and whether it holds.
    """

    time: float
    step: float
    joint: Joint
    values: InterfaceValues
    clearance: ndarray | float
    shape: dict[str, bool]

    @classmethod
    def of(cls, model: HeatBalance, name: str, step: float) -> "_Moment":
        contact = model.contacts[name]
        values = contact.values()
        shape = {} if model.mechanics is None else model.mechanics.contact_warnings(name)
        return cls(model.time, step, contact.exchange.joint, values, contact.exchange.loads.clearance, shape)


def stakes_of(model: HeatBalance) -> Iterator[Stake]:
    """Every warning that the joints can give, as it stands at the last solve, whether it holds or not. Collective."""
    for name in model.contacts:
        for cause, part, amounts in _weighed(model.domain.comm, [_Moment.of(model, name, 1.0)]):
            yield Stake(name, cause, part, *amounts[0].tolist())


class RunningStakes:
    """Adds time steps to the stakes of a run. On few points, many steps take no longer to review than one. Collective.

    Args:
        stakes: Those so far. They are complete after `settle`.
    """

    def __init__(self, model: HeatBalance, stakes: list[Stake]) -> None:
        self._model = model
        self._stakes = stakes
        self._waiting: dict[str, list[_Moment]] = {name: [] for name in model.contacts}

    def add_step(self, step: float) -> None:
        """Add the time step that has just ended."""
        moments = {name: _Moment.of(self._model, name, step) for name in self._waiting}
        is_due = any(
            earlier and (earlier[0].joint is not now.joint or (len(now.values.areas) + 1) * len(earlier) > _MOST_POINTS)
            for earlier, now in zip(self._waiting.values(), moments.values(), strict=True)
        )
        if anywhere(self._model.domain.comm, is_due):
            self.settle()
        for name, moment in moments.items():
            self._waiting[name].append(moment)

    def settle(self) -> None:
        """Review the steps that are waiting."""
        known = {(each.interface, each.cause): each for each in self._stakes}
        for name, moments in self._waiting.items():
            steps = np.array([each.step for each in moments])
            for cause, part, amounts in _weighed(self._model.domain.comm, moments) if moments else ():
                if (name, cause) not in known:
                    self._stakes.append(Stake(name, cause, part))
                stake = known.get((name, cause), self._stakes[-1])
                whole, affected, error = (steps @ amounts).tolist()
                stake.whole += whole
                stake.affected += affected
                stake.error += error
                is_notable = amounts[:, 2] > _least_error(part, amounts[:, 0])
                if stake.since is None and is_notable.any():
                    stake.since = moments[is_notable.argmax()].time
            moments.clear()


def _least_error(part: str, whole: ndarray | float) -> ndarray | float:
    return 0.0 if part == "any" else _NOTABLE * whole


def _weighed(comm: MPI.Intracomm, moments: list[_Moment]) -> Iterator[tuple[str, str, ndarray]]:
    """Each warning's cause and part, and for each moment of one joint its `whole`, `affected` and `error`."""
    counts = [len(each.values.areas) for each in moments]

    def joined(read: Callable[[InterfaceValues], ndarray]) -> ndarray:
        return np.concatenate([read(each.values) for each in moments])

    first = moments[0].values
    areas = joined(lambda each: each.areas)
    pressure = np.ones(len(areas)) if first.pressure is None else joined(attrgetter("pressure"))
    clearance = np.concatenate([np.full(count, each.clearance) for count, each in zip(counts, moments, strict=True)])
    with shared_errors(comm):
        # It leaves out the ranges of the solids' properties, which are warned of for their bodies.
        warnings = moments[0].joint.law_warnings(
            pressure,
            joined(lambda each: each.temperatures[0]),
            joined(lambda each: each.temperatures[1]),
            speed=0.0 if first.speed is None else np.abs(joined(attrgetter("speed"))),
            clearance=clearance,
            peak_pressure=None if first.peak_pressure is None else joined(attrgetter("peak_pressure")),
        )
    for text in dict.fromkeys(text for each in moments for text in each.shape):
        warnings[text] = review.LawWarning(np.repeat([each.shape.get(text, False) for each in moments], counts), "all")
    owners = np.arange(len(moments)).repeat(counts)
    amounts = {part: _amounts(part, joined, pressure) for part in {each.part for each in warnings.values()}}
    sums = []
    for warning in warnings.values():
        whole, governed = amounts[warning.part]
        affected = areas * warning.where
        densities = (areas * whole, affected * whole, affected * governed * warning.error)
        sums.append([np.bincount(owners, each, len(moments)) for each in densities])
    for (text, warning), rows in zip(warnings.items(), total(comm, sums), strict=True):
        yield f"{text}.", warning.part, rows.T


def _amounts(part: str, joined: Callable[..., ndarray], pressure: ndarray) -> tuple[ndarray, ndarray]:
    """For each m² of each point: all that it has, and how much of that follows the part that is warned of."""

    def of_joint(name: str) -> ndarray:
        return joined(lambda each: getattr(each.joint, name))

    if part in ("area", "any"):
        counts = np.where((pressure > 0) | (part == "any"), 1.0, 0.0)
        return counts, counts
    if part == "friction":
        made = of_joint("frictional_flux") + _LEAST
        return made, made
    jump = np.abs(joined(attrgetter("jump"))) + _LEAST_JUMP
    conducted = (of_joint("total") + _LEAST) * jump
    if part == "all":
        heat = conducted + of_joint("frictional_flux")
        return heat, heat
    conductance = of_joint(part)
    if part in ("contact", "sliding"):  # they add as squares, so the lesser one counts for less than its size
        conductance = conductance * (conductance / np.maximum(of_joint("solid"), 1e-300))
    return conducted, (conductance + _LEAST) * jump
