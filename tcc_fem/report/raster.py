"""Triangles to pixels. Each rank draws its own, and the images are merged by depth, so no mesh is gathered."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tcc_fem.report import kernels
from tcc_fem.report.simplices import Simplices
from tcc_fem.report.views import View


@dataclass
class Raster:
    """What is seen at each pixel, top row first. `depth` is infinite where there is nothing."""

    depth: NDArray
    body: NDArray
    light: NDArray
    values: NDArray

    def merged(self, other: Raster) -> Raster:
        nearer = other.depth < self.depth
        for name in ("body", "light", "values", "depth"):
            np.copyto(getattr(self, name), getattr(other, name), where=nearer)
        return self


def render(triangles: Simplices, values: NDArray, bodies: NDArray, view: View, comm: Any) -> Raster | None:
    """Draw triangles with fields (points, fields) and a body for each cell. Collective; the result is on rank 0."""
    x, y, z = view.project(triangles.points)
    depth, seen = kernels.nearest(triangles.corners, x, y, z, (view.pixels[1], view.pixels[0]))
    # One value for each triangle, and a last one for the background.
    body = np.append(bodies[triangles.cells], -1).astype(np.int32)
    light = np.ones(len(triangles.cells) + 1, np.float32)
    if view.oblique:
        is_shown = np.zeros(len(light), bool)
        is_shown[seen] = True
        shown = np.flatnonzero(is_shown[:-1])
        light[shown] = view.light(Simplices(triangles.points, triangles.corners[shown], shown).normals())
    raster = Raster(depth, body.take(seen), light.take(seen), kernels.paint(triangles.corners, x, y, values, seen))
    return raster if comm.size == 1 else comm.reduce(raster, op=Raster.merged)
