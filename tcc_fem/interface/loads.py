"""A contact's loads, from the forms in which they are given to values at its points."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, Protocol

import numpy as np
from dolfinx import fem
from numpy import ndarray

from tcc_fem.core.fields.following import Following
from tcc_fem.core.fields.sampling import Field, as_following, has_changed, sample
from tcc_fem.core.fields.site import Site
from tcc_fem.core.parallel.exchange import extremes
from tcc_fem.core.solve.unknowns import Unknowns
from tcc_fem.errors import InputError
from tcc_fem.interface.mechanical import MechanicalContact
from tcc_fem.laws import Joint
from tcc_fem.laws.fields import is_field

_STEP = 1e-5  # of a load, for central differences
#: In SI units, the size that a smaller load is taken to have for its step. A law may be a power of the pressure.
_LEAST_SIZES = {"pressure": 0.0, "speed": 1e-3, "clearance": 1e-7, "conductance": 1.0}
_ON_THE_JOINT = ("speed", "pressure", "clearance", "peak_pressure")


class LoadedSite(Site, Protocol):
    """A place with a joint and its loads, as the user gave them to `ThermalContact`."""

    joint: Joint
    pressure: Field | None
    speed: Field | None
    clearance: Field | Literal["mesh"]
    heat_source: Field
    source_partition: float


@dataclass(frozen=True)
class Separation:
    """A clearance that is the faces' real distance in m. As with a drawn one, no pressure acts where they are apart."""

    distance: Field

    def on_contact(self, contact: Site) -> ndarray:
        """The distance at the contact's points. Collective."""
        return sample(self.distance, contact, "clearance")


@dataclass(frozen=True)
class PointLoads:
    """The loads at this rank's interface points.

    Attributes:
        pressure: In Pa, or None. It is zero where `clearance="mesh"` finds the faces drawn apart.
        speed: In m/s, or None for the joint's own.
        clearance: In m. A number stays a number, so that the joint can refuse a gap with no width.
        heat_source: In W/m².
        source_partition: Side 1's share of `heat_source`.
        sampled: By name, the values of each load that was read at the points, just as they were found.
        peak_pressure: For a joint that unloads, the highest pressure so far in Pa, the present one included.
        conductance: In W/(m² K), where the joint's is a field.
        following: By name, the loads that depend on the unknowns, and whose slopes are known.
    """

    pressure: ndarray | None
    speed: ndarray | None
    clearance: ndarray | float
    heat_source: ndarray
    source_partition: float
    sampled: dict[str, ndarray]
    peak_pressure: ndarray | None = None
    conductance: ndarray | None = None
    following: Mapping[str, Following] = field(default_factory=dict)

    @classmethod
    def read(cls, site: LoadedSite, unknowns: Unknowns | None = None) -> "PointLoads":
        """Evaluate the loads as they are now, in a problem with these unknowns. Collective."""
        following = following_loads(site, unknowns)
        sampled = {name: sample(load, site, name).copy() for name, load in (_fields(site) | following).items()}
        conductance = sampled.get("conductance")
        if conductance is not None:
            if "conductance" not in following and (least := extremes(site.comm, conductance)[0]) < 0:
                raise InputError(f"conductance is {least:.3g} at its lowest. Give one that is nowhere negative.")
            conductance = np.maximum(conductance, 0.0)  # Newton's method may pass through such values
        pressure = sampled.get("pressure")
        if pressure is None and site.joint.needs_pressure:
            raise InputError("This joint's law needs the contact pressure. Give pressure=… in Pa.")
        clearance: ndarray | float
        if is_as_drawn(site.clearance):
            clearance = site.mortar.opening.widths
        elif isinstance(site.clearance, int | float) and "clearance" not in sampled:
            clearance = site.clearance
        else:
            clearance = sampled["clearance"]
        if pressure is not None and (is_as_drawn(site.clearance) or isinstance(site.clearance, Separation)):
            pressure = np.where(clearance > site.joint.touching_separation, 0.0, pressure)
        speed = sampled.get("speed")
        source = sampled["heat_source"]
        return cls(pressure, speed, clearance, source, site.source_partition, sampled, None, conductance, following)

    def presses_like(self, other: "PointLoads") -> bool:
        """Whether a joint is under the same pressure, speed and clearance with both, on this rank."""
        pairs = ((getattr(self, name), getattr(other, name)) for name in _ON_THE_JOINT)
        return all(own is theirs or np.array_equal(own, theirs) for own, theirs in pairs)

    def around(self, name: str) -> tuple["PointLoads", "PointLoads", ndarray]:
        """These loads with one a little greater and a little less, and the inverse of the difference.

        No value passes zero, where the laws have kinks. The inverse is zero where the load does not act.
        """
        values = getattr(self, name)
        step = _STEP * np.maximum(np.abs(values), _LEAST_SIZES[name])
        ahead = np.where(values < 0, np.minimum(values + step, 0.0), values + step)
        behind = np.where(values < 0, values - step, np.maximum(values - step, 0.0))
        acts = (ahead > behind) & (values == self.sampled[name])
        inverse = np.divide(1.0, ahead - behind, out=np.zeros(len(values)), where=acts)
        return replace(self, **{name: ahead}), replace(self, **{name: behind}), inverse

    def lagging(self, site: LoadedSite) -> list[str]:
        """Name the loads whose values have changed since these were read. Collective."""
        names = []
        for name, load in _fields(site).items():
            if isinstance(load, int | float | fem.Constant) or name in self.following:
                continue
            if has_changed(load, site, name, self.sampled.get(name, 0.0)):
                names.append(name)
        return names


def following_loads(site: LoadedSite, unknowns: Unknowns | None) -> dict[str, Following]:
    """The loads that depend on the unknowns in a way that can be differentiated, by name. Collective."""
    if unknowns is None:
        return {}
    found = {name: as_following(load, site, name, unknowns) for name, load in _fields(site).items()}
    return {name: load for name, load in found.items() if load is not None}


def is_as_drawn(clearance: object) -> bool:
    """Whether the clearance is the distance that the mesh shows."""
    return isinstance(clearance, str) and clearance == "mesh"


def _fields(site: LoadedSite) -> dict[str, Field]:
    """The loads that are read at the points, by name."""
    fields: dict[str, Field] = {}
    pressure = site.joint.pressure if site.pressure is None else site.pressure
    if pressure is not None:
        fields["pressure"] = pressure
    if is_field(site.joint.conductance):
        fields["conductance"] = site.joint.conductance
    if site.speed is not None:
        fields["speed"] = site.speed
    if isinstance(pressure, MechanicalContact):
        is_default = isinstance(site.clearance, int | float) and site.clearance == 0
        if not (is_default or site.clearance is pressure.gap):
            raise InputError(
                "The gap comes from the MechanicalContact, as the pressure does. Give the clearance to it."
            )
        fields["clearance"] = pressure.gap
    elif isinstance(site.clearance, str):
        if not is_as_drawn(site.clearance):
            raise InputError(f'clearance={site.clearance!r} must be a distance in m, or "mesh" for the drawn one.')
    elif not isinstance(site.clearance, int | float):
        fields["clearance"] = site.clearance
    fields["heat_source"] = site.heat_source
    return fields
