"""Shields that are drawn as tubes."""

import math

import pytest
from rig.rigs import AMBIENT, DIAMETER, LENGTH, make_rig

from tcc_fem.errors import InputError
from tcc_fem.laws import STEFAN_BOLTZMANN
from tcc_fem.rig import run_rig

DRAWN = {"surroundings.emissivity": 0.6, "surroundings.shield_diameters": ["20.1 mm"]}


def test_a_long_shield_passes_the_heat_of_concentric_cylinders():
    """The column is at 500 K throughout. Its gap is so narrow that little escapes at the ends."""
    hot = {"coolant.temperature": "500 K", "materials.metal.conductivity": 2000, "schedule[0].power": 1}
    (point,) = run_rig(make_rig(DRAWN | hot | {"surroundings.shield_emissivity": 0.3})).summary["points"]
    resistance = 1 / 0.6 + 20 / 20.1 * (1 / 0.3 - 1) + 20 / 21.1 / 0.3
    expected = math.pi * DIAMETER * 3 * LENGTH * STEFAN_BOLTZMANN * (500**4 - AMBIENT**4) / resistance
    assert point["side_loss"] == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize(
    "overrides, message",
    [
        ({"surroundings.shield_diameters": ["19 mm"]}, "does not clear"),
        ({"surroundings.shields": 1}, "surroundings.shields: it does not go with"),
        ({"surroundings.emissivity": None}, "need the emissivity"),
        ({"mesh.geometry": "3d"}, "only in the section"),
    ],
)
def test_refusals(overrides, message):
    with pytest.raises(InputError, match=message):
        run_rig(make_rig({key: value for key, value in (DRAWN | overrides).items() if value is not None}))
