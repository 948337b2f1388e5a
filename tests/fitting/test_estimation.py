"""The statistics of a fit, on models that need no solver."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from tcc_fem.core.estimation.least_squares import LeastSquares
from tcc_fem.core.estimation.unknown import Unknown
from tcc_fem.core.estimation.weights import persistence
from tcc_fem.errors import ConvergenceError


class Linear:
    def __init__(self, matrix, readings, highest=np.inf):
        self.matrix = matrix
        self.readings = readings
        self.highest = highest

    def misses(self, values):
        if values[0] > self.highest:
            raise ConvergenceError("no solution")
        return self.matrix @ values - self.readings

    def slopes(self, values):
        return self.matrix


def estimate(model, unknowns, **options):
    solver = LeastSquares(model, unknowns, **options)
    solver.run()
    return solver.estimate()


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.integers(0, 1000), st.integers(4, 30))
def test_a_straight_line_has_the_intervals_of_linear_regression(seed, count):
    x = np.linspace(0, 1, count)
    y = 3 * x - 1 + np.random.default_rng(seed).normal(0, 0.2, count)
    found = estimate(Linear(np.column_stack([x, x**0]), y), [Unknown(0.0)] * 2, noise="unknown")
    line = stats.linregress(x, y)
    reach = stats.t.ppf(0.975, count - 2) * line.stderr
    assert found.intervals[0] == pytest.approx([line.slope - reach, line.slope + reach], abs=1e-3 * reach)


def test_the_optimiser_steps_back_from_where_the_model_fails():
    unknowns = [Unknown(1.0, logarithmic=True)]
    found = estimate(Linear(np.ones((2, 1)), np.full(2, 2.0), highest=2.1), unknowns)
    assert found.is_converged and found.values == pytest.approx([2], rel=1e-3)
    assert not estimate(Linear(np.ones((2, 1)), np.full(2, 9.0), highest=2.1), unknowns).is_converged


def test_readings_that_persist_count_as_fewer():
    """A first-order autoregression has (1 + ρ)/(1 − ρ)."""
    from scipy.signal import lfilter

    white = np.random.default_rng(0).normal(size=50_000)
    assert persistence(white, [range(len(white))]) == 1
    assert persistence(lfilter([1], [1, -0.8], white), [range(len(white))]) == pytest.approx(9, rel=0.15)


def test_a_chain_finds_the_roughness_of_a_random_walk_and_its_intervals_hold_it():
    rng = np.random.default_rng(0)
    walk = np.cumsum(rng.normal(0, 0.3, 150))
    model = Linear(np.eye(150) / 0.3, (walk + rng.normal(0, 0.3, 150)) / 0.3)
    found = estimate(model, [Unknown(0.0)] * 150, chains=[range(150)])
    assert found.roughness[0] == pytest.approx(0.3, rel=0.3)
    assert np.mean((found.intervals[:, 0] < walk) & (walk < found.intervals[:, 1])) > 0.88
