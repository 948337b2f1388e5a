"""Give bodies their own nodes along their joints, so that the temperature can jump there."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, overload

from mpi4py import MPI

import numpy as np
from dolfinx import fem
from dolfinx.mesh import GhostMode, Mesh, MeshTags
from numpy import ndarray

from tcc_fem.core.mesh.building import build_mesh
from tcc_fem.core.mesh.carrying import carry_function, carry_tags
from tcc_fem.core.mesh.ghosting import build_ghosted_mesh
from tcc_fem.core.mesh.lineage import fits, remember_parent
from tcc_fem.core.mesh.part import MeshPart
from tcc_fem.core.mesh.skin import (
    OUTSIDE,
    Skin,
    facet_numbers,
    on_facets,
    remember_old_facets,
    require_bodies,
)
from tcc_fem.core.parallel.exchange import Meeting, Ownership, anywhere
from tcc_fem.errors import InputError


class SplitMap:
    """From a mesh to the one that `split_mesh` made of it. Every method is collective.

    Attributes:
        parent: The mesh that was split.
        mesh: The new mesh.
        parent_cells: For each cell that this rank owns in the new mesh, its local number in the parent.
    """

    def __init__(self, parent: Mesh, mesh: Mesh, parent_cells: ndarray) -> None:
        self.parent = parent
        self.mesh = mesh
        self.parent_cells = parent_cells

    def function(self, function: fem.Function, space: fem.FunctionSpace | None = None) -> fem.Function:
        """A function of the parent on the new mesh, with the same values in every cell.

        Args:
            function: Of any element.
            space: The new function's space, if you have made it already. It must have the same element.

        Returns:
            A new function, with the same name.
        """
        if not isinstance(function, fem.Function) or function.function_space.mesh.topology is not self.parent.topology:
            raise InputError("Give a Function on the mesh that was split. For tags, call tags().")
        element = function.function_space.ufl_element()
        if space is None:
            space = fem.functionspace(self.mesh, element)
        elif space.mesh.topology is not self.mesh.topology or space.ufl_element() != element or len(space.component()):
            raise InputError("space must be a whole space on the new mesh, with the function's element. Leave it out.")
        result = fem.Function(space, name=function.name, dtype=function.dtype)
        carry_function(function, result, self.parent_cells)
        return result

    def tags(self, tags: MeshTags) -> MeshTags:
        """Tags of the parent on the new mesh.

        Args:
            tags: Of cells, facets, edges or vertices. One that lies on a joint is tagged on both its sides.

        Returns:
            New tags, with the same name.
        """
        if not isinstance(tags, MeshTags) or not fits(self.parent, tags):
            raise InputError("Give MeshTags of the mesh that was split. For a Function, call function().")
        return carry_tags(self.parent, tags, self.mesh, self.parent_cells)


@overload
def split_mesh(
    mesh: Mesh,
    cell_tags: MeshTags,
    facet_tags: MeshTags | None = None,
    *,
    between: Sequence[tuple[int, int]],
    faces: Sequence[int] | None = None,
    ghost_mode: GhostMode = GhostMode.none,
    return_map: Literal[False] = False,
) -> tuple[Mesh, MeshTags, MeshTags | None]: ...


@overload
def split_mesh(
    mesh: Mesh,
    cell_tags: MeshTags,
    facet_tags: MeshTags | None = None,
    *,
    between: Sequence[tuple[int, int]],
    faces: Sequence[int] | None = None,
    ghost_mode: GhostMode = GhostMode.none,
    return_map: Literal[True],
) -> tuple[Mesh, MeshTags, MeshTags | None, SplitMap]: ...


def split_mesh(
    mesh: Mesh,
    cell_tags: MeshTags,
    facet_tags: MeshTags | None = None,
    *,
    between: Sequence[tuple[int, int]],
    faces: Sequence[int] | None = None,
    ghost_mode: GhostMode = GhostMode.none,
    return_map: bool = False,
) -> tuple[Mesh, MeshTags, MeshTags | None] | tuple[Mesh, MeshTags, MeshTags | None, SplitMap]:
    """Split a mesh whose bodies share nodes. Collective.

    Bodies stay bonded wherever they share a facet that is not part of a joint. Cells keep their rank
    and their `original_cell_index`.

    Args:
        mesh: The mesh, which is left as it is.
        cell_tags: The body of each cell.
        facet_tags: Tags to carry over. A tagged facet on a joint is tagged on both its sides.
        between: The pairs of bodies that meet in a joint.
        faces: Values of `facet_tags`. If given, only these facets are split.
        ghost_mode: `GhostMode.shared_facet` gives the ghost cells that `dS` needs in parallel, and takes longer.
        return_map: Also return a `SplitMap`, which carries other functions and tags across.

    Returns:
        The new mesh, cell tags and facet tags; and the map, if it is asked for.
    """
    if ghost_mode not in (GhostMode.none, GhostMode.shared_facet):
        raise InputError(f"ghost_mode={ghost_mode!r} must be dolfinx.mesh.GhostMode.none or GhostMode.shared_facet.")
    pairs = np.array(between, dtype=np.int64)
    if pairs.size % 2 or (pairs.reshape(-1, 2)[:, 0] == pairs.reshape(-1, 2)[:, 1]).any():
        raise InputError(f"between={between} must list pairs of different cell tags, such as [(1, 2)].")
    pairs = pairs.reshape(-1, 2)
    if facet_tags is not None and facet_tags.dim != mesh.topology.dim - 1:
        raise InputError(f"facet_tags marks entities of dimension {facet_tags.dim}. Give the tags of the facets.")
    if facet_tags is not None and not fits(mesh, facet_tags):
        raise InputError("facet_tags belongs to another mesh. After split_mesh, use the tags that it returns.")
    part = MeshPart.of(mesh, cell_tags)
    require_bodies(mesh.comm, part.tags, tuple(np.unique(pairs).tolist()))
    skin = part.skin()
    is_joint = joins(skin.bodies, skin.neighbours, pairs)
    if faces is not None:
        if facet_tags is None:
            raise InputError("faces= names values of facet_tags, so facet_tags must be given too.")
        named = np.isin(facet_numbers(mesh), facet_tags.indices[np.isin(facet_tags.values, faces)])
        is_joint &= named[tuple(skin.facets.T)]
    build = build_ghosted_mesh if ghost_mode == GhostMode.shared_facet and mesh.comm.size > 1 else build_mesh
    new_mesh, new_cell_tags, order = build(split_part(part, skin, pairs, is_joint))
    remember_parent(new_mesh, mesh, order)
    remember_old_facets(new_mesh, mesh, skin, order)
    new_facet_tags = None if facet_tags is None else carry_tags(mesh, facet_tags, new_mesh, order)
    if return_map:
        return new_mesh, new_cell_tags, new_facet_tags, SplitMap(mesh, new_mesh, order)
    return new_mesh, new_cell_tags, new_facet_tags


def joins(first: ndarray, second: ndarray, pairs: ndarray) -> ndarray:
    """Where two arrays of body tags form one of the pairs, in either order."""
    return np.isin(_key(first, second), _key(*np.concatenate([pairs, pairs[:, ::-1]]).T))


def split_part(part: MeshPart, skin: Skin, pairs: ndarray, is_joint: ndarray) -> MeshPart:
    """Copy each node at which a pair of bodies meets, once for each bonded group of bodies there.

    `is_joint` marks the skin's joint facets; a facet marked on one side is split on both. Collective.
    """
    comm = part.comm
    shared = np.flatnonzero(skin.neighbours != OUTSIDE)
    if not anywhere(comm, len(shared) > 0):
        return part
    corners = np.sort(part.nodes[on_facets(part.cells, skin.facets[shared], part.cell)], axis=1)
    bonded = shared[~Meeting(comm, corners).share(np.maximum, is_joint[shared])]

    # A cell can touch a joint whose facets are all on other ranks, so the rank's own border takes part too.
    border = part.border.facets
    facets = np.concatenate([skin.facets[bonded], border])
    local = on_facets(part.cells, facets, part.cell, part.order).astype(np.int64)
    bodies = np.broadcast_to(part.tags[facets[:, :1]], local.shape).ravel()
    partners = np.concatenate([skin.neighbours[bonded], part.tags[border[:, 0]]]).repeat(local.shape[1])
    meeting = Meeting(comm, np.column_stack([part.nodes[local.ravel()], bodies]))
    nodes_here, bodies_here = meeting.keys[meeting.first].T
    leaders = _bonded_groups(nodes_here, bodies_here, pairs, meeting.groups, meeting.route.send(partners))

    is_copy = nodes_here[leaders] == np.append(-1, nodes_here)[leaders]  # the first group keeps the node
    is_new = is_copy & (leaders == np.arange(len(leaders)))
    first_free = comm.allreduce(int(part.nodes.max(initial=-1)), MPI.MAX) + 1 + Ownership.of(comm, is_new.sum()).start
    numbers = meeting.tell(np.where(is_copy, (first_free + np.cumsum(is_new) - 1)[leaders], -1))
    copied = numbers >= 0
    return _with_copies(part, local.ravel()[copied], bodies[copied], numbers[copied])


def _key(first: ndarray, second: ndarray) -> ndarray:
    return (first.astype(np.int64) << 32) + second


def _bonded_groups(nodes: ndarray, bodies: ndarray, pairs: ndarray, entries: ndarray, partners: ndarray) -> ndarray:
    """For each (node, body), sorted, the first entry that it stays bonded to.

    Entry `entries[i]` shares a bonded facet with body `partners[i]`.
    """
    _, firsts, places = np.unique(nodes, return_index=True, return_inverse=True)
    has_joint = np.zeros(len(firsts), bool)
    for shift in range(1, np.bincount(places).max(initial=0)):
        meet = (places[shift:] == places[:-shift]) & joins(bodies[shift:], bodies[:-shift], pairs)
        has_joint[places[shift:][meet]] = True
    leaders = np.where(has_joint[places], np.arange(len(nodes)), firsts[places])
    others = np.searchsorted(_key(places, bodies), _key(places[entries], partners))
    while (leaders[entries] != leaders[others]).any():
        np.minimum.at(leaders, entries, leaders[others])
    return leaders


def _with_copies(part: MeshPart, local: ndarray, bodies: ndarray, numbers: ndarray) -> MeshPart:
    """The part in which the cells of `bodies[i]` use a new node `numbers[i]` in place of node `local[i]`."""
    if len(local) == 0:
        return part
    new_nodes, firsts, copies = np.unique(numbers, return_index=True, return_inverse=True)
    keys, entries = np.unique(_key(local, bodies), return_index=True)
    has_copy = np.zeros(len(part.nodes), bool)
    has_copy[local] = True
    rows, columns = np.nonzero(has_copy[part.cells])
    wanted = _key(part.cells[rows, columns], part.tags[rows])
    found = np.searchsorted(keys, wanted).clip(max=len(keys) - 1)
    moves = keys[found] == wanted
    cells = part.cells.copy()
    cells[rows[moves], columns[moves]] = len(part.nodes) + copies[entries[found[moves]]]
    points = np.concatenate([part.points, part.points[local[firsts]]])
    return replace(part, points=points, nodes=np.concatenate([part.nodes, new_nodes]), cells=cells)
