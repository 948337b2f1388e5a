"""Formulas: their values against Python's own arithmetic, their slopes, their bounds, and their course in time."""

import math
import string

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tcc_fem.errors import InputError
from tcc_fem.model import Formula, History, Repeating
from tcc_fem.model.expression import FUNCTIONS, parse
from tcc_fem.model.expression_bounds import bounds
from tcc_fem.model.load_table import LoadTable, Points

QUICK = settings(max_examples=60, derandomize=True, deadline=None)
a, b = 0.3, 1.7
EVERY_FUNCTION = {
    **{
        f"{name}(T)": getattr(math, name)(a)
        for name in FUNCTIONS
        if name not in ("atan2", "hypot", "pow") and hasattr(math, name)
    },
    "atan2(T, 1.7) + hypot(T, 1.7) + pow(1.7, T)": math.atan2(a, b) + math.hypot(a, b) + b**a,
    "ln(T) + abs(-T) + sign(-T) + step(T) + clip(T, 0, 1)": math.log(a) + 2 * a,
    "min(1, T, 2) * max(T, 0) + mod(-T, 1) + 7 % T": a * a + 0.7 + 7 % a,
    "where(0 < T <= 1, T^2, log(-T))": a**2,
    "-T^2 + 2^T^2 / 4 * pi - e": -(a**2) + 2**a**2 / 4 * math.pi - math.e,
}


@pytest.mark.parametrize("text", EVERY_FUNCTION)
def test_values_and_slopes(text):
    formula = Formula.of(text)
    assert formula.at(temperature=a) == pytest.approx(EVERY_FUNCTION[text])
    difference = (formula.at(temperature=a + 1e-6) - formula.at(temperature=a - 1e-6)) / 2e-6
    assert formula.slope(temperature=a) == pytest.approx(difference, rel=1e-6, abs=1e-8)


@pytest.mark.parametrize(
    "text, words",
    [
        ("2 * q", "unknown name 'q'"),
        ("sine(t)", "Did you mean 'sin"),
        ("open(t)", "unknown function 'open'"),
        ("t.real", "not arithmetic"),
        ("'a'", "cannot have"),
        ("2 t", "write every product"),
        ("1,5 * t", "decimals with a point"),
        ("t == 1", "compares only"),
        ("sin(t, t)", "takes 1"),
        ("1e999", "too large"),
        ("t" + " + t" * 300, "1000 characters"),
        ("-" * 200 + "t", "nests over 100"),
        ("(" * 400 + "t" + ")" * 400, "not a formula"),
        ("tan(" * 30 + "t" + ")" * 30, "2000 operations"),
        ("9^9^9^9 + t", "not finite at t = 0 s"),
        ("sqrt(t - 1) < 5", "not finite"),
    ],
    ids=lambda each: each[:16],
)
def test_refusals(text, words):
    with pytest.raises(InputError, match=words):
        Formula.of(text)(0.0)


TOKENS = [*"tT+-*/^%<>=(),. 0123456789ej_", "**", "if", "else", "not", "lambda", "True", "None", "()", *FUNCTIONS]


@settings(QUICK, max_examples=150)
@given(
    st.one_of(
        st.text(string.printable + "\0²é", max_size=30), st.lists(st.sampled_from(TOKENS), max_size=12).map("".join)
    )
)
def test_any_text_is_refused_or_has_a_finite_value(text):
    try:
        formula = Formula.of(text, ["t", "T"])
        values = formula.at(time=1.5, temperature=300.0), formula.slope(time=1.5, temperature=300.0)
    except InputError:
        return
    assert np.isfinite(values).all()


def grown(inner):
    unary = st.sampled_from(["sin", "cos", "tan", "abs", "exp", "tanh", "cosh", "atan", "floor", "sqrt", "log", "asin"])
    binary = st.sampled_from([f"({{}} {sign} {{}})" for sign in "+-*/%<"] + ["min({}, {})", "atan2({}, {})"])
    return st.one_of(
        st.builds("{}({})".format, unary, inner),
        st.builds(str.format, binary, inner, inner),
        st.builds("({})^{}".format, inner, st.sampled_from([2, 3, -2, 0.5])),
        st.builds("where({} < 1, {}, {})".format, inner, inner, inner),
    )


@QUICK
@given(st.recursive(st.sampled_from(["t", "t", "0.7", "2"]), grown, max_leaves=6), st.floats(-4, 4), st.floats(0.01, 5))
def test_bounds_hold_every_value(text, start, width):
    expression = parse(text, ["t"])
    values = np.atleast_1d(expression.evaluate({"t": np.linspace(start, start + width, 101)}))
    values = values[np.isfinite(values)]
    low, high = bounds(expression, {}, np.float64(start), np.float64(start + width))
    slack = 1e-9 * (1 + np.abs(values))
    assert not ((values < low - slack) | (values > high + slack)).any()


def test_a_square_wave_has_its_jumps_and_both_their_sides():
    wave = Formula.of("5 * (t % 0.3 < 0.1) + abs(t - 0.55)").traced(0.9, step=0.05)
    assert wave.jumps_between(0, 0.9).tolist() == [0.1, 0.3, 0.4, 0.6, 0.7]
    assert 0.55 in wave.corners_between(0, 0.9)
    assert (wave(0.3, "left"), wave(0.3)) == pytest.approx((0.25, 5.25))
    assert wave.integral(0, 0.9) == pytest.approx(1.5 + (0.55**2 + 0.35**2) / 2, rel=1e-9)


def test_a_pulse_a_millionth_of_the_run_is_found():
    pulse = Formula.of("1 + 1e6 * exp(-((t - 317.3) / 1e-3)^2)").traced(1000.0)
    assert pulse.integral(0, 1000) == pytest.approx(1000 + 1e3 * math.sqrt(math.pi), rel=1e-9)
    assert len(pulse.corners_between(0, 1000)) < 80


def test_a_smooth_formula_leaves_a_fine_fixed_step_alone():
    assert len(Formula.of("t * (100 - t) + 500 * sin(t / 5)").traced(100.0, step=0.3).corners_between(0, 100)) == 0


@pytest.mark.parametrize("text, words", [("1 / (t - 0.37)", "not finite at t = 0.37"), ("sin(1e7 * t)", "too quickly")])
def test_a_formula_that_cannot_be_followed_is_refused(text, words):
    with pytest.raises(InputError, match=words):
        Formula.of(text).traced(1.0)


def test_a_map_of_rings_reaches_the_round_rim_between_its_points():
    angles = np.linspace(0, 2 * np.pi, 12, endpoint=False)
    places = np.vstack([[0, 0], np.column_stack([np.cos(angles), np.sin(angles)])])
    plane = LoadTable(axes=("x", "y"), points=Points(places), values=places.T[:1])
    rim = np.column_stack([np.cos(angles + np.pi / 12), np.sin(angles + np.pi / 12), 0 * angles])
    assert plane.at(rim) == pytest.approx(rim[:, 0] * np.cos(np.pi / 12))  # the middle of each chord
    with pytest.raises(InputError, match="misses the face"):
        plane.at(1.2 * rim)


def test_a_repeating_history_is_its_cycles_in_a_row():
    saw = Repeating(History(np.array([0, 0.1]), np.array([0.0, 2.0])))
    assert saw.jumps_between(0, 0.35).tolist() == [0.1, 0.2, 0.3]
    assert saw.integral(0, 0.35) == pytest.approx(0.325)
    assert saw.until(0.3)(0.3, "left") == 2
