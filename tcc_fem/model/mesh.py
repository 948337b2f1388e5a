"""A mesh as plain arrays, as the solver takes it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

GEOMETRY_ENDINGS = (".geo", ".step", ".stp", ".brep")


def is_geometry(path: Path) -> bool:
    """Whether the file is meshed, and not read as a finished mesh."""
    return path.name.lower().endswith(GEOMETRY_ENDINGS)


@dataclass(frozen=True)
class CurvedFacets:
    """The boundary facets of all bodies that stand for curved surfaces, or in 2D for curves. Shared ones are here once.

    Attributes:
        corners: (n, gdim, 3) in metres: triangles or segments between vertices of the mesh. In 2D, z = 0.
        normals: (n, gdim, 3), the unit normal of the facet's own true surface at each corner, or NaN if it has none.
            Those of a facet point to the same side, which may be either.
    """

    corners: np.ndarray
    normals: np.ndarray

    @classmethod
    def empty(cls, dim: int) -> CurvedFacets:
        """No facets, for a mesh of this dimension."""
        return cls(np.empty((0, dim, 3)), np.empty((0, dim, 3)))

    @classmethod
    def joined(cls, parts: Sequence[CurvedFacets]) -> CurvedFacets:
        """The facets of all `parts`."""
        return cls(np.concatenate([part.corners for part in parts]), np.concatenate([part.normals for part in parts]))

    def scaled(self, factor: float) -> CurvedFacets:
        """The same facets with their coordinates multiplied by `factor`."""
        return CurvedFacets(self.corners * factor, self.normals)


@dataclass
class MeshData:
    """A mesh of one cell type, distributed over the ranks that read it.

    Each rank holds a contiguous slab of the points (rank order gives the global number), and any share of the cells
    and of each face group, in global node numbers. Names are the same on all ranks. Some points may be unused.

    Attributes:
        cell_type: "triangle", "quadrilateral", "tetrahedron" or "hexahedron".
        order: 1 or 2, of complete Lagrange cells.
        points: (n, gdim) float64 in metres, where gdim is the cells' dimension.
        cells: (m, nodes) int64, in Basix node order.
        cell_tags: (m,) int32, the tag of each cell's body.
        bodies: The tag of each body, by name.
        faces: (k, corners) int64 for each face group, by name. Groups may overlap.
        face_numbers: The number of each face group, by name.
        axisymmetric: Whether the file says that its elements are axisymmetric.
        warnings: What the user should know about the way the file was read.
        curved: The facets on curved surfaces, all on rank 0. It is empty if every face is flat, and None on all
            ranks if the true surfaces are unknown, as those of a mesh file are.
        unrefined: The mesh before it was subdivided with its shape kept, whole on rank 0 and with no face groups.
            None on all ranks if it was not.
    """

    cell_type: str
    order: int
    points: np.ndarray
    cells: np.ndarray
    cell_tags: np.ndarray
    bodies: dict[str, int]
    faces: dict[str, np.ndarray] = field(default_factory=dict)
    face_numbers: dict[str, int] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    axisymmetric: bool = False
    curved: CurvedFacets | None = None
    unrefined: MeshData | None = None

    @property
    def dim(self) -> int:
        """The dimension of the cells, and of the points."""
        return self.points.shape[1]
