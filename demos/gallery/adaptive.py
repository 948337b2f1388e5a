"""Adaptive refinement: two blocks touch on a quarter of their width, and the flux is singular where that ends."""

from mpi4py import MPI

import numpy as np
import ufl
from dolfinx import fem, la, mesh
from matplotlib.figure import Figure

import tcc_fem

LENGTH, STRIP = 1.5, 0.25
# Each long block, with k = 1 and a width of 1, adds the resistance of a strip's constriction to its own.
EXACT = 1 / (2 * LENGTH - 4 / np.pi * np.log(np.sin(np.pi * STRIP / 2)))
comm = MPI.COMM_WORLD

whole = mesh.create_rectangle(comm, [[-LENGTH, 0], [LENGTH, 1]], [12, 4])
record = []
for _ in range(9):
    cells = np.arange(whole.topology.index_map(2).size_local, dtype=np.int32)
    bodies = np.where(mesh.compute_midpoints(whole, 2, cells)[:, 0] < 0, 1, 2).astype(np.int32)
    blocks, tags, _, to_split = tcc_fem.split_mesh(
        whole,
        mesh.meshtags(whole, 2, cells, bodies),
        between=[(1, 2)],
        ghost_mode=mesh.GhostMode.shared_facet,  # for dS
        return_map=True,
    )
    V = fem.functionspace(blocks, ("Lagrange", 1))
    T = fem.Function(V)
    h = ufl.conditional(ufl.SpatialCoordinate(blocks)[1] < STRIP, 1e6, 0.0)
    contact = tcc_fem.ThermalContact(V, tags, (1, 2), tcc_fem.Joint(conductance=h))
    ends = [fem.locate_dofs_geometrical(V, lambda x, end=end: np.isclose(x[0], end)) for end in (-LENGTH, LENGTH)]
    bcs = [fem.dirichletbc(value, dofs, V) for value, dofs in zip((1.0, 0.0), ends, strict=True)]
    tcc_fem.ContactProblem(ufl.dot(ufl.grad(T), ufl.grad(ufl.TestFunction(V))) * ufl.dx, T, bcs, [contact]).solve()
    record.append((V.dofmap.index_map.size_global, contact.heat_into()[1] / EXACT - 1))

    # The jumps in flux between cells show where the error is.
    each_cell = fem.functionspace(blocks, ("DG", 0))
    jumps = ufl.avg(ufl.CellDiameter(blocks)) * ufl.jump(ufl.grad(T), ufl.FacetNormal(blocks)) ** 2
    estimate = fem.assemble_vector(fem.form(jumps * ufl.avg(ufl.TestFunction(each_cell)) * ufl.dS))
    estimate.scatter_reverse(la.InsertMode.add)
    errors = estimate.array[each_cell.dofmap.list[cells, 0]]
    marked = to_split.parent_cells[errors > 0.05 * comm.allreduce(errors.max(initial=0), MPI.MAX)]

    # Refine the mesh that is still whole, so that the joint's two sides stay alike.
    whole.topology.create_entities(1)
    whole.topology.create_connectivity(2, 1)
    whole, *_ = mesh.refine(whole, mesh.compute_incident_entities(whole.topology, marked, 2, 1), partitioner=None)

dofs = V.dofmap.list[cells]
corners = np.concatenate(comm.allgather(np.dstack([V.tabulate_dof_coordinates()[dofs, :2], T.x.array[dofs]])))

if comm.rank == 0:
    for count, error in record:
        print(f"{count:5d} unknowns: the heat is {100 * error:.2f} % too high")
    figure = Figure(figsize=(9, 2.6), layout="constrained")
    left, right = figure.subplots(1, 2, width_ratios=[2.4, 1])
    x, y, values = corners.reshape(-1, 3).T
    triangles = np.arange(len(x)).reshape(-1, 3)
    left.tripcolor(x, y, triangles, values, shading="gouraud", cmap="coolwarm")
    left.triplot(x, y, triangles, color="black", linewidth=0.3)
    left.set(title="Temperature on the last mesh", aspect=1)
    right.loglog(*np.transpose(record), "o-")
    right.set(xlabel="Unknowns", ylabel="Relative error in the heat")
    figure.savefig("adaptive.png", dpi=80)
