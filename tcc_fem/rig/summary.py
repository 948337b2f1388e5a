"""Results as plain documents, in SI units and kelvin. Virtual and real points have the same keys."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict
from typing import Any

import numpy as np

from tcc_fem import __version__
from tcc_fem.errors import InputError
from tcc_fem.io.rig_file import RigFile
from tcc_fem.laws import Joint
from tcc_fem.laws.pair import MissingInput
from tcc_fem.rig.column import Array, Column
from tcc_fem.rig.fits import Measurement, branches, fit_branch, peaks
from tcc_fem.rig.reduction import Reduction
from tcc_fem.rig.stack import column_of, joint_of

type Document = dict[str, Any]

FORMAT = 1


def document(kind: str, rig: RigFile, warnings: Iterable[str], **content: Any) -> Document:
    """A result with its format, version, warnings and inputs."""
    head = {"format": FORMAT, "version": __version__, "kind": kind, "title": rig.title}
    return head | content | {"warnings": list(dict.fromkeys([*rig.warnings, *warnings])), "inputs": rig.inputs}


def tested_joint(rig: RigFile, series: str) -> Joint | None:
    """The laws of the tested joint, if it is one interface that the file describes well enough."""
    try:
        joint = joint_of(rig, series, rig.tested_interface) if rig.tested_interface else None
    except InputError:  # a log can be reduced with no law at all
        return None
    return joint.spread_over(column_of(rig).area) if joint and joint.total_conductance is not None else joint


def point_entry(
    column: Column, joint: Joint | None, pressure: float | None, readings: Array, reduction: Reduction
) -> Document:
    """What is said of every point."""
    roughness = joint.roughness if joint else 0.0
    upper, lower = reduction.face_conductivities
    least, most = reduction.interval
    entry = {
        "pressure": pressure,
        "reduced_conductance": reduction.conductance,
        "uncertainty": reduction.uncertainty,
        "interval": reduction.interval,
        "reduced_resistance": 1 / reduction.conductance if reduction.conductance else None,
        "resistance_interval": (1 / most if most else 0.0, 1 / least if least > 0 else None),
        "uncertainty_shares": reduction.shares,
        "dimensionless_conductance": reduction.dimensionless(roughness) if roughness else None,
        "temperature_drop": reduction.temperature_drop,
        "temperature_drop_uncertainty": reduction.temperature_drop_uncertainty,
        "mean_temperature": reduction.mean_temperature,
        "face_temperatures": reduction.face_temperatures,
        "harmonic_conductivity": 2 * upper * lower / (upper + lower),
        "heat_flow": reduction.heat_flow,
        "heat_flux": reduction.heat_flux,
        "heat_flows": reduction.heat_flows,
        "heat_lost": reduction.heat_lost,
        "specimen_conductivities": {
            name: {"temperature": temperature, "conductivity": value}
            for name, (temperature, value) in reduction.specimen_conductivities.items()
        },
        "readings": {sensor.name: float(value) for sensor, value in zip(column.thermocouples, readings, strict=True)},
        "relative_pressure": None,
    }
    if joint and pressure and joint.law and not joint.has_parts:
        with suppress(MissingInput):  # an elastic law needs no hardness
            entry["relative_pressure"] = float(joint.pair.plastic_pressure(pressure))
    return entry


def law_conductances(rig: RigFile, joint: Joint | None, entry: Document) -> tuple[float, float] | None:
    """The joint's own h at a point's load and temperatures, and the part of it that is not through solid spots."""
    if joint is None or (entry["pressure"] is None and joint.needs_pressure):
        return None
    interface = rig.interfaces[rig.tested_interface or ""]
    faces = entry["face_temperatures"][:: 1 if interface.between == rig.between else -1]
    normal = None if not joint.materials else _axis(joint)
    state = joint.prepared(entry["pressure"]).evaluate(
        entry["pressure"],
        *faces,
        clearance=interface.given_clearance,
        normal=normal,
        peak_pressure=_peak_of(joint, entry),
    )
    return float(state.total), float(state.gap + state.radiation)


def law_data_warnings(rig: RigFile, joint: Joint | None, entry: Document) -> list[str]:
    """A warning for each value of the gap, and each hardness or modulus, that `law_conductances` takes out of range."""
    if joint is None or (entry["pressure"] is None and joint.needs_pressure):
        return []
    interface = rig.interfaces[rig.tested_interface or ""]
    T1, T2 = np.array(entry["face_temperatures"][:: 1 if interface.between == rig.between else -1])
    joint = joint.prepared(entry["pressure"])
    found = joint.law_warnings(
        entry["pressure"] or 0.0,
        T1,
        T2,
        speed=0.0,
        clearance=interface.given_clearance,
        peak_pressure=_peak_of(joint, entry),
    )
    return [f"In the joint's law, {text}." for text, warning in found.items() if warning.is_of_data and warning.where]


def _peak_of(joint: Joint, entry: Document) -> float | None:
    return entry.get("peak_pressure") if joint.unloads else None


def load_history(joint: Joint | None, pressures: list[float | None]) -> list[Document]:
    """The "branch" of each point of a series, and its "peak_pressure", which is the highest load so far."""
    before = (joint.contact.peak_pressure if joint and joint.contact else None) or 0.0
    rows = zip(branches(pressures, before), peaks(pressures, before), strict=True)
    return [{"branch": branch, "peak_pressure": peak or None} for branch, peak in rows]


def _axis(joint: Joint) -> list[float]:
    """The column's axis is the last direction of an orthotropic conductivity."""
    count = min(len(getattr(solid.conductivity, "components", "xyz")) for solid in joint.materials or ())
    return [0.0] * (count - 1) + [1.0]


def label_and_fit(rig: RigFile, series: str, entries: list[Document], keys: Iterable[str]) -> list[Document]:
    """Give each point of a series its "branch", and fit each branch of each of the conductances `keys`.

    First loading is one branch. Each peak has an unloading and a reloading branch of its own.
    """
    joint = tested_joint(rig, series)
    for entry, history in zip(entries, load_history(joint, [entry["pressure"] for entry in entries]), strict=True):
        entry |= history
    fits = []
    for key in keys:
        measured: dict[tuple[str, float | None], list[Measurement]] = {}
        for entry in entries:
            if entry["pressure"] and entry[f"{key}_conductance"]:
                _, other = law_conductances(rig, joint, entry) or (0.0, 0.0)
                point = Measurement(
                    entry["pressure"], entry[f"{key}_conductance"], entry["harmonic_conductivity"], other
                )
                peak = None if entry["branch"] == "loading" else entry["peak_pressure"]
                measured.setdefault((entry["branch"], peak), []).append(point)
        bare = None if joint and joint.has_parts else joint  # a hardness and the laws are fitted for bare faces only
        options = {name: getattr(bare, name, None) for name in ("surfaces", "materials", "contact")}
        for (branch, peak), points in measured.items():
            fit = fit_branch(branch, points, peak_pressure=peak, **options)
            fits.append({"series": series, "of": key} | asdict(fit))
    return fits


def relative(value: float | None, reference: float | None) -> float | None:
    """(value − reference)/reference, where both are known."""
    return value / reference - 1 if value and reference else None


def rms(values: Iterable[float | None]) -> float | None:
    """Of the values that are known."""
    known = [value for value in values if value is not None]
    return float(np.sqrt(np.mean(np.square(known)))) if known else None
