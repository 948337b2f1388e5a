"""The temperature at given points."""

from collections.abc import Mapping

from mpi4py import MPI

import numpy as np
from numpy import ndarray

from tcc_fem.core import kernels
from tcc_fem.core.mesh import reference
from tcc_fem.core.mesh.face import norms
from tcc_fem.core.mesh.native import cell_nodes, geometry_order
from tcc_fem.core.parallel.exchange import total
from tcc_fem.solver.domain.domain import Domain

_ON_FACE = 1e-5  # of a cell's size: coordinates are typed with few figures


class Probes:
    """Points, each in the nearest cell of its own body. Collective.

    Args:
        domain: The mesh.
        places: The body and the position of each probe.

    Attributes:
        outside: The probes that are not in their body, and so have no reading.
    """

    def __init__(self, domain: Domain, places: Mapping[str, tuple[str, ndarray]]) -> None:
        self.names = list(places)
        self.outside = []
        self._comm = domain.comm
        if not places:
            return
        geometry = domain.mesh.geometry
        comm = domain.comm
        targets = np.array([np.pad(at, (0, 3 - len(at))) for _, at in places.values()], np.float64)
        tags = np.array([domain.tags[body] for body, _ in places.values()])
        cells, probes = kernels.cells_near(cell_nodes(domain.mesh), geometry.x, targets).T
        is_own_body = domain.cell_tags.values[cells] == tags[probes]
        cells = cells[is_own_body]
        probes = probes[is_own_body]
        nodes = geometry.x[cell_nodes(domain.mesh)[cells]]
        local, distances = _nearest(domain, nodes, targets[probes])
        excess = distances - _ON_FACE * norms(np.ptp(nodes, axis=1))
        if (_least(comm, probes, excess, len(targets)) > 0).any():
            excess -= _bulges(domain, np.unique(tags))[cells]
        distances[excess > 0] = np.inf
        least = _least(comm, probes, distances, len(targets))
        self.outside = [name for name, distance in zip(self.names, least, strict=True) if distance == np.inf]
        # Cells that tie agree on the value, so they share the reading.
        chosen = (distances == least[probes]) & (excess <= 0)
        self._probes = probes[chosen]
        self._dofs = domain.space.dofmap.list[cells[chosen]]
        counts = total(comm, np.bincount(self._probes, minlength=len(targets)))
        shapes = reference.shapes(domain.mesh.topology.cell_name(), domain.degree, local[chosen])
        self._weights = shapes / counts[self._probes, None]

    def read(self, values: ndarray) -> dict[str, float]:
        """The reading of each probe, from a function's local values."""
        if not self.names:
            return {}
        shares = np.bincount(self._probes, (self._weights * values[self._dofs]).sum(axis=1), len(self.names))
        return dict(zip(self.names, total(self._comm, shares).tolist(), strict=True))

    def weights(self, name: str) -> tuple[ndarray, ndarray]:
        """This rank's part of one probe's reading: local unknowns, which may repeat, and their weights."""
        is_own = self._probes == self.names.index(name)
        return self._dofs[is_own].ravel(), self._weights[is_own].ravel()


def _least(comm: MPI.Intracomm, probes: ndarray, values: ndarray, count: int) -> ndarray:
    least = np.full(count, np.inf)
    np.minimum.at(least, probes, values)
    return total(comm, least, MPI.MIN)


def _nearest(domain: Domain, nodes: ndarray, targets: ndarray) -> tuple[ndarray, ndarray]:
    """Reference coordinates in each cell that lie at or near its target, and the distance that is left."""
    cell = domain.mesh.topology.cell_name()
    order = geometry_order(domain.mesh)
    size = domain.dimension
    arms = (nodes - targets[:, None])[..., :size]
    local = np.tile(reference.centre(cell), (len(nodes), 1))

    def miss(derivative: int | None = None) -> ndarray:
        return np.einsum("cn,cnd->cd", reference.shapes(cell, order, local, derivative), arms)

    for _ in range(8):  # Newton's method
        jacobians = np.stack([miss(axis) for axis in range(size)], axis=2)
        step = (np.linalg.pinv(jacobians) @ miss()[..., None])[..., 0]
        local = (local - step).clip(-0.5, 1.5)
    local = local.clip(0, 1 if cell in ("quadrilateral", "hexahedron") else None)
    if cell in ("triangle", "tetrahedron"):
        local /= np.maximum(local.sum(axis=1, keepdims=True), 1)
    return local, norms(miss())


def _bulges(domain: Domain, tags: ndarray) -> ndarray:
    """How far outside each cell a point of the true, curved surface may lie."""
    reach = np.zeros(len(domain.cell_tags.values))
    for body in (name for name, tag in domain.tags.items() if tag in tags):
        face = domain.free_face(body).with_bulges(domain.comm)
        np.maximum.at(reach, face.facets[:, 0], 2 * face.bulges[:, 0] * (1 if face.order == 1 else 0.1))
    return reach
