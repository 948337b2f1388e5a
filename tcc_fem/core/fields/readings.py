"""A temperature function, read in the numbering of a contact's space."""

from dataclasses import dataclass

import numpy as np
from dolfinx import fem
from numpy import ndarray

from tcc_fem.core.mesh.native import contains
from tcc_fem.errors import InputError


@dataclass(frozen=True)
class Solution:
    """What a solve left in a contact, which holds for as long as the function keeps its values.

    Attributes:
        function: The unknown that was solved for.
        nodal: Its values at the interface's nodes.
        state: The master's temperature and the jump, which is more exact than a difference of `nodal`.
    """

    function: fem.Function
    nodal: ndarray
    state: tuple[ndarray, ndarray] | None


def owned_values(T: fem.Function, space: fem.FunctionSpace) -> ndarray:
    """The temperatures at this rank's own unknowns of `space`. Collective."""
    index_map = space.dofmap.index_map
    block = space.dofmap.index_map_bs
    owned = index_map.size_local * block
    given = T.function_space
    if contains(given, space):
        return T.x.array[:owned]
    if given.mesh.topology is not space.mesh.topology:
        raise InputError("The temperature is on another mesh than the contact. After split_mesh, make it anew.")
    if given.ufl_element().is_mixed or given.value_size != 1:
        raise InputError("The temperature must be a scalar function. For a part of a mixed one w, give w.sub(i).")
    if given.ufl_element() != space.ufl_element():
        alike = fem.Function(fem.functionspace(space.mesh, space.ufl_element()))
        alike.interpolate(T)
        T = alike
    values = np.zeros(owned + index_map.num_ghosts * block)
    T.x.scatter_forward()
    values[space.dofmap.list] = T.x.array[T.function_space.dofmap.list]
    return values[:owned]
