"""Heat through a conductance, a resistance or a total that the user gives."""

from collections.abc import Callable, Mapping

import numpy as np

from tcc_fem.errors import InputError
from tcc_fem.laws.algebra import Value
from tcc_fem.laws.checks import Keys, from_keys, number, positive
from tcc_fem.laws.fields import FemField, PointValues, is_field, present_value, scalar_field
from tcc_fem.laws.models import cold
from tcc_fem.laws.paths.path import Conductance, Faces, LawDescription, Load, Path, description
from tcc_fem.laws.power_law import PowerLaw
from tcc_fem.laws.review import LawWarning, Points, about
from tcc_fem.laws.tables import ConductanceTable, ResistanceTable, reads_temperature

#: A number in W/(m² K), a table, `f(pressure, T1, T2)`, or a field.
type GivenConductance = float | ConductanceTable | Callable[..., Value] | FemField | PointValues


def as_conductance(value: GivenConductance | Keys | None) -> GivenConductance | None:
    """The user's own conductance, checked; the keys of a case file make a table."""
    if isinstance(value, Mapping) and "electrical_resistance" in value:
        return from_keys("conductance", cold.WiedemannFranz, value)
    if isinstance(value, Mapping) and "exponent" in value:
        return from_keys("conductance", PowerLaw, value)
    if isinstance(value, Mapping):
        return from_keys("conductance", ConductanceTable, value)
    if is_field(value):
        return scalar_field("conductance", value)
    if value is None or callable(value) or isinstance(value, PointValues):
        return value
    return number("conductance", value, 0)


def from_resistance(value: float | ResistanceTable | FemField | Keys) -> GivenConductance:
    """The conductance of a resistance in m² K/W; the keys of a case file make a table."""
    if isinstance(value, Mapping):
        return from_keys("resistance", ResistanceTable, value)
    if is_field(value):
        return 1 / scalar_field("resistance", value)
    return value if isinstance(value, ResistanceTable) else 1 / positive("resistance", value)


class TotalPath(Path):
    """A conductance in W/K. It stands in a joint only until that is spread over an area."""

    name = "contact"
    depends_on_temperature = False

    def __init__(self, total: float) -> None:
        self.total = total

    def at(self, load: Load) -> Conductance:
        raise InputError("A 'total_conductance' gives no h until its area is known. Use joint.spread_over(area).")

    def describe(self) -> list[LawDescription]:
        return [description(self.name, "total", f"h = {self.total:g} W/K over the closed area", "given by the user")]


class GivenPath(Path):
    """The user's own conductance, where the faces touch. A table against clearance acts everywhere."""

    name = "contact"

    def __init__(self, conductance: GivenConductance) -> None:
        self.conductance = conductance
        self.needs_pressure = isinstance(conductance, ConductanceTable) and "pressure" in conductance.axes
        self.depends_on_temperature = not is_field(conductance) and reads_temperature(conductance)
        if isinstance(conductance, PowerLaw):
            self.needs_pressure = True
            self.depends_on_temperature = False

    def at(self, load: Load) -> Conductance:
        given = self.conductance
        if isinstance(given, PointValues):
            return lambda faces: load.where_closed(given.values)
        if is_field(given):
            value = given if load.algebra.is_symbolic else present_value("conductance", given, 0)
            return lambda faces: load.where_closed(value)
        if not callable(given):
            return lambda faces: load.where_closed(given)
        if isinstance(given, PowerLaw):
            pressed = load.where_closed(given(load.pressure))
            return lambda faces: pressed

        def from_table(faces: Faces) -> Value:
            assert isinstance(given, ConductanceTable)
            pressure = 0.0 if load.pressure is None else load.pressure
            value = load.algebra.table(given, pressure=pressure, temperature=faces.mean, clearance=load.clearance)
            h = 1 / value if isinstance(given, ResistanceTable) else value
            return h if given.clearances else load.where_closed(h)

        def from_function(faces: Faces) -> Value:
            arguments = load.pressure, faces.T1, faces.T2
            try:
                return load.algebra.call("The conductance function", given, arguments, load.closed)
            except TypeError as error:
                if load.pressure is None and "NoneType" in str(error):
                    raise InputError("The conductance function uses the contact pressure. Give 'pressure'.") from error
                raise

        return from_table if isinstance(given, ConductanceTable) else from_function

    def warnings(self, points: Points) -> dict[str, LawWarning]:
        if not isinstance(self.conductance, ConductanceTable):
            return {}
        at = {"pressure": points.pressure, "temperature": points.mean_temperature}
        at["clearance"] = np.where(np.isinf(points.clearance), np.nan, np.maximum(points.clearance, 0))
        acts = points.closed | bool(self.conductance.clearances)
        return about(self.name, self.conductance.violations(acts, **at))

    def describe(self) -> list[LawDescription]:
        if isinstance(self.conductance, PointValues) and not self.conductance.values.ndim:
            return [description(self.name, "history", "h(t)", "given by the user")]
        if isinstance(power := self.conductance, PowerLaw):
            equation = f"h = {power.coefficient:g} (P/{power.reference_pressure:g} Pa)^{power.exponent:g} W/(m² K)"
            return [description(self.name, "power", equation, "given by the user")]
        if is_field(self.conductance) or isinstance(self.conductance, PointValues):
            return [description(self.name, "field", "h(x)", "given by the user")]
        if not callable(self.conductance):
            return [description(self.name, "constant", f"h = {self.conductance:g} W/(m² K)", "given by the user")]
        if isinstance(self.conductance, cold.WiedemannFranz):
            equation = f"h = L₀(T₁ + T₂)/(2rₑ), rₑ = {self.conductance.electrical_resistance:g} Ω m²"
            return [description(self.name, "wiedemann-franz", equation, "derived", "normal metals")]
        model = "table" if isinstance(self.conductance, ConductanceTable) else "function"
        equation = "h(P, T₁, T₂, clearance)" if getattr(self.conductance, "clearances", None) else "h(P, T₁, T₂)"
        return [description(self.name, model, equation, "given by the user")]
