"""Lists and ranges of values are read as they are meant, or refused."""

from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tcc_fem.errors import InputError
from tcc_fem.io.variations import input_column, parse_variations


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1 MPa, 2MPa,500 kPa", ["1 MPa", "2MPa", "500 kPa"]),
        ("1, 2, 5 MPa", ["1 MPa", "2 MPa", "5 MPa"]),
        ("1000,5e3,0.5", [1000, 5000.0, 0.5]),
        ("1,5; 2,5 MPa", ["1,5 MPa", "2,5 MPa"]),
        ("-10..20 degC:4", ["-10 degC", "0 degC", "10 degC", "20 degC"]),
        ("0.1 MPa .. 10 MPa : 3 : log", ["0.1 MPa", "1 MPa", "10 MPa"]),
        ("0..2:3", [0, 1, 2]),
        ("cmy, yovanovich", ["cmy", "yovanovich"]),
        ("../a.msh, ../b.msh", ["../a.msh", "../b.msh"]),
        ('[{ gas = "air" }, [1, 2]]', [{"gas": "air"}, [1, 2]]),
    ],
)
def test_values(text, values):
    assert parse_variations([f"a.b = {text}"]) == {"a.b": values}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a", "write a key"),
        ("a= ", "write a key"),
        ("a=1,5 MPa, 2 MPa", "comma between digits"),
        ("a=1,000,2,000", "comma between digits"),
        ("a=1,5, 2,5", "comma between digits"),
        ("a=1 MPa, 2, 5", "only some"),
        ("a=1, , 2", "empty"),
        ("a=1..5 MPa", "number of values"),
        ("a=1..5:999999999", "number of values"),
        ("a=1 kPa..5 MPa:3", "one unit"),
        ("a=0..5:3:log", "zero"),
        ("a=[1 MPa]", "not valid TOML"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        parse_variations([text])


@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.lists(st.sampled_from([*'019.,;: -[]"={}e#', "..", "log", " MPa", "1e308", "nan"]), max_size=12))
def test_any_text_gives_a_list_or_a_message(parts):
    with suppress(InputError):
        (values,) = parse_variations(["a=" + "".join(parts)]).values()
        assert isinstance(values, list)


@pytest.mark.parametrize(
    ("values", "column"),
    [
        (["500 kPa", "2 MPa"], ("kPa", [500, 2000])),
        (["20 degC", "373.15 K"], ("degC", [20, 100])),
        ([1, 2.5], ("", [1, 2.5])),
        (["1 MPa", 5], ("", ["1 MPa", "5"])),
        (["6061-T6", True], ("", ["6061-T6", "true"])),
    ],
)
def test_a_column_of_inputs_has_one_unit(values, column):
    assert input_column(values) == column
