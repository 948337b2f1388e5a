"""Warnings of contacts that can be solved as they are given, but are unlikely to be meant so."""

import warnings
from collections.abc import Sequence
from itertools import combinations

from tcc_fem.core.mesh.native import contains
from tcc_fem.core.mesh.skin import among
from tcc_fem.core.parallel.exchange import anywhere
from tcc_fem.errors import ContactWarning
from tcc_fem.interface.contact import ThermalContact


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


def warn_of_movement(contacts: Sequence[ThermalContact]) -> None:
    """Warn of each contact whose mesh has moved with no `update`. Collective."""
    for contact in contacts:
        if contact.geometry.has_moved():
            warnings.warn(
                f"Contact {contact.between}: the mesh has moved since its faces were paired, and their old areas and "
                "partners are used. Call contact.update() after moving or scaling the mesh.",
                ContactWarning,
                stacklevel=3,
            )
