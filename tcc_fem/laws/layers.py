"""What lies between two faces and is not meshed: a pad, a foil or a grease."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tcc_fem.errors import InputError, suggest
from tcc_fem.laws.algebra import ARRAYS, Algebra, Value
from tcc_fem.laws.checks import Keys, both_sides, from_keys, number, positive, store
from tcc_fem.laws.hardness import HardnessLike, as_hardness
from tcc_fem.laws.materials import Material, MaterialLike, as_material
from tcc_fem.laws.properties import Orthotropic, Property, PropertyLike, as_property
from tcc_fem.laws.surfaces import Surface, as_surface
from tcc_fem.laws.tables import LayerTable

#: The values of `bond_line`'s model.
BOND_LINE_MODELS = ("prasher-2005", "prasher-2003", "bingham")
#: In Pa. A layer with a lower modulus cannot do without the pressure.
SOFT = 1e9
_THICKEST = 0.05
_MOST_SQUEEZED = 20.0  # P/E, so that some thickness is always left


def bond_line(
    yield_stress: float,
    pressure: float,
    radius: float | None = None,
    filler_size: float | None = None,
    model: str = "prasher-2005",
) -> float:
    """An estimate of the thickness to which a grease is squeezed between flat faces. A measured one is better.

    "bingham" is 2rτ/(3P), a lower bound. The constants of Prasher's two correlations are recalled, and were not
    checked against his papers.

    Args:
        yield_stress: The grease's τ, in Pa.
        pressure: The highest mean pressure that the joint has had, in Pa.
        radius: Of a disc with the joint's area, in m. "prasher-2003" does not need it.
        filler_size: The diameter of the filler's particles, in m. Only "prasher-2005" needs it.
        model: One of `BOND_LINE_MODELS`.

    Returns:
        The bond line, in m.

    >>> round(1e6 * bond_line(100, 0.2e6, radius=0.01, filler_size=5e-6), 1)
    31.4
    """
    if model not in BOND_LINE_MODELS:
        raise InputError(f"There is no bond line model '{model}'. {suggest(str(model), BOND_LINE_MODELS)}")
    ratio = positive("yield_stress", yield_stress) / positive("pressure", pressure)
    if model == "prasher-2003":
        return 1.31e-4 * ratio**0.166
    if radius is None:
        raise InputError(f"The bond line '{model}' needs the 'radius' of the joint.")
    squeezed = 2 * positive("radius", radius) * ratio / 3
    if model == "bingham":
        return squeezed
    if filler_size is None:
        raise InputError(f"The bond line '{model}' needs the 'filler_size'.")
    return squeezed + (13708 * radius / 1.5 * ratio) ** 0.188 * positive("filler_size", filler_size) ** 0.811


@dataclass(frozen=True, init=False, eq=False)
class Layer:
    """A sheet or a paste between the faces, in SI units. Its resistance is thickness/conductivity + `resistance`.

    A table against pressure is a `LayerTable`, or a dict of its arguments.

    Args:
        thickness: In m, with no load; or a table; or the arguments of `bond_line`, as a dict.
        conductivity: Across the layer, in W/(m K): a number, a function of temperature, or a table.
        resistance: In m² K/W: a number or a table. Beside a conductivity it is that of both contacts together.
            With none it is the whole impedance, as a maker gives it.
        youngs_modulus: In Pa. The layer thins as exp(−P/E).
        strain: A table of the share of the thickness that is lost, in place of that law.
        material: Gives the conductivity, modulus, Poisson's ratio and hardness that are not given here.
        hardness: For a plastic contact law at its faces.
        poisson_ratio: For an elastic one.
        surfaces: Its faces towards side 1 and side 2. One serves for both. By default they are smooth.
        emissivity: Of its faces, for radiation between rough ones.
        grease: Whether it wets both faces and fills any clearance, so that the joint never opens.

    >>> float(Layer(1e-3, 3.0, youngs_modulus=2e6).thickness_at(2e6).round(6))
    0.000368
    """

    thickness: float | LayerTable | None
    conductivity: Property | LayerTable | None
    resistance: float | LayerTable | None
    youngs_modulus: float | None
    strain: LayerTable | None
    material: MaterialLike | None
    hardness: HardnessLike | None
    poisson_ratio: float | None
    surfaces: tuple[Surface, Surface] | None
    emissivity: float | None
    grease: bool

    def __init__(
        self,
        thickness: float | LayerTable | Keys | None = None,
        conductivity: PropertyLike | LayerTable | None = None,
        *,
        resistance: float | LayerTable | Keys | None = None,
        youngs_modulus: float | None = None,
        strain: LayerTable | Keys | None = None,
        material: MaterialLike | None = None,
        hardness: HardnessLike | None = None,
        poisson_ratio: float | None = None,
        surfaces: Surface | Keys | Sequence[Surface | Keys] | None = None,
        emissivity: float | None = None,
        grease: bool = False,
    ) -> None:
        if isinstance(thickness, Mapping) and "yield_stress" in thickness:
            thickness = from_keys("A bond line", bond_line, thickness)
        if isinstance(conductivity, LayerTable) or (isinstance(conductivity, Mapping) and "values" in conductivity):
            store(self, conductivity=_number_or_table("conductivity", conductivity))
        else:
            store(self, conductivity=None if conductivity is None else as_property("conductivity", conductivity))
        store(
            self,
            thickness=_number_or_table("thickness", thickness),
            resistance=_number_or_table("resistance", resistance, may_be_zero=bool(conductivity or material)),
            youngs_modulus=None if youngs_modulus is None else positive("youngs_modulus", youngs_modulus),
            strain=_number_or_table("strain", strain, may_be_zero=True),
            material=material,
            hardness=None if hardness is None else as_hardness(hardness),
            poisson_ratio=None if poisson_ratio is None else number("poisson_ratio", poisson_ratio, -0.999, 0.5),
            surfaces=None if surfaces is None else tuple(map(as_surface, both_sides("A layer's surfaces", surfaces))),
            emissivity=None if emissivity is None else number("emissivity", emissivity, 0, 1),
            grease=bool(grease),
        )
        self._check_keys()
        self._check_curves()

    def _check_keys(self) -> None:
        if not self.conducts and (self.resistance is None or self.grease):
            other = "" if self.grease else ", or else its whole 'resistance'"
            raise InputError(f"A layer needs a 'conductivity' or a 'material'{other}.")
        if self.thickness is None and (self.conducts or self.youngs_modulus or self.strain is not None):
            raise InputError("A layer needs its 'thickness'.")
        if isinstance(self.thickness, LayerTable) and (self.strain is not None or self.youngs_modulus):
            raise InputError("A layer whose 'thickness' is a table has no 'strain' or 'youngs_modulus'. Remove one.")
        if self.strain is not None and self.youngs_modulus:
            raise InputError("A layer has either a 'strain' or a 'youngs_modulus', not both. Remove one.")
        if not self.meets_by_law and self.surfaces:
            kind = "A grease" if self.grease else "A layer that is given by its whole 'resistance'"
            raise InputError(f"{kind} has no 'surfaces'. Remove them.")

    def _check_curves(self) -> None:
        if self.strain is not None and not isinstance(self.strain, LayerTable):
            raise InputError("A layer's 'strain' is a table against pressure. For a fixed one, give that 'thickness'.")
        for key, sign in (("thickness", -1), ("strain", 1)):
            table = getattr(self, key)
            if isinstance(table, LayerTable) and (table.temperatures or (sign * np.diff(table.values) < 0).any()):
                raise InputError(f"A layer's '{key}' follows pressure alone, and the layer must not swell under it.")
        if self.strain is not None and self.strain.values.max() >= 1:
            raise InputError("A layer's 'strain' must be below 1: 20 % is 0.2.")
        if self.free_thickness > _THICKEST:
            raise InputError(f"A layer's thickness is {self.free_thickness:g} m. A bare number is in metres.")

    @property
    def conducts(self) -> bool:
        """Whether it has a conductivity, and not only a whole resistance."""
        return self.conductivity is not None or self.material is not None

    @property
    def meets_by_law(self) -> bool:
        """Whether a contact law may act at its faces."""
        return self.conducts and not self.grease

    @cached_property
    def solid(self) -> Material:
        """Its material, with its own values in place. A conductivity that follows pressure is taken at no load."""
        solid = Material() if self.material is None else as_material(self.material)
        own = {key: getattr(self, key) for key in ("conductivity", "youngs_modulus", "poisson_ratio", "hardness")}
        if isinstance(self.conductivity, LayerTable):
            own["conductivity"] = self.conductivity.at_no_load()
        solid = replace(solid, **{key: value for key, value in own.items() if value is not None})
        if isinstance(solid.conductivity, Orthotropic):
            raise InputError(f"'{solid.name}' is orthotropic. Give the layer its 'conductivity' across itself.")
        if self.conducts and solid.conductivity is None:
            raise InputError(f"A layer needs a 'conductivity', and its material '{solid.name}' has none.")
        return solid

    @property
    def free_thickness(self) -> float:
        """The thickness with no load, in m; zero if it has none."""
        return float(self.thickness.values[0]) if isinstance(self.thickness, LayerTable) else self.thickness or 0.0

    @property
    def tables(self) -> list[LayerTable]:
        """Those of its values that are tables."""
        values = (self.thickness, self.conductivity, self.resistance, self.strain)
        return [value for value in values if isinstance(value, LayerTable)]

    @property
    def modulus(self) -> float | None:
        """The E by which it thins, in Pa, unless a table says how it does."""
        if self.strain is not None or isinstance(self.thickness, LayerTable):
            return None
        return self.youngs_modulus if self.grease else self.solid.youngs_modulus

    def thickness_at(self, pressure: Value, *, algebra: Algebra = ARRAYS) -> Value:
        """The thickness in m under a pressure in Pa, which is not negative. None is no load."""
        if pressure is None:
            return self.free_thickness
        if isinstance(self.thickness, LayerTable):
            return algebra.table(self.thickness, pressure=pressure)
        if self.strain is not None:
            return self.free_thickness * (1 - algebra.table(self._strain_from_zero, pressure=pressure))
        if self.modulus:
            return self.free_thickness * algebra.exp(-algebra.minimum(pressure / self.modulus, _MOST_SQUEEZED))
        return self.free_thickness

    def compression(self, pressure: Value) -> Value:
        """The thickness that it loses under a pressure in Pa, in m."""
        if self.modulus:  # in this form a stiff layer keeps its digits
            return -self.free_thickness * np.expm1(-np.minimum(pressure / self.modulus, _MOST_SQUEEZED))
        return self.free_thickness - self.thickness_at(pressure)

    @cached_property
    def _strain_from_zero(self) -> LayerTable:
        assert self.strain is not None and self.strain.pressures is not None
        if self.strain.pressures[0] <= 0:
            return self.strain
        return LayerTable([0.0, *self.strain.pressures], values=[0.0, *self.strain.values], name="strain")


type LayerLike = Layer | Keys


def _number_or_table(key: str, value: object, *, may_be_zero: bool = False) -> float | LayerTable | None:
    if value is None:
        return None
    if isinstance(value, Mapping):
        value = from_keys(f"A layer's {key}", LayerTable, value)
    least = float(value.values.min()) if isinstance(value, LayerTable) else value
    least = number(f"A layer's {key}", least, 0) if may_be_zero else positive(f"A layer's {key}", least)
    if isinstance(value, LayerTable):
        return LayerTable(value.pressures, value.temperatures, value.values, key)
    return least


def as_layers(layers: LayerLike | Sequence[LayerLike] | None) -> tuple[Layer, ...]:
    """Layers from the keys of a case file. One may stand alone."""
    if isinstance(layers, Layer | Mapping):
        layers = [layers]
    if not isinstance(layers, list | tuple | None) or not all(isinstance(x, Layer | Mapping) for x in layers or ()):
        raise InputError(f"layers must be a list of Layers, or of dicts of their keys, not {layers!r}.")
    return tuple(each if isinstance(each, Layer) else from_keys("A layer", Layer, each) for each in layers or ())
