"""Heat through the spots of faces at rest, by a static contact law."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np

from tcc_fem.errors import InputError, InternalError, suggest
from tcc_fem.laws.algebra import Value, checked
from tcc_fem.laws.checks import Array, Keys, from_keys, number, positive, store
from tcc_fem.laws.hardness import (
    BrinellHardness,
    CoatedHardness,
    ConstantHardness,
    Hardness,
    HardnessLayer,
    HardnessLike,
    HotHardness,
    VickersHardness,
    as_hardness,
)
from tcc_fem.laws.materials import Material
from tcc_fem.laws.models import cold, unloading
from tcc_fem.laws.models.gaussian import elastic_geometry, plastic_geometry
from tcc_fem.laws.models.light_load import TRUNCATION_LEVELS, truncation_level
from tcc_fem.laws.models.registry import Law, law
from tcc_fem.laws.pair import Pair, inputs_of
from tcc_fem.laws.paths.coating import spot_conductivity
from tcc_fem.laws.paths.path import Conductance, Faces, LawDescription, Load, Path, description
from tcc_fem.laws.review import LawWarning, Points, outside, varies
from tcc_fem.laws.surfaces import Surface


@dataclass(frozen=True)
class Contact:
    """A static contact model and its options.

    Attributes:
        model: One of `law_names()`, or "none" for faces that conduct only through the gap.
        truncation: For "cmy-truncated": the height of the tallest peaks, in units of the roughness. Or "SS304" or
            "Nickel 200", for the height that was found on bead-blasted faces of that metal with the same σ/m.
        hardness: Replaces the hardness of the softer material: a number in Pa, or one of the hardness classes.
        projected_area: Apply the factor 0.9272 to a Vickers hardness, as Sridhar and Yovanovich print their Eq. 45.
        modulus_factor: Multiplies the effective modulus E′.
        film_factor: Multiplies h; the share that a surface film lets through, in the electrical analogue.
        parameters: Keyword arguments for a law of the user's own.
        unloading: Whether plastic asperities stay flattened, so that h depends on the highest pressure so far.
        peak_pressure: With `unloading`, the highest pressure that the faces have borne before, in Pa.
        spot_hardness: For "cmy" and "cmy-truncated": read a Vickers hardness at the mean spot's own size.
        ballistic: For clean, cold metal: its resistivity times its electrons' free path, in Ω m².
        correction: Rows of P/H and a factor on h, as `with_law_error` sets them. It is linear in the logarithms.
    """

    model: str = "cmy"
    truncation: float | str | None = field(default=None, kw_only=True)
    hardness: HardnessLike | None = field(default=None, kw_only=True)
    projected_area: bool = field(default=False, kw_only=True)
    modulus_factor: float = field(default=1.0, kw_only=True)
    film_factor: float = field(default=1.0, kw_only=True)
    parameters: Mapping[str, Any] = field(default_factory=dict, kw_only=True, hash=False)
    unloading: bool = field(default=False, kw_only=True)
    peak_pressure: float | None = field(default=None, kw_only=True)
    spot_hardness: bool = field(default=False, kw_only=True)
    ballistic: float | None = field(default=None, kw_only=True)
    correction: tuple[tuple[float, float], ...] = field(default=(), kw_only=True)

    carries_heat: ClassVar[bool] = True

    def __post_init__(self) -> None:
        if self.model not in ("none", "gw-auto"):
            law(str(self.model))
        if isinstance(self.truncation, str):
            if self.truncation not in TRUNCATION_LEVELS:
                known = suggest(self.truncation, TRUNCATION_LEVELS)
                raise InputError(f"No truncation is known for '{self.truncation}'; give a number near 4. {known}")
        elif self.truncation is not None:
            store(self, truncation=number("truncation", self.truncation, 2, 12))
        if self.hardness is not None:
            store(self, hardness=as_hardness(self.hardness))
        store(self, modulus_factor=positive("modulus_factor", self.modulus_factor))
        store(self, film_factor=positive("film_factor", self.film_factor))
        self._check_unloading()
        rows = [(positive("correction", load), positive("correction", factor)) for load, factor in self.correction]
        store(self, correction=tuple(sorted(rows)))
        if self.spot_hardness and self.model not in ("cmy", "cmy-truncated"):
            raise InputError(f"spot_hardness is for 'cmy' and 'cmy-truncated', not for '{self.model}'. Remove it.")
        if self.ballistic is not None:
            store(self, ballistic=positive("ballistic", self.ballistic, 1e-12))
            if self.model == "none":
                raise InputError("ballistic needs the spots of a contact model, such as 'cmy'.")

    def _check_unloading(self) -> None:
        if not isinstance(self.unloading, bool | np.bool_):
            raise InputError(f"unloading must be true or false, not {self.unloading!r}.")
        if self.unloading and (self.model in ("none", "gw-auto") or law(self.model).deformation != "plastic"):
            raise InputError("unloading needs a model of plastic asperities, such as 'cmy'.")
        if self.peak_pressure is not None:
            store(self, peak_pressure=number("peak_pressure", self.peak_pressure, 0))
            if not self.unloading:
                raise InputError("peak_pressure acts only with unloading = true. Add that, or remove it.")

    def pair(self, surfaces: tuple[Surface, Surface], materials: tuple[Material, Material]) -> Pair:
        """Two faces and their solids, as a law with these options sees them."""
        pair = Pair(
            surfaces, materials, self.given_hardness, None, self.projected_area, self.modulus_factor, self.spot_hardness
        )
        if any(face.coating for face in surfaces):
            pair = replace(pair, materials=(self._coated(pair, 0), self._coated(pair, 1)), given_hardness=None)
        if self.model != "cmy-truncated":
            return pair
        if not isinstance(self.truncation, str):
            return replace(pair, truncation=self.truncation)
        with inputs_of(f"The truncation of '{self.truncation}'"):
            return replace(pair, truncation=truncation_level(self.truncation, pair.roughness, pair.slope))

    def _coated(self, pair: Pair, side: int) -> Material:
        """One side's solid, with the hardness of its face."""
        solid = pair.materials[side]
        coating = pair.surfaces[side].coating
        bare = self.given_hardness or solid.hardness
        return replace(solid, hardness=coating.hardness_on(bare) if coating else bare)

    @property
    def given_hardness(self) -> Hardness | None:
        """`hardness`, as one of the hardness classes."""
        return None if self.hardness is None else as_hardness(self.hardness)


class ElectricalContact(Contact):
    """A contact in the electrical analogue, whose "temperatures" are potentials."""

    carries_heat = False


type ContactLike = Contact | str | Keys


def as_contact(value: ContactLike | None) -> Contact | None:
    """A contact from a model's name or from the keys of a case file."""
    if value is None or isinstance(value, Contact):
        return value
    if isinstance(value, str):
        return Contact(value)
    if isinstance(value, Mapping):
        return from_keys("contact", Contact, value)
    raise InputError(f"contact must be a model's name, a Contact or a dict, not {value!r}. A number is a conductance.")


class ContactPath(Path):
    """The spots of rough faces at rest, by the registered law `model`. A missing input is named when it is made."""

    name = "contact"
    needs_pressure = True

    def __init__(self, contact: Contact, model: str, pair: Pair) -> None:
        self.contact = contact
        self.model = model
        self.pair = pair
        with inputs_of(f"The contact model '{contact.model}'"):
            self._law_at(np.array([1e6]), np.array([1e6]))
            self.depends_on_temperature = varies(pair, ["conductivity"]) or contact.ballistic is not None
            for coating in (face.coating for face in pair.surfaces if face.coating):
                self._spot_radius(np.array([1e6]))
                self.depends_on_temperature |= not coating.conductivity.is_constant
            if contact.unloading or contact.ballistic:
                self._real_area(np.array([1e6]))
            if contact.spot_hardness and not any(isinstance(each, VickersHardness) for each in pair.hardnesses):
                raise InputError("spot_hardness needs a hardness with 'vickers_c1' and 'vickers_c2', or 'brinell'.")
        deformation = self.law.deformation
        self.material_keys = ("conductivity",)
        if "plastic" in deformation and pair.given_hardness is None and pair.has("roughness", "slope"):
            self.material_keys += ("hardness",)
        if deformation in ("elastic", "elastoplastic"):
            self.material_keys += ("youngs_modulus",)

    @property
    def law(self) -> Law:
        """The law, as it is now registered."""
        return law(self.model)

    def _law_at(self, pressure: Array, conductivity: Array) -> Array:
        h = self.law.function(pressure, conductivity, self.pair, **self.contact.parameters)
        if not self.contact.correction:
            return h
        loads, factors = np.log(self.contact.correction).T
        return h * np.exp(np.interp(np.log(self.pair.plastic_pressure(pressure)), loads, factors))

    def _over_conductivity(self, pressure: Array) -> Array:
        """h/k, of a law that is proportional to k."""
        return self._law_at(pressure, np.ones(np.shape(pressure)))

    def _real_area(self, pressure: Array) -> Array:
        """The share of the area that touches, on first loading."""
        if self.law.deformation == "elastic":
            return np.minimum(self.pair.elastic_pressure(pressure), 1.0)
        return np.minimum(self.pair.plastic_pressure(pressure), 1.0)

    def _spot_radius(self, pressure: Array) -> Array:
        """The law's own mean radius of a spot, in m, or else that of a Gaussian surface."""
        radius = self.law.geometry(pressure, self.pair).spot_radius if self.law.geometry else None
        if radius is None:
            gaussian = elastic_geometry if self.law.deformation == "elastic" else plastic_geometry
            radius = gaussian(pressure, self.pair).spot_radius
        return np.asarray(radius)

    def at(self, load: Load) -> Conductance:
        first = self._with_ballistic(self._on_first_loading(load), load, lambda: 1.0)
        if load.peak_pressure is None or not self.contact.unloading:
            return first
        spots = unloading.Unloading(self.pair, load.pressure, load.peak_pressure, load.algebra)
        peak = replace(load, pressure=spots.peak)
        at_peak = self._on_first_loading(
            peak, lambda: load.algebra.sqrt(spots.share_of("real_area") / spots.share_of("spot_density"))
        )
        share = spots.share_of("conductance")
        unloaded = self._with_ballistic(lambda faces: share * at_peak(faces), peak, lambda: spots.share_of("real_area"))
        # Mikic's curve is for Gaussian heights. At light load it may fall below a truncated surface's first loading.
        return lambda faces: load.algebra.maximum(unloaded(faces), first(faces))

    def _with_ballistic(self, diffusive: Conductance, load: Load, area_share: Callable[[], Value]) -> Conductance:
        """In series with Sharvin's resistance, if that is asked for, over a share of the real area at this load."""
        material = self.contact.ballistic
        if material is None:
            return diffusive
        area = area_share() * load.algebra.of_pressure(self._real_area, load.pressure)

        def conductance(faces: Faces) -> Value:
            h = diffusive(faces)
            ballistic = self.contact.film_factor * cold.ballistic_conductance(material, area, faces.mean)
            return h * ballistic / load.algebra.maximum(h + ballistic, 1e-100)

        return conductance

    def _on_first_loading(self, load: Load, radius_share: Callable[[], Value] = lambda: 1.0) -> Conductance:
        """A coating acts on spots that have `radius_share` of their radius at this load."""
        subject = f"The contact model '{self.model}'"

        def radius() -> Value:
            return radius_share() * load.algebra.of_pressure(self._spot_radius, load.pressure)

        first, second = (spot_conductivity(self.pair, side, radius, load) for side in (0, 1))

        def conductivity(faces: Faces) -> Value:
            k1 = first(faces.T1)
            k2 = second(faces.T2)
            return 2 * k1 * k2 / (k1 + k2)

        def by_users_law(faces: Faces) -> Value:
            arguments = load.pressure, conductivity(faces)
            return self.contact.film_factor * load.algebra.call(subject, self._law_at, arguments, load.closed)

        if load.algebra.is_symbolic:
            self._require_proportional()
            factor = load.where_closed(load.algebra.of_pressure(self._over_conductivity, load.pressure))
        elif self.law.is_built_in:
            unchecked = load.algebra.of_pressure(self._over_conductivity, load.pressure)
            factor = checked(subject, unchecked, load.closed, InternalError)
        else:
            return by_users_law  # It need not be proportional to the conductivity, so none of it can be prepared.
        factor = self.contact.film_factor * factor
        return lambda faces: factor * conductivity(faces)

    def _require_proportional(self) -> None:
        trial = np.geomspace(1.0, 1e10, 11)
        scaled = self._law_at(trial, np.full_like(trial, 50.0)) / 50
        if not np.allclose(scaled, self._over_conductivity(trial), rtol=1e-9, atol=0):
            raise InputError(f"'{self.model}' is not proportional to the conductivity, so it has no UFL expression.")

    @property
    def _uses_hardness(self) -> bool:
        return "plastic" in self.law.deformation and self.pair.has("hardnesses")

    def warnings(self, points: Points) -> dict[str, LawWarning]:
        found: dict[str, LawWarning] = {}
        if points.peak_pressure is not None:  # The law is read at the peak, so its ranges apply there.
            at_peak = np.maximum(points.pressure, points.peak_pressure)
            points = replace(points, pressure=np.where(points.closed, at_peak, 0.0))
        if self.contact.carries_heat:
            is_cold = points.closed & (points.mean_temperature < cold.COLD)
            found[cold.COLD_WARNING] = LawWarning(is_cold, self.name, is_of_data=True)
        for limits in self.law.ranges:
            found |= outside(limits, self.model, self.name, points.pressure, self.pair, points.closed)
        if self.contact.truncation is not None and self.pair.truncation is None:
            found[f"'{self.model}' ignores truncation (use 'cmy-truncated')"] = LawWarning(points.closed, "any")
        if self.pair.has("roughness", "slope", "modulus", "hardnesses"):
            found |= self._deformation_warnings(points)
        if self._uses_hardness:
            found |= self._hardness_warnings(points)
        return found

    def _deformation_warnings(self, points: Points) -> dict[str, LawWarning]:
        # The elastic h is about the plastic one times this index, and the greater of the two is the true one.
        index = self.pair.plasticity_index(points.pressure)
        if self.law.deformation == "plastic":
            message = f"'{self.model}' assumes plastic asperities, but H/(E′m) > 3 (use an elastic model)"
            return {message: LawWarning(points.closed & (index > 3), self.name, index - 1)}
        if self.law.deformation == "elastic":
            advice = "on first loading use a plastic model"
            message = f"'{self.model}' assumes elastic asperities, but H/(E′m) < 0.33 ({advice})"
            return {message: LawWarning(points.closed & (index < 0.33), self.name, 1 / index - 1)}
        return {}

    def _hardness_warnings(self, points: Points) -> dict[str, LawWarning]:
        found = {}
        pair = self.pair
        for side, solid in enumerate(pair.materials):
            if solid.hardness is None and pair.given_hardness is None:
                message = f"side {side + 1} has no hardness, so side {2 - side} is taken to be the softer"
                found[message] = LawWarning(points.closed, "any")
        load = np.maximum(points.pressure, 0)
        low, high = BrinellHardness.valid_range
        matters = [
            2 * hardness.relative_pressure(load, pair.roughness, pair.slope) > pair.plastic_pressure(load)
            for hardness in pair.hardnesses
            if isinstance(hardness, BrinellHardness) and not low <= hardness.brinell <= high
        ]
        if matters:
            message = "the microhardness is estimated from a Brinell hardness outside 1300 to 7500 MPa"
            found[message] = LawWarning(points.closed & np.any(matters, axis=0), self.name)
        return found

    def describe(self) -> list[LawDescription]:
        equation = self.law.equation
        if self.contact.film_factor != 1:
            equation += f", times {self.contact.film_factor:g}"
        laws = [description(self.name, self.model, equation, self.law.source, "; ".join(map(str, self.law.ranges)))]
        if self._uses_hardness:
            laws += [_describe_hardness(hardness) for hardness in self.pair.hardnesses]
        return laws + self._describe_options()

    def _describe_options(self) -> list[LawDescription]:
        contact = self.contact
        laws = []
        if isinstance(contact.truncation, str) and self.pair.truncation:
            source = f"Milanez's bead-blasted {contact.truncation}, second-hand"
            laws.append(description("truncation", "by σ/m", f"z = {self.pair.truncation:.3g}", source))
        if contact.spot_hardness:
            laws.append(description("hardness", "at the mean spot", "d = √(2π) a", "derived"))
        if contact.unloading:
            model = f"from a peak of {contact.peak_pressure:g} Pa" if contact.peak_pressure else "mikic-1971"
            valid = "P_m/H ≤ 0.09; faces that have not slid or been parted"
            laws.append(description("unloading", model, unloading.EQUATION, unloading.SOURCE, valid))
        if contact.ballistic:
            equation = f"1/h gains 4ρℓ/(3L₀TA), ρℓ = {contact.ballistic:g} Ω m²"
            laws.append(description("ballistic", "sharvin", equation, "Sharvin, recalled", "clean faces"))
        return laws


def _describe_hardness(hardness: Hardness) -> LawDescription:
    if isinstance(hardness, ConstantHardness):
        return description("hardness", "constant", f"H = {hardness.value / 1e6:.4g} MPa", "the material")
    if isinstance(hardness, HotHardness):
        return description("hardness", "table", "H(T)", "given by the user")
    if isinstance(hardness, CoatedHardness):
        source = "After Antonetti and Yovanovich 1985; the usual curve is recalled"
        return description("hardness", "soft coating", "H′(t/d), d = 0.358a", source)
    if isinstance(hardness, HardnessLayer):
        equation = f"H(t) = {hardness.c1 / 1e6:.4g} (t/µm)^{hardness.c2:.3g} + {hardness.c3 / 1e6:.4g} MPa"
        source = "Yovanovich, Hegazy and Antonetti 1983, AIAA-83-0532"
        if hardness.method == "itm":
            source += ", our reconstruction"
        return description("hardness", hardness.method, equation, source)
    equation = f"H_V = {hardness.c1 / 1e6:.4g} (d/µm)^{hardness.c2:.3g} MPa"
    if isinstance(hardness, BrinellHardness):
        return description("hardness", "brinell", equation, "Sridhar and Yovanovich, Eqs. 44, 45, 49 and 50")
    return description("hardness", "vickers", equation, "Sridhar and Yovanovich, Eqs. 44 and 45")
