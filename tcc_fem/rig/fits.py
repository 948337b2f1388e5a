"""Fits of conductance against pressure, and the comparison with the laws."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from tcc_fem.errors import InputError
from tcc_fem.laws import Contact, Joint, Material, Surface, law, law_names
from tcc_fem.laws.checks import MARGIN
from tcc_fem.rig.column import Array

_SAME_LOAD = 0.01 + MARGIN
_TRUNCATIONS = (2.0, 6.0)  # above 6 roughnesses a truncation changes nothing that a rig can see


@dataclass(frozen=True)
class Measurement:
    """One point of a test, in SI units.

    Attributes:
        conductivity: Harmonic mean of the two solids' at their faces.
        other_paths: The part of `conductance` that crosses by gas, grease and radiation.
    """

    pressure: float
    conductance: float
    conductivity: float
    other_paths: float = 0.0


@dataclass(frozen=True)
class Fit:
    """What one branch of a test gives. SI units; what the data cannot give is None.

    Attributes:
        coefficient: c of h = cPⁿ, with P in Pa and h in W/(m² K).
        scatter: RMS of the relative distances from that power law.
        hardness: The constant H with which σh/(km) = 1.25 (P/H)^0.95 fits the solid conductance best.
        truncation: The level z of "cmy-truncated", fitted together with `truncated_hardness`.
        peak_pressure: For a branch below the highest load so far, that load.
        laws: RMS of (law − data)/data for each law that the surfaces and materials allow, best first.
    """

    branch: str
    points: int
    coefficient: float | None = None
    exponent: float | None = None
    exponent_uncertainty: float | None = None
    scatter: float | None = None
    hardness: float | None = None
    truncation: float | None = None
    truncation_uncertainty: float | None = None
    truncated_hardness: float | None = None
    laws: dict[str, float] = field(default_factory=dict)
    peak_pressure: float | None = None


def branches(pressures: Sequence[float | None], peak: float = 0.0) -> list[str]:
    """Label each load in turn: "loading" at a new highest load, else "unloading" or "reloading".

    `peak` is the highest load before the first.
    """
    labels: list[str] = []
    highest = peak
    before = 0.0
    label = "loading"
    for pressure in pressures:
        if pressure is not None:
            if pressure < before * (1 - _SAME_LOAD):
                label = "unloading"
            elif pressure > highest * (1 + _SAME_LOAD):
                label = "loading"
            elif pressure > before * (1 + _SAME_LOAD):
                label = "reloading"
            highest = max(highest, pressure)
            before = pressure
        labels.append(label)
    return labels


def peaks(pressures: Sequence[float | None], peak: float = 0.0) -> list[float]:
    """The highest load up to and including each in turn. One that only returns to a peak does not make a new one."""
    found = []
    highest = peak
    for pressure in pressures:
        if pressure is not None and pressure > highest * (1 + _SAME_LOAD):
            highest = pressure
        found.append(highest)
    return found


def fit_branch(
    branch: str,
    data: Sequence[Measurement],
    *,
    surfaces: tuple[Surface, Surface] | None = None,
    materials: tuple[Material, Material] | None = None,
    contact: Contact | None = None,
    peak_pressure: float | None = None,
) -> Fit:
    """Fit the points of one branch. The hardness and the laws need the `surfaces`; `contact` gives their options.

    Below a `peak_pressure` the plastic laws follow their unloading curves. The hardness and the truncation are fitted
    only to first loading, since the flatter curve of dented faces would pass for a truncation.
    """
    data = [point for point in data if point.pressure > 0 and point.conductance > 0]
    fit = Fit(branch, len(data), peak_pressure=peak_pressure)
    pressure, total, conductivity, other = (
        np.array([getattr(point, key) for point in data])
        for key in ("pressure", "conductance", "conductivity", "other_paths")
    )
    if _distinct(pressure) >= 2:
        fit = _with_power_law(fit, np.log(pressure), np.log(total))
    if not data or surfaces is None or materials is None:
        return fit
    # Every law is proportional to k, so it is evaluated with k = 1 and scaled by the measured one.
    solids = tuple(replace(solid, conductivity=1.0) for solid in materials)  # type: ignore[arg-type]

    def predicted(options: Contact) -> Array:
        return (
            conductivity
            * Joint(contact=options, surfaces=surfaces, materials=solids)
            .prepared(float(pressure.mean()))
            .evaluate(pressure, 300.0, 300.0)
            .contact
        )

    errors = {}
    for name in law_names():
        try:
            options = _with_model(contact or Contact(), name, peak_pressure)
            errors[name] = _rms((predicted(options) + other) / total - 1)
        except InputError:  # the law needs data that this rig does not give
            continue
    fit = replace(fit, laws=dict(sorted(errors.items(), key=lambda item: round(item[1], 9))))
    if peak_pressure:
        return fit
    solid = total - other
    try:
        trial = predicted(Contact("yovanovich", hardness=1e9))
    except InputError:
        return fit
    if not (solid > MARGIN * total).all():
        return fit
    hardness = 1e9 * float(np.exp(np.mean(np.log(trial / solid)) / 0.95))
    fit = replace(fit, hardness=hardness)
    if _distinct(pressure) < 3 or not 1e7 < hardness < 1e11:
        return fit

    from scipy.optimize import least_squares

    def residuals(x: Array) -> Array:
        return np.log(predicted(Contact("cmy-truncated", truncation=x[0], hardness=hardness * np.exp(x[1]))) / solid)

    bounds = np.array([[_TRUNCATIONS[0], -2], [_TRUNCATIONS[1], 2]])
    best = least_squares(residuals, [3.8, 0.0], bounds=bounds)
    # The search only creeps up to a bound, and rounding decides how near it gets.
    at_bound = np.abs(best.x - bounds).min() < 1e-3
    variance = 2 * best.cost / (len(data) - 2)
    untruncated = residuals(np.array([12.0, 0.0]))
    # Claim a truncation only where it explains more than scatter would.
    if at_bound or np.sum((untruncated - untruncated.mean()) ** 2) - 2 * best.cost < 4 * variance + 1e-5:
        return fit
    return replace(
        fit,
        truncation=float(best.x[0]),
        truncation_uncertainty=float(np.sqrt(variance) * np.linalg.norm(np.linalg.pinv(best.jac)[0])),
        truncated_hardness=hardness * float(np.exp(best.x[1])),
    )


def _with_model(contact: Contact, model: str, peak_pressure: float | None) -> Contact:
    """A contact's options on another model. Only plastic asperities remember a peak."""
    unloads = bool(peak_pressure) and model != "gw-auto" and law(model).deformation == "plastic"
    return replace(
        contact,
        model=model,
        unloading=unloads,
        peak_pressure=peak_pressure if unloads else None,
        spot_hardness=contact.spot_hardness and model in ("cmy", "cmy-truncated"),
    )


def _with_power_law(fit: Fit, x: Array, y: Array) -> Fit:
    exponent, intercept = np.polyfit(x, y, 1)
    residuals = y - (intercept + exponent * x)
    spare = len(x) - 2
    return replace(
        fit,
        coefficient=float(np.exp(np.clip(intercept, -700, 700))),
        exponent=float(exponent),
        exponent_uncertainty=float(np.sqrt(residuals @ residuals / (spare * len(x) * x.var()))) if spare else None,
        scatter=_rms(np.expm1(-residuals)),
    )


def _distinct(pressures: Array) -> int:
    return int(len(pressures) > 0) + int(np.sum(np.diff(np.log(np.sort(pressures))) > _SAME_LOAD))


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))
