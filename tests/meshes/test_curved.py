"""The true normals that come with a meshed geometry, against those of spheres, cylinders, cones and ellipses."""

import subprocess
import sys

from mpi4py import MPI

import numpy as np
import pytest
from meshes.samples import cubes, write
from processes import mpiexec

from tcc_fem.io.meshes import MeshOptions, gmsh_session, mesh_from_gmsh, read_mesh

OCC = 'SetFactory("OpenCASCADE");\nMesh.MeshSizeMax = 0.4;\n'
CYLINDER = OCC + "Cylinder(1) = {0, 0, 0, 0, 0, 1, 1};\n"
SECTOR = """Point(1) = {0, 0, 0, 0.3}; Point(2) = {1, 0, 0, 0.3}; Point(3) = {0, 1, 0, 0.3};
Line(1) = {1, 2}; Circle(2) = {2, 1, 3}; Line(3) = {3, 1};
Curve Loop(1) = {1:3}; Plane Surface(1) = {1};
"""
OCTANT = """Point(4) = {0, 0, 1, 0.3}; Line(4) = {1, 4}; Circle(5) = {2, 1, 4}; Circle(6) = {3, 1, 4};
Curve Loop(2) = {1, 5, -4}; Plane Surface(2) = {2}; Curve Loop(3) = {3, 4, -6}; Plane Surface(3) = {3};
Curve Loop(4) = {2, 6, -5}; Surface(4) = {4} In Sphere {1}; Surface Loop(1) = {1:4}; Volume(1) = {1};
"""
REVOLVED = """Point(1) = {1, 0, 0}; Point(2) = {2, 0, 0}; Line(1) = {1, 2};
Extrude {0, 0, 1} { Curve{1}; Layers{2}; Recombine; }
Extrude {{0, 0, 1}, {0, 0, 0}, Pi / 2} { Surface{:}; Layers{6}; Recombine; }
"""
# Each script, the weights w of its surface w·x² = constant, and the curved area or length.
SHAPES = {
    "sphere": (OCC + "Sphere(1) = {0, 0, 0, 1};\n", (1, 1, 1), 4 * np.pi),
    "cylinder": (CYLINDER, (1, 1, 0), 2 * np.pi),
    "ellipse": (OCC + "Disk(1) = {0, 0, 0.5, 2, 1};\n", (1, 4, 0), 9.6884),
    "sector": (SECTOR, (1, 1, 0), np.pi / 2),
    "octant": (SECTOR + OCTANT, (1, 1, 1), np.pi / 2),
    "prisms": (SECTOR + "Extrude {0, 0, 1} { Surface{1}; Layers{3}; Recombine; }\n", (1, 1, 0), np.pi / 2),
    "revolved": (REVOLVED, (1, 1, 0), 1.5 * np.pi),
    "revolved by OpenCASCADE": (OCC + REVOLVED, (1, 1, 0), 1.5 * np.pi),
    "straight": (CYLINDER + "Mesh.SecondOrderLinear = 1;\n", (1, 1, 0), 2 * np.pi),
    "shared": (
        OCC + "Disk(1) = {0, 0, 0, 1}; Disk(2) = {0, 0, 0, 2};\nBooleanFragments{ Surface{:}; Delete; }{}\n",
        (1, 1, 0),
        6 * np.pi,
    ),
}


def meshed(folder, text, **options):
    (folder / "model.geo").write_text(text)
    return read_mesh(MeshOptions(folder / "model.geo", **options))


def size(corners):
    edges = corners[:, 1:] - corners[:, :1]
    return np.sqrt(np.linalg.det(edges @ edges.transpose(0, 2, 1))).sum() / edges.shape[1]


def error(normals, exact):
    """Each facet's normals may all be turned round."""
    exact = exact / np.linalg.norm(exact, axis=2, keepdims=True)
    return np.minimum(*(np.abs(normals - sign * exact).max(axis=(1, 2)) for sign in (1, -1))).max()


@pytest.mark.parametrize("options", [{}, {"refine": 1, "degree": 2}], ids=["plain", "refined"])
@pytest.mark.parametrize("shape", SHAPES)
def test_normals_are_exact_at_vertices_of_the_final_mesh(tmp_path, shape, options):
    text, weights, expected = SHAPES[shape]
    mesh = meshed(tmp_path, text + "Mesh.ScalingFactor = 2;\n", scale=1e-3, **options)
    corners = mesh.curved.corners
    assert error(mesh.curved.normals, corners * weights) < 1e-5
    assert size(corners / 2e-3) == pytest.approx(expected, rel=0.04)
    assert set(map(tuple, corners[..., : mesh.dim].reshape(-1, mesh.dim))) <= set(map(tuple, mesh.points))
    assert not corners[..., mesh.dim :].any()
    assert mesh.unrefined is None


def test_each_facet_has_its_own_normal_at_the_tip_of_a_cone(tmp_path):
    curved = meshed(tmp_path, OCC + "Cone(1) = {0, 0, -1, 0, 0, 1, 1, 0};\n").curved
    radial = curved.corners * [1, 1, 0]
    radii = np.linalg.norm(radial, axis=2, keepdims=True)
    radial = np.where(radii > 1e-9, radial / np.maximum(radii, 1e-9), 0)
    on_sides = radial + np.array([0, 0, 1])
    assert (radii < 1e-9).sum() >= 2
    at_tip = (on_sides * (radii > 1e-9)).sum(axis=1, keepdims=True)
    assert error(curved.normals, np.where(radii > 1e-9, on_sides, at_tip)) < 1e-5


def test_a_closed_curve_has_two_normals_at_its_corner(tmp_path):
    points = "Mesh.MeshSizeMax = 0.4; Point(1) = {0, 0, 0}; Point(2) = {4, -4, 0}; Point(3) = {4, 4, 0};\n"
    curved = meshed(
        tmp_path, points + "Bezier(1) = {1, 2, 3, 1}; Curve Loop(1) = {1}; Plane Surface(1) = {1};\n"
    ).curved
    rows, columns = np.nonzero(np.linalg.norm(curved.corners, axis=2) < 1e-9)
    tangents = np.array([[1, np.sign(y), 0] for y in curved.corners[rows, 1 - columns, 1]])
    assert sorted(tangents[:, 1]) == [-1, 1]  # towards the second and the third control point
    assert (curved.normals[rows, columns] * tangents).sum(axis=1) == pytest.approx([0, 0], abs=1e-6)


def test_flat_faces_have_none_and_moved_or_discrete_ones_are_unknown(tmp_path):
    assert meshed(tmp_path, OCC + "Box(1) = {0, 0, 0, 1, 1, 1};\n").curved.corners.shape == (0, 3, 3)
    assert meshed(tmp_path, SECTOR.replace("Circle(2) = {2, 1, 3}", "Spline(2) = {2, 3}")).curved.corners.size == 0
    with gmsh_session({"Mesh.MeshSizeMax": 0.5}) as gmsh:
        gmsh.model.occ.addSphere(0, 0, 0, 1)
        gmsh.model.occ.synchronize()
        gmsh.model.mesh.generate(3)
        gmsh.write(str(tmp_path / "ball.msh"))
        assert len(mesh_from_gmsh().curved.corners)
        gmsh.model.mesh.affineTransform([1.05, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0])
        assert mesh_from_gmsh().curved is None
    assert read_mesh(tmp_path / "ball.msh").curved is None
    assert meshed(tmp_path, 'Merge "ball.msh";\n').curved is None


def test_one_file_for_each_body(tmp_path):
    with gmsh_session() as gmsh:
        gmsh.model.occ.addCylinder(0, 0, 0, 0, 0, 1, 3)
        gmsh.model.occ.synchronize()
        gmsh.write(str(tmp_path / "pin.step"))
    (tmp_path / "rod.geo").write_text(CYLINDER)
    files = {"pin": tmp_path / "pin.step", "rod": tmp_path / "rod.geo"}
    curved = read_mesh(MeshOptions(files=files, size=0.5), MPI.COMM_WORLD).curved
    assert set(np.linalg.norm(curved.corners[..., :2], axis=2).round(9).ravel()) == {0.003, 1}
    with cubes() as gmsh:
        files["cubes"] = write(gmsh, tmp_path, "4.1-binary.msh")
    assert read_mesh(MeshOptions(files=files, size=0.5)).curved is None


def test_a_refined_mesh_keeps_its_earlier_self(tmp_path):
    with gmsh_session({"Mesh.MeshSizeMax": 0.5}) as gmsh:
        bodies = [gmsh.model.occ.addDisk(x, 0, 0, radius, radius) for x, radius in ((0, 1), (5, 2))]
        gmsh.model.occ.synchronize()
        gmsh.model.addPhysicalGroup(2, bodies, name="discs")
        gmsh.model.mesh.generate(2)
        gmsh.write(str(tmp_path / "discs.msh"))
    before = read_mesh(tmp_path / "discs.msh", pieces=True)
    after = read_mesh(MeshOptions(tmp_path / "discs.msh", refine=2), pieces=True)
    assert before.unrefined is None
    assert after.unrefined.bodies == after.bodies == before.bodies
    for name in ("points", "cells", "cell_tags"):
        assert np.array_equal(getattr(after.unrefined, name), getattr(before, name))


ON_RANKS = """import sys
from mpi4py import MPI
from tcc_fem.io.meshes import MeshOptions, read_mesh
drawn, finished = (read_mesh(MeshOptions(path, refine=1), MPI.COMM_WORLD) for path in sys.argv[1:])
assert drawn.unrefined is None and finished.curved is None
assert drawn.curved.corners.shape[1:] == (3, 3)
assert (len(drawn.curved.normals) > 0) == (len(finished.unrefined.cells) > 0) == (MPI.COMM_WORLD.rank == 0)
"""


def test_other_ranks_hold_empty_ones(tmp_path):
    (tmp_path / "rod.geo").write_text(CYLINDER)
    with cubes() as gmsh:
        finished = write(gmsh, tmp_path, "4.1-binary.msh")
    command = [*mpiexec(2), sys.executable, "-c", ON_RANKS, tmp_path / "rod.geo", finished]
    assert subprocess.run(command, timeout=300, check=False).returncode == 0
