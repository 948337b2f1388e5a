"""Heat that crosses between the spots: through gas or grease, and by radiation."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tcc_fem.errors import InputError, suggest
from tcc_fem.laws import gases
from tcc_fem.laws.checks import Array, both_sides, from_keys, number, positive, store
from tcc_fem.laws.gaussian import YOVANOVICH
from tcc_fem.laws.integrals import mean_inverse_gap, peak_gap_width
from tcc_fem.laws.properties import Property, as_property, is_outside
from tcc_fem.laws.shell import Shell

STEFAN_BOLTZMANN = 5.670374419e-8
GAP_MODELS = ("simple", "gaussian")
#: No gap is narrower than this, in m, so that perfectly smooth faces still have a finite h.
NARROWEST = 1e-9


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
    """

    gas: gases.Gas | None
    pressure: float
    accommodation: tuple[float, float] | None
    model: str
    conductivity: Property | None
    jump_distance: float | None
    has_typical_accommodation: bool = field(init=False, compare=False)

    def __init__(
        self,
        gas: str | gases.Gas | None = None,
        pressure: float = 101325.0,
        accommodation: Any = None,
        model: str = "simple",
        conductivity: Any = None,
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

    @property
    def accommodation_sum(self) -> float:
        """α = Σ(2 − αᵢ)/αᵢ (Yovanovich 1981, Eq. 25)."""
        return sum((2 - a) / a for a in self.accommodation or ())

    def jump(self, T: Array) -> Array:
        """M = αβΛ: the extra width that stands for the temperature jumps at the walls, in m."""
        if self.jump_distance is not None or self.gas is None:
            return np.full(np.shape(T), self.jump_distance)
        return self.accommodation_sum * self.gas.jump_factor(T) * self.gas.mean_free_path(T, max(self.pressure, 1e-100))

    @property
    def _jump_share(self) -> float:
        """Side 1's share of M. A given jump distance is shared equally."""
        if self.jump_distance is not None or self.accommodation is None:
            return 0.5
        return (2 / self.accommodation[0] - 1) / self.accommodation_sum

    def conductance(self, width: Array, roughness: float, T: Array, shell: Shell | None = None) -> Array:
        """h across faces whose mean planes are `width` apart, with the gas at T, for each m² of side 1."""
        if self.pressure == 0:
            return np.zeros(np.broadcast_shapes(np.shape(width), np.shape(T)))
        if self.conductivity is not None:
            k = np.maximum(self.conductivity(T), 0)
        else:
            assert self.gas is not None
            k = self.gas.conductivity(T, self.pressure)
        jump = self.jump(T)
        if shell is not None:
            # The flat gap of the same resistance. Each wall's jump acts on that wall's own area.
            k = k / shell.resistance_ratio
            jump = jump * (self._jump_share + (1 - self._jump_share) / shell.area_ratio) / shell.resistance_ratio
        if self.model == "gaussian" and roughness > 0:
            # Past its peak the integral falls, by about the share of the area in contact. It is held there.
            jump = jump / roughness
            return k / roughness * mean_inverse_gap(np.maximum(width / roughness, peak_gap_width(jump)), jump)
        return k / (width + jump)

    def violations(self, T: Array) -> dict[str, NDArray[np.bool_]]:
        """Messages, and the points to which they apply."""
        if self.gas is None or self.pressure == 0 or not self.depends_on_temperature:
            return {}
        name = self.gas.name
        (low, high) = self.gas.valid_range
        dew = self.gas.dew_point(self.pressure)
        return {
            f"the properties of {name} are held at their end values outside {low:g} to {high:g} K": is_outside(
                (low, high), T
            ),
            f"{name} at {self.pressure:g} Pa condenses below about {dew:.0f} K": dew > T,
            f"{name} is so dense that its conductivity is uncertain (give the gap's conductivity)": (
                (self.gas.density_factor(T, self.pressure) > 1.1) & (self.conductivity is None)
            ),
        }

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

    def __init__(self, conductivity: Any) -> None:
        store(self, conductivity=as_property("The gap's conductivity", conductivity))

    @property
    def depends_on_temperature(self) -> bool:
        """Whether h may change with temperature."""
        return not self.conductivity.is_constant

    def conductance(self, width: Array, roughness: float, T: Array, shell: Shell | None = None) -> Array:
        """h across faces whose mean planes are `width` apart, with the grease at T, for each m² of side 1."""
        if shell is not None:
            width = width * shell.resistance_ratio
        return np.maximum(self.conductivity(T), 0) / width

    def violations(self, T: Array) -> dict[str, NDArray[np.bool_]]:
        """Messages, and the points to which they apply."""
        if self.conductivity.valid_range is None:
            return {}
        low, high = self.conductivity.valid_range
        return {f"the gap's conductivity is used outside {low:g} to {high:g} K": is_outside((low, high), T)}

    def describe(self) -> dict[str, str]:
        """The law, its equation and its source."""
        return {"model": "grease", "equation": "h = k/Y", "source": f"{YOVANOVICH}, Eq. 36"}


@dataclass(frozen=True, init=False)
class Radiation:
    """Radiation between two close, grey faces, with the emissivity of each."""

    emissivity: tuple[float, float]

    def __init__(self, emissivity: Any) -> None:
        store(self, emissivity=tuple(number("emissivity", e, 0, 1) for e in both_sides("emissivity", emissivity)))

    @property
    def exchange_factor(self) -> float:
        """1/(1/ε₁ + 1/ε₂ − 1)."""
        a, b = self.emissivity
        return a * b / (a + b - a * b) if a * b else 0.0

    def _concentric_factor(self, area_ratio: Array) -> Array | float:
        """The exchange factor on side 1's area: the resistances of the two faces and of the space, in series."""
        a, b = self.emissivity
        if not a * b:
            return 0.0
        # All that leaves the smaller face reaches the larger.
        return 1 / ((1 - a) / a + 1 / np.minimum(area_ratio, 1) + (1 - b) / b / area_ratio)

    def conductance(self, T1: Array, T2: Array, shell: Shell | None = None) -> Array:
        """The radiated flux over T₁ − T₂, for each m² of side 1."""
        factor = self.exchange_factor if shell is None else self._concentric_factor(shell.area_ratio)
        T1, T2 = np.maximum(T1, 0), np.maximum(T2, 0)
        return STEFAN_BOLTZMANN * factor * (T1**2 + T2**2) * (T1 + T2)

    def describe(self) -> dict[str, str]:
        """The law, its equation and its source."""
        equation = "h = σ_SB (T₁² + T₂²)(T₁ + T₂)/(1/ε₁ + 1/ε₂ − 1)"
        return {"model": "grey plates", "equation": equation, "source": "The Stefan-Boltzmann law"}


Gap = GasGap | Grease


def as_gap(value: Any) -> Gap | None:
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


def as_radiation(value: Any) -> Radiation | None:
    """Radiation from its emissivities or from the keys of a case file."""
    if value is None or isinstance(value, Radiation):
        return value
    return from_keys("radiation", Radiation, value) if isinstance(value, Mapping) else Radiation(value)
