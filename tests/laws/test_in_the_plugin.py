"""The laws inside a field solve."""

from mpi4py import MPI

import numpy as np
import pytest
import ufl
from dolfinx import fem
from grids import box, by_body, distribute, fixed, stack
from joints import FACES, MODELS, static_joint

from tcc_fem import ContactProblem, ContactWarning, Joint, ThermalContact
from tcc_fem.laws import NICKEL_200_LAYER, ConductanceTable, FrictionTable, Material, Polynomial

pytestmark = pytest.mark.filterwarnings("ignore::tcc_fem.ContactWarning")


def conduction(grid, conductivities):
    domain, cell_tags = distribute(grid, MPI.COMM_WORLD)
    V = fem.functionspace(domain, ("Lagrange", 1))
    T, v = fem.Function(V), ufl.TestFunction(V)
    return V, cell_tags, T, by_body(cell_tags, domain, conductivities) * ufl.dot(ufl.grad(T), ufl.grad(v)) * ufl.dx


def slabs(joint, conductivities, ends, **loads):
    V, cell_tags, T, F = conduction(stack("triangle", [3, 4]), conductivities)
    bcs = [fixed(V, value, lambda x, at=at: np.isclose(x[0], at)) for value, at in zip(ends, (0, 2), strict=True)]
    contact = ThermalContact(V, cell_tags, (1, 2), joint, **loads)
    ContactProblem(F, T, bcs, [contact]).solve()
    return contact.values()


def test_steel_on_aluminium_as_in_moose():
    """Two slabs of 1 m, from a test of MOOSE: q = 550 K/(1/16.2 + 1/111.924 + 1/210)."""
    values = slabs(Joint(111.924), [16.2, 210], [800, 250])
    assert values.flux_into[1] == pytest.approx(7292.018, rel=1e-6)
    assert values.temperatures[0] == pytest.approx(349.8754, abs=1e-4)
    assert values.temperatures[1] == pytest.approx(284.7239, abs=1e-4)


def test_conduction_and_radiation_across_a_gap_are_reported_apart():
    """Faces at 200 and 100 K, from a test of MOOSE. The far ends are set by the flux that the answer implies."""
    drop = (9.187557 + 28.351872) / 10
    joint = Joint(gap={"conductivity": 0.09187557e-3}, radiation=[0.5, 0.5])
    values = slabs(joint, [10, 10], [200 + drop, 100 - drop], clearance=1e-3)
    assert values.jump == pytest.approx(100, abs=1e-5)
    assert values.joint.gap * values.jump == pytest.approx(9.187557, rel=1e-6)
    assert values.joint.radiation * values.jump == pytest.approx(28.351872, rel=1e-6)
    assert not values.joint.contact.any()


METALS = [
    Material("", Polynomial(k), 8000, Polynomial([400, 0.3]), 200e9, 0.3, hardness=3e9)
    for k in ([3, 0.04], [90, -0.06])
]
SLIDING = {"speed": 0.5, "friction": FrictionTable([0.5, 0.1], temperatures=[100, 3000])}
JOINTS = {model: static_joint(model, materials=METALS) for model in MODELS} | {
    "layer": static_joint(materials=METALS, hardness=NICKEL_200_LAYER),
    "gas": static_joint(gap="helium"),
    "gaussian gas": static_joint(gap={"gas": "air", "pressure": 1e4, "model": "gaussian"}),
    "grease": static_joint(gap={"conductivity": Polynomial([0.001, 2e-5])}),
    "radiation": Joint(radiation=0.9),
    "table": Joint(ConductanceTable([0, 2e6], [200, 1000], [[0, 0], [1000, 9000]])),
    "function": Joint(lambda P, T1, T2: 1e-8 * P * T1 * T2),
    "liu-barber": Joint(surfaces=FACES, materials=METALS, sliding=SLIDING),
    "liu-barber-linear": Joint(surfaces=FACES, materials=METALS, sliding=SLIDING | {"model": "liu-barber-linear"}),
    "everything": static_joint(materials=METALS, gap="air", radiation=0.8, sliding=SLIDING),
}


@pytest.fixture(scope="module")
def blocks():
    grid = box("triangle", [0, 0], [0.01, 0.02], [3, 7]) + box("triangle", [0.01, 0], [0.02, 0.02], [3, 5], 2)
    return conduction(grid, [15, 40])


def solved(blocks, joint, jacobian_error=0.0):
    """The pressure opens part of the face, and the hot end's temperature varies along it."""
    V, cell_tags, T, F = blocks
    hot = fem.Function(V)
    hot.interpolate(lambda x: 600 + 1.5e4 * x[1])
    ends = [fem.locate_dofs_geometrical(V, lambda x, at=at: np.isclose(x[0], at)) for at in (0, 0.02)]
    bcs = [fem.dirichletbc(hot, ends[0]), fem.dirichletbc(300.0, ends[1], V)]
    contact = ThermalContact(V, cell_tags, (1, 2), joint, pressure=lambda x: 1e8 * (x[1] - 0.004))
    slopes = contact.slopes
    contact.slopes = lambda: (1 + jacobian_error) * slopes()
    T.x.array[:] = 300
    problem = ContactProblem(F, T, bcs, [contact])
    problem.solve()
    return np.array(problem.convergence.errors), contact.values()


def is_quadratic(errors):
    """Each error is at most a few times the square of the last, down to what the linear solver leaves."""
    return (errors[1:] < 3 * errors[:-1] ** 2 + 1e-10).all()


@pytest.mark.parametrize("name", JOINTS)
def test_newton_converges_quadratically(blocks, name):
    errors, values = solved(blocks, JOINTS[name])
    assert 2 <= len(errors) <= 5
    assert is_quadratic(errors), errors
    assert np.ptp(values.temperatures[0]) > 5
    state = JOINTS[name].evaluate(values.pressure, *values.temperatures)
    assert values.flux_into[0] == pytest.approx(state.partition * state.frictional_flux - state.total * values.jump)


def test_a_jacobian_that_is_one_percent_wrong_would_be_seen(blocks):
    assert not is_quadratic(solved(blocks, JOINTS["cmy"], jacobian_error=0.01)[0])


def test_a_built_in_constant_warns_outside_its_range():
    with pytest.warns(ContactWarning, match=r"conductivity of side \d \(Al 7075-T6\) is used outside"):
        slabs(static_joint(materials="7075", hardness=1e9), (5.3, 5.3), (4.2, 5.0), pressure=7e6)
