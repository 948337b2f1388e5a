"""The meshes and spaces that are built from arrays behave as those of DOLFINx's public functions do."""

from mpi4py import MPI  # noqa: F401  (DOLFINx cannot load before it)

import numpy as np
import pytest
import ufl
from dolfinx import fem
from grids import CELLS, distribute, integral, stack
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy import sparse

from tcc_fem.core import kernels
from tcc_fem.core.mesh.building import build_mesh
from tcc_fem.core.mesh.native import contains, lagrange_space
from tcc_fem.core.mesh.part import MeshPart


def measures(domain, cell_tags, V):
    u = fem.Function(V)
    u.interpolate(lambda x: np.sin(3 * x[0]) + x[1] ** 2)
    dim, dx = domain.topology.dim, ufl.Measure("dx", domain, subdomain_data=cell_tags)
    for each in range(1, dim):
        domain.topology.create_entities(each)
    counts = [domain.topology.index_map(each).size_global for each in range(dim + 1)]
    return [*counts, V.dofmap.index_map.size_global, integral(u * dx(2) + u**2 * ufl.ds + ufl.grad(u)[0] * dx(1))]


@pytest.mark.parametrize("order, degree", [(1, 1), (1, 2), (2, 2)])
@pytest.mark.parametrize("cell", CELLS)
def test_build_mesh_matches_create_mesh(cell, order, degree):
    domain, cell_tags = distribute(stack(cell, [3, 3], order=order).merged().shaken(0.01))
    built, built_tags, _ = build_mesh(MeshPart.of(domain, cell_tags))
    expected = measures(domain, cell_tags, fem.functionspace(domain, ("Lagrange", degree)))
    assert measures(built, built_tags, lagrange_space(built, degree)) == pytest.approx(expected, rel=1e-12)


def test_a_vector_space_contains_its_parts():
    domain, _ = distribute(stack("triangle", [2]))
    V = lagrange_space(domain, 1, (2,))
    assert contains(V, V.sub(1))
    assert not contains(V, lagrange_space(domain, 1))


@settings(derandomize=True, max_examples=50, deadline=None)
@given(st.lists(st.integers(0, 2**40) | st.integers(0, 50), max_size=300), st.integers(0, 100))
@example([3, 0, 3, 1, 3], 4)
@example([3, 0, 4, 1, 3], 4)
def test_compact_keeps_every_value(values, limit):
    distinct, places = kernels.compact(np.array(values, np.int32 if max(values, default=0) < 99 else int), limit)
    assert distinct[places].tolist() == values
    assert len(distinct) == len(set(values))


@settings(derandomize=True, max_examples=50, deadline=None)
@given(st.lists(st.tuples(st.integers(0, 39), st.integers(0, 39)), min_size=1, max_size=40))
def test_components_are_scipys(links):
    links = np.array(links)
    count, labels = sparse.csgraph.connected_components(
        sparse.coo_array((np.ones(len(links)), links.T), shape=(40, 40))
    )
    found = kernels.components(links, 40)
    assert (found[0], found[1].tolist()) == (count, labels.tolist())


@settings(derandomize=True, max_examples=50, deadline=None)
@given(st.lists(st.integers(0, 4), max_size=60))
def test_grouping_is_numpys_stable_sort(keys):
    counts, order = kernels.group_by(np.array(keys, int), 5)
    assert counts.tolist() == [keys.count(key) for key in range(5)]
    assert order.tolist() == np.argsort(keys, kind="stable").tolist()


@pytest.mark.parametrize("key", [-1, 5])
def test_a_key_out_of_range_is_refused(key):
    with pytest.raises(ValueError, match="from 0 to 4"):
        kernels.group_by(np.array([0, key, 1]), 5)
