"""A piece of face is paired with its nearest partner only, and never through another body."""

from collections.abc import Callable

from mpi4py import MPI

import numpy as np
from numpy import ndarray

from tcc_fem.core.mesh import rays, reference, simplices
from tcc_fem.core.mesh.face import Face
from tcc_fem.core.mesh.nearby import fetch
from tcc_fem.core.mesh.rays import Obstacles
from tcc_fem.core.mortar import gaps
from tcc_fem.core.mortar.tiles import Tiles
from tcc_fem.core.parallel.exchange import anywhere

_HALVINGS = {1: 8, 2: 4}  # of a tile that is partly hidden, by its dimension
_INSET = 0.02  # keeps a ray from a tile's corner off a wall that is flush with it


def visible(
    comm: MPI.Intracomm, slave: Face, master: Face, tiles: Tiles, precision: float, skins: Callable[[], Face]
) -> Tiles:
    """The parts of the tiles with nothing between their two faces. Collective.

    Args:
        precision: The distance below which the coordinates say nothing.
        skins: Gives this rank's facets of every body that could be in the way.
    """
    is_apart = np.abs(tiles.gaps).max(axis=1, initial=0) > 2 * (tiles.errors + precision)
    if not anywhere(comm, is_apart.any()):
        return tiles
    unsure = tiles.take(np.flatnonzero(is_apart))
    lines = np.concatenate([unsure.corners, unsure.across], axis=1)
    sags = rays.margins(slave)[unsure.slave] + rays.margins(master)[unsure.master]
    others = skins()
    obstacles = Obstacles(fetch(comm, others, rays.margins(others) + precision, simplices.boxes(lines, sags)))

    count = slave.dimension + 1
    samples = np.vstack([np.full(count, 1 / count), np.eye(count) * (1 - _INSET) + _INSET / count])
    children = simplices.barycentric(reference.tiling(simplices.shape_name(slave.dimension), 2))
    kept = [tiles.take(np.flatnonzero(~is_apart))]
    for _ in range(_HALVINGS[slave.dimension]):
        is_hidden = _hidden(slave, master, unsure, samples, obstacles, precision)
        kept.append(unsure.take(np.flatnonzero(~is_hidden.any(axis=1))))
        unsure = unsure.take(np.flatnonzero(is_hidden.any(axis=1) & ~is_hidden.all(axis=1))).divided(children)
        if len(unsure) == 0:
            return Tiles.joined(kept)
    kept.append(unsure.take(np.flatnonzero(~_hidden(slave, master, unsure, samples[:1], obstacles, precision)[:, 0])))
    return Tiles.joined(kept)


def _hidden(
    slave: Face, master: Face, tiles: Tiles, samples: ndarray, obstacles: Obstacles, precision: float
) -> ndarray:
    """Whether something lies across the gap, at each sample (tile, sample)."""
    s, m = tiles.slave, tiles.master
    lines = gaps.spans(slave, master, s, m, samples @ tiles.corners, slave.normals[s, None], samples @ tiles.across)
    widths = lines.gaps.ravel()
    tolerances = (tiles.errors + precision).repeat(len(samples))
    low, high = np.minimum(widths, 0), np.maximum(widths, 0)
    found = obstacles.crossings(
        lines.starts.reshape(-1, 3), lines.directions.reshape(-1, 3), low - tolerances, high + tolerances
    )
    ray = found.rays
    tile = found.rays // len(samples)
    distances = found.distances
    tolerance = tolerances[ray] + found.errors
    for face, rows in ((slave, s), (master, m)):
        if face.surface is not None:  # a surface that is not known differs from facet to facet
            tolerance = tolerance + np.where(face.surface.is_known, 0.0, face.surface_errors)[rows[tile]]
    bodies = obstacles.face.bodies[found.facets]
    is_third = (bodies != slave.bodies[s[tile]]) & (bodies != master.bodies[m[tile]])
    is_between = (distances > low[ray] + tolerance) & (distances < high[ray] - tolerance)
    is_open = widths[ray] > 2 * tolerance
    # A film that fills the gap has its faces at the very ends.
    is_at_an_end = np.abs(distances - np.where(found.cosines < 0, 0.0, widths[ray])) <= tolerance
    blocks = np.where(is_third, is_open & (is_between | is_at_an_end), is_between)
    return found.any(blocks, len(widths)).reshape(lines.gaps.shape)
