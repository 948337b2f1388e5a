"""The parts of a joint with layers: each layer's bulk, and the places where faces meet."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from tcc_fem.laws.algebra import Value
from tcc_fem.laws.layers import SOFT, Layer
from tcc_fem.laws.paths.gap import NARROWEST
from tcc_fem.laws.paths.path import Conductance, Faces, LawDescription, Load, Path, description
from tcc_fem.laws.paths.series import LEAST_CONDUCTANCE, SHARED, Resistance, Resistor
from tcc_fem.laws.properties import Orthotropic, is_outside
from tcc_fem.laws.review import LawWarning, Points, about
from tcc_fem.laws.tables import LayerTable, reads_temperature

# Gauss's rule on 0 to 1, for a layer's mean conductivity between the temperatures of its faces.
_NODES = (0.5 - 0.15**0.5, 0.5, 0.5 + 0.15**0.5)
_WEIGHTS = (5 / 18, 8 / 18, 5 / 18)


class Bulk(Resistor):
    """One layer, without the contact law at its faces. A grease is thicker by its share of the clearance."""

    def __init__(self, name: str, layer: Layer, clearance_share: float = 0.0) -> None:
        self.name = name
        self.layer = layer
        self.clearance_share = clearance_share
        conductivity = layer.solid.conductivity
        assert not isinstance(conductivity, Orthotropic)
        self.conductivity = layer.conductivity if isinstance(layer.conductivity, LayerTable) else conductivity
        is_soft = layer.conducts and (layer.modulus or SOFT) < SOFT
        self.needs_pressure = is_soft or any(table.pressures for table in layer.tables)
        is_constant = conductivity is None or conductivity.is_constant
        self.depends_on_temperature = not is_constant or any(map(reads_temperature, layer.tables))

    def at(self, load: Load) -> Resistance:
        algebra = load.algebra
        pressure = 0.0 if load.pressure is None else load.pressure
        thickness = self.layer.thickness_at(load.pressure, algebra=algebra)
        if self.clearance_share:
            curved = 1.0 if load.shell is None else load.shell.resistance_ratio
            thickness = thickness + self.clearance_share * curved * algebra.maximum(load.clearance, 0.0)

        def conductivity(T: Value) -> Value:
            if isinstance(self.conductivity, LayerTable):
                return algebra.table(self.conductivity, pressure=pressure, temperature=T)
            assert self.conductivity is not None
            return algebra.maximum(algebra.property_at(self.conductivity, T), 1e-30)

        def resistance(faces: Faces) -> Value:
            given = self.layer.resistance or 0.0
            if isinstance(given, LayerTable):
                given = algebra.table(given, pressure=pressure, temperature=faces.mean)
            if self.conductivity is None:
                return given
            fall = faces.T1 - faces.T2
            mean = sum(w * conductivity(faces.T2 + x * fall) for x, w in zip(_NODES, _WEIGHTS, strict=True))
            return given + thickness / mean

        return resistance

    def warnings(self, points: Points) -> dict[str, LawWarning]:
        found: dict[str, LawWarning] = {}
        at = {"pressure": points.pressure, "temperature": points.mean_temperature}
        for table in self.layer.tables:
            beyond = table.violations(points.closed, **at)
            if table is self.layer.strain:  # below its first row it runs to zero
                assert table.pressures is not None
                beyond = {text: where & (points.pressure > table.pressures[0]) for text, where in beyond.items()}
            found |= about(self.name, beyond)
        if valid := getattr(self.conductivity, "valid_range", None):
            message = "the conductivity is used outside its data, {:g} to {:g} K".format(*valid)
            where = is_outside(valid, points.T1) | is_outside(valid, points.T2)
            found[message] = LawWarning(where, self.name, is_of_data=True)
        if self.layer.conducts and (modulus := self.layer.modulus):
            message = "the layer loses over half its thickness, and real ones stiffen (give a table of 'strain')"
            found[message] = LawWarning(points.pressure > np.log(2) * modulus, "all")
        return found

    def describe(self) -> list[LawDescription]:
        layer = self.layer
        if not layer.conducts:
            return [description(self.name, "impedance", "R = R(P)", "given by the user")]
        equation = "R = (t + clearance)/k" if layer.grease else "R = t/k"
        if layer.resistance is not None:
            equation += " + R_c"
        if layer.modulus:
            equation += ", t = t₀ exp(−P/E)"
        model = "grease layer" if layer.grease else f"{layer.solid.name} layer".strip()
        return [description(self.name, model, equation, "Fourier's law; the thinning is our own")]


class Touching(Path):
    """Faces whose contact resistance is counted elsewhere: they conduct perfectly until they part."""

    name = "solid"
    depends_on_temperature = False

    def at(self, load: Load) -> Conductance:
        # Written with no comparison, which the algebras lack. Two nanometres apart, it is zero.
        h = load.where_closed(1e39 * load.algebra.maximum(2 * NARROWEST - load.clearance, 0.0))
        return lambda faces: h

    def describe(self) -> list[LawDescription]:
        return []


class Seat(Resistor):
    """A place where two faces meet: the paths across it, as a part of a series.

    Args:
        name: Such as "contact 1".
        paths: What crosses it.
        review: Gives the warnings of those paths, and of the data that they read.
        clearance_share: How much of the joint's clearance opens here.
        least_clearance: In m. It gives a gap between smooth faces some width.
        weight: How much of the paths' resistance lies here. One opening is halved, to lie on both sides of a layer.
    """

    is_contact = True

    def __init__(
        self,
        name: str,
        paths: Path,
        review: Callable[[Points], dict[str, LawWarning]],
        *,
        clearance_share: float = 1.0,
        least_clearance: float = 0.0,
        weight: float = 1.0,
    ) -> None:
        self.name = name
        self.paths = paths
        self.review = review
        self.clearance_share = clearance_share
        self.least_clearance = least_clearance
        self.weight = weight
        self.needs_pressure = any(path.needs_pressure for path in paths.walk())
        self.depends_on_temperature = any(path.depends_on_temperature for path in paths.walk())

    def at(self, load: Load) -> Resistance:
        clearance = load.algebra.maximum(self.clearance_share * load.clearance, self.least_clearance)
        conductance = self.paths.prepared(replace(load, clearance=clearance))

        def resistance(faces: Faces) -> Value:
            whole = 1 / load.algebra.maximum(conductance(faces), LEAST_CONDUCTANCE)
            faces.results |= {f"{path} share": faces.results[path] * whole for path in SHARED if path in faces.results}
            return self.weight * whole

        return resistance

    def warnings(self, points: Points) -> dict[str, LawWarning]:
        clearance = np.where(np.isinf(points.clearance), np.inf, self.clearance_share * points.clearance)
        return self.review(replace(points, clearance=np.maximum(clearance, self.least_clearance)))

    def describe(self) -> list[LawDescription]:
        return [entry for path in self.paths.walk() for entry in path.describe()]
