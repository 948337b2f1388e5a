"""Make cells that DOLFINx takes: complete second-order cells, all of one shape."""

from functools import cache

import numpy as np

from tcc_fem.io.meshes.data import Block
from tcc_fem.io.meshes.numbering import row_numbers
from tcc_fem.io.meshes.shapes import SHAPES

# Weights of an entity's corners and edge nodes that put its centre where the serendipity map has it.
_CENTRE_WEIGHTS = {2: (0.5, 0.0), 4: (-0.25, 0.5), 8: (-0.25, 0.25)}


def completed(points: np.ndarray, blocks: list[Block]) -> tuple[np.ndarray, list[Block]]:
    """Give every cell all its second-order nodes, sharing those that a neighbour has already."""
    full = []
    for block in blocks:
        nodes = np.full((len(block.nodes), len(SHAPES[block.shape].nodes)), -1)
        nodes[:, : block.nodes.shape[1]] = block.nodes
        full.append(Block(block.shape, nodes, block.tags))
    for size in _CENTRE_WEIGHTS:
        slots = [
            (block, column)
            for block in full
            for column, corners in enumerate(SHAPES[block.shape].nodes)
            if len(corners) == size and len(block.nodes)
        ]
        if any(block.nodes[0, column] < 0 for block, column in slots):
            points = _add_centres(points, slots, size)
    return points, full


def _add_centres(points: np.ndarray, slots: list[tuple[Block, int]], size: int) -> np.ndarray:
    corners = []
    edges = []
    for block, column in slots:
        layout = SHAPES[block.shape].nodes
        within = [i for i, node in enumerate(layout) if len(node) == 2 < size and set(node) <= set(layout[column])]
        corners.append(block.nodes[:, list(layout[column])])
        edges.append(block.nodes[:, within])
    all_corners = np.concatenate(corners)
    all_edges = np.concatenate(edges)
    given = np.concatenate([block.nodes[:, column] for block, column in slots])
    entity, first = row_numbers(all_corners)
    node = np.full(len(first), -1)
    node[entity[given >= 0]] = given[given >= 0]
    new = first[node < 0]
    node[node < 0] = len(points) + np.arange(len(new))
    filled = np.where(given >= 0, given, node[entity])
    start = 0
    for block, column in slots:
        block.nodes[:, column] = filled[start : start + len(block.nodes)]
        start += len(block.nodes)
    corner_weight, edge_weight = _CENTRE_WEIGHTS[size]
    centres = corner_weight * points[all_corners[new]].sum(axis=1) + edge_weight * points[all_edges[new]].sum(axis=1)
    return np.concatenate([points, centres])


def has_collapsed_cells(block: Block) -> bool:
    """Whether wedges or triangles are written as hexahedra or quadrilaterals with a node repeated."""
    if block.shape not in ("quadrilateral", "hexahedron"):
        return False
    edges = [node for node in SHAPES[block.shape].nodes if len(node) == 2]
    return any((block.nodes[:, a] == block.nodes[:, b]).any() for a, b in edges)


def simplices(block: Block) -> Block:
    """Split first-order or complete second-order cells into triangles or tetrahedra.

    Each cell becomes a cone from its lowest-numbered corner, and each quadrilateral face is cut through its own
    lowest-numbered corner. Neighbours therefore agree without being asked, and no node is added.
    """
    shape = SHAPES[block.shape]
    simplex = "triangle" if shape.dim == 2 else "tetrahedron"
    if block.shape == simplex:
        return block
    second_order = block.nodes.shape[1] > shape.corners
    apexes = block.nodes[:, : shape.corners].argmin(axis=1)
    pieces = []
    parents = []
    for apex in range(shape.corners):
        rows = np.flatnonzero(apexes == apex)
        for facet in (facet for facet in shape.facets if apex not in facet):
            for base, chosen in _bases(facet, block.nodes, rows):
                pieces.append(block.nodes[np.ix_(chosen, _columns(block.shape, (apex, *base), second_order))])
                parents.append(chosen)
    nodes = np.concatenate(pieces)
    parent = np.concatenate(parents)
    keep = np.flatnonzero(_distinct(nodes[:, : shape.dim + 1]))
    keep = keep[np.argsort(parent[keep], kind="stable")]
    return Block(simplex, nodes[keep], block.tags[parent[keep]])


def triangles(quadrilaterals: np.ndarray) -> np.ndarray:
    """Cut faces as `simplices` cuts the cells that they bound."""
    rows = np.arange(len(quadrilaterals))
    halves = [quadrilaterals[np.ix_(chosen, base)] for base, chosen in _bases((0, 1, 2, 3), quadrilaterals, rows)]
    cut = np.concatenate(halves)
    return cut[_distinct(cut)]


def _bases(facet: tuple[int, ...], nodes: np.ndarray, rows: np.ndarray) -> list[tuple[tuple[int, ...], np.ndarray]]:
    """The simplices of a facet, each with the rows that have it."""
    if len(facet) < 4:
        return [(facet, rows)]
    a, b, c, d = facet
    through_a = np.minimum(nodes[rows, a], nodes[rows, d]) <= np.minimum(nodes[rows, b], nodes[rows, c])
    one = rows[through_a]
    other = rows[~through_a]
    return [((a, b, d), one), ((a, d, c), one), ((a, b, c), other), ((b, d, c), other)]


def _distinct(corners: np.ndarray) -> np.ndarray:
    return (np.diff(np.sort(corners, axis=1), axis=1) != 0).all(axis=1)


@cache
def _columns(shape: str, corners: tuple[int, ...], second_order: bool) -> list[int]:
    """The cell's nodes that make the simplex on `corners`, turned the same way as the cell."""
    positions = SHAPES[shape].node_positions()
    if np.linalg.det(positions[list(corners[1:])] - positions[corners[0]]) < 0:
        corners = (corners[1], corners[0], *corners[2:])
    layout = SHAPES["triangle" if len(corners) == 3 else "tetrahedron"].nodes
    wanted = [positions[[corners[i] for i in node]].mean(axis=0) for node in layout]
    columns = [int(np.abs(positions - position).sum(axis=1).argmin()) for position in wanted]
    return columns if second_order else columns[: len(corners)]
