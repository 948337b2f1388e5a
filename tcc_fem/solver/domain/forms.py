"""The few forms that the solver needs. They hold no values, so each is compiled once for a kind of cell."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import basix.ufl
import numpy as np
import ufl
from dolfinx import fem, la
from numpy import ndarray
from petsc4py import PETSc

from tcc_fem.core.algebra import sparse_kernels
from tcc_fem.core.algebra.row_blocks import RowBlock
from tcc_fem.core.mesh.native import geometry_order
from tcc_fem.core.parallel.exchange import Ownership
from tcc_fem.solver.domain.compiling import compile_form


class Symbols:
    """The ingredients of a form, free of any mesh.

    Attributes:
        trial, test: The arguments.
        dx: The cells that are chosen at assembly, with 2πr if axisymmetric.
    """

    def __init__(self, cell: str, order: int, degree: int, axisymmetric: bool) -> None:
        self.dimension = len(basix.topology(basix.CellType[cell])) - 1
        self.degree = degree
        self.axisymmetric = axisymmetric
        self.mesh = ufl.Mesh(basix.ufl.element("Lagrange", cell, order, shape=(self.dimension,)))
        self.space = ufl.FunctionSpace(self.mesh, basix.ufl.element("Lagrange", cell, degree))
        self.trial = ufl.TrialFunction(self.space)
        self.test = ufl.TestFunction(self.space)
        self.x = ufl.SpatialCoordinate(self.mesh)
        self.is_simplex = cell in ("triangle", "tetrahedron")
        self._order = order
        self.inputs: dict[str, ufl.Constant | ufl.Coefficient] = {}

    def constant(self, name: str, *shape: int) -> ufl.Constant:
        """A constant whose value is given by this name at assembly."""
        return self.inputs.setdefault(name, ufl.Constant(self.mesh, shape))

    def field(self, name: str) -> ufl.Coefficient:
        """A function whose values are given by this name at assembly."""
        return self.inputs.setdefault(name, ufl.Coefficient(self.space))

    def integral(self, integrand: ufl.core.expr.Expr, *, values: int = 0, slopes: int = 0, extra: int = 0) -> ufl.Form:
        """Integrate a product of so many shape functions and slopes of shape functions.

        The rule is exact on undistorted cells, and passes the patch test on the others. `extra` raises its degree.
        """
        spread = self.dimension * (self._order - 1) if self.is_simplex else self.dimension * self._order - 1
        slope_degree = self.degree - 1 if self.is_simplex else self.degree
        own = values * self.degree + slopes * slope_degree
        least = spread + (slope_degree if slopes else self.degree)
        rule = max(own, least) + extra
        weight = 1
        if self.axisymmetric:
            rule += self._order
            weight = 2 * np.pi * self.x[0]
        return integrand * weight * ufl.dx(1, domain=self.mesh, degree=rule)


type Recipe = Callable[[Symbols], ufl.Form]


def volume(s: Symbols) -> ufl.Form:
    """∫ v"""
    return s.integral(s.test, values=1)


def mass(s: Symbols) -> ufl.Form:
    """∫ u v"""
    return s.integral(s.trial * s.test, values=2)


def stiffness(s: Symbols) -> ufl.Form:
    """∫ ∇u·∇v"""
    return s.integral(ufl.dot(ufl.grad(s.trial), ufl.grad(s.test)), slopes=2)


def stiffness_along(s: Symbols) -> ufl.Form:
    """∫ (a·∇u)(a·∇v), for the input `axis`."""
    axis = s.constant("axis", s.dimension)
    return s.integral(ufl.dot(axis, ufl.grad(s.trial)) * ufl.dot(axis, ufl.grad(s.test)), slopes=2)


def stiffness_about(s: Symbols) -> ufl.Form:
    """∫ (a·∇u)(a·∇v), where `choice` picks a: the radial, hoop or axial direction about `axis` through `origin`."""

    def in_space(vector: ufl.core.expr.Expr) -> ufl.core.expr.Expr:
        return ufl.as_vector([vector[i] if i < s.dimension else 0 for i in range(3)])

    axis = s.constant("axis", 3)
    choice = s.constant("choice", 3)
    around = ufl.cross(axis, in_space(s.x) - s.constant("origin", 3))
    hoop = around / ufl.sqrt(ufl.dot(around, around) + 1e-30)
    direction = choice[0] * ufl.cross(hoop, axis) + choice[1] * hoop + choice[2] * axis
    slopes = [ufl.dot(direction, in_space(ufl.grad(each))) for each in (s.trial, s.test)]
    return s.integral(slopes[0] * slopes[1], slopes=2, extra=2)


@dataclass(frozen=True)
class _Compiled:
    form: fem.forms.CompiledForm
    inputs: dict[str, ufl.Constant | ufl.Coefficient]


_COMPILED: dict[tuple, _Compiled] = {}


class Assembler:
    """Assembles recipes over chosen cells of a space. Collective."""

    def __init__(self, space: fem.FunctionSpace, axisymmetric: bool) -> None:
        mesh = space.mesh
        self._space = space
        self._mesh = mesh
        self._kind = (
            mesh.topology.cell_name(),
            geometry_order(mesh),
            space.ufl_element().degree,
            axisymmetric,
        )

    def vector(self, recipe: Recipe, cells: ndarray) -> ndarray:
        """The owned entries of a linear form."""
        vector = fem.assemble_vector(self.bind(recipe, cells, {}, [self._space]))
        vector.scatter_reverse(la.InsertMode.add)
        return vector.array[: vector.index_map.size_local].copy()

    def matrix(self, recipe: Recipe, cells: ndarray, **inputs: ndarray | float | fem.Function) -> PETSc.Mat:
        """A bilinear form, with entries only where the cells give some."""
        # DOLFINx's own matrix takes entries several times faster than PETSc's.
        assembled = fem.assemble_matrix(self.bind(recipe, cells, inputs, [self._space] * 2))
        assembled.scatter_reverse()
        size = assembled.index_map(0).size_local
        ghosts = np.array(assembled.index_map(1).ghosts)
        starts = assembled.indptr[: size + 1].copy()
        matrix = sparse_kernels.csr(starts, assembled.indices.copy(), assembled.data, size + len(ghosts))
        # Right-angled cells give many zeros, which would double the work of the multigrid.
        matrix = sparse_kernels.without_zeros(matrix)
        return RowBlock(matrix, Ownership.of(self._mesh.comm, size), ghosts).to_petsc()

    def bind(self, recipe: Recipe, cells: ndarray, inputs: Mapping[str, object], spaces: list) -> fem.Form:
        """The form over these cells, with these spaces for its arguments."""
        compiled = self._compile(recipe)
        fields = {compiled.inputs[name]: given for name, given in inputs.items() if isinstance(given, fem.Function)}
        constants = {
            symbol: fem.Constant(self._mesh, np.asarray(inputs[name], np.float64))
            for name, symbol in compiled.inputs.items()
            if symbol not in fields
        }
        chosen = {fem.IntegralType.cell: [(1, cells)]}
        return fem.create_form(compiled.form, spaces, self._mesh, chosen, fields, constants)

    def _compile(self, recipe: Recipe) -> _Compiled:
        # Compiling communicates, so ranks must agree on what they have: the key holds the size of the group.
        key = (recipe, self._kind, self._mesh.comm.size)
        if key not in _COMPILED:
            symbols = Symbols(*self._kind)
            form = compile_form(self._mesh.comm, recipe(symbols))
            _COMPILED[key] = _Compiled(form, symbols.inputs)
        return _COMPILED[key]
