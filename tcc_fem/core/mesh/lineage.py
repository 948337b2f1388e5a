"""Whether tags and facet numbers fit a mesh, and what they mean if they are from before `split_mesh`."""

from dataclasses import dataclass
from hashlib import blake2b
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import ufl
from dolfinx.mesh import Mesh, MeshTags
from numpy import ndarray

from tcc_fem.core.parallel.exchange import anywhere
from tcc_fem.errors import InputError


@dataclass(frozen=True)
class Ancestor:
    """A mesh that another was split from. It is not kept alive, so only its numbering is known.

    Attributes:
        fingerprint: Of this rank's part of its topology.
        cells: Its number for each owned cell of the later mesh.
    """

    fingerprint: bytes
    cells: ndarray


_ANCESTORS: WeakKeyDictionary[Mesh, list[Ancestor]] = WeakKeyDictionary()


def remember_parent(mesh: Mesh, parent: Mesh, order: ndarray) -> None:
    """Note that cell i of `mesh` was cell `order[i]` of `parent`."""
    older = [Ancestor(each.fingerprint, each.cells[order]) for each in _ANCESTORS.get(parent, [])]
    _ANCESTORS[mesh] = [Ancestor(_fingerprint(parent.topology), order), *older]


def is_of(mesh: Mesh, tags: MeshTags) -> bool:
    """Whether the tags were made on this very mesh."""
    return tags.topology.index_map(0) is mesh.topology.index_map(0)


def fits(mesh: Mesh, tags: MeshTags) -> bool:
    """Whether the tags are of this mesh, or of one that is numbered in the same way. Collective."""
    if is_of(mesh, tags):
        return True
    return not anywhere(mesh.comm, _fingerprint(tags.topology) != _fingerprint(mesh.topology))


def cells_in(mesh: Mesh, cell_tags: MeshTags) -> ndarray | slice:
    """The numbers by which the tags know this mesh's owned cells. Collective."""
    if fits(mesh, cell_tags):
        return slice(mesh.topology.index_map(mesh.topology.dim).size_local)
    fingerprint = _fingerprint(cell_tags.topology)
    for ancestor in _ANCESTORS.get(mesh, []):
        if not anywhere(mesh.comm, ancestor.fingerprint != fingerprint):
            return ancestor.cells
    raise InputError(
        "cell_tags belongs to another mesh. Give tags of the mesh itself: after split_mesh, those that it returns."
    )


def check_measures(mesh: Mesh, form: ufl.Form) -> None:
    """Refuse a `dx` or `ds` whose tags are of another mesh, which DOLFINx would read as they are. Collective."""
    for integral in form.integrals():
        tags = integral.subdomain_data()
        is_read = isinstance(tags, MeshTags) and integral.subdomain_id() not in ("everywhere", "otherwise")
        if is_read and not fits(mesh, tags):
            raise InputError(
                "The form has a measure whose subdomain_data belongs to another mesh. "
                "After split_mesh, make dx and ds from the tags that it returns."
            )


def _fingerprint(topology: Any) -> bytes:
    """Equal for topologies that number the same cells alike. Tags give theirs as a low-level object."""
    digest = blake2b(np.ascontiguousarray(topology.connectivity(topology.dim, 0).array).data)
    digest.update(np.ascontiguousarray(topology.original_cell_index).data)
    return digest.digest()
