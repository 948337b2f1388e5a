"""The user's own form in time."""

from mpi4py import MPI

import numpy as np
import pytest
import ufl
from dolfinx import fem
from grids import body_of_dofs, box, by_body, distribute, integral, stack
from scipy.special import erfcx

from tcc_fem import Joint, ThermalContact, TransientContactProblem

COMM = MPI.COMM_WORLD


def two_bodies(grid):
    domain, cell_tags = distribute(grid)
    V = fem.functionspace(domain, ("Lagrange", 1))
    T, v = fem.Function(V), ufl.TestFunction(V)
    T.x.array[:] = np.where(body_of_dofs(V, cell_tags) == 1, 400, 300)
    F = by_body(cell_tags, domain, [50, 16]) * ufl.dot(ufl.grad(T), ufl.grad(v)) * ufl.dx
    return V, cell_tags, T, v, F, by_body(cell_tags, domain, [3.6e6, 4e6])


def sudden_contact(**options):
    grid = box("quadrilateral", [-0.03, 0], [0, 1], [60, 1]) + box("quadrilateral", [0, 0], [0.02, 1], [60, 2], 2)
    V, cell_tags, T, v, F, capacity = two_bodies(grid)
    contact = ThermalContact(V, cell_tags, (1, 2), Joint(5000))
    problem = TransientContactProblem(F, T, contacts=[contact], stored=capacity * T * v * ufl.dx)
    problem.solve(2.0, **options)
    return contact.heat_into()[1], problem.energy_into(contact)[1]


@pytest.mark.parametrize("options", [{"step": 0.1}, {}])
def test_sudden_contact(options):
    """q = hΔT erfcx(b√t) with b = h(1/C₁ + 1/C₂), whose integral is hΔT (erfcx(s) − 1 + 2s/√π)/b² with s = b√t."""
    b = 5000 * (1 / np.sqrt(50 * 3.6e6) + 1 / np.sqrt(16 * 4e6))
    s = b * np.sqrt(2)
    exact = 5e5 * erfcx(s), 5e5 * (erfcx(s) - 1 + 2 * s / np.sqrt(np.pi)) / b**2
    assert sudden_contact(**options) == pytest.approx(exact, rel=2e-3)


def test_second_order_in_time():
    coarse, fine = np.abs(np.diff([sudden_contact(step=2 / n)[0] for n in (10, 20, 40)]))
    assert np.log2(coarse / fine) == pytest.approx(2, abs=0.25)


def test_friction_of_a_stop_is_stored_in_any_enthalpy():
    """μPV falls evenly from 6e5 W/m² to zero in 3 s, on a face of 0.01 m."""
    V, cell_tags, T, v, F, capacity = two_bodies(stack("triangle", [3, 4], 0.01))
    enthalpy = capacity * (T + T**2 / 1000)
    joint = Joint(2000, sliding={"friction": 0.3, "partition": 0.4})
    contact = ThermalContact(V, cell_tags, (1, 2), joint, pressure=1e6, speed=2.0)

    def brake(time):
        contact.speed = 2 * (1 - time / 3)

    before = integral(enthalpy * ufl.dx)
    problem = TransientContactProblem(F, T, contacts=[contact], stored=enthalpy * v * ufl.dx, loads=brake)
    assert list(problem.advance(3.0, step=0.25))[-1] == problem.time == 3
    assert integral(enthalpy * ufl.dx) - before == pytest.approx(9000, rel=1e-8)


def test_a_field_that_stores_nothing_has_no_say_in_the_steps():
    """A potential of a million volts must not pass for the range of the temperatures."""

    def steps(volts):
        grid = box("quadrilateral", [-0.03, 0], [0, 1], [8, 1]) + box("quadrilateral", [0, 0], [0.02, 1], [8, 1], 2)
        V, cell_tags, T, v, F, capacity = two_bodies(grid)
        potential = fem.Function(V.clone())
        potential.x.array[:] = volts
        given = (potential - fem.Constant(V.mesh, volts)) * ufl.TestFunction(potential.function_space) * ufl.dx
        contacts = [ThermalContact(V, cell_tags, (1, 2), Joint(5000))]
        stored = [capacity * T * v * ufl.dx, None]
        problem = TransientContactProblem([F, given], [T, potential], contacts=contacts, stored=stored)
        return list(problem.advance(200.0))

    assert steps(1e6) == pytest.approx(steps(350.0))
