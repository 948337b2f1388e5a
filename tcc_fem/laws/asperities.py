"""The asperities that hold two rough faces apart: how far, and on how many spots."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tcc_fem.laws.algebra import ARRAYS, Algebra, Value
from tcc_fem.laws.checks import Array
from tcc_fem.laws.compliance import Compliance
from tcc_fem.laws.faults import require_finite
from tcc_fem.laws.models.gaussian import elastic_geometry, plastic_geometry
from tcc_fem.laws.models.registry import MicroGeometry, law
from tcc_fem.laws.models.unloading import Unloading
from tcc_fem.laws.pair import Pair

#: Faces just touch with their mean planes this many roughnesses apart.
TOUCHING = 4.75

type Geometry = Callable[[Array, Pair], MicroGeometry]


@dataclass(frozen=True)
class Asperities:
    """The rough layer between two faces. Call its methods inside `faults.guarded`, with finite pressures in Pa.

    Attributes:
        pair: The two sides.
        model: The name of the static law, if there is one.
    """

    pair: Pair
    model: str | None

    @cached_property
    def roughness(self) -> float:
        """The σ that holds the faces apart, from roughness or else summit deviation; zero if they are smooth."""
        heights = [face.summit_deviation if face.roughness is None else face.roughness for face in self.pair.surfaces]
        return sum((height or 0.0) ** 2 for height in heights) ** 0.5

    @property
    def touching_separation(self) -> float:
        """The distance between the mean planes of faces that just touch, in m."""
        return self.roughness * min(TOUCHING, self.pair.truncation or TOUCHING)

    @cached_property
    def yields(self) -> bool:
        """Whether enough is known to say how the faces approach under pressure."""
        return self._separation_law() is not None

    def _separation_law(self) -> Geometry | None:
        """The law's own geometry; failing that the plastic or the elastic Gaussian one, as far as the data allow."""
        chosen = law(self.model) if self.model else None
        if chosen and chosen.geometry and chosen.geometry(np.array([1e6]), self.pair).separation is not None:
            return chosen.geometry
        options = [(plastic_geometry, "hardnesses"), (elastic_geometry, "modulus")]
        if chosen and chosen.deformation == "elastic":
            options.reverse()
        for geometry, needs in options:
            if self.pair.has("roughness", "slope", needs):
                return geometry
        return None

    def separation(self, pressure: Array) -> Array:
        """The distance Y between the mean planes, in m."""
        most = self.touching_separation
        geometry = self._separation_law()
        if geometry is None:
            return np.full(np.shape(pressure), most)
        apart = np.asarray(geometry(np.maximum(pressure, 1e-100), self.pair).separation)
        apart = np.where(pressure > 0, np.clip(apart, self.roughness / 2, most), most)
        require_finite(separation=apart)
        return apart

    def micro_geometry(self, pressure: Array) -> MicroGeometry:
        """The separation, real area, spot density and spot radius, as far as the static law gives them."""
        geometry = law(self.model).geometry if self.model else None
        spots = geometry(np.maximum(pressure, 1e-100), self.pair) if geometry else MicroGeometry()
        found = {}
        for key in ("real_area", "spot_density", "spot_radius"):
            if (value := getattr(spots, key)) is not None:
                found[key] = np.where(pressure > 0, value, 0.0)
        require_finite(**found)
        return MicroGeometry(self.separation(pressure) if self.roughness else None, **found)

    def unloaded_separation(self, pressure: Value, peak: Value, algebra: Algebra = ARRAYS) -> Value:
        """Y at a pressure above zero, of faces that have borne `peak`. They are never further apart than new ones."""
        spots = Unloading(self.pair, pressure, peak, algebra)
        sprung = algebra.of_pressure(self.separation, spots.peak) + spots.opening()
        return algebra.minimum(sprung, algebra.of_pressure(self.separation, pressure))

    def unloaded_geometry(self, pressure: Array, peak: Array) -> MicroGeometry:
        """`micro_geometry` of faces that have borne `peak`. The separation needs the moduli."""
        load = np.maximum(pressure, 1e-100)
        spots = Unloading(self.pair, load, peak)
        at_peak = self.micro_geometry(np.maximum(pressure, peak))
        area = np.where(pressure > 0, spots.share_of("real_area"), 0.0)
        density = spots.share_of("spot_density")
        shares = {"real_area": area, "spot_density": density * (pressure > 0), "spot_radius": np.sqrt(area / density)}
        found = {key: value * share for key, share in shares.items() if (value := getattr(at_peak, key)) is not None}
        apart = self.unloaded_separation(load, peak) if self.pair.has("modulus") else None
        return replace(at_peak, separation=apart, **found)

    def flattening(self, pressure: Array, peak: Array) -> Array:
        """How much further faces that have borne `peak` have approached than new ones at the same pressure, in m."""
        curve = self._compliance
        if curve is None:
            return np.zeros(np.broadcast_shapes(np.shape(pressure), np.shape(peak)))
        spots = Unloading(self.pair, np.maximum(pressure, 1e-100), peak)
        return np.maximum(curve.approach(spots.peak) - spots.opening() - curve.approach(pressure), 0.0)

    @cached_property
    def _compliance(self) -> Compliance | None:
        return self.compliance()

    def compliance(self) -> Compliance | None:
        """Pressure against approach; None for faces that make hard contact."""
        geometry = self._separation_law()
        if geometry is None:
            return None

        def separation(pressure: Array) -> Array:
            return np.asarray(geometry(pressure, self.pair).separation)

        return Compliance(separation, self.touching_separation, self.roughness)
