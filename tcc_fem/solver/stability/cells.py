"""Integrals over the whole mesh on one rank, as products of sparse matrices.

The hoop strains of a wave would need six more compiled forms, which take longer to compile than the check to run.
"""

from dataclasses import dataclass

import basix
import numpy as np
from numpy import ndarray
from scipy import sparse

from tcc_fem.core.mesh import reference
from tcc_fem.core.mesh.native import cell_nodes, geometry_order
from tcc_fem.solver.domain.domain import Domain


@dataclass(frozen=True)
class Quadrature:
    """The quadrature points of all cells.

    Attributes:
        values: The matrix from the nodes to a field's values at the points.
        slopes: The same for its derivative along each axis.
        volumes: What each point stands for, in m³.
        radii: Each point's x, in m.
        tags: Its body.
    """

    values: sparse.csr_array
    slopes: list[sparse.csr_array]
    volumes: ndarray
    radii: ndarray
    tags: ndarray

    def integral(self, test: sparse.csr_array, factor: ndarray, trial: sparse.csr_array) -> sparse.csr_array:
        """The matrix of ∫ test · factor · trial, for a factor at the points. Rows may be several sets of points."""
        weights = np.tile(factor * self.volumes, test.shape[0] // len(self.volumes))
        return sparse.csr_array(test.T @ (sparse.diags_array(weights) @ trial))


def gather_cells(domain: Domain) -> list[tuple[ndarray, ndarray, ndarray]]:
    """On the first rank, each rank's cells: their global unknowns, the positions of their nodes, and their tags."""
    cells = domain.cells_of(list(domain.tags))
    local = domain.space.dofmap.list[cells]
    dofs = domain.space.dofmap.index_map.local_to_global(local.ravel()).reshape(local.shape)
    nodes = domain.mesh.geometry.x[cell_nodes(domain.mesh)[cells], : domain.dimension]
    return domain.comm.gather((dofs, nodes, domain.cell_tags.values[cells])) or []


def quadrature_of(domain: Domain, cells: list[tuple[ndarray, ndarray, ndarray]]) -> Quadrature:
    """From what `gather_cells` gave. Not collective."""
    dofs, nodes, tags = (np.concatenate(each) for each in zip(*cells, strict=True))
    shape = domain.mesh.topology.cell_name()
    local, weights = basix.make_quadrature(basix.CellType[shape], 2 * domain.degree + domain.axisymmetric)
    mapping = reference.lagrange(shape, geometry_order(domain.mesh)).tabulate(1, local)[..., 0]
    shapes = reference.lagrange(shape, domain.degree).tabulate(1, local)[..., 0]
    jacobians = np.einsum("aqn,cnx->cqax", mapping[1:], nodes)
    slopes = np.einsum("cqxa,aqn->xcqn", np.linalg.inv(jacobians), shapes[1:])
    radii = (nodes[..., 0] @ mapping[0].T).ravel()
    volumes = (np.abs(np.linalg.det(jacobians)) * weights).ravel()
    if domain.axisymmetric:
        volumes *= 2 * np.pi * radii
    columns = dofs.repeat(len(weights), axis=0).ravel()
    starts = dofs.shape[1] * np.arange(len(radii) + 1)

    def matrix(entries: ndarray) -> sparse.csr_array:
        return sparse.csr_array((entries.ravel(), columns.copy(), starts), (len(radii), domain.ownership.size))

    values = matrix(np.tile(shapes[0], (len(dofs), 1)))
    return Quadrature(values, [matrix(each) for each in slopes], volumes, radii, tags.repeat(len(weights)))


def strains_of(points: Quadrature, *, axisymmetric: bool) -> list[tuple[sparse.csr_array, sparse.csr_array]]:
    """The matrices from the displacement to the dilatation and to the strains, for each power of the wave number n.

    The displacement is all nodes' x, then their y, and then their z. With `axisymmetric`, x and y vary as cos nφ, and
    the third runs round the hoop and varies as sin nφ. Shear strains are scaled so that squares sum to ε:ε.
    """
    slopes = points.slopes
    zero = sparse.csr_array(points.values.shape)
    count = 3 if axisymmetric else len(slopes)

    def row(parts: dict[int, sparse.csr_array]) -> sparse.csr_array:
        return sparse.hstack([parts.get(axis, zero) for axis in range(count)], format="csr")

    normal = [row({axis: slope}) for axis, slope in enumerate(slopes)]
    shear = [row({i: slopes[j], j: slopes[i]}) for i in range(len(slopes)) for j in range(i)]
    powers = [(normal, shear)]
    if axisymmetric:
        over_radius = sparse.csr_array(sparse.diags_array(1 / points.radii) @ points.values)
        none = row({})
        normal.append(row({0: over_radius}))
        shear += [row({2: slopes[0] - over_radius}), row({2: slopes[1]})]
        powers.append(([none, none, row({2: over_radius})], [none, row({0: -over_radius}), row({1: -over_radius})]))
    return [
        (sum(normal[1:], normal[0]), sparse.vstack([*normal, *(each / np.sqrt(2) for each in shear)], format="csr"))
        for normal, shear in powers
    ]
