"""The gradient of a user's own functional.

Two unit cubes with conductivity k, at 0 K and 1 K at their far ends, pass a flux of 1/(2/k + 1/h).
"""

from mpi4py import MPI  # noqa: F401  (DOLFINx cannot load before it)

import numpy as np
import pytest
import ufl
from dolfinx import fem
from grids import distribute, fixed, integral, stack

from tcc_fem import ContactProblem, Gradient, InputError, Joint, ThermalContact


class Cubes:
    def __init__(self):
        self.mesh, self.tags = distribute(stack("triangle", (3, 4)))
        self.V = fem.functionspace(self.mesh, ("Lagrange", 1))
        self.T = fem.Function(self.V)
        self.v = ufl.TestFunction(self.V)
        self.cold = fixed(self.V, 0.0, lambda x: np.isclose(x[0], 0))
        self.hot_dofs = fem.locate_dofs_geometrical(self.V, lambda x: np.isclose(x[0], 2))

    def function(self, values):
        function = fem.Function(self.V)
        function.interpolate(values)
        return function

    def problem(self, k, hot, joint, **loads):
        self.contact = ThermalContact(self.V, self.tags, (1, 2), joint, **loads)
        self.hot = fem.dirichletbc(hot, self.hot_dofs, *([self.V] if isinstance(hot, fem.Constant) else []))
        F = k * ufl.dot(ufl.grad(self.T), ufl.grad(self.v)) * ufl.dx
        return ContactProblem(F, self.T, [self.cold, self.hot], [self.contact])


@pytest.mark.parametrize("conductance", [3.0, 1e7])
def test_the_heat_through_a_bc_by_each_constant(conductance):
    cubes = Cubes()
    k, h, hot = (fem.Constant(cubes.mesh, value) for value in (2.0, conductance, 1.0))
    problem = cubes.problem(k, hot, Joint(conductance=h))
    gradient = Gradient(problem, cubes.hot)
    q = 1 / (2 / 2.0 + 1 / conductance)
    assert gradient.value == pytest.approx(q)
    assert [gradient.by(k), gradient.by(hot)] == pytest.approx([2 * q**2 / 4, q], rel=1e-7)
    assert conductance * gradient.by(h) == pytest.approx(q**2 / conductance, rel=1e-7, abs=1e-11)
    assert cubes.mesh.comm.allreduce(gradient.by_conductance(cubes.contact).sum()) == pytest.approx(q**2 / conductance)
    assert (float(k), problem.heat_flow(cubes.hot)) == pytest.approx((2.0, q))


def test_whole_gradients_of_a_nonlinear_problem_agree_with_solves():
    cubes = Cubes()
    T = cubes.T
    k, h, hot = (cubes.function(lambda x, level=level: level + x[1] + 0.2 * x[0]) for level in (2.0, 3.0, 1.0))
    problem = cubes.problem(k * (1 + T**2), hot, Joint(conductance=h * (1 + T)), heat_source=k**2)
    functional = k * T**2 * ufl.dx
    change = cubes.function(lambda x: np.sin(3 * x[1] + x[0])).x.array
    for parameter in (k, h, hot):
        gradient = Gradient(problem, functional)
        slopes = gradient.by(parameter)
        found = [cubes.mesh.comm.allreduce(slopes @ change[: len(slopes)]), gradient.by(parameter, change)]
        solved = []
        for step in (1e-2, -2e-2):  # with a shorter one, the error of the solves would show
            parameter.x.array[:] += step * change
            problem.solve()
            solved.append(integral(functional))
        assert found == pytest.approx([(solved[0] - solved[1]) / 2e-2] * 2, rel=1e-5)
        parameter.x.array[:] += 1e-2 * change


def test_what_has_no_gradient_is_refused():
    cubes = Cubes()
    one = fem.Constant(cubes.mesh, 1.0)
    hidden = cubes.function(lambda x: 1 + 0 * x[0])
    comm = cubes.mesh.comm

    class MeanOf:
        def __init__(self, function):
            self.function = function

        def on_contact(self, _):
            return comm.allreduce(self.function.x.array.sum()) / 100

    problem = cubes.problem(one, one, Joint(conductance=1.0), heat_source=MeanOf(hidden))
    with pytest.raises(InputError, match="scalar form"):
        Gradient(problem, cubes.v * ufl.dx)
    gradient = Gradient(problem, cubes.T * ufl.dx)
    with pytest.raises(InputError, match="no whole gradient"):
        gradient.by(hidden)
    cubes.contact.heat_source = MeanOf(cubes.T)
    with pytest.raises(InputError, match="has no slopes"):
        Gradient(problem, cubes.T * ufl.dx)
    with pytest.raises(InputError, match="has changed"):
        gradient.by(one)
