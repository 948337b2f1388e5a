"""Radiation between the two faces."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tcc_fem.laws.algebra import ARRAYS, Algebra, Value
from tcc_fem.laws.checks import Array, Keys, both_sides, from_keys, number, store
from tcc_fem.laws.paths.path import Conductance, LawDescription, Load, Path, description
from tcc_fem.laws.paths.shell import Shell

#: In W/(m² K⁴).
STEFAN_BOLTZMANN = 5.670374419e-8


@dataclass(frozen=True, init=False)
class Radiation:
    """Radiation between two close, grey faces.

    Args:
        emissivity: Of each face, from 0 to 1. One number serves for both.

    >>> round(float(Radiation(1.0).conductance(300.0, 300.0)), 3)  # 4σT³
    6.124
    """

    emissivity: tuple[float, float]

    def __init__(self, emissivity: float | Sequence[float]) -> None:
        store(self, emissivity=tuple(number("emissivity", e, 0, 1) for e in both_sides("emissivity", emissivity)))

    @property
    def exchange_factor(self) -> float:
        """1/(1/ε₁ + 1/ε₂ − 1)."""
        a, b = self.emissivity
        return a * b / (a + b - a * b) if a * b else 0.0

    def factor_across(self, shell: Shell | None) -> Array | float:
        """The exchange factor on side 1's area: the resistances of the two faces and of the space, in series."""
        a, b = self.emissivity
        if shell is None or not a * b:
            return self.exchange_factor
        # All that leaves the smaller face reaches the larger.
        return 1 / ((1 - a) / a + 1 / np.minimum(shell.area_ratio, 1) + (1 - b) / b / shell.area_ratio)

    def conductance(self, T1: Array | float, T2: Array | float, shell: Shell | None = None) -> Array:
        """The radiated flux over T₁ − T₂, in W/(m² K) of side 1's area, with the temperatures in K."""
        return self.factor_across(shell) * _black(T1, T2, ARRAYS)

    def describe(self) -> dict[str, str]:
        """The law, its equation and its source."""
        equation = "h = σ_SB (T₁² + T₂²)(T₁ + T₂)/(1/ε₁ + 1/ε₂ − 1)"
        return {"model": "grey plates", "equation": equation, "source": "The Stefan-Boltzmann law"}


def _black(T1: Value, T2: Value, algebra: Algebra) -> Value:
    """The conductance between black faces."""
    T1 = algebra.maximum(T1, 0.0)
    T2 = algebra.maximum(T2, 0.0)
    return STEFAN_BOLTZMANN * (T1**2 + T2**2) * (T1 + T2)


type RadiationLike = Radiation | float | Sequence[float] | Keys


def as_radiation(value: RadiationLike | None) -> Radiation | None:
    """Radiation from its emissivities or from the keys of a case file."""
    if value is None or isinstance(value, Radiation):
        return value
    return from_keys("radiation", Radiation, value) if isinstance(value, Mapping) else Radiation(value)


class RadiationPath(Path):
    """Heat that is radiated across, whether the faces touch or not."""

    name = "radiation"

    def __init__(self, radiation: Radiation) -> None:
        self.radiation = radiation

    def at(self, load: Load) -> Conductance:
        factor = self.radiation.factor_across(load.shell)
        return lambda faces: factor * _black(faces.T1, faces.T2, load.algebra)

    def describe(self) -> list[LawDescription]:
        return [description(self.name, **self.radiation.describe())]
