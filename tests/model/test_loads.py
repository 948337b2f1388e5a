"""The one interface of loads. The expected values are those of straight lines and trapezia."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tcc_fem.model import History, Load, PressureField

# Rises to 10 in 2 s, drops to 4, stays there until 5 s, and falls to 0 at 7 s.
RAMP = History(np.array([0.0, 1, 2, 2, 5, 7]), np.array([0.0, 5, 10, 4, 4, 0]))
POINTS = np.arange(24.0).reshape(4, 2, 3)


def test_a_number_depends_on_nothing():
    load = History.constant(3)
    assert load.is_constant and not load.variables and load.time_span is None
    assert load.at(POINTS, 5.0, 300.0).tolist() == [[3, 3]] * 4
    assert load.integral(1, 3) == 6
    assert load.corners_between(0, 9).size == load.jumps_between(0, 9).size == 0


def test_a_history_has_one_value_at_all_points():
    assert RAMP.variables == {"time"} and RAMP.time_span == (0, 7)
    assert RAMP.at(POINTS, 2.0, side="left").tolist() == [[10, 10]] * 4
    assert RAMP.at(time=2.0, temperature=[300, 400]).tolist() == [4, 4]
    assert RAMP.slope(POINTS, 1.0, 300.0).tolist() == [[0, 0]] * 4
    assert RAMP.integral(0, 7, POINTS).tolist() == [[26, 26]] * 4


def test_a_row_on_a_straight_line_is_no_corner():
    assert RAMP.corners_between(0, 7).tolist() == [2, 5]
    assert RAMP.corners_between(3, 7).tolist() == [5]
    assert RAMP.jumps_between(0, 2).tolist() == [2]
    assert RAMP.jumps_between(3, 7).size == 0


@settings(derandomize=True, max_examples=30, deadline=None)
@given(st.floats(0, 7), st.floats(0, 7))
def test_the_midpoint_rule_is_exact_between_corners(first, second):
    start, end = sorted((first, second))
    times = np.unique([start, *RAMP.corners_between(start, end), end])
    areas = np.diff(times) * RAMP((times[1:] + times[:-1]) / 2)
    assert RAMP.integral(start, end) == pytest.approx(areas.sum(), abs=1e-12)


def test_a_field_has_values_only_at_points_and_with_a_sampler():
    field = PressureField(file=Path("pressure.csv"))
    assert field.depends_on("position") and not field.is_constant
    with pytest.raises(TypeError, match="sampler"):
        field.at(POINTS)
    sampled = field.replace(sampler=lambda points: 2 * points[..., 0])
    assert sampled.integral(0, 3, POINTS) == pytest.approx(6 * POINTS[..., 0])
    with pytest.raises(TypeError, match="position"):
        sampled(0.0)


def test_a_kind_that_forgets_its_slope_or_integral_is_not_given_a_wrong_one():
    class Product(Load):
        variables = frozenset(["time", "temperature"])

        def at(self, points=None, time=0.0, temperature=None, side="right"):
            return time * np.asarray(temperature)

    with pytest.raises(TypeError, match="temperature"):
        Product().slope(None, 1.0, 300.0)
    with pytest.raises(TypeError, match="time"):
        Product().integral(0, 1, None, 300.0)
