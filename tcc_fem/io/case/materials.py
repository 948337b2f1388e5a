"""[materials.name]"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any, ClassVar

from tcc_fem import laws
from tcc_fem.errors import InputError, suggest
from tcc_fem.io.case.properties import PropertyOf
from tcc_fem.io.case.reading import KeyedError, inside, reading
from tcc_fem.io.case.section import NamedSections, Section
from tcc_fem.io.case.values import NUMBER, SCALE, TEXT, Choice, Custom, Quantity, vector

_HARDNESS = Quantity("hardness", positive=True)
_CONDUCTIVITY = PropertyOf(Quantity("conductivity", positive=True))
#: The values of a built-in material that `{ scale = … }` can stand for.
SCALABLE = ("conductivity", "density", "specific_heat", "hardness", "resistivity")
_LAYER = ("c1", "c2", "c3", "maximum", "bulk")
_LAYERS = {"Nickel 200": laws.NICKEL_200_LAYER}


class HardnessTable(Section):
    """Vickers coefficients, a Brinell hardness, or a work-hardened layer with its method."""

    vickers_c1: Annotated[float | None, _HARDNESS] = None
    vickers_c2: Annotated[float | None, Quantity(low=-1, high=0.5)] = None
    brinell: Annotated[float | None, _HARDNESS] = None
    layer: Annotated[str | None, Custom(TEXT.read, {"type": "string", "examples": list(_LAYERS)})] = None
    c1: Annotated[float | None, _HARDNESS] = None
    c2: Annotated[float | None, NUMBER] = None
    c3: Annotated[float | None, Quantity("hardness")] = None
    maximum: Annotated[float | None, _HARDNESS] = None
    bulk: Annotated[float | None, _HARDNESS] = None
    method: Annotated[str | None, Choice(laws.LAYER_METHODS)] = None
    pressure: Annotated[float | None, Quantity("contact pressure", positive=True)] = None
    peak_height: Annotated[float | None, Quantity(low=2, high=8)] = None
    scale: Annotated[float, SCALE] = 1.0

    def hardness(self) -> laws.Hardness:
        """The hardness that these keys describe."""
        if self.layer is not None:  # its own values are not in the file
            reading().note(SCALE, self.scale, "scale")
        hardness = self._as_written()
        return hardness if self.scale == 1 else _scaled(hardness, self.scale)

    def _as_written(self) -> laws.Hardness:
        vickers = self.given("vickers_c1", "vickers_c2")
        layer = (*_LAYER, "method", "pressure", "peak_height")
        self.at_most_one(*vickers[:1], "brinell", *self.given("layer", *layer)[:1])
        if self.brinell is not None:
            return laws.BrinellHardness(self.brinell)
        if self.vickers_c1 is not None and self.vickers_c2 is not None:
            return laws.VickersHardness(self.vickers_c1, self.vickers_c2)
        values = {key: getattr(self, key) for key in self.given(*layer)}
        if self.layer is not None:
            known = _LAYERS.get(laws.material(self.layer).name) if laws.is_material(self.layer) else None
            if known is None:
                raise KeyedError("layer", f"no such layer is built in. {suggest(self.layer, _LAYERS)}")
            values = {key: getattr(known, key) for key in _LAYER} | values
        if vickers or not values:
            raise InputError("give vickers_c1 with vickers_c2; or brinell; or a layer's c1, c2, c3, maximum and bulk.")
        if missing := [key for key in _LAYER if key not in values]:
            raise KeyedError(missing[0], f"a hardness layer needs {', '.join(missing)}.")
        return laws.HardnessLayer(**values)


def _scaled(value: Any, scale: float) -> Any:
    """A property or a hardness, times a factor."""
    match value:
        case laws.Constant() | laws.ConstantHardness():
            return replace(value, value=scale * value.value)
        case laws.Table():
            return replace(value, values=[scale * each for each in value.values])
        case laws.Orthotropic():
            return laws.Orthotropic([_scaled(each, scale) for each in value.components], value.axes)
        case laws.VickersHardness():
            return laws.VickersHardness(scale * value.c1, value.c2)
        case laws.HardnessLayer():
            return replace(value, **{key: scale * getattr(value, key) for key in ("c1", "c3", "maximum", "bulk")})
    raise InputError("there is no built-in value to scale. Give the value itself, or a 'base' that has one.")


def _hardness(value: Any, key: str | None) -> laws.Hardness:
    if isinstance(value, dict) and value.keys() & {"table", "file", "polynomial"}:
        return laws.HotHardness(PropertyOf(_HARDNESS).read(value, key))  # type: ignore[arg-type]
    if isinstance(value, dict):
        return HardnessTable.read(value).hardness()
    return laws.ConstantHardness(_HARDNESS.read(value, key))


def _conductivity(value: Any, key: str | None) -> laws.Property | laws.Orthotropic:
    if isinstance(value, list) and not any(isinstance(entry, list) for entry in value):
        return laws.Orthotropic(vector(_CONDUCTIVITY).read(value, key))
    return _CONDUCTIVITY.read(value, key)


def _built_in(value: Any, key: str | None) -> str:
    return laws.material(TEXT.read(value)).name


_ANY_CONDUCTIVITY = Custom(_conductivity, _CONDUCTIVITY, vector(_CONDUCTIVITY))
HARDNESS = Custom(_hardness, PropertyOf(_HARDNESS), HardnessTable)


class MaterialTable(Section):
    """A solid."""

    synonyms: ClassVar = {
        "k": "conductivity",
        "rho": "density",
        "cp": "specific_heat",
        "c": "specific_heat",
        "heat_capacity": "specific_heat",
        "e": "youngs_modulus",
        "elastic_modulus": "youngs_modulus",
        "nu": "poisson_ratio",
        "cte": "expansion",
    }

    base: Annotated[str | None, Custom(_built_in, TEXT)] = None
    conductivity: Annotated[laws.Property | laws.Orthotropic | None, _ANY_CONDUCTIVITY] = None
    density: Annotated[laws.Property | None, PropertyOf(Quantity("density", positive=True))] = None
    specific_heat: Annotated[laws.Property | None, PropertyOf(Quantity("specific heat", positive=True))] = None
    youngs_modulus: Annotated[float | None, Quantity("modulus", positive=True)] = None
    poisson_ratio: Annotated[float | None, Quantity(low=-0.999, high=0.5)] = None
    expansion: Annotated[float | None, Quantity("expansion")] = None
    hardness: Annotated[laws.Hardness | None, HARDNESS] = None
    resistivity: Annotated[laws.Property | None, PropertyOf(Quantity("resistivity", positive=True))] = None
    source: Annotated[str | None, TEXT] = None

    def material(self, name: str) -> laws.Material:
        """The solid of the laws."""
        values = self.given_values()
        if self.base is not None:
            return laws.material(values.pop("base"), name=name, **values)
        values.setdefault("source", "given by the user")
        return laws.Material(name, **values)


class _Materials(NamedSections):
    def read_entry(self, name: str, table: Any) -> laws.Material:
        if isinstance(table, laws.Material):
            return table
        entries = table.items() if isinstance(table, Mapping) else ()
        scales = {key: each for key, each in entries if key in SCALABLE and _is_scale_alone(each)}
        if not scales:
            return MaterialTable.read(table).material(name)
        solid = MaterialTable.read({key: each for key, each in entries if key not in scales}).material(name)
        for key, each in scales.items():
            with inside(key), inside("scale"):
                solid = replace(solid, **{key: _scaled(getattr(solid, key), SCALE.read(each["scale"]))})
        return solid


def _is_scale_alone(value: Any) -> bool:
    return isinstance(value, dict) and list(value) == ["scale"]


#: All of [materials], as solids of the laws.
MATERIALS = _Materials(MaterialTable)
