"""A contact's loads, from the forms in which they are given to values at its points."""

from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np
from dolfinx import fem
from numpy import ndarray

from tcc_fem.core.fields.sampling import Field, has_changed, sample
from tcc_fem.core.fields.site import Site
from tcc_fem.errors import InputError
from tcc_fem.laws import Joint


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
    """

    pressure: ndarray | None
    speed: ndarray | None
    clearance: ndarray | float
    heat_source: ndarray
    source_partition: float
    sampled: dict[str, ndarray]
    peak_pressure: ndarray | None = None

    @classmethod
    def read(cls, site: LoadedSite) -> "PointLoads":
        """Evaluate the loads as they are now. Collective."""
        sampled = {name: sample(load, site, name).copy() for name, load in _fields(site).items()}
        pressure = sampled.get("pressure")
        if pressure is None and site.joint.needs_pressure:
            raise InputError("This joint's law needs the contact pressure. Give pressure=… in Pa.")
        clearance: ndarray | float
        if is_as_drawn(site.clearance):
            clearance = site.mortar.opening.widths
        elif isinstance(site.clearance, int | float):
            clearance = site.clearance
        else:
            clearance = sampled["clearance"]
        if pressure is not None and (is_as_drawn(site.clearance) or isinstance(site.clearance, Separation)):
            pressure = np.where(clearance > site.joint.touching_separation, 0.0, pressure)
        return cls(pressure, sampled.get("speed"), clearance, sampled["heat_source"], site.source_partition, sampled)

    def lagging(self, site: LoadedSite) -> list[str]:
        """Name the loads whose values have changed since these were read. Collective."""
        names = []
        for name, load in _fields(site).items():
            if isinstance(load, int | float | fem.Constant):
                continue
            if has_changed(load, site, name, self.sampled.get(name, 0.0)):
                names.append(name)
        return names


def is_as_drawn(clearance: object) -> bool:
    """Whether the clearance is the distance that the mesh shows."""
    return isinstance(clearance, str) and clearance == "mesh"


def _fields(site: LoadedSite) -> dict[str, Field]:
    """The loads that are read at the points, by name."""
    fields: dict[str, Field] = {}
    pressure = site.joint.pressure if site.pressure is None else site.pressure
    if pressure is not None:
        fields["pressure"] = pressure
    if site.speed is not None:
        fields["speed"] = site.speed
    if isinstance(site.clearance, str):
        if not is_as_drawn(site.clearance):
            raise InputError(f'clearance={site.clearance!r} must be a distance in m, or "mesh" for the drawn one.')
    elif not isinstance(site.clearance, int | float):
        fields["clearance"] = site.clearance
    fields["heat_source"] = site.heat_source
    return fields
