"""Heat paths in series and parallel, and a joint that is prepared once for many temperatures."""

import functools
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from joints import MODELS, sliding_joint, static_joint

from tcc_fem.interface.expressions import joint_expressions
from tcc_fem.laws import STEFAN_BOLTZMANN, ConductanceTable, FrictionTable, Joint, Radiation, Table, law, register_law
from tcc_fem.laws.models.registry import LAWS
from tcc_fem.laws.paths.layers import Seat
from tcc_fem.laws.paths.path import Faces, Parallel, Path, description
from tcc_fem.laws.paths.radiation import RadiationPath
from tcc_fem.laws.paths.series import Series
from tcc_fem.laws.review import LawWarning
from tcc_fem.laws.state import array_load

JOINTS = {
    "number": Joint(5000),
    "table of P": Joint(ConductanceTable([1e4, 1e7], values=[10, 9e3])),
    "table of T": Joint(ConductanceTable(temperatures=[300, 600], values=[10, 20])),
    "function": Joint(lambda P, T1, T2: P * T1 / T2),
    "constant k": static_joint(),
    "varying k": static_joint(materials="SS304"),
    "gas": static_joint(gap="air"),
    "fixed gas": static_joint(gap={"conductivity": 0.03, "jump_distance": 1e-7}),
    "grease": static_joint(gap={"conductivity": Table([300, 500], [0.2, 0.1])}),
    "radiation": static_joint(radiation=0.5),
    "sliding": sliding_joint(),
    "friction of T": sliding_joint(friction=FrictionTable([0.5, 0.2], [300, 700])),
    "blend": static_joint(materials="SS304", sliding={"friction": 0.3, "speed": 1}),
}


class Slab(Path):
    """A path from outside the package, with a constant conductance."""

    depends_on_temperature = False

    def __init__(self, name, h):
        self.name = name
        self.h = h

    def at(self, load):
        return lambda faces: self.h

    def warnings(self, points):
        return {f"{self.name} is too hot": LawWarning(points.T1 > 350, self.name)}

    def describe(self):
        return [description(self.name, "slab", "h = k/t", "Fourier's law")]


def joint_of(paths):
    return type("Own", (Joint,), {"paths": paths})()


@settings(max_examples=40, derandomize=True, deadline=None, database=None)
def series_of(*paths):
    return Series([Seat(path.name, path, path.warnings) for path in paths])


@given(st.lists(st.just(0.0) | st.floats(1e-6, 1e12), min_size=1, max_size=4))
def test_resistances_add_in_series_and_conductances_in_parallel(values):
    slabs = [Slab(f"slab{i}", h) for i, h in enumerate(values)]
    stack = joint_of(series_of(*slabs)).evaluate(None, 300, 300)
    bundle = joint_of(Parallel("total", *slabs)).evaluate(None, 300, 300)
    in_series = 1 / sum(1 / h for h in values) if all(values) else 0
    assert stack.total == pytest.approx(in_series, rel=1e-12, abs=0)
    assert bundle.total == pytest.approx(sum(values), rel=1e-12, abs=0)


def test_a_new_path_is_evaluated_described_and_warned_of_in_both_algebras():
    joint = joint_of(Parallel("total", Slab("pad", 10.0), RadiationPath(Radiation(1.0))))
    radiated = STEFAN_BOLTZMANN * (400**4 - 300**4) / 100
    for state in (joint.evaluate(None, 400, 300), joint_expressions(joint, None, 400, 300)):
        assert float(state.pad) == 10
        assert evaluated(state.total) == pytest.approx(10 + radiated)
    assert joint.depends_on_temperature
    assert [entry["part"] for entry in joint.describe()] == ["pad", "radiation"]
    assert joint.range_violations(None, [400, 300], 300)["pad is too hot"].tolist() == [True, False]


def evaluated(value):
    return float(value if isinstance(value, np.ndarray) else value(()))


@pytest.mark.parametrize("name", JOINTS)
def test_a_path_that_is_found_only_once_does_not_change_with_temperature(name):
    load = array_load(np.array(1e6), np.array(1.0), 0.0, None, None)
    for path in JOINTS[name].paths.walk():
        cold = Faces(310.0, 320.0)
        hot = Faces(480.0, 450.0)
        for faces in (cold, hot):
            faces.results[path.name] = path.at(load)(faces)
        changes = any(cold.results[key] != pytest.approx(hot.results[key]) for key in cold.results)
        assert changes == any(part.depends_on_temperature for part in path.walk()), path.name


@pytest.mark.parametrize("name", JOINTS)
def test_a_loaded_joint_shares_no_array_with_its_caller(name):
    joint = JOINTS[name]
    pressure = np.array([0.0, 1e5, 1e6])
    clearance = np.array([1e-5, 0.0, 0.0])
    T = np.array([[350.0], [450.0]])
    expected = joint.evaluate(pressure, T, 320.0, clearance=clearance)
    loaded = joint.at(pressure, clearance=clearance)
    for array in (pressure, clearance, *vars(loaded.evaluate(500.0, 400.0)).values()):
        array[...] = 7
    for key, values in vars(loaded.evaluate(T, 320.0)).items():
        assert values.shape == (2, 3)
        np.testing.assert_allclose(values, getattr(expected, key), rtol=1e-13)


def test_the_law_of_pressure_is_not_called_again_for_new_temperatures(monkeypatch):
    loaded = static_joint(materials="SS304", gap="air").at([1e5, 1e6])
    monkeypatch.delitem(LAWS, "cmy")
    assert (loaded.evaluate(500, 500).contact > loaded.evaluate(300, 300).contact).all()  # as k of SS304 rises


@pytest.mark.parametrize("model", [model for model in MODELS if model != "gw-auto"])
def test_each_built_in_law_is_proportional_to_the_conductivity(model):
    pair = static_joint(model).pair
    pressure = np.geomspace(1, 1e10, 6)
    function = law(model).function
    assert law(model).is_built_in
    np.testing.assert_allclose(function(pressure, 50.0, pair), 50 * function(pressure, 1.0, pair), rtol=1e-12)


def test_a_users_law_need_not_be(monkeypatch):
    monkeypatch.setitem(LAWS, "root", None)  # so that it is removed afterwards

    @register_law("root", replace=True)
    @functools.wraps(law("cmy").function)
    def root(pressure, conductivity, pair):
        return pressure * np.sqrt(conductivity)

    joint = static_joint("root", materials={"conductivity": Table([300, 400], [4, 9])})
    assert joint.at(10.0).evaluate([300, 400], [300, 400]).total == pytest.approx([20, 30])


def test_a_joint_that_has_been_used_can_be_pickled():
    joint = static_joint("cmy-truncated", gap="air")
    total = joint.evaluate(1e6, 300, 300).total
    assert pickle.loads(pickle.dumps(joint)).evaluate(1e6, 300, 300).total == pytest.approx(total)
