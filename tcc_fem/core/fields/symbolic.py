"""A UFL expression, read on side 1 of an interface, with its derivatives by the unknowns."""

from weakref import WeakKeyDictionary

import basix
import numpy as np
import ufl
from dolfinx import fem
from dolfinx.mesh import Mesh
from numpy import ndarray
from scipy import sparse
from ufl.algorithms import expand_derivatives, extract_arguments, extract_coefficients
from ufl.algorithms.analysis import extract_type
from ufl.core.expr import Expr

from tcc_fem.core.fields.following import slopes_of
from tcc_fem.core.fields.functions import require_values_on_facets
from tcc_fem.core.fields.projection import never_negative
from tcc_fem.core.fields.site import Site
from tcc_fem.core.fields.transfer import FaceReading, Slopes, reading_of
from tcc_fem.core.mesh import reference
from tcc_fem.core.mesh.carrying import cell_dofs
from tcc_fem.core.mesh.face import global_dofs
from tcc_fem.core.mesh.native import contains
from tcc_fem.core.parallel.exchange import anywhere
from tcc_fem.core.solve.unknowns import Unknowns
from tcc_fem.errors import ConvergenceError, InputError

_CELLS_AT_ONCE = 500


class NotFinite(ConvergenceError, InputError):
    """A load that has no value at these unknowns: a bad first guess, or a Newton step that went too far."""


class Symbolic:
    """A scalar expression as a `Following` load. It is compiled when first read. Collective.

    It is evaluated in the cells behind side 1, so it may hold gradients. A `FacetNormal` points out of side 1.
    """

    def __init__(self, expression: Expr, mesh: Mesh, name: str) -> None:
        _check(expression, mesh, name)
        self.given = expression
        self._mesh = mesh
        self._name = name
        # Facet expressions order their points differently in each version of DOLFINx, so cell expressions are used.
        self._reference_normal = fem.Constant(mesh, np.zeros(mesh.topology.dim, mesh.geometry.x.dtype))
        normal = ufl.dot(self._reference_normal, ufl.JacobianInverse(mesh))
        self._expression = ufl.replace(expression, {ufl.FacetNormal(mesh): normal / ufl.sqrt(ufl.dot(normal, normal))})
        if not ufl.domain.extract_domains(expression):  # a bare number, which DOLFINx would tie to no mesh
            self._expression *= fem.Constant(mesh, 1.0)
        self._compiled: dict[int | None, fem.Expression | None] = {}
        self._functions = extract_coefficients(expression)

    def follows(self, unknowns: Unknowns) -> bool:
        return bool(self._unknown_parts(unknowns))

    def on_contact(self, contact: Site) -> ndarray:
        reading, values = self._sampled(contact)
        if anywhere(contact.comm, not np.isfinite(values).all()):
            raise NotFinite(f"{self._name} is not finite at these values of the unknown. Start nearer to the solution.")
        return reading.transfer(reading.fit @ values)

    def as_given_load(self, contact: Site) -> ndarray:
        """The values at the points, where no slopes are needed. One that is nowhere negative then stays so."""
        reading, values = self._sampled(contact)
        if anywhere(contact.comm, not np.isfinite(values).all()):
            raise InputError(f"{self._name} is not finite everywhere on the interface.")
        return never_negative(reading.transfer(reading.fit @ values), values, contact.mortar)

    def slopes_on(self, contact: Site, unknowns: Unknowns) -> Slopes:
        reading = reading_of(contact, contact.covers[0])
        cells = reading.samples.face.facets[:, 0]
        slopes = sparse.csr_array((reading.nodes.local_size, unknowns.ownership.size))
        for index in self._unknown_parts(unknowns):
            space = self._functions[index].function_space
            if (compiled := self._compile(reading, index)) is None:
                continue
            dofs = global_dofs(space, cell_dofs(space, cells))
            # A root has an infinite slope at zero, where none at all serves Newton's method better.
            nodal = reading.fit @ np.nan_to_num(self._evaluate(compiled, reading, dofs.shape[1]), posinf=0, neginf=0)
            facets, nodes, columns = np.nonzero(nodal)
            places = (facets * nodal.shape[1] + nodes, facets * nodal.shape[2] + columns)
            matrix = sparse.csr_array((nodal[facets, nodes, columns], places), (slopes.shape[0], dofs.size))
            slopes = slopes + slopes_of(matrix, space, dofs.ravel(), unknowns)
        return reading.transfer.of_slopes(slopes)

    def _unknown_parts(self, unknowns: Unknowns) -> list[int]:
        return [index for index, function in enumerate(self._functions) if is_part_of(function, unknowns)]

    def _sampled(self, contact: Site) -> tuple[FaceReading, ndarray]:
        reading = reading_of(contact, contact.covers[0])
        return reading, self._evaluate(self._compile(reading, None), reading, 1)

    def _compile(self, reading: FaceReading, by: int | None) -> fem.Expression | None:
        """The expression or its derivative by one of its functions, at the samples of all of a cell's facets."""
        if by not in self._compiled:
            expression = self._expression
            if by is not None:
                function = self._functions[by]
                direction = ufl.TestFunction(function.function_space)
                expression = expand_derivatives(ufl.derivative(expression, function, direction))
            cell = self._mesh.topology.cell_name()
            corners = reference.lagrange(cell, 1).points[reference.facet_nodes(cell, 1)]
            points = reference.shapes(reading.samples.face.shape, 1, reading.samples.local) @ corners
            points = points.reshape(-1, corners.shape[2]).astype(self._mesh.geometry.x.dtype)
            is_zero = isinstance(expression, ufl.classes.Zero)
            self._compiled[by] = None if is_zero else fem.Expression(expression, points, self._mesh.comm)
        return self._compiled[by]

    def _evaluate(self, compiled: fem.Expression | None, reading: FaceReading, width: int) -> ndarray:
        """The values (facet, sample, `width`)."""
        cells, sides = reading.samples.face.facets.T
        values = np.zeros((*reading.samples.weights.shape, width))
        if compiled is None:
            return values
        normals = basix.cell.facet_outward_normals(self._mesh.basix_cell())
        for side, normal in enumerate(normals):
            self._reference_normal.value = normal
            rows = np.flatnonzero(sides == side)
            for start in range(0, len(rows), _CELLS_AT_ONCE):
                some = rows[start : start + _CELLS_AT_ONCE]
                found = compiled.eval(self._mesh, cells[some].astype(np.int32))
                values[some] = found.reshape(len(some), len(normals), -1, width)[:, side]
        return values


_KNOWN: WeakKeyDictionary[Site, dict[str, Symbolic]] = WeakKeyDictionary()


def symbolic(expression: Expr | fem.Expression, contact: Site, name: str) -> Symbolic:
    """The contact's load of this name, which stays compiled for as long as it is the same object."""
    if isinstance(expression, fem.Expression):
        expression = expression.ufl_expression
    known = _KNOWN.setdefault(contact, {})
    if name not in known or known[name].given is not expression:
        known[name] = Symbolic(expression, contact.space.mesh, name)
    return known[name]


def is_part_of(function: fem.Function, unknowns: Unknowns) -> bool:
    """Whether the function is one of the unknowns, or a view of one such as `w.sub(0)`. Collective."""
    alike = [each for each in unknowns.functions if contains(each.function_space, function.function_space)]
    return bool(alike) and anywhere(unknowns.comm, np.may_share_memory(alike[0].x.array, function.x.array))


def _check(expression: Expr, mesh: Mesh, name: str) -> None:
    if expression.ufl_shape or expression.ufl_free_indices:
        raise InputError(
            f"{name} must be a scalar, but has the shape {expression.ufl_shape}. Give one component, such as u[0] or "
            "dot(u, n). For a part of a mixed function w, give w.sub(i) or ufl.split(w)[i]."
        )
    if isinstance(expression, ufl.classes.Condition):
        raise InputError(f"{name} is a condition. Make it a value with ufl.conditional.")
    if extract_arguments(expression):
        raise InputError(f"{name} holds a TestFunction or TrialFunction. Write it with the unknown Function itself.")
    if extract_type(expression, ufl.classes.Restricted):
        raise InputError(f'{name} is read on side 1 of the contact, so it takes no ("+") or ("-"). Remove them.')
    kinds = (ufl.Coefficient, ufl.Constant, ufl.classes.GeometricQuantity)
    terminals = [each for kind in kinds for each in extract_type(expression, kind)]
    if any(domain != mesh.ufl_domain() for each in terminals for domain in each.ufl_domains()):
        raise InputError(
            f"{name} is an expression on another mesh than the contact's. After split_mesh, make its functions, "
            "constants and coordinates on the new mesh. A Function alone may be on any mesh."
        )
    for function in extract_coefficients(expression):
        require_values_on_facets(function, name)
    for quantity in extract_type(expression, ufl.classes.GeometricFacetQuantity):
        if not isinstance(quantity, ufl.FacetNormal):
            raise InputError(f"{name} holds a {type(quantity).__name__}. Use a cell's measure, such as CellDiameter.")
