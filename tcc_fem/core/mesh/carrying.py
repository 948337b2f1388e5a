"""Tags and functions, carried to a mesh that has the same cells on the same ranks. Its cell i was cell `order[i]`."""

import basix
import numpy as np
from dolfinx import fem
from dolfinx.mesh import Mesh, MeshTags, meshtags
from numpy import ndarray

from tcc_fem.core.mesh.skin import OUTSIDE, global_indices, owned_cell_count
from tcc_fem.core.parallel.exchange import Ownership, Window


def carry_tags(mesh: Mesh, tags: MeshTags, new_mesh: Mesh, order: ndarray) -> MeshTags:
    """Tags of any dimension. An entity that has been copied is tagged in each copy. Collective."""
    dim = tags.dim
    old_numbers = _entities_of_cells(mesh, dim)[order]
    new_numbers = _entities_of_cells(new_mesh, dim)
    values = agreed_tags(mesh, dim, tags.indices, tags.values)[old_numbers]
    tagged = values != OUTSIDE
    values = agreed_tags(new_mesh, dim, new_numbers[tagged], values[tagged])
    indices = np.flatnonzero(values != OUTSIDE).astype(np.int32)
    new_mesh.topology.create_connectivity(dim, new_mesh.topology.dim)
    result = meshtags(new_mesh, dim, indices, values[indices].astype(tags.values.dtype))
    result.name = tags.name
    return result


def agreed_tags(mesh: Mesh, dim: int, entities: ndarray, tags: ndarray) -> ndarray:
    """The tag of every local entity, including those that were tagged on another rank only, or `OUTSIDE`."""
    index_map = mesh.topology.index_map(dim)
    numbers = global_indices(index_map)
    ownership = Ownership.of(mesh.comm, index_map.size_local)
    owned = np.full(ownership.local_size, OUTSIDE, np.result_type(tags, np.int64))
    window = Window(ownership, numbers[entities])
    owned[window.wanted] = window.route.send(tags)
    return np.concatenate([owned, Window(ownership, numbers[len(owned) :]).read(owned)])


def carry_function(function: fem.Function, result: fem.Function, order: ndarray) -> None:
    """Fill `result`, which has the same element. Collective."""
    space = result.function_space
    cells = np.arange(len(order), dtype=np.int32)
    function.x.scatter_forward()
    if space.element.needs_dof_transformations:  # the two meshes may direct an edge differently
        parts = _parts(function, result)
        for part, target in parts:
            values = fem.Expression(part, target.function_space.element.interpolation_points)
            target.interpolate(values, order.astype(np.int32), cells)
    else:
        result.x.array[cell_dofs(space, cells)] = function.x.array[cell_dofs(function.function_space, order)]
    # A node's owner may have it in a ghost cell only, so each rank tells the owners what it has found.
    index_map = space.dofmap.index_map
    nodal = result.x.array.reshape(-1, space.dofmap.index_map_bs)
    found = np.unique(space.dofmap.list[: len(order)])
    found = found[found >= index_map.size_local]
    window = Window(Ownership.of(space.mesh.comm, index_map.size_local), global_indices(index_map)[found])
    nodal[window.wanted] = window.route.send(nodal[found])
    result.x.scatter_forward()


def cell_dofs(space: fem.FunctionSpace, cells: ndarray) -> ndarray:
    """The places in a function's array of each cell's unknowns, with every component."""
    block = space.dofmap.bs
    nodes = space.dofmap.list[cells].astype(np.int64)
    return (block * nodes[:, :, None] + np.arange(block)).reshape(len(cells), block * nodes.shape[1])


def _parts(first: fem.Function, second: fem.Function) -> list[tuple[fem.Function, fem.Function]]:
    """The parts of two functions of one element, none of them mixed."""
    space = first.function_space
    if not space.ufl_element().is_mixed:
        return [(first, second)]
    return [pair for i in range(space.num_sub_spaces) for pair in _parts(first.sub(i), second.sub(i))]


def _entities_of_cells(mesh: Mesh, dim: int) -> ndarray:
    topology = mesh.topology
    topology.create_entities(dim)
    topology.create_connectivity(topology.dim, dim)
    per_cell = len(basix.topology(mesh.basix_cell())[dim])
    return topology.connectivity(topology.dim, dim).array.reshape(-1, per_cell)[: owned_cell_count(mesh)]
