"""The kinds of quantity that an input can be."""

import math
from typing import NamedTuple


class Kind(NamedTuple):
    """A kind of quantity.

    Attributes:
        unit: Its SI unit.
        example: How one is written.
        low: A non-zero magnitude below this is more likely a slip of the unit than meant.
        high: So is one above this.
    """

    unit: str
    example: str
    low: float = 0.0
    high: float = math.inf


KINDS: dict[str, Kind] = {
    "number": Kind("", "0.3"),
    "slope": Kind("", "0.12", 1e-4, 1.0),
    "length": Kind("m", "5 mm"),
    "specimen length": Kind("m", "30 mm", 1e-6, 2.0),
    "roughness": Kind("m", "1.2 um", 1e-10, 5e-4),
    "gap width": Kind("m", "20 um", 1e-10, 0.05),
    "summit radius": Kind("m", "20 um", 1e-9, 0.05),
    "area": Kind("m^2", "100 mm^2"),
    "summit density": Kind("m^-2", "3000 mm^-2", 1e5, 1e17),
    "curvature variance": Kind("m^-2", "0.003 um^-2", 1e3, 1e19),
    "time": Kind("s", "4 s"),
    "frequency": Kind("Hz", "5 Hz"),
    "speed": Kind("m/s", "2 m/s", 0.0, 1e3),
    "angle": Kind("rad", "60 deg"),
    "angular speed": Kind("rad/s", "1500 rpm", 0.0, 1e5),
    "mass": Kind("kg", "2 kg"),
    "mass flow": Kind("kg/s", "10 g/s"),
    "volume flow": Kind("m^3/s", "2 L/min"),
    "temperature": Kind("K", "20 degC", 0.0, 4500.0),
    "temperature difference": Kind("K", "0.1 K"),
    "force": Kind("N", "5 kN"),
    "torque": Kind("N m", "10 N m"),
    "pressure": Kind("Pa", "1 MPa"),
    "contact pressure": Kind("Pa", "1 MPa", 100.0, 1e10),
    "gas pressure": Kind("Pa", "1 atm", 0.0, 1e8),
    "modulus": Kind("Pa", "200 GPa", 1e5, 1.5e12),
    "layer modulus": Kind("Pa", "2 MPa", 1e4, 1.5e12),
    "hardness": Kind("Pa", "3 GPa", 1e5, 1.5e11),
    "wear coefficient": Kind("1/Pa", "1e-14 1/Pa", 1e-21, 1e-9),
    "energy": Kind("J", "5 kJ"),
    "power": Kind("W", "60 W"),
    "heat flux": Kind("W/m^2", "1e4 W/m^2"),
    "heat source": Kind("W/m^3", "1e6 W/m^3"),
    "conductivity": Kind("W/(m K)", "16 W/(m K)", 1e-3, 2e4),
    "conductance": Kind("W/(m^2 K)", "5000 W/(m^2 K)"),
    "contact resistance": Kind("m^2 K/W", "2 cm^2 K/W"),
    "total conductance": Kind("W/K", "2 W/K"),
    "thermal resistance": Kind("K/W", "0.5 K/W"),
    "density": Kind("kg/m^3", "8000 kg/m^3", 25.0, 25e3),
    "specific heat": Kind("J/(kg K)", "500 J/(kg K)", 10.0, 2e4),
    "diffusivity": Kind("m^2/s", "14 mm^2/s", 1e-9, 0.1),
    "expansion": Kind("1/K", "1.6e-5 1/K", 0.0, 1e-3),
    "viscosity": Kind("Pa s", "1.8e-5 Pa s"),
    "gas constant": Kind("J/(kg K)", "287 J/(kg K)"),
    "voltage": Kind("V", "24 V"),
    "current": Kind("A", "2 A"),
    "electrical resistance": Kind("ohm", "20 uohm"),
    "electrical contact resistance": Kind("ohm m^2", "1e-12 ohm m^2", 1e-18, 1e-7),
    "resistivity": Kind("ohm m", "1.7e-8 ohm m"),
}
