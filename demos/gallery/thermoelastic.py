"""Thermo-elastic contact in one Newton method: a crowned steel cylinder on aluminium conducts better one way."""

from pathlib import Path

from mpi4py import MPI

import numpy as np
import ufl
from basix.ufl import element, mixed_element
from dolfinx import fem, mesh
from matplotlib.figure import Figure

import tcc_fem
from tcc_fem.io.meshes import MeshOptions, read_mesh

comm = MPI.COMM_WORLD
drawn = read_mesh(MeshOptions(Path(__file__).parent / "../../meshes/rectifier.geo", scale=1e-3, order=2))
vector = element("Lagrange", "triangle", 2, shape=(2,))
mine = slice(None if comm.rank == 0 else 0)
domain = mesh.create_mesh(comm, drawn.cells[mine].astype(np.int64), ufl.Mesh(vector), drawn.points[mine, :2])
bodies = drawn.cell_tags[domain.topology.original_cell_index]  # 1 is the aluminium, and 2 the steel above it
tags = mesh.meshtags(domain, 2, np.arange(len(bodies), dtype=np.int32), bodies)
ends = [mesh.locate_entities_boundary(domain, 1, lambda x, y=y: np.isclose(x[1], y)) for y in (-0.025, 0.025)]

W = fem.functionspace(domain, mixed_element([vector, element("Lagrange", "triangle", 2)]))
w = fem.Function(W)
(u, T), (v, q), (r, _) = ufl.split(w), ufl.TestFunctions(W), ufl.SpatialCoordinate(domain)
F = 1e6 * v[1] * 2 * np.pi * r * ufl.ds(1, subdomain_data=mesh.meshtags(domain, 1, ends[1], 1))  # the dead load
for tag, k, E, nu, alpha in [(1, 167.0, 68.9e9, 0.33, 2.36e-5), (2, 14.9 + 0.017 * (T - 300), 193e9, 0.29, 1.73e-5)]:
    mean = E / (1 - 2 * nu) * (nu / (1 + nu) * (ufl.div(u) + u[0] / r) - alpha * (T - 293.15))
    work = E / (1 + nu) * (ufl.inner(ufl.sym(ufl.grad(u)), ufl.grad(v)) + u[0] * v[0] / r**2)
    work += mean * (ufl.div(v) + v[0] / r) + k * ufl.dot(ufl.grad(T), ufl.grad(q))
    F += work * 2 * np.pi * r * ufl.dx(tag, subdomain_data=tags, degree=5)
bottom, top = fem.Constant(domain, 0.0), fem.Constant(domain, 0.0)
fixed = [(0.0, W.sub(0).sub(1), ends[0]), (bottom, W.sub(1), ends[0]), (top, W.sub(1), ends[1])]
bcs = [fem.dirichletbc(value, fem.locate_dofs_topological(part, 1, end), part) for value, part, end in fixed]

joint = tcc_fem.Joint(contact="cmy", surfaces=[tcc_fem.Surface(0.3e-6, 0.05)] * 2, materials=["Al 6061-T6", "SS304"])
pressed = tcc_fem.MechanicalContact(W.sub(0), tags, (1, 2), joint, axisymmetric=True)
thermal = tcc_fem.ThermalContact(W.sub(1), tags, (1, 2), joint, pressure=pressed, axisymmetric=True)
problem = tcc_fem.ContactProblem(F, w, bcs, [pressed, thermal])

figure = Figure(figsize=(8, 2.8), layout="constrained")
left, right = figure.subplots(1, 2)
results = {}
for way, bottom.value, top.value in [("steel to aluminium", 293.15, 393.15), ("aluminium to steel", 393.15, 293.15)]:
    problem.solve()
    heat, values, errors = abs(thermal.heat_into()[0]), pressed.values(), problem.convergence.errors
    radii, pressures = np.hstack(comm.allgather([values.points[:, 0], values.pressure]))
    left.plot(1e3 * np.sort(radii), pressures[radii.argsort()] / 1e6, label=f"{way}: {heat:.1f} W")
    right.semilogy(range(1, len(errors) + 1), errors, "o-")
    results[way] = {"heat": heat, "force": pressed.force(), "max_pressure": pressures.max(), "errors": errors}
left.set(xlabel="Radius (mm)", ylabel="Pressure (MPa)")
right.set(xlabel="Newton step", ylabel="Relative error")
left.legend()
if comm.rank == 0:
    figure.savefig("thermoelastic.png", dpi=80)
