"""Pressure from functions, tables and result files. `test_ranks.py` runs this file on several ranks."""

from mpi4py import MPI

import meshio
import numpy as np
import pytest
from assemblies import COMM, ROUGH, SIDE, analysis, at_points, blocks, case, ring
from dolfinx import fem, io, mesh
from grids import box, by_body, distribute, largest, stack
from hypothesis import given, settings
from hypothesis import strategies as st

from tcc_fem import InputError, Joint, ThermalContact, mapped_force
from tcc_fem.core.fields.nearest import FlatFacets
from tcc_fem.core.fields.sampling import sample
from tcc_fem.core.parallel.errors import on_root

FORCE = 2.5e6 * SIDE**2  # of `sloping` over a square face


def sloping(x):
    return 1e6 * (1 + x[0] / SIDE + 2 * x[1] / SIDE)


@pytest.fixture
def folder(tmp_path):
    return COMM.bcast(tmp_path)


def write_table(folder, header, *columns):
    on_root(
        COMM, lambda: np.savetxt(folder / "p.csv", np.column_stack(columns), delimiter=",", header=header, comments="")
    )


def square(count=8, low=0.0, high=SIDE):
    return np.array(np.meshgrid(*[np.linspace(low, high, count)] * 2)).reshape(2, -1)


def imported(folder, cell="tetrahedron", options=None, **keys):
    run = analysis(*blocks(cell, ROUGH | {"pressure": {"file": "p.csv", **keys}}, **options or {}), folder)
    return run.run().summary, at_points(run)


def check_sloping(summary, found, rel=1e-9):
    joint = summary["interfaces"]["joint"]
    assert found["pressure"] == pytest.approx(sloping(found["points"].T), rel=rel)
    assert [joint["force_before_mapping"], joint["force_after_mapping"]] == pytest.approx([FORCE, FORCE], rel=rel)
    assert not [warning for warning in summary["warnings"] if ".pressure" in warning]


@pytest.mark.parametrize(
    ("header", "lengths", "pressures", "keys"),
    [
        ("x,y,z,pressure", 1, 1, {}),
        ("X [mm],Y [mm],Z [mm],CPRESS [MPa]", 1e3, 1e-6, {}),
        ("x,y,z,stress", 1e3, -1e-3, {"length_unit": "mm", "unit": "kPa", "scale": -1}),
        ("a,b,c,d", 1, 1, {"columns": ["a", "b", "d"]}),
        ("", 1, 1, {}),
    ],
)
def test_a_table_of_points_keeps_a_linear_field(folder, header, lengths, pressures, keys):
    x = np.hstack([square(), np.random.default_rng(1).uniform(0, SIDE, (2, 30))])
    write_table(folder, header, *lengths * x, lengths * (SIDE + 0 * x[0]), pressures * sloping(x))
    check_sloping(*imported(folder, **keys))


def test_a_radial_profile_with_a_step_keeps_its_force(folder):
    write_table(folder, "r (mm),p (MPa)", [0, 4.1, 4.1, 10], [3, 3, 0, 0])
    summary, found = imported(folder, "quadrilateral", {"degree": 2, "axisymmetric": True, "counts": (7, 12)})
    joint = summary["interfaces"]["joint"]
    assert joint["force_before_mapping"] == pytest.approx(3 * np.pi * 4.1**2, rel=1e-12)
    assert joint["force_after_mapping"] == pytest.approx(3 * np.pi * 4.1**2, rel=1e-3)
    assert found["pressure"].min() == 0 == found["pressure"][found["points"][:, 0] > 0.0051].max()


def test_a_table_that_overhangs_says_what_was_lost(folder):
    write_table(folder, "x,y,p", *square(13, -SIDE / 2, 1.5 * SIDE), np.full(169, 1e6))
    summary, _ = imported(folder)
    assert any("holds 400 N, but 100 N after mapping" in warning for warning in summary["warnings"])


def test_the_rest_of_the_face_may_be_open(folder):
    write_table(folder, "x,y,p", *square(60, 0, SIDE / 2), np.full(3600, 1e6))
    summary, _ = imported(folder, outside=0)
    assert summary["interfaces"]["joint"]["force_after_mapping"] == pytest.approx(25, rel=1e-3)


def test_a_table_does_not_bridge_a_hole(folder):
    """Two rings, one on the other."""
    lower, upper = ring("hexahedron", (0.005, 0.02), [4, 48, 1], 1), ring("hexahedron", (0.005, 0.02), [5, 48, 1], 2)
    x = lower.points[lower.points[:, 2] == SIDE].T
    write_table(folder, "x,y,z,p", *x, np.full(x.shape[1], 1e6))
    data = case(ROUGH | {"pressure": {"file": "p.csv"}}, {"bottom": {"select": {"z": 0}, "temperature": "300 K"}})
    summary = analysis(data, lower + upper.mapped(lambda x: [x[0], x[1], x[2] + SIDE]), folder).run().summary
    assert summary["interfaces"]["joint"]["force_before_mapping"] == pytest.approx(
        1e6 * summary["interfaces"]["joint"]["area"]
    )


@pytest.mark.parametrize("cell", ["triangle", "hexahedron"])
def test_a_table_on_a_cylinder(folder, cell):
    layers = [3] * (cell == "hexahedron")
    angle, z = np.array(
        np.meshgrid(np.linspace(0, 2 * np.pi, 90, endpoint=False), np.linspace(0, SIDE, 8) if layers else 0)
    ).reshape(2, -1)
    write_table(folder, "x,y,z,p", 0.02 * np.cos(angle), 0.02 * np.sin(angle), z, 1e6 * (2 + np.cos(angle) + z / SIDE))
    grid = ring(cell, (0.01, 0.02), [1, 60, *layers], 1) + ring(cell, (0.02, 0.03), [1, 47, *layers], 2)
    data = case(ROUGH | {"pressure": {"file": "p.csv"}}, {"bore": {"select": {"radius": 0.01}, "temperature": "300 K"}})
    run = analysis(data, grid, folder)
    run.run()
    found = at_points(run)
    assert found["pressure"] == pytest.approx(1e6 * (2 + found["points"] @ [50, 0, 100]), rel=0.01)


@pytest.mark.parametrize(
    ("header", "change", "words"),
    [
        ("x,y,p", lambda x, y, p: (1e3 * x, 1e3 * y, p), 'probably in mm: add length_unit = "mm"'),
        ("x,y,p", lambda x, y, p: (x / 0.0254, y / 0.0254, p), 'length_unit = "in"'),
        ("x [mm],y [mm],p", lambda x, y, p: (x, y, p), "misses .* unit of length is probably wrong"),
        ("x,y,p", lambda x, y, p: (x, y, p / 1e6), "probably not in pascals"),
        ("x,y,p [MPa]", lambda x, y, p: (x, y, p), "no solid bears"),
        ("x,y,p", lambda x, y, p: (x, y, -p), "add scale = -1"),
        ("x,y,p", lambda x, y, p: (x, y, 0 * p), "zero everywhere"),
        ("x,y,p", lambda x, y, p: (x + SIDE / 2, y, p), r"misses 50.* % of the face.* x 0.005 to 0.015"),
        ("x,y,z,p", lambda x, y, p: (x, y, 0 * x, p), "misses 100 % of the face"),
        ("x,p", lambda x, y, p: (x, p), "two pressures at one point"),
        ("z,p", lambda x, y, p: (x[:8], p[:8]), "do not change along the face"),
        ("x,y,a,b", lambda x, y, p: (x, y, p, p), "needs headings like"),
        ("x,y,p", lambda x, y, p: ([*x, 0], [*y, 0], [*p, 0]), "two pressures at one point"),
    ],
)
def test_a_wrong_table_is_refused_by_name(folder, header, change, words):
    write_table(folder, header, *change(*square(), sloping(square())))
    with pytest.raises(InputError, match=f"interfaces.joint.pressure: .*p.csv.*{words}"):
        imported(folder)


def write_mesh(path, grid, values, **cell_data):
    kind, order = {
        ("triangle", 1): ("triangle", [0, 1, 2]),
        ("triangle", 2): ("triangle6", [0, 1, 2, 5, 3, 4]),
        ("quadrilateral", 1): ("quad", [0, 1, 3, 2]),
        ("quadrilateral", 2): ("quad8", [0, 1, 3, 2, 4, 6, 7, 5]),
        ("tetrahedron", 2): ("tetra10", [0, 1, 2, 3, 9, 6, 8, 7, 5, 4]),
        ("hexahedron", 1): ("hexahedron", [0, 1, 3, 2, 4, 5, 7, 6]),
    }[grid.cell, grid.order]
    data = {} if values is None else {"CPRESS": values, "U": grid.points}
    on_root(COMM, lambda: meshio.Mesh(grid.points, [(kind, grid.cells[:, order])], data, cell_data).write(path))


def lifted(grid):
    return grid.mapped(lambda x: [*x, SIDE + 0 * x[0]])


@pytest.mark.parametrize("file", ["p.vtu", "p.xdmf"])
@pytest.mark.parametrize(
    ("cell", "order"), [("triangle", 1), ("triangle", 2), ("quadrilateral", 2), ("tetrahedron", 2), ("hexahedron", 1)]
)
def test_a_result_file_on_another_mesh(folder, file, cell, order):
    grid = box(cell, [0, 0, 0], [SIDE] * 3, 5, order=order)
    grid = grid if grid.points.shape[1] == 3 else lifted(grid)
    write_mesh(folder / file, grid, sloping(grid.points.T))
    check_sloping(*imported(folder, file=file))


@pytest.mark.parametrize("shares", [(1, 0), (0, 1), (1, 1)])
def test_a_result_with_both_faces_is_counted_once(folder, shares):
    """Solvers write the pressure on the slave face only, or on both."""
    lower, upper = (
        box("hexahedron", [0, 0, 0], [SIDE] * 3, 5),
        box("hexahedron", [0, 0, SIDE], [SIDE, SIDE, 2 * SIDE], 2),
    )
    values = np.concatenate(
        [share * sloping(each.points.T) for share, each in zip(shares, (lower, upper), strict=True)]
    )
    write_mesh(folder / "p.vtu", lower + upper, values)
    check_sloping(*imported(folder, file="p.vtu"))


def test_cell_values_in_other_units(folder):
    grid = lifted(box("quadrilateral", [0, 0], [SIDE, SIDE], 11))
    values = sloping(grid.points[grid.cells].mean(axis=1).T) / 1e6
    write_mesh(folder / "p.vtu", grid.mapped(lambda x: 1e3 * x), None, S=[np.column_stack([0 * values, -values])])
    check_sloping(*imported(folder, file="p.vtu", component=2, scale=-1, unit="MPa", length_unit="mm"), rel=0.1)


@pytest.mark.parametrize(
    ("writer", "file", "read"), [(io.XDMFFile, "p.xdmf", "p.xdmf"), (io.VTKFile, "p.pvd", "p000000.pvtu")]
)
def test_files_that_dolfinx_wrote(folder, writer, file, read):
    domain = mesh.create_box(COMM, [[0, 0, 0], [SIDE] * 3], [5, 3, 2])
    pressure = fem.Function(fem.functionspace(domain, ("Lagrange", 1)), name="f")
    pressure.interpolate(sloping)
    with writer(COMM, folder / file, "w") as out:
        if writer is io.XDMFFile:
            out.write_mesh(domain)
        out.write_function(pressure)
    COMM.Barrier()
    check_sloping(*imported(folder, file=read, field="f"))


@pytest.mark.parametrize(
    ("keys", "words"),
    [({"field": "CPRES"}, "Did you mean 'CPRESS'"), ({"field": "U"}, "3 components"), ({"file": "q.vtu"}, "q.vtu")],
)
def test_a_wrong_field_is_refused(folder, keys, words):
    grid = lifted(box("triangle", [0, 0], [SIDE, SIDE], 2))
    write_mesh(folder / "p.vtu", grid, sloping(grid.points.T))
    with pytest.raises(InputError, match=words):
        imported(folder, **{"file": "p.vtu"} | keys)


def across(x):
    """`sloping` for cubes that are stacked along x."""
    return sloping(x[1:])


@pytest.fixture(params=[(1, 2), (2, 1)], ids=["side 1 is the master", "side 1 is the slave"])
def contact(request):
    domain, cell_tags = distribute(stack("tetrahedron", [3, 4], SIDE))
    made = ThermalContact(fem.functionspace(domain, ("Lagrange", 1)), cell_tags, request.param, Joint(1.0))
    made.cell_tags = cell_tags
    return made


def function_on(domain, element, expression=across):
    function = fem.Function(fem.functionspace(domain, element))
    function.interpolate(expression)
    return function


@pytest.mark.parametrize("where", ["own mesh", "callable", "solid", "solid on each rank", "surface"])
def test_a_function_keeps_its_values_and_its_force(contact, where):
    other = mesh.create_box(
        MPI.COMM_SELF if where == "solid on each rank" else COMM, [[0, 0, 0], [SIDE] * 3], [2, 7, 5]
    )
    if where == "surface":
        other = mesh.create_submesh(other, 2, mesh.locate_entities_boundary(other, 2, lambda x: x[0] > SIDE - 1e-9))[0]
    pressure = (
        across if where == "callable" else function_on(contact.space.mesh if where == "own mesh" else other, ("P", 2))
    )
    assert largest(COMM, sample(pressure, contact, "pressure") / across(contact.points) - 1) < 1e-9
    assert mapped_force(pressure, contact) == pytest.approx((FORCE, FORCE), rel=1e-9)
    if where != "callable":
        pressure.x.array[:] *= 2
        assert mapped_force(pressure, contact) == pytest.approx((2 * FORCE, 2 * FORCE), rel=1e-9)


def test_a_function_that_jumps_is_read_on_side_1(contact):
    pressure = by_body(contact.cell_tags, contact.space.mesh, [1e6, 2e6])
    assert largest(COMM, sample(pressure, contact, "pressure") - 1e6 * contact.between[0]) < 1e-3


def test_a_function_that_misses_the_face_is_refused(contact):
    other = mesh.create_box(COMM, [[0, 0, 0], [SIDE, SIDE, SIDE / 2]], [9, 9, 9])
    with pytest.raises(InputError, match="pressure is on a mesh that misses 50 %"):
        sample(function_on(other, ("P", 1)), contact, "pressure")
    with pytest.raises(InputError, match="scalar function"):
        sample(fem.Function(fem.functionspace(other, ("P", 1, (3,)))), contact, "pressure")


@settings(derandomize=True, max_examples=40, deadline=None, database=None)
@given(st.integers(0, 2**32))
def test_the_nearest_point_of_a_triangle_is_the_nearest(seed):
    random = np.random.default_rng(seed)
    corners, points = random.normal(size=(1, 3, 3)), random.normal(size=(20, 3))
    found = FlatFacets(corners).nearest(points, 100.0, 100.0)
    others = random.dirichlet([0.3] * 3, 200) @ corners[0]
    least = np.linalg.norm(points[:, None] - others, axis=2).min(axis=1)
    assert (np.linalg.norm(found.weights @ corners[0] - points, axis=1) <= least + 1e-9).all()
    assert found.weights.min() >= 0 and found.weights.sum(axis=1) == pytest.approx(1)
