"""Several temperatures at each point in one evaluation, as Newton's method asks for its slopes."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tcc_fem import Joint
from tcc_fem.laws.gases import gas, gas_names


def test_a_users_function_gets_one_value_for_each_point():
    factors = [1.0, 2.0, 3.0]

    def conductance(pressure, T1, T2):
        return np.array([factor * T for factor, T in zip(factors, T1, strict=True)])

    T = np.arange(300.0, 312.0).reshape(4, 3)
    assert Joint(conductance).at([1e6, 1e6, 0.0]).evaluate(T, T).total == pytest.approx(T * [1, 2, 0])


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.sampled_from(gas_names()), st.floats(1, 3000), st.floats(1, 1e7), st.sampled_from([(), (4, 3), (5000,)]))
def test_a_gas_in_a_gap_has_the_properties_that_it_has_one_by_one(name, temperature, pressure, shape):
    fluid = gas(name)
    T = temperature * np.linspace(1, 1.1, np.prod(shape, dtype=int)).reshape(shape)
    conductivity, jump = fluid.in_a_gap(T, pressure)
    np.testing.assert_allclose(conductivity, fluid.conductivity(T, pressure), rtol=1e-11)
    np.testing.assert_allclose(jump, fluid.jump_factor(T) * fluid.mean_free_path(T, pressure), rtol=1e-11)
