"""What acts on a boundary or in a body. Each condition gives its own heat at the nodes, and that heat's slope.

Assembly, Newton's method, the heat flows and the checks know only `Condition`. So a new one is a class here, and a
line in `conditions_on` or `sources_in`.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

from dolfinx import fem
from numpy import ndarray

from tcc_fem.core.parallel.errors import shared_errors
from tcc_fem.laws import STEFAN_BOLTZMANN
from tcc_fem.model import Body, Boundary
from tcc_fem.model.load import Load
from tcc_fem.solver.domain.domain import Domain
from tcc_fem.solver.thermal.motion import side_at

type Values = float | ndarray
"""One value for each node, or one for them all."""


class Nodes:
    """This rank's nodes of one boundary or body, at which loads are read.

    Attributes:
        dofs: Their local unknowns.
        size: The boundary's exposed area in m², or the body's volume in m³, over all ranks.
    """

    def __init__(self, domain: Domain, dofs: ndarray, T: fem.Function, size: float = 0.0) -> None:
        self.dofs = dofs
        self.size = size
        self._domain = domain
        self._temperatures = T.x.array
        self.set_time(0.0)

    def set_time(self, time: float) -> None:
        """Read loads as during the step that ends at this time, in s."""
        self._time = time
        self._known: dict[int, tuple[Load, Values]] = {}  # each load is kept, so that no other gets its id

    @cached_property
    def points(self) -> ndarray:
        """Where they are drawn, in m. A mesh that moves takes its loads with it."""
        return self._domain.points[self.dofs]

    @property
    def temperature(self) -> ndarray:
        """At present, in K."""
        return self._temperatures[self.dofs]

    def value(self, load: Load) -> Values:
        """A load at these nodes, now. Collective, since a formula may have no value on one rank's nodes."""
        if known := self._known.get(id(load)):
            return known[1]
        side = side_at(self._time)
        if load.depends_on("temperature"):
            with shared_errors(self._domain.comm):
                return load.at(self.points, self._time, self.temperature, side)
        if load.depends_on("position"):
            with shared_errors(self._domain.comm):
                values = load.at(self.points, self._time, side=side)
        else:
            values = load(self._time, side)
        self._known[id(load)] = (load, values)
        return values

    def slope(self, load: Load) -> Values:
        """The derivative of `value` by each node's own temperature."""
        if not load.depends_on("temperature"):
            return 0.0
        return load.slope(self.points, self._time, self.temperature, side_at(self._time))


class Condition(ABC):
    """Heat that enters the solid through a boundary, in W/m², or is made in a body, in W/m³.

    Attributes:
        key: The key of the case that gives it, for messages.
        part: Under which of a boundary's heat flows it counts: "supplied", "convection" or "radiation".
    """

    key: ClassVar[str]
    part: ClassVar[str] = "supplied"

    @abstractmethod
    def heat(self, nodes: Nodes) -> Values:
        """The heat into the solid at each node."""

    @abstractmethod
    def slope(self, nodes: Nodes) -> Values:
        """The derivative of `heat` by each node's own temperature."""

    @property
    def is_linear(self) -> bool:
        """Whether `slope` is the same at all temperatures. False is always safe, and costs Newton iterations."""
        return False

    @property
    def has_slope(self) -> bool:
        """Whether `heat` changes with the temperature. True is always safe, and costs a matrix."""
        return True

    @property
    def is_exchange(self) -> bool:
        """Whether the heat comes from surroundings, which a face that another body covers does not see."""
        return self.part != "supplied"


@dataclass(frozen=True)
class _Supply(Condition):
    """Heat that is given by one load."""

    load: Load

    def heat(self, nodes: Nodes) -> Values:
        return nodes.value(self.load)

    def slope(self, nodes: Nodes) -> Values:
        return nodes.slope(self.load)

    @property
    def is_linear(self) -> bool:
        return not self.has_slope

    @property
    def has_slope(self) -> bool:
        return self.load.depends_on("temperature")


class GivenFlux(_Supply):
    """A flux through a boundary, in W/m²."""

    key = "heat_flux"


class VolumeSource(_Supply):
    """Heat made in a body, in W/m³."""

    key = "heat_source"


class GivenPower(_Supply):
    """A power in W, spread evenly over a boundary's exposed area or through a body."""

    key = "power"

    def heat(self, nodes: Nodes) -> Values:
        return nodes.value(self.load) / nodes.size if nodes.size else 0.0

    def slope(self, nodes: Nodes) -> Values:
        return nodes.slope(self.load) / nodes.size if nodes.size else 0.0


@dataclass(frozen=True)
class ConvectiveFlux(Condition):
    """q = h (T∞ − T), with the coefficient h in W/(m² K) and the ambient T∞ in K."""

    key = "convection"
    part = "convection"
    coefficient: Load
    ambient: Load

    def heat(self, nodes: Nodes) -> Values:
        return nodes.value(self.coefficient) * (nodes.value(self.ambient) - nodes.temperature)

    def slope(self, nodes: Nodes) -> Values:
        difference = nodes.value(self.ambient) - nodes.temperature
        of_difference = nodes.slope(self.ambient) - 1
        return nodes.slope(self.coefficient) * difference + nodes.value(self.coefficient) * of_difference

    @property
    def is_linear(self) -> bool:
        return not (self.coefficient.depends_on("temperature") or self.ambient.depends_on("temperature"))


@dataclass(frozen=True)
class RadiativeFlux(Condition):
    """q = εσ (T∞⁴ − T⁴), from large surroundings at the ambient T∞ in K."""

    key = "radiation"
    part = "radiation"
    emissivity: float
    ambient: Load

    def heat(self, nodes: Nodes) -> Values:
        T = nodes.temperature
        ambient = nodes.value(self.ambient)
        # In factors, so that nearly equal temperatures lose no figures.
        return self.emissivity * STEFAN_BOLTZMANN * (ambient - T) * (ambient + T) * (ambient**2 + T**2)

    def slope(self, nodes: Nodes) -> Values:
        of_ambient = nodes.value(self.ambient) ** 3 * nodes.slope(self.ambient)
        return 4 * self.emissivity * STEFAN_BOLTZMANN * (of_ambient - nodes.temperature**3)


@dataclass(frozen=True)
class FixedTemperature:
    """A boundary's temperature in K. It replaces its nodes' equations, and what is left of those is its heat flow."""

    key: ClassVar[str] = "temperature"
    load: Load

    def value(self, nodes: Nodes) -> Values:
        """The temperature of each node."""
        return nodes.value(self.load)


def conditions_on(boundary: Boundary) -> list[Condition]:
    """All that passes heat through a boundary, but for a fixed temperature."""
    conditions: list[Condition] = []
    if boundary.heat_flux is not None:
        conditions.append(GivenFlux(boundary.heat_flux))
    if boundary.power is not None:
        conditions.append(GivenPower(boundary.power))
    if boundary.convection is not None:
        conditions.append(ConvectiveFlux(boundary.convection.coefficient, boundary.convection.ambient))
    if boundary.radiation is not None:
        conditions.append(RadiativeFlux(boundary.radiation.emissivity, boundary.radiation.ambient))
    return conditions


def sources_in(body: Body) -> list[Condition]:
    """All that makes heat in a body."""
    sources: list[Condition] = []
    if body.power is not None:
        sources.append(GivenPower(body.power))
    if body.heat_source is not None:
        sources.append(VolumeSource(body.heat_source))
    return sources
