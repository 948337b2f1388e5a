"""A joint's laws evaluated point by point, and added up."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tcc_fem.errors import InputError, InternalError
from tcc_fem.laws.checks import Array
from tcc_fem.laws.faults import require_finite
from tcc_fem.laws.gap import NARROWEST
from tcc_fem.laws.shell import Shell
from tcc_fem.laws.sliding import Rubbing, Sliding
from tcc_fem.laws.tables import ConductanceTable, FrictionTable

if TYPE_CHECKING:
    from tcc_fem.laws.joint import Joint


@dataclass(frozen=True)
class JointState:
    """A joint at given pressures and temperatures. Conductances are in W/(m² K).

    Attributes:
        contact: Through the spots at rest, or the user's own conductance.
        gap: Through gas or grease.
        radiation: By radiation.
        sliding: Through the spots of sliding faces.
        solid: √(contact² + sliding²).
        total: solid + gap + radiation.
        partition: Side 1's share of the frictional heat.
        frictional_flux: μPV, in W/m².
        flash_temperature_rise: Mean rise of colliding summits above the face, in K.
    """

    contact: Array
    gap: Array
    radiation: Array
    sliding: Array
    solid: Array
    total: Array
    partition: Array
    frictional_flux: Array
    flash_temperature_rise: Array


def _checked(subject: str, values: Any, closed: NDArray[np.bool_], failure: type[Exception] = InputError) -> Array:
    """What a law or a user's function returned, as an array that is zero at open points."""
    try:
        array = np.where(closed, np.broadcast_to(np.asarray(values, dtype=float), closed.shape), 0.0)
    except (TypeError, ValueError):
        raise InputError(f"{subject} must return one number for each point that it is given.") from None
    if not (np.isfinite(array) & (array >= 0)).all():
        raise failure(f"{subject} returned a value that is negative or not finite.")
    return array


def _static(joint: "Joint", P: Array | None, T1: Array, T2: Array, normal: ArrayLike | None, closed: Any) -> Array:
    if (chosen := joint.law) and joint.contact and P is not None:
        pair = joint.pair
        k1 = pair.conductivity(0, T1, normal)
        k2 = pair.conductivity(1, T2, normal)
        h = chosen.function(np.maximum(P, 1e-100), 2 * k1 * k2 / (k1 + k2), pair, **joint.contact.parameters)
        subject = f"The contact model '{chosen.name}'"
        is_ours = getattr(chosen.function, "__module__", "").startswith("tcc_fem.")
        return joint.contact.film_factor * _checked(subject, h, closed, InternalError if is_ours else InputError)
    if isinstance(joint.conductance, ConductanceTable):
        return closed * joint.conductance(0.0 if P is None else P, T1, T2)
    if not callable(joint.conductance):
        return closed * (joint.conductance or 0.0)
    require_finite(temperature=T1 + T2)  # or the user's function would be blamed for a solver's divergence
    load = None if P is None else np.broadcast_to(np.maximum(P, 1e-100), closed.shape)
    try:
        h = joint.conductance(load, np.broadcast_to(T1, closed.shape), np.broadcast_to(T2, closed.shape))
    except TypeError as error:
        if P is None and "NoneType" in str(error):
            raise InputError("The conductance function uses the contact pressure. Give 'pressure'.") from error
        raise
    return _checked("The conductance function", h, closed)


def _gap(joint: "Joint", P: Array | None, T: Array, clearance: ArrayLike, shell: Shell | None) -> Array | float:
    if joint.gap is None:
        return 0.0
    if not joint.roughness and np.ndim(clearance) == 0 and np.less_equal(clearance, 0):
        raise InputError("The gap has no width. Give the 'roughness' of the surfaces, or a 'clearance'.")
    width = joint.separation(0.0 if P is None else P) + np.maximum(clearance, 0)
    return joint.gap.conductance(np.maximum(width, NARROWEST), joint.roughness, T, shell)


def friction_of(sliding: Sliding, P: Array, T: Array, V: Array, closed: Any) -> Array:
    """μ at the closed points, and zero at the open ones."""
    if isinstance(friction := sliding.friction, FrictionTable):
        return closed * friction(P, T, V)
    if callable(friction):
        require_finite(temperature=T)
        return _checked("The friction function", friction(*np.broadcast_arrays(P, T, V, closed)[:3]), closed)
    return closed * friction


def state_of(
    joint: "Joint",
    P: Array | None,
    T1: Array,
    T2: Array,
    V: Array,
    clearance: ArrayLike,
    normal: ArrayLike | None,
    shell: Shell | None,
) -> JointState:
    """Every part of the joint's conductance and heat. See `Joint.evaluate`."""
    shape = np.broadcast_shapes(*map(np.shape, (P, T1, T2, V, clearance)), np.shape(normal)[:-1])  # type: ignore[arg-type]
    if shell is not None:
        shape = np.broadcast_shapes(shape, shell.area_ratio.shape)
    closed = np.broadcast_to(True if P is None else P > 0, shape)
    pair = joint.pair
    mean = (T1 + T2) / 2
    contact = solid = _static(joint, P, T1, T2, normal, closed)
    gap = _gap(joint, P, mean, clearance, shell)
    radiation = joint.radiation.conductance(T1, T2, shell) if joint.radiation else 0.0
    sliding: Any = 0.0
    partition = 0.5 + sliding
    flux = sliding
    flash = sliding
    if joint.sliding and P is not None:
        P = np.maximum(P, 1e-100)
        friction = friction_of(joint.sliding, P, mean, V, closed)
        partition = joint.sliding.partition
        flux = friction * P * V
        if joint.sliding.has_law or partition is None:
            C1 = pair.effusivity(0, T1, normal)
            C2 = pair.effusivity(1, T2, normal)
            partition = C1 / (C1 + C2) if partition is None else partition
        if joint.sliding.has_law:
            rubbing = Rubbing(pair, joint.sliding)
            sliding = closed * rubbing.conductance_factor(P) * np.sqrt(V) * C1 * C2 / (C1 + C2)
            flash = rubbing.flash_rise(P, friction * np.sqrt(V) / (C1 + C2))
            solid = np.hypot(contact, sliding)
            if joint.sliding.partition is None:
                k1 = pair.conductivity(0, T1, normal)
                k2 = pair.conductivity(1, T2, normal)
                at_rest = (contact / np.maximum(solid, 1e-300)) ** 2
                partition = partition + at_rest * (k1 / (k1 + k2) - partition)
    total = solid + gap + radiation
    # The total is finite only if each of its parts is.
    require_finite(conductance=total, partition=partition, frictional_heat=flux, flash_temperature=flash)
    parts = contact, gap, radiation, sliding, solid, total, partition, flux, flash
    return JointState(*(np.full(shape, part, dtype=float) for part in parts))
