"""What `split_mesh` carries across, and its ghost cells. A unit square or cube is cut at x = 1/2."""

from mpi4py import MPI

import basix.ufl
import numpy as np
import pytest
import ufl
from dolfinx import fem, mesh
from grids import distribute, fixed, integral, stack
from hypothesis import given, settings
from hypothesis import strategies as st

from tcc_fem import ContactProblem, InputError, Joint, ThermalContact, split_mesh

MODES = [mesh.GhostMode.none, mesh.GhostMode.shared_facet]


def halves(cell, order=1, count=2, **options):
    return distribute(stack(cell, [count, count], side=0.5, order=order).merged(), **options)


def owned(domain, dim):
    return np.arange(domain.topology.index_map(dim).size_local, dtype=np.int32)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("cell, order", [("triangle", 2), ("tetrahedron", 1), ("hexahedron", 1)])
def test_cells_keep_their_place_tag_and_original_index(cell, order, mode):
    parent, tags = halves(cell, order)
    domain, new_tags, _, carry = split_mesh(parent, tags, between=[(1, 2)], ghost_mode=mode, return_map=True)
    dim = domain.topology.dim
    cells = owned(domain, dim)
    assert sorted(carry.parent_cells) == owned(parent, dim).tolist()
    assert mesh.compute_midpoints(domain, dim, cells) == pytest.approx(
        mesh.compute_midpoints(parent, dim, carry.parent_cells)
    )
    assert (domain.topology.original_cell_index[cells] == parent.topology.original_cell_index[carry.parent_cells]).all()
    assert (new_tags.values == 1 + (mesh.compute_midpoints(domain, dim, new_tags.indices)[:, 0] > 0.5)).all()
    assert (carry.tags(tags).values == new_tags.values).all()
    assert len(split_mesh(parent, tags, between=[(1, 2)], ghost_mode=mode)) == 3


@settings(derandomize=True, max_examples=4, deadline=None)
@given(st.integers(0, 1000))
def test_interior_facets_and_the_contact_on_any_partition(seed):
    """Each half has 3 × 3 squares of side 1/6, and so 24 inner sides, of which a DG0 function jumps over 6."""
    parent, tags = halves("quadrilateral", count=3, ranks=np.random.default_rng(seed).integers(0, 6, 18))
    domain, tags, _ = split_mesh(parent, tags, between=[(1, 2)], ghost_mode=mesh.GhostMode.shared_facet)
    step = fem.Function(fem.functionspace(domain, ("DG", 0)))
    step.interpolate(lambda x: x[1] > 0.2)
    assert integral(1 * ufl.dS(domain)) == pytest.approx(24 / 6)
    assert integral(abs(ufl.jump(step)) * ufl.dS) == pytest.approx(1)
    V = fem.functionspace(domain, ("Lagrange", 1))
    T = fem.Function(V)
    contact = ThermalContact(V, tags, (1, 2), Joint(1.0))
    bcs = [fixed(V, end, lambda x, end=end: np.isclose(x[0], end)) for end in (0, 1)]
    ContactProblem(ufl.dot(ufl.grad(T), ufl.grad(ufl.TestFunction(V))) * ufl.dx, T, bcs, [contact]).solve()
    assert contact.heat_into()[0] == pytest.approx(0.25)
    assert contact.function("jump").x.array == pytest.approx(-0.5)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("family", ["P3", "DG0", "mixed", "N1curl"])
def test_a_function_keeps_its_values(family, mode):
    parent, tags = halves("triangle", count=3)
    vector = basix.ufl.element("Lagrange", "triangle", 2, shape=(2,))
    element = {
        "P3": ("Lagrange", 3),
        "DG0": ("DG", 0, (2,)),
        "mixed": basix.ufl.mixed_element([vector, basix.ufl.element("Lagrange", "triangle", 1)]),
        "N1curl": ("N1curl", 2),
    }[family]
    old = fem.Function(fem.functionspace(parent, element), name="field")
    old.x.array[:] = np.random.default_rng(MPI.COMM_WORLD.rank).random(old.x.array.size)
    *_, carry = split_mesh(parent, tags, between=[(1, 2)], ghost_mode=mode, return_map=True)
    pairs = [(old, carry.function(old))]
    if family == "mixed":
        pairs.append((old.sub(0), carry.function(old.sub(0))))
    assert pairs[0][1].name == "field"
    cells = owned(carry.mesh, 2)
    points = mesh.compute_midpoints(carry.mesh, 2, cells) + np.array([0.01, 0.02, 0])
    for before, after in pairs:
        for i in range(2 if before.function_space.ufl_element().is_mixed else 1):
            first, second = (
                each.sub(i) if each.function_space.ufl_element().is_mixed else each for each in (before, after)
            )
            assert second.eval(points, cells) == pytest.approx(first.eval(points, carry.parent_cells))


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("dim, count", [(0, 9), (1, 16), (2, 8)])
def test_tags_on_the_joint_are_on_both_its_sides(dim, count, mode):
    parent, tags = halves("tetrahedron")
    found = mesh.locate_entities(parent, dim, lambda x: np.isclose(x[0], 0.5))
    *_, carry = split_mesh(parent, tags, between=[(1, 2)], ghost_mode=mode, return_map=True)
    carried = carry.tags(mesh.meshtags(parent, dim, np.sort(found), 0.25))
    assert (carried.values == 0.25).all()
    assert parent.comm.allreduce(np.isin(carried.indices, owned(carry.mesh, dim)).sum()) == 2 * count
    assert mesh.compute_midpoints(carry.mesh, dim, carried.indices)[:, 0] == pytest.approx(0.5)


def test_what_is_not_of_the_parent_is_refused():
    parent, tags = halves("triangle")
    domain, new_tags, _, carry = split_mesh(parent, tags, between=[(1, 2)], return_map=True)
    old, new = (fem.Function(fem.functionspace(each, ("Lagrange", 1))) for each in (parent, domain))
    assert carry.function(old, new.function_space).function_space is new.function_space
    for call, message in [
        (lambda: carry.function(new), "the mesh that was split"),
        (lambda: carry.tags(new_tags), "the mesh that was split"),
        (lambda: carry.function(old, old.function_space), "on the new mesh"),
        (lambda: split_mesh(parent, tags, between=[(1, 2)], ghost_mode="all"), "shared_facet"),
    ]:
        with pytest.raises(InputError, match=message):
            call()
