"""What interface points remember. `test_on_ranks.py` runs this file again on two ranks."""

from types import SimpleNamespace

from mpi4py import MPI

import numpy as np
import pytest
import ufl
from dolfinx import fem
from grids import box, distribute, fixed
from hypothesis import given, settings
from hypothesis import strategies as st

from tcc_fem import ContactProblem, ConvergenceError, InputError, Joint, ThermalContact, TransientContactProblem


def slider(joint=None):
    """A fine strip, which is the slave, under a coarse block that covers its first 0.4 m."""
    grid = box("quadrilateral", [0, 0], [1, 0.1], [20, 2]) + box("quadrilateral", [0, 0.1], [0.4, 0.2], [3, 2], 2)
    domain, tags = distribute(grid)
    V = fem.functionspace(domain, ("Lagrange", 1))
    T = fem.Function(V)
    T.x.array[:] = 300
    v = ufl.TestFunction(V)
    return SimpleNamespace(
        contact=ThermalContact(V, tags, (1, 2), joint or Joint(200.0)),
        F=200 * ufl.dot(ufl.grad(T), ufl.grad(v)) * ufl.dx,
        T=T,
        bcs=[fixed(V, 300, lambda x: np.isclose(x[1], 0)), fixed(V, 400, lambda x: np.isclose(x[1], 0.2))],
        stored=1e4 * T * v * ufl.dx,
    )


def shifted(distance):
    return lambda x: x + np.array([[distance], [0], [0]])


def counter(contact, name):
    """A heat source of zero that proposes one more than the committed count, as a law with memory would."""
    contact.history.declare(name)

    def on_contact(_):
        contact.history.set_trial(name, contact.mortar, contact.history.committed(name, contact.mortar) + 1)
        return 0.0

    return SimpleNamespace(on_contact=on_contact)


def test_values_stay_with_their_nodes_while_a_block_slides_away_and_back():
    contact = slider().contact
    history = contact.history
    history.declare("mark", initial=-1.0)
    history.set_trial("mark", contact.mortar, contact.points[0])
    history.commit()

    contact.update([None, shifted(0.2)])
    x = contact.points[0]
    assert history.committed("mark", contact.mortar) == pytest.approx(np.where(x < 0.41, x, -1.0))
    history.set_trial("mark", contact.mortar, 7.0)
    history.commit()

    contact.update([None, shifted(2.0)])
    assert history.committed("mark", contact.mortar).size == 0

    contact.update([None, None])
    x = contact.points[0]
    assert history.committed("mark", contact.mortar) == pytest.approx(np.where(x < 0.19, x, 7.0))


@pytest.fixture(scope="module")
def pairings():
    contact = slider().contact
    mortars = []
    for distance in (0.0, 0.13, 0.55, 2.0):
        contact.update([None, shifted(distance)])
        mortars.append(contact.mortar)
    return contact, mortars


@settings(derandomize=True, deadline=None, max_examples=40, database=None)
@given(st.lists(st.sampled_from([0, 1, 2, 3, "commit", "rollback", "resume"]), max_size=10))
def test_any_sequence_of_operations_agrees_with_a_pair_of_dicts(pairings, operations):
    contact, mortars = pairings
    history = contact.with_joint(contact.joint).history
    history.declare("mark", initial=0.5)
    committed = {}
    trial = {}
    for count, operation in enumerate(operations):
        if operation == "commit":
            history.commit()
            committed = dict(trial)
        elif operation == "rollback":
            history.rollback()
            trial = dict(committed)
        elif operation == "resume":
            saved = history.to_nodal()
            history = contact.with_joint(contact.joint).history
            history.restore(saved)
            history.declare("mark", initial=0.5)
            trial = dict(committed)
        else:
            mortar = mortars[operation]
            history.set_trial("mark", mortar, 100 * mortar.dofs + count)
            trial |= {dof: 100 * dof + count for dof in mortar.dofs}
    for mortar in mortars:
        assert history.committed("mark", mortar).tolist() == [committed.get(dof, 0.5) for dof in mortar.dofs]
        assert history.trial("mark", mortar).tolist() == [trial.get(dof, 0.5) for dof in mortar.dofs]


def test_a_steady_solve_commits_once_and_a_failed_one_rolls_back():
    case = slider()
    contact = case.contact
    contact.heat_source = counter(contact, "solves")
    problem = ContactProblem(case.F, case.T, case.bcs, [contact])
    problem.solve()
    problem.solve()
    contact.joint = Joint(lambda pressure, T1, T2: -T1)
    contact.pressure = 1.0
    with pytest.raises((ConvergenceError, InputError)):
        problem.solve()
    assert (contact.history.committed("solves", contact.mortar) == 2).all()
    assert (contact.history.trial("solves", contact.mortar) == 2).all()


def test_a_rejected_step_leaves_no_trace():
    """The peak of a load that equals the time is the time, although rejected steps have gone beyond it."""
    case = slider()
    contact = case.contact
    history = contact.history
    history.declare("peak")
    contact.heat_source = counter(contact, "steps")
    tried = []

    def loads(time):
        tried.append(time)
        history.set_trial("peak", contact.mortar, np.maximum(history.trial("peak", contact.mortar), time))

    problem = TransientContactProblem(case.F, case.T, case.bcs, [contact], stored=case.stored, loads=loads)
    case.T.x.array[:] = 350
    was_rejected = False
    for steps, time in enumerate(problem.advance(1000.0, tolerance=0.01), start=1):
        was_rejected |= max(tried) > time
        assert (history.committed("peak", contact.mortar) == time).all()
        assert (history.committed("steps", contact.mortar) == steps).all()
    assert was_rejected


@pytest.mark.parametrize("between", [(1, 2), (2, 1)])
def test_points_have_the_gap_and_both_areas_of_concentric_cylinders(between):
    """Faces at r = 10 mm and 10.5 mm, 20 mm long, have the areas 2πrL."""
    inner = box("quadrilateral", [0.005, 0], [0.01, 0.02], [2, 5])
    outer = box("quadrilateral", [0.0105, 0], [0.02, 0.02], [2, 3], 2)
    domain, tags = distribute(inner + outer)
    V = fem.functionspace(domain, ("Lagrange", 1))
    geometry = ThermalContact(V, tags, between, Joint(1.0), max_gap=1e-3, axisymmetric=True).geometry
    radii = {1: 0.01, 2: 0.0105}
    assert geometry.gaps == pytest.approx(np.full(len(geometry.gaps), 5e-4))
    areas = [domain.comm.allreduce(each.sum(), MPI.SUM) for each in geometry.face_areas]
    assert areas == pytest.approx([2 * np.pi * radii[tag] * 0.02 for tag in between])
