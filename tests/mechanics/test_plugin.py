"""`MechanicalContact` in a user's own form, against closed forms. `test_ranks.py` runs this file on several ranks."""

from itertools import pairwise

import numpy as np
import pytest
import ufl
from assemblies import ALLOY, COMM, HARD, ROUGH, SIDE, STEEL, ring, sphere_on_a_flat
from dolfinx import fem
from grids import box, distribute, largest, stack
from hypothesis import given, settings
from hypothesis import strategies as st
from mechanics.elastic_forms import Model, everywhere, joint_of
from mechanics.test_coupling import rod_pressure
from petsc4py import PETSc
from scipy.optimize import brentq

from tcc_fem import (
    ContactProblem,
    ContactWarning,
    ConvergenceError,
    Gradient,
    InputError,
    Joint,
    MechanicalContact,
    ThermalContact,
    TransientContactProblem,
    add_to_snes,
    split_mesh,
)
from tcc_fem.laws.power_law import PowerLaw

pytestmark = pytest.mark.filterwarnings("ignore:.*% of the area")
LAWS = pytest.mark.parametrize("law", [HARD, ROUGH], ids=["hard", "rough"])
SMOOTH = ROUGH | {"surfaces": [{"roughness": 1e-7, "slope": 0.1}] * 2}
INERT = STEEL | {"expansion": 0.0}


def blocks(cell="triangle", counts=(3, 4), solids=(INERT, ALLOY | {"expansion": 0.0}), load=2e6, hot=400, **options):
    """Two cubes with their own meshes. The upper one is held only by its load, and neither is held sideways."""
    last = 1 if cell in ("triangle", "quadrilateral") else 2
    up = np.eye(last + 1)[last]
    grid = box(cell, [0, 0, 0], [SIDE] * 3, counts[0]) + box(cell, SIDE * up, SIDE * (up + 1), counts[1], 2)
    model = Model(grid, solids, **options)
    model.fix(model.V.sub(last), 0, last, 0)
    model.fix(model.Q, 300, last, 0)
    model.fix(model.Q, hot, last, 2 * SIDE)
    model.load(-load * up, last, 2 * SIDE)
    return model


def rods(width=SIDE / 100, **options):
    """Two slender rods between rigid walls. The lower wall is hot."""
    grid = box("quadrilateral", [0, 0], [width, SIDE], [2, 6]) + box(
        "quadrilateral", [0, SIDE], [width, 2 * SIDE], [3, 5], 2
    )
    model = Model(grid, (STEEL, ALLOY), **({"degrees": (2, 2), "axisymmetric": True} | options))
    model.hot = model.fix(model.Q, 400, 1, 0)
    model.fix(model.Q, 300, 1, 2 * SIDE)
    model.fix(model.V.sub(1), 0, 1, 0)
    model.fix(model.V.sub(1), 0, 1, 2 * SIDE)
    return model


def assert_quadratic(errors):
    """Each error is at most 30 times the square of the last, from when it is small until rounding takes over."""
    pairs = [(before, after) for before, after in pairwise(errors) if 1e-9 < before < 1e-2]
    assert pairs and all(after <= max(30 * before**2, 2e-9) for before, after in pairs), errors


@LAWS
@pytest.mark.parametrize(
    ("cell", "options"),
    [
        ("triangle", {}),
        ("quadrilateral", {"degrees": (2, 2), "axisymmetric": True}),
        ("triangle", {"degrees": (2, 1), "blocked": True}),
        ("tetrahedron", {"degrees": (2, 1), "counts": (2, 3)}),
        ("hexahedron", {"counts": (1, 1)}),
    ],
    ids=["plane", "axisymmetric", "blocked", "tetrahedra", "two_cells"],
)
def test_stacked_blocks_have_uniform_pressure(cell, options, law):
    model = blocks(cell, **options)
    joint = joint_of(law, upper=ALLOY)
    model.solve(joint)
    area = model.pressed.area()
    assert model.pressure() == pytest.approx(2e6, rel=1e-6)
    assert model.pressed.force() == pytest.approx(2e6 * area, rel=1e-8)
    assert model.pressed.resultant()[-1] == pytest.approx(-2e6 * area, rel=1e-8)
    flux = 100 / (SIDE / 16 + SIDE / 150 + 1 / joint.evaluate(2e6, 300.0, 300.0).total)
    assert model.thermal.heat_into()[0] == pytest.approx(flux * area, rel=1e-6)
    assert everywhere(model.pressed.function("pressure").x.array) == pytest.approx(2e6, rel=1e-6)


@pytest.mark.parametrize(
    "law", [HARD, ROUGH | {"surfaces": [{"roughness": 1e-10, "slope": 0.1}] * 2}], ids=["hard", "rough"]
)
def test_sphere_on_a_flat_is_hertzian(law):
    """Johnson, Contact Mechanics, section 4.2: a³ = 3FR/4E′ and p₀ = 3F/2πa²."""
    radius, force = 0.1, 300.0
    a = (3 * force * radius / (4 * 100e9 / (1 - 0.3**2))) ** (1 / 3)
    grid = sphere_on_a_flat(radius, layers=10)
    model = Model(grid, (INERT, INERT), degrees=(2, 1), axisymmetric=True)
    model.fix(model.V.sub(1), 0, 1, -SIDE)
    model.fix(model.Q, 300, 1, -SIDE)
    model.fix(model.Q, 301, 1, SIDE)
    model.load([0, -force / (np.pi * SIDE**2)], 1, SIDE)
    model.solve(joint_of(law))
    values = model.pressed.values()
    areas, pressure, r = map(everywhere, (values.areas, values.pressure, values.points[:, 0]))
    assert model.pressed.force() == pytest.approx(force, rel=1e-6)
    assert pressure.max() == pytest.approx(3 * force / (2 * np.pi * a**2), rel=0.02)
    assert np.sqrt(areas @ (pressure > 0) / np.pi) == pytest.approx(a, rel=0.02)
    assert np.sqrt(2.5 * (areas * pressure) @ r**2 / force) == pytest.approx(a, rel=0.02)
    assert (pressure * everywhere(values.gap)).max() == 0


@pytest.mark.parametrize(("clearance", "blocked"), [(0.0, False), (8e-6, False), (8e-6, True)])
def test_rods_between_walls_converge_quadratically(clearance, blocked):
    model = rods(blocked=blocked)
    joint = joint_of(ROUGH, upper=ALLOY)
    problem = model.solve(joint, clearance=clearance)
    expected = rod_pressure(joint, STEEL, ALLOY, 100, clearance)
    assert model.pressed.force() / model.pressed.area() == pytest.approx(expected, rel=1e-3)
    assert_quadratic(problem.convergence.errors)


def test_rods_on_which_substitution_oscillates():
    model = rods()
    joint = joint_of(SMOOTH, upper=ALLOY)
    model.solve(joint, clearance=1.2e-5)
    expected = rod_pressure(joint, STEEL, ALLOY, 100, 1.2e-5)
    assert model.pressed.force() / model.pressed.area() == pytest.approx(expected, rel=1e-2)


def test_hard_contact_with_a_conductance_that_follows_the_pressure_converges_quadratically():
    model = rods()
    joint = Joint(PowerLaw(700.0, 0.8))
    problem = model.solve(joint, clearance=4e-6)
    assert joint.compliance() is None
    assert_quadratic(problem.convergence.errors)


def test_the_open_gap_sets_the_conductance_of_a_gas():
    """The rods never touch, and the hot one's growth narrows the gap."""
    model = rods()
    joint = joint_of(ROUGH | {"gap": {"gas": "helium", "pressure": 1e5}}, upper=ALLOY)
    problem = model.solve(joint, clearance=2.5e-5)

    def excess(flux):
        faces = 400 - flux * SIDE / 16, 300 + flux * SIDE / 150
        gap = 2.5e-5 - SIDE * (1.6e-5 * (faces[0] - 200) + 2.3e-5 * (faces[1] - 300)) / 2
        return joint.evaluate(0.0, *faces, clearance=gap).total * (faces[0] - faces[1]) - flux

    assert model.pressed.force() == 0
    assert model.thermal.heat_into()[1] / model.thermal.area() == pytest.approx(brentq(excess, 0, 1.4e5), rel=1e-3)
    assert_quadratic(problem.convergence.errors)


@pytest.mark.parametrize(("inside", "outside"), [(400, 300), (300, 330)])
def test_shrink_fit_with_radial_heat_flow(inside, outside):
    """Thin rings that nothing holds. A free ring grows by α times its mean temperature; Lamé gives the rest."""
    bore, fit, rim, height = 0.01, 0.02, 0.04, 2e-4
    shaft = box("quadrilateral", [bore, 0], [fit, height], [10, 1])
    grid = shaft + box("quadrilateral", [fit, 0], [rim, height], [12, 2], 2)
    model = Model(grid, (STEEL, ALLOY), degrees=(2, 2), axisymmetric=True)
    model.fix(model.Q, inside, 0, bore)
    model.fix(model.Q, outside, 0, rim)
    joint = joint_of(ROUGH, upper=ALLOY)
    problem = model.solve(joint, interference=2e-5)

    def excess(pressure):
        walls = np.log(fit / bore) / 16, np.log(rim / fit) / 150
        flow = (inside - outside) / (sum(walls) + 1 / (fit * joint.evaluate(pressure, 300.0, 300.0).total))
        shaft = inside - 300 - flow / 16 * (fit**2 * np.log(fit / bore) / (fit**2 - bore**2) - 0.5)
        hub = outside - 300 + flow / 150 * (0.5 - fit**2 * np.log(rim / fit) / (rim**2 - fit**2))
        give = ((fit**2 + bore**2) / (fit**2 - bore**2) - 0.3) / 200e9
        give += ((rim**2 + fit**2) / (rim**2 - fit**2) + 0.33) / 70e9
        return 2e-5 + fit * (1.6e-5 * shaft - 2.3e-5 * hub - pressure * give) - joint.compliance().approach(pressure)

    assert model.pressed.force() / model.pressed.area() == pytest.approx(brentq(excess, 1, 1e10), rel=1e-3)
    assert_quadratic(problem.convergence.errors)


def rings(solids=(STEEL, STEEL)):
    grid = ring("triangle", (0.01, 0.02), [3, 60], 1) + ring("triangle", (0.02, 0.04), [3, 47], 2, turn=0.1)
    return Model(grid, solids)


def at_radius(radius):
    return lambda x: np.isclose(np.hypot(x[0], x[1]), radius)


@LAWS
def test_a_loose_pin_falls_on_the_side_of_its_hole(law):
    """Whole Newton steps may rock it from side to side."""
    model = rings()
    for axis in (0, 1):
        model.fix(model.V.sub(axis), 0, None, at_radius(0.04))
    model.fix(model.Q, 300, None, at_radius(0.04))
    model.load([1e5 / (120 * 0.01 * np.sin(np.pi / 60)), 0], None, at_radius(0.01))
    model.solve(joint_of(law), clearance=2e-5)
    values = model.pressed.values()
    assert model.pressed.resultant() == pytest.approx([-1e5, 0], abs=0.1)
    assert (values.points[values.pressure > 0, 0] > 0).all() and largest(COMM, values.gap) > 4e-5


def test_a_hub_that_comes_loose_stays_centred():
    model = rings((STEEL, ALLOY))
    model.fix(model.Q, 300, None, at_radius(0.01))
    model.fix(model.Q, 400, None, at_radius(0.04))
    model.solve(joint_of(ROUGH, upper=ALLOY), interference=1e-5)
    assert everywhere(model.pressed.values().gap) == pytest.approx(0.02 * 1.33 * 2.3e-5 * 100 - 1e-5, rel=0.01)


def shortening(model):
    return largest(COMM, model.displacement.sub(1).collapse().x.array)


def test_a_soft_layer_yields_by_its_own_modulus():
    model = blocks(load=2e5)
    layer = {"thickness": 1e-3, "conductivity": 3.0, "youngs_modulus": 2e7}
    model.solve(Joint(layers=[layer]))
    solids = 2e5 * SIDE * ((1 - 0.3**2) / 200e9 + (1 - 0.33**2) / 70e9)
    assert shortening(model) - solids == pytest.approx(1e-3 * 2e5 / 2e7, rel=0.01)


def test_a_tie_carries_tension_and_shear():
    model = blocks(solids=(INERT, INERT))
    model.fix(model.V.sub(0), 0, 1, 0)
    model.traction.value = [3e5, 2e6]
    tie = MechanicalContact(model.V, model.tags, (1, 2), tied=True)
    thermal = ThermalContact(model.Q, model.tags, (1, 2), Joint(5000.0))
    problem = ContactProblem(model.F, model.w, model.bcs, [tie, thermal])
    problem.solve()
    assert tie.force() == pytest.approx(-2e6 * SIDE, rel=1e-8)
    assert tie.resultant() == pytest.approx([3e5 * SIDE, 2e6 * SIDE], rel=1e-8)
    assert problem.heat_flow(model.bcs[0]) == pytest.approx(-2e6 * SIDE, rel=1e-8)


@pytest.fixture(scope="module")
def apart():
    """An elastic problem alone, and a thermal one that takes its pressure."""
    model = blocks(blocked=True, degrees=(2, 1))
    pressed, thermal = model.contacts(joint_of(ROUGH, upper=ALLOY))
    elastic = ContactProblem(model.elastic, model.displacement, model.bcs[:1], [pressed])
    return model, elastic, ContactProblem(model.heat, model.temperature, model.bcs[1:], [thermal])


@settings(derandomize=True, max_examples=5, deadline=None, database=None)
@given(st.floats(1, 9))
def test_any_load_after_any_other_in_two_problems(apart, power):
    model, elastic, heat = apart
    model.traction.value[1] = -(10**power)
    elastic.solve()
    heat.solve()
    assert model.pressure() == pytest.approx(10**power, rel=1e-6)
    assert everywhere(model.thermal.values().pressure) == pytest.approx(10**power, rel=1e-6)


def test_springs_in_the_form_hold_a_part_and_are_not_pinned():
    model = blocks(load=-2e6)
    model.traction.value[0] = 1e5
    model.elastic += 1e11 * ufl.dot(model.u, model.v) * model.loaded
    model.solve(joint_of(HARD))
    assert everywhere(model.pressed.values().gap) == pytest.approx(2e6 / 1e11, rel=1e-6)


def test_faces_that_unload_keep_their_dents():
    model = blocks(load=2e7)
    joint = joint_of(ROUGH | {"contact": {"model": "cmy", "unloading": True}}, upper=ALLOY)
    problem = model.solve(joint)
    model.traction.value[1] = -2e6
    problem.solve()
    expected = float(joint.evaluate(2e6, 300.0, 300.0, peak_pressure=2e7).total)
    assert everywhere(model.thermal.values().joint.total) == pytest.approx(expected, rel=1e-6)
    approach = joint.compliance().approach(2e6) + joint.flattening(np.array(2e6), np.array(2e7))
    solids = 2e6 * SIDE * ((1 - 0.3**2) / 200e9 + (1 - 0.33**2) / 70e9)
    assert shortening(model) == pytest.approx(solids + approach, rel=1e-4)


@pytest.mark.parametrize("blocked", [False, True])
def test_a_transient_ends_in_the_steady_state(blocked):
    model = rods(blocked=blocked)
    joint = joint_of(ROUGH, upper=ALLOY)
    model.transient(joint, clearance=4e-6).solve(200, step=20)
    expected = rod_pressure(joint, STEEL, ALLOY, 100, 4e-6)
    assert model.pressed.force() / model.pressed.area() == pytest.approx(expected, rel=2e-3)


def test_the_force_follows_a_load_that_starts_from_zero():
    model = blocks()

    def loads(time):
        model.traction.value[1] = -1e6 * time

    for time in model.transient(joint_of(ROUGH), loads).advance(1.5, step=0.5):
        assert model.pressed.force() == pytest.approx(1e6 * time * SIDE, rel=1e-6)


def test_chosen_steps_are_those_of_the_heat_problem_alone():
    model = blocks(blocked=True, degrees=(2, 1), hot=301)
    problem = model.transient(joint_of(HARD))
    times = list(problem.advance(2.0, tolerance=0.02))
    found = model.temperature.x.array.copy()
    model.temperature.x.array[:] = 300.0
    thermal = ThermalContact(model.Q, model.tags, (1, 2), joint_of(HARD))
    stored = 4e6 * model.T * model.q * model.dx
    alone = TransientContactProblem(model.heat, model.temperature, model.bcs[1:], [thermal], stored=stored)
    assert list(alone.advance(2.0, tolerance=0.02)) == times
    assert model.temperature.x.array == pytest.approx(found, abs=1e-7)


def test_a_viscous_solid_creeps_and_sets_its_own_steps():
    """Kelvin and Voigt: with a viscosity of τ times the stiffness, the strain rises as 1 − exp(−t/τ)."""
    model = blocks(solids=(INERT, INERT), blocked=True, degrees=(2, 1))
    stored = ufl.action(ufl.derivative(model.elastic, model.u), model.u)
    pressed = MechanicalContact(model.V, model.tags, (1, 2))
    problem = TransientContactProblem(model.elastic, model.u, model.bcs[:1], [pressed], stored=stored)
    problem.solve(1.0, tolerance=0.01)
    assert pressed.force() == pytest.approx(2e6 * SIDE, rel=1e-6)
    assert shortening(model) == pytest.approx(4e6 * SIDE * (1 - 0.3**2) / 200e9 * (1 - np.exp(-1)), rel=1e-3)


def crowned(degrees, counts=(12, 15)):
    """A cylinder with a crown of 10 µm, pressed on a flat."""
    upper = box("triangle", [0, SIDE], [SIDE, 2 * SIDE], [counts[1], 5], 2)
    upper = upper.mapped(lambda x: [x[0], x[1] + (2 - x[1] / SIDE) * 0.1 * x[0] ** 2])
    model = Model(box("triangle", [0, 0], [SIDE, SIDE], [counts[0], 5]) + upper, (STEEL, ALLOY), degrees=degrees)
    model.fix(model.V.sub(0), 0, 0, 0)
    model.fix(model.V.sub(1), 0, 1, 0)
    model.fix(model.Q, 300, 1, 0)
    model.load([0, -2e7], 1, 2 * SIDE)
    return model


@pytest.mark.parametrize("degrees", [(1, 1), (2, 1)])
def test_the_pressure_reaches_a_temperature_with_other_points(degrees):
    """The fixed axis takes a point from the thermal contact, and so does a lower degree."""
    model = crowned(degrees)
    model.fix(model.Q, 330, 0, lambda x: (x[0] < 1e-9) & (x[1] > 0.999 * SIDE))
    joint = joint_of(ROUGH | {"gap": {"gas": "helium", "pressure": 1e5}}, upper=ALLOY)
    problem = model.solve(joint)
    values = model.thermal.values()
    assert len(everywhere(values.areas)) < len(model.pressure())
    assert everywhere(values.areas * values.pressure).sum() == pytest.approx(2e7 * SIDE, rel=0.01)
    assert everywhere(values.pressure)[everywhere(values.points[:, 0]).argmax()] == 0
    assert_quadratic(problem.convergence.errors)


def test_three_bodies_with_a_tie_and_a_contact_on_a_split_mesh():
    grid = stack("triangle", [3, 3, 3], SIDE).merged()
    whole, tags = distribute(grid)
    domain, tags, _ = split_mesh(whole, tags, between=[(1, 2), (2, 3)])
    V = fem.functionspace(domain, ("Lagrange", 1, (2,)))
    u, v = fem.Function(V), ufl.TestFunction(V)
    F = 200e9 * ufl.inner(ufl.sym(ufl.grad(u)), ufl.grad(v)) * ufl.dx
    ends = [fem.locate_dofs_geometrical(V, lambda x, at=at: np.isclose(x[0], at)) for at in (0, 3 * SIDE)]
    bcs = [fem.dirichletbc(np.array([shift, 0.0]), dofs, V) for shift, dofs in zip((0, -3e-6), ends, strict=True)]
    contacts = [MechanicalContact(V, tags, (2, 1)), MechanicalContact(V, tags, (2, 3), tied=True)]
    problem = ContactProblem(F, u, bcs, contacts)
    problem.solve()
    assert [each.force() for each in contacts] == pytest.approx([2e7 * SIDE] * 2, rel=1e-8)
    assert [each.resultant()[0] for each in contacts] == pytest.approx([2e7 * SIDE, -2e7 * SIDE], rel=1e-8)

    domain.geometry.x[:, 0] *= 2
    contacts[0].interference = fem.Constant(domain, 6e-6)
    for each in contacts:
        each.update()
    problem.solve()
    assert contacts[0].force() == pytest.approx(3e7 * SIDE, rel=1e-8)


@pytest.mark.parametrize(
    "options",
    [
        {"kelvin": True},
        {"method": "iterative"},
        {"petsc_options": {"pc_type": "lu", "pc_factor_mat_solver_type": "mumps"}},
    ],
    ids=["kelvin", "iterative", "mumps"],
)
def test_the_solver_s_options_change_no_result(options):
    heats = []
    for each in ({}, options):
        model = crowned((1, 1))
        model.fix(model.Q, 330, 1, 2 * SIDE)
        ContactProblem(model.F, model.w, model.bcs, model.contacts(joint_of(ROUGH, upper=ALLOY)), **each).solve()
        heats.append(model.thermal.heat_into()[0])
    assert heats[1] == pytest.approx(heats[0], rel=1e-6)


def test_no_steady_state_is_not_an_answer():
    """A conductance that does not fall with pressure: closed, the rod cools and opens; open, it warms and closes."""
    model = rods()
    problem = ContactProblem(
        model.F, model.w, model.bcs, model.contacts(Joint(1e5), clearance=1.4e-5), max_iterations=8
    )
    with pytest.raises(ConvergenceError, match="open and close by turns"):
        problem.solve()
    assert not model.w.x.array.any()
    with pytest.raises(InputError, match="no pressure yet"):
        model.pressed.force()


@pytest.mark.parametrize(
    ("traction", "reason"),
    [
        ([0, 2e6], r"along \+y: the loads pull it off"),
        ([0, 0], "no load presses it"),
        ([1e4, -2e6], r"along \+x: the loads push it"),
    ],
)
def test_a_part_that_is_free_to_fly_away_is_refused(traction, reason):
    """The thermal stress is far above the loads, and must not hide them."""
    model = blocks(solids=(STEEL, ALLOY))
    model.traction.value = traction
    with pytest.raises(InputError, match=f"The body 2 is free to fly away.*{reason}.*dirichletbc"):
        model.solve(joint_of(ROUGH))
    assert not model.w.x.array.any()


def test_a_light_load_holds_a_part_under_a_great_thermal_stress():
    model = blocks(solids=(STEEL, STEEL), load=10.0)
    model.fix(model.Q, 400, 1, 0)
    model.solve(joint_of(ROUGH))
    assert model.pressed.force() == pytest.approx(10 * SIDE, rel=1e-5)


def test_a_part_that_an_open_joint_cuts_off_is_refused():
    model = rods()
    del model.bcs[1]
    with pytest.raises((InputError, ConvergenceError), match=r"path|way out"):
        model.solve(joint_of(ROUGH), clearance=1e-4)


def test_wrong_spaces_and_arguments_are_refused():
    model = blocks()
    tags, V = model.tags, model.V
    other, other_tags = distribute(box("triangle", [0, 0], [1, 1], 2) + box("triangle", [0, 1], [1, 2], 2, 2))
    elsewhere = fem.functionspace(other, ("Lagrange", 1, (2,)))
    shapes = [("Lagrange", 1, (3,)), ("Lagrange", 3, (2,)), ("DG", 1, (2,)), ("RT", 1)]
    for space in [model.Q, model.w.function_space, *(fem.functionspace(model.mesh, each) for each in shapes)]:
        with pytest.raises(InputError, match=r"displacement's own space.*shape=\(2,\)"):
            MechanicalContact(space, tags, (1, 2))

    def solve(*contacts):
        ContactProblem(model.F, model.w, model.bcs, contacts).solve()

    def fed_by(pressed, **options):
        return ThermalContact(model.Q, tags, (1, 2), Joint(5e3), pressure=pressed, **options)

    hard, tie = MechanicalContact(V, tags, (1, 2)), MechanicalContact(V, tags, (1, 2), tied=True)
    refusals = {
        "FunctionSpace": lambda: MechanicalContact(model.w, tags, (1, 2)),
        "mesh": lambda: MechanicalContact(elsewhere, tags, (1, 2)),
        "another space than the unknown": lambda: solve(MechanicalContact(elsewhere, other_tags, (1, 2))),
        "7": lambda: MechanicalContact(V, tags, (1, 7)),
        "not a Joint": lambda: MechanicalContact(V, tags, (1, 2), 5e3),
        "A tie is rigid": lambda: MechanicalContact(V, tags, (1, 2), Joint(5e3), tied=True),
        "A tie has no clearance": lambda: solve(MechanicalContact(V, tags, (1, 2), tied=True, clearance=1e-6)),
        "does not depend on the unknown": lambda: solve(MechanicalContact(V, tags, (1, 2), clearance=1e-9 * model.T)),
        "not among the contacts": lambda: solve(fed_by(hard)),
        "is tied": lambda: solve(tie, fed_by(tie)),
        "no placement": lambda: fed_by(hard).update([None, lambda x: x]),
        "same axisymmetric": lambda: fed_by(hard, axisymmetric=True),
        "Give the clearance to it": lambda: solve(hard, fed_by(hard, clearance=1e-6)),
        "use ContactProblem": lambda: add_to_snes(PETSc.SNES().create(COMM), model.w, [hard]),
        "Gradient cannot": lambda: Gradient(ContactProblem(model.F, model.w, model.bcs, [hard]), model.T * ufl.dx),
        "no positive stiffness": lambda: ContactProblem(-model.F, model.w, model.bcs, [hard]).solve(),
    }
    for message, attempt in refusals.items():
        with pytest.raises(InputError, match=message):
            attempt()


def test_a_contact_wider_than_its_pairing_is_warned_of():
    model = crowned((1, 1))
    model.traction.value[1] = -2e8
    with pytest.warns(ContactWarning, match="Set a max_gap above 3e-06 m"):
        model.solve(joint_of(HARD), max_gap=3e-6)
