"""The compiled integrals of a table, against the antiderivative that `Table` works out with NumPy."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tcc_fem.core.kernels import TableIntegrals
from tcc_fem.laws import Table


@settings(max_examples=30, deadline=None, derandomize=True)
@given(rows=st.integers(1, 9), seed=st.integers(0, 1000))
def test_they_are_differences_of_the_antiderivative(rows, seed):
    random = np.random.default_rng(seed)
    arguments = 200 + random.uniform(0.01, 50, rows).cumsum()
    values = random.uniform(1, 100, rows)
    starts, ends = (random.permutation([*arguments, *random.uniform(100, 700, 30)]) for _ in range(2))
    places = np.arange(1, len(starts))
    found = np.full(len(starts), -1.0)
    TableIntegrals(arguments, values, places)(starts, ends, found)
    table = Table(arguments.tolist(), values.tolist())
    assert found[1:] == pytest.approx((table.integral(ends) - table.integral(starts))[1:], abs=1e-9)
    assert found[0] == -1


def test_a_small_range_keeps_its_digits_and_a_nan_stays_one():
    integrals = TableIntegrals(np.array([200.0, 400.0]), np.array([10.0, 30.0]), np.arange(2))
    found = np.empty(2)
    integrals(np.full(2, 300.0), np.array([300 + 2.0**-40, np.nan]), found)
    assert found[0] == pytest.approx(20 * 2.0**-40, rel=1e-12, abs=0)
    assert np.isnan(found[1])
    with pytest.raises(IndexError):
        integrals(found[:1], found, found)
