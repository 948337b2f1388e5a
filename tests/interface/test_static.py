"""Steady contact against closed forms. `test_on_ranks.py` runs this file again on several ranks."""

from itertools import pairwise

from mpi4py import MPI

import numpy as np
import pytest
import ufl
from dolfinx import fem, mesh
from grids import CELLS, body_of_dofs, box, by_body, distribute, fixed, integral, largest, stack
from scipy.optimize import brentq
from scipy.spatial.transform import Rotation

import tcc_fem
from tcc_fem import ContactProblem, Joint, ThermalContact
from tcc_fem.core.mesh import reference

COMM = MPI.COMM_WORLD


def conduction(domain, cell_tags, conductivities, degree=1, weight=1):
    V = fem.functionspace(domain, ("Lagrange", degree))
    T, v = fem.Function(V), ufl.TestFunction(V)
    return V, T, v, by_body(cell_tags, domain, conductivities) * ufl.dot(ufl.grad(T), ufl.grad(v)) * weight * ufl.dx


def at(x0, axis=0):
    return lambda x: np.isclose(x[axis], x0, rtol=0, atol=1e-9)


def check_cubes(domain, cell_tags, degree=1, h=5000.0, along=(1, 0, 0), between=(1, 2), **options):
    """Two cubes of side 0.01 in series: q = 100 K / (L/20 + 1/h + L/60), and the field is linear in each."""
    V, T, _, F = conduction(domain, cell_tags, [20, 60], degree)
    bcs = [
        fixed(V, value, lambda x, end=end: np.isclose(along @ x, end, atol=1e-9))
        for value, end in ((300, 0), (400, 0.02))
    ]
    contact = ThermalContact(V, cell_tags, between=between, joint=Joint(conductance=h))
    problem = ContactProblem(F, T, bcs=bcs, contacts=[contact], **options)
    problem.solve()
    q = 100 / (0.01 / 20 + 1 / h + 0.01 / 60)
    x = V.tabulate_dof_coordinates() @ along
    assert (
        largest(
            COMM, T.x.array - np.where(body_of_dofs(V, cell_tags) == 1, 300 + q * x / 20, 400 - q * (0.02 - x) / 60)
        )
        < 1e-6
    )
    flow = q * 0.01 ** (domain.topology.dim - 1)
    assert contact.heat_into()[between.index(1)] == pytest.approx(flow, rel=1e-8)
    assert sum(contact.heat_into()) == 0
    if h >= 1:
        assert [problem.heat_flow(bc) for bc in bcs] == pytest.approx([-flow, flow], rel=1e-8)
    return problem


@pytest.mark.parametrize("degree", [1, 2])
@pytest.mark.parametrize("cell", CELLS)
@pytest.mark.parametrize("meshes", ["shared", "matching", "non-matching"])
def test_cubes_in_series_are_exact(cell, degree, meshes):
    grid = stack(cell, [3, 4] if meshes == "non-matching" else [3, 3], 0.01)
    domain, cell_tags = distribute(grid.merged() if meshes == "shared" else grid)
    if meshes == "shared":
        domain, cell_tags, _ = tcc_fem.split_mesh(domain, cell_tags, between=[(1, 2)])
    check_cubes(domain, cell_tags, degree)


@pytest.mark.parametrize("degree", [1, 2])
@pytest.mark.parametrize("cell", ["tetrahedron", "hexahedron"])
def test_cubes_distorted_rotated_and_swapped(cell, degree):
    turn = Rotation.from_rotvec([0.3, -0.7, 1.1]).as_matrix()
    grid = box(cell, [0, 0, 0], [0.01] * 3, 3).shaken(8e-4) + box(cell, [0.01, 0, 0], [0.02, 0.01, 0.01], 4, 2).shaken(
        6e-4
    )
    check_cubes(*distribute(grid.mapped(lambda x: turn @ x + 0)), degree, along=turn[:, 0], between=(2, 1))


@pytest.mark.parametrize("cell", CELLS)
def test_second_order_meshes_are_split(cell):
    domain, cell_tags = distribute(stack(cell, [2, 2], 0.01, order=2).merged())
    check_cubes(*tcc_fem.split_mesh(domain, cell_tags, between=[(1, 2)])[:2], degree=2)


@pytest.mark.parametrize("h", [1e-3, 1, 5000, 1e6, 1e8, 1e9, 1e12])
def test_multigrid_is_right_for_every_conductance(h):
    problem = check_cubes(*distribute(stack("tetrahedron", [17, 14], 0.01)), h=h)
    assert problem.convergence.preconditioner == "multigrid"
    assert sum(problem.convergence.linear_iterations) < 25


@pytest.mark.parametrize("h", [1000, 1e12, 1e-3])
@pytest.mark.parametrize("layout", ["body a rank", "cell a rank", "first rank empty"])
def test_heated_slabs_take_one_newton_step(h, layout):
    """1000 W/m² through two slabs of 0.5 m and k = 200: the rise is 5 + 1000/h."""
    grid = stack("quadrilateral", [2, 2], 0.5)
    ranks = {"body a rank": grid.tags - 1, "cell a rank": np.arange(8), "first rank empty": np.ones(8)}[layout]
    domain, cell_tags = distribute(grid, ranks=ranks)
    V, T, v, F = conduction(domain, cell_tags, [200, 200])
    F -= ufl.conditional(ufl.SpatialCoordinate(domain)[0] < 1e-9, 1000, 0) * v * ufl.ds
    contact = ThermalContact(V, cell_tags, (1, 2), Joint(h))
    problem = ContactProblem(F, T, [fixed(V, 300, at(1))], [contact])
    problem.solve()
    assert largest(COMM, T.x.array) - 300 == pytest.approx(5 + 1000 / h, rel=1e-8)
    assert contact.heat_into() == pytest.approx((-500, 500), rel=1e-8)
    assert problem.convergence.iterations == 1


def quarters(cell, counts):
    boxes = [
        box(cell, [i / 2, j / 2, 0], [(i + 1) / 2, (j + 1) / 2, 1], counts[i + 2 * j], 1 + i + 2 * j)
        for j in (0, 1)
        for i in (0, 1)
    ]
    return sum(boxes[1:], boxes[0])


@pytest.mark.parametrize(
    "cell, degree", [("triangle", 1), ("quadrilateral", 2), ("tetrahedron", 1), ("tetrahedron", 2)]
)
@pytest.mark.parametrize(
    "counts, h", [((3, 3, 3, 3), 2), ((2, 3, 4, 3), 2), ((1, 1, 1, 1), 2), ((1, 1, 1, 1), 1e6), ((3, 4, 5, 4), 1e12)]
)
def test_four_bodies_that_meet_in_a_point(cell, degree, counts, h):
    """A unit square of k = 1 with sides 1 K apart: the flux is 1/(1 + 1/h), and none crosses the joints along it."""
    pairs = [(1, 2), (3, 4), (1, 3), (2, 4)]
    grid = quarters(cell, counts)
    domain, cell_tags = distribute(
        grid.merged() if len(set(counts)) == 1 else grid, ranks=np.arange(len(grid.tags)) // 2
    )
    domain, cell_tags, _ = tcc_fem.split_mesh(domain, cell_tags, between=pairs)
    V, T, _, F = conduction(domain, cell_tags, [1, 1, 1, 1], degree)
    contacts = [ThermalContact(V, cell_tags, pair, Joint(h)) for pair in pairs]
    bcs = [fixed(V, 1, at(0)), fixed(V, 0, at(1))]
    ContactProblem(F, T, bcs, contacts).solve()
    q, x = 1 / (1 + 1 / h), V.tabulate_dof_coordinates()[:, 0]
    assert largest(COMM, T.x.array - np.where(body_of_dofs(V, cell_tags) % 2, 1 - q * x, q * (1 - x))) < 1e-9
    assert [c.heat_into()[1] for c in contacts] == pytest.approx([q / 2, q / 2, 0, 0], abs=1e-8)


def test_only_declared_joints_are_split():
    domain, cell_tags = distribute(quarters("triangle", [2] * 4).merged())
    nodes = domain.geometry.index_map().size_global
    for pairs, copies in [([(1, 2), (3, 4)], 5), ([(1, 2)], 2), ([(1, 2), (1, 3)], 5), ([(1, 4)], 0)]:
        assert (
            tcc_fem.split_mesh(domain, cell_tags, between=pairs)[0].geometry.index_map().size_global == nodes + copies
        )


def test_split_keeps_facet_tags_and_can_split_part_of_a_face():
    domain, cell_tags = distribute(stack("hexahedron", [4, 4]).merged())
    half = mesh.locate_entities(domain, 2, lambda x: at(1)(x) & (x[1] < 0.51))
    end = mesh.locate_entities(domain, 2, at(2))
    order = np.argsort(np.append(half, end))
    tags = mesh.meshtags(
        domain, 2, np.append(half, end)[order], np.repeat(np.int32([7, 8]), [len(half), len(end)])[order]
    )
    domain, cell_tags, tags = tcc_fem.split_mesh(domain, cell_tags, tags, between=[(1, 2)], faces=[7])
    ds = ufl.Measure("ds", domain, subdomain_data=tags)
    assert [integral(1 * ds(7)), integral(1 * ds(8)), integral(1 * ds)] == pytest.approx([1, 1, 11])
    assert ThermalContact(
        fem.functionspace(domain, ("Lagrange", 1)), cell_tags, (1, 2), Joint(1)
    ).area() == pytest.approx(0.5)


def test_heated_inclusion():
    """All of the 0.04 made in [0.2, 0.4]² crosses its edge of length 0.8, so with h = 10 the mean jump is 0.005."""
    grid = box("triangle", [0, 0], [1, 1], 10)
    grid.tags[(np.abs(grid.points[grid.cells].mean(axis=1) - 0.3) < 0.1).all(axis=1)] = 2
    domain, cell_tags, _ = tcc_fem.split_mesh(*distribute(grid), between=[(1, 2)])
    V, T, v, F = conduction(domain, cell_tags, [1, 1])
    contact = ThermalContact(V, cell_tags, (2, 1), Joint(10))
    edge = fixed(V, 0, lambda x: np.abs(x[:2] - 0.5).max(axis=0) > 0.499)
    ContactProblem(F - by_body(cell_tags, domain, [0, 1]) * v * ufl.dx, T, [edge], [contact]).solve()
    values = contact.values()
    assert contact.heat_into() == pytest.approx((-0.04, 0.04), rel=1e-9)
    assert COMM.allreduce(values.areas @ values.jump) / contact.area() == pytest.approx(0.005, rel=1e-9)


def cylinder_error(cell, n, order=1, axisymmetric=False):
    """Against ln(r₂/r₁)/(2πkL) for each wall and 1/(2πrLh), for radii 1, 2 and 3."""
    walls = [
        box(cell, [r, 0, 0], [r + 1, 1, 1], [n, around * n, 1 + tag][: 2 + (cell in CELLS[2:])], tag, order)
        for r, around, tag in ((1, 7, 1), (2, 5, 2))
    ]
    if not axisymmetric:
        walls = [
            wall.mapped(
                lambda x, turn=turn: [
                    x[0] * np.cos(2 * np.pi * x[1] + turn),
                    x[0] * np.sin(2 * np.pi * x[1] + turn),
                    *x[2:],
                ]
            ).merged()
            for wall, turn in zip(walls, (0, 0.1), strict=True)
        ]
    domain, cell_tags = distribute(walls[0] + walls[1])
    V, T, _, F = conduction(
        domain, cell_tags, [2, 5], order, 2 * np.pi * ufl.SpatialCoordinate(domain)[0] if axisymmetric else 1
    )
    radius = (lambda x: x[0]) if axisymmetric else (lambda x: np.hypot(x[0], x[1]))
    bcs = [fixed(V, value, lambda x, r=r: np.isclose(radius(x), r)) for value, r in ((1, 1), (0, 3))]
    contact = ThermalContact(V, cell_tags, (1, 2), Joint(3), axisymmetric=axisymmetric)
    ContactProblem(F, T, bcs, [contact]).solve()
    return abs(contact.heat_into()[1] * (np.log(2) / 2 + 1 / 6 + np.log(1.5) / 5) / (2 * np.pi) - 1)


@pytest.mark.parametrize(
    "cell, axisymmetric", [*((cell, False) for cell in CELLS), ("triangle", True), ("quadrilateral", True)]
)
def test_concentric_cylinders_converge_at_second_order(cell, axisymmetric):
    coarse, fine = (cylinder_error(cell, n, axisymmetric=axisymmetric) for n in (4, 8))
    assert fine < 3e-3
    assert np.log2(coarse / fine) > 1.8


@pytest.mark.parametrize("cell", CELLS)
def test_curved_cylinders_are_far_closer(cell):
    assert cylinder_error(cell, 4, order=2) < 1e-4


@pytest.mark.parametrize("cell", ["triangle", "tetrahedron"])
def test_curved_facets_tell_a_clearance_from_faceting(cell):
    """Eight flat facets round a radius of 2 could gape by 0.15, but curved ones cannot be 0.08 apart."""
    walls = [
        box(cell, [r, 0, 0], [r + 1, 1, 1], [1, 8, 1][: 2 + (cell in CELLS[2:])], i, 2) for i, r in ((1, 1), (2, 2.08))
    ]
    grid = (walls[0] + walls[1]).mapped(
        lambda x: [x[0] * np.cos(2 * np.pi * x[1]), x[0] * np.sin(2 * np.pi * x[1]), *x[2:]]
    )
    domain, cell_tags = distribute(grid.merged())
    with pytest.raises(tcc_fem.InputError, match="do not touch"):
        ThermalContact(fem.functionspace(domain, ("Lagrange", 2)), cell_tags, (1, 2), Joint(1))


@pytest.mark.parametrize("cell", CELLS)
def test_a_linear_field_is_drawn_on_the_facets_as_it_is(cell):
    domain, cell_tags = distribute(stack(cell, [3, 4]))
    contact = ThermalContact(fem.functionspace(domain, ("Lagrange", 2)), cell_tags, (1, 2), Joint(1))
    face = contact.pairing.slave.face
    y = face.positions(slice(None), reference.lagrange(face.shape, 2).points)[..., 1]
    assert largest(COMM, contact.mortar.to_facets(contact.points[1]) - y) < 1e-12


def cosine_error(cell, degree, n, h):
    """T = cos πy at x = 2 and 0 at x = 0: A sinh πx in the first slab, and cosh and sinh in the second."""
    counts = [[m, m, max(m // 2, 1)][: 2 + (cell in CELLS[2:])] for m in (2 * n, 3 * n)]
    domain, cell_tags = distribute(
        box(cell, [0, 0, 0], [1, 1, 0.5], counts[0]) + box(cell, [1, 0, 0], [2, 1, 0.5], counts[1], 2)
    )
    V, T, _, F = conduction(domain, cell_tags, [2, 5], degree)
    end = fem.Function(V)
    end.interpolate(lambda x: np.cos(np.pi * x[1]))
    bcs = [fixed(V, 0, at(0)), fem.dirichletbc(end, fem.locate_dofs_geometrical(V, at(2)))]
    ContactProblem(F, T, bcs, [ThermalContact(V, cell_tags, (1, 2), Joint(h))]).solve()
    B, C = np.sinh(np.pi) + 2 * np.pi * np.cosh(np.pi) / h, 2 / 5 * np.cosh(np.pi)
    A, B, C = (fem.Constant(domain, each / (B * np.cosh(np.pi) + C * np.sinh(np.pi))) for each in (1, B, C))
    x, y = (np.pi * ufl.SpatialCoordinate(domain)[i] for i in (0, 1))
    exact = ufl.conditional(x < np.pi, A * ufl.sinh(x), B * ufl.cosh(x - np.pi) + C * ufl.sinh(x - np.pi)) * ufl.cos(y)
    return np.sqrt(integral((T - exact) ** 2 * ufl.dx(degree=6)))


@pytest.mark.parametrize("h", [1, 1e3, 1e9])
@pytest.mark.parametrize("degree", [1, 2])
@pytest.mark.parametrize("cell", CELLS)
def test_cosine_converges_at_degree_plus_one(cell, degree, h):
    n = 4 if cell in CELLS[:2] else 2
    assert np.log2(cosine_error(cell, degree, n, h) / cosine_error(cell, degree, 2 * n, h)) > degree + 0.85


def test_newton_is_quadratic_with_variable_conductivity_and_a_law():
    """k = 73.1 − 0.0553 (T − 273.15) in both slabs. Its integral Θ is linear in x, which leaves one root, q."""
    faces = [{"roughness": 1.2e-6, "slope": 0.14}, {"roughness": 0.2e-6, "slope": 0.02}]
    joint = Joint(contact="cmy", surfaces=faces, materials="Nickel 200")
    domain, cell_tags = distribute(
        box("quadrilateral", [0, 0], [0.03, 0.01], [6, 2]) + box("quadrilateral", [0.03, 0], [0.06, 0.01], [5, 3], 2)
    )
    V, T, v, _ = conduction(domain, cell_tags, [1, 1])
    F = (73.1 - 0.0553 * (T - 273.15)) * ufl.dot(ufl.grad(T), ufl.grad(v)) * ufl.dx
    contact = ThermalContact(V, cell_tags, (1, 2), joint, pressure=1e6)
    problem = ContactProblem(F, T, [fixed(V, 520, at(0)), fixed(V, 330, at(0.06))], [contact])
    problem.solve()

    def face(end, change):
        return 273.15 + (73.1 - np.sqrt((73.1 - 0.0553 * (end - 273.15)) ** 2 - 2 * 0.0553 * change)) / 0.0553

    def mismatch(q):
        hot, cold = face(520, -0.03 * q), face(330, 0.03 * q)
        return joint.evaluate(1e6, hot, cold).total * (hot - cold) - q

    assert contact.heat_into()[1] == pytest.approx(0.01 * brentq(mismatch, 0, 3e5, xtol=1e-9), rel=1e-8)
    errors = problem.convergence.errors
    assert 2 <= len(errors) <= 4
    assert all(after < max(3 * before**2, 1e-13) for before, after in pairwise(errors))


@pytest.mark.parametrize("degree", [1, 2])
@pytest.mark.parametrize("cell", CELLS)
@pytest.mark.parametrize("counts", [(3, 4), (9, 1)])
def test_small_block_on_a_large_one(cell, degree, counts):
    """With the same flux into the block's top and the rest of the large face, the field stays linear."""
    grid = box(cell, [0, 0, 0], [1, 1, 1], counts[0]) + box(cell, [1, 0.21, 0.13], [1.5, 0.58, 0.77], counts[1], 2)
    domain, cell_tags = distribute(grid)
    V, T, v, F = conduction(domain, cell_tags, [1, 2], degree)
    contact = ThermalContact(V, cell_tags, (1, 2), Joint(4))
    area = 0.37 * (0.64 if domain.topology.dim == 3 else 1)
    assert contact.area() == pytest.approx(area, rel=1e-12)
    upwards = ufl.conditional(ufl.FacetNormal(domain)[0] > 0.5, 1, 0)
    problem = ContactProblem(
        F - upwards * contact.uncovered_fraction(1) * v * ufl.ds, T, [fixed(V, 0, at(0))], [contact]
    )
    problem.solve()
    assert contact.heat_into()[0] == pytest.approx(area, rel=1e-9)
    assert problem.heat_flow(problem.bcs[0]) == pytest.approx(-1, rel=1e-9)
