"""Heat that crosses between the spots, through gas or grease."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Real

import numpy as np

from tcc_fem.errors import InputError, suggest
from tcc_fem.laws import gases
from tcc_fem.laws.algebra import ARRAYS, Algebra, Value
from tcc_fem.laws.asperities import Asperities
from tcc_fem.laws.checks import Array, Keys, Mask, both_sides, from_keys, number, positive, store
from tcc_fem.laws.models.gaussian import YOVANOVICH
from tcc_fem.laws.pair import inputs_of
from tcc_fem.laws.paths.path import Conductance, LawDescription, Load, Path, description
from tcc_fem.laws.paths.shell import Shell
from tcc_fem.laws.properties import Constant, Property, PropertyLike, as_property, is_outside
from tcc_fem.laws.review import LawWarning, Points, about

#: The values of `GasGap.model`.
GAP_MODELS = ("simple", "gaussian")
#: No gap is narrower than this, in m, so that perfectly smooth faces still have a finite h.
NARROWEST = 1e-9
#: The temperatures, in K, at which the built-in accommodation coefficients are typical.
ACCOMMODATION_RANGE = (200.0, 500.0)
# Below this share of the gap's resistance, a temperature jump that is out by half moves h by less than an eighth.
_NOTABLE_JUMP = 0.25


@dataclass(frozen=True, init=False)
class GasGap:
    """Gas between the faces, from vacuum to full pressure.

    Attributes:
        gas: A built-in gas, or one of CoolProp's. None needs `conductivity` and `jump_distance`.
        pressure: The gas's own absolute pressure, in Pa; zero is vacuum.
        accommodation: The coefficient of each face. By default, a typical value for a built-in gas.
        model: "simple" puts the faces at their mean separation; "gaussian" averages over their heights.
        conductivity: Replaces the gas's own, in W/(m K).
        jump_distance: Replaces M = αβΛ, in m.
        has_typical_accommodation: Whether the jump rests on the gas's built-in coefficient.
        correction: A factor on h, as `with_law_error` sets it.
    """

    gas: gases.Gas | None
    pressure: float
    accommodation: tuple[float, float] | None
    model: str
    conductivity: Property | None
    jump_distance: float | None
    has_typical_accommodation: bool = field(init=False, compare=False)
    correction: float = field(init=False, default=1.0)

    def __init__(
        self,
        gas: str | gases.Gas | None = None,
        pressure: float = 101325.0,
        accommodation: float | Sequence[float] | None = None,
        model: str = "simple",
        conductivity: PropertyLike | None = None,
        jump_distance: float | None = None,
    ) -> None:
        if model not in GAP_MODELS:
            raise InputError(f"There is no gap model '{model}'. {suggest(str(model), GAP_MODELS)}")
        if not isinstance(gas, str | gases.Gas) and (gas is not None or conductivity is None or jump_distance is None):
            raise InputError("gap needs the name of a 'gas', or else both 'conductivity' and 'jump_distance'.")
        fluid = gases.gas(gas) if isinstance(gas, str) else gas
        store(self, has_typical_accommodation=accommodation is None and jump_distance is None)
        if accommodation is None and fluid and jump_distance is None:
            if fluid.accommodation is None:
                raise InputError(f"gap needs 'accommodation' for {fluid.name}: a value from 0 to 1 for each side.")
            accommodation = fluid.accommodation
        if accommodation is not None:
            accommodation = tuple(positive("accommodation", a, 1) for a in both_sides("accommodation", accommodation))
        store(
            self,
            gas=fluid,
            pressure=number("The gas's absolute pressure", pressure, 0),
            accommodation=accommodation,
            model=model,
            conductivity=None if conductivity is None else as_property("The gap's conductivity", conductivity),
            jump_distance=None if jump_distance is None else positive("jump_distance", jump_distance),
        )

    @property
    def depends_on_temperature(self) -> bool:
        """Whether h may change with temperature."""
        fixed = self.conductivity is not None and self.conductivity.is_constant and self.jump_distance is not None
        return self.pressure > 0 and not fixed

    def corrected(self, factor: float) -> "GasGap":
        """This gap with its h multiplied by a factor, in place of any earlier one."""
        other = copy(self)
        store(other, correction=positive("correction", factor))
        return other

    @cached_property
    def accommodation_sum(self) -> float:
        """α = Σ(2 − αᵢ)/αᵢ (Yovanovich 1981, Eq. 25)."""
        return sum((2 - a) / a for a in self.accommodation or ())

    def jump(self, T: Value, *, algebra: Algebra = ARRAYS) -> Value:
        """M = αβΛ: the extra width that stands for the temperature jumps at the walls, in m."""
        return self._properties(T, algebra)[1]

    def _properties(self, T: Value, algebra: Algebra) -> tuple[Value, Value]:
        """k and M: as they are given, or else the gas's own."""
        k = jump = 0.0
        if self.gas is not None and (self.conductivity is None or self.jump_distance is None):
            k, jump = self.gas.in_a_gap(T, max(self.pressure, 1e-100), algebra=algebra)
            jump = self.accommodation_sum * jump
        if self.conductivity is not None:
            k = algebra.maximum(algebra.property_at(self.conductivity, T), 0.0)
        if self.jump_distance is not None:
            jump = algebra.property_at(Constant(self.jump_distance), T)
        return k, jump

    @property
    def _jump_share(self) -> float:
        """Side 1's share of M. A given jump distance is shared equally."""
        if self.jump_distance is not None or self.accommodation is None:
            return 0.5
        return (2 / self.accommodation[0] - 1) / self.accommodation_sum

    def conductance(
        self, width: Value, roughness: float, T: Value, shell: Shell | None = None, *, algebra: Algebra = ARRAYS
    ) -> Value:
        """h across faces whose mean planes are `width` apart, with the gas at T, in W/(m² K) of side 1's area."""
        if self.pressure == 0:
            return np.zeros(np.broadcast_shapes(np.shape(width), np.shape(T)))
        k, jump = self._properties(T, algebra)
        if self.correction != 1:
            k = self.correction * k
        if shell is not None:
            # The flat gap of the same resistance. Each wall's jump acts on that wall's own area.
            k = k / shell.resistance_ratio
            jump = jump * (self._jump_share + (1 - self._jump_share) / shell.area_ratio) / shell.resistance_ratio
        if self.model == "gaussian" and roughness > 0:
            # Past its peak the integral falls, by about the share of the area in contact. It is held there.
            jump = jump / roughness
            width = algebra.maximum(width / roughness, algebra.peak_gap_width(jump))
            return k / roughness * algebra.mean_inverse_gap(width, jump)
        return k / (width + jump)

    def violations(self, T: Array) -> dict[str, Mask]:
        """Each warning that it can give, and the points at which it does, at mean temperatures T in K."""
        if self.gas is None or self.pressure == 0 or not self.depends_on_temperature:
            return {}
        name = self.gas.name
        low, high = self.gas.valid_range
        dew = self.gas.dew_point(self.pressure)
        held = f"the properties of {name} are held at their end values outside {low:g} to {high:g} K"
        condenses = f"{name} at {self.pressure:g} Pa condenses below about {dew:.0f} K"
        dense = f"{name} is so dense that its conductivity is uncertain (give the gap's conductivity)"
        is_dense = (self.gas.density_factor(T, self.pressure) > 1.1) & (self.conductivity is None)
        return {held: is_outside((low, high), T), condenses: dew > T, dense: is_dense}

    def describe(self) -> dict[str, str]:
        """The law, its equation and its source."""
        text = f"{self.gas.name} at {self.pressure:g} Pa" if self.gas else "gas"
        if self.accommodation and self.jump_distance is None:
            text += ", accommodation {:g} and {:g}".format(*self.accommodation)
        if self.model == "gaussian":
            equation = "h = k/(σ√(2π)) ∫₀^∞ exp(−(u − Y/σ)²/2)/(u + αβΛ/σ) du"
            return {"model": f"{text}, gaussian", "equation": equation, "source": f"{YOVANOVICH}, Eq. 29, averaged"}
        return {"model": text, "equation": "h = k/(Y + αβΛ)", "source": f"{YOVANOVICH}, Eq. 29"}


@dataclass(frozen=True, init=False)
class Grease:
    """Grease or a liquid that wets both faces, with its conductivity in W/(m K)."""

    conductivity: Property

    def __init__(self, conductivity: PropertyLike) -> None:
        store(self, conductivity=as_property("The gap's conductivity", conductivity))

    @property
    def depends_on_temperature(self) -> bool:
        """Whether h may change with temperature."""
        return not self.conductivity.is_constant

    def conductance(
        self, width: Value, roughness: float, T: Value, shell: Shell | None = None, *, algebra: Algebra = ARRAYS
    ) -> Value:
        """h across faces whose mean planes are `width` apart, with the grease at T, in W/(m² K) of side 1's area."""
        if shell is not None:
            width = width * shell.resistance_ratio
        return algebra.maximum(algebra.property_at(self.conductivity, T), 0.0) / width

    def violations(self, T: Array) -> dict[str, Mask]:
        """Each warning that it can give, and the points at which it does, at mean temperatures T in K."""
        if self.conductivity.valid_range is None:
            return {}
        low, high = self.conductivity.valid_range
        return {f"the gap's conductivity is used outside {low:g} to {high:g} K": is_outside((low, high), T)}

    def describe(self) -> dict[str, str]:
        """The law, its equation and its source."""
        return {"model": "grease", "equation": "h = k/Y", "source": f"{YOVANOVICH}, Eq. 36"}


Gap = GasGap | Grease
type GapLike = Gap | str | Keys


def as_gap(value: GapLike | None) -> Gap | None:
    """A gap from the name of a gas or from the keys of a case file; vacuum is None."""
    if value is None or isinstance(value, Gap):
        return value
    if isinstance(value, str):
        value = {"gas": value}
    if not isinstance(value, Mapping):
        raise InputError(f"gap must be a gas's name, a GasGap, a Grease or a dict of their keys, not {value!r}.")
    if value == {"gas": "vacuum"}:
        return None
    return Grease(value["conductivity"]) if set(value) == {"conductivity"} else from_keys("gap", GasGap, value)


class GapPath(Path):
    """Heat through the gas or grease, in a gap as wide as the asperities and the clearance make it."""

    name = "gap"

    def __init__(self, gap: Gap, asperities: Asperities) -> None:
        self.gap = gap
        self.asperities = asperities
        self.needs_pressure = asperities.yields
        self.depends_on_temperature = gap.depends_on_temperature

    def at(self, load: Load) -> Conductance:
        if isinstance(self.gap, GasGap) and self.gap.pressure == 0:
            return lambda faces: 0.0
        width = self._width(load)
        roughness = self.asperities.roughness
        return lambda faces: self.gap.conductance(width, roughness, faces.mean, load.shell, algebra=load.algebra)

    def _separation(self, pressure: Array) -> Array:
        return ARRAYS.of_pressure(self.asperities.separation, pressure)

    def _width(self, load: Load) -> Value:
        """The distance between the mean planes, in m."""
        algebra = load.algebra
        if not self.asperities.roughness and isinstance(load.clearance, Real) and load.clearance <= 0:
            raise InputError("The gap has no width. Give the 'roughness' of the surfaces, or a 'clearance'.")
        apart = self.asperities.touching_separation
        if self.asperities.roughness and self.asperities.yields and load.peak_pressure is not None:
            with inputs_of("A gap between faces that unload"):
                apart = self.asperities.unloaded_separation(load.pressure, load.peak_pressure, algebra)
        elif self.asperities.roughness and self.asperities.yields:
            pressed = algebra.of_pressure(self.asperities.separation, load.pressure)
            apart = load.where_closed(algebra.minimum(pressed, apart), apart)
        return algebra.maximum(apart + algebra.maximum(load.clearance, 0.0), NARROWEST)

    def warnings(self, points: Points) -> dict[str, LawWarning]:
        violations = self._accommodation_violations(points) | self.gap.violations(points.mean_temperature)
        found = about(self.name, violations, is_of_data=True)
        if not self.asperities.roughness:
            message = "the gap has no width (give the surfaces' roughness, or a clearance)"
            found[message] = LawWarning(points.clearance <= 0, "any")
        elif points.needs_pressure and self._separation(np.array(1e9)) >= self.asperities.touching_separation:
            message = "the gap stays at its unloaded width (give the surfaces' slope and a hardness)"
            found[message] = LawWarning(points.closed, "any")
        return found

    def _accommodation_violations(self, points: Points) -> dict[str, Mask]:
        """The points at which a built-in accommodation coefficient is out of its range, and matters."""
        gap = self.gap
        if not (isinstance(gap, GasGap) and gap.gas and gap.has_typical_accommodation and gap.pressure > 0):
            return {}
        jump = gap.jump(points.mean_temperature)
        clearance = np.where(np.isinf(points.clearance), 0, np.maximum(points.clearance, 0))
        width = self._separation(points.pressure) + clearance
        matters = (width > 0) & (jump > _NOTABLE_JUMP * (width + jump))
        outside = is_outside(ACCOMMODATION_RANGE, points.T1) | is_outside(ACCOMMODATION_RANGE, points.T2)
        low, high = ACCOMMODATION_RANGE
        message = f"the accommodation of {gap.gas.name} is typical only from {low:g} to {high:g} K"
        return {f"{message} (give 'accommodation')": outside & matters}

    def describe(self) -> list[LawDescription]:
        valid = ""
        if isinstance(self.gap, GasGap) and self.gap.gas:
            valid = "{:g} to {:g} K".format(*self.gap.gas.valid_range)
        return [description(self.name, **self.gap.describe(), valid=valid)]
