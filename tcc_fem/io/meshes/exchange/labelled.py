"""A mesh whose nodes and elements have numbers of the file's own choosing, as solvers' decks have it."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from tcc_fem.errors import InputError
from tcc_fem.io.meshes.assemble import NO_CELLS
from tcc_fem.io.meshes.data import RawMesh
from tcc_fem.io.meshes.groups import listing
from tcc_fem.io.meshes.numbering import Labels, distinct, joined, row_numbers
from tcc_fem.io.meshes.sets import SetMesh, by_value
from tcc_fem.io.meshes.shapes import SHAPES


class Batch(NamedTuple):
    """Elements of one kind.

    Attributes:
        kind: What the file calls them.
        nodes: Labels in our order. A node on an edge that is left out is 0.
        parts: The number of each one's property or material, or 0.
        conducts: Whether the file gives them a section, so that they are more than marks on a body.
    """

    kind: str
    shape: str
    labels: np.ndarray
    nodes: np.ndarray
    parts: np.ndarray
    conducts: bool = False
    axisymmetric: bool = False

    @property
    def dim(self) -> int:
        return SHAPES[self.shape].dim

    def only(self, rows: np.ndarray) -> "Batch":
        return self._replace(labels=self.labels[rows], nodes=self.nodes[rows], parts=self.parts[rows])


@dataclass
class LabelledMesh:
    """Sets hold labels, and may list more than exists.

    Attributes:
        left_out: The kinds of element that have no volume.
        sets_first: Whether a property that all cells have is only a writer's default, which any set overrules.
    """

    node_labels: np.ndarray
    points: np.ndarray
    batches: list[Batch] = field(default_factory=list)
    element_sets: dict[str, np.ndarray] = field(default_factory=dict)
    node_sets: dict[str, np.ndarray] = field(default_factory=dict)
    part_names: dict[int, str] = field(default_factory=dict)
    left_out: set[str] = field(default_factory=set)
    sets_first: bool = False
    warnings: list[str] = field(default_factory=list)

    def raw_mesh(self, wanted: Collection[str]) -> RawMesh:
        batches = [batch for batch in self.batches if len(batch.labels)]
        dim = max((batch.dim for batch in batches), default=0)
        if dim < 2:
            raise InputError(NO_CELLS)
        if not len(self.points):
            raise InputError("it has elements but no nodes. Export the whole mesh again.")
        kinds = {batch.axisymmetric for batch in batches if batch.dim == dim}
        if len(kinds) > 1:
            raise InputError("it mixes axisymmetric and plane elements. Use one kind.")
        nodes = Labels(self.node_labels)
        batches = [each for batch in batches for each in _with_positions(batch, nodes, dim)]
        batches = on_the_cells(batches, len(self.points), self.warnings)
        ends = _fill_edges(batches, len(self.points))
        mesh = SetMesh(np.concatenate([self.points, self.points[ends].mean(axis=1)]), warnings=self.warnings)
        mesh.elements = [(batch.shape, batch.nodes) for batch in batches]
        spelling = {name.upper(): name for name in wanted}  # these solvers ignore letter case, so a case may too
        exact = {*self.element_sets, *self.node_sets}
        spelling = {key: name for key, name in spelling.items() if name not in exact}
        elements = Labels(joined([batch.labels for batch in batches]), "element")
        for name, labels in self.element_sets.items():
            mesh.element_sets[spelling.get(name.upper(), name)] = distinct(elements.lookup(labels))
        for name, labels in self.node_sets.items():
            own = distinct(nodes.lookup(labels))
            if len(ends) and any(np.isin(b.nodes[:, SHAPES[b.shape].corners :], own).any() for b in batches):
                own = np.concatenate([own, len(self.points) + np.flatnonzero(np.isin(ends, own).all(axis=1))])
            mesh.node_sets[name] = own
        self._add_parts(mesh, batches, dim, wanted)
        if self.left_out:
            kinds_left = ", ".join(sorted(self.left_out)[:8])
            mesh.warnings.append(
                f"Its {kinds_left} elements have no volume, and are left out. Join bodies under [interfaces]."
            )
        raw = mesh.raw_mesh(wanted)
        raw.axisymmetric = kinds.pop()
        return raw

    def _add_parts(self, mesh: SetMesh, batches: list[Batch], dim: int, wanted: Collection[str]) -> None:
        """Each property is a group, unless named sets within it make up all of it: then those stand for it."""
        parts = joined([batch.parts for batch in batches])
        dims = np.repeat([batch.dim for batch in batches], [len(batch.parts) for batch in batches])
        named = dict(mesh.element_sets)
        for level, numbers in ((dim, mesh.numbers), (dim - 1, mesh.face_numbers)):
            within: dict[int, dict[str, np.ndarray]] = {}
            for name, members in named.items():
                members = members[dims[members] == level]
                if len(members) and not np.ptp(parts[members]):
                    within.setdefault(int(parts[members[0]]), {})[name] = members
            rows = np.flatnonzero(dims == level)
            for number, chosen in by_value(parts[rows]):
                sets = within.get(number, {})
                name = self.part_names.get(number, str(number))
                if not number or (self.sets_first and sets and len(chosen) == len(rows) and name not in wanted):
                    continue
                whole = [each for each in sets if len(sets[each]) == len(chosen)]
                pieces = _partition(sets, len(chosen)) or whole[:1]
                if pieces and not {name, str(number)} & set(wanted):
                    numbers.update(dict.fromkeys(whole[:1], number))
                    mesh.preferred.update(pieces if level == dim else ())
                    continue
                if (name in named and name not in whole) or name in numbers:
                    name = f"{name}_{number}"
                numbers[name] = number
                mesh.element_sets[name] = distinct(joined([mesh.element_sets.get(name, rows[:0]), rows[chosen]]))
                mesh.preferred.update([name] if level == dim else ())


def _partition(sets: dict[str, np.ndarray], count: int) -> list[str]:
    """The smallest of the sets, if they share out all `count` elements between them."""
    chosen = []
    taken = np.zeros(max((members[-1] for members in sets.values()), default=0) + 1, dtype=bool)
    for name in sorted(sets, key=lambda name: len(sets[name])):
        if not taken[sets[name]].any():
            taken[sets[name]] = True
            chosen.append(name)
    return chosen if taken.sum() == count else []


def _with_positions(batch: Batch, nodes: Labels, dim: int) -> list[Batch]:
    """Labels become positions, and -1 on an edge with no node. Elements with none there are of first order."""
    corners = SHAPES[batch.shape].corners
    labels = batch.nodes if batch.dim == dim else batch.nodes[:, :corners]
    absent = labels == 0
    absent[:, :corners] = False
    if (nodes.lookup(np.zeros(1, dtype=int)) < 0).all() and not labels[:, :corners].all():
        label = batch.labels[(labels[:, :corners] == 0).any(axis=1).argmax()]
        raise InputError(f"its {batch.kind} element {label} lacks a corner. Is the file cut short?")
    positions = nodes.find(np.where(absent, labels[:, :1], labels))
    positions[absent] = -1
    straight = absent[:, corners:].all(axis=1)
    first = batch._replace(nodes=positions[:, :corners]).only(straight)
    second = batch._replace(nodes=positions).only(~straight)
    edges = sum(len(node) <= 2 for node in SHAPES[batch.shape].nodes)
    if (second.nodes[:, edges:] < 0).any():
        second = second._replace(nodes=second.nodes[:, :edges])
    return [each for each in (first, second) if len(each.labels)]


def on_the_cells(batches: list[Batch], node_count: int, warnings: list[str]) -> list[Batch]:
    """The cells, and the shells and beams that lie on them and so can mark faces. Nodes are positions."""
    dim = max(batch.dim for batch in batches)
    used = np.zeros(node_count, dtype=bool)
    for batch in batches:
        if batch.dim == dim:
            used[batch.nodes[batch.nodes >= 0]] = True
    kept = []
    loose = set()
    conducting = set()
    for batch in batches:
        if batch.dim < dim:
            attached = used[batch.nodes[:, : SHAPES[batch.shape].corners]].all(axis=1)
            if not attached.all() and (batch.conducts or (batch.dim == 2 and batch.parts[~attached].any())):
                raise InputError(
                    f"it has {batch.kind} elements that lie on no body, such as element "
                    f"{batch.labels[attached.argmin()]}. Shells and beams are not read as parts of a model: "
                    "mesh those parts with solids, or export the mesh without them."
                )
            loose.update([] if attached.all() else [batch.kind])
            conducting.update([batch.kind] if batch.conducts else [])
            batch = batch.only(attached)
        kept.append(batch)
    if loose:
        warnings.append(f"Some of its {listing(sorted(loose))} elements lie on no body, and are left out.")
    if conducting:
        warnings.append(
            f"Its {listing(sorted(conducting))} elements have a section, but conduct no heat here: "
            "shells and beams only mark faces and edges."
        )
    return kept


def _fill_edges(batches: list[Batch], node_count: int) -> np.ndarray:
    """Give each edge with no node its neighbour's, or a new one. Returns the ends of the edges of the new ones."""
    if not any((batch.nodes < 0).any() for batch in batches):
        return np.empty((0, 2), dtype=np.int64)
    slots = [
        (batch.nodes, column, list(between))
        for batch in batches
        for column, between in enumerate(SHAPES[batch.shape].nodes[: batch.nodes.shape[1]])
        if len(between) == 2
    ]
    ends = np.concatenate([nodes[:, between] for nodes, _, between in slots])
    given = np.concatenate([nodes[:, column] for nodes, column, _ in slots])
    edge, first = row_numbers(ends)
    middle = np.full(len(first), -1)
    middle[edge[given >= 0]] = given[given >= 0]
    new = first[middle < 0]
    middle[middle < 0] = node_count + np.arange(len(new))
    complete = np.where(given >= 0, given, middle[edge])
    for nodes, column, _ in slots:
        nodes[:, column] = complete[: len(nodes)]
        complete = complete[len(nodes) :]
    return ends[new]


def spread(first: np.ndarray, last: np.ndarray, existing: np.ndarray) -> np.ndarray:
    """Those of the sorted labels `existing` that lie in any of the ranges, however wide these are."""
    starts = np.searchsorted(existing, first)
    ends = np.maximum(np.searchsorted(existing, last, side="right"), starts)
    order = np.argsort(starts)
    ends = np.maximum.accumulate(ends[order])
    starts = np.maximum(starts[order], np.concatenate([[0], ends])[:-1])
    sizes = ends - starts
    return existing[np.repeat(ends - np.cumsum(sizes), sizes) + np.arange(sizes.sum())]
