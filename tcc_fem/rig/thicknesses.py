"""A material's conductivity and contact resistance from specimens of several thicknesses, as in ASTM D5470.

The joint's resistance is R = t/k + R_c, so a straight line through R against t gives both.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import hypot

import numpy as np

from tcc_fem.rig.column import Array
from tcc_fem.rig.reduction import COVERAGE, Reduction

_SAME_THICKNESS = 0.02
_SAME_LOAD = 0.05
_STRAIGHT = 0.98  # the least R² that passes without a warning


@dataclass(frozen=True)
class Specimen:
    """One plateau, with the `thickness` in m of what lay in the joint, and the `pressure` on it in Pa."""

    thickness: float
    pressure: float | None
    reduction: Reduction


@dataclass(frozen=True)
class ThicknessFit:
    """The line through the specimens at one load. SI units; uncertainties are standard ones, and intervals hold 95 %.

    Attributes:
        pressure: None if it is unknown, or if each thickness had its own.
        thicknesses: The distinct ones, from the thinnest.
        resistances: The mean at each of those.
        conductivity: None where the resistance does not rise with the thickness.
        conductivity_interval: Its upper end is None where the slope cannot be told from zero.
        contact_resistance: Of both faces together.
        r_squared: None for two thicknesses.
    """

    pressure: float | None
    mean_temperature: float
    thicknesses: tuple[float, ...]
    resistances: tuple[float, ...]
    conductivity: float | None
    conductivity_uncertainty: float | None
    conductivity_interval: tuple[float, float | None] | None
    contact_resistance: float
    contact_resistance_uncertainty: float
    contact_resistance_interval: tuple[float, float]
    r_squared: float | None

    def layer(self, thickness: float, *, grease: bool) -> str | None:
        """The line of a case's interface for a layer of this material, if the fit found one."""
        if self.conductivity is None or self.conductivity_interval is None or self.conductivity_interval[1] is None:
            return None
        keys = ["grease = true"] if grease else []
        keys.append(f'thickness = "{1e3 * thickness:.4g} mm"')
        keys.append(f'conductivity = "{self.conductivity:.4g} W/(m K)"')
        if self.contact_resistance > 0:
            keys.append(f'resistance = "{1e6 * self.contact_resistance:.4g} mm^2 K/W"')
        return f"layers = [{{ {', '.join(keys)} }}]"


def fit_thicknesses(specimens: Sequence[Specimen], *, gauge: float = 0.0) -> tuple[list[ThicknessFit], list[str]]:
    """A fit for each load at which there are two thicknesses or more, and the warnings.

    `gauge` is the standard uncertainty of the thickness gauge's zero, in m.
    """
    if len(_by_thickness(specimens)) < 2:
        return [], []
    loads = [
        [specimens[i] for i in group] for group in _groups([each.pressure or 0.0 for each in specimens], _SAME_LOAD)
    ]
    fitted = [load for load in loads if len(_by_thickness(load)) > 1]
    if not fitted:
        fit = _fit(specimens, None, gauge)
        pooled = (
            "Each thickness was measured at another load, so the fit takes the conductivity and the contact "
            "resistance to be the same at all loads. If they are not, measure several thicknesses at one load."
        )
        return [fit], [pooled, *_warnings(fit)]
    fits = [_fit(load, float(np.mean([each.pressure or 0.0 for each in load])) or None, gauge) for load in fitted]
    warnings = [warning for fit in fits for warning in _warnings(fit)]
    if alone := [f"{(load[0].pressure or 0.0) / 1e3:.4g}" for load in loads if len(_by_thickness(load)) == 1]:
        warnings.append(f"Only one thickness was measured at {', '.join(alone)} kPa, so no line is fitted there.")
    return fits, warnings


def _groups(values: Sequence[float], tolerance: float) -> list[list[int]]:
    """The indices of values that lie within a relative tolerance of their group's least, from the least up."""
    groups: list[list[int]] = []
    for index in sorted(range(len(values)), key=values.__getitem__):
        if groups and values[index] <= values[groups[-1][0]] * (1 + tolerance):
            groups[-1].append(index)
        else:
            groups.append([index])
    return groups


def _by_thickness(specimens: Sequence[Specimen]) -> list[list[int]]:
    return _groups([each.thickness for each in specimens], _SAME_THICKNESS)


def _fit(specimens: Sequence[Specimen], pressure: float | None, gauge: float) -> ThicknessFit:
    # Plateaus of one thickness may share one mounting and its error, so they count as one point.
    groups = _by_thickness(specimens)
    averaging = np.zeros((len(groups), len(specimens)))
    for row, group in enumerate(groups):
        averaging[row, group] = 1 / len(group)
    reductions = [each.reduction for each in specimens]
    thickness = averaging @ np.array([each.thickness for each in specimens])
    resistance = averaging @ np.array([each.resistance for each in reductions])
    offsets = thickness - thickness.mean()
    to_slope = offsets / (offsets @ offsets)
    weights = np.array([to_slope, 1 / len(groups) - thickness.mean() * to_slope])
    slope, intercept = (weights @ resistance).tolist()
    residuals = resistance - (intercept + slope * thickness)

    # Calibration, positions and the meter err alike for every specimen, so they leave little scatter to show them.
    shared = np.linalg.norm(weights @ averaging @ np.array([each.resistance_errors for each in reductions]), axis=1)
    shared[1] = hypot(shared[1], slope * gauge)
    noise = np.linalg.norm((weights @ averaging) * [each.resistance_noise for each in reductions], axis=1)
    random, factor = _scatter(residuals, weights) if len(groups) > 2 else (noise, COVERAGE)
    slope_error, intercept_error = np.hypot(shared, random).tolist()
    slope_margin, intercept_margin = np.hypot(COVERAGE * shared, factor * random).tolist()

    rises = slope > 0
    highest = 1 / (slope - slope_margin) if slope > slope_margin else None
    variation = len(groups) * float(resistance.var())
    return ThicknessFit(
        pressure=pressure,
        mean_temperature=float(np.mean([each.mean_temperature for each in reductions])),
        thicknesses=tuple(thickness.tolist()),
        resistances=tuple(resistance.tolist()),
        conductivity=1 / slope if rises else None,
        conductivity_uncertainty=slope_error / slope**2 if rises else None,
        conductivity_interval=(1 / (slope + slope_margin), highest) if rises else None,
        contact_resistance=intercept,
        contact_resistance_uncertainty=intercept_error,
        contact_resistance_interval=(intercept - intercept_margin, intercept + intercept_margin),
        r_squared=1 - float(residuals @ residuals) / variation if len(groups) > 2 and variation else None,
    )


def _scatter(residuals: Array, weights: Array) -> tuple[Array, float]:
    """The standard errors of slope and intercept that the residuals show, and Student's factor for 95 %."""
    from scipy.special import stdtrit

    spare = len(residuals) - 2
    return np.sqrt(residuals @ residuals / spare) * np.linalg.norm(weights, axis=1), float(stdtrit(spare, 0.975))


def _warnings(fit: ThicknessFit) -> list[str]:
    found = []
    if fit.conductivity_interval is None or fit.conductivity_interval[1] is None:
        found.append(
            "the resistance does not rise with the thickness by more than its uncertainty, so no layer is given. "
            "Check the thicknesses, or measure more of them over a wider range."
        )
    elif fit.r_squared is not None and fit.r_squared < _STRAIGHT:
        found.append(
            f"the resistances do not lie on a line (R² = {fit.r_squared:.3f}). "
            "Look for voids, a tilted bar, or a thickness that was not measured under load."
        )
    if fit.contact_resistance < 0:
        certain = fit.contact_resistance_interval[1] < 0
        found.append(
            f"the contact resistance comes out negative, {1e6 * fit.contact_resistance:.3g} mm² K/W, and is left out "
            "of the layer. "
            + ("Check the gauge's zero and the sensors' positions." if certain else "It is too small to be measured.")
        )
    if len(fit.thicknesses) == 2:
        found.append(
            "two thicknesses always lie on a line, so the intervals leave out the scatter between specimens. "
            "Measure three or more."
        )
    where = f" at {fit.pressure / 1e3:.4g} kPa" if fit.pressure else ""
    return [f"In the fit against thickness{where}, {text}" for text in found]
