"""A conductance that is a power of the contact pressure."""

from dataclasses import dataclass

from tcc_fem.laws.algebra import Value
from tcc_fem.laws.checks import number, positive, store


@dataclass(frozen=True)
class PowerLaw:
    """h = c (P/P₀)ⁿ, the form in which measured conductances are usually given.

    Attributes:
        coefficient: c, the conductance at the reference pressure, in W/(m² K).
        exponent: n, which is not negative.
        reference_pressure: P₀, in Pa.

    >>> PowerLaw(5000, 0.5)(4e6, 300, 300)
    10000.0
    """

    coefficient: float
    exponent: float
    reference_pressure: float = 1e6

    def __post_init__(self) -> None:
        store(
            self,
            coefficient=positive("coefficient", self.coefficient),
            exponent=number("exponent", self.exponent, 0),
            reference_pressure=positive("reference_pressure", self.reference_pressure),
        )

    def __call__(self, pressure: Value, T1: Value = None, T2: Value = None) -> Value:
        """h in W/(m² K) at a pressure in Pa, whatever the faces' temperatures."""
        return self.coefficient * (pressure / self.reference_pressure) ** self.exponent
