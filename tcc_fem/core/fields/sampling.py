"""A load given in any of the usual ways, evaluated at an interface's points."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Protocol, runtime_checkable

import numpy as np
from dolfinx import fem
from numpy import ndarray

from tcc_fem.core.fields.functions import integral_before, map_function
from tcc_fem.core.fields.projection import Samples
from tcc_fem.core.parallel.errors import shared_errors
from tcc_fem.core.parallel.exchange import total
from tcc_fem.errors import InputError

if TYPE_CHECKING:
    from tcc_fem.interface.contact import ThermalContact


@runtime_checkable
class Mapped(Protocol):
    """A load that maps itself to an interface."""

    def on_contact(self, contact: ThermalContact) -> ndarray:
        """The values at the contact's points. Collective."""


type Field = float | ndarray | fem.Constant | fem.Function | Callable[[ndarray], ndarray] | Mapped


def sample(field: Field, contact: ThermalContact, name: str) -> ndarray:
    """The field's value at each of this rank's interface points. Collective."""
    points = contact.points
    if isinstance(field, Mapped):
        field = field.on_contact(contact)
    elif isinstance(field, fem.Function):
        field = map_function(field, contact, name)
    with shared_errors(contact.comm):
        if isinstance(field, fem.Constant):
            field = field.value
        elif callable(field):
            field = field(points) if points.size else 0.0
        values = np.asarray(field, dtype=np.float64)
        if values.shape not in ((), points.shape[1:]):
            raise InputError(f"{name} has shape {values.shape}, but this rank has {points.shape[1]} interface points.")
        if not np.isfinite(values).all():
            raise InputError(f"{name} is not finite everywhere on the interface.")
    return np.broadcast_to(values, points.shape[1:])


def mapped_force(pressure: Field, contact: ThermalContact) -> tuple[float, float]:
    """The force in N of a pressure as it was given, and as it was mapped to the contact's points. Collective.

    A function on a surface mesh is integrated over all of that mesh, and any other field over the interface.
    """
    after = float(total(contact.comm, [contact.mortar.areas @ sample(pressure, contact, "pressure")])[0])
    if isinstance(pressure, fem.Function):
        return integral_before(pressure, contact), after
    if not callable(pressure) or isinstance(pressure, fem.Constant | Mapped):
        return after, after
    samples = Samples.on(contact.comm, contact.pairing.slave, contact.weight, spacing=1e-300)
    with shared_errors(contact.comm):
        points = samples.points.reshape(-1, 3).T
        before = (samples.areas.ravel() * pressure(points)).sum() if points.size else 0.0
    return float(total(contact.comm, [before])[0]), after
