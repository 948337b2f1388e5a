"""Conduction in the two cubes as a DOLFINx user would write it, with no interface and all four ends held.

python plain_dolfinx.py MESH.msh T1 T2 T3 T4
"""

import json
import sys

from mpi4py import MPI

import numpy as np
import ufl
from dolfinx import fem, io
from dolfinx.fem.petsc import LinearProblem

data = io.gmsh.read_from_msh(sys.argv[1], MPI.COMM_WORLD)
mesh = data.mesh
groups = data.physical_groups
V = fem.functionspace(mesh, ("Lagrange", 1))
k = fem.Function(fem.functionspace(mesh, ("DG", 0)))
k.x.array[data.cell_tags.indices] = np.where(data.cell_tags.values == 1, 20.0, 60.0)
bcs = [
    fem.dirichletbc(float(T), fem.locate_dofs_topological(V, 2, data.facet_tags.find(groups[name].tag)), V)
    for name, T in zip(("bottom1", "top1", "bottom2", "top2"), sys.argv[2:], strict=True)
]
u = ufl.TrialFunction(V)
v = ufl.TestFunction(V)
a = k * ufl.dot(ufl.grad(u), ufl.grad(v)) * ufl.dx
L = fem.Constant(mesh, 0.0) * v * ufl.dx
options = {"ksp_type": "cg", "pc_type": "gamg", "ksp_rtol": 1e-10}
T = LinearProblem(a, L, bcs=bcs, petsc_options_prefix="plain_", petsc_options=options).solve()
with io.XDMFFile(mesh.comm, "plain.xdmf", "w") as file:
    file.write_mesh(mesh)
    file.write_function(T)
below = V.tabulate_dof_coordinates()[:, 2] < 0.0105
print(json.dumps({"mean": T.x.array[below].mean()}))
