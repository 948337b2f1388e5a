"""The rigid motions that the supports leave to the parts: those that contact stops, and those that nothing does."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

from mpi4py import MPI

import numpy as np
from numpy import ndarray
from scipy import sparse

from tcc_fem.core.parallel.exchange import anywhere, total
from tcc_fem.core.pressing.constraint import Constraint
from tcc_fem.core.pressing.layer import Closed, Hard, Rough
from tcc_fem.errors import InputError

_FLAT = 1e-5  # a motion that closes flat faces by less than this share of itself only slides them
_FACETED = 0.3  # the same for a shaft in its hole, as a share of the angle between facets
_ROLLING = 0.03  # the same for curved faces that do not conform
_TAPER = 0.03  # of that angle: the mean closing that tells a cone from a cylinder
_BALANCED = 1e-3  # of the loads: what the faceting of loaded faces may leave over
_TIE_BREAK = np.array([0.4142135623, 0.7320508075, 0.2360679774])


def rigid_modes(points: ndarray, axisymmetric: bool) -> ndarray:
    """The translations and then the rotations (node, axis, mode) of points (node, axis)."""
    dimension = points.shape[1]
    modes = [np.broadcast_to(axis, points.shape) for axis in np.eye(dimension)]
    for first, second in combinations(range(dimension), 2):
        modes.append(np.zeros(points.shape))
        modes[-1][:, first] = -points[:, second]
        modes[-1][:, second] = points[:, first]
    return np.stack(modes[1:2] if axisymmetric else modes, axis=2)


def _split(gram: ndarray, least: float) -> tuple[ndarray, ndarray]:
    """Orthonormal bases of the directions in which a Gram matrix is at most `least`, and of the others."""
    values, vectors = np.linalg.eigh(gram)
    return vectors[:, values <= least], vectors[:, values > least]


def _cheapest(cost: ndarray, limits: ndarray) -> ndarray:
    """The motion of least cost, with parts between −1 and 1, whose product with no row of `limits` is positive."""
    if len(cost) == 1:  # as for a pad on its disc, which is spared the time to load SciPy's optimisers
        motion = -np.sign(cost)
        return motion if (limits @ motion <= 1e-7).all() else np.zeros(1)
    from scipy.optimize import linprog

    return np.asarray(linprog(cost, limits, np.zeros(len(limits)), bounds=(-1, 1)).x)


@dataclass(frozen=True)
class Parts:
    """The connected pieces of a mesh, at this rank's owned nodes.

    Attributes:
        points: The nodes (node, axis), in m.
        count: The number of pieces on all ranks.
        pieces: The piece of each node.
        bodies: The nodes of each body, by the name or tag that a message should give.
        remedy: What to tell the user about a part that is free to fly away.
    """

    comm: MPI.Intracomm
    points: ndarray
    count: int
    pieces: ndarray
    axisymmetric: bool
    bodies: Mapping[str, ndarray] | Mapping[int, ndarray]
    remedy: str


class Freedom:
    """The motions that need no strain and that no fixed displacement stops. Collective.

    A *neutral* motion, such as the sliding of a block on a frictionless table, changes no gap. It is pinned at one
    node, where the pin carries no force. A *held* motion closes or opens a contact.

    Args:
        parts: The mesh.
        is_fixed: Flags the components (owned node, axis) of displacement that are given.
        resisted: For bodies that may have springs to the ground. It takes the pieces' rigid modes (node, axis, mode),
            and gives for each piece the projection (mode, mode) on the motions that the springs resist.

    Attributes:
        pins: Flags the pinned unknowns, after `classify`.
    """

    def __init__(self, parts: Parts, is_fixed: ndarray, resisted: Callable[[ndarray], ndarray] | None = None) -> None:
        self.parts = parts
        self._comm = parts.comm
        self._shape = is_fixed.shape
        count = parts.count
        self._pieces = parts.pieces
        self._points = parts.points
        lows = np.full((count, is_fixed.shape[1]), -np.inf)  # negated, so that one maximum serves both
        highs = lows.copy()
        np.maximum.at(lows, self._pieces, -self._points)
        np.maximum.at(highs, self._pieces, self._points)
        lows = -total(self._comm, lows, MPI.MAX)
        highs = total(self._comm, highs, MPI.MAX)
        self._sizes = (highs - lows).max(axis=1)
        arms = (self._points - (lows + highs)[self._pieces] / 2) / self._sizes[self._pieces, None]
        modes = rigid_modes(arms, parts.axisymmetric)
        nodes, axes = np.nonzero(is_fixed)
        stopped = np.zeros((count, modes.shape[2], modes.shape[2]))
        np.add.at(stopped, self._pieces[nodes], modes[nodes, axes, :, None] * modes[nodes, axes, None, :])
        stopped = total(self._comm, stopped) + (resisted(modes) if resisted else 0.0)
        left = [_split(gram, 1e-11 * np.trace(gram))[0] for gram in stopped]
        columns = modes.shape[2] * self._pieces[:, None, None] + np.arange(modes.shape[2])
        rows = np.arange(is_fixed.size).reshape(*is_fixed.shape, 1)
        entries = (
            (modes * ~is_fixed[..., None]).ravel(),
            tuple(each.ravel() for each in np.broadcast_arrays(rows, columns)),
        )
        self._modes = sparse.csr_array(entries, shape=(is_fixed.size, count * modes.shape[2]))
        self._modes = (self._modes @ sparse.block_diag([sparse.coo_array(each) for each in left], format="csr")).tocsr()
        self._piece_of_mode = np.repeat(np.arange(count), [each.shape[1] for each in left])
        self.count = len(self._piece_of_mode)
        self._flags = np.empty(0, bool)
        self._loose: ndarray | None = None  # for those flags

    def classify(self, constraints: Sequence[Constraint]) -> None:
        """Tell the neutral motions from the held ones, for the contacts as they are paired now."""
        self._constraints = constraints
        self._closing = [self._closing_of(each) for each in constraints]
        firm = np.zeros((self.count, self.count))
        mean = []
        fixed = np.zeros((self.count, self.count))
        for each, closing in zip(constraints, self._closing, strict=True):
            shares = each.areas / (total(self._comm, [each.areas.sum()])[0] or 1.0)
            gram = total(self._comm, closing.T @ (shares[:, None] * closing))
            gram /= max(_FLAT, self._slack(each) * self._reach(each)) ** 2
            firm += gram
            if isinstance(each.layer, Hard | Rough):
                mean.append(total(self._comm, shares @ closing) / max(_FLAT, _TAPER * each.turn))
            else:
                fixed += gram
        loose, held = _split(firm, 1.0)
        wedging = np.reshape(mean, (len(mean), self.count)) @ loose
        neutral, tapered = _split(wedging.T @ wedging, 1.0)
        self._neutral = loose @ neutral
        self._held = np.hstack([held, loose @ tapered])
        self.pins, pinned = self._choose_pins()
        self._held -= self._neutral @ np.linalg.solve(pinned @ self._neutral, pinned @ self._held)
        self._one_sided = self._held @ _split(self._held.T @ fixed @ self._held, 1.0)[0]
        self._bounds = np.empty((0, self._one_sided.shape[1]))
        self._weigh()

    def _choose_pins(self) -> tuple[ndarray, ndarray]:
        """Flag one unknown for each neutral motion, so that holding them stops all of these; also their modes."""
        pinned = np.zeros((self._neutral.shape[1], self.count))
        left = self._modes @ self._neutral
        flags = np.zeros(self._shape, bool)
        spread = self._points @ _TIE_BREAK[: self._shape[1]]
        size = total(self._comm, [np.abs(spread).max(initial=0)], MPI.MAX)[0]
        favour = (1 + 1e-6 * (spread[:, None] / size + 0.1 * np.arange(self._shape[1]))).ravel()
        for values in pinned:
            scores = np.square(left).sum(axis=1) * favour
            best, row = self._best(scores, left)
            flags.flat[best] = True
            values[:] = self._modes[best].sum(axis=0)
            left = left - np.outer(left @ row, row / (row @ row))
        return flags, total(self._comm, pinned)

    def centred(self, displacement: ndarray) -> ndarray:
        """The displacement without the neutral motion that the choice of pins gave it."""
        modes = self._modes @ self._neutral
        gram = total(self._comm, modes.T @ modes)
        moments = total(self._comm, modes.T @ displacement.ravel())
        return displacement - (modes @ np.linalg.solve(gram, moments)).reshape(self._shape)

    def loose(self, closed: Sequence[ndarray]) -> ndarray:
        """The held motions that these points of each contact do not stop, scaled to close the faces equally."""
        if not self._held.size:
            return self._held
        flags = np.concatenate(closed)
        if anywhere(self._comm, not np.array_equal(flags, self._flags)) or self._loose is None:
            # Most points of an assembly are tied and never open, so their share is summed once.
            all_tied = flags[self._is_tied].all()
            rows = self._weighted[flags & ~(all_tied & self._is_tied)]
            gram = total(self._comm, rows.T @ rows + all_tied * self._tied)
            self._flags = flags
            self._loose = self._scaled @ _split(gram, 1e-11)[0]
        return self._loose

    def _weigh(self) -> None:
        """Scale the held motions to close the faces equally, and find by how much each closes each point."""
        areas = np.concatenate([each.areas for each in self._constraints])
        weighted = np.sqrt(areas)[:, None] * np.vstack([closing @ self._held for closing in self._closing])
        scales = np.linalg.inv(np.linalg.cholesky(total(self._comm, weighted.T @ weighted))).T
        self._scaled = self._held @ scales
        self._weighted = weighted @ scales
        self._is_tied = np.concatenate(
            [np.full(len(each.areas), isinstance(each.layer, Closed)) for each in self._constraints]
        )
        self._tied = self._weighted[self._is_tied].T @ self._weighted[self._is_tied]
        self._loose = None

    def centring(self, loose: ndarray, approaches: Sequence[ndarray]) -> ndarray:
        """The loose motion that evens out the gaps, as far as it can without closing any."""
        closing = np.vstack(self._closing) @ loose
        approach = np.concatenate(approaches)
        areas = np.concatenate([each.areas for each in self._constraints])
        amounts = -total(self._comm, (areas * approach) @ closing)
        moves = closing @ amounts
        is_closing = moves > 1e-6 * total(self._comm, [np.abs(moves).max(initial=0)], MPI.MAX)[0]
        room = (-0.999 * approach[is_closing] / moves[is_closing]).min(initial=1.0)
        share = max(total(self._comm, [room], MPI.MIN)[0], 0.0)
        return (self._modes @ (loose @ (share * amounts))).reshape(self._shape)

    def loose_part_error(
        self, forces: ndarray, *, unloaded: bool = False, noise: ndarray | None = None
    ) -> InputError | None:
        """The error for a part that these forces drive away; with `unloaded`, also for one that they do not hold.

        If the forces include internal ones, which cancel on each part, `noise` is the rounding in each.
        """
        if not self.count:
            return None
        work = total(self._comm, self._modes.T @ forces.ravel())
        size = np.linalg.norm(total(self._comm, abs(self._modes).T @ np.abs(forces).ravel()))
        if noise is not None:
            work[np.abs(work) <= total(self._comm, abs(self._modes).T @ noise.ravel())] = 0.0
        drift = self._neutral @ (self._neutral.T @ work)
        if np.linalg.norm(drift) > _BALANCED * size:
            return self._error(drift, "the loads push it that way, and frictionless contact does not resist")
        pull = work @ self._one_sided / ((size if noise is None else np.linalg.norm(work)) or 1.0)
        if not self._one_sided.size:
            return None
        if pull.any() and pull @ (motion := self._opening(-pull)) > 1e-6:
            return self._error(self._one_sided @ motion, "the loads pull it off its contacts or tip it over")
        if unloaded:
            pairs = zip(self._constraints, self._closing, strict=True)
            closing = total(self._comm, sum(each.areas @ rows for each, rows in pairs) @ self._one_sided)
            closing /= total(self._comm, [sum(each.areas.sum() for each in self._constraints)])[0]
            if closing @ (motion := self._opening(closing, pull)) < -1e-4:
                return self._error(self._one_sided @ motion, "no load presses it on its contacts")
        return None

    def _opening(self, cost: ndarray, pull: ndarray | None = None) -> ndarray:
        """The cheapest motion that closes no contact anywhere, and does not go against `pull`."""
        rows = np.vstack(self._closing) @ self._one_sided
        extra = np.empty((0, len(cost))) if pull is None or not pull.any() else -pull[None]
        while True:
            limits = np.vstack([self._bounds, extra])
            motion = _cheapest(cost, limits)
            _, worst = self._best(rows @ motion, rows)
            if worst @ motion < 1e-6:
                return np.asarray(motion)
            self._bounds = np.vstack([self._bounds, worst])

    def _best(self, scores: ndarray, rows: ndarray) -> tuple[list[int], ndarray]:
        """The row with the best score on any rank, and its index if it is here."""
        index = [int(scores.argmax())] if len(scores) else []
        offers = self._comm.allgather((scores.max(initial=-np.inf), rows[index].sum(axis=0)))
        winner = int(np.argmax([score for score, _ in offers]))
        return index if winner == self._comm.rank else [], offers[winner][1]

    def _closing_of(self, constraint: Constraint) -> ndarray:
        """How much each mode closes each point."""
        window = constraint.mortar.window
        rows = (self._shape[1] * window.wanted[:, None] + np.arange(self._shape[1])).ravel()
        if self._comm.size == 1:  # nothing is sent, so the many modes of an assembly can stay sparse
            return (constraint.matrix @ self._modes[rows]).toarray()
        nodal = window.route.reply(self._modes[rows].toarray().reshape(len(window.wanted), self._shape[1] * self.count))
        return constraint.matrix @ nodal.reshape(constraint.matrix.shape[1], self.count)

    def _slack(self, constraint: Constraint) -> float:
        """By how much a motion that only slides or rolls the faces may seem to close them."""
        if anywhere(self._comm, constraint.mortar.faceting.any()):
            return _FACETED * min(constraint.turn, 0.5)
        return _ROLLING if constraint.turn > 0 else 0.0

    def _reach(self, constraint: Constraint) -> float:
        """About how far a unit rotation moves a face: a small one moves by less than the part's far ends."""
        points = constraint.mortar.points
        ends = total(self._comm, np.array([(sign * points).max(axis=0, initial=-np.inf) for sign in (1, -1)]), MPI.MAX)
        pieces = self._pieces[constraint.mortar.window.wanted]
        size = total(self._comm, [self._sizes[pieces].max(initial=0)], MPI.MAX)[0]
        return float(np.sort(ends.sum(axis=0))[1] / (2 * size)) if size else 0.0

    def _error(self, motion: ndarray, reason: str) -> InputError:
        piece = int(np.bincount(self._piece_of_mode, motion**2).argmax())
        bodies = [
            name
            for name, dofs in self.parts.bodies.items()
            if anywhere(self._comm, (self._pieces[dofs] == piece).any())
        ]
        moves = (self._modes @ motion).reshape(self._shape)[self._pieces == piece]
        shift = total(self._comm, moves.sum(axis=0))
        squares = total(self._comm, [np.square(moves).sum(), len(moves)])
        axis = int(np.abs(shift).argmax())
        how = "by turning"
        if shift @ shift > 0.3 * squares.prod():
            sign = "+" if shift[axis] > 0 else "-"
            how = f"along {sign}{'xyz'[axis]}"
        subject = "The body" if len(bodies) == 1 else "The part made of"
        return InputError(
            f"{subject} {' and '.join(map(repr, bodies))} is free to fly away {how}: {reason}. {self.parts.remedy}"
        )
