"""Where a body touches itself, as a split ring or two loose parts in one group do."""

import numpy as np
from numpy import ndarray

from tcc_fem.core.mesh.hull import Hull
from tcc_fem.core.mortar.pairing import Search
from tcc_fem.core.mortar.tiles import Reach
from tcc_fem.core.parallel.exchange import anywhere

_TIE_BREAK = np.array([0.4142135623, 0.7320508075, 0.2360679774])  # a direction along which no part is drawn
_SLIVER = 0.02  # of a facet: the tip of a sharp notch has less within reach


def touching_sides(hull: Hull, body: int, max_gap: float) -> list[ndarray]:
    """The hull's rows on the two sides of the places where a body touches itself. Collective.

    Side 1 is the convex side of a round joint, and otherwise the side that faces a fixed direction.
    """
    rows = hull.free_rows(body)
    # Nothing of a body lies beyond a facet that is flat on its box.
    heights = np.abs(hull.facet_boxes[rows, None] - hull.boxes[body][:, None])
    rows = rows[~(heights[..., : hull.face.dimension + 1] <= hull.precision).all(axis=2).any(axis=(1, 2))]
    if not anywhere(hull.comm, len(rows) > 0):
        return [rows, rows]
    face = hull.face.take(rows)
    search = Search(hull.comm, face, face, Reach(max_gap, 0.0, hull.precision), lambda: hull.face)
    tiles = search.tiles
    others = search.visitors
    s, m = tiles.slave, tiles.master
    # The two faces of a thin wall also oppose each other, but through it.
    areas = tiles.areas * (tiles.gaps.mean(axis=1) > -(np.abs(face.depths[s]) + np.abs(others.depths[m])) / 2)
    bend = (face.curvatures[s, 0] - others.curvatures[m, 0]) * face.sizes[s]
    is_first = np.where(np.abs(bend) > 1e-4, bend > 0, (face.normals[s] - others.normals[m]) @ _TIE_BREAK > 0)
    first, second = (np.bincount(s, areas * chosen, len(rows)) for chosen in (is_first, ~is_first))
    is_sound = np.bincount(s, areas / np.minimum(face.sizes[s], others.sizes[m]) ** face.dimension, len(rows)) > _SLIVER
    return [rows[is_sound & (first >= second)], rows[is_sound & (first < second)]]
