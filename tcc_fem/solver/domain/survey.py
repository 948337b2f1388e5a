"""What a mesh holds, before there is a case for it."""

from dataclasses import dataclass

from mpi4py import MPI

import numpy as np
from numpy import ndarray

from tcc_fem.core.mesh.face import Face
from tcc_fem.core.mortar.sides import measure
from tcc_fem.core.parallel.exchange import anywhere, total
from tcc_fem.model.mesh import MeshData
from tcc_fem.model.piece import Piece
from tcc_fem.solver.domain.domain import Domain, Overlap, Touch
from tcc_fem.solver.domain.drawing import surface_piece, volume_piece
from tcc_fem.solver.domain.partition import distribute, find_groups
from tcc_fem.solver.domain.selection import once_each
from tcc_fem.solver.domain.setup import assemble_domain, take_true_surfaces
from tcc_fem.solver.domain.touching import find_overlaps, find_touching


@dataclass(frozen=True)
class BodySize:
    """A body's count of cells, its volume in m³, and the lowest and the highest corner of its box in m."""

    cells: int
    volume: float
    bounds: ndarray


@dataclass(frozen=True)
class FaceSize:
    """A face group's count of facets, its area in m², and the bodies that it lies on."""

    facets: int
    area: float
    bodies: list[str]


@dataclass(frozen=True)
class Survey:
    """What a mesh holds. The sizes and the pairs of bodies are the same on every rank.

    Attributes:
        surface: This rank's outer facets, for a picture.
        domain: The mesh, not split.
        facets: This rank's (cell, local facet) rows of each face group.
    """

    bodies: dict[str, BodySize]
    faces: dict[str, FaceSize]
    touching: list[Touch]
    overlaps: list[Overlap]
    surface: Piece
    domain: Domain
    facets: dict[str, ndarray]


def survey(mesh_data: MeshData, comm: MPI.Intracomm | None = None, axisymmetric: bool = False) -> Survey:
    """Measure the bodies and face groups, and find the bodies that touch. Collective.

    Raises:
        InputError: For flat or inverted cells. The message does not name the file.
    """
    comm = comm or MPI.COMM_WORLD
    part = distribute(mesh_data, comm)
    rows, _ = find_groups(part, mesh_data, list(mesh_data.faces))
    domain, rows = assemble_domain(
        part, None, rows, mesh_data.bodies, mesh_data.order, axisymmetric or mesh_data.axisymmetric
    )
    take_true_surfaces(domain, mesh_data)
    bodies = {
        name: BodySize(comm.allreduce(len(cells)), domain.volumes[name], domain.bounds[name][:, : domain.dimension])
        for name, cells in domain.cells.items()
    }
    faces = {name: _measure_face(domain, facets) for name, facets in rows.items()}
    surface = surface_piece(domain, volume_piece(domain))
    return Survey(bodies, faces, find_touching(domain), find_overlaps(domain), surface, domain, rows)


def _measure_face(domain: Domain, rows: ndarray) -> FaceSize:
    face = Face.of(domain.space, once_each(domain, rows))
    count, area = total(domain.comm, [len(face), face.mass_matrices(measure(axisymmetric=domain.axisymmetric)).sum()])
    tags = np.unique(domain.cell_tags.values[rows[:, 0]])
    return FaceSize(
        int(count), float(area), [name for name, tag in domain.tags.items() if anywhere(domain.comm, tag in tags)]
    )
