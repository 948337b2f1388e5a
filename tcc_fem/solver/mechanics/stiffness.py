"""The stiffness matrix of the bodies and their contacts."""

from collections.abc import Sequence

import numpy as np
from numpy import ndarray
from petsc4py import PETSc

from tcc_fem.core.algebra.linear import LinearSolver
from tcc_fem.core.algebra.matrices import Multiplier, assemble_entries, diagonal, joined
from tcc_fem.core.algebra.options import Options
from tcc_fem.core.algebra.preconditioners import DEFINITE
from tcc_fem.core.algebra.row_blocks import Entries
from tcc_fem.core.parallel.exchange import Ownership, anywhere
from tcc_fem.errors import ConvergenceError
from tcc_fem.solver.mechanics.constraint import Constraint
from tcc_fem.solver.mechanics.rigid import rigid_modes


class Stiffness:
    """Assembles the contacts' tangents into the bodies' stiffness, and solves with the sum. Collective.

    Nodal vectors are arrays (owned node, axis).

    Args:
        bodies: The stiffness of the bodies, in N/m.
        points: The owned nodes (node, axis), in m.
        is_fixed: Flags the unknowns that do not change.
        method: "direct", "iterative", or "auto" to choose by size.
        options: PETSc's options for the linear solver.

    Attributes:
        diagonal: That of the bodies' stiffness.
        iterations: The Krylov iterations of all solves so far.
    """

    def __init__(self, bodies: PETSc.Mat, points: ndarray, is_fixed: ndarray, method: str, options: Options) -> None:
        dimension = points.shape[1]
        self._bodies = bodies
        self._comm = bodies.comm.tompi4py()
        self._ownership = Ownership.of(self._comm, is_fixed.size)
        self._fixed = np.flatnonzero(is_fixed)
        self._multiply = Multiplier(self._ownership)
        self._has_options = bool(options)
        if "pc_type" in options:  # how stiff the contacts are made has to suit it
            method = "direct" if options["pc_type"] in ("lu", "cholesky") else "iterative"
        self._solver = LinearSolver(
            self._ownership,
            dimension,
            method,
            options,
            strategy=DEFINITE,
            block_size=dimension,
            near_null_space=lambda: rigid_modes(points, axisymmetric=False).reshape(points.size, 3 * dimension - 3),
        )
        self._matrix = PETSc.Mat()
        self._slopes: list[ndarray] | None = None
        self.diagonal = diagonal(bodies).reshape(is_fixed.shape)
        self.iterations = 0

    @property
    def is_direct(self) -> bool:
        """Whether the matrix is factorised."""
        return self._solver.is_direct

    @property
    def stiffest(self) -> float:
        """How many times stiffer than the cells under it a contact may be made."""
        return 1e4 if self.is_direct else 10.0

    def body_forces(self, displacement: ndarray) -> ndarray:
        """The nodal forces that hold the bodies at this displacement."""
        return self._multiply(self._bodies, displacement.ravel()).reshape(displacement.shape)

    def set_contacts(self, constraints: Sequence[Constraint], springs: ndarray) -> None:
        """Make room for contacts that have been paired anew. `springs` tie single unknowns to the ground, in N/m."""
        self._solver.release()
        self._matrix.destroy()
        self._constraints = constraints
        self._springs = springs
        self._slopes = None
        self._matrix = self._bodies.copy()
        self._add(joined([each.pattern() for each in constraints]), PETSc.Mat.Structure.DIFFERENT_NONZERO_PATTERN)
        self._matrix.setOption(PETSc.Mat.Option.KEEP_NONZERO_PATTERN, True)

    def set_slopes(self, slopes: Sequence[ndarray]) -> None:
        """Give the points of each contact a stiffness in Pa/m."""
        if self._slopes is not None:
            if anywhere(self._comm, not all(map(np.array_equal, slopes, self._slopes))):
                self._assemble(slopes)
                self._solver.update_operator(self._weights(slopes))
        elif self.is_direct:
            self._assemble(slopes)
            self._solver.set_operator(self._matrix, weights=self._weights(slopes))
        else:
            # The aggregates are chosen with the contacts open, so that none spans two faces that slide.
            self._assemble([np.zeros_like(slope) for slope in slopes], shift=1e-10)
            self._solver.set_operator(self._matrix)
            self._assemble(slopes)
            self._solver.update_operator(self._weights(slopes), rebuild=True)
        self._slopes = list(slopes)

    def solve(self, forces: ndarray) -> ndarray:
        """The displacement under these forces, as accurate as a Newton step needs it."""
        try:
            displacement = self._solver.solve(forces.ravel(), rtol=1e-7 if self.is_direct else 1e-2)
        except ConvergenceError:
            advice = "Check that no parts hang by one node or edge"
            if self._has_options:
                advice += ", or remove the mechanics_ options from solver.petsc_options"
            elif not self.is_direct:
                advice += ', or set solver.method = "direct"'
            raise ConvergenceError(f"The elastic equations could not be solved. {advice}.") from None
        finally:
            self.iterations += sum(self._solver.iterations)
            self._solver.iterations.clear()
        return displacement.reshape(forces.shape)

    def _weights(self, slopes: Sequence[ndarray]) -> ndarray:
        """The slopes as the preconditioner feels them: changes far below the cells' stiffness do not matter to it."""
        floor = 1e-7 if self.is_direct else 1e-3
        pairs = zip(self._constraints, slopes, strict=True)
        return np.concatenate([slope + floor * each.local_stiffness for each, slope in pairs])

    def _assemble(self, slopes: Sequence[ndarray], shift: float = 0.0) -> None:
        """Fill the matrix. `shift` adds that share of the bodies' diagonal."""
        self._matrix.zeroEntries()
        self._matrix.axpy(1.0, self._bodies, PETSc.Mat.Structure.SUBSET_NONZERO_PATTERN)
        entries = [each.stiffness_entries(slope) for each, slope in zip(self._constraints, slopes, strict=True)]
        self._add(joined(entries), PETSc.Mat.Structure.SUBSET_NONZERO_PATTERN)
        self._matrix.zeroRowsColumns((self._fixed + self._ownership.start).astype(PETSc.IntType), 0.0)
        extra = (self._springs + shift * self.diagonal).ravel()
        extra[self._fixed] = self.diagonal.ravel()[self._fixed]
        self._multiply.add_to_diagonal(self._matrix, extra)

    def _add(self, entries: Entries, structure: PETSc.Mat.Structure) -> None:
        addend = assemble_entries(self._ownership, entries)
        self._matrix.axpy(1.0, addend, structure)
        addend.destroy()
