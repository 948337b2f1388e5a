"""Contacts in a SNES that the user has set up, such as that of DOLFINx's `NonlinearProblem`."""

import warnings
from collections.abc import Sequence

import numpy as np
from dolfinx import fem
from petsc4py import PETSc

from tcc_fem.errors import ContactWarning
from tcc_fem.interface.contact import ThermalContact
from tcc_fem.interface.system import System
from tcc_fem.interface.unknowns import Unknowns


def add_to_snes(
    snes: PETSc.SNES,
    T: fem.Function | Sequence[fem.Function],
    contacts: Sequence[ThermalContact],
    bcs: Sequence[fem.DirichletBC] = (),
) -> None:
    """Add the contacts to the residual and the Jacobian that the SNES already has. Collective.

    Here h is added to the matrix as it is. An iterative solver can then go wrong where h is far above the bodies'
    own conductance, and a `ContactWarning` says so; `ContactProblem` has no such limit.

    Args:
        snes: Its callbacks must put the iterate into `T`, and its matrix must be of type AIJ.
        T: The unknown function, which may be mixed; or the functions of a blocked problem.
        contacts: The interfaces.
        bcs: The fixed values, whose rows are left alone.
    """
    unknowns = Unknowns([T] if isinstance(T, fem.Function) else T)
    system = System(unknowns, [], contacts)
    vector, (own_residual, residual_arguments, residual_options) = snes.getFunction()
    matrix, preconditioner, (own_jacobian, jacobian_arguments, jacobian_options) = snes.getJacobian()

    def residual(snes: PETSc.SNES, x: PETSc.Vec, b: PETSc.Vec) -> None:
        own_residual(snes, x, b, *residual_arguments, **residual_options)
        system.settle_points(unknowns.flag(bcs))
        system.read()
        b.array[:] += system.residual(unknowns.get())

    def jacobian(snes: PETSc.SNES, x: PETSc.Vec, A: PETSc.Mat, P: PETSc.Mat) -> None:
        own_jacobian(snes, x, A, P, *jacobian_arguments, **jacobian_options)
        system.read()
        is_direct = snes.getKSP().getPC().getType() in ("lu", "cholesky")
        if not is_direct and system.is_stiff_beside(A):
            message = "h is so large that an iterative solver may stop at a wrong answer. Use LU, or ContactProblem."
            warnings.warn(message, ContactWarning, stacklevel=1)
        across = system.contact_jacobian().to_petsc()
        across.zeroRowsColumns((unknowns.ownership.start + np.flatnonzero(system.fixed)).astype(PETSc.IntType), 0.0)
        for each in (A,) if A == P else (A, P):
            each.axpy(1.0, across, PETSc.Mat.Structure.DIFFERENT_NONZERO_PATTERN)
        across.destroy()

    snes.setFunction(residual, vector)
    snes.setJacobian(jacobian, matrix, preconditioner)
