"""A coating on a face: the hardness that it leaves, and how it changes the constriction under a spot."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from tcc_fem.errors import InputError
from tcc_fem.laws.checks import Array, Keys, from_keys, numbers, positive, rising, store
from tcc_fem.laws.hardness import (
    CoatedHardness,
    ConstantHardness,
    Hardness,
    HardnessLike,
    HotHardness,
    as_hardness,
)
from tcc_fem.laws.properties import Property, PropertyLike, as_property

#: Rows of t/d and H′/H_L. They are recalled from Antonetti and Yovanovich 1985, for silver on nickel.
SILVER_ON_NICKEL = ((1.0, 1.81), (4.9, 1.0))
_THICKEST = 5e-3
# ln(t/a) is tabulated over this range. Beyond it the coating is as good as absent, or infinitely thick.
_LOG_RATIOS = np.linspace(-25.0, 25.0, 251)


@dataclass(frozen=True, init=False)
class Coating:
    """A film that is bonded to a face, and lies inside the meshed body: anodising, an oxide or a plating.

    Args:
        thickness: In m.
        conductivity: In W/(m K); a number or a function of temperature.
        hardness: In Pa. If it is above the body's, it is taken as that of the coated face, so for a thin hard film
            give what an indenter finds on that face. If it is below, the body shows through as `hardness_curve` says.
        hardness_curve: Rows of t/d, the thickness over the depth of a spot's dent, and the face's hardness over the
            coating's. The curve starts from the body's hardness, unless it has a row at zero.
    """

    thickness: float
    conductivity: Property
    hardness: Hardness
    hardness_curve: tuple[tuple[float, float], ...]

    def __init__(
        self,
        thickness: float,
        conductivity: PropertyLike,
        hardness: HardnessLike,
        hardness_curve: Sequence[Sequence[float]] = SILVER_ON_NICKEL,
    ) -> None:
        if positive("A coating's thickness", thickness) > _THICKEST:
            raise InputError(f"A coating's thickness is {thickness:g} m. A bare number is in metres: 1 µm is 1e-6.")
        rows = numbers("hardness_curve", hardness_curve)
        if rows.shape[1:] != (2,) or rows[0, 0] < 0 or rows[-1, 1] <= 0 or (np.diff(rows[:, 1]) > 0).any():
            raise InputError("hardness_curve needs rows of [t/d, H′/H], in which H′/H is positive and never rises.")
        rising("The t/d of a hardness_curve", rows[:, 0])
        store(
            self,
            thickness=float(thickness),
            conductivity=as_property("A coating's conductivity", conductivity),
            hardness=as_hardness(hardness),
            hardness_curve=tuple(map(tuple, rows.tolist())),
        )

    def hardness_on(self, body: Hardness | None) -> Hardness:
        """The hardness of the coated face, on a body of this hardness."""
        if body is None or _typical(self.hardness).min() >= _typical(body).max():
            return self.hardness
        if isinstance(body, HotHardness) or isinstance(self.hardness, HotHardness):
            raise InputError(
                "A coating that may be softer than its body cannot go with a 'hardness' that follows temperature. "
                "Give both at the joint's temperature."
            )
        if self.hardness_curve == ((0.0, 1.0),) or body == self.hardness:
            return self.hardness
        return CoatedHardness(body, self.hardness, self.thickness, self.hardness_curve)


def _typical(hardness: Hardness) -> Array:
    """Values that span a hardness, for telling a hard coating from a soft one."""
    if isinstance(hardness, HotHardness):
        return np.array(hardness.table.values)
    if isinstance(hardness, ConstantHardness):
        return np.array([hardness.value])
    pressures = np.array([1e3, 1e8])
    return np.concatenate([pressures / hardness.relative_pressure(pressures, size, 0.1) for size in (1e-8, 1e-4)])


def as_coating(value: Coating | Keys | None) -> Coating | None:
    """A coating from the keys of a case file."""
    if value is None or isinstance(value, Coating):
        return value
    if not isinstance(value, Mapping):
        raise InputError(f"coating must be a Coating or a dict of its keys, not {value!r}.")
    return from_keys("A coating", Coating, value)


def constriction_factor(thickness_ratio: ArrayLike, conductivity_ratio: float) -> Array:
    """Φ: the constriction resistance under a uniformly heated spot on a coated body, over that on the bare body.

    Φ = (3π/4) ∫ (1 + τ/s)/(1 + sτ) (J₁(ξ)/ξ)² dξ, with τ = tanh(ξt/a).

    Args:
        thickness_ratio: t/a, the coating's thickness over the spot's radius.
        conductivity_ratio: s, the coating's conductivity over the body's.

    >>> round(float(constriction_factor(1.0, 10.0)), 4)
    0.1949
    """
    logarithm = np.log(np.maximum(thickness_ratio, 1e-300))
    return np.exp(_log_factor(conductivity_ratio)(np.clip(logarithm, _LOG_RATIOS[0], _LOG_RATIOS[-1])))


@lru_cache(maxsize=256)
def _log_factor(s: float) -> Callable[[Array], Array]:
    """ln Φ against ln(t/a)."""
    from scipy.interpolate import CubicSpline

    tanh, weights = _quadrature()
    return CubicSpline(_LOG_RATIOS, np.log((1 + tanh / s) / (1 + s * tanh) @ weights))


@lru_cache(maxsize=1)
def _quadrature() -> tuple[Array, Array]:
    """τ at each ratio and node, and the nodes' weights. Far out, J₁² is replaced by its mean, 1/(πξ)."""
    from scipy.special import j1

    turn = 12.25 * math.pi  # where the swings that are left out sum to nothing
    edges = np.concatenate([np.geomspace(1e-9, 1, 22), np.linspace(1, turn, 26)[1:], np.geomspace(turn, 1e9, 19)[1:]])
    x, w = np.polynomial.legendre.leggauss(5)
    halves = np.diff(edges)[:, None] / 2
    nodes = (edges[:-1, None] + halves * (1 + x)).ravel()
    weights = (halves * w).ravel() * np.where(nodes < turn, j1(nodes) ** 2, 1 / (math.pi * nodes)) / nodes**2
    return np.tanh(np.exp(_LOG_RATIOS)[:, None] * nodes), weights / weights.sum()
