"""Faces that rub: the conductance of their spots, and their frictional heat with its partition."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np

from tcc_fem.errors import InputError, suggest
from tcc_fem.laws.algebra import Value
from tcc_fem.laws.checks import Array, Keys, from_keys, number, numbers, store
from tcc_fem.laws.faults import require_finite
from tcc_fem.laws.models.liu_barber import LIU_BARBER, Rubbing
from tcc_fem.laws.pair import THERMAL_KEYS, Pair, inputs_of
from tcc_fem.laws.paths.path import Conductance, Faces, LawDescription, Load, Path, description
from tcc_fem.laws.properties import Constant, Polynomial, Property, PropertyLike, Table, is_outside
from tcc_fem.laws.review import LawWarning, Points, about, outside, varies
from tcc_fem.laws.tables import FrictionTable, reads_temperature

#: The values of `Sliding.model`.
SLIDING_MODELS = ("liu-barber", "liu-barber-linear", "none")


@dataclass(frozen=True, kw_only=True)
class Sliding:
    """Faces that rub, and make the heat μPV.

    Attributes:
        friction: μ: a number, a `FrictionTable`, or `f(pressure, temperature, speed)`.
        speed: In m/s. Leave it out if the speed is given with each evaluation.
        model: "liu-barber", "liu-barber-linear" or "none". The default is "liu-barber", unless the user gives
            a conductance, or a partition together with a static law.
        partition: Side 1's share of the heat. By default C₁/(C₁ + C₂), with C = √(kρc).
        kinematic_correction: Multiply h by 3^¼ (the paper's Appendix 1).
        wear: Archard's K in 1/Pa, by which a face loses depth at the rate K P V. It is a pair, for side 1 and side 2,
            or one value for both. Each is a number, or a `Table` or `Polynomial` of that face's temperature.
    """

    friction: float | FrictionTable | Callable[..., Value]
    speed: float | None = None
    model: str | None = None
    partition: float | None = None
    kinematic_correction: bool = False
    wear: PropertyLike | Sequence[PropertyLike] | None = None

    def __post_init__(self) -> None:
        if isinstance(self.friction, Mapping):
            store(self, friction=from_keys("friction", FrictionTable, self.friction))
        elif not callable(self.friction):
            store(self, friction=number("friction", self.friction, 0))
        if self.speed is not None:
            store(self, speed=number("speed", self.speed))
        if self.partition is not None:
            store(self, partition=number("partition", self.partition, 0, 1))
        if self.wear is not None:
            sides = self.wear if isinstance(self.wear, Sequence | np.ndarray) else [self.wear] * 2
            if len(sides) != 2:
                raise InputError(f"wear must be Archard's K for each side, such as (0, 1e-14), not {self.wear!r}.")
            store(self, wear=tuple(map(_wear_coefficient, sides)))
        if self.model is not None and self.model not in SLIDING_MODELS:
            raise InputError(f"There is no sliding model '{self.model}'. {suggest(str(self.model), SLIDING_MODELS)}")

    @property
    def has_law(self) -> bool:
        """Whether the conductance comes from the surfaces."""
        return self.model != "none"

    @property
    def wear_coefficients(self) -> tuple[Property, Property]:
        """Archard's K of side 1 and side 2, in 1/Pa."""
        return cast("tuple[Property, Property]", self.wear or (Constant(0.0), Constant(0.0)))

    def wears(self, side: int) -> bool:
        """Whether side 0 or 1 has a K above zero."""
        K = self.wear_coefficients[side]
        return not K.is_constant or bool(K(0.0) > 0)

    def wear_at(self, T1: Array, T2: Array) -> tuple[Array, Array]:
        """Archard's K of each side in 1/Pa, at its face's temperature in K. A polynomial is cut off at zero."""
        first, second = self.wear_coefficients
        return np.maximum(first(T1), 0.0), np.maximum(second(T2), 0.0)

    def rubbing(self, pair: Pair) -> Rubbing:
        """The model's summits for these two sides."""
        linear = self.model == "liu-barber-linear"
        return Rubbing(pair, linear=linear, kinematic_correction=self.kinematic_correction)

    def describe(self) -> dict[str, str]:
        """The law, its equation and its source."""
        heat = "q = μPV, f = " + ("C₁/(C₁ + C₂)" if self.partition is None else f"{self.partition:g}")
        if not self.has_law:
            source = f"{LIU_BARBER}, Eq. 32" if self.partition is None else "given by the user"
            return {"model": "frictional heat", "equation": heat, "source": source}
        if self.model == "liu-barber-linear":
            equation = "h = 4.26 C₁C₂/(C₁ + C₂) √(R₁R₂V) P/(E′(R₁ + R₂)^¾ s^¾)"
            where = "Eq. 42"
        else:
            equation = "h ∝ C₁C₂/(C₁ + C₂) √V I_c(ĥ₀), P ∝ E′ I_f(ĥ₀)"
            where = "Eqs. 31 and 34"
        if self.kinematic_correction:
            equation += ", times 3^¼"
        return {"model": str(self.model), "equation": f"{equation}; {heat}", "source": f"{LIU_BARBER}, {where}"}


def _wear_coefficient(value: PropertyLike) -> Property:
    if isinstance(value, Mapping):
        if set(value) != {"table"} or (rows := numbers("wear", value["table"])).shape[1:] != (2,):
            raise InputError("wear must be a number, a Table or a Polynomial, or {'table': [[T, K], …]}.")
        value = Table(rows[:, 0].tolist(), rows[:, 1].tolist())
    if not isinstance(value, Property):
        return Constant(number("wear", value, 0))
    if not isinstance(value, Polynomial) or value.is_constant:
        number("wear", min(value.values) if isinstance(value, Table) else float(value(0.0)), 0)
    return value


type SlidingLike = Sliding | Keys


def as_sliding(value: SlidingLike | None) -> Sliding | None:
    """Sliding from the keys of a case file."""
    if value is None or isinstance(value, Sliding):
        return value
    if isinstance(value, Mapping):
        return from_keys("sliding", Sliding, value)
    raise InputError(f"sliding must be a Sliding, or a dict such as {{'speed': 2, 'friction': 0.3}}, not {value!r}.")


class SlidingPath(Path):
    """All the spots of faces that rub: those at rest, which are the path `static`, blended with those that slide.

    It also sets the results "sliding", "partition", "frictional_flux" and "flash_temperature_rise". A missing input is
    named when it is made.
    """

    name = "solid"
    needs_pressure = True

    def __init__(self, sliding: Sliding, pair: Pair, static: Path | None) -> None:
        self.sliding = sliding
        self.pair = pair
        self.parts = (static,) if static else ()
        self.rubbing = None
        if sliding.has_law:
            with inputs_of(f"The sliding model '{sliding.model}'"):
                self.rubbing = sliding.rubbing(pair)
            self.material_keys = (*THERMAL_KEYS, "youngs_modulus")
        elif sliding.partition is None:
            self.material_keys = THERMAL_KEYS
        with inputs_of("Sliding" if sliding.has_law else "Sliding with no 'partition'"):
            self.depends_on_temperature = varies(pair, self.material_keys) or reads_temperature(sliding.friction)

    def at(self, load: Load) -> Conductance:
        static = self.parts[0].prepared(load) if self.parts else lambda faces: 0.0
        if self.rubbing:
            return self._by_law(self.rubbing, load, static)
        solids = self._solids(load) if self.sliding.partition is None else None

        def conductance(faces: Faces) -> Value:
            partition = self.sliding.partition
            if solids is not None:
                (_, C1), (_, C2) = solids(faces)
                partition = C1 / (C1 + C2)
            faces.results["partition"] = partition
            faces.results["frictional_flux"] = self._friction(load, faces) * load.pressure * load.speed
            return static(faces)

        return conductance

    def _by_law(self, rubbing: Rubbing, load: Load, static: Conductance) -> Conductance:
        algebra = load.algebra
        root_speed = algebra.sqrt(load.speed)
        factor = load.where_closed(algebra.of_pressure(rubbing.conductance_factor, load.pressure)) * root_speed
        # No form needs the flash temperature, and its fit would only add to the expressions' error.
        flash = 0.0 if algebra.is_symbolic else rubbing.flash_rise(load.pressure, root_speed)
        solids = self._solids(load)
        power = load.pressure * load.speed

        def conductance(faces: Faces) -> Value:
            at_rest = static(faces)
            friction = self._friction(load, faces)
            (k1, C1), (k2, C2) = solids(faces)
            both = C1 + C2
            first_share = C1 / both
            moving = factor * first_share * C2
            solid = algebra.hypot(at_rest, moving)
            partition = self.sliding.partition
            if partition is None:
                partition = first_share
                if self.parts:
                    # Spots at rest share the heat by conductivity, and sliding ones by effusivity.
                    weight = (at_rest / algebra.maximum(solid, 1e-300)) ** 2
                    partition = partition + weight * (k1 / (k1 + k2) - partition)
            faces.results["sliding"] = moving
            faces.results["partition"] = partition
            faces.results["frictional_flux"] = friction * power
            faces.results["flash_temperature_rise"] = flash * friction / both
            return solid

        return conductance

    def _friction(self, load: Load, faces: Faces) -> Value:
        """μ at the closed points, and zero at the open ones."""
        friction = self.sliding.friction
        if not callable(friction):
            return load.where_closed(friction)
        at = {"pressure": load.pressure, "temperature": faces.mean, "speed": load.speed}
        if isinstance(friction, FrictionTable):
            return load.where_closed(load.algebra.table(friction, **at))
        return load.algebra.call("The friction function", friction, list(at.values()), load.closed)

    def _solids(self, load: Load) -> Callable[[Faces], tuple[tuple[Value, Value], ...]]:
        """Gives the conductivity and the effusivity of each side."""
        first, second = (self.pair.solid_at(side, load.normal, load.position, load.algebra) for side in (0, 1))
        return lambda faces: (first(faces.T1), second(faces.T2))

    def flash_exceedance(self, rise: Array, load: Load, faces: Faces) -> Array:
        """The share of collisions whose flash rises more than `rise` kelvin above the face."""
        assert self.rubbing is not None
        (_, C1), (_, C2) = self._solids(load)(faces)
        heating = self._friction(load, faces) * np.sqrt(load.speed) / (C1 + C2)
        share = self.rubbing.flash_exceedance(load.pressure, heating, rise)
        require_finite(frictional_heat=heating, flash_exceedance=share)
        return share

    def warnings(self, points: Points) -> dict[str, LawWarning]:
        found: dict[str, LawWarning] = {}
        rubs = points.closed & (points.speed > 0)
        if isinstance(self.sliding.friction, FrictionTable):
            at = {"pressure": points.pressure, "temperature": points.mean_temperature, "speed": points.speed}
            found |= about("friction", self.sliding.friction.violations(rubs, **at))
        for side, K in enumerate(self.sliding.wear_coefficients):
            if K.valid_range is not None:
                low, high = K.valid_range
                message = f"the wear of side {side + 1} is known only from {low:.5g} to {high:.5g} K"
                found[message] = LawWarning(rubs & is_outside(K.valid_range, points.temperature(side)), "any")
        if self.rubbing:
            for limits in self.rubbing.ranges:
                found |= outside(limits, str(self.sliding.model), "sliding", points.pressure, self.pair, rubs)
            if not self.parts:
                message = "the faces are at rest, where the sliding model gives no h (add a 'contact' model)"
                found[message] = LawWarning(points.closed & ~rubs, "area")
        elif not self.parts:
            message = "no heat is conducted through the spots (give a 'conductance', which may be 0)"
            found[message] = LawWarning(points.closed, "any")
        return found

    def describe(self) -> list[LawDescription]:
        laws = [description("sliding", **self.sliding.describe())]
        if self.rubbing and self.parts:
            laws.append(description("blend", "static and sliding", "h = √(h_static² + h_sliding²)", "our own"))
        if self.sliding.wear is not None:
            laws.append(description("wear", "archard", "dw/dt = K P V", "Archard's law, with K given by the user"))
        return laws
