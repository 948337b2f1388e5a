"""What a comparison with a paper consists of."""

from collections.abc import Sequence
from dataclasses import dataclass

from numpy.typing import ArrayLike

from tcc_fem.laws import Contact, Joint, Material, Surface
from tcc_fem.laws.checks import Array
from tcc_fem.report import Figure, Series


@dataclass(frozen=True)
class Check:
    """One value of ours beside the paper's.

    Attributes:
        quantity: What it is, with its unit.
        published: The paper's value, if it has one.
        computed: Ours.
        tolerance: The relative difference that is allowed. With None the value is shown and not judged.
    """

    quantity: str
    published: float | None
    computed: float
    tolerance: float | None = None

    @property
    def difference(self) -> float | None:
        """Ours over the paper's, less one."""
        return None if self.published is None else float(self.computed / self.published - 1)

    @property
    def passed(self) -> bool | None:
        """Whether the difference is within the tolerance, if there is one."""
        return None if self.tolerance is None or self.difference is None else abs(self.difference) <= self.tolerance


@dataclass(frozen=True)
class Comparison:
    """A table or a figure of a paper, recomputed."""

    title: str
    source: str
    checks: Sequence[Check]
    figures: Sequence[Figure]
    remark: str = ""

    @property
    def passed(self) -> bool:
        """Whether no check failed."""
        return all(check.passed is not False for check in self.checks)


def dots(x: ArrayLike, y: ArrayLike, label: str = "", colour: int | None = None) -> Series:
    """Published points, to plot beside our lines."""
    return Series(x, y, label, line=False, markers=True, colour=colour)


def on_flat(contact: Contact, face: Surface, solid: Material) -> Joint:
    """A joint from the combined values of a pair, which is how papers give them."""
    return Joint(contact=contact, surfaces=[face, Surface(0, 0, 0)], materials=solid)


def reduced_conductance(joint: Joint, pressure: ArrayLike) -> Array:
    """σh/(mk) of two solids of one conductivity."""
    pair = joint.pair
    k = pair.material_value(0, "conductivity")(300.0)
    return joint.evaluate(pressure, 300.0, 300.0).contact * pair.roughness / (pair.slope * k)
