"""Gmsh's picture of a mesh, the same in a 4.1 file and in a live model: elements on entities, entities in groups."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np

from tcc_fem.errors import InputError
from tcc_fem.io.meshes.assemble import NO_CELLS
from tcc_fem.io.meshes.data import WHOLE, Block, RawMesh, Share
from tcc_fem.io.meshes.groups import choose_bodies
from tcc_fem.io.meshes.msh_groups import group_names, lost_groups
from tcc_fem.io.meshes.numbering import Labels, joined
from tcc_fem.io.meshes.shapes import GMSH_TYPES, SHAPES, is_ready, reordered

Key = tuple[int, int]  # dimension and tag
_CHUNK = 1 << 15  # cells renumbered at a time, so that they stay in the processor's cache


def element_type(code: int) -> tuple[str, int]:
    """The shape and node count of a Gmsh element type."""
    if code not in GMSH_TYPES:
        raise InputError(f"it has Gmsh elements of type {code}; only orders 1 and 2 are read. Mesh it with order 2.")
    return GMSH_TYPES[code]


@dataclass
class Entities:
    """Arrays here may be views of a mapped file: only the rows of one's own share are touched."""

    names: dict[Key, str] = field(default_factory=dict)  # of physical groups
    physical: dict[Key, list[int]] = field(default_factory=dict)  # the groups of each entity
    node_labels: list[np.ndarray] = field(default_factory=list)
    label_range: range = range(0)  # as the file's header gives it
    coordinates: list[np.ndarray] = field(default_factory=list)
    elements: list[tuple[int, str, np.ndarray]] = field(default_factory=list)  # entity tag, shape, node labels

    @property
    def dim(self) -> int:
        return max((SHAPES[shape].dim for _, shape, nodes in self.elements if len(nodes)), default=0)

    def of_dimension(self, dim: int) -> list[tuple[int, str, np.ndarray]]:
        return [each for each in self.elements if SHAPES[each[1]].dim == dim and len(each[2])]

    def needs_no_conversion(self) -> bool:
        """Whether ranks can read slabs without talking. Plane meshes are small, and are checked whole."""
        kinds = {(shape, nodes.shape[1]) for _, shape, nodes in self.of_dimension(3)}
        return len(kinds) == 1 and is_ready(*kinds.pop())

    def _memberships(self, dim: int) -> list[tuple[int, int]]:
        """The group's number and the entity's tag, for each entity with elements in each of its groups."""
        tags = {tag for tag, _, _ in self.of_dimension(dim)}
        return sorted({(abs(number), tag) for tag in tags for number in self.physical.get((dim, tag), [])})

    def groups(self, dim: int) -> tuple[dict[str, list[int]], dict[str, int]]:
        """The entities and the number of each group. With no physical groups, each entity is one."""
        tags = sorted({tag for tag, _, _ in self.of_dimension(dim)})
        members: dict[str, list[int]] = defaultdict(list)
        numbers: dict[str, int] = {}
        pairs = self._memberships(dim)
        names = group_names(self.names, dim, {number for number, _ in pairs})
        for number, tag in pairs:
            name = names[number]
            numbers.setdefault(name, number)
            members[name].append(tag)
        if not members:
            return {str(tag): [tag] for tag in tags}, {str(tag): tag for tag in tags}
        return {name: sorted(set(each)) for name, each in members.items()}, numbers

    def raw_mesh(self, wanted: Collection[str] = (), share: Share = WHOLE) -> RawMesh:
        dim = self.dim
        if dim < 2:
            raise InputError(NO_CELLS)
        points = joined(_shares(self.coordinates, share), 3, np.float64)
        raw = RawMesh(np.require(points, np.float64, ["C", "O", "W"]), [], {}, slab=share.size > 1)
        count = sum(map(len, self.node_labels))
        if raw.slab and not share.shuffled and len(self.label_range) == count:
            labels = Labels(self.label_range)
            own = self.label_range[share.of(count)]
            raw.shuffled = not np.array_equal(joined(_shares(self.node_labels, share)), np.arange(own.start, own.stop))
        else:
            labels = Labels(joined(self.node_labels))
        cells = self.of_dimension(dim)
        place = {tag: i for i, tag in enumerate(sorted({tag for tag, _, _ in cells}))}
        members, numbers = self.groups(dim)
        groups = {name: np.array([place[tag] for tag in tags]) for name, tags in members.items()}
        body, raw.bodies = choose_bodies(groups, len(place), raw.warnings, numbers=numbers, wanted=wanted)
        for shape, count in dict.fromkeys((shape, nodes.shape[1]) for _, shape, nodes in cells):
            alike = [(tag, nodes) for tag, other, nodes in cells if (other, nodes.shape[1]) == (shape, count)]
            parts = _shares([nodes for _, nodes in alike], share)
            tags = np.repeat(body[[place[tag] for tag, _ in alike]], [len(part) for part in parts])
            raw.blocks.append(Block(shape, _renumbered(parts, shape, labels), tags))

        facets = defaultdict(list)
        for tag, shape, nodes in self.of_dimension(dim - 1):
            facets[tag].append((shape, nodes[share.of(len(nodes)), : SHAPES[shape].corners]))
        members, raw.face_numbers = self.groups(dim - 1)
        for name, entities in members.items():
            raw.faces[name] = [_renumbered([nodes], shape, labels) for tag in entities for shape, nodes in facets[tag]]
        self._warn_of_missing_bodies(dim, set(place), raw.warnings)
        found = {each: {number for number, _ in self._memberships(each)} for each in (dim, dim - 1)}
        raw.warnings += lost_groups(self.names, dim, found)
        return raw

    def _warn_of_missing_bodies(self, dim: int, meshed: set[int], warnings: list[str]) -> None:
        kind = "Surface" if dim == 2 else "Volume"
        missing = [tag for other, tag in self.physical if other == dim and tag not in meshed]
        if empty := [tag for tag in missing if self.physical[dim, tag]]:
            raise InputError(f"{kind} {empty[0]} is in a physical group but has no cells. Mend it and mesh it again.")
        if missing:
            listed = ", ".join(map(str, missing[:10])) + (", …" if len(missing) > 10 else "")
            warnings.append(f"{kind} {listed} of the geometry is in no Physical {kind}, so it is not in the model.")


def _shares(arrays: list[np.ndarray], share: Share) -> list[np.ndarray]:
    """What is left of each array when their concatenation is cut to `share`."""
    rows = share.of(sum(map(len, arrays)))
    start = 0
    parts = []
    for array in arrays:
        parts.append(array[max(rows.start - start, 0) : max(rows.stop - start, 0)])
        start += len(array)
    return parts


def _renumbered(parts: list[np.ndarray], shape: str, labels: Labels) -> np.ndarray:
    cells = np.empty((sum(map(len, parts)), parts[0].shape[1]), dtype=np.int64)
    row = 0
    for part in parts:
        for start in range(0, len(part), _CHUNK):
            chunk = part[start : start + _CHUNK]
            cells[row : row + len(chunk)] = reordered(labels.find(chunk), "gmsh", shape)
            row += len(chunk)
    return cells
