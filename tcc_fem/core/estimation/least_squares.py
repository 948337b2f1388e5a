"""The unknowns that best match a model to readings, with their intervals."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares, lsq_linear
from scipy.special import ndtri, stdtrit

from tcc_fem.core.estimation.spread import Spread
from tcc_fem.core.estimation.unknown import Array, Coordinates, Unknown
from tcc_fem.core.estimation.weights import Noise, Weights, persistence
from tcc_fem.errors import ConvergenceError, InputError

_SETTLED = 1e-4  # the fall in χ² that is not worth another Jacobian: a step of 0.01 standard deviations
_STUCK = 0.25  # one that must not be left when the optimiser stops
_LINEAR = 0.25  # the half-width, in coordinates, up to which an interval is taken from the Jacobian alone
_BOLDEST = 2.0  # the longest step, in coordinates, that is tried with no trust region
_ROUNDS = 12  # of choosing the weights and fitting with them


class Model(Protocol):
    """What is fitted. Where it has no solution it raises `ConvergenceError` or `InputError`."""

    def misses(self, values: Array) -> Array:
        """The model less each reading, over that reading's standard deviation."""

    def slopes(self, values: Array) -> Array:
        """The derivatives (reading, unknown) of the misses."""


@dataclass(frozen=True)
class Estimate:
    """The outcome of a fit. Arrays follow the order of the unknowns.

    Attributes:
        uncertainties: Standard ones; infinite where the readings do not fix the unknown.
        intervals: The ends (unknown, 2) of the 95 % intervals. An end that is not fixed is the unknown's bound.
        undetermined: Flags those that the readings cannot tell from others, or on which they do not depend.
        bounds: −1 or 1 for an unknown that the readings press against its lower or upper bound, and otherwise 0.
        gains: The change of each value for one standard deviation of each row: the readings, then the priors.
        noise: The standard deviation of the misses that the intervals rest on, before `widening`.
        is_noise_estimated: Whether that is from the residuals. Otherwise it is 1.
        widening: The factor on it for residuals that follow a pattern in time.
        spare: The degrees of freedom of the residuals.
        roughness: For each chain, how much its neighbours were expected to differ.
        is_converged: False if the optimiser stopped short of a minimum.
    """

    values: Array
    uncertainties: Array
    intervals: Array
    correlations: Array
    undetermined: NDArray[np.bool_]
    bounds: NDArray[np.int_]
    gains: Array
    misses: Array
    noise: float
    is_noise_estimated: bool
    widening: float
    spare: float
    roughness: tuple[float, ...]
    is_converged: bool


class _Settled(Exception):
    """Ends the optimiser's run."""


def _is_settled(step: Array, fall: float) -> bool:
    return bool(fall < _SETTLED or np.abs(step).max() < 1e-6)


class LeastSquares:
    """A fit by SciPy's bounded least squares, which may be taken up again after its model is refined.

    Args:
        model: What is fitted.
        unknowns: In the order of the model's values.
        noise: How far the readings' standard deviations are believed.
        least_noise: The least factor on them that an estimate of the noise may give.
        chains: Lists of unknowns, by index, that are to be smooth. Those of a list share their start and scale.
        series: Lists of readings, by index, that one sensor took in turn.
        accuracy: The relative error of the model's slopes.
        reuse: How far the coordinates may move before the slopes are found anew.
        max_steps: The most trial values in one run of the optimiser.
        progress: Told the misses at each new point.
    """

    def __init__(
        self,
        model: Model,
        unknowns: Sequence[Unknown],
        *,
        noise: Noise = "stated",
        least_noise: float = 1e-3,
        chains: Sequence[Sequence[int]] = (),
        series: Sequence[Sequence[int]] = (),
        accuracy: float = 1e-5,
        reuse: float = 1e-3,
        max_steps: int = 60,
        progress: Callable[[Array], object] | None = None,
    ) -> None:
        self._model = model
        self._coordinates = Coordinates(unknowns)
        self._noise: Noise = noise
        self._least_noise = least_noise
        self._series = series
        self._accuracy = accuracy
        self._reuse = reuse
        self._max_steps = max_steps
        self._progress = progress
        self._weights = Weights(self._coordinates.priors, chains, (0.5,) * len(chains))
        self._x = np.zeros(len(unknowns))
        self._known_misses: dict[bytes, Array] = {}
        self._known_slopes: tuple[Array, Array] | None = None
        self._is_converged = False

    @property
    def values(self) -> Array:
        """The best so far."""
        return self._coordinates.values(self._x)

    def run(self) -> Array:
        """Search from the best values so far, and return the new ones. The model may have changed since the last run.

        Raises:
            ConvergenceError: The model has no solution at the start. So for `InputError`.
        """
        self._known_misses.clear()
        self._reweigh()
        for _ in range(_ROUNDS):
            has_steps_left = self._search()
            self._is_converged = self._is_at_minimum()
            used = self._weights
            self._reweigh()
            if self._weights.is_near(used) or not has_steps_left:
                break
        if self._is_converged:
            self._last_step()
        return self.values

    def shift(self, change: Array) -> Array:
        """How the values would move if the misses changed by so much."""
        gains = self._spread().gains[:, : len(change)]
        return np.asarray(-self._coordinates.rates(self._x) * (gains @ change) / self._weights.noise)

    def estimate(self, checked: Sequence[int] = ()) -> Estimate:
        """The values of the last run, and how well they are known.

        Args:
            checked: The unknowns whose intervals, if they are wide, are checked by solving the model at their ends.
        """
        coordinates = self._coordinates
        x = self._x
        misses = self._misses(x)
        weights = self._weights
        spread = self._spread()
        count = len(misses)
        spare = count - float(np.sum(spread.gains[:, :count].T * spread.jacobian[:count]))
        scatter = np.sqrt(misses @ misses / max(spare, 1.0) * (lasting := persistence(misses, self._series)))
        widening = max(float(scatter) / weights.noise, 1.0) if lasting > 1 else 1.0
        gains = spread.gains.copy()
        gains[:, :count] *= widening
        is_blind = self._noise == "unknown" and not weights.is_estimated
        deviations = np.where(spread.undetermined | is_blind, np.inf, np.linalg.norm(gains, axis=1))
        factor = float(stdtrit(max(spare / lasting, 1.0), 0.975) if weights.is_estimated else ndtri(0.975))
        bounds = self._step()[1]
        correlations = spread.correlations()
        reaches = np.outer(factor * deviations, [1.0, 1.0])
        for index in checked:
            if _LINEAR < reaches[index, 0] < np.inf:
                # Along a curved valley the check is too hopeful, so there it may only widen the interval.
                is_alone = bounds[index] or np.abs(np.delete(correlations[index], index)).max(initial=0) < 0.9
                for end, sign in enumerate((-1, 1)):
                    reach = self._reach(index, sign, reaches[index, end], factor * widening, spread)
                    reaches[index, end] = reach if is_alone else max(reach, reaches[index, end])
        rates = coordinates.rates(x)
        return Estimate(
            values=self.values,
            uncertainties=deviations * rates,
            intervals=np.column_stack([coordinates.values(x - reaches[:, 0]), coordinates.values(x + reaches[:, 1])]),
            correlations=correlations,
            undetermined=spread.undetermined,
            bounds=bounds,
            gains=gains * rates[:, None],
            misses=misses,
            noise=weights.noise,
            is_noise_estimated=weights.is_estimated,
            widening=widening,
            spare=spare,
            roughness=weights.roughness,
            is_converged=self._is_converged,
        )

    def _misses(self, x: Array) -> Array:
        if x.tobytes() not in self._known_misses:
            self._known_misses[x.tobytes()] = misses = self._model.misses(self._coordinates.values(x))
            if self._progress:
                self._progress(misses)
        return self._known_misses[x.tobytes()]

    def _slopes(self) -> Array:
        """At the best point, or at one so near that they are the same."""
        x = self._x
        if self._known_slopes is None or np.abs(self._known_slopes[0] - x).max() > self._reuse:
            self._known_slopes = x, self._model.slopes(self.values) * self._coordinates.rates(x)
        return self._known_slopes[1]

    def _residuals(self, x: Array) -> Array:
        """Infinite where the model has no solution, from which the optimiser steps back."""
        try:
            return self._weights.residuals(self._misses(x), x)
        except (ConvergenceError, InputError):
            return np.full(len(self._weights.residuals(self._misses(self._x), x)), np.inf)

    def _spread(self) -> Spread:
        return Spread(self._weights.jacobian(self._slopes()), self._accuracy)

    def _reweigh(self) -> None:
        misses = self._misses(self._x)
        slopes = self._slopes()
        if not self._weights.chains:
            slopes = Spread(slopes, self._accuracy).jacobian
        self._weights = self._weights.likeliest(misses, slopes, self._x, self._noise, self._least_noise)

    def _step(self) -> tuple[Array, NDArray[np.int_], float]:
        """The Gauss-Newton step within the bounds, the bounds that stop it, and the fall in χ² that it promises."""
        spread = self._spread()
        residuals = self._residuals(self._x)
        matrix = np.vstack([spread.jacobian, spread.damping()])
        norms = np.linalg.norm(matrix, axis=0)
        reduced = np.linalg.qr(np.column_stack([matrix / norms, np.pad(residuals, (0, len(norms)))]), mode="r")
        room = [(limit - self._x) * norms for limit in (self._coordinates.low, self._coordinates.high)]
        best = lsq_linear(reduced[:, :-1], -reduced[:, -1], room, method="bvls")
        return best.x / norms, best.active_mask.astype(int), float(residuals @ residuals - 2 * best.cost)

    def _is_at_minimum(self) -> bool:
        step, _, fall = self._step()
        return fall < _STUCK or np.abs(step).max() < 1e-3

    def _search(self) -> bool:
        """Minimise with the present weights. Returns False if the steps ran out."""
        # A trust region only creeps up to a bound. So whole steps come first, for as long as they keep their promise.
        for taken in range(self._max_steps):
            step, _, fall = self._step()
            if _is_settled(step, fall):
                return True
            x = np.clip(self._x + step, self._coordinates.low, self._coordinates.high)
            if np.abs(step).max() > _BOLDEST or self._squares(x) > self._squares(self._x) - fall / 2:
                return self._search_warily(self._max_steps - taken)
            self._x = x
        return False

    def _squares(self, x: Array) -> float:
        return float(np.sum(self._residuals(x) ** 2))

    def _search_warily(self, steps: int) -> bool:
        """The same within a trust region."""
        origin = self._x
        padding = (0, len(origin))

        def jacobian(change: Array) -> Array:
            self._x = origin + change
            step, _, fall = self._step()
            if _is_settled(step, fall):
                raise _Settled
            spread = self._spread()
            return np.vstack([spread.jacobian, spread.damping()])

        with suppress(_Settled):
            # From zero, SciPy's first trust region has a radius of one: a large change, and no wild one.
            # It would move a start that lies on a bound, and take that distance as the radius, so the bounds give way.
            low = np.minimum(self._coordinates.low - origin, 0.0) - 1e-7
            high = np.maximum(self._coordinates.high - origin, 0.0) + 1e-7
            best = least_squares(
                lambda change: np.pad(self._residuals(origin + change), padding),
                np.zeros(len(origin)),
                jacobian,
                (low, high),
                ftol=1e-9,
                xtol=1e-6,
                gtol=None,
                max_nfev=steps,
            )
            self._x = origin + best.x
            return bool(best.status)
        return True

    def _last_step(self) -> None:
        """Take the step that is left, which puts an unknown on its bound. It is too short to need new slopes."""
        step, bounds, _ = self._step()
        if np.abs(step).max() > 0.05:  # along a direction in which χ² is all but level
            return
        x = np.clip(self._x + step, self._coordinates.low, self._coordinates.high)
        if self._squares(x) <= self._squares(self._x) + _SETTLED * bounds.any():
            self._known_slopes = x, self._slopes()
            self._x = x

    def _reach(self, index: int, sign: int, linear: float, factor: float, spread: Spread) -> float:
        """How far one unknown can go before χ² has risen by `factor`², while the others make up for it."""
        coordinates = self._coordinates
        room = coordinates.high[index] - self._x[index] if sign > 0 else self._x[index] - coordinates.low[index]
        direction = spread.gains @ spread.gains[index]
        direction *= sign / direction[index]
        others = np.delete(spread.jacobian, index, axis=1)

        def squares(distance: float) -> float:
            residuals = self._residuals(
                np.clip(self._x + distance * direction, coordinates.low, coordinates.high) if distance else self._x
            )
            if not np.isfinite(residuals).all():
                return np.nan
            return float(np.sum((residuals - others @ np.linalg.lstsq(others, residuals)[0]) ** 2))

        least = squares(0.0)

        def share(distance: float) -> float:
            """1 at the interval's end, and in proportion to the distance if the model is linear."""
            return float(np.sqrt(np.maximum(squares(distance) - least, 0.0))) / factor

        near, near_share = 0.0, 0.0
        far = min(linear, 1.0, room)
        while not (far_share := share(far)) >= 0.98:
            if far >= min(room, 1e3) or np.isnan(far_share):
                return np.inf
            near, near_share = far, far_share
            far = min(far * min(1.1 / max(far_share, 1e-9), 3.0) if far_share < 0.7 else 1.5 * far, room)
        for _ in range(8):
            if far_share < 1.02:
                break
            middle = near + (far - near) * max((1 - near_share) / (far_share - near_share), 0.3)
            if (middle_share := share(middle)) >= 0.98:
                far, far_share = middle, middle_share
            else:
                near, near_share = middle, np.nan_to_num(middle_share)
        return float(far)
