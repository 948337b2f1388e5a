"""A number and its unit, as an SI value of the kind that the caller expects."""

import math
from numbers import Real
from typing import Any, NamedTuple

from tcc_fem.errors import InputError, shorten
from tcc_fem.io.units.expression import readings
from tcc_fem.io.units.kinds import KINDS
from tcc_fem.io.units.numbers import normalise, split_number
from tcc_fem.io.units.symbols import FORCE, ONE, PRESSURE, Dimension, Unit

MAX_LENGTH = 200


class Conversion(NamedTuple):
    """From a unit to SI. Call it on a number or an array."""

    scale: float = 1.0
    offset: float = 0.0

    def __call__(self, value: Any) -> Any:
        return value * self.scale + self.offset

    def same_as(self, other: "Conversion") -> bool:
        """Whether two units differ only by rounding."""
        return math.isclose(self.scale, other.scale, rel_tol=1e-12) and math.isclose(self.offset, other.offset)


def parse_quantity(value: object, kind: str, *, decimal: str | None = None) -> float:
    """The SI value of "number unit", or of a bare number, which is in SI already.

    Args:
        value: Text or a number. A temperature must be text with its unit.
        kind: A key of `KINDS`.
        decimal: The decimal mark, if it is known.

    Raises:
        InputError: The value is unreadable, ambiguous, not finite, or of another dimension.
    """
    if isinstance(value, str) and value.strip() and len(value) <= MAX_LENGTH:
        number, unit = split_number(normalise(value), decimal=decimal)
    elif isinstance(value, Real) and not isinstance(value, bool) and -1e308 < value < 1e308:  # type: ignore[operator]
        number = float(value)
        unit = ""
    else:
        shown = str(value).lower() if isinstance(value, bool) else shorten(repr(value))
        raise InputError(f"{shown} is not {_a(kind)}. Write it like {_example(kind)}.")
    if kind == "temperature" and not unit:
        raise InputError(f'a temperature needs its unit. Write "{number:g} degC" or "{number:g} K".')
    result = conversion(unit, kind)(number) if unit else number
    if not math.isfinite(result):
        raise InputError(f"'{shorten(str(value))}' is too large.")
    if kind == "temperature" and result < 0:
        raise InputError(f"'{value}' is below absolute zero.")
    return float(result)


def conversion(unit: str, kind: str) -> Conversion:
    """How values in `unit` become SI values of `kind`.

    Raises:
        InputError: The unit is unknown, ambiguous, or of another dimension.
    """
    wanted = _dimension(kind)
    if unit.strip() in ("", "-", "1") and wanted == ONE.dimension:
        return Conversion()
    unknown: list[InputError] = []
    for any_case in (False, True):
        try:
            found = readings(unit, any_case=any_case, weights=wanted == PRESSURE or (wanted == FORCE and "lb" in unit))
        except InputError as error:
            unknown.append(error)
            continue
        fits = {fit: count for reading, count in found.items() if (fit := _fit(reading, kind, wanted)) is not None}
        best = [fit for fit, count in fits.items() if count == min(fits.values())]
        millipascal = any_case and kind == "gas pressure" and unit.strip() == "mpa"
        if millipascal or not all(fit.same_as(best[0]) for fit in best):
            raise InputError(f"the unit '{unit}' is ambiguous. Mind its letter case, and put spaces between its parts.")
        if best:
            return best[0]
    if len(unknown) == 2:
        raise unknown[0]
    raise InputError(f"'{unit}' is not a unit of {kind}. Write it like {_example(kind)}.")


def implausible(value: float, kind: str) -> str | None:
    """A warning if an SI value is so unusual for its kind that its unit was probably left out or mistaken."""
    unit, _, low, high = KINDS[kind]
    if value == 0 or low <= abs(value) <= high:
        return None
    amount = f"{value:.4g} {unit}".strip()
    size = "small" if abs(value) < low else "large"
    return f"{amount} is implausibly {size} for {_a(kind)}. Check its unit; a bare number is in SI."


def _dimension(kind: str) -> Dimension:
    if not KINDS[kind].unit:
        return ONE.dimension
    found = readings(KINDS[kind].unit)
    return min(found, key=found.__getitem__).dimension


def _fit(unit: Unit, kind: str, wanted: Dimension) -> Conversion | None:
    if kind == "temperature":
        return None if unit.zero is None else Conversion(unit.scale, unit.zero)
    if kind == "frequency" and unit.dimension == _dimension("angular speed"):
        return Conversion(unit.scale / (2 * math.pi))
    return Conversion(unit.scale) if unit.dimension == wanted else None


def _a(kind: str) -> str:
    return f"an {kind}" if kind[0] in "aeiou" else f"a {kind}"


def _example(kind: str) -> str:
    return f'"{KINDS[kind].example}"' if KINDS[kind].unit else KINDS[kind].example
