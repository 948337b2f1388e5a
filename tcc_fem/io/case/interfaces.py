"""[interfaces.name]"""

import math
from typing import Annotated, Any, ClassVar

from tcc_fem import laws, model
from tcc_fem.errors import InputError
from tcc_fem.io.case.grids import CONDUCTANCE, FRICTION, RESISTANCE, follows_time
from tcc_fem.io.case.layers import COATING, SheetTable
from tcc_fem.io.case.loads import OF_TIME, LoadOf
from tcc_fem.io.case.materials import HARDNESS
from tcc_fem.io.case.pressure import PRESSURE
from tcc_fem.io.case.properties import PropertyOf
from tcc_fem.io.case.reading import KeyedError, inside, reading
from tcc_fem.io.case.section import Nested, Section
from tcc_fem.io.case.values import (
    FLAG,
    NAME,
    NUMBER,
    SHARE,
    TEXT,
    Choice,
    Custom,
    ListOf,
    Named,
    Quantity,
    both_sides,
)
from tcc_fem.laws.models.light_load import TRUNCATION_LEVELS

_HEIGHT = Quantity("roughness", low=0)
_SLOPE = Quantity("slope", low=0)
_WIDTH = Quantity("gap width", low=0)
_FORM = LoadOf(Quantity("gap width"))
_POSITIVE = Quantity(positive=True)
_GROUND = ListOf(_SLOPE, 2, 2, "slopes, across and along the lay")


def _slope(value: Any, key: str | None) -> float | str:
    if isinstance(value, list):
        return laws.ground_slope(*_GROUND.read(value, key))
    return value if value == "estimate" else _SLOPE.read(value, key)


class SurfaceTable(Section):
    """One rough face."""

    synonyms: ClassVar = {"rq": "roughness", "sq": "roughness", "sigma": "roughness", "rms": "roughness", "m": "slope"}

    roughness: Annotated[float | None, _HEIGHT] = None
    ra: Annotated[float | None, _HEIGHT] = None
    slope: Annotated[float | str | None, Custom(_slope, _SLOPE, _GROUND, {"const": "estimate"})] = None
    curvature_variance: Annotated[float | None, Quantity("curvature variance", low=0)] = None
    summit_density: Annotated[float | None, Quantity("summit density", positive=True)] = None
    summit_radius: Annotated[float | None, Quantity("summit radius", positive=True)] = None
    summit_deviation: Annotated[float | None, _HEIGHT] = None
    coating: Annotated[laws.Coating | None, COATING] = None

    def check(self) -> None:
        self.at_most_one("roughness", "ra")

    def surface(self) -> laws.Surface:
        """The face of the laws. Gaussian heights have σ = √(π/2) Ra."""
        values = self.given_values()
        if self.ra is not None:
            values["roughness"] = math.sqrt(math.pi / 2) * values.pop("ra")
        if self.slope == "estimate" or (self.slope is None and self.ra is not None):
            if "roughness" not in values:
                raise KeyedError("slope", "an estimate needs 'roughness' or 'ra'.")
            values["slope"] = laws.estimate_slope(values["roughness"]) if values["roughness"] else 0.0
            estimate = f"a slope of {values['slope']:.3g} is estimated from the roughness"
            reading().warn("surfaces", f"{estimate}. It may be far out, and h with it: measure it if you can.")
        return laws.Surface(**values)


def _surface(value: Any, key: str | None) -> laws.Surface:
    if isinstance(value, dict) and "Ra" in value and "ra" not in value:
        value = {"ra" if name == "Ra" else name: entry for name, entry in value.items()}
    return SurfaceTable.read(value).surface()


_SURFACES = ListOf(Custom(_surface, SurfaceTable), 2, 2, "surfaces (a flat one is { roughness = 0, slope = 0 })")


class LayerKeys(SheetTable):
    """One of `layers`."""

    surfaces: Annotated[tuple[laws.Surface, laws.Surface] | None, both_sides(Custom(_surface, SurfaceTable))] = None


_LAYER = Custom(lambda value, _: laws.Layer(**LayerKeys.read(value).given_values()), LayerKeys)


def _model(value: Any, key: str | None) -> str:
    name = TEXT.read(value)
    return laws.Contact(name if name in laws.law_names() else name.strip().lower()).model


_MODEL = Custom(_model, {"type": "string", "examples": [*laws.law_names(), "none"]})


_LEVEL = Quantity(low=2, high=12)
_AREA_RESISTANCE = Quantity("electrical contact resistance", positive=True)


def _truncation(value: Any, key: str | None) -> float | str:
    if not (isinstance(value, str) and value[:1].isalpha()):
        return _LEVEL.read(value, key)
    metal = laws.material(value).name if laws.is_material(value) else value
    laws.Contact(truncation=metal)  # refuses a metal with no measured levels
    return metal


class ContactTable(Section):
    """A law of static contact, with its options."""

    model: Annotated[str | None, _MODEL] = None
    truncation: Annotated[float | str | None, Custom(_truncation, _LEVEL, {"enum": list(TRUNCATION_LEVELS)})] = None
    hardness: Annotated[laws.Hardness | None, HARDNESS] = None
    projected_area: Annotated[bool | None, FLAG] = None
    modulus_factor: Annotated[float | None, _POSITIVE] = None
    film_factor: Annotated[float | None, _POSITIVE] = None
    parameters: Annotated[dict[str, float] | None, Named(NUMBER)] = None
    unloading: Annotated[bool | None, FLAG] = None
    peak_pressure: Annotated[float | None, Quantity("contact pressure", low=0)] = None
    spot_hardness: Annotated[bool | None, FLAG] = None
    ballistic: Annotated[float | None, _AREA_RESISTANCE] = None


class ElectronTable(Section):
    """A cold joint's conductance, from its measured electrical resistance times its area."""

    electrical_resistance: Annotated[float, _AREA_RESISTANCE]


class PowerLawTable(Section):
    """A conductance that is a power of the pressure."""

    coefficient: Annotated[float, Quantity("conductance", positive=True)]
    exponent: Annotated[float, Quantity(low=0, high=3)]
    reference_pressure: Annotated[float | None, Quantity("contact pressure", positive=True)] = None


_CONDUCTANCE_IN_TIME = LoadOf(CONDUCTANCE.quantity, OF_TIME)


def _conductance(value: Any, key: str | None) -> Any:
    if isinstance(value, dict) and "electrical_resistance" in value:
        return laws.WiedemannFranz(ElectronTable.read(value).electrical_resistance)
    if isinstance(value, dict) and value.keys() & PowerLawTable.readers.keys():
        return laws.PowerLaw(**PowerLawTable.read(value).given_values())
    if isinstance(value, dict) and follows_time(value):
        history = _CONDUCTANCE_IN_TIME.read(value, key)
        return history() if history.is_constant and not history.time_span else history
    return CONDUCTANCE.read(value, key)


def _contact(value: Any, key: str | None) -> laws.Contact:
    if isinstance(value, str):
        return laws.Contact(_MODEL.read(value))
    return laws.Contact(**ContactTable.read(value).given_values())


class GapTable(Section):
    """A gas between the faces, or with a conductivity alone, a grease."""

    gas: Annotated[str | None, Custom(TEXT.read, {"type": "string", "examples": [*laws.gas_names(), "vacuum"]})] = None
    pressure: Annotated[float | None, Quantity("gas pressure", low=0)] = None
    accommodation: Annotated[tuple[float, float] | None, both_sides(Quantity(high=1, positive=True))] = None
    model: Annotated[str | None, Choice(laws.GAP_MODELS)] = None
    conductivity: Annotated[laws.Property | None, PropertyOf(Quantity("conductivity", positive=True))] = None
    jump_distance: Annotated[float | None, Quantity("length", positive=True)] = None


def _gap(value: Any, key: str | None) -> laws.GasGap | laws.Grease | None:
    values = GapTable.read({"gas": value} if isinstance(value, str) else value).given_values()
    if values.get("gas", "").lower() in ("vacuum", "none"):
        if len(values) > 1:
            raise InputError('a vacuum has no other keys. For a rarefied gas, name it: { gas = "air", pressure = … }.')
        return None
    if "gas" in values:
        with inside("gas"):
            laws.gas(values["gas"])
    return laws.Grease(**values) if set(values) == {"conductivity"} else laws.GasGap(**values)


class GapRadiation(Section, model.GapRadiation):
    """An interface's `radiation`."""

    readers: ClassVar = {"emissivity": both_sides(SHARE)}


class SlidingTable(Section, model.Rubbing):
    """An interface's `sliding`."""

    readers: ClassVar = {
        "model": Choice(laws.SLIDING_MODELS),
        "speed": LoadOf(Quantity("speed")),
        "friction": FRICTION,
        "partition": SHARE,
        "kinematic_correction": FLAG,
        "wear": both_sides(PropertyOf(Quantity("wear coefficient", low=0))),
    }
    synonyms: ClassVar = {"mu": "friction", "velocity": "speed"}


def _clearance(value: Any, key: str | None) -> float | str | model.Load:
    if isinstance(value, dict):
        return _FORM.read(value, key)
    return "mesh" if isinstance(value, str) and value.strip().lower() == "mesh" else _WIDTH.read(value, key)


_WITH_BONDED = ("between", "faces", "bonded", "tied", "max_gap", "heat_source", "source_partition")


class Interface(Section, model.Interface):
    """[interfaces.name]"""

    readers: ClassVar = {
        "between": ListOf(NAME, 2, 2, "bodies"),
        "faces": ListOf(NAME, 2, 2, "face groups, one for each side"),
        "pressure": PRESSURE,
        "conductance": Custom(_conductance, CONDUCTANCE, ElectronTable, PowerLawTable, _CONDUCTANCE_IN_TIME),
        "resistance": RESISTANCE,
        "total_conductance": Quantity("total conductance", low=0),
        "area": Quantity("area", positive=True),
        "layers": ListOf(_LAYER, 1, 20, "layers, such as [{ thickness = …, conductivity = … }]"),
        "contact": Custom(_contact, _MODEL, ContactTable),
        "surfaces": _SURFACES,
        "gap": Custom(_gap, TEXT, GapTable),
        "radiation": Nested(GapRadiation),
        "sliding": Nested(SlidingTable),
        "heat_source": LoadOf(Quantity("heat flux")),
        "source_partition": SHARE,
        "max_gap": Quantity("length", low=0),
        "clearance": Custom(_clearance, _WIDTH, {"const": "mesh"}, _FORM),
        "interference": _WIDTH,
        "bonded": FLAG,
        "tied": FLAG,
    }
    synonyms: ClassVar = {"h": "conductance", "bodies": "between", "model": "contact", "roughness": "surfaces"}

    def check(self) -> None:
        if self.bonded and (others := self.written(*(key for key in self.readers if key not in _WITH_BONDED))):
            remedy = "Remove it, or write tied = true in place of bonded: that joins the faces only mechanically."
            raise KeyedError(others[0], f"a bonded joint has no resistance, and takes no '{others[0]}'. {remedy}")
        if self.tied and self.is_computed:
            raise KeyedError("tied", "a joint with a computed pressure must be free to open. Remove one of the two.")
        if self.faces and self.between[0] == self.between[1] and self.faces[0] == self.faces[1]:
            raise KeyedError("faces", f"both sides are '{self.faces[0]}'. Name the two faces that touch.")
        self.at_most_one("conductance", "resistance", "total_conductance")
        if self.contact and self.contact.model != "none":
            self.at_most_one("conductance", "resistance", "total_conductance", "contact")
        if self.area is not None and self.total_conductance is None:
            raise KeyedError("area", "it is the area of a 'total_conductance'. Add that, or remove it.")
        if self.clearance != "mesh":
            self.at_most_one("clearance", "interference")
        if self.interference is not None and not self.is_computed:
            raise KeyedError("interference", 'it acts only with pressure = "computed". Add that, or remove it.')
