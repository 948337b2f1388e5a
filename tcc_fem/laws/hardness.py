"""The hardness that asperities meet: constant, or following size, depth, temperature or a soft coating.

Each kind gives `relative_pressure`, the ratio P/H, which is also the real area's share of the apparent one.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from tcc_fem.errors import InputError, suggest
from tcc_fem.laws.checks import Array, Keys, from_keys, number, positive, store
from tcc_fem.laws.integrals import Curve, log_tail, separation_at
from tcc_fem.laws.properties import Table, as_property

#: One kgf/mm², or one point of Vickers or Brinell hardness, in Pa.
KGF_PER_MM2 = 9.80665e6
#: Spots merge beyond this share of real area, and the theories of separate spots end (Yovanovich 1981, Eq. 2).
AREA_LIMIT = 0.09
#: A Vickers indentation's projected area over its surface area.
PROJECTED_AREA = 0.9272
#: The values of `HardnessLayer.method`.
LAYER_METHODS = ("dam", "inm", "itm", "bhm")


def _hardness(key: str, value: float) -> float:
    if positive(key, value) < 1e5:
        raise InputError(f"{key} is {value:g} Pa, softer than any solid. Use pascals: 1 HV or 1 kgf/mm² is 9.80665e6.")
    return float(value)


def fitted_separation(relative_pressure: ArrayLike) -> Array:
    """Y/σ = 1.184[−ln(3.132 P/H)]^0.547 (Yovanovich 1981, Eq. 20), held where the theory ends."""
    return 1.184 * (-np.log(3.132 * np.clip(relative_pressure, 1e-300, AREA_LIMIT))) ** 0.547


@dataclass(frozen=True)
class ConstantHardness:
    """One microhardness, in Pa, at every size of spot."""

    value: float

    def __post_init__(self) -> None:
        store(self, value=_hardness("hardness", self.value))

    def relative_pressure(self, pressure: ArrayLike, roughness: float, slope: float) -> Array:
        """P/H, at a pressure in Pa, for a pair with this roughness in m and this slope."""
        return np.asarray(pressure, dtype=float) / self.value


@dataclass(frozen=True)
class VickersHardness:
    """Vickers microhardness c₁ d^c₂, with c₁ in Pa and the diagonal d in µm."""

    c1: float
    c2: float

    def __post_init__(self) -> None:
        store(self, c1=_hardness("vickers_c1", self.c1), c2=number("vickers_c2", self.c2, -1, 0.5))

    def __call__(self, diagonal: ArrayLike) -> Array:
        """The hardness of an indentation with this diagonal, in m."""
        return self.c1 * (np.asarray(diagonal, dtype=float) * 1e6) ** self.c2

    def relative_pressure(self, pressure: ArrayLike, roughness: float, slope: float) -> Array:
        """P/H = [P/(c₁(1.62σ/m)^c₂)]^(1/(1 + 0.071c₂)) (Sridhar and Yovanovich, Eq. 45 without its 0.9272)."""
        return (np.asarray(pressure) / self(1.62 * roughness / slope)) ** (1 / (1 + 0.071 * self.c2))

    def summit_relative_pressure(self, pressure: ArrayLike, roughness: float, slope: float, bandwidth: float) -> Array:
        """P/H for the Greenwood-Williamson surface (Sridhar and Yovanovich, Eq. 44)."""
        hardness = self(2.47 / bandwidth**0.269 * roughness / slope)
        return (PROJECTED_AREA * np.asarray(pressure) / hardness) ** (1 / (1 + 0.038 * self.c2))


@dataclass(frozen=True, init=False)
class BrinellHardness(VickersHardness):
    """Vickers coefficients estimated from a Brinell hardness in Pa (Sridhar and Yovanovich, Eqs. 49 and 50)."""

    brinell: float
    valid_range = (1300e6, 7500e6)

    def __init__(self, brinell: float) -> None:
        brinell = _hardness("brinell", brinell)
        b = brinell / 3178e6
        if b > 3.5:  # The cubic turns down, and soon goes negative.
            raise InputError(f"brinell is {brinell / 1e6:g} MPa, far above 7500 MPa. Give a microhardness instead.")
        c1 = 3178e6 * (4.0 - 5.77 * b + 4.0 * b**2 - 0.61 * b**3)
        store(self, brinell=brinell, c1=c1, c2=-0.370 + 0.442 * brinell / c1)


@dataclass(frozen=True)
class HardnessLayer:
    """A work-hardened layer, H(t) = c₁ t^c₂ + c₃ at a depth t in µm (Yovanovich, Hegazy and Antonetti 1983).

    Attributes:
        c1: In Pa.
        c2: The exponent, below zero.
        c3: In Pa.
        maximum: The greatest hardness, at the face, in Pa.
        bulk: The least hardness, under the layer, in Pa.
        method: How the effective hardness is found: "dam" (at the depth of the mean spot), "inm" (a mean over
            the asperities), "itm" (at the depth of the approach; our reconstruction) or "bhm" (the bulk value).
        pressure: Find the effective hardness once, at this pressure, as the paper does. By default it is local.
        peak_height: For "itm", the separation ξ at which the faces touch, in units of the roughness.
    """

    c1: float
    c2: float
    c3: float
    maximum: float
    bulk: float
    method: str = "dam"
    pressure: float | None = None
    peak_height: float = 3.75

    def __post_init__(self) -> None:
        store(self, c1=positive("c1", self.c1), c2=number("c2", self.c2, -10, -1e-6), c3=number("c3", self.c3))
        store(self, maximum=_hardness("maximum", self.maximum), bulk=_hardness("bulk", self.bulk))
        store(self, peak_height=number("peak_height", self.peak_height, 2, 8))
        if self.bulk > self.maximum:
            raise InputError("A hardness layer's maximum is below its bulk value. Are they swapped?")
        if self.method not in LAYER_METHODS:
            raise InputError(f"Unknown hardness method '{self.method}'. {suggest(str(self.method), LAYER_METHODS)}")
        if self.pressure is not None:
            store(self, pressure=positive("A hardness layer's pressure", self.pressure))

    def __call__(self, depth: ArrayLike) -> Array:
        """The hardness at this depth, in m."""
        return np.clip(self.c1 * (np.maximum(depth, 1e-15) * 1e6) ** self.c2 + self.c3, self.bulk, self.maximum)

    def effective(self, pressure: ArrayLike, roughness: float, slope: float) -> Array:
        """The effective hardness, in Pa, of a pair with this roughness and slope."""
        at = np.maximum(pressure if self.pressure is None else self.pressure, 1e-200)
        if self.method == "dam":  # Eqs. 6 to 8
            hardness = self(0.358 * 0.99 * 1.184 * roughness / slope / fitted_separation(at / self.bulk))
        elif self.method == "inm":
            hardness = _integral_hardness(self, roughness)(np.minimum(fitted_separation(at / self.bulk), 12))
        elif self.method == "itm":
            hardness = np.interp(np.log(at), *_iterated_hardness(self, roughness))
        else:
            hardness = np.array(self.bulk)
        return np.broadcast_to(hardness, np.shape(pressure))

    def relative_pressure(self, pressure: ArrayLike, roughness: float, slope: float) -> Array:
        """P/H, at a pressure in Pa, for a pair with this roughness in m and this slope."""
        return np.asarray(pressure) / self.effective(pressure, roughness, slope)


@lru_cache(maxsize=64)
def _integral_hardness(layer: HardnessLayer, roughness: float) -> Curve:
    """Eqs. 1 to 4 against Y/σ, over depths of up to 3σ."""
    separations = np.linspace(1, 12, 111)
    depths = np.linspace(0, 3, 1501)
    weights = depths * np.exp(-0.5 * (depths + separations[:, None] - 0.7) ** 2)
    return Curve(separations, np.asarray(np.trapezoid(weights * layer(depths * roughness)) / np.trapezoid(weights)))


@lru_cache(maxsize=64)
def _iterated_hardness(layer: HardnessLayer, roughness: float) -> tuple[Array, Array]:
    """ln P and H at the fixed points of H = H(ξσ − Y), which are explicit in Y."""
    separations = np.linspace(layer.peak_height, 1.3, 4001)
    hardness = layer((layer.peak_height - separations) * roughness)
    log_pressure = log_tail(0, separations) + np.log(hardness)
    # A very rough face has several fixed points. First loading stops at the first.
    reached = log_pressure >= np.maximum.accumulate(log_pressure)
    return log_pressure[reached], hardness[reached]


@dataclass(frozen=True)
class HotHardness:
    """A microhardness that follows the temperature of its face. What knows no temperature takes it at 20 °C.

    Attributes:
        table: In Pa, against temperature in K.
    """

    table: Table

    def __post_init__(self) -> None:
        if not isinstance(self.table, Table):
            raise InputError("A hardness that follows temperature is a table of [temperature, hardness] rows.")
        _hardness("hardness", min(self.table.values))

    def relative_pressure(self, pressure: ArrayLike, roughness: float, slope: float) -> Array:
        """P/H at 20 °C, at a pressure in Pa."""
        return np.asarray(pressure, dtype=float) / self.table(293.15)


@dataclass(frozen=True)
class CoatedHardness:
    """A face under a softer coating, whose hardness rises towards the body's as the dents deepen.

    Attributes:
        body: The hardness of the bare body.
        coating: That of the coating, were it thick.
        thickness: The coating's, in m.
        curve: See `Coating.hardness_curve`.
    """

    body: "Hardness"
    coating: "Hardness"
    thickness: float
    curve: tuple[tuple[float, float], ...]

    def relative_pressure(self, pressure: ArrayLike, roughness: float, slope: float) -> Array:
        """P/H, at a pressure in Pa, for a pair with this roughness in m and this slope."""
        at = np.log(np.maximum(pressure, 1e-200))
        return np.asarray(pressure) / np.exp(np.interp(at, *_coated_hardness(self, roughness, slope)))


@lru_cache(maxsize=64)
def _coated_hardness(face: CoatedHardness, roughness: float, slope: float) -> tuple[Array, Array]:
    """ln P and ln H′. The spots' size, and so H′, are explicit in the real area."""
    area = np.geomspace(1e-30, AREA_LIMIT, 8001)
    radius = np.sqrt(32 / np.pi) * roughness / slope * area * np.exp(separation_at(0, area) ** 2 / 2)
    ratio = face.thickness / (0.358 * radius)  # the dent's depth is Eq. 7 of Yovanovich, Hegazy and Antonetti 1983
    trial = np.geomspace(1e-30, 1e12, 4001)
    shares = (each.relative_pressure(trial, roughness, slope) for each in (face.body, face.coating))
    body, coating = (np.exp(np.interp(np.log(area), np.log(share), np.log(trial / share))) for share in shares)
    knots, factors = np.transpose(face.curve)
    hardness = np.minimum(coating * np.interp(ratio, knots, factors), np.maximum(body, coating))
    if knots[0] > 0:
        hardness = hardness + np.maximum(body - hardness, 0) * np.maximum(1 - ratio / knots[0], 0)
    return np.log(area * hardness), np.log(hardness)


Hardness = ConstantHardness | VickersHardness | HardnessLayer | HotHardness | CoatedHardness
#: What `as_hardness` takes.
type HardnessLike = Hardness | float | Table | Keys

#: The lapped Nickel 200 of Yovanovich, Hegazy and Antonetti 1983, Eq. 10.
NICKEL_200_LAYER = HardnessLayer(
    377.27 * KGF_PER_MM2, -0.274, 7.79 * KGF_PER_MM2, maximum=362.3 * KGF_PER_MM2, bulk=170.4 * KGF_PER_MM2
)


def as_hardness(value: HardnessLike) -> Hardness:
    """A hardness from a number in Pa, or from the keys of a case file."""
    if isinstance(value, Hardness):
        return value
    if isinstance(value, Table) or (isinstance(value, Mapping) and "table" in value):
        return HotHardness(as_property("hardness", value))  # type: ignore[arg-type]
    if not isinstance(value, Mapping):
        return ConstantHardness(value)
    if "brinell" in value:
        return from_keys("hardness", BrinellHardness, value)
    if any(str(key).startswith("vickers") for key in value):
        return from_keys("hardness", lambda vickers_c1, vickers_c2: VickersHardness(vickers_c1, vickers_c2), value)
    return from_keys("hardness", HardnessLayer, value)
