"""A load given in any of the usual ways, evaluated at an interface's points."""

import math
from collections.abc import Callable
from types import FunctionType
from typing import Protocol, runtime_checkable

from mpi4py import MPI

import numpy as np
import ufl
from dolfinx import fem
from numpy import ndarray
from ufl.core.expr import Expr

from tcc_fem.core.fields.following import Following
from tcc_fem.core.fields.functions import integral_before, map_function
from tcc_fem.core.fields.projection import Samples
from tcc_fem.core.fields.site import Site
from tcc_fem.core.fields.symbolic import is_part_of, symbolic
from tcc_fem.core.parallel.errors import shared_errors
from tcc_fem.core.parallel.exchange import anywhere, total
from tcc_fem.core.solve.unknowns import Unknowns
from tcc_fem.errors import InputError

_GIVEN = (int, float, ndarray, fem.Constant, FunctionType)
_SAME = 1e-12  # of a load


@runtime_checkable
class Mapped(Protocol):
    """A load that maps itself to an interface."""

    def on_contact(self, contact: Site) -> ndarray:
        """The values at the contact's points. Collective."""


type Field = (
    float | ndarray | fem.Constant | fem.Function | fem.Expression | Expr | Callable[[ndarray], ndarray] | Mapped
)


def as_following(field: Field, contact: Site, name: str, unknowns: Unknowns) -> Following | None:
    """The field with its slopes, if it is known to depend on the unknowns. Collective."""
    if isinstance(field, _GIVEN):
        return None
    if isinstance(field, fem.Function):
        is_here = field.function_space.mesh is contact.space.mesh
        if not (is_here and is_part_of(field, unknowns)):
            return None
    if isinstance(field, Expr | fem.Expression):
        field = symbolic(field, contact, name)
    return field if isinstance(field, Following) and field.follows(unknowns) else None


def sample(field: Field, contact: Site, name: str) -> ndarray:
    """The field's value at each of this rank's interface points. Collective."""
    points = contact.mortar.points.T
    if isinstance(field, float) and contact.comm.size == 1 and math.isfinite(field):  # as most are, at every stage
        return np.full(points.shape[1], field)
    if isinstance(field, Mapped):
        field = field.on_contact(contact)
    elif isinstance(field, fem.Function):
        field = map_function(field, contact, name)
    elif isinstance(field, Expr | fem.Expression) and not isinstance(field, fem.Constant):
        field = symbolic(field, contact, name).as_given_load(contact)
    with shared_errors(contact.comm):
        if isinstance(field, fem.Constant):
            if field.value.shape:
                raise InputError(f"{name} is a Constant of shape {field.value.shape}. Give a scalar, such as c[0].")
            field = field.value
        elif isinstance(field, ufl.Form):
            raise InputError(f"{name} is a form. Give its integrand alone, with no measure.")
        elif callable(field):
            field = field(points) if points.size else 0.0
        values = np.asarray(field, dtype=np.float64)
        if values.shape not in ((), points.shape[1:]):
            raise InputError(f"{name} has shape {values.shape}, but this rank has {points.shape[1]} interface points.")
        if not np.isfinite(values).all():
            raise InputError(f"{name} is not finite everywhere on the interface.")
    return np.broadcast_to(values, points.shape[1:])


def has_changed(field: Field, contact: Site, name: str, earlier: ndarray | float) -> bool:
    """Whether the field has other values at the points than it had earlier. Collective.

    A field that differs at every reading, such as noise, does not count: nothing could be made to agree with it.
    """
    now = sample(field, contact, name)
    local = [np.abs(now - earlier).max(initial=0.0), np.abs(now).max(initial=0.0)]
    change, size = total(contact.comm, local, MPI.MAX)
    if change <= _SAME * size:
        return False
    return not anywhere(contact.comm, (sample(field, contact, name) != now).any())


def mapped_force(pressure: Field, contact: Site) -> tuple[float, float]:
    """The force of a pressure, before and after it is mapped to a contact's points. Collective.

    Args:
        pressure: In Pa, in any form that `ThermalContact` takes.
        contact: The `ThermalContact`.

    Returns:
        The force in N as it was given, and as it was mapped. For the first, a function on a surface mesh is
        integrated over all of that mesh, and any other field over the interface.
    """
    after = float(total(contact.comm, [contact.mortar.areas @ sample(pressure, contact, "pressure")])[0])
    if isinstance(pressure, fem.Function):
        return integral_before(pressure, contact), after
    if not callable(pressure) or isinstance(pressure, fem.Constant | Expr | Mapped):
        return after, after
    samples = Samples.on(contact.comm, contact.pairing.slave, contact.weight, spacing=1e-300)
    with shared_errors(contact.comm):
        points = samples.points.reshape(-1, 3).T
        before = (samples.areas.ravel() * pressure(points)).sum() if points.size else 0.0
    return float(total(contact.comm, [before])[0]), after
