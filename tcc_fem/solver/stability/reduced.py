"""The growth rates and the critical speed of one wave, from a small basis of temperature fields.

The eigenvalue that matters is the rightmost of a cloud, at an unknown frequency, so no one shift finds it. Instead
the problem is projected on its responses to the pressure patterns that feed themselves most, at rates from the
slowest to the fastest. Each set of bodies that turn together has fields of its own, so the basis serves at any speed.
All eigenvalues of that small problem are found, and `refine` then converges on one of the full problem.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
from numpy import ndarray
from scipy import linalg

from tcc_fem.core.solve.roots import root_between
from tcc_fem.solver.stability.waves import Wave, factorise

_PATTERNS = 6  # of pressure, shared between the frames
_ARNOLDI_STEPS = 24
_SHIFT_RATIO = 9.0
_INDEPENDENT = 1e-6  # the share of a field that must be new for it to join the basis
_NEUTRAL = 1e-3  # of the slowest decay: a slower growth is the drift of an insulated body
_SLOWEST_PACE = 1e-4  # below which the critical speed counts as zero
_STRIDE = 2.0
_SCATTER = np.array([4142.135623, 7320.508075, 2360.679774])  # makes a rough start that no numbering affects


class ReducedWave:
    """A wave's problem on a basis that can grow.

    Args:
        wave: The full problem.
        fastest: The greatest pace at which the first basis should be good.
    """

    def __init__(self, wave: Wave, fastest: float) -> None:
        self.wave = wave
        self._neutral = _NEUTRAL * wave.problem.diffusivity / wave.problem.size**2
        self._weights = np.sqrt(np.abs(wave.capacity.diagonal()))[:, None]
        self._basis = np.zeros((len(wave.free), 0))
        self._approach = np.zeros((wave.sides[0].shape[0], 0))
        self._extend(self._first_fields(fastest))

    def rightmost(self, pace: float) -> complex:
        """The eigenvalue b of the disturbance that grows fastest or decays slowest, in 1/s."""
        rates = np.linalg.eigvals(self._matrix(pace))
        return complex(rates[rates.real.argmax()])

    def mode(self, pace: float) -> tuple[complex, ndarray]:
        """That eigenvalue, and its field at the free nodes."""
        rates, vectors = np.linalg.eig(self._matrix(pace))
        index = rates.real.argmax()
        return complex(rates[index]), self._basis @ vectors[:, index]

    def critical_pace(self, guess: float, most: float, tolerance: float) -> float:
        """The pace at which growth begins: below 1 if it grows now, and infinite if it does not grow up to `most`."""

        @cache
        def growth(log_pace: float) -> float:
            # The decay of other modes hides this one's approach, so the scale is compressed for the root finder.
            return math.asinh((self.rightmost(math.exp(log_pace)).real - self._neutral) / self.wave.slowest)

        grows = growth(0.0) > 0
        direction = -1 if grows else 1
        limit = math.log(_SLOWEST_PACE if grows else max(most, 1.0))
        near = 0.0
        far = direction * min(max(direction * math.log(max(guess, _SLOWEST_PACE)), 0.1), abs(limit))
        stride = math.log(_STRIDE)
        while (growth(far) > 0) == grows:
            if far == limit:
                return 0.0 if grows else math.inf
            near = far
            far = direction * min(abs(far) + stride, abs(limit))
            stride *= 1.5
        return math.exp(root_between(growth, near, far, absolute=tolerance))

    def refine(self, pace: float) -> None:
        """Add the fields that correct the rightmost mode at this pace."""
        wave = self.wave
        rate, field = self.mode(pace)
        slopes = wave.slopes(pace)
        shift = max(rate.real, self._neutral) + 1j * rate.imag if rate.imag else max(rate.real, self._neutral)
        matrix = shift * wave.capacity + wave.conduction + pace * wave.carried + wave.exchange(slopes)
        if np.iscomplexobj(field):
            matrix = matrix.astype(complex)
        factor = factorise(matrix)
        heating = wave.heating(slopes)
        fields = [factor.solve(wave.capacity @ field)]
        for _ in range(3):
            field = factor.solve(heating @ wave.approach(field))
            field /= np.abs(field).max() or 1.0
            fields.append(field)
        self._extend(np.column_stack(fields))

    def _first_fields(self, fastest: float) -> ndarray:
        wave = self.wave
        slopes = wave.slopes(1.0, with_skins=False)
        heating = wave.heating(slopes)
        steady = wave.conduction + wave.carried.real + wave.exchange(slopes)
        span = max(1e3, fastest * wave.passing / wave.slowest)
        shifts = wave.slowest * np.geomspace(1, span, 1 + math.ceil(math.log(span, _SHIFT_RATIO)))
        factors = (factorise(shift * wave.capacity + steady) for shift in shifts)
        slowest = next(factors)
        start = wave.sides[0] @ np.cos(wave.problem.points[wave.free] @ _SCATTER / wave.problem.size)
        count = max(_PATTERNS // len(wave.frames), 2)
        patterns = [
            _dominant(lambda x, frame=frame: wave.approach(frame * slowest.solve(heating @ x)), 1 + start, count)  # type: ignore[misc]
            for frame in wave.frames
        ]
        heats = heating @ np.hstack(patterns)
        pieces = wave.problem.pieces[wave.free]
        levels = pieces[:, None] == np.unique(pieces)
        return np.hstack([levels, slowest.solve(heats), *(factor.solve(heats) for factor in factors)])

    def _extend(self, fields: ndarray) -> None:
        """Add what is new in each frame's part of some fields, and project the problem again."""
        wave = self.wave
        old = self._weights * self._basis
        added = []
        for frame in wave.frames:
            new = self._weights * frame[:, None] * fields
            new = new / np.maximum(np.linalg.norm(new, axis=0), 1e-300)
            for _ in range(2):
                new = new - old @ (old.conj().T @ new)
            vectors, triangle, _ = linalg.qr(new[frame], mode="economic", pivoting=True)
            vectors = vectors[:, np.abs(triangle.diagonal()) > _INDEPENDENT]
            added.append(np.zeros((len(frame), vectors.shape[1]), vectors.dtype))
            added[-1][frame] = vectors / self._weights[frame]
        self._approach = np.hstack([self._approach, wave.approach(np.hstack(added))])
        self._basis = basis = np.hstack([self._basis, *added])
        tests = np.linalg.solve(basis.conj().T @ (wave.capacity @ basis), basis.conj().T)
        self._conduction = tests @ (wave.conduction @ basis)
        self._carried = tests @ (wave.carried @ basis)
        self._variables = np.stack([*(side @ basis for side in wave.sides), self._approach], axis=1)
        self._spreading = np.stack([side @ tests.T for side in wave.sides], axis=1).reshape(-1, len(tests)).T

    def _matrix(self, pace: float) -> ndarray:
        flows = (self.wave.slopes(pace) @ self._variables).reshape(-1, self._basis.shape[1])
        return -(self._conduction + pace * self._carried + self._spreading @ flows)


def _dominant(operator: Callable[[ndarray], ndarray], start: ndarray, count: int) -> ndarray:
    """Real columns that span about the eigenvectors with the greatest real parts, by Arnoldi's method."""
    steps = min(_ARNOLDI_STEPS, len(start))
    basis = np.zeros((steps + 1, len(start)))
    projected = np.zeros((steps + 1, steps))
    basis[0] = start / np.linalg.norm(start)
    for step in range(steps):
        image = operator(basis[step])
        size = np.linalg.norm(image)
        for _ in range(2):
            parts = basis @ image
            projected[:, step] += parts
            image = image - parts @ basis
        projected[step + 1, step] = left = np.linalg.norm(image)
        if left <= 1e-10 * size:
            steps = step + 1
            break
        basis[step + 1] = image / left
    values, vectors = np.linalg.eig(projected[:steps, :steps])
    chosen = np.argsort(-values.real)[:count]
    return basis[:steps].T @ np.where(values.imag < 0, vectors.imag, vectors.real)[:, chosen]
