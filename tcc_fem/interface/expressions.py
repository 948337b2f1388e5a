"""A joint's laws as UFL expressions, for those who write the interface terms of a submesh form themselves."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import ufl
from numpy import ndarray

from tcc_fem.errors import InputError
from tcc_fem.interface.splines import Expression, clipped, fitted, polynomial, table
from tcc_fem.laws import (
    STEFAN_BOLTZMANN,
    ConductanceTable,
    FrictionTable,
    GasGap,
    Grease,
    Joint,
    Orthotropic,
    Polynomial,
    Property,
    Table,
)
from tcc_fem.laws.gap import NARROWEST
from tcc_fem.laws.integrals import peak_gap_width
from tcc_fem.laws.sliding import Rubbing

#: The pressures, in Pa, over which a law with no closed form is fitted.
FITTED_PRESSURES = (1.0, 1e10)
# Of the sum in `_mean_inverse_gap`, for a jump distance above 1e-4 of the roughness.
_GAUSSIAN_GAP_ERROR = 2e-5


@dataclass(frozen=True, repr=False, eq=False)  # written out, the expressions run to megabytes
class JointExpressions:
    """The parts of a `JointState`, as expressions that UFL can differentiate.

    Attributes:
        flux_into: The heat flux into side 1 and side 2, in W/m².
        error: The largest relative difference of any part from `Joint.evaluate`, over `FITTED_PRESSURES`.
    """

    contact: Expression
    gap: Expression
    radiation: Expression
    sliding: Expression
    solid: Expression
    total: Expression
    partition: Expression
    frictional_flux: Expression
    flux_into: tuple[Expression, Expression]
    error: float


def joint_expressions(
    joint: Joint,
    pressure: Expression | None,
    T1: Expression,
    T2: Expression,
    *,
    speed: Expression | None = None,
    clearance: Expression = 0.0,
    normal: Expression | None = None,
) -> JointExpressions:
    """`Joint.evaluate` for UFL: the arguments are numbers or expressions, already restricted to their sides.

    Give the measure a `quadrature_degree`, since UFL's own estimate for these expressions is very high.

    Example:
        law = joint_expressions(joint, P("+"), T1("+"), T2("-"))
        F -= (law.flux_into[0] * v1("+") + law.flux_into[1] * v2("-")) * dS
    """
    pressure = joint.pressure if pressure is None else pressure
    if pressure is None and joint.needs_pressure:
        raise InputError("This joint's conductance depends on the contact pressure. Give 'pressure'.")
    if speed is None and joint.sliding and (speed := joint.sliding.speed) is None:
        raise InputError("A sliding joint needs its 'speed'.")
    if isinstance(pressure, int | float):
        joint = joint.prepared(pressure)
    laws = _Laws(joint, pressure, ufl.as_ufl(T1), ufl.as_ufl(T2), normal)
    contact = laws.contact()
    gap = laws.gap(clearance)
    radiation = laws.radiation()
    sliding, solid, partition, heat = laws.sliding(speed, contact) if joint.sliding else (0.0, contact, 0.5, 0.0)
    total = solid + gap + radiation
    flux_into = partition * heat - total * (T1 - T2), (1 - partition) * heat + total * (T1 - T2)
    parts = map(ufl.as_ufl, (contact, gap, radiation, sliding, solid, total, partition, heat))
    return JointExpressions(*parts, flux_into, laws.error)  # type: ignore[call-arg]


def _property(value: Property, T: Expression) -> Expression:
    if isinstance(value, Table):
        return table(T, value.temperatures, value.values)
    if isinstance(value, Polynomial):
        return ufl.max_value(polynomial(T - value.origin, value.coefficients), 1e-30)
    return value.value


def _given(subject: str, given: Expression, arguments: tuple[Expression, ...], **at: Expression) -> Expression:
    """The user's own number, table or function."""
    if isinstance(given, ConductanceTable | FrictionTable):

        def along(axes: list[str], values: ndarray) -> Expression:
            if not axes:
                return float(values)
            return table(at[axes[0]], given.axes[axes[0]], [along(axes[1:], row) for row in values])

        return along(list(given.axes), given.values)
    try:
        return ufl.as_ufl(given(*arguments) if callable(given) else given)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"The {subject} function cannot take UFL expressions ({error}). Write it with arithmetic and UFL's "
            "functions, or give a table."
        ) from None


def _mean_inverse_gap(width: Expression, jump: Expression) -> Expression:
    """∫ φ(u − width)/(u + jump) du, by the trapezoid rule in t, where u = ln(1 + eᵗ); for wide gaps, by its series."""
    total = 0.0
    for t in range(-22, 19):
        u = math.log1p(math.exp(t))
        weight = 1 / (1 + math.exp(-t)) / math.sqrt(2 * math.pi)
        total += weight * ufl.exp(-((u - width) ** 2) / 2) / (u + jump)
    series = polynomial(1 / (width + jump) ** 2, [1, 1, 3, 15]) / (width + jump)
    return ufl.conditional(ufl.lt(width, 12), total, series)


class _Laws:
    """Builds each part, and keeps the error of the fits that it makes."""

    def __init__(self, joint: Joint, P: Expression, T1: Expression, T2: Expression, normal: Expression) -> None:
        self.joint = joint
        self.pair = joint.pair
        self.normal = normal
        self.error = 0.0
        self.temperatures = (T1, T2)
        self.mean = (T1 + T2) / 2
        self.is_closed = None if P is None else ufl.gt(P, 0)
        self.pressure = None if P is None else ufl.max_value(P, 1e-100)

    def contact(self) -> Expression:
        law = self.joint.law
        options = self.joint.contact
        own = self.joint.conductance or 0.0
        if law is None or options is None:
            arguments = self.pressure, *self.temperatures
            return self._closed(_given("conductance", own, arguments, pressure=self.pressure, temperature=self.mean))

        def over_conductivity(P: ndarray, k: float = 1.0) -> ndarray:
            return options.film_factor * law.function(P, np.full_like(P, k), self.pair, **options.parameters) / k

        trial = np.geomspace(*FITTED_PRESSURES, 11)
        if not np.allclose(over_conductivity(trial, 50.0), over_conductivity(trial), rtol=1e-9, atol=0):
            raise InputError(f"'{law.name}' is not proportional to the conductivity, so it has no UFL expression.")
        k1 = self._conductivity(0)
        k2 = self._conductivity(1)
        return self._closed(2 * k1 * k2 / (k1 + k2) * self._of_pressure(over_conductivity))

    def gap(self, clearance: Expression) -> Expression:
        gap = self.joint.gap
        roughness = self.joint.roughness
        if gap is None or (isinstance(gap, GasGap) and gap.pressure == 0):
            return 0.0
        if not roughness and isinstance(clearance, int | float) and clearance <= 0:
            raise InputError("The gap has no width. Give the 'roughness' of the surfaces, or a 'clearance'.")
        apart = self.joint.touching_separation
        if roughness and self.pressure is not None:
            apart = self._closed(ufl.min_value(self._of_pressure(self.joint.separation), apart), apart)
        width = ufl.max_value(apart + ufl.max_value(clearance, 0), NARROWEST)
        if isinstance(gap, Grease):
            return _property(gap.conductivity, self.mean) / width
        k, jump = self._gas(gap)
        if gap.model != "gaussian" or not roughness:
            return k / (width + jump)
        # The integral is level at its peak, so a loose fit of where that lies will do.
        peak, _ = fitted(ufl.ln(jump / roughness), lambda x: peak_gap_width(np.exp(x)), -16, 16, tolerance=1e-3)
        self.error += _GAUSSIAN_GAP_ERROR
        return k / roughness * _mean_inverse_gap(ufl.max_value(width / roughness, peak), jump / roughness)

    def radiation(self) -> Expression:
        if self.joint.radiation is None:
            return 0.0
        T1, T2 = (ufl.max_value(T, 0) for T in self.temperatures)
        return STEFAN_BOLTZMANN * self.joint.radiation.exchange_factor * (T1**2 + T2**2) * (T1 + T2)

    def sliding(self, speed: Expression, contact: Expression) -> tuple[Expression, ...]:
        """The sliding and the solid conductance, the partition, and the frictional heat."""
        sliding = self.joint.sliding
        assert sliding is not None
        speed = abs(speed)
        at = {"pressure": self.pressure, "temperature": self.mean, "speed": speed}
        heat = self._closed(_given("friction", sliding.friction, tuple(at.values()), **at) * self.pressure * speed)
        if not sliding.has_law and sliding.partition is not None:
            return 0.0, contact, sliding.partition, heat
        C1 = self._effusivity(0)
        C2 = self._effusivity(1)
        partition = C1 / (C1 + C2)
        if not sliding.has_law:
            return 0.0, contact, partition, heat
        factor = self._of_pressure(Rubbing(self.pair, sliding).conductance_factor)
        # The small terms keep the roots' derivatives finite at rest and in open contact.
        conductance = self._closed(factor * ufl.sqrt(speed + 1e-100) * C2 * partition)
        square = contact**2 + conductance**2 + 1e-100
        k1 = self._conductivity(0)
        k2 = self._conductivity(1)
        partition += contact**2 / square * (k1 / (k1 + k2) - partition)
        return conductance, ufl.sqrt(square), partition if sliding.partition is None else sliding.partition, heat

    def _closed(self, value: Expression, when_open: float = 0.0) -> Expression:
        return value if self.is_closed is None else ufl.conditional(self.is_closed, value, when_open)

    def _of_pressure(self, function: Callable[[ndarray], ndarray]) -> Expression:
        """A positive function of pressure, fitted in the logarithms, where a power law is exact."""

        def logarithm(x: ndarray) -> ndarray:
            return np.log(np.maximum(function(np.exp(x)), 1e-300))

        low, high = np.log(FITTED_PRESSURES)
        value, error = fitted(ufl.ln(self.pressure), logarithm, low, high)
        self.error += math.expm1(error)
        return ufl.exp(value)

    def _conductivity(self, side: int) -> Expression:
        k = self.pair.material_value(side, "conductivity")
        T = self.temperatures[side]
        normal = self.normal
        if not isinstance(k, Orthotropic):
            return _property(k, T)
        if normal is None or len(normal) > len(k.components):
            raise InputError(
                f"The conductivity of side {side + 1} is orthotropic. Give 'normal', and a value for each axis."
            )
        squares = [normal[axis] ** 2 for axis in range(len(normal))]
        return sum(share * _property(part, T) for share, part in zip(squares, k.components, strict=False)) / sum(
            squares
        )

    def _effusivity(self, side: int) -> Expression:
        T = self.temperatures[side]
        density, heat = (_property(self.pair.material_value(side, key), T) for key in ("density", "specific_heat"))
        return ufl.sqrt(self._conductivity(side) * density * heat)

    def _gas(self, gap: GasGap) -> tuple[Expression, Expression]:
        """The conductivity and the jump distance αβΛ."""
        k = gap.conductivity and _property(gap.conductivity, self.mean)
        jump = gap.jump_distance
        if gas := gap.gas:
            x = ufl.ln(clipped(self.mean, gas.valid_range[0], gas.valid_range[1]) / 300)
            if k is None:
                density_factor = ufl.max_value(1 + polynomial(x, gas.pressure_effect) * gap.pressure / 1e6, 0.5)
                k = ufl.exp(polynomial(x, gas.log_conductivity)) * density_factor
            if jump is None:
                speed = ufl.sqrt(math.pi / 2 * gas.gas_constant * ufl.max_value(self.mean, 1))
                beta_viscosity = ufl.exp(polynomial(x, gas.log_jump_factor) + polynomial(x, gas.log_viscosity))
                jump = gap.accommodation_sum * beta_viscosity * speed / gap.pressure
        return k, jump
