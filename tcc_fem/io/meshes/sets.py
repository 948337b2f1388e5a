"""The picture of a mesh that most formats share: one list of elements, and named sets of elements and nodes."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field

import numpy as np

from tcc_fem.errors import InputError
from tcc_fem.io.meshes.assemble import NO_CELLS, refuse_doubled_cells
from tcc_fem.io.meshes.data import Block, RawMesh
from tcc_fem.io.meshes.groups import choose_bodies, listing
from tcc_fem.io.meshes.numbering import joined, row_numbers
from tcc_fem.io.meshes.shapes import SHAPES

Elements = list[tuple[str, np.ndarray]]  # shape, and node positions in our order


@dataclass
class SetMesh:
    """Elements are numbered through `elements` in order. Sets of cells become bodies, and sets of facets faces."""

    points: np.ndarray
    elements: Elements = field(default_factory=list)
    element_sets: dict[str, np.ndarray] = field(default_factory=dict)
    node_sets: dict[str, np.ndarray] = field(default_factory=dict)
    faces: dict[str, list[np.ndarray]] = field(default_factory=dict)
    numbers: dict[str, int] = field(default_factory=dict)
    face_numbers: dict[str, int] = field(default_factory=dict)
    preferred: set[str] = field(default_factory=set)  # sets that the file itself treats as bodies
    warnings: list[str] = field(default_factory=list)

    def members(self, chosen: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
        """The elements with the sorted numbers `chosen`, block by block."""
        start = 0
        for shape, nodes in self.elements:
            low, high = np.searchsorted(chosen, [start, start + len(nodes)])
            if high > low:
                yield shape, nodes[chosen[low:high] - start]
            start += len(nodes)

    def add_tags(self, values: np.ndarray) -> None:
        """Make a set, named by its number, of the elements with each value."""
        for value, chosen in by_value(values):
            self.element_sets[str(value)] = chosen
            self.numbers[str(value)] = self.face_numbers[str(value)] = value

    def raw_mesh(self, wanted: Collection[str] = ()) -> RawMesh:
        dim = max((SHAPES[shape].dim for shape, nodes in self.elements if len(nodes)), default=0)
        if dim < 2:
            raise InputError(NO_CELLS)
        for _, nodes in self.elements:
            check_node_numbers(nodes, len(self.points))
        dims = np.repeat([SHAPES[shape].dim for shape, _ in self.elements], [len(nodes) for _, nodes in self.elements])
        cell_number = np.cumsum(dims == dim) - 1
        groups = {name: cell_number[chosen[dims[chosen] == dim]] for name, chosen in self.element_sets.items()}
        count = int(cell_number[-1]) + 1
        if not any(map(len, groups.values())):
            groups = {"1": np.arange(count)}
        raw = RawMesh(self.points, [], {}, dict(self.faces), self.face_numbers, self.warnings)
        tags, raw.bodies = choose_bodies(
            groups, count, raw.warnings, numbers=self.numbers, wanted=wanted, preferred=self.preferred
        )
        for shape, nodes in self.elements:
            if SHAPES[shape].dim == dim and len(nodes):
                raw.blocks.append(Block(shape, _right_handed(shape, nodes, self.points), tags[: len(nodes)]))
                tags = tags[len(nodes) :]
        refuse_doubled_cells(raw)
        for name, chosen in self.element_sets.items():
            facets = self.members(chosen[dims[chosen] == dim - 1])
            if parts := [nodes[:, : SHAPES[shape].corners] for shape, nodes in facets]:
                raw.faces.setdefault(name, parts)
        self._add_node_sets(raw)
        return raw

    def _add_node_sets(self, raw: RawMesh) -> None:
        """A node set stands for the faces of bodies whose nodes are all in it."""
        candidates = {name: nodes for name, nodes in self.node_sets.items() if name not in raw.faces}
        used = np.zeros(len(self.points), dtype=bool)
        for block in raw.blocks:
            used[block.nodes] = True
        skins = None
        partial = []
        for name, nodes in candidates.items():
            inside = np.zeros(len(self.points), dtype=bool)
            inside[nodes] = True
            inside &= used
            if name in raw.bodies or (inside == used).all():
                continue
            skins = _skins(raw) if skins is None else skins
            # A set of corner nodes alone is taken at its word; otherwise the nodes on the edges decide too.
            on_edges = any(inside[skin[:, corners:]].any() for corners, skin in skins)
            parts = []
            covered = np.zeros_like(inside)
            for corners, skin in skins:
                chosen = skin[inside[skin if on_edges else skin[:, :corners]].all(axis=1)]
                covered[chosen] = True
                parts.append(chosen[:, :corners])
            if covered.any():
                raw.faces[name] = parts
                if (inside & ~covered).any():
                    partial.append(name)
        if partial:
            raw.warnings.append(
                f"Only the whole outer faces in node set {listing(partial)} are used, not its other nodes."
            )


def by_value(values: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    """Each value, with the sorted positions that have it."""
    order = np.argsort(values, kind="stable")
    for chosen in np.split(order, np.flatnonzero(np.diff(values[order])) + 1) if len(values) else ():
        yield int(values[chosen[0]]), chosen


def check_node_numbers(nodes: np.ndarray, count: int) -> None:
    if nodes.size and not 0 <= nodes.min() <= nodes.max() < count:
        raise InputError(f"a cell uses a node that is not among its {count} nodes. Export the whole mesh again.")


def free_faces(elements: Elements) -> list[tuple[int, np.ndarray]]:
    """The faces that only one of `elements` has, as their corner count and all their nodes, corners first."""
    found: dict[int, list[np.ndarray]] = {}
    for shape, nodes in elements:
        layout = SHAPES[shape].nodes[: nodes.shape[1]]
        for facet in SHAPES[shape].facets:
            columns = [i for i, node in enumerate(layout) if set(node) <= set(facet)]
            found.setdefault(len(facet), []).append(nodes[:, columns])
    free = []
    for corners, parts in found.items():
        numbers, _ = row_numbers(np.concatenate([part[:, :corners] for part in parts]))
        alone = np.split(np.bincount(numbers)[numbers] == 1, np.cumsum([len(part) for part in parts])[:-1])
        free += [(corners, part[mask]) for part, mask in zip(parts, alone, strict=True)]
    return free


def _skins(raw: RawMesh) -> list[tuple[int, np.ndarray]]:
    """The faces that bound each body. One between two bodies is listed once."""
    alike: dict[tuple[int, int], list[np.ndarray]] = {}
    for tag in raw.bodies.values():
        for corners, faces in free_faces([(block.shape, block.nodes[block.tags == tag]) for block in raw.blocks]):
            alike.setdefault((corners, faces.shape[1]), []).append(faces)
    skins = [(corners, joined(parts)) for (corners, _), parts in alike.items()]
    return [(corners, faces[row_numbers(faces[:, :corners])[1]]) for corners, faces in skins]


def _right_handed(shape: str, nodes: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Mirror a block whose format numbers cells the other way round. Single inverted cells stay, to be reported."""
    if SHAPES[shape].dim < 3 or points.shape[1] < 3:
        return nodes
    sample = nodes[:: max(len(nodes) // 500, 1), : SHAPES[shape].corners]
    reference = np.array(SHAPES[shape].coordinates, dtype=float)
    with np.errstate(all="ignore"):
        volumes = np.linalg.det(np.einsum("ka,ckb->cab", reference - reference.mean(axis=0), points[sample]))
    if 2 * (volumes < 0).sum() <= len(sample):
        return nodes
    positions = SHAPES[shape].node_positions().tolist()
    return nodes[:, [positions.index([y, x, z]) for x, y, z in positions[: nodes.shape[1]]]]
