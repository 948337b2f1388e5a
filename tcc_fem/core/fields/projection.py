"""A field known at any point, projected on an interface's points so that its integral is kept."""

from dataclasses import dataclass

from mpi4py import MPI

import numpy as np
from numpy import ndarray

from tcc_fem.core.mesh import reference
from tcc_fem.core.mesh.face import Face, Weight, norms, perpendicular
from tcc_fem.core.mortar.pairing import Cover
from tcc_fem.core.mortar.points import Mortar
from tcc_fem.core.parallel.exchange import extremes, total

_BUDGET = (10_000, 1_000_000)  # points on the whole face


@dataclass(frozen=True)
class Samples:
    """Quadrature points on the covered facets of a face, as arrays (facet, point).

    Attributes:
        local: Their reference coordinates, the same in each facet.
        weights: The area that each stands for, as if the facet were wholly covered.
    """

    cover: Cover
    local: ndarray
    points: ndarray
    normals: ndarray
    weights: ndarray

    @classmethod
    def on(
        cls, comm: MPI.Intracomm, cover: Cover, weight: Weight, spacing: float = np.inf, effort: float = 1.0
    ) -> "Samples":
        """Points enough for a field that changes over `spacing`, in a budget that `effort` scales. Collective."""
        face = cover.face
        everywhere = slice(None)
        local, weights = reference.quadrature("interval" if face.dimension == 1 else "triangle", 2 * face.degree + 2)
        divisions = 1
        if spacing < np.inf:
            count = max(total(comm, [len(face)])[0], 1.0) * len(weights) * len(reference.tiling(face.shape, 1))
            fewest, most = ((effort * budget / count) ** (1 / face.dimension) for budget in _BUDGET)
            divisions = max(int(np.clip(1 + extremes(comm, face.sizes)[1] / spacing, fewest, most)), 1)
        tiles = reference.tiling(face.shape, divisions)
        local = (np.column_stack([1 - local.sum(axis=1), local]) @ tiles).reshape(-1, face.dimension)
        weights = np.tile(weights, len(tiles)) / divisions**face.dimension
        spans = perpendicular(face.tangents(everywhere, local)) * np.sign(face.depths)[:, None, None]
        points = face.positions(everywhere, local)
        lengths = norms(spans)
        return cls(cover, local, points, spans / lengths[..., None], weights * lengths * weight(points))

    @property
    def face(self) -> Face:
        return self.cover.face

    @property
    def areas(self) -> ndarray:
        """The covered area that each point stands for."""
        return self.weights * self.cover.fractions[:, None]

    def project(self, values: ndarray, mortar: Mortar) -> ndarray:
        """The values at the mortar's points, if the face is its slave. Collective.

        A linear field is kept exactly. One that is nowhere negative stays so, even beside a step.
        """
        return never_negative(mortar.from_moments((self.cover.mass @ self.fit(values))[..., 0]), values, mortar)

    def fit(self, values: ndarray) -> ndarray:
        """Each facet's nodal values (facet, node, 1), by least squares."""
        shapes = reference.shapes(self.face.shape, self.face.degree, self.local)
        gram = np.einsum("fq,qi,qj->fij", self.weights, shapes, shapes, optimize=True)
        return np.linalg.solve(gram, ((self.weights * values) @ shapes)[..., None])


def never_negative(found: ndarray, given: ndarray, mortar: Mortar) -> ndarray:
    """Values at the points, rid of any overshoot below zero if none of those `given` is negative. Collective."""
    comm = mortar.ownership.comm
    low, high = extremes(comm, given)
    if low < 0:
        return found
    kept = np.where(found > 1e-12 * high, found, 0.0)
    whole, positive = total(comm, [mortar.areas @ found, mortar.areas @ kept])
    return kept * (max(whole, 0.0) / (positive or 1.0))
