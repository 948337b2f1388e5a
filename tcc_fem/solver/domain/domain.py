"""The mesh on which an analysis runs, split along its joints, with all that depends on its shape alone."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from mpi4py import MPI

import numpy as np
from dolfinx import la
from dolfinx.mesh import Mesh, MeshTags
from numpy import ndarray
from petsc4py import PETSc

from tcc_fem.core import kernels
from tcc_fem.core.mesh.face import Face
from tcc_fem.core.mesh.native import cell_nodes, geometry_order, lagrange_space
from tcc_fem.core.mesh.skin import Skin, skin_of
from tcc_fem.core.parallel.exchange import Ownership, anywhere, total
from tcc_fem.core.solve.connectivity import Pieces, connected_pieces
from tcc_fem.interface.contact import ThermalContact
from tcc_fem.model.findings import Finding
from tcc_fem.solver.domain.forms import Assembler, Recipe, volume


@dataclass(frozen=True)
class Touch:
    """Two bodies that touch over an area, where they share their nodes or else are meshed apart."""

    between: tuple[str, str]
    area: float
    shares_nodes: bool


@dataclass(frozen=True)
class Overlap:
    """Two bodies that share a volume. `depth` and `extent` are those of an `Embedding`."""

    between: tuple[str, str]
    volume: float
    depth: float
    extent: float


class Domain:
    """Bodies and faces by name. Analyses that differ only in their values share one. Collective.

    Attributes:
        space: The temperature's space.
        tags: The cell tag of each body.
        cells: This rank's cells of each body.
        facets: The (cell, local facet) rows of each boundary.
        joint_faces: The rows of the two faces of each interface that names its own.
        radiating_faces: The rows of each face group that an enclosure names, and that is no boundary.
        contacts: Each interface as it was first paired, to be copied and not changed.
        touching: The bodies that touch where there is no interface, once they have been searched for.
        overlaps: Those that overlap, likewise.
        warnings: What was found while the mesh was read and built.
    """

    def __init__(self, mesh: Mesh, cell_tags: MeshTags, tags: dict[str, int], degree: int, axisymmetric: bool) -> None:
        self.mesh = mesh
        self.cell_tags = cell_tags
        self.tags = tags
        self.degree = degree
        self.axisymmetric = axisymmetric
        self.comm: MPI.Intracomm = mesh.comm
        self.dimension: int = mesh.topology.dim
        self.space = lagrange_space(mesh, degree)
        self.ownership = Ownership.of(self.comm, self.space.dofmap.index_map.size_local)
        self.cells = {name: np.flatnonzero(cell_tags.values == tag).astype(np.int32) for name, tag in tags.items()}
        self.facets: dict[str, ndarray] = {}
        self.joint_faces: dict[str, list[ndarray]] = {}
        self.radiating_faces: dict[str, ndarray] = {}
        self.contacts: dict[str, ThermalContact] = {}
        self.touching: list[Touch] | None = None
        self.overlaps: list[Overlap] = []
        self.warnings: list[Finding | str] = []
        self.assembler = Assembler(self.space, axisymmetric)
        self._matrices: dict[Hashable, PETSc.Mat] = {}
        self._colours: dict[tuple[str, ...], list[tuple[str, ...]]] = {}

    @property
    def skin(self) -> Skin:
        """The facets that bound each body."""
        return skin_of(self.mesh, self.cell_tags)

    @property
    def is_plane(self) -> bool:
        """Whether the mesh is a section, whose areas, volumes and flows are for each metre of depth."""
        return self.dimension == 2 and not self.axisymmetric

    def cell_heights(self, face: Face) -> ndarray:
        """The height of the cell behind each facet, from the depth of its centre."""
        is_box = self.mesh.topology.cell_name() in ("quadrilateral", "hexahedron")
        return np.abs(face.depths) * (2 if is_box else self.dimension + 1)

    def sized(self, value: float, dimension: int) -> str:
        """An area (2) or a volume (3) in words. A plane model's are those of its section."""
        power = dimension - 1 if self.is_plane else dimension
        return f"{value:.4g} {('m', 'm²', 'm³')[power - 1]}"

    def free_face(self, body: str) -> Face:
        """The facets of a body that no other cell shares."""
        return Face.of(self.space, self.skin.free(self.tags[body]))

    @cached_property
    def points(self) -> ndarray:
        """The position (n, 3) of each local unknown, ghosts included."""
        geometry = self.mesh.geometry
        return geometry.x if self.degree == geometry_order(self.mesh) else self.space.tabulate_dof_coordinates()

    @cached_property
    def dofs(self) -> dict[str, ndarray]:
        """The owned unknowns of each body. Bonded bodies have some in common."""
        marks = la.vector(self.space.dofmap.index_map)
        found = {}
        for name, cells in self.cells.items():
            marks.array[:] = kernels.used(self.space.dofmap.list.take(cells, axis=0), len(marks.array))
            marks.scatter_reverse(la.InsertMode.add)
            found[name] = np.flatnonzero(marks.array[: self.ownership.local_size])
        return found

    @cached_property
    def weights(self) -> dict[str, ndarray]:
        """The volume that each of a body's `dofs` stands for."""
        weights = {}
        for colour in self.colours(self.tags):
            volumes = self.assembler.vector(volume, self.cells_of(colour))
            weights.update({name: volumes[self.dofs[name]] for name in colour})
        return {name: weights[name] for name in self.tags}

    @cached_property
    def volumes(self) -> dict[str, float]:
        """Of each body, over all ranks."""
        volumes = total(self.comm, [each.sum() for each in self.weights.values()])
        return dict(zip(self.tags, volumes.tolist(), strict=True))

    @cached_property
    def bounds(self) -> dict[str, ndarray]:
        """The lowest and the highest corner of the box around each body."""
        reach = np.full((len(self.tags), 2, 3), -np.inf)
        for row, tag in zip(reach, self.tags.values(), strict=True):
            points = self.mesh.geometry.x[cell_nodes(self.mesh)[self.skin.facets[self.skin.bodies == tag, 0]]]
            row[:] = [[(sign * points[..., axis]).max(initial=-np.inf) for axis in range(3)] for sign in (-1, 1)]
        # The lowest corner is negated, so that one reduction finds both.
        corners = total(self.comm, reach, MPI.MAX) * [[-1], [1]]
        return dict(zip(self.tags, corners, strict=True))

    @property
    def size(self) -> float:
        """The longest side of the box around the model."""
        return float(np.ptp(np.concatenate(list(self.bounds.values())), axis=0).max())

    def extent(self, bodies: Iterable[str]) -> str:
        """The box around some bodies, in words."""
        corners = np.concatenate([self.bounds[name] for name in bodies])
        spans = zip("xyz"[: self.dimension], corners.min(axis=0), corners.max(axis=0), strict=False)
        return ", ".join(f"{axis} from {low:.7g} to {high:.7g}" for axis, low, high in spans) + " m"

    @cached_property
    def pieces(self) -> Pieces:
        """The mesh's connected pieces, which the heat balance, the checks and the mechanics all use."""
        return connected_pieces(self.space)

    def colours(self, bodies: Iterable[str]) -> list[tuple[str, ...]]:
        """The bodies in a few sets, within each of which no two share a node."""
        bodies = tuple(bodies)
        if bodies not in self._colours:
            colours: list[tuple[list[str], ndarray]] = []
            for name in bodies:
                dofs = self.dofs[name]
                for names, is_taken in colours:
                    if not anywhere(self.comm, is_taken[dofs].any()):
                        names.append(name)
                        break
                else:
                    is_taken = np.zeros(self.ownership.local_size, bool)
                    colours.append(([name], is_taken))
                is_taken[dofs] = True
            self._colours[bodies] = [tuple(names) for names, _ in colours]
        return self._colours[bodies]

    def cells_of(self, bodies: Sequence[str]) -> ndarray:
        """This rank's cells of some bodies."""
        return np.concatenate([self.cells[name] for name in bodies])

    def matrix(self, recipe: Recipe, bodies: tuple[str, ...], **inputs: tuple[float, ...]) -> PETSc.Mat:
        """A matrix of some bodies, assembled once. It must not be changed."""
        key = (recipe, bodies, *inputs.items())
        if key not in self._matrices:
            given = {name: np.array(value) for name, value in inputs.items()}
            self._matrices[key] = self.assembler.matrix(recipe, self.cells_of(bodies), **given)
        return self._matrices[key]
