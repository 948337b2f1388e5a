"""The laws' own error, from published measurements: how far real joints lie from them, by range of P/H."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from tcc_fem import data
from tcc_fem.data.measurements import Columns, measured, rows_of
from tcc_fem.errors import InputError
from tcc_fem.laws.checks import Array
from tcc_fem.laws.hardness import Hardness, VickersHardness
from tcc_fem.laws.joint import Joint
from tcc_fem.laws.materials import Material, material
from tcc_fem.laws.paths.contact import Contact
from tcc_fem.laws.paths.gap import GasGap
from tcc_fem.laws.surfaces import Surface

#: The values of P/H that part the ranges in which the error is found.
RANGE_ENDS = (2e-4, 4e-4, 1e-3)
#: A crowned face counts as flat while the crown gives less than this share of the measured resistance.
NEARLY_FLAT = 0.25
#: This many standard deviations hold 95 % of a normal distribution.
DEVIATIONS = 1.959964


@dataclass(frozen=True)
class MeasuredPair:
    """Two flat specimens in vacuum, at several loads, in SI units. The roughness and slope are the pair's."""

    name: str
    source: str
    metal: str
    surface: Surface
    hardness: Hardness
    pressure: Array
    conductivity: Array
    conductance: Array

    def against(self, contact: Contact) -> tuple[Array, Array]:
        """P/H at each point, and the logarithm of the measured h over the law's."""
        if isinstance(contact.truncation, str) and self.metal:
            contact = replace(contact, truncation=self.metal)
        solid = Material(conductivity=1.0, hardness=self.hardness)
        joint = Joint(contact=contact, surfaces=[self.surface, Surface(0, 0)], materials=solid)
        law = self.conductivity * joint.evaluate(self.pressure, 300.0, 300.0).contact
        return joint.pair.plastic_pressure(self.pressure), np.log(self.conductance / law)


@dataclass(frozen=True)
class LawError:
    """The logarithm of a real h over a law's, as a normal distribution that follows P/H.

    Between the `loads` it is linear in ln(P/H), and beyond them it is held.

    Attributes:
        loads: The geometric mean of P/H in each range.
        bias: The mean in each.
        scatter: The standard deviation in each.
        span: The least and the greatest P/H that was measured.
    """

    loads: Array
    bias: Array
    scatter: Array
    span: tuple[float, float]

    @classmethod
    def of(cls, pairs: Sequence[tuple[Array, Array]]) -> "LawError":
        """From what `MeasuredPair.against` gives for each pair.

        A pair's points share its error, so in each range every pair weighs the same, however many points it has. That
        also gives the other laboratories' few points their due. The scatter is that expected of one more pair.
        """
        loads, errors = np.concatenate(pairs, axis=1)
        owners = np.repeat(np.arange(len(pairs)), [len(load) for load, _ in pairs])
        ranges = np.digitize(loads, RANGE_ENDS)
        rows = []
        for index in np.unique(ranges):
            within = ranges == index
            _, which, counts = np.unique(owners[within], return_inverse=True, return_counts=True)
            count = len(counts)
            if count < 2:
                continue
            weights = 1 / (count * counts[which])
            bias = weights @ errors[within]
            variance = weights @ (errors[within] - bias) ** 2 * (count + 1) / (count - 1)
            rows.append([np.exp(weights @ np.log(loads[within])), bias, np.sqrt(variance)])
        centres, biases, scatters = np.transpose(rows)
        return cls(centres, biases, scatters, (float(loads.min()), float(loads.max())))

    def factor(self, load: ArrayLike, deviate: float) -> Array:
        """The real h over the law's at this P/H, this many standard deviations above the median."""
        return np.exp(np.interp(np.log(load), np.log(self.loads), self.bias + deviate * self.scatter))


def contact_error(contact: Contact | str = "cmy") -> LawError:
    """The error of a model of plastic asperities, with its light-load options, on all the pairs of `vacuum_pairs`.

    Raises:
        InputError: The measurements cannot judge this model.

    >>> contact_error("cmy").scatter.argmax().item()    # it is greatest at the lightest load
    0
    """
    contact = Contact(contact) if isinstance(contact, str) else contact
    return _contact_error(Contact(contact.model, **{key: getattr(contact, key) for key in _OPTIONS_OF_THE_LAW}))


_OPTIONS_OF_THE_LAW = ("truncation", "spot_hardness", "projected_area")


@cache
def _contact_error(contact: Contact) -> LawError:
    if contact.model not in ("cmy", "yovanovich", "cmy-truncated"):
        raise InputError(
            f"The error of the contact model '{contact.model}' is not known. The measurements judge only 'cmy', "
            "'yovanovich' and 'cmy-truncated': choose one, or leave out the law's error."
        )
    return LawError.of([pair.against(contact) for pair in vacuum_pairs()])


@cache
def gap_error(model: str = "simple") -> tuple[float, float]:
    """The mean and the standard deviation of the logarithm of a real gas gap's h over that of this gap model."""
    points, predicted = gas_gaps(model)
    errors = np.log((points["conductance"] - points["vacuum_conductance"]) / predicted)
    return float(errors.mean()), float(errors.std(ddof=1))


def uncertain_laws(joint: Joint) -> list[str]:
    """Which of the arguments "contact" and "gap" of `with_law_error` act on this joint."""
    has_gas = isinstance(joint.gap, GasGap) and joint.gap.pressure > 0 and joint.roughness > 0
    has_spots = joint.contact is not None and joint.contact.model != "none"
    return [name for name, has in (("contact", has_spots), ("gap", has_gas)) if has]


def law_error_warnings(joint: Joint, pressure: ArrayLike) -> list[str]:
    """How this joint, at these pressures in Pa, differs from those on which the laws' error was measured."""
    laws = uncertain_laws(joint)
    if not laws:
        return ["it has no law with a measured error, so 'law' does not change h"]
    pressure = np.atleast_1d(np.asarray(pressure, dtype=float))
    pressure = pressure[pressure > 0]
    contact = joint.contact or Contact()
    peak = contact.peak_pressure or 0.0
    others = {
        "layers or coatings": joint.has_parts,
        "sliding": joint.sliding,
        "unloading": (pressure < peak).any(),
        "the ballistic term": contact.ballistic,
        "grease": joint.gap and not isinstance(joint.gap, GasGap),
    }
    found = [f"the law's error leaves out that of {name}" for name, has in others.items() if has]
    if joint.law:
        low, high = contact_error(contact).span
        loads = joint.pair.plastic_pressure(np.maximum(pressure, peak))
        if ((loads < low) | (loads > high)).any():
            found.append(f"the law's error was measured only for P/H from {low:.2g} to {high:.2g}, and is held beyond")
    return found


def with_law_error(joint: Joint, *, contact: float | None = None, gap: float | None = None) -> Joint:
    """One of the real joints that the measurements allow, for sampling or for differences.

    Args:
        joint: As its laws describe it.
        contact: How many standard deviations the solid conductance lies above the median of the measurements. Zero
            takes out the law's bias, and None leaves the law as it is.
        gap: The same for a gas gap. The two are independent, standard normal variables.

    Returns:
        The joint with a `correction` in its contact and its gap.

    >>> faces = [{"roughness": 1e-6, "slope": 0.1}] * 2
    >>> joint = Joint(surfaces=faces, materials="SS304")
    >>> low, high = (with_law_error(joint, contact=z).evaluate(5e6, 300, 300).total for z in (-1.96, 1.96))
    >>> bool(low < joint.evaluate(5e6, 300, 300).total < high)
    True
    """
    laws = uncertain_laws(joint)
    changes: dict = {}
    if contact is not None and "contact" in laws and joint.contact:
        error = contact_error(joint.contact)
        rows = zip(error.loads.tolist(), error.factor(error.loads, contact).tolist(), strict=True)
        changes["contact"] = replace(joint.contact, correction=tuple(rows))
    if gap is not None and "gap" in laws and isinstance(joint.gap, GasGap):
        bias, scatter = gap_error(joint.gap.model)
        changes["gap"] = joint.gap.corrected(math.exp(bias + gap * scatter))
    return replace(joint, **changes)


@cache
def vacuum_pairs() -> tuple[MeasuredPair, ...]:
    """Every measured pair of flat or nearly flat faces in vacuum."""
    pairs = []
    for name, rows in _by(measured("hegazy-1985"), "pair").items():
        hardness: Hardness | None = VickersHardness(rows["c1"][0], rows["c2"][0])
        pairs.append(_pair(name, "Hegazy 1985", material(rows["material"][0]).name, hardness, rows))
    nickel = material("Nickel 200")
    for name, rows in _by(data.nickel_1983(), "specimens").items():
        rows["conductivity"] = 2 / (1 / rows["conductivity_upper"] + 1 / rows["conductivity_lower"])
        pairs.append(_pair(name, "Yovanovich and others 1983", nickel.name, nickel.hardness, rows))
    for name, every in _by(measured("song-1989-gas"), "pair").items():
        rows = rows_of(every, np.arange(1))
        solid = material(rows["material"][0])
        rows["conductivity"] = solid.conductivity(rows["temperature_K"])  # type: ignore[misc, operator]
        rows["conductance"] = rows["vacuum_conductance"]
        pairs.append(_pair(f"Song {name}", "Song and Yovanovich 1989", solid.name, solid.hardness, rows))
    crowned = measured("crowned-faces")
    crowned["crown"] = crown_resistance(crowned)
    flat = rows_of(crowned, crowned["crown"] < NEARLY_FLAT * crowned["resistance"])
    area = math.pi * flat["radius"] ** 2
    flat["pressure"] = flat["force"] / area
    flat["conductance"] = 1 / ((flat["resistance"] - flat["crown"]) * area)
    for name, rows in _by(flat, "test").items():
        pairs.append(_pair(name, "Other laboratories", "", VickersHardness(rows["c1"][0], rows["c2"][0]), rows))
    return tuple(pairs)


def crown_resistance(points: Columns) -> Array:
    """R_L in K/W, of the heat's crowding into a crowned face's patch (Bahrami 2004, second-hand)."""
    curvature_radius = points["curvature_radius"]
    hertz = (3 * points["force"] * curvature_radius / (4 * points["modulus"])) ** (1 / 3)
    alpha = points["roughness"] * curvature_radius / hertz**2
    tau = curvature_radius / hertz
    patch = np.minimum(points["radius"], 1.80 * hertz * np.sqrt(alpha + 0.31 * tau**0.056) / tau**0.028)
    return (1 - patch / points["radius"]) ** 1.5 / (2 * points["conductivity"] * patch)


def gas_gaps(model: str) -> tuple[Columns, Array]:
    """Song and Yovanovich's points in gas, and the gap's h by this model with the built-in accommodation."""
    points = measured("song-1989-gas")
    points = rows_of(points, points["suspect"] == 0)
    predicted = np.empty(len(points["gas"]))
    for name, rows in _by(points, "pair").items():
        faces = [Surface(rows["roughness"][0], rows["slope"][0]), Surface(0, 0)]
        joint = Joint(surfaces=faces, materials=str(rows["material"][0]))
        width = joint.separation(rows["pressure"][0])
        gaps = [GasGap(str(gas), P, model=model) for gas, P in zip(rows["gas"], rows["gas_pressure"], strict=True)]
        predicted[points["pair"] == name] = [
            gap.conductance(width, joint.roughness, rows["temperature_K"][0]) for gap in gaps
        ]
    return points, predicted


def _by(points: Columns, key: str) -> dict[str, Columns]:
    return {name: rows_of(points, points[key] == name) for name in dict.fromkeys(points[key].tolist())}


def _pair(name: str, source: str, metal: str, hardness: Hardness | None, rows: Columns) -> MeasuredPair:
    assert hardness is not None
    surface = Surface(rows["roughness"][0], rows["slope"][0])
    return MeasuredPair(
        name, source, metal, surface, hardness, rows["pressure"], rows["conductivity"], rows["conductance"]
    )
