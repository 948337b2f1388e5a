"""Exchanges count rows, not numbers, since Open MPI's counts have 32 bits."""

from mpi4py import MPI

import numpy as np
import pytest

from tcc_fem.core.parallel.exchange import Route, _row_type


@pytest.mark.parametrize("shape", [(), (0,), (3,), (2, 5)])
@pytest.mark.parametrize("dtype", [bool, np.int32, np.float64])
def test_rows_of_any_shape_go_and_come_back(shape, dtype):
    comm = MPI.COMM_WORLD
    random = np.random.default_rng(comm.rank)
    count = 7 * (comm.rank != 1)
    rows = random.integers(0, 3, (count, *shape)).astype(dtype)
    route = Route(comm, random.integers(0, comm.size, count))
    received = route.send(rows)
    assert comm.allreduce(received.sum()) == comm.allreduce(rows.sum())
    np.testing.assert_array_equal(route.reply(received), rows)


def test_a_row_is_one_item():
    assert _row_type(np.empty((0, 1000, 1000))).size == 8e6
