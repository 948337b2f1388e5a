"""The unit symbols that we know, with their definitions (NIST Special Publication 811 has the same factors)."""

import math
from typing import NamedTuple

type Dimension = tuple[int, ...]  # powers of m, kg, s, K, A and rad


class Unit(NamedTuple):
    """A multiple of an SI unit. `zero` is where a temperature scale starts, in kelvin; None for any other unit."""

    scale: float
    dimension: Dimension = (0, 0, 0, 0, 0, 0)
    zero: float | None = None

    def times(self, other: "Unit", power: int = 1) -> "Unit":
        """This unit multiplied by a power of another. In a product, a temperature is a difference."""
        dimension = tuple(a + power * b for a, b in zip(self.dimension, other.dimension, strict=True))
        return Unit(self.scale * other.scale**power, dimension)


def _si(m: int = 0, kg: int = 0, s: int = 0, K: int = 0, A: int = 0, rad: int = 0) -> Dimension:
    return (m, kg, s, K, A, rad)


ONE = Unit(1.0)
LENGTH = _si(m=1)
MASS = _si(kg=1)
TIME = _si(s=1)
TEMPERATURE = _si(K=1)
ANGLE = _si(rad=1)
FORCE = _si(1, 1, -2)
PRESSURE = _si(-1, 1, -2)
ENERGY = _si(2, 1, -2)
POWER = _si(2, 1, -3)
GRAVITY = 9.80665
INCH = 0.0254
POUND = 0.45359237

_PREFIXES = {"p": -12, "n": -9, "u": -6, "μ": -6, "m": -3, "c": -2, "d": -1, "h": 2, "k": 3, "M": 6, "G": 9, "T": 12}
_PREFIX_NAMES = {"n": "nano", "u": "micro", "m": "milli", "c": "centi", "k": "kilo", "M": "mega", "G": "giga"}

# Symbols, names (which take a plural), the prefixes that engineers use with them, and the value.
_DEFINITIONS = (
    ("m", "meter metre", "pnumcdk", Unit(1.0, LENGTH)),
    ("", "micron", "", Unit(1e-6, LENGTH)),
    ("Å", "angstrom", "", Unit(1e-10, LENGTH)),
    ("in inches", "inch", "u", Unit(INCH, LENGTH)),
    ("uinch μinch microinches", "", "", Unit(1e-6 * INCH, LENGTH)),
    ("thou", "mil", "", Unit(1e-3 * INCH, LENGTH)),
    ("ft feet foot", "", "", Unit(0.3048, LENGTH)),
    ("L", "liter litre", "m", Unit(1e-3, _si(m=3))),
    ("cc", "", "", Unit(1e-6, _si(m=3))),
    ("gal", "gallon", "", Unit(231 * INCH**3, _si(m=3))),
    ("gpm", "", "", Unit(231 * INCH**3 / 60, _si(m=3, s=-1))),
    ("g", "gram", "mk", Unit(1e-3, MASS)),
    ("", "tonne", "", Unit(1e3, MASS)),
    ("lb lbs lbm", "pound", "", Unit(POUND, MASS)),
    ("s", "second sec", "num", Unit(1.0, TIME)),
    ("msec", "", "", Unit(1e-3, TIME)),
    ("", "minute min", "", Unit(60.0, TIME)),
    ("h", "hour hr", "", Unit(3600.0, TIME)),
    ("d", "day", "", Unit(86400.0, TIME)),
    ("Hz hertz", "", "mk", Unit(1.0, _si(s=-1))),
    ("mph", "", "", Unit(0.44704, _si(m=1, s=-1))),
    ("kph", "", "", Unit(1 / 3.6, _si(m=1, s=-1))),
    ("rad", "radian", "m", Unit(1.0, ANGLE)),
    ("deg °", "degree", "", Unit(math.pi / 180, ANGLE)),
    ("rev", "revolution turn", "", Unit(2 * math.pi, ANGLE)),
    ("rpm", "", "", Unit(math.pi / 30, _si(s=-1, rad=1))),
    ("rps", "", "", Unit(2 * math.pi, _si(s=-1, rad=1))),
    ("N", "newton", "mkM", Unit(1.0, FORCE)),
    ("gf", "", "k", Unit(1e-3 * GRAVITY, FORCE)),
    ("kp", "", "", Unit(GRAVITY, FORCE)),
    ("lbf", "", "", Unit(POUND * GRAVITY, FORCE)),
    ("", "kip", "", Unit(1e3 * POUND * GRAVITY, FORCE)),
    ("Pa", "pascal", "umhkMGT", Unit(1.0, PRESSURE)),
    ("bar", "bar", "umk", Unit(1e5, PRESSURE)),
    ("atm", "atmosphere", "", Unit(101325.0, PRESSURE)),
    ("torr Torr", "", "m", Unit(101325.0 / 760, PRESSURE)),
    ("mmHg", "", "", Unit(133.322387415, PRESSURE)),
    ("psi psia", "", "kM", Unit(POUND * GRAVITY / INCH**2, PRESSURE)),
    ("ksi", "", "", Unit(1e3 * POUND * GRAVITY / INCH**2, PRESSURE)),
    ("Msi", "", "", Unit(1e6 * POUND * GRAVITY / INCH**2, PRESSURE)),
    ("HV HB HBW BHN VHN", "", "", Unit(1e6 * GRAVITY, PRESSURE)),
    ("J", "joule", "mkM", Unit(1.0, ENERGY)),
    ("cal", "calorie", "k", Unit(4.184, ENERGY)),
    ("Btu BTU", "", "", Unit(1055.05585262, ENERGY)),
    ("W", "watt", "umkMG", Unit(1.0, POWER)),
    ("hp", "", "", Unit(550 * 0.3048 * POUND * GRAVITY, POWER)),
    ("A", "ampere amp", "mk", Unit(1.0, _si(A=1))),
    ("V", "volt", "umk", Unit(1.0, _si(2, 1, -3, A=-1))),
    ("Ω ohm Ohm", "ohm", "num", Unit(1.0, _si(2, 1, -3, A=-2))),
    ("K degK", "kelvin", "", Unit(1.0, TEMPERATURE, 0.0)),
    ("mK", "", "", Unit(1e-3, TEMPERATURE, 0.0)),
    ("degC C oC celsius centigrade", "", "", Unit(1.0, TEMPERATURE, 273.15)),
    ("degF F oF fahrenheit", "", "", Unit(5 / 9, TEMPERATURE, 459.67 * 5 / 9)),
    ("degR R rankine", "", "", Unit(5 / 9, TEMPERATURE, 0.0)),
    ("delta_degC ΔdegC ΔK", "", "", Unit(1.0, TEMPERATURE)),
    ("delta_degF ΔdegF", "", "", Unit(5 / 9, TEMPERATURE)),
    ("% percent", "", "", Unit(1e-2)),
    ("ppm", "", "", Unit(1e-6)),
)


def _symbols() -> dict[str, Unit]:
    table = {}
    for symbols, names, prefixes, unit in _DEFINITIONS:
        words = [name + plural for name in names.split() for plural in ("", "s")]
        table.update(dict.fromkeys(symbols.split() + words, unit))
        for prefix in prefixes.replace("u", "uμ"):
            # Through text, so that a kilogram is exactly 1 and not 1e-3 * 1e3.
            mantissa, exponent = f"{unit.scale:.15e}".split("e")
            multiple = Unit(float(f"{mantissa}e{int(exponent) + _PREFIXES[prefix]}"), unit.dimension)
            table.update({prefix + symbol: multiple for symbol in symbols.split()})
            if prefix in _PREFIX_NAMES:
                table.update({_PREFIX_NAMES[prefix] + word: multiple for word in words})
    return table


SYMBOLS = _symbols()
# What is written for a force although it is a mass, as in kg/mm² and lb/in².
WEIGHTS = {"kg": SYMBOLS["kgf"], "lb": SYMBOLS["lbf"], "lbs": SYMBOLS["lbf"]}

# For text in the wrong letter case. Whoever writes "mpa" means megapascals, but "mw" stays ambiguous.
ANY_CASE: dict[str, set[Unit]] = {}
for _symbol, _unit in SYMBOLS.items():
    if _symbol != "mPa":
        ANY_CASE.setdefault(_symbol.lower(), set()).add(_unit)
