"""Warnings of contacts that can be solved as they are given, but are unlikely to be meant so."""

import warnings
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from tcc_fem.core.mesh.face import Face
from tcc_fem.core.mesh.native import contains
from tcc_fem.core.mesh.skin import among
from tcc_fem.core.parallel.exchange import anywhere
from tcc_fem.errors import ContactWarning
from tcc_fem.interface.contact import ThermalContact

_MOVED = 1e-3  # of a facet's size, so a mesh may move by what changes no result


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


def has_moved(contact: ThermalContact) -> bool:
    """Whether the mesh's coordinates at the interface have changed since the faces were paired. Collective."""
    if contact.is_placed:
        return False
    moved = False
    for cover in contact.covers:
        shifts = np.abs(Face.of(contact.space, cover.face.facets).corners - cover.face.corners)
        moved |= bool((shifts > _MOVED * cover.face.sizes[:, None, None]).any())
    return anywhere(contact.comm, moved)


def warn_of_movement(contacts: Sequence[ThermalContact]) -> None:
    for contact in contacts:
        if has_moved(contact):
            warnings.warn(
                f"Contact {contact.between}: the mesh has moved since its faces were paired, and their old areas and "
                "partners are used. Call contact.update() after moving or scaling the mesh.",
                ContactWarning,
                stacklevel=3,
            )
