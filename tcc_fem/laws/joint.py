"""A joint: every path that heat takes between two faces."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from tcc_fem.errors import ContactWarning, InputError
from tcc_fem.laws import review
from tcc_fem.laws.algebra import Value
from tcc_fem.laws.asperities import Asperities
from tcc_fem.laws.checks import Array, Keys, Mask, both_sides, number, positive, store
from tcc_fem.laws.compliance import Compliance, StackCompliance
from tcc_fem.laws.faults import guarded
from tcc_fem.laws.fields import FemField, PointValues, is_field, present_value, scalar_field
from tcc_fem.laws.layers import Layer, LayerLike, as_layers
from tcc_fem.laws.materials import Material, MaterialLike, as_material
from tcc_fem.laws.models.greenwood import choose_deformation
from tcc_fem.laws.models.registry import Law, MicroGeometry, law
from tcc_fem.laws.pair import Pair, inputs_of
from tcc_fem.laws.paths.contact import Contact, ContactLike, ContactPath, ElectricalContact, as_contact
from tcc_fem.laws.paths.gap import NARROWEST, Gap, GapLike, GapPath, as_gap
from tcc_fem.laws.paths.given import GivenConductance, GivenPath, TotalPath, as_conductance, from_resistance
from tcc_fem.laws.paths.layers import Seat, Touching
from tcc_fem.laws.paths.path import LEAST_PRESSURE, Faces, LawDescription, Parallel, Path
from tcc_fem.laws.paths.radiation import Radiation, RadiationLike, RadiationPath, as_radiation
from tcc_fem.laws.paths.series import Resistor, Series, field_of
from tcc_fem.laws.paths.shell import Stretch, shell_of
from tcc_fem.laws.paths.sliding import Sliding, SlidingLike, SlidingPath, as_sliding
from tcc_fem.laws.paths.softening import Softening, softens
from tcc_fem.laws.paths.stack import Meeting, in_order, meetings_of
from tcc_fem.laws.properties import Orthotropic, Property
from tcc_fem.laws.review import LawWarning, Points
from tcc_fem.laws.state import JointState, LoadedJoint, array_load
from tcc_fem.laws.surfaces import Surface, as_surface
from tcc_fem.laws.tables import ResistanceTable


def _finite_pressure(pressure: ArrayLike) -> Array:
    pressure = np.asarray(pressure, dtype=float)
    if not np.isfinite(pressure).all():
        raise InputError("A joint's pressure must be a finite number.")
    return pressure


def _as_pressure(pressure: float | FemField | None) -> Value:
    if is_field(pressure):
        return scalar_field("pressure", pressure)
    return None if pressure is None else number("pressure", pressure)


def _as_surfaces(surfaces: Sequence[Surface | Keys] | None) -> tuple[Surface, ...] | None:
    if surfaces is None:
        return None
    if not isinstance(surfaces, list | tuple):
        raise InputError("surfaces needs two entries, one for each side. A flat face has roughness and slope 0.")
    return tuple(as_surface(face) for face in both_sides("surfaces", surfaces))


@dataclass(frozen=True, init=False, eq=False)
class Joint:
    """How heat crosses between two faces. The arguments are the keys of a case file's interface, in SI units.

    Args:
        conductance: The user's own solid conductance: W/(m² K), a `ConductanceTable`, or `f(pressure, T1, T2)`.
            In the plugin it may be a field: a `Constant`, a `Function`, an `Expression` or a UFL expression.
        contact: A static law instead: a model's name, a `Contact` or a dict. With surfaces and materials, and
            neither a conductance nor sliding, it is "cmy".
        surfaces: The two faces, each a `Surface` or a dict.
        materials: The two solids, each a `Material`, a built-in name or a dict. One serves for both sides.
        gap: A gas's name, a `GasGap`, a `Grease` or a dict. None is vacuum.
        radiation: The two emissivities, a `Radiation` or a dict.
        sliding: A `Sliding` or a dict.
        pressure: The contact pressure, in Pa, to use when none is given with an evaluation. It may be a field.
        layers: What lies between the faces, from side 1 to side 2: each a `Layer` or a dict.
        resistance: In place of `conductance`, its inverse: m² K/W, a `ResistanceTable`, a dict or a field.
        total_conductance: In place of `conductance`, W/K. A contact spreads it evenly over its closed area.

    >>> faces = [{"roughness": 1.19e-6, "slope": 0.137}, {"roughness": 0.19e-6, "slope": 0.024}]
    >>> joint = Joint(contact="cmy", surfaces=faces, materials="Nickel 200")
    >>> round(float(joint.evaluate(2.105e6, 410.0, 400.0).total), -2)
    8100.0
    """

    conductance: GivenConductance | None
    contact: Contact | None
    surfaces: tuple[Surface, Surface] | None
    materials: tuple[Material, Material] | None
    gap: Gap | None
    radiation: Radiation | None
    sliding: Sliding | None
    pressure: Value
    layers: tuple[Layer, ...]
    total_conductance: float | None

    def __init__(
        self,
        conductance: GivenConductance | Keys | None = None,
        *,
        contact: ContactLike | None = None,
        surfaces: Sequence[Surface | Keys] | None = None,
        materials: MaterialLike | Sequence[MaterialLike] | None = None,
        gap: GapLike | None = None,
        radiation: RadiationLike | None = None,
        sliding: SlidingLike | None = None,
        pressure: float | FemField | None = None,
        layers: LayerLike | Sequence[LayerLike] | None = None,
        resistance: float | ResistanceTable | FemField | Keys | None = None,
        total_conductance: float | None = None,
    ) -> None:
        forms = {"conductance": conductance, "resistance": resistance, "total_conductance": total_conductance}
        given = [key for key, value in forms.items() if value is not None]
        if len(given) > 1:
            raise InputError(f"A joint has either a '{given[0]}' or a '{given[1]}', not both. Remove one.")
        conductance = as_conductance(conductance) if resistance is None else from_resistance(resistance)
        layers = as_layers(layers)
        contact = as_contact(contact)
        sliding = as_sliding(sliding)
        if contact and contact.model != "none" and given:
            raise InputError(f"A joint has either a '{given[0]}' or a 'contact' model, not both. Remove one.")
        if contact and contact.unloading and sliding:
            raise InputError("Sliding faces do not keep their dents. Remove 'unloading' from contact, or 'sliding'.")
        surfaces = _as_surfaces(surfaces)
        if materials is not None:
            materials = tuple(as_material(solid) for solid in both_sides("materials", materials))
        is_rough = surfaces and (not layers or any(face.roughness is not None for face in surfaces))
        if contact is None and not given and sliding is None and is_rough and (materials or not gap):
            contact = Contact()
        if sliding and sliding.model is None:
            own = given or (sliding.partition is not None and (contact or not surfaces))
            sliding = replace(sliding, model="none" if own else "liu-barber")
        store(
            self,
            conductance=conductance,
            contact=contact,
            surfaces=surfaces,
            materials=materials,
            gap=as_gap(gap),
            radiation=as_radiation(radiation),
            sliding=sliding,
            pressure=_as_pressure(pressure),
            layers=layers,
            total_conductance=None if total_conductance is None else number("total_conductance", total_conductance, 0),
        )
        self._check_layers()
        # Each path tries its law as it is made, so a missing input is named now and not in the middle of a solve.
        with guarded(self):
            if not (self.paths.parts or isinstance(self.paths, Series) or contact):
                raise InputError(
                    "A joint needs a 'conductance', or a 'contact' model with the 'surfaces' of both sides."
                )
        if self.unloads and self.gap:
            self.at(1e6, clearance=1e-6, peak_pressure=2e6)

    def _check_layers(self) -> None:
        if self.sliding and self.has_parts:
            raise InputError(
                "'sliding' cannot go with 'layers' or a 'coating', since its heat would be made inside them. "
                "Mesh the layer as a body."
            )
        if self.layers and self.contact and self.contact.model == "gw-auto":
            raise InputError("'gw-auto' cannot go with 'layers'. Name the model that suits them.")
        is_filled = any(layer.grease for layer in self.layers)
        if is_filled and (self.gap or self.radiation) and not (self._meetings or self._has_given):
            raise InputError("A layer of grease leaves no room for a 'gap' or 'radiation'. Remove those.")

    @property
    def _has_given(self) -> bool:
        return self.conductance is not None or self.total_conductance is not None

    @property
    def has_parts(self) -> bool:
        """Whether it has layers or coatings, so that `resistances` has something to tell."""
        return bool(self.layers) or any(face.coating for face in self.surfaces or ())

    @cached_property
    def paths(self) -> Path:
        """The heat paths, combined into one whose conductance is the total."""
        return Series(in_order(self.layers, self.pair, self._contacts_after)) if self.has_parts else self._across

    @cached_property
    def _across(self) -> Path:
        """The paths from one face straight to the other."""
        static: Path | None = None
        if (contact := self.contact) and (model := self._model):
            static = self._at_its_hardness(lambda pair: ContactPath(contact, model, pair))
        elif self.total_conductance is not None:
            static = TotalPath(self.total_conductance)
        elif self.conductance is not None:
            static = GivenPath(self.conductance)
        paths: list[Path] = []
        if self.sliding:
            paths.append(SlidingPath(self.sliding, self.pair, static))
        elif static:
            paths.append(Parallel("solid", static))
        if gap := self.gap:
            paths.append(self._at_its_hardness(lambda pair: GapPath(gap, Asperities(pair, self._model))))
        if self.radiation:
            paths.append(RadiationPath(self.radiation))
        return Parallel("total", *paths)

    def _at_its_hardness(self, build: Callable[[Pair], Path]) -> Path:
        """A path of the asperities, made to follow a hardness that changes with temperature."""
        deformation = self.law.deformation if self.law else "plastic"
        if deformation == "elastic" or not softens(self.pair):
            return build(self.pair)
        if deformation != "plastic":
            raise InputError("A 'hardness' that follows temperature needs a plastic contact model, such as 'cmy'.")
        if self.unloads:
            raise InputError("A 'hardness' that follows temperature cannot go with 'unloading'. Remove one.")
        return Softening(build, self.pair)

    @cached_property
    def _meetings(self) -> dict[Meeting, "Joint"]:
        """Each place where a contact law acts at a layer's face, as a joint of its own."""
        if not self.layers or self.contact is None or self._has_given:
            return {}
        bare = Pair(self.surfaces or Pair.surfaces, self.materials or Pair.materials)
        return {each: self._joint_at(each) for each in meetings_of(self.layers, bare, self.radiation)}

    def _joint_at(self, meeting: Meeting) -> "Joint":
        sides = {"surfaces": meeting.surfaces, "materials": meeting.materials, "radiation": meeting.radiation}
        numbers = {side: meeting.place + side for side in (0, 1) if 0 < meeting.place + side <= len(self.layers)}
        try:
            joint = replace(self, layers=(), **sides)  # type: ignore[arg-type]
        except InputError as error:
            which = " and ".join(f"side {side + 1} is layer {layer}" for side, layer in numbers.items())
            raise InputError(f"At {meeting.name}, where {which}: {error}") from error
        is_plastic = joint.law and "plastic" in joint.law.deformation and not joint.pair.given_hardness
        for side, layer in numbers.items():
            if is_plastic and joint.pair.materials[side].hardness is None:
                raise InputError(
                    f"Layer {layer} needs a 'hardness', since the contact law acts at its faces. Or remove "
                    "'surfaces', and give the layer the 'resistance' of its contacts."
                )
        return joint

    def _contacts_after(self, place: int) -> list[Resistor]:
        """Where faces meet after so many layers."""
        if not self.layers:
            return [Seat("contact", self._across, self._review_across)]
        if self._meetings:
            return [
                Seat(each.name, joint._across, joint._review_across, clearance_share=each.clearance_share)
                for each, joint in self._meetings.items()
                if each.place == place
            ]
        is_filled = any(layer.grease for layer in self.layers)
        if 0 < place < len(self.layers) or (is_filled and not self._has_given):
            return []
        # One opening, of which half lies on each side of the layers, so that neither side is favoured.
        paths = self._across if self._has_given else Parallel("total", Touching(), *self._across.parts)
        options = {"clearance_share": 0.0 if is_filled else 1.0, "least_clearance": NARROWEST, "weight": 0.5}
        return [Seat(f"contact {place + 1}", paths, self._review_across, **options)]

    def _review_across(self, points: Points) -> dict[str, LawWarning]:
        return self._review(self._across, points)

    def resistances(self, state: JointState) -> dict[str, Array]:
        """The resistance of each coating, contact and layer from side 1 to side 2, in m² K/W.

        They add up to 1/total. A coating's is what it adds to the body that it stands in, and may be negative.
        An open contact's is over 1e50. A joint with no layers or coatings has none.

        Args:
            state: From `evaluate`, or from `joint_expressions`.

        >>> joint = Joint(layers=[{"thickness": 1e-3, "conductivity": 4.0}])
        >>> float(joint.resistances(joint.evaluate(None, 300.0, 300.0))["layer 1"].round(8))
        0.00025
        """
        parts = self.paths.resistors if isinstance(self.paths, Series) else ()
        return {part.name: getattr(state, field_of(part.name, "resistance")) for part in parts}

    def spread_over(self, area: float) -> "Joint":
        """This joint with its `total_conductance`, if it has one, spread evenly over an area in m²."""
        if self.total_conductance is None:
            return self
        return replace(self, conductance=self.total_conductance / positive("area", area), total_conductance=None)

    def with_values(self, conductance: Array) -> "Joint":
        """This joint with its conductance field read at some points, in W/(m² K)."""
        return replace(self, conductance=PointValues(conductance))

    @cached_property
    def pair(self) -> Pair:
        """The two sides combined: σ, m, E′, hardness and the plasticity index."""
        return (self.contact or Contact()).pair(self.surfaces or Pair.surfaces, self.materials or Pair.materials)

    @cached_property
    def _model(self) -> str | None:
        if self.contact is None or self.contact.model == "none" or self.layers:
            return None
        if self.contact.model != "gw-auto":
            return self.contact.model
        with inputs_of("The contact model 'gw-auto'"):
            pressure = self.pressure if isinstance(self.pressure, float) and self.pressure > 0 else 1e6
            return choose_deformation(pressure, self.pair)

    @cached_property
    def _asperities(self) -> Asperities:
        return Asperities(self.pair, self._model)

    @property
    def law(self) -> Law | None:
        """The static law in use. Until it is `prepared`, "gw-auto" chooses at the joint's pressure, or at 1 MPa.

        It is None with layers, at whose faces the law acts between other pairs than `pair`.
        """
        return law(self._model) if self._model else None

    @property
    def roughness(self) -> float:
        """The σ that holds the faces apart, in m, from roughness or else summit deviation; zero if they are smooth."""
        return self._asperities.roughness

    @cached_property
    def needs_pressure(self) -> bool:
        """Whether a pressure is required, from the joint itself or with each evaluation."""
        return any(path.needs_pressure for path in self.paths.walk())

    @cached_property
    def depends_on_temperature(self) -> bool:
        """Whether any result may change with the face temperatures."""
        return any(path.depends_on_temperature for path in self.paths.walk())

    @property
    def unloads(self) -> bool:
        """Whether h depends on the highest pressure so far."""
        return self.contact is not None and self.contact.unloading

    def peak(self, peak_pressure: ArrayLike | None = None) -> Array | None:
        """The greater of this peak pressure and the contact's own, in Pa; None for faces on first loading."""
        own = self.contact.peak_pressure if self.contact else None
        if peak_pressure is None:
            return np.array(own) if own else None
        if not self.unloads:
            raise InputError("peak_pressure acts only on a joint whose contact has unloading=True.")
        return np.maximum(_finite_pressure(peak_pressure), own or 0.0)

    @property
    def _material_keys(self) -> set[str]:
        return {key for path in self.paths.walk() for key in path.material_keys}

    def properties_in_use(self) -> list[tuple[int, str, Property | Orthotropic]]:
        """The side (0 or 1), key and value of each thermal property of the solids that the laws read."""
        return review.thermal_properties(self.pair, self._material_keys)

    def prepared(self, mean_pressure: float | None, mean_temperature: float | None = None) -> "Joint":
        """This joint with the choices that are made once for a whole interface fixed.

        Args:
            mean_pressure: In Pa. "gw-auto" chooses its law at it.
            mean_temperature: In K. No choice depends on it at present.
        """
        if self.contact is None or self.contact.model != "gw-auto" or mean_pressure is None or mean_pressure <= 0:
            return self
        return replace(self, contact=replace(self.contact, model=choose_deformation(mean_pressure, self.pair)))

    @property
    def touching_separation(self) -> float:
        """The distance between the mean planes of faces that just touch, in m, without any layers' thickness."""
        if self._meetings:
            return sum(joint.touching_separation for joint in self._meetings.values())
        return self._asperities.touching_separation

    def separation(self, pressure: ArrayLike, *, peak_pressure: ArrayLike | None = None) -> Array:
        """The distance Y between the mean planes, in m, at a pressure in Pa and with no clearance or layers."""
        pressure = _finite_pressure(pressure)
        if self._meetings:
            gaps = [joint.separation(pressure, peak_pressure=peak_pressure) for joint in self._meetings.values()]
            return np.sum(gaps, axis=0)
        with guarded(self, pressure=pressure), inputs_of("The separation of faces that unload"):
            if (peak := self.peak(peak_pressure)) is not None:
                return self._asperities.unloaded_separation(np.maximum(pressure, LEAST_PRESSURE), peak)
            return self._asperities.separation(pressure)

    def micro_geometry(self, pressure: ArrayLike, *, peak_pressure: ArrayLike | None = None) -> MicroGeometry:
        """The separation, real area, spot density and spot radius at a pressure in Pa, as far as the law gives them."""
        pressure = _finite_pressure(pressure)
        if self.layers:  # each contact has spots of its own
            return MicroGeometry()
        with guarded(self, pressure=pressure):
            if (peak := self.peak(peak_pressure)) is not None:
                return self._asperities.unloaded_geometry(pressure, peak)
            return self._asperities.micro_geometry(pressure)

    def compliance(self) -> Compliance | None:
        """Pressure against approach; None for faces with no roughness and no soft layer, which make hard contact."""
        with guarded(self):
            if not self.layers:
                return self._asperities.compliance()
            rough = [each for joint in self._meetings.values() if (each := joint.compliance())]
            soft = [layer for layer in self.layers if layer.compression(1e11) > 0]
            if not (rough or soft):
                return None
            approaches = [each.approach for each in rough] + [layer.compression for layer in soft]
            return StackCompliance(approaches, sum(layer.free_thickness for layer in self.layers), self.roughness)

    def flattening(self, pressure: Array, peak_pressure: Array) -> Array:
        """What unloading from a peak adds to the approach of `compliance` at a pressure, in m. Both are in Pa."""
        faces = [joint._asperities for joint in self._meetings.values()] if self.layers else [self._asperities]
        with guarded(self, pressure=pressure), inputs_of("The approach of faces that unload"):
            return sum((each.flattening(pressure, peak_pressure) for each in faces), np.zeros(np.shape(pressure)))

    def electrical(self, *, film_factor: float | None = None, temperature: float = 293.15) -> "Joint":
        """The electrical analogue (Leung 1995, chapter 8): h is in S/m², and T₁ and T₂ stand for potentials.

        Args:
            film_factor: The share of the clean contact's conductance that the surface films let through.
            temperature: At which the resistivities are taken, in K.
        """
        if self.has_parts:
            raise InputError("The electrical analogue has no 'layers' or 'coating'. For a film, give 'film_factor'.")
        if self.law is None or self.contact is None or self.materials is None:
            raise InputError("The electrical analogue needs a 'contact' model, with 'surfaces' and 'materials'.")
        if self.contact.ballistic:
            raise InputError("The electrical analogue has no 'ballistic' term. Remove it from contact.")
        contact = ElectricalContact(**vars(self.contact))
        if film_factor is not None:
            contact = replace(contact, film_factor=film_factor)
        for warning in dict.fromkeys(solid.range_warning("resistivity", temperature) for solid in self.materials):
            if warning:
                warnings.warn(f"At {temperature:g} K, {warning}.", ContactWarning, stacklevel=2)
        materials = [solid.electrical(temperature) for solid in self.materials]
        return Joint(contact=contact, surfaces=self.surfaces, materials=materials, pressure=self.pressure)

    def pressure_and_speed(self, pressure: Value, speed: Value) -> tuple[Value, Value]:
        """The two as given, with the joint's own in place of None. One that is needed and missing is an error."""
        if pressure is None:
            pressure = self.pressure
        if pressure is None and self.needs_pressure:
            raise InputError("This joint's conductance depends on the contact pressure. Give 'pressure'.")
        if speed is None:
            speed = self.sliding.speed if self.sliding else 0.0
        if speed is None:
            raise InputError("A sliding joint needs its 'speed'.")
        return pressure, speed

    def _load(self, pressure: ArrayLike | None, speed: ArrayLike | None) -> tuple[Array | None, Array]:
        """The pressure and the size of the speed, as finite arrays."""
        pressure, speed = self.pressure_and_speed(pressure, speed)
        if is_field(pressure):
            pressure = present_value("pressure", pressure)
        P = None if pressure is None else np.asarray(pressure, dtype=float)
        V = np.abs(np.asarray(speed, dtype=float))
        if not (np.isfinite(V).all() and (P is None or np.isfinite(P).all())):
            raise InputError("A joint's pressure and speed must be finite numbers.")
        return P, V

    def at(
        self,
        pressure: ArrayLike | None,
        *,
        speed: ArrayLike | None = None,
        clearance: ArrayLike = 0.0,
        normal: ArrayLike | None = None,
        stretch: Stretch | None = None,
        peak_pressure: ArrayLike | None = None,
        position: ArrayLike | None = None,
    ) -> LoadedJoint:
        """The joint under a load, to be evaluated at many temperatures. The arguments are those of `evaluate`.

        >>> loaded = Joint(5000.0, radiation=0.9).at([1e6, 0.0])
        >>> loaded.evaluate(400.0, 300.0).total.round().tolist()
        [5008.0, 8.0]
        """
        P, V = self._load(pressure, speed)
        return LoadedJoint(self, self.paths, P, V, clearance, normal, stretch, self.peak(peak_pressure), position)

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
        peak_pressure: ArrayLike | None = None,
        position: ArrayLike | None = None,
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
            peak_pressure: The highest pressure so far, in Pa, for a contact with `unloading`.
            position: The points, in m, along the last axis. Only a conductivity with cylindrical axes needs it.

        Returns:
            Each path's conductance, their total and the frictional heat, at every point.
        """
        loaded = self.at(
            pressure,
            speed=speed,
            clearance=clearance,
            normal=normal,
            stretch=stretch,
            peak_pressure=peak_pressure,
            position=position,
        )
        return loaded.evaluate(T1, T2)

    def flash_exceedance(
        self,
        rise: ArrayLike,
        pressure: ArrayLike | None,
        T1: ArrayLike,
        T2: ArrayLike,
        *,
        speed: ArrayLike | None = None,
        normal: ArrayLike | None = None,
        position: ArrayLike | None = None,
    ) -> Array:
        """The share of collisions between summits whose flash rises more than `rise` kelvin above the face.

        The other arguments are those of `evaluate`.
        """
        P, V = self._load(pressure, speed)
        path = next((path for path in self.paths.walk() if isinstance(path, SlidingPath)), None)
        if path is None or path.rubbing is None:
            raise InputError("Flash temperatures need a sliding model, such as 'liu-barber'.")
        faces = Faces(np.asarray(T1, dtype=float), np.asarray(T2, dtype=float))
        with guarded(self, temperature=(faces.T1, faces.T2), pressure=P, speed=V, normal=normal, rise=rise):
            load = array_load(P, V, 0.0, normal, None, position=position)
            return path.flash_exceedance(np.asarray(rise, dtype=float), load, faces)

    def law_warnings(
        self,
        pressure: ArrayLike | None,
        T1: ArrayLike,
        T2: ArrayLike,
        *,
        speed: ArrayLike | None = None,
        clearance: ArrayLike | None = None,
        peak_pressure: ArrayLike | None = None,
    ) -> dict[str, LawWarning]:
        """`range_violations`, with the part that each bears on and by how much, for a solver to weigh.

        It leaves out the ranges of the solids' thermal properties, which a solver checks over whole bodies.
        """
        return self._warnings(self._points(pressure, T1, T2, speed, clearance, peak_pressure))

    def _points(
        self,
        pressure: ArrayLike | None,
        T1: ArrayLike,
        T2: ArrayLike,
        speed: ArrayLike | None,
        clearance: ArrayLike | None,
        peak_pressure: ArrayLike | None,
    ) -> Points:
        P, V = self._load(pressure, speed)
        peak = self.peak(peak_pressure)
        if P is not None and peak is not None:
            P, peak = np.broadcast_arrays(P, peak)
        arrays = np.broadcast_arrays(1.0 if P is None else P, T1, T2, V, np.inf if clearance is None else clearance)
        P, T1, T2, V, clearance = (np.asarray(array, dtype=float) for array in arrays)
        return Points(P, T1, T2, V, clearance, self.needs_pressure, peak)

    def _warnings(self, points: Points) -> dict[str, LawWarning]:
        with guarded(self, temperature=(points.T1, points.T2), pressure=points.pressure, speed=points.speed):
            return self._review(self.paths, points)

    def _review(self, paths: Path, points: Points) -> dict[str, LawWarning]:
        found = review.of_solids(self.pair, {key for path in paths.walk() for key in path.material_keys}, points)
        for path in paths.walk():
            found |= path.warnings(points)
        return found

    def range_violations(
        self,
        pressure: ArrayLike | None,
        T1: ArrayLike,
        T2: ArrayLike,
        *,
        speed: ArrayLike | None = None,
        clearance: ArrayLike | None = None,
        stretch: Stretch | None = None,
        peak_pressure: ArrayLike | None = None,
    ) -> dict[str, Mask]:
        """Every warning that this joint can give, and the points at which it does. The keys depend on the joint only.

        The arguments are those of `evaluate`. A clearance of None is not known, and is not warned of.
        """
        points = self._points(pressure, T1, T2, speed, clearance, peak_pressure)
        found = {message: warning.where for message, warning in self._warnings(points).items()}
        found |= review.thermal_violations(self.pair, self._material_keys, points)
        shape = points.pressure.shape
        if stretch is not None:  # It adds points, but no warning of its own.
            shape = np.broadcast_shapes(shape, shell_of(stretch).area_ratio.shape)
        return {message: np.array(np.broadcast_to(where, shape)) for message, where in found.items()}

    def describe(self) -> list[LawDescription]:
        """The laws in use, each with the keys "part", "model", "equation", "source" and "range"."""
        return [entry for path in self.paths.walk() for entry in path.describe()]
