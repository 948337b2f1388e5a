"""A joint or a load, put in the form in which it is fitted: a power of the pressure, or a history."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tcc_fem.core.estimation.unknown import Array
from tcc_fem.errors import InputError, suggest
from tcc_fem.io.case.overrides import split_key
from tcc_fem.laws import PowerLaw
from tcc_fem.model import History
from tcc_fem.model.record import dotted
from tcc_fem.solver.studies.fitting.experiments import Experiment

KNOTS = 12
MAX_KNOTS = 200
_PLASTIC_EXPONENT = 0.95
_USUAL_CONDUCTANCE = 1000.0  # W/(m² K); a first guess for a joint that conducts nothing as it is written
_OTHER_FORMS = ("contact", "resistance", "total_conductance", "area")


def as_power_law(tests: Sequence[Experiment], name: str) -> list[str]:
    """Make a joint's h a power of its pressure, starting near what it has. Returns the unknowns' keys. Collective."""
    joint, own = _joint(tests, name)
    key = dotted(("interfaces", joint, "conductance"))
    for test in own:
        if test.model.case.interfaces[joint].pressure is None:
            remedy = f"Add one, or give the data a column '{dotted(('interfaces', joint, 'pressure'))} (MPa)'."
            raise test.base.error(("interfaces", joint), f"a power of the pressure needs a pressure. {remedy}")
    if not all(isinstance(test.model.case.interfaces[joint].conductance, PowerLaw) for test in own):
        conductance, pressure = _typical(own, joint)
        coefficient = conductance / ((pressure or 1e6) / 1e6) ** _PLASTIC_EXPONENT
        law = {"coefficient": coefficient, "exponent": _PLASTIC_EXPONENT, "reference_pressure": "1 MPa"}
        for test in own:
            test.reform(_replacing(test, joint, law))
    return [f"{key}.coefficient", f"{key}.exponent"]


def as_history(tests: Sequence[Experiment], name: str, knots: int | None) -> tuple[str, Array]:
    """Make a joint's h, or any load, a table in time. Returns its key and the table's times. Collective.

    Args:
        tests: Those that have the key share the history.
        name: A joint, or a load's key.
        knots: How many rows. By default, a history keeps the times that it has.
    """
    if knots is not None and not 2 <= knots <= MAX_KNOTS:
        raise InputError(f"--knots: a history has from 2 to {MAX_KNOTS} rows, not {knots}.")
    parts = tuple(split_key(name))
    joint = None
    if len(parts) == 1 or (parts[0] == "interfaces" and parts[2:] in ((), ("conductance",))):
        joint, own = _joint(tests, name)
        key = dotted(("interfaces", joint, "conductance"))
    else:
        key = dotted(parts)
        own = [test for test in tests if key in test.model.case.loads]
        if not own:
            loads = tests[0].model.case.loads
            raise tests[0].base.error(key, f"the case has no such load to fit as a history. {suggest(key, loads)}")
    for test in own:
        if test.times is None or test.base.time is None or test.base.time.period is not None:
            raise test.base.error(key, "a history is fitted only in a run with a time.end, from readings in time.")
    load = own[0].model.case.loads.get(key)
    if load is not None and load.variables - {"time"}:
        raise own[0].base.error(key, "it follows more than time, which a fitted history cannot. Fit its scale instead.")
    is_kept = knots is None and isinstance(load, History) and 2 <= len(load.times) <= MAX_KNOTS
    if is_kept:
        assert isinstance(load, History)
        times, values = load.times, load.values
    else:
        times = _knots(own, knots or KNOTS)
        values = np.array([_typical(own, joint)[0] if load is None and joint else _at(load, time) for time in times])
    if joint is None:
        unit = "K" if own[0].model.input(key).is_temperature or key.endswith(("temperature", "ambient")) else ""
    else:
        unit = ""
        values = np.maximum(values, 0.01 * values.max() or _USUAL_CONDUCTANCE)  # it moves by ratios
    rows = [
        [f"{time!r} s", f"{value!r} {unit}" if unit else value]
        for time, value in zip(times.tolist(), values.tolist(), strict=True)
    ]
    for test in own:
        test.reform({key: {"table": rows}} if joint is None else _replacing(test, joint, {"table": rows}))
    return key, times


def _at(load: Any, time: float) -> float:
    return float(load(float(time)))


def _joint(tests: Sequence[Experiment], name: str) -> tuple[str, list[Experiment]]:
    """The table under `interfaces` that a name or a key means, and the tests that have it."""
    tables = {table for test in tests for table in test.base.interfaces}
    parts = [name] if name in tables else split_key(name)
    joint = str(parts[1] if parts[0] == "interfaces" and len(parts) > 1 else name)
    own = [test for test in tests if joint in test.base.interfaces]
    if not own:
        raise tests[0].base.error("interfaces", f"there is no joint '{joint}'. {suggest(joint, tables)}")
    if any(test.base.interfaces[joint].bonded for test in own):
        raise own[0].base.error(("interfaces", joint), "a bonded joint has no h to fit. Write tied = true instead.")
    return joint, own


def _replacing(test: Experiment, joint: str, conductance: dict[str, Any]) -> dict[str, Any]:
    """The overrides that give a joint this conductance, in place of any other law of its solid contact."""
    table = test.model.case.inputs["interfaces"][joint]
    removed = {dotted(("interfaces", joint, key)): None for key in _OTHER_FORMS if key in table}
    return removed | {dotted(("interfaces", joint, "conductance")): conductance}


def _typical(tests: Sequence[Experiment], joint: str) -> tuple[float, float]:
    """A joint's conductance and pressure as the cases have them: in each, where that conductance is highest."""
    found = []
    for test in tests:
        outcome = test.solve({})
        name = next(iter(test.model.joints_of(joint)), None)
        if name is None:
            raise test.base.error(("interfaces", joint), "it stands for no joint of the mesh, so it has no h to fit.")
        state = outcome.summary["interfaces"][name]
        conductance = np.nan_to_num(outcome.result.history.get(f"interfaces.{name}.mean_conductance [W/(m^2 K)]", [0]))
        pressure = np.nan_to_num(outcome.result.history.get(f"interfaces.{name}.mean_pressure [Pa]", 0 * conductance))
        pairs = [
            (state["mean_conductance"] or 0.0, state["mean_pressure"] or 0.0),
            *zip(conductance, pressure, strict=True),
        ]
        found.append(max(pairs))
    conductance, pressure = sorted(found)[len(found) // 2]
    return float(conductance) or _USUAL_CONDUCTANCE, float(pressure)


def _knots(tests: Sequence[Experiment], count: int) -> Array:
    """Times from 0 to the last reading, which are closer where the readings change faster."""
    clocks = [np.asarray(test.times) for test in tests]
    end = max(float(clock[-1]) for clock in clocks)
    edges = np.linspace(0, end, 41)  # few, so that noise does not count as change
    change = np.zeros(len(edges) - 1)
    for test, clock in zip(tests, clocks, strict=True):
        for row, is_read in zip(test.measured, test.is_read, strict=True):
            change += np.abs(np.diff(np.interp(edges, clock[is_read], row[is_read])))
    lengths = 1 / len(change) + change / (change.sum() or 1.0)
    along = np.concatenate([[0.0], np.cumsum(lengths)])
    times = np.interp(np.linspace(0, along[-1], count), along, edges)
    return np.unique([float(f"{time:.4g}") for time in times])
