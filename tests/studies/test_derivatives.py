"""The derivatives of every result by every input, against closed forms and against whole solves.

`tests/test_on_ranks.py` runs this file on several ranks too.
"""

import tomllib

import numpy as np
import pytest
from slabs import CASE, flux, write_case

from tcc_fem import Case, InputError, solve
from tcc_fem.solver.studies.parametric import ParametricModel

H = "interfaces.joint.conductance"
K = "materials.steel.conductivity"
ROUGH = [{"roughness": "1 um", "slope": 0.1}, {"roughness": "2 um", "slope": 0.15}]
LAW = {H: None, "interfaces.joint.pressure": "1 MPa", "interfaces.joint.surfaces": ROUGH}
LAW |= {"materials.steel.hardness": "3 GPa"}
COOLED = {
    "radiation": {"emissivity": 0.7, "ambient": "250 K"},
    "convection": {"coefficient": {"formula": "100 * abs(T - 200)^0.25"}, "ambient": "280 K"},
}
CASES = {
    "curves": {
        K: {"polynomial": [20, 0.05], "origin": "300 K"},
        H: {"table": [["200 K", 1000], ["500 K", 4000]]},
        "boundaries.edge": COOLED,
        "boundaries.hot.temperature": {"formula": "400 + 2000 * y"},
        "bodies.left.heat_source": {"formula": "1e6 * (1 + T / 300)"},
    },
    "law": LAW
    | {
        "interfaces.joint.gap": {"gas": "air", "pressure": "0.5 bar"},
        "interfaces.joint.radiation.emissivity": [0.8, 0.6],
        "interfaces.joint.heat_source": 2e4,
        "bodies.right.material": "Nickel 200",
        "boundaries.edge": COOLED,
        "mesh.degree": 2,
    },
    "sliding": LAW
    | {
        "interfaces.joint.sliding": {"friction": {"table": [["200 K", 0.4], ["600 K", 0.2]]}, "speed": 0.5},
        "interfaces.joint.sliding.partition": 0.3,
        "interfaces.joint.sliding.model": "none",
        "bodies.left.velocity": [0, 2e-4],
        "boundaries.edge.temperature": "320 K",
    },
    "layers": {
        H: None,
        "interfaces.joint.layers": [
            {"thickness": "0.5 mm", "conductivity": {"table": [["200 K", 2], ["500 K", 4]]}, "resistance": 1e-4},
            {"thickness": "0.2 mm", "material": "SS304"},
        ],
        "boundaries.hot": {"power": 400},
        "boundaries.edge": COOLED,
    },
    "stiff": {H: 1e9, K: [20, 50], "boundaries.edge.heat_flux": 3e4, "solver.method": "iterative"},
    "enclosure": {
        "enclosures.around": {"emissivity": {"left": 0.9, "right": 0.5}, "ambient": "600 K", "rays": 64},
        "bodies.right.power": 100,
    },
    "patterns": {
        "bodies": {"*": {"material": "steel", "power": 50}},
        "interfaces.joint.between": ["*", "*"],
        "boundaries.edge.heat_flux": 3e4,
    },
}
COMPUTED = LAW | {
    "interfaces.joint.pressure": "computed",
    "materials.steel.youngs_modulus": "200 GPa",
    "materials.steel.poisson_ratio": 0.0,
    "materials.steel.expansion": 1e-5,
    "mechanics": {"reference_temperature": "300 K", "plane": "stress"},
    "boundaries.cold.displacement": {"x": 0, "y": 0},
}


@pytest.fixture(scope="module")
def slabs(tmp_path_factory):
    folder = write_case(tmp_path_factory.mktemp("slabs")).parent
    return lambda overrides: Case.from_dict(tomllib.loads(CASE), folder, overrides=overrides)


def test_derivatives_of_resistances_in_series(slabs):
    point = ParametricModel(slabs({})).solve()
    keys = [H, K, "boundaries.hot.temperature", "boundaries.cold.temperature"]
    heat, probe = point.derivatives(["boundaries.hot.heat_flow", "probes.tc"], keys)
    q = flux()  # 100 K / (L/k + 1/h), and the probe reads 300 K + q × 0.01 m / k
    by = np.array([q**2 / 100 / 2000**2, q**2 / 100 * 0.04 / 20**2, q / 100, -q / 100])
    assert heat == pytest.approx(0.01 * by, rel=1e-7)
    assert probe == pytest.approx(0.01 / 20 * by + [0, -0.01 * q / 20**2, 0, 1], rel=1e-7)


@pytest.mark.parametrize("name", CASES)
def test_the_adjoint_of_every_result_agrees_with_whole_solves(slabs, name):
    model = ParametricModel(slabs(CASES[name]))
    errors = dict.fromkeys(model.law_errors, 0.5)
    point = model.solve(errors)
    heats = [key for key, each in point.results.items() if each.unit in ("K", "W/m")]
    assert all(map(point.has_adjoint, heats))
    of = [key for key in point.results if point.has_adjoint(key)]
    inputs = [*model.inputs.values(), *model.law_errors.values()]
    found = point.derivatives(of, [each.key for each in inputs]) * [each.size for each in inputs]
    for each, own in zip(inputs, found.T, strict=True):
        values = [errors | {each.key: point.value_of(each) + way * 5e-4 * each.size} for way in (1, -1)]
        ahead, behind = (model.solve(given).values(of) for given in values)
        expected = (ahead - behind) / 1e-3
        rounding = [100 * point.results[key].noise for key in of]
        is_off = np.abs(own - expected) > 1e-5 * np.abs(expected) + np.multiply(rounding, 1e-2)
        assert not is_off.any(), (each.key, [(of[i], own[i], expected[i]) for i in np.flatnonzero(is_off)])


def test_the_map_of_a_joint_adds_up_to_the_derivative_by_its_conductance(slabs):
    point = ParametricModel(slabs(CASES["curves"])).solve()
    for key in ("probes.tc", "interfaces.joint.heat_into_1", "interfaces.joint.heat_into_2"):
        whole = point.model.comm.allreduce(point.adjoint.by_conductance(key, "joint").sum())
        assert whole == pytest.approx(point.derivatives([key], [H])[0, 0], rel=1e-7)


def test_a_pressure_that_expansion_makes(slabs):
    """Between walls, P = Eα(mean T − T₀) − 2δ(P)E/L. Here whole solves with a wider step are the peer."""
    case = slabs(COMPUTED | {"boundaries.hot.displacement": {"x": 0}})
    point = ParametricModel(case).solve()
    of = ["probes.tc", "interfaces.joint.mean_jump", "interfaces.joint.mean_pressure"]
    for key in ("materials.steel.expansion", "interfaces.joint.surfaces[1].roughness"):
        value = point.model.input(key).value
        ahead, behind = (point.model.solve({key: value * factor}).values(of) for factor in (1.01, 0.99))
        assert point.derivatives(of, [key])[:, 0] == pytest.approx((ahead - behind) / (0.02 * value), rel=1e-3)


def test_a_pressure_that_a_load_makes_has_the_derivatives_of_a_given_one(slabs):
    load = "boundaries.hot.normal_pressure"
    computed = ParametricModel(slabs(COMPUTED | {load: "1 MPa", "materials.steel.expansion": 0})).solve()
    given = ParametricModel(slabs(LAW)).solve()
    found = computed.derivatives(["probes.tc"], [load, K])
    assert found == pytest.approx(given.derivatives(["probes.tc"], ["interfaces.joint.pressure", K]), rel=1e-5)


TUBE = """
SetFactory("OpenCASCADE");
Disk(1) = {0, 0, 0, 1};
Disk(2) = {0, 0, 0, 0.5};
BooleanDifference(3) = { Surface{1}; Delete; }{ Surface{2}; Delete; };
Physical Surface("tube") = {3};
"""


@pytest.mark.parametrize(("peclet", "method"), [(1e5, "auto"), (10, "auto"), (1e3, "iterative"), (1e5, "iterative")])
def test_derivatives_of_a_turning_body_on_a_free_mesh(tmp_path, peclet, method):
    (tmp_path / "tube.geo").write_text(TUBE)
    specific_heat = {"polynomial": [500, 0.5], "origin": "300 K"}
    tables = {
        "mesh": {"file": "tube.geo", "size": 0.1},
        "materials": {"steel": {"conductivity": 50, "density": 8000, "specific_heat": specific_heat}},
        "bodies": {"tube": {"material": "steel", "rotation": {"speed": peclet * 50 / 4e6}}},
        "boundaries": {
            "bore": {"select": {"radius": 0.5}, "convection": {"coefficient": 100, "ambient": "300 K"}},
            "rim": {"select": {"radius": 1}, "heat_flux": {"formula": "5000 * (1 + x)"}},
        },
        "probes": {"tc": {"body": "tube", "at": [0, 0.95]}},
        "solver": {"method": method},
    }
    model = ParametricModel(Case.from_dict(tables, tmp_path))
    point = model.solve()
    of = ["probes.tc", "bodies.tube.max_temperature"]
    assert all(map(point.has_adjoint, of))
    for each in model.select(["materials.steel", "bodies.tube.rotation.speed", "boundaries.rim"]):
        ahead, behind = (model.solve({each.key: each.value * factor}).values(of) for factor in (1.003, 0.997))
        found = point.derivatives(of, [each.key])[:, 0] * each.value
        assert found == pytest.approx((ahead - behind) / 6e-3, rel=1e-3, abs=1e-4), each.key


@pytest.mark.parametrize("pressure", ["given", "computed"])
def test_derivatives_with_wear(slabs, pressure):
    """A given pressure wears K P V t. Squeezed by δ, a column of stiffness s wears δ (1 − exp(−K V s t))."""
    wear = "interfaces.joint.sliding.wear[1]"
    given = {"interfaces.joint.sliding": {"friction": 0.1, "speed": 2, "wear": [0, 1e-13]}}
    given |= {"interfaces.joint.pressure": "1 MPa", "time": {"end": 1, "step": 0.1}}
    expected = 1e-13 * 1e6 * 2
    if pressure == "computed":  # s = E/L = 5e12 Pa/m, so that K V s t = 1
        given |= {key: value for key, value in COMPUTED.items() if key not in LAW}
        given |= {"interfaces.joint.pressure": "computed", "materials.steel.expansion": 0}
        given |= {"boundaries.hot.displacement": {"x": -1e-6}}
        expected = 1e-6 / np.e
    point = ParametricModel(slabs(given)).solve()
    by = [wear, "interfaces.joint.sliding.speed"]
    found = point.derivatives(["interfaces.joint.max_wear_2", "interfaces.joint.max_temperature_2"], by)
    assert found[0] * [1e-13, 2] == pytest.approx([expected] * 2, rel=3e-3)
    ahead, behind = (point.model.solve({wear: 1e-13 * factor}) for factor in (1.03, 0.97))
    change = np.subtract(*(each.values(["interfaces.joint.max_temperature_2"]) for each in (ahead, behind)))
    assert found[1, 0] * 1e-13 == pytest.approx(change[0] / 0.06, rel=1e-3, abs=1e-7)


LUMPED = {K: 1e7, "boundaries": {"cold": {"temperature": "300 K"}}, H: 8000, "materials.steel.density": 800}
LUMPED |= {"probes.tc.body": "right", "probes.tc.at": ["30 mm", "5 mm"]}  # τ = ρcL/h = 1 s


def test_a_lump_that_cools_through_its_joint(slabs):
    case = slabs(LUMPED | {"bodies.right.initial_temperature": "400 K", "time": {"end": 2, "tolerance": 1e-4}})
    times = np.array([0.5, 1.0, 2.0])
    point = ParametricModel(case).solve(stops=times)
    found = point.derivatives(["probes.tc"], [H, "bodies.right.initial_temperature"], times)[0]
    assert found[:, 0] == pytest.approx(-100 * times * np.exp(-times) / 8000, rel=5e-4)
    assert found[:, 1] == pytest.approx(np.exp(-times), rel=5e-4)


@pytest.mark.parametrize("rows", [3, 700])
def test_chosen_steps_are_taken_again(slabs, rows):
    """With c and the power both twice as great, and k and h too, nothing changes: the derivatives add up to zero."""
    times = np.linspace(0, 40, rows)
    power = {"table": np.column_stack([times, 500 + 400 * np.sin(times)]).tolist()}
    model = ParametricModel(slabs({"bodies.left.power": power, "time": {"end": 40, "tolerance": 0.03}}))
    point = model.solve()
    again = model.solve({H: 200}, like=point)
    assert np.array_equal(again.result.history["time [s]"], point.result.history["time [s]"])
    assert model.solve(like=point).values(["probes.tc"]) == pytest.approx(point.values(["probes.tc"]), rel=1e-10)
    inputs = model.select([H, K, "materials.steel.specific_heat", "bodies.left.power"])
    parts = point.derivatives(["probes.tc"], [each.key for each in inputs])[0] * [each.value for each in inputs]
    assert abs(parts.sum()) < 1e-5 * np.abs(parts).max()


def test_a_cycle_that_repeats(slabs):
    """The mean rise over a cycle is the mean power over hA, so by linearity the power's scale gives the whole rise."""
    power = {"table": [[0, 800], [1, 800], [1, 0], [2, 0]], "repeat": True}
    point = ParametricModel(slabs(LUMPED | {"bodies.right.power": power, "time": {"period": 2, "step": 0.05}})).solve()
    by_power, by_h = point.derivatives(["probes.tc"], ["bodies.right.power", H])[0]

    def rise(h):  # at the end of the pause
        return 800 / (0.01 * h) / (1 + np.exp(h / 8000))

    assert by_power == pytest.approx(rise(8000), rel=1e-3)
    assert by_h == pytest.approx((rise(8001) - rise(7999)) / 2, rel=1e-3)


def test_a_probe_on_a_face_is_moved_inwards_only(slabs):
    point = ParametricModel(slabs({"probes.tc.at": ["20 mm", "5 mm"]})).solve()
    assert point.derivatives(["probes.tc"], ["probes.tc.at[0]"])[0, 0] == pytest.approx(flux() / 20)


@pytest.mark.parametrize("name", ["curves", "law", "layers"])
def test_every_input_is_a_key_that_can_be_set(slabs, name):
    model = ParametricModel(slabs(CASES[name]))
    values = {key: each.value + 0.01 * each.size for key, each in model.inputs.items()}
    written = solve(model.case, model.overrides(values)).summary["probes"]["tc"]
    assert written == pytest.approx(model.solve(values).values(["probes.tc"])[0], rel=1e-9)
    assert abs(written - model.solve().values(["probes.tc"])[0]) > 0.01


@pytest.mark.parametrize(
    ("key", "words"),
    [(H + "e", "Did you mean"), ("mesh.size", "sets the mesh"), ("interfaces.joint.source_partition", "default")],
)
def test_what_is_no_input_is_refused(slabs, key, words):
    with pytest.raises(InputError, match=words):
        ParametricModel(slabs({})).select([key])
