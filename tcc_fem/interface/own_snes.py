"""Contacts in a solver that the user has set up: a SNES, or the matrix of a KSP or an eigenproblem."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from dolfinx import fem
from petsc4py import PETSc

from tcc_fem.core.mesh.native import nonlinear_problem_inputs
from tcc_fem.core.parallel.exchange import anywhere
from tcc_fem.core.solve.feedback import lagging_loads
from tcc_fem.core.solve.system import System
from tcc_fem.core.solve.unknowns import Unknowns
from tcc_fem.errors import ContactWarning, InputError
from tcc_fem.interface.contact import ThermalContact
from tcc_fem.interface.mistakes import warn_of_doubles, warn_of_movement, warn_of_stiffness

_ATTRIBUTE = "tcc_fem_contacts"
_OTHER_UNKNOWN = "The SNES does not put its iterate into the T given to add_to_snes. Give its own unknown."

type _Callback = tuple[Callable[..., object], tuple[object, ...], dict[str, Any]]
"""A function of the user's, with its further arguments and options, as petsc4py keeps it."""


def add_to_snes(
    snes: PETSc.SNES,
    T: fem.Function | Sequence[fem.Function],
    contacts: Sequence[ThermalContact],
    bcs: Sequence[fem.DirichletBC] = (),
) -> None:
    """Add the contacts to the residual and the Jacobian that the SNES already has. Collective.

    A later call adds the contacts that are new: each counts once, however often it is given.

    Here h is added to the matrix as it is. An iterative solver can then go wrong where h is far above the bodies'
    own conductance, and a `ContactWarning` says so; `ContactProblem` has no such limit.

    Args:
        snes: Its callbacks must put the iterate into `T`, and its matrix must be of type AIJ.
        T: The unknown function, which may be mixed; or the functions of a blocked problem.
        contacts: The interfaces.
        bcs: The fixed values, whose rows are left alone. Those of a `NonlinearProblem` are found without this.
    """
    if not isinstance(snes, PETSc.SNES):
        raise InputError(
            f"add_to_snes needs a PETSc SNES, such as NonlinearProblem.solver, and not a {type(snes).__name__}. For a "
            "linear problem, use ContactProblem(a == L, …), or add_to_matrix with a KSP of your own."
        )
    contacts = list(contacts)
    if not all(isinstance(contact, ThermalContact) for contact in contacts):
        raise InputError("add_to_snes takes only a ThermalContact. For a MechanicalContact, use ContactProblem.")
    earlier: _Callbacks | None = snes.getAttr(_ATTRIBUTE)
    known = earlier.contacts if earlier else []
    unknowns = Unknowns([T] if isinstance(T, fem.Function) else T)
    contacts = list(dict.fromkeys([*known, *contacts]))
    vector, own_residual = snes.getFunction()
    matrix, preconditioner, own_jacobian = snes.getJacobian()
    if own_residual is None or own_jacobian is None:
        raise InputError("Give the SNES its own residual and Jacobian first, and then call add_to_snes.")
    bcs = list(bcs or (earlier.bcs if earlier else ()))
    if earlier and own_residual[0] == earlier.residual:
        own_residual = earlier.own_residual
    if earlier and own_jacobian[0] == earlier.jacobian:
        own_jacobian = earlier.own_jacobian
    callbacks = _Callbacks(unknowns, contacts, bcs, own_residual, own_jacobian)
    callbacks.system.settle_points(unknowns.flag(callbacks.conditions))
    solved_for = nonlinear_problem_inputs(own_residual[0], own_residual[2]).get("u")
    if isinstance(solved_for, fem.Function) and not _same_memory(solved_for, unknowns.functions[0]):
        raise InputError(_OTHER_UNKNOWN)
    warn_of_doubles(contacts, known)
    if earlier:
        earlier.is_active = False  # the user's own callbacks may still call it
    snes.setAttr(_ATTRIBUTE, callbacks)
    snes.setFunction(callbacks.residual, vector)
    snes.setJacobian(callbacks.jacobian, matrix, preconditioner)


def contact_matrix(
    V: fem.FunctionSpace | Sequence[fem.FunctionSpace],
    contacts: Sequence[ThermalContact],
    bcs: Sequence[fem.DirichletBC] = (),
) -> PETSc.Mat:
    """The matrix of ∫h (T₁ − T₂)(v₁ − v₂) over the contacts, with their loads as they are now. Collective.

    It knows nothing of the bodies' matrix, so it cannot warn of an h that is too stiff. `add_to_matrix` does.

    Args:
        V: The unknown's space, which may be mixed; or the spaces of a blocked problem.
        contacts: The interfaces. Their h must not depend on the temperature.
        bcs: The fixed values, whose rows and columns are zero.

    Returns:
        A new symmetric AIJ matrix in W/K, numbered as DOLFINx numbers that of a form on `V`.
    """
    spaces = [V] if isinstance(V, fem.FunctionSpace) else V
    if not isinstance(spaces, Sequence) or not all(isinstance(each, fem.FunctionSpace) for each in spaces):
        raise InputError("contact_matrix needs the unknown's FunctionSpace, or a list of them for a blocked problem.")
    if any(len(each.component()) for each in spaces):
        raise InputError("contact_matrix needs the whole mixed space W, and not W.sub(i).")
    twins = []  # so that the contacts keep their solution
    for contact in _thermal(contacts):
        twins.append(contact.with_joint(contact.joint))
        twins[-1].history = contact.history
    system = _linear_system([fem.Function(each) for each in spaces], twins, bcs)
    matrix = system.contact_jacobian().to_petsc()
    _clear_fixed(matrix, system)
    return matrix


def add_to_matrix(
    A: PETSc.Mat,
    T: fem.Function | Sequence[fem.Function],
    contacts: Sequence[ThermalContact],
    bcs: Sequence[fem.DirichletBC] = (),
    *,
    b: PETSc.Vec | None = None,
    direct: bool = False,
) -> None:
    """Add the contacts to a linear system A T = b that you have assembled. Each call adds them again. Collective.

    A `ContactWarning` tells of an h that is too large for this route. `ContactProblem` has no such limit.

    Args:
        A: The bodies' AIJ matrix, assembled with `bcs`.
        T: The function that will take the solution, or the functions of a blocked problem. It is not changed.
        contacts: The interfaces. Neither their h nor their loads may depend on `T`.
        bcs: The fixed values, whose rows and columns are left alone.
        b: The right-hand side, after lifting and `set_bc`. Its owned entries gain the heat made in the contacts, and
            their share of the lifting. Leave it out for an eigenproblem.
        direct: The solver will factorise `A`, and so can bear a far larger h.
    """
    functions = [T] if isinstance(T, fem.Function) else T
    if not isinstance(functions, Sequence) or not all(isinstance(each, fem.Function) for each in functions):
        raise InputError("add_to_matrix needs the Function T that will take the solution, or a list of them.")
    if not isinstance(A, PETSc.Mat) or not A.getType().endswith("aij") or A.getType().endswith("baij"):
        raise InputError("add_to_matrix needs a PETSc matrix of type AIJ, as dolfinx.fem.petsc.assemble_matrix gives.")
    if b is not None and not isinstance(b, PETSc.Vec):
        raise InputError("b must be a PETSc vector, as dolfinx.fem.petsc.assemble_vector gives.")
    system = _linear_system(functions, _thermal(contacts), bcs)
    unknowns = system.unknowns
    sizes = {*A.getLocalSize(), *(() if b is None else [b.getLocalSize()])}
    if anywhere(system.comm, sizes != {unknowns.ownership.local_size}):
        raise InputError("A or b has another size than T. After split_mesh, assemble them on the new mesh.")
    A.assemble()
    system.check_sign(A)
    warn_of_stiffness(system, A, is_direct=direct)
    if b is not None:
        before = unknowns.get()
        try:
            unknowns.put(np.zeros_like(before))
            unknowns.impose(bcs)
            b.array[:] -= system.residual(unknowns.get())
        finally:
            unknowns.put(before)
        system.read()
    system.follow()
    across = system.contact_jacobian().to_petsc()
    _clear_fixed(across, system)
    A.axpy(1.0, across, PETSc.Mat.Structure.DIFFERENT_NONZERO_PATTERN)
    across.destroy()


def _thermal(contacts: Sequence[ThermalContact]) -> list[ThermalContact]:
    """Each of the contacts once."""
    if not isinstance(contacts, Sequence) or not all(isinstance(each, ThermalContact) for each in contacts):
        raise InputError("contacts must be a list of ThermalContacts. For any other kind, use ContactProblem.")
    return list(dict.fromkeys(contacts))


def _linear_system(
    functions: Sequence[fem.Function], contacts: Sequence[ThermalContact], bcs: Sequence[fem.DirichletBC]
) -> System:
    """The contacts alone, with their loads read."""
    unknowns = Unknowns(functions)
    system = System(unknowns, [], contacts)
    system.settle_points(unknowns.flag(bcs))
    system.reopen_laws()
    system.read()
    for contact in contacts:
        if not contact.is_linear:
            raise InputError(
                f"Contact {contact.between} changes with the unknown, so one matrix cannot stand for it. "
                "Use ContactProblem or add_to_snes, or give the joint a conductance that is fixed."
            )
    warn_of_doubles(contacts)
    warn_of_movement(contacts)
    return system


def _clear_fixed(matrix: PETSc.Mat, system: System) -> None:
    fixed = system.unknowns.ownership.start + np.flatnonzero(system.fixed)
    matrix.zeroRowsColumns(fixed.astype(PETSc.IntType), 0.0)


class _Callbacks:
    """The user's residual and Jacobian, each followed by the contacts'."""

    def __init__(
        self,
        unknowns: Unknowns,
        contacts: list[ThermalContact],
        bcs: list[fem.DirichletBC],
        own_residual: _Callback,
        own_jacobian: _Callback,
    ) -> None:
        self.system = System(unknowns, [], contacts)
        self.contacts = contacts
        self.bcs = bcs
        self.own_residual = own_residual
        self.own_jacobian = own_jacobian
        self.is_active = True

    @property
    def conditions(self) -> list[fem.DirichletBC]:
        """The fixed values, with those that a `NonlinearProblem` passes to its residual."""
        passed = nonlinear_problem_inputs(self.own_residual[0], self.own_residual[2]).get("bcs") or ()
        return [*self.bcs, *(each for each in passed if isinstance(each, fem.DirichletBC))]

    def residual(self, snes: PETSc.SNES, x: PETSc.Vec, b: PETSc.Vec) -> None:
        function, arguments, options = self.own_residual
        function(snes, x, b, *arguments, **options)
        if not self.is_active:
            return
        system = self.system
        unknowns = self.system.unknowns
        system.settle_points(unknowns.flag(self.conditions))
        values = unknowns.get()
        if anywhere(system.comm, values.shape != x.array_r.shape or _differ(values, x.array_r, ~system.fixed)):
            raise InputError(_OTHER_UNKNOWN)
        if snes.getIterationNumber() == 0:
            warn_of_movement(self.contacts)
        with self._at_fixed_values():
            b.array[:] += system.residual(unknowns.get())
            system.follow()

    def jacobian(self, snes: PETSc.SNES, x: PETSc.Vec, A: PETSc.Mat, P: PETSc.Mat) -> None:
        function, arguments, options = self.own_jacobian
        function(snes, x, A, P, *arguments, **options)
        if not self.is_active:
            return
        system = self.system
        if snes.getType() in ("ksponly", "ksptransposeonly") and self._is_nonlinear():
            message = "A contact changes with the unknown, so one linear solve cannot be right. Use snes_type newtonls."
            warnings.warn(message, ContactWarning, stacklevel=1)
        with self._at_fixed_values():
            system.check_sign(A)
            warn_of_stiffness(system, A, is_direct=snes.getKSP().getPC().getType() in ("lu", "cholesky"))
            across = (system.contact_jacobian() + system.load_jacobian()).to_petsc()
        _clear_fixed(across, system)
        entries = P.getInfo(PETSc.Mat.InfoType.GLOBAL_SUM)["nz_used"]
        for each in (A,) if A == P else (A, P):
            each.axpy(1.0, across, PETSc.Mat.Structure.DIFFERENT_NONZERO_PATTERN)
        if P.getInfo(PETSc.Mat.InfoType.GLOBAL_SUM)["nz_used"] != entries:
            # PETSc may not notice that the sum has new entries, and LU would keep its old ordering. Another matrix
            # makes the preconditioner start again, and leaves its settings alone.
            snes.getKSP().setOperators(A, across)
            snes.getKSP().setOperators(A, P)
        across.destroy()

    @contextmanager
    def _at_fixed_values(self) -> Iterator[None]:
        """Read the contacts with the fixed values in place, since the Jacobian has no columns for them."""
        unknowns = self.system.unknowns
        iterate = unknowns.get()
        try:
            self.system.settle_points(unknowns.impose(self.conditions))
            unknowns.put(unknowns.get())
            self.system.reopen_laws()
            self.system.read()
            yield
        finally:
            unknowns.put(iterate)

    def _is_nonlinear(self) -> bool:
        """Whether a small change of the unknowns changes a conductance or a load."""
        system = self.system
        unknowns = self.system.unknowns
        with self._at_fixed_values():
            before = [contact.conductances() for contact in system.contacts]
            unknowns.put(1.001 * unknowns.get() + 1e-6)
            if system.has_following_loads or lagging_loads(system.contacts):
                return True
            system.read()
            after = [contact.conductances() for contact in system.contacts]
        return anywhere(system.comm, any(_differ(*pair, slice(None)) for pair in zip(before, after, strict=True)))


def _same_memory(first: fem.Function, second: fem.Function) -> bool:
    is_apart = first.x.array.size > 0 and not np.may_share_memory(first.x.array, second.x.array)
    return not anywhere(first.function_space.mesh.comm, is_apart)


def _differ(first: np.ndarray, second: np.ndarray, rows: np.ndarray | slice) -> bool:
    return not np.allclose(first[rows], second[rows], rtol=1e-12, atol=0.0, equal_nan=True)
