"""Reference cells, and the node orders of the file formats.

A node is described by the corners that it lies between. Our order is Basix's: corners, edges, quadrilateral faces,
centre. So a first-order or serendipity cell's nodes are the first few of the complete cell's.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

Corners = tuple[int, ...]


def _rows(text: str) -> tuple[Corners, ...]:
    return tuple(tuple(map(int, word)) for word in text.split())


@dataclass(frozen=True)
class Shape:
    """A reference cell: its corners' coordinates, the nodes of its complete second-order form, and its facets."""

    coordinates: tuple[Corners, ...]
    nodes: tuple[Corners, ...]
    facets: tuple[Corners, ...]

    @property
    def dim(self) -> int:
        return len(self.coordinates[0])

    @property
    def corners(self) -> int:
        return len(self.coordinates)

    def node_positions(self) -> np.ndarray:
        """Reference coordinates of all the second-order nodes."""
        corners = np.array(self.coordinates, dtype=float)
        return np.array([corners[list(node)].mean(axis=0) for node in self.nodes])


def _shape(coordinates: str, higher_nodes: str, facets: str) -> Shape:
    corners = _rows(coordinates)
    return Shape(corners, tuple((i,) for i in range(len(corners))) + _rows(higher_nodes), _rows(facets))


_HEX_FACES = "0123 0145 0246 1357 2367 4567"
SHAPES = {
    "point": Shape(((),), ((0,),), ()),
    "interval": _shape("0 1", "01", "0 1"),
    "triangle": _shape("00 10 01", "12 02 01", "12 02 01"),
    "quadrilateral": _shape("00 10 01 11", "01 02 13 23 0123", "01 02 13 23"),
    "tetrahedron": _shape("000 100 010 001", "23 13 12 03 02 01", "123 023 013 012"),
    "hexahedron": _shape(
        "000 100 010 110 001 101 011 111", f"01 02 04 13 15 23 26 37 45 46 57 67 {_HEX_FACES} 01234567", _HEX_FACES
    ),
    "wedge": _shape("000 100 010 001 101 011", "01 02 03 12 14 25 34 35 45 0134 0235 1245", "012 0134 0235 1245 345"),
    "pyramid": _shape("000 100 010 110 001", "01 02 04 13 14 23 24 34 0123", "0123 014 024 134 234"),
}
FACET_SHAPE = {
    "triangle": "interval",
    "quadrilateral": "interval",
    "tetrahedron": "triangle",
    "hexahedron": "quadrilateral",
}

# Files number corners round each quadrilateral, and Basix row by row.
_ROUND = {"quadrilateral": (0, 1, 3, 2), "hexahedron": (0, 1, 3, 2, 4, 5, 7, 6), "pyramid": (0, 1, 3, 2, 4)}
_COMMON = {"point": "", "interval": "01", "triangle": "01 12 02", "quadrilateral": "01 12 23 03 0123"}
_HIGHER_NODES = {
    "gmsh": _COMMON
    | {
        "tetrahedron": "01 12 02 03 23 13",
        "hexahedron": "01 03 04 12 15 23 26 37 45 47 56 67 0123 0145 0347 1256 2367 4567 01234567",
        "wedge": "01 02 03 12 14 25 34 35 45 0134 0235 1245",
        "pyramid": "01 03 04 12 14 23 24 34 0123",
    },
    "vtk": _COMMON  # also XDMF
    | {
        "tetrahedron": "01 12 02 03 13 23",
        "hexahedron": "01 12 23 03 45 56 67 47 04 15 26 37 0347 1256 0145 2367 0123 4567 01234567",
        "wedge": "01 12 02 34 45 35 03 14 25 0134 1245 0235",
        "pyramid": "01 12 23 03 04 14 24 34 0123",
    },
}
_HIGHER_NODES["med"] = _HIGHER_NODES["vtk"] | {
    "hexahedron": "01 12 23 03 45 56 67 47 04 15 26 37 0123 0145 1256 2367 0347 4567 01234567"
}
_HIGHER_NODES["abaqus"] = _HIGHER_NODES["vtk"] | {
    "hexahedron": "01 12 23 03 45 56 67 47 04 15 26 37 01234567 0123 4567 0145 1256 2367 0347"
}
_HIGHER_NODES["exodus"] = _HIGHER_NODES["vtk"] | {  # also Nastran
    "hexahedron": "01 12 23 03 04 15 26 37 45 56 67 47 01234567 0123 4567 0347 1256 0145 2367",
    "wedge": "01 12 02 03 14 25 34 45 35 0134 1245 0235",
}
# I-DEAS goes round each ring of a second-order cell, so its corners do not come first.
_IDEAS_NODES = {
    "interval": "0 01 1",
    "triangle": "0 01 1 12 2 02",
    "quadrilateral": "0 01 1 12 2 23 3 03 0123",
    "tetrahedron": "0 01 1 12 2 02 03 13 23 3",
    "hexahedron": "0 01 1 12 2 23 3 03 04 15 26 37 4 45 5 56 6 67 7 47",
    "wedge": "0 01 1 12 2 02 03 14 25 3 34 4 45 5 35",
    "pyramid": "0 01 1 12 2 23 3 03 04 14 24 34 4",
}

GMSH_TYPES = {
    15: ("point", 1), 1: ("interval", 2), 8: ("interval", 3), 2: ("triangle", 3), 9: ("triangle", 6),
    3: ("quadrilateral", 4), 16: ("quadrilateral", 8), 10: ("quadrilateral", 9),
    4: ("tetrahedron", 4), 11: ("tetrahedron", 10), 5: ("hexahedron", 8), 17: ("hexahedron", 20),
    12: ("hexahedron", 27), 6: ("wedge", 6), 18: ("wedge", 15), 13: ("wedge", 18),
    7: ("pyramid", 5), 19: ("pyramid", 13), 14: ("pyramid", 14),
}  # fmt: skip


def our_corners(shape: str) -> Corners:
    """Our number for each corner as files number them."""
    return _ROUND.get(shape, tuple(range(SHAPES[shape].corners)))


@cache
def node_order(convention: str, shape: str, count: int) -> list[int]:
    """The columns to take from a file's cells of `count` nodes, to put them in our order."""
    corner = our_corners(shape)
    theirs: list[Corners] = [(i,) for i in range(len(corner))]
    if count > len(corner) and convention == "ideas":
        theirs = list(_rows(_IDEAS_NODES[shape]))
    elif count > len(corner):
        theirs += _rows(_HIGHER_NODES[convention][shape])
    in_our_corners = [tuple(sorted(corner[i] for i in node)) for node in theirs]
    return [in_our_corners.index(node) for node in SHAPES[shape].nodes[:count]]


def reordered(nodes: np.ndarray, convention: str, shape: str) -> np.ndarray:
    """A file's cells in our node order."""
    order = node_order(convention, shape, nodes.shape[1])
    return nodes if order == sorted(order) else nodes[:, order]


def is_ready(shape: str, count: int) -> bool:
    """Whether DOLFINx takes such cells as they are."""
    return shape in FACET_SHAPE and count in (SHAPES[shape].corners, len(SHAPES[shape].nodes))
