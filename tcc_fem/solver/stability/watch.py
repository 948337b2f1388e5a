"""Which states of a run are examined, and what is said of them."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from dolfinx import fem
from numpy import ndarray

from tcc_fem.core.parallel.errors import on_root
from tcc_fem.core.parallel.exchange import total
from tcc_fem.errors import ConvergenceError
from tcc_fem.model import Case
from tcc_fem.model.findings import Finding
from tcc_fem.model.results import Solution, StabilitySummary
from tcc_fem.progress import phase
from tcc_fem.solver.thermal.balance import HeatBalance

_MOST_NODES = {2: 60_000, 3: 10_000}  # by dimension: beyond them one rank would take too long, so it must be asked for
_HIGHER = 1.03  # by which a state must pass the one that is kept
_DISTINCT = 1.25  # by which the fastest state must pass the most heated one, to be examined too
_MEASURES = ("heat", "speed")
_MOVING = "a mesh that moves has no steady state to disturb"


@dataclass
class _Moment:
    """A state that leads by one measure: as a snapshot, or once examined, as its summary and owned mode."""

    heat: float
    speed: float
    snapshot: Any = None
    summary: StabilitySummary | None = None
    mode: ndarray | None = None


def watched_joints(case: Case) -> list[str]:
    """The joints that could be unstable, unless the case does without the check."""
    if case.mechanics.stability is False or not any(case.material_of(body).expansion for body in case.bodies):
        return []
    return [name for name, each in case.interfaces.items() if each.sliding and each.is_computed]


class StabilityWatch:
    """Finds the critical speed of the sliding joints whose pressure is computed. Collective.

    A transient is examined where friction makes the most heat, and where μV is greatest if that is much more.

    Attributes:
        mode: After `conclude`, the real and the imaginary part of the critical mode's temperature, if there is one.
    """

    def __init__(self, model: HeatBalance) -> None:
        case = model.case
        self._model = model
        self._names = watched_joints(case)
        self._moments: dict[str, _Moment] = {}
        self.mode: tuple[fem.Function, fem.Function] | None = None
        self._obstacle = ""
        if self._names and model.interfaces.moving:
            if case.mechanics.stability:
                raise case.error("mechanics.stability", f'{_MOVING}. Remove it, or use moving = "material".')
            self._obstacle = (
                f"{_MOVING}. This run shows hot spots only if its cells and steps resolve them. Check it with "
                'moving = "material", or set mechanics.stability = false to do without.'
            )
        elif model.domain.ownership.size > _MOST_NODES[model.domain.dimension] and not case.mechanics.stability:
            self._obstacle = "the model is large. Set mechanics.stability = true to check it, or false to do without."

    @property
    def has_looked(self) -> bool:
        """Whether any such joint has made heat."""
        return bool(self._moments)

    def look(self) -> None:
        """Keep the model's present state, if it is the likeliest yet to be unstable."""
        if not self._names:
            return
        sums = []
        for name in self._names:
            values = self._model.contacts[name].values()
            assert values.pressure is not None
            sums.append([(values.areas * each).sum() for each in (values.joint.frictional_flux, values.pressure)])
        heats, forces = total(self._model.domain.comm, sums).T
        now = _Moment(float(heats.sum()), float((heats / np.where(forces > 0, forces, np.inf)).max()))
        for measure in _MEASURES:
            kept = self._moments.get(measure)
            if getattr(now, measure) > (_HIGHER * getattr(kept, measure) if kept else 0.0):
                self._moments[measure] = now
        if not self._obstacle and any(each is now for each in self._moments.values()):
            from tcc_fem.solver.stability.state import Snapshot  # most cases never load the check

            now.snapshot = Snapshot.of(self._model)

    def conclude(self, solution: Solution) -> list[Finding | str]:
        """Add the least stable state's findings to a solution, and return the warnings."""
        if not self._moments:
            return []
        moments = [self._moments["heat"]]
        if self._moments["speed"].speed > _DISTINCT * moments[0].speed:
            moments.append(self._moments["speed"])
        for each in moments:
            self._examine(each)
        if self._obstacle:
            cause = f"its thermoelastic stability was not checked, since {self._obstacle}"
            return [Finding("interfaces", name, cause) for name in self._names]
        worst = max(moments, key=lambda each: _excess(each.summary))
        assert worst.summary is not None
        solution["stability"] = summary = worst.summary
        if summary["critical_speed"] is not None:
            assert worst.mode is not None
            self.mode = (self._function(worst.mode.real, "mode"), self._function(worst.mode.imag, "mode_imaginary"))
        return [] if summary["is_stable"] else [_warning(summary)]

    def saved(self) -> tuple[dict[str, ndarray], dict[str, Any]]:
        """For a checkpoint, arrays by owned unknown and plain values. A snapshot is too large, so it is examined."""
        nodal = {}
        plain = {}
        for measure, each in self._moments.items():
            self._examine(each)
            plain[measure] = {"heat": each.heat, "speed": each.speed, "summary": each.summary}
            if each.mode is not None:
                nodal[f"mode {measure} real"] = each.mode.real.copy()
                nodal[f"mode {measure} imaginary"] = each.mode.imag.copy()
        return nodal, plain

    def resume(self, nodal: dict[str, ndarray], plain: dict[str, Any]) -> None:
        """Take up what `saved` gave."""
        for measure, values in plain.items():
            self._moments[measure] = moment = _Moment(**values)
            if moment.summary is None:
                self._obstacle = self._obstacle or "it failed before the checkpoint."
            else:
                moment.mode = nodal[f"mode {measure} real"] + 1j * nodal[f"mode {measure} imaginary"]

    def _examine(self, moment: _Moment) -> None:
        """Give a moment its summary and mode. A failure becomes the obstacle, and does not lose the solution."""
        if moment.snapshot is None or self._obstacle:
            return
        from tcc_fem.solver.stability.verdict import examine

        ownership = self._model.domain.ownership
        try:
            with phase("Checking stability"):
                moment.summary, mode = on_root(ownership.comm, examine(self._model, moment.snapshot, self._names))
        except ConvergenceError as error:
            self._obstacle = f"{error}. Set mechanics.stability = false to do without."
            return
        moment.mode = mode[ownership.start : ownership.start + ownership.local_size]
        moment.snapshot = None

    def _function(self, owned: ndarray, name: str) -> fem.Function:
        function = fem.Function(self._model.domain.space, name=name)
        function.x.array[: len(owned)] = owned
        function.x.scatter_forward()
        return function


def _excess(summary: StabilitySummary | None) -> float:
    """The speed over the critical speed."""
    if summary is None or (critical := summary["critical_speed"]) is None:
        return 0.0
    return summary["speed"] / critical if critical else math.inf


def _warning(summary: StabilitySummary) -> Finding:
    when = f"at {summary['time']:.4g} s " if "time" in summary else ""
    waves = summary["waves"]
    growth = summary["growth_rate"]
    assert growth is not None
    pattern = f"{waves} hot spot{'s' * (waves > 1)} round the axis" if waves else "a ripple in the pressure"
    spotted = [each["critical_speed"] for each in summary.get("by_waves", ()) if each["waves"]]
    spotted_above = min((each for each in spotted if each is not None), default=math.inf)
    if not waves and spotted_above < summary["speed"]:
        pattern = f"hot bands, and hot spots above {spotted_above:.2g} m/s"
    if "time" not in summary:
        outcome = "This steady state will not last, and real peak temperatures will be higher."
    elif spotted_above < summary["speed"]:
        outcome = "An axisymmetric run cannot show hot spots, so real peak temperatures may be higher."
    else:
        outcome = "The peak temperatures then depend on small errors of form, and on the mesh."
    return Finding(
        "interfaces",
        summary["interface"],
        f"it is thermoelastically unstable: {when}it slides at {summary['speed']:.4g} m/s, above its critical speed of "
        f"{summary['critical_speed']:.4g} m/s, which brings {pattern}. A disturbance doubles in "
        f"{math.log(2) / growth:.3g} s. {outcome} Lower the speed or the friction, or use a softer lining.",
    )
