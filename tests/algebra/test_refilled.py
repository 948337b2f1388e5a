"""Matrices that are filled in place, against SciPy's."""

from mpi4py import MPI

import numpy as np
import pytest
from scipy import sparse

from tcc_fem.core.algebra.linear import LinearSolver
from tcc_fem.core.algebra.matrices import Multiplier, assemble_entries
from tcc_fem.core.algebra.refilled import RefilledMatrix, WeightedSum
from tcc_fem.core.parallel.exchange import Ownership

COMM = MPI.COMM_WORLD
SIZE = 12
X = np.cos(np.arange(SIZE))


@pytest.fixture
def ownership():
    """Of several ranks, the last owns nothing."""
    shares = [*np.array_split(X, max(COMM.size - 1, 1)), []]
    return Ownership.of(COMM, len(shares[COMM.rank]))


def owned(ownership, values):
    return values[ownership.start :][: ownership.local_size]


def loose(pattern, seed):
    """A whole matrix, and this rank's share of its entries, which repeat and lie in any rank's rows."""
    rows, columns = np.hstack([np.random.default_rng(pattern).integers(SIZE, size=(2, 60)), [range(SIZE)] * 2])
    values = np.random.default_rng(seed).uniform(-1, 1, len(rows)) + 20 * (rows == columns)
    whole = sparse.csr_array((values, (rows, columns)))
    return whole, tuple(each[COMM.rank :: COMM.size] for each in (rows, columns, values))


def test_a_solver_follows_a_matrix_through_new_values_and_new_patterns(ownership):
    refilled = RefilledMatrix(ownership)
    solver = LinearSolver(ownership, 2)
    identities = []
    for seed, pattern in enumerate([0, 0, 1, 1]):
        whole, entries = loose(pattern, seed)
        matrix = refilled.of([entries])
        identities.append(matrix.getId())
        solver.set_operator(matrix, rebuild=True)
        assert solver.is_exact
        assert solver.precondition(owned(ownership, whole @ X)) == pytest.approx(owned(ownership, X), abs=1e-12)
    assert identities[0] == identities[1] != identities[2] == identities[3]
    solver.set_operator(refilled.of([loose(1, 9)[1]]))
    assert not solver.is_exact


def test_old_factors_are_freed(ownership):
    """Each of MUMPS's holds communicators, and MPICH has only enough for about 400."""
    refilled = RefilledMatrix(ownership)
    solver = LinearSolver(ownership, 2)
    whole, entries = loose(0, 0)
    for _ in range(600):
        solver.set_operator(refilled.of([entries]), rebuild=True)
        found = solver.precondition(owned(ownership, whole @ X))
    assert found == pytest.approx(owned(ownership, X), abs=1e-12)


def test_a_weighted_sum(ownership):
    wholes, entries = zip(*(loose(seed, seed) for seed in range(3)), strict=True)
    matrices = [assemble_entries(ownership, each) for each in entries]
    weighted = WeightedSum(ownership)
    for seed, chosen in enumerate([(0, 1), (0, 1), (2, 0)]):
        *factors, diagonal = np.random.default_rng(seed).normal(size=(4, SIZE))
        parts = [(matrices[i], owned(ownership, factors[i])) for i in chosen]
        found = Multiplier(ownership)(weighted(parts, owned(ownership, diagonal)), owned(ownership, X))
        expected = diagonal * X + sum(wholes[i] @ (factors[i] * X) for i in chosen)
        assert found == pytest.approx(owned(ownership, expected), abs=1e-11)
