"""A hardness that follows temperature."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from tcc_fem.laws.algebra import ARRAYS, Algebra, Value
from tcc_fem.laws.hardness import ConstantHardness, HotHardness
from tcc_fem.laws.pair import Pair
from tcc_fem.laws.paths.path import Conductance, Faces, LawDescription, Load, Path, description
from tcc_fem.laws.properties import is_outside
from tcc_fem.laws.review import LawWarning, Points


def softens(pair: Pair) -> bool:
    """Whether a hardness that the asperities meet follows temperature."""
    return pair.has("roughness", "slope", "hardnesses") and any(isinstance(H, HotHardness) for H in pair.hardnesses)


class Softening(Path):
    """A path that follows P/H alone, with each face's hardness at that face's temperature.

    The path is built for one fixed hardness, and given the pressure at which that has the true P/H.
    """

    needs_pressure = True

    def __init__(self, build: Callable[[Pair], Path], pair: Pair) -> None:
        self.pair = pair
        self.fixed = float(pair.hardness(1e6))
        self.inner = build(replace(pair, given_hardness=ConstantHardness(self.fixed)))
        self.name = self.inner.name
        self.material_keys = self.inner.material_keys
        own = [pair.given_hardness or solid.hardness for solid in pair.materials]
        self.hot = [(side, each) for side, each in enumerate(own) if isinstance(each, HotHardness)]
        others = [each for each in own if each and not isinstance(each, HotHardness)]
        self.steady = replace(pair, given_hardness=others[0]) if others else None

    def _equivalent(self, pressure: Value, algebra: Algebra) -> Callable[[Value, Value], Value]:
        steady = algebra.of_pressure(self.steady.plastic_pressure, pressure) if self.steady else 0.0

        def equivalent(*temperatures: Value) -> Value:
            area = steady
            for side, hardness in self.hot:
                area = algebra.maximum(area, pressure / algebra.property_at(hardness.table, temperatures[side]))
            return self.fixed * area

        return equivalent

    def at(self, load: Load) -> Conductance:
        equivalent = self._equivalent(load.pressure, load.algebra)
        return lambda faces: self._inner_at(load, equivalent(faces.T1, faces.T2), faces)

    def _inner_at(self, load: Load, pressure: Value, faces: Faces) -> Value:
        closed = load.closed
        if not load.algebra.is_symbolic:  # the temperatures may have more points than the load
            closed = closed & np.ones(np.shape(pressure), dtype=bool)
        return self.inner.at(replace(load, pressure=pressure, closed=closed))(faces)

    def warnings(self, points: Points) -> dict[str, LawWarning]:
        pressure = self._equivalent(np.maximum(points.pressure, 0), ARRAYS)(points.T1, points.T2)
        found = self.inner.warnings(replace(points, pressure=pressure))
        for side, hardness in self.hot:
            if valid := hardness.table.valid_range:
                message = "the hardness of side {} is held at its end value outside {:g} to {:g} K"
                where = points.closed & is_outside(valid, points.temperature(side))
                found[message.format(side + 1, *valid)] = LawWarning(where, self.name, is_of_data=True)
        return found

    def describe(self) -> list[LawDescription]:
        hardness = description("hardness", "table", "H(T), of the face that is softer", "given by the user")
        return [hardness if entry["part"] == "hardness" else entry for entry in self.inner.describe()]
