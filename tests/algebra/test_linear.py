"""The linear solver against SciPy's factorisation, with each of its preconditioners."""

from mpi4py import MPI

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from petsc4py import PETSc
from scipy import sparse
from scipy.sparse.linalg import spsolve

from tcc_fem import ConvergenceError, InputError
from tcc_fem.core.algebra.cholesky import Cholesky
from tcc_fem.core.algebra.linear import LinearSolver
from tcc_fem.core.algebra.matrices import assemble_entries
from tcc_fem.core.algebra.preconditioners import DEFINITE, GENERAL, TRIED_RANKS, with_preconditioner
from tcc_fem.core.algebra.refilled import RefilledMatrix
from tcc_fem.core.parallel.exchange import Ownership

COMM = MPI.COMM_WORLD


def grid(flow=0.0, side=40):
    """Diffusion on a square, with upwind advection."""
    line = sparse.diags_array([-1 - flow, 2 + flow, -1], offsets=[-1, 0, 1], shape=(side, side), dtype=float)
    return sparse.csr_array(sparse.kronsum(line, line))


def distributed(matrix, block_size=1):
    """The ownership, the PETSc matrix and this rank's rows."""
    nodes = np.array_split(np.arange(matrix.shape[0] // block_size), COMM.size)[COMM.rank]
    ownership = Ownership.of(COMM, block_size * len(nodes))
    rows = slice(ownership.start, ownership.start + ownership.local_size)
    own = matrix[rows].tocoo()
    return ownership, assemble_entries(ownership, (own.row + ownership.start, own.col, own.data)), rows


def assert_solves(solver, matrix, rows, *, transpose=False):
    right_side = np.random.default_rng(0).normal(size=matrix.shape[0])
    expected = spsolve(sparse.csc_array(matrix.T if transpose else matrix), right_side)
    found = solver.solve(right_side[rows], rtol=1e-11, transpose=transpose)
    assert found == pytest.approx(expected[rows], abs=1e-8 * np.abs(expected).max())


@pytest.mark.parametrize(
    ("method", "flow", "kinds"),
    [
        ("direct", 0.0, ("lu", "mumps")),
        ("direct", 5.0, ("lu", "mumps")),
        ("iterative", 0.0, ("multigrid",)),
        ("iterative", 0.2, ("multigrid",)),
        ("iterative", 50.0, ("incomplete",)),
    ],
)
def test_solves_with_a_matrix_and_its_transpose(method, flow, kinds):
    matrix = grid(flow)
    ownership, operator, rows = distributed(matrix)
    solver = LinearSolver(ownership, 2, method)
    solver.set_operator(operator)
    for transpose in (False, True, True, False, True):
        assert_solves(solver, matrix, rows, transpose=transpose)
    assert solver.kind in kinds
    assert solver.setups == 1
    changed = matrix + 0.5 * sparse.eye_array(matrix.shape[0])
    solver.set_operator(distributed(changed)[1])
    assert_solves(solver, changed, rows, transpose=True)


@pytest.mark.parametrize(("method", "kind"), [("direct", "cholesky"), ("iterative", "gamg")])
def test_a_preconditioner_for_blocks_is_kept_until_the_values_drift(method, kind):
    matrix = sparse.csr_array(sparse.kron(grid(), [[2.0, 1.0], [1.0, 2.0]]))
    ownership, operator, rows = distributed(matrix, 2)
    modes = np.tile(np.eye(2), (ownership.local_size // 2, 1))
    solver = LinearSolver(ownership, 2, method, strategy=DEFINITE, block_size=2, near_null_space=lambda: modes)
    assert solver.is_direct == (method == "direct")
    solver.set_operator(operator)
    for factor, setups in ((1.0, 1), (1.5, 1), (10.0, 2)):
        operator.scale(factor)
        matrix = factor * matrix
        solver.update_operator()
        assert_solves(solver, matrix, rows)
        assert (solver.kind, solver.setups) == (kind, setups)
    assert operator.getBlockSize() == 2
    if method == "iterative":
        assert len(operator.getNearNullSpace().getVecs()) == 2


@pytest.mark.parametrize("flow", [0.0, 0.2])
def test_only_short_time_steps_do_without_multigrid(flow):
    conduction = grid(flow, side=30)
    ownership, _, rows = distributed(conduction)
    solver = LinearSolver(ownership, 2, "iterative")
    for rate, kind in ((100, "ilu"), (1, "ilu"), (0.9, "ilu"), (1e-3, "multigrid"), (0.2, "ilu"), (0, "multigrid")):
        matrix = conduction + rate * sparse.eye_array(conduction.shape[0])
        solver.rate = rate
        solver.set_operator(distributed(matrix)[1], basis=rate < 0.01)
        assert solver.kind == kind
        for _ in range(5 if rate == 0.9 else 1):  # later ones may start from earlier solutions
            assert_solves(solver, matrix, rows)
    assert_solves(solver, matrix, rows, transpose=True)


def test_guesses_from_one_length_of_step_do_not_spoil_the_next():
    conduction = grid(side=60)
    ownership, _, rows = distributed(conduction)
    solver = LinearSolver(ownership, 3)
    solution = np.cos(np.arange(conduction.shape[0]) / 500)
    for rate in (64, 32, 16, 8):
        matrix = conduction + rate * sparse.eye_array(conduction.shape[0])
        solver.rate = rate
        solver.set_operator(distributed(matrix)[1])
        for _ in range(5):
            right_side = rate * solution
            solution = np.concatenate(COMM.allgather(solver.solve(right_side[rows], rtol=1e-11)))
            assert np.abs(matrix @ solution - right_side).max() < 1e-9 * rate
            noise = np.random.default_rng(0).normal(size=ownership.local_size)
            solver.solve(1e-9 * noise, rtol=1e-3)
        assert solver.kind == "ilu"
    assert solver.setups == 4


@settings(max_examples=10, deadline=None, derandomize=True)
@given(rate=st.floats(0.2, 50), flow=st.floats(0, 1), waves=st.integers(0, 3), side=st.sampled_from([1, 12]))
def test_the_incomplete_factors_never_understate_an_error(rate, flow, waves, side):
    """The inverse of an M-matrix has no negative entry, so a uniform error is the worst (Collatz and Wielandt)."""
    matrix = (grid(flow, side) if side > 1 else sparse.csr_array((1, 1))) + rate * sparse.eye_array(side**2)
    ownership, operator, rows = distributed(matrix)
    solver = LinearSolver(ownership, 2, "iterative")
    solver.rate = rate
    solver.set_operator(operator)
    assert solver.kind == "ilu"
    error = np.cos(waves * np.arange(side**2) / side**2)
    estimate = solver.precondition((matrix @ error)[rows])
    assert COMM.allreduce(np.abs(estimate).max(initial=0), MPI.MAX) >= 1 - 1e-9


def test_a_factorisation_takes_over_from_iterations_that_fail():
    matrix = grid(side=100)
    ownership, operator, rows = distributed(matrix)
    solver = LinearSolver(ownership, 3, options={"ksp_max_it": 2})
    solver.set_operator(operator)
    assert solver.kind == "multigrid"
    assert_solves(solver, matrix, rows)
    assert solver.kind == "mumps"


def test_the_users_preconditioner_is_never_replaced():
    ownership, operator, _ = distributed(grid())
    solver = LinearSolver(ownership, 2, options={"pc_type": "jacobi", "ksp_max_it": 2})
    solver.set_operator(operator)
    with pytest.raises(ConvergenceError):
        solver.solve(np.ones(ownership.local_size), rtol=1e-10)
    with pytest.raises(InputError, match="nonsense"):
        LinearSolver(ownership, 2, options={"pc_type": "nonsense"}).set_operator(operator)


@pytest.mark.parametrize("name", ["multigrid", "gamg", "hypre"])
def test_a_named_preconditioner_is_used_on_a_small_matrix_too(name):
    matrix = grid(0.2)
    ownership, operator, rows = distributed(matrix)
    if name == "hypre" and not PETSc.Sys.hasExternalPackage(name):
        with pytest.raises(InputError, match="built without hypre"):
            LinearSolver(ownership, 2, preconditioner=name)
        return
    solver = LinearSolver(ownership, 2, preconditioner=name)
    solver.set_operator(operator)
    for transpose in (False, True):
        assert_solves(solver, matrix, rows, transpose=transpose)
    assert solver.kind == name
    with pytest.raises(InputError, match="neither"):
        LinearSolver(ownership, 2, "direct", preconditioner=name)


def test_the_default_on_untried_ranks_is_a_librarys():
    for ranks, name in ((TRIED_RANKS, "multigrid"), (TRIED_RANKS + 1, "gamg")):
        assert with_preconditioner(GENERAL, "auto", ranks).iterative[0].name == name
    assert with_preconditioner(GENERAL, "multigrid", 1000).iterative[0].name == "multigrid"


def test_the_cost_of_a_factor_is_known_before_it_is_made():
    matrix = grid(side=150)
    _, operator, rows = distributed(matrix)
    estimate = Cholesky.estimate(operator)
    factor = Cholesky(operator, quick_ordering=True)
    factor.factorise()
    assert estimate == factor.cost
    assert matrix.nnz < estimate.entries < 150**3  # the latter is a band's
    expected = np.cos(np.arange(150**2))
    assert factor.solve((matrix @ expected)[rows]) == pytest.approx(expected[rows], abs=1e-9)


def test_a_refilled_matrix_keeps_room_for_entries_that_come_back():
    side = 12
    ownership, _, rows = distributed(grid(side=side))
    own = grid(side=side)[rows].tocoo()
    body = (own.row + ownership.start, own.col, own.data)
    refilled = RefilledMatrix(ownership)
    made = []
    for column in (50, 60, 50, 60, 70):
        count = int(COMM.rank == COMM.size - 1)  # in another rank's row
        link = (np.zeros(2 * count, int), np.full(2 * count, column), np.full(2 * count, 0.5))
        matrix = refilled.of([body, link])
        made.append(matrix.getId())
        expected = grid(side=side).toarray()
        expected[0, column] += 1
        starts, columns, values = matrix.getValuesCSR()
        found = sparse.csr_array((values, columns, starts), (ownership.local_size, side**2))
        assert found.toarray() == pytest.approx(expected[rows])
    assert made[0] != made[1] == made[2] == made[3] != made[4]
