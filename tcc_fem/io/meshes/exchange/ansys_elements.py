"""The shapes of ANSYS's elements. It writes wedges, pyramids and tetrahedra as bricks with nodes repeated."""

from collections.abc import Mapping

import numpy as np

from tcc_fem.errors import InputError
from tcc_fem.io.meshes.exchange.labelled import Batch
from tcc_fem.io.meshes.shapes import SHAPES, our_corners, reordered

_BRICKS = {5, 30, 45, 46, 62, 64, 65, 69, 70, 80, 90, 95, 96, 97, 117, 120, 122, 164, 185, 186, 190, 191, 215, 216,
           220, 225, 226, 231, 236, 239, 278, 279}  # fmt: skip
_TETRAHEDRA = {72, 87, 92, 98, 119, 123, 168, 187, 217, 221, 227, 232, 237, 240, 285, 291}
_PLANES = {2, 13, 35, 42, 53, 55, 67, 77, 82, 121, 182, 183, 212, 213, 222, 223, 230, 233, 238, 292, 293}
_HARMONIC = {25, 75, 78, 83}
_SHELLS = {28, 41, 43, 57, 63, 91, 93, 99, 131, 132, 143, 157, 163, 181, 281}
_BEAMS = {1, 3, 4, 8, 10, 16, 23, 24, 32, 33, 44, 51, 54, 61, 68, 116, 180, 188, 189, 208, 209, 288, 289, 290}
# Springs, masses, links for convection and radiation, contact, pretension and constraints.
_LINKS = {7, 11, 12, 14, 21, 31, 34, 37, 39, 40, 50, 52, 71, 156, *range(169, 180), 184, 201, 214, 250, 251, 252}
_MESH_ONLY = 200
_MESH_ONLY_SHAPES = (
    4 * ["interval"] + 2 * ["triangle"] + 2 * ["quadrilateral"] + 2 * ["tetrahedron"] + 2 * ["hexahedron"]
)
_SECOND_ORDER = {"interval": 2, "triangle": 6, "quadrilateral": 8, "tetrahedron": 10, "hexahedron": 20}
# For each corner of a brick or a quadrilateral, the corner of the simpler shape that it stands for.
_COLLAPSED = {
    "hexahedron": [("tetrahedron", "01223333"), ("pyramid", "01234444"), ("wedge", "01223455")],
    "quadrilateral": [("triangle", "0122")],
}


def batches_of(
    number: int, options: Mapping[int, int], labels: np.ndarray, nodes: np.ndarray, materials: np.ndarray
) -> list[Batch]:
    """Elements such as SOLID70, whose `number` is 70, with their key options. None if they have no volume."""
    count = nodes.shape[1]
    if number in _LINKS:
        return []
    if number in _BRICKS:
        shape = "hexahedron"
    elif number in _TETRAHEDRA:
        shape = "hexahedron" if count == 8 and (nodes[:, 4] == nodes[:, 7]).all() else "tetrahedron"
    elif number in _PLANES | _HARMONIC | _SHELLS:
        shape = "triangle" if count in (3, 6) else "quadrilateral"
    elif number in (152, 154):
        shape = "quadrilateral"
        nodes = nodes[:, :4]
        materials = np.zeros_like(materials)
    elif number in _BEAMS or number in (151, 153):
        shape = "interval"
        materials = materials * (number in _BEAMS)
    elif number == _MESH_ONLY and options.get(1, 0) < len(_MESH_ONLY_SHAPES):
        shape = _MESH_ONLY_SHAPES[options.get(1, 0)]
    else:
        raise InputError(
            f"it has elements of ANSYS type {number}, which are not read. Use solid or plane elements, "
            "such as SOLID70, 87, 90, 185, 186, 187, 278, 279 and 291, or PLANE55, 77, 182 and 183."
        )
    width = SHAPES[shape].corners if nodes.shape[1] <= SHAPES[shape].corners else _SECOND_ORDER[shape]
    nodes = np.pad(nodes[:, :width], ((0, 0), (0, max(width - nodes.shape[1], 0))))
    is_round = number in _HARMONIC or (number in _PLANES and options.get(3) == 1)
    nodes = reordered(nodes, "vtk", shape)
    return _uncollapsed(Batch(f"type {number}", shape, labels, nodes, materials, number in _SHELLS | _BEAMS, is_round))


def _uncollapsed(batch: Batch) -> list[Batch]:
    found = []
    layout = SHAPES[batch.shape].nodes[: batch.nodes.shape[1]]
    for shape, pattern in _COLLAPSED.get(batch.shape, []):
        stands_for = {our_corners(batch.shape)[i]: our_corners(shape)[int(digit)] for i, digit in enumerate(pattern)}
        becomes = [tuple(sorted({stands_for[corner] for corner in node})) for node in layout]
        columns = [becomes.index(node) for node in SHAPES[shape].nodes if node in becomes]
        corners = [columns[stands_for[corner]] for corner in range(len(pattern))]
        fits = (batch.nodes[:, : len(pattern)] == batch.nodes[:, corners]).all(axis=1)
        simpler = batch.only(fits)
        found.append(simpler._replace(shape=shape, nodes=simpler.nodes[:, columns]))
        batch = batch.only(~fits)
    return [*found, batch]
