"""A joint's laws as UFL expressions, for those who write the interface terms of a submesh form themselves."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from numbers import Real

import numpy as np
import ufl
from numpy import ndarray

from tcc_fem.core.fields.splines import Expression, fitted, polynomial, table
from tcc_fem.errors import InputError
from tcc_fem.laws import Joint, Orthotropic, Polynomial, Property, Table
from tcc_fem.laws.checks import store
from tcc_fem.laws.integrals import peak_gap_width
from tcc_fem.laws.paths.path import LEAST_PRESSURE, Faces, Load
from tcc_fem.laws.state import DEFAULTS
from tcc_fem.laws.tables import Grid

#: The pressures, in Pa, over which a law with no closed form is fitted.
FITTED_PRESSURES = (1.0, 1e10)
# Of the sum in `mean_inverse_gap`, for a jump distance above 1e-4 of the roughness.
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
    peak_pressure: Expression | None = None,
    position: Expression | None = None,
) -> JointExpressions:
    """`Joint.evaluate` for UFL: the arguments are numbers or expressions, already restricted to their sides.

    Give the measure a `quadrature_degree`, since UFL's own estimate for these expressions is very high.

    Args:
        joint: Whose laws they are.
        pressure: Contact pressure, in Pa. None is the joint's own.
        T1: Temperature of side 1's face, in K.
        T2: Temperature of side 2's face, in K.
        speed: Relative speed, in m/s. None is the sliding's own.
        clearance: Real distance between the faces, in m.
        normal: The faces' normal. Only an orthotropic conductivity needs it.
        peak_pressure: The highest pressure so far, in Pa, for a contact with `unloading`. The caller keeps it.
        position: The spatial coordinate. Only a conductivity with cylindrical axes needs it.

    Returns:
        Each path's conductance, the frictional heat, and the flux into each side.

    Example:
        law = joint_expressions(joint, P("+"), T1("+"), T2("-"))
        F -= (law.flux_into[0] * v1("+") + law.flux_into[1] * v2("-")) * dS
    """
    pressure, speed = joint.pressure_and_speed(pressure, speed)
    if isinstance(pressure, int | float):
        joint = joint.prepared(pressure)
    algebra = _Symbols()
    load = Load(
        algebra,
        pressure=None if pressure is None else algebra.maximum(pressure, LEAST_PRESSURE),
        closed=None if pressure is None else ufl.gt(pressure, 0),
        speed=abs(speed),
        clearance=clearance,
        normal=normal,
        position=position,
        peak_pressure=_peak(joint, peak_pressure, algebra),
    )
    faces = Faces(ufl.as_ufl(T1), ufl.as_ufl(T2))
    joint.paths.prepared(load)(faces)
    parts = {name: ufl.as_ufl(value) for name, value in (DEFAULTS | faces.results).items()}
    del parts["flash_temperature_rise"]
    across = parts["total"] * (T1 - T2)
    heat = parts["frictional_flux"]
    flux_into = parts["partition"] * heat - across, (1 - parts["partition"]) * heat + across
    declared = {name: value for name, value in parts.items() if name in DEFAULTS}
    expressions = JointExpressions(**declared, flux_into=flux_into, error=algebra.error)
    store(expressions, **parts)  # A path that has no field here is still an attribute, by its name.
    return expressions


def _peak(joint: Joint, given: Expression | None, algebra: "_Symbols") -> Expression | None:
    own = joint.peak(None if given is None else 0.0)
    if given is not None and own is not None:
        return algebra.maximum(given, float(own))
    if own is None and joint.unloads:
        raise InputError("An expression keeps no history, so a joint with 'unloading' needs its peak_pressure.")
    return None if own is None else float(own)


class _Symbols:
    """The laws' `Algebra` in UFL, for one set of expressions. `error` sums the errors of the fits that it makes."""

    is_symbolic = True

    def __init__(self) -> None:
        self.error = 0.0

    def sqrt(self, x: Expression) -> Expression:
        # The small term keeps the slope finite at rest and in open contact.
        return ufl.sqrt(x + 1e-100)

    def exp(self, x: Expression) -> Expression:
        return ufl.exp(x)

    def log(self, x: Expression) -> Expression:
        return ufl.ln(x)

    def hypot(self, a: Expression, b: Expression) -> Expression:
        return self.sqrt(a**2 + b**2)

    def maximum(self, a: Expression, b: Expression) -> Expression:
        return max(a, b) if isinstance(a, Real) and isinstance(b, Real) else ufl.max_value(a, b)

    def minimum(self, a: Expression, b: Expression) -> Expression:
        return min(a, b) if isinstance(a, Real) and isinstance(b, Real) else ufl.min_value(a, b)

    def where(self, condition: Expression, a: Expression, b: Expression) -> Expression:
        """A condition of None holds everywhere."""
        return a if condition is None else ufl.conditional(condition, a, b)

    def polynomial(self, x: Expression, coefficients: Sequence[float]) -> Expression:
        return polynomial(x, coefficients)

    def polynomials(self, x: Expression, rows: Sequence[Sequence[float]]) -> list[Expression]:
        return [polynomial(x, row) for row in rows]

    def of_pressure(self, function: Callable[[ndarray], ndarray], pressure: Expression) -> Expression:
        """Fitted in the logarithms, where a power law is exact."""

        def logarithm(x: ndarray) -> ndarray:
            return np.log(np.maximum(function(np.exp(x)), 1e-300))

        low, high = np.log(FITTED_PRESSURES)
        value, error = fitted(ufl.ln(pressure), logarithm, low, high)
        self.error += math.expm1(error)
        return ufl.exp(value)

    def property_at(self, value: Property, T: Expression) -> Expression:
        if isinstance(value, Table):
            return table(T, value.temperatures, value.values)
        if isinstance(value, Polynomial):
            return polynomial(T - value.origin, value.coefficients)
        return value.value

    def along(
        self, conductivity: Orthotropic, normal: Expression, T: Expression, position: Expression | None
    ) -> Expression:
        if len(normal) > len(conductivity.components):
            raise InputError("An orthotropic conductivity needs a value for each axis of 'normal'.")
        place = None if position is None else [position[axis] for axis in range(len(position))]
        squares = conductivity.squares([normal[axis] for axis in range(len(normal))], place)
        parts = zip(squares, conductivity.components, strict=False)
        return sum(share * self.property_at(part, T) for share, part in parts) / sum(squares)

    def table(self, grid: Grid, /, **at: Expression) -> Expression:
        def along(axes: list[str], values: ndarray) -> Expression:
            if not axes:
                return float(values)
            return table(at[axes[0]], grid.axes[axes[0]], [along(axes[1:], row) for row in values])

        return along(list(grid.axes), grid.values)

    def call(
        self, subject: str, function: Callable[..., Expression], arguments: Sequence[Expression], closed: Expression
    ) -> Expression:
        symbols = [None if value is None else ufl.as_ufl(value) for value in arguments]
        try:
            value = ufl.as_ufl(function(*symbols))
        except (TypeError, ValueError) as error:
            raise InputError(
                f"{subject} cannot take UFL expressions ({error}). Write it with arithmetic and UFL's functions, or "
                "give a table."
            ) from None
        return self.where(closed, value, 0.0)

    def peak_gap_width(self, jump: Expression) -> Expression:
        # The integral is level at its peak, so a loose fit of where that lies will do.
        peak, _ = fitted(ufl.ln(jump), lambda x: peak_gap_width(np.exp(x)), -16, 16, tolerance=1e-3)
        return peak

    def mean_inverse_gap(self, width: Expression, jump: Expression) -> Expression:
        """By the trapezoid rule in t, where u = ln(1 + eᵗ); for wide gaps, by its series."""
        self.error += _GAUSSIAN_GAP_ERROR
        total = 0.0
        for t in range(-22, 19):
            u = math.log1p(math.exp(t))
            weight = 1 / (1 + math.exp(-t)) / math.sqrt(2 * math.pi)
            total += weight * ufl.exp(-((u - width) ** 2) / 2) / (u + jump)
        series = polynomial(1 / (width + jump) ** 2, [1, 1, 3, 15]) / (width + jump)
        return ufl.conditional(ufl.lt(width, 12), total, series)
