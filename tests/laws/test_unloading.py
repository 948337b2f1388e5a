"""Unloading, cold joints and the light-load options.

The reference values come from an independent script that integrates the same equations.
"""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, optimize, special

from tcc_fem.errors import InputError
from tcc_fem.interface.expressions import joint_expressions
from tcc_fem.io.case import Case
from tcc_fem.laws import Joint, WiedemannFranz

FACES = [{"roughness": 1.2e-6, "slope": 0.096}, {"roughness": 0.9e-6, "slope": 0.072}]  # σ = 1.5 µm, m = 0.12
ELASTIC = {"youngs_modulus": 200e9, "poisson_ratio": 0.3}  # E′ = 109.9 GPa
SOLIDS = [{"conductivity": 16, "hardness": 3e9, **ELASTIC}, {"conductivity": 60, "hardness": 4e9, **ELASTIC}]
VICKERS = {"vickers_c1": 6.271e9, "vickers_c2": -0.229}
COPPER = {"conductivity": 2.44e-8 * 4.2 / 1.7e-10, "hardness": 1e9}


def joint_with(gap=None, materials=SOLIDS, **contact):
    return Joint(contact=contact, surfaces=FACES, materials=materials, gap=gap)


def h(joint, pressure, T=300.0, **load):
    return joint.evaluate(pressure, T, T, **load).total


@pytest.mark.parametrize(("area", "shares"), [(1e-4, [0.7209, 0.2393, 0.0371]), (1e-2, [0.7081, 0.2381, 0.0386])])
def test_the_share_of_the_peak_conductance(area, shares):
    peak = area * 3e9
    found = h(joint_with(unloading=True), peak * np.array([0.5, 0.1, 0.01]), peak_pressure=peak)
    assert found / h(joint_with(), peak) == pytest.approx(shares, rel=2e-3)


@pytest.mark.parametrize(("area", "share"), [(1e-7, 0.3), (3.3e-3, 0.1), (0.08, 0.95), (0.08, 1e-4)])
def test_the_tabulated_curves_against_adaptive_quadrature(area, share):
    separation = -special.ndtri(area)

    def integral(Z, power):
        def integrand(X):
            u = separation + X**2
            return u * math.exp(-(u**2) / 2) * X**3 * (1 - Z / X) ** power

        return math.sqrt(2 / math.pi) * integrate.quad(integrand, Z, 4, epsabs=0)[0]

    def conductance(Z):
        density = math.exp(-((separation + Z**2) ** 2)) / special.ndtr(-separation - Z**2)
        return math.sqrt(density * integral(Z, 1)) / (1 - math.sqrt(integral(Z, 1))) ** 1.5

    Z = optimize.brentq(lambda Z: integral(Z, 1.5) / area - share, 0, 2)
    found = h(joint_with(unloading=True, peak_pressure=3e9 * area), 3e9 * area * np.array([share, 1]))
    assert found[0] / found[1] == pytest.approx(conductance(Z) / conductance(0), rel=5e-4)


def test_unloading_from_10_megapascals():
    joint = joint_with(unloading=True, peak_pressure=1e7)
    assert h(joint, [1e7, 1e6, 1e5, 0]) == pytest.approx([11114, 2676.5, 429.1, 0], rel=1e-3)
    assert h(joint_with(unloading=True), [1e6, 1e5]) == pytest.approx([1267, 143], rel=5e-3)
    assert joint.separation(1e6) - joint.separation(1e7) == pytest.approx(0.296e-6, rel=5e-3)
    assert joint.describe()[-1]["part"] == "unloading"


def test_the_spots_give_the_conductance_and_the_gap_follows_the_separation():
    joint = joint_with({"conductivity": 0.5}, unloading=True, peak_pressure=1e7)
    P = np.array([1e5, 1e6, 2e7])
    spots = joint.micro_geometry(P)
    state = joint.evaluate(P, 300.0, 300.0)
    k = 2 * 16 * 60 / 76
    expected = 2 * k * spots.spot_density * spots.spot_radius / (1 - np.sqrt(spots.real_area)) ** 1.5
    assert state.contact == pytest.approx(expected, rel=1e-3)
    assert state.gap == pytest.approx(0.5 / spots.separation)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.floats(2, 9.5), st.sampled_from(["cmy", "yovanovich", "cmy-truncated"]))
def test_a_branch_rises_with_pressure_and_joins_first_loading(exponent, model):
    peak = 10**exponent
    options = {"model": model, "truncation": 3.8, "hardness": VICKERS}
    joint = joint_with("air", unloading=True, peak_pressure=peak, **options)
    P = peak * np.append(0, np.geomspace(1e-9, 10, 201))
    found = h(joint, P)
    first = h(joint_with("air", **options), P)
    assert (np.diff(found) >= -1e-9 * found[1:]).all()
    assert (found >= first * (1 - 1e-12)).all()
    assert found[peak <= P] == pytest.approx(first[peak <= P], rel=1e-9)
    swapped = Joint(contact=joint.contact, surfaces=FACES[::-1], materials=SOLIDS[::-1], gap="air")
    assert h(swapped, P) == pytest.approx(found, rel=1e-12)


def test_the_ranges_apply_at_the_peak():
    def warned(pressure, peak):
        found = joint_with(unloading=True).range_violations(pressure, 300.0, 300.0, peak_pressure=peak)
        return [text for text, where in found.items() if where]

    assert warned(1e5, 1e7) == []
    assert "P/H ≤ 0.09" in warned(1e6, 1e9)[0]


def test_expressions_unload_too():
    joint = joint_with({"conductivity": 0.5}, unloading=True, ballistic=1e-15)
    for P in (1e5, 2e7):
        expected = h(joint, P, peak_pressure=1e7)
        assert float(joint_expressions(joint, P, 300.0, 300.0, peak_pressure=1e7).total) == pytest.approx(
            expected, 1e-4
        )
    with pytest.raises(InputError, match="keeps no history"):
        joint_expressions(joint, 1e6, 300.0, 300.0)


def test_a_measured_electrical_resistance():
    joint = Joint({"electrical_resistance": 1e-11})
    assert joint.conductance == WiedemannFranz(1e-11)
    assert joint.evaluate(None, 6.0, 4.0).total * 2 == pytest.approx(2.44e-8 * (36 - 16) / 2e-11)
    assert not any(joint.range_violations(None, 6.0, 4.0).values())


def test_the_upper_bound_for_clean_cold_copper():
    diffusive = h(joint_with(materials=COPPER), 1e7, 4.2)
    total = h(joint_with(materials=COPPER, ballistic=6.59e-16), 1e7, 4.2)
    assert [diffusive, 1 / (1 / total - 1 / diffusive), total] == pytest.approx([7.527e5, 1.166e6, 4.574e5], rel=1e-3)


def test_a_cold_joint_is_warned_of_but_a_low_potential_is_not():
    joint = joint_with(materials=COPPER | {"resistivity": 1.7e-8})
    (where,) = (
        mask for text, mask in joint.range_violations(1e7, [4.2, 77], [4.2, 77]).items() if "upper bound" in text
    )
    assert where.tolist() == [True, False]
    assert not any(joint.electrical().range_violations(1e7, 0.1, 0.0).values())


def test_hardness_at_the_size_of_the_truncated_spots():
    joint = joint_with(model="cmy-truncated", truncation=3.8, hardness=VICKERS, spot_hardness=True)
    assert h(joint, [1e5, 1e6]) == pytest.approx([189.14, 1144.2], rel=1e-3)
    diagonal = math.sqrt(2 * math.pi) * joint.micro_geometry(1e6).spot_radius
    assert joint.pair.hardness(1e6) == pytest.approx(6.271e9 * (diagonal * 1e6) ** -0.229, rel=1e-5)


@pytest.mark.parametrize(
    ("series", "roughness", "level"), [("SS304", 2.62, 3.8), ("SS304", 9, 3.5), ("Nickel 200", 3.75, 4.05)]
)
def test_the_truncation_of_a_measured_series(series, roughness, level):
    faces = [{"roughness": roughness * 1e-6, "slope": 0.1}, {"roughness": 0, "slope": 0}]
    joint = Joint(contact={"model": "cmy-truncated", "truncation": series}, surfaces=faces, materials=SOLIDS)
    assert joint.pair.truncation == pytest.approx(level)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: joint_with(peak_pressure=1e7), "only with unloading"),
        (lambda: joint_with(unloading=True, peak_pressure=-1), "peak_pressure"),
        (lambda: joint_with(unloading="no"), "true or false"),
        (lambda: joint_with(unloading=True, model="mikic"), "plastic asperities"),
        (lambda: joint_with("air", COPPER, unloading=True), "unload needs 'youngs_modulus'"),
        (lambda: h(joint_with(), 1e6, peak_pressure=1e7), "unloading=True"),
        (lambda: h(joint_with(unloading=True), 1e6, peak_pressure=math.nan), "finite"),
        (lambda: Joint(contact={"unloading": True}, sliding={"friction": 0.3}), "Sliding faces"),
        (lambda: joint_with(spot_hardness=True), "vickers_c1"),
        (lambda: joint_with(spot_hardness=True, model="yovanovich"), "not for 'yovanovich'"),
        (lambda: joint_with(model="cmy-truncated", truncation="brass"), "No truncation is known"),
        (lambda: joint_with(ballistic=0), "ballistic"),
        (lambda: joint_with(ballistic=1e-15).electrical(), "no 'ballistic'"),
        (lambda: Joint({"electrical_resistance": 0}), "electrical_resistance"),
    ],
)
def test_refusals(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_a_case_file_gives_the_same_joints():
    def joint_of(**keys):
        interface = {"between": ["a", "b"], "pressure": "1 MPa", **keys}
        tables = {"bodies": {name: {"material": "SS304"} for name in "ab"}, "interfaces": {"joint": interface}}
        return Case.from_dict(tables).joint_of("joint")

    options = {"model": "cmy-truncated", "truncation": "SS304", "spot_hardness": True, "unloading": True}
    written = joint_of(surfaces=FACES, contact=options | {"peak_pressure": "10 MPa", "ballistic": "1e-9 ohm mm^2"})
    direct = joint_with(materials="SS304", peak_pressure=1e7, ballistic=1e-15, **options)
    assert h(written, None) == pytest.approx(h(direct, 1e6))
    assert h(joint_of(conductance={"electrical_resistance": "10 uohm mm^2"}), None, 4.2) == pytest.approx(10248)
    with pytest.raises(InputError, match=r"interfaces.joint.conductance.electrical_resistance: .*ohm m\^2"):
        joint_of(conductance={"electrical_resistance": "20 uohm"})


def test_a_thick_film_unloads_like_a_bare_solid_of_the_film():
    """The spots are far smaller than the film is thick, so they see nothing of the body under it."""
    film = {"thickness": 4e-3, "conductivity": 1.0, "hardness": 3e9}
    contact = {"unloading": True, "peak_pressure": 1e7}
    coated = Joint(contact=contact, surfaces=[FACES[0] | {"coating": film}, FACES[1]], materials=SOLIDS)
    bare = joint_with(materials=[SOLIDS[0] | {"conductivity": 1.0}, SOLIDS[1]], **contact)
    resistances = coated.resistances(coated.evaluate(1e6, 300.0, 300.0))
    assert 1 / resistances["contact"] == pytest.approx(h(bare, 1e6), rel=2e-3)
