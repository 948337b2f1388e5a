"""What a coating does to the heat: it changes each spot's constriction, and stands in for some of the body."""

import math
from collections.abc import Callable

import numpy as np

from tcc_fem.laws.algebra import Value
from tcc_fem.laws.coatings import Coating, constriction_factor
from tcc_fem.laws.hardness import CoatedHardness
from tcc_fem.laws.pair import Pair, inputs_of
from tcc_fem.laws.paths.path import Faces, LawDescription, Load, description
from tcc_fem.laws.paths.series import Resistance, Resistor
from tcc_fem.laws.properties import Orthotropic, Property, is_outside
from tcc_fem.laws.review import LawWarning, Points

_SCALE = 1e6  # puts t/a in the range over which UFL fits a function of pressure
_ERROR = 1e-5  # of the interpolation in the ratio of the conductivities


def _span(conductivity: Property | Orthotropic) -> tuple[float, float]:
    """The least and the greatest value of a conductivity."""
    parts = conductivity.components if isinstance(conductivity, Orthotropic) else [conductivity]
    values = np.concatenate([part(np.geomspace(0.01, 4000, 2000)) for part in parts])
    return max(values.min(), 1e-8 * values.max()), values.max()


def spot_conductivity(pair: Pair, side: int, spot_radius: Callable[[], Value], load: Load) -> Callable[[Value], Value]:
    """The conductivity that one side shows to the spots, k/Φ, as a function of its face's temperature.

    Φ is found once for each load, at a few ratios of the two conductivities, and interpolated between them.
    """
    algebra = load.algebra
    coating = pair.surfaces[side].coating

    def bare(T: Value) -> Value:
        return pair.conductivity(side, T, load.normal, position=load.position, algebra=algebra)

    if coating is None:
        return bare

    scaled = _SCALE * coating.thickness / spot_radius()

    def factor(log_ratio: float) -> Value:
        return algebra.of_pressure(lambda x: constriction_factor(x / _SCALE, math.exp(log_ratio)), scaled)

    least, most = _span(pair.material_value(side, "conductivity"))
    low, high = np.log(np.divide(_span(coating.conductivity), (most, least))).tolist()
    middle = (low + high) / 2
    half = (high - low) / 2
    if half < 1e-12:
        fixed = factor(middle)
        return lambda T: bare(T) / fixed
    # ln Φ is analytic within π of the real axis, which sets how fast Chebyshev's interpolation converges.
    count = math.ceil(-math.log(_ERROR) / math.asinh(math.pi / half))
    nodes = np.polynomial.chebyshev.chebpts1(max(count, 2))
    logarithms = [algebra.log(factor(middle + half * node)) for node in nodes]
    rows = np.linalg.inv(np.vander(nodes, increasing=True)).tolist()
    coefficients = [sum(weight * each for weight, each in zip(row, logarithms, strict=True)) for row in rows]

    def coated(T: Value) -> Value:
        body = bare(T)
        ratio = algebra.maximum(algebra.property_at(coating.conductivity, T), 1e-30) / body
        x = algebra.minimum(algebra.maximum((algebra.log(ratio) - middle) / half, -1.0), 1.0)
        logarithm = coefficients[-1]
        for coefficient in coefficients[-2::-1]:
            logarithm = logarithm * x + coefficient
        return body * algebra.exp(-logarithm)

    return coated


class CoatingBulk(Resistor):
    """The coating's resistance, less that of the body that it replaces. It is negative for one that conducts better."""

    may_be_negative = True

    def __init__(self, name: str, coating: Coating, pair: Pair, side: int) -> None:
        self.name = name
        self.coating = coating
        self.pair = pair
        self.side = side
        with inputs_of("A coating"):
            body = pair.material_value(side, "conductivity")
        self.depends_on_temperature = not (body.is_constant and coating.conductivity.is_constant)

    def at(self, load: Load) -> Resistance:
        algebra = load.algebra

        def resistance(faces: Faces) -> Value:
            own = algebra.maximum(algebra.property_at(self.coating.conductivity, faces.mean), 1e-30)
            body = self.pair.conductivity(self.side, faces.mean, load.normal, position=load.position, algebra=algebra)
            return self.coating.thickness * (1 / own - 1 / body)

        return resistance

    def warnings(self, points: Points) -> dict[str, LawWarning]:
        valid = self.coating.conductivity.valid_range
        if valid is None:
            return {}
        message = "the conductivity is used outside its data, {:g} to {:g} K".format(*valid)
        return {message: LawWarning(is_outside(valid, points.mean_temperature), "all", is_of_data=True)}

    def describe(self) -> list[LawDescription]:
        equation = "k/Φ(t/a, k_L/k) for k at the spots; t(1/k_L − 1/k) in series"
        source = "Our own, for a uniformly heated spot"
        if isinstance(self.pair.materials[self.side].hardness, CoatedHardness):
            source += "; hardness after Antonetti and Yovanovich 1985"
        return [description(self.name, f"{self.coating.thickness * 1e6:g} µm coating", equation, source, "P/H ≤ 0.09")]
