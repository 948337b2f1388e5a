"""The tables of a rig file."""

import math
from typing import Annotated, Any, ClassVar

from tcc_fem import laws
from tcc_fem.errors import InputError
from tcc_fem.io.case.reading import KeyedError, inside
from tcc_fem.io.case.section import Nested, Section
from tcc_fem.io.case.values import (
    COLUMN,
    LENGTH,
    NAME,
    SHARE,
    TEMPERATURE,
    TEXT,
    Choice,
    Custom,
    ListOf,
    Name,
    Quantity,
    Whole,
    unit_of,
)
from tcc_fem.io.tables.blocks import line_range

_SIZE = Quantity("specimen length", positive=True)
_DURATION = Quantity("time", positive=True)
_COEFFICIENT = Quantity("conductance", low=0)
_CONDUCTIVITY = Quantity("conductivity", positive=True)
_ERROR = Quantity("temperature difference", low=0)
_RELATIVE = Quantity(low=0, high=0.5)
#: Checked as a key of the tested interface, once that is known.
_OF_INTERFACE = Custom(lambda value, _: value, {})

Column = Annotated[str | int | None, COLUMN]


class Shaped(Section):
    """A cross-section: round with a diameter, or square with a width."""

    diameter: Annotated[float | None, _SIZE] = None
    width: Annotated[float | None, _SIZE] = None

    def check(self) -> None:
        self.at_most_one("diameter", "width")

    @property
    def area(self) -> float | None:
        """In m², if a size is given."""
        if self.diameter:
            return math.pi * self.diameter**2 / 4
        return self.width**2 if self.width else None


class ColumnSettings(Shaped):
    """[column]: the usual cross-section, the joint under test, and the source of the heat flow."""

    between: Annotated[tuple[str, str] | None, ListOf(NAME, 2, 2, "parts")] = None
    heat_flow: Annotated[Any, Choice(("meter", "specimens", "power"))] = None


class Insulation(Section):
    """A sleeve on the side."""

    conductivity: Annotated[float, _CONDUCTIVITY]
    thickness: Annotated[float, _SIZE]


class Exposure(Section):
    """How a side loses heat."""

    convection: Annotated[float | None, _COEFFICIENT] = None
    emissivity: Annotated[float | None, SHARE] = None
    shields: Annotated[int | None, Whole(0, 100)] = None
    shield_emissivity: Annotated[float | None, Quantity(high=1, positive=True)] = None
    insulation: Annotated[Insulation | None, Nested(Insulation)] = None


class Surroundings(Exposure):
    """[surroundings]: vacuum, unless a gas is named."""

    synonyms: ClassVar = {"ambient": "temperature", "h": "convection", "coefficient": "convection"}

    temperature: Annotated[float, TEMPERATURE] = 295.15
    shield_diameters: Annotated[tuple[float, ...] | None, ListOf(_SIZE, 1, 10, "diameters", single=True)] = None
    shield_thickness: Annotated[float, _SIZE] = 5e-4
    shield_conductivity: Annotated[float, _CONDUCTIVITY] = 200.0
    gas: Annotated[str | None, TEXT] = None
    pressure: Annotated[float | None, Quantity("gas pressure", low=0)] = None

    def check(self) -> None:
        if not self.shield_diameters and (written := self.written("shield_thickness", "shield_conductivity")):
            raise KeyedError(written[0], "this key goes with 'shield_diameters'. Add that, or remove it.")
        if self.gas and self.in_gas:
            with inside("gas"):
                laws.gas(self.gas)
        elif self.pressure is not None:
            raise KeyedError("pressure", 'this is the pressure of a gas. Name it, as in gas = "air".')

    @property
    def in_gas(self) -> bool:
        """Whether a gas fills the chamber."""
        return (self.gas or "vacuum").lower() not in ("vacuum", "none")


class PartTable(Shaped, Exposure):
    """[parts.name], in order from the heated end. Its keys of side loss replace those of [surroundings]."""

    synonyms: ClassVar = {"height": "length", "thickness": "length", "type": "role", "kind": "role"}

    role: Annotated[str, Choice(("heater", "specimen", "meter", "foil", "paste", "spacer", "cooler"))]
    material: Annotated[str | None, TEXT] = None
    length: Annotated[float, _SIZE]


class ThermocoupleTable(Section):
    """One of [thermocouples]. `correction` is added to its logged readings."""

    synonyms: ClassVar = {"body": "part", "position": "from_top", "at": "from_top", "column": "channel"}

    part: Name
    from_top: Annotated[float | None, LENGTH] = None
    from_bottom: Annotated[float | None, LENGTH] = None
    angle: Annotated[float, Quantity("angle", low=-7, high=7)] = 0.0
    channel: Column = None
    correction: Annotated[float, Quantity("temperature difference", low=-50, high=50)] = 0.0

    def check(self) -> None:
        self.at_most_one("from_top", "from_bottom")
        if not self.given("from_top", "from_bottom"):
            raise InputError("give its distance from an end of its part, as from_top or from_bottom.")

    def depth(self, length: float) -> float:
        """Below the top of a part of this length, m."""
        return length - (self.from_bottom or 0.0) if self.from_top is None else self.from_top


class HoleSettings(Section):
    """[holes]: by default those of the 1983 tests."""

    diameter: Annotated[float, _SIZE] = 0.5e-3
    depth: Annotated[float, _SIZE] = 2.5e-3
    conductivity: Annotated[float, _CONDUCTIVITY] = 2.0

    def check(self) -> None:
        if self.depth < self.diameter:
            raise KeyedError("depth", "a hole must be at least as deep as it is wide.")


class Coolant(Section):
    """[coolant]: with no coefficient, the cooled end is held at its temperature."""

    temperature: Annotated[float, TEMPERATURE] = 293.15
    coefficient: Annotated[float | None, Quantity("conductance", positive=True)] = None


class MeshSettings(Section):
    """[mesh]"""

    geometry: Annotated[str, Choice(("axisymmetric", "3d"))] = "axisymmetric"
    size: Annotated[float | None, _SIZE] = None


class UncertaintySettings(Section):
    """[uncertainty]: standard uncertainties; those of conductivity and power are relative."""

    sensor: Annotated[float | None, _ERROR] = None
    position: Annotated[float | None, Quantity("length", low=0, high=0.01)] = None
    meter_conductivity: Annotated[float | None, _RELATIVE] = None
    specimen_conductivity: Annotated[float | None, _RELATIVE] = None
    power: Annotated[float | None, _RELATIVE] = None
    thickness: Annotated[float | None, Quantity("length", low=0, high=0.001)] = None


class SteadyState(Section):
    """[steady_state]: no reading moves by more than `drift` in `window`. A run in time then waits for `hold`."""

    drift: Annotated[float, Quantity("temperature difference", positive=True)] = 0.1
    window: Annotated[float, _DURATION] = 180.0
    hold: Annotated[float, Quantity("time", low=0)] = 900.0
    longest: Annotated[float, _DURATION] = 86_400.0


class LogSettings(Section):
    """[log]: the logger's columns, and the `interval` and `noise` of a simulated log."""

    synonyms: ClassVar = {"load": "force", "unit": "temperature_unit", "time_column": "time"}

    time: Column = None
    pressure: Column = None
    force: Column = None
    power: Column = None
    voltage: Column = None
    current: Column = None
    thickness: Column = None
    time_unit: Annotated[str | None, unit_of("time")] = None
    temperature_unit: Annotated[str | None, unit_of("temperature")] = None
    pressure_unit: Annotated[str | None, unit_of("pressure")] = None
    force_unit: Annotated[str | None, unit_of("force")] = None
    thickness_unit: Annotated[str | None, unit_of("length")] = None
    sheet: Annotated[str | None, TEXT] = None
    lines: Annotated[str | None, TEXT] = None
    decimal: Annotated[str | None, Choice((".", ","))] = None
    date_order: Annotated[Any, Choice(("dmy", "mdy"))] = None
    interval: Annotated[float, _DURATION] = 10.0
    noise: Annotated[float, _ERROR] = 0.02

    def check(self) -> None:
        self.at_most_one("pressure", "force")
        self.at_most_one("power", "voltage")
        if self.lines is not None:
            with inside("lines"):
                line_range(self.lines)
        if len(given := self.given("voltage", "current")) == 1:
            raise KeyedError(given[0], "the heater's power needs both 'voltage' and 'current'.")


class Electrical(Section):
    """[electrical]: a current in place of the heat flow, and voltage taps in place of the thermocouples."""

    current: Annotated[float, Quantity("current", positive=True)]
    temperature: Annotated[float, TEMPERATURE] = 293.15


class Step(Section):
    """One point of a schedule. A target temperature sets the power, or with a power given, the coolant."""

    synonyms: ClassVar = {"load": "force", "temperature": "mean_temperature", "measured": "measured_conductance"}

    pressure: Annotated[float | None, Quantity("contact pressure", low=0)] = None
    force: Annotated[float | None, Quantity("force", low=0)] = None
    power: Annotated[float | None, Quantity("power", positive=True)] = None
    mean_temperature: Annotated[float | None, TEMPERATURE] = None
    heater_temperature: Annotated[float | None, TEMPERATURE] = None
    measured_conductance: Annotated[float | None, Quantity("conductance", positive=True)] = None
    measured_resistance: Annotated[float | None, Quantity("electrical resistance", positive=True)] = None
    thickness: Annotated[float | None, _SIZE] = None

    def check(self) -> None:
        self.at_most_one("pressure", "force")
        self.at_most_one("mean_temperature", "heater_temperature")

    def pressure_on(self, area: float) -> float | None:
        """The contact pressure on a joint of this area, if a load is given."""
        return self.pressure if self.force is None else self.force / area


SCHEDULE = ListOf(Custom(lambda value, _: Step.read(value), Step), 1, 10_000, "points")


class SeriesTable(Section):
    """[series.name]: a schedule, and the keys of the tested interface that differ for it."""

    schedule: Annotated[tuple[Step, ...], SCHEDULE] = ()
    surfaces: Annotated[Any, _OF_INTERFACE] = None
    contact: Annotated[Any, _OF_INTERFACE] = None
    conductance: Annotated[Any, _OF_INTERFACE] = None
    gap: Annotated[Any, _OF_INTERFACE] = None
    radiation: Annotated[Any, _OF_INTERFACE] = None

    def applied_to(self, interface: dict[str, Any]) -> dict[str, Any]:
        """The table of an interface with this series' keys in place of its own."""
        own = {key: getattr(self, key) for key in self.given("surfaces", "contact", "conductance", "gap", "radiation")}
        rivals = {"contact", "conductance"} if own.keys() & {"contact", "conductance"} else set()
        return {key: value for key, value in interface.items() if key not in rivals} | own
