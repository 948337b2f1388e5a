"""A test column as data reduction sees it: parts along one axis, and where their thermocouples sit."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from math import pi, sqrt
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from tcc_fem.laws import Constant, Property, Table

type Array = NDArray[np.float64]
type HeatFlowSource = Literal["meter", "specimens", "power"]


@dataclass(frozen=True)
class Part:
    """One piece of the stack.

    Attributes:
        role: "heater", "specimen", "meter", "foil", "spacer" or "cooler".
        top: Depth of its upper face below the top of the column, m.
        area: Cross-section, m².
        conductivity: Along the axis; None for a specimen whose conductivity the meter is to give.
    """

    name: str
    role: str
    top: float
    length: float
    area: float
    conductivity: Property | None
    square: bool = False

    @property
    def radius(self) -> float:
        """Of the circle with the same area, m."""
        return sqrt(self.area / pi)

    @property
    def half_width(self) -> float:
        """From the axis to the nearest point of the side, m."""
        return sqrt(self.area) / 2 if self.square else self.radius

    @property
    def bottom(self) -> float:
        """Depth of its lower face, m."""
        return self.top + self.length


@dataclass(frozen=True)
class Thermocouple:
    """A sensor in `part`, at `position` metres below the top of the column, and `angle` radians round it."""

    name: str
    part: str
    position: float
    angle: float = 0.0


@dataclass(frozen=True)
class Uncertainties:
    """Standard uncertainties (one deviation) of what the reduction takes on trust.

    Attributes:
        sensor: Calibration error of each thermocouple, K; independent between sensors.
        position: Error in each thermocouple's position, m.
        meter_conductivity: Relative; shared by all meters.
        specimen_conductivity: Relative; shared by the specimens.
        power: Relative error of the heater's power.
        thickness: Of the zero of the gauge that measures a specimen's thickness, m.
    """

    sensor: float = 0.05
    position: float = 1e-4
    meter_conductivity: float = 0.02
    specimen_conductivity: float = 0.02
    power: float = 0.01
    thickness: float = 0.0


@dataclass(frozen=True)
class Column:
    """The parts from top to bottom, their sensors, and the joint under test.

    Attributes:
        between: The upper and the lower part of the tested joint. Foils may lie between them.
        heat_flow: Where the heat flow through the joint is taken from.
        ambient: Temperature of the room and of the logger's terminals, K.
    """

    parts: tuple[Part, ...]
    thermocouples: tuple[Thermocouple, ...]
    between: tuple[str, str]
    heat_flow: HeatFlowSource = "meter"
    uncertainty: Uncertainties = field(default_factory=Uncertainties)
    ambient: float = 295.15

    def part(self, name: str) -> Part:
        """The part of that name."""
        return next(part for part in self.parts if part.name == name)

    @property
    def upper(self) -> Part:
        """The part above the tested joint."""
        return self.part(self.between[0])

    @property
    def lower(self) -> Part:
        """The part below the tested joint."""
        return self.part(self.between[1])

    @property
    def area(self) -> float:
        """Apparent area of the tested joint, m²: the narrowest section from one of its faces to the other."""
        return min(part.area for part in self.parts if self.upper.top <= part.top <= self.lower.top)

    @cached_property
    def positions(self) -> Array:
        """Depth of each thermocouple, m."""
        return np.array([sensor.position for sensor in self.thermocouples])

    @cached_property
    def bars(self) -> tuple[Part, ...]:
        """The parts whose profiles are fitted: specimens and meters."""
        return tuple(part for part in self.parts if part.role in ("specimen", "meter"))

    def sensors_in(self, part: Part, readings: Array | None = None) -> NDArray[np.intp]:
        """Indices of the part's thermocouples from top to bottom, without those whose reading is NaN."""
        found = self._sensors[part.name]
        return found if readings is None else found[np.isfinite(readings[found])]

    @cached_property
    def _sensors(self) -> dict[str, NDArray[np.intp]]:
        order = np.argsort(self.positions, kind="stable")
        owners = np.array([self.thermocouples[index].part for index in order], dtype=str)
        return {part.name: order[owners == part.name] for part in self.parts}


def scaled(conductivity: Property, factor: float) -> Property:
    """The same dependence on temperature, times `factor`."""
    if isinstance(conductivity, Constant):
        return replace(conductivity, value=factor * conductivity.value)
    if isinstance(conductivity, Table):
        return replace(conductivity, values=[factor * value for value in conductivity.values])
    return replace(conductivity, coefficients=[factor * value for value in conductivity.coefficients])
