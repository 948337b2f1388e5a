"""The residual and Jacobian of some terms and contacts, in the unknowns of `elimination`."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property, reduce
from operator import add

import numpy as np
from numpy import ndarray
from petsc4py import PETSc

from tcc_fem.core.algebra.matrices import Multiplier, diagonal, joined
from tcc_fem.core.algebra.refilled import RefilledMatrix, loose_entries
from tcc_fem.core.algebra.row_blocks import RowBlock
from tcc_fem.core.mortar.points import reserved_dofs
from tcc_fem.core.parallel.exchange import anywhere, total
from tcc_fem.core.solve.connectivity import Pieces, connected_pieces
from tcc_fem.core.solve.contacts import Contact
from tcc_fem.core.solve.dense_terms import DenseTerm
from tcc_fem.core.solve.elimination import Elimination
from tcc_fem.core.solve.terms import Term
from tcc_fem.core.solve.unknowns import Unknowns
from tcc_fem.errors import InputError

type _Versions = tuple[tuple[int, int], ...]
"""Which PETSc matrices these are, and how often each has been changed."""


class System:
    """A heat balance that Newton's method can work on. Collective.

    Attributes:
        fixed: Flags the owned unknowns that have fixed values.
        reactions: The heat that enters at each of them, at the last residual.
        flow: The size of the heat flows at the last residual, as far as it is known.
        rate: The factor in 1/s on the stored heat, in a stage of a time step; otherwise zero.
        keeps_jacobian: Whether the last Jacobian is near enough to serve the next solve.
        lags_loads: Whether loads that depend on the unknowns keep, through a solve, their values at its start.
        restraint: Mends a change of the owned temperatures at each node where the Jacobian cannot foresee it, and
            says whether the Jacobian was far out.
    """

    def __init__(self, unknowns: Unknowns, terms: Sequence[Term], contacts: Sequence[Contact]) -> None:
        self.unknowns = unknowns
        self.terms = list(terms)
        self.dense_terms = [term for term in terms if isinstance(term, DenseTerm)]
        self.contacts = list(dict.fromkeys(contacts))  # one that is given twice counts once
        self.comm = unknowns.comm
        self.fixed = np.zeros(unknowns.ownership.local_size, bool)
        self.reactions = np.zeros(unknowns.ownership.local_size)
        self.flow = 0.0
        self.needs_direct_solver = False
        self.rate = 0.0
        self.keeps_jacobian = False
        self.lags_loads = False
        self.restraint: Callable[[ndarray], tuple[ndarray, bool]] | None = None
        self._eliminations: list[Elimination] = []
        self._matrix: PETSc.Mat | None = None
        self._refilled = RefilledMatrix(unknowns.ownership)
        self._is_refilled = False
        self._made_from: _Versions = ()
        self._slopes: list[ndarray] = []
        self._contact_block: RowBlock | None = None
        self._stiffness: tuple[_Versions, ndarray] | None = None

    @property
    def is_linear(self) -> bool:
        """Whether the Jacobian is the same for all values of the unknowns."""
        return all(term.is_linear for term in self.terms) and all(contact.is_linear for contact in self.contacts)

    @property
    def eliminations(self) -> list[Elimination]:
        """How the unknowns are chosen at each contact."""
        return self._eliminations

    @property
    def swapped_by_contact(self) -> list[ndarray]:
        """For each contact, the owned unknowns that are jumps."""
        return [each.swapped for each in self._eliminations]

    @property
    def swapped(self) -> ndarray:
        """The owned unknowns that are jumps, of all contacts together."""
        return np.concatenate([np.empty(0, np.int64), *self.swapped_by_contact])

    @cached_property
    def pieces(self) -> Pieces:
        """Of the mesh, where contacts join one field's pieces; otherwise all unknowns count as one."""
        if self.contacts and len(self.unknowns.fields()) == 1:
            return connected_pieces(self.contacts[0].space)
        return 1, np.zeros(len(self.fixed), np.int32)

    @property
    def basis(self) -> list[object]:
        """What the unknowns mean. A preconditioner is good only while this stays equal on every rank."""
        return [self.fixed.tobytes(), *(each.basis for each in self._eliminations)]

    def begin_stage(self, rate: float) -> None:
        """Take the next solves as those of a time step, which stores heat at this rate."""
        self.keeps_jacobian &= rate == self.rate
        self.rate = rate

    def use(self, contacts: Sequence[Contact]) -> None:
        """Take these contacts from now on."""
        distinct = list(dict.fromkeys(contacts))
        if distinct != self.contacts:
            self.contacts = distinct
            self._eliminations = []
            self._forget_jacobian()
            vars(self).pop("pieces", None)

    def settle_points(self, fixed: ndarray) -> None:
        """Give the contacts their points, which avoid the fixed unknowns and each other."""
        is_current = len(self._eliminations) == len(self.contacts) and all(e.is_current for e in self._eliminations)
        if not anywhere(self.comm, (fixed != self.fixed).any()) and is_current:
            return
        self.fixed = fixed
        self._forget_jacobian()
        for block in {self.unknowns.block_of(contact.space) for contact in self.contacts}:
            contacts = [contact for contact in self.contacts if self.unknowns.block_of(contact.space) == block]
            pairings = [contact.pairing for contact in contacts]
            part = self.unknowns.part(contacts[0].space)
            reserved = reserved_dofs(pairings, self.unknowns.ownership_of(contacts[0].space), fixed[part])
            for contact in contacts:
                contact.reserve(reserved)
        self._eliminations = [Elimination(contact, self.unknowns) for contact in self.contacts]

    def start(self, fixed: ndarray) -> ndarray:
        """Read the loads and choose the unknowns, of which the flagged ones stay. Returns their first values."""
        self.settle_points(fixed)
        values = self.unknowns.get()
        self.unknowns.put(values)
        self.read()
        if self.contacts:
            stiffness = self._body_diagonal()
            for i, each in enumerate(self._eliminations):
                if not each.suits(stiffness):
                    self._eliminations[i] = Elimination(each.contact, self.unknowns, stiffness)
                    self._forget_jacobian()
            self.needs_direct_solver = any(each.is_stiff(stiffness) for each in self._eliminations)
        return self.as_jumps(values)

    @contextmanager
    def holding(self, held: ndarray) -> Iterator[None]:
        """Within this block the flagged unknowns are fixed too. None of them may be a contact's."""
        fixed = self.fixed
        self.fixed = fixed | held
        self._forget_jacobian()
        try:
            yield
        finally:
            self.fixed = fixed
            self._forget_jacobian()

    def read(self) -> None:
        """Give the contacts their temperatures from the functions, and their loads."""
        for contact in self.contacts:
            contact.depend_on(self.unknowns, lag=self.lags_loads)
        for contact in self.contacts:
            contact.read(self.unknowns.functions[self.unknowns.block_of(contact.space)])

    def follow(self) -> None:
        """Tell the contacts that their state is that of the functions."""
        for contact in self.contacts:
            contact.follow(self.unknowns.functions[self.unknowns.block_of(contact.space)])

    def reopen_laws(self) -> None:
        """Keep the laws' choices from depending on earlier solves."""
        for contact in self.contacts:
            contact.reopen_law()

    def commit(self) -> None:
        """Accept the trial values in the contacts' histories."""
        for contact in self.contacts:
            contact.history.commit()

    def rollback(self) -> None:
        """Discard the trial values in the contacts' histories."""
        for contact in self.contacts:
            contact.history.rollback()

    def anchors(self) -> ndarray:
        """Flag the owned unknowns that are fixed, or at which the terms resist a uniform change."""
        given, result = self._body_matrices()[0].createVecs()
        given.set(1.0)
        rows, columns = np.zeros((2, len(self.fixed)))
        for matrix in self._body_matrices():
            matrix.mult(given, result)
            rows += result.array
            matrix.multTranspose(given, result)
            columns += result.array
        # Conduction that varies with temperature leaves the rows unbalanced, and advection the columns.
        return self.fixed | (np.minimum(np.abs(rows), np.abs(columns)) > 1e-13 * np.abs(self._body_diagonal()))

    def check_sign(self, matrix: PETSc.Mat | None = None) -> None:
        """Refuse a balance written as "heat in = 0", to which a contact would add a negative conductance.

        Args:
            matrix: The Jacobian without the contacts, if it is not that of the terms. Its fixed rows are not read.
        """
        for contact in self.contacts:
            stiffness = self._body_diagonal() if matrix is None else diagonal(matrix)
            rows = self.unknowns.owned_by(contact.space)
            free = stiffness[rows][~self.fixed[rows]]
            if not anywhere(self.comm, (free > 0).any()) and anywhere(self.comm, (free < 0).any()):
                raise InputError(
                    "The form conducts heat from cold to hot everywhere. Write it as +k ∇T·∇v − source·v, not as the "
                    "negative of that, and start from a temperature at which k is positive."
                )

    def is_stiff_beside(self, matrix: PETSc.Mat) -> bool:
        """Whether a contact conducts too well to be added to this matrix for an iterative solver."""
        stiffness = diagonal(matrix)
        return any(each.is_stiff(stiffness) for each in self._eliminations)

    def contact_jacobian(self, slopes: list[ndarray] | None = None) -> RowBlock:
        """The contacts' own part of the Jacobian."""
        slopes = slopes or [contact.slopes() for contact in self.contacts]
        entries = [each.jacobian_entries(own) for each, own in zip(self._eliminations, slopes, strict=True)]
        return RowBlock.of_entries(joined(entries), self.unknowns.ownership)

    @property
    def has_following_loads(self) -> bool:
        """Whether a contact's load depends on the unknowns, and has slopes."""
        return any(contact.follows_unknowns for contact in self.contacts)

    def load_jacobian(self) -> RowBlock:
        """The part of the Jacobian that comes from those loads, in the nodal unknowns."""
        entries = [contact.load_entries(self.unknowns) for contact in self.contacts if contact.follows_unknowns]
        return RowBlock.of_entries(joined(entries), self.unknowns.ownership)

    def temperatures(self, values: ndarray) -> ndarray:
        """The temperatures that these values of the unknowns stand for."""
        values = values.copy()
        for each in self._eliminations:
            each.to_temperatures(values)
        return values

    def as_jumps(self, temperatures: ndarray) -> ndarray:
        """The values of the unknowns that stand for these temperatures. Modifies its input."""
        for each in self._eliminations:
            each.to_jumps(temperatures)
        return temperatures

    def offsets(self, of_terms: ndarray) -> ndarray:
        """What a Newton step adds to the residual, for loads that are linearised at other values than the present.

        Args:
            of_terms: The same for the terms, in the nodal unknowns. It is modified.
        """
        for contact in self.contacts:
            contact.add_load_offsets(of_terms[self.unknowns.part(contact.space)])
        for each in self._eliminations:
            each.transform_residual(of_terms)
        of_terms[self.fixed] = 0.0
        return of_terms

    def restrained(self, step: ndarray) -> tuple[ndarray, bool]:
        """A step that is to be taken from the present values, as the `restraint` mends it and judges it."""
        if self.restraint is None:
            return step, False
        change = -self.temperatures(step)
        mended, is_far_out = self.restraint(change)
        return step + self.as_jumps(change - mended), anywhere(self.comm, is_far_out)

    def residual(self, values: ndarray) -> ndarray:
        """Put the values into the functions and contacts, and return the residual there."""
        self.unknowns.put(self.temperatures(values))
        residual = np.zeros(len(values))
        flows = [term.add_residual(residual) for term in self.terms]
        for each in self._eliminations:
            each.transform_residual(residual)
        for each in self._eliminations:
            each.set_state(values)
            if each.contact.follows_unknowns:
                each.contact.read_loads()
            flows.append(each.add_residual(residual))
        self.reactions = np.zeros(len(values))
        flows.append(0.0)
        if len(rows := self.fixed.nonzero()[0]):
            self.reactions[rows] = residual[rows]
            flows[-1] = np.abs(residual[rows]).sum() / 2
            residual[rows] = 0.0
        self.flow = max(total(self.comm, flows).tolist())
        return residual

    def correct_reactions(self, step: ndarray) -> None:
        """Make the reactions those that one more, very small Newton step would give."""
        multiply = Multiplier(self.unknowns.ownership)
        change = self.temperatures(step)
        for matrix in self._body_matrices():
            self.reactions -= np.where(self.fixed, multiply(matrix, change), 0.0)
        for term in self.dense_terms:
            self.reactions -= np.where(self.fixed, term.remainder(change), 0.0)

    def remainder(self, step: ndarray, *, transpose: bool = False) -> ndarray:
        """What the `dense_terms` add to the product of the last Jacobian, or of its transpose, with a step."""
        change = self.temperatures(np.where(self.fixed, 0.0, step))
        product = np.sum([term.remainder(change, transpose=transpose) for term in self.dense_terms], axis=0)
        for each in self._eliminations:
            each.transform_residual(product)
        product[self.fixed] = 0.0
        return product

    def conductances(self) -> ndarray:
        """The conductance of each contact as a whole, at the last Jacobian."""
        return total(self.comm, [slopes[0, 0].sum() for slopes in self._slopes])

    def jacobian(self, *, in_place: bool = False) -> PETSc.Mat:
        """The Jacobian at the last residual: the same matrix as before if nothing has changed.

        Args:
            in_place: An earlier one may be filled anew, which is quicker for a small one.
        """
        matrices = self._body_matrices()
        made_from = _versions(matrices)
        slopes = [each.contact.slopes() for each in self._eliminations]
        is_same = made_from == self._made_from and all(map(np.array_equal, slopes, self._slopes))
        if self.has_following_loads or anywhere(self.comm, not is_same):
            if self._matrix is not None and not self._is_refilled:
                self._matrix.destroy()
            swaps = any(each.swaps for each in self._eliminations)
            self._is_refilled = in_place and not (swaps or self.has_following_loads)
            self._matrix = (self._refill if self._is_refilled else self._combine)(matrices, slopes)
            self._made_from = () if self.has_following_loads else made_from
            self._slopes = slopes
        return self._matrix

    def _forget_jacobian(self) -> None:
        self._made_from = ()
        self.keeps_jacobian = False

    def _body_matrices(self) -> list[PETSc.Mat]:
        matrices = [matrix for term in self.terms if (matrix := term.jacobian()) is not None]
        if not matrices:
            raise InputError(
                "The form does not depend on the unknown. Write F with the Function T, not a TrialFunction."
            )
        return matrices

    def _body_diagonal(self) -> ndarray:
        if self.keeps_jacobian and self._stiffness is not None:
            return self._stiffness[1]
        matrices = self._body_matrices()
        if self._stiffness is None or anywhere(self.comm, self._stiffness[0] != _versions(matrices)):
            self._stiffness = (_versions(matrices), np.sum([diagonal(matrix) for matrix in matrices], axis=0))
        return self._stiffness[1]

    def _refill(self, matrices: list[PETSc.Mat], slopes: list[ndarray]) -> PETSc.Mat:
        entries = [each.jacobian_entries(own) for each, own in zip(self._eliminations, slopes, strict=True)]
        matrix = self._refilled.of([*map(loose_entries, matrices), *entries])
        self._contact_block = None
        self._fix_rows(matrix)
        return matrix

    def _fix_rows(self, matrix: PETSc.Mat) -> None:
        rows = self.unknowns.ownership.start + self.fixed.nonzero()[0]
        if anywhere(self.comm, len(rows) > 0):
            matrix.zeroRowsColumns(rows.astype(PETSc.IntType), 1.0)

    def _combine(self, matrices: list[PETSc.Mat], slopes: list[ndarray]) -> PETSc.Mat:
        ownership = self.unknowns.ownership
        block = reduce(add, (RowBlock.of(each.getValuesCSR(), ownership) for each in matrices))
        if self.has_following_loads:
            block += self.load_jacobian()
        if swapping := [each for each in self._eliminations if each.swaps]:
            kept = ownership.start + np.delete(np.arange(ownership.local_size), self.swapped)
            basis = joined([(kept, kept, np.ones(len(kept))), *(each.basis_entries() for each in swapping)])
            block = block.galerkin(RowBlock.of_entries(basis, ownership))
        if self._eliminations:
            is_same = self._made_from and all(map(np.array_equal, slopes, self._slopes))
            if anywhere(self.comm, self._contact_block is None or not is_same):
                self._contact_block = self.contact_jacobian(slopes)
            assert self._contact_block is not None
            block += self._contact_block
            if not self.rate:
                self._contact_block = None  # only time steps need it again
        matrix = block.to_petsc()
        self._fix_rows(matrix)
        if swapping:
            # A uniform temperature, which multigrid must reproduce, has no jump. Exactly zero would break its QR.
            uniform = matrix.createVecRight()
            uniform.set(1.0)
            uniform.array[self.swapped] = 1e-4
            uniform.normalize()
            matrix.setNearNullSpace(PETSc.NullSpace().create(vectors=[uniform], comm=self.comm))
        return matrix


def _versions(matrices: list[PETSc.Mat]) -> _Versions:
    return tuple((matrix.getId(), matrix.stateGet()) for matrix in matrices)
