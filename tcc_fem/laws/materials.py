"""Solids, and the built-in ones."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cache
from typing import Any, NamedTuple

from tcc_fem import data
from tcc_fem.errors import InputError, suggest
from tcc_fem.laws.checks import Keys, from_keys, number, positive, store
from tcc_fem.laws.hardness import Hardness, HardnessLike, as_hardness
from tcc_fem.laws.properties import Constant, Orthotropic, Property, PropertyLike, as_property, is_outside


class StatedRange(NamedTuple):
    """The temperatures, in K, at which one value of one key holds. Another value for the key has no range."""

    key: str
    value: float | Hardness
    low: float
    high: float


@dataclass(frozen=True, init=False)
class Material:
    """A solid, in SI units. Give what the analysis needs; a missing value is named when it is wanted.

    Attributes:
        name: For messages.
        conductivity: W/(m K); a number, a function of temperature, or three of them along x, y and z.
        density: kg/m³.
        specific_heat: J/(kg K).
        youngs_modulus: Pa.
        poisson_ratio: From −1 to 0.5.
        expansion: Linear thermal expansion, in 1/K.
        hardness: A microhardness in Pa, or one of the hardness classes.
        resistivity: Electrical resistivity, in Ω m.
        source: Where the values come from.
        stated_ranges: Of the values that are no functions of temperature. See `valid_range`.
    """

    name: str
    conductivity: Property | Orthotropic | None
    density: Property | None
    specific_heat: Property | None
    youngs_modulus: float | None
    poisson_ratio: float | None
    expansion: float | None
    hardness: Hardness | None
    resistivity: Property | None
    source: str
    stated_ranges: tuple[StatedRange, ...]

    def __init__(
        self,
        name: str = "",
        conductivity: PropertyLike | Orthotropic | Sequence[PropertyLike] | None = None,
        density: PropertyLike | None = None,
        specific_heat: PropertyLike | None = None,
        youngs_modulus: float | None = None,
        poisson_ratio: float | None = None,
        expansion: float | None = None,
        hardness: HardnessLike | None = None,
        resistivity: PropertyLike | None = None,
        source: str = "",
        stated_ranges: Iterable[StatedRange] = (),
    ) -> None:
        if not isinstance(name, str):
            raise InputError(f"A material's first argument is its name, not {name!r}. Write Material(conductivity=…).")
        if isinstance(conductivity, Sequence) and not isinstance(conductivity, str):
            conductivity = Orthotropic(conductivity)
        given = {"density": density, "specific_heat": specific_heat, "resistivity": resistivity}
        if isinstance(conductivity, Orthotropic):
            store(self, conductivity=conductivity)
        else:
            given["conductivity"] = conductivity
        store(self, **{key: None if value is None else as_property(key, value) for key, value in given.items()})
        store(
            self,
            name=name,
            source=source,
            stated_ranges=tuple(stated_ranges),
            youngs_modulus=None if youngs_modulus is None else positive("youngs_modulus", youngs_modulus),
            poisson_ratio=None if poisson_ratio is None else number("poisson_ratio", poisson_ratio, -0.999, 0.5),
            expansion=None if expansion is None else number("expansion", expansion),
            hardness=None if hardness is None else as_hardness(hardness),
        )

    def valid_range(self, key: str) -> tuple[float, float] | None:
        """The temperatures, in K, at which one of the values holds; None if none are stated."""
        value = getattr(self, key)
        for stated in self.stated_ranges:
            if (stated.key, stated.value) == (key, value):
                return stated.low, stated.high
        return getattr(value, "valid_range", None)

    def range_warning(self, key: str, *temperatures: float) -> str | None:
        """A warning if one of the values is used outside its range at any of these temperatures."""
        valid = self.valid_range(key)
        if valid is None or not is_outside(valid, temperatures).any():
            return None
        return f"the {key} of '{self.name}' is used outside its data, {valid[0]:g} to {valid[1]:g} K"

    def electrical(self, temperature: float = 293.15) -> "Material":
        """The electrical analogue: `conductivity` is 1/resistivity at this temperature, in S/m."""
        if self.resistivity is None:
            raise InputError(f"The electrical analogue needs the resistivity of {self.name or 'each material'}.")
        resistivity = positive("resistivity", float(self.resistivity(temperature)))
        # Potentials stand for temperatures there, so no range applies.
        return replace(self, conductivity=Constant(1 / resistivity), density=None, specific_heat=None, stated_ranges=())


def _plain(name: str) -> str:
    return re.sub(r"[\s_\-–.,]", "", name.casefold()).replace("aluminum", "aluminium")


@cache
def _spellings() -> dict[str, str]:
    return {_plain(alias): name for name, entry in data.materials().items() for alias in (name, *entry["aliases"])}


def material_names() -> list[str]:
    """The names of the built-in materials."""
    return list(data.materials())


def is_material(name: str) -> bool:
    """Whether `material` knows this name."""
    return _plain(name) in _spellings()


def material(name: str, /, **overrides: Any) -> Material:
    """A built-in material, with any of its values replaced. Case, spaces and hyphens in the name do not matter.

    Args:
        name: One of `material_names()`, or another common name for it.
        overrides: Arguments of `Material`, in SI units.

    >>> material("ss-304", hardness=3e9).name
    'SS304'
    """
    if not is_material(name):
        raise InputError(f"There is no built-in material '{name}'. {suggest(name, material_names())}")
    name = _spellings()[_plain(name)]
    entry = data.materials()[name]
    keys = [field.name for field in fields(Material)]
    credits: dict[str, list[str]] = {}
    for key in keys:
        if key in entry or (key in overrides and key not in ("name", "source")):
            credit = "given by the user" if key in overrides else data.sources()[entry[key]["source"]]
            credits.setdefault(credit, []).append(key)
    source = "; ".join(f"{', '.join(names)}: {credit}" for credit, names in credits.items())
    values = _values(name, [key for key in keys if key in entry and key not in overrides])
    return from_keys("A material", Material, {"name": name, "source": source} | values | overrides)


def _values(name: str, keys: Iterable[str]) -> dict[str, Any]:
    """A built-in material's arguments, each with its range."""
    entry = data.materials()[name]
    values: dict[str, Any] = {}
    stated = []
    for key in keys:
        value = entry[key]["value"]
        if key in ("youngs_modulus", "poisson_ratio", "expansion", "hardness"):
            value = as_hardness(value) if key == "hardness" else value
            stated.append(StatedRange(key, value, *entry[key]["range"]))
        elif isinstance(value, Mapping):
            value = {"table": data.table(name, key)}
        else:
            value = Constant(value, entry[key]["range"])
        values[key] = value
    return values | {"stated_ranges": stated}


type MaterialLike = Material | str | Keys


def as_material(value: MaterialLike) -> Material:
    """A material from a built-in name or from the keys of a case file."""
    if isinstance(value, Material):
        return value
    if isinstance(value, str):
        return material(value)
    if isinstance(value, Mapping):
        return from_keys("A material", Material, value)
    raise InputError(f"A material is a built-in name, a Material or a dict of its keys, not {value!r}.")
