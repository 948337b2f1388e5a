"""`a == L`, and a contact in the user's own matrix.

Two unit squares with k = 1, at 0 K and 1 K at their far ends, pass a flux of 1/(2 + 1/h).
"""

from types import SimpleNamespace

from mpi4py import MPI  # noqa: F401  (DOLFINx cannot load before it)

import numpy as np
import pytest
import ufl
from dolfinx import fem
from dolfinx.fem import petsc
from grids import distribute, fixed, largest, stack
from petsc4py import PETSc
from scipy.optimize import brentq

from tcc_fem import (
    ContactProblem,
    ContactWarning,
    InputError,
    Joint,
    ThermalContact,
    add_to_matrix,
    add_to_snes,
    contact_matrix,
)


def squares(h=2.0, degree=1, **loads):
    mesh, tags = distribute(stack("triangle", [4, 5]))
    V = fem.functionspace(mesh, ("Lagrange", degree))
    u, v = ufl.TrialFunction(V), ufl.TestFunction(V)
    return SimpleNamespace(
        V=V,
        T=fem.Function(V),
        a=ufl.dot(ufl.grad(u), ufl.grad(v)) * ufl.dx,
        L=fem.Constant(mesh, 1.0) * v * ufl.dx,
        mass=u * v * ufl.dx,
        bcs=[fixed(V, x / 2, lambda p, x=x: np.isclose(p[0], x)) for x in (0, 2)],
        contact=ThermalContact(V, tags, (1, 2), Joint(h), **loads),
    )


def lu(A):
    ksp = PETSc.KSP().create(A.comm)
    ksp.setOperators(A)
    ksp.setType("preonly")
    ksp.getPC().setType("lu")
    ksp.getPC().setFactorSolverType("mumps")
    return ksp


def solve_by_ksp(case, **options):
    a = fem.form(case.a)
    A = petsc.assemble_matrix(a, bcs=case.bcs)
    b = petsc.assemble_vector(fem.form(case.L))
    petsc.apply_lifting(b, [a], [case.bcs])
    b.ghostUpdate(PETSc.InsertMode.ADD, PETSc.ScatterMode.REVERSE)
    petsc.set_bc(b, case.bcs)
    add_to_matrix(A, case.T, [case.contact], case.bcs, b=b, **options)
    lu(A).solve(b, case.T.x.petsc_vec)
    case.T.x.scatter_forward()


@pytest.mark.parametrize("h", [2.0, 1e15])
def test_an_equation(h):
    """By symmetry, none of a uniform source's heat crosses."""
    case = squares(h, degree=2)
    for equation in (case.a == case.L, case.a == 0, ufl.action(case.a, case.T) == 0):
        ContactProblem(equation, case.T, case.bcs, [case.contact]).solve()
        assert case.contact.heat_into()[0] == pytest.approx(1 / (2 + 1 / h), rel=1e-8)


def test_a_ksp_of_the_users_own():
    """A source of 3 in the contact is shared evenly by symmetry."""
    case = squares(degree=2, heat_source=3.0)
    solve_by_ksp(case)
    contact_matrix(case.V, [case.contact])  # which must not disturb the solution
    assert case.contact.heat_into() == pytest.approx((1.9, 1.1), rel=1e-9)


def test_fixed_nodes_on_the_joint_are_lifted():
    case = squares()
    case.bcs.append(fixed(case.V, 5.0, lambda x: np.isclose(x[1], 0) & (x[0] > 0.1) & (x[0] < 1.9)))
    solve_by_ksp(case)
    found = case.T.x.array.copy()
    ContactProblem(case.a == case.L, case.T, case.bcs, [case.contact]).solve()
    assert largest(case.V.mesh.comm, found - case.T.x.array) < 1e-9


def test_the_slowest_decay_as_an_eigenproblem():
    """With insulated ends, the slowest mode is ±cos(μx) from each end, with μ tan μ = 2h, and decays at μ²."""
    case = squares(0.5, degree=2)
    A, M = (petsc.assemble_matrix(fem.form(each)) for each in (case.a, case.mass))
    for each in (A, M):
        each.assemble()
    across = contact_matrix(case.V, [case.contact])
    assert across.isSymmetric(1e-12)
    A.axpy(1.0, across)
    A.axpy(-0.7, M)
    ksp = lu(A)
    mode, image = A.createVecs()
    mode.array = case.V.tabulate_dof_coordinates()[: mode.getLocalSize(), 0]
    for _ in range(8):
        M.mult(mode, image)
        ksp.solve(image, mode)
        mode.normalize()
    assert 0.7 + mode.dot(A @ mode) / mode.dot(M @ mode) == pytest.approx(
        brentq(lambda x: x * np.tan(x) - 1, 0, 1.5) ** 2, rel=1e-4
    )


def test_an_h_too_stiff_for_the_matrix_is_told():
    solve_by_ksp(squares(1e7), direct=True)
    with pytest.warns(ContactWarning, match="iterative solver"):
        solve_by_ksp(squares(1e7))
    with pytest.warns(ContactWarning, match="even in LU"):
        solve_by_ksp(squares(1e13), direct=True)


def test_mistakes_are_refused_with_their_remedy():
    case, other = squares(), squares(degree=2)
    A = petsc.assemble_matrix(fem.form(case.a))
    for call, message in [
        (lambda: add_to_snes(PETSc.KSP().create(), case.T, [case.contact]), "not a KSP.*add_to_matrix"),
        (lambda: add_to_matrix(fem.assemble_matrix(fem.form(case.a)), case.T, [case.contact]), "type AIJ"),
        (lambda: add_to_matrix(A, case.V, [case.contact]), "the Function T"),
        (lambda: add_to_matrix(A, other.T, [other.contact]), "another size"),
        (lambda: add_to_matrix(A, case.T, [other.contact]), "another space"),
        (lambda: contact_matrix(case.T, [case.contact]), "FunctionSpace"),
        (lambda: ContactProblem(case.a == case.mass, case.T), "a needs a TrialFunction"),
        (lambda: ContactProblem(case.a == case.L, other.T), "another mesh or space"),
        (lambda: ContactProblem(case.a == ufl.action(case.mass, case.T), case.T), "use a copy"),
        (lambda: ContactProblem(case.a, case.T), "a == L"),
    ]:
        with pytest.raises(InputError, match=message):
            call()
    for joint in (Joint(1.0, radiation=0.9), Joint(1 + case.T)):
        case.contact.joint = joint
        with pytest.raises(InputError, match="one matrix cannot"):
            add_to_matrix(A, case.T, [case.contact])
