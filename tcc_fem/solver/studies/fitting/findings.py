"""The reasons to distrust a fit."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.special import ndtri

from tcc_fem.core.estimation.least_squares import Estimate
from tcc_fem.core.estimation.unknown import Array
from tcc_fem.core.estimation.weights import is_excessive
from tcc_fem.io.formatting import format_value
from tcc_fem.solver.studies.fitting.parameters import Parameter

_ALIKE = 0.99  # a correlation from which two inputs with wide intervals are said not to be told apart
_SAME = 0.9999  # one from which they are, whatever their intervals: any error of the model then moves them far
_WIDE = 0.1  # the standard uncertainty of such an interval, as a share of a large change
_VAGUE = 0.5  # one with which an input alone is said to be hardly fixed
_REMEDY = "Fix one, state what is known of it with --uncertainty, or add a probe or a test that tells them apart."


def amount(parameter: Parameter, value: float) -> str:
    """A value with its unit."""
    return f"{format_value(value, 4)} {parameter.input.unit}".strip()


def of_parameters(parameters: Sequence[Parameter], found: Estimate) -> Iterator[str]:
    """Inputs that end on a bound, that cannot be told apart, or that the readings do not fix."""
    count = len(parameters)
    sizes = [
        value if each.unknown.logarithmic else max(each.unknown.scale, 0.1 * abs(value))
        for each, value in zip(parameters, found.values, strict=False)
    ]
    spreads = found.uncertainties[:count] / sizes
    is_blind = np.isinf(spreads) & ~found.undetermined[:count]
    spreads[is_blind] = 0.0
    if is_blind.any():
        yield (
            "There are no more readings than unknowns, so they are matched exactly and show nothing of their noise. "
            "No interval can be given: state the noise with --noise, or add readings."
        )
    correlations = found.correlations[:count, :count]
    is_single = np.array([each.history is None for each in parameters])
    is_wide = np.maximum.outer(spreads, spreads) > _WIDE
    is_free = found.undetermined[:count]
    are_alike = (np.abs(correlations) > _SAME) | ((np.abs(correlations) > _ALIKE) & is_wide)
    are_alike |= np.outer(is_free, is_free) & (np.abs(correlations) > 0.1)
    _, groups = connected_components(are_alike & np.logical_or.outer(is_single, is_single))
    for group in dict.fromkeys(groups):
        members = np.flatnonzero(groups == group).tolist()
        if len(members) > 1:
            between = correlations[np.ix_(members, members)] - np.eye(len(members))
            strongest = between.flat[np.abs(between).argmax()]
            *others, last = dict.fromkeys(parameters[each].history or parameters[each].key for each in members)
            effect = "Their values mean nothing alone" if is_free[members].any() else "Each is poorly known alone"
            yield (
                f"The readings cannot tell {', '.join(others)} and {last} apart: their correlation is "
                f"{'up to ' if len(members) > 2 else ''}{strongest:+.4f}. {effect}. {_REMEDY}"
            )
    is_alone = np.bincount(groups)[groups] == 1
    for index in np.flatnonzero(is_single).tolist():
        each = parameters[index]
        low, high = found.intervals[index]
        if found.bounds[index] and not is_free[index]:
            yield _on_bound(each, found, index)
        elif is_alone[index] and is_free[index]:
            yield f"No reading depends on {each.key}, so it is not fitted. Add a probe near where it acts."
        elif is_alone[index] and spreads[index] > _VAGUE:
            span = (
                f"anywhere from {amount(each, low)} to {amount(each, high)}" if np.isfinite(high - low) else "far off"
            )
            yield f"The readings hardly fix {each.key}: it may be {span}. Add a probe near where it acts, or more heat."
    for history in dict.fromkeys(each.history for each in parameters if each.history):
        rows = [index for index, each in enumerate(parameters) if each.history == history]
        if bounded := np.count_nonzero(found.bounds[rows]):
            yield f"{history} ends on a bound in {bounded} of its {len(rows)} rows. Check the rest of the case."
        if vague := np.count_nonzero(spreads[rows] > _VAGUE):
            yield f"The readings hardly fix {history} in {vague} of its {len(rows)} rows: see their intervals."


def _on_bound(each: Parameter, found: Estimate, index: int) -> str:
    is_upper = found.bounds[index] > 0
    bound = each.unknown.high if is_upper else each.unknown.low
    if each.unknown.logarithmic and bound in (0, np.inf):
        other_end = found.intervals[index, 0 if is_upper else 1]
        known = f" They show only that it is {'above' if is_upper else 'below'} {amount(each, other_end)}."
        return (
            f"{each.key} ends on the bound of the search: the readings drive it towards "
            f"{'infinity' if is_upper else 'zero'}, so its value means nothing.{known * bool(0 < other_end < np.inf)} "
            "Check the rest of the case."
        )
    return (
        f"{each.key} ends on its {'upper' if is_upper else 'lower'} bound, {amount(each, bound)}. The readings ask for "
        f"{'more' if is_upper else 'less'}, so the other values make up for it. Widen the bound, or check the case."
    )


def of_residuals(
    found: Estimate, deviations: Array, measured: Array, is_stated: bool, place: Callable[[int], str]
) -> Iterator[str]:
    """Residuals that noise does not explain.

    Args:
        found: The fit.
        deviations: Each reading's stated noise in K, or 1 K if it is not stated.
        measured: The readings, in K.
        is_stated: Whether the noise is.
        place: Names a reading, given its index.
    """
    misses = found.misses
    residuals = misses * deviations
    rms = float(np.sqrt(np.mean(residuals**2)))
    index = int(np.abs(misses).argmax())
    worst = f"The worst is {place(index)}, {abs(residuals[index]):.3g} K off."
    remedy = "The model may lack something, or a sensor may be at fault: see the plots of the residuals."
    ratio = np.sqrt(misses @ misses / max(found.spare, 1.0))
    span = float(np.ptp(measured))
    if is_stated and ratio > 1.5 and is_excessive(float(misses @ misses), found.spare, 1e-3):
        widened = " The intervals are widened to match." if found.is_noise_estimated else ""
        yield f"The residuals, {rms:.3g} K RMS, are {ratio:.1f} times the stated noise.{widened} {worst} {remedy}"
    elif not is_stated and rms > max(0.05 * span, 1.0):
        yield f"The residuals are {rms:.3g} K RMS, on readings that span {span:.3g} K. {worst} {remedy}"
    elif abs(misses[index]) > -ndtri(1e-4 / len(misses)) * max(ratio, found.noise):
        yield f"One reading is far outside the scatter of the rest, and pulls the fit. {worst} Check it."
    if found.widening > 1.5:
        yield (
            "Successive residuals are alike, as noise is not, so more readings do not average them out. The readings' "
            f"share of each interval is widened {found.widening:.1f} times. If the sensors have offsets, give "
            "--sensor-error; otherwise the model may lack something."
        )
