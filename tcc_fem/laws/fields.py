"""A joint's values that are given as objects of FEniCS. They are known by their attributes, so none of it is loaded."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from tcc_fem.errors import InputError
from tcc_fem.laws.checks import Array, number


class FemField(Protocol):
    """A `Constant`, a `Function` or a UFL expression."""

    @property
    def ufl_shape(self) -> tuple[int, ...]:
        """Empty for a scalar."""


@dataclass(frozen=True, eq=False)
class PointValues:
    """A field, as a contact has read it at its points; or with no axis, a history as it is at one time."""

    values: Array


def is_field(value: object) -> bool:
    """Whether it is a `Constant`, a `Function`, an `Expression` or a UFL expression."""
    return hasattr(value, "ufl_shape") or hasattr(value, "ufl_expression")


def scalar_field(key: str, value: Any) -> Any:
    """The field as a UFL expression, if it is a scalar."""
    value = getattr(value, "ufl_expression", value)
    if value.ufl_shape:
        raise InputError(
            f"{key} must be a scalar, but has the shape {value.ufl_shape}. Give one component, such as u[0]. "
            "For a part of a mixed function w, give w.sub(i)."
        )
    return value


def present_value(key: str, field: object, low: float = -np.inf) -> float:
    """The value of a `Constant`. Any other field has values only on a mesh."""
    value = getattr(field, "value", None)
    if not isinstance(value, np.ndarray):
        raise InputError(f"This joint's {key} is a field, so it has values only in a ThermalContact. Ask its values().")
    return number(key, float(value), low)
