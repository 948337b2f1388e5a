"""Small-strain thermo-elasticity of isotropic bodies: the stiffness, the thermal load and the stress."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import basix.ufl
import dolfinx.fem.petsc
import numpy as np
import ufl
from dolfinx import fem, la
from numpy import ndarray
from petsc4py import PETSc

from tcc_fem.core.mesh.native import lagrange_space
from tcc_fem.solver.domain.domain import Domain
from tcc_fem.solver.domain.forms import Recipe, Symbols

_ASSEMBLED_LOADS = 50  # thermal loads that are assembled one by one, before a matrix is made for the rest
_COMPONENTS = ((0, 0), (1, 1), (2, 2), (0, 1), (1, 2), (0, 2))  # the order of VTK's symmetric tensors


@dataclass(frozen=True)
class Solid:
    """A body's elastic data, and the share of the circle that it fills if axisymmetric."""

    youngs_modulus: float
    poisson_ratio: float
    expansion: float
    fraction: float = 1.0

    def moduli(self, plane_stress: bool) -> tuple[float, float, float, float]:
        """Lamé's λ and μ, the stress of one kelvin if held, and the fraction."""
        E = self.youngs_modulus
        nu = self.poisson_ratio
        held = 1 - nu if plane_stress else 1 - 2 * nu
        return E * nu / ((1 + nu) * held), E / (2 * (1 + nu)), E * self.expansion / held, self.fraction


def _space(s: Symbols, family: str, degree: int, size: int) -> ufl.FunctionSpace:
    return ufl.FunctionSpace(s.mesh, basix.ufl.element(family, s.mesh.ufl_cell().cellname, degree, shape=(size,)))


def _vectors(s: Symbols) -> ufl.FunctionSpace:
    return _space(s, "Lagrange", s.degree, s.dimension)


def _given(s: Symbols, name: str, space: ufl.FunctionSpace) -> ufl.Coefficient:
    return s.inputs.setdefault(name, ufl.Coefficient(space))


def _moduli(s: Symbols) -> ufl.Coefficient:
    return _given(s, "moduli", _space(s, "DG", 0, 4))


def _strain(s: Symbols, u: ufl.core.expr.Expr) -> ufl.core.expr.Expr:
    strain = ufl.sym(ufl.grad(u))
    if s.dimension == 3:
        return strain
    hoop = u[0] / s.x[0] if s.axisymmetric else 0
    return ufl.as_matrix([[strain[0, 0], strain[0, 1], 0], [strain[0, 1], strain[1, 1], 0], [0, 0, hoop]])


def _stress(s: Symbols, u: ufl.core.expr.Expr, warming: ufl.core.expr.Expr | float = 0) -> ufl.core.expr.Expr:
    lam, mu, per_kelvin, _ = _moduli(s)
    strain = _strain(s, u)
    return (lam * ufl.tr(strain) - per_kelvin * warming) * ufl.Identity(3) + 2 * mu * strain


def _work(s: Symbols, stress: ufl.core.expr.Expr) -> ufl.Form:
    """One rule for stiffness and loads, so that free expansion gives no stress."""
    return s.integral(_moduli(s)[3] * ufl.inner(stress, _strain(s, ufl.TestFunction(_vectors(s)))), slopes=2)


def _state(s: Symbols) -> ufl.core.expr.Expr:
    return _stress(s, _given(s, "displacement", _vectors(s)), s.field("warming"))


def _stiffness(s: Symbols) -> ufl.Form:
    return _work(s, _stress(s, ufl.TrialFunction(_vectors(s))))


def _internal_forces(s: Symbols) -> ufl.Form:
    return _work(s, _state(s))


def _expansion(s: Symbols) -> ufl.Form:
    return _work(s, _moduli(s)[2] * s.trial * ufl.Identity(3))


def _stress_integrals(s: Symbols) -> ufl.Form:
    stress = _state(s)
    integrands = ufl.as_vector([*(stress[index] for index in _COMPONENTS), 1.0])
    return s.integral(ufl.inner(integrands, ufl.TestFunction(_space(s, "DG", 0, 7))), slopes=2)


class Elasticity:
    """The elastic bodies of a domain. Nodal vectors are arrays (owned node, axis). Collective.

    Args:
        domain: The mesh. Displacements have the nodes of its temperature.
        solids: The data of each body.
        plane_stress: A plane model is a thin sheet, and not a slice of a long body.
    """

    def __init__(self, domain: Domain, solids: Mapping[str, Solid], *, plane_stress: bool = False) -> None:
        self.domain = domain
        self.plane_stress = plane_stress
        self.shape = (domain.ownership.local_size, domain.dimension)
        self._vectors = lagrange_space(domain.mesh, domain.degree, (domain.dimension,))
        assert np.array_equal(self._vectors.dofmap.list, domain.space.dofmap.list)
        self._all = np.sort(domain.cells_of(list(solids)))
        self._moduli = fem.Function(fem.functionspace(domain.mesh, ("DG", 0, (4,))))
        for name, solid in solids.items():
            rows = self._moduli.function_space.dofmap.list[domain.cells[name], 0]
            self._moduli.x.array.reshape(-1, 4)[rows] = solid.moduli(plane_stress)
        self._displacement = fem.Function(self._vectors)
        self._warming = fem.Function(domain.space)
        self._thermal_loads = 0

    def stiffness(self) -> PETSc.Mat:
        matrix = dolfinx.fem.petsc.assemble_matrix(self._bind(_stiffness, self._vectors, 2, self._all))
        matrix.assemble()
        return matrix

    def internal_forces(
        self, displacement: ndarray | float, warming: ndarray | float, cells: ndarray | None = None
    ) -> ndarray:
        """The nodal forces that hold some cells, by default all, in this state."""
        self._set(displacement, warming)
        form = self._all_forces if cells is None else self._bind(_internal_forces, self._vectors, 1, cells)
        forces = fem.assemble_vector(form)
        forces.scatter_reverse(la.InsertMode.add)
        return forces.array.reshape(-1, self.shape[1])[: self.shape[0]].copy()

    def thermal_load(self, warming: ndarray) -> ndarray:
        """The nodal forces that strain the bodies as this warming does."""
        self._thermal_loads += 1
        if self._thermal_loads <= _ASSEMBLED_LOADS:
            return -self.internal_forces(0.0, warming)
        matrix, given, forces = self._expansion
        given.array = warming
        matrix.mult(given, forces)
        return forces.array.reshape(self.shape).copy()

    def stress(self, displacement: ndarray, warming: ndarray | float, cells: ndarray | None = None) -> ndarray:
        """The mean stress (cell, component) of each cell; zero outside `cells`."""
        self._set(displacement, warming)
        space = fem.functionspace(self.domain.mesh, ("DG", 0, (7,)))
        sums = fem.assemble_vector(self._bind(_stress_integrals, space, 1, cells)).array.reshape(-1, 7)
        sums = sums[space.dofmap.list[: len(self._all), 0]]
        stress = sums[:, :6] / np.where(sums[:, 6:] > 0, sums[:, 6:], 1.0)
        if self.plane_stress:
            stress[:, 2] = 0.0
        return stress

    def with_ghosts(self, displacement: ndarray) -> ndarray:
        """A nodal vector at all local nodes, with three components."""
        self._set(displacement, 0.0)
        return np.pad(self._displacement.x.array.reshape(-1, self.shape[1]), [(0, 0), (0, 3 - self.shape[1])])

    @cached_property
    def _all_forces(self) -> fem.Form:
        return self._bind(_internal_forces, self._vectors, 1, None)

    @cached_property
    def _expansion(self) -> tuple[PETSc.Mat, PETSc.Vec, PETSc.Vec]:
        spaces = [self._vectors, self.domain.space]
        form = self.domain.assembler.bind(_expansion, self._all, {"moduli": self._moduli}, spaces)
        matrix = dolfinx.fem.petsc.assemble_matrix(form)
        matrix.assemble()
        return matrix, *matrix.createVecs()

    def _set(self, displacement: ndarray | float, warming: ndarray | float) -> None:
        self._displacement.x.array.reshape(-1, self.shape[1])[: self.shape[0]] = displacement
        self._warming.x.array[: self.shape[0]] = warming
        self._displacement.x.scatter_forward()
        self._warming.x.scatter_forward()

    def _bind(self, recipe: Recipe, space: fem.FunctionSpace, rank: int, cells: ndarray | None) -> fem.Form:
        inputs = {"moduli": self._moduli}
        if rank == 1:
            inputs |= {"displacement": self._displacement, "warming": self._warming}
        return self.domain.assembler.bind(recipe, self._all if cells is None else cells, inputs, [space] * rank)


def von_mises(stress: ndarray) -> ndarray:
    normal = stress[:, :3]
    shear = stress[:, 3:]
    return np.sqrt(np.square(normal - np.roll(normal, 1, axis=1)).sum(axis=1) / 2 + 3 * np.square(shear).sum(axis=1))
