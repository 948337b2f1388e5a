"""One rank's share of a mesh and its fields, as plain arrays."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class CellKind(NamedTuple):
    """A cell's names in the file formats, and the Basix node at each place of VTK's order, which XDMF shares."""

    xdmf: str
    vtk: int
    order: tuple[int, ...]


CELL_KINDS = {
    ("interval", 1): CellKind("Polyline", 3, (0, 1)),
    ("interval", 2): CellKind("Edge_3", 21, (0, 1, 2)),
    ("triangle", 1): CellKind("Triangle", 5, (0, 1, 2)),
    ("triangle", 2): CellKind("Triangle_6", 22, (0, 1, 2, 5, 3, 4)),
    ("quadrilateral", 1): CellKind("Quadrilateral", 9, (0, 1, 3, 2)),
    ("quadrilateral", 2): CellKind("Quadrilateral_9", 28, (0, 1, 3, 2, 4, 6, 7, 5, 8)),
    ("tetrahedron", 1): CellKind("Tetrahedron", 10, (0, 1, 2, 3)),
    ("tetrahedron", 2): CellKind("Tetrahedron_10", 24, (0, 1, 2, 3, 9, 6, 8, 7, 5, 4)),
    ("hexahedron", 1): CellKind("Hexahedron", 12, (0, 1, 3, 2, 4, 5, 7, 6)),
    ("hexahedron", 2): CellKind(
        "Hexahedron_27",
        29,
        (0, 1, 3, 2, 4, 5, 7, 6, 8, 11, 13, 9, 16, 18, 19, 17, 10, 12, 15, 14, 22, 23, 21, 24, 20, 25, 26),
    ),
}


@dataclass(frozen=True, eq=False)
class Piece:
    """One rank's cells, in its own numbering of points. It may be empty.

    A field has one row for each point or cell: a scalar `(n,)`, a vector `(n, 2)` or `(n, 3)`, a tensor `(n, 2, 2)`
    or `(n, 3, 3)`, or a symmetric tensor `(n, 6)` in the order xx, yy, zz, xy, yz, xz.

    Attributes:
        cell_type: "interval", "triangle", "quadrilateral", "tetrahedron" or "hexahedron".
        degree: 1 or 2, of complete Lagrange cells.
        points: Coordinates in metres, `(n, 3)` or `(n, 2)`.
        cells: The points of each cell, in Basix order. Give owned cells only, or they are written twice.
        point_data: Fields at the points, by name.
        cell_data: Fields on the cells, by name.
    """

    cell_type: str
    degree: int
    points: NDArray
    cells: NDArray
    point_data: dict[str, NDArray] = field(default_factory=dict)
    cell_data: dict[str, NDArray] = field(default_factory=dict)

    @property
    def kind(self) -> CellKind:
        """How the file formats know these cells."""
        return CELL_KINDS[self.cell_type, self.degree]

    def check(self) -> None:
        """Raise ValueError if the arrays do not fit together."""
        if (self.cell_type, self.degree) not in CELL_KINDS:
            raise ValueError(f"There are no {self.cell_type} cells of degree {self.degree}.")
        if not len(self.cells):
            return
        if self.cells.shape[1:] != (len(self.kind.order),):
            raise ValueError(f"A {self.cell_type} of degree {self.degree} has {len(self.kind.order)} points.")
        for data, rows in ((self.point_data, len(self.points)), (self.cell_data, len(self.cells))):
            for name, values in data.items():
                if len(values) != rows:
                    raise ValueError(f"The field '{name}' has {len(values)} rows, not {rows}.")


def in_three_dimensions(values: NDArray) -> NDArray:
    """A field as ParaView wants it: 1, 3 or 9 components, of float64 or of integers."""
    values = np.asarray(values)
    if values.dtype.kind == "f":
        values = values.astype(np.float64, copy=False)
    elif values.dtype != np.int64:
        values = values.astype(np.int32 if np.can_cast(values.dtype, np.int32) else np.int64, copy=False)
    match values.shape[1:]:
        case () | (3,) | (9,):
            return values
        case (1,):
            return values[:, 0]
        case (2,):
            return np.pad(values, ((0, 0), (0, 1)))
        case (2, 2):
            return np.pad(values, ((0, 0), (0, 1), (0, 1))).reshape(-1, 9)
        case (3, 3):
            return values.reshape(-1, 9)
        case (6,):
            return values[:, [0, 3, 5, 3, 1, 4, 5, 4, 2]]
    raise ValueError(f"A field of shape {values.shape} is no scalar, vector or tensor.")
