"""From what a reader found to `MeshData`: one cell type, in metres, checked."""

import numpy as np

from tcc_fem.errors import InputError
from tcc_fem.io.meshes.convert import completed, has_collapsed_cells, simplices, triangles
from tcc_fem.io.meshes.data import Block, RawMesh
from tcc_fem.io.meshes.groups import number_groups
from tcc_fem.io.meshes.numbering import joined, may_repeat, row_numbers
from tcc_fem.io.meshes.plane import plane_axes, renamed_axes
from tcc_fem.io.meshes.shapes import FACET_SHAPE, SHAPES
from tcc_fem.model.mesh import MeshData

NO_CELLS = (
    "it has no surface or volume cells. Mesh it in 2D or 3D; in Gmsh, also put each body in a physical group, "
    "since only those are saved."
)


def assemble(raw: RawMesh, *, scale: float = 1.0, order: int | None = None) -> MeshData:
    """Convert a mesh, or a slab of one. `order=1` straightens second-order cells."""
    blocks = raw.blocks if raw.slab else [block for block in raw.blocks if len(block.nodes)]
    if not blocks:
        raise InputError(NO_CELLS)
    dim = SHAPES[blocks[0].shape].dim
    warnings = list(raw.warnings)
    points = _checked_points(raw, dim, warnings)
    if scale != 1.0:
        points = points * scale
    if order == 1:
        blocks = [Block(b.shape, b.nodes[:, : SHAPES[b.shape].corners], b.tags) for b in blocks]
    second_order = any(block.nodes.shape[1] > SHAPES[block.shape].corners for block in blocks)
    for block in blocks if second_order and not raw.slab else ():
        _refuse_misplaced_nodes(points, block)
    if second_order and any(block.nodes.shape[1] < len(SHAPES[block.shape].nodes) for block in blocks):
        points, blocks = completed(points, blocks)
    shapes = sorted({block.shape for block in blocks})
    split = len(shapes) > 1 or shapes[0] not in FACET_SHAPE or (not raw.slab and any(map(has_collapsed_cells, blocks)))
    if split:
        blocks = [simplices(block) for block in blocks]
        kinds = " and ".join(shapes) if shapes[0] not in FACET_SHAPE or len(shapes) > 1 else f"collapsed {shapes[0]}"
        warnings.append(f"The {kinds} cells were split into {'triangles' if dim == 2 else 'tetrahedra'}.")
    cell_type = blocks[0].shape
    faces = {name: _facets(name, parts, cell_type, split) for name, parts in raw.faces.items()}
    return MeshData(
        cell_type,
        2 if second_order else 1,
        np.ascontiguousarray(points, dtype=np.float64),
        np.ascontiguousarray(joined([block.nodes for block in blocks]), dtype=np.int64),
        np.ascontiguousarray(joined([block.tags for block in blocks]), dtype=np.int32),
        dict(raw.bodies),
        faces,
        number_groups(faces, raw.face_numbers),
        warnings,
        raw.axisymmetric,
        raw.curved and raw.curved.scaled(scale),
    )


def refuse_doubled_cells(raw: RawMesh) -> None:
    """Two cells on the same nodes would conduct twice."""
    names = {tag: name for name, tag in raw.bodies.items()}
    for shape in {block.shape for block in raw.blocks}:
        blocks = [block for block in raw.blocks if block.shape == shape]
        corners = joined([block.nodes[:, : SHAPES[shape].corners] for block in blocks])
        if not may_repeat(corners):
            continue
        numbers, first = row_numbers(corners)
        if len(first) < len(corners):
            tags = joined([block.tags for block in blocks])
            copy = np.flatnonzero(first[numbers] != np.arange(len(corners)))[0]
            owners = sorted({names[int(tags[copy])], names[int(tags[first[numbers[copy]]])]})
            raise InputError(
                f"{len(corners) - len(first)} cells are there twice, in {' and '.join(map(repr, owners))}. "
                "Remove the duplicate elements in the mesher."
            )


def _refuse_misplaced_nodes(points: np.ndarray, block: Block) -> None:
    """Converters often leave second-order nodes in the order of the format that they came from."""
    cells = points[block.nodes[:: max(len(block.nodes) // 500, 1)]]
    slack = 1e-6 * np.ptp(cells, axis=1).max(axis=1)
    misplaced = np.zeros(len(cells), dtype=bool)
    for node, between in enumerate(SHAPES[block.shape].nodes[: cells.shape[1]]):
        corners = cells[:, list(between)]
        centre = corners.mean(axis=1, keepdims=True)
        reach = np.linalg.norm(corners - centre, axis=2).max(axis=1)
        misplaced |= np.linalg.norm(cells[:, node] - centre[:, 0], axis=1) > 0.9 * reach + slack
    if misplaced.mean() > 0.5:
        raise InputError(
            f"the second-order nodes of its {block.shape} cells are not in the order that its format sets. "
            "Give the file from which it was converted, or set order = 1 under [mesh]."
        )


def _checked_points(raw: RawMesh, dim: int, warnings: list[str]) -> np.ndarray:
    points = raw.points
    if points.shape[1] < dim:
        raise InputError(f"its cells are {dim}D but its nodes have {points.shape[1]} coordinates. Export it again.")
    if points.size and not (points.min() > -1e100 and points.max() < 1e100):
        raise InputError("a node's coordinate is NaN or infinite. Mend the mesh and export it again.")
    if points.shape[1] == dim:
        return points
    used = points
    if len(points) and np.ptp(points[:, 2]) > 0:
        if not raw.slab:  # a construction point may lie off the plane
            used = points[np.unique(joined([block.nodes.ravel() for block in raw.blocks]))]
        if (axes := plane_axes(used)) is None:
            raise InputError(
                "it has only surface cells, and they do not lie in a plane of constant x, y or z. Shells are not read. "
                "For a 3D model, mesh the volumes; in Gmsh, also put each in a Physical Volume."
            )
        warnings += renamed_axes(axes)
        return points[:, axes[:2]]
    return points[:, :2]


def _facets(name: str, parts: list[np.ndarray], cell_type: str, split: bool) -> np.ndarray:
    corners = SHAPES[FACET_SHAPE[cell_type]].corners
    if split and corners == 3:
        parts = [triangles(part) if part.shape[1] == 4 else part for part in parts]
    elif split:
        parts = [part[part[:, 0] != part[:, 1]] for part in parts]
    parts = [part for part in parts if len(part)]
    if any(part.shape[1] != corners for part in parts):
        raise InputError(f"the group '{name}' has faces that no {cell_type} can have. Mesh faces and bodies together.")
    return np.ascontiguousarray(joined(parts, corners), dtype=np.int64)
