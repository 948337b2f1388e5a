"""The two faces of an interface: finding them on two bodies, choosing the slave, and pairing them as they move."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache, lru_cache

from mpi4py import MPI

import numpy as np
from dolfinx.fem import FunctionSpace
from dolfinx.mesh import MeshTags
from numpy import ndarray

from tcc_fem.core.mesh import rays, simplices
from tcc_fem.core.mesh.face import Face, Weight
from tcc_fem.core.mesh.hull import Hull, hull_of
from tcc_fem.core.mesh.nearby import fetch
from tcc_fem.core.mesh.skin import among, facets_of_numbers, require_bodies, skin_of
from tcc_fem.core.mortar.between import bodies_between
from tcc_fem.core.mortar.embedding import DEEPEST, Embedding, find_embedding
from tcc_fem.core.mortar.gaps import FACING
from tcc_fem.core.mortar.pairing import COARSER, Pairing, Search, finer_sides, near
from tcc_fem.core.mortar.poses import Poses
from tcc_fem.core.mortar.self_contact import touching_sides
from tcc_fem.core.mortar.tiles import Reach
from tcc_fem.core.mortar.together import Paired, take_paired
from tcc_fem.core.parallel.exchange import anywhere, total
from tcc_fem.errors import InputError

_NEAR = 0.1  # of the smaller body: the widest drawn gap that is paired unasked

type Placement = Callable[[ndarray], ndarray]
"""A rigid motion: from points (3, n) of the mesh to where they are now."""


@lru_cache(maxsize=64)  # equal weights are then one object, by which joints are paired together
def measure(*, axisymmetric: bool, fraction: float = 1.0) -> Weight:
    """The weight of an integral: `fraction`, times 2πr if axisymmetric."""
    if axisymmetric:
        return lambda x: 2 * np.pi * fraction * x[..., 0]
    return lambda x: np.full(x.shape[:-1], fraction)


class FacePair:
    """The faces of two bodies, and where they overlap. Collective.

    The face with the finer facets is the slave. The choice does not depend on the order of the bodies.

    Args:
        space: A scalar Lagrange space of degree 1 or 2, or such a part of a mixed space.
        cell_tags: The body of each cell.
        between: The tags of side 1 and side 2, which are the same for a body that touches itself.
        faces: For each side, the facets that may take part: DOLFINx's facet numbers, or (cell, local facet) rows.
        max_gap: How far apart the true surfaces may lie and still be paired. None finds that from the drawing.

    Attributes:
        poses: Set it if the bodies will come back to the same places, so that they are paired there only once.
    """

    def __init__(
        self,
        space: FunctionSpace,
        cell_tags: MeshTags,
        between: tuple[int, int],
        *,
        faces: Sequence[ndarray] | None = None,
        max_gap: float | None = 0.0,
    ) -> None:
        _check_space(space)
        if len(between) != 2:
            raise InputError(f"between={between} must be two cell tags, such as (1, 2).")
        if max_gap is not None and not 0 <= max_gap < np.inf:
            raise InputError(f"max_gap={max_gap} must be a distance of zero or more.")
        self.comm: MPI.Intracomm = space.mesh.comm
        self._space = space
        self._cell_tags = cell_tags
        self._between = between
        skin = skin_of(space.mesh, cell_tags)
        self.reread()
        if not all(body in self._hull.boxes for body in between):
            require_bodies(self.comm, skin.bodies, tuple(between))
        self.is_bonded = anywhere(self.comm, (skin.neighbours[self._hull.rows(between[0])] == between[1]).any())
        self._rows = [self._hull.free_rows(body) for body in between]
        for side, named in enumerate(() if faces is None else map(np.asarray, faces)):
            chosen = named if named.ndim == 2 else facets_of_numbers(space.mesh, named)
            self._rows[side] = self._rows[side][among(skin.facets[self._rows[side]], chosen)]
        self.max_gap = self._drawn_gap(is_named=faces is not None) if max_gap is None else max_gap
        if between[0] == between[1]:
            if faces is None:
                self._rows = touching_sides(self._hull, between[0], self.max_gap)
            elif anywhere(self.comm, np.isin(self._rows[0], self._rows[1]).any()):
                raise InputError("The two faces have facets in common. Name the two sides of the joint.")
        self._search: Search | None = None
        self._paired: Paired | None = None
        self._is_named = faces is not None
        self.slave_side: int | None = None

    @property
    def is_empty(self) -> bool:
        """Whether a side has no facet that could take part."""
        return not all(anywhere(self.comm, len(rows) > 0) for rows in self._rows)

    def reread(self) -> None:
        """Take the faces' coordinates from the mesh again."""
        self._hull: Hull = hull_of(self._space.mesh, self._cell_tags)
        self._faces: list[Face] | None = None
        self.poses: Poses | None = None

    def embedding(self, weight: Weight) -> Embedding | None:
        """The volume that the two bodies share as they are drawn."""
        return None if self._between[0] == self._between[1] else find_embedding(self._hull, self._between, weight)

    def search(
        self, placements: Sequence[Placement | None] = (None, None), others: Mapping[int, Placement] | None = None
    ) -> float:
        """Find the overlaps with the bodies placed so, and any `others` by tag. Returns their unweighted area."""
        self._placed = (placements, others)
        self._pose = self.poses and self.poses.key(placements, others)
        self._paired = self.poses.get(self._pose) if self.poses and self._pose else None
        if self.slave_side is None and not (self._is_named or others or any(placements)):
            self._paired = take_paired(self._space, self._hull, (self._between[0], self._between[1]), self.max_gap)
        if self._paired is not None:
            self.slave_side = self._paired.slave_side
            return self._paired.area
        embedding = self.embedding(measure(axisymmetric=False))
        reach = Reach(self.max_gap, DEEPEST * embedding.depth if embedding else 0.0, self._hull.precision)
        faces = [
            face if place is None else face.moved(place)
            for face, place in zip(self._drawn_faces(), placements, strict=True)
        ]
        for side in (0, 1):
            faces[side] = faces[side].take(near(self.comm, faces[side], faces[1 - side], reach))
        faces = [face.in_space(self._space) for face in faces]
        placed = {body: place for body, place in zip(self._between, placements, strict=True) if place is not None}
        skins = cache(lambda: self._skins({**(others or {}), **placed}))
        side = self._likely_slave(faces) if self.slave_side is None else self.slave_side
        self._search = Search(self.comm, faces[side], faces[1 - side], reach, skins)
        area = float(self._search.areas[0])
        if self.slave_side is None and area > 0:
            if self._search.coarseness[0] > COARSER:
                side = 1 - side
                self._search = Search(self.comm, faces[side], faces[1 - side], reach, skins)
            self.slave_side = side
        self._searched_side = side
        self._area = area
        return area

    def pairing(self, weight: Weight) -> Pairing:
        """Integrate over the overlaps of the last search."""
        if self._paired is not None:
            if self._paired.weight is weight:
                return self._paired.pairing
            self.poses = None
            self.search(*self._placed)
        assert self._search is not None
        pairing = self._search.pairing(weight, is_slave_first=self._searched_side == 0)
        if self.poses and self._pose and self.slave_side is not None:
            self.poses.add(self._pose, Paired(self._space, weight, self.slave_side, self._area, self.missed(), pairing))
        return pairing

    def missed(self) -> tuple[float, float]:
        """The area that lay only just out of the last search's reach, over the paired area; and its widest gap."""
        if self._paired is not None:
            return self._paired.missed
        assert self._search is not None
        shares, gaps = self._search.missed()
        return float(shares[0]), float(gaps[0])

    def candidates(self, side: int) -> Face:
        """This rank's facets of side 0 or 1 that may take part, where they are drawn."""
        return self._drawn_faces()[side].in_space(self._space)

    def distance(self) -> float:
        """An estimate of the least distance between the two faces, for error messages."""
        corners = [face.corners.reshape(-1, 3) for face in self._drawn_faces()]
        lows = total(self.comm, np.array([each.min(axis=0, initial=np.inf) for each in corners]), MPI.MIN)
        highs = total(self.comm, np.array([each.max(axis=0, initial=-np.inf) for each in corners]), MPI.MAX)
        return float(np.linalg.norm(np.maximum(lows.max(axis=0) - highs.min(axis=0), 0.0)))

    def bodies_between(self) -> list[int]:
        """The tags of the bodies that keep the two faces apart, for error messages."""
        return bodies_between(self._hull, self._drawn_faces()[0], self._between)

    def _drawn_faces(self) -> list[Face]:
        if self._faces is None:
            self._faces = [self._hull.face.take(rows) for rows in self._rows]
        return self._faces

    def _skins(self, placements: Mapping[int, Placement]) -> Face:
        """This rank's facets of the two bodies and of all that may lie between them, where they are now."""
        hull = self._hull
        own = np.array([hull.boxes[body] for body in self._between])
        low, high = own[:, 0].max(axis=0) - self.max_gap, own[:, 1].min(axis=0) + self.max_gap
        parts = [
            hull.face.take(hull.rows(body)).moved(placements[body])
            if body in placements
            else hull.face.take(hull.rows(body))
            for body, box in hull.boxes.items()
            if placements or body in self._between or ((box[0] <= high) & (box[1] >= low)).all()
        ]
        return Face.joined(parts)

    def _drawn_gap(self, *, is_named: bool) -> float:
        """A reach that takes in all that faces the other side: however far if named, and otherwise if near."""
        hull = self._hull
        faces = self._drawn_faces()
        boxes = np.array([hull.boxes[body] for body in self._between])
        whole = np.array([boxes[:, 0].min(axis=0), boxes[:, 1].max(axis=0)])
        sizes = np.linalg.norm(np.diff([whole] if is_named else boxes, axis=1), axis=2)
        limit = float(sizes.min()) * (1.0 if is_named else _NEAR)
        widest = 0.0
        for own, other in (faces, faces[::-1]):
            centres = own.corners.mean(axis=1)
            obstacles = rays.Obstacles(fetch(self.comm, other, 0.0, simplices.boxes(centres[:, None], limit)))
            found = obstacles.crossings(centres, own.normals, np.zeros(len(own)), np.full(len(own), limit))
            nearest = found.first(found.cosines < -FACING, len(own))
            nearest = nearest[nearest >= 0]
            # A facet's corners may lie farther off than its centre.
            cosines = np.minimum(-found.cosines[nearest], 1.0)
            slants = 2 * own.sizes[found.rays[nearest]] * np.sqrt(1 - cosines**2) / cosines
            widest = max(widest, (1.05 * found.distances[nearest] + slants).max(initial=0))
        self._faces = None
        return min(float(total(self.comm, [widest], MPI.MAX)[0]), limit)

    def _likely_slave(self, faces: list[Face]) -> int:
        sums = total(self.comm, np.array([[np.log(face.sizes).sum(), len(face)] for face in faces]))
        return int(finer_sides(sums[None, :, 0], sums[None, :, 1], np.array([self._between]))[0])


def _check_space(space: FunctionSpace) -> None:
    element = space.ufl_element()
    is_scalar = not element.is_mixed and element.reference_value_shape == ()
    if not is_scalar or element.family_name != "P" or element.discontinuous or element.degree not in (1, 2):
        raise InputError(
            "A contact needs the temperature's own space: scalar, continuous Lagrange of degree 1 or 2. "
            "For a mixed space W, give W.sub(i)."
        )
