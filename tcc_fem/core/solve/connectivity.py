"""Which parts of a mesh have a path to a known temperature. Without one, a steady problem has no single answer."""

from collections.abc import Iterable

import numpy as np
from dolfinx import fem
from numpy import ndarray

from tcc_fem.core import kernels
from tcc_fem.core.mortar.points import Mortar
from tcc_fem.core.parallel.exchange import Ownership

type Pieces = tuple[int, ndarray]
"""How many connected pieces a mesh has, and the piece of each owned unknown."""


def connected_pieces(space: fem.FunctionSpace) -> Pieces:
    """Find the connected pieces of a scalar space's mesh. Collective."""
    comm = space.mesh.comm
    index_map = space.dofmap.index_map
    count, labels = kernels.components(space.dofmap.list, index_map.size_local + index_map.num_ghosts)
    if comm.size == 1:
        return count, labels
    numbering = Ownership.of(comm, count)
    of_owners = fem.Function(space).x
    labels = labels + numbering.start
    of_owners.array[:] = labels
    of_owners.scatter_forward()
    links = np.unique(np.column_stack([labels, of_owners.array])[index_map.size_local :].astype(np.int32), axis=0)
    count, merged = kernels.components(np.concatenate(comm.allgather(links)), numbering.size)
    return count, merged[labels[: index_map.size_local]]


def find_loose(
    space: fem.FunctionSpace, pieces: Pieces, anchors: ndarray, bridges: Iterable[tuple[Mortar, ndarray]]
) -> ndarray:
    """Flag the owned unknowns with no path to an anchor. A bridge is a mortar, with its points that conduct."""
    count, labels = pieces
    held = np.unique(labels[anchors])
    links = [np.column_stack([held, np.full(len(held), count)])]
    for mortar, conducts in bridges:
        of_columns = mortar.window.read(labels)
        ends = [of_columns[side.indices[side.indptr[:-1]]] for side in (mortar.slave, mortar.master)]
        links.append(np.unique(np.column_stack(ends)[conducts], axis=0))
    _, groups = kernels.components(np.concatenate(space.mesh.comm.allgather(np.concatenate(links))), count + 1)
    return (groups != groups[count])[labels]
