"""A mesh that has one group for all its cells, as many decks do, may still be several parts with joints between."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from tcc_fem.model.mesh import MeshData

MAX_PIECES = 100  # more are cells whose nodes were never merged


def names_pieces(mesh: MeshData, wanted: Collection[str]) -> bool:
    """Whether a case names the pieces of the mesh's body in place of that body."""
    return any(name.startswith(f"{body}_piece_") for body in mesh.bodies for name in wanted)


def in_pieces(mesh: MeshData) -> MeshData:
    """A whole mesh of one body, with a body for each connected piece, in the order of their first cells."""
    from scipy.sparse import coo_array, csgraph

    cells = mesh.cells
    size = len(mesh.points)
    ends = np.repeat(cells[:, 0], cells.shape[1] - 1), cells[:, 1:].ravel()
    _, labels = csgraph.connected_components(coo_array((np.ones(len(ends[0]), bool), ends), (size, size)), False)
    _, firsts, pieces = np.unique(labels[cells[:, 0]], return_index=True, return_inverse=True)
    if not 1 < len(firsts) <= MAX_PIECES:
        return mesh
    (body,) = mesh.bodies
    tags = (np.argsort(np.argsort(firsts))[pieces] + 1).astype(np.int32)
    bodies = {f"{body}_piece_{number}": number for number in range(1, len(firsts) + 1)}
    unrefined = mesh.unrefined
    if unrefined is not None:  # the children of a cell follow one another
        unrefined = replace(unrefined, cell_tags=tags[:: len(cells) // len(unrefined.cells)].copy(), bodies=bodies)
    return replace(mesh, cell_tags=tags, bodies=bodies, unrefined=unrefined)
