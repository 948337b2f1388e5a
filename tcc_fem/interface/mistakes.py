"""Warnings of contacts that can be solved as they are given, but are unlikely to be meant so."""

import warnings
from collections.abc import Sequence
from itertools import combinations

import numpy as np
from petsc4py import PETSc

from tcc_fem.core.algebra.matrices import diagonal
from tcc_fem.core.mesh.native import contains
from tcc_fem.core.mesh.skin import among
from tcc_fem.core.parallel.exchange import anywhere
from tcc_fem.core.solve.system import System
from tcc_fem.errors import ContactWarning
from tcc_fem.interface.contact import ThermalContact
from tcc_fem.interface.mechanical import MechanicalContact

_BEYOND_ROUNDING = 1e10  # times a node's own conductance, of which a sum then keeps six digits


def warn_of_doubles(contacts: Sequence[ThermalContact], earlier: Sequence[ThermalContact] = ()) -> None:
    """Warn of one joint made twice. Different joints that are given together are paths in parallel. Collective."""
    for first, second in combinations(contacts, 2):
        if set(first.between) != set(second.between) or second in earlier or not contains(first.space, second.space):
            continue
        if first not in earlier and repr(first.joint) != repr(second.joint):
            continue
        others = second.covers if first.between[0] == second.between[0] else second.covers[::-1]
        shared = [among(one.face.facets, other.face.facets) for one, other in zip(first.covers, others, strict=True)]
        if all(anywhere(first.comm, each.any()) for each in shared):
            warnings.warn(
                f"Contacts {first.between} and {second.between} are on the same faces, so their conductances add up. "
                "One contact serves both sides; to change it, set its attributes.",
                ContactWarning,
                stacklevel=3,
            )


def warn_of_movement(contacts: Sequence[ThermalContact | MechanicalContact]) -> None:
    """Warn of each contact whose mesh has moved with no `update`. Collective."""
    for contact in contacts:
        if contact.geometry.has_moved():
            warnings.warn(
                f"Contact {contact.between}: the mesh has moved since its faces were paired, and their old areas and "
                "partners are used. Call contact.update() after moving or scaling the mesh.",
                ContactWarning,
                stacklevel=3,
            )


def warn_of_stiffness(system: System, matrix: PETSc.Mat, *, is_direct: bool) -> None:
    """Warn of an h that is too large to be added, as it is, to the bodies' matrix. Collective."""
    stiffness = np.where(system.fixed, np.inf, np.abs(diagonal(matrix)))
    is_lost = False
    for contact in system.contacts:
        own = stiffness[system.unknowns.part(contact.space)][contact.mortar.dofs - contact.mortar.ownership.start]
        is_lost |= bool((contact.conductances() > _BEYOND_ROUNDING * own).any())
    if not is_direct and system.is_stiff_beside(matrix):
        message = "h is so large that an iterative solver may stop at a wrong answer. Use LU, or ContactProblem."
    elif anywhere(system.comm, is_lost):
        message = "h is so large that the bodies' own conductance is lost to rounding, even in LU. Use ContactProblem."
    else:
        return
    warnings.warn(message, ContactWarning, stacklevel=3)
