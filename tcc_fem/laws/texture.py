"""From a measured profile or map to the roughness that the laws need."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from tcc_fem.errors import InputError
from tcc_fem.laws.checks import MARGIN, positive
from tcc_fem.laws.moments import Moments, along_lay, counted_summits, height_statistics, moments
from tcc_fem.laws.topography import LEAST_POINTS, Topography

#: The usual cutoffs, in m, and the greatest Ra that goes with each (as ISO 4288, from memory).
CUTOFFS = {0.08e-3: 0.02e-6, 0.25e-3: 0.1e-6, 0.8e-3: 2e-6, 2.5e-3: 10e-6, 8e-3: math.inf}
_SHORTEST_CUTOFF = 5  # points


@dataclass(frozen=True, eq=False)
class Texture:
    """A measured face, taken apart.

    Attributes:
        primary: The heights less their form.
        rough: The same less their waviness.
        cutoff: The wavelength that parts waviness from roughness, or None if no waviness was removed.
        sampling: The statistics at the chosen interval, and then at 2, 4 and 8 times it, as far as the points allow.
        heights: See `height_statistics`, with "waviness", the RMS of what the cutoff removed.
        counted_summits: Per metre of a profile, or per m² of a map.
        warnings: Why the statistics may be wrong.
    """

    primary: Topography
    rough: Topography
    cutoff: float | None
    sampling: list[Moments]
    heights: dict[str, float]
    counted_summits: float
    warnings: list[str]


def analyse(
    face: Topography,
    *,
    form: int = 2,
    cutoff: float | None = None,
    short_cutoff: float | None = None,
    interval: float | None = None,
    order: int = 6,
) -> Texture:
    """Remove form and waviness, and find the statistics of what is left. Lengths are in m.

    Args:
        face: The measurement.
        form: The degree of the polynomial that is removed.
        cutoff: Longer wavelengths are waviness. By default it is the usual one for the Ra; infinity keeps them all.
        short_cutoff: Shorter wavelengths are noise.
        interval: The sampling interval for slope and curvature, rounded to a multiple of the spacing.
        order: Of the differences: 6, or 2 for plain differences between neighbours.

    Returns:
        The face taken apart. `sampling[0].surface()` is its `Surface` for a joint.
    """
    if form not in range(9) or order not in (2, 6):
        raise InputError("The form's degree must be from 0 to 8, and the order of the differences 2 or 6.")
    primary = face.less(face.form(form))
    if np.nanstd(primary.heights) <= 1e-12 * np.nanmax(np.abs(face.heights)):
        raise InputError("The heights are all on one smooth curve, so there is no roughness. Is it the right column?")
    if short_cutoff is not None:
        if positive("short_cutoff", short_cutoff) >= min(cutoff or math.inf, min(face.lengths) / 4):
            raise InputError("The short cutoff must be below the cutoff, and below a quarter of the length.")
        primary = primary.smoothed(_resolved("short cutoff", short_cutoff, face))
    cutoff, rough = _without_waviness(primary, cutoff, 10 * (short_cutoff or 0))
    strides = _strides(face, interval)
    aligned, lay = along_lay(rough)
    first = _strides(aligned, interval)
    sigma = float(np.nanstd(rough.heights))
    sampling = [moments(aligned, first, order, lay)]
    for factor in (2, 4, 8):
        if min(np.divide(face.heights.shape, strides)) >= factor * LEAST_POINTS:
            with suppress(InputError):  # Gaps may leave no points so far apart.
                sampling.append(moments(aligned, tuple(factor * stride for stride in first), order, lay))
    sampling = [replace(each, roughness=sigma) for each in sampling]
    heights = height_statistics(rough) | {"waviness": float(np.nanstd(primary.heights - rough.heights))}
    warnings = _warnings(rough, sampling, heights)
    return Texture(primary, rough, cutoff, sampling, heights, counted_summits(rough, strides), warnings)


def _resolved(name: str, cutoff: float, face: Topography) -> float:
    if cutoff < (least := _SHORTEST_CUTOFF * max(face.spacing)) * (1 - 1e-6):
        raise InputError(f"The {name} must be at least {_SHORTEST_CUTOFF} spacings, {least * 1e6:.3g} µm.")
    return cutoff


def _without_waviness(primary: Topography, cutoff: float | None, least: float) -> tuple[float | None, Topography]:
    """The shortest of the usual cutoffs that leaves an Ra within its own range, unless one is given."""
    if cutoff is not None and cutoff != math.inf:
        return cutoff, primary.less(primary.smoothed(_resolved("cutoff", positive("cutoff", cutoff), primary)))
    if cutoff == math.inf:
        return None, primary
    for usual, most in CUTOFFS.items():
        if max(least, 20 * max(primary.spacing)) * (1 - MARGIN) <= usual <= max(primary.lengths) * (1 + MARGIN):
            rough = primary.less(primary.smoothed(usual))
            if np.nanmean(np.abs(rough.heights)) <= most:
                return usual, rough
    return None, primary


def _strides(face: Topography, interval: float | None) -> tuple[int, ...]:
    if interval is None:
        return (1,) * len(face.spacing)
    if positive("interval", interval) < (0.75 - MARGIN) * min(face.spacing):
        raise InputError(f"The interval cannot be shorter than the spacing, {min(face.spacing) * 1e6:.4g} µm.")
    if interval > (1 + MARGIN) * min(face.lengths) / (LEAST_POINTS - 1):
        raise InputError(f"The interval must leave at least {LEAST_POINTS} points each way.")
    return tuple(max(1, round(interval / step + MARGIN)) for step in face.spacing)


def _warnings(rough: Topography, sampling: list[Moments], heights: dict[str, float]) -> list[str]:
    first = sampling[0]
    missing = np.isnan(rough.heights).mean()
    extreme = max(heights["highest_peak"], heights["deepest_valley"])
    # A profile crosses its mean line √m₂/(πσ) times a metre, and each stretch between is about one sample of height.
    crossings = math.prod(length * first.slope / (2.5 * first.roughness) for length in rough.lengths)
    lay = (first.slope_across or 1) / (first.slope_along or 1)
    found = []
    if missing > 0.02:
        found.append(
            f"{100 * missing:.0f} % of the points were not measured. Instruments lose the steepest ones, so the slope "
            "may be low."
        )
    if extreme > 7:
        found.append(f"a point lies {extreme:.0f}σ from the mean. If it is a spike or dust, delete its value.")
    if abs(heights["skewness"]) > 1 or not 2 < heights["kurtosis"] < 6:
        found.append(
            f"the heights are not Gaussian (skewness {heights['skewness']:.2f}, kurtosis {heights['kurtosis']:.2f}), "
            "which the laws assume."
        )
    if first.bandwidth < 1.5:
        found.append(
            f"the bandwidth is {first.bandwidth:.2g}, and a random surface has at least 1.5. This one is nearly "
            "periodic, so it has no summit statistics."
        )
    if len(sampling) > 1 and first.curvature_variance > 12 * sampling[1].curvature_variance:
        found.append(
            "the curvature falls with the interval as that of noise does. Use a longer interval or a short cutoff."
        )
    if heights["waviness"] > first.roughness:
        found.append(
            f"the waviness, {heights['waviness'] * 1e6:.3g} µm RMS, exceeds the roughness. The laws assume flat faces, "
            "so they will overstate h unless the load flattens these."
        )
    if crossings < 30:
        found.append("the measurement spans few peaks, so its statistics are uncertain. Measure a greater length.")
    if lay > 20:
        found.append(
            f"the slope across the lay is {lay:.3g} times that along it, so their geometric mean is uncertain."
        )
    if not 1e-3 < first.slope < 1:
        found.append(f"a slope of {first.slope:.3g} is implausible. Check the units of the heights and of the spacing.")
    return found
