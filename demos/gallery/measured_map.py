"""A measured map of h: a heated die on a cooled plate, with voids in the solder between them."""

from pathlib import Path

from mpi4py import MPI

import numpy as np
import ufl
from dolfinx import fem, io, mesh
from matplotlib.figure import Figure
from scipy.interpolate import RegularGridInterpolator

import tcc_fem

SIDE, THICKNESS, FLUX, COOLANT = 0.01, 0.0005, 1e6, 300.0
comm = MPI.COMM_WORLD

stack = mesh.create_box(comm, [[0, 0, -THICKNESS], [SIDE, SIDE, THICKNESS]], [20, 20, 4], mesh.CellType.hexahedron)
cells = np.arange(stack.topology.index_map(3).size_local, dtype=np.int32)
bodies = np.where(mesh.compute_midpoints(stack, 3, cells)[:, 2] > 0, 1, 2).astype(np.int32)
stack, tags, _ = tcc_fem.split_mesh(stack, mesh.meshtags(stack, 3, cells, bodies), between=[(1, 2)])
V = fem.functionspace(stack, ("Lagrange", 1))

# Any Function serves as the conductance. Only its values on the joint are read.
scan = 1e3 * np.loadtxt(Path(__file__).parent / "measured_map.csv", delimiter=",", encoding="utf-8")
measured = RegularGridInterpolator([np.linspace(0, SIDE, count) for count in scan.shape], scan)
h = fem.Function(V)
h.interpolate(lambda x: measured(x[[1, 0]].T.clip(0, SIDE)))
contact = tcc_fem.ThermalContact(V, tags, (1, 2), tcc_fem.Joint(conductance=h))

u, v, T = ufl.TrialFunction(V), ufl.TestFunction(V), fem.Function(V)
z = ufl.SpatialCoordinate(stack)[2]
a = ufl.conditional(z > 0, 130.0, 390.0) * ufl.dot(ufl.grad(u), ufl.grad(v)) * ufl.dx
L = ufl.conditional(z > 0, FLUX / THICKNESS, 0.0) * v * ufl.dx
cooled = fem.dirichletbc(COOLANT, fem.locate_dofs_geometrical(V, lambda x: np.isclose(x[2], -THICKNESS)), V)
tcc_fem.ContactProblem(a == L, T, [cooled], [contact]).solve()

# The joint's values are functions on a submesh, for ParaView, for forms, or for a plot.
shown = {"conductance": "h (W/m²K)", "T1": "The die's face (K)", "flux_into_2": "Flux into the plate (W/m²)"}
fields = [contact.function(name) for name in shown]
with io.VTKFile(comm, "measured_map.pvd", "w") as file:
    file.write_function(fields)
heat = contact.heat_into()[1]
space = fields[0].function_space
nodes = np.column_stack([1e3 * space.tabulate_dof_coordinates()[:, :2], *(each.x.array for each in fields)])
x, y, *values = np.concatenate(comm.allgather(nodes[: space.dofmap.index_map.size_local])).T

if comm.rank == 0:
    print(f"{heat:.1f} W cross the joint. The die's face is at {values[1].min():.1f} to {values[1].max():.1f} K.")
    figure = Figure(figsize=(9, 2.6), layout="constrained")
    for axes, title, value in zip(figure.subplots(1, 3), shown.values(), values, strict=True):
        figure.colorbar(axes.tricontourf(x, y, value, 10))
        axes.set(title=title, xlabel="x (mm)", ylabel="y (mm)", aspect=1)
    figure.savefig("measured_map.png", dpi=80)
