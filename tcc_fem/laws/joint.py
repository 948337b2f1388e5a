"""A joint: every path that heat takes between two faces."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tcc_fem.errors import ContactWarning, InputError
from tcc_fem.laws import review
from tcc_fem.laws.checks import Array, both_sides, from_keys, number, store
from tcc_fem.laws.compliance import Compliance
from tcc_fem.laws.contact import Contact, as_contact
from tcc_fem.laws.faults import guarded, require_finite
from tcc_fem.laws.gap import Gap, Radiation, as_gap, as_radiation
from tcc_fem.laws.gaussian import elastic_geometry, plastic_geometry
from tcc_fem.laws.greenwood import choose_deformation
from tcc_fem.laws.materials import Material, as_material
from tcc_fem.laws.pair import MissingInput, Pair
from tcc_fem.laws.registry import Law, MicroGeometry, law
from tcc_fem.laws.shell import Stretch, shell_of
from tcc_fem.laws.sliding import Rubbing, Sliding, as_sliding
from tcc_fem.laws.state import JointState, friction_of, state_of
from tcc_fem.laws.surfaces import Surface
from tcc_fem.laws.tables import ConductanceTable

#: Faces just touch with their mean planes this many roughnesses apart.
TOUCHING = 4.75


@contextmanager
def _inputs_of(subject: str) -> Iterator[None]:
    try:
        yield
    except MissingInput as error:
        raise InputError(f"{subject} {error}.") from None


def _finite_pressure(pressure: ArrayLike) -> Array:
    pressure = np.asarray(pressure, dtype=float)
    if not np.isfinite(pressure).all():
        raise InputError("A joint's pressure must be a finite number.")
    return pressure


def _as_surface(value: Any) -> Surface:
    if not isinstance(value, Surface | Mapping):
        raise InputError(f"Each of surfaces must be a Surface or a dict of its keys, not {value!r}.")
    return value if isinstance(value, Surface) else from_keys("A surface", Surface, value)


@dataclass(frozen=True, init=False, eq=False)
class Joint:
    """How heat crosses between two faces. The arguments are the keys of a case file's interface, in SI units.

    Args:
        conductance: The user's own solid conductance: a number, a `ConductanceTable`, or `f(pressure, T1, T2)`.
        contact: A static law instead: a model's name, a `Contact` or a dict. With surfaces and materials, and
            neither a conductance nor sliding, it is "cmy".
        surfaces: The two faces, each a `Surface` or a dict.
        materials: The two solids, each a `Material`, a built-in name or a dict. One serves for both sides.
        gap: A gas's name, a `GasGap`, a `Grease` or a dict. None is vacuum.
        radiation: The two emissivities, a `Radiation` or a dict.
        sliding: A `Sliding` or a dict.
        pressure: The contact pressure to use when none is given with an evaluation.

    >>> faces = [{"roughness": 1.19e-6, "slope": 0.137}, {"roughness": 0.19e-6, "slope": 0.024}]
    >>> joint = Joint(contact="cmy", surfaces=faces, materials="Nickel 200")
    >>> round(float(joint.evaluate(2.105e6, 410.0, 400.0).total), -2)
    8100.0
    """

    conductance: float | ConductanceTable | Callable[..., Any] | None
    contact: Contact | None
    surfaces: tuple[Surface, Surface] | None
    materials: tuple[Material, Material] | None
    gap: Gap | None
    radiation: Radiation | None
    sliding: Sliding | None
    pressure: float | None

    def __init__(
        self,
        conductance: Any = None,
        *,
        contact: Any = None,
        surfaces: Any = None,
        materials: Any = None,
        gap: Any = None,
        radiation: Any = None,
        sliding: Any = None,
        pressure: float | None = None,
    ) -> None:
        if isinstance(conductance, Mapping):
            conductance = from_keys("conductance", ConductanceTable, conductance)
        elif conductance is not None and not callable(conductance):
            conductance = number("conductance", conductance, 0)
        contact = as_contact(contact)
        sliding = as_sliding(sliding)
        if contact and contact.model != "none" and conductance is not None:
            raise InputError("A joint has either a 'conductance' or a 'contact' model, not both. Remove one.")
        if surfaces is not None:
            if not isinstance(surfaces, list | tuple):
                raise InputError(
                    "surfaces needs two entries, one for each side. A flat face has roughness and slope 0."
                )
            surfaces = tuple(_as_surface(face) for face in both_sides("surfaces", surfaces))
        if materials is not None:
            materials = tuple(as_material(solid) for solid in both_sides("materials", materials))
        if contact is None and conductance is None and sliding is None and surfaces and (materials or not gap):
            contact = Contact()
        if sliding and sliding.model is None:
            own = conductance is not None or (sliding.partition is not None and (contact or not surfaces))
            sliding = replace(sliding, model="none" if own else "liu-barber")
        if conductance is None and not (contact or gap or radiation or sliding):
            raise InputError("A joint needs a 'conductance', or a 'contact' model with the 'surfaces' of both sides.")
        store(self, conductance=conductance, contact=contact, surfaces=surfaces, materials=materials, sliding=sliding)
        store(self, gap=as_gap(gap), radiation=as_radiation(radiation))
        store(self, pressure=None if pressure is None else number("pressure", pressure))
        with guarded(self):
            self._check_inputs()

    def _check_inputs(self) -> None:
        """Try each law once, so that a missing input is named now and not in the middle of a solve."""
        one = np.array([1e6])
        pair = self.pair
        if self.contact and self.contact.model != "none":
            with _inputs_of(f"The contact model '{self.contact.model}'"):
                assert self.law is not None
                self.law.function(one, one, pair, **self.contact.parameters)
                for side in (0, 1):
                    pair.material_value(side, "conductivity")
        if self.sliding and self.sliding.has_law:
            with _inputs_of(f"The sliding model '{self.sliding.model}'"):
                Rubbing(pair, self.sliding)
        if self.sliding and (self.sliding.has_law or self.sliding.partition is None):
            with _inputs_of("Sliding" if self.sliding.has_law else "Sliding with no 'partition'"):
                for side in (0, 1):
                    for key in ("conductivity", "density", "specific_heat"):
                        pair.material_value(side, key)

    @property
    def pair(self) -> Pair:
        """The two sides combined: σ, m, E′, hardness and the plasticity index."""
        options = self.contact or Contact()
        return Pair(
            self.surfaces or Pair.surfaces,
            self.materials or Pair.materials,
            options.hardness,
            options.truncation if options.model == "cmy-truncated" else None,
            options.projected_area,
            options.modulus_factor,
        )

    @property
    def law(self) -> Law | None:
        """The static law in use. Until it is `prepared`, "gw-auto" chooses at the joint's pressure, or at 1 MPa."""
        if self.contact is None or self.contact.model == "none":
            return None
        if self.contact.model == "gw-auto":
            return law(choose_deformation(max(self.pressure or 0, 0) or 1e6, self.pair))
        return law(self.contact.model)

    @property
    def roughness(self) -> float:
        """The σ that holds the faces apart, from roughness or else summit deviation; zero if they are smooth."""
        heights = [face.summit_deviation if face.roughness is None else face.roughness for face in self.surfaces or ()]
        return sum((height or 0.0) ** 2 for height in heights) ** 0.5

    @property
    def needs_pressure(self) -> bool:
        """Whether a pressure is required, from the joint itself or with each evaluation."""
        table = isinstance(self.conductance, ConductanceTable) and "pressure" in self.conductance.axes
        return bool(table or self.law or self.sliding or (self.gap and self._separation_law()))

    @property
    def depends_on_temperature(self) -> bool:
        """Whether anything but the flash temperature may change with the face temperatures."""
        for given in (self.conductance, self.sliding.friction if self.sliding else None):
            if callable(given) and "temperature" in getattr(given, "axes", ["temperature"]):
                return True
        varying = any(not value.is_constant for _, _, value in review.properties_in_use(self))
        return bool(varying or self.radiation or (self.gap and self.gap.depends_on_temperature))

    def prepared(self, mean_pressure: float | None, mean_temperature: float | None = None) -> "Joint":
        """This joint with the choices that are made once for a whole interface fixed."""
        if self.contact is None or self.contact.model != "gw-auto" or mean_pressure is None or mean_pressure <= 0:
            return self
        return replace(self, contact=replace(self.contact, model=choose_deformation(mean_pressure, self.pair)))

    def _separation_law(self) -> Callable[[Array, Pair], MicroGeometry] | None:
        """The law's own geometry; failing that the plastic or the elastic Gaussian one, as far as the data allow."""
        chosen = self.law
        pair = self.pair
        if chosen and chosen.geometry and chosen.geometry(np.array([1e6]), pair).separation is not None:
            return chosen.geometry
        options = [(plastic_geometry, "hardnesses"), (elastic_geometry, "modulus")]
        for geometry, needs in options[:: -1 if chosen and chosen.deformation == "elastic" else 1]:
            if pair.has("roughness", "slope", needs):
                return geometry
        return None

    @property
    def touching_separation(self) -> float:
        """The distance between the mean planes of faces that just touch, in m."""
        return self.roughness * min(TOUCHING, self.pair.truncation or TOUCHING)

    def separation(self, pressure: ArrayLike) -> Array:
        """The distance Y between the mean planes, in m, with no clearance."""
        pressure = _finite_pressure(pressure)
        with guarded(self, pressure=pressure):
            most = self.touching_separation
            if (geometry := self._separation_law()) is None:
                return np.full(pressure.shape, most)
            apart: Any = geometry(np.maximum(pressure, 1e-100), self.pair).separation
            apart = np.where(pressure > 0, np.clip(apart, self.roughness / 2, most), most)
            require_finite(separation=apart)
        return apart

    def micro_geometry(self, pressure: ArrayLike) -> MicroGeometry:
        """The separation, real area, spot density and spot radius, as far as the static law gives them."""
        pressure = _finite_pressure(pressure)
        spots = MicroGeometry()
        with guarded(self, pressure=pressure):
            if (chosen := self.law) and chosen.geometry:
                spots = chosen.geometry(np.maximum(pressure, 1e-100), self.pair)
            values = [spots.real_area, spots.spot_density, spots.spot_radius]
            closed = [None if value is None else np.where(pressure > 0, value, 0.0) for value in values]
            require_finite(real_area=closed[0], spot_density=closed[1], spot_radius=closed[2])
        return MicroGeometry(self.separation(pressure) if self.roughness else None, *closed)

    def compliance(self) -> Compliance | None:
        """Pressure against approach; None for faces with no roughness, which make hard contact."""
        pair = self.pair
        with guarded(self):
            if (geometry := self._separation_law()) is None:
                return None
            return Compliance(
                lambda P: np.asarray(geometry(P, pair).separation), self.touching_separation, self.roughness
            )

    def electrical(self, *, film_factor: float | None = None, temperature: float = 293.15) -> "Joint":
        """The electrical analogue (Leung 1995, chapter 8): h is in S/m², and T₁ and T₂ stand for potentials.

        Args:
            film_factor: The share of the clean contact's conductance that the surface films let through.
            temperature: At which the resistivities are taken.
        """
        if self.law is None or self.contact is None or self.materials is None:
            raise InputError("The electrical analogue needs a 'contact' model, with 'surfaces' and 'materials'.")
        contact = self.contact if film_factor is None else replace(self.contact, film_factor=film_factor)
        for doubt in dict.fromkeys(solid.range_doubt("resistivity", temperature) for solid in self.materials):
            if doubt:
                warnings.warn(f"At {temperature:g} K, {doubt}.", ContactWarning, stacklevel=2)
        materials = [solid.electrical(temperature) for solid in self.materials]
        return Joint(contact=contact, surfaces=self.surfaces, materials=materials, pressure=self.pressure)

    def _load(self, pressure: ArrayLike | None, speed: ArrayLike | None) -> tuple[Array | None, Array]:
        """The pressure and the speed, or the joint's own in their place."""
        pressure = self.pressure if pressure is None else pressure
        if pressure is None and self.needs_pressure:
            raise InputError("This joint's conductance depends on the contact pressure. Give 'pressure'.")
        if speed is None and self.sliding and (speed := self.sliding.speed) is None:
            raise InputError("A sliding joint needs its 'speed'.")
        P = None if pressure is None else np.asarray(pressure, dtype=float)
        V = np.abs(np.asarray(0.0 if speed is None else speed, dtype=float))
        if not (np.isfinite(V).all() and (P is None or np.isfinite(P).all())):
            raise InputError("A joint's pressure and speed must be finite numbers.")
        return P, V

    def evaluate(
        self,
        pressure: ArrayLike | None,
        T1: ArrayLike,
        T2: ArrayLike,
        *,
        speed: ArrayLike | None = None,
        clearance: ArrayLike = 0.0,
        normal: ArrayLike | None = None,
        stretch: Stretch | None = None,
    ) -> JointState:
        """Evaluate every law, point by point. The arguments broadcast against each other.

        Args:
            pressure: Contact pressure, in Pa. At zero or less the contact is open. None is the joint's own.
            T1: Temperature of side 1's face, in K.
            T2: Temperature of side 2's face, in K.
            speed: Relative speed, in m/s. None is the sliding's own.
            clearance: Real distance between the faces, in m, which widens the gap.
            normal: The faces' normal, along the last axis. Only an orthotropic conductivity needs it.
            stretch: Side 2's length over side 1's, along the two principal directions of a curved gap: (r₂/r₁, 1) for
                cylinders and (r₂/r₁, r₂/r₁) for spheres. None is flat. The results are for each m² of side 1.
        """
        P, V = self._load(pressure, speed)
        T1, T2 = np.asarray(T1, dtype=float), np.asarray(T2, dtype=float)
        with guarded(
            self, temperature=(T1, T2), pressure=P, speed=V, clearance=clearance, normal=normal, stretch=stretch
        ):
            return state_of(self, P, T1, T2, V, clearance, normal, None if stretch is None else shell_of(stretch))

    def flash_exceedance(
        self,
        rise: ArrayLike,
        pressure: ArrayLike | None,
        T1: ArrayLike,
        T2: ArrayLike,
        *,
        speed: ArrayLike | None = None,
        normal: ArrayLike | None = None,
    ) -> Array:
        """The share of collisions between summits whose flash rises more than `rise` kelvin above the face."""
        P, V = self._load(pressure, speed)
        if not (self.sliding and self.sliding.has_law) or P is None:
            raise InputError("Flash temperatures need a sliding model, such as 'liu-barber'.")
        P, V, T1, T2 = np.broadcast_arrays(P, V, np.asarray(T1, dtype=float), np.asarray(T2, dtype=float))
        load = np.maximum(P, 1e-100)
        pair = self.pair
        with guarded(self, temperature=(T1, T2), pressure=P, speed=V, normal=normal, rise=rise):
            heating = friction_of(self.sliding, load, (T1 + T2) / 2, V, P > 0) * np.sqrt(V)
            heating = heating / (pair.effusivity(0, T1, normal) + pair.effusivity(1, T2, normal))
            share = Rubbing(pair, self.sliding).flash_exceedance(load, heating, np.asarray(rise, dtype=float))
            require_finite(frictional_heat=heating, flash_exceedance=share)
        return share

    def range_violations(
        self,
        pressure: ArrayLike | None,
        T1: ArrayLike,
        T2: ArrayLike,
        *,
        speed: ArrayLike | None = None,
        clearance: ArrayLike | None = None,
        stretch: Stretch | None = None,
    ) -> dict[str, NDArray[np.bool_]]:
        """Every doubt that this joint can raise, and the points at which it does. The keys depend on the joint only."""
        P, V = self._load(pressure, speed)
        arrays = np.broadcast_arrays(1.0 if P is None else P, T1, T2, V, np.inf if clearance is None else clearance)
        if stretch is not None:  # It adds points, but no doubt of its own.
            arrays = np.broadcast_arrays(*arrays, shell_of(stretch).area_ratio)[:-1]
        P, T1, T2, V, clearance = (np.asarray(array, dtype=float) for array in arrays)
        with guarded(self, temperature=(T1, T2), pressure=P, speed=V):
            return review.violations(self, P, T1, T2, V, clearance)

    def describe(self) -> list[dict[str, str]]:
        """The laws in use, each with the keys "part", "model", "equation", "source" and "range"."""
        return review.describe(self)
