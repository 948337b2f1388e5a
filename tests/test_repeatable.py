"""A property test must not pass or fail by the order in which the tests run."""

import importlib

from hypothesis import given, settings
from hypothesis import strategies as st


def examples():
    drawn = []

    @settings(max_examples=200)
    @given(st.floats(1, 2))
    def draw(value):
        drawn.append(value)

    draw()
    return drawn


def test_examples_do_not_depend_on_the_modules_that_are_loaded(tmp_path_factory, monkeypatch):
    before = examples()
    folder = tmp_path_factory.mktemp("source")
    (folder / "many_constants.py").write_text(f"VALUES = {[1 + number / 997 for number in range(1, 900)]}")
    monkeypatch.syspath_prepend(folder)
    importlib.import_module("many_constants")
    assert examples() == before
