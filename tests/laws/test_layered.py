"""Layers, coatings and the forms of a given conductance, in the laws.

The reference values come from an independent script, for σ = 1.5 µm, m = 0.12, k = 16 on 60 and H = 3 GPa.
"""

from dataclasses import replace

import numpy as np
import pytest
import ufl
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.special import j1
from ufl.corealg.traversal import unique_post_traversal

from tcc_fem.errors import InputError
from tcc_fem.interface.expressions import joint_expressions
from tcc_fem.laws import STEFAN_BOLTZMANN, Joint, Polynomial, Table, bond_line, constriction_factor, sizing

ROUGH = {"roughness": 1.5e-6, "slope": 0.12}
FLAT = {"roughness": 0, "slope": 0}
SOLIDS = [{"conductivity": 16, "hardness": 3e9}, {"conductivity": 60, "hardness": 3e9}]
PAD = {"thickness": 1e-3, "conductivity": 3, "youngs_modulus": 2e6, "resistance": 1e-4}
FOIL = {"thickness": 1e-4, "conductivity": 80, "hardness": 1e7}
GREASE = {"thickness": 4e-5, "conductivity": 3, "resistance": 1e-5, "grease": True}
ANODISING = {"thickness": 25e-6, "conductivity": 1, "hardness": 3e9}
SILVER = {"thickness": 1e-6, "conductivity": 420, "hardness": 0.4e9}
HOT = {"table": [[300, 3e9], [900, 0.6e9]]}


def near(value):
    return pytest.approx(value, rel=0.005)


def coated(coating, **keys):
    return Joint(**{"surfaces": [ROUGH | {"coating": coating}, FLAT], "materials": SOLIDS} | keys)


def h(joint, pressure=1e6, T1=300.0, T2=300.0, **load):
    return joint.evaluate(pressure, T1, T2, **load).total


def parts(joint, pressure=1e6, T1=300.0, T2=300.0):
    return joint.resistances(joint.evaluate(pressure, T1, T2))


@pytest.mark.parametrize(
    ("ratio", "s", "expected"), [(0.1, 10, 0.5582), (1, 10, 0.1949), (0.1, 0.1, 2.081), (1, 0.1, 6.901)]
)
def test_the_constriction_factor_meets_its_reference(ratio, s, expected):
    assert constriction_factor(ratio, s) == near(expected)


@pytest.mark.parametrize("s", [1e-3, 30.0])
def test_the_constriction_factor_meets_its_integral_and_limits(s):
    def integrand(x):
        return (1 + np.tanh(0.03 * x) / s) / (1 + s * np.tanh(0.03 * x)) * (j1(x) / x) ** 2

    whole = quad(integrand, 1e-12, 1000, limit=2000)[0] + 1 / s / (2 * np.pi * 1000**2)
    assert constriction_factor(0.03, s) == pytest.approx(3 * np.pi / 4 * whole, rel=2e-4)
    assert constriction_factor([1e-12, 1e12], s) == pytest.approx([1, 1 / s], rel=1e-4)


@pytest.mark.parametrize(("thickness", "expected"), [(0.1e-6, 949.1), (25e-6, 105.1)])
def test_a_film_resists_over_the_real_area(thickness, expected):
    joint = coated(ANODISING | {"thickness": thickness})
    assert h(joint) == near(expected)
    assert parts(joint)["coating 1"] == pytest.approx(thickness * (1 - 1 / 16))


def test_a_soft_metal_meets_its_reference():
    joint = coated(SILVER)
    assert joint.pair.hardness(1e6) == near(1.604e9)
    assert constriction_factor(1e-6 / joint.micro_geometry(1e6).spot_radius, 420 / 16) == near(0.2338)
    assert 1 / parts(joint)["contact"] == near(5791)
    thick = coated(SILVER | {"thickness": 1e-5})
    assert 1 / parts(thick)["contact"] == near(32092)
    assert 1 / h(thick) == near(1 / 32092 + 1e-5 * (1 / 420 - 1 / 16))
    assert coated(SILVER | {"hardness_curve": [[0, 1]]}).pair.hardness(1e6) == pytest.approx(0.4e9)


def test_a_coating_follows_the_conductivities_at_the_faces_temperature():
    varying = [{"conductivity": Table([4, 300], [0.3, 16]), "hardness": 3e9}, SOLIDS[1]]
    for T in (4.0, 40.0, 300.0):
        fixed = [varying[0] | {"conductivity": float(varying[0]["conductivity"](T))}, SOLIDS[1]]
        expected = h(coated(SILVER, materials=fixed))
        assert h(coated(SILVER, materials=varying), 1e6, T, T) == pytest.approx(expected, rel=1e-4)


def test_a_thin_film_follows_the_real_area_on_unloading():
    """A film that is thin beside the spots, and resists far more than they do, gives h = kA/t."""
    film = {"thickness": 1e-8, "conductivity": 1e-5, "hardness": 3e9}
    joint = coated(film, contact={"unloading": True, "peak_pressure": 1e6})
    areas = joint.micro_geometry([1e5, 1e6]).real_area
    contact = 1 / parts(joint, [1e5, 1e6])["contact"]
    assert contact[0] / contact[1] == pytest.approx(areas[0] / areas[1], rel=0.03)


def test_a_coating_too_thick_to_leave_unmeshed_stays_positive_and_is_warned_of():
    joint = coated(SILVER | {"thickness": 1e-3})
    assert 0 < h(joint) < np.inf
    assert any(where and "mesh it" in text for text, where in joint.range_violations(1e6, 300, 300).items())


def test_a_foil_meets_its_reference():
    """The reference takes the formula of `cmy` on to P/H = 0.1, just past the end of its theory."""
    assert h(Joint(layers=[FOIL], surfaces=[ROUGH, ROUGH], materials=SOLIDS)) == near(183650)


def test_cmy_has_no_kink_where_its_theory_ends():
    joint = Joint(surfaces=[ROUGH, ROUGH], materials={"conductivity": 80, "hardness": 1e7})
    below, at, above = np.log(h(joint, 0.09e7 * np.exp([-1e-3, 0, 1e-3])))
    assert above - at == pytest.approx(at - below, rel=1e-3)


def test_sheets_meet_their_references():
    assert h(Joint(layers=[PAD]), [1e5, 5e5]) == near([2397.6, 2780.9])
    polymer = {"thickness": 1e-4, "conductivity": 0.25, "hardness": 0.2e9}
    assert 1 / parts(Joint(layers=[polymer], surfaces=[ROUGH, ROUGH], materials=SOLIDS))["contact 2"] == near(321.5)


def test_bond_lines_meet_their_references():
    grease = {"yield_stress": 100, "pressure": 0.2e6, "radius": 0.01, "filler_size": 5e-6}
    assert bond_line(**grease, model="bingham") == near(3.33e-6)
    assert bond_line(**grease, model="prasher-2003") == near(37.1e-6)
    assert bond_line(**grease) == near(31.4e-6)
    assert h(Joint(layers=[GREASE | {"thickness": grease | {"model": "prasher-2003"}}]), None) == near(44714)


def test_a_makers_curves_are_used_as_they_are():
    impedance = {"pressures": [1e5, 3e5], "values": [4e-4, 2e-4]}
    assert h(Joint(layers=[{"resistance": impedance}], surfaces=[ROUGH, ROUGH], materials=SOLIDS), 2e5) == near(
        1 / 3e-4
    )
    assert h(Joint(resistance=impedance), 2e5) == pytest.approx(1 / 3e-4)
    graphite = {
        "thickness": 2e-4,
        "conductivity": {"pressures": [1e5, 1.1e6], "values": [3, 6]},
        "strain": {"pressures": [1.2e6], "values": [0.4]},
    }
    assert h(Joint(layers=[graphite]), 6e5) == pytest.approx(4.5 / (2e-4 * 0.8))


def test_a_pad_that_retracts_leaves_the_gap_in_series_and_a_grease_fills_it():
    pad = 1e-3 / 3 + 1e-4
    assert h(Joint(layers=[PAD]), [0.0, 1.0], clearance=[0.0, 1e-4]).tolist() == [0, 0]
    state = Joint(layers=[PAD], gap={"conductivity": 0.03}).evaluate(0.0, 300, 300, clearance=1e-4)
    assert state.total == state.gap == pytest.approx(1 / (pad + 1e-4 / 0.03))
    assert h(Joint(layers=[GREASE]), 0.0, clearance=2e-5) == pytest.approx(1 / (6e-5 / 3 + 1e-5))
    assert h(Joint(5000, layers=[PAD]), 1e-3) == pytest.approx(1 / (pad + 2e-4))


def test_each_part_is_at_its_own_temperatures():
    """A foil that is lifted off is a radiation shield; and with k = T², the flux is (T₁³ − T₂³)/3t across the layer."""
    shield = Joint(layers=[FOIL | {"emissivity": 0.1}], surfaces=[ROUGH, ROUGH], materials=SOLIDS, radiation=1.0)
    assert 296 * h(shield, 0.0, 300, 4) == pytest.approx(STEFAN_BOLTZMANN * (300**4 - 4**4) / 20, rel=1e-5)
    layers = [{"resistance": 1e-3}, {"thickness": 1e-2, "conductivity": Polynomial([0, 0, 1])}]
    inner = brentq(lambda T: (20 - T) / 1e-3 - (T**3 - 1) / 3e-2, 1, 20)
    assert 19 * h(Joint(layers=layers), None, 20, 1) == pytest.approx((20 - inner) / 1e-3, rel=1e-9)


def test_a_soft_layer_is_part_of_the_normal_law():
    pressures = np.geomspace(1e2, 5e6, 9)
    thinning = 1e-3 * -np.expm1(-pressures / 2e6)
    assert Joint(layers=[PAD]).compliance().pressure(thinning) == pytest.approx(pressures, rel=1e-4)
    rough = Joint(layers=[PAD | {"hardness": 1e8}], surfaces=[ROUGH, FLAT], materials=SOLIDS).compliance()
    face = Joint(surfaces=[ROUGH, FLAT], materials={"conductivity": 1, "hardness": 1e8}).compliance()
    assert rough.approach(pressures) == pytest.approx(thinning + face.approach(pressures), rel=1e-4)
    assert Joint(layers=[GREASE]).compliance() is None


def test_the_softer_face_at_its_own_temperature_sets_the_contact_and_the_gap():
    def joint(first):
        solids = [{"conductivity": 16, "hardness": first}, {"conductivity": 60, "hardness": 2e9}]
        return Joint(surfaces=[ROUGH, FLAT], materials=solids, gap="air")

    for T, hardness in ((300.0, 3e9), (750.0, 1.2e9)):
        found, expected = (joint(each).evaluate(1e6, [T, T], 400.0) for each in (HOT, hardness))
        assert found.contact == pytest.approx(expected.contact)
        assert found.gap == pytest.approx(expected.gap)
    assert joint(HOT).range_violations(1e6, 950, 400)[
        "the hardness of side 1 is held at its end value outside 300 to 900 K"
    ]


def test_a_table_against_clearance_acts_across_an_open_joint():
    joint = Joint({"clearances": [0, 1e-3], "values": [5000, 0]})
    assert h(joint, [1e6, 0, 0], clearance=[0, 2.5e-4, 2e-3]) == pytest.approx([5000, 3750, 0])
    assert not any(joint.range_violations(0, 300, 300, clearance=2e-3).values())


def test_a_total_needs_an_area():
    assert h(Joint(total_conductance=2).spread_over(1e-3)) == pytest.approx(2000)
    with pytest.raises(InputError, match="spread_over"):
        h(Joint(total_conductance=2))


def test_an_uncertain_hardness_reaches_layers_and_coatings():
    foil = Joint(layers=[FOIL], surfaces=[ROUGH, ROUGH], materials=SOLIDS)
    for joint in (foil, coated(SILVER), Joint(surfaces=[ROUGH, FLAT], materials={"conductivity": 9, "hardness": HOT})):
        assert h(sizing.scaled(joint, "hardness", 2), 2e5) == pytest.approx(h(joint, 1e5))


@pytest.mark.parametrize(
    "joint",
    [
        Joint(layers=[PAD, {"resistance": {"pressures": [1e5, 3e6], "values": [4e-4, 2e-4]}}], radiation=0.8),
        Joint(layers=[FOIL | {"conductivity": Table([200, 500], [90, 70])}], surfaces=[ROUGH, ROUGH], materials=SOLIDS),
        Joint(layers=[GREASE]),
        coated(ANODISING | {"thickness": 1e-6}),
        Joint(surfaces=[ROUGH, FLAT], materials={"conductivity": 9, "hardness": HOT}),
        Joint(resistance={"clearances": [0, 1e-3], "values": [1e-4, 1e-2]}),
    ],
)
def test_ufl_gives_the_same(joint):
    for pressure, clearance in ((2e5, 0.0), (0.0, 1e-4)):
        expressions = joint_expressions(joint, ufl.as_ufl(pressure), 450.0, 320.0, clearance=clearance)
        expected = h(joint, pressure, 450, 320, clearance=clearance)
        assert value_of(expressions.total) == pytest.approx(expected, rel=3e-4, abs=1e-30)


def value_of(expression):
    """UFL's own evaluation repeats every shared part, so this one visits each once."""
    values = {}
    for node in unique_post_traversal(expression):
        operands = [values[each] for each in node.ufl_operands]
        if isinstance(node, ufl.classes.Conditional):
            values[node] = operands[1] if operands[0] else operands[2]
        else:
            plain = node._ufl_expr_reconstruct_(*map(ufl.as_ufl, operands)) if operands else node
            values[node] = float(plain.evaluate((), {}, (), {}))
    return values[expression]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"layers": [{"conductivity": 3}]}, "needs its 'thickness'"),
        ({"layers": [{"thickness": 1e-3}]}, "needs a 'conductivity'"),
        ({"layers": [PAD | {"thickness": 0}]}, "thickness must be above zero"),
        ({"layers": [PAD | {"thickness": 1}]}, "in metres"),
        ({"layers": [{"resistance": 0}]}, "resistance must be above zero"),
        ({"layers": [PAD | {"strain": {"pressures": [1e6], "values": [0.2]}}]}, "'strain' or a 'youngs_modulus'"),
        ({"layers": [FOIL | {"strain": {"pressures": [1, 2], "values": [0.2, 0.1]}}]}, "must not swell"),
        ({"layers": [FOIL | {"strain": {"pressures": [1e6], "values": [20]}}]}, "below 1"),
        ({"layers": "pad"}, "layers must be a list"),
        ({"layers": [PAD], "surfaces": [ROUGH, ROUGH]}, "Layer 1 needs a 'hardness'"),
        ({"layers": [FOIL], "surfaces": [ROUGH, ROUGH], "contact": "mikic"}, "At contact 1, where side 2 is layer 1"),
        ({"layers": [FOIL], "surfaces": [ROUGH, ROUGH], "radiation": 0.5}, "its own 'emissivity'"),
        ({"layers": [GREASE], "gap": "air"}, "no room for a 'gap'"),
        ({"layers": [PAD], "sliding": {"friction": 0.3, "speed": 1}}, "'sliding' cannot go with 'layers'"),
        ({"surfaces": [ROUGH | {"coating": {"thickness": 1e-6, "conductivity": 1}}, FLAT]}, "needs the key 'hardness'"),
        ({"resistance": 1e-4, "conductance": 5}, "'conductance' or a 'resistance'"),
        ({"total_conductance": 2, "contact": "cmy"}, "'total_conductance' or a 'contact'"),
        ({"surfaces": [ROUGH, FLAT], "contact": {"hardness": HOT, "unloading": True}}, "cannot go with 'unloading'"),
    ],
)
def test_bad_input_is_refused_by_name(keys, words):
    with pytest.raises(InputError, match=words):
        Joint(materials=SOLIDS, **keys)


def sizes(low, high):
    return st.floats(np.log(low), np.log(high)).map(np.exp)


conductivities = sizes(0.2, 400).flatmap(lambda k: st.sampled_from([k, Table([250, 600], [k, 1.5 * k])]))
coatings = st.fixed_dictionaries(
    {"thickness": sizes(1e-8, 5e-5), "conductivity": st.sampled_from([1.0, 420.0]), "hardness": sizes(5e7, 1e10)}
)
faces = st.fixed_dictionaries(
    {"roughness": sizes(1e-7, 1e-5), "slope": sizes(0.02, 0.3)}, optional={"coating": coatings}
)
sheets = st.fixed_dictionaries(
    {
        "thickness": sizes(1e-5, 3e-3),
        "conductivity": conductivities,
        "hardness": sizes(1e6, 1e9),
        "emissivity": st.just(0.3),
    },
    optional={"youngs_modulus": sizes(1e5, 1e10), "resistance": sizes(1e-6, 1e-3)},
)
joints = st.builds(
    lambda layers, surfaces, **keys: Joint(
        layers=layers, surfaces=surfaces or (None if layers else [ROUGH] * 2), **keys
    ),
    st.lists(sheets, max_size=2),
    st.none() | st.tuples(faces, faces),
    materials=st.tuples(*[st.fixed_dictionaries({"conductivity": conductivities, "hardness": sizes(3e8, 5e9)})] * 2),
    gap=st.sampled_from([None, "air"]),
    radiation=st.sampled_from([None, 0.8]),
)
PRESSURES = np.append(0, np.geomspace(1, 1e8, 40))


@settings(max_examples=25, derandomize=True, deadline=None)
@given(joints)
def test_h_never_falls_with_pressure(joint):
    total = h(joint, PRESSURES, 400, 400)
    assert (np.diff(total) >= -1e-9 * total[1:]).all()


@settings(max_examples=25, derandomize=True, deadline=None)
@given(joints, st.sampled_from([0.0, 2e-5]))
def test_swapping_the_sides_changes_nothing_and_the_parts_add_up(joint, clearance):
    flipped = {key: value[::-1] for key in ("layers", "surfaces", "materials") if (value := getattr(joint, key))}
    state = joint.evaluate(PRESSURES, 500, 300, clearance=clearance)
    assert h(replace(joint, **flipped), PRESSURES, 300, 500, clearance=clearance) == pytest.approx(
        state.total, rel=1e-8
    )
    assert state.solid + state.gap + state.radiation == pytest.approx(state.total, rel=1e-12)
    resistances = np.array(list(joint.resistances(state).values()))
    if resistances.size and (resistances >= 0).all():
        # One flux crosses every part, so their falls in temperature make up the whole.
        assert (state.total * resistances.sum(axis=0))[state.total > 0] == pytest.approx(1)
