"""Some of the tests of this folder again, on two and three ranks."""

import pytest
from processes import assert_pass_on_ranks

CHOSEN = {
    2: "stacked or multigrid or bolt_is or travels or jumps or surface or dolfinx or bridge",
    3: "stacked or rods_between or beyond_the_edge",
}


@pytest.mark.parametrize("ranks", CHOSEN)
def test_on_several_ranks(ranks):
    files = "mechanics/test_contact.py mechanics/test_coupling.py mechanics/test_imported.py"
    assert_pass_on_ranks(ranks, files, CHOSEN[ranks])


@pytest.mark.parametrize(
    ("ranks", "chosen"),
    [(2, "plane or split or shrink"), (3, "two_cells or rods_between or fly")],
)
def test_the_plugin_on_several_ranks(ranks, chosen):
    assert_pass_on_ranks(ranks, "mechanics/test_plugin.py", chosen)
