"""The mechanical contacts of a user's problem, as one term of its residual."""

from collections.abc import Sequence

import numpy as np
from numpy import ndarray
from petsc4py import PETSc
from scipy import sparse

from tcc_fem.core.algebra.linear import LinearSolver
from tcc_fem.core.algebra.matrices import assemble_entries
from tcc_fem.core.mesh.native import contains
from tcc_fem.core.parallel.exchange import anywhere, extremes, total
from tcc_fem.core.pressing.constraint import Constraint
from tcc_fem.core.pressing.equilibrium import TOLERANCE, Equilibrium
from tcc_fem.core.pressing.form_stiffness import FormStiffness
from tcc_fem.core.pressing.pressed import Pressed
from tcc_fem.core.pressing.rigid import Freedom
from tcc_fem.core.solve.terms import Term
from tcc_fem.core.solve.unknowns import Unknowns
from tcc_fem.errors import ConvergenceError, InputError

_ROUNDING = 1e-14
_STRAIN = 1e-3  # whose stress may cancel within a form, and leave only its rounding
_STRAIN_OF_ONE_KELVIN = 1e-6
_SAME_PLACE = 1e-7  # of the largest displacement
_MOST_BALANCES = 30  # of a form that is not linear in the displacement


class PressingTerm:
    """The forces of the contacts, and of the pins that stop frictionless parts from sliding. Collective.

    The pressure is an unknown too, which each Newton step eliminates as `Equilibrium` does. So a step starts from a
    point of the law near the last one's approach and pressure: `relax` finds it, and `advance` ends the step.

    Args:
        contacts: All on one space.
        terms, unknowns, linear, is_direct: As for `FormStiffness`.

    Attributes:
        rows: The place of each component (owned node, axis) of displacement among the owned unknowns.
        scale: The displacement in m that counts as much as one kelvin.
    """

    is_linear = False

    def __init__(
        self,
        contacts: Sequence[Pressed],
        terms: Sequence[Term],
        unknowns: Unknowns,
        linear: LinearSolver,
        *,
        is_direct: bool,
    ) -> None:
        displacement = contacts[0].displacement
        for each in contacts:
            unknowns.block_of(each.displacement.space)
            is_alike = each.displacement.axisymmetric == displacement.axisymmetric
            if not (is_alike and contains(each.displacement.space, displacement.space)):
                raise InputError("Give every MechanicalContact of a problem the same space, and the same axisymmetric.")
            each.problems.add(unknowns)
        self.contacts = contacts
        self.rows = unknowns.part(displacement.space).start + displacement.entries
        self.scale = _STRAIN_OF_ONE_KELVIN * displacement.size
        self.displacement = displacement
        self._unknowns = unknowns
        self._comm = unknowns.comm
        self._constraints = [constraint for each in contacts for constraint in each.constraints]
        self._stiffness = FormStiffness(terms, unknowns, self.rows, linear, is_direct=is_direct)
        self._is_elastic = all(term.is_linear for term in terms)
        self._equilibrium: Equilibrium[FormStiffness] | None = None
        self._matrix: PETSc.Mat | None = None
        self._is_assembled = True

    @property
    def is_guessed(self) -> bool:
        """Whether the faces are taken to touch everywhere, for want of an earlier solution."""
        return self.contacts[0].is_guessed

    @property
    def equilibrium(self) -> Equilibrium[FormStiffness]:
        """The balance of the bodies, after `prepare`."""
        assert self._equilibrium is not None
        return self._equilibrium

    def count_closed(self) -> int:
        """How many points carry load, on all ranks."""
        return int(total(self._comm, [sum(np.count_nonzero(each.state.pressure) for each in self._constraints)])[0])

    def prepare(self, fixed: ndarray, *, is_stage: bool) -> None:
        """Get ready to solve from the present values, with the flagged unknowns fixed.

        Raises:
            InputError: A part is free to fly away. Within a time step, one may be without load.
        """
        is_fixed = fixed[self.rows]
        is_solved = all(each.is_solved for each in self.contacts)
        is_ready = is_stage and is_solved and self._equilibrium is not None
        if not is_ready or anywhere(self._comm, not np.array_equal(is_fixed, self._stiffness.is_fixed)):
            self._stiffness.read(is_fixed)
            freedom = Freedom(self.displacement.parts, is_fixed, self._resisted)
            self._equilibrium = Equilibrium(self._stiffness, freedom, is_fixed, self._constraints)
        columns = dict(zip(self._constraints, self._stiffness.columns, strict=True))
        for each in self.contacts:
            first = each.constraints[0]
            shape = (len(first.areas), self._unknowns.ownership.size)
            entries = (first.matrix.data, columns[first][first.matrix.indices], first.matrix.indptr)
            each.closing = sparse.csr_array(entries, shape)
        self._discard_matrix()  # there is no tangent before the first step
        self._is_assembled = True
        self.refuse_loose_parts(unloaded=not is_stage)
        if not is_solved:
            self.guess()

    def refuse_loose_parts(self, *, unloaded: bool = False) -> None:
        """Raise `InputError` for a part that the loads drive away; with `unloaded`, also for one that none holds."""
        freedom = self.equilibrium.freedom
        if not freedom.count:
            return
        forces = self._stiffness.forces()
        travel = extremes(self._comm, np.abs(self._present()))[1]
        noise = _ROUNDING * (np.abs(forces) + self._stiffness.diagonal * (travel + _STRAIN * self.displacement.size))
        if error := freedom.loose_part_error(forces, unloaded=unloaded, noise=noise):
            raise error

    def guess(self) -> None:
        """Take the faces to touch everywhere."""
        for each in self.contacts:
            each.is_guessed = True
        for constraint in self._constraints:
            constraint.close()
            constraint.traction = np.zeros(len(constraint.areas))

    def relax(self) -> float:
        """Start a step from the present values. Returns the share of the pressure by which they miss the laws."""
        approaches = self._approaches()
        missed = 1.0 if self.is_guessed else min(self.equilibrium.relax(approaches), 1.0)
        self.linearise()
        return missed

    def linearise(self) -> None:
        """Take the laws' tangents at their present points."""
        self._slopes = dict(zip(self._constraints, self.equilibrium.slopes(), strict=True))
        pairs = zip(self._constraints, self._approaches(), strict=True)
        self._beyond = {each: approach - each.state.approach for each, approach in pairs}
        for each in self.contacts:
            each.travel = self.equilibrium.travel
            each.slopes = self._slopes[each.constraints[0]]
            each.beyond = self._beyond[each.constraints[0]]
        self._is_assembled = False

    def add_residual(self, residual: ndarray) -> float:
        if self._equilibrium is not None:
            self._push({each: each.state.pressure for each in self._constraints}, residual)
            residual[self.rows] += self._stiffness.springs * self._present()
        return 0.0

    def offsets(self) -> ndarray:
        """What the residual would gain if the pressures lay on the tangents, at the present approach."""
        residual = np.zeros(self._unknowns.ownership.local_size)
        self._push({each: self._slopes[each] * self._beyond[each] for each in self._constraints}, residual)
        return residual

    def jacobian(self) -> PETSc.Mat | None:
        if not self._is_assembled:
            self._discard_matrix()
            entries = self._stiffness.contact_entries(list(self._slopes.values()))
            self._matrix = assemble_entries(self._unknowns.ownership, entries)
            self._is_assembled = True
        return self._matrix

    def advance(self, change: ndarray, share: float) -> None:
        """End a step that takes this share of a change of all the unknowns."""
        for each in self._constraints:
            rise = self._slopes[each] * (self._beyond[each] + each.motion(change[self.rows]))
            each.traction = each.state.pressure + share * rise
        self._accept()

    def balance(self) -> None:
        """Solve for the displacement alone, by steps that cannot cycle, and put it into the unknown."""
        equilibrium = self.equilibrium
        equilibrium.needs_guess = self.is_guessed
        for _ in range(_MOST_BALANCES):
            start = self._present()
            equilibrium.displacement = start
            equilibrium.solve(self._stiffness.forces() + self._stiffness.body_forces(start), start)
            self._put(equilibrium.displacement)
            if self._is_elastic or self._distance(start) <= TOLERANCE:
                self._accept()
                self.linearise()
                return
        raise ConvergenceError("The displacement did not settle. Apply the loads in smaller steps.")

    def centre_loose_parts(self) -> bool:
        """Even out the gaps around parts that touch nothing. Returns whether that has moved any."""
        start = self._present()
        self.equilibrium.centre_loose_parts(self._approaches())
        if self._distance(start) <= _SAME_PLACE:
            return False
        self._put(self.equilibrium.displacement)
        return True

    def finish(self) -> None:
        """Check that the pins carry nothing, and take out the sliding that their choice has left."""
        freedom = self.equilibrium.freedom
        if anywhere(self._comm, freedom.pins.any()):
            # Until now, the thermal stress of a first guess may have hidden a small load.
            self.refuse_loose_parts()
            self._put(freedom.centred(self._present()))

    def release(self) -> None:
        """Free the factors that `balance` has made."""
        self._stiffness.release()

    def _discard_matrix(self) -> None:
        if self._matrix is not None:
            self._matrix.destroy()
        self._matrix = None

    def _accept(self) -> None:
        for each in self.contacts:
            each.is_guessed = False
            each.is_solved = True

    def _present(self) -> ndarray:
        return self._unknowns.get()[self.rows]

    def _put(self, displacement: ndarray) -> None:
        values = self._unknowns.get()
        values[self.rows] = displacement
        self._unknowns.put(values)

    def _approaches(self) -> list[ndarray]:
        self.equilibrium.displacement = self._present()
        return [each.approach(self.equilibrium.displacement) for each in self._constraints]

    def _distance(self, displacement: ndarray) -> float:
        """How far it lies from that of the equilibrium, as a share of the largest."""
        distance = extremes(self._comm, np.abs(self.equilibrium.displacement - displacement))[1]
        return distance / (self.equilibrium.travel + _ROUNDING * self.displacement.size)

    def _push(self, pressures: dict[Constraint, ndarray], residual: ndarray) -> None:
        forces = np.zeros(self.rows.shape)
        for each, pressure in pressures.items():
            each.push(pressure, forces)
        residual[self.rows] -= forces

    def _resisted(self, modes: ndarray) -> ndarray:
        """For each piece, the projection on the rigid motions that the form resists, as by a spring or a damper."""
        parts = self.displacement.parts
        count = modes.shape[2]
        forces = np.stack([self._stiffness.body_forces(modes[..., mode]) for mode in range(count)], axis=2)
        energies = np.zeros((parts.count, count, count))
        np.add.at(energies, parts.pieces, np.einsum("nai,naj->nij", modes, forces))
        sizes = total(self._comm, np.bincount(parts.pieces, self._stiffness.diagonal.sum(axis=1), parts.count))
        values, vectors = np.linalg.eigh(total(self._comm, energies + energies.transpose(0, 2, 1)))
        is_resisted = values > _ROUNDING * sizes[:, None]
        return np.asarray(np.einsum("pim,pm,pjm->pij", vectors, is_resisted, vectors))
