"""How much the readings, the priors and smoothness each count, as far as the readings can tell."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal

import numpy as np
from scipy.special import chdtri

from tcc_fem.core.estimation.unknown import Array

#: "exact" noise is never doubted, "stated" noise is raised if the residuals contradict it, and "unknown" is estimated.
type Noise = Literal["exact", "stated", "unknown"]

_DOUBT = 0.01  # the chance that sound readings scatter so much that their stated noise is not believed
_ROUGHNESS = (0.02, 3.0)  # the least and the most that a chain's neighbours are expected to differ


@dataclass(frozen=True)
class Weights:
    """The rows of a least-squares problem: the readings, then the priors, then each chain's differences.

    Attributes:
        priors: Each coordinate's standard uncertainty; infinite where there is none.
        chains: Lists of coordinates in which each is expected to be near the next.
        roughness: For each chain, the standard deviation of those differences.
        noise: The readings' standard deviation, in the unit of the misses.
        is_estimated: Whether that comes from the residuals.
    """

    priors: Array
    chains: Sequence[Sequence[int]]
    roughness: tuple[float, ...]
    noise: float = 1.0
    is_estimated: bool = False

    def penalties(self) -> Array:
        """The matrix that gives the rows below the readings from the coordinates."""
        identity = np.eye(len(self.priors))
        rows = [(identity / self.priors)[np.isfinite(self.priors)]]
        for chain, roughness in zip(self.chains, self.roughness, strict=True):
            rows.append(np.diff(identity[list(chain)], axis=0) / roughness)
        return np.vstack(rows)

    def residuals(self, misses: Array, x: Array) -> Array:
        """Every row's value."""
        return np.concatenate([misses / self.noise, self.penalties() @ x])

    def jacobian(self, slopes: Array) -> Array:
        """Every row's derivatives by the coordinates."""
        return np.vstack([slopes / self.noise, self.penalties()])

    def is_near(self, other: "Weights") -> bool:
        """Whether a fit with the other weights would differ by nothing that matters."""
        ratios = np.divide([self.noise, *self.roughness], [other.noise, *other.roughness])
        return bool(np.abs(np.log(ratios)).max() < 0.15)

    def likeliest(self, misses: Array, slopes: Array, x: Array, noise: Noise, least_noise: float) -> "Weights":
        """The weights under which the readings are likeliest, if the model were linear about `x`.

        At that maximum each group of rows has a sum of squares equal to its share of the degrees of freedom.
        """
        count = len(misses)
        # The readings enter only through this triangle, however many they are.
        reduced = np.linalg.qr(np.column_stack([slopes, misses]), mode="r")
        first = len(reduced) + int(np.isfinite(self.priors).sum())
        edges = np.cumsum([first, *(len(chain) - 1 for chain in self.chains)])
        weights = self
        for _ in range(200):
            basis = _range_of(weights.jacobian(reduced[:, :-1]))
            residuals = weights.residuals(reduced[:, -1], x)
            squares = (residuals - basis @ (basis.T @ residuals)) ** 2
            leverages = (basis**2).sum(axis=1)
            roughness = []
            for earlier, (start, end) in zip(weights.roughness, pairwise(edges), strict=True):
                spare = max(end - start - leverages[start:end].sum(), 1e-9)
                roughness.append(float(np.clip(earlier * np.sqrt(squares[start:end].sum() / spare), *_ROUGHNESS)))
            spare = count - leverages[: len(reduced)].sum()
            scatter = weights.noise**2 * squares[: len(reduced)].sum()
            is_estimated = spare >= 0.5 and (noise == "unknown" or (noise == "stated" and is_excessive(scatter, spare)))
            level = max(float(np.sqrt(scatter / spare)), least_noise) if is_estimated else 1.0
            before = [weights.noise, *weights.roughness]
            weights = replace(weights, roughness=tuple(roughness), noise=level, is_estimated=bool(is_estimated))
            if np.allclose(before, [level, *roughness], rtol=1e-3, atol=0):
                break
        return weights


def _range_of(matrix: Array) -> Array:
    """Orthonormal columns that span the matrix's."""
    norms = np.linalg.norm(matrix, axis=0)
    left, singular, _ = np.linalg.svd(matrix / np.where(norms > 0, norms, 1.0), full_matrices=False)
    return np.asarray(left[:, singular > 1e-10])


def is_excessive(squares: float, spare: float, chance: float = _DOUBT) -> bool:
    """Whether noise of unit deviation gives such a sum of squares less often than `chance`."""
    return bool(squares > chdtri(max(spare, 1.0), chance))


def persistence(misses: Array, series: Sequence[Sequence[int]]) -> float:
    """How many successive readings count as one: 1 + 2 Σ of their autocorrelations, up to the first that is negative.

    It is 1 unless neighbours are alike beyond what chance explains.
    """
    runs = [misses[list(rows)] for rows in series if len(rows) > 2]
    if not runs or not any(run.any() for run in runs):
        return 1.0
    longest = max(map(len, runs))
    power = sum(np.abs(np.fft.rfft(run, 2 * longest)) ** 2 for run in runs)
    covariances = np.fft.irfft(power)[:longest]
    correlations = np.append(covariances[1:] / covariances[0], -1.0)
    if correlations[0] < 3 / np.sqrt(sum(map(len, runs))):
        return 1.0
    return float(1 + 2 * correlations[: np.argmax(correlations < 0)].sum())
