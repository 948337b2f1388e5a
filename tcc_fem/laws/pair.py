"""Two rough solids as one equivalent surface: what a contact law sees."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tcc_fem.errors import InputError
from tcc_fem.laws import surfaces
from tcc_fem.laws.algebra import ARRAYS, Algebra, Value
from tcc_fem.laws.checks import Array
from tcc_fem.laws.hardness import PROJECTED_AREA, Hardness, VickersHardness
from tcc_fem.laws.materials import Material
from tcc_fem.laws.models.light_load import area_by_spot_size
from tcc_fem.laws.properties import Orthotropic
from tcc_fem.laws.surfaces import Summits, Surface

# What each summit value follows from: the arguments of the function of that name in `surfaces`.
_MOMENTS_FOR = {
    "summit_deviation": ("roughness", "slope", "curvature_variance"),
    "summit_density": ("slope", "curvature_variance"),
    "summit_radius": ("curvature_variance",),
}
#: The values of a material that are functions of temperature.
THERMAL_KEYS = ("conductivity", "density", "specific_heat")
_ANY_TEMPERATURE = 300.0


class MissingInput(InputError):
    """A law lacks one of its inputs."""


@contextmanager
def inputs_of(subject: str) -> Iterator[None]:
    """Name the law that is tried in this block, if it lacks an input."""
    try:
        yield
    except MissingInput as error:
        raise InputError(f"{subject} {error}.") from error


@dataclass(frozen=True)
class Pair:
    """The combined values of a joint's two sides. Asking for one that was not given raises an error that names it.

    Attributes:
        surfaces: The two faces.
        materials: The two solids.
        given_hardness: Replaces that of the materials.
        truncation: The height of the tallest peaks, in units of the roughness.
        projected_area: Whether Vickers hardness is converted to the projected area, by 0.9272.
        modulus_factor: Multiplies E′.
        spot_hardness: Whether a Vickers hardness is read at the mean spot's own size.
    """

    surfaces: tuple[Surface, Surface] = (Surface(), Surface())
    materials: tuple[Material, Material] = (Material(), Material())
    given_hardness: Hardness | None = None
    truncation: float | None = None
    projected_area: bool = False
    modulus_factor: float = 1.0
    spot_hardness: bool = False

    def surface_value(self, side: int, key: str) -> float:
        """One value of one face; `side` is 0 or 1."""
        if (value := getattr(self.surfaces[side], key)) is None:
            raise MissingInput(f"needs '{key}' in surfaces, for side {side + 1}")
        return value

    def material_value(self, side: int, key: str) -> Any:
        """One value of one solid; `side` is 0 or 1."""
        if (value := getattr(self.materials[side], key)) is None:
            name = self.materials[side].name
            raise MissingInput(f"needs '{key}' in the material of side {side + 1}" + (f" ({name})" if name else ""))
        return value

    def has(self, *names: str) -> bool:
        """Whether all these combined values are known."""
        try:
            for name in names:
                getattr(self, name)
        except MissingInput:
            return False
        return True

    def _sum(self, key: str, power: int) -> float:
        total = sum(self.surface_value(side, key) ** power for side in (0, 1))
        if total == 0:
            raise MissingInput(f"needs a '{key}' above zero on at least one side")
        return total ** (1 / power)

    @cached_property
    def roughness(self) -> float:
        """σ = √(σ₁² + σ₂²)."""
        return self._sum("roughness", 2)

    @cached_property
    def slope(self) -> float:
        """m = √(m₁² + m₂²)."""
        return self._sum("slope", 2)

    @property
    def curvature_variance(self) -> float:
        """The sum of the two m₄."""
        return self._sum("curvature_variance", 1)

    @property
    def bandwidth(self) -> float:
        """α = σ²m₄/m₂²."""
        return surfaces.bandwidth(self.roughness, self.slope, self.curvature_variance)

    @property
    def summits(self) -> Summits:
        """The summits of the equivalent surface."""
        sigma = self.roughness
        m = self.slope
        m4 = self.curvature_variance
        deviation = surfaces.summit_deviation(sigma, m, m4)
        return Summits(surfaces.summit_density(m, m4), surfaces.summit_radius(m4), deviation)

    def summit_value(self, side: int, key: str) -> float:
        """One face's "summit_density", "summit_radius" or "summit_deviation": as given, or else from its moments."""
        face = self.surfaces[side]
        if (value := getattr(face, key)) is not None:
            return value
        needs = _MOMENTS_FOR[key]
        if not all(getattr(face, name) for name in needs):
            raise MissingInput(f"needs '{key}' in surfaces, for side {side + 1}, or else its {', '.join(needs)}")
        return getattr(surfaces, key)(*(getattr(face, name) for name in needs))

    @cached_property
    def modulus(self) -> float:
        """E′ = 1/Σ(1 − νᵢ²)/Eᵢ."""
        sides = [(self.material_value(i, "youngs_modulus"), self.material_value(i, "poisson_ratio")) for i in (0, 1)]
        return self.modulus_factor / sum((1 - nu**2) / E for E, nu in sides)

    @cached_property
    def hardnesses(self) -> list[Hardness]:
        """The hardnesses that are known; the softer one governs."""
        known = [self.given_hardness] if self.given_hardness else [solid.hardness for solid in self.materials]
        if not any(known):
            raise MissingInput("needs 'hardness' in the material of the softer side")
        return list(dict.fromkeys(hardness for hardness in known if hardness))

    def plastic_pressure(self, pressure: ArrayLike, *, summits: bool = False) -> Array:
        """P/H of the softer solid; `summits` selects the Greenwood-Williamson form of a Vickers hardness."""
        ratios = []
        for hardness in self.hardnesses:
            load = np.asarray(pressure, dtype=float)
            if summits and isinstance(hardness, VickersHardness):
                ratios.append(hardness.summit_relative_pressure(load, self.roughness, self.slope, self.bandwidth))
                continue
            if self.projected_area and isinstance(hardness, VickersHardness):
                load = PROJECTED_AREA * load
            if self.spot_hardness and isinstance(hardness, VickersHardness):
                ratios.append(area_by_spot_size(hardness, load, self.roughness, self.slope, self.truncation))
                continue
            ratios.append(hardness.relative_pressure(load, self.roughness, self.slope))
        return np.maximum(ratios[0], ratios[-1])

    def elastic_pressure(self, pressure: ArrayLike) -> Array:
        """P/Hₑ = √2 P/(E′m)."""
        return math.sqrt(2) / (self.modulus * self.slope) * np.asarray(pressure, dtype=float)

    def hardness(self, pressure: ArrayLike) -> Array:
        """The effective microhardness at this pressure, in Pa."""
        load = np.maximum(pressure, 1e-6)
        return load / self.plastic_pressure(load)

    def plasticity_index(self, pressure: ArrayLike) -> Array:
        """Mikic's index H/(E′m): asperities are plastic below 0.33, and elastic above 3."""
        return self.hardness(pressure) / (self.modulus * self.slope)

    def conductivity(
        self, side: int, T: Value, normal: Value, *, position: Value = None, algebra: Algebra = ARRAYS
    ) -> Value:
        """One solid's conductivity along the normal. It stays positive at the wild temperatures of an iteration."""
        k = self.material_value(side, "conductivity")
        if not isinstance(k, Orthotropic):
            return algebra.maximum(algebra.property_at(k, T), 1e-30)
        if normal is None:
            raise InputError(f"The conductivity of side {side + 1} is orthotropic, so the joint needs its 'normal'.")
        return algebra.maximum(algebra.along(k, normal, T, position), 1e-30)

    def effusivity(
        self, side: int, T: Value, normal: Value, *, position: Value = None, algebra: Algebra = ARRAYS
    ) -> Value:
        """C = √(kρc) of one solid, in W √s/(m² K)."""
        conductivity = self.conductivity(side, T, normal, position=position, algebra=algebra)
        density = algebra.property_at(self.material_value(side, "density"), T)
        specific_heat = algebra.property_at(self.material_value(side, "specific_heat"), T)
        return _effusivity(conductivity, density, specific_heat, algebra)

    def solid_at(
        self, side: int, normal: Value, position: Value, algebra: Algebra
    ) -> Callable[[Value], tuple[Value, Value]]:
        """One solid's `conductivity` and `effusivity` as a function of T, in which constants take no time."""
        k, *capacity = (self.material_value(side, key) for key in THERMAL_KEYS)
        density, specific_heat = capacity
        conductivity = partial(self.conductivity, side, normal=normal, position=position, algebra=algebra)
        fixed_k = conductivity(_ANY_TEMPERATURE) if k.is_constant else None
        fixed_density, fixed_heat = (float(each(0.0)) if each.is_constant else None for each in capacity)

        def at(T: Value) -> tuple[Value, Value]:
            own_k = conductivity(T) if fixed_k is None else fixed_k
            own_density = algebra.property_at(density, T) if fixed_density is None else fixed_density
            own_heat = algebra.property_at(specific_heat, T) if fixed_heat is None else fixed_heat
            return own_k, _effusivity(own_k, own_density, own_heat, algebra)

        return at


def _effusivity(conductivity: Value, density: Value, specific_heat: Value, algebra: Algebra) -> Value:
    return algebra.sqrt(conductivity * algebra.maximum(density * specific_heat, 1e-30))
