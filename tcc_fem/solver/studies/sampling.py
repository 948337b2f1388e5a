"""Samples of independent inputs, and a result's 95 % interval from few of them."""

import math

import numpy as np
from numpy import ndarray

_ENDS = (0.025, 0.975)
_CHEAP_SAMPLES = 2**15  # of a quadratic, which needs no solve
_SAMPLES_FOR_A_TERM = 8


def normal_scores(inputs: int, count: int, seed: int) -> ndarray:
    """A row of standard normal values for each sample, from a scrambled Sobol sequence."""
    from scipy.special import ndtri  # slow to load, like the next
    from scipy.stats import qmc

    shares = qmc.Sobol(inputs, seed=seed).random_base2(math.ceil(math.log2(count)))[:count]
    return np.asarray(ndtri(shares.clip(1e-9, 1 - 1e-9)))


def sampled_interval(scores: ndarray, values: ndarray, effects: ndarray) -> ndarray:
    """The 2.5 and 97.5 % points of a result.

    Few samples lie beyond them, so chance moves them far. It moves those of a quadratic that is fitted to the samples
    in the same way, and these can be found exactly. So that error is taken off: the quadratic is a control variate.

    Args:
        scores: Those of each sample.
        values: The result in each.
        effects: The linear change of the result for one standard deviation of each input.
    """
    chief = np.argsort(-np.abs(effects), kind="stable")[: len(values) // (2 * _SAMPLES_FOR_A_TERM)]
    direction = effects / (np.linalg.norm(effects) or 1.0)

    def terms(given: ndarray) -> ndarray:
        variables = np.column_stack([given @ direction, given[:, chief]])
        return np.column_stack([np.ones(len(given)), variables, variables**2])

    weights = np.linalg.lstsq(terms(scores), values - values.mean(), rcond=1e-8)[0]
    many = normal_scores(len(effects), _CHEAP_SAMPLES, 0)
    return np.asarray(_ends(values) - _ends(terms(scores) @ weights) + _ends(terms(many) @ weights))


def _ends(values: ndarray) -> ndarray:
    return np.asarray(np.quantile(values, _ENDS, method="hazen"))  # each sample stands for the middle of its share
