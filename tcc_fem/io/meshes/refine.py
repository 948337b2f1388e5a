"""Uniform refinement of a mesh that has no geometry behind it."""

from dataclasses import replace
from itertools import product

import numpy as np

from tcc_fem.errors import InputError
from tcc_fem.io.meshes.convert import completed
from tcc_fem.io.meshes.data import MAX_CELLS, Block
from tcc_fem.io.meshes.numbering import joined
from tcc_fem.io.meshes.shapes import FACET_SHAPE, SHAPES
from tcc_fem.model.mesh import MeshData

# Children of a simplex, as nodes of its second-order form. Between a tetrahedron's four corner children lies an
# octahedron, which can be cut along any of three diagonals.
_TRIANGLE = [(0, 5, 4), (5, 1, 3), (4, 3, 2), (3, 4, 5)]
_TIPS = [(0, 9, 8, 7), (9, 1, 6, 5), (8, 6, 2, 4), (7, 5, 4, 3)]
_DIAGONALS = {(4, 9): (5, 6, 8, 7), (5, 8): (4, 6, 9, 7), (6, 7): (4, 5, 9, 8)}  # each with the ring round it


def check_refinement(cells: int, dim: int, levels: int) -> None:
    if levels > 30 or cells * 2 ** (dim * levels) > MAX_CELLS:
        raise InputError(
            f"mesh.refine = {levels} would turn its {cells} cells into more than {MAX_CELLS:.0e}. Use fewer levels."
        )


def refined(mesh: MeshData, levels: int) -> MeshData:
    """Halve every edge `levels` times. The shape stays as it is: curved cells are divided along their own curves."""
    check_refinement(len(mesh.cells), mesh.dim, levels)
    if not levels:
        return mesh
    unrefined = replace(mesh, faces={}, face_numbers={})
    for _ in range(levels):
        mesh = _refined_once(mesh)
    return replace(mesh, curved=None, unrefined=unrefined)


def _refined_once(mesh: MeshData) -> MeshData:
    shape = mesh.cell_type
    facet_shape = FACET_SHAPE[mesh.cell_type]
    facets = joined(list(mesh.faces.values()), SHAPES[facet_shape].corners)
    points, (parents, parent_facets) = completed(
        mesh.points, [Block(shape, mesh.cells, mesh.cell_tags), Block(facet_shape, facets, facets[:, 0])]
    )
    patterns = _patterns(shape)
    choice = np.zeros(len(mesh.cells), dtype=int)
    if shape == "tetrahedron":  # the shortest diagonal keeps the children's shapes from decaying
        lengths = [
            np.linalg.norm(points[parents.nodes[:, a]] - points[parents.nodes[:, b]], axis=1) for a, b in _DIAGONALS
        ]
        choice = np.argmin(lengths, axis=0)
    count, corners = patterns.shape[1:]
    cells = np.take_along_axis(parents.nodes, patterns.reshape(len(patterns), -1)[choice], axis=1).reshape(-1, corners)
    tags = np.repeat(mesh.cell_tags, count)
    if mesh.order == 2:
        points, (children,) = completed(points, [Block(shape, cells, tags)])
        cells = children.nodes
        for index, pattern in enumerate(patterns):
            rows = np.flatnonzero(choice == index)
            weights = _weights(shape, pattern)
            new_nodes = cells.reshape(len(choice), count, -1)[rows, :, corners:].reshape(len(rows), len(weights))
            points[new_nodes] = weights @ points[parents.nodes[rows]]
    small = parent_facets.nodes[:, _patterns(facet_shape)[0]]
    ends = np.cumsum([len(group) for group in mesh.faces.values()], dtype=int)
    faces = {
        name: part.reshape(-1, small.shape[2]) for name, part in zip(mesh.faces, np.split(small, ends), strict=False)
    }
    return replace(mesh, points=points, cells=cells, cell_tags=tags, faces=faces)


def _patterns(shape: str) -> np.ndarray:
    """(ways, children, corners): the parent's nodes that make each child, turned the same way as the parent."""
    positions = SHAPES[shape].node_positions()
    if shape == "triangle":
        return np.array([_TRIANGLE])
    if shape == "tetrahedron":
        ways = np.array(
            [_TIPS + [(*ends, ring[i - 1], ring[i]) for i in range(4)] for ends, ring in _DIAGONALS.items()]
        )
        mirrored = np.linalg.det(positions[ways[..., 1:]] - positions[ways[..., :1]]) < 0
        ways[mirrored] = ways[mirrored][:, [1, 0, 2, 3]]
        return ways
    places = positions.tolist()
    corners = np.array(SHAPES[shape].coordinates)
    return np.array([[[places.index(((origin + corner) / 2).tolist()) for corner in corners] for origin in corners]])


def _weights(shape: str, pattern: np.ndarray) -> np.ndarray:
    """The parent's shape functions at the higher nodes of each child."""
    reference = SHAPES[shape]
    positions = reference.node_positions()
    at = np.array(
        [positions[child[list(node)]].mean(axis=0) for child in pattern for node in reference.nodes[len(child) :]]
    )
    simplex = reference.corners == reference.dim + 1
    powers = np.array([p for p in product(range(3), repeat=reference.dim) if not simplex or sum(p) <= 2])
    return (at[:, None] ** powers).prod(axis=2) @ np.linalg.inv((positions[:, None] ** powers).prod(axis=2))
