"""The terms of a heat balance: the user's UFL form, or anything else that gives a residual and its Jacobian."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
import ufl
from dolfinx import fem, la
from numpy import ndarray
from petsc4py import PETSc

from tcc_fem.core.mesh.lineage import check_measures
from tcc_fem.core.mesh.native import contains
from tcc_fem.core.parallel.exchange import anywhere
from tcc_fem.core.solve.unknowns import Unknowns
from tcc_fem.errors import InputError

type Residual = ufl.Form | ufl.equation.Equation
"""A residual form F, `F == 0`, or `a == L`."""


class Term(Protocol):
    """A part of the residual that depends on the current values of the unknown functions."""

    @property
    def is_linear(self) -> bool:
        """Whether the Jacobian is the same for all values of the unknowns."""

    def add_residual(self, residual: ndarray) -> float:
        """Add to this rank's owned entries. Returns the heat that the term moves on this rank, or 0 if unknown."""

    def jacobian(self) -> PETSc.Mat | None:
        """The Jacobian. Return the same matrix, untouched, while it is the same: its preconditioner is then kept."""


class FormTerm:
    """A residual form, or one for each of several unknown functions.

    The Jacobian is assembled again only if something that it depends on has changed.
    """

    def __init__(
        self, forms: Sequence[ufl.Form], unknowns: Unknowns, *, jit_options: dict[str, object] | None = None
    ) -> None:
        self._comm = unknowns.comm
        self._mesh = unknowns.functions[0].function_space.mesh
        forms = _in_order(forms, unknowns)
        self.forms = forms
        for form, function in zip(forms, unknowns.functions, strict=True):
            check_measures(function.function_space.mesh, form)
        slopes = [[ufl.algorithms.expand_derivatives(ufl.derivative(F, u)) for u in unknowns.functions] for F in forms]
        present = [J for row in slopes for J in row if not J.empty()]
        self._coefficients = list({id(c): c for J in present for c in J.coefficients()}.values())
        self._constants = list({id(c): c for J in present for c in J.constants()}.values())
        self.is_linear = not any(c is u for c in self._coefficients for u in unknowns.functions)
        self._residuals = [fem.form(F, jit_options=jit_options) for F in forms]
        blocks = [[None if J.empty() else fem.form(J, jit_options=jit_options) for J in row] for row in slopes]
        self._slopes = blocks if len(forms) > 1 else blocks[0][0]
        self._matrix: PETSc.Mat | None = None
        self._inputs: list[ndarray] = []

    def assemble(self) -> ndarray:
        """The owned entries of the residual."""
        parts = []
        for form in self._residuals:
            vector = fem.assemble_vector(form)
            vector.scatter_reverse(la.InsertMode.add)
            parts.append(vector.array[: vector.index_map.size_local * vector.block_size])
        return np.concatenate(parts)

    def add_residual(self, residual: ndarray) -> float:
        residual += self.assemble()
        return 0.0

    def jacobian(self) -> PETSc.Mat | None:
        from dolfinx.fem import petsc  # slow to load, and a case has no need of it

        if self._slopes is None:
            return None
        inputs = [self._mesh.geometry.x, *(c.x.array for c in self._coefficients), *(c.value for c in self._constants)]
        if self._matrix is None:
            self._matrix = petsc.create_matrix(self._slopes)
        elif anywhere(self._comm, not all(map(np.array_equal, inputs, self._inputs))):
            self._matrix.zeroEntries()
        else:
            return self._matrix
        petsc.assemble_matrix(self._matrix, self._slopes)
        self._matrix.assemble()
        self._inputs = [each.copy() for each in inputs]
        return self._matrix


def as_forms(given: Residual | Sequence[Residual], functions: Sequence[fem.Function]) -> list[ufl.Form]:
    """One residual form for each unknown function."""
    listed = list(given) if isinstance(given, Sequence) else [given]
    forms = [_residual(each, functions) if isinstance(each, ufl.equation.Equation) else each for each in listed]
    if len(forms) != len(functions) or not all(_rank(form) == 1 for form in forms):
        raise InputError(
            "Give one residual form for each unknown, written with the Function T and a TestFunction; or a == L."
        )
    return forms


def _rank(form: object) -> int | None:
    return len({each.number() for each in form.arguments()}) if isinstance(form, ufl.Form) else None


def _residual(equation: ufl.equation.Equation, functions: Sequence[fem.Function]) -> ufl.Form:
    left = equation.lhs
    right = equation.rhs
    is_zero = right.empty() if isinstance(right, ufl.Form) else isinstance(right, int | float) and right == 0
    if _rank(left) == 1 and is_zero:
        return left
    if _rank(left) != 2 or not (is_zero or _rank(right) == 1):
        raise InputError("In a == L, a needs a TrialFunction and a TestFunction, and L a TestFunction alone, or is 0.")
    sides = [left] if is_zero else [left, right]
    if any(each is function for side in sides for each in side.coefficients() for function in functions):
        raise InputError(
            "a == L holds the unknown Function itself. For its old values, use a copy; for a nonlinear problem, "
            "give the residual form."
        )
    unknowns = {}
    for trial in (each for each in left.arguments() if each.number() == 1):
        alike = [each for each in functions if contains(each.function_space, trial.ufl_function_space())]
        if not alike:
            raise InputError("The TrialFunction is on another mesh or space than the unknown. Give both one V.")
        unknowns[trial] = alike[0]
    residual = ufl.replace(left, unknowns)
    return residual if is_zero else residual - right


def _in_order(forms: Sequence[ufl.Form], unknowns: Unknowns) -> list[ufl.Form]:
    """The form of each unknown, known by its test function, since a contact adds to the rows of its own space."""
    spaces = [function.function_space for function in unknowns.functions]
    tested = [form.arguments()[0].ufl_function_space() for form in forms]
    matches = np.array([[contains(space, each) for each in tested] for space in spaces])
    if matches.any(axis=1).all():
        return [forms[index] for index in matches.argmax(axis=1)]
    for space, each in zip(spaces, tested, strict=True):
        if each.ufl_domain() != space.ufl_domain() or each.ufl_element() != space.ufl_element():
            raise InputError("The form's TestFunction is on another mesh or space than its unknown. Give both one V.")
    return list(forms)
