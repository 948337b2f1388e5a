"""Small structured meshes of several bodies, as arrays and as DOLFINx meshes."""

from dataclasses import dataclass, replace
from itertools import permutations

from mpi4py import MPI

import basix.ufl
import dolfinx
import numpy as np
import ufl
from dolfinx import fem, graph, mesh

from tcc_fem.core.mesh import reference

CELLS = ["triangle", "quadrilateral", "tetrahedron", "hexahedron"]


@dataclass
class Grid:
    cell: str
    order: int
    points: np.ndarray
    cells: np.ndarray
    tags: np.ndarray

    def __add__(self, other):
        """Both grids, sharing no nodes."""
        cells = np.vstack([self.cells, other.cells + len(self.points)])
        return Grid(
            self.cell, self.order, np.vstack([self.points, other.points]), cells, np.append(self.tags, other.tags)
        )

    def mapped(self, function):
        return replace(self, points=np.array(function(self.points.T)).T)

    def merged(self):
        """The grid in which nodes at one place are one node."""
        _, first, numbers = np.unique(self.points.round(11) + 0.0, axis=0, return_index=True, return_inverse=True)
        return replace(self, points=self.points[first], cells=numbers[self.cells])

    def shaken(self, amount, seed=1):
        """Each node moved at random, but kept on the faces of the bounding box."""
        low, high = self.points.min(axis=0), self.points.max(axis=0)
        inside = (self.points > low + 1e-12) & (self.points < high - 1e-12)
        shifts = np.random.default_rng(seed).uniform(-amount, amount, self.points.shape)
        return replace(self, points=self.points + inside * shifts)


def box(cell, low, high, counts, tag=1, order=1):
    dim = reference.dimension(cell)
    counts = np.broadcast_to(counts, dim)
    if cell in ("quadrilateral", "hexahedron"):
        corners = reference.lagrange(cell, 1).points[None]
    else:
        corners = np.array(
            [np.cumsum([np.zeros(dim), *np.eye(dim)[list(p)]], axis=0) for p in permutations(range(dim))]
        )
    pattern = np.rint(order * reference.shapes(cell, 1, reference.lagrange(cell, order).points) @ corners).astype(int)
    indices = order * np.indices(counts).reshape(dim, -1).T[:, None, None] + pattern
    shape = order * counts + 1
    cells = np.ravel_multi_index(tuple(np.moveaxis(indices, -1, 0)), shape).reshape(-1, pattern.shape[1])
    low, high = np.array(low[:dim], float), np.array(high[:dim], float)
    points = low + (high - low) * np.indices(shape).reshape(dim, -1).T / (shape - 1)
    return Grid(cell, order, points, cells, np.full(len(cells), tag, np.int32))


def stack(cell, counts, side=1.0, order=1):
    """Cubes in a row along x, tagged from 1, each with its own nodes and number of cells a side."""
    boxes = [box(cell, [i * side, 0, 0], [(i + 1) * side, side, side], n, i + 1, order) for i, n in enumerate(counts)]
    return sum(boxes[1:], boxes[0])


def distribute(grid, comm=MPI.COMM_WORLD, ranks=None):
    """A DOLFINx mesh and its cell tags, by DOLFINx's own `create_mesh`. `ranks` gives each cell's rank."""
    element = basix.ufl.element("Lagrange", grid.cell, grid.order, shape=(grid.points.shape[1],))
    keep = slice(None) if comm.rank == 0 else slice(0)
    if ranks is None:
        cells_per_facet = () if dolfinx.__version__.startswith("0.10") else (2,)
        partitioner = mesh.create_cell_partitioner(mesh.GhostMode.shared_facet, *cells_per_facet)
    else:
        destinations = graph.adjacencylist(np.asarray(ranks, np.int32)[keep, None] % comm.size)

        def partitioner(*_):
            return destinations._cpp_object

    domain = mesh.create_mesh(
        comm, grid.cells[keep].astype(np.int64), ufl.Mesh(element), grid.points[keep], partitioner
    )
    tags = grid.tags[domain.topology.original_cell_index]
    return domain, mesh.meshtags(domain, domain.topology.dim, np.arange(len(tags), dtype=np.int32), tags)


def by_body(cell_tags, domain, values):
    """A function with one value in each body, for tags from 1."""
    function = fem.Function(fem.functionspace(domain, ("DG", 0)))
    function.x.array[function.function_space.dofmap.list[cell_tags.indices, 0]] = np.asarray(values)[
        cell_tags.values - 1
    ]
    function.x.scatter_forward()
    return function


def body_of_dofs(V, cell_tags):
    bodies = fem.Function(V)
    bodies.x.array[V.dofmap.list[cell_tags.indices]] = cell_tags.values[:, None]
    bodies.x.scatter_forward()
    return bodies.x.array.astype(int)


def fixed(V, value, where):
    return fem.dirichletbc(float(value), fem.locate_dofs_geometrical(V, where), V)


def largest(comm, values):
    return comm.allreduce(np.abs(values).max(initial=0), MPI.MAX)


def integral(form):
    compiled = fem.form(form)
    return compiled.mesh.comm.allreduce(fem.assemble_scalar(compiled))
