"""A DOLFINx mesh with ghost cells, from each rank's part of it."""

from mpi4py import MPI

import numpy as np
from dolfinx.mesh import Mesh, MeshTags, meshtags
from numpy import ndarray

from tcc_fem.core.mesh import native
from tcc_fem.core.mesh.part import MeshPart
from tcc_fem.core.mesh.skin import UNTAGGED, on_facets, owned_cell_count
from tcc_fem.core.parallel.exchange import Meeting, Ownership, Window, anywhere


def build_ghosted_mesh(part: MeshPart) -> tuple[Mesh, MeshTags, ndarray]:
    """As `build_mesh`, but each rank also has the cells that share a facet with its own. Collective."""
    comm = part.comm
    slots = Ownership.of(comm, len(part.cells))
    to_slots = Window(slots, _places(part, slots))
    nodes = _evenly(comm, comm.allreduce(int(part.nodes.max(initial=-1)), MPI.MAX) + 1)
    mesh = native.mesh_on_ranks(
        comm,
        part.cell,
        part.order,
        cells=_placed(to_slots, slots, part.nodes[part.cells]),
        points=_placed(Window(nodes, part.nodes), nodes, part.points),
        ranks=_placed(to_slots, slots, _ranks(part)),
    )
    of_cells = _placed(to_slots, slots, np.column_stack([part.tags, np.arange(len(part.cells))]))
    tags, order = Window(slots, np.asarray(mesh.topology.original_cell_index)).read(of_cells).T
    tagged = np.flatnonzero(tags != UNTAGGED).astype(np.int32)
    cell_tags = meshtags(mesh, mesh.topology.dim, tagged, tags[tagged].astype(part.tags.dtype))
    return mesh, cell_tags, order[: owned_cell_count(mesh)].astype(np.int32)


def _places(part: MeshPart, slots: Ownership) -> ndarray:
    """Each cell's place in the input, which becomes its original index: the old one, unless those have gaps."""
    origins = part.origins.astype(np.int64)
    if not anywhere(part.comm, ((origins < 0) | (origins >= slots.size)).any()):
        counts = np.bincount(Window(slots, origins).wanted, minlength=slots.local_size)
        if not anywhere(part.comm, (counts != 1).any()):
            return origins
    return slots.start + np.arange(slots.local_size)


def _evenly(comm: MPI.Intracomm, size: int) -> Ownership:
    return Ownership(comm, size * np.arange(comm.size + 1) // comm.size)


def _placed(window: Window, ownership: Ownership, rows: ndarray) -> ndarray:
    """This rank's share of the array that has these rows at the window's indices."""
    result = np.zeros((ownership.local_size, *rows.shape[1:]), rows.dtype)
    result[window.wanted] = window.route.send(rows)
    return result


def _ranks(part: MeshPart) -> ndarray:
    """For each cell, its own rank and then each other rank that lies behind one of its facets, or −1."""
    comm = part.comm
    facets = part.border.facets
    meeting = Meeting(comm, np.sort(part.nodes[on_facets(part.cells, facets, part.cell)], axis=1))
    count, rank_sum = meeting.share(np.add, np.tile(np.array([1, comm.rank]), (len(facets), 1))).T
    behind = np.full((len(part.cells), 6), -1, np.int32)
    behind[tuple(facets.T)] = np.where((count == 2) & (rank_sum != 2 * comm.rank), rank_sum - comm.rank, -1)
    behind.sort(axis=1)
    behind[:, 1:][behind[:, 1:] == behind[:, :-1]] = -1
    return np.column_stack([np.full(len(behind), comm.rank, np.int32), behind])
