"""Wear in the plugin, and the parts under it. Expected values are closed forms of dw/dt = K P V."""

from mpi4py import MPI

import basix.ufl
import grids
import numpy as np
import pytest
import ufl
from dolfinx import fem
from hypothesis import given, settings
from hypothesis import strategies as st

from tcc_fem import ContactProblem, Joint, MechanicalContact, ThermalContact, TransientContactProblem
from tcc_fem.core.solve.extrapolation import Cycle, Extrapolation
from tcc_fem.errors import InputError
from tcc_fem.laws import Sliding


def rubbing(wear):
    return Joint(1e4, sliding=Sliding(friction=0, speed=2.0, partition=0.5, wear=wear))


def test_a_loop_of_one_s_own():
    mesh, tags = grids.distribute(grids.stack("quadrilateral", (3, 4)))
    V = fem.functionspace(mesh, ("Lagrange", 1))
    T = fem.Function(V)
    v = ufl.TestFunction(V)
    contact = ThermalContact(V, tags, (1, 2), rubbing((1e-14, 3e-14)), pressure=1e6)
    F = ufl.dot(ufl.grad(T), ufl.grad(v)) * ufl.dx
    ContactProblem(F, T, [grids.fixed(V, 300, lambda x: np.isclose(x[0], 0))], [contact]).solve()
    contact.wear.advance(10.0)
    assert contact.wear.volumes() == pytest.approx((2e-7, 6e-7))
    contact.update([None, lambda x: x + np.array([[0], [0.5], [0]])])
    assert contact.wear.max_depths() == pytest.approx((2e-7, 6e-7))
    assert contact.wear.depths()[1] == pytest.approx(6e-7)
    with pytest.raises(InputError, match="only while both meshes stay still"):
        contact.wear.turn(1)
    assert contact.with_joint(Joint(1e4)).wear is None


@pytest.mark.parametrize("degree", [1, 2])
def test_wear_opens_a_mechanical_contact(degree):
    """Two squeezed bars, of stiffness s together, lose their pressure as exp(−K V s t)."""
    mesh, tags = grids.distribute(grids.stack("quadrilateral", (2, 3)))
    elements = [
        basix.ufl.element("Lagrange", "quadrilateral", n, shape=shape) for n, shape in ((degree, (2,)), (1, ()))
    ]
    W = fem.functionspace(mesh, basix.ufl.mixed_element(elements))
    w = fem.Function(W)
    w.sub(1).interpolate(lambda x: np.full(x.shape[1], 300.0))
    u, T = ufl.split(w)
    du, dT = ufl.TestFunctions(W)
    F = (1e9 * ufl.inner(ufl.sym(ufl.grad(u)), ufl.grad(du)) + ufl.dot(ufl.grad(T), ufl.grad(dT))) * ufl.dx
    bcs = []
    for end, shift in ((0, 0.0), (2, -2e-3)):
        facets = grids.mesh.locate_entities_boundary(mesh, 1, lambda x, end=end: np.isclose(x[0], end))
        for axis, value in enumerate((shift, 0.0)):
            part = W.sub(0).sub(axis)
            bcs.append(fem.dirichletbc(value, fem.locate_dofs_topological(part, 1, facets), part))
    pressed = MechanicalContact(W.sub(0), tags, (1, 2))
    contact = ThermalContact(W.sub(1), tags, (1, 2), rubbing((0, 1e-9)), pressure=pressed)
    TransientContactProblem(F, w, bcs, [pressed, contact], stored=1e6 * T * dT * ufl.dx).solve(1.0, step=0.05)
    assert pressed.force() == pytest.approx(1e6 / np.e, rel=2e-3)
    assert contact.wear.max_depths()[1] == pytest.approx(2e-3 * (1 - 1 / np.e), rel=2e-3)


@pytest.mark.parametrize("wear", [-1e-14, (0, 1e-14, 0), (0, np.nan), {"table": [[300, 0], [400, -1e-14]]}, "soft"])
def test_a_bad_coefficient_is_refused(wear):
    with pytest.raises(InputError, match="wear"):
        rubbing(wear)


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.floats(0.0, 0.7), st.floats(0.1, 3.0), st.integers(6, 20))
def test_a_forecast_lets_a_fast_part_die(kept, size, count):
    """One part grows by 1 a cycle, and of the other only the share `kept` is left. A straight line overshoots it."""
    states = [np.array([n, size * kept**n, 5.0 * n]) for n in range(6)]
    cycles = [Cycle(n, states[n], states[n + 1] - states[n]) for n in range(5)]
    start = Extrapolation(MPI.COMM_SELF, cycles, np.full((1, 2), 100.0), 0.01).forecast(count).cycle.start
    assert start == pytest.approx([4 + count, size * kept ** (4 + count), 5 * (4 + count)], abs=0.01 * count)
