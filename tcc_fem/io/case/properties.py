"""A property: a quantity, or its dependence on temperature."""

from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np

from tcc_fem import laws
from tcc_fem.errors import InputError
from tcc_fem.io.case.reading import KeyedError, reading
from tcc_fem.io.case.section import Describe, Reader, Schema
from tcc_fem.io.case.series import Series, column_with_unit
from tcc_fem.io.case.values import (
    COLUMN,
    NUMBER,
    SCALE,
    TEMPERATURE,
    ListOf,
    Quantity,
    unit_of,
)
from tcc_fem.io.units import conversion, implausible
from tcc_fem.model.load import Array

#: In J/kg. It is thirty times that of melting ice.
_LARGEST_LATENT_HEAT = 1e7


class TemperatureSeries(Series):
    """A property against temperature."""

    temperature_column: Annotated[str | int | None, COLUMN] = None
    temperature_unit: Annotated[str | None, unit_of("temperature")] = None
    polynomial: Annotated[tuple[float, ...] | None, ListOf(NUMBER, 1, 12, "coefficients")] = None
    origin: Annotated[float | None, TEMPERATURE] = None
    range: Annotated[tuple[float, float] | None, ListOf(TEMPERATURE, 2, 2, "temperatures")] = None

    def check(self) -> None:
        self.at_most_one("table", "file", "polynomial")
        self.at_most_one("origin", "temperature_unit")
        self.only_with_file("column", "temperature_column")
        if not self.given("table", "file", "polynomial"):
            raise InputError('give table = [["20 degC", value], …], polynomial = [c0, c1, …] or file = "….csv".')
        if self.polynomial is None and (given := self.given("origin", "range")):
            raise KeyedError(given[0], "this key is for a 'polynomial'. Remove it.")
        if self.polynomial and any(self.polynomial[1:]) and not self.given("origin", "temperature_unit"):
            raise InputError('a polynomial needs the unit of its temperature. Add temperature_unit = "degC" or "K".')

    def property(self, quantity: Quantity, key: str | None) -> laws.Property:
        """The property in SI."""
        if self.polynomial is not None:
            return self._polynomial(self.polynomial, quantity)
        may_have_peak = quantity.kind == "specific heat"
        if may_have_peak:
            quantity = replace(quantity, warns=False)
        if self.file is None:
            T = self.inline(0, TEMPERATURE, self.temperature_unit, key)
            values = self.inline(1, quantity, self.unit, key)
        else:
            table = self.open()
            column = self.temperature_column
            if column is None:
                found = table.find("temperature", "temp", "T")
                column = next(iter(column_with_unit(table, "temperature")), 0) if found is None else found
            T = table.column(column, "temperature", unit=self.temperature_unit)
            values = self.from_file(table, table.index(column), quantity, key)
        values = self.scaled(values, quantity)
        if T[0] > T[-1]:
            T = T[::-1]
            values = values[::-1]
        if may_have_peak and (warning := _implausible_specific_heat(T, values)):
            reading().warn(key, warning)
        return laws.Table(T.tolist(), values.tolist())

    def _polynomial(self, coefficients: tuple[float, ...], quantity: Quantity) -> laws.Polynomial:
        degree, origin = conversion(self.temperature_unit or "K", "temperature")
        scale = conversion(self.unit, quantity.kind).scale if self.unit else 1.0
        reading().note(SCALE, self.scale, "scale")
        scaled = [self.scale * scale * c / degree**power for power, c in enumerate(coefficients)]
        polynomial = laws.Polynomial(scaled, origin if self.origin is None else self.origin, self.range)
        values = polynomial(np.linspace(*self.range or (1.0, 3000.0), 300))
        quantity.within(float(values.min() if self.range else values.max()))
        return polynomial


def _implausible_specific_heat(temperatures: Array, values: Array) -> str | None:
    """A narrow peak stands for a latent heat. It may be of any height, so it is judged by the heat that it holds."""
    excess = values - values.min()
    heat = np.diff(temperatures) @ (excess[1:] + excess[:-1]) / 2
    # A table holds its end values beyond its ends, so a peak there would never close.
    judged = max(values[0], values[-1])
    if heat > _LARGEST_LATENT_HEAT or implausible(judged, "specific heat"):
        judged = values.max()
    return implausible(float(judged), "specific heat")


@dataclass(frozen=True)
class PropertyOf(Reader):
    """A quantity or its dependence on temperature, as a property of the laws."""

    quantity: Quantity

    def read(self, value: Any, key: str | None = None) -> laws.Property:
        if isinstance(value, dict):
            return TemperatureSeries.read(value).property(self.quantity, key)
        if isinstance(value, list) and value and isinstance(value[0], list):
            raise InputError('write a table as { table = [["20 degC", value], …] }.')
        return laws.Constant(self.quantity.read(value, key))

    def schema(self, describe: Describe) -> Schema:
        return {"anyOf": [self.quantity.schema(describe), describe(TemperatureSeries)]}
