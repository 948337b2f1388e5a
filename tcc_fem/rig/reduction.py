"""From one steady set of readings to the conductance and its uncertainty. Virtual and real readings alike."""

from __future__ import annotations

from dataclasses import dataclass
from math import sqrt

import numpy as np
from numpy.typing import ArrayLike

from tcc_fem.errors import InputError
from tcc_fem.rig.column import Array, Column, Part
from tcc_fem.rig.profiles import Profile

COVERAGE = 1.959964  # deviations that hold 95 % of a normal distribution
BALANCE = 0.075  # the 1983 tests' limit on the difference between heat supplied and heat metered
_KELVIN_STEP = 1e-3
_METRE_STEP = 1e-7


class TooFewSensors(InputError):
    """A bar has too few working thermocouples for a line."""


@dataclass(frozen=True)
class Reduction:
    """What one steady state says about the joint. SI units; pairs are (upper, lower).

    Attributes:
        conductance: None where the temperature drop is smaller than its own uncertainty.
        uncertainty: Standard uncertainty of the conductance.
        interval: The 95 % interval; its upper end is None where the drop cannot be told from zero.
        shares: Each source's share of the variance of the conductance.
        temperature_drop: Across the joint, in the direction of the heat flow.
        heat_flows: By each bar of known conductivity, in the direction of the flow.
        heat_lost: From the first measure of the flow (the heater's power, if known) to the last.
        face_conductivities: The stated conductivities at the faces, or those from the meter if none is stated.
        specimen_conductivities: By specimen: its mean temperature, and its conductivity from the meter.
        resistance_errors: How far one deviation of each sensor's calibration, of each position and of the measure of
            heat flow moves the resistance. These errors are the same at every plateau. Empty for an inverse fit.
        resistance_noise: The standard error of the resistance from the readings' noise alone.
    """

    conductance: float | None
    uncertainty: float | None
    interval: tuple[float, float | None]
    shares: dict[str, float]
    temperature_drop: float
    temperature_drop_uncertainty: float
    face_temperatures: tuple[float, float]
    face_conductivities: tuple[float, float]
    heat_flow: float
    heat_flux: float
    heat_flows: dict[str, float]
    heat_lost: float | None
    specimen_conductivities: dict[str, tuple[float, float]]
    warnings: tuple[str, ...]
    resistance_errors: tuple[float, ...] = ()
    resistance_noise: float = 0.0

    @property
    def resistance(self) -> float:
        """1/h, m² K/W. Unlike h it stays finite, and may be negative, where the drop is lost in its uncertainty."""
        return self.temperature_drop / self.heat_flux

    @property
    def mean_temperature(self) -> float:
        """Mean of the two faces, K."""
        return sum(self.face_temperatures) / 2

    def dimensionless(self, roughness: float) -> float | None:
        """σh/k, with k the harmonic mean at the faces and σ the pair's RMS `roughness` in metres."""
        upper, lower = self.face_conductivities
        return (
            None if self.conductance is None else roughness * self.conductance * (upper + lower) / (2 * upper * lower)
        )


def reduce_readings(
    column: Column, readings: ArrayLike, *, noise: ArrayLike = 0.0, power: float | None = None
) -> Reduction:
    """Fit the bars' profiles, extrapolate them to the joint, and propagate the uncertainties.

    Args:
        column: The rig.
        readings: One temperature for each thermocouple, K. NaN leaves a sensor out.
        noise: Standard error of each reading from random noise, K; it adds to the calibration error.
        power: The heater's power, W, if it was measured.

    Raises:
        InputError: If there are too few sensors, or no heat flows.
    """
    readings = np.asarray(readings, dtype=float)
    sources = flow_sources(column, readings, power)
    count = len(readings)
    # Row 0 is as read. Each further row moves one reading, or one position, for the sensitivities.
    moves = np.vstack([np.zeros(2 * count), np.eye(2 * count)])
    profiles = fit_profiles(
        column, readings + _KELVIN_STEP * moves[:, :count], column.positions + _METRE_STEP * moves[:, count:]
    )
    faces = (
        profiles[column.upper.name].temperature(column.upper.bottom),
        (profiles[column.lower.name].temperature(column.lower.top)),
    )
    direction = -np.sign(profiles[column.upper.name].gradient[0] + profiles[column.lower.name].gradient[0])
    drops = direction * (faces[0] - faces[1])
    flows = direction * _flow_at_joint(column, profiles, sources) if sources else np.full_like(drops, power)
    flow = float(flows[0])
    drop = float(drops[0])
    if direction == 0 or not flow > 0:
        raise InputError("No heat flows through the joint: the bars are level, or their gradients disagree in sign.")

    stated = column.uncertainty
    deviations = np.concatenate(
        [
            np.broadcast_to(np.hypot(stated.sensor, np.nan_to_num(noise)), count) / _KELVIN_STEP,
            np.full(count, stated.position / _METRE_STEP),
        ]
    )
    scale_name = {"meter": "meter_conductivity", "specimens": "specimen_conductivity", "power": "power"}[
        column.heat_flow
    ]
    if sources and all(part.role == "meter" for part in sources):
        scale_name = "meter_conductivity"
    flow_errors = np.append((flows[1:] - flow) * deviations, flow * getattr(stated, scale_name))
    drop_errors = np.append((drops[1:] - drop) * deviations, 0.0)
    drop_uncertainty = float(np.linalg.norm(drop_errors))
    resolved = drop > drop_uncertainty
    variances = (flow_errors * drop - drop_errors * flow) ** 2
    parts = {"sensor": variances[:count].sum(), "position": variances[count:-1].sum(), scale_name: variances[-1]}
    low, high = _ratio_interval(flow, drop, flow_errors, drop_errors)

    area = column.area
    resistance_errors = area * (drop_errors * flow - flow_errors * drop) / flow**2
    # Each reading's error is part calibration and part noise.
    noise_angles = np.broadcast_to(np.arctan2(np.nan_to_num(noise), stated.sensor), count)
    resistance_noise = float(np.linalg.norm(resistance_errors[:count] * np.sin(noise_angles)))
    resistance_errors[:count] *= np.cos(noise_angles)
    heat_flows = {
        name: float(direction * each.heat_flow[0]) for name, each in profiles.items() if each.part.conductivity
    }
    along_the_flow = ([] if power is None else [power]) + list(heat_flows.values())[:: int(direction)]
    measured = _specimen_conductivities(column, profiles)
    face_temperatures = float(faces[0][0]), float(faces[1][0])
    upper, lower = (
        float(part.conductivity(face))
        if part.conductivity
        else flow / (part.area * abs(profiles[part.name].gradient[0]))
        for part, face in zip((column.upper, column.lower), face_temperatures, strict=True)
    )
    return Reduction(
        conductance=flow / (area * drop) if resolved else None,
        uncertainty=sqrt(variances.sum()) / (area * drop**2) if resolved else None,
        interval=(low / area, None if high is None else high / area),
        shares={name: float(value / (variances.sum() or 1.0)) for name, value in parts.items()},
        temperature_drop=drop,
        temperature_drop_uncertainty=drop_uncertainty,
        face_temperatures=face_temperatures,
        face_conductivities=(upper, lower),
        heat_flow=flow,
        heat_flux=flow / area,
        heat_flows=heat_flows,
        heat_lost=along_the_flow[0] - along_the_flow[-1] if len(along_the_flow) > 1 else None,
        specimen_conductivities=measured,
        warnings=(
            *warnings_of_drop(drop, drop_uncertainty, low / area),
            *_warnings_of_balance(along_the_flow),
            *_warnings_of_shape(column),
        ),
        resistance_errors=tuple(resistance_errors.tolist()),
        resistance_noise=resistance_noise,
    )


def fit_profiles(column: Column, readings: Array, positions: Array | None = None) -> dict[str, Profile]:
    """The line of each bar that has working sensors at two heights or more, from top to bottom."""
    positions = column.positions if positions is None else positions
    first = readings.reshape(-1, readings.shape[-1])[0]
    return {
        part.name: Profile.fit(part, positions[..., sensors], readings[..., sensors])
        for part in column.bars
        if has_line(column, part, first) and len(sensors := column.sensors_in(part, first))
    }


def has_line(column: Column, part: Part, readings: Array) -> bool:
    """Whether the part's working sensors lie at two heights or more."""
    heights = column.positions[column.sensors_in(part, readings)]
    return len(heights) > 1 and bool(heights[-1] - heights[0] > 1e-9)


def flow_sources(column: Column, readings: Array, power: float | None) -> list[Part]:
    """The bars that give the heat flow; none if the heater's power does.

    Raises:
        InputError: If one of them, or a side of the joint, has too few working sensors.
    """
    meters = [part for part in column.bars if part.role == "meter"]
    sources = {"meter": meters, "specimens": [column.upper, column.lower], "power": []}[column.heat_flow]
    if column.heat_flow == "meter":
        sources = [part for part in meters if has_line(column, part, readings)] or meters
    for part in (column.upper, column.lower, *sources):
        if not has_line(column, part, readings):
            working = [column.thermocouples[index].name for index in column.sensors_in(part, readings)]
            raise TooFewSensors(
                f"Too few sensors in '{part.name}': a line needs working thermocouples at two heights, "
                f"and it has {', '.join(working) or 'none'}."
                + (" With one, the inverse fit (reduce --inverse) can still give h." if working else "")
            )
    if not sources and power is None:
        raise InputError("The heat flow is to come from the heater's power, but no power is known: map log.power.")
    return sources


def _flow_at_joint(column: Column, profiles: dict[str, Profile], sources: list[Part]) -> Array:
    """The mean of the two sides' flows, so that a loss on the way cancels where both sides are metered."""
    sides = [
        [profiles[part.name].heat_flow for part in sources if (part.top <= column.upper.top) == above]
        for above in (True, False)
    ]
    return np.mean([np.mean(side, axis=0) for side in sides if side], axis=0)


def _specimen_conductivities(column: Column, profiles: dict[str, Profile]) -> dict[str, tuple[float, float]]:
    meters = [each.part for each in profiles.values() if each.part.role == "meter"]
    if not meters:
        return {}
    flow = _flow_at_joint(column, profiles, meters)[0]
    return {
        name: (float(each.mean_temperature[0]), float(-flow / (each.part.area * each.gradient[0])))
        for name, each in profiles.items()
        if each.part.role == "specimen" and each.gradient[0] != 0
    }


def _ratio_interval(flow: float, drop: float, flow_errors: Array, drop_errors: Array) -> tuple[float, float | None]:
    """Fieller's 95 % interval of flow/drop, which stays right when the drop is uncertain, as h ± 1.96u does not."""
    a = drop**2 - COVERAGE**2 * drop_errors @ drop_errors
    b = flow * drop - COVERAGE**2 * flow_errors @ drop_errors
    c = flow**2 - COVERAGE**2 * flow_errors @ flow_errors
    root = sqrt(max(float(b * b - a * c), 0.0))
    low = float(c / (b + root)) if c > 0 and b + root > 0 else 0.0
    return low, float((b + root) / a) if a > 0 and drop > 0 else None


def warnings_of_drop(drop: float, uncertainty: float, least: float) -> list[str]:
    """A warning if the drop is too small to trust. `least` is the lower bound of the conductance."""
    if drop < -3 * uncertainty:
        return [
            f"The temperature rises by {-drop:.3g} K across the joint, against the heat flow, so h is not given. "
            "Check the thermocouples' positions and the parts' lengths."
        ]
    if drop <= uncertainty:
        return [
            f"The temperature drop across the joint, {drop:.3g} K, is smaller than its own uncertainty, "
            f"{uncertainty:.3g} K, so h is not given: it is above {least:.4g} W/(m² K). Raise the heat flow."
        ]
    if drop <= COVERAGE * uncertainty:
        return [
            f"The temperature drop across the joint, {drop:.3g} K, is smaller than its own uncertainty at 95 %, "
            f"{COVERAGE * uncertainty:.3g} K, so h has no upper bound. Raise the heat flow."
        ]
    return []


def _warnings_of_balance(flows: list[float]) -> list[str]:
    if len(flows) < 2 or max(flows) - min(flows) <= BALANCE * max(flows):
        return []
    return [
        f"The heat flow along the column varies by {100 * (1 - min(flows) / max(flows)):.0f} % "
        f"({', '.join(f'{flow:.4g}' for flow in flows)} W), which biases the straight-line fit. "
        "Check the conductivities; for side loss, use the inverse fit (reduce --inverse)."
    ]


def _warnings_of_shape(column: Column) -> list[str]:
    if max(column.upper.area, column.lower.area) < 1.02 * column.area:
        return []
    return [
        "The section changes at the joint, so the straight lines count the spreading of heat as contact resistance, "
        "and h is too low. The inverse fit (reduce --inverse) takes it off."
    ]
