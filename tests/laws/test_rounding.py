"""No table, root, threshold or fit depends on the last bits of a sum, which differ from one processor to the next."""

import sys
from contextlib import contextmanager
from dataclasses import asdict, replace

import numpy as np
import pytest
from joints import MODELS, sliding_joint, static_joint
from rig.columns import exact_readings, make_column

from tcc_fem import validation
from tcc_fem.errors import InputError, InternalError
from tcc_fem.laws import (
    LAYER_METHODS,
    NICKEL_200_LAYER,
    ConductanceTable,
    Contact,
    Joint,
    Material,
    Surface,
    fit_hardness_layer,
    fit_vickers,
    integrals,
    sizing,
)
from tcc_fem.laws.moments import along_lay, counted_summits
from tcc_fem.laws.topography import Topography
from tcc_fem.rig.diagnosis import diagnose
from tcc_fem.rig.fits import Measurement, branches, fit_branch
from tcc_fem.rig.reduction import reduce_readings

PRESSURES = np.geomspace(1e-3, 1e11, 57)
SEEDS = range(8)


def shaken(values, rng):
    """With each value off by up to four units in its last place."""
    return np.asarray(values, dtype=float) * (1 + np.finfo(float).eps * rng.integers(-4, 5, np.shape(values)))


class OtherNumPy:
    """NumPy as on another processor: these functions' arguments, which are often sums, and results are shaken."""

    def __init__(self, seed):
        self._rng = np.random.default_rng(seed)

    def __getattr__(self, name):
        function = getattr(np, name)
        if name not in ("exp", "log", "log1p", "sqrt", "cumsum", "trapezoid"):
            return function
        return lambda values: shaken(function(shaken(values, self._rng)), self._rng)


@contextmanager
def rounding(seed):
    """Rebuild every table of the laws, and evaluate them, with other rounding."""
    prefixes = ("tcc_fem.laws.", "tcc_fem.validation.", "tcc_fem.rig.fits")
    modules = [module for name, module in sys.modules.items() if name.startswith(prefixes) and hasattr(module, "np")]

    def forget_tables():
        for module in modules:
            for value in vars(module).values():
                if hasattr(value, "cache_clear") and module.__name__.endswith(("integrals", "boltzmann", "hardness")):
                    value.cache_clear()

    with pytest.MonkeyPatch.context() as patch:
        other = OtherNumPy(seed)
        for module in modules:
            patch.setattr(module, "np", other)
        forget_tables()
        try:
            yield
        finally:
            forget_tables()


def outputs(joint):
    found = vars(joint.evaluate(PRESSURES, 400.0, 350.0)) | vars(joint.micro_geometry(PRESSURES))
    if layer := joint.compliance():
        found["approach"] = layer.approach(PRESSURES[PRESSURES > 100])
    if joint.sliding:
        found["exceedance"] = joint.flash_exceedance(100.0, PRESSURES, 400.0, 350.0)
    return {name: values for name, values in found.items() if values is not None}


def every_law():
    joints = {model: static_joint(model, gap="air") for model in MODELS}
    joints |= {method: static_joint(hardness=replace(NICKEL_200_LAYER, method=method)) for method in LAYER_METHODS}
    joints |= {model: sliding_joint(model) for model in ("liu-barber", "liu-barber-linear")}
    for pressure in (1e-3, 10, 1e3, 1e7):
        joints[f"gas at {pressure}"] = static_joint(gap={"gas": "helium", "pressure": pressure, "model": "gaussian"})
    # P/H is just 0.09, where the table ends, at one of its pressures.
    joints["cones on the limit"] = static_joint("boltzmann-cone", hardness=1e8 / 0.09)
    return {(name, part): values for name, joint in joints.items() for part, values in outputs(joint).items()}


@pytest.mark.parametrize("seed", range(3))
def test_every_law_gives_the_same_under_other_rounding(seed):
    expected = every_law()
    with rounding(seed):
        found = every_law()
    assert any((found[key] != values).any() for key, values in expected.items())
    for key, values in expected.items():
        np.testing.assert_allclose(found[key], values, rtol=1e-6, equal_nan=False, err_msg=str(key))


def test_a_table_that_flattens_into_rounding_is_refused_on_every_processor():
    with pytest.raises(InternalError):
        integrals.Curve(integrals.log_tail(0, np.linspace(0, -8, 321)), np.arange(321.0))


def test_the_validation_gives_the_same_verdicts():
    def checks():
        return [check for compare in validation.COMPARISONS.values() for check in compare().checks]

    expected = checks()
    with rounding(0):
        found = checks()
    assert [check.computed for check in found] == pytest.approx([check.computed for check in expected], rel=1e-6)
    assert all(abs(check.difference) < check.tolerance * (1 - 1e-4) for check in found if check.passed is not None)


@pytest.mark.parametrize("seed", SEEDS)
class TestTies:
    """Round inputs that fall exactly on a threshold."""

    def test_equal_elastic_and_plastic_hardness(self, seed):
        modulus = float(shaken(2e10 * np.sqrt(2), np.random.default_rng(seed)))
        solid = Material(conductivity=1, youngs_modulus=modulus, poisson_ratio=0, hardness=1e9)
        joint = static_joint("gw-auto", surfaces=[Surface(1e-6, 0.1, 3e9), Surface(0, 0)], materials=solid)
        assert joint.law.name == "gw-plastic"

    def test_a_table_that_levels_off_at_the_wanted_conductance(self, seed):
        rng = np.random.default_rng(seed)
        joint = Joint(ConductanceTable(pressures=[1e5, 1e6], values=[1e3, 5e3]))
        pressure = sizing.pressure_for(5e3, lambda P: shaken(joint.evaluate(P, 300, 300).total, rng))
        assert pressure == pytest.approx(1e6, rel=1e-8)

    def test_loads_that_are_one_percent_apart(self, seed):
        loads = shaken([1e6, 1.01e6, 2e6, 1.98e6], np.random.default_rng(seed))
        assert branches(loads.tolist()) == ["loading"] * 4

    def test_indentations_of_one_size(self, seed):
        with pytest.raises(InputError, match="different diagonals"):
            fit_vickers(shaken([2e-5] * 4, np.random.default_rng(seed)), [3e9, 3.1e9, 2.9e9, 3e9])

    def test_a_lay_along_x(self, seed):
        heights = 1e-6 * np.sin(np.arange(64) / 5) + 1e-7 * np.cos((np.arange(65)[:, None] - 32) / 5)
        assert along_lay(Topography(shaken(heights, np.random.default_rng(seed)), 1e-6))[1] == pytest.approx(0)

    def test_flat_tops_are_no_summits(self, seed):
        heights = shaken(np.tile([1e-6, 2e-6, 2e-6], 20), np.random.default_rng(seed))
        assert counted_summits(Topography(heights, 1e-6), (1,)) == 0


@pytest.mark.parametrize("seed", range(3))
def test_a_fitted_layer_gives_the_same_hardness(seed):
    depths = np.geomspace(2e-7, 1e-4, 14)
    measured = NICKEL_200_LAYER(depths)
    layer = fit_hardness_layer(depths, shaken(measured, np.random.default_rng(seed)))
    everywhere = np.geomspace(1e-8, 1e-3, 50)
    assert layer(everywhere) == pytest.approx(NICKEL_200_LAYER(everywhere), rel=1e-5)


@pytest.mark.parametrize("truncation", [2.0, 3.9, 6.0, 12.0])
def test_the_rigs_fit_is_the_same(truncation):
    joint = static_joint()
    loads = np.geomspace(2e4, 5e6, 9)
    h = replace(joint, contact=Contact("cmy-truncated", truncation=truncation)).evaluate(loads, 300, 300).total
    h *= 1 + 0.002 * np.cos(np.arange(9) * 2)

    def fit(conductances):
        points = [Measurement(P, each, 25.0) for P, each in zip(loads, conductances, strict=True)]
        return asdict(fit_branch("loading", points, surfaces=joint.surfaces, materials=joint.materials))

    expected = fit(h)
    with rounding(1):
        found = fit(shaken(h, np.random.default_rng(1)))
    assert list(found.pop("laws")) == list(expected.pop("laws"))
    for key, value in expected.items():
        assert found[key] == (pytest.approx(value, rel=1e-4) if isinstance(value, float) else value), key


@pytest.mark.parametrize("seed", SEEDS)
def test_the_rigs_reduction_is_the_same_with_two_sensors_at_one_height(seed):
    def reduced(depths):
        column = make_column(depths)
        readings = exact_readings(column)
        readings[0] += 3.0
        usable, faults = diagnose(column, readings)
        return [fault.sensors for fault in faults], reduce_readings(column, usable).conductance

    depths = [0.006, 0.015, 0.015, 0.024]
    faults, conductance = reduced(depths)
    assert reduced(shaken(depths, np.random.default_rng(seed)).tolist()) == (faults, pytest.approx(conductance))
