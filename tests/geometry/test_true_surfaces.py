"""The quadrics that facets stand for, against the surfaces that their nodes were put on; and their use."""

from math import log, pi

from mpi4py import MPI

import numpy as np
import pytest
import ufl
from dolfinx import fem
from geometry.drawings import drawing, mesh_table, ring, script
from geometry.judging import MM, assert_seat, contact, one_watt
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import tcc_fem
from tcc_fem.core.mesh.quadric_fit import fit_to_normals, fit_to_points

seeded = settings(max_examples=40, deadline=None, derandomize=True)


def cone(slope):
    def place(u, v):
        radius = 1 + slope * v
        points = np.stack([radius * np.cos(u), radius * np.sin(u), v], axis=-1)
        return points, np.stack([np.cos(u), np.sin(u), -slope + 0 * u], axis=-1) / np.hypot(1, slope)

    return place


def torus(major):
    def place(u, v):
        normals = np.stack([np.cos(u) * np.cos(v), np.sin(u) * np.cos(v), np.sin(v)], axis=-1)
        return normals + major * np.stack([np.cos(u), np.sin(u), 0 * u], axis=-1), normals

    return place


SURFACES = {"cylinder": cone(0), "cone": cone(0.4), "sphere": torus(0), "torus": torus(1.5)}
TRIANGLE = np.array([[0, 0], [1, 0], [0.5, 0.87]])
AROUND = np.array([[-1, 0], [2, 0], [-0.5, 0.87], [1.5, 0.87], [0, 1.73], [1, 1.73], [-0.5, -0.87], [0.5, -0.87]])
INSIDE = np.array([[1, 1, 0], [0, 1, 1], [1, 0, 1], [1, 1, 1], [4, 1, 1]])


@pytest.mark.parametrize("source", ["normals", "nodes"])
@pytest.mark.parametrize("name", SURFACES)
@seeded
@given(st.floats(0.02, 0.35), st.integers(0, 2**32 - 1))
def test_a_quadric_is_exact_for_parts_of_revolution_and_otherwise_knows_its_error(name, source, size, seed):
    rng = np.random.default_rng(seed)
    angle = rng.uniform(0, 2 * pi)
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    start = rng.uniform(-0.5, 0.5, 2)
    rotation = Rotation.random(random_state=rng).as_matrix()

    def placed(local):
        return [each @ rotation for each in SURFACES[name](*(start + size * local @ turn).T)]

    triangle = TRIANGLE + rng.uniform(-0.15, 0.15, (3, 2))
    corners, normals = placed(triangle)
    outward = normals.mean(axis=0)[None]
    if source == "normals":
        surface = fit_to_normals(corners[None], outward, normals[None])
    else:
        others, _ = placed(AROUND + rng.uniform(-0.15, 0.15, AROUND.shape))
        surface = fit_to_points(corners[None], outward, np.zeros(len(others), int), others)
    probes, _ = placed(INSIDE @ triangle / INSIDE.sum(axis=1, keepdims=True))
    error = np.abs(surface.heights(np.array([0]), probes[None])).max()
    assert error <= surface.errors[0] + 1e-6 * size
    if name != "torus":
        assert surface.errors[0] < 1e-4 * size  # a tenth of what passes for rounding


@pytest.mark.parametrize("source", ["geo", "msh1"])
def test_a_ring_in_a_groove_that_is_no_quadric(folder, source):
    """Half a torus of radii 10 and 3 mm has the area 2π² R r (Pappus)."""
    shapes = [
        "Torus(1) = {0, 0, 0, 10, 3}; Torus(3) = {0, 0, 0, 10, 3}; Cylinder(4) = {0, 0, -5, 0, 0, 5, 15};",
        "BooleanDifference(2) = { Volume{4}; Delete; }{ Volume{3}; Delete; };",
        "Rotate {{0, 0, 1}, {0, 0, 0}, 0.4} { Volume{2}; }",
    ]
    text = script(shapes, ["ring", "groove"], "Volume", [1.5, 1.9])
    summary = one_watt(mesh_table(folder, text, source=source), "ring", "groove", {"seat": contact("ring", "groove")})
    assert_seat(summary, "ring", "groove", 2 * pi**2 * 10 * 3 * MM**2)
    assert not [text for text in summary["warnings"] if source == "geo" or "cannot tell" not in text]


def test_a_relief_that_passes_for_rounding_is_warned_of(folder):
    shaft = [(6, 0), (10, 0), (10, 4), (9.9985, 4), (9.9985, 12), (6, 12)]
    text = drawing("axisymmetric", {"shaft": shaft, "hub": [(10, 0), (14, 0), (14, 12), (10, 12)]}, [3, 3])
    summary = one_watt(mesh_table(folder, text, "axisymmetric"), "shaft", "hub", {"seat": contact("shaft", "hub")})
    (warning,) = summary["warnings"]
    assert "interfaces.seat" in warning and "67 % of its area" in warning and "67 % of its heat" in warning


def test_the_plugin_takes_the_drawn_gap_of_a_mesh(folder):
    """Radial conduction through gas between rings that are all but isothermal: 2πk ΔT/ln(r₂/r₁)."""
    from dolfinx.io import gmsh

    text = script([ring(1, 5, 10), ring(2, 11, 15, turn=0.3)], ["rod", "tube"], sizes=(1.5, 2.5))
    data = gmsh.read_from_msh(mesh_table(folder, text, source="msh1")["file"], MPI.COMM_WORLD, gdim=2)
    data.mesh.geometry.x[:] *= MM
    V = fem.functionspace(data.mesh, ("Lagrange", 1))
    T = fem.Function(V)
    F = 1e4 * ufl.dot(ufl.grad(T), ufl.grad(ufl.TestFunction(V))) * ufl.dx
    bcs = [
        fem.dirichletbc(held, fem.locate_dofs_geometrical(V, lambda x, r=r: np.isclose(np.hypot(*x[:2]), r * MM)), V)
        for r, held in ((5, 400.0), (15, 300.0))
    ]
    joint = tcc_fem.Joint(contact="none", gap={"conductivity": 0.03})
    gap = tcc_fem.ThermalContact(V, data.cell_tags, (1, 2), joint, clearance="mesh")
    tcc_fem.ContactProblem(F, T, bcs, [gap]).solve()
    assert gap.heat_into()[1] == pytest.approx(2 * pi * 0.03 * 100 / log(1.1), rel=1e-3)
    assert gap.area() == pytest.approx(2 * pi * 10 * MM, rel=1e-3)
