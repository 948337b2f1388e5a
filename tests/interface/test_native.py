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
from tcc_fem.core.mesh import native
from tcc_fem.core.mesh.building import build_mesh
from tcc_fem.core.mesh.native import contains, lagrange_space
from tcc_fem.core.mesh.part import MeshPart
from tcc_fem.core.mesh.versions import check_build
from tcc_fem.errors import ContactWarning, InputError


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


@pytest.mark.parametrize("cell, order", [("triangle", 1), ("tetrahedron", 2), ("hexahedron", 1)])
def test_create_mesh_stands_in_where_the_low_level_classes_have_changed(cell, order, monkeypatch):
    def changed(*arguments, **keywords):
        raise TypeError("incompatible function arguments")

    domain, cell_tags = distribute(stack(cell, [3, 3], order=order).merged().shaken(0.01))
    part = MeshPart.of(domain, cell_tags)
    monkeypatch.setattr(native, "mesh_from_arrays", changed)
    monkeypatch.setattr(native, "_space_of_the_geometry", changed)
    built, built_tags, cells = build_mesh(part)
    expected = measures(domain, cell_tags, fem.functionspace(domain, ("Lagrange", order)))
    assert measures(built, built_tags, lagrange_space(built, order)) == pytest.approx(expected, rel=1e-12)
    assert list(built.topology.original_cell_index) == part.origins[cells].tolist()


@pytest.mark.parametrize(
    "version, scalar, cause",
    [("0.9.0", np.float64, "0.9.0 is too old"), ("0.11.0", np.complex128, "complex"), ("0.10.0", np.float32, "single")],
)
def test_a_build_that_will_not_do_is_refused_by_name(version, scalar, cause):
    with pytest.raises(InputError, match=cause):
        check_build(version, scalar)


@pytest.mark.filterwarnings("error")
def test_only_a_newer_version_gets_a_warning():
    check_build("0.10.0", np.float64)
    check_build("0.11.0.post0", np.float64)
    for version in ("0.12.0.dev0", "1.0.0"):
        with pytest.warns(ContactWarning, match=f"{version} is newer"):
            check_build(version, np.float64)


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
