"""The static laws against an independent quadrature, the papers' tables and closed forms."""

import math

import numpy as np
import pytest
from joints import ELASTIC, FACES, MODELS, SOLIDS, static_joint
from scipy import integrate, optimize, special

from tcc_fem import InputError
from tcc_fem.laws import ConductanceTable, Contact, Joint, Material, Range, Surface, Table, register_law
from tcc_fem.laws.integrals import log_tail, separation_at
from tcc_fem.laws.models.registry import LAWS

PRESSURES = np.array([1e5, 1e6, 1e7])
FLAT = Surface(0, 0, 0)
# From a quadrature that shares no code with ours, in W/(m² K).
REFERENCE = {
    "yovanovich": [141.00, 1256.7, 11200],
    "cmy": [143.19, 1267.4, 11114],
    "cmy-truncated": [192.66, 1317.7, 11156],
    "mikic": [66.752, 581.38, 5063.6],
    "gw-elastic": [73.421, 651.74, 5678.9],
    "gw-elastic-fit": [76.253, 659.25, 5699.7],
    "gw-plastic": [194.76, 1844.0, 17743],
    "gw-plastic-fit": [200.04, 1926.7, 18557],
    "blahey": [144.52, 1230.1, 10470],
    "mcwaid-marschall": [66.847, 594.68, 5197.4],
    "boltzmann-cone": [291.19, 1354.7, 6453.7],
    "boltzmann-cone-elastic-base": [292.02, 1362.8, 6535.7],
    "boltzmann-sphere-elastic": [863.17, 3461.9, 14048],
    "boltzmann-sphere-elastoplastic": [977.40, 5558.6, 32833],
    "boltzmann-fit": [271.26, 1337.8, 6597.5],
}


def h(joint, pressure=PRESSURES):
    return joint.evaluate(pressure, 300, 300).total


def messages(joint, pressure):
    return [text for text, mask in joint.range_violations(pressure, 300, 300).items() if mask.any()]


def tail(order, separation):
    def integrand(s):
        return (s - separation) ** order * math.exp(-(s**2) / 2) / math.sqrt(2 * math.pi)

    return integrate.quad(integrand, separation, 20, epsabs=0, epsrel=1e-10)[0]


@pytest.mark.parametrize("model", [model for model in MODELS if model != "gw-auto"])
def test_reference_table(model):
    assert h(static_joint(model)) == pytest.approx(REFERENCE[model], rel=2e-3)


def test_reference_row_with_vickers_hardness():
    joint = static_joint(hardness={"vickers_c1": 6.271e9, "vickers_c2": -0.229})
    assert h(joint) == pytest.approx([116.19, 1067.7, 9704.5], rel=2e-3)


@pytest.mark.parametrize("order", [0, 0.5, 1, 1.25, 1.5, 1.75, 2.5])
def test_tabulated_integrals_match_adaptive_quadrature(order):
    separations = np.array([-2.013, 0.004, 1.337, 3.021, 4.777, 8.111])
    exact = np.array([tail(order, x) for x in separations])
    assert np.exp(log_tail(order, separations)) == pytest.approx(exact, rel=1e-5, abs=0)
    assert separation_at(order, exact) == pytest.approx(separations, abs=1e-4)


def test_cmy_geometry_is_yovanovichs_equations_9_to_11():
    x = special.erfcinv(2 * PRESSURES / 3e9)
    spots = static_joint().micro_geometry(PRESSURES)
    assert spots.separation == pytest.approx(math.sqrt(2) * 1.5e-6 * x, rel=1e-5)
    assert spots.real_area == pytest.approx(PRESSURES / 3e9)
    assert spots.spot_density == pytest.approx(8e4**2 * np.exp(-2 * x**2) / (16 * special.erfc(x)), rel=1e-4)
    assert spots.spot_radius == pytest.approx(math.sqrt(8 / math.pi) / 8e4 * special.erfcx(x), rel=1e-4)


def test_gw_plastic_geometry_is_sridhars_table_1():
    density, radius = 0.006e12 / (math.pi / 2 * 0.12**2) / 39.48, 0.798 / math.sqrt(0.006e12)
    at = optimize.brentq(lambda x: 2 * math.pi * density * 3e9 * 1.5e-6 * radius * tail(1, x) - 1e6, 0, 8)
    spots, touching = static_joint("gw-plastic").micro_geometry(1e6), math.erfc(at / math.sqrt(2))
    assert spots.separation == pytest.approx(1.5e-6 * at, rel=1e-5)
    assert spots.spot_density == pytest.approx(density * touching / 2, rel=1e-5)
    assert spots.spot_radius == pytest.approx(math.sqrt(4 * 1.5e-6 * radius * tail(1, at) / touching), rel=1e-5)


@pytest.mark.parametrize("model", ["cmy", "cmy-truncated", "gw-elastic", "gw-plastic", "mcwaid-marschall"])
def test_the_spots_give_back_the_conductance(model):
    """h = 2kna/(1 − √(A_r/A_a))^1.5."""
    spots = static_joint(model).micro_geometry(PRESSURES)
    through_spots = 2 * (2 * 16 * 60 / 76) * spots.spot_density * spots.spot_radius
    assert through_spots / (1 - np.sqrt(spots.real_area)) ** 1.5 == pytest.approx(REFERENCE[model], rel=2e-3)


def test_yovanovichs_fit_is_within_1_55_percent_of_cmy():
    pressures = 3e9 * special.erfc(np.linspace(2, 4.75, 100) / math.sqrt(2)) / 2
    assert h(static_joint("yovanovich"), pressures) == pytest.approx(h(static_joint(), pressures), rel=0.0155)


@pytest.mark.parametrize("model, tolerance", [("gw-elastic", 0.042), ("gw-plastic", 0.07)])
@pytest.mark.parametrize("bandwidth", [5, 10, 20, 40, 100])
def test_sridhars_fits_follow_the_exact_laws(model, tolerance, bandwidth):
    surfaces = Surface(1.5e-6, 0.12, bandwidth * (math.pi / 2 * 0.12**2 / 1.5e-6) ** 2), FLAT
    exact, fit = (static_joint(name, surfaces=surfaces) for name in (model, f"{model}-fit"))
    hardness = 3e9 if "plastic" in model else exact.pair.modulus * 0.12 / math.sqrt(2)
    pressures = hardness * np.geomspace(1e-5, 1e-2, 13)
    assert h(fit, pressures) == pytest.approx(h(exact, pressures), rel=tolerance)


def test_the_cone_model_follows_its_power_law():
    """An independent quadrature gives 0.167 (P/H)^0.690, beside Leung's Eq. 7.1, 0.170 (P/H)^0.693."""
    ratios = np.geomspace(1e-4, 3e-2, 30)
    reduced = h(static_joint("boltzmann-cone"), 3e9 * ratios) * 1.5e-6 / (0.12 * 2 * 16 * 60 / 76)
    exponent, intercept = np.polyfit(np.log(ratios), np.log(reduced), 1)
    assert (math.exp(intercept), exponent) == pytest.approx((0.167, 0.690), rel=5e-3)


@pytest.mark.parametrize(
    "slope, ratio, m4, elastic, plastic",
    [
        (0.089, 11.0, 0.00320, 0.0000964, 0.0002594),
        (0.077, 12.7, 0.00159, 0.0001114, 0.0002697),
        (0.067, 14.6, 0.00084, 0.0001281, 0.0002794),
        (0.060, 16.4, 0.00049, 0.0001430, 0.0002881),
        (0.045, 13.1, 0.00076, 0.0001907, None),
        (0.041, 14.5, 0.00040, 0.0002093, None),
        (0.037, 16.1, 0.00022, 0.0002319, None),
        (0.034, 17.3, 0.00014, 0.0002523, None),
    ],
)
def test_sridhars_table_3(slope, ratio, m4, elastic, plastic):
    """The paper gives no hardness for the heat-treated steel of the last four rows."""
    steel = Material(conductivity=30, hardness={"brinell": 1982e6}, **ELASTIC)
    surfaces = Surface(ratio * slope * 1e-6, slope, m4 * 1e12), FLAT
    joint = Joint(contact=Contact("gw-auto", modulus_factor=1.5), surfaces=surfaces, materials=steel)
    assert joint.pair.elastic_pressure(1e6) == pytest.approx(elastic, rel=1e-3)
    if plastic:
        assert joint.pair.plastic_pressure(1e6, summits=True) == pytest.approx(plastic, rel=1e-3)
        assert joint.prepared(1e6).law.name == "gw-plastic"


@pytest.mark.parametrize("hardness, chosen", [(3e9, "gw-plastic"), (2e10, "gw-elastic")])
def test_gw_auto_takes_the_larger_relative_pressure(hardness, chosen):
    """Hₑ = E′m/√2 is 9.3 GPa here."""
    assert h(static_joint("gw-auto", hardness=hardness)) == pytest.approx(REFERENCE[chosen], rel=2e-3)


def test_gw_auto_chooses_once_for_an_interface():
    joint = static_joint("gw-auto", hardness={"vickers_c1": 1.4e10, "vickers_c2": -0.25})
    assert [joint.prepared(P).law.name for P in (1, 1e9)] == ["gw-elastic", "gw-plastic"]
    assert h(joint.prepared(1), 1e9) == h(static_joint("gw-elastic"), 1e9)


def test_plasticity_index():
    assert static_joint().pair.plasticity_index(1e6) == pytest.approx(3e9 / (200e9 / 1.82 * 0.12))


def test_each_conductivity_is_taken_at_its_own_face_and_along_the_normal():
    first = Material(conductivity=Table([300, 500], [10, 22]), hardness=3e9)
    second = Material(conductivity=[1000, 1000, Table([200, 300], [50, 70])], hardness=4e9)
    state = static_joint(materials=(first, second)).evaluate(1e6, 400, 250, normal=[0, 0, -1])
    assert state.total == pytest.approx(1267.4, rel=2e-3)


def test_light_load_is_warned_of_where_truncation_adds_a_tenth():
    ratios = h(static_joint("cmy-truncated"), [3.6e5, 4.2e5]) / h(static_joint(), [3.6e5, 4.2e5])
    assert ratios[0] > 1.1 > ratios[1]
    assert "cmy-truncated" in messages(static_joint(), 3.6e5)[0]
    assert messages(static_joint(), 4.2e5) == []


def test_the_end_of_the_theory_is_warned_of_at_closed_points_only():
    masks = static_joint().range_violations([-1e9, 0, 1e6, 2.6e8, 2.8e8], 300, 300)
    assert [mask.tolist() for text, mask in masks.items() if "≤ 0.09" in text] == [[False] * 4 + [True]]


@pytest.mark.parametrize(
    "arguments, key",
    [
        ({"contact": "cmy-truncated"}, "truncation"),
        ({"contact": "gw-elastic", "surfaces": [Surface(1e-6, 0.1)] * 2}, "curvature_variance"),
        ({"surfaces": [Surface(1e-6), FACES[1]]}, "'slope' in surfaces, for side 1"),
        ({"materials": Material(conductivity=16)}, "hardness"),
        ({"materials": [SOLIDS[0], Material(hardness=1e9)]}, "'conductivity' in the material of side 2"),
        ({"contact": "mikic", "materials": Material(conductivity=16)}, "youngs_modulus"),
        ({"contact": "gw-auto", "materials": Material(conductivity=16, **ELASTIC)}, "hardness"),
        ({"contact": "mikic", "surfaces": [FLAT, FLAT]}, "above zero"),
        ({"contact": "cmi"}, "Did you mean 'cmy'"),
        ({"contact": "liu-barber"}, "sliding model"),
        ({"conductance": 5000}, "not both"),
        ({"surfaces": [{"roughness": 1.2, "slope": 0.1}, FLAT]}, "metres"),
        ({"materials": {"conductivity": 16, "hardness": 300}}, "pascals"),
    ],
)
def test_bad_input_names_the_key(arguments, key):
    with pytest.raises(InputError, match=key):
        Joint(**{"contact": "cmy", "surfaces": FACES, "materials": SOLIDS} | arguments)


@pytest.mark.parametrize("pressure, message", [(None, "Give 'pressure'"), (math.nan, "finite")])
def test_a_law_needs_a_finite_pressure(pressure, message):
    with pytest.raises(InputError, match=message):
        h(static_joint(), pressure)


def test_a_law_of_the_users_own():
    @register_law("linear", ranges=[Range("P", lambda pressure, _: pressure, high=5e6)])
    def linear(pressure, conductivity, pair, factor):
        return factor * conductivity / pair.roughness * pair.plastic_pressure(pressure)

    try:
        joint = Joint(contact={"model": "linear", "parameters": {"factor": 2}}, surfaces=FACES, materials=SOLIDS)
        assert h(joint, [-1, 3e6]) == pytest.approx([0, 2 * (2 * 16 * 60 / 76) / 1.5e-6 * 1e-3])
        assert messages(joint, 6e6) == ["'linear' is used outside its range, P ≤ 5e+06"]
        with pytest.raises(InputError, match="already"):
            register_law("linear")(linear)
    finally:
        del LAWS["linear"]


def test_a_table_is_bilinear_held_at_its_ends_and_open_at_no_load():
    joint = Joint(ConductanceTable([1e6, 3e6], [300, 500], [[1000, 2000], [3000, 6000]]))
    assert joint.evaluate([2e6, 9e6, 0], 450, 350).total == pytest.approx([3000, 4500, 0])
    assert "held at its end value" in messages(joint, 9e6)[0]


@pytest.mark.parametrize("value", [-1.0, math.nan, math.inf])
def test_a_users_function_may_not_return_nonsense(value):
    with pytest.raises(InputError, match="negative or not finite"):
        h(Joint(lambda P, T1, T2: value))


def test_the_electrical_analogue_is_the_same_law_times_the_film_factor():
    """Leung's chapter 8: stainless steel of 1.34e6 S/m, and a film factor of 0.0302."""
    steel = Material(conductivity=15, hardness=3e9, resistivity=1 / 1.34e6)
    joint = static_joint("boltzmann-cone", materials=steel, gap="air", radiation=0.5).electrical(film_factor=0.0302)
    expected = 0.0302 * np.array(REFERENCE["boltzmann-cone"]) * 1.34e6 / (2 * 16 * 60 / 76)
    assert joint.evaluate(PRESSURES, 0.001, 0.0).total == pytest.approx(expected, rel=2e-3)
    assert not joint.depends_on_temperature
    with pytest.raises(InputError, match="resistivity"):
        static_joint().electrical()
