"""The user's functions as one distributed vector."""

from collections.abc import Sequence
from itertools import permutations

import numpy as np
from dolfinx import fem
from numpy import ndarray

from tcc_fem.core.mesh.native import contains
from tcc_fem.core.parallel.exchange import Ownership
from tcc_fem.errors import InputError


def _owned_count(space: fem.FunctionSpace) -> int:
    return space.dofmap.index_map.size_local * space.dofmap.index_map_bs


class Unknowns:
    """The unknown functions as one vector.

    Each rank holds its owned values of the first function, then of the second, as PETSc's block matrices do.
    """

    def __init__(self, functions: Sequence[fem.Function]) -> None:
        self.functions = list(functions)
        if any(contains(one.function_space, other.function_space) for one, other in permutations(functions, 2)):
            raise InputError(
                "Two unknowns have the same space, so a contact or boundary condition could mean either. "
                "Give the second one V.clone()."
            )
        self.comm = functions[0].function_space.mesh.comm
        self._blocks = [Ownership.of(self.comm, _owned_count(each.function_space)) for each in functions]
        self._owned = [f.x.array[: block.local_size] for f, block in zip(functions, self._blocks, strict=True)]
        counts = np.array([np.diff(block.starts) for block in self._blocks])
        self.ownership = Ownership(self.comm, np.cumsum([0, *counts.sum(axis=0)]))
        self._offsets = np.cumsum(counts, axis=0) - counts
        self._slices = [
            slice(start, start + block.local_size)
            for start, block in zip(self._offsets[:, self.comm.rank], self._blocks, strict=True)
        ]

    def get(self) -> ndarray:
        """A copy of this rank's owned values."""
        return np.concatenate(self._owned)

    def put(self, values: ndarray) -> None:
        """Write owned values into the functions, and update their ghosts. Collective."""
        for function, owned, part in zip(self.functions, self._owned, self._slices, strict=True):
            owned[:] = values[part]
            if self.comm.size > 1:
                function.x.scatter_forward()

    def block_of(self, space: object) -> int:
        """Which function has this space, or this part of a space."""
        for block, function in enumerate(self.functions):
            if contains(function.function_space, space):
                return block
        raise InputError("A contact or boundary condition is on another space than the unknown. Give both the same V.")

    def part(self, space: fem.FunctionSpace) -> slice:
        """Where the owned values of the function with this space lie."""
        return self._slices[self.block_of(space)]

    def ownership_of(self, space: fem.FunctionSpace) -> Ownership:
        """Who owns which unknown of the function with this space, in that function's own numbering."""
        return self._blocks[self.block_of(space)]

    def renumber(self, space: fem.FunctionSpace, dofs: ndarray) -> ndarray:
        """From the global numbers in a space to those in the vector."""
        if len(self.functions) == 1:
            return dofs
        block = self.block_of(space)
        owners = self._blocks[block].owners(dofs)
        return dofs - self._blocks[block].starts[owners] + self.ownership.starts[owners] + self._offsets[block, owners]

    def owned_by(self, space: fem.FunctionSpace) -> ndarray | slice:
        """The entries of one field: a function, or a part of a mixed one."""
        part = self.part(space)
        if not len(space.component()):
            return part
        dofs = np.unique(space.dofmap.list)
        return part.start + dofs[dofs < part.stop - part.start]

    def fields(self) -> list[ndarray | slice]:
        """The entries of each field, since each has its own unit and needs its own tolerance."""
        fields = []
        for function in self.functions:
            space = function.function_space
            parts = [space.sub(i) for i in range(space.num_sub_spaces)] if space.ufl_element().is_mixed else [space]
            fields += [self.owned_by(each) for each in parts]
        return fields

    def impose(self, bcs: Sequence[fem.DirichletBC]) -> ndarray:
        """Write the fixed values into the functions, and flag their entries."""
        for bc in bcs:
            bc.set(self.functions[self.block_of(bc.function_space)].x.array)
        return self.flag(bcs)

    def flag(self, bcs: Sequence[fem.DirichletBC]) -> ndarray:
        """Flag the entries that the conditions fix."""
        fixed = np.zeros(self.ownership.local_size, bool)
        for bc in bcs:
            dofs, owned = bc.dof_indices()
            fixed[self.part(bc.function_space).start + dofs[:owned]] = True
        return fixed
