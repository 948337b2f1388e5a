"""Which bodies lie between two faces that do not touch, for the message that refuses their joint."""

import numpy as np

from tcc_fem.core.mesh import rays, simplices
from tcc_fem.core.mesh.face import Face
from tcc_fem.core.mesh.hull import Hull
from tcc_fem.core.mesh.nearby import fetch
from tcc_fem.core.mortar.gaps import FACING
from tcc_fem.core.parallel.exchange import extremes, total

_NEAREST = 3.0  # times the narrowest gap: the part of the faces that was meant to be joined
_BLOCKED = 0.9  # of that part


def bodies_between(hull: Hull, face: Face, between: tuple[int, int]) -> list[int]:
    """The tags of the bodies that screen a face of side 1 from side 2, where they are nearest. Collective."""
    boxes = np.array([hull.boxes[body] for body in between])
    length = float(np.linalg.norm(np.ptp(boxes.reshape(-1, 3), axis=0)))
    centres = face.corners.mean(axis=1)
    obstacles = rays.Obstacles(fetch(hull.comm, hull.face, 0.0, simplices.boxes(centres[:, None], length)))
    found = obstacles.crossings(centres, face.normals, -face.sizes, np.full(len(face), length))
    bodies = obstacles.face.bodies[found.facets]
    arrivals = found.first((bodies == between[1]) & (found.cosines < -FACING) & (found.distances > 0), len(face))
    widths = np.append(found.distances, np.inf)[arrivals]
    is_near = (widths < np.inf) & (widths <= _NEAREST * extremes(hull.comm, widths)[0])

    # A film's face is at the very start of the ray, and on a curve it may lie a little behind.
    is_in_gap = (found.distances > -widths[found.rays] / 2) & (found.distances < widths[found.rays])
    blocks = is_near[found.rays] & is_in_gap & (found.cosines < 0) & ~np.isin(bodies, between)
    areas = face.sizes**face.dimension
    blocked, near = total(hull.comm, [areas @ found.any(blocks, len(face)), areas @ is_near])
    if blocked <= _BLOCKED * near:
        return []
    return sorted({body for each in hull.comm.allgather(np.unique(bodies[blocks]).tolist()) for body in each})
