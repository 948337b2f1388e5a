"""Patches: neighbouring facets that face the same way, and are taken to receive the same flux."""

import numpy as np
from numpy import ndarray

from tcc_fem.core import kernels
from tcc_fem.core.views.scene import Scene, row_numbers

# Normals are sorted by the nearest of these axes, which are askew so that no usual face lies between two.
_AXES = np.array([[1.0, 0.031, 0.017], [-0.029, 1.0, 0.013], [-0.019, -0.011, 1.0]])
_HEAVY = 0.6  # of the heaviest patch: those that are halved in one round


def find_patches(scene: Scene, facets: ndarray, kinds: ndarray, count: int) -> ndarray:
    """The patch of each of some facets. A patch is connected, and holds only one body and one of the `kinds`.

    The heaviest patches are halved until there are about `count`. A facet weighs as much for being one as for its
    size, so that patches are smaller where the mesh is finer.
    """
    if len(facets) <= count:
        return np.arange(len(facets))
    corners = scene.corners[facets]
    centres = scene.centres[facets]
    weights = scene.sizes[facets] / scene.sizes[facets].mean() + 1
    along = np.einsum("fi,ai->fa", scene.normals[facets], _AXES)
    facing = np.hstack([along, -along]).argmax(axis=1)
    patches = _connected(corners, row_numbers(np.column_stack([kinds, facing])))
    while (present := patches.max() + 1) < count:
        order = np.argsort(patches, kind="stable")
        starts = np.searchsorted(patches[order], np.arange(present))
        low = np.minimum.reduceat(centres[order], starts)
        high = np.maximum.reduceat(centres[order], starts)
        loads = np.where((high - low).max(axis=1) > 1e-9 * scene.size, np.bincount(patches, weights), 0.0)
        if not loads.any():
            break
        heaviest = np.argsort(-loads, kind="stable")[: count - present]
        is_halved = np.isin(patches, heaviest[loads[heaviest] >= _HEAVY * loads.max()])
        axes = (high - low).argmax(axis=1)[patches]
        is_beyond = centres[np.arange(len(facets)), axes] > (0.501 * low + 0.499 * high)[patches, axes]
        patches = _connected(corners, 2 * patches + (is_halved & is_beyond))
    return patches


def _connected(corners: ndarray, groups: ndarray) -> ndarray:
    """Number the connected parts of groups of facets."""
    distinct, vertices = np.unique(groups[:, None] * (corners.max() + 1) + corners, return_inverse=True)
    vertices = vertices.reshape(corners.shape).astype(np.int32)
    _, parts = kernels.components(vertices, len(distinct))
    return parts[vertices[:, 0]].astype(np.int64)
