"""The coarse operators are SciPy's products, and the cycle converges quickly on cells of any shape."""

from mpi4py import MPI

import numpy as np
import pytest
import ufl
from dolfinx import fem
from grids import box, distribute, fixed, largest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

import tcc_fem
from tcc_fem.core.algebra import multigrid, sparse_kernels
from tcc_fem.core.algebra.row_blocks import RowBlock
from tcc_fem.core.parallel.exchange import Ownership

COMM = MPI.COMM_WORLD


def share(size, rng):
    """This rank's part of a range that is cut at random, so that some ranks get nothing."""
    ends = [0, *np.sort(rng.choice([0, size, *rng.integers(0, size, 3)], COMM.size - 1)), size]
    return slice(ends[COMM.rank], ends[COMM.rank + 1]), Ownership.of(COMM, int(np.diff(ends)[COMM.rank]))


def block_of(matrix, ownership):
    return RowBlock.of((matrix.indptr, matrix.indices, matrix.data), ownership)


@pytest.mark.parametrize("seed", range(20))
def test_the_coarse_operator_is_scipys_triple_product(seed):
    rng = np.random.default_rng(seed)
    A, P = (sparse.csr_array(rng.normal(size=s) * (rng.random(s) < 0.15)) for s in ((30, 30), (30, 9)))
    (rows, fine), (coarse_rows, coarse) = share(30, rng), share(9, rng)
    starts, columns, values = block_of(A[rows], fine).galerkin(block_of(P[rows], coarse)).to_petsc().getValuesCSR()
    found = sparse.csr_array((values, columns, starts), (coarse.local_size, 9))
    assert found.has_canonical_format
    assert largest(COMM, found.toarray() - (P.T @ A @ P).toarray()[coarse_rows]) < 1e-12


@pytest.mark.parametrize("seed", range(20))
def test_a_sum_is_scipys_but_keeps_entries_that_cancel(seed):
    rng = np.random.default_rng(seed)
    A, B = (
        sparse.csr_array(rng.choice([-1.0, 1.0], (30, 30)) * (rng.random((30, 30)) < p)) for p in rng.random(2) ** 3
    )
    (rows, ownership), loose = share(30, rng), B.tocoo()
    entries = tuple(each[COMM.rank :: COMM.size] for each in (loose.row, loose.col, loose.data))
    block = block_of(A[rows], ownership) + RowBlock.of_entries(entries, ownership)
    starts, columns, values = block.to_petsc().getValuesCSR()
    found = sparse.csr_array((values, columns, starts), (ownership.local_size, 30))
    assert block.matrix.has_canonical_format and found.has_canonical_format
    assert found.toarray().tolist() == (A + B)[rows].toarray().tolist()
    assert found.nnz == (abs(A) + abs(B))[rows].nnz


@settings(derandomize=True, max_examples=50, deadline=None)
@given(st.integers(0, 2**32), st.integers(1, 40))
def test_dropping_zeros_keeps_the_matrix_and_its_diagonal(seed, size):
    rng = np.random.default_rng(seed)
    matrix = sparse.csr_array(rng.random((size, size)))
    matrix.data *= rng.random(matrix.nnz) < 0.3
    expected = matrix.toarray()
    found = sparse_kernels.without_zeros(matrix)
    assert found.toarray().tolist() == expected.tolist()
    assert found.nnz == np.count_nonzero(expected + np.eye(size))


def test_a_triple_product_may_be_far_denser_than_its_factors():
    column, row = sparse.csr_array(np.arange(1.0, 41)[:, None]), sparse.csr_array(np.arange(2.0, 52)[None])
    found = sparse_kernels.triple_product(column, sparse.csr_array([[3.0]]), row)
    assert found.toarray().tolist() == (3 * column @ row).toarray().tolist()


@settings(derandomize=True, max_examples=50, deadline=None)
@given(st.integers(0, 2**32), st.integers(2, 60))
def test_a_uniform_field_stays_uniform_on_any_network(seed, size):
    rng = np.random.default_rng(seed)
    links = np.triu(10.0 ** rng.uniform(-6, 6, (size, size)) * (rng.random((size, size)) < 0.15), 1)
    matrix = sparse.csr_array(sparse.csgraph.laplacian(links + links.T))
    limits = 0.25 * sparse_kernels.survey_rows(matrix)[1]
    count, labels = sparse_kernels.aggregate(matrix, np.sqrt(limits), np.ones(size, bool))
    assert sorted(set(labels)) == list(range(count))
    smoothed = sparse_kernels.smooth_aggregates(matrix, limits, labels, count, 0.8)
    assert smoothed.sum(axis=1) == pytest.approx(1, abs=1e-9)


def iterations(cell, size, counts, degree=1):
    """Of a block between 300 and 400 K, whose exact temperature is linear."""
    domain, _ = distribute(box(cell, [0, 0, 0], size, counts))
    V = fem.functionspace(domain, ("Lagrange", degree))
    T, v = fem.Function(V), ufl.TestFunction(V)
    ends = [fixed(V, 300, lambda x: x[0] < 1e-9), fixed(V, 400, lambda x: x[0] > size[0] - 1e-9)]
    problem = tcc_fem.ContactProblem(ufl.dot(ufl.grad(T), ufl.grad(v)) * ufl.dx, T, ends, method="iterative")
    problem.solve()
    assert problem.convergence.preconditioner == "multigrid"
    assert largest(COMM, T.x.array - 300 - 100 * V.tabulate_dof_coordinates()[:, 0] / size[0]) < 1e-6
    return sum(problem.convergence.linear_iterations)


@pytest.mark.skipif(COMM.size > 2, reason="aggregates end at ranks' borders, and more ranks cut through the thickness")
@pytest.mark.parametrize(
    "cell, size, counts, degree",
    [
        ("tetrahedron", (1, 1, 0.01), 20, 1),
        ("tetrahedron", (1, 0.01, 0.01), 20, 1),
        ("tetrahedron", (1, 1, 0.01), 10, 2),
        ("hexahedron", (1, 1, 0.01), 20, 1),
        ("quadrilateral", (1, 0.01), 90, 1),
    ],
)
def test_flat_cells_take_at_most_three_times_the_iterations_of_cubes(cell, size, counts, degree):
    assert iterations(cell, size, counts, degree) <= 3 * iterations(cell, (1, 1, 1), counts, degree)


@pytest.mark.parametrize("counts, degree", [(20, 1), (10, 2)])
def test_multigrid_survives_ranks_that_cut_through_the_thickness(counts, degree):
    assert iterations("tetrahedron", (1, 1, 0.01), counts, degree) < 100


def test_gamg_takes_over_where_each_rank_has_few_rows(monkeypatch):
    usual = iterations("tetrahedron", (1, 1, 1), 24)
    monkeypatch.setattr(multigrid, "_COARSEST_A_RANK", 5000)
    assert iterations("tetrahedron", (1, 1, 1), 24) <= 2 * usual
