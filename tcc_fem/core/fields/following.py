"""Loads that depend on the unknowns, and know their own derivatives."""

from typing import Protocol, runtime_checkable

import numpy as np
from dolfinx import fem
from numpy import ndarray
from scipy import sparse

from tcc_fem.core.fields.site import Site
from tcc_fem.core.fields.transfer import Slopes
from tcc_fem.core.solve.unknowns import Unknowns


@runtime_checkable
class Following(Protocol):
    """A load that is read again at every residual, and whose slopes are in the Jacobian. Every method is collective."""

    def follows(self, unknowns: Unknowns) -> bool:
        """Whether it depends on these unknowns."""

    def on_contact(self, contact: Site) -> ndarray:
        """The values at the contact's points, from the present values of the functions."""

    def slopes_on(self, contact: Site, unknowns: Unknowns) -> Slopes:
        """The derivatives of those values by the nodal unknowns."""


@runtime_checkable
class Linearised(Following, Protocol):
    """Such a load that is an unknown itself, as a contact pressure is, so that it need not yet suit the others."""

    def offsets_on(self, contact: Site) -> ndarray:
        """How much the next Newton step would change the values if it changed no other unknown."""


def slopes_of(matrix: sparse.sparray, space: fem.FunctionSpace, dofs: ndarray, unknowns: Unknowns) -> Slopes:
    """The slopes that a matrix stands for, whose columns are those of the global `dofs` of a space."""
    matrix = sparse.csr_array(matrix)
    columns = unknowns.renumber(space, dofs)[matrix.indices]
    return sparse.csr_array((matrix.data, columns, matrix.indptr), (matrix.shape[0], unknowns.ownership.size))


def scaled(factors: ndarray, slopes: Slopes) -> Slopes:
    """The slopes with each row multiplied by its factor."""
    values = slopes.data * factors.repeat(np.diff(slopes.indptr))
    return sparse.csr_array((values, slopes.indices, slopes.indptr), slopes.shape)
