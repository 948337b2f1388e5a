"""Liu and Barber's sliding contact, against an independent quadrature of their equations."""

import math

import numpy as np
import pytest
from joints import FACES, RUBBING_SOLIDS, SUMMITS, sliding_joint

from tcc_fem import InputError
from tcc_fem.laws import FrictionTable, Joint, Surface

PRESSURES = np.array([1e5, 1e6, 1e7])
CONDUCTANCES = np.array([33.894, 298.81, 2518.6])


def test_reference_values():
    joint = sliding_joint()
    state = joint.evaluate(PRESSURES, 300, 300)
    assert joint.sliding.rubbing(joint.pair).separation(PRESSURES) == pytest.approx([1.8320, 1.3307, 0.71883], rel=2e-3)
    assert state.sliding == pytest.approx(CONDUCTANCES, rel=2e-3)
    assert state.total == pytest.approx(state.sliding)
    assert state.flash_temperature_rise == pytest.approx([460.3, 533.0, 655.9], rel=2e-3)
    assert state.partition == pytest.approx(0.62606, rel=1e-5)
    assert state.frictional_flux == pytest.approx(0.3 * PRESSURES * 2)


def test_the_linear_law_needs_no_summit_densities():
    faces = [Surface(summit_radius=face.summit_radius, roughness=face.summit_deviation) for face in SUMMITS]
    sliding = {"model": "liu-barber-linear", "speed": 2, "friction": 0.3}
    for surfaces in (SUMMITS, faces):
        state = Joint(surfaces=surfaces, materials=RUBBING_SOLIDS, sliding=sliding).evaluate(PRESSURES, 300, 300)
        assert state.sliding == pytest.approx([45.851, 458.51, 4585.1], rel=2e-3)
    with pytest.raises(InputError, match=r"summit_de.*side 1"):
        Joint(surfaces=faces, materials=RUBBING_SOLIDS, sliding=sliding | {"model": "liu-barber"})


@pytest.mark.parametrize("separation, coefficient", [(3, 4.04), (2, 3.28), (1, 2.54)])
def test_the_linear_coefficient_falls_as_the_faces_close(separation, coefficient):
    exact, linear = sliding_joint(), sliding_joint("liu-barber-linear")
    pressures = np.geomspace(1e8, 1e-2, 2000)
    P = np.interp(separation, exact.sliding.rubbing(exact.pair).separation(pressures), pressures)
    ratio = exact.evaluate(P, 300, 300).sliding / linear.evaluate(P, 300, 300).sliding
    assert 4.26 * ratio == pytest.approx(coefficient, rel=2e-3)


def test_conductance_goes_as_the_root_of_the_speed_in_either_direction():
    state = sliding_joint().evaluate(1e6, 300, 300, speed=[0, 8, -8])
    assert state.sliding == pytest.approx([0, 2 * 298.81, 2 * 298.81], rel=2e-3)
    assert state.frictional_flux == pytest.approx([0, 2.4e6, 2.4e6])


def test_the_kinematic_correction():
    state = sliding_joint(kinematic_correction=True).evaluate(PRESSURES, 300, 300)
    assert state.sliding == pytest.approx(3**0.25 * CONDUCTANCES, rel=2e-3)


def test_the_exceedance_integrates_to_the_mean_flash():
    """The paper rounds the factors of Eqs. 17 and 39 to two figures."""
    rises = np.linspace(0, 6000, 3001)
    shares = sliding_joint().flash_exceedance(rises, 1e6, 300, 300)
    assert shares[0] == 1
    assert (np.diff(shares) <= 0).all()
    assert np.trapezoid(shares, rises) == pytest.approx(533.0, rel=0.01)


def test_the_blend_to_rest():
    state = sliding_joint(conductance=400.0).evaluate(1e6, 300, 300, speed=[0, 2, 2e8])
    moving = 298.81**2 / (400**2 + 298.81**2)
    assert state.solid[:2] == pytest.approx([400, math.hypot(400, 298.81)], rel=1e-4)
    assert state.partition == pytest.approx([50 / 66, (1 - moving) * 50 / 66 + moving * 0.62606, 0.62606], rel=1e-4)


def test_summits_follow_from_the_moments():
    """Eqs. 19 to 21."""
    m2 = math.pi / 2 * 0.096**2
    expected = {
        "summit_density": 0.004e12 / m2 / (6 * math.pi * math.sqrt(3)),
        "summit_radius": 3 / 8 * math.sqrt(math.pi / 0.004e12),
        "summit_deviation": math.sqrt(1.2e-6**2 - 0.8968 * m2**2 / 0.004e12),
    }
    joint = Joint(surfaces=FACES, materials=RUBBING_SOLIDS, sliding={"speed": 2, "friction": 0.3})
    assert {key: joint.pair.summit_value(0, key) for key in expected} == pytest.approx(expected)
    assert joint.law is None


def test_the_users_own_conductance_partition_and_friction():
    friction = FrictionTable([[0.4, 0.2], [0.2, 0.1]], temperatures=[300, 500], speeds=[1, 3])
    joint = Joint(3000, sliding={"friction": friction, "partition": 0.8}, radiation=1)
    state = joint.evaluate([1e6, 0], 450, 350, speed=2)
    assert state.frictional_flux == pytest.approx([0.225 * 2e6, 0])
    assert state.partition == pytest.approx(0.8)
    assert state.total - state.radiation == pytest.approx([3000, 0])
    assert state.radiation.min() > 0


def test_coming_to_rest_with_no_static_law_is_warned_of():
    masks = sliding_joint().range_violations(1e6, 300, 300, speed=[0, 1])
    assert [mask.tolist() for text, mask in masks.items() if "at rest" in text] == [[True, False]]


@pytest.mark.parametrize(
    "options, key",
    [({"partition": 1.2}, "partition"), ({"friction": -0.1}, "friction"), ({"model": "liu"}, "liu-barber")],
)
def test_bad_sliding_is_refused_by_name(options, key):
    with pytest.raises(InputError, match=key):
        sliding_joint(**options)
