"""The README's example, used in ways that were not meant. `test_on_ranks.py` runs this file again on two ranks.

A unit square with k = 200 and a joint halfway, 100 K across it, passes q = 100 / (1/200 + 1/h): 10000 W/m at h = 200.
"""

from itertools import count
from types import SimpleNamespace

from mpi4py import MPI

import basix.ufl
import dolfinx.fem.petsc
import numpy as np
import pytest
import ufl
from dolfinx import fem, mesh
from grids import fixed, integral
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq

from tcc_fem import (
    ContactProblem,
    ContactWarning,
    ConvergenceError,
    InputError,
    Joint,
    ThermalContact,
    TransientContactProblem,
    add_to_snes,
    split_mesh,
)

pytestmark = pytest.mark.filterwarnings("error::tcc_fem.ContactWarning")

COMM = MPI.COMM_WORLD
LU = {"ksp_type": "preonly", "pc_type": "lu", "pc_factor_mat_solver_type": "mumps", "snes_rtol": 1e-12}
SERIALS = count()  # PETSc keeps the options of a prefix
RIGHT = pytest.approx((10000, -10000), rel=1e-7)
H_IS_PRESSURE = Joint(lambda pressure, T1, T2: pressure)


def flow(h):
    return 100 / (1 / 200 + 1 / h)


def at(x0):
    return lambda x: np.isclose(x[0], x0)


def halves(nx=8, ny=8, diagonal=mesh.DiagonalType.right):
    domain = mesh.create_unit_square(COMM, nx, ny, diagonal=diagonal)
    cells = mesh.locate_entities(domain, 2, lambda x: np.isfinite(x[0]))
    return domain, mesh.meshtags(domain, 2, cells, np.where(mesh.compute_midpoints(domain, 2, cells)[:, 0] < 0.5, 1, 2))


def conduction(T, v):
    return 200 * ufl.dot(ufl.grad(T), ufl.grad(v)) * ufl.dx


def example(whole=None, joint=None, **options):
    old, old_tags = whole or halves()
    domain, tags, _ = split_mesh(old, old_tags, between=[(1, 2)])
    V = fem.functionspace(domain, ("Lagrange", 1))
    T, v = fem.Function(V), ufl.TestFunction(V)
    bcs = [fixed(V, 300, at(0)), fixed(V, 400, at(1))]
    contact = ThermalContact(V, tags, (1, 2), joint or Joint(200.0), **options)
    F = conduction(T, v)
    return SimpleNamespace(**locals())


def solved(case, *contacts):
    problem = ContactProblem(case.F, case.T, case.bcs, contacts or [case.contact])
    problem.solve()
    return problem


def own_problem(case, **options):
    return dolfinx.fem.petsc.NonlinearProblem(
        case.F, case.T, bcs=case.bcs, petsc_options_prefix=f"misuse_{next(SERIALS)}_", petsc_options=LU | options
    )


def cold_face(case):
    """The mean temperature of the cold body is 300 + q/800, so its face is at 300 + q/400."""
    dx = ufl.Measure("dx", case.domain, subdomain_data=case.tags)
    mean = fem.form(2 * case.T * dx(1))
    return lambda: 2 * COMM.allreduce(fem.assemble_scalar(mean)) - 300


@settings(derandomize=True, max_examples=6, deadline=None)
@given(st.integers(1, 5), st.integers(2, 7), st.booleans())
def test_cell_tags_from_before_the_split_or_of_a_twin(half, ny, twice):
    case = example(halves(2 * half, ny))
    earlier = [case.old_tags, halves(2 * half, ny)[1], example(halves(2 * half, ny)).tags]
    if twice:
        earlier.append(case.tags)
        case = example((case.domain, case.old_tags))
    for tags in earlier:
        contact = ThermalContact(case.V, tags, (1, 2), Joint(200.0))
        solved(case, contact)
        assert contact.heat_into() == RIGHT


def test_tags_that_were_first_used_on_the_whole_mesh():
    case = example()
    with pytest.raises(InputError, match="split_mesh first"):
        ThermalContact(fem.functionspace(case.old, ("Lagrange", 1)), case.old_tags, (1, 2), Joint(200.0))
    contact = ThermalContact(case.V, case.old_tags, (1, 2), Joint(200.0))
    solved(case, contact)
    assert contact.heat_into() == RIGHT


def test_what_is_of_another_mesh_is_refused():
    case = example()
    other, other_tags = halves(diagonal=mesh.DiagonalType.left)
    old_space = fem.functionspace(case.old, ("Lagrange", 1))
    ends = mesh.meshtags(case.old, 1, mesh.locate_entities_boundary(case.old, 1, at(1)), 7)
    stale_dx = ufl.Measure("dx", case.domain, subdomain_data=case.old_tags)
    stale_ds = ufl.Measure("ds", case.domain, subdomain_data=ends)
    own = own_problem(case)
    for mistake in [
        lambda: ThermalContact(case.V, other_tags, (1, 2), Joint(1)),
        lambda: split_mesh(other, case.old_tags, between=[(1, 2)]),
        lambda: split_mesh(case.domain, case.tags, ends, between=[(1, 2)]),
        lambda: ContactProblem(case.F - case.v * stale_dx(1), case.T, case.bcs, [case.contact]),
        lambda: ContactProblem(case.F - case.v * stale_ds(7), case.T, case.bcs, [case.contact]),
        lambda: ContactProblem(case.F, case.T, [fixed(old_space, 300, at(0))], [case.contact]),
        lambda: ContactProblem(case.F, fem.Function(old_space), case.bcs, [case.contact]),
        lambda: add_to_snes(own.solver, fem.Function(old_space), [case.contact]),
        lambda: case.contact.heat_into(fem.Function(old_space)),
    ]:
        with pytest.raises(InputError, match=r"another (mesh|space)"):
            mistake()
    with pytest.raises(InputError, match="tags of the facets"):
        split_mesh(case.old, case.old_tags, case.old_tags, between=[(1, 2)])
    with pytest.raises(InputError, match="does not have"):
        ThermalContact(case.V, case.tags, (1, 2), Joint(1), faces=[np.arange(9999)] * 2)


@pytest.mark.parametrize("n", [4, 8, 14])
def test_facet_numbers_from_before_or_after_the_split(n):
    def lower_half(x):
        return np.isclose(x[0], 0.5) & (x[1] < 0.51)

    whole = halves(n, n)
    before = mesh.locate_entities(whole[0], 1, lower_half)
    case = example(whole)
    after = mesh.locate_entities(case.domain, 1, lower_half)
    region = mesh.locate_entities(case.domain, 1, lambda x: x[1] < 0.51)
    for numbers in (before, after, region):
        assert ThermalContact(case.V, case.tags, (1, 2), Joint(1), faces=[numbers] * 2).area() == pytest.approx(0.5)


def test_a_temperature_on_another_space_of_the_mesh():
    case = example()
    solved(case)
    W = fem.functionspace(case.domain, basix.ufl.mixed_element([case.V.ufl_element()] * 2))
    w, quadratic = fem.Function(W), fem.Function(fem.functionspace(case.domain, ("Lagrange", 2)))
    w.sub(1).interpolate(case.T)
    quadratic.interpolate(case.T)
    for T in (w.sub(1), w.sub(1).collapse(), quadratic):
        assert case.contact.heat_into(T) == RIGHT
    assert ThermalContact(W.sub(1), case.tags, (1, 2), Joint(200.0)).heat_into(case.T) == RIGHT
    with pytest.raises(InputError, match=r"w.sub\(i\)"):
        case.contact.heat_into(w)


def test_a_contact_given_twice_counts_once():
    case = example()
    problem = solved(case, case.contact, case.contact)
    assert case.contact.heat_into() == RIGHT
    assert problem.heat_flow(case.bcs[1]) == pytest.approx(10000)


@pytest.mark.parametrize("wrapped", [False, True])
def test_add_to_snes_twice(wrapped):
    case = example()
    problem = own_problem(case)
    add_to_snes(problem.solver, case.T, [case.contact, case.contact], case.bcs)
    if wrapped:
        vector, (residual, _, _) = problem.solver.getFunction()
        problem.solver.setFunction(lambda *arguments: residual(*arguments), vector)
    add_to_snes(problem.solver, case.T, [case.contact], case.bcs)
    problem.solve()
    assert case.contact.heat_into(case.T) == RIGHT


def test_two_contacts_on_one_joint():
    case = example()
    with pytest.warns(ContactWarning, match="add up"):
        solved(case, case.contact, ThermalContact(case.V, case.tags, (2, 1), Joint(200.0)))
    parallel = case.contact.with_joint(Joint(400.0))
    assert solved(case, case.contact, parallel).heat_flow(case.bcs[1]) == pytest.approx(flow(600))
    problem = own_problem(case)
    add_to_snes(problem.solver, case.T, [case.contact])
    with pytest.warns(ContactWarning, match="add up"):
        add_to_snes(problem.solver, case.T, [parallel])


def test_a_contact_appended_to_a_problem():
    case = example()
    problem = solved(case)
    problem.contacts.append(case.contact.with_joint(Joint(400.0)))
    problem.solve()
    assert problem.heat_flow(case.bcs[1]) == pytest.approx(flow(600))


def test_one_contact_in_several_problems():
    case = example()
    first = solved(case)
    other = fem.Function(case.V)
    bcs = [fixed(case.V, 300, at(0)), fixed(case.V, 500, at(1))]
    second = ContactProblem(conduction(other, case.v), other, bcs, [case.contact])
    own = own_problem(case)
    add_to_snes(own.solver, case.T, [case.contact])
    assert case.contact.heat_into() == RIGHT
    for problem, heat in [(second, 20000), (first, 10000), (second, 20000), (own, 10000), (second, 20000)]:
        problem.solve()
        assert case.contact.heat_into()[0] == pytest.approx(heat)
        assert first.heat_flow(case.bcs[1]) == pytest.approx(10000)


@pytest.mark.parametrize("kind", ["ksponly", "ksptransposeonly", "newtonls", "newtontr"])
def test_heat_after_any_kind_of_snes(kind):
    case = example()
    problem = own_problem(case, snes_type=kind, **({"snes_tr_delta0": 1e6} if kind == "newtontr" else {}))
    add_to_snes(problem.solver, case.T, [case.contact], case.bcs)
    problem.solve()
    assert case.contact.heat_into() == RIGHT


@pytest.mark.parametrize("kind", ["ksponly", "newtonls"])
@pytest.mark.parametrize("gives_bcs", [True, False])
def test_fixed_values_that_touch_the_joint(kind, gives_bcs):
    """With the whole hot body at 400 K, q = 100 / (0.5/200 + 1/200)."""
    case = example()
    case.domain.topology.create_connectivity(2, 2)
    case.bcs[1] = fem.dirichletbc(400.0, fem.locate_dofs_topological(case.V, 2, case.tags.find(2)), case.V)
    problem = own_problem(case, snes_type=kind)
    add_to_snes(problem.solver, case.T, [case.contact], case.bcs if gives_bcs else ())
    problem.solve()
    assert case.contact.heat_into()[0] == pytest.approx(100 / 0.0075)


def test_one_linear_solve_of_a_contact_that_is_not_linear():
    for case in (example(joint=Joint(lambda _, T1, T2: 1 + T1)), example()):
        if not case.contact.joint.depends_on_temperature:
            case.contact.heat_source = case.T
        problem = own_problem(case, snes_type="ksponly")
        add_to_snes(problem.solver, case.T, [case.contact])
        with pytest.warns(ContactWarning, match="one linear solve"):
            problem.solve()


def test_a_snes_with_another_unknown():
    case = example()
    problem = own_problem(case)
    with pytest.raises(InputError, match="own unknown"):
        add_to_snes(problem.solver, fem.Function(case.V), [case.contact])
    vector, (residual, _, options) = problem.solver.getFunction()
    problem.solver.setFunction(lambda *arguments: residual(*arguments, **options), vector)
    add_to_snes(problem.solver, fem.Function(case.V), [case.contact], case.bcs)
    with pytest.raises(Exception, match=r"iterate|error code") as caught:
        problem.solve()
    assert isinstance(caught.value.__cause__ or caught.value, InputError)


def test_results_follow_the_temperature():
    case = example()
    problem = solved(case)
    assert case.contact.heat_into(fem.Function(case.V)) == (0, 0)
    assert case.contact.heat_into() == RIGHT
    case.T.x.array[:] *= 2
    assert case.contact.heat_into()[0] == pytest.approx(20000)
    assert problem.heat_flow(case.bcs[1]) == pytest.approx(20000)
    with pytest.raises(InputError, match="own bcs"):
        problem.heat_flow(fixed(case.V, 0, at(0.25)))


def test_the_exact_jump_outlives_a_look_at_another_function():
    case = example(joint=Joint(1e16))
    solved(case)
    case.contact.heat_into(fem.Function(case.V))
    for T in (None, case.T):
        assert case.contact.heat_into(T)[0] == pytest.approx(flow(1e16), rel=1e-8)


@pytest.mark.parametrize("own_snes", [False, True])
def test_a_pressure_that_is_part_of_the_unknown(own_snes):
    """The first part is p = 8 (T − 300), and h = p on the cold face, which is at 300 + q/400. So q = h = 0 or
    q = 100 / (1/200 + 50/q), which is 10000."""
    case = example()
    W = fem.functionspace(case.domain, basix.ufl.mixed_element([case.V.ufl_element()] * 2))
    w = fem.Function(W)
    w.x.array[:] = 350
    (p, T), (s, v) = ufl.split(w), ufl.TestFunctions(W)
    ends = [fem.locate_dofs_geometrical((W.sub(1), case.V), at(x))[0] for x in (0, 1)]
    bcs = [fem.dirichletbc(value, dofs, W.sub(1)) for value, dofs in zip((300.0, 400.0), ends, strict=True)]
    F = conduction(T, v) + (p - 8 * (T - 300)) * s * ufl.dx
    contact = ThermalContact(W.sub(1), case.tags, (1, 2), H_IS_PRESSURE, pressure=w.sub(0))
    if own_snes:
        problem = own_problem(SimpleNamespace(F=F, T=w, bcs=bcs), snes_linesearch_type="basic", snes_stol=0)
        add_to_snes(problem.solver, w, [contact])
    else:
        problem = ContactProblem(F, w, bcs, [contact])
    problem.solve()
    assert contact.heat_into() == RIGHT


@settings(derandomize=True, max_examples=8, deadline=None)
@given(st.floats(-0.12, 0.02))
def test_a_callable_that_reads_the_unknown(slope):
    """h = 300 exp(slope (T₁ − 325)). Plain repetition diverges for the steeper slopes."""
    case = example(joint=H_IS_PRESSURE, pressure=1.0)
    face = cold_face(case)
    # A plain callable is not called on a rank with no points, so it cannot sum over the ranks.
    case.contact.pressure = SimpleNamespace(on_contact=lambda _: 300 * np.exp(slope * (face() - 325)))
    solved(case)
    expected = brentq(lambda q: q - flow(300 * np.exp(slope * (q / 400 - 25))), 1, 20000)
    assert case.contact.heat_into()[0] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("stepped", [False, True])
def test_a_source_that_is_the_unknown(stepped):
    """The cold face gains s = T₁ W/m²: 400 (T₁ − 300) = T₁ + (400 − T₁) / 0.0075."""
    case = example(source_partition=1.0)
    case.contact.heat_source = case.T
    if stepped:
        stored = 1e-9 * case.T * case.v * ufl.dx
        TransientContactProblem(case.F, case.T, case.bcs, [case.contact], stored=stored).solve(1.0, step=1.0)
    else:
        solved(case)
    expected = (120000 + 400 / 0.0075) / (399 + 1 / 0.0075)
    assert case.contact.heat_into()[0] == pytest.approx(400 * (expected - 300), rel=1e-7)


@pytest.mark.parametrize("name", ["speed", "clearance", "pressure"])
def test_every_load_is_that_of_the_solution(name):
    case = example()
    setattr(case.contact, name, case.T)
    solved(case)
    used = getattr(case.contact.exchange.loads, name)
    assert used == pytest.approx(325)


def test_a_plain_callable_that_reads_the_unknown():
    """The faces are at 350 ∓ 25 K when h = 200, and every node on the joint has one of the two temperatures."""
    case = example(joint=H_IS_PRESSURE, pressure=1.0)
    case.T.x.array[:] = 340
    on_joint = fem.locate_dofs_geometrical(case.V, at(0.5))
    case.contact.pressure = lambda x: 100 + 4 * np.abs(case.T.x.array[on_joint] - 350).mean()
    solved(case)
    assert case.contact.heat_into() == RIGHT


def test_a_load_that_never_settles():
    """A thermostat with no steady state: h = 600 gives a face at 337.5 K, and h = 50 one at 310 K."""
    case = example(joint=H_IS_PRESSURE, pressure=1.0)
    face = cold_face(case)
    case.contact.pressure = SimpleNamespace(on_contact=lambda _: 600.0 if face() < 325 else 50.0)
    with pytest.raises(ConvergenceError, match="pressure of contact"):
        ContactProblem(case.F, case.T, case.bcs, [case.contact], max_iterations=10).solve()
    assert not case.T.x.array.any()


def test_a_noisy_load_is_solved_once():
    random = np.random.default_rng(0)
    case = example(joint=H_IS_PRESSURE, pressure=lambda x: random.uniform(100, 300, x.shape[1]))
    problem = solved(case)
    assert case.contact.heat_into()[0] == pytest.approx(problem.heat_flow(case.bcs[1]))


def test_blocked_forms_in_another_order_or_on_one_space():
    case = example()
    U = case.V.clone()
    u = fem.Function(U)
    forms = [case.F, (u - case.T) * ufl.TestFunction(U) * ufl.dx]
    ContactProblem(forms, [u, case.T], case.bcs, [case.contact]).solve()
    assert case.contact.heat_into() == RIGHT
    assert integral(u * ufl.dx) == pytest.approx(350)
    with pytest.raises(InputError, match="clone"):
        ContactProblem(forms, [fem.Function(case.V), case.T], case.bcs, [case.contact])


def test_a_form_of_the_opposite_sign():
    case = example(joint=Joint(100.0))
    case.F = -case.F
    with pytest.raises(InputError, match="cold to hot"):
        solved(case)
    problem = own_problem(case)
    add_to_snes(problem.solver, case.T, [case.contact])
    with pytest.raises(Exception, match=r"cold to hot|error code") as caught:
        problem.solve()
    assert isinstance(caught.value.__cause__ or caught.value, InputError)


def test_a_mesh_scaled_after_pairing():
    case = example()
    case.domain.geometry.x[:, 1] *= 2
    with pytest.warns(ContactWarning, match="has moved"):
        problem = solved(case)
    case.contact.update()
    problem.solve()
    assert case.contact.heat_into()[0] == pytest.approx(20000)


@pytest.mark.parametrize("faces", [np.arange(8), np.arange(2), np.arange(0), [0, 1, 2], 7])
def test_faces_that_are_not_one_array_for_each_side_are_refused(faces):
    with pytest.raises(InputError, match="one for each side"):
        example(faces=faces)


def test_a_clearance_that_is_another_word_than_mesh_is_refused():
    with pytest.raises(InputError, match="clearance='drawn' must be a distance"):
        solved(example(clearance="drawn"))
