"""The heat that is made inside a body."""

import numpy as np
from dolfinx import fem
from numpy import ndarray
from petsc4py import PETSc

from tcc_fem.core.algebra.matrices import Multiplier
from tcc_fem.core.parallel.exchange import total
from tcc_fem.model import Body
from tcc_fem.solver.domain.domain import Domain
from tcc_fem.solver.domain.forms import mass
from tcc_fem.solver.thermal.conditions import Nodes, Values, sources_in


class BodySources:
    """The sum of one body's sources, at its owned nodes. Collective.

    Attributes:
        conditions: Each source.
        nodes: Where they are read.
    """

    def __init__(self, name: str, body: Body, domain: Domain, T: fem.Function) -> None:
        self.conditions = sources_in(body)
        self.nodes = Nodes(domain, domain.dofs[name], T, domain.volumes[name] * body.sector)
        self._name = name
        self._sector = body.sector
        self._domain = domain

    @property
    def has_slope(self) -> bool:
        """Whether the heat changes with the temperature."""
        return any(each.has_slope for each in self.conditions)

    @property
    def mass(self) -> PETSc.Mat | None:
        """From a density at the nodes to the heat that each gets. None for degree 1, where that is lumped."""
        return None if self._domain.degree == 1 else self._domain.matrix(mass, (self._name,))

    def density(self) -> Values:
        """The heat in W for each m³ of the mesh, of which a sector fills only its share."""
        return self._sector * sum((each.heat(self.nodes) for each in self.conditions), 0.0)

    def slope(self) -> Values:
        """The derivative of `density` by each node's own temperature."""
        return self._sector * sum((each.slope(self.nodes) for each in self.conditions), 0.0)

    def heats(self, density: Values, multiply: Multiplier) -> ndarray:
        """The heat in W that each of the `nodes` gets from a density."""
        if np.ndim(density) == 0 or (matrix := self.mass) is None:
            return density * self._domain.weights[self._name]
        spread = np.zeros(self._domain.ownership.local_size)
        spread[self.nodes.dofs] = density
        return multiply(matrix, spread)[self.nodes.dofs]

    def power(self) -> float:
        """All the heat that is made now, in W."""
        density = self.density()
        if np.ndim(density) == 0:
            return float(density * self._domain.volumes[self._name])
        return float(total(self._domain.comm, [self._domain.weights[self._name] @ density])[0])
