"""Joule heating in one Newton method: two rods whose resistivity, and whose contact's, rise with temperature."""

from mpi4py import MPI

import basix.ufl
import numpy as np
import ufl
from dolfinx import fem, mesh
from matplotlib.figure import Figure

import tcc_fem

LENGTH, VOLTAGE, COOLANT = 0.02, 0.1, 293.15
CONDUCTIVITY, CONDUCTANCE, LORENZ = 110.0, 2e4, 2.44e-8
comm = MPI.COMM_WORLD

rods = mesh.create_rectangle(comm, [[-LENGTH, 0], [LENGTH, 0.005]], [40, 2], mesh.CellType.quadrilateral)
cells = np.arange(rods.topology.index_map(2).size_local, dtype=np.int32)
bodies = np.where(mesh.compute_midpoints(rods, 2, cells)[:, 0] < 0, 1, 2).astype(np.int32)
rods, tags, _ = tcc_fem.split_mesh(rods, mesh.meshtags(rods, 2, cells, bodies), between=[(1, 2)])

W = fem.functionspace(rods, basix.ufl.mixed_element([basix.ufl.element("Lagrange", "quadrilateral", 1)] * 2))
w = fem.Function(W)
(T, potential), (v, q) = ufl.split(w), ufl.TestFunctions(W)
w.sub(0).interpolate(lambda x: np.full(x.shape[1], COOLANT))
w.sub(1).interpolate(lambda x: VOLTAGE * (1 - x[0] / LENGTH) / 2)

# By the law of Wiedemann and Franz, an electrical conductance is the thermal one over LORENZ × T.
current = -CONDUCTIVITY / (LORENZ * T) * ufl.grad(potential)
F = (CONDUCTIVITY * ufl.dot(ufl.grad(T), ufl.grad(v)) + ufl.dot(current, ufl.grad(potential)) * v) * ufl.dx
F -= ufl.dot(current, ufl.grad(q)) * ufl.dx
electrical = tcc_fem.ThermalContact(W.sub(1), tags, (1, 2), tcc_fem.Joint(CONDUCTANCE / (LORENZ * T)))
thermal = tcc_fem.ThermalContact(
    W.sub(0), tags, (1, 2), tcc_fem.Joint(CONDUCTANCE), heat_source=electrical.dissipation()
)

bcs = []
for end, volts in [(-LENGTH, VOLTAGE), (LENGTH, 0.0)]:
    facets = mesh.locate_entities_boundary(rods, 1, lambda x, end=end: np.isclose(x[0], end))
    for part, value in [(W.sub(0), COOLANT), (W.sub(1), volts)]:
        bcs.append(fem.dirichletbc(value, fem.locate_dofs_topological(part, 1, facets), part))
problem = tcc_fem.ContactProblem(F, w, bcs, [thermal, electrical])
problem.solve()

errors = problem.convergence.errors
temperature = w.sub(0).collapse()
nodes = np.column_stack([temperature.function_space.tabulate_dof_coordinates()[:, 0], temperature.x.array])
x, kelvins = np.concatenate(comm.allgather(nodes)).T

if comm.rank == 0:
    print(f"The contact is at {kelvins.max():.1f} K. Newton's errors:", *(f"{each:.0e}" for each in errors))
    figure = Figure(figsize=(8, 2.8), layout="constrained")
    left, right = figure.subplots(1, 2)
    left.plot(1e3 * np.sort(x), kelvins[x.argsort()])
    left.set(xlabel="Distance from the contact (mm)", ylabel="Temperature (K)")
    steps = range(1, len(errors) + 1)
    right.semilogy(steps, errors, "o-")
    right.set(xlabel="Newton step", ylabel="Relative error", xticks=steps)
    figure.savefig("joule_newton.png", dpi=80)
