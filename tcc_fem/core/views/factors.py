"""View factors between patches, from counts of rays. They obey reciprocity and sum to one."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy import ndarray

from tcc_fem.core.parallel.exchange import total
from tcc_fem.core.views.pieces import PieceViews
from tcc_fem.core.views.scene import Scene
from tcc_fem.core.views.tracing import BURIED, ESCAPED, Mirror, Tracer

#: How much of a facet is open to view. One that is `ABSENT`, as on a plane of symmetry, stops no ray either.
ABSENT, COVERED, PARTLY_OPEN, OPEN = range(4)

_BATCH = 2**16  # rays
_SCALINGS = 60
_LARGEST_SCALING = 2.0
_SEALED = 1e-3  # the share of its view through which a cavity may leak, and still count as an inner one


@dataclass(frozen=True)
class Views:
    """What each patch sees, as its area times the view factor. The same on every rank.

    Attributes:
        areas: Of the patches.
        between: Of each patch to each other; symmetric.
        lost: Of each patch to what is no patch: a column for each group of other facets, and last one for open space.
    """

    areas: ndarray
    between: ndarray
    lost: ndarray

    def are_inner(self) -> ndarray:
        """Flag the patches from which a ray that is reflected for ever is unlikely to reach open space."""
        matrix = np.diag(self.areas * (1 + _SEALED)) - self.between
        return np.linalg.solve(matrix, self.lost[:, -1]) < 0.5

    def among(self, is_kept: ndarray) -> "Views":
        """Those of some patches, which hardly see the others. What they do see of them, they see of themselves."""
        between = self.between[np.ix_(is_kept, is_kept)]
        between += np.diag(self.between[np.ix_(is_kept, ~is_kept)].sum(axis=1))
        return Views(self.areas[is_kept], between, self.lost[is_kept])


def find_views(
    scene: Scene,
    patches: ndarray,
    areas: ndarray,
    *,
    states: ndarray,
    groups: ndarray,
    mirrors: Sequence[Mirror],
    rays: int,
    pieces: ndarray,
) -> tuple[Views, PieceViews]:
    """Send rays from every patch, of which each rank takes its share. Collective.

    Args:
        scene: All the facets.
        patches: The patch of each facet, or −1.
        areas: The open area of each patch.
        states: How much of each facet is open to view.
        groups: For each facet, the column of `Views.lost` in which it counts if it is in no patch.
        mirrors: The planes of symmetry.
        rays: How many leave each patch.
        pieces: For each facet, its piece of a patch, or −1. If no patch has several, no rays are kept.
    """
    count = len(areas)
    width = count + groups.max() + 2
    tracer = Tracer(scene.triangles(states != ABSENT), patches, mirrors, is_plane=scene.is_plane)
    columns = np.where(states == COVERED, -1, np.where(patches >= 0, patches, count + groups))
    columns = np.append(columns, [0, 0])
    columns[ESCAPED] = width - 1
    columns[BURIED] = -1
    counts = np.zeros((count, width))
    of_pieces = np.empty(pieces.max() + 1, np.int64)
    of_pieces[pieces[pieces >= 0]] = patches[pieces >= 0]
    piece_numbers = np.append(np.where(pieces >= 0, pieces, len(of_pieces)), [len(of_pieces)] * 2).astype(np.int32)
    kept = [np.empty((2, 0), np.int32)]
    own = np.arange(scene.comm.rank, count, scene.comm.size)
    step = max(_BATCH // rays, 1)
    for start in range(0, len(own), step):
        batch = own[start : start + step]
        sources, ends = tracer.send(batch, rays)
        targets = columns[ends]
        # A blocked ray of a partly open facet left its covered part. Any other gives its heat back to its patch.
        is_counted = (targets >= 0) | (states[sources] == OPEN)
        cells = np.where(targets >= 0, targets, batch[:, None]) + width * np.arange(len(batch))[:, None]
        counts[batch] = np.bincount(cells[is_counted], minlength=len(batch) * width).reshape(-1, width)
        if len(of_pieces) > count:
            kept.append(piece_numbers[np.array([sources[targets >= 0], ends[targets >= 0]])])
    return balanced(total(scene.comm, counts), areas), PieceViews(of_pieces, *np.hstack(kept))


def balanced(counts: ndarray, areas: ndarray) -> Views:
    """The views that counts of rays give: a row for each patch, and a column for each patch and each other end.

    The rays both ways between two patches are pooled, so the smaller patch, whose rays are denser, has more say.
    Then rows and columns are scaled alike until each row sums to its area.
    """
    count = len(areas)
    densities = np.maximum(counts.sum(axis=1), 1) / areas
    between = (counts[:, :count] + counts[:, :count].T) / (densities[:, None] + densities)
    lost = counts[:, count:] / densities[:, None]
    all_lost = lost.sum(axis=1)
    scales = np.ones(count)
    for _ in range(_SCALINGS):
        sums = scales * (between @ scales + all_lost)
        scales = (scales * np.sqrt(areas / (sums + 1e-100 * areas))).clip(1 / _LARGEST_SCALING, _LARGEST_SCALING)
    # No row may be left with too much, and a patch sees itself with whatever it lacks.
    excess = np.maximum(scales * (between @ scales + all_lost) / areas, 1.0)
    between *= np.outer(scales, scales) / np.maximum(excess[:, None], excess)
    lost *= (scales / excess)[:, None]
    between += np.diag(np.maximum(areas - between.sum(axis=1) - lost.sum(axis=1), 0.0))
    return Views(areas, between, lost)
