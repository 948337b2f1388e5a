"""Where a contact is: its two faces, their present pairing, and the interface points."""

from collections.abc import Mapping, Sequence

from mpi4py import MPI

import numpy as np
from dolfinx import fem
from dolfinx.mesh import MeshTags
from numpy import ndarray

from tcc_fem.core.mesh.face import Face
from tcc_fem.core.mortar.pairing import Cover, Pairing
from tcc_fem.core.mortar.points import Mortar, build_mortar
from tcc_fem.core.mortar.sides import FacePair, Placement, measure
from tcc_fem.core.parallel.errors import shared_errors
from tcc_fem.core.parallel.exchange import Ownership, anywhere, total
from tcc_fem.errors import InputError

_MISSED = 0.02  # of the paired area
_UNCERTAIN = 0.05  # likewise
_MOVED = 1e-3  # of a facet's size, so a mesh may move by what changes no result


class ContactGeometry:
    """The faces of two bodies, paired as they lie now. Every method is collective.

    The arguments are those of `ThermalContact`, except that a `max_gap` of None is found from the drawing.

    Attributes:
        faces: The facets that may take part, and which side is the slave.
        weight: The factor in every integral over the faces, such as 2πr.
        pairing: Where the faces overlap.
        is_apart: Whether they overlap nowhere.
    """

    pairing: Pairing
    is_apart: bool

    def __init__(
        self,
        space: fem.FunctionSpace,
        cell_tags: MeshTags,
        between: tuple[int, int],
        *,
        faces: Sequence[ndarray] | None,
        max_gap: float | None,
        axisymmetric: bool,
        fraction: float,
    ) -> None:
        if axisymmetric and space.mesh.geometry.dim != 2:
            raise InputError("axisymmetric=True needs a 2D mesh, with x the radius.")
        with shared_errors(space.mesh.comm):
            _check_faces(faces)
        self.space = space
        self.between = between
        self.comm: MPI.Intracomm = space.mesh.comm
        self.ownership = Ownership.of(self.comm, space.dofmap.index_map.size_local * space.dofmap.index_map_bs)
        self.weight = measure(axisymmetric=axisymmetric, fraction=fraction)
        self.faces = FacePair(space, cell_tags, between, faces=faces, max_gap=max_gap)
        self._volume_unit = "m³" if axisymmetric or space.mesh.geometry.dim == 3 else "m²"
        self.pair((None, None))

    def pair(self, placements: Sequence[Placement | None], others: Mapping[int, Placement] | None = None) -> None:
        """Pair the faces, with the two sides placed so, and any `others` by cell tag."""
        self.is_apart = self.faces.search(placements, others) == 0
        self.pairing = self.faces.pairing(self.weight)
        self._is_placed = any(each is not None for each in placements)
        self.reserve(None)

    def reserve(self, reserved: ndarray | None) -> None:
        """Keep the points off the flagged owned unknowns, which are fixed or lie on another interface."""
        self._reserved = reserved
        self._mortar: Mortar | None = None

    @property
    def mortar(self) -> Mortar:
        """This rank's interface points. They are made when first needed."""
        if self._mortar is None:
            build = self.faces.poses.mortar if self.faces.poses else build_mortar
            self._mortar = build(self.pairing, self.ownership, self._reserved)
        return self._mortar

    @property
    def covers(self) -> tuple[Cover, Cover]:
        """The covered facets of side 1 and side 2."""
        return self.by_side(self.pairing.slave, self.pairing.master)

    @property
    def gaps(self) -> ndarray:
        """The drawn distance in m between the true surfaces at each point; negative where the bodies overlap."""
        return self.mortar.opening.gaps

    @property
    def stretch(self) -> tuple[ndarray, ndarray] | None:
        """Side 2's lengths over side 1's across a curved gap, along the two principal directions; None for ones."""
        stretch = self.mortar.opening.stretch
        if stretch is None:
            return None
        first, second = 1 / stretch if self.faces.slave_side else stretch
        return first, second

    @property
    def face_areas(self) -> tuple[ndarray, ndarray]:
        """The area in m² of side 1 and of side 2 at each point. They differ across a curved gap."""
        areas = self.mortar.areas
        stretch = self.stretch
        if stretch is None:
            return areas, areas
        return areas, areas * stretch[0] * stretch[1]

    def by_side[T](self, of_slave: T, of_master: T) -> tuple[T, T]:
        """Reorder (slave, master) as (side 1, side 2), or back."""
        return (of_master, of_slave) if self.faces.slave_side else (of_slave, of_master)

    def area(self) -> float:
        """The paired area on all ranks, in m²."""
        return float(total(self.comm, [self.pairing.area])[0])

    def uncovered_fraction(self, side: int) -> fem.Function:
        """In each cell, the share of its facet on side 1 or 2 that the other body leaves free."""
        if side not in (1, 2):
            raise InputError(f"side={side} must be 1 or 2, for the first or the second of between={self.between}.")
        cover = self.covers[side - 1]
        fraction = fem.Function(fem.functionspace(self.space.mesh, ("DG", 0)))
        fraction.x.array[:] = 1.0
        dofs = fraction.function_space.dofmap.list[cover.face.facets[:, 0], 0]
        fraction.x.array[dofs] = np.where(cover.is_whole, 0.0, 1 - cover.fractions)
        fraction.x.scatter_forward()
        return fraction

    def has_moved(self) -> bool:
        """Whether the mesh's coordinates at the interface have changed since the faces were paired as drawn."""
        if self._is_placed:
            return False
        moved = False
        for cover in self.covers:
            shifts = np.abs(Face.of(self.space, cover.face.facets).corners - cover.face.corners)
            moved |= bool((shifts > _MOVED * cover.face.sizes[:, None, None]).any())
        return anywhere(self.comm, moved)

    def warnings(self) -> list[str]:
        """What the user should know of the way the faces were paired."""
        found = []
        if embedding := self.faces.embedding(self.weight):
            found.append(f"the bodies overlap by {embedding.volume:.3g} {self._volume_unit}, which is counted in both.")
        missed, widest = self.faces.missed()
        if missed > _MISSED:
            found.append(
                f"beside the paired area, {100 * missed:.2g} % more lies only just out of reach, up to {widest:.2g} m "
                "apart, and is insulated. If it touches too, give max_gap; if not, name the faces."
            )
        uncertain = total(self.comm, [self.pairing.doubtful_area])[0] / (self.area() or 1.0)
        if uncertain > _UNCERTAIN:
            found.append(
                f"on {100 * uncertain:.0f} % of the area, the mesh cannot tell a clearance from faceting or rounding, "
                "and the faces are taken to touch. If they do, give max_gap; if not, name the faces that touch."
            )
        return found

    def why_apart(self) -> str:
        """The error message for faces that overlap nowhere."""
        bodies = f"Bodies {self.between[0]} and {self.between[1]}"
        if self.faces.is_bonded:
            return f"{bodies} share their nodes, so no jump is possible. Call split_mesh first."
        if self.faces.embedding(self.weight):
            return f"{bodies} overlap, and have no faces that oppose each other. Is one part there twice?"
        distance = self.faces.distance()
        how_far = f" They are at least {distance:.3g} m apart." if 0 < distance < np.inf else ""
        return f"{bodies} do not touch.{how_far} To pair faces across a gap in the mesh, give max_gap."


def _check_faces(faces: object) -> None:
    if faces is None:
        return
    is_flat = isinstance(faces, ndarray) and faces.ndim < 2 and faces.dtype != object
    if is_flat or not isinstance(faces, Sequence | ndarray) or len(faces) > 2:
        raise InputError(
            "faces must be two arrays of facet numbers, one for each side, such as "
            "faces=(facet_tags.find(7), facet_tags.find(8)). One array may serve both sides: give it twice."
        )
