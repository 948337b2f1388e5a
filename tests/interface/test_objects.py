"""FEniCS objects as a contact's conductance and loads, and interface values as functions.

Two unit cubes with k = 1, at 0 K and 1 K at their far ends, pass a flux of 1/(2 + 1/h).
"""

from mpi4py import MPI  # noqa: F401  (DOLFINx cannot load before it)

import basix.ufl
import dolfinx.fem.petsc
import numpy as np
import pytest
import ufl
from dolfinx import fem, io
from grids import distribute, fixed, integral, largest, stack
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq

from tcc_fem import (
    ContactProblem,
    ContactWarning,
    InputError,
    Joint,
    ThermalContact,
    TransientContactProblem,
    add_to_snes,
    joint_expressions,
)
from tcc_fem.core.fields import transfer
from tcc_fem.core.fields.sampling import sample

LU = {"ksp_type": "preonly", "pc_type": "lu", "pc_factor_mat_solver_type": "mumps", "snes_rtol": 1e-12}


def at(x0):
    return lambda x: np.isclose(x[0], x0)


def laplace(T, v):
    return ufl.dot(ufl.grad(T), ufl.grad(v)) * ufl.dx


class Cubes:
    def __init__(self, cell="triangle", counts=(3, 4), degree=1, ranks=None):
        self.mesh, self.tags = distribute(stack(cell, counts), ranks=ranks)
        self.V = fem.functionspace(self.mesh, ("Lagrange", degree))
        self.T = fem.Function(self.V)
        self.x = ufl.SpatialCoordinate(self.mesh)
        self.F = laplace(self.T, ufl.TestFunction(self.V))
        self.bcs = [fixed(self.V, x / 2, at(x)) for x in (0, 2)]

    def contact(self, joint, between=(1, 2), **loads):
        return ThermalContact(self.V, self.tags, between, joint, **loads)

    def problem(self, contact):
        return ContactProblem(self.F, self.T, self.bcs, [contact])

    def flux(self, joint, **loads):
        contact = self.contact(joint, **loads)
        self.problem(contact).solve()
        return contact.heat_into()[0]


def assert_quadratic(errors):
    """The last error that rounding does not set is about the square of the one before, and few steps are taken."""
    errors = [each for each in errors if each > 1e-11]
    assert 2 <= len(errors) <= 6, errors
    assert errors[-1] < errors[-2] ** 1.6, errors


def assert_exact_jacobian(problem):
    """Against a central difference of the residual, along a random direction."""
    system = problem.system
    values = system.start(problem.unknowns.flag(problem.bcs))
    system.residual(values)
    matrix = system.jacobian()
    direction, product = matrix.createVecs()
    direction.array = np.random.default_rng(0).uniform(-1, 1, len(values)) * ~system.fixed
    matrix.mult(direction, product)
    ahead, behind = (system.residual(values + step * direction.array) for step in (1e-6, -1e-6))
    system.residual(values)
    assert largest(system.comm, (ahead - behind) / 2e-6 - product.array) < 1e-6 * largest(system.comm, product.array)


@pytest.mark.parametrize("key", ["conductance", "resistance", "pressure", "the joint's pressure"])
@pytest.mark.parametrize("kind", ["Constant", "Function", "Expression", "UFL"])
def test_each_kind_of_object_is_followed(kind, key):
    cubes = Cubes()
    constant = fem.Constant(cubes.mesh, 0.0)
    function = fem.Function(cubes.V)
    summed = (constant + function) / 2
    value = {"Constant": constant, "Function": function, "UFL": summed}.get(kind)
    if kind == "Expression":
        value = fem.Expression(summed, cubes.V.element.interpolation_points)
    if key == "pressure":
        contact = cubes.contact(Joint(lambda P, *_: P), pressure=value)
    elif key == "the joint's pressure":
        contact = cubes.contact(Joint(lambda P, *_: P, pressure=value))
    else:
        contact = cubes.contact(Joint(**{key: value}))
    problem = cubes.problem(contact)
    for size in (2.0, 0.5):
        constant.value = size
        function.x.array[:] = size
        problem.solve()
        assert contact.heat_into()[0] == pytest.approx(1 / (2 + (size if key == "resistance" else 1 / size)), rel=1e-9)
        assert problem.convergence.iterations == 1


def test_a_constant_in_a_joint_alone_and_in_layers():
    cubes = Cubes()
    h = fem.Constant(cubes.mesh, 2.0)
    joint = Joint(h)
    h.value = 4.0
    assert joint.evaluate(None, 300.0, 310.0).total == 4
    assert joint.describe()[0]["model"] == "field"
    area = integral(joint_expressions(joint, None, 300.0, 310.0).total * ufl.dx(cubes.mesh))
    assert area == pytest.approx(8)
    layer = {"thickness": 1e-3, "conductivity": 1e-3}
    assert cubes.flux(Joint(2 * h, layers=layer)) == pytest.approx(cubes.flux(Joint(8.0, layers=layer)), rel=1e-9)
    with pytest.raises(InputError, match="only in a ThermalContact"):
        Joint(cubes.T).evaluate(None, 300.0, 310.0)


@pytest.mark.parametrize("between", [(1, 2), (2, 1)])
@pytest.mark.parametrize("cell, degree", [("triangle", 1), ("tetrahedron", 2), ("hexahedron", 1)])
def test_an_expression_is_read_on_side_1_with_its_normal(cell, degree, between):
    cubes = Cubes(cell, (2, 3), degree)
    contact = cubes.contact(Joint(1.0), between)
    sign = 1 if between == (1, 2) else -1
    values = sample(ufl.FacetNormal(cubes.mesh)[0] * (1 + cubes.x[1]), contact, "load")
    assert values == pytest.approx(sign * (1 + contact.points[1]))


@settings(derandomize=True, max_examples=5, deadline=None)
@given(st.floats(0.05, 0.95), st.sampled_from([(1, 2), (2, 1)]))
def test_a_step_in_an_expression_gives_no_negative_conductance(place, between):
    cubes = Cubes(counts=(8, 9))
    step = ufl.conditional(cubes.x[1] < fem.Constant(cubes.mesh, place), 1.0, 0.0)
    contact = cubes.contact(Joint(step), between)
    values = contact.values(cubes.T)
    assert values.joint.total.min(initial=0) >= 0
    assert cubes.mesh.comm.allreduce(values.areas @ values.joint.total) == pytest.approx(place, abs=0.03)


@pytest.mark.parametrize("between", [(1, 2), (2, 1)])
@pytest.mark.parametrize("scale", [1.0, 1e3])
def test_a_conductance_of_the_temperature_itself(between, scale):
    """The faces are at q and 1 − q. The larger h has the jump for its unknown."""
    cubes = Cubes()
    contact = cubes.contact(Joint(scale * ufl.exp(-3 * cubes.T)), between)
    problem = cubes.problem(contact)
    problem.solve()
    face = (lambda q: q) if between == (1, 2) else (lambda q: 1 - q)
    expected = brentq(lambda q: q - scale * np.exp(-3 * face(q)) * (1 - 2 * q), 0, 0.5, xtol=1e-14)
    assert abs(contact.heat_into()[0]) == pytest.approx(expected, rel=1e-8)
    assert_exact_jacobian(problem)


def coupled(layout, cell="triangle"):
    """A vector u = (T + 1, y T), and T: mixed or blocked."""
    cubes = Cubes(cell, (2, 3))
    vector = basix.ufl.element("Lagrange", cell, 2, shape=(2,))
    if layout == "mixed":
        W = fem.functionspace(cubes.mesh, basix.ufl.mixed_element([vector, cubes.V.ufl_element()]))
        unknown = fem.Function(W)
        unknown.x.array[:] = 0.5
        (u, T), (s, v) = ufl.split(unknown), ufl.TestFunctions(W)
        ends = [fem.locate_dofs_geometrical((W.sub(1), cubes.V), at(x))[0] for x in (0, 2)]
        cubes.bcs = [fem.dirichletbc(float(value), dofs, W.sub(1)) for value, dofs in enumerate(ends)]
        cubes.V = W.sub(1)
        part = unknown.sub(0).sub(0)
    else:
        U = fem.functionspace(cubes.mesh, vector)
        u, T, s, v = fem.Function(U), cubes.T, ufl.TestFunction(U), ufl.TestFunction(cubes.V)
        u.x.array[:] = 0.5
        unknown = [u, T]
        part = u.sub(0)
    forms = [ufl.dot(u - ufl.as_vector([T + 1, cubes.x[1] * T]), s) * ufl.dx, laplace(T, v)]
    cubes.F = sum(forms) if layout == "mixed" else forms
    cubes.T = unknown
    return cubes, u, part


@pytest.mark.parametrize("layout", ["mixed", "blocked"])
@pytest.mark.parametrize("own_snes", [False, True])
def test_a_pressure_that_is_a_part_of_the_unknown_converges_quadratically(layout, own_snes):
    """h = P³/8, and P = 1 + q on side 1."""
    cubes, _, part = coupled(layout)
    contact = cubes.contact(Joint(lambda P, *_: P**3 / 8), pressure=part)
    if own_snes:
        options = LU | {"snes_linesearch_type": "basic"}
        problem = dolfinx.fem.petsc.NonlinearProblem(
            cubes.F, cubes.T, bcs=cubes.bcs, petsc_options_prefix="objects_", petsc_options=options
        )
        add_to_snes(problem.solver, cubes.T, [contact], cubes.bcs)
        problem.solver.setConvergenceHistory()
        problem.solve()
        assert_quadratic(problem.solver.getConvergenceHistory()[0][1:])
    else:
        problem = cubes.problem(contact)
        problem.solve()
        assert_quadratic(problem.convergence.errors)
    expected = brentq(lambda q: q - (1 + q) ** 3 / 8 * (1 - 2 * q), 0, 0.5, xtol=1e-14)
    assert contact.heat_into()[0] == pytest.approx(expected, rel=1e-8)


def test_slopes_that_mislead_at_the_first_guess_do_not_stop_the_solve():
    """With h = (1 + q)⁶/4 the Jacobian is singular at q = 0."""
    cubes, _, part = coupled("blocked")
    contact = cubes.contact(Joint(lambda P, *_: P**6 / 4), pressure=part)
    ContactProblem(cubes.F, cubes.T, cubes.bcs, [contact], max_iterations=12).solve()
    expected = brentq(lambda q: q - (1 + q) ** 6 / 4 * (1 - 2 * q), 0, 0.5, xtol=1e-14)
    assert contact.heat_into()[0] == pytest.approx(expected, rel=1e-8)


@pytest.mark.filterwarnings("ignore::tcc_fem.ContactWarning")
@pytest.mark.parametrize("layout, cell, between", [("mixed", "triangle", (1, 2)), ("blocked", "tetrahedron", (2, 1))])
def test_every_load_has_its_slopes_in_the_jacobian(layout, cell, between):
    cubes, u, _ = coupled(layout, cell)
    n = ufl.FacetNormal(cubes.mesh)
    joint = Joint(
        u[0] ** 3,
        sliding={"friction": 0.1, "partition": 0.3},
        gap={"conductivity": 1.0},
        radiation=0.9,
    )
    loads = {"pressure": 2 + u[1] + u[0].dx(0) * n[0] / 4, "speed": u[0] ** 2 / 4, "clearance": 0.2 + u[1] ** 2}
    contact = cubes.contact(joint, between, heat_source=ufl.sin(u[1]) / 5, source_partition=0.2, **loads)
    problem = cubes.problem(contact)
    problem.solve()
    assert set(contact.exchange.loads.following) == {"conductance", "heat_source", *loads}
    assert_exact_jacobian(problem)
    assert_quadratic(problem.convergence.errors)


def test_a_load_follows_the_unknown_in_time():
    """With almost no heat stored, each step is the steady state of h = e^(−3q)."""
    cubes = Cubes()
    contact = cubes.contact(Joint(ufl.exp(-3 * cubes.T)))
    stored = 1e-9 * cubes.T * ufl.TestFunction(cubes.V) * ufl.dx
    TransientContactProblem(cubes.F, cubes.T, cubes.bcs, [contact], stored=stored).solve(2.0, step=1.0)
    expected = brentq(lambda q: q - np.exp(-3 * q) * (1 - 2 * q), 0, 0.5, xtol=1e-14)
    assert contact.heat_into()[0] == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("degree, between", [(1, (1, 2)), (2, (2, 1))])
def test_joule_heat_of_a_contact_in_one_newton_method(degree, between):
    """All the electrical work, I·U, leaves through the cooled ends."""
    cubes = Cubes()
    U = fem.functionspace(cubes.mesh, ("Lagrange", degree))
    potential, v = fem.Function(U), ufl.TestFunction(cubes.V)
    potential.interpolate(lambda x: x[0] / 2)
    joule = ufl.dot(ufl.grad(potential), ufl.grad(potential))
    forms = [cubes.F - joule * v * ufl.dx, laplace(potential, ufl.TestFunction(U))]
    bcs = cubes.bcs + [fixed(U, 0.5 * x, at(x)) for x in (0, 2)]
    electrical = ThermalContact(U, cubes.tags, between, Joint((1 + cubes.x[1]) * ufl.exp(-cubes.T)))
    thermal = cubes.contact(Joint(2.0), heat_source=electrical.dissipation())
    problem = ContactProblem(forms, [cubes.T, potential], bcs, [thermal, electrical])
    problem.solve()
    assert_quadratic(problem.convergence.errors)
    assert -sum(map(problem.heat_flow, cubes.bcs)) == pytest.approx(abs(electrical.heat_into()[0]), rel=1e-8)
    assert_exact_jacobian(problem)
    electrical.joint = Joint(lambda _, first, second: 1 + first**2 + second)
    assert_exact_jacobian(problem)


@pytest.mark.parametrize("cell", ["triangle", "tetrahedron"])
@pytest.mark.parametrize("degrees", [(1, 1), (1, 2), (2, 1)])
def test_values_pass_between_two_contacts_with_their_integral(cell, degrees):
    cubes = Cubes(cell, (3, 3))
    spaces = [fem.functionspace(cubes.mesh, ("Lagrange", degree)) for degree in degrees]
    source, target = (
        ThermalContact(V, cubes.tags, pair, Joint(1.0)) for V, pair in zip(spaces, [(1, 2), (2, 1)], strict=True)
    )
    to_target = transfer.between(source, target)
    values = np.exp(source.points[1])
    found = to_target(values)
    comm = cubes.mesh.comm
    assert comm.allreduce(target.mortar.areas @ found) == pytest.approx(comm.allreduce(source.mortar.areas @ values))
    assert found == pytest.approx(np.exp(target.points[1]), rel=0.1)
    assert to_target(np.ones(len(values))) == pytest.approx(1)


@pytest.mark.parametrize("cell, degree", [("triangle", 2), ("tetrahedron", 1), ("hexahedron", 1)])
def test_interface_values_as_functions(cell, degree, tmp_path):
    cubes = Cubes(cell, (2, 3), degree)
    contact = cubes.contact(Joint(2.0), pressure=lambda x: 1 + x[1])
    problem = cubes.problem(contact)
    problem.solve()
    surface, _ = contact.submesh()
    for name, expected in {"jump": -0.2, "T1": 0.4, "flux_into_2": -0.4, "conductance": 2, "gap": 0}.items():
        assert contact.function(name).x.array == pytest.approx(expected)
    pressure = contact.function("pressure")
    assert pressure.x.array == pytest.approx(1 + pressure.function_space.tabulate_dof_coordinates()[:, 1])
    assert integral(pressure * ufl.dx(surface)) == pytest.approx(1.5)
    contact.pressure = 3.0
    problem.solve()
    assert contact.function("pressure", out=pressure) is pressure
    assert pressure.x.array == pytest.approx(3)
    with io.VTKFile(surface.comm, surface.comm.bcast(tmp_path) / "joint.pvd", "w") as file:
        file.write_function(pressure)
    with pytest.raises(InputError, match=r"no value 'jmup'.*jump"):
        contact.function("jmup")


def test_objects_that_cannot_serve_are_refused_on_every_rank():
    cubes, other = Cubes(), Cubes()
    vector = fem.Function(fem.functionspace(cubes.mesh, ("Lagrange", 1, (2,))))
    at_points = fem.Function(fem.functionspace(cubes.mesh, basix.ufl.quadrature_element("triangle", degree=1)))
    for value, message in [
        (at_points, "quadrature"),
        (1 + at_points, "quadrature"),
        (2 * other.T, "another mesh"),
        (other.x[0] * cubes.T, "another mesh"),
        (vector, "scalar"),
        (ufl.grad(cubes.T), r"scalar, but has the shape \(2,\)"),
        (fem.Constant(cubes.mesh, (1.0, 2.0)), "Give (a scalar|one component)"),
        (ufl.TrialFunction(cubes.V), "TrialFunction"),
        (cubes.T("+"), "side 1"),
        (cubes.x[1] < 1, "ufl.conditional"),
        (ufl.FacetArea(cubes.mesh), "CellDiameter"),
        (ufl.sqrt(cubes.x[1] - 0.1), "not finite"),
    ]:
        with pytest.raises(InputError, match=f"conductance.*{message}"):
            cubes.flux(Joint(value))
        with pytest.raises(InputError, match=f"pressure.*{message}"):
            cubes.flux(Joint(1.0), pressure=value)
    with pytest.raises(InputError, match="nowhere negative"):
        cubes.flux(Joint(cubes.x[1] - 0.1))
    with pytest.raises(InputError, match="no measure"):
        cubes.flux(Joint(1.0), pressure=cubes.T * ufl.ds)
    with pytest.raises(InputError, match="one problem"):
        cubes.flux(Joint(1.0), heat_source=cubes.contact(Joint(1.0)).dissipation())


def test_a_conductance_that_the_solution_makes_negative_is_told():
    cubes = Cubes()
    with pytest.warns(ContactWarning, match="negative"):
        cubes.flux(Joint(cubes.x[1] - cubes.T))


def test_a_function_on_the_contacts_submesh_and_a_bare_number_in_ufl():
    cubes = Cubes()
    h = fem.Function(fem.functionspace(cubes.contact(Joint(1.0)).submesh()[0], ("DG", 0)))
    h.x.array[:] = 2.0
    for value in (h, ufl.as_ufl(2.0)):
        assert cubes.flux(Joint(value)) == pytest.approx(0.4)


def test_ranks_with_no_cells():
    cubes = Cubes(ranks=np.zeros(50))
    contact = cubes.contact(Joint(ufl.exp(-3 * cubes.T)))
    problem = cubes.problem(contact)
    problem.solve()
    assert_exact_jacobian(problem)
    assert contact.function("T1").x.array == pytest.approx(contact.heat_into()[0])


@pytest.mark.filterwarnings("ignore::tcc_fem.ContactWarning")
@pytest.mark.parametrize("peak", [0.0, 1e8])
def test_the_slope_of_a_rough_joint_by_its_pressure_on_loading_and_unloading(peak):
    cubes = Cubes()
    law = {"model": "cmy", "unloading": True, "peak_pressure": peak}
    materials = {"conductivity": 1e-3, "hardness": 3e9, "youngs_modulus": 2e11, "poisson_ratio": 0.3}
    joint = Joint(contact=law, surfaces=[{"roughness": 1e-6, "slope": 0.1}] * 2, materials=materials)
    problem = cubes.problem(cubes.contact(joint, pressure=3e7 * (1 + cubes.T * cubes.x[1])))
    cubes.T.interpolate(lambda x: x[0] ** 2 / 4 + 0.2 * np.sin(x[1]))
    cubes.T.x.array[cubes.V.dofmap.list[cubes.tags.find(2)]] += 0.3
    assert_exact_jacobian(problem)
    problem.solve()
    assert problem.convergence.iterations <= 4
