"""Whether the loads and motions of a case repeat with its `time.period`."""

from collections.abc import Iterator

import numpy as np

from tcc_fem.model import Formula
from tcc_fem.model.findings import Finding
from tcc_fem.solver.thermal.balance import HeatBalance

_WAVES = ("sin", "cos", "floor")


def check_cycle(model: HeatBalance) -> Iterator[Finding | str]:
    """Raise an `InputError`, or give the warnings."""
    case = model.case
    if case.time is None or case.time.period is None:
        return
    period = case.time.period
    for name, motion in model.motions.items():
        corners = model.domain.bounds[name]
        size = float(np.ptp(corners))
        marks = np.vstack([motion.origin, motion.origin + size * np.eye(3)])
        cycles = period / motion.period
        if abs(cycles - round(cycles)) > 1e-6 or np.abs(motion.place(marks, period) - marks).max() > 1e-5 * size:
            message = f"the mesh of body '{name}' is not back where it started after {period:g} s. Give time.end."
            raise case.error("time.period", message)
    for key, load in case.loads.items():
        if isinstance(load, Formula) and not _repeats(load, period):
            yield (
                f"{key}: the formula does not repeat every {period:g} s, which is time.period. Its first period is "
                "taken, over and over."
            )


def _repeats(load: Formula, period: float) -> bool:
    """Whether a formula with a period of its own has this one. Any other is meant as one cycle."""
    if not any(part.operation in _WAVES and "t" in part.names for part in load.expression.parts()):
        return True
    points = 0.01 * np.random.default_rng(0).random((15, 3))
    times = period * np.random.default_rng(1).random((32, 1))
    first, second = (load.expression.evaluate(load.samples(points) | {"t": times + shift}) for shift in (0, period))
    return not (np.abs(second - first) > 1e-3 * np.nan_to_num(np.ptp(first)) + 1e-9 * np.abs(first)).any()
