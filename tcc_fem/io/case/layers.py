"""An interface's `layers`, and a face's `coating`."""

from typing import Annotated, Any, ClassVar

from tcc_fem import laws
from tcc_fem.io.case.grids import LayerGrid, Tabulated
from tcc_fem.io.case.materials import HARDNESS
from tcc_fem.io.case.properties import PropertyOf
from tcc_fem.io.case.section import Section
from tcc_fem.io.case.values import FLAG, NUMBER, SHARE, TEXT, Choice, Custom, ListOf, Quantity
from tcc_fem.laws.layers import BOND_LINE_MODELS

_WIDTH = Quantity("gap width", positive=True)
_THICKNESS = Tabulated(_WIDTH, LayerGrid, laws.LayerTable)
_OF_TEMPERATURE = PropertyOf(Quantity("conductivity", positive=True))
_OF_PRESSURE = Tabulated(Quantity("conductivity", positive=True), LayerGrid, laws.LayerTable)
_RESISTANCE = Tabulated(Quantity("contact resistance", low=0), LayerGrid, laws.LayerTable)
_STRAIN = Tabulated(SHARE, LayerGrid, laws.LayerTable)


class CoatingTable(Section):
    """A film that is bonded to a face."""

    synonyms: ClassVar = {"k": "conductivity", "t": "thickness"}

    thickness: Annotated[float, _WIDTH]
    conductivity: Annotated[laws.Property, _OF_TEMPERATURE]
    hardness: Annotated[laws.Hardness, HARDNESS]
    hardness_curve: Annotated[Any, ListOf(ListOf(NUMBER, 2, 2, "numbers"), 1, 100, "rows")] = None


COATING = Custom(lambda value, _: laws.Coating(**CoatingTable.read(value).given_values()), CoatingTable)


class BondLineTable(Section):
    """A grease's thickness, estimated from how it flows."""

    yield_stress: Annotated[float, Quantity("pressure", positive=True)]
    pressure: Annotated[float, Quantity("contact pressure", positive=True)]
    radius: Annotated[float | None, Quantity("length", positive=True)] = None
    filler_size: Annotated[float | None, Quantity("roughness", positive=True)] = None
    model: Annotated[str | None, Choice(BOND_LINE_MODELS)] = None


def _thickness(value: Any, key: str | None) -> float | laws.LayerTable:
    if isinstance(value, dict) and value.keys() & BondLineTable.readers.keys():
        return laws.bond_line(**BondLineTable.read(value).given_values())
    return _THICKNESS.read(value, key)


def _conductivity(value: Any, key: str | None) -> laws.Property | laws.LayerTable:
    reader = _OF_PRESSURE if isinstance(value, dict) and LayerGrid.follows_pressure(value) else _OF_TEMPERATURE
    return reader.read(value, key)


class SheetTable(Section):
    """The keys of a layer, but for its faces."""

    synonyms: ClassVar = {
        "k": "conductivity",
        "t": "thickness",
        "e": "youngs_modulus",
        "bond_line": "thickness",
        "impedance": "resistance",
        "contact_resistance": "resistance",
        "roughness": "surfaces",
        "paste": "grease",
    }

    thickness: Annotated[float | laws.LayerTable | None, Custom(_thickness, _THICKNESS, BondLineTable)] = None
    conductivity: Annotated[Any, Custom(_conductivity, _OF_TEMPERATURE, LayerGrid)] = None
    resistance: Annotated[float | laws.LayerTable | None, _RESISTANCE] = None
    youngs_modulus: Annotated[float | None, Quantity("layer modulus", positive=True)] = None
    strain: Annotated[laws.LayerTable | None, _STRAIN] = None
    material: Annotated[str | None, TEXT] = None
    hardness: Annotated[laws.Hardness | None, HARDNESS] = None
    poisson_ratio: Annotated[float | None, Quantity(low=-0.999, high=0.5)] = None
    emissivity: Annotated[float | None, SHARE] = None
    grease: Annotated[bool | None, FLAG] = None
