"""One interface in the elastic problem: how far its faces approach each other, and the pressure that results."""

import numpy as np
from numpy import ndarray
from scipy import sparse

from tcc_fem.core.mesh.face import Face, dots
from tcc_fem.core.mortar.paired import PairedFaces
from tcc_fem.core.mortar.state import NodeValues
from tcc_fem.core.parallel.exchange import anywhere, extremes, total
from tcc_fem.core.pressing.gaps import drawn_gaps, facet_turn
from tcc_fem.core.pressing.layer import Closed, Layer, Rough, Tangent
from tcc_fem.core.pressing.unloading import Flattened

_FALLING = 0.8  # of a pressure: a smaller fall is within the reach of Newton's method
_FEW_POINTS = 4  # across a contact


class Constraint[Paired: PairedFaces]:
    """The relative motion of two faces along one direction, at the points of a contact. Collective.

    Args:
        name: The interface.
        contact: Gives the points, and is followed when it is paired again.
        layer: The law.
        interference: An overlap besides what the mesh shows; negative for a clearance.
        axis: A direction of the mesh to use in place of the normal.
        as_drawn: Whether a gap in the mesh counts.
        divisions: Into how many parts each edge was cut, by a refinement that kept the mesh's shape.

    Attributes:
        worn: The gap in m that wear has opened, besides `yielding`.
        yielding: What the present time step wears for each unit of pressure, in m/Pa. It is in series with the law.
        traction: The pressure that balanced the bodies in the last linear solve.
        state: The point of the law's curve that is nearest to it.
        local_stiffness: That of the cells under each point, in Pa/m.
        warning: Why the gap in the mesh may not be the one that was drawn, or None.
    """

    def __init__(
        self,
        name: str,
        contact: Paired,
        layer: Layer,
        *,
        interference: float = 0.0,
        axis: int | None = None,
        as_drawn: bool = True,
        divisions: int = 1,
    ) -> None:
        self.name = name
        self.contact = contact
        self.layer = layer
        self.interference: float | ndarray = interference
        self.worn: float | ndarray = 0.0
        self.yielding: ndarray | None = None
        self._axis = axis
        self._as_drawn = as_drawn
        self._dimension = contact.space.mesh.geometry.dim
        self.mortar = contact.mortar
        self.traction = np.zeros(len(contact.mortar.areas))
        self.gaps: ndarray = np.zeros(len(self.traction))
        self._divisions = divisions
        self.warning: str | None = None
        self.close()

    @property
    def is_current(self) -> bool:
        """Whether the contact still has the points that `pair` took."""
        return self.mortar is self.contact.mortar

    def pair(self, diagonal: ndarray, is_fixed: ndarray | None = None) -> None:
        """Take the contact's present points. `diagonal` is that of the bodies' stiffness; `is_fixed` flags supports."""
        traction = NodeValues.of(self.mortar, self.traction)
        mortar = self.contact.mortar
        self.mortar = mortar
        self.areas = mortar.areas
        self.traction = traction.at(mortar)
        if self._as_drawn:
            self.gaps, self.warning = drawn_gaps(self.contact, self._divisions)
        else:
            self.gaps = np.zeros(len(self.areas))
        self.turn = facet_turn(self.contact)
        self.normals = _normals(self.contact)
        self.gaps *= dots(self.normals, mortar.normals)
        directions = self.normals if self._axis is None else np.tile(np.eye(3)[self._axis], (len(self.areas), 1))
        pairing = self.contact.pairing
        along_slave = (directions @ _rotation(self.contact, pairing.slave.face))[:, : self._dimension]
        along_master = (directions @ _rotation(self.contact, pairing.master.face))[:, : self._dimension]
        self.matrix = sparse.csr_array(_spread(mortar.slave, along_slave) - _spread(mortar.master, along_master))
        flexibility = self.matrix.multiply(self.matrix) @ (1 / mortar.window.read(diagonal).ravel())
        self.local_stiffness = 1 / (self.areas * flexibility)
        if self._axis is not None and is_fixed is not None:
            self._release_supported(is_fixed[:, self._axis].astype(float))
        self._pushing = (-self.matrix.T).tocsr()

    def _release_supported(self, is_fixed: ndarray) -> None:
        """Untie the points at which supports hold both faces, as on a plane of symmetry. A tie would be redundant."""
        mortar = self.mortar
        is_master_held = abs(mortar.master) @ mortar.window.read(is_fixed) > 1e-9
        is_released = is_master_held & (is_fixed[mortar.dofs - mortar.ownership.start] > 0)
        self.matrix.data[is_released.repeat(np.diff(self.matrix.indptr))] = 0.0

    def motion(self, displacement: ndarray) -> ndarray:
        """How much closer a displacement (node, axis, ...) brings the faces."""
        nodal = self.mortar.window.read(displacement)
        return self.matrix @ nodal.reshape(self.matrix.shape[1], *displacement.shape[2:])

    def approach(self, displacement: ndarray) -> ndarray:
        """The overlap of the faces; negative where they are apart."""
        return self.motion(displacement) + self.interference - self.gaps - self.worn

    def project(self, approach: ndarray, pressure: ndarray, stiffness: ndarray) -> Tangent:
        """Where a spring of this stiffness, at the given approach and pressure, meets the law's curve."""
        if self.yielding is None:
            return self.layer.project(approach, pressure, stiffness)
        softening = 1 + stiffness * self.yielding
        return self._with_yielding(self.layer.project(approach, pressure / softening, stiffness / softening))

    def push(self, pressure: ndarray, forces: ndarray) -> None:
        """Add the nodal forces of a pressure to `forces`."""
        self.mortar.window.add(self._pushing @ (self.areas * pressure), forces)

    def close(self) -> None:
        """Guess that the faces touch everywhere."""
        zeros = np.zeros(len(self.traction))
        self.state = Tangent(zeros, zeros, zeros + np.inf)

    def relax(self, approach: ndarray) -> ndarray:
        """Move `state` to the law's curve, near the last solve. Returns by how much pressure that solve missed it."""
        nearest = self.project(approach, self.traction, self.local_stiffness)
        last = self.state
        self.state = nearest
        if isinstance(self.layer, Rough) and len(last.pressure) == len(approach):
            # The curve is exponential, so Newton's method creeps down it if it goes by the approach.
            is_falling = self.traction < _FALLING * np.minimum(last.pressure, nearest.pressure)
            is_falling = (self.traction > 0) & (is_falling | np.isinf(last.stiffness))
            if is_falling.any():
                by_load = self._with_yielding(self.layer.at_pressure(self.traction))
                self.state = Tangent(*np.where(is_falling, _rows(by_load), _rows(nearest)))
        return np.abs(nearest.pressure - self.traction)

    def is_closed(self, travel: float) -> ndarray:
        """Which points carry load. `travel`, the largest displacement, tells how much pressure is rounding."""
        if isinstance(self.layer, Closed):
            return np.ones(len(self.areas), bool)
        return self.state.pressure > (0 if isinstance(self.layer, Rough) else 1e-10 * travel * self.local_stiffness)

    def result(self, travel: float) -> tuple[ndarray, ndarray]:
        """The pressure and the open gap."""
        parting = self.layer.parting() if isinstance(self.layer, Flattened) else 0.0
        return self.state.pressure * self.is_closed(travel), np.maximum(parting - self.state.approach, 0.0)

    def touches_at_few_points(self, pressure: ndarray) -> bool:
        """Whether the contact is too small for its mesh."""
        closed, count = total(self.contact.comm, [np.count_nonzero(pressure), len(pressure)])
        return bool(0 < closed < min(_FEW_POINTS ** (self._dimension - 1), count / 2))

    def closes_widest_gap(self, pressure: ndarray, max_gap: float) -> bool:
        """Whether faces that were drawn curving apart have closed as far as they are paired."""
        narrowest, widest = extremes(self.contact.comm, self.gaps)
        widest_closed = extremes(self.contact.comm, self.gaps[pressure > 0])[1]
        return widest - narrowest > 0.1 * max_gap > 0 and widest_closed > 0.9 * widest > 0

    @property
    def columns(self) -> ndarray:
        """The global unknown of each column of `matrix`."""
        return (self._dimension * self.mortar.columns[:, None] + np.arange(self._dimension)).ravel()

    def _with_yielding(self, tangent: Tangent) -> Tangent:
        if self.yielding is None:
            return tangent
        with np.errstate(divide="ignore", over="ignore"):
            stiffness = 1 / (1 / tangent.stiffness + self.yielding)
        return Tangent(tangent.approach + self.yielding * tangent.pressure, tangent.pressure, stiffness)


def _rows(tangent: Tangent) -> ndarray:
    return np.array([tangent.approach, tangent.pressure, tangent.stiffness])


def _normals(contact: PairedFaces) -> ndarray:
    """The slave's outward normals; but a flat master pushes square to itself, whatever rests on it."""
    normals = contact.pairing.master.face.normals
    *sums, count = total(contact.comm, [*normals.sum(axis=0), len(normals)])
    mean = np.array(sums) / max(count, 1)
    if anywhere(contact.comm, (np.abs(normals - mean) > 1e-9).any()):
        return contact.mortar.normals
    return np.tile(-mean, (len(contact.mortar.areas), 1))


def _spread(means: sparse.csr_array, directions: ndarray) -> sparse.csr_array:
    """From a matrix for a scalar, that for a vector's component along each row's direction."""
    dimension = directions.shape[1]
    entries = means.tocoo()
    columns = dimension * entries.col[:, None] + np.arange(dimension)
    values = entries.data[:, None] * directions[entries.row]
    shape = (means.shape[0], dimension * means.shape[1])
    return sparse.csr_array((values.ravel(), (entries.row.repeat(dimension), columns.ravel())), shape=shape)


def _rotation(contact: PairedFaces, placed: Face) -> ndarray:
    """How a moving body has turned. Its displacements are along the axes of its mesh, which turn with it."""
    drawn = Face.of_mesh(contact.space.mesh, placed.facets)
    arms = [face.corners - face.corners[:, :1] for face in (placed, drawn)]
    products = np.einsum("fci,fcj->ij", *arms) + (placed.normals.T * placed.sizes**2) @ drawn.normals
    products = total(contact.comm, products)
    moved = total(contact.comm, [np.abs(arms[0] - arms[1]).sum()])[0]
    if moved == 0:
        return np.eye(3)
    left, _, right = np.linalg.svd(products)
    return left @ np.diag([1, 1, np.linalg.det(left @ right)]) @ right
