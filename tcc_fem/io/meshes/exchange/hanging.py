"""Hanging nodes, which an adaptive solver leaves in its results. Without its constraints they are cracks."""

import numpy as np

from tcc_fem.io.meshes.shapes import SHAPES

_OBLIQUE = np.array([0.7548776662, 0.5698402910, 0.3247179572])  # no two nodes of a grid are level along it
_STEPS = 2**40  # across the mesh: places within one step count as the same
_MIXER = 0x5851F42D4C957F2D


def has_hanging_nodes(points: np.ndarray, shape: str, cells: np.ndarray) -> bool:
    """Whether an edge of one of the cells is also there as two halves."""
    if not len(cells):
        return False
    used, corners = _renumbered(cells[:, : SHAPES[shape].corners], len(points))
    with np.errstate(all="ignore"):
        heights = points[used] @ _OBLIQUE[: points.shape[1]]
        heights = (heights - heights.min()) * (_STEPS / np.ptp(heights))
    if not np.isfinite(heights).all():
        return False
    levels = heights.round().astype(np.int64)
    # Few middles of edges pass this sieve, unless a node is there.
    sieve = np.zeros(64 * len(levels) + 1, dtype=bool)
    sieve[levels % len(sieve)] = True
    edges = [list(between) for between in SHAPES[shape].nodes if len(between) == 2]
    suspects = []
    for a, b in edges:
        middles = ((heights[corners[:, a]] + heights[corners[:, b]]) / 2).round().astype(np.int64)
        rows = np.flatnonzero(sieve[middles % len(sieve)])
        suspects.append(np.column_stack([corners[rows, a], corners[rows, b], middles[rows]]))
    found = np.concatenate(suspects)
    found = found[np.isin(found[:, 2], levels) & (found[:, 2:] != levels[found[:, :2]]).all(axis=1)]
    if not len(found):
        return False
    # Both ends must have a neighbour at the middle. A node there of a part that is meshed apart is no fault.
    near = corners[np.isin(corners, found[:, :2]).any(axis=1)]
    ends = np.concatenate([near[:, edge[::way]] for edge in edges for way in (1, -1)])
    neighbours = ends[:, 0] * _MIXER + levels[ends[:, 1]]
    return bool(np.isin(found[:, :2] * _MIXER + found[:, 2:], neighbours).all(axis=1).any())


def _renumbered(corners: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The nodes in use, and the cells by their places among those."""
    is_used = np.zeros(count, dtype=bool)
    is_used[corners] = True
    return np.flatnonzero(is_used), (np.cumsum(is_used) - 1)[corners]
