"""Curved gaps against the closed forms for concentric cylinders and spheres."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate

from tcc_fem import InputError
from tcc_fem.laws import Joint, gas

SIGMA = 5.670374419e-8
FACES = [{"roughness": 1e-6, "slope": 0.1}, {"roughness": 2e-6, "slope": 0.1}]
RADII = [(0.010, 0.013), (0.013, 0.010), (0.001, 0.1)]


def area(radius, power):
    """Of a cylinder one metre long (power 1) or of a sphere (power 2)."""
    return 2 * power * math.pi * radius**power


def shell_resistance(r1, r2, power):
    """Times k, from Fourier's law."""
    return abs(math.log(r2 / r1)) / (2 * math.pi) if power == 1 else abs(1 / r1 - 1 / r2) / (4 * math.pi)


def heat_per_kelvin(joint, r1, r2, power):
    stretch = (r2 / r1, (r2 / r1) ** (power - 1))
    return joint.evaluate(None, 400.0, 300.0, clearance=abs(r2 - r1), stretch=stretch).total * area(r1, power)


@pytest.mark.parametrize("power", [1, 2])
@pytest.mark.parametrize("r1, r2", RADII)
class TestClosedForms:
    def test_grease(self, r1, r2, power):
        heat = heat_per_kelvin(Joint(gap={"conductivity": 0.7}), r1, r2, power)
        assert heat == pytest.approx(0.7 / shell_resistance(r1, r2, power), rel=1e-12)

    def test_rarefied_gas_jumps_on_each_wall(self, r1, r2, power):
        air = gas("air")
        length = air.jump_factor(350.0) * air.mean_free_path(350.0, 5.0)
        jumps = length * ((2 - 0.9) / 0.9 / area(r1, power) + (2 - 0.3) / 0.3 / area(r2, power))
        joint = Joint(gap={"gas": "air", "pressure": 5.0, "accommodation": [0.9, 0.3]})
        expected = air.conductivity(350.0, 5.0) / (shell_resistance(r1, r2, power) + jumps)
        assert heat_per_kelvin(joint, r1, r2, power) == pytest.approx(expected, rel=1e-12)

    def test_radiation_follows_christiansen(self, r1, r2, power):
        (inner, e_inner), (outer, e_outer) = sorted([(area(r1, power), 0.8), (area(r2, power), 0.1)])
        expected = SIGMA * inner * (400**4 - 300**4) / (1 / e_inner + inner / outer * (1 / e_outer - 1)) / 100
        assert heat_per_kelvin(Joint(radiation=[0.8, 0.1]), r1, r2, power) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("a", [0.2, 1 - 1e-9, 1.0, 1 + 1e-13, 3.0])
@pytest.mark.parametrize("apart", [0, 1e-15, -1e-11, 1e-7, -1e-3, -0.6, 2])
def test_any_shell_agrees_with_quadrature(a, apart):
    b = a * (1 + apart)
    integral = integrate.quad(lambda t: 1 / ((1 + (a - 1) * t) * (1 + (b - 1) * t)), 0, 1, epsabs=0, epsrel=1e-13)[0]
    state = Joint(gap={"conductivity": 1.0}).evaluate(None, 300.0, 300.0, clearance=1.0, stretch=(a, b))
    assert state.gap == pytest.approx(1 / integral, rel=1e-12)


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.floats(0.1, 10), st.floats(0.1, 10), st.sampled_from(["simple", "gaussian"]), st.floats(0, 5))
def test_swapping_the_sides_keeps_the_heat(a, b, model, log_pressure):
    def total(order, stretch):
        gap = {"gas": "helium", "pressure": 10**log_pressure, "accommodation": [0.2, 0.6][::order], "model": model}
        joint = Joint(surfaces=FACES[::order], gap=gap, radiation=[0.9, 0.2][::order])
        return joint.evaluate(None, *[500.0, 300.0][::order], clearance=1e-5, stretch=stretch).total

    assert total(1, (a, b)) == pytest.approx(total(-1, (1 / a, 1 / b)) * a * b, rel=1e-10)


def test_only_the_gap_and_radiation_change():
    sliding = {"friction": 0.3, "speed": 1.0, "model": "none"}
    joint = Joint(contact="cmy", surfaces=FACES, materials="SS304", gap="air", radiation=0.5, sliding=sliding)
    stretch = (np.array([1.0, 2.0]), 1.0)
    flat = joint.evaluate(1e6, 400.0, 300.0)
    curved = joint.evaluate(1e6, 400.0, 300.0, stretch=stretch)
    for name, value in vars(flat).items():
        assert getattr(curved, name)[0] == pytest.approx(value, rel=1e-14)
        assert (getattr(curved, name)[1] > value * 1.01) == (name in ("gap", "radiation", "total"))
    assert {mask.shape for mask in joint.range_violations(1e6, 400.0, 300.0, stretch=stretch).values()} == {(2,)}


@pytest.mark.parametrize("stretch", [1.2, (1, 1, 1), (0, 1), (1, -1), (math.nan, 1)])
def test_a_bad_stretch_is_refused(stretch):
    with pytest.raises(InputError, match="stretch"):
        Joint(radiation=0.5).evaluate(None, 400.0, 300.0, stretch=stretch)
