"""Gases: the built-in ones, and any other through CoolProp."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import zip_longest

import numpy as np
from numpy.polynomial import polynomial

from tcc_fem import data
from tcc_fem.errors import InputError, suggest
from tcc_fem.laws.algebra import ARRAYS, Algebra, Rows, Value
from tcc_fem.laws.checks import Array

_MOLAR_GAS_CONSTANT = 8.314462618


@dataclass(frozen=True)
class Gas:
    """A gas as polynomials in ln(T/300 K), held constant outside `valid_range`.

    Attributes:
        name: For messages.
        molar_mass: kg/mol.
        valid_range: The temperatures of the fit, in K.
        log_conductivity: ln k of the dilute gas.
        log_viscosity: ln of its viscosity.
        log_jump_factor: ln β, where β = 2γ/((γ + 1)Pr).
        pressure_effect: The relative rise of k for each MPa.
        condensation: A and B of ln(vapour pressure) = A − B/T.
        critical_temperature: K.
        accommodation: A typical accommodation coefficient on engineering metal, if one is known.
    """

    name: str
    molar_mass: float
    valid_range: Sequence[float]
    log_conductivity: Sequence[float]
    log_viscosity: Sequence[float]
    log_jump_factor: Sequence[float]
    pressure_effect: Sequence[float]
    condensation: Sequence[float]
    critical_temperature: float
    accommodation: float | None = None

    def _variable(self, T: Value, algebra: Algebra) -> Value:
        low, high = self.valid_range
        return algebra.log(algebra.minimum(algebra.maximum(T, low), high) / 300)

    def _at(self, coefficients: Sequence[float], T: Value, algebra: Algebra) -> Value:
        return algebra.polynomial(self._variable(T, algebra), coefficients)

    @cached_property
    def _for_gaps(self) -> Rows:
        """The polynomials of ln k, of the effect of pressure, and of the logarithm of β times the viscosity."""
        jump = map(sum, zip_longest(self.log_jump_factor, self.log_viscosity, fillvalue=0.0))
        return tuple(self.log_conductivity), tuple(self.pressure_effect), tuple(jump)

    def in_a_gap(self, T: Value, pressure: float, *, algebra: Algebra = ARRAYS) -> tuple[Value, Value]:
        """The `conductivity`, and βΛ in m. Together they take half the time."""
        log_conductivity, pressure_effect, log_jump = algebra.polynomials(self._variable(T, algebra), self._for_gaps)
        conductivity = algebra.exp(log_conductivity) * _density_factor(pressure_effect, pressure, algebra)
        return conductivity, algebra.exp(log_jump) * self._path_for_viscosity(T, pressure, algebra)

    def _path_for_viscosity(self, T: Value, pressure: float, algebra: Algebra) -> Value:
        return math.sqrt(math.pi / 2 * self.gas_constant) / pressure * algebra.sqrt(algebra.maximum(T, 1.0))

    def conductivity(self, T: Value, pressure: float = 101325.0, *, algebra: Algebra = ARRAYS) -> Value:
        """The conductivity of the continuum, in W/(m K), at T kelvin and an absolute pressure in Pa."""
        dilute = algebra.exp(self._at(self.log_conductivity, T, algebra))
        return dilute * self.density_factor(T, pressure, algebra=algebra)

    def density_factor(self, T: Value, pressure: float, *, algebra: Algebra = ARRAYS) -> Value:
        """The conductivity at this pressure over that of the dilute gas."""
        return _density_factor(self._at(self.pressure_effect, T, algebra), pressure, algebra)

    def viscosity(self, T: Value, *, algebra: Algebra = ARRAYS) -> Value:
        """The viscosity of the dilute gas, in Pa s."""
        return algebra.exp(self._at(self.log_viscosity, T, algebra))

    def jump_factor(self, T: Value, *, algebra: Algebra = ARRAYS) -> Value:
        """β = 2γ/((γ + 1)Pr) (Yovanovich 1981, Eq. 26)."""
        return algebra.exp(self._at(self.log_jump_factor, T, algebra))

    @property
    def gas_constant(self) -> float:
        """The specific gas constant, in J/(kg K)."""
        return _MOLAR_GAS_CONSTANT / self.molar_mass

    def mean_free_path(self, T: Value, pressure: float = 101325.0, *, algebra: Algebra = ARRAYS) -> Value:
        """Λ = (viscosity/pressure)√(πR_sT/2), in m."""
        return self.viscosity(T, algebra=algebra) * self._path_for_viscosity(T, pressure, algebra)

    def dew_point(self, pressure: float) -> float:
        """About where the gas condenses, or above its critical pressure becomes as dense as a liquid, in K."""
        a, b = self.condensation
        return b / max(a - math.log(max(pressure, 1e-300)), b / self.critical_temperature)


def _density_factor(effect: Value, pressure: float, algebra: Algebra) -> Value:
    return algebra.maximum(1 + effect * (pressure / 1e6), 0.5)


def fit_gas(name: str) -> Gas:
    """Fit CoolProp's properties of a gas. The built-in gases are the stored results of this function."""
    try:
        from CoolProp.CoolProp import PropsSI
    except ImportError:
        raise InputError(
            f"There is no built-in gas '{name}'. {suggest(name, gas_names())} "
            "For any other gas, install the extra: pip install 'tcc-fem[gases]'."
        ) from None
    try:
        critical = PropsSI("Tcrit", name)
        coldest = PropsSI("Tmin", name)
    except ValueError:
        raise InputError(f"There is no gas '{name}', built in or in CoolProp. {suggest(name, gas_names())}") from None
    try:
        boiling = np.array([max(0.7 * critical, coldest + 1), 0.95 * critical])
        slope, intercept = np.polyfit(1 / boiling, np.log([PropsSI("P", "T", T, "Q", 1, name) for T in boiling]), 1)
        low = max(0.6 * critical, coldest + 1, 20.0)
        high = min(PropsSI("Tmax", name), 2000.0)
        T = np.geomspace(low, high, 120)
        k, viscosity, prandtl, cp, cv = (
            np.array([PropsSI(key, "T", t, "P", 100.0, name) for t in T]) for key in ("L", "V", "Prandtl", "C", "O")
        )
        dense = np.minimum(0.3 * np.exp(intercept + slope / T), 1e6)
        effect = (np.array([PropsSI("L", "T", t, "P", p, name) for t, p in zip(T, dense, strict=True)]) / k - 1) / dense
    except ValueError:
        raise InputError(
            f"CoolProp has no conductivity or viscosity for '{name}'. Give the gap's conductivity and jump_distance."
        ) from None

    def fit(values: Array) -> tuple[float, ...]:
        return tuple(float(f"{c:.8g}") for c in polynomial.polyfit(np.log(T / 300), values, 7))

    beta = 2 * cp / (cp + cv) / prandtl
    fits = fit(np.log(k)), fit(np.log(viscosity)), fit(np.log(beta)), fit(effect * 1e6)
    condensation = round(float(intercept), 4), round(float(-slope), 3)
    return Gas(name, PropsSI("M", name), (round(low, 2), high), *fits, condensation, round(critical, 3))


def gas_names() -> list[str]:
    """The names of the built-in gases."""
    return list(data.gases())


@cache
def gas(name: str) -> Gas:
    """A built-in gas by name or formula, or else one of CoolProp's.

    >>> gas("He").name
    'helium'
    """
    plain = " ".join(name.casefold().replace("_", " ").replace("-", " ").split())
    for known, entry in data.gases().items():
        if plain in (known, known.replace(" ", ""), entry["formula"].casefold()):
            values = {key: tuple(x) if isinstance(x, list) else x for key, x in entry.items() if key != "formula"}
            return Gas(known, **values)  # type: ignore[arg-type]
    return fit_gas(name)
