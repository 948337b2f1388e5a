"""How cells are shared between ranks. The expected values are counts of the grid's own cells and nodes."""

from dataclasses import replace

from mpi4py import MPI

import numpy as np
import pytest
from cases import analysis, at, mesh_data, solids
from grids import CELLS, box, stack

from tcc_fem.solver.domain.partition import distribute

COMM = MPI.COMM_WORLD


def gathered(values):
    return np.concatenate(COMM.allgather(values))


@pytest.mark.parametrize("cell", CELLS)
@pytest.mark.parametrize("joints", [None, [[1, 2]], [[2, 3], [1, 2]], [[1, 9]]])
def test_every_cell_arrives_once_and_whole(cell, joints):
    grid = stack(cell, [3, 1, 4]).shaken(0.01)
    part = distribute(mesh_data(grid, "abc"), COMM, joints and np.array(joints))
    assert sorted(gathered(part.origins)) == list(range(len(grid.cells)))
    assert (part.nodes[part.cells] == grid.cells[part.origins]).all()
    assert (part.points == grid.points[part.nodes]).all()
    assert (part.tags == grid.tags[part.origins]).all()


def test_nodes_that_no_cell_uses_do_not_count():
    grid = box("triangle", [0, 0], [1, 1], 100).shaken(0.002)
    grid = replace(grid, points=np.vstack([grid.points, grid.points + 5]))
    counts = COMM.allgather(len(distribute(mesh_data(grid, "a"), COMM).cells))
    assert max(counts) < 1.1 * len(grid.cells) / COMM.size


def test_ranks_share_the_unknowns_and_a_flat_joint():
    tables = solids(a={"conductivity": 20}, b={"conductivity": 60})
    tables |= {"interfaces": {"joint": {"between": ["a", "b"], "conductance": 5000}}}
    tables |= {"boundaries": {"end": at(0, temperature="300 K")}}
    domain = analysis(stack("triangle", [100, 80]).shaken(0.002).mapped(flatten_joint), tables).domain
    assert np.diff(domain.ownership.starts).max() < 1.02 * domain.ownership.size / COMM.size
    facets = COMM.allgather(len(domain.contacts["joint"].pairing.slave.face))
    assert sum(facets) == 100
    assert max(facets) <= (100 if COMM.size == 1 else 62)


def flatten_joint(x):
    return np.where(np.abs(x[0] - 1) < 0.003, 1.0, x[0]), x[1]


def test_a_long_bar_is_cut_where_it_is_thin():
    grid = box("triangle", [0, 0], [20, 1], [200, 10], 1) + box("triangle", [20, 0], [40, 1], [200, 10], 2)
    part = distribute(mesh_data(grid, "ab"), COMM, np.array([[1, 2]]))
    assert len(gathered(part.nodes)) <= len(grid.points) + 11 * (COMM.size - 1)
