"""How unevenly radiation falls on a patch, from the rays that left each of its pieces."""

from dataclasses import dataclass

from mpi4py import MPI

import numpy as np
from numpy import ndarray

from tcc_fem.core.parallel.exchange import anywhere, total

_SURE = 3.0  # standard errors of a mean over rays: a smaller difference may be their noise
_REFLECTIONS = 30
_SETTLED = 0.02  # of the excess: a reflection that adds less is the last


@dataclass(frozen=True)
class PieceViews:
    """This rank's rays, between the pieces into which the patches are cut.

    Attributes:
        patches: The patch of each piece.
        sources, ends: The pieces that each ray leaves and reaches. One that reaches none has the number after the last.
    """

    patches: ndarray
    sources: ndarray
    ends: ndarray

    def among(self, is_kept: ndarray) -> "PieceViews":
        """Those of some patches, which are numbered anew. The pieces keep their numbers, and the rest have no rays."""
        has_rays = np.append(is_kept[self.patches], True)
        rays = has_rays[self.sources] & has_rays[self.ends]
        return PieceViews(np.maximum(np.cumsum(is_kept) - 1, 0)[self.patches], self.sources[rays], self.ends[rays])

    def excess(self, comm: MPI.Intracomm, leaving: ndarray, reflectivities: ndarray, areas: ndarray) -> ndarray:
        """By how much the flux that falls on each piece surely exceeds the mean of its patch. Collective.

        Args:
            comm: The ranks that sent the rays.
            leaving: The flux that leaves each piece if it reflects its patch's mean, and last that of the ambient.
            reflectivities, areas: Of the pieces.
        """
        excess = np.zeros(len(areas))
        for _ in range(_REFLECTIONS):
            earlier = excess
            excess = self._direct_excess(comm, leaving + np.append(reflectivities * earlier, 0.0), areas)
            if not anywhere(comm, np.abs(excess - earlier).max() > _SETTLED * np.abs(excess).max()):
                break
        return excess

    def _direct_excess(self, comm: MPI.Intracomm, leaving: ndarray, areas: ndarray) -> ndarray:
        count = len(self.patches)
        seen = (leaving - leaving.mean())[self.ends]
        rays, sums, squares = total(comm, [np.bincount(self.sources, each, count) for each in (None, seen, seen**2)])
        means = sums / np.maximum(rays, 1)
        # A piece with few rays may have met nothing unusual by chance, so the scatter is that of its whole patch.
        variances = self._by_patch(squares / np.maximum(rays, 1) - means**2, rays)
        noise = _SURE * np.sqrt(np.maximum(variances, 0) / np.maximum(rays, 1))
        excess = np.where(rays > 0, means - self._by_patch(means, rays), 0.0)
        excess = np.sign(excess) * np.maximum(np.abs(excess) - noise, 0.0)
        return np.asarray(excess - self._by_patch(excess, areas))

    def _by_patch(self, values: ndarray, weights: ndarray) -> ndarray:
        """At each piece, the weighted mean over its patch."""
        sums, sizes = (np.bincount(self.patches, each) for each in (weights * values, weights))
        return np.asarray(sums / np.where(sizes > 0, sizes, 1.0))[self.patches]
