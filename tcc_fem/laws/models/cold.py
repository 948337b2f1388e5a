"""Joints between metals at a few kelvin, where electrons carry the heat."""

from dataclasses import dataclass

from tcc_fem.laws.algebra import Value
from tcc_fem.laws.checks import positive, store

#: Sommerfeld's Lorenz number L₀, in W Ω/K².
LORENZ_NUMBER = 2.44e-8
#: In K. Below it, the ballistic term takes about a tenth or more off h between clean faces of pure copper.
COLD = 50.0
COLD_WARNING = (
    f"the contact laws are for room temperature, and below {COLD:g} K they give only an upper bound on h "
    "(between metals, give a measured conductance = { electrical_resistance = … })"
)


@dataclass(frozen=True)
class WiedemannFranz:
    """The conductance of a joint's electrons, from its measured electrical resistance: q = L₀(T₁² − T₂²)/(2rₑ).

    It holds between normal metals. It leaves out phonons, and does not hold for a superconductor.

    Attributes:
        electrical_resistance: rₑ, the joint's resistance at the cold temperature times its area, in Ω m².

    >>> round(WiedemannFranz(1e-11)(None, 4.4, 4.0))
    10248
    """

    electrical_resistance: float

    def __post_init__(self) -> None:
        store(self, electrical_resistance=positive("electrical_resistance", self.electrical_resistance))

    def __call__(self, pressure: Value, T1: Value, T2: Value) -> Value:
        """h in W/(m² K), between faces at T₁ and T₂ in K. It stays positive at the temperatures of an iteration."""
        return LORENZ_NUMBER * (abs(T1) + abs(T2)) / (2 * self.electrical_resistance)


def ballistic_conductance(resistivity_times_path: float, real_area: Value, T: Value) -> Value:
    """3L₀TA/(4ρℓ): what spots far smaller than the electrons' free path ℓ let through (Sharvin; recalled)."""
    return 3 * LORENZ_NUMBER * abs(T) * real_area / (4 * resistivity_times_path)
