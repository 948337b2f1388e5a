"""Interfaces: which faces meet, the laws of their joint, and its loads."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from tcc_fem import laws
from tcc_fem.laws.fields import PointValues
from tcc_fem.model.load import Load
from tcc_fem.model.record import Record

#: In W/(m² K). It resists as 0.4 nm of copper does, and the solver takes it without loss of precision.
BONDED_CONDUCTANCE = 1e12


@dataclass(frozen=True, kw_only=True)
class GapRadiation(Record):
    """Radiation across the gap, with the emissivity of each face."""

    emissivity: tuple[float, float]


@dataclass(frozen=True, kw_only=True)
class Rubbing(Record):
    """Faces that slide. This is `laws.Sliding` with a speed that may change.

    Attributes:
        speed: In m/s. By default it follows from the bodies' motion.
        wear: Archard's K of each side, in 1/Pa.
    """

    model: str | None = None
    speed: Load | None = None
    friction: float | laws.FrictionTable
    partition: float | None = None
    kinematic_correction: bool = False
    wear: tuple[laws.Property, laws.Property] | None = None


@dataclass(frozen=True, kw_only=True)
class Interface(Record):
    """A joint between two bodies. Every pair of values follows the order of `between`.

    Attributes:
        between: The bodies' names, or patterns for them.
        faces: The face groups that meet. By default they are found.
        pressure: In Pa, or "computed" from elasticity.
        conductance: In W/(m² K), in place of a contact law. A load follows time alone.
        resistance: Its inverse, in m² K/W, in place of it.
        total_conductance: In W/K, in place of either.
        area: That over which `total_conductance` holds, in m². By default it is the closed area of the model.
        layers: What lies between the faces, from the first to the second.
        heat_source: Heat that is released between the faces, in W/m².
        source_partition: The share of that heat which is released at the first face.
        max_gap: The greatest distance at which faces are paired, in m.
        clearance: The width of the open joint in m, or "mesh" for the distance as it is drawn. A load is the
            distance at each point and time: as with the drawn one, no given pressure acts where the faces are apart.
        interference: The overlap of a press fit, in m.
        bonded: Whether the two are as one solid, for heat and for force.
        tied: Whether the faces neither open nor slip, whatever their conductance.
    """

    between: tuple[str, str]
    faces: tuple[str, str] | None = None
    pressure: Load | Literal["computed"] | None = None
    conductance: float | laws.ConductanceTable | laws.WiedemannFranz | laws.PowerLaw | Load | None = None
    resistance: float | laws.ResistanceTable | None = None
    total_conductance: float | None = None
    area: float | None = None
    layers: tuple[laws.Layer, ...] = ()
    contact: laws.Contact | None = None
    surfaces: tuple[laws.Surface, laws.Surface] | None = None
    gap: laws.GasGap | laws.Grease | None = None
    radiation: GapRadiation | None = None
    sliding: Rubbing | None = None
    heat_source: Load | None = None
    source_partition: float = 0.5
    max_gap: float | None = None
    clearance: float | Load | Literal["mesh"] | None = None
    interference: float | None = None
    bonded: bool = False
    tied: bool = False

    @property
    def is_computed(self) -> bool:
        """Whether the pressure comes from elasticity."""
        return isinstance(self.pressure, str)

    @property
    def is_as_drawn(self) -> bool:
        """Whether the clearance is the drawn distance. A computed pressure starts from that in any case."""
        return self.clearance == "mesh" and not self.is_computed

    @property
    def given_clearance(self) -> float:
        """The clearance in m if it is a length, and otherwise zero."""
        return self.clearance if isinstance(self.clearance, int | float) else 0.0

    def joint(
        self, materials: Sequence[laws.Material] | None, named: Mapping[str, laws.Material] | None = None
    ) -> laws.Joint:
        """The laws of the joint between these materials. It holds the pressure and speed if they are constants.

        A layer's material is looked for among those that are `named`, and then among the built-in ones.
        """
        own = named or {}
        layers = [
            replace(layer, material=own.get(layer.material, layer.material))
            if isinstance(layer.material, str)
            else layer
            for layer in self.layers
        ]
        sliding = None
        if self.sliding is not None:
            options = self.sliding.given("model", "friction", "partition", "kinematic_correction", "wear")
            sliding = {name: getattr(self.sliding, name) for name in options}
            sliding["speed"] = _constant(self.sliding.speed)
        given = self.conductance
        at_start = PointValues(np.array(given())) if isinstance(given, Load) else given
        joint = laws.Joint(
            BONDED_CONDUCTANCE if self.bonded else at_start,
            contact=self.contact,
            surfaces=self.surfaces,
            materials=materials,
            gap=self.gap,
            radiation=self.radiation.emissivity if self.radiation else None,
            sliding=sliding,
            pressure=_constant(self.pressure),
            layers=layers,
            resistance=self.resistance,
            total_conductance=self.total_conductance,
        )
        return joint.spread_over(self.area) if self.area else joint


def _constant(load: Load | str | None) -> float | None:
    return load() if isinstance(load, Load) and load.is_constant else None
