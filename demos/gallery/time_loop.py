"""Your own time loop: a hot plate lies on a cold one, and a clamp is tightened after 20 s."""

from mpi4py import MPI

import numpy as np
import ufl
from dolfinx import fem, mesh
from matplotlib.figure import Figure

import tcc_fem

THICKNESS, WIDTH, CONDUCTIVITY, CAPACITY, STEP = 0.005, 0.01, 390.0, 3.45e6, 0.25
comm = MPI.COMM_WORLD

plates = mesh.create_rectangle(comm, [[0, -THICKNESS], [WIDTH, THICKNESS]], [2, 8])
cells = np.arange(plates.topology.index_map(2).size_local, dtype=np.int32)
bodies = np.where(mesh.compute_midpoints(plates, 2, cells)[:, 1] > 0, 1, 2).astype(np.int32)
plates, tags, _ = tcc_fem.split_mesh(plates, mesh.meshtags(plates, 2, cells, bodies), between=[(1, 2)])

V = fem.functionspace(plates, ("Lagrange", 1))
T, previous = fem.Function(V), fem.Function(V)
for body, start in [(1, 400.0), (2, 300.0)]:
    T.interpolate(lambda x, start=start: np.full(x.shape[1], start), tags.find(body))
T.x.scatter_forward()

h = fem.Constant(plates, 200.0)
contact = tcc_fem.ThermalContact(V, tags, (1, 2), tcc_fem.Joint(conductance=h))

# Backward Euler. The contact acts on the unknown, so the form must be in watts, and implicit.
u, v = ufl.TrialFunction(V), ufl.TestFunction(V)
a = (CAPACITY / STEP * u * v + CONDUCTIVITY * ufl.dot(ufl.grad(u), ufl.grad(v))) * ufl.dx
L = CAPACITY / STEP * previous * v * ufl.dx
problem = tcc_fem.ContactProblem(a == L, T, contacts=[contact])

dx = ufl.Measure("dx", plates, subdomain_data=tags)
means = [fem.form(T / (WIDTH * THICKNESS) * dx(body)) for body in (1, 2)]
times = STEP * np.arange(1, 161)
history = []
passed = 0.0
for time in times:
    h.value = 200.0 if time <= 20 else 1500.0
    previous.x.array[:] = T.x.array
    problem.solve()
    passed += STEP * contact.heat_into()[1]
    history.append([comm.allreduce(fem.assemble_scalar(mean)) for mean in means])

if comm.rank == 0:
    print(f"{passed:.0f} J for each metre of depth have crossed the joint.")
    figure = Figure(figsize=(5, 2.8), layout="constrained")
    axes = figure.subplots()
    axes.plot(times, history, label=["upper plate", "lower plate"])
    axes.set(xlabel="Time (s)", ylabel="Mean temperature (K)")
    axes.legend()
    figure.savefig("time_loop.png", dpi=80)
